"""What came of costing a portfolio: the sums of its columns, its months and its bad rows."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa

from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import CENTS
from heatprice.costs.timeline import Certainty

_SUMMED = ("paid", "balance", "co2_kg", "co2_net", "co2_gross")


@dataclass
class ColumnTotal:
    """What one column of `--out` adds up to."""

    filled: int = 0
    not_zero: int = 0
    total: Decimal = Decimal("0.00")
    largest: Decimal = Decimal()
    largest_contract: str = ""

    def add(self, amounts: pa.ChunkedArray, contracts: pa.ChunkedArray) -> None:
        self.filled += len(amounts) - amounts.null_count
        if amounts.type == pa.decimal64(18, CENTS) and len(amounts):
            cents = amounts.chunk(0).view(pa.int64())
            cents = (cents.fill_null(0) if cents.null_count else cents).to_numpy()
            self.not_zero += int(np.count_nonzero(cents))
            self.total += euros(cents.sum())
            at = np.abs(cents).argmax()
            if abs(amount := euros(cents[at])) > abs(self.largest):
                self.largest, self.largest_contract = amount, contracts[at].as_py()


@dataclass
class PortfolioTotals:
    """The one answer that the terminal, JSON and Python show. Its sums are those of `--out`."""

    choice: PriceChoice
    on: date | None
    made_up: bool
    contracts: int = 0
    columns: dict[str, ColumnTotal] = field(default_factory=lambda: defaultdict(ColumnTotal))
    """By name. `instalment` counts only where there is a `new_instalment`."""
    certainty: Certainty = Certainty.KNOWN
    months: pa.Table = field(default_factory=lambda: pa.table({}))
    """The rows of `--totals`, if they were worked out."""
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
    def amounts(self) -> dict[str, Decimal]:
        return {name: self.columns[name].total for name in ("net", "vat", "gross")}

    @property
    def figures(self) -> dict[str, Decimal | None]:
        """The sums that `PriceChoice.figures` names; None where a contract has no such figure."""
        columns = {name: self.columns[name] for name in self.choice.figures}
        return {
            name: c.total if c.filled == self.contracts else None for name, c in columns.items()
        }

    @property
    def sums(self) -> dict[str, Decimal]:
        """Those of the payments, the balances and the CO₂, where there are any."""
        return {name: self.columns[name].total for name in _SUMMED if name in self.columns}

    def add(self, results: pa.Table) -> None:
        """Counts one batch's rows of `--out`."""
        self.contracts += len(results)
        for name in results.column_names:
            is_old = name == "instalment"
            rows = results.filter(results["new_instalment"].is_valid()) if is_old else results
            self.columns[name].add(rows[name], rows["contract"])
