"""A portfolio as one year at one day's prices."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from heatprice.costs.portfolio.arrays import exact_sums, is_last, rounded_quotient
from heatprice.costs.portfolio.calendar import LATE_DAYS, DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.meters import TOO_MUCH
from heatprice.costs.portfolio.rows import NO_READINGS, Rows
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import M3_PLACES
from heatprice.costs.timeline import Timeline
from heatprice.tariffs.units import WATER
from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.tables.bulk.table import BulkTable
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, NO_END, Array, day_number, day_of

_FIRST, _LAST = date(1901, 1, 1), date(1901, 12, 31)
"""Any calendar year costs the same while nothing changes in it. In this one, no price starts."""
_MOST_SCALING = 4
"""Days with less than a quarter of a year's heat say too little of that year."""


def frozen_timeline(book: PriceBook, day: date, name: str, *_: date) -> Timeline:
    """Returns a year in which that day's prices and VAT hold."""
    timeline = book.timeline(name, day, day)
    period = timeline.at(day)
    prices = period.prices and replace(period.prices, frozen_on=day)
    if prices and prices.ends:
        low, high = (replace(end, frozen_on=day) for end in prices.ends)
        prices = replace(prices, ends=(low, high))
    return replace(timeline, periods=(replace(period, first=_FIRST, last=_LAST, prices=prices),))


def as_one_year(
    table: BulkTable, rows: Rows, day: date, calendar: DayTotals
) -> tuple[Rows, list[Fault]]:
    """Returns each contract's last row that began by `day`, with a year's consumption and `ends`.

    A contract that has not ended comes back as a fault where its rows leave open whether supply
    goes on, or what a year's consumption is.
    """
    chosen = _last_where(rows.first <= day_number(day), rows.starts)
    amounts = {
        name: np.where(
            given[chosen] == MISSING,
            given[_last_where(given != MISSING, rows.starts)],
            given[chosen],
        )
        for name, given in rows.amounts.items()
    }
    ends = amounts.setdefault("ends", np.full(len(chosen), NO_END))
    stated = amounts.setdefault("yearly_kwh", np.full(len(chosen), MISSING))
    year, m3 = rows.at(chosen), _yearly_m3(rows, calendar)
    scaled = _yearly(np.maximum(rows.kwh, 0), rows, calendar, calendar.weights, 0)
    year = replace(
        year,
        first=np.full(len(year), day_number(_FIRST)),
        last=np.full(len(year), day_number(_LAST)),
        kwh=np.where(stated == MISSING, scaled, stated),
        attributes={**year.attributes, WATER: m3},
        amounts=amounts,
        readings=NO_READINGS,
    )
    too_much = f"a year's consumption has more than {MAX_WHOLE_DIGITS} digits."
    causes = dict.fromkeys(np.flatnonzero(np.maximum(year.kwh, m3) == TOO_MUCH).tolist(), too_much)
    if "from" in table.titles:
        causes.update(_unsure_years(rows, stated != MISSING, m3 > 0, calendar))
        causes.update(() if "ends" in rows.amounts else _unsure_ends(rows, day, calendar))
    bad = [row for row in causes if ends[row] >= day_number(day)]
    return year.without(year.contract[bad]), [year.fault(table, row, causes[row]) for row in bad]


def _unsure_ends(rows: Rows, day: date, calendar: DayTotals) -> Iterator[tuple[int, str]]:
    """Yields each contract whose last `to` may be a move-out before `day`, with that cause.

    Twelve months are a billing year, until the next one would be over too.
    """
    first, end = rows.first[is_last(rows.contract)], rows.last[is_last(rows.contract)] + 1
    is_last_bill = end == calendar.anniversaries(first, 1)
    is_last_bill &= calendar.anniversaries(end, 1) > day_number(day)
    for row in np.flatnonzero((end < day_number(day)) & ~is_last_bill).tolist():
        cause = (
            f"its days end on {day_of(end[row] - 1)}, which may be a move-out or the end of a"
            " billing period. Add a column ends (Vertragsende), empty where supply goes on."
        )
        yield row, cause


def _unsure_years(
    rows: Rows, is_stated: Array, has_water: Array, calendar: DayTotals
) -> Iterator[tuple[int, str]]:
    """Yields each contract whose days cannot be scaled to a year, with the cause."""
    advice = "Give a year's in a column yearly_kwh (Jahresverbrauch)"
    covered, year = rows.covered(calendar, calendar.weights)
    for row in np.flatnonzero((_MOST_SCALING * covered < year) & ~is_stated).tolist():
        yield row, f"its days have too little of a year's heat to scale its consumption. {advice}."
    is_long = rows.last >= calendar.anniversaries(rows.first, 1) + LATE_DAYS
    is_term = np.logical_or.reduceat(is_long, rows.starts)
    for row in np.flatnonzero(is_term & (~is_stated | has_water)).tolist():
        cause = "from and to span more than a billing year, so its consumption may be a year's or"
        remedy = "Give" if is_stated[row] else f"{advice}, or"
        yield row, f"{cause} that of all its days. {remedy} one row for each billing year."


def _last_where(mask: Array, starts: Array) -> Array:
    """Returns each contract's last row in the mask, or its first row if it has none."""
    last = np.maximum.reduceat(np.where(mask, np.arange(len(mask)), -1), starts)
    return np.maximum(last, starts)


def _yearly_m3(rows: Rows, calendar: DayTotals) -> Array:
    """Returns each contract's m3 of a year. A row without m3 says nothing of them."""
    m3 = np.full(len(rows.starts), MISSING)
    if stated := rows.at(np.flatnonzero(rows.attributes.get(WATER, MISSING) != MISSING)):
        given = stated.attributes[WATER]
        least = np.minimum.reduceat(given, stated.starts)  # if negative, it is refused later
        yearly = _yearly(np.maximum(given, 0), stated, calendar, calendar.days, M3_PLACES)
        is_stated = np.isin(rows.contract[rows.starts], stated.contract)
        m3[is_stated] = np.where(least < 0, least, yearly)
    return m3


def _yearly(amounts: Array, rows: Rows, calendar: DayTotals, totals: Array, places: int) -> Array:
    """Scales each contract's sum to the twelve months from its first day, by these `totals`."""
    covered, year = rows.covered(calendar, totals)
    total, unit = exact_sums(amounts, rows.starts), MILLION // 10**places
    scaled = rounded_quotient([[total, year]], [np.maximum(covered, 1), unit])
    scaled = np.minimum(scaled, TOO_MUCH // unit) * unit
    yearly: Array = np.where(covered == year, np.minimum(total, TOO_MUCH), scaled)
    return yearly.astype(np.int64)
