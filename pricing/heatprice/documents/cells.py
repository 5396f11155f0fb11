"""Writes a workbook whose text stays text, and whose formulas carry the engine's results."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from heatprice.tariffs.formula import Call, Name, Negation, Node, Number, Operation
from indexfeed.exact import Exact, places_of, round_half_up

_GUARD_PLACES = 10
"""Binary arithmetic turns 54.275 into 54.27499…; rounding to these places restores the tie."""
_FUNCTIONS = {"round": "ROUND", "cut": "ROUNDDOWN"}
_EMPTY_RESULT = re.compile(r'(<c r="(\w+)"[^>]*><f>[^<]*</f>)(?:<v ?/>|<v></v>)')

Style = Literal["title", "header", "warning", "bold", "plain"]


class Given(NamedTuple):
    """A number that the reader may change."""

    value: Exact


class Computed(NamedTuple):
    formula: str
    value: Exact


Content = str | Exact | Given | Computed | None


def rounding(formula: str, places: int, function: str = "round") -> str:
    return f"{_FUNCTIONS[function]}(ROUND({formula},{_GUARD_PLACES}),{places})"


def spreadsheet_formula(node: Node, cells: Mapping[str, str]) -> str:
    def operand(each: Node) -> str:
        text = spreadsheet_formula(each, cells)
        return f"({text})" if isinstance(each, Operation | Negation) else text

    match node:
        case Number():
            return node.text
        case Name():
            return cells[node.text]
        case Negation():
            return f"-{operand(node.operand)}"
        case Operation():
            return operand(node.first) + "".join(sign + operand(each) for sign, each in node.rest)
        case Call():
            arguments = [spreadsheet_formula(each, cells) for each in node.arguments]
            if node.function == "ceil":
                return f"(-INT(-ROUND({arguments[0]},{_GUARD_PLACES})))"
            if node.function in _FUNCTIONS:
                return rounding(arguments[0], int(arguments[1]), node.function)
            return f"{node.function.upper()}({','.join(arguments)})"


@dataclass
class Worksheet:
    """Rows are collected first, so that a formula can name any cell."""

    title: str
    widths: Sequence[int]
    numeric: Sequence[str] = ()
    """The headings that stand above numbers."""
    rows: list[tuple[Sequence[Content], Style]] = field(default_factory=list)

    def add(self, *cells: Content, style: Style = "plain") -> int:
        """Returns the row's number."""
        self.rows.append((cells, style))
        return len(self.rows)

    @property
    def next_row(self) -> int:
        return len(self.rows) + 1


def _styles() -> list[NamedStyle]:
    def styled(
        name: str, colour: str, fill: str = "", size: int = 11, bold: bool = True
    ) -> NamedStyle:
        style = NamedStyle(name, Font(name="Calibri", size=size, bold=bold, color=colour))
        if fill:
            style.fill = PatternFill("solid", fgColor=fill)
        return style

    return [
        styled("title", "17456E", size=15),
        styled("header", "FFFFFF", "17456E"),
        styled("warning", "A4161A"),
        styled("bold", "1B2733"),
        styled("given", "0000C0", "FFF8DC", bold=False),
    ]


def to_bytes(sheets: Sequence[Worksheet], title: str, created: datetime) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    for style in _styles():
        book.add_named_style(style)
    results: dict[str, dict[str, Exact]] = {}
    for number, sheet in enumerate(sheets, 1):
        results[f"xl/worksheets/sheet{number}.xml"] = _fill(book, sheet)
    book.calculation.fullCalcOnLoad = True
    book.properties.title = ILLEGAL_CHARACTERS_RE.sub(" ", title)
    book.properties.creator = "heatprice"
    book.properties.created = book.properties.modified = created.replace(tzinfo=None)
    draft = io.BytesIO()
    ExcelWriter(book, ZipFile(draft, "w")).save()  # Workbook.save would read the clock
    return _with_results(draft, results)


def _fill(book: Workbook, sheet: Worksheet) -> dict[str, Exact]:
    page = book.create_sheet(sheet.title)
    page.sheet_view.showGridLines = False
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    for column, width in enumerate(sheet.widths, 1):
        page.column_dimensions[get_column_letter(column)].width = width
    results = {}
    for row, (contents, style) in enumerate(sheet.rows, 1):
        for column, content in enumerate(contents, 1):
            if content is None:
                continue
            cell = page.cell(row, column)
            if style != "plain" or isinstance(content, Given):
                cell.style = "given" if isinstance(content, Given) else style
            _set(cell, content)
            if isinstance(content, Computed):
                results[cell.coordinate] = content.value
            if style == "header" and content in sheet.numeric:
                cell.alignment = Alignment(horizontal="right")
            elif len(sheet.widths) == 1:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
            elif column > 1 and isinstance(content, str):
                cell.alignment = Alignment(horizontal="left", indent=1)
    return results


def _set(cell: Cell, content: str | Exact | Given | Computed) -> None:
    if isinstance(content, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", content)
        cell.data_type = "s"
        cell.quotePrefix = content.startswith(("=", "+", "-", "@"))
        return
    value = content.value if isinstance(content, Given | Computed) else content
    cell.value = f"={content.formula}" if isinstance(content, Computed) else _decimal(value)
    places = places_of(value) if isinstance(value, Decimal) else 6
    # An input shows whatever is typed into it; a result, the places that it is rounded to.
    digits = "0" * places + ("######" if isinstance(content, Given) and places else "")
    cell.number_format = f"#,##0.{digits}" if digits else "General"


def _decimal(value: Exact) -> Decimal:
    return value if isinstance(value, Decimal) else round_half_up(value, 15)


def _with_results(draft: io.BytesIO, results: Mapping[str, Mapping[str, Exact]]) -> bytes:
    """openpyxl stores no results, and previews and Excel's protected view compute none."""
    packed = io.BytesIO()
    with ZipFile(draft) as source, ZipFile(packed, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if own := results.get(name):
                content = _inserted(content.decode(), own).encode()
            target.writestr(ZipInfo(name), content, ZIP_DEFLATED)
    return packed.getvalue()


def _inserted(xml: str, results: Mapping[str, Exact]) -> str:
    return _EMPTY_RESULT.sub(lambda found: f"{found[1]}<v>{_decimal(results[found[2]]):f}</v>", xml)
