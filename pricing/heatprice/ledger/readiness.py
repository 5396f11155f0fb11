"""Says where each of a tariff's due runs stands, in a form that is cheap to keep."""

from datetime import date
from enum import StrEnum
from functools import cache
from typing import NamedTuple

from pydantic import TypeAdapter

from heatprice.calculation.flags import FlagKind, kinds_of
from heatprice.calculation.inputs import Lack
from heatprice.calculation.run import Run
from heatprice.ledger.due import Outdated, TariffRuns
from heatprice.ledger.records import TariffRecords
from heatprice.tariffs.index_months import arrears_until
from indexfeed.core.caller import spelled


class RunState(StrEnum):
    STORED = "stored"
    READY = "ready"
    """Complete, but not stored yet, or stored with other inputs."""
    WAITING = "waiting"
    ERROR = "error"


class DueRun(NamedTuple):
    """Where the run of one date stands."""

    on: date
    state: RunState
    flags: tuple[str, ...] = ()
    approved: bool = False
    """Whether its date has an approval."""
    differs: bool = False
    """Whether it differs from the approved run of its date."""
    error: str | None = None
    packed_lacks: str = "[]"
    """What it, or a provisional run's final prices, lack. JSON, since most readers only count."""
    moves: bool = False
    """Whether it differs in a price, or makes one final, and not only in its inputs or texts."""
    arrears_until: date | None = None
    """The last day of its windows, where its prices are fixed in arrears."""

    @classmethod
    def of(cls, run: Run, records: TariffRecords) -> "DueRun":
        flags, approved = kinds_of(run.flags), run.on in records.approved
        lacking = sorted(run.lacks | run.awaited, key=repr)
        lacks = _lacks().dump_json(lacking).decode() if lacking else "[]"
        arrears = arrears_until(run.version, run.on)
        if run.lacks:
            return cls(
                run.on, RunState.WAITING, flags, approved, packed_lacks=lacks, arrears_until=arrears
            )
        state = RunState.STORED if records.is_newest(run) else RunState.READY
        differs = approved and records.current[run.on] != run.id
        moves = differs and run.supersedes(records.load(records.current[run.on]))
        return cls(run.on, state, flags, approved, differs, None, lacks, moves, arrears)

    @property
    def is_provisional(self) -> bool:
        return self.state is not RunState.WAITING and FlagKind.PROVISIONAL_PRICE in self.flags

    @property
    def lacks(self) -> list[Lack]:
        return _lacks().validate_json(self.packed_lacks)


@cache
def _lacks() -> TypeAdapter[list[Lack]]:
    return TypeAdapter(list[Lack])


class Readiness(NamedTuple):
    """Where a tariff's due runs stand, in the order of their dates."""

    runs: tuple[DueRun, ...] = ()
    outdated: tuple[tuple[date, Outdated], ...] = ()
    """The drafts that are to be discarded."""
    file_warnings: tuple[str, ...] = ()
    stranded: tuple[tuple[str, date], ...] = ()
    """The approved runs on whose day no prices start any more, each by tariff and date."""
    broken: str | None = None
    """Why the tariff's files cannot be read."""
    end: date = date.max
    """The tariff's first day without prices."""

    @classmethod
    def of(cls, due: TariffRuns) -> "Readiness":
        runs = [DueRun.of(run, due.records) for run in due.runs]
        runs += [DueRun(on, RunState.ERROR, error=str(why)) for on, why in due.failures.items()]
        stranded = tuple((due.tariff.id, day) for day in due.stranded)
        outdated = tuple(due.outdated.items())
        return cls(tuple(sorted(runs)), outdated, due.tariff.warnings, stranded, end=due.tariff.end)

    @property
    def warnings(self) -> tuple[str, ...]:
        options = spelled(" {} --on {} --by NAME --why TEXT", page="")
        stand = "stand, but by the tariff file none start on that day any more"
        lapsed = "have lapsed, since valid_until is earlier, and come back if you move it"
        stranded = (
            f"{tariff}, {day}: the approved prices {stand if day < self.end else lapsed}."
            f" To revoke them: heatprice discard{options.format(tariff, day)}"
            for tariff, day in self.stranded
        )
        return (*self.file_warnings, *stranded)

    def dates(self, *states: RunState) -> list[date]:
        return [run.on for run in self.runs if run.state in states]

    @property
    def error(self) -> str | None:
        """The first error of the tariff or of its runs."""
        return self.broken or next((run.error for run in self.runs if run.error), None)

    @property
    def is_stored(self) -> bool:
        """Whether pricing the tariff would write nothing."""
        return not (self.outdated or self.dates(RunState.READY))

    def until(self, last: date) -> "Readiness":
        return self._replace(runs=tuple(run for run in self.runs if run.on <= last))

    def once_stored(self) -> "Readiness":
        ready, stored = RunState.READY, RunState.STORED
        runs = (
            DueRun(run.on, stored, *run[2:]) if run.state is ready else run for run in self.runs
        )
        return self._replace(runs=tuple(runs))
