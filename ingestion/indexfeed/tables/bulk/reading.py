"""Reads a table's columns as names, numbers and days, and notes each row that is none of them."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexfeed.core.errors import InputError, quoted
from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.core.periods import ONE_DAY, Frequency
from indexfeed.core.units import fits
from indexfeed.tables.bulk.column_units import ColumnUnit, columns_with_units
from indexfeed.tables.bulk.table import BulkTable, Piece
from indexfeed.tables.bulk.values import Coded, Values, coded, quick_millionths, shapes_of
from indexfeed.tables.bulk.whole_numbers import (
    MILLION,
    MISSING,
    NO_END,
    PLACES,
    Array,
    day_number,
    millionths,
)
from indexfeed.tables.cells import EMPTY_WORDS, Cell, PaddedNumber, check_no_error, is_error
from indexfeed.tables.dates import DateStyle, is_no_end, readings, starts_its_day, without_hour_24
from indexfeed.tables.headers import split_unit
from indexfeed.tables.numbers import DecimalMark, NumberStyle, marks_in, split_label
from indexfeed.tables.spreadsheet_text import visible
from indexfeed.tables.statements import stated_in

_OVERLONG = (
    "has more cells than the header. Is a decimal comma splitting a number? Put it in quotation"
    " marks, or give each line as many cells as the header."
)
_SHORTENED = r"^\d([.,]\d+)?[eE]\+\d\d?$"
"""What a spreadsheet makes of a long id."""
_EXACT_BELOW = 10**15


class TableReader:
    """Learns from the whole table how it writes numbers, days and units, and reads its pieces.

    The `numeric` columns can cast doubt on how each other is written, and so can the `dated` ones.
    Those among them that hold `last_days` show together what a time stamp at 00:00 means.
    """

    def __init__(
        self,
        table: BulkTable,
        numeric: Iterable[str],
        dated: Iterable[str],
        mark: DecimalMark | None,
        last_days: Iterable[str] = (),
    ) -> None:
        self.table, self._mark = table, mark
        self.faults = dict.fromkeys(table.overlong, _OVERLONG)
        """The causes that a new piece starts with, by the row's position."""
        self._numeric = [name for name in numeric if name in table.titles]
        self._dated = [name for name in dated if name in table.titles]
        self._last_days = [name for name in last_days if name in table.titles]
        self.midnight, self.date_style = cache(self._midnight), cache(self._date_style)
        self.number_style = cache(self._number_style)
        self._texts = cache(self._distinct_texts)
        self._units: dict[str, ColumnUnit] = {}

    def pieces(self, names: Iterable[str]) -> Iterator["PieceReader"]:
        """Yields a reader for each piece, with those of the columns `names` that the table has."""
        table, start = self.table, 0
        present = [name for name in names if name in table.titles]
        table.used.update(present, table.unit_columns)
        for piece in table.pieces(list(dict.fromkeys(present + columns_with_units(table)))):
            size = len(piece[present[0]])
            yield PieceReader(self, piece, range(start, start + size))
            start += size

    def notes(self) -> Iterator[str]:
        """Yields what was left out or converted, once the columns have been read."""
        table = self.table
        yield from table.notes
        for name, column in sorted(self._units.items()):
            if column.is_converted:
                title = quoted(table.titles[name])
                yield f"{table.origin}: {title} was converted to {column.unit}."
        for number, text in table.remarks:
            if stated_in(text).is_unsettled:
                yield f"{table.place_of_remark(number)}: {quoted(text)} holds for the costs too."
        if unused := table.unused.values():
            yield f"{table.origin}: these columns are not used: {visible(', '.join(unused))}."

    def _number_style(self, name: str, *, large: bool) -> NumberStyle:
        others = (self._texts(other, shapes_of) for other in self._numeric if other != name)
        beside = (mark for texts in others for mark in marks_in(texts))
        infer = NumberStyle.infer_large if large else NumberStyle.infer
        return infer(self._texts(name, shapes_of), self.table.separator, self._mark, beside)

    def _date_style(self, name: str) -> DateStyle:
        others = (self._texts(other, coded) for other in self._dated if other != name)
        steps = ((without_hour_24(text), Frequency.STEP) for text in self._texts(name, coded))
        return DateStyle.infer(steps, [t for texts in others for t in texts if not is_no_end(t)])

    def _midnight(self) -> str | None:
        """Returns what 00:00 on a last day means: as the user says, else as the months' ends show.

        Many on the 31st are dates that a database has given a time. Many on the 1st are moments,
        but a single one may be chance, unless it is New Year.
        """
        if self.table.habits.midnight:
            return self.table.habits.midnight
        stamps = firsts = lasts = new_years = 0
        for name in self._last_days:
            orders = self.date_style(name).day_first
            for codes, cells in (coded(piece[name]) for piece in self.table.pieces([name])):
                for cell, rows in zip(cells, np.bincount(codes).tolist(), strict=True):
                    if starts_its_day(cell) and not is_no_end(cell):
                        days = [day.start for o, day in readings(cell).items() if o in orders]
                        stamps += rows
                        firsts += rows * all(day.day == 1 for day in days)
                        new_years += rows * all((day.day, day.month) == (1, 1) for day in days)
                        lasts += rows * all((day + ONE_DAY).day == 1 for day in days)
        if 2 * lasts >= stamps:
            return "date"
        are_many = 2 * firsts > stamps and firsts > 10 * lasts
        return "moment" if are_many and (firsts > 1 or new_years) else None

    def cells_of(self, name: str) -> Iterator[Cell]:
        """Yields a column's cells that are not empty, those of each piece once."""
        cells = (cell for piece in self.table.pieces([name]) for cell in coded(piece[name]).cells)
        return (cell for cell in cells if cell not in EMPTY_WORDS)

    def column_unit(self, name: str, unit: str) -> ColumnUnit:
        if name not in self._units:
            column = ColumnUnit(self.table, name, unit, self._texts(name, shapes_of))
            self._units.setdefault(name, column)  # another thread may have been first
        return self._units[name]

    def _distinct_texts(self, name: str, code: Callable[[Values], Coded]) -> list[str]:
        pieces = () if name in self.table.typed_columns else self.table.pieces([name])
        cells = dict.fromkeys(cell for piece in pieces for cell in code(piece[name]).cells)
        return [cell for cell in cells if isinstance(cell, str) and cell not in EMPTY_WORDS]


class PieceReader:
    """Reads some rows. A value that cannot be read comes back as MISSING, and its row has a fault.

    A column that the table lacks is MISSING throughout.
    """

    def __init__(self, reader: TableReader, piece: Piece, positions: range) -> None:
        self._reader, self._table, self._piece = reader, reader.table, piece
        self.rows = slice(positions.start, positions.stop)
        self.positions = np.arange(positions.start, positions.stop)
        known = reader.faults.copy().items()  # another thread may add to them
        self.faults = {at - positions.start: cause for at, cause in known if at in positions}
        """The cause of each faulty row, by its place in this piece."""

    def __len__(self) -> int:
        return len(self.positions)

    def __contains__(self, name: str) -> bool:
        return name in self._piece

    @property
    def is_faulty(self) -> Array:
        mask = np.zeros(len(self), bool)
        mask[list(self.faults)] = True
        return mask

    def refuse(self, mask: Array, cause: str | Callable[[int], str]) -> None:
        """Gives these rows a fault, unless they have one."""
        for row in np.flatnonzero(mask).tolist():
            if row not in self.faults:
                self.faults[row] = cause if isinstance(cause, str) else cause(row)

    def names(self, name: str, *, required: bool = True) -> pa.Array:
        """Returns each row's text, so that "7", "7 " and the number 7 are one name.

        A name that a spreadsheet has turned into a date or shortened is a fault.
        """
        values = self._piece[name]
        if not isinstance(values, list) and pa.types.is_floating(values.type):
            codes, cells = coded(values)
            values = [cells[code] for code in codes]
        if isinstance(values, list):
            is_date = np.array([isinstance(cell, date) for cell in values], bool)
            self.refuse(is_date, partial(self._spoilt_name, name, values))
            values = pa.array(map(_as_name, values), "str")
        try:
            names = pc.utf8_trim_whitespace(values.cast(pa.string()).fill_null(""))
        except pa.ArrowException:
            raise InputError(f"{self._table.origin}: the column {name} is not text.") from None
        is_odd = pc.match_substring_regex(
            names, r"^#\D|^(Err|Fehler):|[\p{Cc}\p{Cf}]|" + _SHORTENED
        )
        if odd := names.filter(is_odd).to_pylist():
            for row, text in zip(pc.indices_nonzero(is_odd).to_pylist(), odd, strict=True):
                if re.match(_SHORTENED, text):
                    self.faults.setdefault(row, self._spoilt_name(name, names, row))
                try:
                    check_no_error(text)
                except ValueError as error:
                    self.faults.setdefault(row, f"{name}: {error}")
            names = pc.replace_with_mask(names, is_odd, pa.array(map(visible, odd), "str"))
        is_empty = pc.is_in(names, pa.array(EMPTY_WORDS, "str"))
        if not is_empty.true_count:
            return names
        if required:
            self.refuse(is_empty.to_numpy(zero_copy_only=False), f"{name} is empty.")
        return pc.if_else(is_empty, "", names)

    def _spoilt_name(self, name: str, values: Values, row: int) -> str:
        return (
            f"{self._table.titles[name]}: a spreadsheet has turned it into {quoted(values[row])}."
            " Export the file again, and open it only with that column as text."
        )

    def days(
        self, name: str, *, last: bool = False, required: bool = True, open_ended: bool = False
    ) -> Array:
        """Returns day numbers. A month, quarter or year stands for its first day, or its `last`.

        In an `open_ended` column, the ways to say that there is no last day are NO_END.
        """
        if name not in self._piece:
            return self._missing()
        style = self._reader.date_style(name)

        def read(cell: Cell) -> int:
            if open_ended and is_no_end(cell):
                return NO_END
            period = style.as_written(within := without_hour_24(cell), "a date such as 2025-04-01")
            if not last:
                return day_number(period.start) + (within != cell)
            if period.frequency is not Frequency.STEP:
                return day_number(period.last_day)
            if not starts_its_day(cell) or self._reader.midnight() == "date":
                return day_number(period.start)
            if self._reader.midnight() == "moment":
                return day_number(period.start) - 1
            raise ValueError(
                f"{quoted(cell)} is ambiguous: at 00:00, it can include {period.start} or end"
                f' before it. Set midnight = "date" or "moment" in {self._table.habits.place}.'
            )

        return self.cells(name, read, required=required)

    def numbers(self, name: str, *, unit: str = "") -> Array:
        """Returns millionths. In the `unit` EUR, `20.000` among decimal commas is 20000."""
        if name not in self._piece:
            return self._missing()
        title = self._table.titles[name]
        if unit and not fits(split_unit(title)[1] or unit, unit):
            raise InputError(f"{self._table.origin}: {quoted(title)} is not in {unit}.")
        style = self._reader.number_style(name, large=bool(unit))
        return self._millionths(name, partial(_number, style=style, unit=unit))

    def cells(self, name: str, read: Callable[[Cell], int], *, required: bool = False) -> Array:
        """Returns what `read` makes of each row's cell. It is asked once for each distinct one."""
        return self._cell_by_cell(name, self._piece[name], range(len(self)), read, required)

    def attribute(self, name: str, unit: str, lead: str = "") -> Array:
        """Returns millionths. A cell may repeat `unit`, and start with the pattern `lead`."""
        style = self._reader.number_style(name, large=False)
        start = re.compile(rf"(?i){lead} ?(?=\d)")

        def read(cell: Cell) -> int:
            if lead and isinstance(cell, str) and (match := start.match(cell)):
                cell = cell[match.end() :]
            return _number(cell, style, unit)

        return self._millionths(name, read)

    def quantities(self, name: str, unit: str, *, required: bool) -> Array:
        """Returns millionths of kWh or kW, from whichever unit the file names for each row."""
        result = self._missing()
        for factor, is_read, values in self.in_own_units(name, unit, required=required):
            np.copyto(result, values if factor == 1 else _converted(values, factor), where=is_read)
        return result

    def in_own_units(
        self, name: str, unit: str, *, required: bool
    ) -> Iterator[tuple[Fraction, Array, Array]]:
        """Yields each unit's factor to kWh or kW, the mask of its rows, and their millionths."""
        if name not in self._piece:
            return
        shapes = shapes_of(self._piece[name])
        for factor, mask in self._reader.column_unit(name, unit).factors(self._piece, shapes):
            if isinstance(factor, str):
                self.refuse(mask, factor)
                continue
            style = self._reader.number_style(name, large=unit == "kWh" and factor <= 1)
            values = self._millionths(name, partial(_unlabelled, style), required, mask, shapes)
            is_read = mask & (values != MISSING)
            if factor != 1:
                is_huge = np.abs(values) >= int(MILLION * 10**MAX_WHOLE_DIGITS / max(factor, 1))
                cause = f"{name} has more than {MAX_WHOLE_DIGITS} digits in {unit}."
                self.refuse(is_read & is_huge, cause)
                is_read &= ~is_huge
            yield factor, is_read, values

    def _missing(self) -> Array:
        return np.full(len(self), MISSING)

    def _millionths(
        self,
        name: str,
        read: Callable[[Cell], int],
        required: bool = False,
        mask: Array | bool = True,
        shapes: Coded | None = None,
    ) -> Array:
        values = self._piece[name]
        result = quick_millionths(values, shapes or shapes_of(values), read)
        rest = np.flatnonzero((result == MISSING) & mask)
        odd = [values[row] for row in rest] if isinstance(values, list) else values.take(rest)
        result[rest] = self._cell_by_cell(name, odd, rest, read, required)
        return result

    def _cell_by_cell(
        self,
        name: str,
        values: Values,
        rows: Array | range,
        read: Callable[[Cell], int],
        required: bool,
    ) -> Array:
        codes, cells = coded(values)
        title, results = self._table.titles[name], np.full(len(cells), MISSING)
        causes: dict[int, str] = {}
        for code, cell in enumerate(cells):
            try:
                if cell not in EMPTY_WORDS:
                    results[code] = read(cell)
                elif required:
                    causes[code] = f"{title} is empty."
            except ValueError as error:
                causes[code] = f"{title}: {error}"
        for at in np.flatnonzero(np.isin(codes, list(causes))).tolist() if causes else ():
            row, code = int(rows[at]), codes[at]
            if row not in self.faults:
                self.faults[row] = causes[code]
            elif is_error(cells[code]):  # each of a spreadsheet's errors is named
                self.faults[row] += f" {causes[code]}"
        by_row: Array = results[codes]
        return by_row


def _as_name(cell: Cell) -> str:
    if isinstance(cell, PaddedNumber):
        return cell.shown
    if isinstance(cell, Decimal):  # a workbook keeps fifteen digits
        return f"{cell:f}" if abs(cell) < _EXACT_BELOW else f"{cell:E}"
    return str(cell)


def name_in(cell: Cell) -> str:
    """Returns a cell's text as `names` gives it. Raises ValueError for a spreadsheet's error."""
    check_no_error(cell)
    return visible(_as_name(cell))


def _converted(values: Array, factor: Fraction) -> Array:
    top, bottom = factor.as_integer_ratio()
    whole, rest = np.divmod(values, bottom)
    rounded: Array = whole * top + (2 * rest * top + bottom) // (2 * bottom)
    return rounded


def _unlabelled(style: NumberStyle, cell: Cell) -> int:
    return _number(split_label(cell)[0], style)


def _number(cell: Cell, style: NumberStyle, unit: str = "") -> int:
    # Where a tariff names no unit for an attribute, any will do. But 25 % could be 25 or 0.25.
    number = style.read(cell, unit or split_label(cell)[1].replace("%", ""))
    if MILLION % number.as_integer_ratio()[1]:
        raise ValueError(f"{quoted(cell)} has more than {PLACES} decimal places. Round it.")
    return millionths(number)
