"""Running totals of days, months, years and degree days, so that any period is one subtraction."""

from math import lcm

import numpy as np

from heatprice.costs.consumption import Shares
from indexfeed.tables.bulk.whole_numbers import FIRST_DAY, Array

DAYS = 2**17
"""More than any day's number, so that the key `row * DAYS + day` sorts by both."""
MONTH = lcm(28, 29, 30, 31)
"""A month in units of which each of its days is a whole number."""
YEAR = 365 * 366
"""A calendar year in such units."""
LATE_DAYS = 31
"""By so many days a billing year may run over, as when the meter is read late."""


class DayTotals:
    """The totals before each day: `months[last + 1] - months[first]` includes both days."""

    def __init__(self, shares: Shares) -> None:
        self.shares = shares
        self.days = np.arange(DAYS + 1)
        month = (np.datetime64(FIRST_DAY) + self.days[:-1]).astype("datetime64[M]")
        part_of_month = MONTH // _days_in(month)
        self.months = _running(part_of_month)
        self.years = _running(YEAR // _days_in(month.astype("datetime64[Y]")))
        self.month_of = (month - month[0]).astype(np.int64)
        self.month_starts = np.flatnonzero(np.diff(self.month_of, prepend=-1))
        self.weights = self.days
        """The degree days, or the days where all count alike."""
        if shares is not None:
            common = lcm(*(share.denominator for share in shares))
            by_month = np.array([int(share * common) for share in shares])
            weights = by_month[self.month_of % 12] * part_of_month
            self.weights = _running(weights // np.gcd.reduce(weights))

    def anniversaries(self, days: Array, years: Array | int) -> Array:
        """Returns the same days some years later. 29 February becomes 1 March."""
        is_leap_day = (self.month_of[days] % 12 == 1) & (self.month_of[days - 28] % 12 == 1)
        days = days + (is_leap_day & (years > 0))
        month = self.month_of[days]
        later: Array = self.month_starts[month + 12 * years] + days - self.month_starts[month]
        return later


def elapsed(totals: Array, first: Array, day: Array, end: Array) -> tuple[Array, Array]:
    """Returns the numerator and denominator of how far `day` lies from `first` towards `end`.

    Days count where the `totals` give the whole period no weight.
    """
    opening = totals[first]
    done, span = totals[day] - opening, totals[end] - opening
    if span.all():
        return done, span
    return np.where(span, done, day - first), np.where(span, span, end - first)


def _days_in(periods: Array) -> Array:
    days: Array = (periods + 1).astype("datetime64[D]") - periods.astype("datetime64[D]")
    return days.astype(np.int64)


def _running(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values)])
