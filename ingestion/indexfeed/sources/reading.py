"""What every reader is given, and what it returns."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePath
from typing import Any, TypeVar
from urllib.parse import urlsplit

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.networks import Network
from indexfeed.catalogue.observations import Candidate
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError, NoValueError, quoted
from indexfeed.sources.bundles import BundledFile
from indexfeed.tables.containers import Unpacked
from indexfeed.tables.headers import listing, named_by
from indexfeed.tables.numbers import DecimalMark, NumberStyle
from indexfeed.tables.sheets import Cell, Sheet, SheetLine

T = TypeVar("T")

PLAIN_TABLE = "plain table"
"""The layout in which people enter values."""
PAY_TABLE = "TV-V pay table"
"""The layout in which they type the VKA's PDF."""
MAX_VALUES = 200_000
"""That one file may bring into the store."""
_HEADER_WITHIN = 30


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
    column: str | None = None
    """The heading of the one column to take, as the values of `series`."""

    @classmethod
    def of_download(cls, series: str | None, catalogue: Catalogue) -> "ReadOptions":
        entry = catalogue.series.get(series or "")
        if entry is None or (address := entry.fetch) is None:
            return cls(series)
        source = entry.publisher or urlsplit(address.url).hostname
        return cls(series, address.base_year, source, address.decimal, column=address.column)


@dataclass(frozen=True)
class ReadRequest:
    origin: str
    """The file's name or address, as messages show it. A typed value has none, and no places."""
    catalogue: Catalogue
    options: ReadOptions = ReadOptions()
    fetched_on: date | None = None
    """The day on which the file was its source's newest. An imported file may be of any age."""
    noted: dict[tuple[str, str], None] = field(default_factory=dict)
    """What the reader has to tell the user: each sentence once, with its place."""

    @property
    def name(self) -> str:
        """What a value's source is called if nothing better is known."""
        return PurePath(self.origin).name

    def numbers(self, cells: Iterable[Cell], separator: str) -> NumberStyle:
        return NumberStyle.infer(cells, separator, self.options.decimal_mark)

    def check_base_year(self, stated: int | None, place: str) -> None:
        if (given := self.options.base_year) not in (None, stated):
            cause = f"the base year is {stated}, but {option('base-year')} says {given}."
            raise self.fault(cause, place)

    def check_count(self, values: int) -> None:
        if values > MAX_VALUES:
            raise self.fault(f"has more than {MAX_VALUES:,} values, the limit. Split it.")

    def check_widths(self, sheet: Sheet, header: SheetLine, lines: Iterable[SheetLine]) -> None:
        for line in lines:
            if len(line.cells) != len(header.cells):
                cause = f"has {len(line.cells)} fields under a header of {len(header.cells)}."
                raise self.fault(f"{cause} Download the file again.", sheet.place(line))

    def chosen(self, headings: Mapping[T, str]) -> T:
        """Returns the one of `headings` that the option `column` names. Raises InputError."""
        named = named_by(self.options.column or "", headings)
        if len(named) != 1:
            cause = "fits several columns:" if named else "fits none of its columns:"
            listed = listing(headings[each] for each in named or headings)
            raise self.fault(f"{option('column', quoted(self.options.column))} {cause} {listed}.")
        return named[0]

    def note(self, sentence: str, place: str = "") -> None:
        self.noted[sentence, place] = None

    def pass_over(self, sheet: Sheet, line: SheetLine) -> None:
        self.note(f"{quoted(line.filled[0])} was taken as a remark.", sheet.place(line))

    def placed(self, sentence: str, place: str = "") -> str:
        where = ", ".join(filter(None, (self.origin, place)))
        return f"{where}: {sentence}" if self.origin else sentence

    def fault(self, sentence: str, place: str = "") -> InputError:
        return InputError(self.placed(sentence, place))

    def no_value(self, sentence: str) -> NoValueError:
        """Returns the error for a sound file that has no whole period, with the notes on why."""
        causes = [cause for cause, place in self.noted if not place]
        return NoValueError(" ".join([self.placed(sentence), *causes[:3]]))

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Gives the sentence of a ValueError its file and place."""
        try:
            yield
        except ValueError as error:
            raise self.fault(str(error), place) from None


@dataclass
class FileContents:
    layout: str
    candidates: list[Candidate]
    published_on: date | None = None
    until_is_assumed: bool = False
    """The file does not say how long its steps hold, so their `until` shortens no stored one."""
    takes_dates: bool = False
    """Whether the layout heeds the options `valid_from` and `until`."""
    takes_column: bool = False
    """Whether it heeds the option `column`."""
    heeds_remarks: bool = False
    """Whether its reader has weighed the titles and footers itself."""
    notes: list[str] = field(default_factory=list)
    may_be_cut: Sequence[tuple[object, ...]] = ()
    """The keys of the values that would differ if the text had lost the end of its last field."""
    networks: Sequence[Network] = ()
    """Of the price transparency platform's table, which has no candidates."""

    @property
    def from_publisher(self) -> bool:
        """Whether it is a publisher's own file, which vouches for its values and base years."""
        return self.layout not in (PLAIN_TABLE, PAY_TABLE)


def tables_in(
    sheets: Sequence[Sheet], is_header: Callable[[SheetLine], object]
) -> list[tuple[Sheet, SheetLine]]:
    """Returns each sheet that has such a header near its top, with the header."""
    found = ((s, next(filter(is_header, s.lines[:_HEADER_WITHIN]), None)) for s in sheets)
    return [(sheet, header) for sheet, header in found if header]


def above(sheet: Sheet, header: SheetLine) -> list[SheetLine]:
    return sheet.lines[: sheet.lines.index(header)]


BundleReader = Callable[[Sequence[BundledFile], ReadRequest], FileContents]
SheetReader = Callable[[Sequence[Sheet], ReadRequest], FileContents | None]


@dataclass(frozen=True)
class Readers:
    """A source's layouts, in the order in which they are tried.

    Each returns None for a layout that is not its own, and raises InputError for a faulty file.
    """

    bundles: Mapping[str, BundleReader] = field(default_factory=dict)
    """By the bundle's kind."""
    raw: Sequence[Callable[[Unpacked, ReadRequest], FileContents | None]] = ()
    json: Sequence[Callable[[Mapping[str, Any], ReadRequest], FileContents | None]] = ()
    sheets: Sequence[SheetReader] = ()
    last: Sequence[SheetReader] = ()
    """For sheets that not even the plain table's reader takes."""
