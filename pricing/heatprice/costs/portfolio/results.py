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
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.price_book import PriceChoice, Sums
from heatprice.costs.quantities import CENTS
from heatprice.costs.timeline import Certainty
from heatprice.settings.instalments import InstalmentSettings
from heatprice.tariffs.units import AREA, HEAT, WATER
from indexfeed.tables.bulk.whole_numbers import MISSING, Array, day_number, millionths

_VAT_METHODS = pa.array(["each day", "last day"])
_KINDS = pa.array([level.word for level in Certainty])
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
    sums = amount_columns(cost.net, cost.vat) | dict(billed_columns(cost))
    kwh = {}
    if kwh_places is not None:
        used = np.add.reduceat(in_places(rows.kwh, kwh_places), rows.starts)
        kwh["kwh"] = decimals(used, kwh_places)
    columns = {"contract": rows.ids}
    columns |= sums | kwh | co2.columns(cost) if co2 else kwh | sums
    if choice.figures:
        columns |= figure_columns(choice, cost.sums(), costs[len(choice.books) - 1].sums())
    if "instalment" in rows.amounts:
        rule = choice.prices.state.workspace.settings.instalments
        columns.update(_instalments(cost, costs[-1], rule))
    marks = [{name: side.highest(m) for name, m in side.tables.marks.items()} for side in costs]
    return pa.table(columns | mark_columns(choice, marks))


def amount_columns(net: Array, vat: Array) -> dict[str, pa.Array]:
    return {"net": decimals(net), "vat": decimals(vat), "gross": decimals(net + vat)}


def figure_columns(choice: PriceChoice, own: Sums, other: Sums) -> dict[str, pa.Array]:
    figures = choice.compare(own, other)
    return {name: decimals(cents, null=lacks) for name, (cents, lacks) in figures.items()}


def mark_columns(choice: PriceChoice, books: Sequence[Mapping[str, Array]]) -> dict[str, pa.Array]:
    """Returns what the rows rest on at any book's prices. Only forecasts have a `kind`."""
    marks = {name: pa.array(np.max([own[name] for own in books], axis=0)) for name in books[0]}
    kind = marks.pop("kind")
    return {"kind": _KINDS.take(kind), **marks} if choice.estimates else marks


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
    by_last_day = np.logical_and.reduceat(cost.vat_rate == cost.last_rates, cost.parts.starts)
    other = cost.vat_at(np.where(by_last_day[cost.parts.contract], cost.own_rates, cost.last_rates))
    difference, rest = billed - cost.gross, billed - cost.net - other
    is_explained = (difference != 0) & (np.abs(rest) <= np.abs(difference) // _EXPLAINED)
    yield "difference", decimals(np.where(is_explained, rest, difference), null=is_unknown)
    method = pa.array((~by_last_day).astype(np.int8), mask=is_unknown | ~is_explained)
    yield "billed_vat", _VAT_METHODS.take(method)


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

    def __init__(self, tables: PriceTables, *, ranges: bool) -> None:
        self._ranges = ranges
        rates = whole(map(millionths, tables.vat_rates))
        self._vat_places = places_needed(rates)
        self._vat = in_places(rates, self._vat_places)
        texts = {
            "price": [price.name for price in tables.prices],
            "unit": [price.clause.unit for price in tables.prices],
            "run_id": [price.price_list.run_id for price in tables.prices],
            "status": [price.price_list.label for price in tables.prices],
        }
        self._texts = {}
        """Each column's distinct texts, and their codes by period and slot."""
        for name, by_price in texts.items():
            coded = pa.array(by_price, "str").dictionary_encode()
            self._texts[name] = coded.dictionary, tables.by_price(coded.indices.to_numpy()).T.copy()

    def of(self, cost: BatchCost, places: Mapping[str, int]) -> pa.Table:
        """Returns a batch's lines. `places` are those of `kw`, `kwh`, `m3` and `m2`."""
        tables, rows, parts, lines = cost.tables, cost.rows, cost.parts, cost.lines
        has_price = tables.rule.take(parts.period, axis=1) >= 0
        filled = slice(None) if has_price.all() else np.flatnonzero(has_price.T)

        def of_parts(values: Array) -> Array:
            return values.repeat(tables.slots)[filled]

        def of_lines(values: Array) -> Array:
            return np.stack(list(values), axis=1).ravel()[filled]

        def text(name: str) -> pa.Array:
            texts, codes = self._texts[name]
            return _coded(codes.take(parts.period, axis=0).ravel()[filled], texts)

        def days(numbers: Array) -> pa.Array:
            return pa.array(of_parts((numbers - _EPOCH).astype(np.int32))).view(pa.date32())

        def consumed(name: str, shown: int) -> pa.Array:
            units = parts.consumed[name] * 10 ** (shown - parts.places[name])
            return decimals(of_parts(units), shown)

        columns = {
            "contract": _coded(of_parts(parts.contract.astype(np.int32)), rows.ids),
            "from": days(parts.first),
            "to": days(parts.end - 1),
            "kw": decimals(of_parts(in_places(rows.kw, places["kw"])[parts.row]), places["kw"]),
            "kwh": consumed(HEAT, places["kwh"]),
            "price": text("price"),
            "band": pa.array(of_lines(lines.band) + 1),
            "net_price": decimals(of_lines(lines.net_price), tables.nets[0].places),
            "unit": text("unit"),
            "net": decimals(of_lines(lines.cents)),
            "vat_percent": decimals(self._vat[of_lines(cost.line_rates)], self._vat_places),
            "run_id": text("run_id"),
            "status": text("status"),
        }
        if WATER in rows.attributes:
            columns[WATER] = consumed(WATER, places[WATER])
        if AREA in rows.attributes:
            area = of_parts(in_places(rows.attributes[AREA], places[AREA])[parts.row])
            columns[AREA] = decimals(area, places[AREA], area < 0)
        if self._ranges:
            lacks_range = of_parts(tables.lacks_range[parts.period])
            low, high = lines.ends or [lines.cents] * 2
            columns["net_low"] = decimals(of_lines(low), null=lacks_range)
            columns["net_high"] = decimals(of_lines(high), null=lacks_range)
        for mark in ("made_up", "draft"):
            columns[mark] = pa.array(of_parts(tables.marks[mark][parts.period]))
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


def _coded(codes: Array, texts: pa.Array) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(codes, texts, safe=False)
