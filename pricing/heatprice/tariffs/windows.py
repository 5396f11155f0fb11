"""The months that an index is averaged over, and those that its future delivers in."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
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
    only_in: int | None = None
    """The month of the adjustments that take it; None if all do."""
    text: str = field(default="", compare=False, repr=False)
    """As it was written."""
    month: int | None = field(default=None, compare=False, repr=False)
    """That of the adjustment which it was written for."""


@dataclass(frozen=True)
class Windows:
    """An index's window for all adjustments, or one for each month in which there is one."""

    examples: tuple[Window, ...]

    @property
    def text(self) -> str:
        return "; ".join(window.text for window in self.examples)

    @property
    def count(self) -> int:
        """The number of months in the longest window."""
        return max(window.count for window in self.examples)

    def at(self, adjustment: date) -> Months:
        """Returns the months for an adjustment in a month that it `covers`."""
        window = next(each for each in self.examples if each.only_in in (None, adjustment.month))
        return Months(add_months(adjustment, window.offset), window.count)

    def covers(self, month: int) -> bool:
        return any(each.only_in in (None, month) for each in self.examples)

    def shifted(self, months: int) -> "Windows":
        """Returns windows that lie so many months later."""
        return Windows(tuple(Window(e.offset + months, e.count, e.only_in) for e in self.examples))

    def turned(self, months: int) -> "Windows":
        """Returns the windows for a calendar whose adjustments come so many months later."""
        turned = ((e, e.only_in and (e.only_in - 1 + months) % 12 + 1) for e in self.examples)
        return Windows(tuple(replace(each, only_in=month) for each, month in turned))


class _Examples(NamedTuple):
    """How a key's examples are written. Its methods raise ValueError."""

    noun: str
    sample: str
    months_in: Callable[[str], Months]

    def read(self, value: object) -> Windows:
        if not isinstance(value, list):
            return Windows((_example(self, quoted_text(value)),))
        found: dict[int, Window] = {}
        for window in (_example(self, quoted_text(each)) for each in value):
            if (month := window.month or 0) in found:
                cause = f"has two examples for {month_name(month)}."
                raise ValueError(f"{cause} Keep one: it holds for every year.")
            found[month] = replace(window, only_in=month)
        if not found:
            raise ValueError(f'lists no example such as "{self.sample}".')
        return Windows(tuple(found[month] for month in sorted(found)))


def quoted_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotation marks, not {quoted(value)}.")
    return value


@lru_cache(maxsize=256)
def _example(examples: _Examples, text: str) -> Window:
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
    return Window(offset, months.count, None, found[0], adjustment.month)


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
