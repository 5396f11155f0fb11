"""All that the documents of one run are made from. No I/O and no clock."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.clause_changes import ClauseChange
from heatprice.calculation.contributions import PriceMovement, change_of
from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.vat import STANDARD_VAT_SERIES, rate_on, with_vat
from heatprice.costs.quantities import UncostableError
from heatprice.costs.yearly import STANDARD_CASES, Case, YearlyCost, case_cost, nets_of
from heatprice.documents.citations import Citations
from heatprice.documents.letterhead import Letterhead
from heatprice.ledger.decisions import Approval, Issue
from heatprice.ledger.schedule import PricePeriod, Status
from heatprice.tariffs.clauses import Clauses, Notice
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Quality
from indexfeed.core.periods import ONE_DAY


class NewIssue(NamedTuple):
    """Marks documents that give the prices of an earlier issue again."""

    replaces: Issue
    at: datetime | None
    """None for a preview."""
    reason: str | None


@dataclass(frozen=True)
class DocumentContext:
    run: Run
    periods: Sequence[PricePeriod]
    """The run's days, by the schedule. Each has a price sheet of its own."""
    period: PricePeriod
    """The period that these documents are for."""
    computed_at: datetime
    previous: Run | None
    """The run's predecessor."""
    known_previous: Run | None
    """What customers know of it: see `earlier_prices`."""
    vat_rates: History
    citations: Citations
    letterhead: Letterhead
    in_made_up_workspace: bool
    replaces: Issue | None = None
    """The issue that it corrects or settles."""
    replaced_run: Run | None = None
    """The run of that issue."""
    new_issue: NewIssue | None = None
    reworded_reason: str | None = None
    """Takes the place of the approval's reason for customers, in a new issue."""
    contract: str | None = None
    """The one contract whose own prices the workbook shows."""
    new_clause: ClauseChange | None = None
    """What the run's version changes in the clause, if it is the first run to have that."""
    is_abridged: bool = False
    """Whether values have been taken out of its runs: see `privacy`."""

    @property
    def catalogue(self) -> Catalogue:
        return self.citations.catalogue

    @property
    def clauses(self) -> Clauses:
        return self.run.version.clauses

    @property
    def status(self) -> Status:
        return self.period.run.status

    @property
    def approval(self) -> Approval | None:
        """The approval that made the run stand, even if it no longer does."""
        return self.period.run.approval

    @property
    def start(self) -> date:
        """The run's date, or a later day on which the VAT changed."""
        return self.period.first_day

    @property
    def last_day(self) -> date | None:
        return self.period.last_day

    @property
    def previous_is_draft(self) -> bool:
        return self.previous is not None and self.known_previous is None

    @property
    def for_customers(self) -> "DocumentContext":
        """The context of what customers read. Once approved, it is never compared with a draft."""
        if self.approval is None or self.previous is self.known_previous:
            return self
        return replace(self, previous=self.known_previous)

    @property
    def is_preview(self) -> bool:
        return self.new_issue is not None and self.new_issue.at is None

    @property
    def sheets(self) -> list["DocumentContext"]:
        """The context of each of the run's price sheets."""
        return [replace(self, period=period) for period in self.periods]

    def on(self, day: date) -> "DocumentContext":
        """Returns the context of the price sheet that holds on `day`."""
        begun = [period for period in self.periods if period.first_day <= day]
        return replace(self, period=begun[-1] if begun else self.periods[0])

    @property
    def is_vat_change(self) -> bool:
        return self.start != self.run.on

    @property
    def clause_change(self) -> ClauseChange | None:
        """What changes in the clause with these documents."""
        return None if self.is_vat_change else self.new_clause

    @property
    def vat_percent(self) -> Decimal:
        return self.period.vat_percent

    @property
    def fee_vat_percent(self) -> Decimal | None:
        return rate_on(self.vat_rates, self.start, STANDARD_VAT_SERIES)

    @property
    def before(self) -> Run | None:
        """The run in force on the day before `start`."""
        return self.run if self.is_vat_change else self.previous

    @property
    def vat_percent_before(self) -> Decimal:
        return (self.before or self.run).vat_on(self.start - ONE_DAY, self.vat_rates)

    @property
    def is_made_up(self) -> bool:
        runs = filter(None, (self.run, self.previous))
        return self.in_made_up_workspace or any(Quality.MADE_UP in run.flag_kinds for run in runs)

    def gross(self, price: RunPrice) -> Decimal:
        clause = self.clauses.price[price.price]
        return with_vat(price.net, clause.vat_at(self.vat_percent), clause.gross_places)

    def is_void(self, price: RunPrice) -> bool:
        """Tells whether a band only says that the price does not apply there.

        A free block among stepped ones is not void: it tells which part costs nothing.
        """
        clause = self.clauses.price[price.price]
        if clause.bands != "whole" or not any(clause.base_values):
            return False
        return not (clause.base_values[price.band - 1] or price.net or price.formula_net)

    def withholds(self, price: RunPrice) -> bool:
        """Tells whether a price's working has been taken out."""
        return self.is_abridged and price.taken_from == self.run.id

    def bands_of(self, name: str) -> list[RunPrice]:
        """Returns the bands of a price that are not void."""
        return [band for band in self.run.prices if band.price == name and not self.is_void(band)]

    @property
    def settles(self) -> bool:
        """Whether it gives the final prices for the provisional ones of the issue it replaces."""
        return self.replaced_run is not None and self.run.settles(self.replaced_run)

    @property
    def corrects_prices(self) -> bool:
        """Whether the issue that it replaces gave other figures."""
        old, new = self.replaced_run.amounts if self.replaced_run else {}, self.run.amounts
        return any(old[key] != new[key] for key in old.keys() & new.keys())

    @cached_property
    def changes(self) -> list[PriceMovement]:
        prices = (price for price in self.run.prices if not self.withholds(price))
        changes = (change_of(self.run, price, self.previous) for price in prices)
        return [change for change in changes if change]

    @property
    def house(self) -> Case | Notice:
        """The customer that `[notice]` names, else the first standard case."""
        return self.clauses.notice or STANDARD_CASES[0]

    def house_cost(self, run: Run | None, vat_percent: Decimal) -> YearlyCost | None:
        """Returns the house's year at a run's prices; None where they give none."""
        with suppress(UncostableError):
            if run:
                return case_cost(run.version.clauses, nets_of(run), self.house, vat_percent)
        return None

    @property
    def house_costs(self) -> tuple[YearlyCost | None, YearlyCost | None]:
        """The house's year at the prices of the day before, and at the new ones."""
        old = self.house_cost(self.before, self.vat_percent_before)
        return old, self.house_cost(self.run, self.vat_percent)
