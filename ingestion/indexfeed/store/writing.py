"""Appending to the store. Writers take turns under a lock."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import pyarrow as pa

from indexfeed.core.errors import StoreError, not_utf8
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import TICK
from indexfeed.store import batch_folders
from indexfeed.store.batch_folders import Batch, TableFileEntry, mark_format, publish, write_part
from indexfeed.store.clock import check_clock
from indexfeed.store.locking import locked
from indexfeed.store.snapshot import Row, Snapshot, Table

MOST_BATCHES = 24
_MUCH_LARGER = 4
_ABANDONED_SECONDS = 3600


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
            self.compact(_due(Snapshot.take(self.root).batches))

    def replace_all(self, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        """Commits, for a repair, one batch that stands for all earlier ones."""
        mark_format(self.root, anew=True)
        self._publish(1, tables)
        self._write_heads(self.snapshot.last + 1)
        self._sweep()

    def _publish(self, first: int, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        with self._staging() as staging:
            parts = {
                t.name: self._part(staging, t, rows) for t, rows in tables.items() if len(rows)
            }
            last = self.snapshot.last
            publish(Batch(staging, first, last + 1, self.now, parts), self.root, last)

    def _write_heads(self, last: int) -> None:
        for head in self.heads:
            if head.parent.exists():
                replace_file(head, batch_folders.head_content(last))

    def compact(self, batches: Sequence[Batch]) -> None:
        """Merges batches into one, keeping every row and its order."""
        if len(batches) > 1:
            with self._staging() as staging:
                tables = sorted({name for batch in batches for name in batch.parts})
                parts = {table: _merged_part(staging, table, batches) for table in tables}
                first, last = batches[0], batches[-1]
                merged = Batch(staging, first.first, last.last, last.committed_at, parts)
                publish(merged, self.root, last.last)
        self._sweep()

    def _sweep(self) -> None:
        """Deletes the batches that a compacted one has replaced, once that reads back whole."""
        current, folders = batch_folders.read_batches(self.root), batch_folders.listed(self.root)
        for batch in current:
            within = {folder for first, _, folder in folders if batch.first <= first <= batch.last}
            if replaced := within - {batch.folder}:
                for table in batch.parts:
                    batch.read(table)
                for folder in sorted(replaced - {*batch_folders.copies_in(self.root, [batch])}):
                    shutil.rmtree(folder, ignore_errors=True)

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
        """Yields a folder of this writer's own, since a lock can fail to exclude."""
        staging = self.root / f".staging-{uuid4().hex}"
        with writing_to(self.root):
            try:
                staging.mkdir()
                for other in self.root.glob("*staging*"):
                    with suppress(OSError):  # its writer has just finished
                        if staging.stat().st_mtime - other.stat().st_mtime > _ABANDONED_SECONDS:
                            shutil.rmtree(other)
                yield staging
            finally:
                shutil.rmtree(staging, ignore_errors=True)


def _due(batches: Sequence[Batch]) -> Sequence[Batch]:
    """Returns the batches to merge, once there are many. A large old one stays as it is."""
    if len(batches) <= MOST_BATCHES:
        return ()
    for start in range(MOST_BATCHES // 2):
        if batches[start].rows <= _MUCH_LARGER * sum(later.rows for later in batches[start + 1 :]):
            return batches[start:]
    return batches[MOST_BATCHES // 2 :]


def _merged_part(staging: Path, table: str, batches: Sequence[Batch]) -> TableFileEntry:
    holding = [batch for batch in batches if table in batch.parts]
    rows = pa.concat_tables([batch.read(table) for batch in holding], promote_options="default")
    sha256 = write_part(staging, table, rows.combine_chunks())
    return TableFileEntry(sha256, len(rows), holding[-1].parts[table].lineage)


@dataclass(frozen=True)
class Store:
    root: Path
    witness: Path | None = None
    """A second `head.json`, in the folder of what the batches cite. It outlives the store."""
    shown: Path | None = None
    """A `head.json` among derived files, with the last batch that they show. It may be damaged."""

    @property
    def last_shown(self) -> int:
        with suppress(StoreError):
            return batch_folders.read_head(self.shown) if self.shown else 0
        return 0

    @property
    def heads(self) -> list[Path]:
        return [self.root / "head.json", *filter(None, [self.witness])]

    def snapshot(self) -> Snapshot:
        """Returns the store as it is. Raises StoreError if any batch is lost, or all are."""
        if self.witness is None:
            return Snapshot.take(self.root)
        shown = self.last_shown
        snapshot = Snapshot.take(self.root, batch_folders.read_head(self.witness))
        # Earlier releases wrote no witness. Look for it last: a writer may be starting now.
        in_use = snapshot.batches or any(self.witness.parent.glob("??/*"))
        if in_use and not any(head.exists() for head in self.heads):
            lost = self.heads[0] if self.root.exists() else self.root
            raise batch_folders.damaged(lost, "is missing")
        if self.shown and shown > snapshot.last:
            raise StoreError(
                f"{self.root}: is older than {self.shown.parent}, and may lack approvals whose"
                " documents were sent. Put the newer store back, or run `heatprice repair`."
            )
        return snapshot

    @contextmanager
    def writer(self, now: datetime) -> Iterator[Writer]:
        """Waits for the other writers. Decide what to write from the writer's own snapshot."""
        with self.locked():
            snapshot = self.snapshot()
            batch_folders.refuse_copies(self.root, snapshot.batches)
            check_clock(snapshot, now)
            if snapshot.batches:
                now = max(now, snapshot.batches[-1].committed_at + TICK)
            yield Writer(self.root, snapshot, now.astimezone(UTC), self.heads)

    def locked(self) -> AbstractContextManager[None]:
        return locked(self.root / "lock")
