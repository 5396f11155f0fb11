"""Numbers as people write them. Where two readings exist, neither is guessed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from indexfeed.core.caller import option
from indexfeed.core.errors import quoted
from indexfeed.core.exact import beyond_limits, cut, places_of
from indexfeed.core.units import fits
from indexfeed.tables.cells import Cell, LabelledNumber, check_no_error
from indexfeed.tables.statements import says_something

DecimalMark = Literal["comma", "point"]

NO_VALUE = frozenset({"...", "…", ".", "-", "–", "—", "x", "X", "/"})
"""Destatis' signs for a value that is not there. None of them means zero."""

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_SHAPES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?([0-9]+|[1-9]\d{0,2}(,\d{3})+|(?=\.\d))(\.\d+)?"),
    "comma": re.compile(r"[+-]?([0-9]+|[1-9]\d{0,2}(\.\d{3})+|(?=,\d))(,\d+)?"),
}
_SCIENTIFIC = re.compile(r"[+-]?([0-9]+|[0-9]*[.,][0-9]+)[eE][+-]?[0-9][0-9]?")


_USUAL = re.compile(r"-?[0-9]+([.,])[0-9]{1,2}")
_WHOLE_AMOUNT = re.compile(r"(?<=\d)([.,])[-–—]{1,2}$")  # 45,-
# 2.640,00- but not 45-, which may be a slip for 45,-
_TRAILING_MINUS = re.compile(r"^(\d[\d.,\s'’]*[.,]\d+)[-−–](?=$|€|\s+[^\d\s])")
_LABELLED = re.compile(
    r"(?P<before>€|EUR)?\s*(?P<number>[-+−–]?[\d.,\s'’]*\d(?:[.,][-–—]{1,2})?)\s*(?P<after>.*)"
)
_THOUSANDS_AS_DECIMALS = re.compile(r"-?(\d{4,}[.,]\d+|\d+[.,]\d{3,})")
_BY_SEPARATOR: dict[str, DecimalMark] = {",": "point", ";": "comma"}
_OTHER_SIGN: dict[DecimalMark, str] = {"point": ",", "comma": "."}
_LONGEST = 100


def is_blank(cell: Cell) -> bool:
    return cell == "" or cell in NO_VALUE


def split_label(cell: Cell) -> tuple[Cell, str]:
    """Splits a number from the unit or flag that stands with it: `25,10 €`, `101,6 p`.

    A minus behind it, as billing systems write it, comes to the front.
    """
    if not isinstance(cell, str) or len(cell) > _LONGEST or _USUAL.fullmatch(cell):
        return cell, ""
    if isinstance(cell, LabelledNumber):
        return cell.number, cell.label
    cell = _TRAILING_MINUS.sub(r"-\1", cell)
    match = _LABELLED.fullmatch(cell)
    if not match or (match["before"] and match["after"]):
        return cell, ""
    label = match["before"] or match["after"].strip("()[]")
    return (match["number"], label) if says_something(label) else (cell, "")


def number_readings(text: str) -> dict[DecimalMark, Decimal]:
    """Returns what `text` means under each decimal mark that it can be written with."""
    if len(text) > _LONGEST:
        return {}
    if usual := _USUAL.fullmatch(text):  # most numbers, and several times faster
        return {"point" if usual[1] == "." else "comma": Decimal(text.replace(",", "."))}
    text = _SPACED_THOUSANDS.sub("", text).replace("−", "-").replace("–", "-")
    if whole := _WHOLE_AMOUNT.search(text):
        readings = number_readings(f"{text[: whole.end(1)]}0")
        return {mark: number.to_integral_value() for mark, number in readings.items()}
    if _SCIENTIFIC.fullmatch(text):  # no program groups thousands before an exponent
        marks = [mark for mark, other in _OTHER_SIGN.items() if other not in text]
        return dict.fromkeys(marks, Decimal(text.replace(",", ".")))
    plain = {"point": text.replace(",", ""), "comma": text.replace(".", "").replace(",", ".")}
    return {mark: Decimal(plain[mark]) for mark, shape in _SHAPES.items() if shape.fullmatch(text)}


def marks_in(cells: Iterable[Cell]) -> set[DecimalMark]:
    """Returns the decimal marks that some of `cells` prove."""
    numbers = (split_label(cell)[0] for cell in set(cells) if isinstance(cell, str))
    readings = (number_readings(number) for number in numbers if isinstance(number, str))
    return {next(iter(reading)) for reading in readings if len(reading) == 1}


def _only(marks: set[DecimalMark]) -> DecimalMark | None:
    return next(iter(marks)) if len(marks) == 1 else None


@dataclass(frozen=True)
class NumberStyle:
    """How one column writes numbers. `mark` settles `1.234`; None leaves it ambiguous."""

    mark: DecimalMark | None
    usual: DecimalMark | None = None
    """An inferred mark settles only numbers that use it: `1.234` among `101,6` may be a slip."""
    grouped: DecimalMark | None = None
    """Settles only numbers that use the other sign: with `comma`, `1.234` is over a thousand."""

    @classmethod
    def infer(
        cls,
        cells: Iterable[Cell],
        separator: str,
        given: DecimalMark | None = None,
        beside: Iterable[DecimalMark] = (),
    ) -> "NumberStyle":
        return cls(given) if given else cls.of(marks_in(cells), separator, None, beside)

    @classmethod
    def of(
        cls,
        own: set[DecimalMark],
        separator: str,
        given: DecimalMark | None,
        beside: Iterable[DecimalMark],
    ) -> "NumberStyle":
        """Returns the style that a column's `own` marks prove, else the one of its separator.

        The marks `beside`, in other columns, can cast doubt on the separator, but not decide.
        """
        hint = _BY_SEPARATOR.get(separator)
        return cls(given, _only(own or ({hint, *beside} if hint else set())))

    @classmethod
    def infer_large(
        cls,
        cells: Sequence[Cell],
        separator: str,
        given: DecimalMark | None = None,
        beside: Iterable[DecimalMark] = (),
    ) -> "NumberStyle":
        """Returns the style of kWh or amounts, where a `12.5` does not make `20.000` twenty."""
        if given:
            return cls(given)
        if own := marks_in(cells):
            proof = (cell for cell in cells if _THOUSANDS_AS_DECIMALS.fullmatch(str(cell)))
            return cls(None, _only(own) if marks_in(proof) else None, _only(own))
        mark = _only(set(beside))
        return cls(None, None, mark if _BY_SEPARATOR.get(separator, mark) == mark else None)

    def settled(self) -> "NumberStyle":
        """Returns the style for a file that a program wrote, which never mixes the two marks."""
        return NumberStyle(self.mark or self.usual)

    def read(self, cell: Cell, unit: str = "") -> Decimal:
        """Returns a cell's number, which may repeat `unit`. Raises ValueError with a sentence."""
        bare, label = split_label(cell)
        if label and not (unit and fits(label, unit)):
            expected = f"in {unit}" if unit else "a number alone"
            raise ValueError(f"{quoted(cell)} is not {expected}.")
        number = bare if isinstance(bare, Decimal) else self._from_text(bare)
        if (
            beyond_limits(number)
            and len(number.as_tuple().digits) in (16, 17)
            and abs(number) < 10**7
        ):
            number = Decimal(f"{Decimal(f'{number:.15g}').normalize():f}")  # 294.60000000000002
        if reason := beyond_limits(number):
            raise ValueError(f"{quoted(cell)} {reason}. Give the value as it was published.")
        return number

    def _from_text(self, cell: Cell) -> Decimal:
        if not isinstance(cell, str):
            raise ValueError(f"the value is the date {cell}; a spreadsheet may have converted it.")
        readings = number_readings(cell)
        if not readings:
            check_no_error(cell)
            raise ValueError(f"{quoted(cell)} is not a number.")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self.mark:
            return readings[self.mark]
        sign = "point" if "." in cell else "comma"
        if self.usual == sign:
            return readings[self.usual]
        if self.grouped and self.grouped != sign:
            return readings[self.grouped]
        marks = f"{option('decimal', 'point')} or {option('decimal', 'comma')}"
        raise ValueError(f"{ambiguity(cell, readings.values())}, or pass {marks}.")


def ambiguity(text: str, readings: Iterable[Decimal]) -> str:
    """Returns the unfinished sentence that names both readings of `text`, and how to write each."""
    small, large = sorted(readings, key=abs)
    padded = cut(small, max(places_of(small), 3) + 1)
    meanings = f"it can mean {small:f} or {large:f}"
    return f"{quoted(text)} is ambiguous: {meanings}. Write {padded} or {large:f}"
