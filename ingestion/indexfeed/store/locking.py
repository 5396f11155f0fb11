"""The lock under which writers take turns."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from indexfeed.core.errors import StoreError
from indexfeed.core.files import writing_to

LOCK_SECONDS = 600


@contextmanager
def locked(path: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout  # slow to import, and readers need none

    lock = FileLock(path, timeout=LOCK_SECONDS)
    with writing_to(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise StoreError(
                f"{path.parent}: another writer has held the lock for {LOCK_SECONDS} seconds."
                " Try again when it has finished."
            ) from None
    try:
        yield
    finally:
        lock.release()
