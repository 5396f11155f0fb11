"""A column's values, and the quick ways to read them without looking at each cell."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, PLACES, Array
from indexfeed.tables.cells import Cell, cell_of
from indexfeed.tables.dates import day_of_stamp

Values: TypeAlias = "list[Cell] | pa.Array"
"""A workbook's cells, text without nulls, or one of Parquet's other types."""

_ONES = bytes.maketrans(b"23456789", b"11111111")


class Coded(NamedTuple):
    """A column that holds each of its cells once."""

    codes: Array
    """Each row's position in `cells`."""
    cells: Sequence[Cell]


def coded(values: Values) -> Coded:
    if isinstance(values, list):
        positions: dict[tuple[Cell, type], int] = {}  # a Midnight equals its date, but means more
        codes = [positions.setdefault((cell, type(cell)), len(positions)) for cell in values]
        return Coded(np.array(codes, np.int64), [cell for cell, _ in positions])
    encoded = pc.dictionary_encode(values, null_encoding="encode")
    return Coded(encoded.indices.to_numpy(), _cells(encoded.dictionary))


def shapes_of(values: Values) -> Coded:
    """Returns each number's shape: its text with 1 for every digit but 0.

    The rules read all numbers of one shape alike, so a million texts are a few dozen cases.
    """
    if isinstance(values, list):
        return coded(values)
    if values.type != pa.string():
        return Coded(np.zeros(len(values), np.int64), [Decimal(1)])
    _, offsets, content = values.buffers()
    ones = pa.py_buffer(content.to_pybytes().translate(_ONES))
    return coded(pa.StringArray.from_buffers(len(values), offsets, ones, offset=values.offset))


def quick_millionths(values: Values, shapes: Coded, read: Callable[[Cell], int]) -> Array:
    """Returns what `read` would give for the ordinary numbers, and MISSING for all other cells."""
    if not isinstance(values, list):
        if values.type == pa.string():
            return _written_numbers(values, shapes, read)
        with suppress(pa.ArrowException):
            if pa.types.is_float64(values.type):
                return _binary_numbers(values)
            if pa.types.is_integer(values.type) or pa.types.is_decimal(values.type):
                return _exact_numbers(values)
    return np.full(len(values), MISSING)


def _written_numbers(texts: pa.Array, shapes: Coded, read: Callable[[Cell], int]) -> Array:
    """Reads each shape once, which tells what the last digit of its numbers is worth."""
    worth = np.zeros(len(shapes.cells), np.int64)
    for code, shape in enumerate(map(str, shapes.cells)):
        if re.fullmatch("-?[01.,]{1,18}", shape):
            with suppress(ValueError, ZeroDivisionError):
                worth[code] = read(shape) // int(re.sub("[.,]", "", shape))
    worth = worth[shapes.codes]
    digits = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", "")
    whole = pc.if_else(worth > 0, digits, "0").cast(pa.int64()).to_numpy()
    return np.where(worth > 0, whole * worth, MISSING)


def _binary_numbers(values: pa.Array) -> Array:
    """Keeps a float only where it is the very one that its millionths would be saved as."""
    floats = values.to_numpy(zero_copy_only=False)
    scaled = np.rint(np.where(np.abs(floats) < 10**9, floats, 0) * MILLION)
    return np.where(scaled / MILLION == floats, scaled.astype(np.int64), MISSING)


def _exact_numbers(values: pa.Array) -> Array:
    if pa.types.is_integer(values.type):
        scaled = pc.multiply_checked(values.cast(pa.int64()), MILLION)
    else:
        scaled = values.cast(pa.decimal128(38, PLACES)).cast(pa.decimal64(18, PLACES))
    numbers = scaled.view(pa.int64()).fill_null(MISSING).to_numpy()
    return np.where(np.abs(numbers) < MILLION * 10**MAX_WHOLE_DIGITS, numbers, MISSING)


def _cells(values: pa.Array) -> list[Cell]:
    if pa.types.is_float32(values.type):  # its shortest digits are what was typed
        return [_cell(text and float(text)) for text in values.cast("str").to_pylist()]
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
        if value.tzinfo:  # only then is 00:00 more than pandas' way to hold a date
            return value.isoformat(" ")
        try:
            return day_of_stamp(value)
        except ValueError:
            return str(value)  # to be refused in its row
    return value if isinstance(value, str | date | Decimal) else str(value).strip()
