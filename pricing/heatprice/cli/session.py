"""What every command shares: the workspace, the clock, the two streams and the exit status."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from indexfeed.errors import InputError

if TYPE_CHECKING:
    pass

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    UNUSABLE = 2
    LACKS_VALUES = 3


def harmless(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(" ", text)


def say(text: str = "") -> None:
    print(harmless(text), flush=True)


def complain(text: str) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


class Session:
    def __init__(self, context: typer.Context, home: Path | None) -> None:
        from heatprice.workspace.folder import WorkspaceFolder

        named = home or context.obj or os.environ.get("HEATPRICE_HOME") or "data"
        self.workspace: WorkspaceFolder = WorkspaceFolder.open(Path(named).expanduser())
        self.now = datetime.now(UTC)
        self._statuses: set[Exit] = set()
        if self.workspace.made_up:
            complain("note: this workspace's index values are made up, and so are its prices.")

    def fail(self, status: Exit, message: object = None) -> None:
        """Notes a failure and goes on."""
        self._statuses.add(status)
        if message is not None:
            complain(f"error: {message}")

    def finish(self) -> None:
        for status in (Exit.UNUSABLE, Exit.FAILED, Exit.LACKS_VALUES):
            if status in self._statuses:
                raise typer.Exit(status)

    def write_reports(self, tariffs: Sequence[str] = ()) -> None:
        from heatprice.pipeline.reports import write_reports

        try:
            with progress() as doing:
                written = write_reports(self.workspace, self.now, doing, tariffs)
        except InputError as error:
            self.fail(Exit.UNUSABLE, error)
            return
        if written:
            say(f"Wrote {len(written):,} files to {self.workspace.home / 'reports'}.")

    def refresh_database(self) -> None:
        from heatprice.pipeline.database import refresh_database

        with progress() as doing:
            doing(f"Checking {self.workspace.database}")
            refresh_database(self.workspace, self.now)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. In a log, a line for each file or request, since those take time."""
    if not sys.stderr.isatty():
        yield (
            lambda text: (
                complain(f"{text} ...") if text.startswith(("Reading", "Fetching")) else None
            )
        )
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Working") as status:
        yield lambda text: status.update(Text(harmless(text)))
