"""The downloads of a fetch. Each brings one file, and succeeds or fails on its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING, Generic, NoReturn, TypeVar

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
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

    def published(self, series: str, base_year: int | None = None) -> dict[Period, Observation]:
        """The values that a source gave, not those printed on a sheet or made up."""
        return {
            period: value
            for period, value in self.history.values(series, base_year).items()
            if value.quality.rank >= Quality.PROVISIONAL.rank
        }

    def is_settled(self, series: str, period: Period, look_back: timedelta) -> bool:
        """Whether the value is final, and too old for a correction to be likely."""
        value = self.history.values(series, None).get(period)
        is_final = value is not None and not value.quality.is_flagged
        return is_final and period.last_day + look_back < self.today

    def whole_base_years(self, series: str, start_year: int) -> list[int | None]:
        """Those whose history from `start_year` was fetched lately, oldest first."""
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
        """Empty if it is not set. Raises InputError."""
        url = self.variables[ending]
        return url and checked_address(url, variable_name(self.source, ending))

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


def variable_name(source: str, ending: str) -> str:
    return f"HEATPRICE_{source.upper()}_{ending}"


def checked_address(url: str, variable: str) -> str:
    """Without its last slash. The message does not repeat the address, which may hold a secret."""
    if not is_address(url):
        raise InputError(f"{variable} is not an address that starts with https:// or http://.")
    return url.strip().rstrip("/")
