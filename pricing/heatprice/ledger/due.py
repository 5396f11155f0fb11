"""A tariff's due runs, set against its stored ones. Nothing here writes."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from heatprice.calculation.calculator import calculators
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.provisional import with_provisional
from heatprice.calculation.run import Run
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.schedule import PriceSchedule
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.tariff import Tariff
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import InputError, first_few
from indexfeed.core.periods import ONE_DAY


class Scope(NamedTuple):
    """Which of a tariff's runs. By default: every date up to its next adjustment."""

    on: date | None = None
    until: date | None = None
    carry_forward: bool = False
    reason: str | None = None
    """Why `on` is run, although no prices start on it."""
    after: date = date.min
    """Dates up to this one are left alone."""


EVERY_DATE = Scope()


class Outdated(StrEnum):
    """Why a stored draft is discarded. The values are stored."""

    WAITS = "the run now waits for values"
    OFF_CALENDAR = "no prices start on this date any more"


@dataclass
class TariffRuns:
    tariff: Tariff
    schedule: PriceSchedule
    runs: list[Run] = field(default_factory=list)
    failures: dict[date, InputError] = field(default_factory=dict)
    outdated: dict[date, Outdated] = field(default_factory=dict)
    """Stored drafts that today's files and values no longer give."""
    stranded: list[date] = field(default_factory=list)
    """Approved dates that an edit has taken off the calendar. No edit removes an approved run."""

    @property
    def records(self) -> TariffRecords:
        return self.schedule.records

    @property
    def complete(self) -> list[Run]:
        return [run for run in self.runs if not run.lacks]

    @property
    def waiting(self) -> list[Run]:
        return [run for run in self.runs if run.lacks]

    @property
    def unstored(self) -> list[Run]:
        return [run for run in self.complete if not self.records.is_newest(run)]


class BilledRuns:
    """Computes a tariff's runs, with provisional prices where the final ones wait."""

    def __init__(self, tariff: Tariff, index_data: IndexData, schedule: PriceSchedule) -> None:
        self.tariff, self.schedule = tariff, schedule
        self._calculators = calculators(tariff, index_data, schedule.records.approved_runs)
        self._provisional: dict[date, Run] = {}

    def on(self, day: date, reason: str | None = None) -> Run:
        """Computes the run of a date. Raises InputError where a formula cannot be evaluated."""
        calculator = self._calculators[self.tariff.version_on(day)]
        run = calculator.run(day, self.tariff.contracts_on(day), reason)
        billed = with_provisional(run, self.tariff, self.before)
        if billed is not run:
            self._provisional[day] = billed
        return billed

    def before(self, day: date) -> Run | None:
        """Returns the run in force on the eve of `day`: the approved one, else today's."""
        records = self.schedule.records
        dates = self.schedule.run_dates(day - ONE_DAY)
        # An adjustment before `runs_from` is not computed.
        on = max(
            (e for e in dates if e >= self.tariff.start or e in records.approved), default=None
        )
        if on is None:
            return None
        if on in records.approved:
            return self.schedule.standing_run(on)
        return self._provisional.get(on) or self.on(on, records.reasons.get(on))


def due_runs(
    tariff: Tariff, scope: Scope, index_data: IndexData, schedule: PriceSchedule, today: date
) -> TariffRuns:
    """Computes the runs in `scope`. Raises InputError for a `reason` that does not fit its date."""
    result = _run(tariff, _dates(tariff, scope, schedule, today), index_data, schedule)
    if (records := schedule.records).current:
        known = {
            *tariff.run_dates_until(max(records.current)),
            *(day for day in records.reasons if day < tariff.end),
            *(day for day in schedule.continuations if day >= tariff.start),
        }
        result.stranded = [day for day in sorted(records.approved) if day not in known]
        if tariff.runs_from:  # what was approved before it stands as it is
            result.stranded = [day for day in result.stranded if day > tariff.runs_from]
        result.outdated.update(_outdated(result, index_data, None if scope.on else known))
    return result


def as_it_was(tariff: Tariff, records: TariffRecords, catalogue: Catalogue) -> Tariff:
    """Returns a tariff with the files that its runs had stored; for later dates, with today's."""
    heads = {h.file: h for h in records.heads if records.newest.get(h.valid_from) == h.run_id}
    stored = map(records.version_of, heads.values())
    versions = {version.clauses.valid_from: version for version in stored}
    for version in versions.values():
        check_series(version, catalogue)
    last = max(records.current, default=date.min)
    versions |= {v.clauses.valid_from: v for v in tariff.versions if v.clauses.valid_from > last}
    return replace(tariff, versions=tuple(versions[day] for day in sorted(versions)), warnings=())


def with_past_contracts(tariff: Tariff, records: TariffRecords, index_data: IndexData) -> Tariff:
    """Returns a tariff with the contracts' bases that its stored runs prove, and with no others."""
    if not any(price.per_contract for v in tariff.versions for price in v.clauses.price.values()):
        return replace(tariff, contracts=())
    runs = [records.load(run_id) for run_id in (records.current | records.newest).values()]
    of_any_run = {whose: base for run in runs for whose, base in _bases_in(run).items()}
    bases, unknown = {}, set[str]()
    for run in runs:
        known = of_any_run | _bases_in(run)
        own = [each.whose for each in run.contract_prices]
        lacking = {whose[0] for whose in own if whose not in known}
        is_partial = lacking or FlagKind.CONTRACTS_WAITING in run.flag_kinds
        if is_partial and _is_given_by_todays_contracts(run, tariff, records, index_data):
            bases[run.on] = tariff.contracts_on(run.on)
        else:
            bases[run.on] = [ContractBase(*whose, known[whose]) for whose in own if whose in known]
            unknown |= lacking
    where = f"contracts/{tariff.id}.csv: what it held at that time is known only from stored runs"
    warnings = [f"{where}, so a date without one has no prices per contract."]
    if unknown:
        names = first_few(sorted(unknown), 5)
        warnings.append(f"{where}, which lack the bases of {names}. Those get no price.")
    return replace(tariff, contracts=(), past_contracts=bases, warnings=tuple(warnings))


def _bases_in(run: Run) -> dict[tuple[str, str, date], Decimal]:
    return {
        own.whose: operand.value
        for own in run.contract_prices
        for operand in own.price.operands
        if operand.name == f"{own.price.price}0" and isinstance(operand.value, Decimal)
    }


def _is_given_by_todays_contracts(
    stored: Run, tariff: Tariff, records: TariffRecords, index_data: IndexData
) -> bool:
    billing = BilledRuns(tariff, index_data, PriceSchedule(records, tariff, lambda: index_data))
    with suppress(InputError):
        run = records.recognised(billing.on(stored.on, stored.reason))
        return not run.lacks and run.id == stored.id
    return False


def _dates(
    tariff: Tariff, scope: Scope, schedule: PriceSchedule, today: date
) -> dict[date, str | None]:
    """Returns the dates to run, each with its reason if somebody has asked for it."""
    last = scope.on or scope.until or tariff.horizon(today)
    limit = min(scope.on or scope.until or date.max, tariff.last_day or date.max)
    extra = {**dict.fromkeys(schedule.continuations), **schedule.records.reasons}
    dates = {day: reason for day, reason in extra.items() if tariff.start <= day <= limit}
    calendar = tariff.run_dates_until(max([last, *dates]))
    if scope.on and scope.reason:
        tariff.require_running(scope.on)
        if scope.on in calendar or scope.on < tariff.start:
            raise InputError(
                f"{tariff.id}: --reason is for a date after {tariff.start} on which no prices"
                " start."
            )
        return {scope.on: scope.reason}
    dates |= dict.fromkeys(day for day in calendar if day <= last or day in dates)
    return {
        day: dates[day] for day in sorted(dates) if day > scope.after and scope.on in (None, day)
    }


def _run(
    tariff: Tariff, dates: Mapping[date, str | None], index_data: IndexData, schedule: PriceSchedule
) -> TariffRuns:
    billing = BilledRuns(tariff, index_data, schedule)
    result = TariffRuns(tariff, schedule)
    for day, reason in dates.items():
        try:
            run = billing.on(day, reason)
        except InputError as error:
            result.failures[day] = error
        else:
            result.runs.append(schedule.records.recognised(run))
    return result


def _outdated(
    result: TariffRuns, index_data: IndexData, known: set[date] | None
) -> Iterator[tuple[date, Outdated]]:
    records = result.records
    drafts = sorted(day for day, each in records.newest.items() if not records.approval_of(each))
    if waiting := {run.on: run.reason for run in result.waiting if run.on in drafts}:
        # A draft that the user carried forward stays until the missing months arrive.
        carried = _run(result.tariff, waiting, index_data.carrying, result.schedule)
        kept = {run.on for run in carried.complete if records.is_newest(run)}
        yield from ((day, Outdated.WAITS) for day in waiting if day not in kept)
    if known is not None:
        yield from ((day, Outdated.OFF_CALENDAR) for day in drafts if day not in known)
