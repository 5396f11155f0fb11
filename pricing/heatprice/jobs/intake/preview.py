"""What new files, or a withdrawal, would do to the store and the prices. Writes nothing."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.comparison import Comparison, PriceChange
from heatprice.calculation.run import Run
from heatprice.jobs.intake.importing import take
from heatprice.jobs.intake.messages import Result
from heatprice.jobs.intake.refusals import Refusal, open_refusals
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.catalogue.observations import Observation
from indexfeed.core.hashing import digest_of
from indexfeed.intake.arrival_rows import arrival_rows
from indexfeed.intake.arrivals import Arrival, FileOutcome
from indexfeed.store.tables import DELIVERIES
from indexfeed.store.vintages import ValueChange

_TRIED_AT_MOST = 20


@dataclass(frozen=True)
class ImportPreview:
    """What some files would do, each on top of the State's one snapshot."""

    state: State
    arrivals: Sequence[Arrival]

    @cached_property
    def results(self) -> list[tuple[Arrival, Result]]:
        workspace, now, snapshot = self.state.workspace, self.state.now, self.state.snapshot
        return [
            (arrival, result)
            for arrival in self.arrivals
            for result in take(workspace, arrival, now, dry_run=True, snapshot=snapshot)
        ]

    @cached_property
    def outcomes(self) -> list[FileOutcome]:
        return [result for _, result in self.results if isinstance(result, FileOutcome)]

    @cached_property
    def changes(self) -> list[ValueChange]:
        return [change for file in self.outcomes for e in file.accepted for change in e.changes]

    @cached_property
    def writes(self) -> list[ValueChange]:
        return [change for change in self.changes if change.writes]

    @cached_property
    def mended(self) -> list[Refusal]:
        """The refusals that the files would end by repeating values that are stored."""
        files = (arrival_rows(outcome, "", self.state.now) for outcome in self.outcomes)
        staying = open_refusals(self.state, [row for rows in files for row in rows[DELIVERIES]])
        return [refusal for refusal in open_refusals(self.state) if refusal not in staying]

    @property
    def is_worth_storing(self) -> bool:
        return bool(
            self.writes or any(e.market or e.cautions for e in self.outcomes) or self.mended
        )

    @property
    def digest(self) -> str:
        """A hash of the files, of how they are read, and of the values that they would replace."""
        files = [(arrival.sha256, arrival.options) for arrival in self.arrivals]
        return digest_of(files, [(change.candidate, change.stored) for change in self.writes])


class PriceEffect(NamedTuple):
    """What a change of the values does on one date of one tariff."""

    run: Run
    """After the change. It has lacks if the date could no longer be priced."""
    completed: bool
    """Whether the run would wait without the change."""
    moved: Sequence[PriceChange]
    """Against the approved prices, if there are any; else against those before the change."""
    status: Status
    """The status of the date's stored prices: approved, a draft, or waiting if there are none."""


class PriceEffects(NamedTuple):
    effects: Sequence[PriceEffect]
    errors: Sequence[str]
    """Of the runs that could no longer be computed."""
    tried: int
    users: int
    """How many tariffs use the series. Only the first few are tried."""


def effects_of_files(state: State, outcomes: Sequence[FileOutcome]) -> PriceEffects:
    writes = (value for file in outcomes for series in file.accepted for value in series.written)
    added = list(filter(None, (value.observed(state.now) for value in writes)))
    return price_effects(state, added, [value for each in outcomes for value in each.cut_short])


def price_effects(
    state: State, added: Sequence[Observation], removed: Collection[Observation]
) -> PriceEffects:
    """Returns the dates that would be complete, move or be lost, with and without these values."""
    supposed, gone = State(state.workspace, state.now, snapshot=state.snapshot), set(removed)
    supposed.observations = [*(each for each in state.observations if each not in gone), *added]
    series = {each.series for each in (*added, *removed)}
    users = sorted({tariff for each in series for tariff in state.users_of(each)})
    tried = users[:_TRIED_AT_MOST]
    effects = [each for tariff in tried for each in _effects(state, supposed, tariff)]
    errors = [
        str(error)
        for tariff in tried
        for day, error in supposed.runs(tariff).failures.items()
        if day not in state.runs(tariff).failures
    ]
    effects.sort(key=lambda effect: not effect.run.lacks)
    return PriceEffects(effects, errors, len(tried), len(users))


def _effects(state: State, supposed: State, tariff: str) -> Iterator[PriceEffect]:
    records = state.records.of(tariff)
    before = {run.on: run for run in state.runs(tariff).complete}
    for run in supposed.runs(tariff).runs:
        old, status = before.get(run.on), Status.WAITING
        if run.on in records.current:
            status = Status.APPROVED if run.on in records.approved else Status.DRAFT
        if run.lacks:
            yield from [PriceEffect(run, False, [], status)] if old else []
        elif not (old and old.amounts == run.amounts):
            if status is Status.APPROVED:
                old = records.load(records.current[run.on])
            moved = [each for each in Comparison(old, run).prices if each.moved] if old else []
            yield PriceEffect(run, old is None, moved, status)
