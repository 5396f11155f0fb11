"""The price transparency platform's table of networks (waermepreise.info).

About 700 suppliers fill it in, so a faulty cell costs only itself: its row is kept, with a note.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import TypeVar

from indexfeed.catalogue.networks import Network, fuel_named, state_named
from indexfeed.core.caller import option
from indexfeed.core.errors import quoted
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import Frequency
from indexfeed.core.units import fits
from indexfeed.sources.reading import FileContents, ReadRequest, above, tables_in
from indexfeed.tables.cells import Cell, check_no_error
from indexfeed.tables.dates import DateStyle, day_in
from indexfeed.tables.headers import is_total, plain_name, without_garbling
from indexfeed.tables.numbers import is_blank
from indexfeed.tables.sheets import Sheet, SheetLine
from indexfeed.tables.statements import all_made_up, stated_in

T = TypeVar("T")

LAYOUT = "price transparency platform"
UNIT = "ct/kWh"
PLAUSIBLE = (Decimal(2), Decimal(100))
"""In ct/kWh. In March 2026 the platform's prices ran from 7.85 to 33.84."""

# A heading starts with one of these. The platform's go on with the unit and a tooltip's text.
_HEADINGS = {
    "state": "bundesland",
    "town": "stadt|ort",
    "company": "unternehmen|versorger",
    "network": "teilnetz",
    "EFH": "efh|einfamilienhaus",
    "MFH": "mfh|mehrfamilienhaus",
    "Industrie": "industrie|gewerbe",
    "cycle": "anpassungszyklus",
    "Preisstand": "preisstand",
    "size": r"netzgr\w{1,6}e",
    "fuels": r"energietr\w{0,2}ger",
}
_PRICES = ("EFH", "MFH", "Industrie")
_NAMES = ("state", "town", "company", "network")
_WITHOUT = {
    "state": "Bundesland, so no tariff is placed within its state",
    "fuels": "Energieträger, so no tariff is placed among networks with its fuel",
    "Preisstand": "Preisstand, so the age of its prices is unknown",
}
_NOT_GIVEN = re.compile(r"k\.? ?a\.?|keine angaben?|n/?a|n\. ?[av]\.|null|nan|none", re.IGNORECASE)
_DAY_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_.]?([01]\d)(?:[-_.]?([0-3]\d))?(?!\d)")


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    tables = tables_in(sheets, _is_header)
    options = request.options
    if not tables or options.column:
        return None
    (sheet, header), *others = tables
    if options.series or options.base_year or options.until:
        raise request.fault(
            "is the platform's table of networks, and takes only"
            f" {option('valid-from')} and {option('decimal')}."
        )
    for line in sheet.lines:
        if len(line.filled) == 1 and stated_in(line.text).made_up:
            cause = f"{all_made_up(line.text)} Only real networks are compared with."
            raise request.fault(cause, sheet.place(line))
    table = _NetworkTable(sheet, header, request)
    networks = list(table.networks())
    if not any(each.has_price for each in networks):
        faults = [f" In {each.place}, {each.note}" for each in networks[:1]]
        raise request.fault("".join(["has no network with a usable price.", *faults]))
    for other, _ in others:
        request.note(f"the sheet {quoted(other.name)} was not read, only the first.")
    for name in (name for name in _WITHOUT if name not in table.columns):
        request.note(f"has no column {_WITHOUT[name]}.")
    days = (day_in(line.text) for line in above(sheet, header))
    day = options.valid_from or next(filter(None, days), _day_in_name(request.name))
    return FileContents(LAYOUT, [], day, takes_dates=True, heeds_remarks=True, networks=networks)


def _is_header(line: SheetLine) -> bool:
    names = set(map(_column_name, line.cells))
    return len(names.intersection(_PRICES)) > 1 and not names.isdisjoint(_NAMES)


def _column_name(title: Cell) -> str | None:
    words = plain_name(without_garbling(" ".join(str(title)[:100].split())))
    return next((n for n, start in _HEADINGS.items() if re.match(f"({start})(_|$)", words)), None)


def _day_in_name(name: str) -> date | None:
    """Returns the day in a file's name. `networks-2026-03.csv` is of the first of March."""
    if day := day_in(name.replace("_", " ")):
        return day
    with suppress(ValueError):
        if digits := _DAY_IN_NAME.search(name):
            return date(int(digits[1]), int(digits[2]), int(digits[3] or 1))
    return None


def _columns(sheet: Sheet, header: SheetLine, request: ReadRequest) -> Mapping[str, int]:
    columns: dict[str, int] = {}
    with request.at(sheet.place(header)):
        for position, title in enumerate(header.cells):
            if not (name := _column_name(title)):
                continue
            if columns.setdefault(name, position) != position:
                both = f"{quoted(header.cells[columns[name]])} and {quoted(title)}"
                raise ValueError(f"the columns {both} mean the same. Keep one.")
            if name in _PRICES and not _is_gross_in_cents(str(title)):
                raise ValueError(f"{quoted(title)} is not gross in {UNIT}, as the platform's is.")
        if lacking := [name for name in _PRICES if name not in columns]:
            raise ValueError(f"the platform's table has a column {lacking[0]}, and this has none.")
    return columns


def _is_gross_in_cents(title: str) -> bool:
    words = plain_name(title).split("_")
    is_other = not {"netto", "net", "eur", "mwh"}.isdisjoint(words)
    return not is_other and all(fits(unit, UNIT) for unit in stated_in(title).units)


class _NetworkTable:
    def __init__(self, sheet: Sheet, header: SheetLine, request: ReadRequest) -> None:
        self.sheet, self.header = sheet, header
        self.columns = _columns(sheet, header, request)
        self.lines: list[SheetLine] = []
        for line in sheet.lines[sheet.lines.index(header) + 1 :]:
            if self._is_remark(line):
                request.pass_over(sheet, line)
            else:
                self.lines.append(line)
        prices = (self._cell(line, name) for line in self.lines for name in _PRICES)
        self.numbers = request.numbers(prices, sheet.separator)
        days = ((self._cell(line, "Preisstand"), Frequency.STEP) for line in self.lines)
        self.days = DateStyle.infer(days)
        self.narrowest = min((len(line.cells) for line in self.lines[:-1]), default=0)

    def _is_remark(self, line: SheetLine) -> bool:
        """Tells whether a line names no network: a footnote, a mean or the header again."""
        named = [cell for name in _NAMES if (cell := self._cell(line, name)) != ""]
        if len(line.filled) == 1 or line.cells == self.header.cells:
            return True
        return not named or (len(named) == 1 and is_total(named[0]))

    def networks(self) -> Iterator[Network]:
        seen: dict[Network, str] = {}
        for line in self.lines:
            network = self._network(line)
            first = seen.setdefault(network._replace(place=""), network.place)
            if first != network.place and network.has_price:
                note = f"repeats {first}, and is counted once."
                network = network._replace(prices=(None,) * len(_PRICES), note=note)
            yield network

    def _network(self, line: SheetLine) -> Network:
        state, town, company, name = (self._text(line, name) for name in _NAMES)
        state = state and (state_named(state) or state)
        place, blank = self.sheet.place(line), (None,) * len(_PRICES)
        if fault := self._misshapen(line):
            return Network(place, state, town, company, name, blank, None, None, None, (), fault)
        notes: list[str] = []

        def value(column: str, read: Callable[[Cell], T]) -> T | None:
            cell = self._cell(line, column)
            try:
                return None if cell == "" else read(cell)
            except ValueError as error:
                notes.append(f"{column} is left out: {error}")
                return None

        prices = tuple(value(column, self._price) for column in _PRICES)
        if not (any(prices) or notes):
            notes.append("has no price.")
        if "state" in self.columns and not state_named(state or ""):
            notes.append(f"{quoted(state)} is no German state." if state else "names no state.")
        day = value("Preisstand", self._day)
        written = re.split(r"[,;|/\n](?![^(]*\))", str(self._cell(line, "fuels")))
        fuels = tuple(fuel_named(each) or each.strip() for each in written if each.strip())
        notes += [f"{quoted(each)} is an unknown fuel." for each in fuels if not fuel_named(each)]
        cycle, size, note = self._text(line, "cycle"), self._text(line, "size"), " ".join(notes)
        return Network(
            place, state, town, company, name, prices, day, cycle, size, fuels, note or None
        )

    def _misshapen(self, line: SheetLine) -> str | None:
        width, wanted = len(line.cells), len(self.header.cells)
        if not self.sheet.separator:
            return None
        if width > wanted and (any(line.cells[wanted:]) or width > self.narrowest):
            return f"has {width} fields under a header of {wanted}, so none is used."
        if line is self.lines[-1] and width < min(wanted, self.narrowest):
            return f"stops after {width} of {wanted} fields, so none is used. Is the file whole?"
        return None

    def _price(self, cell: Cell) -> Decimal:
        # A workbook's formula has more places than the platform shows.
        number = cell if isinstance(cell, Decimal) else self.numbers.read(cell, UNIT)
        low, high = PLAUSIBLE
        if not (number.is_finite() and low <= number <= high):
            raise ValueError(f"{number} is not between {low} and {high} {UNIT}.")
        return round_half_up(number, 2)

    def _day(self, cell: Cell) -> date:
        check_no_error(cell)
        return self.days.as_written(cell, "a date").start

    def _cell(self, line: SheetLine, name: str) -> Cell:
        """Returns a line's cell, empty for each of the ways to say that there is nothing."""
        cell = line.cell(self.columns.get(name))
        return "" if is_blank(cell) or _NOT_GIVEN.fullmatch(str(cell)) else cell

    def _text(self, line: SheetLine, name: str) -> str | None:
        return " ".join(str(self._cell(line, name)).split()) or None
