"""Any table file as rows of cells, whatever its container, encoding or separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import NamedTuple

from indexfeed.core.errors import InputError, quoted
from indexfeed.core.files import decode
from indexfeed.tables.cells import Cell as Cell
from indexfeed.tables.cells import clean
from indexfeed.tables.containers import Unpacked, unpack
from indexfeed.tables.dates import is_no_end
from indexfeed.tables.workbooks import MAX_CELLS, worksheets

MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384

_SEPARATORS = "\t;|,"
_DAY = re.compile(r"(\d\d?[./-]\d\d?[./-]\d+|\d{4}[./-]\d\d?[./-]\d\d?|(19|20)\d{6})([ T].*)?")
_AMOUNT = re.compile(r"-?\d[\d.,]{0,30}?([.,]\d*)?")
_TOP_BYTES = 2**18
RULE_SIGNS = "-=+:─═┌┬┐├┼┤└┴┘"
_RULE = re.compile(rf"(?=.*[-=─═]{{3}})[{RULE_SIGNS}| ]+")


class SheetLine(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(map(str, self.filled))

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    """The lines that are not empty. A workbook's sheet has a name; a text file a separator."""

    lines: list[SheetLine]
    name: str = ""
    separator: str = ""
    packed_on: date | None = None
    notes: Sequence[str] = ()
    """What is hidden in the file. Its first sheet has them all."""
    is_ended: bool = True
    """False for a text without a line break after its last cell."""

    def place(self, line: SheetLine) -> str:
        return f"sheet {self.name}, row {line.number}" if self.name else f"line {line.number}"

    def below(self, header: SheetLine) -> list[SheetLine]:
        """Returns the lines below a header, without those that repeat it."""
        return [e for e in self.lines if e.number > header.number and e.cells != header.cells]

    def check_last_row(
        self, rows: Sequence[SheetLine], origin: str, *, by_digits: bool = True
    ) -> None:
        """Refuses a text that ends in these rows if the last lacks cells, or its end digits."""
        if self.is_ended or not rows[1:] or rows[-1] != self.lines[-1]:
            return
        *above, last = rows
        *column, end = (str(line.cell(len(last.cells) - 1)) for line in rows)
        lacks_cells = all(len(line.cells) > len(last.cells) for line in above)
        if lacks_cells or (by_digits and (_is_cut_day(end, column) or _is_cut_amount(end, column))):
            raise InputError(
                f"{origin}, {self.place(last)}: the file stops at {quoted(end)}, where"
                " every other row goes on, so it seems cut short. Copy it again. If it is whole,"
                " end its last line with a line break."
            )

    def remark(self, line: SheetLine, origin: str) -> str:
        """Returns the note for a line that is passed over."""
        return f"{origin}, {self.place(line)}: {quoted(line.filled[0])} was taken as a remark."


def _is_cut_day(end: str, above: Sequence[str]) -> bool:
    """Tells whether a cell has the shape of only the start of each day above it."""
    own, *shapes = (re.sub(r"\d", "0", cell) for cell in (end, *above))
    is_start = all(shape.startswith(own) and shape != own for shape in shapes)
    return is_start and end != "" and not is_no_end(end) and all(map(_DAY.fullmatch, above))


def _is_cut_amount(end: str, above: Sequence[str]) -> bool:
    """Tells whether a number lacks decimals, where those above it fill theirs up with zeros.

    A spreadsheet writes 400 below 412,5, and 900 below 12.000.
    """
    if not all(matches := [_AMOUNT.fullmatch(cell) for cell in (end, *above)]):
        return False
    own, *decimals = (match[1] or "" for match in matches if match)
    is_padded = len(set(map(len, decimals))) == 1 and any(d.endswith("0") for d in decimals)
    may_be_thousands = not own and len(decimals[0]) == len(".000")
    return is_padded and len(own) < len(decimals[0]) and bool(above[1:]) and not may_be_thousands


def read_sheets(content: bytes, origin: str) -> list[Sheet]:
    """Opens CSV, XLSX, XLS, ODS, or a ZIP with one of them. Raises InputError."""
    return sheets_in(unpack(content, origin), origin)


def sheets_in(file: Unpacked, origin: str) -> list[Sheet]:
    notes: list[str] = []
    if file.is_workbook:
        sheets = list(_workbook(file.content, origin, notes))
    elif file.content.startswith(b"%PDF"):
        raise InputError(f"{origin}: is a PDF. Type its values into a table of period and value.")
    else:
        sheets = [_text_table(decode(file.content, origin), origin)]
    sheets = [replace(sheet, packed_on=file.packed_on) for sheet in sheets if sheet.lines]
    if not sheets:
        raise InputError(" ".join([f"{origin}: is empty.", *notes]))
    return [replace(sheets[0], notes=notes), *sheets[1:]]


def top_of(file: Unpacked, origin: str) -> Sheet | None:
    """Returns a large text's first lines, which tell whether to split it all; otherwise None."""
    if file.is_workbook or len(file.content) < 16 * _TOP_BYTES or file.content.startswith(b"%PDF"):
        return None
    start = file.content[:_TOP_BYTES]
    text = decode(start if b"\0" in start else start.rpartition(b"\n")[0] or start, origin)
    separator, text = separated(text, origin)
    rows = csv_rows(io.StringIO(text), separator, origin)
    lines: list[SheetLine] = []
    with suppress(InputError):  # a quotation that the cut has left open
        lines += (SheetLine(*row) for row in islice(rows, 200) if any(row[1]))
    return Sheet(lines, separator=separator) if lines else None


def _workbook(content: bytes, origin: str, notes: list[str]) -> Iterator[Sheet]:
    for sheet in worksheets(content, origin):
        name = quoted(sheet.name)
        if sheet.is_hidden:
            notes.append(f"{origin}: the hidden sheet {name} was not read.")
        if sheet.hidden_rows:
            notes.append(f"{origin}: the sheet {name} has hidden rows, which count like the rest.")
        rows = ((number, list(map(sheet.cell, row))) for number, row in sheet.rows)
        yield Sheet(filled_lines(rows, origin), name=clean(sheet.name))
        sheet.rows.clear()


def _text_table(text: str, origin: str) -> Sheet:
    separator, text = separated(text, origin)
    check_size(text.count("\n"), text.count(separator), origin)
    rows = csv_rows(io.StringIO(text), separator, origin)
    is_ended = not text.rpartition("\n")[2].strip(f" {separator}")
    return Sheet(filled_lines(rows, origin), separator=separator, is_ended=is_ended)


def separated(text: str, origin: str) -> tuple[str, str]:
    """Returns the separator, and the text with any `sep=` line left empty. Raises InputError."""
    start = text.lstrip()[:200].lower()
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise InputError(f"{origin}: is a web page, not a table. Download the file again.")
    if re.match(r'\[?\s*\{\s*"', start):
        raise InputError(f"{origin}: is JSON, not a table; perhaps a server's error message.")
    if declared := re.match(r'"?sep=([^\w"\n])"?[;,]*\n', text):
        return declared[1], text[declared.end() - 1 :]
    if "│" in text[:50_000]:  # the frame of a printed list
        text = text.replace("│", "|")
    return max(_SEPARATORS, key=lambda mark: _whole_cells(text[:50_000], mark)), text


def check_size(rows: int, cells: int, origin: str) -> None:
    """Checks a text file's size before it is split. Raises InputError."""
    if rows > MAX_ROWS:
        raise InputError(f"{origin}: has more than {MAX_ROWS:,} rows, the limit. Split it.")
    if cells > MAX_CELLS:
        raise InputError(f"{origin}: has more than {MAX_CELLS:,} cells, the limit. Split it.")


def _whole_cells(sample: str, separator: str) -> int:
    """Counts the cells that `separator` frees from all others. `101,6` and `a, b` count as free."""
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
            yield number, list(map(clean, row))
            number = rows.line_num + first
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{origin}, line {number}: cannot be split into cells ({error})."
            " Look for a stray quotation mark."
        ) from None


def _is_rule(line: SheetLine) -> bool:
    first = line.cells[0] or line.cell(1)
    return isinstance(first, str) and first[:1] in RULE_SIGNS and bool(_RULE.fullmatch(line.text))


def filled_lines(rows: Iterator[tuple[int, list[Cell]]], origin: str) -> list[SheetLine]:
    """Returns the lines that are neither empty nor a rule, such as `+----+----+`."""
    filled = (SheetLine(number, cells) for number, cells in rows if cells.count("") < len(cells))
    lines = [line for line in filled if not _is_rule(line)]
    check_size(len(lines), 0, origin)
    if any(len(line.cells) > MAX_COLUMNS for line in lines):
        raise InputError(f"{origin}: has more than {MAX_COLUMNS:,} columns, the limit.")
    return lines
