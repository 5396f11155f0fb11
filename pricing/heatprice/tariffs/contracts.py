"""`contracts/ID.csv`: the base prices that differ by contract."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.tariffs.clauses import PriceClause
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.exact import cut
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import Frequency
from indexfeed.core.units import fits
from indexfeed.tables.cells import EMPTY_WORDS, Cell, check_no_error
from indexfeed.tables.containers import Unpacked, unpack
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.headers import (
    CONTRACT_NAMES,
    Header,
    WantedColumns,
    listing,
    plain_name,
    split_unit,
)
from indexfeed.tables.numbers import NumberStyle
from indexfeed.tables.sheets import Sheet, SheetLine, sheets_in, top_of
from indexfeed.tables.statements import stated_in, words_of

_NAMES = {
    "contract": CONTRACT_NAMES,
    "price": ("preis", "preisbestandteil", "bestandteil", "preisart"),
    "valid_from": ("gültig_ab", "ab", "von", "from", "beginn"),
    "base": ("basis", "basispreis", "basispreis_netto", "ausgangspreis", "base_price"),
}
_NOTE_HEADING = re.compile(
    r"((bemerkung|anmerkung|kommentar|notiz|hinweis|quelle)(e?n|e)?|(note|comment|remark|source)s?)"
    r"(_.*)?|(kunden|vor|nach)?name|kunde|kunden_?(nr|nummer)|customer|firma|anschrift|adresse"
    r"|address|strasse|plz|ort|lieferstelle|verbrauchsstelle|abnahmestelle"
)
"""Of a column that cannot change a price: a remark, or the customer's name and address."""
_NOTED = 20
MAX_LINES = 100_000
"""Each row is priced, stored and published with every run of its tariff."""
_Lines = Sequence[SheetLine]
_Columns = Sequence[tuple[int, str]]
"""Each column's position and heading."""


class ContractBase(NamedTuple):
    """From `start`, the contract pays `base`; only later adjustments move it."""

    contract: str
    price: str
    start: date
    base: Decimal


class ContractBases(NamedTuple):
    bases: tuple[ContractBase, ...]
    notes: tuple[str, ...]
    """On the sheets, lines and columns that were passed over."""
    unread_columns: Mapping[str, str]
    """A hash of the entries in each further column that is no note, by its heading."""


def read_contracts(content: bytes, place: str, prices: Mapping[str, PriceClause]) -> ContractBases:
    """Reads the contracts' bases for `prices`, those agreed by contract. Raises InputError."""
    wanted, file = WantedColumns(place, _NAMES, list(_NAMES), "valid_from"), unpack(content, place)
    if top := top_of(file, place):
        wanted.find(top.lines)
    sheet, *others = _sheets_within_limit(file, place)
    header = wanted.find(sheet.lines)
    rows, remarks = list[SheetLine](), list(header.above)
    for line in sheet.lines:
        if line.number > header.end and line.cells != header.cells:
            (remarks if header.is_remark(line) else rows).append(line)
    columns = [header.positions[name] for name in _NAMES]
    extra = [(at, title) for at, title in enumerate(header.titles) if at not in columns]
    _check_settled(sheet, rows, remarks, extra, place)
    sheet.check_last_row(rows, place)
    around = stated_in(" ".join(line.text for line in remarks)).units
    numbers = NumberStyle.infer((line.cell(columns[3]) for line in rows), sheet.separator)
    days = DateStyle.infer((line.cell(columns[2]), Frequency.STEP) for line in rows)
    found: dict[tuple[str, str, date], ContractBase] = {}
    for line in rows:
        contract, price, start, base = cells = list(map(line.cell, columns))
        try:
            _check_cells(line, cells, header)
            if price not in prices:
                hint = did_you_mean(str(price), prices)
                raise ValueError(f'{quoted(price)} is no price with base = "per contract".{hint}')
            period = days.period(start, Frequency.STEP)
            if period.frequency is not Frequency.STEP:
                raise ValueError(f"{quoted(start)} is not a day such as 2025-04-01.")
            clause = prices[str(price)]
            _check_unit(line, header, around, clause.unit)
            value = numbers.read(base, clause.unit)
            row = ContractBase(str(contract), str(price), period.start, value)
            if clause.decimals is None and cut(row.base, clause.places) != row.base:
                raise ValueError(
                    f"{row.base} has more than two places. Give price.{price} decimals."
                )
            if found.setdefault(row[:3], row) != row:
                raise ValueError(f"{quoted(contract)} has two bases for {price} from {row.start}.")
        except ValueError as error:
            raise InputError(f"{place}, {sheet.place(line)}: {error}") from None
    notes = _passed_over([sheet, *others], header, remarks, place)
    units = [header.positions[name] for name in header.unit_columns]
    unread = dict(_unread_columns(rows, [each for each in extra if each[0] not in units]))
    return ContractBases(tuple(sorted(found.values())), tuple(notes), unread)


def _check_settled(
    sheet: Sheet, rows: _Lines, remarks: _Lines, columns: _Columns, place: str
) -> None:
    """Refuses a sheet whose name, remarks or further columns call the bases preliminary."""
    texts = [(f"sheet {sheet.name}", sheet.name), *((sheet.place(e), e.text) for e in remarks)]
    texts += ((sheet.place(e), words_of(e.cell(at), title)) for e in rows for at, title in columns)
    for where, text in texts:
        if stated_in(text).is_unsettled:
            raise InputError(
                f"{place}, {where}: says {quoted(text)}, but these bases count as agreed. Take"
                " those words out once they are."
            )


def _unread_columns(rows: _Lines, columns: _Columns) -> Iterator[tuple[str, str]]:
    """Yields the heading of each column that may change a price, and a hash of what it holds."""
    for position, title in columns:
        entries = {str(e) for line in rows if (e := line.cell(position)) not in EMPTY_WORDS}
        is_harmless = _NOTE_HEADING.fullmatch(plain_name(title)) or stated_in(title).is_unsettled
        if entries and not is_harmless:
            yield plain_name(title) or str(position + 1), digest_of(*sorted(entries))[:8]


def _sheets_within_limit(file: Unpacked, place: str) -> list[Sheet]:
    """Returns the file's sheets. A text is counted before it is split, which is slow."""
    sheets = sheets_in(file, place) if file.is_workbook else []
    lines = len(sheets[0].lines) if sheets else max(map(file.content.count, (b"\n", b"\r")))
    if lines > MAX_LINES:
        raise InputError(
            f"{place}: has {lines:,} lines; the limit is {MAX_LINES:,}. List only the contracts"
            " with a base price of their own, or divide them among several tariffs."
        )
    return sheets or sheets_in(file, place)


def _passed_over(
    sheets: Sequence[Sheet], header: Header, remarks: _Lines, place: str
) -> Iterator[str]:
    """Yields notes on what was not read. Titles and `#` comments get none: they would recur."""
    sheet, *others = sheets
    yield from sheet.notes
    yield from (f"{place}: the sheet {quoted(each.name)} was not read." for each in others)
    below = [e for e in remarks if e.number > header.end and not str(e.cells[0]).startswith("#")]
    yield from (sheet.remark(line, place) for line in below[:_NOTED])
    known = (*_NAMES, *header.unit_columns)
    if unused := [header.titles[at] for name, at in header.positions.items() if name not in known]:
        yield f"{place}: these columns are not used: {listing(unused)}."


def _check_cells(line: SheetLine, cells: Sequence[Cell], header: Header) -> None:
    if any(cell != "" for cell in line.cells[max(header.positions.values()) + 1 :]):
        raise ValueError("has more cells than the header. Is a decimal comma splitting a number?")
    if "" in cells:
        raise ValueError(f"{list(_NAMES)[cells.index('')]} is empty.")
    check_no_error(cells[0])


def _check_unit(line: SheetLine, header: Header, around: Sequence[str], unit: str) -> None:
    """Checks a base's unit: that of its row or heading, else those in the text `around`."""
    cells = (str(line.cell(header.positions[name])) for name in header.unit_columns)
    own = list(filter(None, (split_unit(header.titles[header.positions["base"]])[1], *cells)))
    if not own and not any(fits(each, unit) for each in around):
        own = list(around)
    for written in own:
        if not fits(written, unit):
            raise ValueError(f"the base is given in {quoted(written)}; the price is in {unit}.")
