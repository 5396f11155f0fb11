"""What every command shares: the workspace, the clock, the two streams and the exit status."""

import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from enum import IntEnum
from functools import cached_property, wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from heatprice.cli.options import Home
from heatprice.core.blocks import Block
from heatprice.core.errors import RunWaitsError
from heatprice.core.progress import Slow
from heatprice.present.streams import harmless
from heatprice.present.terminal import print_blocks
from indexfeed.core.errors import InputError, PipelineError, check_text

if TYPE_CHECKING:
    from heatprice.api.workspace import Workspace
    from heatprice.jobs.intake.messages import Result
    from heatprice.jobs.update import Outcome
    from heatprice.ledger.state import State

MADE_UP = "this workspace's index values are made up, and so are its prices."
_PATHS = ("FILE", "DIR")
_RESULTS = ("--out", "--lines", "--totals", "--rejects", "--form")


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    UNUSABLE = 2
    LACKS_VALUES = 3

    @classmethod
    def of(cls, error: PipelineError) -> "Exit":
        if isinstance(error, RunWaitsError):
            return cls.LACKS_VALUES
        return cls.UNUSABLE if isinstance(error, InputError) else cls.FAILED


def say(text: str = "") -> None:
    print(harmless(text), flush=True)


def complain(text: str) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


def named_home(context: typer.Context, home: Path | None) -> Path:
    """Returns the workspace's folder. Raises InputError if a result would overwrite its files."""
    from heatprice.ledger.contents import check_result_file, default_home

    named = home or context.obj or os.environ.get("HEATPRICE_HOME")
    folder = Path(named or default_home()).expanduser()
    for option in context.command.params:
        if option.opts[0] in _RESULTS and (path := context.params.get(option.name or "")):
            check_result_file(folder, Path(path))
    return folder


class Session:
    """One command's workspace and time, and the failures that decide its exit status."""

    def __init__(self, context: typer.Context, home: Path | None) -> None:
        from heatprice.ledger.workspace import WorkspaceFolder

        for option in context.command.params:
            if option.metavar not in _PATHS:  # a file may have any name
                check_text(context.params.get(option.name or ""), option.opts[0])
        self.workspace: WorkspaceFolder = WorkspaceFolder.open(named_home(context, home))
        self.now = datetime.now(UTC)
        self._statuses: set[Exit] = set()
        if self.workspace.made_up:
            complain(f"note: {MADE_UP}")

    @cached_property
    def state(self) -> "State":
        from heatprice.ledger.state import State

        return State(self.workspace, self.now)

    @contextmanager
    def working(self) -> Iterator["Workspace"]:
        """Yields the Python interface, with its progress shown."""
        from heatprice.api.workspace import Workspace

        with progress() as doing:
            yield Workspace(self.workspace.home, doing)

    def fail(self, status: Exit, message: object = None) -> None:
        """Notes a failure and goes on."""
        self._statuses.add(status)
        if message is not None:
            complain(f"error: {message}")

    def finish(self) -> None:
        for status in (Exit.UNUSABLE, Exit.FAILED, Exit.LACKS_VALUES):
            if status in self._statuses:
                raise typer.Exit(status)

    def publish(self, documents_of: Sequence[str] | None = None) -> None:
        from heatprice.jobs.update import Outcome, publish

        with progress() as doing:
            outcome = publish(self.state, Outcome(), doing, documents_of=documents_of)
        self.conclude(outcome)

    def show_files(
        self, results: Iterable["Result"], *, briefly: bool = False, each_value: bool = False
    ) -> None:
        """Says what became of each file, and notes the failures. `briefly` gives no tables."""
        from heatprice.jobs.intake.messages import Level, messages, summary
        from heatprice.present.intake import outcome_blocks
        from indexfeed.intake.arrivals import FileOutcome

        failures = {Level.FAILED: Exit.FAILED, Level.UNUSABLE: Exit.UNUSABLE}
        for result in results:
            used = None
            if isinstance(result, FileOutcome):
                say(summary(result))
                print_blocks(() if briefly else outcome_blocks(result, each_value=each_value))
                used = self.workspace.named_series if result.stored else None
            for level, text in messages(result, used):
                if level in failures:
                    self.fail(failures[level], text)
                else:
                    complain(f"{level.name.lower()}: {text}")

    def conclude_files(self, results: Sequence["Result"], *, each_value: bool = False) -> None:
        """Says what became of each file, publishes the new values, and finishes."""
        from heatprice.jobs.update import publish_values

        self.show_files(results, each_value=each_value)
        with progress() as doing:
            outcome = publish_values(self.state, results, doing)
        self.conclude(outcome)

    def conclude(self, outcome: "Outcome", answer: Iterable[Block] = ()) -> None:
        """Shows an answer, what was published, and the warnings and errors but those of files."""
        from heatprice.ledger.readiness import RunState

        print_blocks(answer)
        if written := outcome.documents:
            files = "1 file" if len(written) == 1 else f"{len(written):,} files"
            root = self.workspace.reports
            dates = [root.joinpath(*path.parent.relative_to(root).parts[:2]) for path in written]
            say(f"Wrote {files} to {os.path.commonpath(dates)}.")
        for export in outcome.exports:
            if export.written:
                say(f"Wrote {export.written}.")
        if outcome.website and outcome.website.changed:
            say(f"Updated the website in {self.workspace.public}.")
        rest = replace(outcome, files=())
        for warning in rest.warnings:
            complain(f"warning: {warning}")
        for error in rest.errors:
            self.fail(Exit.of(error), error)
        if (pricing := outcome.pricing) and not pricing.tariffs:
            folder = self.workspace.tariffs.path
            complain(f"No tariffs yet. Put a file into {folder}, or try `heatprice new NAME`.")
        if pricing and pricing.scope.on and pricing.count(RunState.WAITING):
            self.fail(Exit.LACKS_VALUES)
        self.finish()


def with_session(work: Callable[..., None]) -> Callable[..., None]:
    """Returns a command that takes `--home` where `work` takes a Session as first argument."""

    @wraps(work)
    def run(*, context: typer.Context, home: Home = None, **given: object) -> None:
        session = Session(context, home)
        work(session, **given)
        session.finish()

    _, *own = signature(work).parameters.values()
    context = Parameter("context", Parameter.POSITIONAL_OR_KEYWORD, annotation=typer.Context)
    home = Parameter("home", Parameter.KEYWORD_ONLY, default=None, annotation=Home)
    run.__signature__ = Signature([context, *own, home])  # type: ignore[attr-defined]
    return run


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Shows a spinner on a terminal, and in a log a line for each file or request."""
    if not sys.stderr.isatty():
        yield (lambda text: complain(f"{text} ...") if isinstance(text, Slow) else None)
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Working") as status:
        yield lambda text: status.update(Text(harmless(text)))


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Takes `kill` and a closed terminal as Ctrl+C, so that unfinished files are deleted."""
    stops = (stop for stop in signal.Signals if stop.name in ("SIGTERM", "SIGHUP"))
    fatal = [stop for stop in stops if signal.getsignal(stop) is signal.SIG_DFL]  # not under nohup
    for stop in fatal:
        signal.signal(stop, signal.default_int_handler)
    try:
        yield
    finally:
        for stop in fatal:
            signal.signal(stop, signal.SIG_DFL)
