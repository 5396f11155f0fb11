"""The worklist: which adjustments need a person, which are late, and which come next.

It is sorted from each tariff's cached readiness. Only an item that is shown loads or computes runs.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from enum import StrEnum
from functools import cached_property, lru_cache

from heatprice.analysis.forecast.forecasts import Forecast, forecast_on
from heatprice.calculation.comparison import Comparison, PriceChange
from heatprice.calculation.english import counted
from heatprice.core.blocks import Span, Text
from heatprice.jobs.deadlines import UNSTORED, Awaited, WorkItem, work_items
from heatprice.ledger.readiness import Readiness, RunState
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.present.next_actions import lack_texts
from heatprice.present.run_status import LabelledRun, badge
from indexfeed.core.errors import InputError

_COMPUTED_AT_MOST = 20
_PRESSING_DAYS = 7


class Topic(StrEnum):
    """A part of the worklist, by the word in its address."""

    APPROVE = "approve"
    LATE = "late"
    NEXT = "next"


class ListedItem(WorkItem):
    """One date of one tariff, with what the worklist shows of it."""

    @cached_property
    def topic(self) -> Topic | None:
        """The part of the worklist in which it belongs, if in any."""
        lacks_values, is_ahead = self.run.state is RunState.WAITING, self.run.on > self.state.today
        if self.corrects or (self.awaited is Awaited.APPROVAL and not lacks_values):
            return Topic.APPROVE
        if self.late or (lacks_values and not (self.run.approved or is_ahead)):
            return Topic.LATE
        return Topic.NEXT if is_ahead else None

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Sorts drafts by how near their date is, and rejected ones last.

        Approved prices that would move count as pressing, however far off their date is.
        """
        days = abs((self.run.on - self.state.today).days)
        return self.is_rejected, not (self.corrects or days <= _PRESSING_DAYS), days

    @property
    def name(self) -> str:
        outline = self.state.outline(self.tariff)
        return outline.name if outline else ""

    @property
    def when(self) -> str:
        days = (self.run.on - self.state.today).days
        span = counted(abs(days), "day")
        return "today" if not days else f"in {span}" if days > 0 else f"{span} ago"

    @property
    def badge(self) -> Span:
        due = self.run
        if self.corrects:
            return Span("approved price would move", "open")
        if self.awaited is Awaited.FINAL_VALUES:
            return Span("final prices late", "bad")
        if self.is_rejected and not due.approved:
            return badge(Status.REJECTED)
        if self.late:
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
        schedule, due = self.state.schedule(self.tariff), self.run
        runs = []
        if due.approved:
            runs.append(LabelledRun.stored(schedule, schedule.records.current[due.on]))
        if due.approved and not self.corrects:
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
        return list(lack_texts(self.run.lacks, self.state))

    def forecast(self, *, ranges: bool = False) -> Forecast | None:
        """Returns the forecast for a coming date that waits. `ranges` take a second or two."""
        if self.run.state is RunState.WAITING and self.run.on > self.state.today:
            with suppress(InputError):  # the run itself will name the cause
                forecast = forecast_on(self.state, self.state.tariff(self.tariff), self.run.on)
                if ranges:
                    forecast.add_ranges()
                return forecast
        return None


class Worklist:
    """The items of some tariffs. Of those that changed since pricing, it computes only a few."""

    def __init__(self, state: State, tariffs: Iterable[str]) -> None:
        self.state = state
        self.items: list[ListedItem] = []
        self._first_approved: dict[str, date] = {}
        """Each tariff's first watched date that is approved."""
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
            items = [ListedItem(**vars(e)) for e in work_items(state, tariff, readiness.runs)]
            if approved := [item.run.on for item in items if item.run.approved]:
                self._first_approved[tariff] = min(approved)
            self.items += [item for item in items if item.topic]
        self.items.sort(key=lambda item: item.run.on)

    @cached_property
    def doubted(self) -> list[Review]:
        """The approved runs that have gained a doubt, which nobody has accepted."""
        if not self._first_approved:
            return []
        from heatprice.warehouse.open_doubts import open_doubts

        dates = {(on, tariff) for _, on, tariff in open_doubts(self.state, self._first_approved)}
        reviews = (
            Review(self.state, tariff, approval.run_id)
            for on, tariff in sorted(dates)
            if (approval := self.state.records.of(tariff).approved.get(on))
        )
        return [review for review in reviews if review.open_doubts]

    def about(self, topic: Topic) -> list[ListedItem]:
        """Returns a topic's items: drafts by how urgent they are, and the others by date.

        A late draft is both to approve and late.
        """
        items = (e for e in self.items if e.topic is topic or (topic is Topic.LATE and e.late))
        return sorted(items, key=lambda item: item.rank) if topic is Topic.APPROVE else list(items)


@lru_cache(maxsize=1)
def whole_worklist(state: State) -> Worklist:
    return Worklist(state, state.workspace.tariffs.files)
