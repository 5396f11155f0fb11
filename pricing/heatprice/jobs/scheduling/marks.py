"""What the tasks have last worked on, and which failures were told, in `.cache/scheduling/`.

Each mark is a file of its own, since many tasks write at once. Without its mark, a task runs once
more and stores nothing twice.
"""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import digest


@dataclass(frozen=True)
class Mark:
    """The key of the inputs that a task has last finished with."""

    path: Path

    def holds(self, key: str) -> bool:
        with suppress(OSError):
            return self.path.read_bytes() == key.encode()
        return False

    def set(self, key: str) -> None:
        replace_file(self.path, key.encode())

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


class Marks:
    def __init__(self, workspace: WorkspaceFolder) -> None:
        self._folder = workspace.cache / "scheduling"

    def of_tariff(self, tariff: str) -> Mark:
        return Mark(self._folder / "priced" / tariff)

    def of_task(self, task: str) -> Mark:
        return Mark(self._folder / "published" / task)

    @property
    def tariffs(self) -> list[str]:
        """The tariffs whose DAG has run, whether their files still exist or not."""
        return sorted(path.name for path in self._folder.glob("priced/[!.]*"))

    def once_a_day(self, today: date, text: str, tell: Callable[[], bool]) -> bool:
        """Calls `tell` unless `text` has reached somebody today, and returns whether it did so."""
        mark = self._folder / "told" / str(today) / digest(text)
        for day in self._folder.glob("told/*"):
            if day.name < str(today):
                shutil.rmtree(day, ignore_errors=True)
        try:
            mark.mkdir(parents=True)  # of several tasks at once, one succeeds
        except FileExistsError:
            return False
        except OSError:  # a full disk must still be told
            pass
        if not tell():
            shutil.rmtree(mark, ignore_errors=True)
        return True
