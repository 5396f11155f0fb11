"""Reading the store as it was at one moment. Readers take no lock."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from indexfeed.core.periods import EPOCH
from indexfeed.store.batch_folders import Batch, VanishedError, read_batches

Row = dict[str, Any]
T = TypeVar("T")

_LOOKS = 6


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    schema: pa.Schema

    @classmethod
    def of(cls, name: str, /, **columns: pa.DataType) -> "Table":
        return cls(name, pa.schema(list(columns.items())))

    def only(self, *columns: str) -> "Table":
        """Returns the table with just these columns, so that no others are read."""
        return Table(self.name, pa.schema(map(self.schema.field, columns)))

    def conformed(self, rows: pa.Table) -> pa.Table:
        """Returns `rows` with this table's columns. One that was added later is empty."""
        for column in self.schema:
            if column.name not in rows.column_names:
                rows = rows.append_column(column, pa.nulls(len(rows), column.type))
        return rows.select(self.schema.names)


def _despite_compaction(read: Callable[[], T]) -> T:
    """Repeats `read` while a file is missing. One that stays so after several looks is lost."""
    for look in range(1, _LOOKS):
        try:
            return read()
        except VanishedError:
            time.sleep(0.01 * look)
    return read()


@dataclass(frozen=True)
class Snapshot:
    """The store at one moment, equal to any with the same rows. Damage raises StoreError."""

    root: Path
    last: int
    batches: tuple[Batch, ...] = field(compare=False)

    @classmethod
    def take(cls, root: Path, at_least: int = 0) -> "Snapshot":
        batches = _despite_compaction(lambda: read_batches(root, at_least))
        return cls(root, batches[-1].last if batches else 0, batches)

    def arrow(self, table: Table) -> pa.Table:
        """Returns all rows of `table`, in the order in which they were committed."""
        try:
            return _rows_in(self.batches, table)
        except VanishedError:
            # Compaction keeps the order, so this snapshot's rows are the first of today's.
            today = _despite_compaction(lambda: _rows_in(read_batches(self.root), table))
            return today.slice(0, self.count(table))

    def count(self, table: Table) -> int:
        return sum(b.parts[table.name].rows for b in self.batches if table.name in b.parts)

    def rows(self, table: Table, **equal: object) -> list[Row]:
        """Returns the rows whose columns have the given values."""
        rows = self.arrow(table)
        if equal and rows.num_rows:
            import pyarrow.compute as pc  # slow to import, rarely needed

            for column, value in equal.items():
                if isinstance(value, str):  # `equal` would import pandas, to convert it
                    same = pc.match_like(rows[column], re.sub(r"[\\%_]", r"\\\g<0>", value))
                else:
                    same = pc.equal(rows[column], value)
                rows = rows.filter(same)
        return rows_of(rows)

    def lineage(self, table: str) -> str:
        return next((b.parts[table].lineage for b in self.batches[::-1] if table in b.parts), "")


def _rows_in(batches: tuple[Batch, ...], table: Table) -> pa.Table:
    parts = [
        table.conformed(batch.read(table.name, table.schema.names))
        for batch in batches
        if table.name in batch.parts
    ]
    return pa.concat_tables(parts) if parts else pa.Table.from_batches([], table.schema)


def rows_of(table: pa.Table) -> list[Row]:
    """Returns rows as `to_pylist` does, which is slow for times and imports pandas for them."""
    names, columns = table.column_names, map(_values, table.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def time_counts(times: pa.ChunkedArray) -> list[int]:
    """Returns times as days or microseconds since 1970."""
    whole = pa.int32() if times.type == pa.date32() else pa.int64()
    return [each for chunk in times.chunks for each in chunk.view(whole).to_pylist()]


def _values(column: pa.ChunkedArray) -> list[Any]:
    if not pa.types.is_temporal(column.type):
        return list(column.to_pylist())
    counts = time_counts(column)
    start, unit = (EPOCH.date(), "days") if column.type == pa.date32() else (EPOCH, "microseconds")
    times = {each: start + timedelta(**{unit: each}) for each in set(counts) - {None}}
    return list(map(times.get, counts))
