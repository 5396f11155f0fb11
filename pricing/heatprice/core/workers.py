"""Spreads a job's work on many tariffs over the machine's cores.

The processes are loky's: those of `multiprocessing` would import the user's script again, or
inherit locks and Arrow's threads from a fork.
"""

import atexit
import gc
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from indexfeed.core.errors import PipelineError

if TYPE_CHECKING:
    from loky import ProcessPoolExecutor

T = TypeVar("T")
_Work = Callable[[Sequence[str]], T]

LEAST_SHARE = 120
"""Fewer tariffs than this are not worth starting a process."""
_MOST_PROCESSES = 4
_IDLE_SECONDS = 30
_MANY_OBJECTS = 200_000


class Workers:
    """The other processes of one job, started when they are first needed.

    The same tariffs go to the same process each time, so it can keep what it knows of them.
    """

    def __init__(self) -> None:
        self._processes: list[ProcessPoolExecutor] = []

    def map(self, work: _Work[T], tariffs: Sequence[str], here: _Work[T] | None = None) -> list[T]:
        """Returns what `work` gives for each share of the tariffs, and raises what it raises.

        This process takes the first share, with `here` in the place of `work` if that is given.
        """
        first, *others = shares_of(tariffs)
        self._processes += [_start_process() for _ in others[len(self._processes) :]]
        try:
            futures = [self._processes[n].submit(work, share) for n, share in enumerate(others)]
            return [(here or work)(first), *(future.result() for future in futures)]
        except BaseException as error:
            while self._processes:
                self._processes.pop().shutdown(kill_workers=True)
            if isinstance(error, BrokenExecutor):
                raise PipelineError(
                    "A process that shared the work has ended, perhaps for lack of memory."
                    " Run the command again."
                ) from error
            raise


def shares_of(tariffs: Sequence[str]) -> list[Sequence[str]]:
    """Returns the tariffs in one share for each process that is worth starting."""
    count = min(len(tariffs) // LEAST_SHARE, _MOST_PROCESSES)
    count = min(count, _usable_cores()) if count > 1 else 1
    return [
        tariffs[len(tariffs) * n // count : len(tariffs) * (n + 1) // count] for n in range(count)
    ]


def _usable_cores() -> int:
    """Returns the number of cores; 1 in a daemon such as Celery's, which may have no children."""
    from multiprocessing import current_process

    from loky import cpu_count

    return 1 if current_process().daemon else int(cpu_count())


def _start_process() -> "ProcessPoolExecutor":
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=_prepare_process)


def _prepare_process() -> None:
    """Stops the garbage collector for good: even its last scan would keep the job waiting."""
    gc.disable()
    atexit.register(gc.freeze)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Holds the garbage collector back: scanning runs' many small objects can double the time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and 20 * _MANY_OBJECTS)
    try:
        yield
    finally:
        if gc.get_count()[0] > _MANY_OBJECTS:  # this makes them old without a scan
            gc.freeze()
            gc.unfreeze()
        gc.set_threshold(*usual)
