"""Fetches a query's result, as Python's own values or as an Arrow table."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

import duckdb

from indexfeed.core.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

_WHOLE = ("tinyint", "smallint", "integer", "bigint", "hugeint")
NUMBERS = {*_WHOLE, *(f"u{kind}" for kind in _WHOLE), "decimal", "float", "double"}
_PLAIN = {*NUMBERS, "varchar", "boolean", "date"}
_ROWS = 10_000
WORKBOOK_CELLS = 1_000_000
FRAME_CELLS = 50_000_000


def rows_of(
    result: duckdb.DuckDBPyRelation, days: str = "%Y-%m-%d"
) -> Iterator[tuple[object, ...]]:
    """Yields a result's rows. Only Arrow streams, but it is too slow to import for a few rows."""
    kinds = [kind.id for kind in result.types]
    if _PLAIN.issuperset(kinds):
        # As text, since Python would take `infinity` for 9999-12-31.
        columns = (
            f"strftime(#{n}, '{days}')" if k == "date" else f"#{n}" for n, k in enumerate(kinds, 1)
        )
        result = result.project(", ".join(columns)) if "date" in kinds else result
        if len(rows := result.limit(_ROWS + 1).fetchall()) <= _ROWS:
            yield from rows
            return
    for batch in pieces_of(result):
        yield from zip(*map(_python_values, batch.columns), strict=True)


def pieces_of(result: duckdb.DuckDBPyRelation) -> Iterator["pa.Table"]:
    """Yields a result in pieces, at least one, so that a huge one never lies in memory."""
    import pyarrow as pa

    reader = result.to_arrow_reader(10 * _ROWS)
    is_empty = True
    try:
        for batch in reader:
            is_empty = False
            yield _in_utc(pa.Table.from_batches([batch]))
    except (OSError, pa.ArrowException) as error:  # as which Arrow passes DuckDB's errors on
        raise InputError(f"query: {error}") from None
    if is_empty:
        yield _in_utc(pa.Table.from_batches([], reader.schema))


def arrow_of(result: duckdb.DuckDBPyRelation, limit: int, holder: str) -> "pa.Table":
    """Returns a whole result. Raises InputError as soon as it has more than `limit` cells."""
    import pyarrow as pa

    pieces, cells = [], 0
    for piece in pieces_of(result):
        pieces.append(piece)
        if (cells := cells + piece.num_rows * piece.num_columns) > limit:
            raise InputError(
                f"query: gives more than {limit:,} cells, the limit for {holder}. Narrow it, or"
                " write it with `heatprice sql --out` to .parquet or .csv."
            )
    return pa.concat_tables(pieces)


def _in_utc(rows: "pa.Table") -> "pa.Table":
    """Returns a table whose time stamps are in UTC, as the store's are."""
    import pyarrow as pa

    for number, column in enumerate(rows.schema):
        if pa.types.is_timestamp(column.type) and column.type.tz:
            in_utc = rows.column(number).cast(pa.timestamp(column.type.unit, "UTC"))
            rows = rows.set_column(number, column.name, in_utc)
    return rows


def _python_values(column: "pa.Array | pa.ChunkedArray") -> list[object]:
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):
        raise InputError("query: a date or time is out of range. Cast it to VARCHAR.") from None


def without_padding(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    """Returns a column whose decimals have lost the zeros that all of them end in."""
    import pyarrow as pa

    values = _python_values(column)
    is_decimal = pa.types.is_decimal(column.type)
    return column.cast(pa.decimal128(38, least_places(values))) if is_decimal else column


def least_places(values: Iterable[object]) -> int:
    """Returns the decimal places that the values need, without the zeros that all end in."""
    decimals = (f"{value:f}" for value in values if isinstance(value, Decimal))
    return max((len(text.partition(".")[2].rstrip("0")) for text in decimals), default=0)
