"""Spreads work over threads. NumPy and Arrow release the interpreter's lock as they compute."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

_AHEAD = 2

T = TypeVar("T")
R = TypeVar("R")


def in_threads(function: Callable[[T], R], items: Iterable[T], threads: int = 2) -> Generator[R]:
    """Yields each item's result in order. Unlike `Executor.map`, it reads only a little ahead."""
    pending: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            # The context tells a message whether to name an option or a Python argument.
            pending.append(pool.submit(copy_context().run, function, item))
            if len(pending) > _AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
