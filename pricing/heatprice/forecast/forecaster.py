"""Forecasts from a workspace. Nothing here writes to the store."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import dropwhile, islice

from heatprice.costs.yearly import Nets, nets_of
from heatprice.forecast.assumptions import read_assumptions
from heatprice.forecast.model import Forecast
from heatprice.forecast.outlook import Outlook
from heatprice.runs.calculation import calculators
from heatprice.runs.filling import IndexData
from heatprice.runs.records import Records
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError
from indexfeed.periods import german_day
from indexfeed.store.tables import read_history

MAX_DATES_AHEAD = 13


class Forecaster:
    """Reads the store once, for any number of tariffs."""

    def __init__(self, workspace: WorkspaceFolder, now: datetime) -> None:
        snapshot = workspace.store.snapshot()
        self.today = german_day(now)
        self.records = Records(snapshot)
        self.index_data = IndexData(
            workspace.catalogue, read_history(snapshot, workspace.catalogue)
        )

    def next(
        self, tariff: Tariff, *, assume: Sequence[str] = (), ranges: bool = False
    ) -> Forecast | None:
        """For the next run date; None if the tariff has none. Raises InputError."""
        day = tariff.next_date(self.today)
        return self.on(tariff, day, assume=assume, ranges=ranges) if day else None

    def ahead(self, tariff: Tariff, assume: Sequence[str] = ()) -> Iterator[Forecast]:
        """The next date. If that leaves nothing to forecast or assume, also the first that does."""
        dates = dropwhile(self.today.__ge__, tariff.run_dates())
        for number, day in enumerate(islice(dates, MAX_DATES_AHEAD)):
            brief = self.on(tariff, day, assume=assume)
            is_open = len(brief.idle) < len(assume) if assume else not brief.certain
            if is_open or number == 0:
                yield self.on(tariff, day, assume=assume, ranges=True)
            if is_open:
                return

    def on(
        self, tariff: Tariff, day: date, *, assume: Sequence[str] = (), ranges: bool = False
    ) -> Forecast:
        """Without `ranges` it takes milliseconds; with them, a second or two."""
        assumptions = read_assumptions(assume, tariff.series)
        approved = self.records.approved_runs(tariff.id)
        outlook = Outlook(tariff, day, self.today, self.index_data, approved, assumptions)
        last = min(self.today, day - timedelta(days=1))
        stored = (each for each in self.records.dates(tariff.id) if each <= last)
        since = max([*tariff.run_dates_until(last), *stored], default=None)
        result = outlook.forecast(since, self._current(tariff, since) if since else {})
        return outlook.with_ranges(result) if ranges else result

    def _current(self, tariff: Tariff, since: date) -> Nets:
        if run_id := self.records.standing(tariff.id, since):
            return nets_of(self.records.load(run_id))
        by_version = calculators(tariff, self.index_data, self.records.approved_runs(tariff.id))
        return nets_of(by_version[tariff.version_on(since)].run(since))


def forecast(
    workspace: WorkspaceFolder,
    tariff: str,
    now: datetime,
    *,
    assume: Sequence[str] = (),
    ranges: bool = True,
) -> Forecast:
    """For the tariff's next run date. Raises InputError."""
    found = workspace.tariff(tariff)
    result = Forecaster(workspace, now).next(found, assume=assume, ranges=ranges)
    if result is None:
        raise no_next_date(tariff)
    return result


def no_next_date(tariff: str) -> InputError:
    return InputError(f"{tariff}: its prices are never adjusted, so there is nothing to forecast.")
