"""Prices each part: its lines, one for each price, with their bands and amounts."""

from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import (
    Index,
    Ratios,
    exact_product,
    groups,
    ratios_of,
    rounded_quotient,
    whole,
)
from heatprice.costs.portfolio.parts import Parts
from heatprice.costs.portfolio.price_tables import NetPrices, PriceTables
from heatprice.costs.portfolio.quantity_rule import QuantityRule
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.quantities import MEASURES
from heatprice.tariffs.units import CONSUMED
from indexfeed.tables.bulk.whole_numbers import Array


class Lines(NamedTuple):
    """The lines by slot and part. An empty slot costs nothing."""

    cents: Array
    ends: tuple[Array, ...]
    """Each line's lowest and highest amount, if any forecast has a range."""
    band: Array
    """The band, from 0; with stepped bands, the highest."""
    net_price: Array
    is_unpriced: Array
    """By part: whether it lacks a run, a band, an attribute or a price of its own."""


def lines_of(rows: Rows, parts: Parts, tables: PriceTables) -> Lines:
    """Works out the lines slot by slot, and in each slot all of one rule at once."""
    cents, net_price = np.zeros((2, len(tables.nets), tables.slots, len(parts.row)), np.int64)
    band = np.zeros_like(cents[0], np.int32)
    is_unpriced = ~tables.has_prices[parts.period]
    for slot, rules in enumerate(tables.rule):
        for rule, at in groups(rules[parts.period]):
            if rule >= 0:
                alike = _AlikeLines(rows, parts, at, tables, slot, tables.rules[rule])
                band[slot, at] = alike.band
                for side, nets in enumerate(tables.nets):
                    net_price[side, slot, at], cents[side, slot, at] = alike.priced(nets)
                is_unpriced[at] |= alike.is_unpriced
    # Each line takes its own lower and higher end, since a credit falls where its price rises.
    ends = (cents.min(axis=0), cents.max(axis=0)) if len(cents) > 1 else ()
    return Lines(cents[0], ends, band, net_price[0], is_unpriced)


class _AlikeLines:
    """The lines of the parts `at` in one slot, which have one rule."""

    def __init__(
        self,
        rows: Rows,
        parts: Parts,
        at: Index,
        tables: PriceTables,
        slot: int,
        rule: QuantityRule,
    ) -> None:
        self._rows, self._tables, self._slot, self._clause = rows, tables, slot, rule.clause
        self._row, self._period, self._first = parts.row[at], parts.period[at], parts.first[at]
        clause, row = rule.clause, self._row
        units, factor, self.is_unpriced = rule.quantities(rows, row)
        meters = Ratios(rows.meters[row] if clause.per_meter else 1, 1)
        self._multipliers = units, factor, meters, parts.extent(rule.basis, at)
        self.band: Array | int = 0
        self._steps: Ratios | None = None
        """The amount that falls into the blocks of stepped bands."""
        if clause.has_bands:
            is_consumed = clause.bands_by in CONSUMED
            if is_consumed:
                size = parts.years.yearly_use(clause, at)
            else:
                size = ratios_of(rows.figure(clause.bands_by)).at(row)
            self.band = self._band_of(size)
            if clause.bands == "stepped":
                self._steps = size if is_consumed else units
                self.band = self._band_of(self._steps)

    def _band_of(self, size: Ratios) -> Array:
        """Returns each size's band. One above the last is unpriced."""
        tables, limits = self._tables, self._clause.band_limits
        top, band = exact_product(size.top, tables.limit_unit), np.zeros(len(self._row), np.int64)
        for limit in tables.limits[self._slot, : len(limits) - limits.count(None)]:
            band += top > exact_product(limit[self._period], size.bottom)
        self.is_unpriced |= band == len(limits)
        return band.clip(max=len(limits) - 1)

    def priced(self, nets: NetPrices) -> tuple[Array, Array]:
        """Returns each line's net price, and its amount in cents."""
        at = self.band * len(self._tables.periods) + self._period
        net = self._own_nets(nets) if self._clause.per_contract else nets.net[self._slot].take(at)
        to_cents = 100 * MEASURES[self._clause.unit].to_euros / 10**nets.places
        tops, bottoms = zip(*self._multipliers, to_cents.as_integer_ratio(), strict=True)
        if self._steps is None:
            return net, rounded_quotient([[net, *tops]], bottoms)
        # The mean price of all blocks is the highest one's, plus the surcharge over their amount.
        surcharge, unit = nets.surcharge[self._slot].take(at), self._tables.limit_unit
        amount, per = (np.where(surcharge != 0, each, 1) for each in self._steps)
        terms = [net, amount, unit, *tops], [surcharge, per, *tops]
        return net, rounded_quotient(terms, [amount, unit, *bottoms])

    def _own_nets(self, nets: NetPrices) -> Array:
        names = self._rows.name.take(self._row).to_pylist()
        lines = zip(self._period.tolist(), names, self._first.tolist(), strict=True)
        agreed = [nets.own_net(self._slot, *line) for line in lines]
        self.is_unpriced |= np.array([net is None for net in agreed])
        return whole(net or 0 for net in agreed)
