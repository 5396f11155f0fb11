"""A file that comes in, and what became of each of its series."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property

from indexfeed.catalogue.observations import Observation
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import sha256_of
from indexfeed.intake.networks import NetworksOutcome
from indexfeed.sources.reading import FileContents, ReadOptions
from indexfeed.store import Row
from indexfeed.store.cautions import Caution
from indexfeed.store.vintages import Effect, ValueChange
from indexfeed.validation import RuleResult


class Channel(StrEnum):
    IMPORT = "import"
    INBOX = "inbox"
    FETCH = "fetch"


@dataclass(frozen=True)
class Fetch:
    """What one download was meant to bring."""

    source: str
    at: datetime
    expected: Mapping[str, int]
    """For each series, how many downloads this fetch of the source needs for it."""
    since_year: int | None = None

    def row(self, origin: str, series: str, now: datetime) -> Row:
        return {
            "recorded_at": now,
            "fetched_at": self.at,
            "source": self.source,
            "origin": origin,
            "series": series,
            "downloads": self.expected[series],
            "since_year": self.since_year,
        }


@dataclass(frozen=True)
class Arrival:
    content: bytes
    origin: str
    channel: Channel
    options: ReadOptions = field(default_factory=ReadOptions)
    skip: Collection[str] = ()
    """Series that were taken from this file before."""
    fetch: Fetch | None = None
    sender: str | None = None
    """Who entered it: the name given, the login on the page, or the account."""

    @cached_property
    def sha256(self) -> str:
        return sha256_of(self.content)


@dataclass(frozen=True)
class SeriesOutcome:
    series: str
    changes: Sequence[ValueChange]
    verdicts: Sequence[RuleResult]

    @property
    def quarantined(self) -> bool:
        return any(verdict.quarantines for verdict in self.verdicts)

    def count(self, effect: Effect) -> int:
        return sum(change.effect is effect for change in self.changes)


@dataclass(frozen=True)
class FileOutcome:
    origin: str
    reading: FileContents
    series: Sequence[SeriesOutcome]
    stored: bool = True
    """False for a dry run."""
    cut_short: Sequence[Observation] = ()
    """Values that came from only the start of this file, and that the whole does not hold.

    What that start gave for their series is withdrawn.
    """
    market: NetworksOutcome | None = None
    """For the price transparency platform's table, which has no series."""
    cautions: Sequence[Caution] = ()
    """Those that the file raises or ends."""

    def of_series(self, name: str) -> list[SeriesOutcome]:
        """Returns the outcome of a series, or those of its futures."""
        return [each for each in self.series if name in (each.series, parent_of(each.series))]
