"""Reads a billing system's prices in the layout of an export."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from heatprice.documents.exports.approved import Days
from heatprice.documents.exports.layout import AMOUNTS, PRICES, ExportLayout, LayoutColumn
from indexfeed.core.errors import InputError, blaming, quoted
from indexfeed.core.periods import Frequency
from indexfeed.tables.cells import Cell, cell_of
from indexfeed.tables.dates import DateStyle, is_no_end
from indexfeed.tables.headers import HEADER_WITHIN, listing, plain_name
from indexfeed.tables.numbers import NumberStyle
from indexfeed.tables.sheets import Sheet, SheetLine, read_sheets

_NUMBERS = (*AMOUNTS, "factor", "vat_percent", "up_to", "band")


class BilledPrice(NamedTuple):
    place: str
    days: Days
    figures: tuple[object, ...]


class ReadBack:
    """A read-back file. Raises InputError if it is no table with the layout's columns."""

    def __init__(self, layout: ExportLayout, content: bytes, origin: str) -> None:
        if origin.lower().endswith(".json"):
            raise InputError(f"{origin}: only a table can be compared, as CSV, XLSX or Parquet.")
        self.layout, self.origin = layout, origin
        sheets = [_parquet(content, origin)] if content[:4] == b"PAR1" else None
        self._sheet, self._lines, self._at = self._find(sheets or read_sheets(content, origin))
        comparable = [n for n, column in enumerate(layout.columns) if _is_compared(column)]
        self.compared = [n for n in comparable if n in self._at and n not in layout.naming]
        """The positions, in the layout, of the columns that `figures` holds."""
        self.absent = [layout.columns[n].name for n in comparable if n not in self._at]
        self.has_ends = self._position("valid_until") is not None
        if "valid_until" in layout.fields and not self.has_ends:
            self.absent += [c.name for c in layout.columns if c.field == "valid_until"]
        cells = (line.cell(self._at[n]) for line in self._lines for n in self.compared)
        style = NumberStyle.infer(cells, "" if layout.decimal else self._sheet.separator)
        self._numbers = NumberStyle(style.usual or layout.decimal or "point")
        self._from, self._until = self._position("valid_from"), self._position("valid_until")
        days = (line.cell(at) for line in self._lines for at in (self._from, self._until))
        self._dates = DateStyle.infer((day, Frequency.STEP) for day in days)

    def by_name(self) -> dict[tuple[object, ...], list[SheetLine]]:
        """Returns the lines, by the cells that name their price."""
        lines: dict[tuple[object, ...], list[SheetLine]] = {}
        for line in self._lines:
            name = tuple(self._value(line, n) for n in self.layout.naming)
            lines.setdefault(name, []).append(line)
        return lines

    def prices(self, lines: Sequence[SheetLine]) -> Iterator[BilledPrice]:
        """Yields the lines' days and figures. Raises InputError for a date that is none."""
        for line in lines:
            place, end = self._sheet.place(line), line.cell(self._until)
            with blaming(f"{self.origin}, {place}"):
                first = self._day(line.cell(self._from))
                last = date.max if end == "" or is_no_end(end) else self._day(end)
                if last < first:
                    raise ValueError(f"ends on {last}, before it starts on {first}.")
            days = Days(first, date.max if last == self.layout.open_end else last)
            yield BilledPrice(place, days, tuple(self._value(line, n) for n in self.compared))

    def _find(self, sheets: Sequence[Sheet]) -> tuple[Sheet, list[SheetLine], dict[int, int]]:
        """Returns the table's sheet, its rows, and where the layout's columns are in it."""
        columns = list(enumerate(self.layout.columns))
        needed = [n for n, c in columns if n in self.layout.naming or c.field == "valid_from"]
        needed = [n for n in needed if self.layout.columns[n].field != "contract"]
        prices = [n for n, column in columns if column.field in PRICES]
        for sheet in sheets:
            for number, line in enumerate(sheet.lines[:HEADER_WITHIN]):
                titles = list(map(plain_name, line.cells))
                names = ((n, plain_name(column.name)) for n, column in columns)
                at = {n: titles.index(name) for n, name in names if name in titles}
                if at.keys() >= set(needed) and not at.keys().isdisjoint(prices):
                    for n in (n for n, first in at.items() if titles.count(titles[first]) > 1):
                        name = quoted(self.layout.columns[n].name)
                        raise InputError(f"{self.origin}: has two columns {name}. Keep one.")
                    return sheet, sheet.lines[number + 1 :], at
        if not self.layout.header:
            return sheets[0], sheets[0].lines, {n: n for n, _ in columns}
        wanted = listing(self.layout.columns[n].name for n in (*needed, prices[0]))
        raise InputError(
            f"{self.origin}: has no header with {wanted}. It starts with"
            f" {listing(sheets[0].lines[0].filled)}. Is it in another layout?"
        )

    def _position(self, field: str) -> int | None:
        return next(
            (at for n, at in self._at.items() if self.layout.columns[n].field == field), None
        )

    def _value(self, line: SheetLine, position: int) -> object:
        """Returns a cell as the export would hold it. What is no number stays text, and differs."""
        cell, column = line.cell(self._at.get(position)), self.layout.columns[position]
        if (column.field in _NUMBERS or isinstance(column.value, Decimal)) and not column.words:
            with suppress(ValueError):
                return self._numbers.read(cell)
        return str(cell) or None

    def _day(self, cell: Cell) -> date:
        with suppress(ValueError):
            day = datetime.strptime(str(cell), self.layout.dates or "%Y-%m-%d").date()  # noqa: DTZ007
            if len(str(cell)) >= len("YYYYMMDD"):
                return day
        return self._dates.day(cell)


def _is_compared(column: LayoutColumn) -> bool:
    return column.field in (*_NUMBERS, "unit", "factor_of") or isinstance(column.value, Decimal)


def _parquet(content: bytes, origin: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(pa.BufferReader(content)).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{origin}: is a damaged Parquet file ({error}).") from None
    rows = [table.column_names, *zip(*(c.to_pylist() for c in table.columns), strict=True)]
    cells = (
        [v if isinstance(v, Decimal) else "" if v is None else cell_of(v) for v in r] for r in rows
    )
    return Sheet([SheetLine(*line) for line in enumerate(cells)])
