"""Tables that the engine derives, so that SQL never repeats one of its rules."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import pyarrow as pa

from heatprice.pipeline.pricing import Pricer, Scope
from heatprice.workspace.folder import WorkspaceFolder
from heatprice.workspace.readiness import RunState, expected_on, state_of
from indexfeed.chaining import Chain, LinkMethod, long_series
from indexfeed.exact import MAX_PLACES, round_half_up
from indexfeed.observations import History, Quality
from indexfeed.store import Row, Snapshot, Table
from indexfeed.store.tables import (
    DAY,
    OBSERVATIONS,
    TEXT,
    VALUE,
    WHOLE,
    observation_row,
    read_history,
)

_FACTOR_PLACES = 15


@dataclass
class Origin:
    workspace: WorkspaceFolder
    snapshot: Snapshot
    now: datetime

    @cached_property
    def history(self) -> History:
        return read_history(self.snapshot, self.workspace.catalogue)


def _standing(origin: Origin) -> Iterator[Row]:
    return map(observation_row, origin.history)


def _statutory(origin: Origin) -> Iterator[Row]:
    return map(observation_row, origin.workspace.catalogue.statutory)


def _catalogue(origin: Origin) -> Iterator[Row]:
    for series, entry in origin.workspace.catalogue.series.items():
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


def _chained(origin: Origin) -> Iterator[Row]:
    for series, entry in origin.workspace.catalogue.series.items():
        stored = set(filter(None, origin.history.base_years(series)))
        chain = Chain(series, entry, origin.history, LinkMethod.JANUARY, {})
        for base_year in sorted({*stored, *(entry.base_years or ())}) if stored else ():
            for each in long_series(chain, base_year):
                linked = [seen.quality for link in each.links for seen in link.observations]
                quality = each.published.quality
                if Quality.MADE_UP in linked:
                    quality = Quality.MADE_UP
                yield {
                    "series": series,
                    "period": str(each.published.period),
                    "period_start": each.published.period.start,
                    "base_year": base_year,
                    "value": round_half_up(each.value, MAX_PLACES),
                    "factor": round_half_up(each.factor, _FACTOR_PLACES),
                    "published_value": round_half_up(each.published.value, MAX_PLACES),
                    "published_base_year": each.published.base_year,
                    "quality": quality.value,
                    "link": "; ".join(link.basis for link in each.links) or None,
                }


def _readiness(origin: Origin) -> Iterator[Row]:
    tariffs = origin.workspace.tariffs()
    pricer = Pricer(origin.workspace, origin.snapshot, Scope(), origin.now)
    for tariff, error in tariffs.broken.items():
        yield {"tariff": tariff, "state": RunState.ERROR.value, "note": str(error)}
    for each in map(pricer.price, tariffs.usable):
        for day, error in each.failures.items():
            row = {"tariff": each.tariff.id, "valid_from": day}
            yield row | {"state": RunState.ERROR.value, "note": str(error)}
        for run in each.runs:
            state = state_of(run, pricer.records)
            row = {"tariff": run.tariff, "valid_from": run.on, "state": state.value}
            if not run.lacks:
                yield row
            for lack in run.lacks:
                periods = [lack.period] if lack.period else []
                yield row | {
                    "series": lack.series,
                    "period": str(lack.period) if lack.period else None,
                    "base_year": lack.base_year,
                    "expected_on": expected_on(lack.series, periods, origin.workspace.catalogue),
                    "note": lack.note or None,
                }


DERIVED: dict[Table, Callable[[Origin], Iterator[Row]]] = {
    Table("standing", OBSERVATIONS.schema): _standing,
    Table("statutory", OBSERVATIONS.schema): _statutory,
    Table.of(
        "catalogue",
        **dict.fromkeys(("series", "name", "frequency", "unit", "publisher", "licence"), TEXT),
        **dict.fromkeys(("genesis_table", "genesis_item", "evidence"), TEXT),
    ): _catalogue,
    Table.of(
        "chained",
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
    ): _chained,
    Table.of(
        "readiness",
        tariff=TEXT,
        valid_from=DAY,
        state=TEXT,
        series=TEXT,
        period=TEXT,
        base_year=WHOLE,
        expected_on=DAY,
        note=TEXT,
    ): _readiness,
}
