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
from heatprice.costs.portfolio.contract_columns import check_header, check_no_factor, read_figures
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.one_year import as_one_year
from heatprice.costs.portfolio.readings import ReadingsFile
from heatprice.costs.portfolio.rows import BUILDING, COLUMNS, NO_READINGS, Rows
from heatprice.costs.portfolio.threads import in_threads
from heatprice.costs.quantities import M3_PLACES
from heatprice.costs.timeline import Timeline
from heatprice.settings.columns import ATTRIBUTE
from heatprice.tariffs.units import AREA, WATER
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError, first_few
from indexfeed.tables.bulk.reading import PieceReader, TableReader, name_in
from indexfeed.tables.bulk.table import BulkTable
from indexfeed.tables.bulk.whole_numbers import MILLION, NO_END, Array, day_number, day_of
from indexfeed.tables.numbers import DecimalMark

BATCH_YEARS = 2**14
"""A batch has about so many years of supply, which bounds its memory."""
_SHOWN = {"kw": "kw", "kwh": "kwh", "yearly_kwh": "kwh"} | {ATTRIBUTE + n: n for n in (WATER, AREA)}
"""The columns whose figures the results show, each with its name there."""

TimelineSource = Callable[[str, date, date], Timeline]
"""Gives a tariff's prices between two days. Raises InputError for an unknown or broken tariff."""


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
        check_header(table, needs_kwh=not readings)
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
        wanted = ["tariff", "kw", "kwh", "from", "to", "ends", "meters", *self._amounts]
        with ThreadPoolExecutor(1) as pool:
            numbering = pool.submit(_contract_numbers, reader)
            for piece, columns in in_threads(self._read, reader.pieces(wanted)):
                self._keep(piece, columns)
            self.timelines = self._timelines(books)
            """Each book's timeline of each usable tariff."""
            self._attributes = self._read_attributes(reader)
        self._ids, self._columns["contract"], causes = numbering.result()
        self._causes |= causes
        self.faults: set[Fault] = set()
        """The bad rows of the batches so far."""
        self.ended: dict[str, None] = {}
        """The contracts so far that `one_year` has left out, since they have ended."""
        self.notes = list(reader.notes())
        if "instalment" in table.titles and not on:
            day = f"{option('on')} with the day on which the prices change"
            self.notes.append(f"For the new instalments, add {day}.")
        if readings:
            check_no_factor(table)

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
                pays_for_one = (rows.meters < 0) & has_meter_price[rows.tariff]
                rows = replace(rows, meters=np.where(rows.meters < 0, 1, rows.meters))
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

    def _read(self, piece: PieceReader) -> tuple[PieceReader, dict[str, Array]]:
        """Returns the piece with its columns, but for the contract and the attributes."""
        tariffs = piece.cells("tariff", lambda cell: self._tariffs[name_in(cell)], required=True)
        figures = read_figures(piece, self._amounts, bool(self._on), needs_kwh=not self._readings)
        columns = {"tariff": tariffs, **figures}
        for name in ("tariff", "first", "last", "meters"):  # to save memory; MISSING becomes -1
            columns[name] = columns[name].clip(-1, MILLION).astype(np.int32)
        return piece, columns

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


def _contract_numbers(reader: TableReader) -> tuple[pa.Array, Array, dict[int, str]]:
    """Returns the distinct ids, each row's position among them, and the causes of bad ones."""
    names, causes = [], dict[int, str]()
    for piece in reader.pieces(["contract"]):
        piece.faults.clear()  # those of the other columns
        names.append(piece.names("contract"))
        causes |= {piece.rows.start + row: cause for row, cause in piece.faults.items()}
    chunks = pa.chunked_array(names).dictionary_encode().chunks
    pa.default_memory_pool().release_unused()  # its hash table is as large as all the rows
    return chunks[-1].dictionary, np.concatenate([chunk.indices for chunk in chunks]), causes


def _has_meter_price(timeline: Timeline) -> bool:
    runs = (period.prices.run for period in timeline.periods if period.prices)
    return any(price.per_meter for run in runs for price in run.version.clauses.price.values())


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
