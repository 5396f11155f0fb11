"""Batches of rows, each committed whole by one rename.

    store/format.json                      the format version
    store/batches/00000007/manifest.json   the commit time, and each file's hash and row count
    store/batches/00000007/TABLE.parquet

Writers take turns under a lock. Readers take none: a batch is there whole or not at all, and
never changes.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from indexfeed.errors import StoreError
from indexfeed.files import replace_file, sync_folder, write_synced, writing_to

FORMAT_VERSION = 1
LOCK_SECONDS = 600

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    schema: pa.Schema

    @classmethod
    def of(cls, name: str, /, **columns: pa.DataType) -> "Table":
        return cls(name, pa.schema(list(columns.items())))


@dataclass(frozen=True)
class Batch:
    folder: Path
    committed_at: datetime
    hashes: Mapping[str, str]

    def path(self, table: Table) -> Path:
        return self.folder / f"{table.name}.parquet"

    def checked_bytes(self, table: Table) -> bytes:
        try:
            content = self.path(table).read_bytes()
        except OSError as error:
            raise _damaged(self.path(table), f"cannot be read ({error.strerror})") from None
        if hashlib.sha256(content).hexdigest() != self.hashes[table.name]:
            raise _damaged(self.path(table), "has changed since it was committed")
        return content


@dataclass(frozen=True)
class Snapshot:
    """The store at one moment. A damaged file raises StoreError; it is never skipped."""

    batches: tuple[Batch, ...]

    def arrow(self, table: Table) -> pa.Table:
        """All rows of `table`, in the order in which they were committed."""
        parts = [
            pq.ParquetFile(pa.BufferReader(batch.checked_bytes(table))).read(use_threads=False)
            for batch in self._holding(table)
        ]
        return pa.concat_tables(parts) if parts else pa.Table.from_batches([], table.schema)

    def rows(self, table: Table, **equal: object) -> list[Row]:
        """The rows whose columns have the given values."""
        found = self.arrow(table)
        if equal and found.num_rows:
            import pyarrow.compute as pc  # slow to import, rarely needed

            for column, value in equal.items():
                found = found.filter(pc.equal(found[column], value))
        rows: list[Row] = found.to_pylist()
        return rows

    def fingerprint(self, *tables: Table) -> str:
        """Changes when, and only when, one of `tables` gains rows."""
        hashes = [batch.hashes[table.name] for table in tables for batch in self._holding(table)]
        return hashlib.sha256(" ".join(hashes).encode()).hexdigest()[:16]

    def _holding(self, table: Table) -> list[Batch]:
        return [batch for batch in self.batches if table.name in batch.hashes]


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
        staging = self.root / "staging"
        batches = self.root / "batches"
        with writing_to(self.root):
            shutil.rmtree(staging, ignore_errors=True)  # left by a writer that was killed
            try:
                staging.mkdir()
                self._stage(staging, tables)
                if not (self.root / "format.json").exists():
                    version = json.dumps({"version": FORMAT_VERSION})
                    replace_file(self.root / "format.json", version.encode())
                batches.mkdir(exist_ok=True)
                sync_folder(self.root)
                staging.rename(batches / f"{len(self.snapshot.batches) + 1:08}")
                sync_folder(batches)
            finally:
                shutil.rmtree(staging, ignore_errors=True)

    def _stage(self, folder: Path, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        listed = {}
        for table, rows in tables.items():
            if len(rows):
                arrow = (
                    rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows, table.schema)
                )
                sink = pa.BufferOutputStream()
                pq.write_table(arrow, sink, compression="zstd")
                content = sink.getvalue().to_pybytes()
                write_synced(folder / f"{table.name}.parquet", content)
                sha256 = hashlib.sha256(content).hexdigest()
                listed[table.name] = {"sha256": sha256, "rows": len(rows)}
        manifest = {"committed_at": self.now.isoformat(), "tables": listed}
        write_synced(folder / "manifest.json", json.dumps(manifest, indent=2).encode())
        sync_folder(folder)


@dataclass(frozen=True)
class Store:
    root: Path

    def snapshot(self) -> Snapshot:
        names = sorted(path.name for path in (self.root / "batches").glob("[0-9]" * 8))
        if names or (self.root / "format.json").exists():
            self._check_format()
        count = int(names[-1]) if names else 0
        folders = (self.root / "batches" / f"{number:08}" for number in range(1, count + 1))
        return Snapshot(tuple(_open_batch(folder) for folder in folders))

    @contextmanager
    def writer(self, now: datetime) -> Iterator[Writer]:
        """Waits for the other writers. Decide what to write from the writer's own snapshot."""
        lock = FileLock(self.root / "lock", timeout=LOCK_SECONDS)
        with writing_to(self.root):
            self.root.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise StoreError(
                    f"{self.root}: another writer has held the lock for {LOCK_SECONDS} seconds."
                    " Try again when it has finished."
                ) from None
        try:
            snapshot = self.snapshot()
            if snapshot.batches:
                now = max(now, snapshot.batches[-1].committed_at + timedelta(microseconds=1))
            yield Writer(self.root, snapshot, now.astimezone(UTC))
        finally:
            lock.release()

    def _check_format(self) -> None:
        path = self.root / "format.json"
        try:
            version = int(json.loads(path.read_bytes())["version"])
        except (OSError, ValueError, KeyError, TypeError):
            raise _damaged(path, "is missing or unreadable") from None
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{path}: the store has format version {version}, and this heatprice reads"
                f" up to {FORMAT_VERSION}. Upgrade heatprice."
            )


def _open_batch(folder: Path) -> Batch:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_bytes())
        hashes = {name: entry["sha256"] for name, entry in manifest["tables"].items()}
        return Batch(folder, datetime.fromisoformat(manifest["committed_at"]), hashes)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise _damaged(path, "is missing or unreadable") from None


def _damaged(path: Path, cause: str) -> StoreError:
    return StoreError(f"{path}: {cause}. The store is damaged; restore this file from a backup.")
