"""What every reader is given, and what it returns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath

from indexfeed.catalogue import Catalogue
from indexfeed.errors import InputError
from indexfeed.observations import Candidate
from indexfeed.tabular.numbers import DecimalMark

MAX_VALUES = 200_000
"""That one file may bring into the store."""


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
class ReadRequest:
    origin: str
    """The file's name or address, as messages show it."""
    catalogue: Catalogue
    options: ReadOptions = ReadOptions()
    fetched_on: date | None = None
    """The day on which the file was its source's newest. An imported file may be of any age."""

    @property
    def name(self) -> str:
        """What a value's source is called if nothing better is known."""
        return PurePath(self.origin).name

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Gives the sentence of a ValueError its file and place."""
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.origin}, {place}: {error}") from None


@dataclass
class FileContents:
    layout: str
    candidates: list[Candidate]
    published_on: date | None = None
    from_publisher: bool = False
    """Only the publisher's own file may introduce a base year that the catalogue lacks."""
    until_is_assumed: bool = False
    """The file does not say how long its steps hold, so their `until` shortens no stored one."""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def joined(cls, readings: Sequence["FileContents"]) -> "FileContents":
        """Of the parts of one file, which are in one layout."""
        return replace(
            readings[0],
            candidates=[each for reading in readings for each in reading.candidates],
            notes=[note for reading in readings for note in reading.notes],
        )


def check_count(values: int, request: ReadRequest) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"{request.origin}: has more than {MAX_VALUES:,} values, the limit. Split it."
        )
