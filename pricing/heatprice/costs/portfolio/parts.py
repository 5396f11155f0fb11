"""Cuts rows into parts with one set of prices, and splits their consumption among those."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatprice.costs.consumption import M3_PLACES
from heatprice.costs.portfolio.arrays import (
    exact_sums,
    in_places,
    increments,
    is_first,
    is_last,
    places_needed,
    rounded_quotient,
    spread,
    whole,
)
from heatprice.costs.portfolio.calendar import DAYS, LATE_DAYS, MONTH, YEAR, DayTotals, elapsed
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.tariffs.units import WATER
from indexfeed.tables.bulk.whole_numbers import Array, day_number


class BillingYears(NamedTuple):
    """The billing years in the order of the rows, of which they cover every day."""

    first: Array
    last: Array
    of_part: Array
    """Each part's year."""
    kwh: Array
    m3: Array
    """A year's consumption, in the parts' units."""
    length: Array
    per: Array
    """A year is `length / per` years long: by days in row 0, and in twelfths in row 1."""


class Consumed(NamedTuple):
    """Each part's kWh or m3, in units of the last decimal place that the batch needs."""

    units: Array
    places: int


class Parts(NamedTuple):
    """The days of one row in one period and billing year, in the order of row and day."""

    row: Array
    period: Array
    first: Array
    last: Array
    kwh: Consumed
    m3: Consumed
    years: BillingYears | None
    """The billing years, if any row has bands of consumption."""


def parts_of(rows: Rows, tables: PriceTables, calendar: DayTotals) -> Parts:
    """Cuts the rows where a period, a billing year or a contract's own price starts."""
    since, until = (tables.period_on(rows.tariff, day) for day in (rows.first, rows.last))
    row, period = spread(since, until - since + 1)
    first = np.maximum(tables.keys[period] & (DAYS - 1), rows.first[row])
    cuts, has_blocks = whole(_own_price_starts(rows, tables)), tables.any_blocks(since, until)
    if has_blocks.any():
        year_keys, year_ends = _billing_years(rows, has_blocks, calendar)
        cuts = np.append(cuts, year_keys[year_keys % DAYS > rows.first[year_keys // DAYS]])
    if len(cuts):
        row, first = np.divmod(np.union1d(row * DAYS + first, cuts), DAYS)
        period = tables.period_on(rows.tariff[row], first)
    last = np.where(is_last(row), rows.last[row], np.roll(first, -1) - 1)
    heat, water = _heat(rows, row, last + 1, calendar), _water(rows, row, last + 1)
    years = None
    if has_blocks.any():
        starts, days = np.searchsorted(row * DAYS + first, year_keys), (year_keys % DAYS, year_ends)
        of_part = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(row)))
        kwh, m3 = exact_sums(heat.units, starts), exact_sums(water.units, starts)
        years = BillingYears(*days, of_part, kwh, m3, *_lengths(*days, calendar))
    return Parts(row, period, first, last, heat, water, years)


def _billing_years(rows: Rows, has_blocks: Array, calendar: DayTotals) -> tuple[Array, Array]:
    """Cuts rows that follow each other on one tariff at the anniversaries, if one `has_blocks`.

    Returns each year's start as `row * DAYS + day`, and its last day.
    """
    starts_anew = is_first(rows.contract) | is_first(rows.tariff)
    starts_anew[1:] |= rows.first[1:] != rows.last[:-1] + 1
    supply_of_row, starts = np.cumsum(starts_anew) - 1, np.flatnonzero(starts_anew)
    since, until = rows.first[starts], rows.last[is_last(supply_of_row)]
    most = np.where(np.logical_or.reduceat(has_blocks, starts), (until - since) // 365, 0)
    supply, years = spread(np.zeros_like(most), most + 1)
    first = calendar.anniversaries(since[supply], years)
    is_kept = (years == 0) | (until[supply] - first >= LATE_DAYS)
    supply, first = supply[is_kept], first[is_kept]
    last = np.where(is_last(supply), until[supply], np.roll(first, -1) - 1)
    row = np.searchsorted(supply_of_row * DAYS + rows.last, supply * DAYS + first)
    return row * DAYS + first, last


def _lengths(first: Array, last: Array, calendar: DayTotals) -> tuple[Array, Array]:
    following = calendar.anniversaries(first, 1)
    is_whole = last + 1 >= following
    rest = np.where(is_whole, following, first)
    totals, one = (calendar.years, calendar.months), np.array([[YEAR], [12 * MONTH]])
    top = is_whole * one + [total[last + 1] - total[rest] for total in totals]
    common = np.gcd(top, one)
    return top // common, one // common


def _own_price_starts(rows: Rows, tables: PriceTables) -> Iterator[int]:
    """Yields `row * DAYS + day` where a contract's own price starts inside a row and a period."""
    tariffs = [number for number, timeline in enumerate(tables.timelines) if timeline.own_starts]
    concerned = np.flatnonzero(np.isin(rows.tariff, tariffs))
    for row, name in zip(concerned.tolist(), rows.name.take(concerned).to_pylist(), strict=True):
        for day in map(day_number, tables.timelines[rows.tariff[row]].own_starts.get(name, ())):
            if rows.first[row] < day <= rows.last[row]:
                yield row * DAYS + day


def _heat(rows: Rows, row: Array, end: Array, calendar: DayTotals) -> Consumed:
    """Splits by readings, and between them by degree days. `end` is the day after each part."""
    readings, places = rows.readings, places_needed(rows.kwh, rows.readings.kwh)
    # The known totals, each for the start of a day: a row's first, after a reading, after its last.
    start = np.arange(len(rows)) * DAYS
    keys = np.concatenate(
        [start + rows.first, readings.row * DAYS + readings.day + 1, start + rows.last + 1]
    )
    totals = in_places(np.concatenate([np.zeros_like(start), readings.kwh, rows.kwh]), places)
    order = np.argsort(keys, kind="stable")
    keys, totals = keys[order], totals[order]
    days, after = keys % DAYS, np.searchsorted(keys, row * DAYS + end)
    until, low, high = days[after], totals[after - 1], totals[after]
    done, span = elapsed(calendar.weights, days[after - 1], end, until)
    nearest = rounded_quotient([[low, span], [high - low, done]], [span, 10**places]) * 10**places
    running = np.where(end == until, high, np.clip(nearest, low, high))
    return Consumed(increments(running, row), places)


def _water(rows: Rows, row: Array, end: Array) -> Consumed:
    """Splits by days, to the litre."""
    if WATER not in rows.attributes:
        return Consumed(np.zeros(len(row), np.int64), M3_PLACES)
    given = np.maximum(rows.attributes[WATER], 0)
    places = max(M3_PLACES, places_needed(given))
    total, litre = in_places(given, places)[row], 10 ** (places - M3_PLACES)
    done, span = end - rows.first[row], (rows.last + 1 - rows.first)[row]
    nearest = rounded_quotient([[total, done]], [span, litre]) * litre
    running = np.where(done == span, total, np.minimum(nearest, total))
    return Consumed(increments(running, row), places)
