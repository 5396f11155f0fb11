"""Says what each date waits for and when it is late, for the alerts, the page and `status`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import StrEnum
from functools import cached_property
from typing import Final, Literal

from heatprice.analysis.series.expectations import SURELY_OUT
from heatprice.calculation.english import describe_lacks
from heatprice.ledger.due import Scope
from heatprice.ledger.readiness import DueRun, RunState
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.settings.schedule import ScheduleSettings
from indexfeed.core.periods import ONE_DAY, add_months, german_day

UNSTORED: Final = "unstored"
DueStatus = Status | Literal["unstored"]
"""A status of the schedule, or that of a complete run which the schedule does not know yet."""
_SETTLING_IN = timedelta(days=7)
"""The time to approve prices that had begun before their tariff's first run was stored."""


class Awaited(StrEnum):
    """What a date waits for."""

    VALUES = "values"
    APPROVAL = "approval"
    FINAL_VALUES = "final values"


@dataclass(frozen=True)
class WorkItem:
    """A date that somebody watches, with what it still waits for."""

    state: State = field(compare=False, repr=False)
    tariff: str
    run: DueRun
    awaited: Awaited | None

    @cached_property
    def deadline(self) -> date | None:
        """The first day on which it is late; None where no deadline is watched."""
        settings, run, today = settings_of(self.state, self.tariff), self.run, self.state.today
        if not (self.awaited and settings.deadlines):
            return None
        if self.awaited is Awaited.FINAL_VALUES:
            last = max((lack.period.last_day for lack in run.lacks if lack.period), default=run.on)
            return min(last, run.arrears_until or add_months(run.on, 1) - ONE_DAY) + SURELY_OUT
        deadline = run.on - timedelta(settings.deadline_days)
        if run.arrears_until and not run.is_provisional:
            deadline = run.arrears_until + SURELY_OUT
        if self.awaited is Awaited.APPROVAL and run.on <= today:
            heads = self.state.records.of(self.tariff).heads
            known_since = german_day(heads[0].computed_at) if heads else today
            if run.on <= known_since:
                return max(deadline, known_since + _SETTLING_IN)
        return deadline

    @property
    def late(self) -> bool:
        return bool(self.deadline and self.deadline <= self.state.today)

    @cached_property
    def is_rejected(self) -> bool:
        return due_status(self.state, self.tariff, self.run) is Status.REJECTED

    @property
    def corrects(self) -> bool:
        """Whether it would move approved prices. A rejection leaves those, and nothing to do."""
        return self.run.moves and not self.is_rejected

    def __str__(self) -> str:
        lacks = "; ".join(describe_lacks(self.run.lacks))
        subject = f"{self.tariff}, {self.run.on}"
        if self.awaited is Awaited.APPROVAL:
            lacks = f"the approval (`heatprice approve {self.tariff} --on {self.run.on}`)"
        elif self.awaited is Awaited.FINAL_VALUES:
            subject += ", final prices"
        if self.late:
            return f"{subject}: the deadline, {self.deadline}, has passed. Still lacking: {lacks}."
        until = f"The deadline is {self.deadline}." if self.deadline else "No deadline is watched."
        return f"{subject}: waiting for {lacks}. {until}"


def settings_of(state: State, tariff: str) -> ScheduleSettings:
    """Returns `[schedule]` as it holds for a tariff, which it may name by a former id."""
    return state.workspace.settings.schedule.of(*state.records.ids_of(tariff))


def watched(state: State, tariff: str, dates: Iterable[date]) -> list[date]:
    """Returns those of a tariff's dates that are in force, ahead, or still being retried."""
    # From its end on, none is in force.
    return settings_of(state, tariff).current([*dates, state.end_of(tariff)], state.today)


def work_items(state: State, tariff: str, runs: Sequence[DueRun]) -> Iterator[WorkItem]:
    """Yields the watched dates, and others whose prices would move or whose final ones are late.

    It parses no tariff.
    """
    days = watched(state, tariff, (run.on for run in runs))
    for run in runs:
        is_watched, awaited = run.on in days and not run.error, None
        if run.is_provisional and WorkItem(state, tariff, run, Awaited.FINAL_VALUES).late:
            awaited = Awaited.FINAL_VALUES
        elif is_watched and not run.approved:
            if run.state is RunState.WAITING and run.on not in state.records.of(tariff).current:
                awaited = Awaited.VALUES
            elif settings_of(state, tariff).approval:  # also after a rejection
                awaited = Awaited.APPROVAL
        if is_watched or awaited or run.moves:
            yield WorkItem(state, tariff, run, awaited)


def waits(state: State, tariff: str, on: date | None) -> list[WorkItem]:
    """Returns a tariff's dates (or `on`) that wait for values or for an approval."""
    readiness = state.assess(tariff, Scope(on)).readiness if on else state.readiness(tariff)
    return [item for item in work_items(state, tariff, readiness.runs) if item.awaited]


def due_status(state: State, tariff: str, due: DueRun) -> DueStatus:
    """Returns a due run's status without parsing its tariff, as a list of hundreds needs it."""
    if due.state is RunState.WAITING:
        return Status.WAITING
    if due.approved and not due.differs:
        return Status.APPROVED
    if due.state is RunState.READY:
        return UNSTORED
    records = state.records.of(tariff)
    is_rejected = records.rejections and records.is_rejected(records.newest[due.on])
    return Status.REJECTED if is_rejected else Status.DRAFT
