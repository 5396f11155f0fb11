"""Keeps users' text as text in XlsxWriter's workbooks."""

import re
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def printable(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> Any:
    """Never as a formula, a number, a link or markup. Serves as a sheet's write handler too."""
    text = printable(text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its XML
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, look))
    return sheet.write_string(row, column, text, *look)
