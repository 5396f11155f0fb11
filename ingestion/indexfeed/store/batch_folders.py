"""The store's files.

    format.json                         the format version
    head.json                           the last batch's number, so that its loss is noticed
    batches/00000007/manifest.json      the commit time; each file's hash and row count
    batches/00000007/TABLE.parquet
    batches/00000001-00000006/          batches 1 to 6, compacted

A batch appears whole, by one rename, and never changes.
"""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from indexfeed.core.errors import MENDING, StoreError
from indexfeed.core.files import replace_file, sync_to_disk, write_synced
from indexfeed.core.hashing import sha256_of

FORMAT_VERSION = 2

_NAME = re.compile(r"([0-9]{8})(?:-([0-9]{8}))?")
_TABLE = re.compile(r"[a-z_]+")
_OWN = ("batches", "format.json", "head.json")
_LIKE_OWN = re.compile("batches|format|head")
_LITTER = re.compile(r"(?i)\..*|desktop\.ini|thumbs\.db|icon\r|@eadir")
"""What file managers leave in any folder."""
COPY = "is no part of the store. It may be a sync tool's conflict copy, with records of its own"


class VanishedError(StoreError):
    """A file is gone. A compaction may have replaced it a moment ago."""


class NewerFormatError(StoreError):
    """A later release wrote the store. Nothing is damaged."""


class TableFileEntry(NamedTuple):
    """One table's file in a batch."""

    sha256: str
    rows: int
    lineage: str
    """A hash over this and all earlier commits to the table. Compaction keeps it."""


@dataclass(frozen=True)
class Batch:
    folder: Path
    first: int
    last: int
    committed_at: datetime
    parts: Mapping[str, TableFileEntry]
    replaces: Sequence[str] | None = None
    """The hashes of the manifests that it stands for. Earlier releases did not record them."""

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts.values())

    def read(self, table: str, columns: list[str] | None = None) -> pa.Table:
        """Returns a table's rows. Raises StoreError unless the file is as it was committed."""
        content = self._content(table)
        return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)

    def files(self) -> Iterator[tuple[Path, bytes]]:
        yield self.folder / "manifest.json", _read(self.folder / "manifest.json")
        for table in self.parts:
            yield self.folder / f"{table}.parquet", self._content(table)

    def _content(self, table: str) -> bytes:
        path = self.folder / f"{table}.parquet"
        content = _read(path)
        if sha256_of(content) != self.parts[table].sha256:
            raise damaged(path, "has changed since it was committed")
        return content


def damaged(path: Path, cause: str, kind: type[StoreError] = StoreError) -> StoreError:
    return kind(f"{path}: {cause}. The store is damaged. {MENDING}")


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise damaged(path, "is missing", VanishedError) from None
    except OSError as error:
        raise StoreError(f"{path}: cannot be read ({error.strerror}).") from None


def folder_name(first: int, last: int) -> str:
    return f"{first:08}" if first == last else f"{first:08}-{last:08}"


def listed(root: Path) -> list[tuple[int, int, Path]]:
    """Returns every batch folder. A compacted one comes before those that it replaces."""
    folders = []
    for path in (root / "batches").glob("*"):
        if name := _NAME.fullmatch(path.name):
            folders.append((int(name[1]), int(name[2] or name[1]), path))
    return sorted(folders, key=lambda each: (each[0], -each[1]))


def manifests_in(folder: Path) -> dict[str, Path]:
    """Returns a folder's manifest and any copies of it, by their hashes."""
    return {sha256_of(_read(path)): path for path in folder.glob("[!.]*.json")}


def copies_in(root: Path, batches: Sequence[Batch]) -> list[Path]:
    """Returns the files and folders that `batches` do not account for. They hide records.

    A sync tool leaves them where two machines have each committed a batch of the same number.
    """
    folders = listed(root)
    found = [path for path in _others(root, _OWN) if _LIKE_OWN.search(path.name)]
    found += [path for path in _others(root / "batches", ()) if not _NAME.fullmatch(path.name)]
    for batch in batches:
        own = ["manifest.json", *(f"{table}.parquet" for table in batch.parts)]
        found += _others(batch.folder, own)
        for first, last, folder in folders if batch.replaces is not None else ():
            is_covered = batch.first <= first <= last <= batch.last and folder != batch.folder
            if is_covered and manifests_in(folder).keys() - set(batch.replaces or ()):
                found.append(folder)
    return found


def _others(folder: Path, own: Sequence[str]) -> list[Path]:
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208
    except OSError:
        return []
    return [folder / name for name in names if name not in own and not _LITTER.fullmatch(name)]


def refuse_copies(root: Path, batches: Sequence[Batch]) -> None:
    if copies := copies_in(root, batches):
        raise StoreError(f"{copies[0]}: {COPY}. Run `heatprice repair`, which takes them in.")


def head_content(last: int) -> bytes:
    return json.dumps({"last": last}).encode()


def read_head(path: Path) -> int:
    return _number_in(path, "last") if path.exists() else 0


def read_batches(root: Path, at_least: int = 0) -> tuple[Batch, ...]:
    """Returns the batches that hold the store's rows once each, in order. Raises StoreError."""
    head = max(at_least, read_head(root / "head.json"))
    folders = listed(root)
    if folders or (root / "format.json").exists():
        check_format(root / "format.json")
    batches: list[Batch] = []
    reached = 0
    for first, last, folder in folders:
        if first == reached + 1:
            batches.append(open_batch(folder, first, last))
            reached = last
    if reached < max([head, *(last for _, last, _ in folders)]):
        missing = root / "batches" / folder_name(reached + 1, reached + 1)
        raise damaged(missing if root.exists() else root, "is missing", VanishedError)
    return tuple(batches)


def _number_in(path: Path, key: str) -> int:
    try:
        return int(json.loads(_read(path))[key])
    except (ValueError, KeyError, TypeError):
        raise damaged(path, "is unreadable") from None


def check_format(path: Path) -> None:
    version = _number_in(path, "version")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path}: the store has format version {version}, and this heatprice reads"
            f" up to {FORMAT_VERSION}. Upgrade heatprice."
        )


def mark_format(root: Path, *, anew: bool = False) -> None:
    """Writes the format version, so that an older release refuses rows that it would misread."""
    path = root / "format.json"
    if anew or not path.exists() or _number_in(path, "version") < FORMAT_VERSION:
        replace_file(path, json.dumps({"version": FORMAT_VERSION}).encode())


def _checksum(manifest: Mapping[str, object]) -> str:
    return sha256_of(json.dumps(manifest, sort_keys=True).encode())


def open_batch(folder: Path, first: int, last: int) -> Batch:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(_read(path))
        if manifest.pop("sha256") != _checksum(manifest) or manifest["batches"] != [first, last]:
            raise damaged(path, "has changed since it was committed")
        parts = {name: TableFileEntry(**part) for name, part in manifest["tables"].items()}
        if not all(map(_TABLE.fullmatch, parts)):
            raise damaged(path, "names a file outside its batch")
        at = datetime.fromisoformat(manifest["committed_at"])
        return Batch(folder, first, last, at, parts, manifest.get("replaces"))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged(path, "is unreadable") from None


def write_part(folder: Path, table: str, rows: pa.Table) -> str:
    """Returns the file's hash."""
    sink = pa.BufferOutputStream()
    pq.write_table(rows, sink, compression="zstd")
    content = sink.getvalue().to_pybytes()
    write_synced(folder / f"{table}.parquet", content)
    return sha256_of(content)


def publish(batch: Batch, root: Path, after: int) -> None:
    """Seals the batch that was staged in its `folder`, and renames it into place.

    Raises StoreError unless the store still ends with the batch `after`: a lock can fail.
    """
    covered = (folder for first, _, folder in listed(root) if batch.first <= first <= batch.last)
    manifest: dict[str, object] = {
        "batches": [batch.first, batch.last],
        "committed_at": batch.committed_at.isoformat(),
        "tables": {name: part._asdict() for name, part in batch.parts.items()},
        "replaces": [sha256 for folder in covered for sha256 in manifests_in(folder)],
    }
    manifest["sha256"] = _checksum(manifest)
    write_synced(batch.folder / "manifest.json", json.dumps(manifest, indent=2).encode())
    sync_to_disk(batch.folder)
    (root / "batches").mkdir(exist_ok=True)
    sync_to_disk(root)
    _refuse_later_than(after, root)
    try:
        batch.folder.rename(root / "batches" / folder_name(batch.first, batch.last))
    except OSError:
        _refuse_later_than(after, root)
        raise
    sync_to_disk(root / "batches")


def _refuse_later_than(after: int, root: Path) -> None:
    if any(last > after for _, last, _ in listed(root)):
        raise StoreError(
            f"{root}: another writer has committed meanwhile, so this one has stored nothing."
            " Repeat the command. This file system's locks do not keep writers apart."
        )
