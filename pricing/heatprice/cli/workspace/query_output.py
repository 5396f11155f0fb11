"""Shows a query's result as a table or as CSV."""

import csv
import sys
from collections.abc import Sequence
from decimal import Decimal

import pyarrow as pa

from heatprice.cli.session import complain
from heatprice.cli.tables import table
from heatprice.runs.english import counted
from indexfeed.errors import InputError
from indexfeed.exact import cut
from indexfeed.tabular.spreadsheet_text import as_text

_ROWS_SHOWN = 1000


def _values(column: pa.ChunkedArray) -> list[object]:
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):
        raise InputError("query: a date or time is out of range. Cast it to VARCHAR.") from None


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def show_csv(result: pa.Table) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_text, result.column_names))
    for batch in result.to_batches(10_000):
        for row in zip(*map(_values, batch.columns), strict=True):
            writer.writerow(as_text(cell) if isinstance(cell, str) else _text(cell) for cell in row)


def show_table(result: pa.Table) -> None:
    columns = [_readable(_values(column)) for column in result.slice(0, _ROWS_SHOWN).columns]
    kinds = {field.name: field.type for field in result.schema}
    numeric = (pa.types.is_decimal, pa.types.is_integer, pa.types.is_floating)
    right = [name for name, kind in kinds.items() if any(test(kind) for test in numeric)]
    prose = [
        name
        for name, cells in zip(result.column_names, columns, strict=True)
        if any(len(c) > 30 for c in cells)
    ]
    table(result.column_names, zip(*columns, strict=True), right=right, wrap=prose)
    rest = f"; the first {_ROWS_SHOWN:,} are shown, --csv prints all" * (len(result) > _ROWS_SHOWN)
    complain(counted(len(result), "row") + rest)


def _readable(values: Sequence[object]) -> list[str]:
    """Drops the zeros that every decimal of the column ends in."""
    decimals = [value for value in values if isinstance(value, Decimal)]
    places = max((len(f"{value:f}".partition(".")[2].rstrip("0")) for value in decimals), default=0)
    return [
        "NULL"
        if value is None
        else _text(cut(value, places) if isinstance(value, Decimal) else value)
        for value in values
    ]
