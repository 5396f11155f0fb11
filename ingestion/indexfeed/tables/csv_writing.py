"""Writes rows as CSV, in which users' text cannot become a formula."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from indexfeed.tables.spreadsheet_text import cell_text, visible

Row = Iterable[object]

_NUMBER = re.compile(r"[+-]?\d+([.,/]\d+)?")


class Verbatim(str):
    """The program's own text, which needs no guard against formulas."""

    __slots__ = ()


@dataclass(frozen=True)
class CsvStyle:
    """How a CSV file writes its cells and lines."""

    separator: str = ","
    decimal_mark: str = "."
    day_format: str = "%Y-%m-%d"
    line_end: str = "\n"
    encoding: str = "utf-8"

    def cell(self, value: object) -> str:
        """Returns a value's text. An apostrophe goes before what would be run as a formula."""
        if isinstance(value, Verbatim):
            return value
        if isinstance(value, str):
            text = visible(value)
            is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
            return f"'{text}" if is_formula and not _NUMBER.fullmatch(text) else text
        if isinstance(value, Decimal | float):
            return cell_text(value).replace(".", self.decimal_mark)
        return value.strftime(self.day_format) if type(value) is date else cell_text(value)

    def field(self, value: object) -> str:
        """Returns a value's cell, in quotation marks where it needs them."""
        text = self.cell(value)
        if self.separator in text or '"' in text or "\n" in text or "\r" in text:
            return '"' + text.replace('"', '""') + '"'
        return text

    def line(self, row: Row) -> str:
        """Returns a row's line. A lone empty cell is quoted, or readers would skip its row."""
        return (self.separator.join(map(self.field, row)) or '""') + self.line_end

    def content(self, rows: Iterable[Row]) -> bytes:
        """Returns the whole file. Its header is the first of `rows`."""
        return "".join(map(self.line, rows)).encode(self.encoding)


PLAIN_CSV = CsvStyle()
GERMAN_CSV = CsvStyle(";", ",", "%d.%m.%Y", "\r\n", "utf-8-sig")
"""As a spreadsheet with German settings opens it."""


def csv_style(name: str) -> CsvStyle | None:
    """Returns the style that a file's name asks for, German for `.de.csv`; None unless CSV."""
    if name.lower().endswith(".de.csv"):
        return GERMAN_CSV
    return PLAIN_CSV if name.lower().endswith(".csv") else None
