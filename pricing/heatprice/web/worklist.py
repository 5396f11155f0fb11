"""The worklist: which adjustments need a person, which are late, and which come next.

It is sorted from each tariff's cached readiness. Only an item that is shown loads or computes runs.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property, lru_cache

from heatprice.analysis.forecast.forecasts import Forecast, forecast_on
from heatprice.calculation.comparison import Comparison, PriceChange
from heatprice.calculation.english import counted
from heatprice.core.blocks import Span, Text
from heatprice.jobs.scheduling.deadlines import Awaited, Wait, waits_among
from heatprice.ledger.readiness import DueRun, Readiness, RunState
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.present.next_actions import lack_texts
from heatprice.present.run_status import UNSTORED, LabelledRun, badge, due_status
from indexfeed.core.errors import InputError

_COMPUTED_AT_MOST = 20
_PRESSING_DAYS = 7


class Topic(StrEnum):
    """A part of the worklist, by the word in its address."""

    APPROVE = "approve"
    LATE = "late"
    NEXT = "next"


def _topic(due: DueRun, wait: Wait | None, *, needs_approval: bool, today: date) -> Topic | None:
    """Returns the part of the worklist in which a date belongs, if in any."""
    if due.moves:
        return Topic.APPROVE
    if wait and wait.awaited is Awaited.FINAL_VALUES:
        return Topic.LATE
    if not due.approved:
        if due.state is not RunState.WAITING and needs_approval:
            return Topic.APPROVE
        if due.state is RunState.WAITING and (due.on <= today or (wait and wait.late)):
            return Topic.LATE
    return Topic.NEXT if due.on > today else None


@dataclass(frozen=True)
class WorkItem:
    """One date of one tariff on the worklist."""

    state: State
    tariff: str
    due: DueRun
    topic: Topic
    wait: Wait | None

    @property
    def is_late(self) -> bool:
        return bool(self.wait and self.wait.late)

    @cached_property
    def is_rejected(self) -> bool:
        return due_status(self.state, self.tariff, self.due) is Status.REJECTED

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Sorts drafts by how near their date is, and rejected ones last.

        Approved prices that would move count as pressing, however far off their date is.
        """
        days = abs((self.due.on - self.state.today).days)
        return self.is_rejected, not (self.due.moves or days <= _PRESSING_DAYS), days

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
        if self.wait and self.wait.awaited is Awaited.FINAL_VALUES:
            return Span("final prices late", "bad")
        if self.is_rejected and not due.approved:
            return badge(Status.REJECTED)
        if self.is_late:
            return Span("late", "bad")
        if due.approved:
            return badge(Status.APPROVED)
        if due.state is RunState.WAITING:
            return Span("waiting", "quiet")
        if due.state is RunState.READY:
            return Span("ready to be stored", "open")
        return Span("to approve" if self.topic is Topic.APPROVE else "priced", "open")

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
    def draft(self) -> Review | None:
        """The stored draft that waits for a decision."""
        if self.topic is Topic.APPROVE and self.runs and self.runs[-1].path:
            return Review(self.state, self.tariff, self.runs[-1].run.id)
        return None

    @cached_property
    def moved_contracts(self) -> list[PriceChange]:
        """The contracts' prices in which its two runs differ."""
        changes = Comparison(*(run for run, _ in self.runs)).prices if self.runs[1:] else ()
        return [change for change in changes if change.contract and change.moved]

    @cached_property
    def lacks(self) -> list[Text]:
        return list(lack_texts(self.due.lacks, self.state))

    def forecast(self, *, ranges: bool = False) -> Forecast | None:
        """Returns the forecast for a coming date that waits. `ranges` take a second or two."""
        if self.due.state is RunState.WAITING and self.due.on > self.state.today:
            with suppress(InputError):  # the run itself will name the cause
                forecast = forecast_on(self.state, self.state.tariff(self.tariff), self.due.on)
                if ranges:
                    forecast.add_ranges()
                return forecast
        return None


class Worklist:
    """The items of some tariffs. Of those that changed since pricing, it computes only a few."""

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
        self.items.sort(key=lambda item: item.due.on)

    def about(self, topic: Topic) -> list[WorkItem]:
        """Returns a topic's items: drafts by how urgent they are, and the others by date.

        A late draft is both to approve and late.
        """
        items = (e for e in self.items if e.topic is topic or (topic is Topic.LATE and e.is_late))
        return sorted(items, key=lambda item: item.rank) if topic is Topic.APPROVE else list(items)


@lru_cache(maxsize=1)
def whole_worklist(state: State) -> Worklist:
    return Worklist(state, state.workspace.tariffs.files)


def _items(state: State, tariff: str, readiness: Readiness) -> Iterator[WorkItem]:
    settings, today = state.workspace.settings.schedule.of(tariff), state.today
    watched = settings.current([*readiness.dates(*RunState), state.end_of(tariff)], today)
    waits = {wait.run.on: wait for wait in waits_among(state, tariff, readiness.runs)}
    for run in readiness.runs:
        # A correction that was rejected leaves the approved prices, and nothing to decide.
        is_turned_down = run.moves and due_status(state, tariff, run) is Status.REJECTED
        due = run._replace(moves=False) if is_turned_down else run
        wait = waits.get(due.on)
        is_watched = wait or due.moves or (due.on in watched and not due.error)
        topic = _topic(due, wait, needs_approval=settings.approval, today=today)
        if is_watched and topic:
            yield WorkItem(state, tariff, due, topic, wait)
