"""All that a person needs to see in order to decide on a run.

The command line, the page, Airflow's question and the mail all show this one answer.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

from heatprice.calculation.comparison import Comparison, PriceChange
from heatprice.calculation.contributions import PriceMovement, change_of, counterpart
from heatprice.calculation.doubts import Doubt
from heatprice.calculation.run import Run
from heatprice.ledger.decisions import Approval, Rejection
from heatprice.ledger.schedule import PriceSchedule, ScheduledRun
from heatprice.ledger.state import State
from heatprice.settings.approval import ApprovalSettings
from indexfeed.core.periods import ONE_DAY


@dataclass(frozen=True)
class Review:
    """A stored run beside the prices that it follows, and any approved ones that it corrects."""

    state: State
    tariff: str
    run_id: str

    @property
    def schedule(self) -> PriceSchedule:
        return self.state.schedule(self.tariff)

    @property
    def scheduled(self) -> ScheduledRun:
        return self.schedule[self.run_id]

    @property
    def run(self) -> Run:
        return self.schedule.load(self.scheduled)

    @property
    def predecessor(self) -> Run | None:
        run_id = self.scheduled.predecessor
        return self.schedule.records.load(run_id) if run_id else None

    @cached_property
    def movements(self) -> list[PriceMovement]:
        """The change of each of the tariff's own prices, by cause, as its documents give it."""
        changes = (change_of(self.run, price, self.predecessor) for price in self.run.prices)
        return [movement for movement in changes if movement]

    @cached_property
    def prices(self) -> list[PriceChange]:
        """Each price beside the one before it. The contracts' own prices come last."""
        run, previous = self.run, self.predecessor
        starts = {(each.price.price, each.price.band): each.old for each in self.movements}
        changes = []
        for price in run.prices:
            old, start = counterpart(run, price, previous), starts.get((price.price, price.band))
            changes.append(PriceChange(run, old, price, formula_start=None if old else start))
        if previous is None:
            own = run.contract_prices
            return changes + [PriceChange(run, None, e.price, e.contract, e.start) for e in own]
        compared = Comparison(previous, run).prices
        changes += [change for change in compared if not (change.contract or change.new)]
        changes += [change for change in compared if change.contract and change.new]
        rate = previous.vat_on(run.on - ONE_DAY, self.state.history)
        return [
            replace(change, old=change.old and previous.taxed(change.old, rate))
            for change in changes
        ]

    @cached_property
    def correction(self) -> Comparison | None:
        """The approved run of its date beside this draft, which would replace it."""
        approval = self.schedule.records.approved.get(self.scheduled.on)
        if approval is None or not self.scheduled.status.is_open:
            return None
        return Comparison(self.schedule.records.load(approval.run_id), self.run)

    @property
    def decisions(self) -> list[Approval | Rejection]:
        """All that were ever made about the run, oldest first."""
        records = self.schedule.records
        approvals = [each for each in records.approvals if each.run_id == self.run_id]
        return sorted([*approvals, *records.rejections_of(self.run_id)], key=attrgetter("at"))

    @property
    def approvals(self) -> list[Approval]:
        """The approvals that still count."""
        return self.schedule.records.approvals_of(self.run_id)

    @property
    def customer_reason(self) -> str | None:
        """The reason for customers that came last with an approval that still counts."""
        first = self.scheduled.approval or next(iter(self.approvals), None)
        return first and self.schedule.records.customer_reason(first)

    @property
    def doubts(self) -> list[tuple[Doubt, Approval | None]]:
        """Each doubt, with the approval that has accepted it, if one has."""
        records = self.schedule.records
        return [(doubt, records.acceptance_of(doubt)) for doubt in self.schedule.doubts(self.run)]

    @property
    def open_doubts(self) -> list[Doubt]:
        """The doubts that stand in the way of approval."""
        return self.schedule.open_doubts(self.run)

    @property
    def replaces(self) -> Approval | None:
        """The approval whose prices it would replace or cut short."""
        return self.schedule.replaced_by(self.scheduled.on)

    @property
    def settings(self) -> ApprovalSettings:
        """The section `[approval]` as it holds for this tariff."""
        return self.state.workspace.settings.approval.of(*self._ids)

    @property
    def required(self) -> int:
        """How many different people must approve: at least as many as for what it replaces."""
        before = self.schedule.records.people_behind(self.replaces) if self.replaces else 1
        return max(self.settings.required, before)

    @property
    def approvers(self) -> tuple[str, ...]:
        """The logins that may answer Airflow's question; empty if anybody may."""
        return self.state.workspace.settings.schedule.of(*self._ids).approvers

    @property
    def _ids(self) -> list[str]:
        return self.state.records.ids_of(self.schedule.records.tariff)
