"""Totals by tariff and month, which add up to the contracts' figures to the cent.

A line's amount goes to the months as its quantity does. Lines with the same period and days are
added up first and split once, so the work grows with the distinct days, not with the contracts.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.costs.portfolio.arrays import (
    HUGE,
    euros,
    in_places,
    increments,
    is_first,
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
from heatprice.costs.portfolio.results import kinds
from heatprice.costs.price_book import PriceChoice, Sums
from heatprice.costs.quantities import CENTS, Basis
from heatprice.costs.timeline import Certainty
from indexfeed.core.errors import InputError
from indexfeed.core.exact import round_half_up
from indexfeed.tables.bulk.whole_numbers import MILLION, Array, day_of, millionths

_BY_WEIGHT, _BY_DAYS, _BY_MONTHS = _SPLITS = range(3)
_SPLIT = {
    Basis.KWH: _BY_WEIGHT,
    Basis.YEAR: _BY_DAYS,
    Basis.M3: _BY_DAYS,
    Basis.MONTH: _BY_MONTHS,
    Basis.TWELFTHS: _BY_MONTHS,
}
_MOST_SUMS = 2**19
"""With more of them waiting, they are merged."""


class MonthTotal(NamedTuple):
    tariff: str
    month: str
    """The month, such as `2025-04`."""
    certainty: Certainty
    amounts: dict[str, Decimal | None]
    """The EUR of `net`, `vat`, `gross` and the choice's figures."""
    marks: dict[str, bool]
    """Whether it rests on `made_up` values, and on a `draft`."""


class _Nets(NamedTuple):
    """Net cents under distinct keys, such as `(period * DAYS + first) * DAYS + last`.

    The period in a key has the VAT rate in it, as `period * len(vat_rates) + vat_rate`.
    """

    keys: Array
    cents: Array
    """By the key last. Before that by the split, and first by the prices and their two ends."""

    @classmethod
    def of(cls, keys: Array, cents: Array) -> "_Nets":
        """Adds up the cents that have the same key."""
        coded = pa.array(keys).dictionary_encode()
        codes, size = coded.indices.to_numpy(), len(coded.dictionary)
        sums = [sums_by(codes, values, size) for values in cents.reshape(-1, len(keys))]
        return cls(coded.dictionary.to_numpy(), np.reshape(sums, (*cents.shape[:-1], size)))

    @classmethod
    def merged(cls, sums: Sequence["_Nets"]) -> "_Nets":
        keys, cents = zip(*sums, strict=True)
        return cls.of(np.concatenate(keys), np.concatenate(cents, axis=-1))


class BatchMonths(NamedTuple):
    """What one batch adds to the totals."""

    nets: list[_Nets]
    """The net amounts at each book's prices."""
    vat: Array
    """Each tariff's VAT, and in a second row the effect on it."""


def batch_months(costs: Sequence[BatchCost]) -> BatchMonths:
    """Returns the sums of a batch at the prices, and at any that they are set against."""
    cost, other, rows = costs[0], costs[-1], costs[0].rows
    vats = [cost.vat, cost.vat - other.vat]
    if len(rows) > len(rows.starts):  # a contract's rows may be on several tariffs
        by_row = [_row_vat(cost), _row_vat(cost) - _row_vat(other)]
        vats = [_settled(*pair, rows.contract) for pair in zip(by_row, vats, strict=True)]
    by_tariff = [sums_by(rows.tariff, vat, len(cost.tables.timelines)) for vat in vats]
    return BatchMonths(list(map(_net_sums, costs)), np.array(by_tariff))


def _row_vat(cost: BatchCost) -> Array:
    """Returns each row's VAT, but for the rounding of its contract's."""
    tables, parts = cost.tables, cost.parts
    rates = whole(map(millionths, tables.vat_rates))
    products = [[nets, rates[own]] for own, nets in cost.nets_by_rate(cost.vat_rate)]
    vat = rounded_quotient(products, [100 * MILLION])
    return sums_by(parts.row, vat, len(cost.rows))


def _settled(by_row: Array, by_contract: Array, contract: Array) -> Array:
    """Lets each contract's largest row bear what its rows lack of its total."""
    starts, settled = np.flatnonzero(is_first(contract)), by_row.copy()
    largest = np.lexsort((-np.abs(by_row), contract))[starts]
    settled[largest] += by_contract - np.add.reduceat(by_row, starts)
    return settled


def _net_sums(cost: BatchCost) -> _Nets:
    first, *others = (_sums_at(cost, *group) for group in cost.lines_by_rate(cost.vat_rate))
    return _Nets.merged([first, *others]) if others else first


def _sums_at(cost: BatchCost, vat_rate: Array, has: Array | bool) -> _Nets:
    parts, lines, count = cost.parts, cost.lines, len(cost.parts.row)
    split = np.array([_SPLIT[basis] for basis in Basis])[cost.tables.basis]
    at = (split * count)[lines.price] + lines.part
    amounts = (cost.amounts.cents, *cost.ends)
    by_part = [sums_by(at, line * has, len(_SPLITS) * count) for line in amounts]
    cents = np.reshape(by_part, (-1, len(_SPLITS), count))
    period = parts.period * len(cost.tables.vat_rates) + vat_rate
    first, last = parts.first, parts.last
    if len(cost.rows.readings.row):
        part, since, until, heat = _between_readings(cost, cents[:, _BY_WEIGHT])
        pieces = np.zeros((*cents.shape[:2], len(part)), np.int64)
        pieces[:, _BY_WEIGHT], cents[:, _BY_WEIGHT] = heat, 0
        cents, period = np.concatenate([cents, pieces], axis=-1), np.append(period, period[part])
        first, last = np.append(first, since), np.append(last, until)
    return _Nets.of((period * DAYS + first) * DAYS + last, cents)


def _between_readings(cost: BatchCost, cents: Array) -> tuple[Array, Array, Array, Array]:
    """Cuts the parts at the readings. Returns each piece's part, days and share of the cents."""
    parts, readings, kwh = cost.parts, cost.rows.readings, cost.parts.kwh
    part_keys, reading_keys = parts.row * DAYS + parts.first, readings.row * DAYS + readings.day
    keys = np.union1d(part_keys, reading_keys + 1)
    part = np.searchsorted(part_keys, keys, "right") - 1
    last = np.where(is_last(part), parts.last[part], np.roll(keys, -1) % DAYS - 1)
    before = starts_of(kwh.units)
    before -= before[np.searchsorted(parts.row, parts.row)]
    reading = np.searchsorted(reading_keys, keys).clip(max=len(reading_keys) - 1)
    span = np.maximum(kwh.units[part], 1)
    done = np.where(
        is_last(part), span, in_places(readings.kwh[reading], kwh.places) - before[part]
    )
    return part, keys % DAYS, last, _shares(cents, part, done, span)


def _shares(cents: Array, owner: Array, done: Array, span: Array) -> Array:
    """Splits each owner's cents by rounding the running total, so that the shares add up."""
    running = (rounded_quotient([[values[owner], done]], [span]) for values in cents)
    return np.array([increments(totals, owner) for totals in running])


@dataclass
class _Month:
    """One tariff's month at one book's prices, in cents."""

    net: int = 0
    low: int = 0
    high: int = 0
    vat: Fraction = Fraction()
    certainty: Certainty = Certainty.KNOWN
    lacks_range: bool = False
    marks: frozenset[str] = frozenset()

    def sums(self, vat: int) -> Sums:
        return Sums(self.net, self.net + vat, self.low, self.high, self.lacks_range)


class MonthlyTotals:
    """Adds up the batches at the books of a choice."""

    def __init__(
        self, choice: PriceChoice, books: Sequence[PriceTables], calendar: DayTotals
    ) -> None:
        self._choice, self._books, self._calendar = choice, books, calendar
        self._nets: list[list[_Nets]] = [[] for _ in choice.books]
        self._vat = np.zeros((2, len(books[0].timelines)), np.int64)
        self._most = 0

    def add(self, batch: BatchMonths) -> None:
        self._most += sum(int(np.abs(sums.cents).sum()) for sums in batch.nets)
        if self._most >= HUGE:
            raise InputError("The totals by month have too many digits. Check kw and kwh.")
        self._vat += batch.vat
        for waiting, sums in zip(self._nets, batch.nets, strict=True):
            waiting.append(sums)
            if sum(len(new.keys) for new in waiting[1:]) > max(_MOST_SUMS, len(waiting[0].keys)):
                waiting[:] = [_Nets.merged(waiting)]

    def totals(self) -> list[MonthTotal]:
        """Returns the totals in the order of tariff and month. There must have been a batch."""
        books = list(map(self._months, self._books, self._nets))
        vats: dict[str, Array] = defaultdict(lambda: np.zeros(2, np.int64))
        for timeline, vat in zip(self._books[0].timelines, self._vat.T, strict=True):
            vats[timeline.tariff] += vat  # a file may spell a tariff in several ways
        totals: list[MonthTotal] = []
        for tariff, keys in groupby(sorted(books[0]), lambda key: key[0]):
            months = {key[1]: (books[0][key], books[-1][key]) for key in keys}
            totals += self._tariff_totals(tariff, months, *vats[tariff].tolist())
        return totals

    def _months(self, tables: PriceTables, sums: Sequence[_Nets]) -> dict[tuple[str, str], _Month]:
        months: dict[tuple[str, str], _Month] = defaultdict(_Month)
        keys, cents = _by_month(_Nets.merged(sums), self._calendar)
        by_key = np.broadcast_to(cents, (3, len(keys))).T.tolist()
        for key, (net, low, high) in zip(keys.tolist(), by_key, strict=True):
            period, rate = divmod(key // DAYS, len(tables.vat_rates))
            tariff = tables.timelines[tables.keys[period] // DAYS].tariff
            month = months[tariff, f"{day_of(key % DAYS):%Y-%m}"]
            month.net, month.low, month.high = month.net + net, month.low + low, month.high + high
            month.vat += net * Fraction(tables.vat_rates[rate]) / 100
            month.certainty = max(month.certainty, Certainty(tables.certainty[period]))
            month.lacks_range |= tables.lacks_range[period]
            month.marks |= {mark for mark, applies in tables.marks.items() if applies[period]}
        return months

    def _tariff_totals(
        self, tariff: str, months: dict[str, tuple[_Month, _Month]], vat: int, vat_effect: int
    ) -> Iterator[MonthTotal]:
        vats = _apportioned(vat, [own.vat for own, _ in months.values()])
        effects = _apportioned(vat_effect, [own.vat - other.vat for own, other in months.values()])
        for name, own_vat, effect in zip(months, vats, effects, strict=True):
            own, other = months[name]
            sums = own.sums(own_vat), other.sums(own_vat - effect)
            amounts: dict[str, Decimal | None] = {
                "net": euros(own.net),
                "vat": euros(own_vat),
                "gross": euros(own.net + own_vat),
            }
            for figure, (cents, is_lacking) in self._choice.compare(*sums).items():
                amounts[figure] = None if is_lacking else euros(cents)
            marks = {mark: mark in own.marks | other.marks for mark in self._books[0].marks}
            yield MonthTotal(tariff, name, max(own.certainty, other.certainty), amounts, marks)


def _by_month(sums: _Nets, calendar: DayTotals) -> _Nets:
    """Returns the sums under the keys `period * DAYS + the month's first day`."""
    period, first, end = sums.keys // DAYS**2, sums.keys // DAYS % DAYS, sums.keys % DAYS + 1
    since = calendar.month_of[first]
    owner, month = spread(since, calendar.month_of[end - 1] - since + 1)
    first, end = first[owner], end[owner]
    until = np.minimum(calendar.month_starts[month + 1], end)
    shares = (
        _shares(sums.cents[:, split], owner, *elapsed(totals, first, until, end))
        for split, totals in zip(
            _SPLITS, (calendar.weights, calendar.days, calendar.months), strict=True
        )
    )
    return _Nets.of(period[owner] * DAYS + calendar.month_starts[month], np.sum(list(shares), 0))


def _apportioned(total: int, exact: Sequence[Fraction]) -> list[int]:
    """Returns whole numbers with that total. Each bears the rounding by its size, so 0 stays 0."""
    sizes = [abs(amount) for amount in exact] if any(exact) else [Fraction(1)] * len(exact)
    excess = (total - sum(exact)) / sum(sizes, Fraction())
    running = accumulate(amount + size * excess for amount, size in zip(exact, sizes, strict=True))
    return [b - a for a, b in pairwise([0, *(int(round_half_up(sum_, 0)) for sum_ in running)])]


def months_table(totals: Sequence[MonthTotal], choice: PriceChoice) -> pa.Table:
    """Returns the rows of `--totals`."""
    columns = {
        "tariff": pa.array([total.tariff for total in totals], "str"),
        "month": pa.array([total.month for total in totals], "str"),
    }
    for name in totals[0].amounts:
        amounts = [total.amounts[name] for total in totals]
        columns[name] = pa.array(amounts, pa.decimal128(18, CENTS))
    if choice.estimates:
        columns["kind"] = kinds(np.array([total.certainty for total in totals]))
    for mark in totals[0].marks:
        columns[mark] = pa.array([total.marks[mark] for total in totals])
    return pa.table(columns)
