"""What every reader is given, and what it returns."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from indexfeed.catalogue import Catalogue
from indexfeed.observations import Candidate

DecimalMark = Literal["comma", "point"]


@dataclass(frozen=True)
class ReadOptions:
    """What the user knows and the file may not say."""

    series: str | None = None
    base_year: int | None = None
    source: str | None = None
    decimal_mark: DecimalMark | None = None
    valid_from: date | None = None
    """The first day of a pay table."""
    until: date | None = None
    """The last day of a pay table."""


@dataclass(frozen=True)
class Request:
    origin: str
    """The file's name or address, as messages show it."""
    catalogue: Catalogue
    options: ReadOptions = ReadOptions()
    fetched_on: date | None = None
    """The day on which the file was its source's newest. An imported file may be of any age."""


@dataclass
class Reading:
    layout: str
    candidates: list[Candidate]
    published_on: date | None = None
    from_publisher: bool = False
    """Only the publisher's own file may introduce a base year that the catalogue lacks."""
    until_is_assumed: bool = False
    """The file does not say how long its steps hold, so their `until` shortens no stored one."""
    notes: list[str] = field(default_factory=list)
