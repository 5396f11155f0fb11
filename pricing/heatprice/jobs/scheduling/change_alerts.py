"""Tells people once of each series that has stopped or has a new base year."""

from collections.abc import Callable

from heatprice.analysis.series.changes import SeriesChange, series_changes
from heatprice.ledger.done import DoneList
from heatprice.ledger.state import State


def tell_new_changes(state: State, tell: Callable[[SeriesChange], bool]) -> None:
    """Calls `tell` for each change, until it returns that it has reached somebody."""
    told = DoneList(state.workspace.cache, "told-changes")
    for change in series_changes(state):
        key = str(change.event[0])  # the last period, or the base year
        if not told.holds(change.series, key) and tell(change):
            told.add({change.series: key})
