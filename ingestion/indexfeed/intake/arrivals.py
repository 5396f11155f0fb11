"""A file that comes in, and what became of each of its series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property

from indexfeed.catalogue.observations import Candidate, Observation
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import sha256_of
from indexfeed.intake.networks import NetworksOutcome
from indexfeed.sources.reading import FileContents, ReadOptions
from indexfeed.store import Row
from indexfeed.store.cautions import Caution
from indexfeed.store.tables import CONFIRMATION
from indexfeed.store.vintages import Effect, ValueChange
from indexfeed.validation import RuleResult

TYPED = "series add"
"""Stands for the file's name of a typed value."""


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
    content: bytes = field(repr=False)
    origin: str
    channel: Channel
    options: ReadOptions = field(default_factory=ReadOptions)
    skip: tuple[str, ...] = ()
    """Series that were taken from this file before."""
    fetch: Fetch | None = None
    sender: str | None = None
    """Who entered it: the name given, the login on the page, or the account."""

    @cached_property
    def sha256(self) -> str:
        return sha256_of(self.content)

    @property
    def is_typed(self) -> bool:
        """Whether it is a table that nobody has seen, so that no message names it or its lines."""
        return self.origin == TYPED or self.origin.startswith(CONFIRMATION)


@dataclass(frozen=True)
class SeriesOutcome:
    series: str
    changes: Sequence[ValueChange]
    verdicts: Sequence[RuleResult]

    @property
    def quarantined(self) -> bool:
        return any(verdict.quarantines for verdict in self.verdicts)

    @property
    def errors(self) -> list[str]:
        """The findings for which it is quarantined."""
        return [text for rule in self.verdicts if rule.quarantines for text in rule.findings]

    @property
    def written(self) -> list[Candidate]:
        """The values that go into the store, or else into quarantine."""
        return [change.candidate for change in self.changes if change.writes]

    def count(self, effect: Effect) -> int:
        return sum(change.effect is effect for change in self.changes)


@dataclass(frozen=True)
class FileOutcome:
    arrival: Arrival
    reading: FileContents
    series: Sequence[SeriesOutcome]
    stored: bool = False
    """False for a dry run."""
    cut_short: Sequence[Observation] = ()
    """Values that came from only the start of this file, and that the whole does not hold.

    What that start gave for their series is withdrawn.
    """
    market: NetworksOutcome | None = None
    """For the price transparency platform's table, which has no series."""
    cautions: Sequence[Caution] = ()
    """Those that the file raises or ends."""

    @property
    def accepted(self) -> list[SeriesOutcome]:
        return [series for series in self.series if not series.quarantined]

    def of_series(self, name: str) -> list[SeriesOutcome]:
        """Returns the outcome of a series, or those of its futures."""
        return [each for each in self.series if name in (each.series, parent_of(each.series))]
