"""Any table file as rows of cells, whatever its container, encoding or separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from indexfeed.errors import InputError
from indexfeed.files import decode
from indexfeed.tabular.containers import Unpacked, unpack
from indexfeed.tabular.workbooks import MAX_CELLS, workbook_rows

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384

Cell = str | Decimal | date

_SEPARATORS = "\t;|,"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\xad"))


class SheetLine(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    def check_width(self, header: "SheetLine") -> None:
        """Raises ValueError with a sentence for the user."""
        if len(self.cells) != len(header.cells):
            raise ValueError(f"has {len(self.cells)} fields under a header of {len(header.cells)}.")


@dataclass(frozen=True)
class Sheet:
    """The lines that are not empty. A workbook's sheet has a name; a text file a separator."""

    lines: list[SheetLine]
    name: str = ""
    separator: str = ""
    packed_on: date | None = None

    def place(self, line: SheetLine) -> str:
        return f"sheet {self.name}, row {line.number}" if self.name else f"line {line.number}"


def read_sheets(content: bytes, origin: str) -> list[Sheet]:
    """Opens CSV, XLSX, XLS, ODS, or a ZIP with one of them. Raises InputError."""
    return sheets_in(unpack(content, origin), origin)


def sheets_in(file: Unpacked, origin: str) -> list[Sheet]:
    if file.is_workbook:
        sheets = _workbook(file.content, origin)
    elif file.content.startswith(b"%PDF"):
        raise InputError(f"{origin}: is a PDF. Type its values into a table of period and value.")
    else:
        sheets = [_text_table(decode(file.content, origin), origin)]
    sheets = [replace(sheet, packed_on=file.packed_on) for sheet in sheets if sheet.lines]
    if not sheets:
        raise InputError(f"{origin}: is empty.")
    return sheets


def _workbook(content: bytes, origin: str) -> list[Sheet]:
    return [
        Sheet(filled_lines(((n, list(map(cell_of, row))) for _, n, row in rows), origin), name=name)
        for name, rows in groupby(workbook_rows(content, origin), key=itemgetter(0))
    ]


def cell_of(value: object) -> Cell:
    if isinstance(value, float):
        # A workbook holds binary numbers. Fifteen digits give back exactly what was typed.
        return Decimal(f"{value:.15g}")
    if isinstance(value, int) and not isinstance(value, bool):
        return Decimal(value)
    if isinstance(value, datetime):
        return value.isoformat(" ") if value.time() != datetime.min.time() else value.date()
    return value if isinstance(value, date) else clean(str(value))


def clean(text: str) -> str:
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    # The two ways in which people stop a spreadsheet from converting a cell.
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.strip("'") if text.startswith("'") else text


def _text_table(text: str, origin: str) -> Sheet:
    separator, text = separated(text, origin)
    check_size(text.count("\n"), text.count(separator), origin)
    rows = csv_rows(io.StringIO(text), separator, origin)
    return Sheet(filled_lines(rows, origin), separator=separator)


def separated(text: str, origin: str) -> tuple[str, str]:
    """The separator, and the text with any `sep=` line left empty. Raises InputError."""
    start = text.lstrip()[:200].lower()
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(f"{origin}: is a web page, not a table. Download the file again.")
    if re.match(r'\[?\s*\{\s*"', start):
        raise InputError(f"{origin}: is JSON, not a table; perhaps a server's error message.")
    if declared := re.match(r'"?sep=([^\w"\n])"?[;,]*\n', text):
        return declared[1], text[declared.end() - 1 :]
    return max(_SEPARATORS, key=lambda mark: _whole_cells(text[:50_000], mark)), text


def check_size(rows: int, cells: int, origin: str) -> None:
    """Of a text file, before it is split."""
    if rows > MAX_ROWS:
        raise InputError(f"{origin}: has more than {MAX_ROWS:,} rows, the limit. Split it.")
    if cells > MAX_CELLS:
        raise InputError(f"{origin}: has more than {MAX_CELLS:,} cells, the limit. Split it.")


def _whole_cells(sample: str, separator: str) -> int:
    """How many cells `separator` frees from all others. `101,6` and `a, b` count as free."""
    rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    return sum(
        not re.search(r"[\t;|]|,(?!\s|\d+\D*$)", cell.strip()) and cell.count(",") < 2
        for row in islice(rows, 200)
        if len(row) > 1
        for cell in row
    )


def csv_rows(
    lines: Iterable[str], separator: str, origin: str, first: int = 1
) -> Iterator[tuple[int, list[Cell]]]:
    # Strict, or one unclosed quotation mark would swallow every line after it.
    padded = re.compile(rf'(?<=[^"{re.escape(separator)}\n])" +(?={re.escape(separator)}|\n)')
    lines = (padded.sub('"', line) if '" ' in line else line for line in lines)
    try:
        number = first
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        for row in rows:
            yield number, [clean(cell) for cell in row]
            number = rows.line_num + first
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{origin}, line {number}: cannot be split into cells ({error})."
            " Look for a stray quotation mark."
        ) from None


def filled_lines(rows: Iterator[tuple[int, list[Cell]]], origin: str) -> list[SheetLine]:
    lines = [SheetLine(number, cells) for number, cells in rows if cells.count("") < len(cells)]
    check_size(len(lines), 0, origin)
    if any(len(line.cells) > MAX_COLUMNS for line in lines):
        raise InputError(f"{origin}: has more than {MAX_COLUMNS:,} columns, the limit.")
    return lines
