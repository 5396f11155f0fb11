"""What new values would do to the prices, before they are stored. Writes nothing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from heatprice.calculation.comparison import Comparison, PriceChange
from heatprice.calculation.run import Run
from heatprice.ledger.state import State
from indexfeed.catalogue.observations import Candidate

_TRIED_AT_MOST = 20


class PriceEffect(NamedTuple):
    """What the new values do on one date of one tariff."""

    run: Run
    """With the new values."""
    completed: bool
    """Without them, it waits."""
    moved: Sequence[PriceChange]
    """Against the approved prices, if there are any; else against those without the values."""
    approved: bool


class PriceEffects(NamedTuple):
    effects: Sequence[PriceEffect]
    errors: Sequence[str]
    """Of the runs that could no longer be computed."""
    tried: int
    users: int
    """How many tariffs use the series. Only the first few are tried."""


def price_effects(state: State, values: Sequence[Candidate]) -> PriceEffects:
    supposed = State(state.workspace, state.now, snapshot=state.snapshot)
    observed = filter(None, (value.observed(state.now) for value in values))
    supposed.observations = [*state.observations, *observed]
    series = {each.series for each in values}
    users = sorted({tariff for each in series for tariff in state.users_of(each)})
    tried = users[:_TRIED_AT_MOST]
    effects = [each for tariff in tried for each in _effects(state, supposed, tariff)]
    errors = [
        str(error)
        for tariff in tried
        for day, error in supposed.runs(tariff).failures.items()
        if day not in state.runs(tariff).failures
    ]
    return PriceEffects(effects, errors, len(tried), len(users))


def _effects(state: State, supposed: State, tariff: str) -> Iterator[PriceEffect]:
    records = state.records.of(tariff)
    before = {run.on: run for run in state.runs(tariff).complete}
    for run in supposed.runs(tariff).complete:
        old, approved = before.get(run.on), run.on in records.approved
        if old and old.amounts == run.amounts:
            continue
        if approved:
            old = records.load(records.current[run.on])
        moved = [each for each in Comparison(old, run).prices if each.moved] if old else []
        yield PriceEffect(run, old is None, moved, approved)
