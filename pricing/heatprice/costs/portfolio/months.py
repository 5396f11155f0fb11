"""Totals by tariff and month, which add up to the contracts' figures to the cent.

A line's amount goes to the months as its quantity does. All lines with the same period, VAT rate
and days are added up first and split once, so neither their order nor the batches move a cent.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.costs.portfolio.arrays import (
    HUGE,
    distinct,
    groups,
    in_places,
    increments,
    is_last,
    rounded_quotient,
    spread,
    starts_of,
    sums_by,
    whole,
)
from heatprice.costs.portfolio.calendar import DAYS, DayTotals, elapsed
from heatprice.costs.portfolio.costing import BatchCost
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.results import amount_columns, figure_columns, mark_columns
from heatprice.costs.price_book import PriceChoice, Sums
from heatprice.costs.quantities import Basis
from heatprice.tariffs.units import HEAT
from indexfeed.core.errors import InputError
from indexfeed.core.exact import round_half_up
from indexfeed.tables.bulk.whole_numbers import MILLION, Array, day_of, millionths

_BY_HEAT, _BY_DAYS, _BY_MONTHS = _SPLITS = range(3)
_SPLIT = {
    Basis.KWH: _BY_HEAT,
    Basis.YEAR: _BY_DAYS,
    Basis.M3: _BY_DAYS,
    Basis.MONTH: _BY_MONTHS,
    Basis.TWELFTHS: _BY_MONTHS,
}


class _Nets(NamedTuple):
    """Net amounts, each of one period, VAT rate, split, first day and end."""

    keys: Array
    """Those five as one number, in the `_key_shape`."""
    cents: Array
    """A row at the prices, and one for each end of any range."""


def _key_shape(tables: PriceTables) -> tuple[int, ...]:
    return len(tables.periods), len(tables.vat_rates), len(_SPLITS), DAYS, DAYS


def _added_up(*nets: _Nets) -> _Nets:
    """Adds up the amounts that have the same key."""
    keys, cents = (np.concatenate(arrays, axis=-1) for arrays in zip(*nets, strict=True))
    one, case = distinct(keys)
    return _Nets(keys[one], np.array([sums_by(case, values, len(one)) for values in cents]))


class BatchMonths(NamedTuple):
    """What one batch adds to the totals."""

    nets: list[list[_Nets]]
    """The net amounts at each book's prices."""
    vat: Array
    """The VAT of each timeline, and in a second row the effect on it."""


def batch_months(costs: Sequence[BatchCost]) -> BatchMonths:
    """Returns the sums of a batch at the prices, and at any that they are set against."""
    cost, other, rows = costs[0], costs[-1], costs[0].rows
    vats = [cost.vat, cost.vat - other.vat]
    if len(rows) > len(rows.starts):  # a contract's rows may be on several tariffs
        by_row = [_row_vat(cost), _row_vat(cost) - _row_vat(other)]
        for own, by_contract in zip(by_row, vats, strict=True):
            largest = np.lexsort((-np.abs(own), rows.contract))[rows.starts]
            own[largest] += by_contract - np.add.reduceat(own, rows.starts)  # its rounding
        vats = by_row
    by_tariff = [sums_by(rows.tariff, vat, len(cost.tables.timelines)) for vat in vats]
    return BatchMonths([list(_nets(cost)) for cost in costs], np.array(by_tariff))


def _row_vat(cost: BatchCost) -> Array:
    terms = [(nets, millionths(percent)) for percent, nets in cost.nets_by_rate(cost.vat_rate)]
    return sums_by(cost.parts.row, rounded_quotient(terms, [100 * MILLION]), len(cost.rows))


def _nets(cost: BatchCost) -> Iterator[_Nets]:
    """Yields the sums of the lines that are split alike, and take heat's VAT or one other."""
    tables, parts = cost.tables, cost.parts
    splits = np.array([_SPLIT[rule.basis] for rule in tables.rules])[tables.rule]
    own_rates = [-1, *np.unique(tables.own_vat[tables.own_vat >= 0])]
    for split in _SPLITS:
        for own_rate in own_rates:
            is_alike = (splits == split) & (tables.own_vat == own_rate) & (tables.rule >= 0)
            if not (has := is_alike.take(parts.period, axis=1)).any():
                continue
            cents = np.array([(at * has).sum(0) for at in (cost.lines.cents, *cost.lines.ends)])
            part, first, end = np.arange(len(parts.row)), parts.first, parts.end
            if split == _BY_HEAT and len(cost.rows.readings.row):
                part, first, end, cents = _between_readings(cost, cents)
            rate = cost.vat_rate[part] if own_rate < 0 else own_rate
            key = parts.period[part], rate, split, first, end
            yield _added_up(_Nets(np.ravel_multi_index(key, _key_shape(tables)), cents))


def _between_readings(cost: BatchCost, cents: Array) -> tuple[Array, Array, Array, Array]:
    """Cuts the parts at the readings. Returns each piece's part, first day, end and cents."""
    parts, readings, kwh = cost.parts, cost.rows.readings, cost.parts.consumed[HEAT]
    part_keys, reading_keys = parts.row * DAYS + parts.first, readings.row * DAYS + readings.day
    keys = np.union1d(part_keys, reading_keys + 1)
    part = np.searchsorted(part_keys, keys, "right") - 1
    end = np.where(is_last(part), parts.end[part], np.roll(keys, -1) % DAYS)
    before = starts_of(kwh)
    before -= before[np.searchsorted(parts.row, parts.row)]
    read = readings.kwh.take(np.searchsorted(reading_keys, keys), mode="clip")
    span = np.maximum(kwh[part], 1)
    done = np.where(is_last(part), span, in_places(read, parts.places[HEAT]) - before[part])
    return part, keys % DAYS, end, _shares(cents, part, done, span)


def _by_month(nets: _Nets, tables: PriceTables, calendar: DayTotals) -> tuple[Array, ...]:
    """Splits the amounts among months. Returns each share's period, rate, month and cents."""
    period, rate, split, first, end = np.unravel_index(nets.keys, _key_shape(tables))
    since = calendar.month_of[first]
    owner, month = spread(since, calendar.month_of[end - 1] - since + 1)
    until = np.minimum(calendar.month_starts[month + 1], end[owner])
    totals = np.concatenate([calendar.weights, calendar.days, calendar.months])  # by split
    days = (day + split[owner] * len(calendar.days) for day in (first[owner], until, end[owner]))
    return period[owner], rate[owner], month, _shares(nets.cents, owner, *elapsed(totals, *days))


def _shares(cents: Array, owner: Array, done: Array, span: Array) -> Array:
    """Splits each owner's cents by rounding the running total, so that the shares add up."""
    running = (rounded_quotient([[values[owner], done]], [span]) for values in cents)
    return np.array([increments(totals, owner) for totals in running])


class _BookMonths:
    """The net amounts at one book's prices."""

    def __init__(self, tables: PriceTables, calendar: DayTotals) -> None:
        self.tables, self._calendar = tables, calendar
        self._nets: list[_Nets] = []

    def add(self, nets: _Nets) -> None:
        self._nets.append(nets)
        if sum(len(each.keys) for each in self._nets) > 2 * len(self._nets[0].keys):
            self._nets = [_added_up(*self._nets)]  # to save memory

    def by_month(self, tariffs: Array) -> tuple[Array, Sums, Array, dict[str, Array]]:
        """Adds up each tariff's months. `tariffs` has the number of each timeline's.

        Returns the keys `tariff * DAYS + month`, the sums without VAT, the exact VAT and the marks.
        """
        tables = self.tables
        period, rate, month, cents = _by_month(_added_up(*self._nets), tables, self._calendar)
        keys, row = np.unique(tariffs[tables.tariff[period]] * DAYS + month, return_inverse=True)
        sums = [sums_by(row, values, len(keys)) for values in cents]
        net, low, high = np.broadcast_to(sums, (3, len(keys)))
        by_rate = np.zeros((len(keys), len(tables.vat_rates)), np.int64)
        np.add.at(by_rate, (row, rate), cents[0])
        vat = by_rate.astype(object) @ [Fraction(percent) / 100 for percent in tables.vat_rates]

        def highest(by_period: Array) -> Array:
            found = np.zeros(len(keys), by_period.dtype)
            np.maximum.at(found, row, by_period[period])
            return found

        marks = {name: highest(by_period) for name, by_period in tables.marks.items()}
        return keys, Sums(net, net, low, high, highest(tables.lacks_range)), vat, marks


class MonthlyTotals:
    """Adds up the batches at the books of a choice."""

    def __init__(
        self, choice: PriceChoice, books: Sequence[PriceTables], calendar: DayTotals
    ) -> None:
        self._choice, self._calendar = choice, calendar
        self._books = [_BookMonths(tables, calendar) for tables in books]
        self._vat = np.zeros((2, len(books[0].timelines)), np.int64)
        self._most = 0

    def add(self, batch: BatchMonths) -> None:
        self._vat += batch.vat
        for book, all_nets in zip(self._books, batch.nets, strict=True):
            for nets in all_nets:
                book.add(nets)
                self._most += int(np.abs(nets.cents).sum())
        if self._most >= HUGE:
            raise InputError("The totals by month have too many digits. Check kw and kwh.")

    def table(self) -> pa.Table:
        """Returns the rows of `--totals`, by tariff and month. There must have been a batch."""
        timelines = self._books[0].tables.timelines  # a file may spell a tariff in several ways
        names, tariffs = np.unique([line.tariff for line in timelines], return_inverse=True)
        books = [book.by_month(tariffs) for book in self._books]
        (keys, own, exact, marks), (_, other, other_exact, other_marks) = books[0], books[-1]
        vat, effect = np.zeros((2, len(keys)), np.int64)
        for tariff, at in groups(keys // DAYS):
            total, total_effect = self._vat[:, tariffs == tariff].sum(axis=1).tolist()
            vat[at] = _apportioned(total, exact[at])
            effect[at] = _apportioned(total_effect, exact[at] - other_exact[at])
        own, other = (
            own._replace(gross=own.net + vat),
            other._replace(gross=other.net + vat - effect),
        )
        months = map(day_of, self._calendar.month_starts[keys % DAYS])
        return pa.table(
            {"tariff": names[keys // DAYS].tolist(), "month": [f"{day:%Y-%m}" for day in months]}
            | amount_columns(own.net, vat)
            | figure_columns(self._choice, own, other)
            | mark_columns(self._choice, [marks, other_marks])
        )


def _apportioned(total: int, exact: Array) -> Array:
    """Returns whole numbers with that total. Each bears the rounding by its size, so 0 stays 0."""
    sizes = abs(exact) if exact.any() else exact + 1
    running = accumulate(exact + sizes * (total - exact.sum()) / sizes.sum())
    return whole(b - a for a, b in pairwise([0, *(int(round_half_up(s, 0)) for s in running)]))
