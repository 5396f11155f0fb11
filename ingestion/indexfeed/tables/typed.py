"""The one parser of a number or day that a person types: in an option, a form or Python.

It reads what a table's cell may hold. With no column around it to settle the decimal mark or the
order of day and month, it refuses what has two readings. Each function raises ValueError with a
sentence, which `errors.blaming` gives its place.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Integral

from indexfeed.core.errors import quoted
from indexfeed.core.exact import beyond_limits
from indexfeed.core.periods import BERLIN, YEARS
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.numbers import ambiguity, number_readings

_CLOCK = re.compile(r"(?P<day>[\d.-]{8,10})[T ](?P<time>\d.*)")
_ONLY_IN_A_CELL = re.compile(r"\d{5}|.*:.*")  # a spreadsheet's count of days, and a time stamp


def number(value: object, is_possible: Callable[[Decimal], bool] | None = None) -> Decimal:
    """Returns the exact number. A Decimal or an int is taken as it is, and a float is refused.

    Text such as `103.500` counts only if `is_possible` rules out one of its two readings.
    """
    if isinstance(value, float):
        raise ValueError(f'{value} is a float, which is not exact. Write Decimal("{value}").')
    readings: set[Decimal] = set()
    if isinstance(value, str):
        readings = set(number_readings(value.strip()).values())
    elif isinstance(value, Decimal | Integral) and not isinstance(value, bool):
        return _within_limits(value if isinstance(value, Decimal) else Decimal(int(value)))
    if not readings:
        raise ValueError(f"{quoted(value)} is not a number.")
    possible = set(filter(is_possible, readings)) if is_possible and len(readings) > 1 else readings
    if len(possible) != 1:
        raise ValueError(f"{ambiguity(str(value), readings)}.")
    return _within_limits(Decimal(f"{possible.pop():f}"))


def _within_limits(value: Decimal) -> Decimal:
    if reason := beyond_limits(value):
        raise ValueError(f"{quoted(value)} {reason}.")
    return value


def amount(value: object) -> Decimal:
    """Returns a number that is not negative."""
    if (exact := number(value)).is_signed():
        raise ValueError(f"{exact} is negative.")
    return exact


def whole(value: object) -> int:
    if (exact := number(value)) != int(exact):
        raise ValueError(f"{exact} is not a whole number.")
    return int(exact)


def year(value: object) -> int:
    if (given := whole(value)) not in YEARS:
        raise ValueError(f"{quoted(value)} is not a year such as 2021.")
    return given


def day(value: object) -> date:
    """Returns the day. A time at midnight, as pandas gives for a date, counts as its day."""
    if isinstance(value, str) and not _ONLY_IN_A_CELL.fullmatch(value.strip()):
        return DateStyle().day(value.strip())
    if isinstance(value, datetime) and value != value:
        raise ValueError("is empty (NaT).")
    given = value.date() if isinstance(value, datetime) and value.time() == time.min else value
    if isinstance(given, datetime) or not isinstance(given, date) or given.year not in YEARS:
        raise ValueError(f"{quoted(value)} is not a date such as 2025-04-01.")
    return given


def moment(value: object) -> datetime:
    """Returns the time, which is German unless it has a zone. A day means the end of that day."""
    if isinstance(value, str) and (parts := _CLOCK.fullmatch(value.strip())):
        on = day(parts["day"])
        try:
            value = datetime.combine(on, time.fromisoformat(parts["time"]))
        except ValueError:
            raise ValueError(f"{quoted(value)} is not a time such as 2025-04-01T09:30.") from None
    if isinstance(value, datetime) and value.year in YEARS:
        return value if value.tzinfo else value.replace(tzinfo=BERLIN)
    return datetime.combine(day(value), time.max, BERLIN)
