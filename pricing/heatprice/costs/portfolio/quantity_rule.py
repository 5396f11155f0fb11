"""What each row is billed of a price: the array form of `costs.quantities`."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import Ratios, distinct, ratios_of, whole
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.quantities import Connection, UncostableError, basis_of, evaluated
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import AREA, BUILT_IN_ATTRIBUTES, LOAD
from indexfeed.tables.bulk.whole_numbers import MISSING, Array, decimal_of

_REMEMBERED = 200_000
_ONE = Ratios(1, 1)


def rule_key(clauses: Clauses, name: str) -> tuple[object, ...]:
    """Returns a key that is equal for prices which differ only in their figures and limits."""
    clause = clauses.price[name]
    bands = clause.bands, clause.bands_by, *(limit is None for limit in clause.band_limits)
    formulas = [formula and formula.text for formula in (clause.quantity, clause.factor)]
    attributes = map(clauses.attribute.get, _named(clauses, name))
    return clause.unit, clause.prorate, clause.per_contract, bands, *formulas, *attributes


def _named(clauses: Clauses, name: str) -> list[str]:
    """Returns the kW and attributes that a price's `quantity` and `factor` name."""
    formulas = filter(None, (clauses.price[name].quantity, clauses.price[name].factor))
    return sorted({named for formula in formulas for named in formula.names})


class Quantities(NamedTuple):
    units: Ratios
    """The billed kW or m², else 1."""
    factor: Ratios
    is_lacking: Array
    """Whether an attribute is not given, or a formula has no result."""


class QuantityRule:
    """Bills all prices that have one `rule_key`."""

    def __init__(self, clauses: Clauses, name: str) -> None:
        self.clause, self.basis = clauses.price[name], basis_of(clauses.price[name])
        self._clauses, self._named = clauses, _named(clauses, name)
        self._evaluate = lru_cache(_REMEMBERED)(self._evaluate_once)

    def quantities(self, rows: Rows, row: Array) -> Quantities:
        """Returns the quantity of each `row`."""
        clause, units, factor, is_lacking = self.clause, _ONE, _ONE, np.zeros(len(row), bool)
        for name in clause.needs:
            least = 0 if name in BUILT_IN_ATTRIBUTES else MISSING + 1
            is_lacking |= rows.figure(name)[row] < least
        if clause.quantity or clause.factor:
            given = [rows.figure(name)[row] for name in self._named]
            examples, case = distinct(np.zeros_like(row), *given)
            cases = zip(examples, *(values[examples].tolist() for values in given), strict=True)
            results = zip(*(self._evaluate(*values) for _, *values in cases), strict=True)
            has_failed, *terms = (whole(values)[case] for values in results)
            units, factor = Ratios(*terms[:2]), Ratios(*terms[2:])
            is_lacking |= has_failed > 0
        if clause.counts in (LOAD, AREA) and not clause.quantity:
            units = ratios_of(rows.figure(clause.counts)).at(row)
        return Quantities(units, factor, is_lacking)

    def _evaluate_once(self, *values: int) -> tuple[int, ...]:
        """Returns whether a formula fails, and the ratios of the quantity and the factor."""
        pairs = zip(self._named, values, strict=True)
        given = {name: decimal_of(value) for name, value in pairs if value != MISSING}
        connection = Connection(given.pop(LOAD, Decimal()), 1, given, is_customer=True)
        try:
            quantity, factor = (
                evaluated(self._clauses, "", formula, connection) if formula else Fraction(1)
                for formula in (self.clause.quantity, self.clause.factor)
            )
        except UncostableError:
            return True, 0, 1, 0, 1
        return False, *quantity.as_integer_ratio(), *factor.as_integer_ratio()
