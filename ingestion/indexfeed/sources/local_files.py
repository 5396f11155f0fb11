"""Reads the files that a user names, and joins those that only make sense together."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from indexfeed.core.errors import InputError
from indexfeed.core.files import read_bytes
from indexfeed.sources.bundles import BundledFile, Bundler
from indexfeed.sources.registry import SOURCES

_NOT_DATA = ("thumbs.db", "desktop.ini", ".tmp", ".part", ".crdownload", "~")


def files_in(folder: Path) -> list[Path]:
    """Oldest first, without lock files and unfinished downloads."""
    found = {}
    for path in folder.rglob("*"):
        hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        with suppress(FileNotFoundError):  # moved away just now
            if path.is_file() and not hidden and not path.name.lower().endswith(_NOT_DATA):
                found[path] = path.stat().st_mtime_ns
    return sorted(found, key=lambda path: (found[path], path))


def read_files(
    paths: Sequence[Path], inside: Path | None = None
) -> Iterator[BundledFile | InputError]:
    """Each file, or why it cannot be read. Names are given relative to `inside`.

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
            parts = [_part(each, inside) for each in group]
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
    found = ((group, each) for each in bundlers if (group := each.group_of(path)))
    return next(found, ((path,), None))


def _part(path: Path, inside: Path | None) -> BundledFile:
    return BundledFile(_shown(path, inside), read_bytes(path, _shown(path, inside)))


def _shown(path: Path, inside: Path | None) -> str:
    shown = path.relative_to(inside) if inside else path
    return shown.as_posix().encode(errors="replace").decode()
