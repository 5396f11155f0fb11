"""Works out the derived rows that belong to no tariff: index values and the market's networks."""

from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa

from heatprice.ledger.state import State
from indexfeed.catalogue.chaining import Chain, LinkMethod, long_series
from indexfeed.catalogue.observations import Quality
from indexfeed.core.exact import MAX_PLACES, round_half_up
from indexfeed.store import Row, Table
from indexfeed.store.network_tables import NETWORKS, network_row, read_networks
from indexfeed.store.tables import (
    DAY,
    OBSERVATIONS,
    SERIES_TABLES,
    TEXT,
    VALUE,
    WHOLE,
    observation_row,
)

_FACTOR_PLACES = 15


def series_rows(state: State) -> dict[str, pa.Table]:
    """Returns the stored and derived tables that belong to no tariff, by name."""
    stored = {f"stored_{table.name}": state.snapshot.arrow(table) for table in SERIES_TABLES}
    return stored | {
        table.name: pa.Table.from_pylist(list(rows(state)), table.schema)
        for table, rows in _DERIVED.items()
    }


def _catalogue(state: State) -> Iterator[Row]:
    for series, entry in state.listed.series.items():
        codes = entry.genesis
        yield {
            **entry.model_dump(
                mode="json", include={"name", "frequency", "unit", "publisher", "licence"}
            ),
            **({"frequency": "day"} if entry.daily else {}),
            "series": series,
            "genesis_table": codes and codes.table,
            "genesis_item": codes and codes.item,
            "evidence": codes and codes.evidence,
        }


def _chained(state: State) -> Iterator[Row]:
    for series, entry in sorted(state.listed.series.items()):
        stored = set(filter(None, state.history.base_years(series)))
        chain = Chain(series, entry, state.history, LinkMethod.JANUARY, {})
        for base_year in sorted({*stored, *(entry.base_years or ())}) if stored else ():
            for chained in long_series(chain, base_year):
                linked = [seen.quality for link in chained.links for seen in link.observations]
                quality = chained.published.quality
                if Quality.MADE_UP in linked:
                    quality = Quality.MADE_UP
                yield {
                    "series": series,
                    "period": str(chained.published.period),
                    "period_start": chained.published.period.start,
                    "base_year": base_year,
                    "value": round_half_up(chained.value, MAX_PLACES),
                    "factor": round_half_up(chained.factor, _FACTOR_PLACES),
                    "published_value": round_half_up(chained.published.value, MAX_PLACES),
                    "published_base_year": chained.published.base_year,
                    "quality": quality.value,
                    "link": "; ".join(link.basis.text(link.new) for link in chained.links) or None,
                }


def _networks(state: State) -> Iterator[Row]:
    for download in state.market_downloads:
        file = download._asdict() | {"is_newest": download is state.market_downloads[-1]}
        for network in read_networks(state.snapshot, download.raw_sha256):
            yield file | network_row(network)


_CATALOGUE = Table.of(
    "derived_catalogue",
    **dict.fromkeys(("series", "name", "frequency", "unit", "publisher", "licence"), TEXT),
    **dict.fromkeys(("genesis_table", "genesis_item", "evidence"), TEXT),
)
_CHAINED = Table.of(
    "derived_chained",
    series=TEXT,
    period=TEXT,
    period_start=DAY,
    base_year=WHOLE,
    value=pa.decimal128(38, MAX_PLACES),
    factor=pa.decimal128(38, _FACTOR_PLACES),
    published_value=VALUE,
    published_base_year=WHOLE,
    quality=TEXT,
    link=TEXT,
)
_NETWORKS = Table.of(
    "derived_networks",
    day=DAY,
    origin=TEXT,
    is_newest=pa.bool_(),
    **{column.name: column.type for column in NETWORKS.schema},
)
_DERIVED: dict[Table, Callable[[State], Iterable[Row]]] = {
    Table("derived_values", OBSERVATIONS.schema): lambda state: map(observation_row, state.history),
    Table("derived_statutory", OBSERVATIONS.schema): lambda state: map(
        observation_row, state.workspace.catalogue.statutory
    ),
    Table.of("derived_ranks", quality=TEXT, rank=WHOLE): lambda _: (
        {"quality": quality.value, "rank": quality.rank} for quality in Quality
    ),
    _CATALOGUE: _catalogue,
    _CHAINED: _chained,
    _NETWORKS: _networks,
}
