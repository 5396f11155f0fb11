"""Writes sheets whose text stays text, and whose formulas carry the engine's results."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from textwrap import wrap
from typing import Literal, NamedTuple

from xlsxwriter import Workbook

from heatprice.tariffs.formula import THRESHOLD, Call, Name, Negation, Node, Number, Operation
from indexfeed.core.exact import Exact, places_of, round_half_up
from indexfeed.tables.workbook_writing import write_text

_GUARD_PLACES = 10
"""Binary arithmetic turns 54.275 into 54.27499…; rounding to these places restores the tie."""
_LINE = 115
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
    """A formula, with the result that the run gives for it."""

    formula: str
    value: Exact
    style: Style | None = None
    """Its own style, in place of the row's."""


Content = str | Exact | Given | Computed | None


def rounding(formula: str, places: int, function: str = "round") -> str:
    return f"{_FUNCTIONS[function]}(ROUND({formula},{_GUARD_PLACES}),{places})"


def spreadsheet_formula(node: Node, cells: Mapping[str, str]) -> str:
    """Returns a tariff's formula as a spreadsheet's, with each name replaced by its cell."""

    def operand(inner: Node) -> str:
        text = spreadsheet_formula(inner, cells)
        return f"({text})" if isinstance(inner, Operation | Negation) else text

    match node:
        case Number():
            return node.text
        case Name():
            return cells[node.text]
        case Negation():
            return f"-{operand(node.operand)}"
        case Operation():
            return operand(node.first) + "".join(sign + operand(term) for sign, term in node.rest)
        case Call():
            arguments = [spreadsheet_formula(argument, cells) for argument in node.arguments]
            if node.function == "ceil":
                return f"(-INT(-ROUND({arguments[0]},{_GUARD_PLACES})))"
            if node.function == THRESHOLD:
                new, old, limit, *ratios = arguments
                moves = [f"ABS({ratio}-1)-{limit}" for ratio in ratios]
                excess = ",".join(moves) or f"ABS({new}-{old})-{limit}*ABS({old})"
                return f"IF(ROUND(MAX({excess}),{_GUARD_PLACES})>0,{new},{old})"
            if node.function in _FUNCTIONS:
                return rounding(arguments[0], int(arguments[1]), node.function)
            return f"{node.function.upper()}({','.join(arguments)})"


class Worksheet:
    """A sheet that is written row by row, so that no row stays in memory.

    `numeric` are the headings that stand above numbers.
    """

    def __init__(
        self, book: Workbook, title: str, widths: Sequence[int], numeric: Sequence[str]
    ) -> None:
        self.rows = 0
        self._numeric = numeric
        self._format = cache(lambda **look: book.add_format(look))
        self._sheet = book.add_worksheet(title)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_paper(9)  # A4
        self._sheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            self._sheet.set_column_pixels(column, column, 7 * width)

    def add(self, *cells: Content, style: Style = "plain") -> int:
        """Writes the next row, and returns its number."""
        for column, content in enumerate(cells):
            if isinstance(content, str):
                self._write_text(column, content, style)
            elif content is not None:
                self._write_number(column, content, style)
        self.rows += 1
        return self.rows

    def add_prose(self, text: str, style: Style = "plain") -> None:
        """Writes a text over as many rows as it needs, so that a print is not scaled down."""
        for line in wrap(text, _LINE, break_on_hyphens=False):
            self.add(line, style=style)

    def _write_text(self, column: int, text: str, style: Style) -> None:
        look = _STYLES[style] | {"quote_prefix": text.startswith(("=", "+", "-", "@"))}
        if style == "header" and text in self._numeric:
            look |= {"align": "right"}
        elif column:
            look |= {"align": "left", "indent": 1}
        write_text(self._sheet, self.rows, column, text, self._format(**look))

    def _write_number(self, column: int, content: Exact | Given | Computed, style: Style) -> None:
        value = content.value if isinstance(content, Given | Computed) else content
        style = (isinstance(content, Computed) and content.style) or style
        places = places_of(value) if isinstance(value, Decimal) else 6
        # An input shows whatever is typed into it; a result, the places that it is rounded to.
        digits = "0" * places + ("######" if isinstance(content, Given) and places else "")
        look = self._format(
            num_format=f"#,##0.{digits}" if digits else "General",
            **_STYLES["given" if isinstance(content, Given) else style],
        )
        number = value if isinstance(value, Decimal) else round_half_up(value, 15)
        if isinstance(content, Computed):  # previews and Excel's protected view compute no results
            self._sheet.write_formula(self.rows, column, content.formula, look, number)
        else:
            self._sheet.write_number(self.rows, column, number, look)
