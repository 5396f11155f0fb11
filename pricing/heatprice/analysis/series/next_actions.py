"""What waiting runs lack, grouped by the next action: fetch, download, import, type or wait.

It asks only the tariffs' readiness, so it computes no run and reads no value.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from heatprice.analysis.series.expectations import SURELY_OUT, first_day_out
from heatprice.calculation.inputs import Lack, Remedy, lacks_by_series
from heatprice.ledger.readiness import DueRun, Readiness, RunState
from heatprice.ledger.state import State
from indexfeed.catalogue.series import DownloadPage
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Period, german_day
from indexfeed.sources.registry import SOURCES, source_of


class ActionKind(StrEnum):
    """In the order in which they are worth doing."""

    NAME_SERIES = "name series"
    ADD_SHEET = "add sheet"
    FETCH = "fetch"
    DOWNLOAD = "download"
    IMPORT = "import"
    TYPE = "type"
    WAIT = "wait"


_BY_HAND = (ActionKind.DOWNLOAD, ActionKind.IMPORT, ActionKind.TYPE)


class LackingValues(NamedTuple):
    """Of one series and base year."""

    lack: Lack
    """Without a period."""
    periods: tuple[Period, ...]
    tariffs: tuple[str, ...]
    needed_on: date
    """The first coming run that needs one of them; if none does, the latest that has begun.

    For a sheet, the day of that sheet.
    """


class NextAction(NamedTuple):
    kind: ActionKind
    source: str | None = None
    """The one to fetch."""
    page: DownloadPage | None = None
    """Where the file is, or the values to type."""
    values: tuple[LackingValues, ...] = ()
    """Those for the next adjustment first."""

    @property
    def series(self) -> list[str]:
        return list(dict.fromkeys(each.lack.series for each in self.values))


@dataclass
class Agenda:
    """The first four give the tariffs that wait, by the run's date."""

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
    """The actions are for the coming runs and those in force; with `past`, for the earlier too."""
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
        for run in (each for each in readiness.runs if each.is_provisional and each.on <= today):
            agenda.provisional.setdefault(run.on, []).append(tariff)
            alike.setdefault((run.on, run.packed_lacks), (run, []))[1].append(tariff)
    users: dict[Lack, list[tuple[date, list[str]]]] = {}
    for run, own in alike.values():
        for lack in run.lacks:
            needs = [(run.on, own)]
            if lack.remedy is Remedy.ADD_SHEET:
                needs = [(_sheet_day(state, each, lack.series, run.on), [each]) for each in own]
            users.setdefault(lack, []).extend(needs)
    grouped: dict[NextAction, list[Lack]] = {}
    for lack in users:
        grouped.setdefault(action_for(lack, state), []).append(lack)
    actions = (each._replace(values=_values(own, users, today)) for each, own in grouped.items())
    agenda.actions = sorted(actions, key=lambda action: _rank(action, today))
    by_hand = (each for each in grouped if each.kind in _BY_HAND)
    series = {lack.series for action in by_hand for lack in grouped[action]}
    sources = {source_of(each, state.workspace.catalogue) for each in series}
    enabled = state.workspace.settings.enabled_sources
    agenda.to_enable = [name for name in SOURCES if name in sources and name not in enabled]
    return agenda


def _sheet_day(state: State, tariff: str, price: str, on: date) -> date:
    """The adjustment whose sheet gives the price of the run."""
    version = state.tariff(tariff).version_on(on)
    return (price in version.calendars and version.adjustment(price, on)) or on


def action_for(lack: Lack, state: State) -> NextAction:
    """Without `values`."""
    if lack.remedy is Remedy.ADD_SHEET:
        return NextAction(ActionKind.ADD_SHEET)
    if lack.period is None:
        return NextAction(ActionKind.NAME_SERIES)
    workspace, today = state.workspace, state.today
    entry = workspace.catalogue[lack.series]
    out = first_day_out(entry, lack.period)
    if out and out > today:
        return NextAction(ActionKind.WAIT)
    by_hand = ActionKind.IMPORT if entry.daily else ActionKind.TYPE
    if lack.remedy is Remedy.LINK and lack.base_year != max(entry.base_years or lack.figures):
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


def urgency(day: date, today: date) -> tuple[bool, timedelta]:
    """Sorts the coming dates first, and then those that have begun, from the latest back."""
    return day <= today, abs(day - today)


def _values(
    lacks: Iterable[Lack], users: Mapping[Lack, list[tuple[date, list[str]]]], today: date
) -> tuple[LackingValues, ...]:
    found = []
    for lack, periods in lacks_by_series(lacks).items():
        each_period = [lack._replace(period=period) for period in periods] or [lack]
        runs = [run for each in each_period for run in users[each]]
        if lack.remedy is Remedy.ADD_SHEET:  # each day has a sheet of its own
            for day in sorted({on for on, _ in runs}):
                waiting = {tariff for on, own in runs if on == day for tariff in own}
                found.append(LackingValues(lack, (), tuple(sorted(waiting)), day))
            continue
        tariffs = sorted(set[str]().union(*{id(own): own for _, own in runs}.values()))
        first = min({on for on, _ in runs}, key=lambda day: urgency(day, today))
        found.append(LackingValues(lack, tuple(periods), tuple(tariffs), first))
    return tuple(sorted(found, key=lambda each: urgency(each.needed_on, today)))


def _rank(action: NextAction, today: date) -> tuple[object, ...]:
    kind, first = list(ActionKind).index(action.kind), action.values[0]
    return kind, urgency(first.needed_on, today), -len(action.values), first.lack.series
