"""The worklist: which adjustments need a person, which are late, and which come next.

It is sorted from each tariff's cached readiness. Only an item that is shown loads or computes runs.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property, lru_cache

from heatprice.analysis.forecast.forecaster import Forecaster
from heatprice.analysis.forecast.forecasts import Forecast
from heatprice.calculation.english import counted
from heatprice.core.blocks import Span, Text
from heatprice.jobs.scheduling.deadlines import current, wait_of
from heatprice.ledger.readiness import DueRun, Readiness, RunState
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.present.due_runs import UNSTORED, LabelledRun, due_status
from heatprice.present.next_actions import lack_texts
from heatprice.present.run_status import badge
from heatprice.settings.schedule import ScheduleSettings
from indexfeed.core.errors import InputError

_COMPUTED_AT_MOST = 20


class Topic(StrEnum):
    """The values are parts of addresses."""

    APPROVE = "approve"
    LATE = "late"
    NEXT = "next"


def topic_of(tariff: str, due: DueRun, schedule: ScheduleSettings, today: date) -> Topic | None:
    """For a date that is watched, or whose approved prices would move."""
    if due.moves:
        return Topic.APPROVE
    if due.is_provisional and wait_of(tariff, due, schedule, today).late:
        return Topic.LATE
    if not due.approved:
        if due.state is not RunState.WAITING and schedule.approval:
            return Topic.APPROVE
        if due.state is RunState.WAITING and (
            due.on <= today or wait_of(tariff, due, schedule, today).late
        ):
            return Topic.LATE
    return Topic.NEXT if due.on > today else None


@dataclass(frozen=True)
class WorkItem:
    state: State
    tariff: str
    due: DueRun
    topic: Topic
    schedule: ScheduleSettings

    @property
    def name(self) -> str:
        outline = self.state.outline(self.tariff)
        return outline.name if outline else ""

    @property
    def when(self) -> str:
        days = (self.due.on - self.state.today).days
        span = counted(abs(days), "day")
        return "today" if not days else f"in {span}" if days > 0 else f"{span} ago"

    @property
    def badge(self) -> Span:
        due = self.due
        if due.moves:
            return Span("approved price would move", "open")
        if due.is_provisional and self.topic is Topic.LATE:
            return Span("final prices late", "bad")
        if due.approved:
            return badge(Status.APPROVED)
        if due.state is RunState.WAITING:
            late = wait_of(self.tariff, due, self.schedule, self.state.today).late
            return Span("late", "bad") if late else Span("waiting", "quiet")
        if due.state is RunState.READY:
            return Span("ready to be stored", "open")
        if due_status(self.state, self.tariff, due) is Status.REJECTED:
            return badge(Status.REJECTED)
        return Span("to approve" if self.topic is Topic.APPROVE else "priced", "open")

    @property
    def deadline(self) -> date | None:
        return wait_of(self.tariff, self.due, self.schedule, self.state.today).deadline

    @cached_property
    def runs(self) -> list[LabelledRun]:
        """The approved run, and the one that is not approved, where there are such."""
        schedule, due = self.state.schedule(self.tariff), self.due
        runs = []
        if due.approved:
            runs.append(LabelledRun.stored(schedule, schedule.records.current[due.on]))
        if due.approved and not due.moves:
            return runs
        if due.state is RunState.READY:
            runs.append(LabelledRun(self.state.run(self.tariff, due.on), UNSTORED))
        elif newest := schedule.records.newest.get(due.on):
            runs.append(LabelledRun.stored(schedule, newest))
        return runs

    @cached_property
    def lacks(self) -> list[Text]:
        return list(lack_texts(self.due.lacks, self.state))

    def forecast(self, *, ranges: bool = False) -> Forecast | None:
        """`ranges` take a second or two."""
        if self.due.state is RunState.WAITING and self.due.on > self.state.today:
            with suppress(InputError):  # the run itself will name the cause
                tariff = self.state.tariff(self.tariff)
                return Forecaster(self.state).on(tariff, self.due.on, ranges=ranges)
        return None


class Worklist:
    """Of the tariffs that have changed since they were priced, it computes only the first few."""

    def __init__(self, state: State, tariffs: Iterable[str]) -> None:
        self.items: list[WorkItem] = []
        self.readiness: dict[str, Readiness] = {}
        self.errors: dict[str, str] = {}
        self.unpriced: list[str] = []
        """The tariffs that were left out."""
        computed = 0
        for tariff in tariffs:
            readiness = state.known_readiness(tariff)
            if readiness is None and state.outline(tariff):
                computed += 1
                if computed > _COMPUTED_AT_MOST:
                    self.unpriced.append(tariff)
                    continue
            readiness = self.readiness[tariff] = readiness or state.readiness(tariff)
            if error := readiness.error:
                self.errors[tariff] = error
            self.items += _items(state, tariff, readiness)
        self.items.sort(key=lambda each: each.due.on)

    def about(self, topic: Topic) -> list[WorkItem]:
        """By date, but an approved price that would move comes before every draft."""
        own = (each for each in self.items if each.topic is topic)
        return sorted(own, key=lambda each: not each.due.moves)


@lru_cache(maxsize=1)
def whole_worklist(state: State) -> Worklist:
    return Worklist(state, state.workspace.tariffs.files)


def _items(state: State, tariff: str, readiness: Readiness) -> Iterator[WorkItem]:
    schedule = state.workspace.settings.schedule.of(tariff)
    watched = current([*readiness.dates(*RunState), state.end_of(tariff)], schedule, state.today)
    for found in readiness.runs:
        # A correction that was rejected leaves the approved prices, and nothing to decide.
        is_turned_down = found.moves and due_status(state, tariff, found) is Status.REJECTED
        due = found._replace(moves=False) if is_turned_down else found
        counts = due.moves or (due.on in watched and not due.error)
        topic = topic_of(tariff, due, schedule, state.today)
        if topic and (counts or (due.is_provisional and topic is Topic.LATE)):
            yield WorkItem(state, tariff, due, topic, schedule)
