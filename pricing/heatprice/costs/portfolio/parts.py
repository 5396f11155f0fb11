"""Cuts rows into parts with one set of prices, and splits their consumption among those."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatprice.costs.billing_years import LATE_DAYS
from heatprice.costs.consumption import M3_PLACES
from heatprice.costs.portfolio.arrays import (
    in_places,
    increments,
    is_first,
    is_last,
    places_needed,
    rounded_quotient,
    spread,
    whole,
)
from heatprice.costs.portfolio.calendar import DAYS, MONTH, YEAR, DayTotals, elapsed
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.tariffs.units import WATER
from indexfeed.tables.bulk.whole_numbers import Array, day_number


class BillingYears(NamedTuple):
    """The billing years in the order of the rows, of which they cover every day."""

    row: Array
    """The row in which the year starts."""
    first: Array
    last: Array

    def lengths(self, calendar: DayTotals) -> tuple[Array, Array]:
        """Returns the years' numerators and denominators: by days in row 0, in twelfths in 1."""
        end, following = self.last + 1, calendar.anniversaries(self.first, 1)
        is_whole = end >= following
        rest = np.where(is_whole, following, self.first)
        totals, one = (calendar.years, calendar.months), np.array([[YEAR], [12 * MONTH]])
        top = is_whole * one + [total[end] - total[rest] for total in totals]
        common = np.gcd(top, one)
        return top // common, one // common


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
    cuts, years = whole(_own_price_starts(rows, tables)), None
    if (has_blocks := tables.any_blocks(since, until)).any():
        years = _billing_years(rows, has_blocks, calendar)
        is_inside = years.first > rows.first[years.row]
        cuts = np.append(cuts, (years.row * DAYS + years.first)[is_inside])
    if len(cuts):
        row, first = np.divmod(np.union1d(row * DAYS + first, cuts), DAYS)
        period = tables.period_on(rows.tariff[row], first)
    last = np.where(is_last(row), rows.last[row], np.roll(first, -1) - 1)
    heat, water = _heat(rows, row, last + 1, calendar), _water(rows, row, last + 1)
    return Parts(row, period, first, last, heat, water, years)


def _billing_years(rows: Rows, has_blocks: Array, calendar: DayTotals) -> BillingYears:
    """Cuts rows that follow each other on one tariff at the anniversaries, if one `has_blocks`."""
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
    return BillingYears(row, first, last)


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
