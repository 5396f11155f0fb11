"""A batch's costs as the rows of the result files: one for each contract, or for each line."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from heatprice.costs.instalments import PERCENT_PLACES, cents_by_rule
from heatprice.costs.portfolio.arrays import (
    decimals,
    in_places,
    places_needed,
    rounded_quotient,
    whole,
)
from heatprice.costs.portfolio.co2 import Co2Costs
from heatprice.costs.portfolio.costing import MAX_LINE_CENTS, BatchCost
from heatprice.costs.portfolio.faults import Fault
from heatprice.costs.portfolio.parts import Consumed
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import CENTS
from heatprice.costs.timeline import Certainty
from heatprice.settings.instalments import InstalmentSettings
from heatprice.tariffs.units import AREA, WATER
from indexfeed.tables.bulk.whole_numbers import MISSING, Array, day_number, millionths

_VAT_METHODS = pa.array(["each day", "last day"])
_EXPLAINED = 100
"""The other VAT method explains a billed amount if it divides its difference by so much."""
_EPOCH = day_number(date(1970, 1, 1))
_Columns = Iterator[tuple[str, pa.Array]]


def contracts_table(
    costs: Sequence[BatchCost],
    choice: PriceChoice,
    kwh_places: int | None,
    co2: Co2Costs | None,
) -> pa.Table:
    """Returns the rows of `--out`. With `kwh_places`, each row shows its kWh.

    `costs` are at the choice's prices and, for instalments, at those of the day before.
    """
    cost, rows = costs[0], costs[0].rows
    columns = {"contract": rows.name.take(rows.starts)}
    sums = {"net": decimals(cost.net), "vat": decimals(cost.vat), "gross": decimals(cost.gross)}
    sums.update(billed_columns(cost))
    kwh = {}
    if kwh_places is not None:
        used = np.add.reduceat(in_places(rows.kwh, kwh_places), rows.starts)
        kwh["kwh"] = decimals(used, kwh_places)
    columns |= sums | kwh | co2.columns(cost) if co2 else kwh | sums
    if choice.figures:
        figures = choice.compare(cost.sums(), costs[len(choice.books) - 1].sums())
        columns |= {name: decimals(cents, null=lacks) for name, (cents, lacks) in figures.items()}
    if "instalment" in rows.amounts:
        rule = choice.prices.state.workspace.settings.instalments
        columns.update(_instalments(cost, costs[-1], rule))
    if choice.estimates:
        certainties = [side.highest(side.tables.certainty) for side in costs]
        columns["kind"] = kinds(np.maximum.reduce(certainties))
    for mark in cost.tables.marks:
        by_book = [side.highest(side.tables.marks[mark]) for side in costs]
        columns[mark] = pa.array(np.logical_or.reduce(by_book))
    return pa.table(columns)


def billed_columns(cost: BatchCost) -> _Columns:
    """Yields the billed and paid amounts that the file has, each with what follows from it."""
    for name in filter(cost.rows.amounts.__contains__, ("billed", "billed_net", "paid")):
        given, starts = cost.rows.amounts[name], cost.rows.starts
        is_blank = given == MISSING
        cents = np.add.reduceat(np.where(is_blank, 0, in_places(given, CENTS)), starts)
        is_unknown = np.logical_and.reduceat(is_blank, starts)
        yield name, decimals(cents, null=is_unknown)
        if name == "billed":
            yield from _gross_difference(cost, cents, is_unknown)
        elif name == "billed_net":
            yield "difference_net", decimals(cents - cost.net, null=is_unknown)
        else:
            yield "balance", decimals(cost.gross - cents, null=is_unknown)


def _gross_difference(cost: BatchCost, billed: Array, is_unknown: Array) -> _Columns:
    """Yields the difference, and the other VAT method where that explains the billed amount."""
    by_last_day = np.logical_and.reduceat(cost.vat_rate == cost.last_rates, cost.first_parts)
    is_moved = by_last_day[cost.rows.contract_number[cost.parts.row]]
    other = cost.taxed(np.where(is_moved, cost.own_rates, cost.last_rates))
    difference, rest = billed - cost.gross, billed - other.gross
    is_explained = (difference != 0) & (np.abs(rest) <= np.abs(difference) // _EXPLAINED)
    yield "difference", decimals(np.where(is_explained, rest, difference), null=is_unknown)
    method = pa.array((~by_last_day).astype(np.int8), mask=is_unknown | ~is_explained)
    yield "billed_vat", pa.DictionaryArray.from_arrays(method, _VAT_METHODS)


def _instalments(cost: BatchCost, before: BatchCost, rule: InstalmentSettings) -> _Columns:
    """Yields the array form of `instalments.moved_instalment`."""
    given, hundred_percent = cost.rows.amounts["instalment"], 100 * 10**PERCENT_PLACES
    old, change = in_places(np.maximum(given, 0), CENTS), cost.gross - before.gross
    percent = rounded_quotient([[change, hundred_percent]], [np.maximum(before.gross, 1)])
    new = rounded_quotient([[old, hundred_percent + percent]], [hundred_percent])
    lacks_percent = (before.gross <= 0) | (np.abs(new) >= MAX_LINE_CENTS)
    new = cents_by_rule(old, new, percent, rule)
    yield "gross_before", decimals(before.gross)
    yield "instalment", decimals(old, null=given == MISSING)
    yield "change_percent", decimals(percent, PERCENT_PLACES, lacks_percent)
    yield "new_instalment", decimals(new, null=lacks_percent | (given == MISSING))


class LinesTable:
    """Makes the rows of `--lines`: each line with what it is made of, and the run it is from."""

    def __init__(self, tables: PriceTables, places: Mapping[str, int], *, ranges: bool) -> None:
        self._places, self._ranges = places, ranges
        prices, lists = tables.prices, {price.price_list for price in tables.prices}
        nets = [net for price in prices if not price.clause.per_contract for net in price.nets]
        nets += [own.price.net for price_list in lists for own in price_list.run.contract_prices]
        self._net_places = max(CENTS, places_needed(whole(map(millionths, nets))))
        self._nets = in_places(tables.rates.net, self._net_places)
        rates = whole(map(millionths, tables.vat_rates))
        self._vat_places = places_needed(rates)
        self._vat = in_places(rates, self._vat_places)
        texts = {
            "price": [price.name for price in prices],
            "unit": [price.clause.unit for price in prices],
            "run_id": [price.price_list.run_id for price in prices],
            "status": [price.price_list.label for price in prices],
        }
        self._texts = {name: pa.array(texts[name], "str").dictionary_encode() for name in texts}

    def of(self, cost: BatchCost) -> pa.Table:
        rows, parts, lines, places = cost.rows, cost.parts, cost.lines, self._places
        row, (own, own_nets) = parts.row[lines.part], cost.amounts.own_nets
        names = rows.name.take(rows.starts)
        nets = self._nets[cost.tables.rates.first_band[lines.price] + lines.band]
        nets[own] = in_places(own_nets, self._net_places)
        texts = {name: _coded(by_price, lines.price) for name, by_price in self._texts.items()}
        columns = {
            "contract": pa.DictionaryArray.from_arrays(
                rows.contract_number[row], names, safe=False
            ),
            "from": _dates(parts.first, lines.part),
            "to": _dates(parts.last, lines.part),
            "kw": decimals(in_places(rows.kw, places["kw"])[row], places["kw"]),
            "kwh": _consumed(parts.kwh, places["kwh"], lines.part),
            "price": texts["price"],
            "band": pa.array(lines.band.astype(np.int32)),
            "net_price": decimals(nets, self._net_places),
            "unit": texts["unit"],
            "net": decimals(cost.amounts.cents),
            "vat_percent": decimals(self._vat[cost.line_rates], self._vat_places),
            "run_id": texts["run_id"],
            "status": texts["status"],
        }
        if WATER in rows.attributes:
            columns[WATER] = _consumed(parts.m3, places[WATER], lines.part)
        if AREA in rows.attributes:
            area = in_places(rows.attributes[AREA], places[AREA])[row]
            columns[AREA] = decimals(area, places[AREA], area < 0)
        if self._ranges:
            lacks_range = cost.tables.lacks_range[parts.period][lines.part]
            low, high = cost.ends or [cost.amounts.cents] * 2
            columns["net_low"] = decimals(low, null=lacks_range)
            columns["net_high"] = decimals(high, null=lacks_range)
        for mark, by_period in cost.tables.marks.items():
            columns[mark] = pa.array(by_period[parts.period][lines.part])
        # Parquet is much faster with a column that cannot be empty.
        may_be_empty = AREA, "net_low", "net_high"
        fields = (
            pa.field(name, cells.type, name in may_be_empty) for name, cells in columns.items()
        )
        return pa.table(columns, schema=pa.schema(fields))


def faults_table(faults: Sequence[Fault]) -> pa.Table:
    fields = {"file": "origin", "place": "place", "contract": "contract", "cause": "cause"}
    return pa.table(
        {name: pa.array([getattr(f, key) for f in faults], "str") for name, key in fields.items()}
    )


def kinds(certainty: Array) -> pa.Array:
    words = pa.array([level.word for level in Certainty])
    return pa.DictionaryArray.from_arrays(certainty.astype(np.int8), words)


def _coded(texts: pa.DictionaryArray, at: Array) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(
        texts.indices.to_numpy()[at], texts.dictionary, safe=False
    )


def _consumed(consumed: Consumed, places: int, part: Array) -> pa.Array:
    return decimals((consumed.units * 10 ** (places - consumed.places))[part], places)


def _dates(days: Array, part: Array) -> pa.Array:
    return pa.array((days - _EPOCH).astype(np.int32)[part]).view(pa.date32())
