"""A table's cell, with what a workbook shows beside its value: an error, a unit, a month."""

import re
from datetime import date, datetime
from decimal import Decimal
from typing import Self

from indexfeed.core.errors import quoted
from indexfeed.tables.spreadsheet_text import visible

Cell = str | Decimal | date

UNCALCULATED = "#UNCALCULATED!"

EMPTY_WORDS = frozenset(
    {"", "NULL", "null", "<NULL>", "(null)", "\\N", "nan", "NaN", "NaT", "None", "<NA>", "N/A"}
    | {"n/a", "k.A.", "k. A.", "-", "--", "–", "—", "./."}
)
"""What databases and their users write for an empty cell. Null and Nan are names."""

_ERROR = re.compile(
    r"#(N/A|NV|[A-ZÄÖÜ_]{3,}(/0)?[!?]|GETTING_DATA|#{2,})|(Err|Fehler): ?5\d\d", re.IGNORECASE
)


class LabelledNumber(str):
    """A workbook's number whose format adds words to it, as it is shown: `10 MWh`."""

    __slots__ = ("label", "number")
    number: Decimal
    label: str

    @classmethod
    def of(cls, number: Decimal, label: str) -> Self:
        cell = cls(f"{number:f} {label}")
        cell.number, cell.label = number, label
        return cell


class PaddedNumber(Decimal):
    """A workbook's whole number whose format makes an id of it, such as `000123`."""

    shown: str


class Midnight(date):
    """A workbook's day whose format shows its time, 00:00."""


class NumberFrom1904(Decimal):
    """A number in a workbook that counts its days from 1904, should it stand for a date."""


def cell_of(value: object) -> Cell:
    if isinstance(value, str):
        return clean(value)
    if isinstance(value, float):
        # A workbook holds binary numbers. Fifteen digits give back exactly what was typed.
        return Decimal(f"{value:.15g}")
    if isinstance(value, int) and not isinstance(value, bool):
        return Decimal(value)
    if isinstance(value, datetime):
        return value.isoformat(" ") if value.time() != datetime.min.time() else value.date()
    return value if isinstance(value, date) else clean(str(value))


def clean(text: str) -> str:
    text = (text if text.isprintable() else visible(text.strip())).strip()
    if not text or text[0] not in "='":
        return text
    # The two ways in which people stop a spreadsheet from converting a cell.
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.strip("'") if text.startswith("'") else text


def is_error(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def check_no_error(cell: Cell) -> None:
    """Checks that a cell holds no spreadsheet error. Raises ValueError with a sentence."""
    if cell == UNCALCULATED:
        raise ValueError(
            "holds a formula that was never calculated. Open the workbook, recalculate and save it."
        )
    if is_error(cell):
        raise ValueError(f"holds the spreadsheet error {quoted(cell)}. Correct it.")
