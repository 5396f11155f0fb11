"""Decides which drafts a person is asked about, and when a question is settled."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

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
    doubts: str = ""
    """A hash of its doubts, if it has any."""
    decisions: int = 0
    """How many approvals and rejections it had."""
    figures: str = ""
    """A hash of what the run's id leaves open: its days, their VAT, and the old prices."""
    terms: str = ""
    """A hash of who must approve, and of the doubts that are accepted."""

    @classmethod
    def of(cls, state: State, tariff: str, run_id: str) -> "Draft":
        review = Review(state, tariff, run_id)
        run, doubts, replaces = review.scheduled, review.doubts, review.replaces
        keys = [doubt.key for doubt, _ in doubts]
        accepted = [doubt.key for doubt, acceptance in doubts if acceptance]
        days = [(each.last_day, each.vat_percent) for each in review.schedule.periods_of(run)]
        return cls(
            tariff,
            run.on,
            run_id,
            doubts=digest_of(keys)[:8] if keys else "",
            decisions=len(review.decisions),
            figures=digest_of(days, run.predecessor, replaces and replaces.run_id)[:8],
            terms=digest_of(review.approvers, review.required, accepted)[:8],
        )

    def __str__(self) -> str:
        return f"{self.tariff}, {self.on}"

    def key(self, records: TariffRecords) -> str:
        """Returns the id of its question. A draft that comes back gets a new one."""
        turns = records.ids_on(self.on).count(self.run_id)
        shown = digest_of(turns, self.doubts, self.decisions, self.figures, self.terms)[:8]
        return f"{plain(self.tariff)}_{self.on}_{self.run_id}_{shown}"

    @property
    def conf(self) -> dict[str, str | int]:
        """The parameters of its run of the approval DAG."""
        return {
            "tariff": self.tariff,
            "on": str(self.on),
            "run": self.run_id,
            "doubts": self.doubts,
            "decisions": self.decisions,
            "figures": self.figures,
            "terms": self.terms,
        }

    @classmethod
    def from_conf(cls, conf: Any) -> "Draft | None":
        try:
            on, decisions = date.fromisoformat(conf["on"]), int(conf.get("decisions", 0))
            hashes = {name: conf.get(name, "") for name in ("doubts", "figures", "terms")}
            return cls(conf["tariff"], on, conf["run"], decisions=decisions, **hashes)
        except (KeyError, TypeError, ValueError):
            return None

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
        records = state.records.of(self.tariff)
        if self.run_id not in records.by_id:
            return f"{self}: run {self.run_id} is not stored under this tariff any more."
        run = state.schedule(self.tariff)[self.run_id]
        if run.status is Status.APPROVED and run.approval:
            return f"{self}: approved by {run.approval.by}."
        if run.lapse in _ENDINGS:
            return f"{self}: the tariff has ended, since {_ENDINGS[run.lapse]}."
        if not run.status.is_open:
            newest = None if run.lapse else records.newest.get(self.on)
            fate = f"replaced by run {newest}" if newest else "discarded"
            return f"{self}: run {self.run_id} has been {fate}."
        if not state.workspace.settings.schedule.of(*state.records.ids_of(self.tariff)).approval:
            return f"{self}: approval is turned off in heatprice.toml."
        return None

    def decided_since(self, state: State) -> list[Approval | Rejection]:
        """Returns the decisions that its question does not show, oldest first."""
        if self.run_id not in state.records.of(self.tariff).by_id:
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
    settings = state.workspace.settings.schedule.of(*state.records.ids_of(tariff))
    dates = [*records.current, state.end_of(tariff)]  # from its end on, none is in force
    wanted = [on] if on else settings.current(dates, state.today)
    for day, newest in sorted(records.newest.items()):
        approval = records.approved.get(day)
        if not (approval.run_id != newest if approval else day in wanted):
            continue
        draft = Draft.of(state, tariff, newest)
        if records.is_rejected(newest) or draft.settled(state):
            continue
        if not approval or records.load(newest).supersedes(records.load(approval.run_id)):
            yield draft
