"""What each row is billed of each price: the array form of `costs.quantities`."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import (
    HUGE,
    exact_product,
    in_places,
    places_needed,
    spread,
    starts_of,
    whole,
)
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.quantities import Connection, UncostableError, band_of, evaluated
from heatprice.tariffs.clauses import Clauses, PriceClause
from heatprice.tariffs.units import AREA, BUILT_IN_ATTRIBUTES, CONSUMED, LOAD, WATER
from indexfeed.tables.bulk.whole_numbers import MISSING, Array, decimal_of, millionths

_REMEMBERED = 200_000


class QuantityRule(NamedTuple):
    """A price's bands, quantity and factor, which mostly stay the same from period to period."""

    clauses: Clauses
    name: str

    @property
    def clause(self) -> PriceClause:
        return self.clauses.price[self.name]

    @property
    def named(self) -> list[str]:
        """The kW and attributes that its `quantity` and `factor` name."""
        formulas = filter(None, (self.clause.quantity, self.clause.factor))
        return [name for formula in formulas for name in formula.names]

    @property
    def counted(self) -> str | None:
        """The kW or m2 that its unit is per, unless a `quantity` replaces them."""
        clause = self.clause
        return clause.counts if clause.counts in (LOAD, AREA) and not clause.quantity else None

    @property
    def key(self) -> tuple[object, ...]:
        """All that it goes by, so that rules with one key bill every row alike."""
        clause = self.clause
        attributes = tuple(map(self.clauses.attribute.get, (*clause.needs, *self.named)))
        formulas = (formula and formula.text for formula in (clause.quantity, clause.factor))
        return clause.unit, clause.banding, clause.bands, *formulas, attributes


class Quantities(NamedTuple):
    """A line is (units × its band's rate + times × the lower blocks' surcharge) / divisor."""

    band: Array
    """The band from 1; 0 if the row has no price, and 1 if its consumption is yet to say."""
    units: Array
    times: Array
    divisor: Array


class QuantityRules:
    """The distinct rules of each tariff. A row's quantities are worked out once for each."""

    def __init__(self, prices: Sequence[tuple[int, QuantityRule]], tariff_count: int) -> None:
        """Takes each price's tariff and rule, in the order of the tariffs."""
        keys = [(tariff, rule.key) for tariff, rule in prices]
        distinct = {key: rule for key, (_, rule) in zip(keys, prices, strict=True)}
        numbers = {key: number for number, key in enumerate(distinct)}
        self.of_price = whole(numbers[key] for key in keys)
        self._count = np.bincount(whole(tariff for tariff, _ in distinct), minlength=tariff_count)
        self._rules = rules = list(distinct.values())
        clauses = [rule.clause for rule in rules]
        self._bands = whole(len(clause.band_limits) for clause in clauses)
        self._limits = np.full((self._bands.max(initial=1), len(rules)), HUGE)
        for number, clause in enumerate(clauses):
            for band, limit in enumerate(clause.band_limits):
                self._limits[band, number] = HUGE if limit is None else millionths(limit)
        banded_by = [None if clause.bands_by in CONSUMED else clause.bands_by for clause in clauses]
        self._banded_by = _Sizes(banded_by)
        self._counted = _Sizes([rule.counted for rule in rules])
        self._water = _Sizes([WATER if WATER in c.needs else None for c in clauses])
        self._per_meter = np.array([clause.per_meter for clause in clauses], bool)
        self._has_formulas = np.array([bool(c.quantity or c.factor) for c in clauses], bool)
        names = sorted({name for rule in rules for name in rule.named})
        self._naming = {name: np.array([name in rule.named for rule in rules]) for name in names}
        self._evaluate = lru_cache(_REMEMBERED)(self._evaluate_once)

    def band(self, rule: Array, size: Array) -> Array:
        """Returns the band of each size in millionths, or 0 above the last."""
        band = np.ones(len(rule), np.int64)
        for limits in self._limits:
            band += size > limits[rule]
        band[band > self._bands[rule]] = 0
        return band

    def quantities(self, rows: Rows) -> tuple[Quantities, Array]:
        """Returns each row's quantity by each rule of its tariff, and each row's offset.

        A row's quantity by a rule stands at `offset + rule`.
        """
        first, count = starts_of(self._count)[rows.tariff], self._count[rows.tariff]
        row, rule = spread(first, count)
        size, amount = self._banded_by.of(rule, row, rows), self._counted.of(rule, row, rows)
        band, is_counted = self.band(rule, size), self._counted.is_used[rule]
        is_refused = (band == 0) | (size == MISSING) | (amount == MISSING)
        if self._water.is_used.any():
            is_refused |= self._water.of(rule, row, rows) == MISSING
        amount[is_refused] = 0
        places = places_needed(amount)
        meters = np.where(self._per_meter[rule], rows.meters[row], 1)
        divisor = np.where(is_counted, 10**places, 1)
        units = np.where(is_counted, in_places(amount, places), meters)
        billed = Quantities(band, units, meters * divisor, divisor)
        if len(at := np.flatnonzero(self._has_formulas[rule])):
            billed = _multiplied(billed, at, self._by_formulas(rule[at], row[at], rows))
        billed.band[is_refused] = 0
        return billed, starts_of(count) - first

    def _by_formulas(self, rule: Array, row: Array, rows: Rows) -> Quantities:
        """Evaluates the formulas exactly, once for each set of values that they are given."""
        given = {**rows.attributes, LOAD: rows.kw}
        names = tuple(name for name in self._naming if name in given)
        named = (np.where(self._naming[name][rule], given[name][row], MISSING) for name in names)
        facts = np.array([rule, *named])
        order = np.lexsort(facts)
        is_new = np.append(True, (facts[:, order[1:]] != facts[:, order[:-1]]).any(axis=0))
        case = np.empty(len(order), np.int64)
        case[order] = np.cumsum(is_new) - 1
        results = [self._evaluate(names, *values) for values in facts[:, order[is_new]].T.tolist()]
        return Quantities(*(whole(values)[case] for values in zip(*results, strict=True)))

    def _evaluate_once(self, names: Sequence[str], number: int, *values: int) -> tuple[int, ...]:
        """Returns the fields of Quantities for a rule. The band is -1 unless a formula decides."""
        given = {n: decimal_of(v) for n, v in zip(names, values, strict=True) if v != MISSING}
        connection = Connection(given.pop(LOAD, Decimal()), 1, given, is_customer=True)
        rule = self._rules[number]
        clause, band = rule.clause, -1
        is_consumed = clause.bands_by in CONSUMED
        try:
            quantity, factor = (
                evaluated(rule.clauses, rule.name, formula, connection) if formula else Fraction(1)
                for formula in (clause.quantity, clause.factor)
            )
            if clause.quantity and clause.bands == "stepped" and not is_consumed:
                band = band_of(rule.name, clause, quantity)
        except UncostableError:
            return 0, 0, 0, 1
        units = quantity * factor
        times = units if is_consumed else factor
        divisor = lcm(units.denominator, times.denominator)
        return band, int(units * divisor), int(times * divisor), divisor


class _Sizes:
    """One figure of a row that each rule goes by: its kW, an attribute, or none."""

    def __init__(self, names: Sequence[str | None]) -> None:
        self.is_used = np.array([name is not None for name in names], bool)
        self._users = {name: np.array(names) == name for name in set(names) if name}

    def of(self, rule: Array, row: Array, rows: Rows) -> Array:
        """Returns millionths: 0 for none, and MISSING where the row has no usable figure."""
        sizes: Array = np.where(self.is_used, MISSING, 0)[rule]
        for name, users in self._users.items():
            given = rows.kw if name == LOAD else rows.attributes.get(name)
            is_user = users[rule]
            if given is not None:
                sizes = np.where(is_user, given[row], sizes)
            if name in BUILT_IN_ATTRIBUTES:
                sizes[is_user & (sizes < 0)] = MISSING
        return sizes


def _multiplied(plain: Quantities, at: Array, by_formulas: Quantities) -> Quantities:
    plain.band[at] = np.where(by_formulas.band < 0, plain.band[at], by_formulas.band)
    products = []
    for values, factor in zip(plain[1:], by_formulas[1:], strict=True):
        product = exact_product(values[at], factor)
        products.append(values.astype(product.dtype))
        products[-1][at] = product
    return Quantities(plain.band, *products)
