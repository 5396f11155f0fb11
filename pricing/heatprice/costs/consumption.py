"""Spreads consumption over time (§ 24 (3) AVBFernwärmeV)."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import ONE_DAY

M3_PLACES = 3
"""Water is split to the litre, and heat to the kWh."""

Shares = Sequence[Fraction] | None
"""Each month's share, January to December; None where every day counts alike."""


class MeterReading(NamedTuple):
    day: date
    kwh: Decimal
    """What was consumed up to the end of that day."""


def weight_between(first: date, last: date, shares: Shares) -> Fraction:
    """Returns the sum of the shares from one day to another, each month's spread over its days."""
    if shares is None:
        return Fraction((last - first).days + 1)
    return _weight_before(last + ONE_DAY, shares) - _weight_before(first, shares)


def _weight_before(day: date, shares: Sequence[Fraction]) -> Fraction:
    part_of_month = Fraction(day.day - 1, monthrange(day.year, day.month)[1])
    whole_months = day.year * sum(shares) + sum(shares[: day.month - 1])
    return whole_months + shares[day.month - 1] * part_of_month


def consumed_by(
    day: date, before: MeterReading, after: MeterReading, shares: Shares, places: int = 0
) -> Decimal:
    """Returns the running total at the end of a day between two readings, rounded to `places`."""
    if day == after.day:
        return after.kwh
    first = before.day + ONE_DAY
    if not weight_between(first, after.day, shares):  # a table may give the summer no share
        shares = None
    done = weight_between(first, day, shares) / weight_between(first, after.day, shares)
    exact = Fraction(before.kwh) + Fraction(after.kwh - before.kwh) * done
    # Where a reading has decimals, the nearest whole kWh may lie beyond it.
    return min(max(round_half_up(exact, places), before.kwh), after.kwh)
