"""Writes tables into workbooks, in which no digit is lost and users' text stays text."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import IO, Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from indexfeed.core.errors import InputError
from indexfeed.tables.spreadsheet_text import cell_text

Look = Mapping[str, object]
"""The properties of one of XlsxWriter's formats."""

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_MAX_ROWS = 2**20 - 1
_MAX_DIGITS = 15
_MAX_SIGNS = 32_767
_FIRST_DAY = date(1900, 3, 1)
_WIDEST = 60


def printable(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> Any:
    """Writes a cell that is never taken for a formula, a number, a link or markup."""
    text = printable(text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its XML
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, look))
    return sheet.write_string(row, column, text, *look)


@contextmanager
def new_workbook(target: Path | IO[bytes]) -> Iterator[Workbook]:
    """Yields a workbook whose bytes do not depend on the clock. A file's rows are streamed."""
    memory = "constant_memory" if isinstance(target, Path) else "in_memory"
    book = Workbook(target, {memory: True, "use_zip64": True})
    book.set_properties({"created": datetime(1980, 1, 1, tzinfo=UTC)})
    yield book
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError


class TableSheet:
    """A sheet that holds one table below a fixed header. Its columns widen to fit their cells."""

    def __init__(
        self, book: Workbook, title: str, columns: Mapping[str, Look], heading: Look | None = None
    ) -> None:
        self.sheet = book.add_worksheet(title)
        self.sheet.add_write_handler(str, write_text)
        self.sheet.freeze_panes(1, 0)
        self._names, self._rows = list(columns), 0
        self._looks = [book.add_format(look) for look in columns.values()]
        self._widths = [0] * len(columns)
        for column, (name, look) in enumerate(columns.items()):
            header = {**look, "bold": True, "bottom": 1, **(heading or {})}
            self.sheet.write(0, column, name, book.add_format(header))
            self.widen(column, max(map(len, name.split() if header.get("text_wrap") else [name])))

    def widen(self, column: int, signs: int) -> None:
        self._widths[column] = max(self._widths[column], signs)
        self.sheet.set_column_pixels(
            column, column, 8 * self._widths[column] + 24, self._looks[column]
        )

    def append(self, columns: Sequence[Sequence[object]]) -> None:
        """Adds rows, given as the values of each column. Raises InputError."""
        if self._rows + len(columns[0]) > _MAX_ROWS:
            raise InputError(f"A workbook holds only {_MAX_ROWS:,} rows. Write .csv or .parquet.")
        columns = list(map(_as_cells, columns, self._names))
        for column, cells in enumerate(columns):
            self.widen(column, min(max(map(_width, cells), default=0), _WIDEST))
        for row in zip(*columns, strict=True):
            self._rows += 1
            self.sheet.write_row(self._rows, 0, row)


def _as_cells(values: Sequence[object], name: str) -> Sequence[object]:
    """Returns a column's values, all as text if a cell cannot hold one of them as it is."""
    if not all(map(_fits, values)):
        values = [None if value is None else cell_text(value) for value in values]
    if any(isinstance(value, str) and len(value) > _MAX_SIGNS for value in values):
        raise InputError(f"{name}: is too long for a workbook's cell. Write .csv or .parquet.")
    return values


def _fits(value: object) -> bool:
    if isinstance(value, int | Decimal):
        return len(cell_text(value).replace(".", "").strip("-0")) <= _MAX_DIGITS
    if isinstance(value, float):
        return isfinite(value)
    return value is None or isinstance(value, str) or (type(value) is date and value >= _FIRST_DAY)


def _width(value: object) -> int:
    """Returns a cell's length in signs. A number that is wider than its column shows as ###."""
    return len(f"{value:,f}" if isinstance(value, Decimal) else cell_text(value))
