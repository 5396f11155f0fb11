"""Costs a batch of contracts at each book's prices: its lines, their sums and the VAT."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heatprice.costs.contract import ContractCost
from heatprice.costs.portfolio.arrays import is_first, is_last, rounded_quotient, starts_of, sums_by
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.lines import Amounts, Lines, amounts_of, lines_of
from heatprice.costs.portfolio.parts import Parts, parts_of
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.portfolio.working import working
from heatprice.costs.price_book import Sums
from heatprice.costs.quantities import UncostableError
from indexfeed.tables.bulk.table import BulkTable
from indexfeed.tables.bulk.whole_numbers import Array

BATCH_PARTS = 2**15
MAX_LINE_CENTS = 10**12
"""A line stays below this, so that the lines of a batch add up within 64 bits."""
_ONE_LAST_DAY = (
    "VAT goes by the last day, but the days span several billing years and rates. Cost each year"
    " on its own."
)


class BatchCost(NamedTuple):
    """Whole contracts at one book's prices, in cents."""

    tables: PriceTables
    rows: Rows
    parts: Parts
    lines: Lines
    amounts: Amounts
    ends: tuple[Array, ...]
    """Each line's lowest and highest amount, if any forecast has a range."""
    first_parts: Array
    """The first part of each contract."""
    part_nets: Array
    vat_rate: Array
    """The position of each part's VAT rate among the `vat_rates` of `tables`."""
    net: Array
    vat: Array

    @property
    def gross(self) -> Array:
        gross: Array = self.net + self.vat
        return gross

    @property
    def own_rates(self) -> Array:
        """Each part's `vat_rate` by its own days."""
        rates: Array = self.tables.vat_rate[self.parts.period]
        return rates

    @property
    def last_rates(self) -> Array:
        """Each part's `vat_rate` by the last day of its contract."""
        contract = self.rows.contract_number[self.parts.row]
        rates: Array = self.own_rates[is_last(contract)][contract]
        return rates

    @property
    def line_rates(self) -> Array:
        """Each line's `vat_rate`: its price's own, or else its part's."""
        on_heat: Array = self.vat_rate[self.lines.part]
        if (self.tables.own_vat < 0).all():
            return on_heat
        own = self.tables.own_vat[self.lines.price]
        return np.where(own < 0, on_heat, own)

    def lines_by_rate(self, rates: Array) -> list[tuple[Array, Array | bool]]:
        """Groups the lines: those at these rates on heat, then those at each price's own rate.

        Each group is its `vat_rate` by part, and which lines it has.
        """
        numbers = [number for number in np.unique(self.tables.own_vat).tolist() if number >= 0]
        if not numbers:
            return [(rates, True)]
        own = self.tables.own_vat[self.lines.price]
        return [(rates, own < 0), *((np.full_like(rates, n), own == n) for n in numbers)]

    def nets_by_rate(self, rates: Array) -> list[tuple[Array, Array]]:
        """Returns each part's `vat_rate` and net amount, for each group of `lines_by_rate`."""
        groups = self.lines_by_rate(rates)
        if len(groups) == 1:
            return [(rates, self.part_nets)]
        cents, part = self.amounts.cents, self.lines.part
        return [(own, sums_by(part, cents * has, len(rates))) for own, has in groups]

    def taxed(self, rates: Array) -> "BatchCost":
        """Returns the cost with each part at this `vat_rate`."""
        vat, groups = np.zeros_like(self.net), self.nets_by_rate(rates)
        for number, percent in enumerate(self.tables.vat_rates):
            by_part = sum(np.where(own == number, nets, 0) for own, nets in groups)
            net = np.add.reduceat(by_part, self.first_parts)
            share = Fraction(percent) / 100
            vat += rounded_quotient([[net, share.numerator]], [share.denominator])
        return self._replace(vat_rate=rates, vat=vat)

    def sums(self) -> Sums:
        low = high = self.net
        if self.ends:
            first_lines = np.searchsorted(self.lines.part, self.first_parts)
            low, high = (np.add.reduceat(end, first_lines) for end in self.ends)
        return Sums(self.net, self.gross, low, high, self.highest(self.tables.lacks_range))

    def contract_cost(self) -> ContractCost:
        """Returns the working of a batch that is one contract."""
        period = partial(working, self.tables, self.rows, self.parts, self.lines)
        rates = enumerate(self.tables.vat_rates[rate] for rate in self.vat_rate)
        return ContractCost(tuple(replace(period(part), vat_percent=rate) for part, rate in rates))

    def highest(self, by_period: Array) -> Array:
        """Returns the highest value among each contract's periods."""
        return np.maximum.reduceat(by_period[self.parts.period], self.first_parts)


class RefusedRow(NamedTuple):
    """A row that one of the books has no price for."""

    book: int
    rows: Rows
    row: int
    cause: Callable[[], str]
    """Works out the cause, which is slow, and not wanted for every row."""

    def fault(self, table: BulkTable, lead: str = "") -> Fault:
        return self.rows.fault(table, self.row, lead + self.cause())


Check = Callable[[BatchCost], Iterable[tuple[int, str]]]
"""Yields the rows that have prices but are refused all the same, each with its cause."""


@dataclass(frozen=True)
class Costing:
    """Costs rows at the prices of several books. What one of them refuses, none costs."""

    books: Sequence[PriceTables]
    calendar: DayTotals
    vat_by_last_day: bool = False
    check: Check | None = None

    def split(self, rows: Rows) -> Iterator[Rows]:
        """Yields whole contracts with about BATCH_PARTS parts, which bounds the memory."""
        since, until = (self.books[0].period_on(rows.tariff, d) for d in (rows.first, rows.last))
        counts = until - since + 1
        size = counts.sum() // max(round(counts.sum() / BATCH_PARTS), 1) + 1
        edges = rows.starts[is_first(starts_of(counts)[rows.starts] // size)]
        for start, end in pairwise([*edges.tolist(), len(rows)]):
            yield rows.at(np.arange(start, end))

    def cost(self, rows: Rows) -> tuple[list[BatchCost], list[RefusedRow]]:
        """Returns the cost at each book's prices, or none if every contract is refused."""
        costs: list[BatchCost] = []
        refusals: list[RefusedRow] = []
        while rows and len(costs) < len(self.books):
            book, tables = len(costs), self.books[len(costs)]
            parts = parts_of(rows, tables, self.calendar)
            lines = lines_of(rows, parts, tables, self.calendar)
            amounts = amounts_of(rows, parts, lines, tables.rates)
            causes = dict(_unpriced(tables, rows, parts, lines, amounts))
            if not causes:
                cost = _untaxed(tables, rows, parts, lines, amounts)
                costs.append(
                    cost.taxed(cost.last_rates if self.vat_by_last_day else cost.own_rates)
                )
            if len(costs) == len(self.books):
                causes = {row: partial(str, cause) for row, cause in self._checked(costs[0])}
                book = 0
            if causes:
                refusals += [RefusedRow(book, rows, *refusal) for refusal in causes.items()]
                rows, costs = rows.without(rows.contract[list(causes)]), []
        return costs, refusals

    def _checked(self, cost: BatchCost) -> Iterator[tuple[int, str]]:
        """Yields what the `check` refuses, and the rows that would take a later year's VAT rate."""
        yield from self.check(cost) if self.check else ()
        if self.vat_by_last_day:
            rows, moved = cost.rows, cost.parts.row[cost.vat_rate != cost.own_rates]
            is_long = rows.spans_years(self.calendar)[rows.contract_number[moved]]
            yield from ((row, _ONE_LAST_DAY) for row in moved[is_long].tolist())


def _unpriced(
    tables: PriceTables, rows: Rows, parts: Parts, lines: Lines, amounts: Amounts
) -> Iterator[tuple[int, Callable[[], str]]]:
    """Yields each row that has a line without an amount, with the cause of its first."""

    def cause(part: int) -> str:
        try:
            working(tables, rows, parts, lines, part)
        except UncostableError as error:
            return str(error)
        return f"a line comes to {MAX_LINE_CENTS // 100:,} EUR or more. Check kw and kwh."

    is_refused = tables.price_count[parts.period] == 0
    is_refused[lines.part[amounts.is_unpriced | (np.abs(amounts.cents) >= MAX_LINE_CENTS)]] = True
    refused = np.flatnonzero(is_refused)
    for part in refused[is_first(parts.row[refused])].tolist():
        yield int(parts.row[part]), partial(cause, part)


def _untaxed(
    tables: PriceTables, rows: Rows, parts: Parts, lines: Lines, amounts: Amounts
) -> BatchCost:
    by_part = np.add.reduceat(amounts.cents, starts_of(tables.price_count[parts.period]))
    first_parts = np.flatnonzero(is_first(rows.contract[parts.row]))
    net, none = np.add.reduceat(by_part, first_parts), np.zeros(0, np.int64)
    ends: tuple[Array, ...] = ()
    if tables.ends:
        # Each line takes its own lower and higher end, since a credit falls where its price rises.
        cents = [amounts.cents, *(amounts_of(rows, parts, lines, end).cents for end in tables.ends)]
        ends = np.minimum.reduce(cents), np.maximum.reduce(cents)
    return BatchCost(
        tables, rows, parts, lines, amounts, ends, first_parts, by_part, none, net, none
    )
