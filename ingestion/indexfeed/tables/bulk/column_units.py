"""Which unit a column of heat or load is in, from all that its file says."""

import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from indexfeed.core.errors import InputError, quoted
from indexfeed.core.units import FACTORS, PRICE, QUANTITY, unit_key
from indexfeed.tables.bulk.table import BulkTable, Piece
from indexfeed.tables.bulk.values import Coded, coded
from indexfeed.tables.bulk.whole_numbers import Array
from indexfeed.tables.cells import EMPTY_WORDS, check_no_error
from indexfeed.tables.headers import split_unit
from indexfeed.tables.numbers import split_label

_MENTION = re.compile(
    rf"{PRICE}|(\bin |[(\[:] ?|(?:verbrauch|leistung|stand|menge) )?"
    rf"(?<![^\W\d])((?:(?<=in )1[.,]?000 )?{QUANTITY})\b( ?/ ?\w+| ?\d)?",
    re.IGNORECASE,
)
_COMMENTS = re.compile(r"(bemerkung|anmerkung|hinweis|kommentar|notiz|info|comment|remark|note)\w*")
_IN_UNIT = re.compile(rf"(?:\bin |[(\[]|^)({QUANTITY})\b(?! ?[/\d])", re.IGNORECASE)
_EMPTY = "\0"
"""The label of an empty cell, which needs no unit."""


def columns_with_units(table: BulkTable) -> list[str]:
    """Returns the columns that may name a row's unit: those of units, and those of comments."""
    return [
        name for name in table.titles if name in table.unit_columns or _COMMENTS.fullmatch(name)
    ]


class ColumnUnit:
    """Converts a column to `unit`, which is kWh or kW. `texts` are those of its numbers.

    Raises InputError where the file contradicts itself, or names a unit that will not do.
    """

    def __init__(self, table: BulkTable, name: str, unit: str, texts: Iterable[str]) -> None:
        self._table, self._title, self.unit = table, table.titles[name], unit
        self._factors = FACTORS[unit]
        self._heading = split_unit(self._title)[1]
        if self._heading and unit_key(self._heading) not in self._factors:
            raise InputError(
                f"{table.origin}: {quoted(self._title)} cannot be converted to {unit}."
            )
        self._around = self._unit_in_remarks()
        named = {split_label(text)[1] for text in texts}
        if columns := columns_with_units(table):
            for piece in table.pieces(columns):
                named.update(*(map(str, beside.cells) for beside in self._units_beside(piece)))
        self._other_units = sorted(u for u in named if self._factors.get(unit_key(u), 1) != 1)
        self.is_converted = False
        """Whether any row so far was in another unit."""

    def factors(self, piece: Piece, shapes: Coded) -> Iterator[tuple[Fraction | str, Array]]:
        """Yields each factor with the mask of its rows; where it is unsure, the cause instead."""
        labels = coded([_EMPTY if c in EMPTY_WORDS else split_label(c)[1] for c in shapes.cells])
        kinds = labels.codes[shapes.codes]
        said = [[str(label)] for label in labels.cells]
        for codes, units in self._units_beside(piece):
            pairs, kinds = np.unique(kinds * len(units) + codes, return_inverse=True)
            said = [[*said[pair // len(units)], str(units[pair % len(units)])] for pair in pairs]
        kinds_by_factor: dict[Fraction | str, list[int]] = {}
        for kind, (label, *beside) in enumerate(said):
            factor: Fraction | str
            try:
                factor = Fraction(1) if label == _EMPTY else self._factor(label, beside)
                self.is_converted |= factor != 1
            except ValueError as error:
                factor = f"{self._title}: {error}"
            kinds_by_factor.setdefault(factor, []).append(kind)
        for factor, alike in kinds_by_factor.items():
            yield factor, np.isin(kinds, alike)

    def _units_beside(self, piece: Piece) -> Iterator[Coded]:
        for name in columns_with_units(self._table):
            codes, cells = coded(piece[name])
            if name not in self._table.unit_columns:
                mentions = (_IN_UNIT.search(str(cell)) for cell in cells)
                units = coded([mention[1] if mention else "" for mention in mentions])
                codes, cells = units.codes[codes], units.cells
            yield Coded(codes, ["" if cell in EMPTY_WORDS else cell for cell in cells])

    def _unit_in_remarks(self) -> str:
        """Returns the unit that a title or footer names. A row's own unit goes before it."""
        table, heading, around = self._table, self._heading, ""
        for number, text in table.remarks:
            is_between_rows = len(table.numbers) and table.numbers[0] < number < table.numbers[-1]
            for lead, word, tail in _MENTION.findall(text):
                key, known = unit_key(word), heading or around
                is_foreign = word and not self._is_of_another_column(word)
                if key not in self._factors and not (is_foreign and not heading):
                    continue
                # "500 MWh sold", "MWh/a" and "GJ 2023" may or may not speak of the column.
                is_plain = (lead or word == text) and not (tail or is_between_rows)
                is_sure = key in self._factors and is_plain
                if is_sure and not known:
                    around = word
                elif key != unit_key(known or self.unit) and (is_sure or not heading):
                    raise InputError(
                        f"{table.place_of_remark(number)}: speaks of {word}, but"
                        f" {quoted(self._title)} would be read as {known or self.unit}."
                        " Name one unit, in the column's heading."
                    )
        return around

    def _factor(self, label: str, beside: Sequence[str]) -> Fraction:
        """Returns the factor of a number with `label`, and units `beside` it. Raises ValueError."""
        factors, unit = self._factors, self.unit
        named = [self._heading] if self._heading else []
        if label and unit_key(label) not in factors:
            raise ValueError(f"is in {quoted(label)}, which cannot be converted to {unit}.")
        for written in filter(None, (label, *beside)):
            check_no_error(written)
            key = unit_key(written)
            if key in factors:
                named.append(written)
            elif not key.startswith(("eur", "ct")) and not self._is_of_another_column(written):
                raise ValueError(
                    f"{quoted(written)} is not a unit that can be converted to {unit}. If its"
                    " column means something else, rename it."
                )
        stated = {factors[unit_key(written)] for written in named or [self._around] if written}
        if len(stated) > 1:
            raise ValueError(f"is said to be in {' and in '.join(dict.fromkeys(named))}. Keep one.")
        if not stated and self._other_units:
            other = self._other_units[0]
            raise ValueError(f"has no unit, while other rows are in {other}. Give it one.")
        return stated.pop() if stated else Fraction(1)

    def _is_of_another_column(self, written: str) -> bool:
        """Returns whether a unit that does not fit here is another column's. m³ count as heat."""
        key = unit_key(written)
        if self.unit == "kWh":
            return key == "m2" or key in FACTORS["kW"]
        is_quantity = re.fullmatch(QUANTITY, written, re.IGNORECASE)
        return key == "m2" or key in FACTORS["kWh"] or bool(is_quantity)
