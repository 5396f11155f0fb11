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


@dataclass(frozen=True)
class Request:
    origin: str
    """The file's name or address, as messages show it."""
    catalogue: Catalogue
    options: ReadOptions = ReadOptions()


@dataclass
class Reading:
    layout: str
    candidates: list[Candidate]
    published_on: date | None = None
    from_publisher: bool = False
    """Only the publisher's own file may introduce a base year that the catalogue lacks."""
    notes: list[str] = field(default_factory=list)
