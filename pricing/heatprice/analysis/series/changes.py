"""The series that have stopped or have a new base year, with the tariffs that must be converted.

Which tariffs those are follows from their outlines. One is parsed only for its date.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple

from heatprice.analysis.series.stops import Stop, deliveries_of, stops_of
from heatprice.calculation.doubts import Doubt, DoubtKind
from heatprice.ledger.fingerprints import IndexOutline
from heatprice.ledger.state import State
from heatprice.tariffs.index_months import windows_of

_LOOK_AHEAD = timedelta(days=5 * 366)


class NewBase(NamedTuple):
    year: int
    is_confirmed: bool
    """Whether the catalogue or a publisher's file has it, so that it is no slip."""


@dataclass(frozen=True)
class TouchedIndex:
    """An index of a tariff that does not yet say how it meets a change."""

    state: State
    tariff: str
    index: IndexOutline
    covered_until: date
    """The last day of the values that need no conversion."""

    @cached_property
    def first_date(self) -> date | None:
        """The first date without an approval that takes later values; None if there is none."""
        tariff, index = self.state.tariff(self.tariff), self.index
        approved = self.state.records.of(self.tariff).approved
        for day in tariff.run_dates_until(self.state.today + _LOOK_AHEAD):
            version = tariff.version_on(day)
            clause = version.clauses.index.get(index.name)
            if clause and clause.series == index.series and day not in approved:
                windows = (w for p in version.clauses.price for w in windows_of(version, p, day))
                ends = (window.months[-1] for window in windows if window.subject == index.name)
                if any(month > self.covered_until for month in ends):
                    return day
        return None


class SeriesChange(NamedTuple):
    series: str
    event: Stop | NewBase
    touched: Sequence[TouchedIndex]

    @property
    def tariffs(self) -> list[str]:
        return list(dict.fromkeys(each.tariff for each in self.touched))


def series_changes(state: State, tariffs: Collection[str] | None = None) -> list[SeriesChange]:
    """Returns the changes that touch any tariff, or any of `tariffs`; the stops first."""
    changes = []
    for change in _changes(state):
        own = (each for each in change.touched if tariffs is None or each.tariff in tariffs)
        if touched := [each for each in own if _lasts(each)]:
            changes.append(change._replace(touched=touched))
    return changes


@lru_cache(maxsize=1)
def _changes(state: State) -> list[SeriesChange]:
    uses: dict[str, list[tuple[str, IndexOutline]]] = {}
    for tariff in state.workspace.tariffs.files:
        outline = state.outline(tariff)
        if outline and outline.end > state.today and tariff not in state.records.successors:
            for index in outline.indices:
                uses.setdefault(index.series, []).append((tariff, index))
    stops, changes = dict(stops_of(state)), []
    for series, stop in stops.items():
        left = ((tariff, index) for tariff, index in uses.get(series, ()) if not index.stand_in)
        end = stop.last.last_day
        changes.append(SeriesChange(series, stop, [TouchedIndex(state, *use, end) for use in left]))
    for series in sorted(uses.keys() - stops.keys()):
        # Most often no index is behind, and then no value needs to be read.
        rows = deliveries_of(state).by_series.get(series, ())
        newest = max((row["base_year"] or 0 for row in rows), default=0)
        if behind := [use for use in uses[series] if (use[1].base_year or newest) < newest]:
            changes += _new_base(state, series, behind)
    return changes


def _new_base(
    state: State, series: str, uses: Sequence[tuple[str, IndexOutline]]
) -> Iterator[SeriesChange]:
    """Yields a series' newest stored base year, with the indices that are on an older one."""
    history = state.history
    if not (stored := [*filter(None, history.base_years(series))]):
        return
    *older, year = stored
    known = [*older, *(state.workspace.catalogue[series].base_years or ())]
    touched = []
    for tariff, index in uses:
        if (own := index.base_year) and own < year:
            before = max(each for each in (own, *known) if each < year)
            default_way = Doubt(DoubtKind.REBASING, index.name, (series, before, year))
            if not state.records.of(tariff).acceptance_of(default_way):
                ends = (max(history.values(series, y)).last_day for y in older if y >= own)
                touched.append(TouchedIndex(state, tariff, index, max(ends, default=date.min)))
    is_confirmed = (series, year) not in state.index_data.unconfirmed_bases
    yield SeriesChange(series, NewBase(year, is_confirmed), touched)


def _lasts(touched: TouchedIndex) -> bool:
    """Tells whether a tariff goes on until the change reaches it."""
    return touched.state.end_of(touched.tariff) == date.max or touched.first_date is not None
