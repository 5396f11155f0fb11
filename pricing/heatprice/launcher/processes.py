"""Child processes that end together, with everything that they started."""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

import psutil

from indexfeed.core.errors import PipelineError

_GRACE_SECONDS = 15
_WATCH_SECONDS = 1
_LOG_BYTES = 20 * 2**20
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class LaunchError(PipelineError):
    """A part did not start, or ended by itself."""


class Processes:
    """Named child processes. Each logs to NAME.log, and runs out of reach of the terminal."""

    def __init__(self, logs: Path, environment: Mapping[str, str]) -> None:
        self.logs = logs
        self.environment = environment
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._family: dict[str, set[psutil.Process]] = {}

    def start(self, name: str, command: Sequence[str | Path], user: str | None = None) -> None:
        self.logs.mkdir(parents=True, exist_ok=True)
        self._rotate(name, above=0)
        with self.log_of(name).open("ab") as log:
            self.running[name] = subprocess.Popen(  # noqa: S603 (our own commands)
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env=self.environment,
                cwd="/" if user else None,
                user=user,
                start_new_session=True,
            )

    def run(self, name: str, command: Sequence[str | Path], user: str | None = None) -> None:
        """Runs a command to its end. Raises LaunchError if it fails."""
        self.start(name, command, user)
        if self.running[name].wait():
            self._fail(name)
        del self.running[name]

    def log_of(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def wait_until(self, name: str, is_ready: Callable[[], bool], seconds: float = 600) -> None:
        deadline = time.monotonic() + seconds
        while not is_ready():
            if ended := self.ended():
                self._fail(ended[0])
            if time.monotonic() > deadline:
                raise LaunchError(
                    f"{name} is not ready after {seconds} s. See {self.log_of(name)}."
                )
            time.sleep(0.3)

    def watch(self, may_end: Callable[[str], bool] = lambda _: False) -> NoReturn:
        """Watches the processes and their logs, and raises LaunchError if one ends that may not."""
        while True:
            for name in self.ended():
                if not may_end(name):
                    self._fail(name)
                self.stop(name)
            for name in self.running:
                self._rotate(name, above=_LOG_BYTES)
            time.sleep(_WATCH_SECONDS)

    def ended(self) -> list[str]:
        for name in self.running:
            self._note_family(name)
        return [name for name, process in self.running.items() if process.poll() is not None]

    def stop(self, *names: str) -> None:
        """Asks processes to end, then kills them and their tasks, which are found by descent."""
        for name in names:
            self._note_family(name)
        leaders = [self.running.pop(name) for name in names]
        for leader in leaders:
            leader.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for leader in leaders:
            with suppress(subprocess.TimeoutExpired):
                leader.wait(max(0, deadline - time.monotonic()))
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(leader.pid, signal.SIGKILL)
            leader.wait()
        for name in names:
            for process in self._family.pop(name, ()):
                with suppress(psutil.Error):
                    process.kill()

    def _rotate(self, name: str, above: int) -> None:
        """Keeps one older log. The process holds the file open, so it is emptied in place."""
        log = self.log_of(name)
        with suppress(OSError):
            if log.stat().st_size > above:
                shutil.copyfile(log, log.with_suffix(".log.1"))
                os.truncate(log, 0)

    def _note_family(self, name: str) -> None:
        family = {process for process in self._family.get(name, ()) if process.is_running()}
        if self.running[name].poll() is None:
            with suppress(psutil.Error):
                family.update(psutil.Process(self.running[name].pid).children(recursive=True))
        self._family[name] = family

    def _fail(self, name: str) -> NoReturn:
        last = self.log_of(name).read_text(errors="replace").strip().rpartition("\n")[2]
        status = self.running[name].returncode
        raise LaunchError(f"{name} ended with status {status}: {last} See {self.log_of(name)}.")


@contextmanager
def supervised(
    logs: Path, environment: Mapping[str, str], stop_last: Sequence[Sequence[str]] = ()
) -> Iterator[Processes]:
    """Yields processes that end with the block, which Ctrl-C, SIGTERM and SIGHUP leave quietly.

    The groups of `stop_last` go after the others, in their order, since those report to them.
    """
    before = {number: signal.signal(number, signal.default_int_handler) for number in _STOP_SIGNALS}
    processes = Processes(logs, environment)
    try:
        with suppress(KeyboardInterrupt):
            yield processes
    finally:
        for number in _STOP_SIGNALS:  # an impatient second Ctrl-C would leave some behind
            signal.signal(number, signal.SIG_IGN)
        late = {name for group in stop_last for name in group}
        for group in ([name for name in processes.running if name not in late], *stop_last):
            processes.stop(*(name for name in group if name in processes.running))
        for number, handler in before.items():
            signal.signal(number, handler)
