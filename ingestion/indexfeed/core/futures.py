"""Futures: the period that a quote delivers in, and the series that holds each product.

A series with `futures = true` stores nothing itself. Each product is a daily series of its own,
such as `our.gas@2024-Q1`, so the store needs no column for it.
"""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from indexfeed.core.errors import quoted
from indexfeed.core.periods import YEARS, add_months

_MARK = "@"
"""No declared id holds it."""
_SEASON = 6
_FIRST_MONTHS = {1: range(1, 13), 3: (1, 4, 7, 10), _SEASON: (4, 10), 12: (1,)}
_SHORT, _FULL, _GAP = r"(?P<y>\d{4}|\d\d)", r"(?P<y>\d{4})", r"[-/_ .']*"
_WINTER = "(?:winter|win|wi|ws)(?: ?season)?"
_SUMMER = "(?:summer|sommer|sum|som|so|ss)(?: ?season)?"
_NEXT_YEAR = r"(?:[-/](?P<next>\d{4}|\d\d))?"
_SHAPES = [
    (re.compile(shape, re.ASCII), months, first)
    for shape, months, first in (
        (rf"{_FULL}-(?P<n>\d\d)", 1, 1),
        (rf"q(?P<n>[1-4]){_GAP}{_SHORT}", 3, 1),
        (rf"(?P<n>[1-4])q{_GAP}{_SHORT}", 3, 1),
        (rf"{_SHORT}{_GAP}q(?P<n>[1-4])", 3, 1),
        (rf"{_WINTER}{_GAP}{_SHORT}{_NEXT_YEAR}", _SEASON, 10),
        (rf"{_FULL}{_NEXT_YEAR}{_GAP}{_WINTER}", _SEASON, 10),
        (rf"{_SUMMER}{_GAP}{_SHORT}", _SEASON, 4),
        (rf"{_FULL}{_GAP}{_SUMMER}", _SEASON, 4),
        (rf"(?:cal|kal|cy|year|yr|y|jahr|kalenderjahr|lieferjahr){_GAP}{_SHORT}", 12, 1),
        (_FULL, 12, 1),
    )
]


class DeliveryPeriod(NamedTuple):
    """A month, a quarter, a season or a calendar year. Winter runs from October to March."""

    start: date
    months: int

    @classmethod
    @lru_cache(maxsize=1024)
    def find(cls, text: str) -> "DeliveryPeriod | None":
        """Reads its own spelling, and the exchanges': `Q1/24`, `Cal-25`, `Win-23`."""
        text = " ".join(text[:100].lower().replace("–", "-").split())
        for shape, months, first in _SHAPES:
            if found := shape.fullmatch(text):
                parts = found.groupdict()
                year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
                month = first + months * (int(parts.get("n", 1)) - 1)
                follows = str(year + 1).endswith(parts.get("next") or "")
                is_valid = year in YEARS and month in _FIRST_MONTHS[months] and follows
                return cls(date(year, month, 1), months) if is_valid else None
        return None

    @classmethod
    def parse(cls, text: str) -> "DeliveryPeriod":
        """Reads a delivery period. Raises ValueError with a sentence for the user."""
        if period := cls.find(text):
            return period
        if re.search(r"\+ ?\d|front|folge", text.lower()):
            raise ValueError(
                f"{quoted(text)} counts from the trading day, and so stands for changing products."
                " Name the delivery period itself, such as Q1/24."
            )
        raise ValueError(
            f"{quoted(text)} is not a delivery period such as 2024-01, Q1/24, Win-23 or Cal-25."
        )

    @property
    def is_traded(self) -> bool:
        """Whether exchanges list such a period. A quarter that starts in February is none."""
        return self.start.month in _FIRST_MONTHS.get(self.months, ())

    @property
    def last_day(self) -> date:
        return add_months(self.start, self.months) - timedelta(days=1)

    @property
    def german(self) -> str:
        year, month = self.start.year, self.start.month
        return {
            1: f"{month:02}/{year}",
            3: f"{(month + 2) // 3}.\xa0Quartal {year}",
            _SEASON: f"Winter {year}/{year + 1}" if month == 10 else f"Sommer {year}",
            12: f"Kalenderjahr {year}",
        }[self.months]

    def __str__(self) -> str:
        month = self.start.month
        season = "-winter" if month == 10 else "-summer"
        rest = {1: f"-{month:02}", 3: f"-Q{(month + 2) // 3}", _SEASON: season, 12: ""}
        return f"{self.start.year}{rest[self.months]}"


def product_id(series: str, delivery: DeliveryPeriod | None) -> str:
    """Returns the id of one future of a series; without a delivery period, the series' own."""
    return f"{series}{_MARK}{delivery}" if delivery else series


def parent_of(series: str) -> str:
    """Returns the declared series of a product. Any other series is its own parent."""
    return series.partition(_MARK)[0]


def delivery_of(series: str) -> DeliveryPeriod | None:
    return DeliveryPeriod.find(series.partition(_MARK)[2]) if _MARK in series else None
