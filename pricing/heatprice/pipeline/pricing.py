"""Runs tariffs and stores the runs that are complete."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property

from heatprice.progress import Progress, silently
from heatprice.runs.calculation import calculators
from heatprice.runs.filling import IndexData
from heatprice.runs.model import Run
from heatprice.runs.records import Records
from heatprice.runs.writing import NewRows
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.tariff import Tariff
from heatprice.workspace.folder import WorkspaceFolder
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
    reason: str | None = None
    """Why `on` is run, although no prices start on it."""
    after: date = date.min
    """Dates up to this one are left alone."""


@dataclass
class TariffRuns:
    tariff: Tariff
    runs: list[Run] = field(default_factory=list)
    failures: dict[date, InputError] = field(default_factory=dict)
    outdated: dict[date, str] = field(default_factory=dict)
    """Stored drafts that today's files and values no longer give, each with the reason."""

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

    @cached_property
    def unstored(self) -> list[Run]:
        runs = (run for each in self.tariffs for run in each.complete)
        return [run for run in runs if not self.records.is_newest(run)]

    @property
    def changes_store(self) -> bool:
        return bool(self.unstored) or any(each.outdated for each in self.tariffs)

    @property
    def errors(self) -> list[InputError]:
        """One for each tariff that has any."""
        failures = (next(iter(each.failures.values())) for each in self.tariffs if each.failures)
        return [*self.broken.values(), *failures]


def knowledge_of(workspace: WorkspaceFolder, snapshot: Snapshot, scope: Scope) -> IndexData:
    return IndexData(
        workspace.catalogue,
        read_history(snapshot, workspace.catalogue, scope.as_of),
        read_fetch_times(snapshot, scope.as_of),
        scope.carry_forward,
    )


class Pricer:
    """Prices tariffs one by one, against one snapshot. It writes nothing."""

    def __init__(
        self, workspace: WorkspaceFolder, snapshot: Snapshot, scope: Scope, now: datetime
    ) -> None:
        self.workspace = workspace
        self.scope = scope
        self.today = german_day(scope.as_of or now)
        self.index_data = knowledge_of(workspace, snapshot, scope)
        self.records = Records(snapshot, scope.as_of)

    def price(self, tariff: Tariff) -> TariffRuns:
        scope, records = self.scope, self.records
        if scope.as_of:
            tariff = _as_it_was(tariff, records, self.workspace)
        result = _run(tariff, _dates(tariff, scope, records, self.today), self.index_data, records)
        if not scope.as_of:
            result.outdated.update(_outdated(result, scope, self.index_data, records))
            if stranded := tuple(_stranded(tariff, records)):
                result.tariff = replace(tariff, warnings=tariff.warnings + stranded)
        return result


def compute(
    workspace: WorkspaceFolder,
    snapshot: Snapshot,
    scope: Scope,
    now: datetime,
    progress: Progress = silently,
) -> Pricing:
    """Writes nothing."""
    tariffs = workspace.tariffs(scope.tariffs)
    pricer = Pricer(workspace, snapshot, scope, now)
    results = []
    for number, tariff in enumerate(tariffs.usable, 1):
        progress(f"Pricing {tariff.id} ({number} of {len(tariffs.usable)})")
        result = pricer.price(tariff)
        if result.runs or result.failures or not scope.on:
            results.append(result)
    if scope.on and not results and not tariffs.broken:
        raise InputError(f"No tariff's prices start on {scope.on}. See `heatprice status`.")
    return Pricing(results, dict(tariffs.broken), pricer.records)


def run_tariffs(
    workspace: WorkspaceFolder, scope: Scope, now: datetime, progress: Progress = silently
) -> Pricing:
    """Stores all new runs in one batch. A look back with `as_of` stores nothing."""
    snapshot = workspace.store.snapshot()
    pricing = compute(workspace, snapshot, scope, now, progress)
    if scope.as_of or not pricing.changes_store:
        return pricing
    with workspace.store.writer(now) as writer:
        if writer.snapshot != snapshot:  # or a run on outdated values could become the newest
            pricing = compute(workspace, writer.snapshot, scope, now, progress)
        rows = NewRows(pricing.records, writer.now)
        for each in pricing.tariffs:
            add_rows(rows, each)
        writer.commit(rows.take())
    return pricing


def add_rows(rows: NewRows, result: TariffRuns) -> int:
    """Returns how many runs are new."""
    new = [run for run in result.complete if not rows.records.is_newest(run)]
    for run in new:
        rows.add(run)
    for day, reason in result.outdated.items():
        rows.discard(result.tariff.id, day, reason)
    return len(new)


def rerun_after(
    workspace: WorkspaceFolder, tariff: str, on: date, now: datetime, progress: Progress = silently
) -> list[Run]:
    """Brings the stored dates after an approval in line with it. Returns the new drafts."""
    last = Records(workspace.store.snapshot()).dates(tariff)[-1]
    if last <= on:
        return []
    return run_tariffs(workspace, Scope([tariff], until=last, after=on), now, progress).unstored


def _as_it_was(tariff: Tariff, records: Records, workspace: WorkspaceFolder) -> Tariff:
    """The tariff's files as its runs had stored them by then; for later dates, today's."""
    ids = (records.newest.get((tariff.id, day)) for day in records.dates(tariff.id))
    heads = sorted(
        (records.by_id[each] for each in ids if each), key=lambda row: row["computed_at"]
    )
    stored = (
        records.version_of(each["run_id"]) for each in {row["file"]: row for row in heads}.values()
    )
    versions = {version.clauses.valid_from: version for version in stored}
    for version in versions.values():
        check_series(version, workspace.catalogue)
    last = max(records.dates(tariff.id), default=date.min)
    versions |= {v.clauses.valid_from: v for v in tariff.versions if v.clauses.valid_from > last}
    return replace(tariff, versions=tuple(versions[day] for day in sorted(versions)), warnings=())


def _dates(tariff: Tariff, scope: Scope, records: Records, today: date) -> dict[date, str | None]:
    """Each with its reason, if it is off the calendar."""
    last = scope.on or scope.until or tariff.next_date(today) or today
    start = tariff.versions[0].clauses.valid_from
    limit = scope.on or scope.until or date.max
    dates: dict[date, str | None] = {
        day: reason for day, reason in records.reasons(tariff.id).items() if start <= day <= limit
    }
    calendar = tariff.run_dates_until(max([last, *dates]))
    if scope.on and scope.reason:
        if scope.on in calendar or scope.on < start:
            raise InputError(
                f"{tariff.id}: --reason is for a date after {start} on which no prices start."
            )
        return {scope.on: scope.reason}
    dates |= dict.fromkeys(day for day in calendar if day <= last or day in dates)
    if scope.on is None:
        return {day: dates[day] for day in sorted(dates) if day > scope.after}
    if scope.tariffs and scope.on not in dates:
        tariff.require_run_date(scope.on)
    return {day: reason for day, reason in dates.items() if day == scope.on}


def _run(
    tariff: Tariff, dates: Mapping[date, str | None], index_data: IndexData, records: Records
) -> TariffRuns:
    by_version = calculators(tariff, index_data, records.approved_runs(tariff.id))
    result = TariffRuns(tariff)
    for day, reason in dates.items():
        try:
            result.runs.append(
                by_version[tariff.version_on(day)].run(day, tariff.contracts_on(day), reason)
            )
        except InputError as error:
            result.failures[day] = error
    return result


def _outdated(
    result: TariffRuns, scope: Scope, index_data: IndexData, records: Records
) -> Iterator[tuple[date, str]]:
    tariff = result.tariff
    stored = [day for day in records.dates(tariff.id) if (tariff.id, day) in records.newest]
    drafts = [day for day in stored if not records.approval_of(records.newest[tariff.id, day])]
    if not drafts:
        return
    waiting = {run.on: run.reason for run in result.waiting if run.on in drafts}
    if waiting:
        # A draft that the user carried forward stays until the missing months arrive.
        carried = _run(tariff, waiting, replace(index_data, carry_forward=True), records)
        kept = {run.on for run in carried.complete if records.is_newest(run)}
        yield from ((day, "the run now waits for values") for day in waiting if day not in kept)
    if scope.on is None:
        known = {*tariff.run_dates_until(drafts[-1]), *records.reasons(tariff.id)}
        yield from (
            (day, "no prices start on this date any more") for day in drafts if day not in known
        )


def _stranded(tariff: Tariff, records: Records) -> Iterator[str]:
    """No edit removes an approved run, not even one that takes its date off the calendar."""
    approved = [day for day in records.dates(tariff.id) if (tariff.id, day) in records.approved]
    known = (
        {*tariff.run_dates_until(approved[-1]), *records.reasons(tariff.id)} if approved else set()
    )
    for day in (day for day in approved if day not in known):
        yield (
            f"{tariff.id}, {day}: the approved prices stand, but by the tariff file none start on"
            f" that day any more. To revoke them: heatprice discard {tariff.id} --on {day}"
            " --by NAME --why TEXT"
        )
