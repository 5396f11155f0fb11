"""Billing years and their lengths: the array form of `costs.billing_years`."""

from typing import NamedTuple

import numpy as np

from heatprice.costs.billing_years import LATE_DAYS
from heatprice.costs.portfolio.arrays import is_first, is_last, spread
from heatprice.costs.portfolio.calendar import DAYS, MONTH, YEAR, DayTotals
from heatprice.costs.portfolio.rows import Rows
from indexfeed.tables.bulk.whole_numbers import Array


class BillingYears(NamedTuple):
    """The billing years in the order of the rows, of which they cover every day."""

    row: Array
    """The row in which the year starts."""
    first: Array
    last: Array

    def lengths(self, calendar: DayTotals) -> tuple[Array, Array]:
        """Returns the years' numerators and denominators: by days in row 0, in twelfths in 1."""
        end, following = self.last + 1, calendar.anniversaries(self.first, 1)
        is_whole = end >= following
        rest = np.where(is_whole, following, self.first)
        totals, one = (calendar.years, calendar.months), np.array([[YEAR], [12 * MONTH]])
        top = is_whole * one + [total[end] - total[rest] for total in totals]
        common = np.gcd(top, one)
        return top // common, one // common


def billing_years(rows: Rows, has_blocks: Array, calendar: DayTotals) -> BillingYears:
    """Cuts rows that follow each other on one tariff at the anniversaries, if one `has_blocks`."""
    starts_anew = is_first(rows.contract) | is_first(rows.tariff)
    starts_anew[1:] |= rows.first[1:] != rows.last[:-1] + 1
    supply_of_row, starts = np.cumsum(starts_anew) - 1, np.flatnonzero(starts_anew)
    since, until = rows.first[starts], rows.last[is_last(supply_of_row)]
    most = np.where(np.logical_or.reduceat(has_blocks, starts), (until - since) // 365, 0)
    supply, years = spread(np.zeros_like(most), most + 1)
    first = calendar.anniversaries(since[supply], years)
    is_kept = (years == 0) | (until[supply] - first >= LATE_DAYS)
    supply, first = supply[is_kept], first[is_kept]
    last = np.where(is_last(supply), until[supply], np.roll(first, -1) - 1)
    row = np.searchsorted(supply_of_row * DAYS + rows.last, supply * DAYS + first)
    return BillingYears(row, first, last)
