"""Shows a query's result as a table or as CSV, or writes it to a file."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import duckdb

from heatprice.cli.session import MADE_UP, complain
from heatprice.warehouse.query_values import (
    NUMBERS,
    WORKBOOK_CELLS,
    arrow_of,
    least_places,
    pieces_of,
    rows_of,
    without_padding,
)
from indexfeed.core.exact import cut
from indexfeed.core.periods import BERLIN
from indexfeed.tables.csv_writing import PLAIN_CSV, CsvStyle, csv_style
from indexfeed.tables.spreadsheet_text import cell_text

if TYPE_CHECKING:
    import pyarrow as pa

_ROWS_SHOWN = 1000
_ROWS_COUNTED = 100_000


def write_csv(result: duckdb.DuckDBPyRelation, stream: TextIO, style: CsvStyle = PLAIN_CSV) -> int:
    """Writes a result as CSV, and returns its number of rows. An early failure writes nothing."""
    header, rows = result.columns, rows_of(result, style.day_format)
    first, count = list(islice(rows, 1)), 0
    stream.write(style.line(header))
    for row in chain(first, rows):
        stream.write(style.line(row))
        count += 1
    return count


def write_file(result: duckdb.DuckDBPyRelation, path: Path, query: str, *, made_up: bool) -> None:
    from indexfeed.core.files import replacing
    from indexfeed.tables.writing import TableFile

    with TableFile(path, sheet="Query") as file:
        if style := csv_style(path.name):
            marked = result.project("*, true AS made_up") if made_up else result
            with (
                replacing(path) as aside,
                aside.open("w", encoding=style.encoding, newline="") as text,
            ):
                count = write_csv(marked, text, style)
        else:
            result, count = result.project("*"), 0  # which numbers a name that comes twice
            is_workbook = path.suffix.lower() == ".xlsx"
            for rows in [_for_a_workbook(result)] if is_workbook else pieces_of(result):
                file.write(rows)
                count += len(rows)
            file.keep([f"Note: {MADE_UP}", query] if made_up else [query])
    complain(f"Wrote {_rows(count)} to {path}.")


def _for_a_workbook(result: duckdb.DuckDBPyRelation) -> "pa.Table":
    import pyarrow as pa

    rows = arrow_of(result, WORKBOOK_CELLS, "a workbook")
    return pa.table(list(map(without_padding, rows.columns)), rows.column_names)


def show_table(result: duckdb.DuckDBPyRelation) -> None:
    from heatprice.core.blocks import TableBlock
    from heatprice.present.terminal import print_blocks

    names, rows = result.columns, rows_of(result)
    right = [name for name, kind in zip(names, result.types, strict=True) if kind.id in NUMBERS]
    shown = list(islice(rows, _ROWS_SHOWN))
    count = len(shown) + sum(1 for _ in islice(rows, _ROWS_COUNTED + 1 - len(shown)))
    columns = [_readable([row[number] for row in shown]) for number in range(len(names))]
    prose = [n for n, cells in zip(names, columns, strict=True) if any(len(c) > 30 for c in cells)]
    cells = zip(*columns, strict=True)
    print_blocks([TableBlock.of(names, cells, right=right, wrap=prose, keys=0)])
    rest = f"; the first {_ROWS_SHOWN:,} are shown, --csv gives all" if count > len(shown) else ""
    complain((f"Over {_rows(_ROWS_COUNTED)}" if count > _ROWS_COUNTED else _rows(count)) + rest)


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _readable(values: Sequence[object]) -> list[str]:
    """Returns a column's cells as text, with no more decimal places than it needs."""
    places = least_places(values)
    return [_cell(cut(value, places) if isinstance(value, Decimal) else value) for value in values]


def _cell(value: object) -> str:
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(BERLIN).isoformat(" ")
    return "NULL" if value is None else cell_text(value)
