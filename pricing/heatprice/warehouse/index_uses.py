"""Works out the rows of the view `tariff_series`, from a tariff's files alone."""

from collections.abc import Iterator
from decimal import Decimal

from heatprice.calculation.weights import weights
from heatprice.ledger.run_rows import Cells
from heatprice.tariffs.names import Kind
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.exact import MAX_PLACES, cut, round_half_up
from indexfeed.core.periods import ONE_DAY
from indexfeed.store import Table
from indexfeed.store.tables import DAY, TEXT, VALUE, WHOLE

INDEX_USES = Table.of(
    "derived_tariff_series",
    tariff=TEXT,
    valid_from=DAY,
    valid_until=DAY,
    price=TEXT,
    name=TEXT,
    through=TEXT,
    series=TEXT,
    stand_in=TEXT,
    role=TEXT,
    window_text=TEXT,
    window_months=WHOLE,
    lag_months=WHOLE,
    delivery_text=TEXT,
    weight=VALUE,
    base=VALUE,
    base_year=WHOLE,
)

_LARGEST_WEIGHT = 10**9


def index_uses(tariff: Tariff) -> Iterator[Cells]:
    """Yields a row for each index in each price of each version."""
    ends = [*(later.clauses.valid_from - ONE_DAY for later in tariff.versions[1:]), tariff.last_day]
    for version, last in zip(tariff.versions, ends, strict=True):
        for price in version.clauses.price:
            weighed = weights(version, price)
            for name, through in _indices(version, price).items():
                index, weight = version.clauses.index[name], weighed.get(name)
                window, examples = index.window, index.window.examples if index.window else ()
                yield (
                    *(tariff.id, version.clauses.valid_from, last, price, name, through),
                    *(index.series, index.stand_in, index.role),
                    window and window.text,
                    _common({months.count for months in examples}),
                    _common({-(months.offset + months.count) for months in examples}),
                    index.delivery and index.delivery.text,
                    round_half_up(weight, MAX_PLACES)
                    if weight and abs(weight) < _LARGEST_WEIGHT
                    else None,
                    cut(index.base, MAX_PLACES) if isinstance(index.base, Decimal) else None,
                    index.base_year,
                )


def _common(figures: set[int]) -> int | None:
    return figures.pop() if len(figures) == 1 else None


def _indices(version: Version, price: str) -> dict[str, str | None]:
    """Returns a price's indices, each with the other price that brings it in, if one does."""
    indices: dict[str, str | None] = {}
    for part in version.parts_of(price):
        for index in version.uses(part, Kind.INDEX):
            indices.setdefault(index, None if part == price else part)
    return indices
