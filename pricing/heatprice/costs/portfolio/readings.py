"""Reads meter readings, and turns them into each row's consumption and running total."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.calculation.english import counted
from heatprice.costs.consumption import MeterReading, Shares, consumed_by
from heatprice.costs.portfolio.arrays import is_first, places_needed
from heatprice.costs.portfolio.calendar import DAYS
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.ordering import ContractOrder
from heatprice.costs.portfolio.rows import Readings, Rows, fault_at
from indexfeed.tables.bulk.reading import TableReader
from indexfeed.tables.bulk.table import TableSource, open_table
from indexfeed.tables.bulk.whole_numbers import MISSING, Array, day_of, decimal_of, millionths
from indexfeed.tables.headers import CONTRACT_NAMES
from indexfeed.tables.numbers import DecimalMark

_COLUMNS = {
    "contract": CONTRACT_NAMES,
    "date": ("datum", "ablesedatum"),
    "reading": ("zählerstand", "stand"),
}

_Counts = dict[int, int]
"""The meter's count at the end of each day that has one."""


class _Row(NamedTuple):
    eve: int
    """The day before the row's first."""
    last: int
    kwh: int


class ReadingsFile:
    """A file of meter readings. Raises InputError where it is unusable as a whole."""

    def __init__(self, source: TableSource, mark: DecimalMark | None, shares: Shares) -> None:
        self._table = open_table(source, _COLUMNS, list(_COLUMNS), "date")
        self._reader = TableReader(self._table, ["reading"], ["date"], mark)
        self._shares = shares
        self.faults: set[Fault] = set()
        """Its bad rows, and the contracts so far whose readings do not fit them."""
        self.places = 0
        """The decimal places of its kWh."""

    def read_into(self, order: ContractOrder, contracts_origin: str) -> list[str]:
        """Hands all readings to `order`, and returns the notes on this file."""
        order.add_readings(self._pieces())
        notes = list(self._reader.notes())
        count, names = order.strangers()
        if count:
            more = f" and {count - len(names)} more" if count > len(names) else ""
            notes.append(
                f"{self._table.origin}: has readings of {counted(count, 'contract')} that"
                f" {contracts_origin} lacks: {', '.join(names)}{more}."
            )
        return notes

    def _pieces(self) -> Iterator[pa.Table]:
        for piece in self._reader.pieces(_COLUMNS):
            names, days = piece.names("contract"), piece.days("date", last=True)
            kwh = piece.quantities("reading", "kWh", required=True)
            piece.refuse(kwh < 0, "reading is negative.")
            for row, cause in piece.faults.items():
                position, name = piece.positions[row], names[row].as_py()
                self.faults.add(fault_at(self._table, position, name, cause))
            self.places = max(self.places, places_needed(kwh[~piece.is_faulty]))
            columns = {"name": names, "position": piece.positions, "day": days, "kwh": kwh}
            yield pa.table({**columns, "is_faulty": piece.is_faulty})

    def settled(self, rows: Rows, faulty: Array, readings: pa.Table) -> Rows:
        """Returns the rows with their readings, without the contracts that are or prove faulty."""
        spoiled = set(faulty.tolist()) | self._spoiled(rows, readings)
        owner, days, counts = (readings[name].to_numpy() for name in ("contract", "day", "kwh"))
        by_contract = np.searchsorted(owner, rows.contract[rows.starts])
        until = np.searchsorted(owner, rows.contract[rows.starts], "right")
        listed = list(map(_Row, (rows.first - 1).tolist(), rows.last.tolist(), rows.kwh.tolist()))
        pairs = list(zip(days.tolist(), counts.tolist(), strict=True))
        kwh = rows.kwh.tolist()
        inside: list[tuple[int, int, int]] = []
        for contract, (start, end), low, high in zip(
            rows.contract[rows.starts].tolist(),
            pairwise([*rows.starts.tolist(), len(rows)]),
            by_contract.tolist(),
            until.tolist(),
            strict=True,
        ):
            if contract in spoiled:
                continue
            try:
                settled = _settled(listed[start:end], dict(pairs[low:high]), self._shares)
                for row, (kwh[row], running) in enumerate(settled, start):
                    inside += [(row, day, total) for day, total in running]
            except ValueError as error:
                self.faults.add(rows.fault(start, str(error)))
                spoiled.add(contract)
        within = Readings(*np.array(inside, np.int64).reshape(-1, 3).T)
        rows = replace(rows, kwh=np.array(kwh, np.int64), readings=within)
        return rows.without(np.array(list(spoiled), np.int64))

    def _spoiled(self, rows: Rows, readings: pa.Table) -> set[int]:
        """Returns the contracts with a reading that is unreadable, or differs from its day's."""
        is_faulty = readings["is_faulty"].to_numpy()
        spoiled = set(readings["contract"].to_numpy()[is_faulty].tolist())
        columns = ("contract", "position", "day", "kwh")
        contract, position, day, kwh = (readings[name].to_numpy()[~is_faulty] for name in columns)
        is_new = is_first(contract * DAYS + day)
        for at in np.flatnonzero(kwh != kwh[is_new][np.cumsum(is_new) - 1]):
            name = rows.name[np.searchsorted(rows.contract, contract[at])].as_py()
            cause = f"{day_of(day[at])} already has another reading."
            self.faults.add(fault_at(self._table, position[at], name, cause))
            spoiled.add(contract[at])
        return spoiled


def _settled(
    rows: Sequence[_Row], counts: _Counts, shares: Shares
) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Yields each row's consumption, with the day and running total of each reading inside it.

    Raises ValueError with a sentence where one contract's readings and rows do not fit.
    """
    eve = rows[0].eve
    if eve not in counts and eve + 1 in counts:  # read on moving in
        counts[eve] = counts.pop(eve + 1)
    if len({row.kwh == MISSING for row in rows}) > 1:
        raise ValueError("some of this contract's rows give kwh and some do not. Give all or none.")
    days = sorted(counts)
    for before, after in pairwise(days):
        if counts[after] < counts[before] and after > eve and before < rows[-1].last:
            raise ValueError(
                f"its reading falls on {day_of(after)}. After a change of meter, go on counting"
                " from the old meter's last reading."
            )
    for row in rows:
        inside = days[bisect_right(days, row.eve) : bisect_left(days, row.last)]
        if row.kwh == MISSING:
            opening = _count_on(row.eve, days, counts, shares)
            closing = _count_on(row.last, days, counts, shares)
        elif row.eve in counts or row.last in counts:
            opening = counts.get(row.eve, counts.get(row.last, 0) - row.kwh)
            closing = counts.setdefault(row.last, opening + row.kwh)
        elif inside:
            raise ValueError(
                f"its reading of {day_of(inside[0])} needs one to count from. Add that of"
                f" {day_of(row.eve)} or of {day_of(row.last)}."
            )
        else:
            opening, closing = 0, row.kwh
        # Readings in GJ are each rounded to a millionth of a kWh.
        differs = row.kwh != MISSING and abs(closing - opening - row.kwh) > 1
        if differs or (inside and (counts[inside[0]] < opening or counts[inside[-1]] > closing)):
            raise ValueError(
                f"its readings from {day_of(row.eve + 1)} to {day_of(row.last)} do not add up to"
                f" its {decimal_of(row.kwh)} kWh. Correct one, or leave kwh empty."
            )
        yield closing - opening, [(day, counts[day] - opening) for day in inside]


def _count_on(day: int, days: Sequence[int], counts: _Counts, shares: Shares) -> int:
    if day in counts:
        return counts[day]
    position = bisect_left(days, day)
    if position in (0, len(days)):
        side = "after" if position else "before"
        raise ValueError(f"kwh is empty, and there is no reading on or {side} {day_of(day)}.")
    around = days[position - 1 : position + 1]
    before, after = (MeterReading(day_of(read), decimal_of(counts[read])) for read in around)
    return millionths(consumed_by(day_of(day), before, after, shares))
