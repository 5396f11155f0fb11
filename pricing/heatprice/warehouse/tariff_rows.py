"""Works out the derived rows of tariffs, in one pass over each tariff's schedule and runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, partial

import pyarrow as pa

from heatprice.analysis.market.comparison import market_stamp
from heatprice.analysis.series.expectations import expected_on
from heatprice.calculation.english import describe_doubt, describe_flags, remedy_text
from heatprice.calculation.flags import Flag
from heatprice.calculation.run import Run
from heatprice.ledger.readiness import RunState
from heatprice.ledger.run_rows import Cells, RowBuffer
from heatprice.ledger.run_tables import MONEY, TEXTS
from heatprice.ledger.schedule import PriceSchedule
from heatprice.ledger.state import State
from heatprice.tariffs.units import TO_CENTS
from heatprice.warehouse.case_rows import CASE_COSTS, case_rows, period_cases
from heatprice.warehouse.change_rows import CHANGES, change_rows
from heatprice.warehouse.index_uses import INDEX_USES, index_uses
from heatprice.warehouse.market_rows import MARKET_PEERS, MARKET_RANKS, market_rows
from heatprice.warehouse.price_steps import PRICE_STEPS, WORDINGS, price_rows
from heatprice.warehouse.working_rows import INDEX_STEPS, INPUTS, index_rows
from indexfeed.core.errors import InputError
from indexfeed.core.exact import cut
from indexfeed.store import Table
from indexfeed.store.tables import DAY, MOMENT, TEXT, VALUE, WHOLE

TARIFFS = Table.of("derived_tariffs", tariff=TEXT, key=TEXT)
_RUNS = Table.of(
    "derived_runs",
    run_id=TEXT,
    status=TEXT,
    lapsed=TEXT,
    approved_by=TEXT,
    approved_at=MOMENT,
    in_prices=pa.bool_(),
    is_newest=pa.bool_(),
    flag_notes=TEXT,
    working_ids=TEXTS,
    vat_id=TEXT,
)
_DOUBTS = Table.of(
    "derived_doubts",
    run_id=TEXT,
    doubt=TEXT,
    explanation=TEXT,
    accepted_by=TEXT,
    accepted_at=MOMENT,
    accepted_because=TEXT,
)
_PERIODS = Table.of("derived_periods", run_id=TEXT, first_day=DAY, last_day=DAY, vat_percent=VALUE)
_PERIOD_GROSS = Table.of(
    "derived_period_gross", run_id=TEXT, first_day=DAY, price=TEXT, band=WHOLE, period_gross=MONEY
)
_CONTRACT_GROSS = Table.of("derived_contract_gross", run_id=TEXT, part=WHOLE, contract_gross=MONEY)
_OWN_VAT = Table.of("derived_own_vat", run_id=TEXT, price=TEXT, own_vat=VALUE)
_CENTS = Table.of("derived_cents", unit=TEXT, to_cents=pa.decimal128(4, 1))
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
TARIFF_TABLES = (
    *(TARIFFS, _RUNS, _PERIODS, _PERIOD_GROSS, _CONTRACT_GROSS, _CENTS, _READINESS, CASE_COSTS),
    _OWN_VAT,
    *(CHANGES, INDEX_USES, MARKET_RANKS, MARKET_PEERS, INPUTS, INDEX_STEPS, PRICE_STEPS, WORDINGS),
    _DOUBTS,
)


def tariff_key(state: State, tariff: str) -> str:
    """Returns a hash of all that a tariff's rows are made from."""
    return state.key(tariff) + market_stamp(state, tariff)


def tariff_rows(state: State, tariffs: Sequence[str]) -> dict[str, pa.Table]:
    """Returns the derived tables for these tariffs, by name."""
    cents = RowBuffer([_CENTS])
    cents.add(_CENTS, ((unit, cut(Decimal(1).scaleb(n), 1)) for unit, n in TO_CENTS.items()))
    shares = state.workers.map(partial(_share, state), tariffs)
    tables = {name: pa.concat_tables(share[name] for share in shares) for name in shares[0]}
    return tables | cents.take()


def _share(state: State, tariffs: Sequence[str]) -> dict[str, pa.Table]:
    rows, given = RowBuffer(TARIFF_TABLES), set[str]()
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
    new = state.new_runs
    runs = {
        run_id: new.pop(run_id) if run_id in new else state.records.reader.run(run_id)
        for run_id in schedule.records.by_id
    }
    yield _RUNS, _runs(schedule, runs)
    yield _DOUBTS, _doubts(schedule, runs)
    yield from index_rows(runs.values(), given)
    yield from price_rows(schedule.records.tariff, runs.values())
    yield _CONTRACT_GROSS, _contract_gross(state, schedule, runs)
    yield (
        _PERIODS,
        [(p.run.run_id, p.first_day, p.last_day, p.vat_percent) for p in schedule.periods],
    )
    yield _PERIOD_GROSS, _period_gross(schedule, runs)
    yield _OWN_VAT, _own_vat(runs.values())
    yield CHANGES, change_rows(schedule, runs)
    cases = list(period_cases(schedule.periods, runs))
    yield CASE_COSTS, case_rows(cases)
    if state.market_downloads:
        yield from market_rows(state, schedule.records.tariff, cases).items()


def _runs(schedule: PriceSchedule, runs: Mapping[str, Run]) -> Iterator[Cells]:
    records = schedule.records
    for placed in schedule.runs:
        run, approval = runs[placed.run_id], placed.approval
        is_current = records.current.get(run.on) == run.id
        yield (
            run.id,
            placed.status,
            placed.lapse,
            approval and approval.by,
            approval and approval.at,
            is_current and (run.on in schedule.standing or placed.lapse is not None),
            records.is_newest(run),
            _flag_notes(run.flags),
            [working.id for working in run.indices],
            run.vat_working.id,
        )


def _doubts(schedule: PriceSchedule, runs: Mapping[str, Run]) -> Iterator[Cells]:
    records = schedule.records
    for _, run_id in sorted({*records.current.items(), *records.newest.items()}):
        for doubt in schedule.doubts(runs[run_id]):
            yes = records.acceptance_of(doubt)
            text = "\n".join(describe_doubt(doubt))
            yield run_id, doubt.name, text, *((yes.by, yes.at, yes.why) if yes else [None] * 3)


@lru_cache(maxsize=4096)
def _flag_notes(flags: frozenset[Flag]) -> str | None:
    return "\n".join(describe_flags(flags)) or None


def _period_gross(schedule: PriceSchedule, runs: Mapping[str, Run]) -> Iterator[Cells]:
    """Yields the gross prices of the periods whose VAT rate is not their run's."""
    for period in schedule.periods:
        run = runs[period.run.run_id]
        for price in run.prices:
            if price.vat_percent != period.vat_percent:
                gross = run.taxed(price, period.vat_percent).gross
                yield period.run.run_id, period.first_day, price.price, price.band, gross


def _own_vat(runs: Iterable[Run]) -> Iterator[Cells]:
    """Yields the rates of the prices that do not take the VAT on heat."""
    for run in runs:
        prices = run.version.clauses.price.items()
        yield from ((run.id, name, price.vat) for name, price in prices if price.vat is not None)


def _contract_gross(
    state: State, schedule: PriceSchedule, runs: Mapping[str, Run]
) -> Iterator[Cells]:
    """Yields the gross prices of contracts that start after a VAT change unknown to their run."""
    for run in map(runs.__getitem__, schedule.records.current.values()):
        starts = {contract.start for contract in run.contract_prices}
        rates = {start: run.vat_on(max(start, run.on), state.history) for start in starts}
        for part, (_, start, price) in enumerate(run.contract_prices, len(run.prices) + 1):
            if rates[start] != price.vat_percent:
                yield run.id, part, run.taxed(price, rates[start]).gross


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
