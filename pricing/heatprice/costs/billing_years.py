"""Time in years: for yearly prices, and for the limits of blocks of consumption."""

from calendar import isleap
from datetime import date
from fractions import Fraction

from heatprice.costs.consumption import weight_between
from heatprice.tariffs.units import Prorate
from indexfeed.core.periods import ONE_DAY

LATE_DAYS = 31
"""By so many days a billing year may run over, as when the meter is read late."""

_EQUAL_MONTHS = (Fraction(1),) * 12


def months_in(first: date, last: date) -> Fraction:
    """Returns the months from one day to another, each day counted over its month's days."""
    return weight_between(first, last, _EQUAL_MONTHS)


def years_in(first: date, last: date, prorate: Prorate) -> Fraction:
    """Returns the years from one day to another, by each year's days or in twelfths."""
    if prorate == "months":
        return months_in(first, last) / 12
    return _position(last + ONE_DAY) - _position(first)


def _position(day: date) -> Fraction:
    return day.year + Fraction(day.timetuple().tm_yday - 1, 365 + isleap(day.year))


def anniversary(day: date, years: int) -> date:
    """Returns the same day some years later. 29 February becomes 1 March, in a leap year too."""
    same = day + ONE_DAY if (day.month, day.day) == (2, 29) else day
    return same.replace(year=day.year + years)


def billing_years(first: date, last: date) -> list[tuple[date, date]]:
    """Returns each billing year's first and last day. Only the last can differ from a year."""
    later = (anniversary(first, years) for years in range(1, last.year - first.year + 1))
    starts = [day for day in later if (last - day).days >= LATE_DAYS]
    return list(zip([first, *starts], [*(day - ONE_DAY for day in starts), last], strict=True))


def spans_years(first: date, last: date) -> bool:
    return len(billing_years(first, last)) > 1


def length_of(first: date, last: date, prorate: Prorate) -> Fraction:
    """Returns a billing year's length in years. Twelve months are 1, with any leap day."""
    following = anniversary(first, 1)
    if last + ONE_DAY < following:
        return years_in(first, last, prorate)
    return 1 + years_in(following, last, prorate)
