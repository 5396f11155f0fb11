"""Costs a batch of contracts at each book's prices: its lines, their sums and the VAT."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import is_first, is_last, rounded_quotient
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.lines import Lines, lines_of
from heatprice.costs.portfolio.parts import Parts
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.portfolio.working import working
from heatprice.costs.price_book import Sums
from heatprice.costs.quantities import UncostableError
from indexfeed.tables.bulk.table import BulkTable
from indexfeed.tables.bulk.whole_numbers import Array

MAX_LINE_CENTS = 10**12
"""A line stays below this, so that the lines of a batch add up within 64 bits."""
_ONE_LAST_DAY = (
    "VAT goes by the last day, but the days span several billing years and rates. Cost each year"
    " on its own."
)


class BatchCost:
    """Whole contracts at one book's prices, in cents. A VAT rate is its position in `vat_rates`."""

    def __init__(
        self, tables: PriceTables, rows: Rows, parts: Parts, lines: Lines, *, by_last_day: bool
    ) -> None:
        self.tables, self.rows, self.parts, self.lines = tables, rows, parts, lines
        self.own_rates = tables.vat_rate[parts.period]
        """Each part's rate on heat by its own days."""
        self.vat_rate = self.last_rates if by_last_day else self.own_rates
        self.net, self.vat = self._by_contract(lines.cents), self.vat_at(self.vat_rate)
        self.gross = self.net + self.vat

    @property
    def last_rates(self) -> Array:
        """Each part's rate on heat by the last day of its contract."""
        rates: Array = self.own_rates[is_last(self.parts.contract)][self.parts.contract]
        return rates

    @property
    def line_rates(self) -> Array:
        return self._by_line(self.vat_rate)

    def _by_line(self, on_heat: Array) -> Array:
        """Returns each line's rate: its price's own, or else that on heat of its part."""
        if (self.tables.own_vat < 0).all():
            return np.broadcast_to(on_heat, self.lines.cents.shape)
        own = self.tables.own_vat.take(self.parts.period, axis=1)
        return np.where(own < 0, on_heat, own)

    def nets_by_rate(self, on_heat: Array) -> Iterator[tuple[Decimal, Array]]:
        """Yields each rate in percent, with each part's net amount at it."""
        rates = self._by_line(on_heat)
        for number, percent in enumerate(self.tables.vat_rates):
            yield percent, (self.lines.cents * (rates == number)).sum(axis=0)

    def vat_at(self, on_heat: Array) -> Array:
        """Returns each contract's VAT, rounded once for each rate."""
        vat = np.zeros(len(self.parts.starts), np.int64)
        for percent, nets in self.nets_by_rate(on_heat):
            top, bottom = (Fraction(percent) / 100).as_integer_ratio()
            vat += rounded_quotient([[np.add.reduceat(nets, self.parts.starts), top]], [bottom])
        return vat

    def sums(self) -> Sums:
        low, high = map(self._by_contract, self.lines.ends) if self.lines.ends else [self.net] * 2
        return Sums(self.net, self.gross, low, high, self.highest(self.tables.lacks_range))

    def highest(self, by_period: Array) -> Array:
        """Returns the highest value among each contract's periods."""
        return np.maximum.reduceat(by_period[self.parts.period], self.parts.starts)

    def _by_contract(self, cents: Array) -> Array:
        return np.add.reduceat(cents.sum(axis=0), self.parts.starts)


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

    def cost(self, rows: Rows) -> tuple[list[BatchCost], list[RefusedRow]]:
        """Returns the cost at each book's prices, or none if every contract is refused."""
        costs: list[BatchCost] = []
        refusals: list[RefusedRow] = []
        while rows and len(costs) < len(self.books):
            book, tables = len(costs), self.books[len(costs)]
            parts = Parts(rows, tables, self.calendar)
            lines = lines_of(rows, parts, tables)
            causes = dict(_unpriced(tables, rows, parts, lines))
            if not causes:
                costs.append(
                    BatchCost(tables, rows, parts, lines, by_last_day=self.vat_by_last_day)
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
            is_long = cost.rows.spans_years(self.calendar)[cost.parts.contract]
            moved = cost.parts.row[is_long & (cost.vat_rate != cost.own_rates)]
            yield from ((row, _ONE_LAST_DAY) for row in moved.tolist())


def _unpriced(
    tables: PriceTables, rows: Rows, parts: Parts, lines: Lines
) -> Iterator[tuple[int, Callable[[], str]]]:
    """Yields each row that has a line without an amount, with the cause of its first."""

    def cause(part: int) -> str:
        try:
            working(tables, rows, parts, part)
        except UncostableError as error:
            return str(error)
        return f"a line comes to {MAX_LINE_CENTS // 100:,} EUR or more. Check kw and kwh."

    is_huge = (np.abs(lines.cents) >= MAX_LINE_CENTS).any(axis=0)
    refused = np.flatnonzero(lines.is_unpriced | is_huge)
    for part in refused[is_first(parts.row[refused])].tolist():
        yield int(parts.row[part]), partial(cause, part)
