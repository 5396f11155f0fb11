"""Published values, and the newest of each as known at one time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Frequency, Period


class Quality(StrEnum):
    FINAL = "final"
    REVISED = "revised"
    PROVISIONAL = "provisional"
    PRINTED = "printed"
    MADE_UP = "made up"

    @property
    def rank(self) -> int:
        """The quality's rank. A value never replaces one of a higher rank."""
        if self in (Quality.FINAL, Quality.REVISED):
            return 2
        return 1 if self is Quality.PROVISIONAL else 0

    @property
    def is_flagged(self) -> bool:
        return self.rank < Quality.FINAL.rank


@dataclass(frozen=True, slots=True)
class Candidate:
    """What a file says, before validation. `place` finds it in the file: `line 7`."""

    series: str
    period: Period
    base_year: int | None
    value: Decimal | None
    quality: Quality
    source: str
    place: str
    until: date | None = None
    unit: str | None = None

    @property
    def key(self) -> tuple[str, int | None, Period]:
        return self.series, self.base_year, self.period

    def observed(self, at: datetime, raw_sha256: str | None = None) -> "Observation | None":
        """Returns it as the store would hold it from `at` on; None if it has no value."""
        if self.value is None:
            return None
        facts = self.value, self.quality, self.until, self.source
        return Observation(self.series, self.period, self.base_year, *facts, at, raw_sha256)


@dataclass(frozen=True, slots=True)
class Observation:
    series: str
    period: Period
    base_year: int | None
    value: Decimal
    quality: Quality
    until: date | None
    source: str
    known_at: datetime
    raw_sha256: str | None

    @property
    def figure(self) -> tuple[object, ...]:
        """The series, base year, period and value, wherever they came from."""
        return self.series, self.base_year, self.period, self.value


class History:
    """The standing value of each period. Give the observations oldest first."""

    def __init__(self, observations: Iterable[Observation]) -> None:
        self._values: dict[str, dict[int | None, dict[Period, Observation]]] = {}
        for new in observations:
            values = self._values.setdefault(new.series, {}).setdefault(new.base_year, {})
            old = values.get(new.period)
            if old is None or new.quality.rank >= old.quality.rank:
                values[new.period] = new

    def __iter__(self) -> Iterator[Observation]:
        for series in sorted(self._values):
            for base_year in self.base_years(series):
                values = self.values(series, base_year)
                yield from (values[period] for period in sorted(values))

    def products(self, series: str) -> list[str]:
        """Returns the ids of those futures of `series` that have values."""
        return [each for each in self._values if each != series and parent_of(each) == series]

    def base_years(self, series: str) -> list[int | None]:
        """Returns a series' base years, oldest first; `[None]` if its values have none."""
        return sorted(self._values.get(series, ()), key=lambda year: year or 0)

    def values(self, series: str, base_year: int | None) -> Mapping[Period, Observation]:
        return self._values.get(series, {}).get(base_year, {})

    def on_day(
        self, series: str, base_year: int | None, day: date, *, open_ended: bool = False
    ) -> Observation | None:
        """Returns the value of a day's month, quarter or year, or the step in force that day.

        A step ends at its `until` or at the next step. With neither it holds for its first
        month only, or last year's wage would stay valid for ever, unless it is `open_ended`.
        """
        values = self.values(series, base_year)
        if not values:
            return None
        frequency = next(iter(values)).frequency
        if frequency is not Frequency.STEP:
            return values.get(Period.containing(day, frequency))
        steps = sorted(values)
        position = bisect_right(steps, day, key=lambda step: step.start)
        if position == 0:
            return None
        step = values[steps[position - 1]]
        if step.until is not None:
            return step if day <= step.until else None
        holds = open_ended or position < len(steps) or day <= step.period.last_day
        return step if holds else None
