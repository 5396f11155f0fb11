"""Numbers as people write them. Where two readings exist, neither is guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from indexfeed.errors import quoted
from indexfeed.exact import beyond_limits
from indexfeed.tabular.sheets import Cell

DecimalMark = Literal["comma", "point"]

NO_VALUE = frozenset({"...", "…", ".", "-", "–", "—", "x", "X", "/"})
"""Destatis' signs for a value that is not there. None of them means zero."""

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_SHAPES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?([0-9]+|[1-9]\d{0,2}(,\d{3})+|(?=\.\d))(\.\d+)?([eE][+-]?\d\d?)?"),
    "comma": re.compile(r"[+-]?([0-9]+|[1-9]\d{0,2}(\.\d{3})+|(?=,\d))(,\d+)?([eE][+-]?\d\d?)?"),
}


_USUAL = re.compile(r"-?[0-9]+([.,])[0-9]{1,2}")
_LONGEST = 100


def is_blank(cell: Cell) -> bool:
    return cell == "" or cell in NO_VALUE


def _readings(text: str) -> dict[DecimalMark, Decimal]:
    if len(text) > _LONGEST:
        return {}
    if usual := _USUAL.fullmatch(text):  # most numbers, and several times faster
        return {"point" if usual[1] == "." else "comma": Decimal(text.replace(",", "."))}
    text = _SPACED_THOUSANDS.sub("", text).replace("−", "-").replace("–", "-")
    plain = {"point": text.replace(",", ""), "comma": text.replace(".", "").replace(",", ".")}
    return {mark: Decimal(plain[mark]) for mark, shape in _SHAPES.items() if shape.fullmatch(text)}


@dataclass(frozen=True)
class NumberStyle:
    """How one file writes numbers. `mark` settles `1.234`; None leaves it ambiguous."""

    mark: DecimalMark | None
    usual: DecimalMark | None = None
    """An inferred mark settles only numbers that use it: `1.234` among `101,6` may be a slip."""

    @classmethod
    def infer(
        cls, cells: Iterable[Cell], separator: str, given: DecimalMark | None = None
    ) -> "NumberStyle":
        if given:
            return cls(given)
        readings = (_readings(cell) for cell in cells if isinstance(cell, str))
        marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
        if marks:
            return cls(None, marks.pop() if len(marks) == 1 else None)
        by_separator: dict[str, DecimalMark] = {",": "point", ";": "comma"}
        return cls(None, by_separator.get(separator))

    def settled(self) -> "NumberStyle":
        """For a file that a program wrote, which never mixes the two marks."""
        return NumberStyle(self.mark or self.usual)

    def read(self, cell: Cell) -> Decimal:
        """Raises ValueError with a sentence for the user."""
        number = cell if isinstance(cell, Decimal) else self._from_text(cell)
        if reason := beyond_limits(number):
            raise ValueError(f"{quoted(cell)} {reason}. Give the value as it was published.")
        return number

    def _from_text(self, cell: Cell) -> Decimal:
        if not isinstance(cell, str):
            raise ValueError(f"the value is the date {cell}; a spreadsheet may have converted it.")
        readings = _readings(cell)
        if not readings:
            raise ValueError(f"{quoted(cell)} is not a number.")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self.mark:
            return readings[self.mark]
        if self.usual and {"point": ".", "comma": ","}[self.usual] in cell:
            return readings[self.usual]
        small, large = sorted(readings.values())
        raise ValueError(
            f"{quoted(cell)} is ambiguous: it can mean {small} or {large}."
            f" Write {small}0 or {large}, or pass --decimal point or --decimal comma."
        )
