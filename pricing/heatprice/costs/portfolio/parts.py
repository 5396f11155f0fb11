"""Cuts rows into parts with one set of prices, and splits their consumption among those."""

from collections.abc import Iterator

import numpy as np

from heatprice.costs.portfolio.arrays import (
    Index,
    Ratios,
    exact_product,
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
from heatprice.costs.portfolio.rows import NO_READINGS, Readings, Rows
from heatprice.costs.quantities import M3_PLACES, Basis
from heatprice.tariffs.clauses import PriceClause
from heatprice.tariffs.units import HEAT, WATER, Prorate
from indexfeed.tables.bulk.whole_numbers import Array, day_number


class Parts:
    """The days of one row in one period and billing year, in the order of row and day.

    Rows are cut where a period, a billing year or a contract's own price starts.
    """

    def __init__(self, rows: Rows, tables: PriceTables, calendar: DayTotals) -> None:
        since, until = (tables.period_on(rows.tariff, day) for day in (rows.first, rows.last))
        row, period = spread(since, until - since + 1)
        first = np.maximum(tables.first[period], rows.first[row])
        cuts, has_blocks = whole(_own_price_starts(rows, tables)), tables.has_blocks[period]
        if has_blocks.any():
            year_keys, year_ends = _billing_years(rows, row[has_blocks], calendar)
            cuts = np.append(cuts, year_keys[year_keys % DAYS > rows.first[year_keys // DAYS]])
        if len(cuts):
            row, first = np.divmod(np.union1d(row * DAYS + first, cuts), DAYS)
            period = tables.period_on(rows.tariff[row], first)
        self.row, self.period, self.first, self.calendar = row, period, first, calendar
        self.end = np.where(is_last(row), rows.last[row] + 1, np.roll(first, -1))
        """The day after the last."""
        self.contract = rows.contract_number[row]
        self.starts = np.flatnonzero(is_first(self.contract))
        """The first part of each contract."""
        self.places = {HEAT: places_needed(rows.kwh, rows.readings.kwh), WATER: M3_PLACES}
        self.consumed = {HEAT: self._split(rows, HEAT, rows.kwh, rows.readings)}
        """The kWh and the m3, in units of the last of their `places`."""
        self.consumed[WATER] = np.zeros_like(row)
        if WATER in rows.attributes:
            m3 = np.maximum(rows.attributes[WATER], 0)
            self.places[WATER] = max(M3_PLACES, places_needed(m3))
            self.consumed[WATER] = self._split(rows, WATER, m3, NO_READINGS)
        if has_blocks.any():
            self.years = BillingYears(self, year_keys, year_ends)

    def _split(self, rows: Rows, name: str, totals: Array, readings: Readings) -> Array:
        """Splits by readings, and between them heat by degree days and water by days.

        The running total is rounded, to the kWh or the litre, so that the parts add up.
        """
        row, end, places = self.row, self.end, self.places[name]
        since, until = rows.first[row], rows.last[row] + 1
        low, high = np.zeros_like(row), in_places(totals, places)[row]
        if len(readings.row):
            after = np.searchsorted(readings.row * DAYS + readings.day + 1, row * DAYS + end)
            for day, total, at in ((since, low, after - 1), (until, high, after)):
                is_own = (readings.row.take(at, mode="clip") == row) & (
                    at % len(readings.row) == at
                )
                day[is_own] = readings.day[at[is_own]] + 1
                total[is_own] = in_places(readings.kwh[at[is_own]], places)
        weights = self.calendar.weights if name == HEAT else self.calendar.days
        grain = 10 ** (places if name == HEAT else places - M3_PLACES)
        done, span = elapsed(weights, since, end, until)
        nearest = rounded_quotient([[low, span], [high - low, done]], [span, grain]) * grain
        return increments(np.where(end == until, high, np.clip(nearest, low, high)), row)

    def extent(self, basis: Basis, at: Index | int) -> Ratios:
        """Returns the kWh, m³, years or months of some parts."""
        if basis in (Basis.KWH, Basis.M3):
            name = HEAT if basis is Basis.KWH else WATER
            return Ratios(self.consumed[name][at], 10 ** self.places[name])
        totals, unit = {
            Basis.YEAR: (self.calendar.years, YEAR),
            Basis.MONTH: (self.calendar.months, MONTH),
            Basis.TWELFTHS: (self.calendar.months, 12 * MONTH),
        }[basis]
        return Ratios(totals[self.end[at]] - totals[self.first[at]], unit)


class BillingYears:
    """The billing years in the order of the rows, of which they cover every day."""

    def __init__(self, parts: Parts, keys: Array, last: Array) -> None:
        self.first, self.last = keys % DAYS, last
        starts = np.searchsorted(parts.row * DAYS + parts.first, keys)
        self.of_part = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(parts.row)))
        self.consumed = {
            name: Ratios(exact_sums(units, starts), 10 ** parts.places[name])
            for name, units in parts.consumed.items()
        }
        calendar = parts.calendar
        self._following = calendar.anniversaries(self.first, 1)
        self.lengths: dict[Prorate, Ratios] = {
            "days": self._lengths(calendar.years, YEAR),
            "months": self._lengths(calendar.months, 12 * MONTH),
        }

    def _lengths(self, totals: Array, year: int) -> Ratios:
        """Returns the lengths in years. Twelve months are 1, with any leap day."""
        is_whole = self.last + 1 >= self._following
        rest = totals[self.last + 1] - totals[np.where(is_whole, self._following, self.first)]
        common = np.gcd(rest, year)
        return Ratios((is_whole * year + rest) // common, year // common)

    def yearly_use(self, clause: PriceClause, part: Index) -> Ratios:
        """Returns what a price's bands go by: the billing year's consumption over its length."""
        used, years = self.consumed[clause.bands_by], self.lengths[clause.prorate]
        use = Ratios(exact_product(used.top, years.bottom), used.bottom * years.top)
        return use.at(self.of_part[part])


def _billing_years(rows: Rows, with_blocks: Array, calendar: DayTotals) -> tuple[Array, Array]:
    """Cuts rows that follow each other on one tariff at the anniversaries, if one has blocks.

    Returns each year's start as `row * DAYS + day`, and its last day.
    """
    starts_anew = is_first(rows.contract) | is_first(rows.tariff)
    starts_anew[1:] |= rows.first[1:] != rows.last[:-1] + 1
    supply_of_row = np.cumsum(starts_anew) - 1
    since, until = rows.first[starts_anew], rows.last[is_last(supply_of_row)]
    has_blocks = np.bincount(supply_of_row[with_blocks], minlength=len(since)) > 0
    supply, years = spread(np.zeros_like(since), has_blocks * (until - since) // 365 + 1)
    first = calendar.anniversaries(since[supply], years)
    is_kept = (years == 0) | (until[supply] - first >= LATE_DAYS)
    supply, first = supply[is_kept], first[is_kept]
    last = np.where(is_last(supply), until[supply], np.roll(first, -1) - 1)
    row = np.searchsorted(supply_of_row * DAYS + rows.last, supply * DAYS + first)
    return row * DAYS + first, last


def _own_price_starts(rows: Rows, tables: PriceTables) -> Iterator[int]:
    """Yields `row * DAYS + day` where a contract's own price starts inside a row and a period."""
    has_any = np.array([bool(timeline.own_starts) for timeline in tables.timelines])
    concerned = np.flatnonzero(has_any[rows.tariff])
    for row, name in zip(concerned.tolist(), rows.name.take(concerned).to_pylist(), strict=True):
        for day in map(day_number, tables.timelines[rows.tariff[row]].own_starts.get(name, ())):
            if rows.first[row] < day <= rows.last[row]:
                yield row * DAYS + day
