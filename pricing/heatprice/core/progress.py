"""Progress messages of long work."""

from collections.abc import Callable

Progress = Callable[[str], None]
"""A function that is told what is about to be done."""


def silently(_: str) -> None:
    """Ignores a progress message."""


class Slow(str):
    """A message worth a line in a log, since a file or a request takes its time."""
