"""Reads the files that a user names, and joins those that only make sense together."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from indexfeed.errors import InputError
from indexfeed.files import read_bytes
from indexfeed.sources.bundles import Part

_NOT_DATA = ("thumbs.db", "desktop.ini", ".tmp", ".part", ".crdownload", "~")


def files_in(folder: Path) -> list[Path]:
    """Oldest first, without lock files and unfinished downloads."""
    found = [
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        and not path.name.lower().endswith(_NOT_DATA)
    ]
    return sorted(found, key=lambda path: (path.stat().st_mtime_ns, path))


def gather(paths: Sequence[Path], inside: Path | None = None) -> Iterator[Part | InputError]:
    for path in paths:
        try:
            yield Part(_shown(path, inside), read_bytes(path, _shown(path, inside)))
        except InputError as error:
            yield error


def _shown(path: Path, inside: Path | None) -> str:
    shown = path.relative_to(inside) if inside else path
    return shown.as_posix().encode(errors="replace").decode()
