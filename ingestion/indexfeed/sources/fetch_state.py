"""What the store already has of each series, so that a fetch asks only for what may be new."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from indexfeed.observations import History, Observation, Quality
from indexfeed.periods import Period


@dataclass(frozen=True)
class FetchState:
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
