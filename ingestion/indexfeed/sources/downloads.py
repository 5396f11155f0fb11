"""The downloads of a fetch. Each brings one file, and succeeds or fails on its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, Generic, NoReturn, Self, TypeVar

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History
from indexfeed.catalogue.series import is_address
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import Period

if TYPE_CHECKING:
    from indexfeed.sources.transport import Transport

S = TypeVar("S")


@dataclass(frozen=True)
class FetchState:
    """What the store has of each series, so that a fetch asks only for what may be new."""

    history: History
    today: date
    fetched_since: Mapping[tuple[str, int | None], int] = field(default_factory=dict)
    """By series and base year: the earliest year that a recent fetch asked for."""

    def is_settled(self, series: str, period: Period, look_back: timedelta) -> bool:
        """Tells whether a stored value is final, and too old for a correction to be likely."""
        value = self.history.values(series, None).get(period)
        is_final = value is not None and not value.quality.is_flagged
        return is_final and period.last_day + look_back < self.today

    def whole_base_years(self, series: str, start_year: int) -> list[int | None]:
        """Returns the base years that were lately fetched from `start_year` on, oldest first."""
        return [
            year
            for year in self.history.base_years(series)
            if self.fetched_since.get((series, year), start_year + 1) <= start_year
        ]


@dataclass(frozen=True)
class FetchRequest(Generic[S]):
    """What a source plans its downloads from."""

    source: str
    settings: S
    series: tuple[str, ...]
    start_year: int
    """The first year that is needed, unless the settings name one."""
    catalogue: Catalogue
    fetch_state: FetchState
    variables: Mapping[str, str] = field(repr=False)
    """Those that the source's record lists, by their endings. One that is not set is empty."""
    transport: "Transport"

    def address(self, ending: str = "URL") -> str:
        """Returns a variable's address without its last slash; empty if it is not set."""
        url = self.variables[ending]
        if url and not is_address(url):  # it may hold a secret, so the message does not repeat it
            variable = variable_name(self.source, ending)
            raise InputError(f"{variable} is not an address that starts with https:// or http://.")
        return url.strip().rstrip("/")

    def login(self) -> tuple[str, str]:
        """Returns the username and password, less the line break of a file of secrets."""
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
    def ended(cls, origin: str, series: tuple[str, ...], ending: PipelineError) -> Self:
        """Returns a download that only raises `ending`, which was clear while planning."""

        def run() -> NoReturn:
            raise ending

        return cls(origin, series, run)


def variable_name(source: str, ending: str) -> str:
    return f"HEATPRICE_{source.upper()}_{ending}"
