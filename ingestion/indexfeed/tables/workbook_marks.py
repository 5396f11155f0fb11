"""What the workbook library leaves out: errors, uncalculated formulas, formats, hidden rows."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from indexfeed.tables.cells import (
    UNCALCULATED,
    Cell,
    LabelledNumber,
    Midnight,
    PaddedNumber,
    cell_of,
    clean,
)
from indexfeed.tables.statements import says_something

_BUILT_IN = {"9": "0%", "10": "0%", "17": "mmm-yy", "22": "m/d/yy h:mm"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([€$£])|[_*].|\[[^\]]*\]')
_WORD = re.compile(r"[^\W\d]|[€$£%=]")
_ON = ("1", "true")


class NumberFormat(NamedTuple):
    label: str = ""
    shift: int = 0
    date_shape: str = ""
    """For a date that is shown without its day."""
    shows_time: bool = False
    padding: tuple[str, ...] = ()
    """The text before, between and behind the digits of an id such as `K-000123`."""

    @classmethod
    def parse(cls, code: str) -> "NumberFormat | None":
        """Returns what a format code adds to its cell's meaning, or None if it adds nothing."""
        positive = re.match(r'(?:"[^"]*"|\\.|[^;])*', code[:300])
        code = positive[0] if positive else ""
        label = "".join(map("".join, _LITERAL.findall(code))).strip(" ()[]")
        rest = _LITERAL.sub("", code).lower()
        if "y" in rest and "h" in rest:
            return cls(shows_time=True)
        if re.fullmatch("[- /]*(0[- /]*){2,}", rest) and not says_something(label):
            parts = re.finditer(f"{_LITERAL.pattern}|(.)", code)
            shown = "".join("\0" if part[0] == "0" else "".join(part.groups("")) for part in parts)
            return cls(padding=tuple(shown.split("\0")))
        if "y" in rest:
            return None if "d" in rest else cls(date_shape="%Y-%m" if "m" in rest else "%Y")
        if "%" in rest:
            return cls("%", 2)
        thousands = re.search(r"[0#](,+)(?![0#,])", rest)
        shift = -3 * len(thousands[1]) if thousands else 0
        return cls(label, shift) if _WORD.search(label) else None

    def applied(self, value: object) -> Cell:
        """Returns the cell of a value that has this format."""
        if isinstance(value, date) and self.date_shape and value.day == 1:
            return value.strftime(self.date_shape) if value.month == 1 else f"{value:%Y-%m}"
        cell, label = cell_of(value), clean(self.label).removeprefix("in ")
        if isinstance(cell, date) and self.shows_time:
            return Midnight(cell.year, cell.month, cell.day)
        if self.padding and isinstance(cell, Decimal) and re.fullmatch(r"\d{1,15}", str(cell)):
            lead, *behind = self.padding
            padded, digits = PaddedNumber(cell), f"{int(cell):0{len(behind)}}"
            tail = "".join(map(str.__add__, digits[-len(behind) :], behind))
            padded.shown = clean(lead + digits[: -len(behind)] + tail)
            return padded
        if not says_something(label):
            return cell
        if isinstance(cell, Decimal):
            return LabelledNumber.of(Decimal(f"{cell.scaleb(self.shift):f}"), label)
        is_number = isinstance(value, str) and value[:1].isdigit() and str(cell)[-1].isdigit()
        return f"{cell} {label}" if is_number and not self.shift else cell


Marks = dict[tuple[int, int], str | NumberFormat]
"""By row and column from 0: the error that a cell holds, or its format."""


class SheetMarks(NamedTuple):
    cells: Marks
    hidden_rows: int = 0


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


class WorkbookMarks(NamedTuple):
    sheets: Mapping[str, SheetMarks]
    from_1904: bool = False


def marks_in(content: bytes) -> WorkbookMarks:
    """Returns the marks of an XLSX, XLS or ODS file. Call it only in a process with limits."""
    if not content.startswith(b"PK"):
        return _xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def read(member: str) -> bytes:
        return archive.read(members[member]) if member in members else b"<a/>"

    return _xlsx(read) if "xl/workbook.xml" in members else _ods(read("content.xml"))


def _xlsx(read: Callable[[str], bytes]) -> WorkbookMarks:
    book, links, styles = (
        list(fromstring(read(f"xl/{member}")).iter())  # noqa: S314
        for member in ("workbook.xml", "_rels/workbook.xml.rels", "styles.xml")
    )
    switched_on = {key for element in book for key, value in element.items() if value in _ON}
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    lists = {_name(element): element for element in styles}
    codes = _BUILT_IN | {
        custom.get("numFmtId", ""): custom.get("formatCode", "")
        for custom in lists.get("numFmts", ())
    }
    formats = {
        str(number): NumberFormat.parse(codes.get(style.get("numFmtId", ""), ""))
        for number, style in enumerate(lists.get("cellXfs", ()))
    }
    sheets = {}
    for given in (_attributes(element) for element in book if _name(element) == "sheet"):
        xml = read("xl/" + re.sub("^/?xl/", "", targets.get(given.get("id"), "")))
        sheets[given.get("name", "")] = _xlsx_sheet(xml, formats, "fullCalcOnLoad" in switched_on)
    return WorkbookMarks(sheets, "date1904" in switched_on)


def _xlsx_sheet(
    xml: bytes, formats: Mapping[str, NumberFormat | None], zero_is_placeholder: bool
) -> SheetMarks:
    """Some writers leave out the references, and then rows and cells are counted."""
    cells: Marks = {}
    row = hidden = 0
    for _, element in iterparse(io.BytesIO(xml)):  # noqa: S314
        if not element.tag.endswith("}row"):
            continue
        space, row, column = element.tag.removesuffix("row"), int(element.get("r", row + 1)), 0
        for cell in element:
            column = _column(cell.get("r", "").rstrip("0123456789")) or column + 1
            stored, kind = cell.findtext(f"{space}v"), cell.get("t")
            # A formula that gave the empty text has been calculated.
            has_none = stored is None or (kind != "str" and not stored.strip())
            is_placeholder = has_none or (stored == "0" and zero_is_placeholder)
            if is_placeholder and cell.find(f"{space}f") is not None:
                cells[row - 1, column - 1] = UNCALCULATED
            elif kind == "e":
                cells[row - 1, column - 1] = stored if stored and stored[0] == "#" else "#ERROR!"
            elif look := formats.get(cell.get("s", "")):
                cells[row - 1, column - 1] = look
        hidden += element.get("hidden") in _ON and len(element) > 0
        element.clear()
    return SheetMarks(cells, hidden)


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**n for n, letter in enumerate(reversed(letters)))


def _xls(content: bytes) -> WorkbookMarks:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    formats = {n: NumberFormat.parse(f.format_str or "") for n, f in book.format_map.items()}
    looks, sheets = [formats.get(style.format_key) for style in book.xf_list], {}
    for table in book.sheets():
        cells: Marks = {}
        for row in range(table.nrows):
            for column, kind in enumerate(table.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = table.cell_value(row, column)
                    cells[row, column] = xlrd.error_text_from_code.get(code, "#ERROR!")
                elif kind and (look := looks[table.cell_xf_index(row, column)]):
                    cells[row, column] = look
        hidden = [n for n, about in table.rowinfo_map.items() if about.hidden and n < table.nrows]
        sheets[table.name] = SheetMarks(cells, sum(any(table.row_values(row)) for row in hidden))
    return WorkbookMarks(sheets, bool(book.datemode))


def _ods(xml: bytes) -> WorkbookMarks:
    cells: Marks = {}
    sheets, row, hidden = {}, 0, 0
    for _, element in iterparse(io.BytesIO(xml)):  # noqa: S314
        if element.tag.endswith("}table-row"):
            given = _attributes(element)
            rows = range(row, row + int(given.get("number-rows-repeated", 1)))
            row = rows.stop
            for columns, mark in _ods_row(element):
                cells |= {(r, c): mark for r in rows for c in columns}
            if given.get("visibility", "visible") != "visible" and any(map(len, element)):
                hidden += len(rows)
            element.clear()
        elif element.tag.endswith("}table"):
            sheets[_attributes(element).get("name", "")] = SheetMarks(cells, hidden)
            cells, row, hidden = {}, 0, 0
    return WorkbookMarks(sheets, bool(re.search(rb"null-date [^>]*1904-", xml)))


def _ods_row(row: Element) -> Iterator[tuple[range, str | NumberFormat]]:
    """A cell keeps its text as shown, so its format need not be looked up."""
    end = 0
    for cell in row:
        given = _attributes(cell)
        columns = range(end, end + int(given.get("number-columns-repeated", 1)))
        end = columns.stop
        shown = "".join(text for p in cell if _name(p) == "p" for text in p.itertext())
        label = re.sub(r"-?\d[\d.,\s]*(?<![.,])", "", shown, count=1).strip()
        if "formula" in given and shown.startswith(("#", "Err:", "Fehler:")):
            yield columns, shown
        elif "formula" in given and "value-type" not in given and not len(cell):
            yield columns, UNCALCULATED
        elif "date-value" in given and len(re.findall(r"\w+", shown)) == 2:
            yield columns, NumberFormat(date_shape="%Y-%m")
        elif "date-value" in given and ":" in shown:
            yield columns, NumberFormat(shows_time=True)
        elif "value" in given and re.fullmatch("0[0-9]+", shown):
            yield columns, NumberFormat(padding=("",) * (len(shown) + 1))
        elif "value" in given and _WORD.search(label):
            yield columns, NumberFormat(label, 2 if "percentage" in given.values() else 0)
