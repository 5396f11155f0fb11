"""A portfolio as one year at one day's prices."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from heatprice.costs.consumption import M3_PLACES
from heatprice.costs.portfolio.arrays import exact_sums, rounded_quotient
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.rows import NO_READINGS, Rows
from heatprice.costs.price_book import PriceBook
from heatprice.costs.timeline import Timeline
from heatprice.tariffs.units import WATER
from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, Array, day_number, millionths

_FIRST, _LAST = date(1901, 1, 1), date(1901, 12, 31)
"""Any calendar year costs the same while nothing changes in it. In this one, no price starts."""
_TOO_MUCH = MILLION * 10**MAX_WHOLE_DIGITS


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
    rows: Rows, day: date, timelines: Sequence[Timeline], calendar: DayTotals
) -> tuple[Rows, list[Fault]]:
    """Returns each contract's last row that began by `day`, with a year's consumption.

    A contract whose year would have too many digits comes back as a fault instead.
    """
    chosen = _last_where(rows.first <= day_number(day), rows.starts)
    year, m3 = rows.at(chosen), _yearly_m3(rows, calendar)
    usual_m3 = np.array([_usual_m3(timeline) for timeline in timelines])[year.tariff]
    year = replace(
        year,
        first=np.full(len(year), day_number(_FIRST)),
        last=np.full(len(year), day_number(_LAST)),
        kwh=_yearly(rows.kwh, rows, calendar, calendar.weights, 0),
        attributes={**year.attributes, WATER: np.where(m3 == MISSING, usual_m3, m3)},
        amounts={
            name: np.where(
                given[chosen] == MISSING,
                given[_last_where(given != MISSING, rows.starts)],
                given[chosen],
            )
            for name, given in rows.amounts.items()
        },
        readings=NO_READINGS,
    )
    huge = np.flatnonzero(np.maximum(year.kwh, m3) == _TOO_MUCH)
    cause = f"a year's consumption has more than {MAX_WHOLE_DIGITS} digits."
    return year.without(year.contract[huge]), [year.fault(row, cause) for row in huge.tolist()]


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
    first = rows.first[rows.starts]
    following = calendar.anniversaries(first, 1)
    covered = np.add.reduceat(totals[rows.last + 1] - totals[rows.first], rows.starts)
    days = np.add.reduceat(rows.last + 1 - rows.first, rows.starts)
    year = np.where(covered, totals[following] - totals[first], following - first)
    covered, unit = np.where(covered, covered, days), MILLION // 10**places
    total = exact_sums(amounts, rows.starts)
    scaled = np.minimum(rounded_quotient([[total, year]], [covered, unit]), _TOO_MUCH // unit)
    yearly: Array = np.where(covered == year, np.minimum(total, _TOO_MUCH), scaled * unit)
    return yearly.astype(np.int64)


def _usual_m3(timeline: Timeline) -> int:
    """Returns the tariff's default of m3, which is a year's."""
    prices = timeline.at(_FIRST).prices
    water = prices.run.version.clauses.attribute.get(WATER) if prices else None
    return MISSING if water is None or water.default is None else millionths(water.default)
