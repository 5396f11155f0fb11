"""The last published value of a series, stood in for the rest of a window."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from heatprice.analysis.forecast.assumptions import Assumption
from heatprice.calculation.daily import last_weekday
from heatprice.calculation.filling import IndexData
from indexfeed.catalogue.observations import Observation
from indexfeed.core.periods import ONE_DAY, Frequency, Period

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
