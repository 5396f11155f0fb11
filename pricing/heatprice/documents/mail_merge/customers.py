"""Reads the customers of a mail merge: a contracts file, with names and addresses."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.calculation.english import counted
from heatprice.costs.portfolio.arrays import exact_sums
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.contracts_file import CONTRACT_COLUMNS, Portfolio, check_contracts
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.one_year import as_one_year, frozen_timeline
from heatprice.costs.portfolio.ordering import contract_order
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import CENTS
from heatprice.documents.letter.addresses import COLUMNS, addressee, lost_its_zero
from heatprice.documents.letter.figures import Recipient
from indexfeed.core.errors import InputError
from indexfeed.core.exact import round_half_up
from indexfeed.tables.bulk.reading import TableReader
from indexfeed.tables.bulk.table import BulkTable, open_table
from indexfeed.tables.bulk.whole_numbers import MISSING, day_of, decimal_of
from indexfeed.tables.numbers import DecimalMark

_ENDS = {"ends": ("vertragsende", "lieferende", "auszug")}
_REQUIRED = ("contract", "tariff", "kw", "kwh")
_NEEDED = {
    "name": ("name", "last_name", "company"),
    "street": ("street", "address"),
    "city": ("city", "address"),
}


class CustomerRow(NamedTuple):
    """One contract. Of several rows, the last that has begun gives its tariff, load and address."""

    rows: Rows
    row: int
    contract: str
    tariff: str
    ends: date | None


class CustomerFile:
    """Holds the file as arrays, and makes one customer at a time. Raises InputError."""

    def __init__(self, path: Path, book: PriceBook, day: date, mark: DecimalMark | None) -> None:
        table = _open(path)
        self._read_addresses(table, mark)
        calendar = DayTotals(book.state.workspace.settings.costs.shares)
        books = [partial(frozen_timeline, book, day)]
        with contract_order() as order:
            portfolio = Portfolio(order, table, books, mark, one_year=True)
            batches = list(portfolio.batches(len(table.numbers)))
        self._timelines, self.faults = portfolio.timelines[0], sorted(portfolio.faults)
        self._years: list[Rows] = []
        self._given_kwh: dict[int, int] = {}
        for rows in batches:
            year, faults = as_one_year(rows, day, self._timelines, calendar)
            self._years.append(year)
            self.faults += faults
            given = exact_sums(rows.kwh, rows.starts).tolist()
            self._given_kwh.update(zip(rows.contract[rows.starts].tolist(), given, strict=True))
        self.notes = [*portfolio.notes, *self._zeros_note(table.origin)]

    def __iter__(self) -> Iterator[CustomerRow]:
        """Yields the contracts in the order of the file, which may be sorted for the post."""
        for rows in self._years:
            for row, ends in enumerate(self._ends[rows.position].tolist()):
                name, tariff = rows.name[row].as_py(), self._timelines[rows.tariff[row]].tariff
                yield CustomerRow(
                    rows, row, name, tariff, None if ends == MISSING else day_of(ends)
                )

    def __len__(self) -> int:
        return sum(map(len, self._years))

    def customer(self, contract: CustomerRow) -> Recipient:
        """Returns a contract's addressee and figures. Raises ValueError with a sentence."""
        rows, row = contract.rows, contract.row
        position = int(rows.position[row])
        if position in self._causes:
            raise ValueError(self._causes[position])
        amount = rows.amounts["instalment"][row] if rows.amounts else MISSING
        return Recipient(
            addressee(contract.contract, self._cells(position)),
            rows.connection(row),
            decimal_of(rows.kwh[row]),
            bool(rows.kwh[row] != self._given_kwh[rows.contract[row]]),
            None if amount == MISSING else round_half_up(decimal_of(amount), CENTS),
        )

    def fault(self, contract: CustomerRow, cause: object) -> Fault:
        return contract.rows.fault(contract.row, str(cause))

    def _read_addresses(self, table: BulkTable, mark: DecimalMark | None) -> None:
        names = [name for name in COLUMNS if name in table.titles]
        texts, ends = [], []
        self._causes: dict[int, str] = {}
        for piece in TableReader(table, [], ["from", "to", "ends"], mark).pieces([*names, "ends"]):
            texts.append(pa.table({name: piece.names(name, required=False) for name in names}))
            ends.append(piece.days("ends", last=True, required=False))
            self._causes |= {piece.positions[row]: cause for row, cause in piece.faults.items()}
        self._texts, self._ends = pa.concat_tables(texts), np.concatenate(ends)

    def _cells(self, position: int) -> dict[str, str]:
        return {name: self._texts[name][position].as_py() for name in self._texts.column_names}

    def _zeros_note(self, origin: str) -> Iterator[str]:
        positions = (position for rows in self._years for position in rows.position.tolist())
        has_postcodes = "postcode" in self._texts.column_names
        if count := has_postcodes and sum(lost_its_zero(self._cells(at)) for at in positions):
            yield (
                f"{origin}: a 0 was put before {counted(count, 'postcode')} of four digits. For an"
                " address abroad, fill the column country."
            )


def _open(path: Path) -> BulkTable:
    table = open_table(path, {**CONTRACT_COLUMNS, **COLUMNS, **_ENDS}, _REQUIRED, "tariff")
    titles = table.titles
    if lacking := [name for name, any_of in _NEEDED.items() if not titles.keys() & any_of]:
        raise InputError(
            f"{path}: the header lacks {', '.join(lacking)}. Letters need the columns name, street,"
            " postcode and city (Name, Straße, PLZ, Ort)."
        )
    check_contracts(table)
    return table
