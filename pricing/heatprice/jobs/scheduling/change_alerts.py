"""Tells people once of a series that has changed, and of billing that differs."""

from collections.abc import Callable

from heatprice.analysis.series.changes import SeriesChange, series_changes
from heatprice.jobs.publishing.exports import ExportStatus, export_statuses
from heatprice.ledger.done import DoneList
from heatprice.ledger.state import State
from indexfeed.core.hashing import digest_of


def tell_new_changes(state: State, tell: Callable[[SeriesChange], bool]) -> None:
    """Calls `tell` for each stop and new base year, until it returns that it reached somebody."""
    told = DoneList(state.workspace.cache, "told-changes")
    for change in series_changes(state):
        key = str(change.event[0])  # the last period, or the base year
        if not told.holds(change.series, key) and tell(change):
            told.add({change.series: key})


def tell_new_differences(state: State, tell: Callable[[ExportStatus], bool]) -> None:
    """Calls `tell` likewise for each read-back file, and again when its faults are others."""
    told = DoneList(state.workspace.cache, "told-differences")
    for status in export_statuses(state):
        found = status.billing.differences if status.billing else ()
        # Not by their lines, since billing may write the same rows in another order each night.
        faults = sorted(str(each._replace(place=None)) for each in found)
        name, key = digest_of(status.name), digest_of(faults, status.unreadable)
        if not status.billing_fault:
            told.remove(name)
        elif not told.holds(name, key) and tell(status):
            told.add({name: key})
