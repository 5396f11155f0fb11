"""Months, quarters, years, and steps that start on a day."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple
from zoneinfo import ZoneInfo

BERLIN = ZoneInfo("Europe/Berlin")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
ONE_DAY = timedelta(days=1)
TICK = timedelta(microseconds=1)
"""The least difference between two times in the store."""
YEARS = range(1900, 2200)
"""The years that a file or an option may name."""


class Frequency(StrEnum):
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"
    STEP = "step"


_MONTHS_IN = {Frequency.MONTH: 1, Frequency.QUARTER: 3, Frequency.YEAR: 12}
_CANONICAL = re.compile(r"(\d{4})(?:-Q([1-4])|-(\d\d)(?:-(\d\d))?)?")


def add_months(day: date, months: int) -> date:
    """Returns the first of the month that lies `months` after that of `day`."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def months_between(earlier: date, later: date) -> int:
    return (later.year - earlier.year) * 12 + later.month - earlier.month


def german_day(moment: datetime) -> date:
    """Returns a moment's day in Germany, by which adjustments and publications are dated."""
    return moment.astimezone(BERLIN).date()


def german_time(moment: datetime) -> str:
    """Returns a moment to the minute, as a German clock shows it: `2027-01-02 10:05 CET`."""
    return f"{moment.astimezone(BERLIN):%Y-%m-%d %H:%M %Z}"


class Period(NamedTuple):
    start: date
    frequency: Frequency

    @classmethod
    def containing(cls, day: date, frequency: Frequency) -> "Period":
        if frequency is Frequency.STEP:
            return cls(day, frequency)
        month = day.month - (day.month - 1) % _MONTHS_IN[frequency]
        return cls(date(day.year, month, 1), frequency)

    @classmethod
    def parse(cls, text: str) -> "Period":
        """Reads `2021-03`, `2021-Q1`, `2021` or `2021-03-01`; raises ValueError otherwise."""
        match = _CANONICAL.fullmatch(text)
        if not match or int(match[1]) not in YEARS:
            raise ValueError(f"{text!r} is not a period")
        year, quarter, month, day = match.groups()
        if quarter:
            return cls(date(int(year), 3 * int(quarter) - 2, 1), Frequency.QUARTER)
        frequency = Frequency.STEP if day else Frequency.MONTH if month else Frequency.YEAR
        return cls(date(int(year), int(month or 1), int(day or 1)), frequency)

    @property
    def months(self) -> int:
        """The period's length. A step on its own holds for the month in which it starts."""
        return _MONTHS_IN.get(self.frequency, 1)

    @property
    def last_day(self) -> date:
        return add_months(self.start, self.months) - timedelta(days=1)

    def shifted(self, periods: int) -> "Period":
        return Period(add_months(self.start, periods * self.months), self.frequency)

    def __str__(self) -> str:
        if self.frequency is Frequency.QUARTER:
            return f"{self.start.year}-Q{(self.start.month + 2) // 3}"
        length = {Frequency.YEAR: 4, Frequency.MONTH: 7, Frequency.STEP: 10}[self.frequency]
        return self.start.isoformat()[:length]


def neighbours(periods: Iterable[Period]) -> list[tuple[Period, Period]]:
    """Returns the first and the last period of each unbroken row."""
    rows: list[tuple[Period, Period]] = []
    for period in sorted(set(periods)):
        continues = rows and rows[-1][1].shifted(1) == period
        rows.append((rows.pop()[0] if continues else period, period))
    return rows


def spans(periods: Iterable[Period]) -> str:
    """Joins neighbours: `2021-01..2021-03, 2021-07`."""
    return ", ".join(str(a) if a == b else f"{a}..{b}" for a, b in neighbours(periods))
