"""The downloads of a fetch. Each brings one file, and succeeds or fails on its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, NoReturn

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.series import is_address
from indexfeed.errors import InputError, PipelineError
from indexfeed.sources.fetch_state import FetchState
from indexfeed.sources.source import S, Source

if TYPE_CHECKING:
    from indexfeed.sources.transport import Transport


@dataclass(frozen=True)
class FetchRequest(Generic[S]):
    """What a source plans its downloads from."""

    source: Source[S]
    settings: S
    series: tuple[str, ...]
    start_year: int
    """The first year that is needed, unless the settings name one."""
    catalogue: Catalogue
    fetch_state: FetchState
    variables: Mapping[str, str] = field(repr=False)
    """Those that the source's record lists, by their endings. One that is not set is empty."""
    transport: "Transport"

    def downloads(self) -> "list[PlannedDownload]":
        """Those that would bring the series up to date."""
        try:
            return list(self.source.downloads(self)) if self.series else []
        except InputError as error:
            return [PlannedDownload.ended(self.source.name, self.series, error)]

    def address(self, ending: str = "URL") -> str:
        """Empty if it is not set. Raises InputError."""
        url = self.variables[ending]
        return url and checked_address(url, self.source.variable(ending))

    def login(self) -> tuple[str, str]:
        """A password from a file of secrets ends in a line break."""
        return self.variables["USERNAME"].strip(), self.variables["PASSWORD"].rstrip("\r\n")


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


def checked_address(url: str, variable: str) -> str:
    """Without its last slash. The message does not repeat the address, which may hold a secret."""
    if not is_address(url):
        raise InputError(f"{variable} is not an address that starts with https:// or http://.")
    return url.strip().rstrip("/")
