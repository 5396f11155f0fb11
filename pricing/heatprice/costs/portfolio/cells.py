"""Reads a file's columns as names, numbers and days, noting each row that is none of them."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import cache, partial
from typing import TypeGuard

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heatprice.costs.portfolio.files import Columns, FileColumn, coded
from heatprice.costs.portfolio.integers import (
    MILLION,
    MISSING,
    PLACES,
    Array,
    day_number,
    millionths,
)
from indexfeed.errors import InputError, quoted
from indexfeed.exact import MAX_WHOLE_DIGITS
from indexfeed.periods import Frequency, german_day
from indexfeed.tabular.dates import DateStyle, readings
from indexfeed.tabular.numbers import DecimalMark, NumberStyle
from indexfeed.tabular.sheets import Cell, cell_of

_ONES = bytes.maketrans(b"23456789", b"11111111")


class Cells:
    """A value that cannot be read comes back as MISSING, with its cause in `faults`."""

    def __init__(
        self,
        columns: Columns,
        numeric: Iterable[str],
        dated: Iterable[str],
        mark: DecimalMark | None,
    ) -> None:
        """The `numeric` and `dated` columns together show how the file writes each kind."""
        self.columns = columns
        self.faults: dict[int, str] = dict.fromkeys(
            columns.overlong,
            "has more cells than the header. Is a decimal comma splitting a number?",
        )
        self._column = cache(columns.__getitem__)
        self._shapes = cache(lambda name: _shapes(self._column(name).values))
        numeric, dated = ([n for n in names if n in columns.titles] for names in (numeric, dated))
        texts = [text for name in numeric for text in _texts(self._shapes(name))]
        self._numbers = NumberStyle.infer(texts, columns.separator, mark)
        # The separator is no evidence here: 20.000 kWh is far more often twenty thousand.
        self._large_numbers = NumberStyle.infer(texts, "", mark).settled()
        days = ((text, Frequency.STEP) for name in dated for text in _texts(self._column(name)))
        self._days = DateStyle.infer(days)

    def refuse(self, rows: Array, cause: str | Callable[[int], str]) -> None:
        """`rows` is a mask. A row keeps its first fault."""
        for row in np.flatnonzero(rows).tolist():
            if row not in self.faults:
                self.faults[row] = cause if isinstance(cause, str) else cause(row)

    def names(self, name: str) -> tuple[Array, pa.Array]:
        """Each row's code, and the names in the order in which they first appear."""
        codes, values = self._column(name)
        distinct = not isinstance(values, list) and not values.null_count
        if isinstance(values, list):
            values = pa.array(
                [f"{v:f}" if isinstance(v, Decimal) else str(v) for v in values], "str"
            )
        try:
            texts = values.cast(pa.string()).fill_null("")
        except pa.ArrowException:
            raise InputError(f"{self.columns.origin}: the column {name} is not text.") from None
        names = pc.utf8_trim_whitespace(texts)
        if not (distinct and names.equals(texts)):  # "7", "7 " and 7 are one name
            merged = pc.dictionary_encode(names)
            codes, names = merged.indices.to_numpy()[codes], merged.dictionary
        self.refuse(codes == pc.index(names, "").as_py(), f"{name} is empty.")
        return codes, names

    def numbers(self, name: str, *, required: bool = False, large: bool = False) -> Array:
        """In millionths. Among decimal commas, `20.000` is twenty thousand if `large`."""
        if name not in self.columns.titles:
            return np.full(len(self.columns.numbers), MISSING)
        read = partial(_number, style=self._large_numbers if large else self._numbers)
        column = self._column(name)
        quick = None
        if _is_text(column.values):
            quick = _written_numbers(column.values, self._shapes(name), read)
        elif not isinstance(column.values, list):
            quick = _typed_numbers(column.values)
        return self._read(name, column, read, required, quick)

    def days(self, name: str, *, last: bool = False) -> Array:
        """A month or year stands for its first day, or its `last`."""

        def read(cell: Cell) -> int:
            if not readings(cell):
                raise ValueError(f"{quoted(cell)} is not a date such as 2025-04-01.")
            if last:
                return day_number(self._days.last_day(cell))
            return day_number(self._days.period(cell, Frequency.STEP).start)

        return self._read(name, self._column(name), read, required=True)

    def _read(
        self,
        name: str,
        column: FileColumn,
        read: Callable[[Cell], int],
        required: bool,
        known: Array | None = None,
    ) -> Array:
        """`known` holds the values that need no reading."""
        codes, values = column
        results = np.full(len(values), MISSING) if known is None else known
        open_codes = np.flatnonzero(results == MISSING)
        cells = _cells(values if known is None else pa.array(values).take(open_codes))
        title = self.columns.titles[name]
        causes: dict[int, str] = {}
        for code, cell in zip(open_codes.tolist(), cells, strict=True):
            if cell == "":
                causes |= {code: f"{title} is empty."} if required else {}
                continue
            try:
                results[code] = read(cell)
            except ValueError as error:
                causes[code] = f"{title}: {error}"
        if causes:
            self.refuse(np.isin(codes, list(causes)), lambda row: causes[codes[row]])
        by_row: Array = results[codes]
        return by_row


def _number(cell: Cell, style: NumberStyle) -> int:
    number = style.read(cell)
    if MILLION % number.as_integer_ratio()[1]:
        raise ValueError(f"{quoted(cell)} has more than {PLACES} decimal places. Round it.")
    return millionths(number)


def _is_text(values: "list[Cell] | pa.Array") -> TypeGuard[pa.Array]:
    return not isinstance(values, list) and values.type == pa.string()


def _texts(column: FileColumn) -> list[str]:
    values = column.values
    cells = _cells(values) if isinstance(values, list) or _is_text(values) else []
    return [cell for cell in cells if isinstance(cell, str) and cell]


def _shapes(values: "list[Cell] | pa.Array") -> FileColumn:
    """Texts with 1 for every digit but 0. The rules read all numbers of one shape alike."""
    if not _is_text(values):
        return FileColumn(np.arange(len(values)), values)
    _, offsets, content = values.buffers()
    ones = pa.py_buffer(content.to_pybytes().translate(_ONES))
    shapes = pa.StringArray.from_buffers(len(values), offsets, ones, offset=values.offset)
    return coded(pa.chunked_array([shapes]))


def _written_numbers(texts: pa.Array, shapes: FileColumn, read: Callable[[str], int]) -> Array:
    """Millionths, else MISSING. `read` tells for each shape what its last digit is worth."""
    worth = np.zeros(len(shapes.values), np.int64)
    for code, shape in enumerate(pa.array(shapes.values).to_pylist()):
        if re.fullmatch("-?[01.,]{1,18}", shape):
            with suppress(ValueError, ZeroDivisionError):
                worth[code] = read(shape) // int(re.sub("[.,]", "", shape))
    worth = worth[shapes.codes]
    digits = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", "")
    whole = pc.if_else(worth > 0, digits, "0").cast(pa.int64()).to_numpy()
    return np.where(worth > 0, whole * worth, MISSING)


def _typed_numbers(values: pa.Array) -> Array | None:
    """Millionths where Parquet's own type gives them at once, else MISSING."""
    with suppress(pa.ArrowException):
        if pa.types.is_float64(values.type):
            # Kept only where it is the very binary number that this decimal would be saved as.
            floats = values.to_numpy(zero_copy_only=False)
            scaled = np.rint(np.where(np.abs(floats) < 10**9, floats, 0) * MILLION)
            return np.where(scaled / MILLION == floats, scaled.astype(np.int64), MISSING)
        if pa.types.is_integer(values.type) or pa.types.is_decimal(values.type):
            exact = values.cast(pa.decimal128(38, PLACES))
            exact = exact.cast(pa.decimal128(MAX_WHOLE_DIGITS + PLACES, PLACES))
            words = np.frombuffer(exact.buffers()[1], np.int64)[2 * exact.offset :: 2]
            valid = values.is_valid().to_numpy(zero_copy_only=False)
            return np.where(valid, words[: len(values)], MISSING)
    return None


def _cells(values: "list[Cell] | pa.Array") -> Sequence[Cell]:
    if isinstance(values, list):
        return values
    if pa.types.is_float32(values.type):  # its shortest digits are what was typed
        return [_cell(None if v is None else float(v)) for v in values.cast("str").to_pylist()]
    try:
        return [_cell(value) for value in values.to_pylist()]
    except (OverflowError, ValueError):  # a date beyond the calendar
        return [_cell(value) for value in values.cast("str").to_pylist()]


def _cell(value: object) -> Cell:
    if value is None or value != value:  # pandas saves an empty number as NaN
        return ""
    if isinstance(value, float | int):
        return cell_of(value)
    if isinstance(value, datetime):
        return german_day(value) if value.tzinfo else value.date()
    return value if isinstance(value, str | date | Decimal) else str(value).strip()
