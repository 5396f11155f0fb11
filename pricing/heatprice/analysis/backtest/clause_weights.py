"""How a price divides into a fixed share, costs, fuel and the market (§ 24 (4) AVBFernwärmeV)."""

from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.weights import fixed_share, weights
from heatprice.tariffs.tariff import Version

WEIGHT_KINDS = ("fixed", "costs", "fuel", "market")


class PriceWeights(NamedTuple):
    shares: dict[str, Fraction]
    """The parts of the price at base values, by WEIGHT_KINDS. Empty where the formula has none."""
    unweighted: tuple[str, ...] = ()
    """The indices that move it besides, and not by a ratio."""
    by_index: dict[str, Fraction] = {}


def price_weights(version: Version, price: str) -> PriceWeights:
    """Returns the weights of a price's first band. An index without a role counts as costs."""
    clause = version.clauses.price[price]
    fixed = fixed_share(version, price) if clause.formula or clause.as_printed else Fraction(1)
    if fixed is None:
        return PriceWeights({})
    by_index = weights(version, price)
    shares = dict.fromkeys(WEIGHT_KINDS, Fraction()) | {"fixed": fixed}
    for name, weight in by_index.items():
        shares[version.clauses.index[name].role or "costs"] += weight or 0
    unweighted = tuple(name for name, weight in by_index.items() if not weight)
    return PriceWeights(shares, unweighted, {name: w for name, w in by_index.items() if w})
