"""A fetch is a list of errands. Each brings one file, and succeeds or fails on its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from indexfeed.errors import PipelineError


@dataclass(frozen=True)
class Download:
    content: bytes
    since_year: int | None = None
    """The first year that was asked for, where the source lets one choose."""
    series: str | None = None
    """What the file holds, where it does not say so itself."""


@dataclass(frozen=True)
class PlannedDownload:
    origin: str
    """Names the download in messages and in the archive. It never holds a secret."""
    series: tuple[str, ...]
    run: Callable[[], Download]
    """Raises FetchError, or NoValueError if the source has nothing to bring."""

    @classmethod
    def ended(
        cls, origin: str, series: tuple[str, ...], ending: PipelineError
    ) -> "PlannedDownload":
        """One whose end was clear while it was being planned."""

        def run() -> NoReturn:
            raise ending

        return cls(origin, series, run)
