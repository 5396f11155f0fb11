"""Reads what is left of a damaged store into memory, and says what is not."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from indexfeed.core.errors import StoreError
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import EPOCH
from indexfeed.store.batch_folders import (
    COPY,
    Batch,
    NewerFormatError,
    check_format,
    copies_in,
    folder_name,
    listed,
    open_batch,
    read_head,
)
from indexfeed.store.snapshot import Row, Snapshot, Table, time_counts
from indexfeed.store.writing import Store

EARLIEST, LATEST = EPOCH, datetime.max.replace(tzinfo=UTC)


class Loss(NamedTuple):
    """Rows that were committed after `after`, and no later than `until`."""

    path: Path
    cause: str
    table: str | None = None
    """None where any table may have lost rows."""
    after: datetime = EARLIEST
    until: datetime = LATEST

    def hits(self, table: Table) -> bool:
        return self.table in (None, table.name)


@dataclass(frozen=True, eq=False)
class Salvage(Snapshot):
    """A snapshot in memory. `last` is the highest number that any batch is known to have had."""

    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    losses: tuple[Loss, ...] = ()
    copies: tuple[Path, ...] = ()
    """The files and folders that no manifest accounts for. Each is a loss too."""

    def arrow(self, table: Table) -> pa.Table:
        rows = self.tables.get(table.name)
        return table.schema.empty_table() if rows is None else table.conformed(rows)

    def count(self, table: Table) -> int:
        return len(self.tables.get(table.name, ()))

    def with_rows(
        self, table: Table, rows: pa.Table | list[Row], time: str | None = None
    ) -> "Salvage":
        """Returns a copy with further rows, each where its `time` puts it."""
        new = pa.Table.from_pylist(rows, table.schema) if isinstance(rows, list) else rows
        both = _joined([self.tables.get(table.name, new[:0]), new])
        tables = {**self.tables, table.name: both.sort_by(time) if time else both}
        return replace(self, tables=tables)

    def changed(self, change: Callable[[str, pa.Table], pa.Table]) -> "Salvage":
        return replace(self, tables={name: change(name, e) for name, e in self.tables.items()})

    def moments(self) -> set[int]:
        """Returns every time in any table, in microseconds since 1970."""
        columns = (column for rows in self.tables.values() for column in rows.columns)
        times = (each for each in columns if pa.types.is_timestamp(each.type))
        return {count for each in times for count in time_counts(each.drop_null())}


def salvage(store: Store) -> Salvage:
    """Reads all that is left, under the writers' lock. Raises StoreError if that is not allowed."""
    _check_may_read(store)
    batches, losses, reached = list[Batch](), list[Loss](), 0
    parts: dict[str, list[pa.Table]] = {}
    for first, last, folder in listed(store.root):
        if first <= reached:
            continue
        after = batches[-1].committed_at if batches else EARLIEST
        if first > reached + 1:
            losses.append(_missing(store, reached + 1, first - 1, after))
        reached = last
        try:
            batches.append(batch := open_batch(folder, first, last))
        except StoreError:
            readable = dict(_unchecked(folder))
            cause = f"is damaged. The {len(readable)} readable files beside it are taken unchecked"
            losses.append(Loss(folder / "manifest.json", cause, None, after))
        else:
            readable = {}
            for name, part in batch.parts.items():
                try:
                    readable[name] = batch.read(name)
                except StoreError:
                    cause = f"is damaged or missing, with {part.rows:,} rows"
                    losses.append(Loss(folder / f"{name}.parquet", cause, name, after))
            losses = [each._replace(until=min(each.until, batch.committed_at)) for each in losses]
        for name, rows in readable.items():
            parts.setdefault(name, []).append(rows)
    after, heads = batches[-1].committed_at if batches else EARLIEST, list(_heads(store))
    if (known := max(reached, store.last_shown, *heads)) > reached:
        losses.append(_missing(store, reached + 1, known, after))
    elif not heads and (reached or (store.witness and store.witness.parent.exists())):
        cause = "is lost, so newer batches may be too"
        losses.append(Loss(store.heads[0], cause, None, after))
    tables = {name: _joined(of_table) for name, of_table in parts.items()}
    copies = tuple(copies_in(store.root, batches))
    losses += [Loss(path, COPY) for path in copies]
    return Salvage(store.root, known, tuple(batches), tables, tuple(losses), copies)


def rows_in_copies(copies: Iterable[Path]) -> Iterator[tuple[Path, str, pa.Table]]:
    """Yields each Parquet file among them whose hash a manifest beside it holds, with its table."""
    files = (file for path in copies for file in (path, *path.rglob("*")))
    for path in (file for file in files if file.suffix == ".parquet" and file.is_file()):
        sha256 = sha256_of(path.read_bytes())
        for manifest in path.parent.glob("*.json"):
            with suppress(ValueError, LookupError, TypeError, AttributeError):
                for name, part in json.loads(manifest.read_bytes())["tables"].items():
                    if part["sha256"] == sha256:
                        yield path, name, pq.ParquetFile(path).read(use_threads=False)


def _check_may_read(store: Store) -> None:
    for path in (store.root, *store.root.rglob("*")):
        if path.exists() and not os.access(path, os.R_OK):
            raise StoreError(f"{path}: may not be read by this user. Mend its permissions.")
    try:
        check_format(store.root / "format.json")
    except NewerFormatError:
        raise
    except StoreError:
        pass  # it is written anew


def _missing(store: Store, first: int, last: int, after: datetime) -> Loss:
    return Loss(store.root / "batches" / folder_name(first, last), "is missing", None, after)


def _heads(store: Store) -> Iterator[int]:
    for path in filter(Path.exists, store.heads):
        with suppress(StoreError):
            yield read_head(path)


def _unchecked(folder: Path) -> Iterator[tuple[str, pa.Table]]:
    for path in sorted(folder.glob("*.parquet")):
        with suppress(OSError, pa.ArrowException):
            if path.stem.replace("_", "").isalpha():  # a copy's name is no table's
                yield path.stem, pq.ParquetFile(path).read(use_threads=False)


def _joined(parts: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(parts, promote_options="default").combine_chunks()
