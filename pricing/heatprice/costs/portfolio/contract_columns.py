"""The columns of a contracts file: which it needs, and what their cells may hold."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from heatprice.costs.portfolio.rows import BUILDING
from heatprice.settings.columns import CONTRACT_COLUMNS, READING_COLUMNS, YEAR_COLUMNS
from indexfeed.core.errors import InputError, quoted
from indexfeed.tables.bulk.reading import PieceReader
from indexfeed.tables.bulk.table import BulkTable, TableSource, open_table
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, NO_END, Array, day_number, day_of
from indexfeed.tables.cells import Cell
from indexfeed.tables.habits import Habits

_CENT = MILLION // 100
_ANY_YEAR = {"from": date(2001, 1, 1), "to": date(2001, 12, 31)}
_LONG_AGO = day_number(date(2001, 1, 1))
"""An end up to this day may be what a year of two digits has left of "no end"."""
_MONEY = ("instalment", "billed", "billed_net", "paid")
_YES = ("yes", "y", "ja", "j", "x", "true", "wahr", "1", "1.0")
_NO = ("no", "n", "nein", "false", "falsch", "0", "0.0")


def open_contracts(
    source: TableSource, habits: Habits, *, one_year: bool, has_readings: bool
) -> BulkTable:
    """Opens a contracts file. Readings can replace its kWh, and `one_year` needs no days."""
    names, required = YEAR_COLUMNS if one_year else CONTRACT_COLUMNS, ["contract", "tariff", "kw"]
    if one_year and not has_readings:
        table = open_table(source, names, required, "tariff", habits)
        note = f"{source}: has no from and to, so each row's consumption counts as a year's."
        return table if "from" in table.titles else replace(table, notes=[*table.notes, note])
    kwh = [] if has_readings else ["kwh"]
    return open_table(source, names, [*required, *kwh, "from", "to"], "from", habits)


def check_header(table: BulkTable, *, needs_kwh: bool) -> None:
    """Checks that a file has rows, kWh, and both of `from` and `to` or neither."""
    if needs_kwh and not table.titles.keys() & {"kwh", "yearly_kwh"}:
        raise InputError(f"{table.origin}: the header lacks kwh.{table.habits.advice}")
    if len(given := table.titles.keys() & _ANY_YEAR) == 1:
        raise InputError(
            f"{table.origin}: has the column {given.pop()} alone. Give from and to, or neither."
        )
    if not len(table.numbers):
        raise InputError(f"{table.origin}: has a header, but no contracts.")


def check_no_factor(table: BulkTable) -> None:
    """Checks that no meter's factor stands among the contracts, where it would not count."""
    for name, title in table.unused.items():
        if name in ("factor", *READING_COLUMNS["factor"]):
            raise InputError(
                f"{table.origin}: {quoted(title)} would not be applied to the readings. A meter's"
                f" factor belongs in their file.{table.habits.advice}"
            )


def read_figures(
    piece: PieceReader, amounts: Sequence[str], one_year: bool, *, needs_kwh: bool
) -> dict[str, Array]:
    """Returns a piece's days, kW, kWh and meters, and the optional columns `amounts`."""
    columns = _figures(piece, needs_kwh=needs_kwh)
    if "ends" in piece:
        columns["ends"] = _ends(piece, columns["first" if one_year else "last"])
    if not one_year:
        cause = "to names no end. Give the last day that is to be costed."
        piece.refuse(columns["last"] == NO_END, cause)
    columns |= {name: _money(piece, name) for name in amounts if name in _MONEY}
    return columns | {name: _building(piece, name) for name in amounts if name in BUILDING}


def _days(piece: PieceReader) -> tuple[Array, Array]:
    """Returns each row's first and last day. Without these columns, each row is a year."""
    if "from" not in piece:
        first, last = (np.full(len(piece), day_number(day)) for day in _ANY_YEAR.values())
        return first, last
    first, last = piece.days("from"), piece.days("to", last=True, open_ended=True)
    piece.refuse(
        last < first,
        lambda row: f"it ends on {day_of(last[row])}, before it starts on {day_of(first[row])}.",
    )
    return first, last


def _ends(piece: PieceReader, earliest: Array) -> Array:
    """Returns each row's last day of supply, which may not be before `earliest`, or NO_END."""
    ends = piece.days("ends", last=True, required=False, open_ended=True)
    ends[ends == MISSING] = NO_END
    piece.refuse(
        ends <= _LONG_AGO,
        lambda row: (
            f"its end, {day_of(ends[row])}, is so long ago that it may stand for none. Leave it"
            " empty if supply goes on, and otherwise take out the row."
        ),
    )
    piece.refuse(
        ends < earliest,
        lambda row: (
            f"its supply ends on {day_of(ends[row])}, but the row includes {day_of(earliest[row])}."
            " Correct one."
        ),
    )
    return ends


def _figures(piece: PieceReader, *, needs_kwh: bool) -> dict[str, Array]:
    """Returns the columns that every row has. `meters` is MISSING where the file does not say."""
    has_yearly = "yearly_kwh" in piece
    figures = {
        "kw": piece.quantities("kw", "kW", required=True),
        "kwh": piece.quantities("kwh", "kWh", required=needs_kwh and not has_yearly),
    }
    if has_yearly:
        yearly = figures["yearly_kwh"] = piece.quantities("yearly_kwh", "kWh", required=False)
        piece.refuse(needs_kwh & (np.maximum(yearly, figures["kwh"]) == MISSING), "kwh is empty.")
    first, last = _days(piece)
    meters = piece.numbers("meters")
    for name, values in (*figures.items(), ("meters", meters)):
        _refuse_negative(piece, name, values)
    whole = np.where(meters == MISSING, MISSING, meters // MILLION)
    piece.refuse((whole * MILLION != meters) & (whole != MISSING), "meters is not a whole number.")
    piece.refuse(whole > MILLION, "meters is over a million. It is their count.")
    return {"first": first, "last": last, **figures, "meters": whole}


def _money(piece: PieceReader, name: str) -> Array:
    amounts = piece.numbers(name, unit="EUR")
    piece.refuse((amounts % _CENT != 0) & (amounts != MISSING), f"{name} splits a cent.")
    if name in ("instalment", "paid"):
        _refuse_negative(piece, name, amounts)
    return amounts


def _building(piece: PieceReader, name: str) -> Array:
    if name != "living_area":
        return piece.cells(name, _answer)
    area = piece.attribute(name, "m²")
    _refuse_negative(piece, name, area)
    return area


def _answer(cell: Cell) -> int:
    if (word := str(cell).casefold()) not in (*_YES, *_NO):
        raise ValueError(f"{quoted(cell)} is neither yes nor no.")
    return word in _YES


def _refuse_negative(piece: PieceReader, name: str, values: Array) -> None:
    piece.refuse((values < 0) & (values != MISSING), f"{name} is negative.")
