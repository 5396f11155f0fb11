"""What the workbook library leaves out: errors, uncalculated formulas, formats, hidden rows.

Runs in the workbook's process.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from indexfeed.tables.cells import UNCALCULATED, MarkedValue, Midnight, PaddedValue
from indexfeed.tables.statements import says_something

_BUILT_IN = {"9": "0%", "10": "0%", "17": "mmm-yy", "22": "m/d/yy h:mm"}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([€$£])|[_*].|\[[^\]]*\]')
_WORD = re.compile(r"[^\W\d]|[€$£%=]")
_TAG = rb"<(?:\w+:)?"
_CELL, _ROW = re.compile(_TAG + rb"c\b[^>]*>"), re.compile(_TAG + rb"row\b[^>]*>")
_VALUE = re.compile(rb"\s*" + _TAG + rb"v\b[^>/]*>([^<]*)")
_ERROR = re.compile(rb"""t=["']e["'][^>]*>(?:[^<]*<[^>]*>){0,2}?""" + _VALUE.pattern + b"?")
_FORMULA_END = re.compile(rb"[/:]f>|<f\b[^>]*/>|:f [^>]*/>")
_HIDDEN_ROW = re.compile(rb"""hidden=["'](?:1|true)["'][^>]*(?<!/)>\s*""" + _TAG + rb"c\b")


class NumberFormat(NamedTuple):
    label: str = ""
    shift: int = 0
    date_shape: str = ""
    """For a date that is shown without its day."""
    shows_time: bool = False
    padding: tuple[str, ...] = ()
    """For an id such as `K-000123`: the text before, between and behind its digits."""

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

    def applied(self, value: object) -> object:
        if isinstance(value, date) and self.date_shape and value.day == 1:
            return value.strftime(self.date_shape) if value.month == 1 else f"{value:%Y-%m}"
        if isinstance(value, date) and self.shows_time:
            has_time = isinstance(value, datetime) and value.time() != time.min
            return value if has_time else Midnight(value.year, value.month, value.day)
        if self.padding and isinstance(value, int | float) and 0 <= value < 1e15 and not value % 1:
            lead, *behind = self.padding
            digits = f"{int(value):0{len(behind)}}"
            tail = "".join(map(str.__add__, digits[-len(behind) :], behind))
            return PaddedValue(int(value), lead + digits[: -len(behind)] + tail)
        is_text = isinstance(value, str) and value[:1].isdigit() and not self.shift
        if isinstance(value, str | int | float) and (is_text or type(value) in (int, float)):
            return MarkedValue(value, self.label, self.shift) if self.label else value
        return value


Marks = dict[tuple[int, int], str | NumberFormat]
"""By row and column from 0: the error that a cell holds, or its format."""


class SheetMarks(NamedTuple):
    cells: Marks
    hidden_rows: int = 0


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


class WorkbookMarks:
    """Finds a workbook's marks. This base serves the kinds of workbook that have none."""

    from_1904 = False

    def of(self, sheet: str) -> SheetMarks:
        return SheetMarks({})


def marks_in(content: bytes) -> WorkbookMarks:
    if not content.startswith(b"PK"):
        return _Xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if "xl/workbook.xml" in members:
        return _Xlsx(archive, members)
    return _Ods(archive.read("content.xml")) if "content.xml" in members else WorkbookMarks()


class _Xlsx(WorkbookMarks):
    def __init__(self, archive: zipfile.ZipFile, members: dict[str, str]) -> None:
        self._archive, self._members = archive, members
        book = [(_name(e), _attributes(e)) for e in self._elements("xl/workbook.xml")]
        switched_on = {key for _, given in book for key in given if given[key] in ("1", "true")}
        self.from_1904 = "date1904" in switched_on
        self._zero_is_placeholder = "fullCalcOnLoad" in switched_on
        links = self._elements("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
        self._parts = {
            given.get("name"): "xl/" + re.sub("^/?xl/", "", targets.get(given.get("id"), ""))
            for name, given in book
            if name == "sheet"
        }
        styles = {_name(element): element for element in self._elements("xl/styles.xml")}
        codes = _BUILT_IN | {
            custom.get("numFmtId", ""): custom.get("formatCode", "")
            for custom in styles.get("numFmts", ())
        }
        formats = {number: NumberFormat.parse(code) for number, code in codes.items()}
        self._formats = {
            b"%d" % number: look
            for number, style in enumerate(styles.get("cellXfs", ()))
            if (look := formats.get(style.get("numFmtId", "")))
        }

    def _read(self, member: str) -> bytes:
        return self._archive.read(self._members[member]) if member in self._members else b"<a/>"

    def _elements(self, member: str) -> Iterator[Element]:
        return fromstring(self._read(member)).iter()  # noqa: S314 (in a process with limits)

    def of(self, sheet: str) -> SheetMarks:
        """Searches the text for the few cells that matter, which is many times faster than XML."""
        xml = self._read(self._parts.get(sheet, ""))
        marks: dict[int, str | NumberFormat] = {}
        """The marks by the position of their cell's tag."""
        if self._formats:
            for style in re.finditer(rb"""s=["'](%b)["']""" % b"|".join(self._formats), xml):
                start = xml.rfind(b"<", 0, style.start())
                if xml[style.start() - 1 : style.start()].isspace():
                    marks[start] = self._formats[style[1]]
        for error in re.finditer(rb"""t=["']e["']""", xml):
            value = _ERROR.match(xml, error.start())
            text = (value[1] or b"").decode(errors="replace") if value else ""
            marks[xml.rfind(b"<", 0, error.start())] = text if text.startswith("#") else "#ERROR!"
        marks |= dict.fromkeys(self._uncalculated(xml), UNCALCULATED)
        cells = {at: marks[start] for start, at in _positions(xml, sorted(marks))}
        return SheetMarks(cells, len(_HIDDEN_ROW.findall(xml)))

    def _uncalculated(self, xml: bytes) -> Iterator[int]:
        for formula in _FORMULA_END.finditer(xml) if b"f>" in xml or b"f " in xml else ():
            value = _VALUE.match(xml, formula.end())
            stored = value[1].strip() if value else b""
            if stored and not (stored == b"0" and self._zero_is_placeholder):
                continue
            tag = xml.rfind(b"<", 0, formula.start() + 1)
            if xml[tag + 1 : tag + 2] == b"/":
                tag = xml.rfind(b"<", 0, tag)
            elif not xml[tag : formula.end()].endswith(b"/>"):
                continue  # the start of a formula
            cell = _CELL.match(xml, xml.rfind(b"<", 0, tag))
            # A formula that gave the empty text has been calculated.
            has_text = cell and b"str" in cell[0] and re.match(rb"\s*<(\w+:)?v\b", _after(formula))
            if cell and (stored or not has_text):
                yield cell.start()


def _after(match: re.Match[bytes]) -> bytes:
    return match.string[match.end() : match.end() + 100]


def _positions(xml: bytes, starts: list[int]) -> Iterator[tuple[int, tuple[int, int]]]:
    """Yields the row and column of each of `starts` that is a cell's tag."""
    counted: dict[int, tuple[int, int]] = {}
    for start in starts:
        if tag := _CELL.match(xml, start):
            if not (at := _reference(tag[0])):
                counted = counted or dict(_counted(xml))
            yield start, at or counted[start]


def _reference(tag: bytes) -> tuple[int, int] | None:
    if not (match := re.search(rb"""\sr=["']([A-Z]*)(\d+)""", tag)):
        return None
    column = 0
    for letter in match[1]:
        column = 26 * column + letter - ord("@")
    return int(match[2]) - 1, column - 1


def _counted(xml: bytes) -> Iterator[tuple[int, tuple[int, int]]]:
    """Yields each tag's row and column by counting, as some writers leave out the references."""
    row = column = -1
    for tag in re.finditer(b"(%b)|%b" % (_ROW.pattern, _CELL.pattern), xml):
        row, column = _reference(tag[0]) or ((row + 1, -1) if tag[1] else (row, column + 1))
        yield tag.start(), (row, column)


class _Xls(WorkbookMarks):
    def __init__(self, content: bytes) -> None:
        import xlrd

        self._book = book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        self.from_1904 = bool(book.datemode)
        formats = {n: NumberFormat.parse(f.format_str or "") for n, f in book.format_map.items()}
        self._formats = [formats.get(style.format_key) for style in book.xf_list]

    def of(self, sheet: str) -> SheetMarks:
        import xlrd

        if sheet not in self._book.sheet_names():  # a chart
            return SheetMarks({})
        table = self._book.sheet_by_name(sheet)
        cells: Marks = {}
        for row in range(table.nrows):
            for column, kind in enumerate(table.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    code = table.cell_value(row, column)
                    cells[row, column] = xlrd.error_text_from_code.get(code, "#ERROR!")
                elif kind and (look := self._formats[table.cell_xf_index(row, column)]):
                    cells[row, column] = look
        hidden = [n for n, about in table.rowinfo_map.items() if about.hidden and n < table.nrows]
        return SheetMarks(cells, sum(any(table.row_values(row)) for row in hidden))


class _Ods(WorkbookMarks):
    """A cell keeps its text as shown, so its format need not be looked up."""

    def __init__(self, xml: bytes) -> None:
        self.from_1904 = bool(re.search(rb"null-date [^>]*1904-", xml))
        self._sheets: dict[str, SheetMarks] = {}
        cells: Marks = {}
        row = hidden = 0
        for _, element in iterparse(io.BytesIO(xml)):  # noqa: S314 (in a process with limits)
            if element.tag.endswith("}table-row"):
                given = _attributes(element)
                rows = range(row, row + int(given.get("number-rows-repeated", 1)))
                row = rows.stop
                for columns, mark in self._marks(element):
                    cells |= {(r, c): mark for r in rows for c in columns}
                if given.get("visibility", "visible") != "visible" and any(map(len, element)):
                    hidden += len(rows)
                element.clear()
            elif element.tag.endswith("}table"):
                self._sheets[_attributes(element).get("name", "")] = SheetMarks(cells, hidden)
                cells, row, hidden = {}, 0, 0

    def of(self, sheet: str) -> SheetMarks:
        return self._sheets.get(sheet, SheetMarks({}))

    @staticmethod
    def _marks(row: Element) -> Iterator[tuple[range, str | NumberFormat]]:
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
