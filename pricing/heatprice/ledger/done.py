"""Remembers for which key a job has last brought each tariff up to date."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from indexfeed.core.errors import StoreError
from indexfeed.core.files import replace_file


class DoneList:
    """One job's keys by tariff, in `.cache/`. Where they are lost, the job only runs again."""

    def __init__(self, cache: Path, job: str) -> None:
        self._path = cache / "done" / f"{job}.json"

    def pending(self, keys: Mapping[str, str]) -> list[str]:
        """Returns the tariffs that the job has not finished under these keys."""
        done = self._read()
        return [tariff for tariff, key in keys.items() if done.get(tariff) != key]

    def add(self, keys: Mapping[str, str]) -> None:
        if keys:
            with suppress(StoreError):
                replace_file(self._path, json.dumps({**self._read(), **keys}).encode())

    def _read(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}
