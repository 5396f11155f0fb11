"""Remembers in `.cache/` the key that a job has last finished with, for each tariff or task."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from indexfeed.core.errors import StoreError
from indexfeed.core.files import replace_file


class DoneList:
    """One job's keys, by name. Where one is lost, the job runs again and stores nothing twice.

    Each key is a file of its own, since many of Airflow's tasks write at once.
    """

    def __init__(self, cache: Path, job: str) -> None:
        self._folder = cache / job

    @property
    def names(self) -> list[str]:
        return sorted(path.name for path in self._folder.glob("[!.]*"))

    def get(self, name: str) -> str | None:
        with suppress(OSError, UnicodeError):
            return (self._folder / name).read_bytes().decode()
        return None

    def holds(self, name: str, key: str) -> bool:
        return self.get(name) == key

    def add(self, keys: Mapping[str, str]) -> None:
        with suppress(StoreError):
            for name, key in keys.items():
                replace_file(self._folder / name, key.encode(), durable=False)

    def remove(self, name: str) -> None:
        (self._folder / name).unlink(missing_ok=True)
