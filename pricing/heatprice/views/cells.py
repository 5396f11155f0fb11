"""The values of a query's result, as Python's own."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

import duckdb

from indexfeed.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

_WHOLE = ("tinyint", "smallint", "integer", "bigint", "hugeint")
NUMBERS = {*_WHOLE, *(f"u{each}" for each in _WHOLE), "decimal", "float", "double"}
_PLAIN = {*NUMBERS, "varchar", "boolean", "date"}
_ROWS = 10_000


def rows_of(result: duckdb.DuckDBPyRelation) -> Iterator[tuple[object, ...]]:
    """Arrow is slow to import, so it is used only for times and other rarer types."""
    kinds = [each.id for each in result.types]
    if _PLAIN.issuperset(kinds):
        # As text, since Python would take `infinity` for 9999-12-31.
        columns = (f"#{n}::VARCHAR" if k == "date" else f"#{n}" for n, k in enumerate(kinds, 1))
        yield from (result.project(", ".join(columns)) if "date" in kinds else result).fetchall()
        return
    for batch in result.to_arrow_table().to_batches(_ROWS):
        yield from zip(*map(cell_values, batch.columns), strict=True)


def cell_values(column: "pa.Array | pa.ChunkedArray") -> list[object]:
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):
        raise InputError("query: a date or time is out of range. Cast it to VARCHAR.") from None


def without_padding(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    """Returns a column whose decimals have lost the zeros that all of them end in."""
    import pyarrow as pa

    values = cell_values(column)
    is_decimal = pa.types.is_decimal(column.type)
    return column.cast(pa.decimal128(38, least_places(values))) if is_decimal else column


def least_places(values: Iterable[object]) -> int:
    """Without the zeros that every decimal among them ends in."""
    decimals = (f"{each:f}" for each in values if isinstance(each, Decimal))
    return max((len(each.partition(".")[2].rstrip("0")) for each in decimals), default=0)
