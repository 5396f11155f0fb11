"""Reads a contracts file. A contract with a bad row is held back whole, and the row is named."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heatprice.calculation.english import counted
from heatprice.costs.consumption import M3_PLACES
from heatprice.costs.portfolio.arrays import places_needed
from heatprice.costs.portfolio.attribute_columns import attribute_columns
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.one_year import as_one_year
from heatprice.costs.portfolio.ordering import ContractOrder
from heatprice.costs.portfolio.readings import ReadingsFile
from heatprice.costs.portfolio.rows import BUILDING, COLUMNS, Rows, fault_at
from heatprice.costs.portfolio.threads import in_threads
from heatprice.costs.timeline import Timeline
from heatprice.settings.columns import CONTRACT_COLUMNS, READING_COLUMNS, YEAR_COLUMNS
from heatprice.tariffs.units import AREA, WATER
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError, first_few, quoted
from indexfeed.tables.bulk.reading import PieceReader, TableReader
from indexfeed.tables.bulk.table import BulkTable, TableSource, open_table
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, NO_END, Array, day_number, day_of
from indexfeed.tables.habits import Habits
from indexfeed.tables.numbers import DecimalMark

_CENT = MILLION // 100
_ANY_YEAR = {"from": date(2001, 1, 1), "to": date(2001, 12, 31)}
_LONG_AGO = day_number(date(2001, 1, 1))
"""An end up to this day may be what a year of two digits has left of "no end"."""
_MONEY = ("instalment", "billed", "billed_net", "paid")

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

    For `one_year` it reads the instalments, and otherwise the billed and paid amounts; for `co2`
    also the buildings. Raises InputError where a file as a whole is unusable.
    """

    def __init__(
        self,
        order: ContractOrder,
        table: BulkTable,
        books: Sequence[TimelineSource],
        mark: DecimalMark | None,
        readings: ReadingsFile | None = None,
        *,
        one_year: bool = False,
        co2: bool = False,
    ) -> None:
        _check_header(table, needs_kwh=not readings)
        self._order, self.table, self._readings = order, table, readings
        self._one_year = one_year
        amounts = ["billed", "billed_net", "paid", *(BUILDING if co2 else ())]
        if one_year:
            amounts = ["instalment", "yearly_kwh", "ends"]
        self.amounts = [name for name in amounts if name in table.titles]
        numeric = ["kw", "kwh", *(name for name in amounts if name not in ("ends", *BUILDING[1:]))]
        reader = TableReader(table, numeric, ["from", "to", "ends"], mark, ["to", "ends"])
        self._tariffs, self.timelines, self._unusable = _timelines(reader, books)
        lists = (p.prices for book in self.timelines for line in book for p in line.periods)
        versions = dict.fromkeys(prices.run.version for prices in lists if prices)
        self._attributes = list(attribute_columns(table, (v.clauses for v in versions)))
        self.faults: set[Fault] = set()
        """The bad rows so far. Those that only a whole contract shows come with its batch."""
        self.ended: dict[str, None] = {}
        """The contracts so far that `one_year` has left out, since they have ended."""
        self.places: dict[str, int] = defaultdict(int, {WATER: M3_PLACES})
        """The decimal places that the results need for `kw`, `kwh`, `m3` and `m2`."""
        order.add_rows(self._pieces(reader))
        self.contract_count = order.contract_count()
        self.notes = list(reader.notes())
        if "instalment" in table.titles and not one_year:
            day = f"{option('on')} with the day on which the prices change"
            self.notes.append(f"For the new instalments, add {day}.")
        if readings:
            _check_no_factor(table)
            self.notes += readings.read_into(order, table)
            self.places["kwh"] = max(self.places["kwh"], readings.places)

    def batches(self, size: int) -> Iterator[Rows]:
        """Yields the sound contracts in the order of the file, about `size` rows at a time."""
        ends = range(size, len(self.table.numbers) + size, size)
        has_meter_price = np.array([*map(_has_meter_price, self.timelines[0]), False])
        for table, readings in self._order.batches(ends):
            rows = Rows(
                table["name"].combine_chunks(),
                **{column: table[column].to_numpy() for column in COLUMNS},
                attributes={
                    column.attribute: table[f"attribute {number}"].to_numpy()
                    for number, column in enumerate(self._attributes)
                },
                amounts={name: table[name].to_numpy() for name in self.amounts},
            )
            pays_for_one = (rows.meters == MISSING) & has_meter_price[rows.tariff]
            rows = replace(rows, meters=np.where(rows.meters == MISSING, 1, rows.meters))
            is_faulty = table["is_faulty"].to_numpy()
            causes = dict(_repeated_payments(rows))
            causes.update(_overlaps(self.table, rows, np.flatnonzero(~is_faulty)))
            self.faults.update(rows.fault(self.table, row, cause) for row, cause in causes.items())
            faulty = rows.contract[[*np.flatnonzero(is_faulty), *causes]]
            if self._readings:
                rows = self._readings.settled(rows, faulty, readings, pays_for_one)
            if rows := rows.without(faulty):
                yield rows
        if self._readings:
            self.faults |= self._readings.faults

    def one_year(self, batch: Rows, day: date, calendar: DayTotals) -> Rows:
        """Returns a year's row for each of a batch's contracts that is supplied on `day`."""
        year, faults = as_one_year(self.table, batch, day, calendar)
        has_ended = year.amounts["ends"] < day_number(day)
        self.faults.update(faults)
        self.ended |= dict.fromkeys(year.name.filter(has_ended).to_pylist())
        return year.without(year.contract[has_ended])

    def ended_notes(self, day: date | None) -> list[str]:
        count, names = counted(len(self.ended), "contract"), first_few(list(self.ended), 5)
        return [f"No result for {count} that ended before {day}: {names}."] if self.ended else []

    def _pieces(self, reader: TableReader) -> Iterator[pa.Table]:
        names = ["contract", "tariff", "kw", "kwh", "from", "to", "ends", "meters", *self.amounts]
        pieces = reader.pieces([*names, *(attribute.column for attribute in self._attributes)])
        for table, faults, places in in_threads(self._read, pieces):
            self.faults.update(faults)
            self.places.update({name: max(self.places[name], n) for name, n in places.items()})
            yield table

    def _read(self, piece: PieceReader) -> tuple[pa.Table, list[Fault], dict[str, int]]:
        """Returns a piece's rows, its faults, and the decimal places of its figures."""
        names, tariffs = piece.names("contract"), piece.names("tariff")
        columns = _figures(piece, needs_kwh=not self._readings)
        if "ends" in piece:
            columns["ends"] = _ends(piece, columns["first" if self._one_year else "last"])
        if not self._one_year:
            cause = "to names no end. Give the last day that is to be costed."
            piece.refuse(columns["last"] == NO_END, cause)
        columns |= {name: _money(piece, name) for name in self.amounts if name in _MONEY}
        columns |= {name: _building(piece, name) for name in self.amounts if name in BUILDING}
        columns["tariff"] = pc.index_in(tariffs, self._tariffs).fill_null(-1).to_numpy().astype(int)
        piece.refuse(columns["tariff"] < 0, lambda row: self._unusable[tariffs[row].as_py()])
        shown = {"kw": columns["kw"], "kwh": columns["kwh"]}
        if "yearly_kwh" in piece:
            shown["kwh"] = np.where(columns["yearly_kwh"] < 0, shown["kwh"], columns["yearly_kwh"])
        for number, column in enumerate(self._attributes):
            values = columns[f"attribute {number}"] = column.read(piece)  # SQL ignores case
            if column.attribute in (WATER, AREA):
                shown[column.attribute] = values
        is_faulty = piece.is_faulty
        table = pa.table(
            {"name": names, "position": piece.positions, "is_faulty": is_faulty, **columns}
        )
        faults = [
            fault_at(self.table, piece.positions[row], names[row].as_py(), cause)
            for row, cause in piece.faults.items()
        ]
        places = {name: places_needed(v[~is_faulty & (v > 0)]) for name, v in shown.items()}
        return table, faults, places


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


def _timelines(
    reader: TableReader, books: Sequence[TimelineSource]
) -> tuple[pa.Array, list[list[Timeline]], dict[str, str]]:
    """Returns the usable tariffs' names, each book's timeline of each, and the others' causes."""
    spans = pa.concat_tables(in_threads(_tariff_spans, reader.pieces(["tariff", "from", "to"])))
    usable: dict[str, list[Timeline]] = {}
    causes = {}
    for span in _widest(spans).sort_by("tariff").to_pylist():
        name, first, last = span["tariff"], day_of(span["first"]), day_of(span["last"])
        try:
            usable[name] = [timeline_of(name, first, last) for timeline_of in books]
        except InputError as error:
            causes[name] = str(error)
    by_book = [[timelines[book] for timelines in usable.values()] for book in range(len(books))]
    return pa.array(usable.keys(), "str"), by_book, causes


def _tariff_spans(piece: PieceReader) -> pa.Table:
    tariffs, (first, last) = piece.names("tariff"), _days(piece)
    last = np.where(last == NO_END, first, last)
    rows = pa.table({"tariff": tariffs, "first": first, "last": last})
    return _widest(rows.filter(~piece.is_faulty) if piece.faults else rows)


def _widest(spans: pa.Table) -> pa.Table:
    widest = spans.group_by("tariff").aggregate([("first", "min"), ("last", "max")])
    return widest.rename_columns({"first_min": "first", "last_max": "last"})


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
    count = np.where(meters == MISSING, MISSING, meters // MILLION)
    piece.refuse((count * MILLION != meters) & (count != MISSING), "meters is not a whole number.")
    piece.refuse(count > MILLION, "meters is over a million. It is their count.")
    return {"first": first, "last": last, **figures, "meters": count}


def _money(piece: PieceReader, name: str) -> Array:
    amounts = piece.numbers(name, unit="EUR")
    piece.refuse((amounts % _CENT != 0) & (amounts != MISSING), f"{name} splits a cent.")
    if name in ("instalment", "paid"):
        _refuse_negative(piece, name, amounts)
    return amounts


def _building(piece: PieceReader, name: str) -> Array:
    if name != "living_area":
        return piece.answers(name)
    area = piece.attribute(name, "m²")
    _refuse_negative(piece, name, area)
    return area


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
