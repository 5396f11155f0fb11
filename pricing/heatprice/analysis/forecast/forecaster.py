"""Forecasts from a workspace. Nothing here writes to the store."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import islice

from heatprice.analysis.forecast.assumptions import Assumption, read_assumptions
from heatprice.analysis.forecast.forecasts import Forecast
from heatprice.analysis.forecast.outlook import Outlook
from heatprice.calculation.filling import IndexData
from heatprice.costs.yearly import nets_of
from heatprice.ledger.state import State
from heatprice.tariffs.tariff import Tariff
from indexfeed.core.periods import ONE_DAY

MAX_DATES_AHEAD = 13


class Forecaster:
    def __init__(self, state: State) -> None:
        self.state = state
        # Only published months count as certain, even where a run may carry the last one forward.
        self.index_data = IndexData(state.workspace.catalogue, state.history)

    def next(self, tariff: Tariff) -> Forecast | None:
        """Forecasts the next run date, if there is one, without ranges. Raises InputError."""
        day = tariff.next_date(self.state.today)
        return self.on(tariff, day) if day else None

    def ahead(self, tariff: Tariff, assume: Sequence[str] = ()) -> Iterator[Forecast]:
        """Forecasts the next date; if that leaves nothing open, also the first that does."""
        dates = (day for day in tariff.run_dates() if day > self.state.today)
        for number, day in enumerate(islice(dates, MAX_DATES_AHEAD)):
            brief = self.on(tariff, day, assume=assume)
            is_open = brief.acting if assume else not brief.certain
            if is_open or number == 0:
                yield self.on(tariff, day, assume=assume, ranges=True)
            if is_open:
                return

    def on(
        self, tariff: Tariff, day: date, *, assume: Sequence[str] = (), ranges: bool = False
    ) -> Forecast:
        """Forecasts a run date. That takes milliseconds, and with `ranges` a second or two."""
        assumptions = read_assumptions(assume, tariff.series, self.index_data.catalogue)
        outlook, current = self.outlook(tariff, day, assumptions), {}
        if since := self.since(tariff, day):
            stored = self.state.schedule(tariff.id).standing_run(since)
            current = nets_of(stored or self.state.run(tariff.id, since))
        forecast = outlook.forecast(since, current)
        return outlook.with_ranges(forecast) if ranges else forecast

    def outlook(self, tariff: Tariff, day: date, assumptions: Mapping[str, Assumption]) -> Outlook:
        approved = self.state.records.of(tariff.id).approved_runs
        return Outlook(tariff, day, self.state.today, self.index_data, approved, assumptions)

    def since(self, tariff: Tariff, day: date) -> date | None:
        """Returns the run date of the prices that a forecast for `day` is set beside."""
        last = min(self.state.today, day - ONE_DAY)
        return max(self.state.schedule(tariff.id).run_dates(last), default=None)
