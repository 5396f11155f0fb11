"""What each row takes of each price: the array form of `costs.quantities`."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.integers import HUGE, MILLION, Array, millionths, whole
from heatprice.costs.portfolio.model import Rows
from heatprice.costs.quantities import UncostableError, take
from heatprice.tariffs.clauses import Clauses, PriceClause

_REFUSED = (0, 0, 0, 1)
_REMEMBERED = 200_000


class Shape(NamedTuple):
    """A price's rules for bands and quantities. Many prices share one."""

    clauses: Clauses
    name: str

    @property
    def clause(self) -> PriceClause:
        return self.clauses.price[self.name]

    @property
    def has_rules(self) -> bool:
        """Of its own, beyond choosing a band and counting kW or meters."""
        return bool(self.clause.quantity or self.clause.factor or self.clause.bands == "stepped")

    @property
    def key(self) -> tuple[object, ...]:
        clause = self.clause
        attributes = tuple(self.clauses.attribute.items()) if self.has_rules else ()
        formulas = (each and each.text for each in (clause.quantity, clause.factor))
        return clause.unit, clause.band_limits, clause.bands, *formulas, attributes


class Takes(NamedTuple):
    """A line is (units × the band's price + times × its lower blocks' surcharge) / divisor."""

    band: Array
    """From 1; 0 where the tariff has no price for the row."""
    units: Array
    times: Array
    divisor: Array


class Shapes:
    def __init__(self, shapes: Sequence[Shape], kw_places: int) -> None:
        self._shapes = shapes
        self._kw_unit = 10**kw_places
        clauses = [each.clause for each in shapes]
        self._bands = np.array([len(each.band_limits) for each in clauses], np.int64)
        self._limits = np.full((self._bands.max(initial=1), len(shapes)), HUGE)
        for number, clause in enumerate(clauses):
            for band, limit in enumerate(filter(None, clause.band_limits)):
                self._limits[band, number] = millionths(limit)
        self._per_kw = np.array([each.unit == "EUR/kW/year" for each in clauses], bool)
        self._per_meter = np.array([each.unit == "EUR/meter/year" for each in clauses], bool)
        self._has_rules = np.array([each.has_rules for each in shapes], bool)
        self._known: dict[tuple[int, ...], tuple[int, int, int, int]] = {}

    def takes(self, shape: Array, row: Array, rows: Rows) -> Takes:
        """For each pair of a shape and a row."""
        kw, per_kw = rows.kw[row], self._per_kw[shape]
        band = np.ones(len(row), np.int64)
        for limits in self._limits:
            band += kw > limits[shape]
        band[band > self._bands[shape]] = 0
        times = np.where(self._per_meter[shape], rows.meters[row], 1)
        units = np.where(per_kw, kw // (MILLION // self._kw_unit), times)
        arrays = [band, units, times, np.where(per_kw, self._kw_unit, 1)]
        ruled = np.flatnonzero(self._has_rules[shape])
        if len(ruled):
            for number, values in enumerate(self._by_rules(shape[ruled], row[ruled], rows)):
                arrays[number] = arrays[number].astype(values.dtype, copy=False)
                arrays[number][ruled] = values
        return Takes(*arrays)

    def _by_rules(self, shape: Array, row: Array, rows: Rows) -> list[Array]:
        """Asks the plain calculation, once for each connection that occurs."""
        facts = [shape, *(each[row] for each in (rows.kw, rows.meters, *rows.attributes.values()))]
        order = np.lexsort(facts)
        ordered = np.array(facts)[:, order]
        is_new = np.concatenate([[True], (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)])
        which = np.empty(len(order), np.int64)
        which[order] = np.cumsum(is_new) - 1
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        results = []
        keys = map(tuple, ordered[:, is_new].T.tolist())
        for key, example in zip(keys, row[order[is_new]].tolist(), strict=True):
            if key not in self._known:
                self._known[key] = _taken(self._shapes[key[0]], rows, example)
            results.append(self._known[key])
        return [whole(values)[which] for values in zip(*results, strict=True)]


def _taken(shape: Shape, rows: Rows, row: int) -> tuple[int, int, int, int]:
    connection = rows.connection(row)
    try:
        blocks, factor = take(shape.clauses, shape.name, connection)
    except UncostableError:
        return _REFUSED
    units = sum((each.units for each in blocks), Fraction()) * factor
    times = factor * (connection.meters if shape.clause.unit == "EUR/meter/year" else 1)
    divisor = lcm(units.denominator, times.denominator)
    return blocks[-1].band, int(units * divisor), int(times * divisor), divisor
