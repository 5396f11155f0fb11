"""A new folder that only its owner can open, and that appears whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock

from indexfeed.core.files import writing_to

_UNFINISHED = "heatprice-unfinished-"
"""Not hidden, so that what a killed process leaves is seen."""


@contextmanager
def private_folder(path: Path) -> Iterator[Path]:
    """Yields a folder to fill, and moves it to `path` if the block ends well. Raises StoreError.

    It first deletes what killed processes have left beside `path`.
    """
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        for lock in path.parent.glob(f"{_UNFINISHED}*/.lock"):
            with suppress(OSError), FileLock(lock, timeout=0):  # a living process holds its lock
                shutil.rmtree(lock.parent)
        with (
            TemporaryDirectory(prefix=_UNFINISHED, dir=path.parent) as unfinished,
            FileLock(Path(unfinished, ".lock")),
        ):
            folder = Path(unfinished, "unfinished")
            folder.mkdir(0o700)
            yield folder
            with suppress(OSError):  # a file system without modes
                for entry in folder.rglob("*"):
                    entry.chmod(0o700 if entry.is_dir() else 0o600)
            if path.exists():
                path.rmdir()
            folder.rename(path)
