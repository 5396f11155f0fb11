"""Works out the rows behind the view `price_changes`: one for each price, with its causes."""

from collections.abc import Iterator, Mapping

import pyarrow as pa

from heatprice.calculation.contributions import PriceMovement, change_of, counterpart
from heatprice.calculation.run import Run
from heatprice.ledger.run_rows import Cells
from heatprice.ledger.run_tables import MONEY
from heatprice.ledger.schedule import PriceSchedule
from heatprice.tariffs.clauses import Clauses
from heatprice.warehouse.labels import OF_RUN, run_label
from indexfeed.core.exact import MAX_PLACES, Ratio, show
from indexfeed.store import Table
from indexfeed.store.tables import DAY, TEXT, WHOLE

CHANGES = Table.of(
    "derived_changes",
    **OF_RUN,
    old_status=TEXT,
    price=TEXT,
    band=WHOLE,
    unit=TEXT,
    net=MONEY,
    old_valid_from=DAY,
    old_net=TEXT,
    fuel_share=TEXT,
    causes=pa.list_(pa.struct(dict.fromkeys(("kind", "name", "series", "role", "amount"), TEXT))),
)

_SCALE: int = 10**MAX_PLACES


def change_rows(schedule: PriceSchedule, runs: Mapping[str, Run]) -> Iterator[Cells]:
    for placed in schedule.standing.values():
        run, previous = runs[placed.run_id], runs.get(placed.predecessor or "")
        clauses = run.version.clauses
        alone = *run_label(schedule, run), None
        compared = *run_label(schedule, run, previous), previous and schedule[previous.id].status
        for price in run.prices:
            if change := change_of(run, price, previous):
                share = change.fuel_share
                percent = None if share is None else (100 * share.numerator, share.denominator)
                yield (
                    *(compared if counterpart(run, price, previous) else alone),
                    *(price.price, price.band, clauses.price[price.price].unit, price.net),
                    *(change.since, show(change.old), percent and str(_units(percent))),
                    _causes(change, clauses),
                )


def _causes(change: PriceMovement, clauses: Clauses) -> list[Cells]:
    """Returns the parts of a change. The last takes what cutting the others leaves over."""
    causes: list[Cells] = []
    rest = _units(change.amount.as_integer_ratio())
    *parts, last = change.parts
    for kind, ratio, subject in parts:
        units, index = _units(ratio), subject and clauses.index.get(subject.name)
        named = subject and subject.name, index and index.series, index and index.role
        causes.append((kind, *named, str(units)))
        rest -= units
    return [*causes, (last.kind, None, None, None, str(rest))]


def _units(value: Ratio) -> int:
    """Returns a figure in units of its eighth place, cut, so that it rounds as the exact one."""
    top, bottom = value
    return top * _SCALE // bottom if top >= 0 else -(-top * _SCALE // bottom)
