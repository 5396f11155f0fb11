"""Reads the files that a user names, and joins those that only make sense together."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from indexfeed.errors import InputError
from indexfeed.files import read_bytes
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.smard import files as smard_files
from indexfeed.sources.tvv import files as tvv_files
from indexfeed.tabular.sheets import read_sheets

_NOT_DATA = ("thumbs.db", "desktop.ini", ".tmp", ".part", ".crdownload", "~")
_PAY_TABLE_FILE = re.compile(r"(.*)(table|meta)([^/]*\.csv)", re.IGNORECASE)
_SMALL = 2**16


def files_in(folder: Path) -> list[Path]:
    """Oldest first, without lock files and unfinished downloads."""
    found = {}
    for path in folder.rglob("*"):
        hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        with suppress(FileNotFoundError):  # moved away just now
            if path.is_file() and not hidden and not path.name.lower().endswith(_NOT_DATA):
                found[path] = path.stat().st_mtime_ns
    return sorted(found, key=lambda path: (found[path], path))


def gather(paths: Sequence[Path], inside: Path | None = None) -> Iterator[BundledFile | InputError]:
    """Each file, or why it cannot be read. Names are given relative to `inside`.

    A folder stands for its files. A pay table comes as one bundle with its Meta.csv, and so do
    all of SMARD's weekly chunks.
    """
    files: list[Path] = []
    for path in paths:
        # Unlike Path.is_dir, this raises nothing; reading the path will name the cause.
        inner = files_in(path) if os.path.isdir(path) else [path]  # noqa: PTH112
        files += inner
        if not inner:
            yield InputError(f"{_shown(path, inside)}: is a folder without files.")
    chunks: list[BundledFile] = []
    indexes: list[BundledFile] = []
    for group in dict.fromkeys(_pay_table_pair(path) or (path,) for path in files):
        try:
            parts = [_part(each, inside) for each in group]
        except InputError as error:
            yield error
            continue
        if len(parts) > 1:
            yield BundledFile(parts[0].origin, pay_table_bundle(parts[0].content, parts[1].content))
        elif smard_files.is_chunk(parts[0].content):
            chunks += parts
        elif smard_files.is_index(parts[0].content):
            indexes += parts
        else:
            yield parts[0]
    yield from [_chunk_bundle(chunks)] if chunks else indexes


def pay_table_bundle(table: bytes, meta: bytes) -> bytes:
    return Bundle(
        tvv_files.BUNDLE, [BundledFile("Table.csv", table), BundledFile("Meta.csv", meta)]
    ).pack()


def _chunk_bundle(chunks: Sequence[BundledFile]) -> BundledFile:
    parts = sorted(BundledFile(chunk.name, chunk.content) for chunk in chunks)
    more = f" and {len(chunks) - 1} more" if len(chunks) > 1 else ""
    return BundledFile(min(chunks).origin + more, Bundle(smard_files.BUNDLE, parts).pack())


def _pay_table_pair(path: Path) -> tuple[Path, Path] | None:
    """The table and the Meta.csv that `path` is one of: its namesake, named by the user or not."""
    found = _PAY_TABLE_FILE.fullmatch(path.name)
    if not found:
        return None
    table, meta = (_beside(path, f"{found[1]}{word}{found[3]}") for word in ("table", "meta"))
    return (table, meta) if table and meta and _is_meta(meta) else None


def _beside(path: Path, name: str) -> Path | None:
    with suppress(OSError):
        return next((p for p in path.parent.iterdir() if p.name.lower() == name.lower()), None)
    return None


def _is_meta(path: Path) -> bool:
    try:
        return bool(tvv_files.facts_in(read_sheets(read_bytes(path, "", _SMALL), "")[0]))
    except InputError:
        return False


def _part(path: Path, inside: Path | None) -> BundledFile:
    return BundledFile(_shown(path, inside), read_bytes(path, _shown(path, inside)))


def _shown(path: Path, inside: Path | None) -> str:
    shown = path.relative_to(inside) if inside else path
    return shown.as_posix().encode(errors="replace").decode()
