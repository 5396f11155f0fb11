"""The months that an index is averaged over, and those that its future delivers in."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from indexfeed.core.errors import quoted
from indexfeed.core.futures import DeliveryPeriod
from indexfeed.core.periods import Frequency, Period, add_months, months_between
from indexfeed.tables.dates import DateStyle

MAX_MONTHS = 120
MAX_OFFSET_MONTHS = 240
_UNTIL = re.compile(r"\.\.|…|\s(?:bis|[-–—−])\s|(?<=\d{4})[–—](?=\d\d?[./]|[^\W\dQ]{3})")


@dataclass(frozen=True)
class Months:
    """Fixed months: `2012-10..2013-09`, or one period such as `2020` or `2020-Q4`."""

    first: date
    count: int

    @classmethod
    def parse(cls, text: str) -> "Months":
        """Reads a range of months. Raises ValueError with a sentence for the user."""
        try:
            periods = [DateStyle().as_written(part) for part in _UNTIL.split(text.strip(), 1)]
        except ValueError:
            periods = []
        if not periods or not _are_whole_months(periods):
            whole = "whole " if len(periods) > 1 else ""
            sample = '"2020-10..2021-03"'
            raise ValueError(f"{quoted(text)} is not a range of {whole}months such as {sample}.")
        count = months_between(periods[0].start, periods[-1].last_day) + 1
        if count < 1:
            raise ValueError(f"{quoted(text)} ends before it starts.")
        if count > MAX_MONTHS:
            raise ValueError(f"{quoted(text)} spans more than {MAX_MONTHS} months, the limit.")
        return cls(periods[0].start, count)

    def __str__(self) -> str:
        ends = dict.fromkeys((self.first, add_months(self.first, self.count - 1)))
        return "..".join(f"{month:%Y-%m}" for month in ends)

    def each(self) -> tuple[date, ...]:
        return tuple(add_months(self.first, n) for n in range(self.count))


def _are_whole_months(ends: Sequence[Period]) -> bool:
    """Returns whether a range such as `2022-07-01..2023-06-30` starts and ends with a month."""
    first, last = ends[0], ends[-1]
    month = Period.containing(last.start, Frequency.MONTH)
    return first.start.day == 1 and (
        last.frequency is not Frequency.STEP or last.start == month.last_day
    )


@dataclass(frozen=True)
class Window:
    """Months that slide with the adjustment date. A window of one month is a key date."""

    offset: int
    count: int
    text: str = field(default="", compare=False, repr=False)
    """As it was written."""
    month: int | None = field(default=None, compare=False, repr=False)
    """That of the adjustment which it was written for."""


@dataclass(frozen=True)
class Windows:
    """An index's window for all adjustments, or one for each month in which there is one."""

    by_month: tuple[tuple[int | None, Window], ...]
    """Each window after its adjustment's month; after None, if it is for every month."""

    @classmethod
    def always(cls, window: Window) -> "Windows":
        return cls(((None, window),))

    @property
    def examples(self) -> tuple[Window, ...]:
        return tuple(window for _, window in self.by_month)

    @property
    def text(self) -> str:
        return "; ".join(window.text for window in self.examples)

    @property
    def count(self) -> int:
        """The number of months in the longest window."""
        return max(window.count for window in self.examples)

    def at(self, adjustment: date) -> Months:
        """Returns the months for an adjustment in a month that it `covers`."""
        window = next(own for month, own in self.by_month if month in (None, adjustment.month))
        return Months(add_months(adjustment, window.offset), window.count)

    def covers(self, month: int) -> bool:
        return any(own in (None, month) for own, _ in self.by_month)

    def shifted(self, months: int) -> "Windows":
        """Returns windows that lie so many months later."""
        return Windows(tuple((m, Window(w.offset + months, w.count)) for m, w in self.by_month))

    def turned(self, months: int) -> "Windows":
        """Returns the windows for a calendar whose adjustments come so many months later."""
        return Windows(tuple((m and (m - 1 + months) % 12 + 1, w) for m, w in self.by_month))


class _Examples(NamedTuple):
    """How a key's examples are written. Its methods raise ValueError."""

    noun: str
    sample: str
    months_in: Callable[[str], Months]

    def read(self, value: object) -> Windows:
        if not isinstance(value, list):
            return Windows.always(self._one(value)[1])
        found: dict[int, Window] = {}
        for month, window in map(self._one, value):
            if month in found:
                raise ValueError(
                    f"has two examples for {month_name(month)}. Keep one: it holds for every year."
                )
            found[month] = window
        if not found:
            raise ValueError(f'lists no example such as "{self.sample}".')
        return Windows(tuple(sorted(found.items())))

    def _one(self, text: object) -> tuple[int, Window]:
        if not isinstance(text, str):
            raise ValueError(f"must be text in quotation marks, not {quoted(text)}.")
        return _example(self, text)


@lru_cache(maxsize=256)
def _example(examples: _Examples, text: str) -> tuple[int, Window]:
    """Reads an example into the month of its adjustment and its window."""
    found = re.fullmatch(r"(.+) (?:for|für|zum) (.+)", " ".join(text.split()))
    if not (found and (adjustment := _first_of_month(found[2]))):
        raise ValueError(
            f"{quoted(text)} is not a {examples.noun}. Give one example with its adjustment month:"
            f' "{examples.sample}".'
        )
    if re.search(" (for|für) ", found[1]):
        raise ValueError(f'{quoted(text)} holds several examples. List them: ["…", "…"].')
    months = examples.months_in(found[1])
    offset = months_between(adjustment, months.first)
    if abs(offset) > MAX_OFFSET_MONTHS:
        raise ValueError(f"{quoted(text)} lies over {MAX_OFFSET_MONTHS} months from its date.")
    return adjustment.month, Window(offset, months.count, found[0], adjustment.month)


def _first_of_month(text: str) -> date | None:
    """Returns the day that `2021-07`, `Juli 2021` or `01.07.2021` names."""
    with suppress(ValueError):
        period = DateStyle().as_written(text)
        if period.frequency in (Frequency.MONTH, Frequency.STEP) and period.start.day == 1:
            return period.start
    return None


def month_name(month: int) -> str:
    return f"{date(2000, month, 1):%B}"


def _delivery_months(text: str) -> Months:
    if found := DeliveryPeriod.find(text):
        return Months(*found)
    from indexfeed.sources.plain.products import delivery_in  # slow to import

    return Months(*(delivery_in(text) or DeliveryPeriod.parse(text)))


WINDOW = _Examples("window", "2020-10..2021-03 for 2021-07", Months.parse)
DELIVERY = _Examples("delivery", "2024-Q1 for 2024-01", _delivery_months)
