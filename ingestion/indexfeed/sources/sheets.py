"""Any table file as rows of cells, whatever its container, encoding or separator."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from indexfeed.errors import InputError
from indexfeed.files import decode

MAX_UNPACKED_BYTES = 250 * 2**20
MAX_ROWS = 2_000_000

Cell = str | Decimal | date

_SEPARATORS = "\t;|,"
_ZIP = b"PK"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\xad"))


class Line(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    """The lines that are not empty. A workbook's sheet has a name; a text file a separator."""

    lines: list[Line]
    name: str = ""
    separator: str = ""
    packed_on: date | None = None

    def place(self, line: Line) -> str:
        return f"sheet {self.name}, row {line.number}" if self.name else f"line {line.number}"


def read_sheets(content: bytes, origin: str) -> list[Sheet]:
    """Opens CSV, XLSX, XLS, ODS, or a ZIP with one of them. Raises InputError."""
    if content.startswith(_ZIP) and content[2:4] in (b"\x03\x04", b"\x05\x06"):
        sheets = _zipped(content, origin)
    elif content.startswith(_OLD_EXCEL):
        sheets = _workbook(content, origin)
    elif content.startswith(b"%PDF"):
        raise InputError(f"{origin}: is a PDF. Type its values into a table of period and value.")
    else:
        sheets = [_text_table(decode(content, origin), origin)]
    sheets = [sheet for sheet in sheets if sheet.lines]
    if not sheets:
        raise InputError(f"{origin}: is empty.")
    return sheets


def _zipped(content: bytes, origin: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 2**20
                raise InputError(f"{origin}: unpacks to more than {limit} MB, the limit.")
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return _workbook(content, origin)
            members = [
                member
                for member in archive.infolist()
                if not member.is_dir() and not member.filename.startswith("__MACOSX/")
            ]
            if len(members) != 1:
                raise InputError(f"{origin}: the ZIP holds {len(members)} files; it must hold one.")
            inner = archive.read(members[0])
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(
            f"{origin}: is a damaged or encrypted ZIP or workbook ({error})."
        ) from None
    if inner.startswith(_ZIP) and not members[0].filename.lower().endswith((".xlsx", ".ods")):
        raise InputError(f"{origin}: holds another ZIP. Unpack it first.")
    return [
        replace(sheet, packed_on=_packed_on(members[0])) for sheet in read_sheets(inner, origin)
    ]


def _packed_on(member: zipfile.ZipInfo) -> date | None:
    try:
        day = date(*member.date_time[:3])
    except ValueError:
        return None
    return day if day.year > 1980 else None  # ZIP's "no date"


def _workbook(content: bytes, origin: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, ValueError, OverflowError, OSError) as error:
        raise InputError(f"{origin}: is not a readable workbook ({error}).") from None
    return [
        Sheet(_lines(enumerate(([_cell(v) for v in row] for row in grid), 1), origin), name=name)
        for name, grid in grids.items()
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        # A workbook holds binary numbers. Fifteen digits give back exactly what was typed.
        return Decimal(f"{value:.15g}")
    if isinstance(value, int) and not isinstance(value, bool):
        return Decimal(value)
    if isinstance(value, datetime):
        return value.isoformat(" ") if value.time() != datetime.min.time() else value.date()
    return value if isinstance(value, date) else _clean(str(value))


def _clean(text: str) -> str:
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    # The two ways in which people stop a spreadsheet from converting a cell.
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.strip("'") if text.startswith("'") else text


def _text_table(text: str, origin: str) -> Sheet:
    start = text.lstrip()[:200].lower()
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(f"{origin}: is a web page, not a table. Download the file again.")
    if re.match(r'\[?\s*\{\s*"', start):
        raise InputError(f"{origin}: is JSON, not a table; perhaps a server's error message.")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _whole_cells(text[:50_000], mark))
    return Sheet(_lines(_csv_rows(text, separator, origin), origin), separator=separator)


def _whole_cells(sample: str, separator: str) -> int:
    """How many cells `separator` frees from all others. `101,6` and `a, b` count as free."""
    rows = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    return sum(
        not re.search(r"[\t;|]|,(?!\s|\d+\D*$)", cell.strip()) and cell.count(",") < 2
        for row in islice(rows, 200)
        if len(row) > 1
        for cell in row
    )


def _csv_rows(text: str, separator: str, origin: str) -> Iterator[tuple[int, list[Cell]]]:
    # Strict, or one unclosed quotation mark would swallow every line after it.
    text = re.sub(rf'(?<=[^"{re.escape(separator)}\n])" +(?={re.escape(separator)}|\n)', '"', text)
    try:
        number = 1
        rows = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True
        )
        for row in rows:
            yield number, [_clean(cell) for cell in row]
            number = rows.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{origin}, line {number}: cannot be split into cells ({error})."
            " Look for a stray quotation mark."
        ) from None


def _lines(rows: Iterator[tuple[int, list[Cell]]], origin: str) -> list[Line]:
    filled = (Line(number, cells) for number, cells in rows if cells.count("") < len(cells))
    lines = list(islice(filled, MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise InputError(f"{origin}: has more than {MAX_ROWS:,} rows, the limit.")
    return lines
