"""When prices change."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from heatprice.tariffs.clauses import Clauses
from indexfeed.periods import add_months


class Calendar(NamedTuple):
    """The first of each of `months`, from `first` on."""

    months: tuple[int, ...]
    first: date | None = None

    @classmethod
    def of_price(cls, clauses: Clauses, price: str) -> "Calendar":
        months = clauses.price[price].adjust_months or clauses.adjust_months or ()
        return cls(months, clauses.first_adjustment)

    @classmethod
    def of_tariff(cls, clauses: Clauses) -> "Calendar":
        months = {month for price in clauses.price for month in cls.of_price(clauses, price).months}
        return cls(tuple(sorted(months)), clauses.first_adjustment)

    @lru_cache(maxsize=4096)  # noqa: B019
    def latest(self, day: date) -> date | None:
        """The adjustment in force on `day`; None while the base price holds."""
        for back in range(12):
            month = add_months(day, -back)
            if month.month in self.months:
                return month if self.first is None or month >= self.first else None
        return None

    def previous(self, adjustment: date) -> date:
        """One turn of the calendar back, even where that lies before the first adjustment."""
        earlier = (add_months(adjustment, -back) for back in range(1, 13))
        return next(month for month in earlier if month.month in self.months)

    def after(self, day: date) -> Iterator[date]:
        """Endless, unless there are no months."""
        while self.months:
            day = add_months(day, 1)
            if day.month in self.months and (self.first is None or day >= self.first):
                yield day
