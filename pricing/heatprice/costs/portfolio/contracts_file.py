"""Reads a contracts file. A contract with a bad row is held back whole, and the row is named."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from itertools import count
from typing import cast

import numpy as np
import pyarrow as pa

from heatprice.calculation.english import counted
from heatprice.costs.portfolio.arrays import places_needed
from heatprice.costs.portfolio.attribute_columns import attribute_columns
from heatprice.costs.portfolio.calendar import DAYS, DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.one_year import as_one_year
from heatprice.costs.portfolio.readings import ReadingsFile
from heatprice.costs.portfolio.rows import BUILDING, COLUMNS, NO_READINGS, Rows
from heatprice.costs.portfolio.threads import in_threads
from heatprice.costs.quantities import M3_PLACES
from heatprice.costs.timeline import Timeline
from heatprice.settings.columns import ATTRIBUTE, CONTRACT_COLUMNS, READING_COLUMNS, YEAR_COLUMNS
from heatprice.tariffs.units import AREA, WATER
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError, first_few, quoted
from indexfeed.tables.bulk.reading import PieceReader, TableReader, name_in
from indexfeed.tables.bulk.table import BulkTable, TableSource, open_table
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, NO_END, Array, day_number, day_of
from indexfeed.tables.cells import Cell
from indexfeed.tables.habits import Habits
from indexfeed.tables.numbers import DecimalMark

BATCH_YEARS = 2**13
"""A batch has about so many years of supply, which bounds its memory."""
_SHOWN = {"kw": "kw", "kwh": "kwh", "yearly_kwh": "kwh"} | {ATTRIBUTE + n: n for n in (WATER, AREA)}
"""The columns whose figures the results show, each with its name there."""
_CENT = MILLION // 100
_ANY_YEAR = {"from": date(2001, 1, 1), "to": date(2001, 12, 31)}
_LONG_AGO = day_number(date(2001, 1, 1))
"""An end up to this day may be what a year of two digits has left of "no end"."""
_MONEY = ("instalment", "billed", "billed_net", "paid")
_YES = ("yes", "y", "ja", "j", "x", "true", "wahr", "1", "1.0")
_NO = ("no", "n", "nein", "false", "falsch", "0", "0.0")

TimelineSource = Callable[[str, date, date], Timeline]
"""Gives a tariff's prices between two days. Raises InputError for an unknown or broken tariff."""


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


def _check_header(table: BulkTable, *, needs_kwh: bool) -> None:
    """Checks that a file has rows, kWh, and both of `from` and `to` or neither."""
    if needs_kwh and not table.titles.keys() & {"kwh", "yearly_kwh"}:
        raise InputError(f"{table.origin}: the header lacks kwh.{table.habits.advice}")
    if len(given := table.titles.keys() & _ANY_YEAR) == 1:
        raise InputError(
            f"{table.origin}: has the column {given.pop()} alone. Give from and to, or neither."
        )
    if not len(table.numbers):
        raise InputError(f"{table.origin}: has a header, but no contracts.")


class Portfolio:
    """The contracts whose rows can be read, and the faults of the others.

    For a year at the prices `on` a day it reads the instalments, and otherwise the billed and paid
    amounts; for `co2` also the buildings. Raises InputError where a file as a whole is unusable.
    """

    def __init__(
        self,
        table: BulkTable,
        books: Sequence[TimelineSource],
        mark: DecimalMark | None,
        calendar: DayTotals,
        readings: ReadingsFile | None = None,
        *,
        on: date | None = None,
        co2: bool = False,
    ) -> None:
        _check_header(table, needs_kwh=not readings)
        self.table, self._calendar, self._readings, self._on = table, calendar, readings, on
        amounts = ["billed", "billed_net", "paid", *(BUILDING if co2 else ())]
        if on:
            amounts = ["instalment", "yearly_kwh", "ends"]
        self._amounts = [name for name in amounts if name in table.titles]
        numeric = ["kw", "kwh", *(name for name in amounts if name not in ("ends", *BUILDING[1:]))]
        reader = TableReader(table, numeric, ["from", "to", "ends"], mark, ["to", "ends"])
        self._columns: dict[str, Array] = {}
        self._causes = reader.faults
        """The cause of each row that cannot be read, by its position."""
        self._tariffs: dict[str, int] = defaultdict(count().__next__)
        """A number for each tariff that the file names."""
        self.places: dict[str, int] = defaultdict(int, {WATER: M3_PLACES})
        """The decimal places that the results need for `kw`, `kwh`, `m3` and `m2`."""
        names = self._read_rows(reader)
        with ThreadPoolExecutor(1) as pool:
            numbering = pool.submit(names.dictionary_encode)
            self.timelines = self._timelines(books)
            """Each book's timeline of each usable tariff."""
            self._attributes = self._read_attributes(reader)
        numbered = numbering.result().chunks
        self._ids = numbered[-1].dictionary
        self._columns["contract"] = np.concatenate([chunk.indices for chunk in numbered])
        self.faults: set[Fault] = set()
        """The bad rows of the batches so far."""
        self.ended: dict[str, None] = {}
        """The contracts so far that `one_year` has left out, since they have ended."""
        self.notes = list(reader.notes())
        if "instalment" in table.titles and not on:
            day = f"{option('on')} with the day on which the prices change"
            self.notes.append(f"For the new instalments, add {day}.")
        if readings:
            _check_no_factor(table)

    def __len__(self) -> int:
        """Returns the number of contracts, faulty ones included."""
        return len(self._ids)

    def batches(self) -> Generator[Rows]:
        """Yields the sound contracts in the order of the file, whole and with their readings."""
        readings, batches = self._readings, self._batch_positions()
        has_meter_price = np.array([*map(_has_meter_price, self.timelines[0]), False])
        is_faulty = np.zeros(len(self.table.numbers), bool)
        is_faulty[list(self._causes)] = True
        with ExitStack() as stack:
            if readings:
                self.notes += stack.enter_context(readings.sorted_for(self.table, self._ids))
                self.places["kwh"] = max(self.places["kwh"], readings.places)
            for positions in batches:
                rows, bad = self._rows_at(positions), is_faulty[positions]
                pays_for_one = (rows.meters == MISSING) & has_meter_price[rows.tariff]
                rows = replace(rows, meters=np.where(rows.meters == MISSING, 1, rows.meters))
                causes = dict(_repeated_payments(rows))
                causes.update(_overlaps(self.table, rows, np.flatnonzero(~bad)))
                for row in np.flatnonzero(bad).tolist():
                    causes[row] = self._causes[positions[row]]
                self.faults.update(rows.fault(self.table, *cause) for cause in causes.items())
                faulty = rows.contract[list(causes)]
                rows = readings.settled(rows, faulty, pays_for_one) if readings else rows
                if rows := rows.without(faulty):
                    yield rows
        self.faults.update(readings.faults if readings else ())

    def one_year(self, batch: Rows) -> Rows:
        """Returns a year's row for each of a batch's contracts that is still supplied."""
        day = cast(date, self._on)
        year, faults = as_one_year(self.table, batch, day, self._calendar)
        has_ended = year.amounts["ends"] < day_number(day)
        self.faults.update(faults)
        self.ended |= dict.fromkeys(year.name.filter(has_ended).to_pylist())
        return year.without(year.contract[has_ended])

    def ended_notes(self) -> list[str]:
        contracts, names = counted(len(self.ended), "contract"), first_few(list(self.ended), 5)
        note = f"No result for {contracts} that ended before {self._on}: {names}."
        return [note] if self.ended else []

    def _batch_positions(self) -> list[Array]:
        """Returns the rows in the order of contract and day, cut into about BATCH_YEARS each."""
        contract, first, last = (self._columns[name] for name in ("contract", "first", "last"))
        order = np.argsort(contract.astype(np.int64) * DAYS + first, kind="stable")
        years = np.ones_like(first) if self._on else (last - first).clip(0) // 366 + 1
        so_far, contract = np.cumsum(years[order]), contract[order]
        cuts = np.searchsorted(so_far, np.arange(BATCH_YEARS, so_far[-1], BATCH_YEARS), "right")
        batches = np.split(order, np.searchsorted(contract, contract[cuts]))
        return [positions for positions in batches if len(positions)]

    def _rows_at(self, positions: Array) -> Rows:
        own = {name: values[positions].astype(np.int64) for name, values in self._columns.items()}
        return Rows(
            self._ids.take(own["contract"]),
            position=positions,
            readings=NO_READINGS,
            **{name: own[name] for name in COLUMNS if name != "position"},
            attributes={name: own[ATTRIBUTE + name] for name in self._attributes},
            amounts={name: own[name] for name in self._amounts},
        )

    def _keep(self, piece: PieceReader, columns: Mapping[str, Array]) -> None:
        """Keeps a piece's columns and faults, and notes the decimal places of its figures."""
        for name, values in columns.items():
            column = np.empty(len(self.table.numbers), values.dtype)
            self._columns.setdefault(name, column)[piece.rows] = values
            if shown := _SHOWN.get(name):
                places = places_needed(np.where(piece.is_faulty | (values < 0), 0, values))
                self.places[shown] = max(self.places[shown], places)
        self._causes |= {piece.rows.start + row: cause for row, cause in piece.faults.items()}

    def _read_rows(self, reader: TableReader) -> pa.ChunkedArray:
        """Reads all columns but the attributes, and returns each row's contract."""
        wanted = ["contract", "tariff", "kw", "kwh", "from", "to", "ends", "meters", *self._amounts]
        names = []
        for piece, ids, columns in in_threads(self._read, reader.pieces(wanted)):
            self._keep(piece, columns)
            names.append(ids)
        return pa.chunked_array(names)

    def _read(self, piece: PieceReader) -> tuple[PieceReader, pa.Array, dict[str, Array]]:
        ids = piece.names("contract")
        tariffs = piece.cells("tariff", lambda cell: self._tariffs[name_in(cell)], required=True)
        columns = {"tariff": tariffs, **_figures(piece, needs_kwh=not self._readings)}
        if "ends" in piece:
            columns["ends"] = _ends(piece, columns["first" if self._on else "last"])
        if not self._on:
            cause = "to names no end. Give the last day that is to be costed."
            piece.refuse(columns["last"] == NO_END, cause)
        columns |= {name: _money(piece, name) for name in self._amounts if name in _MONEY}
        columns |= {name: _building(piece, name) for name in self._amounts if name in BUILDING}
        for name in ("tariff", "first", "last"):  # to save memory; what is MISSING has a fault
            columns[name] = columns[name].clip(-1).astype(np.int32)
        return piece, ids, columns

    def _timelines(self, books: Sequence[TimelineSource]) -> list[list[Timeline]]:
        """Numbers the usable tariffs by name, and refuses the rows of the others."""
        tariff, first, last = (self._columns[name] for name in ("tariff", "first", "last"))
        size, has_days = max(self._tariffs.values(), default=0) + 2, (first >= 0) & (last >= first)
        since, until = np.full(size, NO_END, np.int32), np.zeros(size, np.int32)
        np.minimum.at(since, tariff[has_days], first[has_days])
        np.maximum.at(until, tariff[has_days], np.where(last == NO_END, first, last)[has_days])
        usable: list[list[Timeline]] = []
        causes, numbers = {}, np.full(size, -1, np.int32)
        for name, own in sorted(self._tariffs.items()):
            try:
                if since[own] <= until[own]:
                    usable.append(
                        [of(name, day_of(since[own]), day_of(until[own])) for of in books]
                    )
                    numbers[own] = len(usable) - 1
            except InputError as error:
                causes[own] = str(error)
        for position in np.flatnonzero(np.isin(tariff, list(causes))).tolist():
            self._causes.setdefault(position, causes[tariff[position]])
        self._columns["tariff"] = numbers[tariff]
        return [[timelines[book] for timelines in usable] for book in range(len(books))]

    def _read_attributes(self, reader: TableReader) -> list[str]:
        """Reads the columns of the tariffs' attributes, and returns the names of those."""
        lists = (p.prices for book in self.timelines for line in book for p in line.periods)
        versions = dict.fromkeys(prices.run.version for prices in lists if prices)
        found = list(attribute_columns(self.table, (version.clauses for version in versions)))
        for piece in reader.pieces(own.column for own in found) if found else ():
            self._keep(piece, {ATTRIBUTE + own.attribute: own.read(piece) for own in found})
        return [own.attribute for own in found]


def _has_meter_price(timeline: Timeline) -> bool:
    runs = (period.prices.run for period in timeline.periods if period.prices)
    return any(price.per_meter for run in runs for price in run.version.clauses.price.values())


def _check_no_factor(table: BulkTable) -> None:
    """Checks that no meter's factor stands among the contracts, where it would not count."""
    for name, title in table.unused.items():
        if name in ("factor", *READING_COLUMNS["factor"]):
            raise InputError(
                f"{table.origin}: {quoted(title)} would not be applied to the readings. A meter's"
                f" factor belongs in their file.{table.habits.advice}"
            )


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


def _overlaps(table: BulkTable, rows: Rows, sound: Array) -> Iterator[tuple[int, str]]:
    """Yields each of the `sound` rows that starts before the last has ended, with that cause."""
    earlier, later = sound[:-1], sound[1:]
    is_same = rows.contract[earlier] == rows.contract[later]
    for pair in np.flatnonzero(is_same & (rows.first[later] <= rows.last[earlier])):
        other = table.place(rows.position[earlier[pair]])
        if "from" in table.titles:
            yield later[pair], f"its days overlap those of {other}. Both from and to are included."
        else:
            yield later[pair], f"it is also in {other}. Keep one, or add the columns from and to."


def _repeated_payments(rows: Rows) -> Iterator[tuple[int, str]]:
    """Yields the first row of each contract whose rows all have one payment, with the cause."""
    if (paid := rows.amounts.get("paid")) is None:
        return
    least, most = (end.reduceat(paid, rows.starts) for end in (np.minimum, np.maximum))
    has_several = np.diff(rows.starts, append=len(rows)) > 1
    cause = (
        "paid is the same in all of its rows, so it may be each row's or the contract's. Give the"
        " contract's sum in one row, and leave the others empty."
    )
    yield from (
        (row, cause) for row in rows.starts[has_several & (least == most) & (most > 0)].tolist()
    )
