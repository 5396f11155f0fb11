"""The last published value of a series, stood in for the rest of a window."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from heatprice.analysis.forecast.assumptions import Assumption
from heatprice.calculation.daily import last_weekday
from heatprice.calculation.filling import IndexData
from heatprice.calculation.run import Run
from heatprice.tariffs.index_months import IndexMonths, windows_of
from indexfeed.catalogue.observations import History, Observation
from indexfeed.core.futures import DeliveryPeriod, delivery_of, parent_of, product_id
from indexfeed.core.periods import ONE_DAY, Frequency, Period, add_months, months_between

MAX_HELD_MONTHS = 24
"""A value that is older says too little about the window."""


class Edge(NamedTuple):
    """Where a series' published values end."""

    last: tuple[Observation, ...]
    """The last period on each base year that has it, the newest base first."""
    known_until: date
    daily: bool = False

    def ends_before(self, month: date) -> bool:
        """Tells whether the month, or for a daily series a weekday of it, is not published."""
        return self.known_until < (last_weekday(month) if self.daily else month)


class WindowShare(NamedTuple):
    """How many of a window's months are published, and what stands in for the others."""

    subject: str
    """The index."""
    series: str
    months: tuple[date, ...]
    known: int
    last: Observation | None = None
    taken_as: Decimal | None = None
    overdue: bool = False
    """Whether some of the other months should have been published by now."""


class Projection:
    """What stands in for the values that a run lacks on `today`, and for those that are assumed."""

    def __init__(
        self, run: Run, data: IndexData, today: date, assumptions: Mapping[str, Assumption]
    ) -> None:
        self._run, self._data, self._today = run, data, today
        self._indices = run.version.clauses.index
        prices = (
            name for name, price in run.version.clauses.price.items() if not price.per_contract
        )
        windows = {window for name in prices for window in windows_of(run.version, name, run.on)}
        order = list(self._indices)
        self._windows = sorted(windows, key=lambda used: (order.index(used.subject), used.months))
        self.edges: dict[str, Edge] = {}
        """The series whose last value stands in."""
        self.obstacles: dict[str, str] = {}
        """The lacking series that have no such value, each with why."""
        last_lacks = dict(sorted((lack.series, lack.period) for lack in run.lacks if lack.period))
        for index, clause in self._indices.items():
            for series, period in last_lacks.items():
                if clause.series in (series, parent_of(series)):
                    source = self._source(index, delivery_of(series) if clause.delivery else None)
                    self._hold(series, source, period.start)
        self.acting = dict(self._acting(assumptions))
        """The assumptions that fill a month, by the series that each extends."""

    def _source(self, index: str, delivery: DeliveryPeriod | None) -> str:
        """Returns the series that reaches further: an index's own, or its stand-in."""

        def reach(series: str) -> date:
            edge = edge_of(self._data, series)
            return edge.known_until if edge else date.min

        named = filter(None, (self._indices[index].series, self._indices[index].stand_in))
        return max((product_id(series, delivery) for series in named), key=reach, default="")

    def _hold(self, series: str, source: str, until: date) -> None:
        edge = edge_of(self._data, source)
        if edge is None:
            self.obstacles[series] = f"{source} has no stored value"
        elif months_between(edge.known_until, until) > MAX_HELD_MONTHS:
            self.obstacles[series] = (
                f"{source} ends with {edge.last[0].period}, over {MAX_HELD_MONTHS} months too early"
            )
        elif edge.ends_before(until):
            self.edges[source] = edge

    def _acting(self, assumptions: Mapping[str, Assumption]) -> Iterator[tuple[str, Assumption]]:
        for index, months, delivery in self._windows:
            source = self._source(index, delivery)
            named = (source, parent_of(source), self._indices[index].series or "")
            assumption = next(filter(None, map(assumptions.get, named)), None)
            edge = self._scenario_edge(source)
            if assumption and edge and edge.ends_before(months[-1]):
                yield source, assumption

    def _scenario_edge(self, series: str) -> Edge | None:
        """Returns where a scenario starts. A statutory rate without end changes from next month."""
        edge = edge_of(self._data, series)
        if edge and self._data.catalogue[series].open_ended and not edge.last[0].until:
            this_month = Period.containing(self._today, Frequency.MONTH)
            return edge._replace(known_until=max(edge.known_until, this_month.last_day))
        return self.edges.get(series)

    def data(self, needed: Iterable[str], *, as_assumed: bool) -> IndexData:
        """Returns the `needed` series, extended to the end of the last window."""
        acting = self.acting if as_assumed else {}
        edges = self.edges | {name: e for name in acting if (e := self._scenario_edge(name))}
        if not edges:
            return self._data
        until = add_months(max((e.months[-1] for e in self._windows), default=self._run.on), 1)
        added = (extended(edge, until, acting.get(series)) for series, edge in edges.items())
        values = chain(values_of(self._data.history, needed), *added)
        return IndexData(self._data.catalogue, History(values))

    @property
    def cutoffs(self) -> dict[str, date]:
        """Up to when the open indices' series and stand-ins are known."""
        return {
            series: edge.known_until
            for source, edge in self.edges.items()
            for clause in self._indices.values()
            if {source, parent_of(source)} & {clause.series, clause.stand_in}
            for series in filter(None, (clause.series, clause.stand_in))
        }

    def shares(self) -> Sequence[WindowShare]:
        return list(map(self._share, self._windows))

    def _share(self, window: IndexMonths) -> WindowShare:
        index, months, delivery = window
        product = product_id(self._indices[index].series or "", delivery)
        source = self._source(index, delivery)
        assumption = self.acting.get(source)
        edge = self._scenario_edge(source) if assumption else self.edges.get(source)
        lacking = [
            lack.period for lack in self._run.lacks if lack.series == product and lack.period
        ]
        open_months = [
            month
            for month in months
            if (edge and edge.ends_before(month))
            or any(period.start.replace(day=1) <= month <= period.last_day for period in lacking)
        ]
        share = WindowShare(index, source, months, len(months) - len(open_months))
        if not open_months or edge is None:
            return share
        last, entry = edge.last[0], self._data.catalogue[source]
        expected = entry.expected_on(last.period if entry.daily else last.period.shifted(1))
        return share._replace(
            last=last,
            taken_as=assumption.value(last.value) if assumption else last.value,
            overdue=expected is not None and add_months(expected, 1) <= self._today,
        )


def values_of(history: History, named: Iterable[str]) -> Iterator[Observation]:
    """Yields the values of some series, and of their futures' products."""
    for series in (each for name in named for each in (name, *history.products(name))):
        for year in history.base_years(series):
            yield from history.values(series, year).values()


def edge_of(index_data: IndexData, series: str) -> Edge | None:
    history, entry = index_data.history, index_data.catalogue.series.get(series)
    daily = bool(entry and entry.daily)
    by_base = (history.values(series, year) for year in reversed(history.base_years(series)))
    ends = [values[max(values)] for values in by_base]
    if not ends:
        return None
    period = max(end.period for end in ends)
    last = tuple(end for end in ends if end.period == period)
    return Edge(last, period.start if daily else last[0].until or period.last_day, daily)


def extended(edge: Edge, until: date, assumption: Assumption | None) -> Iterator[Observation]:
    """Yields made-up observations from the edge to `until`."""
    # A level means something on one base year only.
    for last in edge.last[:1] if assumption and not assumption.relative else edge.last:
        held = replace(last, value=assumption.value(last.value) if assumption else last.value)
        if edge.daily:
            days = (
                edge.known_until + n * ONE_DAY for n in range(1, (until - edge.known_until).days)
            )
            weekdays = (Period(day, Frequency.STEP) for day in days if day.isoweekday() <= 5)
            yield from (replace(held, period=period) for period in weekdays)
            continue
        if last.period.frequency is Frequency.STEP:
            start = edge.known_until + ONE_DAY
            yield replace(held, period=Period(start, Frequency.STEP), until=max(until, start))
            continue
        period = last.period.shifted(1)
        while period.start <= until:
            yield replace(held, period=period)
            period = period.shifted(1)
