"""Spreads long work over the machine's cores.

`multiprocessing` would import the user's script again in each worker, and a fork would inherit
locks and Arrow's threads. So each worker is a plain process that answers one pickled call.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_PROCESSES = 4
_MANY_OBJECTS = 200_000


def split(count: int, least: int) -> list[slice]:
    """One share for each process. Fewer than `least` items are not worth starting one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processes = max(1, min(cores or 1, _MOST_PROCESSES, count // least))
    return [slice(count * n // processes, count * (n + 1) // processes) for n in range(processes)]


def in_parallel(here: Callable[[], T], elsewhere: Sequence[Callable[[], T]]) -> list[T]:
    """A call whose worker fails is made here, so its error is raised as usual."""
    if not elsewhere:
        return [here()]
    with ThreadPoolExecutor(len(elsewhere) or 1) as pool, ExitStack() as stack:
        waiting = []
        for call in elsewhere:
            command = [sys.executable, "-P", "-m", __name__]
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere)  # noqa: S603
            stack.callback(worker.kill)
            waiting.append((call, pool.submit(_ask, worker, pickle.dumps(call))))
        own = here()
        return [own, *((answer.result() or [call()])[0] for call, answer in waiting)]


def _ask(worker: "subprocess.Popen[bytes]", call: bytes) -> list[Any]:
    """Its one answer; none if it has failed."""
    with worker, suppress(OSError, EOFError, pickle.UnpicklingError):
        if worker.stdin and worker.stdout:
            worker.stdin.write(call)
            worker.stdin.close()
            return [pickle.load(worker.stdout)]  # noqa: S301
    return []


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Runs are many small objects without cycles, and scanning them can double the time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and 20 * _MANY_OBJECTS)
    try:
        yield
    finally:
        if gc.get_count()[0] > _MANY_OBJECTS:  # this makes them old without a scan
            gc.freeze()
            gc.unfreeze()
        gc.set_threshold(*usual)


class _NoPandas:
    """Arrow imports pandas where it can, which would double a worker's start."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


if __name__ == "__main__":
    gc.disable()
    sys.meta_path.insert(0, _NoPandas())
    pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer, protocol=5)  # noqa: S301
    sys.stdout.flush()
    os._exit(0)  # without freeing each object
