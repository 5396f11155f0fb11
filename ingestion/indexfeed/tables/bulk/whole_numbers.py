"""Numbers and days as arrays hold them: millionths, and days since 1900."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

PLACES = 6
MILLION = 1_000_000
MISSING = -(2**63)
"""The value of a cell that is empty or cannot be read."""

FIRST_DAY = date(1900, 1, 1)


def day_number(day: date) -> int:
    return (day - FIRST_DAY).days


NO_END = day_number(date(2199, 12, 31))
"""The last day of what has none."""


def day_of(number: int) -> date:
    return FIRST_DAY + timedelta(days=int(number))


def millionths(value: Decimal) -> int:
    """Returns a number in millionths, rounded down where it has more than six places."""
    numerator, denominator = value.as_integer_ratio()
    return numerator * MILLION // denominator


def decimal_of(number: int) -> Decimal:
    """Undoes `millionths`, without padding zeros."""
    return Decimal(f"{Decimal(int(number)).scaleb(-PLACES).normalize():f}")
