"""XlsxWriter's workbooks, with each format made once, and users' text kept as text."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def formats_of(book: Any) -> Callable[..., Any]:
    """Gives the book's format with the properties that are passed as keywords."""
    return cache(lambda **properties: book.add_format(properties))


def printable(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def write_text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    """Never as a formula, a number, a link or markup."""
    text = printable(text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
    else:
        sheet.write_string(row, column, text, look)
