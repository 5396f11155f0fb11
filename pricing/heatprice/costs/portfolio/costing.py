"""Costs a portfolio batch by batch: rows become parts, parts become lines, lines become totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heatprice.costs.consumption import Shares
from heatprice.costs.contract import contract_cost
from heatprice.costs.portfolio.calendar import MONTH, DayTotals
from heatprice.costs.portfolio.integers import (
    DAYS,
    MILLION,
    Array,
    day_number,
    day_of,
    millionths,
    places_needed,
    rounded_quotient,
    spread,
    starts_of,
    whole,
)
from heatprice.costs.portfolio.model import Fault, Portfolio, Rows
from heatprice.costs.portfolio.prices import PriceTables
from heatprice.costs.portfolio.shapes import Shapes
from heatprice.costs.quantities import UncostableError

BATCH_PARTS = 2**15
MAX_LINE_CENTS = 10**12
"""So that any contract's lines add up within 64 bits."""


class Parts(NamedTuple):
    row: Array
    stretch: Array
    first: Array
    last: Array


class Lines(NamedTuple):
    part: Array
    slot: Array
    band: Array
    net_price: Array
    """In millionths."""
    cents: Array


@dataclass(frozen=True)
class CostBatch:
    """Whole contracts. `net` and `vat` are each one's cents."""

    rows: Rows
    parts: Parts
    kwh: Array
    """Of each part, in the costing's `kwh_places`."""
    lines: Lines
    net: Array
    vat: Array


class RefusedRow(NamedTuple):
    """A row that the arrays found no price for. Its cause is worked out only if it is wanted."""

    rows: Rows
    row: int


class Costing:
    def __init__(self, portfolio: Portfolio, shares: Shares) -> None:
        self.portfolio, self.shares = portfolio, shares
        rows = portfolio.rows
        self.tables = PriceTables(portfolio.timelines)
        self.kw_places = places_needed(rows.kw)
        self.kwh_places = max(places_needed(rows.kwh), places_needed(rows.reading_kwh))
        self.refusals: list[RefusedRow] = []
        self._shapes = Shapes(self.tables.shapes, self.kw_places)
        self._calendar = DayTotals(shares)
        self._own_starts = {
            code: line.own_starts for code, line in portfolio.timelines.items() if line.own_starts
        }

    def batches(self, size: int = BATCH_PARTS) -> Iterator[CostBatch]:
        """In the order of the file. A contract with a row in `refusals` is in none of them."""
        rows = self.portfolio.rows
        starts = rows.contract_starts()
        parts_before = starts_of(self._stretches(rows)[1])[starts]
        edges = starts[np.flatnonzero(np.diff(parts_before // size, prepend=-1))]
        for start, end in pairwise([*edges.tolist(), len(rows)]):
            some = rows.pick(np.arange(start, end))
            batch = self._costed(some)
            if not isinstance(batch, CostBatch):
                self.refusals += [RefusedRow(some, row) for row in batch.tolist()]
                some = some.pick(np.flatnonzero(~np.isin(some.contract, some.contract[batch])))
                batch = self._costed(some) if len(some) else batch
            if isinstance(batch, CostBatch):
                yield batch

    def fault(self, refusal: RefusedRow) -> Fault:
        """The plain calculation gives the cause."""
        rows, row = refusal
        supply = rows.supply(row, self.portfolio.timelines[int(rows.tariff[row])])
        cause = f"a line comes to {MAX_LINE_CENTS // 100:,} EUR or more. Check kw and kwh."
        try:
            contract = self.portfolio.contracts[int(rows.contract[row])].as_py()
            contract_cost(contract, [supply], self.shares)
        except UncostableError as error:
            cause = str(error)
        return self.portfolio.fault(rows, row, cause)

    def _costed(self, rows: Rows) -> CostBatch | Array:
        """Or else the rows that cannot be costed."""
        parts = self._parts(rows)
        kwh = self._consumption(rows, parts)
        counts = self.tables.slot_count[parts.stretch]
        lines = self._lines(rows, parts, counts, kwh)
        refused = lines.part[(lines.band == 0) | (np.abs(lines.cents) >= MAX_LINE_CENTS)]
        if len(refused) or not counts.all():
            return np.union1d(parts.row[refused], parts.row[counts == 0])
        part_cents = np.add.reduceat(lines.cents, starts_of(counts))
        firsts = np.searchsorted(parts.row, rows.contract_starts())
        rate = self.tables.vat_rate[parts.stretch]
        vat = np.zeros(len(firsts), np.int64)
        for number, percent in enumerate(self.tables.vat_rates):
            net = np.add.reduceat(np.where(rate == number, part_cents, 0), firsts)
            share = Fraction(percent) / 100
            vat += rounded_quotient([[net, share.numerator]], [share.denominator])
        return CostBatch(rows, parts, kwh, lines, np.add.reduceat(part_cents, firsts), vat)

    def _stretch(self, tariff: Array, day: Array) -> Array:
        return np.searchsorted(self.tables.keys, tariff.astype(np.int64) * DAYS + day, "right") - 1

    def _stretches(self, rows: Rows) -> tuple[Array, Array]:
        """Each row's first stretch, and how many it touches."""
        first = self._stretch(rows.tariff, rows.first)
        return first, self._stretch(rows.tariff, rows.last) - first + 1

    def _parts(self, rows: Rows) -> Parts:
        row, stretch = spread(*self._stretches(rows))
        first = np.maximum(self.tables.keys[stretch] % DAYS, rows.first[row])
        if own := list(self._own_cuts(rows)):
            row, first = np.divmod(np.union1d(row * DAYS + first, own), DAYS)
            stretch = self._stretch(rows.tariff[row], first)
        ends_row = np.diff(row, append=-1) != 0
        last = np.where(ends_row, rows.last[row], np.roll(first, -1) - 1)
        return Parts(row, stretch, first, last)

    def _own_cuts(self, rows: Rows) -> Iterator[int]:
        some = np.flatnonzero(np.isin(rows.tariff, list(self._own_starts)))
        for row, name in zip(some.tolist(), self._names(rows.contract[some]), strict=True):
            for day in map(day_number, self._own_starts[rows.tariff[row]].get(name, ())):
                if rows.first[row] < day <= rows.last[row]:
                    yield row * DAYS + day

    def _names(self, contracts: Array) -> list[str]:
        names: list[str] = self.portfolio.contracts.take(contracts).to_pylist()
        return names

    def _consumption(self, rows: Rows, parts: Parts) -> Array:
        unit = 10**self.kwh_places
        # Known totals, each for the start of a day: a row's first, after a reading, after its last.
        own = np.arange(len(rows)) * DAYS
        keys = np.concatenate([own + rows.first, rows.reading_keys + 1, own + rows.last + 1])
        totals = np.concatenate([np.zeros_like(own), rows.reading_kwh, rows.kwh])
        order = np.argsort(keys, kind="stable")
        keys, totals = keys[order], totals[order] // (MILLION // unit)
        end = parts.last + 1
        after = np.searchsorted(keys, parts.row * DAYS + end)
        days = keys % DAYS
        since, until, low, high = days[after - 1], days[after], totals[after - 1], totals[after]
        weights = self._calendar.weights
        done, span = weights[end] - weights[since], weights[until] - weights[since]
        done, span = np.where(span, done, end - since), np.where(span, span, until - since)
        nearest = rounded_quotient([[low, span], [high - low, done]], [span, unit]) * unit
        running = np.where(end == until, high, np.clip(nearest, low, high))
        starts_row = np.diff(parts.row, prepend=-1) != 0
        consumed: Array = running - np.where(starts_row, 0, np.roll(running, 1))
        return consumed

    def _lines(self, rows: Rows, parts: Parts, counts: Array, kwh: Array) -> Lines:
        tables = self.tables
        shape_counts = tables.shape_count[rows.tariff]
        row, listed = spread(tables.first_shape[rows.tariff], shape_counts)
        takes = self._shapes.takes(tables.listed_shapes[listed], row, rows)
        part, slot = spread(tables.first_slot[parts.stretch], counts)
        take = starts_of(shape_counts)[parts.row][part] + tables.slot_shape[slot]
        band = takes.band[take]
        priced = tables.first_band[slot] + band
        cents, net_price = tables.cents[priced], tables.nets[priced]
        own = np.flatnonzero(tables.per_contract[slot])
        if len(own):
            nets = list(self._own_nets(rows, parts, part[own], slot[own]))
            cents[own] = net_price[own] = whole(net or 0 for net in nets)
            band[own[[net is None for net in nets]]] = 0
        extent, per = self._extents(parts, kwh, tables.basis[slot] * len(kwh) + part)
        terms = [[cents, takes.units[take], extent]]
        if tables.has_steps:
            terms.append([tables.surcharges[priced], takes.times[take], extent])
        amounts = rounded_quotient(terms, [tables.divisor[slot], takes.divisor[take], per])
        return Lines(part, slot, band, net_price, amounts)

    def _extents(self, parts: Parts, kwh: Array, at: Array) -> tuple[Array, Array]:
        """Numerator and denominator, out of every part's kWh, then years, then months."""
        months = self._calendar.months[parts.last + 1] - self._calendar.months[parts.first]
        numerators = [kwh, parts.last - parts.first + 1, months]
        denominators = [
            np.full(len(kwh), 10**self.kwh_places),
            self.tables.year_days[parts.stretch],
            np.full(len(kwh), MONTH),
        ]
        return np.concatenate(numerators)[at], np.concatenate(denominators)[at]

    def _own_nets(self, rows: Rows, parts: Parts, part: Array, slot: Array) -> Iterator[int | None]:
        names = self._names(rows.contract[parts.row[part]])
        for name, day, number in zip(names, parts.first[part].tolist(), slot.tolist(), strict=True):
            prices, price, _ = self.tables.slots[number]
            net = prices.own_net(name, price, day_of(day))
            yield None if net is None else millionths(net)
