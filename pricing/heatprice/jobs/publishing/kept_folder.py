"""A folder of derived files, such as `reports/`, in which only what has changed is touched."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of

Stamps = dict[str, str]
"""Each written file's size, time and hash, by its path below the folder."""


def written_hash(known: Stamps, name: str) -> str:
    """Returns the hash of what was written at a path; empty if nothing was."""
    return known.get(name, "").rpartition(" ")[2]


class KeptFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.written: list[Path] = []
        self.removed: list[Path] = []
        self.failures: list[PipelineError] = []

    def holds(self, files: Stamps) -> bool:
        """Tells whether these files are as they were written."""
        with suppress(OSError):
            return all(stamp.startswith(self._size_and_time(name)) for name, stamp in files.items())
        return False

    def replace(self, contents: Mapping[str, bytes], old: Iterable[str], known: Stamps) -> Stamps:
        """Writes these files in place of the `old` ones, and returns their stamps.

        A file that fails is noted in `failures`, and stops no other. Its stamp never `holds`.
        """
        files = {}
        # In this order, a tariff's page comes after all that it links to.
        for name in sorted({*contents, *old}):
            try:
                with writing_to(self.root / name):
                    if name in contents:
                        files[name] = self._write(name, contents[name], known)
                    elif self._gives_way(name, known):
                        self._remove(self.root / name)
            except StoreError as error:
                self.failures.append(error)
                files[name] = f"failed {written_hash(known, name)}"
        return files

    def _gives_way(self, name: str, known: Stamps) -> bool:
        """Tells whether what is at a path may be replaced or removed."""
        return True

    def _write(self, name: str, content: bytes, known: Stamps) -> str:
        path = self.root / name
        if not (path.is_file() and path.read_bytes() == content):
            if not self._gives_way(name, known):
                raise StoreError(
                    f"{path}: is in the way of a file of heatprice's. Move or delete it."
                )
            replace_file(path, content)
            self.written.append(path)
        return self._size_and_time(name) + sha256_of(content)

    def _remove(self, path: Path) -> None:
        if not path.resolve().is_relative_to(self.root.resolve()):
            return
        path.unlink(missing_ok=True)
        self.removed.append(path)
        with suppress(OSError):  # it still holds other files
            for parent in takewhile(self.root.__ne__, path.parents):
                parent.rmdir()

    def _size_and_time(self, name: str) -> str:
        status = os.stat(f"{self.root}/{name}")  # noqa: PTH116 - a Path costs more than the call
        return f"{status.st_size} {status.st_mtime_ns} "
