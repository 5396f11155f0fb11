"""Runs tariffs and stores the runs that are complete."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from heatprice.jobs import Progress, silently
from heatprice.runs.calculation import Calculator
from heatprice.runs.filling import Knowledge
from heatprice.runs.model import Run
from heatprice.runs.records import Records
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace import Workspace
from indexfeed.errors import InputError
from indexfeed.periods import german_day
from indexfeed.store import Snapshot
from indexfeed.store.tables import read_fetch_times, read_history


@dataclass(frozen=True)
class Scope:
    """Which runs. By default: every tariff, on every date up to its next adjustment."""

    tariffs: Sequence[str] = ()
    on: date | None = None
    until: date | None = None
    as_of: datetime | None = None
    carry_forward: bool = False


@dataclass
class TariffRuns:
    tariff: Tariff
    runs: list[Run] = field(default_factory=list)
    failures: dict[date, InputError] = field(default_factory=dict)

    @property
    def complete(self) -> list[Run]:
        return [run for run in self.runs if not run.lacks]

    @property
    def waiting(self) -> list[Run]:
        return [run for run in self.runs if run.lacks]


@dataclass
class Pricing:
    tariffs: list[TariffRuns]
    broken: dict[str, InputError]
    records: Records
    """The store as it was before anything was written."""

    @property
    def unstored(self) -> list[Run]:
        runs = (run for each in self.tariffs for run in each.complete)
        return [run for run in runs if not self.records.is_newest(run)]

    @property
    def errors(self) -> list[InputError]:
        """One for each tariff that has any."""
        failures = (next(iter(each.failures.values())) for each in self.tariffs if each.failures)
        return [*self.broken.values(), *failures]


def compute(
    workspace: Workspace,
    snapshot: Snapshot,
    scope: Scope,
    now: datetime,
    progress: Progress = silently,
) -> Pricing:
    """Writes nothing."""
    tariffs = workspace.tariffs(scope.tariffs)
    knowledge = Knowledge(
        workspace.catalogue,
        read_history(snapshot, workspace.catalogue, scope.as_of),
        read_fetch_times(snapshot, scope.as_of),
        scope.carry_forward,
    )
    results = []
    for number, tariff in enumerate(tariffs.usable, 1):
        progress(f"Pricing {tariff.id} ({number} of {len(tariffs.usable)})")
        dates = _dates(tariff, scope, german_day(scope.as_of or now))
        if dates or not scope.on:
            results.append(_run(tariff, dates, knowledge))
    if scope.on and not results and not tariffs.broken:
        raise InputError(f"No tariff's prices start on {scope.on}. See `heatprice status`.")
    return Pricing(results, dict(tariffs.broken), Records(snapshot))


def run_tariffs(
    workspace: Workspace, scope: Scope, now: datetime, progress: Progress = silently
) -> Pricing:
    """Stores all new runs in one batch. A look back with `as_of` stores nothing."""
    snapshot = workspace.store.snapshot()
    pricing = compute(workspace, snapshot, scope, now, progress)
    if scope.as_of or not pricing.unstored:
        return pricing
    with workspace.store.writer(now) as writer:
        if writer.snapshot != snapshot:  # or a run on outdated values could become the newest
            pricing = compute(workspace, writer.snapshot, scope, now, progress)
        writer.commit(pricing.records.to_append(pricing.unstored, writer.now))
    return pricing


def _dates(tariff: Tariff, scope: Scope, today: date) -> list[date]:
    if scope.on is None:
        return tariff.run_dates_until(scope.until) if scope.until else tariff.due_dates(today)
    if scope.tariffs:
        tariff.require_run_date(scope.on)
    return [day for day in tariff.run_dates_until(scope.on) if day == scope.on]


def _run(tariff: Tariff, dates: Sequence[date], knowledge: Knowledge) -> TariffRuns:
    calculators = {each: Calculator(tariff.id, each, knowledge) for each in tariff.versions}
    result = TariffRuns(tariff)
    for day in dates:
        try:
            result.runs.append(calculators[tariff.version_on(day)].run(day))
        except InputError as error:
            result.failures[day] = error
    return result
