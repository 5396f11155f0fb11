"""Windows over a daily series, such as an exchange's settlement prices."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise

from indexfeed.observations import Observation
from indexfeed.periods import Frequency, Period

_FRIDAY = 4


def days_of(month: date) -> list[date]:
    last = Period(month, Frequency.MONTH).last_day
    return [month.replace(day=day) for day in range(1, last.day + 1)]


def trading_days(
    values: Mapping[Period, Observation], month: date, max_gap_days: int
) -> list[Observation] | None:
    """The month's values; None if it is not over in the store, or has too long a gap.

    An exchange's holidays are not known here, so a short gap is taken for one.
    """
    days = days_of(month)
    found = [values[key] for day in days if (key := Period(day, Frequency.STEP)) in values]
    last_weekday = max(day for day in days if day.weekday() <= _FRIDAY)
    if not found or max(values).start < last_weekday:
        return None
    marks = [
        days[0] - timedelta(1),
        *(each.period.start for each in found),
        days[-1] + timedelta(1),
    ]
    longest = max((later - earlier).days - 1 for earlier, later in pairwise(marks))
    return found if longest <= max_gap_days else None


def weekdays_without(days: set[date]) -> list[date]:
    """Within the months that `days` touch."""
    months = sorted({day.replace(day=1) for day in days})
    every = (day for month in months for day in days_of(month))
    return [day for day in every if day.weekday() <= _FRIDAY and day not in days]
