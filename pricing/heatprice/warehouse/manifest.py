"""The record of what `heatprice.duckdb` holds, which is read without any slow import.

It lies beside the file, not in it: an analyst's open connection can lock even readers out.
"""

import json
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from heatprice.ledger.contents import CACHE, DATABASE, signature


class DatabaseKeys(NamedTuple):
    """The hashes of all that a database is built from. Rows are replaced where one differs."""

    program: str
    tariffs: Mapping[str, str]
    series: str
    """The key of the tables that belong to no tariff."""
    own_views: str
    """The key of the analysts' own views; empty if there are none."""


class OwnViews(NamedTuple):
    """The verdict on the files in a workspace's `views/`."""

    order: Sequence[int] = ()
    """The positions of the definitions that work, each after those that it needs."""
    problems: Sequence[str] = ()


class Proof(NamedTuple):
    """The files and days for which a database is current."""

    signature: str
    first_day: str
    end: str
    """The day from which a further run is due."""
    made_up: bool

    def holds(self, home: Path, today: date) -> bool:
        with suppress(OSError):
            return self.first_day <= str(today) < self.end and self.signature == signature(home)
        return False


class Manifest(NamedTuple):
    """What publishing has written."""

    identity: str
    """The file's size and times. While they stay, it need not be read for its checksum."""
    checksum: int
    keys: DatabaseKeys
    own_views: OwnViews
    proof: Proof | None
    """None if the workspace changed while it was being published."""
    last_batch: int = 0
    """The last of the store's batches that it shows."""

    def describes(self, database: Path) -> bool:
        """Returns whether the file is still the one that was written."""
        with suppress(OSError):
            if self.identity == identity_of(database) or self.checksum == checksum_of(database):
                return not log_of(database).exists()
        return False


def manifest_path(home: Path) -> Path:
    return home / CACHE / "database.json"


def read_manifest(home: Path) -> Manifest | None:
    """Returns a workspace's manifest, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, TypeError):
        identity, checksum, keys, views, proof, *last = json.loads(manifest_path(home).read_bytes())
        parts = DatabaseKeys(*keys), OwnViews(*views), proof and Proof(*proof)
        return Manifest(identity, checksum, *parts, *last)
    return None


def current_manifest(home: Path, today: date) -> Manifest | None:
    """Returns a workspace's manifest if that proves the database to be current."""
    manifest = read_manifest(home)
    is_proven = manifest and manifest.proof and manifest.proof.holds(home, today)
    return manifest if manifest and is_proven and manifest.describes(home / DATABASE) else None


def log_of(database: Path) -> Path:
    """Returns the path of the write-ahead log, which every client replays into what it reads."""
    return database.with_name(f"{database.name}.wal")


def identity_of(database: Path) -> str:
    """Returns a file's size and times. No program can set its `ctime` back."""
    status = database.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def checksum_of(database: Path) -> int:
    checksum = 0
    with database.open("rb") as file:
        while block := file.read(2**20):
            checksum = zlib.crc32(block, checksum)
    return checksum
