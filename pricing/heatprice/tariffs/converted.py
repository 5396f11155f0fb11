"""What conversions make of a version's clauses."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import Conversion, IndexConversion, PriceConversion, Way
from heatprice.tariffs.formula import parse_formula
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months

_OF_THE_OLD_SERIES: dict[str, Any] = {"name": None, "source": None, "stand_in": None, "factors": {}}


def index_keys(conversion: IndexConversion, clause: IndexClause) -> dict[str, Any]:
    """Returns the keys that a conversion gives an index. An empty one is to be removed."""
    old, new, factor = conversion.old, conversion.new, conversion.factor
    if conversion.is_rebasing and factor:
        factors = {**clause.factors, new.base_year or 0: factor}
        return {"base_year": clause.base_year or old.base_year, "factors": factors}
    keys: dict[str, Any] = {"base_year": new.base_year}
    if not conversion.is_rebasing:
        keys |= {"series": new.series, "multiplier": factor, **_OF_THE_OLD_SERIES}
    stays_months = conversion.way is Way.BASE_ANEW and isinstance(clause.base, Months)
    if (base := new.base or old.base) and not stays_months:
        keys["base"] = base
    return keys


def with_copy(formula: str, conversion: IndexConversion) -> str:
    """Returns a formula that names an index's copy in place of the index."""
    return re.sub(rf"\b{conversion.copy_of}(?=(0|_prev)?\b)", conversion.index, formula)


def converted(version: Version, conversions: Sequence[IndexConversion]) -> Version:
    """Returns a version with these indices converted, from their day on. Its text stays."""
    indices, prices = dict(version.clauses.index), dict(version.clauses.price)
    for each in conversions:
        clause = version.clauses.index[each.copy_of or each.index]
        indices[each.index] = clause.model_copy(update=index_keys(each, clause))
        for name in each.prices:
            if formula := prices[name].formula:
                formula = parse_formula(with_copy(formula.text, each))
                prices[name] = prices[name].model_copy(update={"formula": formula})
    entries = (*version.clauses.index_conversion, *conversions)
    keys = {"index": indices, "price": prices, "index_conversion": entries}
    return version.with_clauses(valid_from=conversions[0].on, **keys)


def is_as_written(conversion: Conversion, version: Version) -> bool:
    """Returns whether a conversion's figures follow from each other, and are the version's."""
    if isinstance(conversion, PriceConversion):
        price, new = version.clauses.price[conversion.price], conversion.new
        return (price.formula, price.base_values) == (new.formula, new.base)
    clause = version.clauses.index[conversion.index]
    keys = {"series": conversion.new.series, **index_keys(conversion, clause)}
    if isinstance(clause.base, Decimal):
        keys["base"] = conversion.new.base or conversion.old.base
    fits = all(getattr(clause, key) == keys[key] for key in keys.keys() - _OF_THE_OLD_SERIES.keys())
    if conversion.is_rebasing and conversion.factor:
        fits = fits and clause.factors == keys["factors"]
    return fits and bool(conversion.rounding or not conversion.result)
