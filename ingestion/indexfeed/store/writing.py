"""Appending to the store. Writers take turns under a lock."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa

from indexfeed.core.errors import StoreError, not_utf8
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import TICK
from indexfeed.store import compaction
from indexfeed.store.batch_folders import (
    Batch,
    TableFileEntry,
    damaged,
    head_content,
    mark_format,
    publish,
    read_head,
    write_part,
)
from indexfeed.store.clock import check_clock
from indexfeed.store.locking import locked
from indexfeed.store.snapshot import Row, Snapshot, Table


@dataclass(frozen=True)
class Writer:
    """The right to commit one batch on top of `snapshot`."""

    root: Path
    snapshot: Snapshot
    now: datetime
    """Later than every earlier commit, even where clocks disagree, so time orders the rows."""
    heads: Sequence[Path]

    def commit(self, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        """Appends all rows or none. Without any row, nothing is written."""
        if not any(map(len, tables.values())):
            return
        number = self.snapshot.last + 1
        mark_format(self.root)
        if number == 1:
            self._write_heads(0)
        self._publish(number, tables)
        # The batch is committed. What follows may fail, and the next writer makes up for it.
        with suppress(StoreError):
            self._write_heads(number)
            self.compact(compaction.due(Snapshot.take(self.root).batches))

    def replace_all(self, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        """For a repair: one batch that stands for all earlier ones, as after a compaction."""
        mark_format(self.root, anew=True)
        self._publish(1, tables)
        self._write_heads(self.snapshot.last + 1)
        compaction.sweep(self.root)

    def mend_marks(self) -> None:
        """Writes the files beside the batches anew."""
        mark_format(self.root, anew=True)
        self._write_heads(self.snapshot.last)

    def _publish(self, first: int, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        with self._staging() as staging:
            parts = {
                t.name: self._part(staging, t, rows) for t, rows in tables.items() if len(rows)
            }
            publish(Batch(staging, first, self.snapshot.last + 1, self.now, parts), self.root)

    def _write_heads(self, last: int) -> None:
        for head in self.heads:
            if head.parent.exists():
                replace_file(head, head_content(last))

    def compact(self, batches: Sequence[Batch]) -> None:
        if len(batches) > 1:
            with self._staging() as staging:
                compaction.merge(batches, staging, self.root)
        compaction.sweep(self.root)

    def _part(self, staging: Path, table: Table, rows: Sequence[Row] | pa.Table) -> TableFileEntry:
        try:
            arrow = rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows, table.schema)
        except UnicodeEncodeError as error:
            raise not_utf8(error, table.name) from None
        sha256 = write_part(staging, table.name, arrow)
        lineage = sha256_of(f"{self.snapshot.lineage(table.name)}{sha256}".encode())
        return TableFileEntry(sha256, len(arrow), lineage)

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
    witness: Path | None = None
    """A second `head.json`, in the folder of what the batches cite. It outlives the store."""

    @property
    def heads(self) -> list[Path]:
        return [self.root / "head.json", *filter(None, [self.witness])]

    def snapshot(self) -> Snapshot:
        """Raises StoreError if a batch is lost, even the newest, or all of them."""
        if self.witness is None:
            return Snapshot.take(self.root)
        snapshot = Snapshot.take(self.root, read_head(self.witness))
        # Earlier releases wrote no witness. Look for it last: a writer may be starting now.
        in_use = snapshot.batches or any(self.witness.parent.glob("??/*"))
        if in_use and not any(head.exists() for head in self.heads):
            raise damaged(self.heads[0] if self.root.exists() else self.root, "is missing")
        return snapshot

    @contextmanager
    def writer(self, now: datetime) -> Iterator[Writer]:
        """Waits for the other writers. Decide what to write from the writer's own snapshot."""
        with self.locked():
            snapshot = self.snapshot()
            check_clock(snapshot, now)
            if snapshot.batches:
                now = max(now, snapshot.batches[-1].committed_at + TICK)
            yield Writer(self.root, snapshot, now.astimezone(UTC), self.heads)

    def locked(self) -> AbstractContextManager[None]:
        return locked(self.root / "lock")
