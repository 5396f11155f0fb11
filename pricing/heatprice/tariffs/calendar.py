"""When prices change."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from heapq import merge
from itertools import groupby
from typing import NamedTuple

from heatprice.tariffs.clauses import Clauses
from indexfeed.core.periods import add_months


class Calendar(NamedTuple):
    """The first of each of `months`, from `first` on; and each of `days`."""

    months: tuple[int, ...]
    first: date | None = None
    days: tuple[date, ...] = ()
    """Ascending: the dates of the sheets, for prices that follow those."""

    @classmethod
    def of_price(cls, clauses: Clauses, price: str) -> "Calendar":
        if clauses.price[price].follows_sheets:
            days = {each.on for each in clauses.printed if price in {*each.net, *each.gross}}
            return cls((), days=tuple(sorted({clauses.valid_from, *days})))
        months = clauses.price[price].adjust_months or clauses.adjust_months or ()
        return cls(months, clauses.first_adjustment)

    @classmethod
    def of_tariff(cls, clauses: Clauses) -> "Calendar":
        calendars = [cls.of_price(clauses, price) for price in clauses.price]
        months = {month for each in calendars for month in each.months}
        days = {day for each in calendars for day in each.days}
        return cls(tuple(sorted(months)), clauses.first_adjustment, tuple(sorted(days)))

    @lru_cache(maxsize=4096)  # noqa: B019
    def latest(self, day: date) -> date | None:
        """Returns the adjustment in force on `day`; None while the base price holds."""
        begun = (*filter(day.__ge__, self.days), self._latest_month(day))
        return max(filter(None, begun), default=None)

    def _latest_month(self, day: date) -> date | None:
        for back in range(12):
            month = add_months(day, -back)
            if month.month in self.months:
                return month if self.first is None or month >= self.first else None
        return None

    def previous(self, adjustment: date) -> date:
        """Returns the adjustment one turn earlier, even if that lies before the first one."""
        earlier = (add_months(adjustment, -back) for back in range(1, 13))
        return next(month for month in earlier if month.month in self.months)

    def after(self, day: date) -> Iterator[date]:
        """Yields the adjustments after `day`, without end if there are months."""
        months = self._months_after(day)
        if not self.days:
            return months
        return (each for each, _ in groupby(merge(months, filter(day.__lt__, self.days))))

    def _months_after(self, day: date) -> Iterator[date]:
        while self.months:
            day = add_months(day, 1)
            if day.month in self.months and (self.first is None or day >= self.first):
                yield day
