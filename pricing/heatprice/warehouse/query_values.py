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


def rows_of(result: duckdb.DuckDBPyRelation) -> Iterator[tuple[object, ...]]:
    """Yields a result's rows. Arrow is slow to import, and is used only for the rarer types."""
    kinds = [kind.id for kind in result.types]
    if _PLAIN.issuperset(kinds):
        # As text, since Python would take `infinity` for 9999-12-31.
        columns = (f"#{n}::VARCHAR" if k == "date" else f"#{n}" for n, k in enumerate(kinds, 1))
        yield from (result.project(", ".join(columns)) if "date" in kinds else result).fetchall()
        return
    for batch in arrow_of(result).to_batches(_ROWS):
        yield from zip(*map(_python_values, batch.columns), strict=True)


def arrow_of(result: duckdb.DuckDBPyRelation) -> "pa.Table":
    """Returns a result as a table whose time stamps are in UTC, as the store's are."""
    import pyarrow as pa

    rows = result.to_arrow_table()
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
