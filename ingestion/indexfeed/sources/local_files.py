"""Reads the files that a user names, and joins those that only make sense together."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from indexfeed.core.errors import InputError
from indexfeed.core.files import read_bytes
from indexfeed.sources.bundles import BundledFile, Bundler
from indexfeed.sources.registry import SOURCES

QUIET_SECONDS = 1.0
"""How long a file must have been left alone before it is read."""
_LOOKS = 3
_NOT_DATA = ("thumbs.db", "desktop.ini", ".tmp", ".part", ".crdownload", "~")


def files_in(folder: Path) -> list[Path]:
    """Returns a folder's files, oldest first, without lock files and unfinished downloads."""
    times = {}
    for path in folder.rglob("*"):
        hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        with suppress(FileNotFoundError):  # moved away just now
            if path.is_file() and not hidden and not path.name.lower().endswith(_NOT_DATA):
                times[path] = path.stat().st_mtime_ns
    return sorted(times, key=lambda path: (times[path], path))


def still_growing(paths: Sequence[Path]) -> list[Path]:
    """Waits a moment for files that were written just now. Returns those that keep changing."""
    seen, growing = _sizes_and_times(paths), list[Path]()
    for _ in range(_LOOKS):
        ages = [abs(time.time() - written) for _, written in seen.values()]
        wait = QUIET_SECONDS if growing else QUIET_SECONDS - min(ages, default=QUIET_SECONDS)
        if wait <= 0:
            break
        time.sleep(wait)
        before, seen = seen, _sizes_and_times(paths)
        if not (growing := [path for path in seen if seen[path] != before.get(path)]):
            break
    return growing


def _sizes_and_times(paths: Sequence[Path]) -> dict[Path, tuple[int, float]]:
    seen = {}
    for path in paths:
        with suppress(OSError):  # reading it will name the cause
            status = path.stat()
            seen[path] = status.st_size, status.st_mtime
    return seen


def read_files(
    paths: Sequence[Path], inside: Path | None = None
) -> Iterator[BundledFile | InputError]:
    """Yields each file, or why it cannot be read. Names are given relative to `inside`.

    A folder stands for its files. Files that a source's bundler joins come as one.
    """
    files: list[Path] = []
    for path in paths:
        # Unlike Path.is_dir, this raises nothing; reading the path will name the cause.
        inner = files_in(path) if os.path.isdir(path) else [path]  # noqa: PTH112
        files += inner
        if not inner:
            yield InputError(f"{_shown(path, inside)}: is a folder without files.")
    bundlers = [source.bundler for source in SOURCES.values() if source.bundler]
    loose: dict[Bundler, list[BundledFile]] = {}
    for group, bundler in dict(_group_of(path, bundlers) for path in files).items():
        try:
            named = ((_shown(path, inside), path) for path in group)
            parts = [BundledFile(name, read_bytes(path, name)) for name, path in named]
        except InputError as error:
            yield error
            continue
        if bundler:
            yield from bundler.join(parts)
        elif owner := next((each for each in bundlers if each.is_part(parts[0].content)), None):
            loose.setdefault(owner, []).extend(parts)
        else:
            yield from parts
    for owner, parts in loose.items():
        yield from owner.join(parts)


def _group_of(path: Path, bundlers: Sequence[Bundler]) -> tuple[tuple[Path, ...], Bundler | None]:
    groups = ((group, bundler) for bundler in bundlers if (group := bundler.group_of(path)))
    return next(groups, ((path,), None))


def _shown(path: Path, inside: Path | None) -> str:
    shown = path.relative_to(inside) if inside else path
    return shown.as_posix().encode(errors="replace").decode()
