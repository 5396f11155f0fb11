"""Decides which drafts a person is asked about, and when a question is settled."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from heatprice.jobs.scheduling.plan import plain
from heatprice.ledger.readiness import RunState
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.schedule import Lapse, Status
from heatprice.ledger.state import State
from indexfeed.core.hashing import digest_of

_ENDINGS = {Lapse.REMOVED: "its file was removed", Lapse.ENDED: "valid_until is earlier"}


@dataclass(frozen=True)
class Draft:
    """The run that one of Airflow's questions is about."""

    tariff: str
    on: date
    run_id: str
    doubts: str = ""
    """A hash of its doubts, if it has any. Airflow cannot change a question that it has put."""

    @classmethod
    def of(cls, state: State, tariff: str, run_id: str) -> "Draft":
        schedule = state.schedule(tariff)
        run = schedule.records.load(run_id)
        keys = [doubt.key for doubt in schedule.doubts(run)]
        return cls(tariff, run.on, run_id, digest_of(keys)[:8] if keys else "")

    def __str__(self) -> str:
        return f"{self.tariff}, {self.on}"

    def key(self, records: TariffRecords) -> str:
        """Returns the id of its question. A draft that comes back gets a new one."""
        turns = records.ids_on(self.on).count(self.run_id)
        parts = plain(self.tariff), self.on, self.run_id, turns > 1 and turns, self.doubts
        return "_".join(map(str, filter(None, parts)))

    @property
    def conf(self) -> dict[str, str]:
        """The parameters of its run of the approval DAG."""
        return {
            "tariff": self.tariff,
            "on": str(self.on),
            "run": self.run_id,
            "doubts": self.doubts,
        }

    @classmethod
    def from_conf(cls, conf: Any) -> "Draft | None":
        try:
            on = date.fromisoformat(conf["on"])
            return cls(conf["tariff"], on, conf["run"], conf.get("doubts", ""))
        except (KeyError, TypeError, ValueError):
            return None

    def label(self, state: State) -> str:
        """Returns its row in Airflow's list of questions."""
        records = state.records.of(self.tariff)
        names = " and ".join(approval.by for approval in records.approvals_of(self.run_id))
        approved = "approved" if records.approval_of(self.run_id) else "approved so far"
        return f"{self}: {approved} by {names}" if names else str(self)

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
        if self.has_other_doubts(state):
            return f"{self}: its doubts have changed, so the question is put anew."
        if not state.workspace.settings.schedule.of(*state.records.ids_of(self.tariff)).approval:
            return f"{self}: approval is turned off in heatprice.toml."
        return None

    def has_other_doubts(self, state: State) -> bool:
        """Returns whether its question no longer shows the doubts that the draft has."""
        if self.run_id not in state.records.of(self.tariff).by_id:
            return False
        is_readable = state.schedule(self.tariff).tariff is not None
        return is_readable and self != Draft.of(state, self.tariff, self.run_id)

    def rejected(self, state: State) -> str | None:
        """Returns who has rejected it, unless somebody has approved it since."""
        records = state.records.of(self.tariff)
        if not records.is_rejected(self.run_id):
            return None
        return f"{self}: rejected by {records.rejections_of(self.run_id)[-1].by}."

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
        if draft.rejected(state) or draft.settled(state):
            continue
        if not approval or records.load(newest).supersedes(records.load(approval.run_id)):
            yield draft
