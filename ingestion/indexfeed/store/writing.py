"""Appending to the store. Writers take turns under a lock."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pyarrow as pa

from indexfeed.errors import StoreError
from indexfeed.files import replace_file, writing_to
from indexfeed.store import compaction
from indexfeed.store.layout import (
    Batch,
    TableFileEntry,
    mark_format,
    publish,
    write_part,
)
from indexfeed.store.locking import locked
from indexfeed.store.snapshot import Row, Snapshot, Table


@dataclass(frozen=True)
class Writer:
    """The right to commit one batch on top of `snapshot`."""

    root: Path
    snapshot: Snapshot
    now: datetime
    """Later than every earlier commit, even where clocks disagree, so time orders the rows."""

    def commit(self, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        """Appends all rows or none. Without any row, nothing is written."""
        if not any(map(len, tables.values())):
            return
        number = self.snapshot.last + 1
        mark_format(self.root)
        with self._staging() as staging:
            parts = {
                t.name: self._part(staging, t, rows) for t, rows in tables.items() if len(rows)
            }
            publish(Batch(staging, number, number, self.now, parts), self.root)
        # The batch is committed. What follows may fail, and the next writer makes up for it.
        with suppress(StoreError):
            replace_file(self.root / "head.json", json.dumps({"last": number}).encode())
            self.compact(compaction.due(Snapshot.take(self.root).batches))

    def compact(self, batches: Sequence[Batch]) -> None:
        if len(batches) > 1:
            with self._staging() as staging:
                compaction.merge(batches, staging, self.root)
        compaction.sweep(self.root)

    def _part(self, staging: Path, table: Table, rows: Sequence[Row] | pa.Table) -> TableFileEntry:
        arrow = rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows, table.schema)
        sha256 = write_part(staging, table.name, arrow)
        lineage = hashlib.sha256(f"{self.snapshot.lineage(table.name)}{sha256}".encode())
        return TableFileEntry(sha256, len(arrow), lineage.hexdigest())

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        staging = self.root / "staging"
        with writing_to(self.root):
            shutil.rmtree(staging, ignore_errors=True)  # left by a writer that was killed
            try:
                staging.mkdir()
                yield staging
            finally:
                shutil.rmtree(staging, ignore_errors=True)


@dataclass(frozen=True)
class Store:
    root: Path

    def snapshot(self) -> Snapshot:
        return Snapshot.take(self.root)

    @contextmanager
    def writer(self, now: datetime) -> Iterator[Writer]:
        """Waits for the other writers. Decide what to write from the writer's own snapshot."""
        with locked(self.root / "lock"):
            snapshot = self.snapshot()
            if snapshot.batches:
                now = max(now, snapshot.batches[-1].committed_at + timedelta(microseconds=1))
            yield Writer(self.root, snapshot, now.astimezone(UTC))
