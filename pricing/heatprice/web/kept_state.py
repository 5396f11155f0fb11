"""Keeps a State from one request to the next, for as long as nothing that it reads has changed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder

_LONGEST = timedelta(minutes=30)
"""A State is dropped after this time, so that the runs which it has loaded do not pile up."""
_SETTLED_NS = 2 * 10**9
"""Some file systems would give a second edit within this time the same stamp."""

_kept: dict[str, tuple[object, State]] = {}


@contextmanager
def borrowed_state(workspace: WorkspaceFolder, now: datetime) -> Iterator[State]:
    """Lends a State for reading. No two threads get the same, and one that fails is dropped."""
    stamps, state = _stamps(workspace), State(workspace, now)
    key = workspace.home, state.today, state.snapshot.batches, stamps
    old_key, old = _kept.pop("state", (None, state))
    if old_key == key and timedelta(0) <= now - old.now < _LONGEST:
        state = old
    yield state
    if max((changed for *_, changed in stamps), default=0) < now.timestamp() * 1e9 - _SETTLED_NS:
        _kept["state"] = key, state


def _stamps(workspace: WorkspaceFolder) -> list[tuple[str, int, int]]:
    """Returns the name, size and time of each file that people edit, and of the cache's folder."""
    home = workspace.home
    paths: list[Path | os.DirEntry[str]] = [home / "heatprice.toml", home / "series.toml"]
    paths += [*_files(home / "tariffs", depth=1), *_files(home / "contracts")]
    stamps = []
    for path in (*paths, workspace.cache / "tariffs"):
        with suppress(OSError):
            status = path.stat()
            stamps.append((os.fspath(path), status.st_size, status.st_ctime_ns))
    return stamps


def _files(folder: os.PathLike[str], depth: int = 0) -> Iterator[os.DirEntry[str]]:
    """Yields a folder's entries, faster than `glob` does."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if depth and entry.is_dir():
                yield from _files(entry, depth - 1)
            else:
                yield entry
