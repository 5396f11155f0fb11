"""A folder of derived files, such as `reports/`, in which only what has changed is touched.

Its index has a key for each tariff, and a key and the files' stamps for each of its subfolders.
While a tariff's key holds, no schedule is made for it; while a subfolder's does, nothing is
rendered. Losing the index only costs making the files again.
"""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import digest_of, sha256_of


class Subfolder(NamedTuple):
    """What a subfolder should hold."""

    key: str
    """A hash of all that its files are made from."""
    make: Callable[[], Mapping[str, bytes]]
    """Returns the files, by name."""


_EMPTY = Subfolder("empty", dict)


class Written(NamedTuple):
    key: str = ""
    stamps: Mapping[str, str] = {}
    """Each file's size, time and hash, by its path below the root."""


class KeptFolder:
    def __init__(self, root: Path, index: Path) -> None:
        self.root, self._index = root, index
        self.written: list[Path] = []
        self.removed: list[Path] = []
        self.failures: list[PipelineError] = []
        self.tariffs: dict[str, dict[str, Written]] = {}
        """Each tariff's subfolders by their paths, and its own key under `TARIFF/*`."""
        with suppress(OSError, ValueError, TypeError, AttributeError):
            for name, (key, stamps, *_) in json.loads(index.read_bytes()).items():
                own = self.tariffs.setdefault(name.partition("/")[0], {})
                own[name] = Written(key, dict(stamps))
        self._saved = self._entries()

    def save(self) -> None:
        if (entries := self._entries()) != self._saved:
            replace_file(self._index, json.dumps(entries).encode(), durable=False)

    @property
    def fingerprint(self) -> str:
        """A hash of the content of all files that were written."""
        stamps = (each for entry in self._entries().values() for each in entry.stamps.items())
        return digest_of(sorted((path, hash_in(stamp)) for path, stamp in stamps))

    def is_current(self, tariff: str, key: str) -> bool:
        """Tells whether a tariff's files were written for this key, and are as they were."""
        own = self.tariffs.get(tariff, {})
        return own.get(f"{tariff}/*", Written()).key == key and all(map(self._holds, own.values()))

    def update(self, tariff: str, key: str, wanted: Mapping[str, Subfolder]) -> None:
        """Gives a tariff these subfolders, in this order, and empties its others.

        A file that fails is noted in `failures`, stops no other, and is tried again next time.
        """
        own, found = self.tariffs.setdefault(tariff, {}), list(self._found(tariff))
        own.pop(f"{tariff}/*", None)
        for name, path in found:
            own[name] = Written("", {**own.get(name, Written()).stamps, path: ""})
        unwanted = dict.fromkeys(own.keys() - wanted.keys(), _EMPTY)
        for name, subfolder in (unwanted | dict(wanted)).items():
            old = own.get(name, Written())
            if old.key != subfolder.key or not self._holds(old):
                own[name] = old._replace(key="")
                try:
                    if self._may_change(tariff, name, old):
                        own[name] = self._replace(name, subfolder, old)
                except StoreError as error:
                    self.failures.append(error)
            if own[name] == Written(_EMPTY.key):
                del own[name]
        if key and all(entry.key for entry in own.values()):
            own[f"{tariff}/*"] = Written(key)

    def _found(self, tariff: str) -> Iterable[tuple[str, str]]:
        """Returns the subfolder and path of each file that is ours, but has no stamp."""
        return ()

    def _may_change(self, tariff: str, name: str, old: Written) -> bool:
        """Tells whether a subfolder may be touched now."""
        return True

    def _make_way(self, path: str, stamp: str | None) -> None:
        """Prepares for an existing file to be replaced or removed. Raises StoreError to keep it."""

    def _replace(self, name: str, subfolder: Subfolder, old: Written) -> Written:
        failures = len(self.failures)
        contents = {Path(name, file).as_posix(): made for file, made in subfolder.make().items()}
        stamps = dict(old.stamps)
        for path in sorted({*contents, *stamps}):
            try:
                with writing_to(self.root / path):
                    self._put(path, contents.get(path), stamps)
            except StoreError as error:
                self.failures.append(error)
        return Written(subfolder.key if len(self.failures) == failures else "", stamps)

    def _put(self, path: str, content: bytes | None, stamps: dict[str, str]) -> None:
        """Writes a file unless it has that content, or for None removes it, and notes its stamp."""
        file = self.root / path
        if (found := file.read_bytes() if file.is_file() else None) not in (None, content):
            self._make_way(path, stamps.get(path))
        if content is not None:
            if found != content:
                replace_file(file, content)
                self.written.append(file)
            stamps[path] = self._size_and_time(path) + sha256_of(content)
            return
        if found is not None and file.resolve().is_relative_to(self.root.resolve()):
            file.unlink()
            self.removed.append(file)
            with suppress(OSError):  # it still holds other files
                for parent in takewhile(self.root.__ne__, file.parents):
                    parent.rmdir()
        del stamps[path]

    def _entries(self) -> dict[str, Written]:
        return {name: entry for own in self.tariffs.values() for name, entry in own.items()}

    def _holds(self, entry: Written) -> bool:
        with suppress(OSError):
            return all(s.startswith(self._size_and_time(p)) for p, s in entry.stamps.items())
        return False

    def _size_and_time(self, path: str) -> str:
        status = os.stat(f"{self.root}/{path}")  # noqa: PTH116 - a Path costs more than the call
        return f"{status.st_size} {status.st_mtime_ns} "


def hash_in(stamp: str) -> str:
    return stamp.rpartition(" ")[2]
