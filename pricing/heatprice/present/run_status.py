"""Says where a run stands, whether it is stored or not."""

from typing import NamedTuple

from heatprice.calculation.run import Run
from heatprice.core.blocks import Span, Tone
from heatprice.jobs.deadlines import UNSTORED, DueStatus
from heatprice.ledger.decisions import Approval, Rejection
from heatprice.ledger.schedule import Lapse, PriceSchedule, ScheduledRun, Status
from indexfeed.core.periods import ONE_DAY

_TONES: dict[Status, Tone] = {
    Status.WAITING: "open",
    Status.DRAFT: "open",
    Status.REJECTED: "bad",
    Status.APPROVED: "good",
    Status.REPLACED: "quiet",
    Status.LAPSED: "quiet",
}
LAPSES = {
    Lapse.REMOVED: "the tariff's file was removed",
    Lapse.ENDED: "the tariff ends before this date",
    Lapse.OFF_CALENDAR: "no prices start on this date any more",
    Lapse.DISCARDED: "the run was discarded",
}


def badge(status: Status, link: str = "") -> Span:
    return Span(status.value, _TONES[status], link)


def decider(decision: Approval | Rejection) -> str:
    """Returns who has decided, with the account where that is known and not their name."""
    is_other = decision.account and decision.account.rpartition(":")[2] != decision.by
    return f"{decision.by} (account {decision.account})" if is_other else decision.by


def days_text(run: ScheduledRun) -> str:
    """Returns `from 2026-10-01 to 2026-12-31`, or only the first day where there is no last."""
    return f"from {run.on}" + (f" to {run.ends_before - ONE_DAY}" if run.ends_before else "")


class LabelledRun(NamedTuple):
    """A run with its status. Figures are shown in this form, so each stands beside its own."""

    run: Run
    status: DueStatus

    @classmethod
    def stored(cls, schedule: PriceSchedule, run_id: str) -> "LabelledRun":
        return cls(schedule.records.load(run_id), schedule[run_id].status)

    @classmethod
    def of(cls, schedule: PriceSchedule, run: Run) -> "LabelledRun":
        return cls(run, schedule[run.id].status if run.id in schedule.records.by_id else UNSTORED)

    @property
    def path(self) -> str:
        """The address of the run's page, if it is stored."""
        return "" if self.status == UNSTORED else f"runs/{self.run.id}"

    @property
    def badge(self) -> Span:
        if isinstance(self.status, Status):
            return badge(self.status, self.path)
        return Span("not stored yet", "quiet")
