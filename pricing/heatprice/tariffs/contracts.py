"""`contracts/ID.csv`: the base prices that differ by contract."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.tariffs.clauses import PriceClause
from indexfeed.errors import InputError, did_you_mean, quoted
from indexfeed.exact import cut
from indexfeed.periods import Frequency
from indexfeed.tabular.dates import DateStyle
from indexfeed.tabular.numbers import NumberStyle
from indexfeed.tabular.sheets import Sheet, SheetLine, read_sheets

_COLUMNS = ("contract", "price", "valid_from", "base")


class ContractBase(NamedTuple):
    """From `start`, the contract pays `base`; only later adjustments move it."""

    contract: str
    price: str
    start: date
    base: Decimal


def read_contracts(
    content: bytes, place: str, prices: Mapping[str, PriceClause]
) -> tuple[ContractBase, ...]:
    """`prices` are those with a base per contract. Raises InputError."""
    sheet = read_sheets(content, place)[0]
    rows = list(_rows(sheet, place))
    numbers = NumberStyle.infer((line.cells[3] for line in rows), sheet.separator)
    days = DateStyle.infer((line.cells[2], Frequency.STEP) for line in rows)
    found: dict[tuple[str, str, date], ContractBase] = {}
    for line in rows:
        contract, price, start, base = line.cells
        try:
            if "" in line.cells:
                raise ValueError(f"{_COLUMNS[line.cells.index('')]} is empty.")
            if price not in prices:
                hint = did_you_mean(str(price), prices)
                raise ValueError(f'{quoted(price)} is no price with base = "per contract".{hint}')
            period = days.period(start, Frequency.STEP)
            if period.frequency is not Frequency.STEP:
                raise ValueError(f"{quoted(start)} is not a day such as 2025-04-01.")
            row = ContractBase(str(contract), str(price), period.start, numbers.read(base))
            clause = prices[row.price]
            if clause.decimals is None and cut(row.base, clause.places) != row.base:
                raise ValueError(
                    f"{row.base} has more than two places. Give price.{price} decimals."
                )
            if found.setdefault(row[:3], row) != row:
                raise ValueError(f"{quoted(contract)} has two bases for {price} from {row.start}.")
        except ValueError as error:
            raise InputError(f"{place}, {sheet.place(line)}: {error}") from None
    return tuple(sorted(found.values()))


def _rows(sheet: Sheet, place: str) -> Iterator[SheetLine]:
    """The lines below the header, with their cells in the order of `_COLUMNS`."""
    for position, header in enumerate(sheet.lines):
        names = [str(cell).lower().replace(" ", "_").replace("-", "_") for cell in header.cells]
        if set(_COLUMNS) <= set(names):
            body = sheet.lines[position + 1 :]
            break
    else:
        raise InputError(f"{place}: needs a header with the columns {', '.join(_COLUMNS)}.")
    for line in body:
        if any(cell != "" for cell in line.cells[len(names) :]):
            raise InputError(
                f"{place}, {sheet.place(line)}: has more cells than the header."
                " Is a decimal comma splitting a number?"
            )
        if line.cells != header.cells and not str(line.filled[0]).startswith("#"):
            yield SheetLine(line.number, [line.cell(names.index(name)) for name in _COLUMNS])
