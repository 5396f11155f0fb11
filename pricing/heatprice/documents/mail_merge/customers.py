"""Reads the customers of a mail merge: a contracts file, with names and addresses."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.calculation.english import counted
from heatprice.costs.portfolio.arrays import exact_sums
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.contracts_file import Portfolio
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.one_year import as_one_year, frozen_timeline
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import CENTS
from heatprice.documents.letter.addresses import addressee, lost_its_zero
from heatprice.documents.letter.countries import GERMANY, country_code
from heatprice.documents.letter.figures import Recipient
from heatprice.settings.columns import ADDRESS_COLUMNS, YEAR_COLUMNS
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import ONE_DAY
from indexfeed.tables.bulk.reading import TableReader
from indexfeed.tables.bulk.table import BulkTable, open_table
from indexfeed.tables.bulk.whole_numbers import MISSING, NO_END, day_of, decimal_of
from indexfeed.tables.habits import Habits
from indexfeed.tables.headers import listing
from indexfeed.tables.numbers import DecimalMark

_REQUIRED = ("contract", "tariff", "kw")
_WHOLE_FLOAT = re.compile(r"^(\d+)[.,]0$")
"""A house number or postcode as a data frame saves it: `17.0`."""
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
        settings = book.state.workspace.settings.costs
        self._table = table = _open(path, settings.contracts)
        table.used.update(ADDRESS_COLUMNS)
        calendar = DayTotals(settings.shares)
        # The old prices may go by an attribute that the new ones do not.
        books = [partial(frozen_timeline, book, on) for on in (day, day - ONE_DAY)]
        portfolio = Portfolio(table, books, mark, calendar, on=day)
        batches = list(portfolio.batches())
        self._read_addresses(TableReader(table, [], [], mark))
        self._timelines, self.faults = portfolio.timelines[0], sorted(portfolio.faults)
        self._years: list[Rows] = []
        self._given_kwh: dict[int, int] = {}
        for rows in batches:
            year, faults = as_one_year(table, rows, day, calendar)
            self._years.append(year)
            self.faults += faults
            given = exact_sums(np.maximum(rows.kwh, 0), rows.starts).tolist()
            self._given_kwh.update(zip(rows.contract[rows.starts].tolist(), given, strict=True))
        self.notes = [*portfolio.notes, *self._zeros_note(table.origin)]

    def __iter__(self) -> Iterator[CustomerRow]:
        """Yields the contracts in the order of the file, which may be sorted for the post."""
        for rows in self._years:
            for row, ends in enumerate(rows.amounts["ends"].tolist()):
                name, tariff = rows.name[row].as_py(), self._timelines[rows.tariff[row]].tariff
                yield CustomerRow(rows, row, name, tariff, None if ends == NO_END else day_of(ends))

    def __len__(self) -> int:
        return sum(map(len, self._years))

    def customer(self, contract: CustomerRow) -> Recipient:
        """Returns a contract's addressee and figures. Raises ValueError with a sentence."""
        rows, row = contract.rows, contract.row
        position = int(rows.position[row])
        if position in self._causes:
            raise ValueError(self._causes[position])
        cells = self._cells(position)
        self._check_house_number(cells)
        amount = rows.amounts["instalment"][row] if "instalment" in rows.amounts else MISSING
        is_stated = rows.amounts["yearly_kwh"][row] != MISSING
        return Recipient(
            addressee(contract.contract, cells),
            rows.connection(row),
            decimal_of(rows.kwh[row]),
            not is_stated and bool(rows.kwh[row] != self._given_kwh[rows.contract[row]]),
            None if amount == MISSING else round_half_up(decimal_of(amount), CENTS),
        )

    def fault(self, contract: CustomerRow, cause: object) -> Fault:
        return contract.rows.fault(self._table, contract.row, str(cause))

    def _read_addresses(self, reader: TableReader) -> None:
        names, texts = [name for name in ADDRESS_COLUMNS if name in reader.table.titles], []
        self._causes: dict[int, str] = {}
        for piece in reader.pieces(names):
            texts.append(pa.table({name: piece.names(name, required=False) for name in names}))
            self._causes |= {piece.positions[row]: cause for row, cause in piece.faults.items()}
        self._texts = pa.concat_tables(texts)
        if "country" not in names:
            _check_no_countries(reader)

    def _check_house_number(self, cells: Mapping[str, str]) -> None:
        """Checks that a street's lacking number cannot stand in a column that is not used."""
        street, table = cells.get("street"), self._table
        if street and "house_number" not in cells and not re.search(r"\d", street) and table.unused:
            raise ValueError(
                f"the street {quoted(street)} has no house number. Is house_number one of the"
                f" columns {listing(table.unused.values())}?{table.habits.advice}"
            )

    def _cells(self, position: int) -> dict[str, str]:
        cells = {name: self._texts[name][position].as_py() for name in self._texts.column_names}
        return {name: _WHOLE_FLOAT.sub(r"\1", text) for name, text in cells.items()}

    def _zeros_note(self, origin: str) -> Iterator[str]:
        positions = (position for rows in self._years for position in rows.position.tolist())
        has_postcodes = "postcode" in self._texts.column_names
        if count := has_postcodes and sum(lost_its_zero(self._cells(at)) for at in positions):
            yield (
                f"{origin}: a 0 was put before {counted(count, 'postcode')} of four digits. For an"
                " address abroad, fill the column country."
            )


def _check_no_countries(reader: TableReader) -> None:
    """Checks that no column that is not used holds mostly countries, and a foreign one."""
    table = reader.table
    for name, title in table.unused.items():
        cells = [] if name in table.typed_columns else islice(reader.cells_of(name), 1000)
        codes = [None if str(cell).isdigit() else country_code(str(cell)) for cell in cells]
        if 2 * codes.count(None) <= len(codes) and set(codes) - {None, GERMANY}:
            raise InputError(
                f"{table.origin}: the column {quoted(title)} seems to be the address's country,"
                f" and would not be used.{table.habits.advice}"
            )


def _open(path: Path, habits: Habits) -> BulkTable:
    table = open_table(path, {**YEAR_COLUMNS, **ADDRESS_COLUMNS}, _REQUIRED, "tariff", habits)
    titles = table.titles
    if lacking := [name for name, any_of in _NEEDED.items() if not titles.keys() & any_of]:
        raise InputError(
            f"{path}: the header lacks {', '.join(lacking)}. Letters need the columns name, street,"
            f" postcode and city (Name, Straße, PLZ, Ort).{habits.advice}"
        )
    return table
