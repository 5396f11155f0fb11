"""Running totals of days, months, years and degree days, so that any period is one subtraction."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from indexfeed.tables.bulk.whole_numbers import FIRST_DAY, Array

DAYS = 2**17
"""More than any day's number, so that the key `row * DAYS + day` sorts by both."""
_MONTHS = 12 * (DAYS // 366)
MONTH = lcm(28, 29, 30, 31)
"""A month in units of which each of its days is a whole number."""
YEAR = 365 * 366
"""A calendar year in such units."""
LATE_DAYS = 31
"""By so many days a billing year may run over, as when the meter is read late."""


class DayTotals:
    """The totals before each day: `months[last + 1] - months[first]` includes both days."""

    def __init__(self, shares: Sequence[Fraction] | None) -> None:
        """Takes each month's share of a year's heat, or None where every day counts alike."""
        starts = (np.datetime64(FIRST_DAY, "M") + np.arange(_MONTHS + 1)).astype("datetime64[D]")
        self.month_starts = (starts - starts[0]).astype(np.int64)
        lengths = np.diff(self.month_starts)
        self.month_of = np.repeat(np.arange(_MONTHS), lengths)
        self.days = np.arange(len(self.month_of) + 1)
        self.months = self._running(MONTH // lengths)
        self.years = self._running(np.repeat(YEAR // np.diff(self.month_starts[::12]), 12))
        self.weights = self.days
        """The degree days, or the days where all count alike."""
        if shares is not None:
            common = lcm(*(share.denominator for share in shares))
            weights = np.resize([int(share * common) for share in shares], _MONTHS)
            weights *= MONTH // lengths
            self.weights = self._running(weights // np.gcd.reduce(weights))

    def _running(self, by_month: Array) -> Array:
        """Adds up the days, each of which counts what its month has here."""
        return np.append(0, np.cumsum(by_month[self.month_of]))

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
