"""Progress messages of long work."""

from collections.abc import Callable

Progress = Callable[[str], None]
"""Is told what is about to be done."""


def silently(_: str) -> None:
    """The Progress of callers that show none."""
