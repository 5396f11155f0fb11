"""What came of costing a portfolio: its sums, instalments, differences and bad rows."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa

from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.months import MonthTotal
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.timeline import Certainty
from indexfeed.tables.bulk.whole_numbers import Array

_NOTHING = Decimal("0.00")
_SUMMED = ("paid", "balance", "co2_kg", "co2_net", "co2_gross")


@dataclass
class Differences:
    """How far the contracts' costs are from other amounts, in EUR."""

    compared: int = 0
    differing: int = 0
    total: Decimal = _NOTHING
    largest: Decimal = _NOTHING
    largest_contract: str = ""

    def add(self, results: pa.Table, column: str) -> None:
        cents = _cents(results[column])
        self.compared += len(cents) - results[column].null_count
        self.differing += int(np.count_nonzero(cents))
        self.total += _sum(results[column])
        worst = np.abs(cents).argmax()
        if abs(amount := results[column][worst].as_py() or _NOTHING) > abs(self.largest):
            self.largest, self.largest_contract = amount, results["contract"][worst].as_py()


@dataclass
class InstalmentTotals:
    """The old and new EUR a month of the contracts that have a new instalment."""

    contracts: int = 0
    old: Decimal = _NOTHING
    new: Decimal = _NOTHING

    def add(self, results: pa.Table) -> None:
        moved = results.filter(results["new_instalment"].is_valid())
        self.contracts += len(moved)
        self.old += _sum(moved["instalment"])
        self.new += _sum(moved["new_instalment"])


@dataclass
class PortfolioTotals:
    """The one answer that the terminal, JSON and Python show. Its sums are those of `--out`."""

    choice: PriceChoice
    on: date | None
    made_up: bool
    contracts: int = 0
    net: Decimal = _NOTHING
    vat: Decimal = _NOTHING
    figures: dict[str, Decimal | None] = field(default_factory=dict)
    """The sums that `PriceChoice.figures` names; None where a contract has no such figure."""
    sums: dict[str, Decimal] = field(default_factory=dict)
    """Those of the payments, the balances and the CO₂, where there are any."""
    certainty: Certainty = Certainty.KNOWN
    months: list[MonthTotal] = field(default_factory=list)
    instalments: InstalmentTotals | None = None
    differences: dict[str, Differences] = field(default_factory=lambda: defaultdict(Differences))
    """By the column: `effect_gross`, `difference`, `difference_net` and `balance`, if any."""
    other_vat: int = 0
    """The number of billed amounts that the other VAT method explains."""
    bad_rows: int = 0
    faults: list[Fault] = field(default_factory=list)
    """The first few bad rows; with a file for the rejects, all."""
    left_out: int = 0
    """The number of contracts that have a bad row."""
    ended: int = 0
    """The number of contracts that get no result, since they ended before `on`."""
    notes: list[str] = field(default_factory=list)
    written: bool = False

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat

    def add(self, results: pa.Table) -> None:
        """Counts some rows of `--out`."""
        self.contracts += len(results)
        self.net += _sum(results["net"])
        self.vat += _sum(results["vat"])
        for name in self.choice.figures:
            so_far, amounts = self.figures.get(name, _NOTHING), results[name]
            is_unknown = so_far is None or amounts.null_count
            self.figures[name] = None if is_unknown else (so_far or 0) + _sum(amounts)
        for column in ("effect_gross", "difference", "difference_net", "balance"):
            if column in results.column_names:
                self.differences[column].add(results, column)
        for name in filter(results.column_names.__contains__, _SUMMED):
            self.sums[name] = self.sums.get(name, _NOTHING) + _sum(results[name])
        if "billed_vat" in results.column_names:
            self.other_vat += len(results) - results["billed_vat"].null_count
        if "new_instalment" in results.column_names:
            self.instalments = self.instalments or InstalmentTotals()
            self.instalments.add(results)


def _cents(amounts: pa.ChunkedArray) -> Array:
    cents: Array = amounts.combine_chunks().view(pa.int64()).fill_null(0).to_numpy()
    return cents


def _sum(amounts: pa.ChunkedArray) -> Decimal:
    return euros(_cents(amounts).sum())
