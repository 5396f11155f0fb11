"""What waiting runs lack, grouped by the next action, such as convert, fetch, type or wait.

It asks only the tariffs' readiness, so it computes no run. Only for a wage does it read values.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from heatprice.analysis.series.changes import SeriesChange, TouchedIndex, series_changes
from heatprice.analysis.series.expectations import SURELY_OUT, first_day_out
from heatprice.analysis.series.stops import Stop
from heatprice.calculation.inputs import Lack, Remedy, lacks_by_series
from heatprice.ledger.readiness import DueRun, Readiness, RunState
from heatprice.ledger.state import State
from indexfeed.catalogue.observations import Quality
from indexfeed.catalogue.series import DownloadPage
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Period, german_day
from indexfeed.sources import tvv
from indexfeed.sources.registry import SOURCES, source_of


class ActionKind(StrEnum):
    """The kinds of action, in the order in which they are worth doing."""

    CONVERT = "convert"
    NAME_SERIES = "name series"
    NAME_BASE_YEAR = "name base year"
    ADD_SHEET = "add sheet"
    CONFIRM = "confirm"
    FETCH = "fetch"
    DOWNLOAD = "download"
    IMPORT = "import"
    TYPE = "type"
    WAIT = "wait"


_BY_HAND = (ActionKind.DOWNLOAD, ActionKind.IMPORT, ActionKind.TYPE)
_Users = dict[Lack, dict[date, set[str]]]
"""The tariffs that need each value, by the day on which they do."""


class LackingValues(NamedTuple):
    """The lacking periods of one series and base year that the same dates wait for."""

    lack: Lack
    """What all of them have in common; it has no period."""
    periods: tuple[Period, ...]
    needed_for: dict[date, list[str]]
    """The tariffs that wait, by their runs' dates. For a sheet, by the day of that sheet."""

    def urgency(self, today: date) -> tuple[bool, timedelta]:
        return min(urgency(day, today) for day in self.needed_for)


class NextAction(NamedTuple):
    kind: ActionKind
    source: str | None = None
    """The source to fetch."""
    page: DownloadPage | None = None
    """Where the file is, or the values to type."""
    values: tuple[LackingValues, ...] = ()
    """The values that it brings, those for the next adjustment first."""
    pay_table: date | None = None
    """The first day of the pay table to confirm."""
    to_convert: tuple[TouchedIndex, ...] = ()
    """The indices whose series has stopped."""

    @property
    def series(self) -> list[str]:
        return list(dict.fromkeys(values.lack.series for values in self.values))


@dataclass
class Agenda:
    """The tariffs that wait, by their runs' dates, and what to do about them."""

    coming: dict[date, list[str]] = field(default_factory=dict)
    in_force: dict[date, list[str]] = field(default_factory=dict)
    earlier: dict[date, list[str]] = field(default_factory=dict)
    provisional: dict[date, list[str]] = field(default_factory=dict)
    """The runs that have begun with provisional prices, however long ago."""
    actions: list[NextAction] = field(default_factory=list)
    to_enable: list[str] = field(default_factory=list)
    """The sources that could fetch some of what is to be brought by hand."""

    @property
    def has_values_to_bring(self) -> bool:
        return any(action.kind in (ActionKind.FETCH, *_BY_HAND) for action in self.actions)


def agenda_of(state: State, tariffs: Mapping[str, Readiness], *, past: bool = False) -> Agenda:
    """Returns what to do for the coming runs and those in force; with `past`, for earlier too."""
    agenda, today = Agenda(), state.today
    alike: dict[tuple[date, str], tuple[DueRun, list[str]]] = {}  # most tariffs lack the same
    for tariff, readiness in tariffs.items():
        since = max((run.on for run in readiness.runs if run.on <= today), default=today)
        waiting = [run for run in readiness.runs if run.state is RunState.WAITING]
        if waiting and (outline := state.outline(tariff)) and outline.end <= today:
            since = date.max  # it has ended, so all its runs are past
        for run in waiting:
            begun = agenda.in_force if run.on == since else agenda.earlier
            (agenda.coming if run.on > today else begun).setdefault(run.on, []).append(tariff)
            if past or run.on >= since:
                alike.setdefault((run.on, run.packed_lacks), (run, []))[1].append(tariff)
        for run in (run for run in readiness.runs if run.is_provisional and run.on <= today):
            agenda.provisional.setdefault(run.on, []).append(tariff)
            alike.setdefault((run.on, run.packed_lacks), (run, []))[1].append(tariff)
    users: _Users = defaultdict(lambda: defaultdict(set))
    for run, names in alike.values():
        for lack in run.lacks:
            if lack.remedy is Remedy.ADD_SHEET:
                for name in names:
                    users[lack][_sheet_day(state, name, lack.series, run.on)].add(name)
            else:
                users[lack][run.on].update(names)
    grouped: dict[NextAction, list[Lack]] = {}
    changes = {change.series: change for change in series_changes(state, tariffs)} if alike else {}
    for lack, by_day in users.items():
        action = _conversion(lack, changes.get(lack.series), by_day.values())
        grouped.setdefault(action or action_for(lack, state), []).append(lack)
    actions = (key._replace(values=_values(lacks, users, today)) for key, lacks in grouped.items())
    agenda.actions = sorted(actions, key=lambda action: _rank(action, today))
    by_hand = (name for step in agenda.actions if step.kind in _BY_HAND for name in step.series)
    sources = {source_of(series, state.workspace.catalogue) for series in by_hand}
    enabled = state.workspace.settings.enabled_sources
    agenda.to_enable = [name for name in SOURCES if name in sources and name not in enabled]
    return agenda


def _conversion(
    lack: Lack, change: SeriesChange | None, waiting: Iterable[set[str]]
) -> NextAction | None:
    """Returns the action for a value that will not come, since its series has stopped."""
    if not (change and isinstance(change.event, Stop) and lack.period):
        return None
    if lack.period > change.event.last and set[str]().union(*waiting).issubset(change.tariffs):
        return NextAction(ActionKind.CONVERT, to_convert=tuple(change.touched))
    return None


def _sheet_day(state: State, tariff: str, price: str, on: date) -> date:
    """Returns the day of the adjustment whose sheet gives a run's price."""
    version = state.tariff(tariff).version_on(on)
    adjustment = version.adjustment(price, on) if price in version.calendars else None
    return adjustment or on


def action_for(lack: Lack, state: State) -> NextAction:
    """Returns the action that brings a lacking value, with its `values` still empty."""
    if lack.remedy is Remedy.ADD_SHEET:
        return NextAction(ActionKind.ADD_SHEET)
    if lack.remedy is Remedy.NAME_BASE_YEAR:
        return NextAction(ActionKind.NAME_BASE_YEAR)
    if lack.period is None:
        return NextAction(ActionKind.NAME_SERIES)
    workspace, today = state.workspace, state.today
    entry = workspace.catalogue[lack.series]
    out = first_day_out(entry, lack.period)
    if out and out > today:
        return NextAction(ActionKind.WAIT)
    if lack.series in tvv.SERIES and (start := _unconfirmed_table(lack.series, lack.period, state)):
        return NextAction(ActionKind.CONFIRM, pay_table=start)
    by_hand = ActionKind.IMPORT if entry.daily else ActionKind.TYPE
    years = (*(entry.base_years or ()), *lack.figures)
    if lack.remedy is Remedy.LINK and lack.base_year != max(years):
        return NextAction(by_hand)  # publishers serve today's base year alone
    series = parent_of(lack.series)
    page, source = entry.download, source_of(series, workspace.catalogue)
    if source in workspace.settings.enabled_sources and series not in state.failed_fetches:
        fetched = german_day(at) if (at := state.fetched_at.get(series)) else date.min
        passed_over = out and fetched > out + SURELY_OUT
        if fetched < today - timedelta(days=1) and not passed_over:
            return NextAction(ActionKind.FETCH, source)
        if out and not passed_over:  # the publisher is late
            return NextAction(ActionKind.WAIT)
        return NextAction(by_hand, page=page if page and page.typed else None)
    if page is None and source in SOURCES:
        return NextAction(ActionKind.FETCH, source)
    return NextAction(ActionKind.DOWNLOAD if page and not page.typed else by_hand, page=page)


def _unconfirmed_table(series: str, period: Period, state: State) -> date | None:
    """Returns the first day of the last pay table before a period, if nobody has confirmed it."""
    steps = state.history.values(series, None)
    last = max((step for step in steps if step.start <= period.start), default=None)
    return last.start if last and steps[last].quality is Quality.PROVISIONAL else None


def urgency(day: date, today: date) -> tuple[bool, timedelta]:
    """Sorts the coming dates first, and then those that have begun, from the latest back."""
    return day <= today, abs(day - today)


def _values(lacks: Iterable[Lack], users: _Users, today: date) -> tuple[LackingValues, ...]:
    rows = []
    for lack, periods in lacks_by_series(lacks).items():
        if lack.remedy is Remedy.ADD_SHEET:  # each day has a sheet of its own
            for day, names in sorted(users[lack].items()):
                rows.append(LackingValues(lack, (), {day: sorted(names)}))
            continue
        by_days: dict[frozenset[date], list[Lack]] = {}
        for each in [lack._replace(period=period) for period in periods] or [lack]:
            by_days.setdefault(frozenset(users[each]), []).append(each)
        for days, alike in by_days.items():
            tariffs = {day: sorted({t for e in alike for t in users[e][day]}) for day in days}
            rows.append(LackingValues(lack, tuple(e.period for e in alike if e.period), tariffs))
    return tuple(sorted(rows, key=lambda row: row.urgency(today)))


def _rank(action: NextAction, today: date) -> tuple[object, ...]:
    kind, first = list(ActionKind).index(action.kind), action.values[0]
    return kind, first.urgency(today), -len(action.series), first.lack.series
