"""The values that go into a run, and those that it waits for."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.core.periods import Period


class Use(StrEnum):
    """How a value came into a run."""

    STORED = "stored"
    PRINTED = "printed"
    PRINTED_MEAN = "printed mean"
    STAND_IN = "stand-in"
    LINKED = "linked stand-in"
    """A stand-in's value times its factor. The published value is an input of its own."""
    CARRIED = "carried"
    LINK = "link"
    VAT = "vat"

    @property
    def stands_in(self) -> bool:
        return self in (Use.STAND_IN, Use.LINKED)


class Input(NamedTuple):
    name: str
    """As the formula calls it: `G`, `G0`, `G_prev`."""
    use: Use
    month: date | None
    """The month of the window that it fills."""
    series: str | None
    period: Period | None
    base_year: int | None
    value: Decimal
    quality: Quality
    source: str
    known_at: datetime | None = None
    raw_sha256: str | None = None

    @property
    def figure(self) -> tuple[object, ...]:
        """The series, base year, period and value, which an Observation's `figure` matches."""
        return self.series, self.base_year, self.period, self.value

    @classmethod
    def of(cls, name: str, use: Use, month: date | None, seen: Observation) -> "Input":
        facts = (seen.series, seen.period, seen.base_year, seen.value, seen.quality)
        return cls(name, use, month, *facts, seen.source, seen.known_at, seen.raw_sha256)


class Remedy(StrEnum):
    """What supplies a lacking value, where that is not just the value itself."""

    NONE = ""
    NAME_SERIES = "name series"
    ADD_SHEET = "add sheet"
    """For a price that is as printed. Its key stands in place of the series."""
    FILL_MONTH = "fill month"
    """Of a daily series. Its figure is the longest gap allowed, in days."""
    CARRY = "carry"
    LINK = "link"
    """Its figures are the new and the old base year."""
    LINK_STAND_IN = "link stand-in"
    NAME_BASE_YEAR = "name base year"
    """The index stands in place of the series. Its figures are the old and the new base year."""


class Lack(NamedTuple):
    """A value that a run waits for."""

    series: str
    period: Period | None
    base_year: int | None = None
    remedy: Remedy = Remedy.NONE
    figures: tuple[int, ...] = ()


def lacks_by_series(lacks: Iterable[Lack]) -> dict[Lack, list[Period]]:
    """Groups the periods of those lacks that differ in nothing else."""
    found: dict[Lack, list[Period]] = {}
    for lack in lacks:
        found.setdefault(lack._replace(period=None), []).extend(filter(None, [lack.period]))
    order = sorted(found, key=lambda each: (each.series, each.base_year or 0, each[3:]))
    return {lack: sorted(found[lack]) for lack in order}
