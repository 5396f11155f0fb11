"""Reads a file of meter readings, and gives each row of a batch its consumption by them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heatprice.costs.portfolio.arrays import is_first, places_needed, rounded_quotient
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.meters import TOO_MUCH, BilledDays, Meter, consumption
from heatprice.costs.portfolio.rows import Readings, Rows, fault_at
from heatprice.settings.columns import READING_COLUMNS
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.tables.bulk.reading import PieceReader, TableReader
from indexfeed.tables.bulk.table import BulkTable, TableSource, open_table
from indexfeed.tables.bulk.whole_numbers import MILLION, MISSING, NO_END, Array, day_of
from indexfeed.tables.habits import Habits
from indexfeed.tables.headers import listing
from indexfeed.tables.numbers import DecimalMark

_OF_A_METER = {"factor": "factor", "turn": "digits", "since": "installed", "until": "removed"}
"""What all readings of one meter must agree in, each with the column that gives it."""


class ReadingsFile:
    """A file of meter readings. Raises InputError where it is unusable as a whole."""

    def __init__(
        self, source: TableSource, mark: DecimalMark | None, habits: Habits, calendar: DayTotals
    ) -> None:
        required, dated = ["contract", "date", "reading"], ["date", "installed", "removed"]
        self._table = open_table(source, READING_COLUMNS, required, "date", habits)
        numeric, last_days = ["reading", "factor"], ["date", "removed"]
        self._reader = TableReader(self._table, numeric, dated, mark, last_days)
        self._weights = calendar.weights.tolist()
        self._held_back: set[int] = set()
        self.faults: set[Fault] = set()
        """Its bad rows, and the contracts so far whose readings do not fit them."""
        self.places = 0
        """The decimal places of its kWh."""
        self._check_columns()

    def _check_columns(self) -> None:
        """Refuses a column that is not understood: any may tell meters apart, or scale them."""
        table = self._table
        table.used.update(READING_COLUMNS, table.unit_columns)
        unused = table.unused.items()
        if filled := [title for name, title in unused if list(self._reader.cells_of(name))]:
            raise InputError(
                f"{table.origin}: has columns that are not known, and could change the count:"
                f" {listing(filled)}.{table.habits.advice} The names are"
                f" {', '.join(READING_COLUMNS)}. For example: columns ="
                ' { Geraet = "meter", Ableser = "unused" }'
            )

    @contextmanager
    def sorted_for(self, contracts: BulkTable, ids: pa.Array) -> Iterator[list[str]]:
        """Reads and sorts all readings for `settled`, and gives the notes on this file."""
        from heatprice.costs.portfolio.ordering import ordered_readings

        with ordered_readings(
            map(self._read, self._reader.pieces(READING_COLUMNS)), ids
        ) as ordered:
            self._contracts, self._ordered = contracts, ordered
            for name, position, similar, contract in ordered.strangers:
                cause = "has no such contract. Add it, or take out its readings."
                if similar:
                    cause = f"has {quoted(similar)} instead. Write both alike."
                    self._held_back.add(contract)
                self.faults.add(
                    fault_at(self._table, position, name, f"{contracts.origin} {cause}")
                )
            yield list(self._reader.notes())

    def _read(self, piece: PieceReader) -> pa.Table:
        names = piece.names("contract")
        numbers = pa.repeat("", len(piece))
        if "meter" in piece:  # a spreadsheet may have dropped the zeros of some
            numbers = pc.replace_substring_regex(piece.names("meter", required=False), r"^0+\B", "")
        days, counts = piece.days("date", last=True), _counts(piece)
        installed = piece.days("installed", required=False)
        removed = piece.days("removed", last=True, required=False, open_ended=True)
        for row, cause in piece.faults.items():
            self.faults.add(fault_at(self._table, piece.positions[row], names[row].as_py(), cause))
        sound = (counts[name][~piece.is_faulty].clip(0) for name in ("kwh", "turn"))
        self.places = max(self.places, places_needed(*sound))
        return pa.table(
            {"name": names, "meter": numbers, "position": piece.positions, "day": days, **counts}
            | {"since": np.where(installed == MISSING, MISSING, installed - 1)}
            | {"until": np.where(removed == NO_END, MISSING, removed), "is_faulty": piece.is_faulty}
        )

    def settled(self, rows: Rows, faulty: Array, pays_for_one: Array) -> Rows:
        """Returns the next rows with their readings, without the contracts that prove faulty."""
        readings = self._ordered.up_to(rows.contract[-1])
        is_faulty, contracts = readings["is_faulty"].to_numpy(), rows.contract[rows.starts].tolist()
        spoiled = {*faulty.tolist(), *readings["contract"].to_numpy()[is_faulty].tolist()}
        spoiled |= self._held_back.intersection(contracts)
        meters: dict[int, list[Meter]] = {contract: [] for contract in contracts}
        for contract, meter in self._meters(rows, readings.filter(~is_faulty), spoiled):
            meters[contract].append(meter)
        kwh, inside = rows.kwh.tolist(), list[tuple[int, int, int]]()
        billed = list(map(BilledDays, (rows.first - 1).tolist(), rows.last.tolist(), kwh))
        spans, unsaid = pairwise([*rows.starts.tolist(), len(rows)]), pays_for_one.tolist()
        for contract, (start, end) in zip(contracts, spans, strict=True):
            if contract in spoiled:
                continue
            try:
                own, is_unsaid = billed[start:end], any(unsaid[start:end])
                used = consumption(own, meters[contract], self._weights, pays_for_one=is_unsaid)
                for row, (kwh[row], running) in enumerate(used, start):
                    inside += [(row, day, total) for day, total in running]
            except ValueError as error:
                self.faults.add(rows.fault(self._contracts, start, str(error)))
                spoiled.add(contract)
        within = Readings(*np.array(inside, np.int64).reshape(-1, 3).T)
        rows = replace(rows, kwh=np.array(kwh, np.int64), readings=within)
        return rows.without(np.array(list(spoiled), np.int64))

    def _meters(
        self, rows: Rows, readings: pa.Table, spoiled: set[int]
    ) -> Iterator[tuple[int, Meter]]:
        """Yields each meter with its contract, and spoils those whose readings contradict."""
        if not len(readings):
            return
        contract, day, kwh = (readings[name].to_numpy() for name in ("contract", "day", "kwh"))
        numbers = readings["meter"].combine_chunks()
        is_new = is_first(contract) | is_first(numbers.dictionary_encode().indices.to_numpy())
        starts, is_new_day = np.flatnonzero(is_new), is_new | is_first(day)

        def refuse(at: int, cause: str) -> None:
            name = rows.name[np.searchsorted(rows.contract, contract[at])].as_py()
            self.faults.add(fault_at(self._table, readings["position"][at].as_py(), name, cause))
            spoiled.add(int(contract[at]))

        for at in np.flatnonzero(kwh != kwh[is_new_day][np.cumsum(is_new_day) - 1]).tolist():
            hint = "" if numbers[at].as_py() else " Tell two meters apart in a column meter."
            refuse(at, f"{day_of(day[at])} already has another reading.{hint}")
        facts = {}
        for name, column in _OF_A_METER.items():
            given = readings[name].to_numpy()
            facts[name] = np.maximum.reduceat(given, starts)
            differs = (given != MISSING) & (given != facts[name][np.cumsum(is_new) - 1])
            for at in np.flatnonzero(differs).tolist():
                refuse(at, f"{column} differs from that of the meter's other readings. Give one.")
        days, counts = day[is_new_day].tolist(), kwh[is_new_day].tolist()
        for owner, number, (low, high), turn, since, until in zip(
            contract[starts].tolist(),
            numbers.take(starts).to_pylist(),
            pairwise([*np.flatnonzero(is_new[is_new_day]).tolist(), len(days)]),
            facts["turn"].tolist(),
            facts["since"].tolist(),
            np.where(facts["until"] == MISSING, NO_END, facts["until"]).tolist(),
            strict=True,
        ):
            yield owner, Meter(number, days[low:high], counts[low:high], turn, since, until)


def _counts(piece: PieceReader) -> dict[str, Array]:
    """Returns the `kwh` of each reading and of a whole `turn` of its meter, and its `factor`."""
    factor, digits = piece.numbers("factor"), piece.numbers("digits")
    factor[factor == MISSING] = MILLION
    piece.refuse(factor <= 0, "factor is not above 0.")
    is_usable = np.isin(digits, np.arange(1, MAX_WHOLE_DIGITS + 1) * MILLION)
    piece.refuse(~is_usable & (digits != MISSING), f"digits is not 1 to {MAX_WHOLE_DIGITS}.")
    limit = MILLION * 10 ** np.where(is_usable, digits // MILLION, 0)
    kwh, turn = np.full((2, len(piece)), MISSING)
    for to_kwh, is_read, shown in piece.in_own_units("reading", "kWh", required=True):
        piece.refuse(is_read & (shown < 0), "reading is negative.")
        piece.refuse(is_read & is_usable & (shown >= limit), "reading has more than its digits.")
        for result, values, mask in ((kwh, shown, is_read), (turn, limit, is_read & is_usable)):
            product = [values[mask], factor[mask], to_kwh.numerator]
            result[mask] = rounded_quotient([product], [MILLION * to_kwh.denominator])
    piece.refuse(kwh >= TOO_MUCH, f"reading × factor has more than {MAX_WHOLE_DIGITS} digits.")
    return {"kwh": kwh, "factor": factor, "turn": turn}
