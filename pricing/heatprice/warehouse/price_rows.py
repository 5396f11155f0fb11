"""Works out the rows behind the views of runs, their doubts, their prices and their periods."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cache, lru_cache

import pyarrow as pa

from heatprice.calculation.english import describe_doubt, describe_flags
from heatprice.calculation.flags import Flag
from heatprice.calculation.run import Run
from heatprice.ledger.run_rows import Cells
from heatprice.ledger.run_tables import MONEY, TEXTS
from heatprice.ledger.schedule import PriceSchedule
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.units import TO_CENTS
from heatprice.warehouse.labels import OF_PERIOD, OF_RUN, period_label, run_label
from indexfeed.catalogue.observations import History
from indexfeed.store import Table
from indexfeed.store.tables import DAY, MOMENT, TEXT, VALUE, WHOLE

Runs = Mapping[str, Run]
"""A tariff's stored runs by id, in the order of their dates."""

_LONG_TEXT = pa.dictionary(WHOLE, TEXT)  # which many rows share
RUNS = Table.of(
    "derived_runs",
    **OF_RUN,
    name=TEXT,
    in_prices=pa.bool_(),
    is_newest=pa.bool_(),
    approved_by=TEXT,
    approved_at=MOMENT,
    reason=TEXT,
    vat_percent=VALUE,
    flag_notes=_LONG_TEXT,
    computed_at=MOMENT,
    heatprice_version=TEXT,
    tariff_sha256=TEXT,
    tariff_text=_LONG_TEXT,
    working_ids=TEXTS,
)
DOUBTS = Table.of(
    "derived_doubts",
    **OF_RUN,
    doubt=TEXT,
    explanation=TEXT,
    accepted_by=TEXT,
    accepted_at=MOMENT,
    accepted_because=TEXT,
)
PRICES = Table.of(
    "derived_prices",
    **OF_RUN,
    in_prices=pa.bool_(),
    lapsed=TEXT,
    vat_on_heat=VALUE,
    part=WHOLE,
    contract=TEXT,
    contract_start=DAY,
    contract_gross=MONEY,
    price=TEXT,
    band=WHOLE,
    adjustment=DAY,
    formula_net=MONEY,
    net=MONEY,
    gross=MONEY,
    name=TEXT,
    unit=TEXT,
    to_cents=pa.decimal128(4, 1),
    own_vat=VALUE,
    up_to_kw=VALUE,
    bands_by=TEXT,
    up_to=VALUE,
)
PERIODS = Table.of("derived_periods", **OF_PERIOD, period_gross=pa.list_(MONEY))


def run_rows(schedule: PriceSchedule, runs: Runs) -> Iterator[Cells]:
    records = schedule.records
    for run in runs.values():
        head, approval = records.by_id[run.id], schedule[run.id].approval
        yield (
            *run_label(schedule, run),
            *(head.name, _is_in_prices(schedule, run), records.is_newest(run)),
            *((approval.by, approval.at) if approval else (None, None)),
            *(run.reason, run.vat_working.inputs[0].value, _flag_notes(run.flags)),
            *(head.computed_at, head.heatprice_version, head.tariff_sha256, run.version.text),
            # The VAT rate's is among them, so no list is empty, which DuckDB 1.0 could not read.
            [working.id for working in (*run.indices, run.vat_working)],
        )


def doubt_rows(schedule: PriceSchedule, runs: Runs) -> Iterator[Cells]:
    records = schedule.records
    for run_id in dict.fromkeys([*records.current.values(), *records.newest.values()]):
        for doubt in schedule.doubts(runs[run_id]):
            yes = records.acceptance_of(doubt)
            yield (
                *run_label(schedule, runs[run_id]),
                *(doubt.name, "\n".join(describe_doubt(doubt))),
                *((yes.by, yes.at, yes.why) if yes else (None, None, None)),
            )


def price_rows(schedule: PriceSchedule, runs: Runs, history: History) -> Iterator[Cells]:
    """Yields each price. A contract that starts after its run may meet a VAT rate unknown to it."""
    clause_cells = cache(_clause_cells)
    for run in runs.values():
        place = _is_in_prices(schedule, run), schedule[run.id].lapse
        label = *run_label(schedule, run), *place, run.vat_working.inputs[0].value
        starts = {contract.start for contract in run.contract_prices}
        rates = {start: run.vat_on(max(start, run.on), history) for start in starts}
        for part, (contract, start, price) in enumerate(run.owned_prices, 1):
            is_taxed_anew = start and rates[start] != price.vat_percent
            gross = run.taxed(price, rates[start]).gross if start and is_taxed_anew else None
            yield (
                *(*label, part, contract, start, gross, price.price, price.band),
                *(price.adjustment, price.formula_net, price.net, price.gross),
                *clause_cells(run.version, price.price, price.band),
            )


def period_rows(schedule: PriceSchedule, runs: Runs) -> Iterator[Cells]:
    """Yields each period, with the gross figure of each of the tariff's own prices."""
    for period in schedule.periods:
        run, rate = runs[period.run.run_id], period.vat_percent
        taxed = (each if each.vat_percent == rate else run.taxed(each, rate) for each in run.prices)
        yield *period_label(schedule, run, period), [price.gross for price in taxed] or None


def _is_in_prices(schedule: PriceSchedule, run: Run) -> bool:
    is_current = schedule.records.current.get(run.on) == run.id
    return is_current and (run.on in schedule.standing or schedule[run.id].lapse is not None)


def _clause_cells(version: Version, price: str, band: int) -> Cells:
    clause = version.clauses.price[price]
    to_cents = Decimal(1).scaleb(TO_CENTS[clause.unit]) if clause.unit in TO_CENTS else None
    return (
        clause.name,
        clause.unit,
        to_cents,
        clause.vat,
        clause.up_to_kw(band),
        *clause.bound(band),
    )


@lru_cache(maxsize=4096)
def _flag_notes(flags: frozenset[Flag]) -> str | None:
    return "\n".join(describe_flags(flags)) or None
