"""Windows over a daily series, such as an exchange's settlement prices."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

from heatprice.calculation.inputs import Input, Use
from heatprice.calculation.steps import ClosedDays
from indexfeed.catalogue.observations import History, Observation
from indexfeed.core.futures import delivery_of, parent_of
from indexfeed.core.periods import Frequency, Period

QUOTED = (Use.STORED, Use.STAND_IN, Use.LINKED)
"""The inputs of a daily series that are one day's."""
_FRIDAY = 4


def days_of(month: date) -> list[date]:
    last = Period(month, Frequency.MONTH).last_day
    return [month.replace(day=day) for day in range(1, last.day + 1)]


def weekdays_of(month: date) -> list[date]:
    return [day for day in days_of(month) if day.weekday() <= _FRIDAY]


def last_weekday(month: date) -> date:
    return weekdays_of(month)[-1]


def trading_days(history: History, series: str, month: date, max_gap: int) -> list[Observation]:
    """Returns a month's daily values; none if it is not over in the store, or has a long gap.

    An exchange's holidays are not known here, so a short gap is taken for one.
    """
    days, values = days_of(month), history.values(series, None)
    found = [values[key] for day in days if (key := Period(day, Frequency.STEP)) in values]
    if not found or not _is_over(history, series, days, found[-1].period.start):
        return []
    marks = [0, *(each.period.start.day for each in found), len(days) + 1]
    return [] if any(later - earlier - 1 > max_gap for earlier, later in pairwise(marks)) else found


def _is_over(history: History, series: str, days: Sequence[date], last_quote: date) -> bool:
    """Returns whether a month is over in the store. A future's sister products may show it.

    Either none was traded on the month's remaining days, or this one's delivery was about to start.
    """
    end = last_weekday(days[0])
    if max(history.values(series, None)).start >= end:
        return True
    if (delivery := delivery_of(series)) is None:
        return False
    others = (history.values(each, None) for each in history.products(parent_of(series)))
    later = {period.start for own in others for period in own if period.start > last_quote}
    expires = delivery.start == days[-1] + timedelta(1)
    return max(later, default=last_quote) >= end and (expires or later.isdisjoint(days))


def closed_days(inputs: Sequence[Input]) -> ClosedDays | None:
    """Returns the weekdays without a value, within the months that have some."""
    days = {each.period.start for each in inputs if each.period and each.use in QUOTED}
    months = sorted({day.replace(day=1) for day in days})
    closed = tuple(day for month in months for day in weekdays_of(month) if day not in days)
    return ClosedDays(closed) if closed else None
