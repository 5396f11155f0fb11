"""A costing's batches as tables: one row for each contract, or for each line."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from heatprice.costs.portfolio.costing import CostBatch, Costing
from heatprice.costs.portfolio.integers import (
    MILLION,
    MISSING,
    Array,
    day_number,
    millionths,
    places_needed,
    whole,
)
from heatprice.costs.portfolio.model import Fault
from heatprice.costs.quantities import CENTS

_EPOCH = day_number(date(1970, 1, 1))
BILLED_COLUMNS = {"gross": ("billed", "difference"), "net": ("billed_net", "difference_net")}


def billed_cents(batch: CostBatch, kind: str) -> tuple[Array, Array, Array]:
    """By contract: what was billed, how far that is above its cost, and whether it is unknown."""
    amounts, starts = batch.rows.billed[kind], batch.rows.contract_starts()
    blank = amounts == MISSING
    billed = np.add.reduceat(np.where(blank, 0, amounts // (MILLION // 100)), starts)
    cost = batch.net + batch.vat if kind == "gross" else batch.net
    return billed, billed - cost, np.logical_and.reduceat(blank, starts)


def totals_table(costing: Costing, batch: CostBatch) -> pa.Table:
    codes = batch.rows.contract[batch.rows.contract_starts()]
    columns = {
        "contract": costing.portfolio.contracts.take(codes),
        "net": _decimals(batch.net, CENTS),
        "vat": _decimals(batch.vat, CENTS),
        "gross": _decimals(batch.net + batch.vat, CENTS),
    }
    for kind in batch.rows.billed:
        *amounts, unknown = billed_cents(batch, kind)
        for name, cents in zip(BILLED_COLUMNS[kind], amounts, strict=True):
            columns[name] = _decimals(cents, CENTS, unknown)
    return pa.table(columns)


def faults_table(faults: Sequence[Fault]) -> pa.Table:
    fields = {"file": "origin", "place": "place", "contract": "contract", "cause": "cause"}
    return pa.table(
        {name: pa.array([getattr(f, key) for f in faults], "str") for name, key in fields.items()}
    )


class LineTables:
    """Each line with what it was made of, and the run that it came from."""

    def __init__(self, costing: Costing) -> None:
        self.costing = costing
        tables = costing.tables
        slots = tables.slots
        own = [
            millionths(each.price.net)
            for prices in {each.prices for each in slots}
            for each in prices.run.contract_prices
        ]
        shared = [millionths(n) for s in slots if not s.clause.per_contract for n in s.nets]
        self._price_places = max(CENTS, places_needed(whole([*own, *shared])))
        self._rates = whole(map(millionths, tables.vat_rates))
        self._rate_places = places_needed(self._rates)
        texts = {
            "price": [each.name for each in slots],
            "unit": [each.clause.unit for each in slots],
            "run_id": [each.prices.run_id for each in slots],
            "status": [each.prices.label for each in slots],
        }
        self._texts = {
            name: pa.array(own, "str").dictionary_encode() for name, own in texts.items()
        }

    def of(self, batch: CostBatch) -> pa.Table:
        costing, rows, parts, lines = self.costing, batch.rows, batch.parts, batch.lines
        row = parts.row[lines.part]
        first_rows = rows.contract_starts()
        names = costing.portfolio.contracts.take(rows.contract[first_rows])
        contract = (np.searchsorted(first_rows, np.arange(len(rows)), "right") - 1).astype(np.int32)
        texts = {name: by_slot.take(lines.slot) for name, by_slot in self._texts.items()}
        rates = _in_places(self._rates, self._rate_places)[costing.tables.vat_rate[parts.stretch]]
        columns = {
            "contract": pa.DictionaryArray.from_arrays(contract[row], names, safe=False),
            "from": _dates(parts.first, lines.part),
            "to": _dates(parts.last, lines.part),
            "kw": _decimals(_in_places(rows.kw, costing.kw_places)[row], costing.kw_places),
            "kwh": _decimals(batch.kwh[lines.part], costing.kwh_places),
            "price": texts["price"],
            "band": pa.array(lines.band.astype(np.int32)),
            "net_price": _decimals(
                _in_places(lines.net_price, self._price_places), self._price_places
            ),
            "unit": texts["unit"],
            "net": _decimals(lines.cents, CENTS),
            "vat_percent": _decimals(rates[lines.part], self._rate_places),
            "run_id": texts["run_id"],
            "status": texts["status"],
        }
        fields = (pa.field(name, each.type, nullable=False) for name, each in columns.items())
        return pa.table(columns, schema=pa.schema(fields))


def _in_places(values: Array, places: int) -> Array:
    scaled: Array = values // (MILLION // 10**places)
    return scaled


def _dates(days: Array, at: Array) -> pa.Array:
    return pa.array((days - _EPOCH).astype(np.int32)[at]).view(pa.date32())


def _decimals(units: Array, places: int, null: Array | None = None) -> pa.Array:
    return pa.array(units, pa.int64(), mask=null).view(pa.decimal64(18, places))
