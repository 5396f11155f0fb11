"""What the tasks have last worked on, and which failures were told, in `.cache/scheduling/`.

Derived: without a mark, a task runs once more and stores nothing twice.
"""

import shutil
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.files import replace_file
from indexfeed.hashing import digest


class Mark:
    """The version of its inputs that a task has last finished with."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def holds(self, version: str) -> bool:
        with suppress(OSError):
            return self.path.read_bytes() == version.encode()
        return False

    def set(self, version: str) -> None:
        if not self.holds(version):
            replace_file(self.path, version.encode())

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
        """Those whose DAG has run, whether their files still exist or not."""
        return sorted(path.name for path in self._folder.glob("priced/[!.]*"))

    def once_a_day(self, today: date, text: str, tell: Callable[[], bool]) -> bool:
        """Calls `tell` unless that has reached somebody with `text` today. Returns if it did."""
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
