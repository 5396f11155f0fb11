"""When a lacking value can be expected."""

from collections.abc import Iterable
from datetime import date, timedelta

from indexfeed.catalogue import Catalogue, Series
from indexfeed.core.periods import Period

SURELY_OUT = timedelta(days=120)
"""No publisher takes longer."""


def expected_on(series: str, periods: Iterable[Period], catalogue: Catalogue) -> date | None:
    """Returns about when the last of the periods is published, where the catalogue knows."""
    last = max(periods, default=None)
    entry = catalogue.series.get(series)
    return entry.expected_on(last) if entry and last else None


def first_day_out(entry: Series, period: Period) -> date | None:
    """Returns about when a value can first be had; None if it may be set ahead, as a tax is."""
    may_be_set_ahead = entry.known_ahead and not entry.daily  # daily values need the month's end
    return entry.expected_on(period) or (None if may_be_set_ahead else period.last_day)
