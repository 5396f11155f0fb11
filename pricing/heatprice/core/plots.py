"""Lays out a plot over time for a template. Only coordinates are floats; labels stay exact."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexfeed.core.periods import add_months

_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 14, 10, 24


class Point(NamedTuple):
    day: date
    value: Decimal
    label: str
    mark: str = ""
    """A CSS class; a point without one shows only under the pointer."""
    until: date | None = None
    """The first day on which it no longer holds, for what holds for a time."""
    link: str = ""


class PlotLine(NamedTuple):
    name: str
    points: Sequence[Point]
    reach_days: int = 0
    """Points that lie further apart are not joined, so that a gap shows as one."""


@dataclass(frozen=True)
class Plot:
    title: str
    lines: Sequence[PlotLine]
    width: int
    height: int
    days: tuple[date, date]
    levels: Sequence[Decimal]

    left = _LEFT

    @classmethod
    def of(
        cls, title: str, lines: Sequence[PlotLine], width: int = 520, height: int = 220
    ) -> "Plot":
        """Returns the plot that encloses some lines, of which at least one must have a point."""
        points = [point for line in lines for point in line.points]
        first = min(point.day for point in points)
        last = max(point.until or point.day for point in points)
        if (last - first).days < 60:
            first, last = first - timedelta(days=35), last + timedelta(days=35)
        levels = round_levels([point.value for point in points])
        return cls(title, lines, width, height, (first, last), levels)

    @property
    def right(self) -> int:
        return self.width - _RIGHT

    def x(self, day: date) -> float:
        first, last = self.days
        return round(_LEFT + (day - first) / (last - first) * (self.right - _LEFT), 1)

    def percent(self, x: float) -> float:
        """Returns a position as a percentage of the width between the axis' ends."""
        return round(100 * (x - _LEFT) / (self.right - _LEFT), 2)

    def y(self, value: Decimal) -> float:
        share = float((self.levels[-1] - value) / (self.levels[-1] - self.levels[0]))
        return round(_TOP + share * (self.height - _TOP - _BOTTOM), 1)

    def path(self, line: PlotLine) -> str:
        parts, reach = [], date.min
        for point in line.points:
            parts.append(
                f"{'L' if point.day <= reach else 'M'}{self.x(point.day)} {self.y(point.value)}"
            )
            if point.until:
                parts.append(f"H{self.x(point.until)}")
            reach = point.until or point.day + timedelta(days=line.reach_days)
        return "".join(parts)

    def ticks(self, month: str = "%Y-%m") -> Iterator[tuple[float, str]]:
        first, last = self.days
        wanted = (last - first).days / 30 / (self.width / 75)
        months = next((n for n in (1, 3, 6, 12, 24, 60) if n >= wanted), 240)
        day = add_months(first, 0 if first.day == 1 else 1)
        while day <= last:
            if (day.year * 12 + day.month - 1) % months == 0:
                yield self.x(day), f"{day:%Y}" if months >= 12 else format(day, month)
            day = add_months(day, 1)


def round_levels(values: Sequence[Decimal], gaps: int = 5) -> list[Decimal]:
    """Returns round figures that enclose the values, with about so many gaps between them."""
    low, high = min(values), max(values)
    if low == high:
        margin = abs(low) / 20 or Decimal(1)
        low, high = low - margin, high + margin
    rough = (high - low) / gaps
    steps = (Decimal(size).scaleb(rough.adjusted()) for size in (1, 2, 5, 10))
    step = next(size for size in steps if size >= rough).normalize()
    return [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
