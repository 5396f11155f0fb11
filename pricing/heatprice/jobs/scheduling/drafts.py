"""Decides which drafts a person is asked about, and when a question is settled."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from heatprice.jobs.deadlines import settings_of, watched
from heatprice.jobs.scheduling.plan import plain
from heatprice.ledger.decisions import Approval, Rejection
from heatprice.ledger.readiness import RunState
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Lapse, Status
from heatprice.ledger.state import State
from indexfeed.core.hashing import digest_of

_ENDINGS = {Lapse.REMOVED: "its file was removed", Lapse.ENDED: "valid_until is earlier"}


@dataclass(frozen=True)
class Draft:
    """The run that one of Airflow's questions is about, as it stood when that was put.

    Airflow 3.3 cannot change a question's text, so each change of the Review makes another.
    """

    tariff: str
    on: date
    run_id: str
    decisions: int = 0
    """How many approvals and rejections it had."""
    figures: str = ""
    """A hash of what the run's id leaves open: its doubts, days, VAT and old prices."""
    terms: str = ""
    """A hash of who must approve, and of the doubts that are accepted."""

    @classmethod
    def of(cls, state: State, tariff: str, run_id: str) -> "Draft":
        review = Review(state, tariff, run_id)
        run, doubts, replaces = review.scheduled, review.doubts, review.replaces
        keys = [doubt.key for doubt, _ in doubts]
        accepted = [doubt.key for doubt, acceptance in doubts if acceptance]
        days = [(each.last_day, each.vat_percent) for each in review.schedule.periods_of(run)]
        figures = digest_of(keys, days, run.predecessor, replaces and replaces.run_id)
        terms = digest_of(review.approvers, review.required, accepted)
        return cls(tariff, run.on, run_id, len(review.decisions), figures[:8], terms[:8])

    def __str__(self) -> str:
        return f"{self.tariff}, {self.on}"

    def key(self, records: TariffRecords) -> str:
        """Returns the id of its question. A draft that comes back gets a new one."""
        turns = records.ids_on(self.on).count(self.run_id)
        shown = digest_of(turns, self.decisions, self.figures, self.terms)[:8]
        return f"{plain(self.tariff)}_{self.on}_{self.run_id}_{shown}"

    @property
    def conf(self) -> dict[str, Any]:
        """The parameters of its run of the approval DAG."""
        shown = {"decisions": self.decisions, "figures": self.figures, "terms": self.terms}
        return {"tariff": self.tariff, "on": str(self.on), "run": self.run_id, **shown}

    @classmethod
    def from_conf(cls, conf: Any) -> "Draft | None":
        try:
            shown = int(conf.get("decisions", 0)), conf.get("figures", ""), conf.get("terms", "")
            return cls(conf["tariff"], date.fromisoformat(conf["on"]), conf["run"], *shown)
        except (KeyError, TypeError, ValueError):
            return None

    def is_stored(self, state: State) -> bool:
        """Returns False once its tariff has been renamed, or a repair has given the run up."""
        return self.run_id in state.records.of(self.tariff).by_id

    def label(self, state: State) -> str:
        """Returns its row in Airflow's list of questions: who has decided, and what is needed."""
        review = Review(state, self.tariff, self.run_id)
        names = " and ".join(approval.by for approval in review.approvals)
        missing = review.required - len(review.approvals)
        if review.scheduled.status is Status.APPROVED:
            return f"{self}: approved by {names}"
        if names:
            needed = f"{missing} more must approve" if missing > 0 else "one click confirms that"
            return f"{self}: approved so far by {names}; {needed}"
        facts = [f"{missing} people must approve"] if missing > 1 else []
        if review.scheduled.status is Status.REJECTED:
            facts.insert(0, f"rejected by {review.decisions[-1].by}, and asked again")
        return f"{self}: {'; '.join(facts)}" if facts else str(self)

    def settled(self, state: State) -> str | None:
        """Returns why nobody needs to be asked any more, apart from a rejection."""
        if not self.is_stored(state):
            return f"{self}: run {self.run_id} is not stored under this tariff any more."
        run = state.schedule(self.tariff)[self.run_id]
        if run.status is Status.APPROVED and run.approval:
            return f"{self}: approved by {run.approval.by}."
        if run.lapse in _ENDINGS:
            return f"{self}: the tariff has ended, since {_ENDINGS[run.lapse]}."
        if not run.status.is_open:
            newest = None if run.lapse else state.records.of(self.tariff).newest.get(self.on)
            fate = f"replaced by run {newest}" if newest else "discarded"
            return f"{self}: run {self.run_id} has been {fate}."
        if not settings_of(state, self.tariff).approval:
            return f"{self}: approval is turned off in heatprice.toml."
        return None

    def decided_since(self, state: State) -> list[Approval | Rejection]:
        """Returns the decisions that its question does not show, oldest first."""
        if not self.is_stored(state):
            return []
        return Review(state, self.tariff, self.run_id).decisions[self.decisions :]

    def rejected(self, state: State) -> str | None:
        """Returns who has rejected it since its question was put, unless it is approved since."""
        since = self.decided_since(state)
        if not (since and isinstance(since[-1], Rejection)):
            return None
        return f"{self}: rejected by {since[-1].by}."

    def successor(self, state: State) -> "Draft | None":
        """Returns the draft as it stands now, if it is still open and its question is outdated."""
        if self.settled(state) or not self.is_current(state):
            return None
        today = Draft.of(state, self.tariff, self.run_id)
        return today if today != self else None

    def is_current(self, state: State) -> bool:
        """Returns False while its tariff is broken, or about to get another run for the date."""
        readiness = state.readiness(self.tariff)
        return not readiness.broken and self.on not in readiness.dates(RunState.READY)


def drafts_to_ask(state: State, tariff: str, on: date | None = None) -> Iterator[Draft]:
    """Yields the drafts of the current dates (or of `on`), and any that moves approved prices."""
    records = state.records.of(tariff)
    wanted = [on] if on else watched(state, tariff, records.current)
    for day, newest in sorted(records.newest.items()):
        approval = records.approved.get(day)
        if not (approval.run_id != newest if approval else day in wanted):
            continue
        draft = Draft.of(state, tariff, newest)
        if records.is_rejected(newest) or draft.settled(state):
            continue
        if not approval or records.load(newest).supersedes(records.load(approval.run_id)):
            yield draft
