"""Writes a workbook whose text stays text, and whose formulas carry the engine's results."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any, Literal, NamedTuple

from xlsxwriter import Workbook

from heatprice.tariffs.formula import Call, Name, Negation, Node, Number, Operation
from indexfeed.exact import Exact, places_of, round_half_up
from indexfeed.tabular.workbook_writing import printable, write_text

_GUARD_PLACES = 10
"""Binary arithmetic turns 54.275 into 54.27499…; rounding to these places restores the tie."""
_FUNCTIONS = {"round": "ROUND", "cut": "ROUNDDOWN"}
_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_color": "#17456E", "font_size": 15},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#17456E"},
    "warning": {"bold": True, "font_color": "#A4161A"},
    "bold": {"bold": True, "font_color": "#1B2733"},
    "given": {"font_color": "#0000C0", "bg_color": "#FFF8DC"},
    "plain": {},
}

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


def to_bytes(sheets: Sequence[Worksheet], title: str, created: datetime) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": printable(title), "author": "heatprice", "created": created})
        formats = cache(lambda **properties: book.add_format(properties))
        for sheet in sheets:
            _fill(book.add_worksheet(sheet.title), sheet, formats)
    return content.getvalue()


def _fill(page: Any, sheet: Worksheet, formats: Callable[..., Any]) -> None:
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    for column, width in enumerate(sheet.widths):
        page.set_column_pixels(column, column, 7 * width)
    for row, (contents, style) in enumerate(sheet.rows):
        for column, content in enumerate(contents):
            if content is None:
                continue
            look = dict(_STYLES["given" if isinstance(content, Given) else style])
            if style == "header" and content in sheet.numeric:
                look |= {"align": "right"}
            elif len(sheet.widths) == 1:
                look |= {"text_wrap": True, "valign": "top"}
            elif column and isinstance(content, str):
                look |= {"align": "left", "indent": 1}
            _write(page, (row, column), content, partial(formats, **look))


def _write(
    page: Any,
    at: tuple[int, int],
    content: str | Exact | Given | Computed,
    look: Callable[..., Any],
) -> None:
    if isinstance(content, str):
        write_text(page, *at, content, look(quote_prefix=content.startswith(("=", "+", "-", "@"))))
        return
    value = content.value if isinstance(content, Given | Computed) else content
    places = places_of(value) if isinstance(value, Decimal) else 6
    # An input shows whatever is typed into it; a result, the places that it is rounded to.
    digits = "0" * places + ("######" if isinstance(content, Given) and places else "")
    shown = look(num_format=f"#,##0.{digits}" if digits else "General")
    number = value if isinstance(value, Decimal) else round_half_up(value, 15)
    if isinstance(content, Computed):  # previews and Excel's protected view compute no results
        page.write_formula(*at, content.formula, shown, number)
    else:
        page.write_number(*at, number, shown)
