"""The names of options in messages, as the command line or Python writes them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_PYTHON = ContextVar("in_python", default=False)


@contextmanager
def from_python() -> Iterator[None]:
    """Spells options as Python does, within a block or a decorated function."""
    token = _IN_PYTHON.set(True)
    try:
        yield
    finally:
        _IN_PYTHON.reset(token)


def spelled(command_line: str, python: str) -> str:
    return python if _IN_PYTHON.get() else command_line


def option(name: str, value: str = "") -> str:
    """Returns an option as the caller writes it: `--prices newest`, or `prices="newest"`."""
    return spelled(f"--{name} {value}".rstrip(), f'{name}="{value}"' if value else f"{name}=")
