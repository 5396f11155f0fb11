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
from contextlib import ExitStack, contextmanager
from typing import TypeVar

T = TypeVar("T")

_MOST_PROCESSES = 4


def split(count: int, head_start: int) -> list[slice]:
    """One share for each process. This one does `head_start` items while the others start."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processes = max(1, min(cores or 1, _MOST_PROCESSES, count // (2 * head_start)))
    size = (count - head_start) // processes
    starts = [0, *(count - size * left for left in range(processes - 1, 0, -1))]
    return [slice(*each) for each in zip(starts, [*starts[1:], count], strict=True)]


def in_parallel(here: Callable[[], T], elsewhere: Sequence[Callable[[], T]]) -> list[T]:
    """A call whose worker fails is made here, so its error is raised as usual."""
    with _no_collecting(), ThreadPoolExecutor(len(elsewhere) or 1) as pool, ExitStack() as stack:
        waiting = []
        for call in elsewhere:
            command = [sys.executable, "-P", "-m", __name__]
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere)  # noqa: S603
            stack.callback(worker.kill)
            waiting.append((call, worker, pool.submit(worker.communicate, pickle.dumps(call))))
        results = [here()]
        for call, worker, answer in waiting:
            output, _ = answer.result()
            results.append(call() if worker.returncode else pickle.loads(output))  # noqa: S301
        return results


@contextmanager
def _no_collecting() -> Iterator[None]:
    """Runs are many small objects without cycles; scanning them doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


if __name__ == "__main__":
    gc.disable()
    sys.modules["pandas"] = None  # type: ignore[assignment]  # Arrow would import it for nothing
    pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer, protocol=5)  # noqa: S301
    sys.stdout.flush()
    os._exit(0)  # without freeing each object
