"""Works out the derived rows of tariffs, in one pass over each tariff's schedule and runs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import pyarrow as pa

from heatprice.analysis.market.comparison import market_stamp
from heatprice.analysis.series.expectations import expected_on
from heatprice.calculation.english import remedy_text
from heatprice.ledger.readiness import RunState
from heatprice.ledger.run_rows import Cells, RowBuffer, Tables
from heatprice.ledger.schedule import PriceSchedule
from heatprice.ledger.state import State
from heatprice.warehouse.case_rows import CASE_COSTS, case_rows, period_cases
from heatprice.warehouse.change_rows import CHANGES, change_rows
from heatprice.warehouse.index_uses import INDEX_USES, index_uses
from heatprice.warehouse.market_rows import MARKET_PEERS, MARKET_RANKS, market_rows
from heatprice.warehouse.price_rows import (
    DOUBTS,
    PERIODS,
    PRICES,
    RUNS,
    doubt_rows,
    period_rows,
    price_rows,
    run_rows,
)
from heatprice.warehouse.step_rows import PRICE_STEPS, WORDINGS, step_rows
from heatprice.warehouse.working_rows import INDEX_STEPS, INPUTS, index_rows
from indexfeed.core.errors import InputError
from indexfeed.store import Table
from indexfeed.store.tables import DAY, TEXT, WHOLE

TARIFFS = Table.of("derived_tariffs", tariff=TEXT, key=TEXT)
_READINESS = Table.of(
    "derived_readiness",
    tariff=TEXT,
    valid_from=DAY,
    state=TEXT,
    note=TEXT,
    series=TEXT,
    period=TEXT,
    base_year=WHOLE,
    expected_on=DAY,
)
_TABLES = (
    *(TARIFFS, _READINESS, INDEX_USES, RUNS, DOUBTS, PRICES, PERIODS, CHANGES, CASE_COSTS),
    *(MARKET_RANKS, MARKET_PEERS, INPUTS, INDEX_STEPS, PRICE_STEPS, WORDINGS),
)


def tariff_key(state: State, tariff: str) -> str:
    """Returns a hash of all that a tariff's rows are made from."""
    return state.key(tariff) + market_stamp(state, tariff)


def tariff_rows(state: State, tariffs: Sequence[str]) -> Tables:
    """Returns the derived tables for these tariffs, by name."""
    shares = state.workers.map(partial(_share, state), tariffs)
    return {name: pa.concat_tables(share[name] for share in shares) for name in shares[0]}


def _share(state: State, tariffs: Sequence[str]) -> Tables:
    rows, given = RowBuffer(_TABLES), set[str]()
    stored, files = set(state.records.tariffs), state.workspace.tariffs.files
    for tariff in tariffs:
        rows.add(TARIFFS, [(tariff, tariff_key(state, tariff))])
        if tariff in files:
            rows.add(_READINESS, _readiness(state, tariff))
            with suppress(InputError):  # `readiness` gives the error of a broken file
                rows.add(INDEX_USES, index_uses(state.tariff(tariff)))
        if tariff in stored:
            for table, cells in _rows_of_runs(state, state.schedule(tariff), given):
                rows.add(table, cells)
    return rows.take()


def _rows_of_runs(
    state: State, schedule: PriceSchedule, given: set[str]
) -> Iterator[tuple[Table, Iterable[Cells]]]:
    new, read = state.new_runs, state.records.reader.run
    ids = (each.run_id for each in sorted(schedule.runs, key=lambda each: each.on))
    runs = {run_id: new.pop(run_id) if run_id in new else read(run_id) for run_id in ids}
    yield RUNS, run_rows(schedule, runs)
    yield DOUBTS, doubt_rows(schedule, runs)
    yield PRICES, price_rows(schedule, runs, state.history)
    yield PERIODS, period_rows(schedule, runs)
    yield CHANGES, change_rows(schedule, runs)
    yield from index_rows(runs.values(), given)
    yield from step_rows(schedule.records.tariff, runs.values())
    cases = list(period_cases(schedule, runs))
    yield CASE_COSTS, case_rows(cases)
    if state.market_downloads:
        yield from market_rows(state, schedule.records.tariff, cases).items()


def _readiness(state: State, tariff: str) -> Iterator[Cells]:
    readiness, no_lack = state.readiness(tariff), (None, None, None, None)
    if readiness.broken:
        yield tariff, None, RunState.ERROR, readiness.broken, *no_lack
    for run in readiness.runs:
        if run.state is not RunState.WAITING:
            yield tariff, run.on, run.state, run.error, *no_lack
            continue
        for lack in run.lacks:
            periods = [lack.period] if lack.period else []
            yield (
                *(tariff, run.on, run.state, remedy_text(lack) or None),
                *(lack.series, lack.period and str(lack.period), lack.base_year),
                expected_on(lack.series, periods, state.workspace.catalogue),
            )
