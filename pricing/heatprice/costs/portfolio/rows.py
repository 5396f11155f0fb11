"""A batch of whole contracts, as one array for each column."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.costs.portfolio.arrays import is_first, is_last
from heatprice.costs.portfolio.calendar import LATE_DAYS, DayTotals
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.quantities import Connection
from heatprice.tariffs.units import LOAD
from indexfeed.tables.bulk.table import BulkTable
from indexfeed.tables.bulk.whole_numbers import MISSING, Array, day_number, decimal_of, millionths

COLUMNS = ("contract", "position", "tariff", "first", "last", "kw", "kwh", "meters")
"""The fields of Rows that are one plain array each."""
BUILDING = ("living_area", "non_residential", "compulsory")
"""The optional columns that the landlord's share of the CO₂ costs goes by."""


class Readings(NamedTuple):
    """The meter readings inside the rows, in the order of row and day."""

    row: Array
    day: Array
    kwh: Array
    """What was consumed from the row's first day to the end of this one."""


NO_READINGS = Readings(*np.zeros((3, 0), np.int64))


class Supply(NamedTuple):
    """One customer's days, both included, and what was consumed in them."""

    first: date
    last: date
    connection: Connection
    kwh: Decimal
    contract: str = ""


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of a contracts file in the order of contract and day. Figures may be MISSING."""

    name: pa.Array
    """The contract's id."""
    contract: Array
    """The contract's number, in the order in which the file first names them."""
    position: Array
    tariff: Array
    """The position of the tariff among the portfolio's."""
    first: Array
    last: Array
    kw: Array
    kwh: Array
    meters: Array
    """Whole meters, not millionths."""
    attributes: Mapping[str, Array]
    amounts: Mapping[str, Array]
    """The optional columns that the file has: EUR such as `billed`, and a few others."""
    readings: Readings = NO_READINGS

    @classmethod
    def of(cls, supplies: Sequence[Supply], amounts: Mapping[str, Array]) -> "Rows":
        """Makes each supply a contract of its own, on the tariff that has its position."""
        firsts, lasts, connections, kwh, contracts = zip(*supplies, strict=True)
        names = {name for connection in connections for name in connection.attributes}
        return cls(
            name=pa.array(contracts),
            contract=np.arange(len(supplies)),
            position=np.arange(len(supplies)),
            tariff=np.arange(len(supplies)),
            first=np.array([day_number(day) for day in firsts]),
            last=np.array([day_number(day) for day in lasts]),
            kw=column_of(connection.kw for connection in connections),
            kwh=column_of(kwh),
            meters=np.array([connection.meters for connection in connections]),
            attributes={n: column_of(c.attributes.get(n) for c in connections) for n in names},
            amounts=amounts,
        )

    def __len__(self) -> int:
        return len(self.position)

    @cached_property
    def starts(self) -> Array:
        """The first row of each contract."""
        return np.flatnonzero(is_first(self.contract))

    @cached_property
    def contract_number(self) -> Array:
        """The position of each row's contract among `starts`."""
        return np.cumsum(is_first(self.contract), dtype=np.int64) - 1

    @property
    def ids(self) -> pa.Array:
        """Each contract's id."""
        return self.name if len(self.starts) == len(self) else self.name.take(self.starts)

    def covered(self, calendar: DayTotals, totals: Array) -> tuple[Array, Array]:
        """Returns the `totals` of each contract's days, and of the twelve months from its first."""
        first = self.first[self.starts]
        covered = np.add.reduceat(totals[self.last + 1] - totals[self.first], self.starts)
        return covered, totals[calendar.anniversaries(first, 1)] - totals[first]

    def spans_years(self, calendar: DayTotals) -> Array:
        """Returns whether each contract's days are more than one billing year."""
        following = calendar.anniversaries(self.first[self.starts], 1)
        is_long: Array = self.last[is_last(self.contract)] >= following + LATE_DAYS
        return is_long

    def at(self, rows: Array) -> "Rows":
        """Returns these rows, which must be in order, with their readings."""
        if len(rows) == len(self):
            return self
        new_row = np.full(len(self), -1)
        new_row[rows] = np.arange(len(rows))
        readings = self.readings._replace(row=new_row[self.readings.row])
        return replace(
            self,
            name=self.name.take(rows),
            **{column: getattr(self, column)[rows] for column in COLUMNS},
            attributes={name: values[rows] for name, values in self.attributes.items()},
            amounts={name: values[rows] for name, values in self.amounts.items()},
            readings=Readings(*(values[readings.row >= 0] for values in readings)),
        )

    def without(self, contracts: Array) -> "Rows":
        return (
            self.at(np.flatnonzero(~np.isin(self.contract, contracts))) if len(contracts) else self
        )

    def figure(self, name: str) -> Array:
        """Returns each row's kW, or an attribute, which is MISSING if the file lacks it."""
        if name in self.attributes:
            return self.attributes[name]
        return self.kw if name == LOAD else np.full(len(self), MISSING)

    def connection(self, row: int) -> Connection:
        given = {name: int(values[row]) for name, values in self.attributes.items()}
        attributes = {name: decimal_of(value) for name, value in given.items() if value != MISSING}
        kw, meters = decimal_of(self.kw[row]), int(self.meters[row])
        return Connection(kw, meters, attributes, is_customer=True)

    def fault(self, table: BulkTable, row: int, cause: str) -> Fault:
        return fault_at(table, self.position[row], self.name[row].as_py(), cause)


def column_of(values: Iterable[Decimal | None]) -> Array:
    """Returns millionths. Further places round up, which keeps a figure in its band."""
    return np.array([MISSING if value is None else -millionths(-value) for value in values])


def fault_at(table: BulkTable, position: int, contract: str, cause: str) -> Fault:
    return Fault(table.origin, int(table.numbers[position]), table.place(position), contract, cause)
