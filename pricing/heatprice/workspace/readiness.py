"""Where each run stands, and when what it lacks can be expected."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from enum import StrEnum

from heatprice.runs.model import Run
from heatprice.runs.records import Records
from indexfeed.catalogue import Catalogue
from indexfeed.periods import Period

_SURELY_OUT = timedelta(days=120)


class RunState(StrEnum):
    STORED = "stored"
    READY = "ready"
    """Complete, but not stored yet, or stored with other inputs."""
    WAITING = "waiting"
    ERROR = "error"


def state_of(run: Run, records: Records) -> RunState:
    if run.lacks:
        return RunState.WAITING
    return RunState.STORED if records.is_newest(run) else RunState.READY


def expected_on(series: str, periods: Iterable[Period], catalogue: Catalogue) -> date | None:
    """About when the last of `periods` is published, where the catalogue knows."""
    last = max(periods, default=None)
    entry = catalogue.series.get(series)
    return entry.expected_on(last) if entry and last else None


def expectation(series: str, periods: Sequence[Period], today: date, catalogue: Catalogue) -> str:
    """`expected_on` in words."""
    if expected := expected_on(series, periods, catalogue):
        return f"about {expected}" if expected >= today else "should be out"
    entry = catalogue.series.get(series)
    if entry is None or entry.known_ahead or not periods:
        return "no set date"
    end = max(periods).last_day
    return "should be out" if today > end + _SURELY_OUT else f"after {end}"
