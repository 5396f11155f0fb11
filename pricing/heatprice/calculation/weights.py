"""The weights of a clause: each index's part of the price at base values, and the fixed rest."""

from collections.abc import Iterable
from fractions import Fraction

from heatprice.calculation.written_out import DEPTH, Operands, Subject, WrittenOut
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.names import Side
from heatprice.tariffs.tariff import Version


def weight(formula: WrittenOut, index: Subject, values: Operands) -> Fraction | None:
    """Returns an index's part of the price at base values. Only one in a ratio has a part."""
    program = formula.uncapped_program
    if len(index.positions) < 2 or not set(formula.unanchored).isdisjoint(program.names):
        return None
    rest = formula.resting(values)
    if formula.has_threshold:  # there G_prev may only be what sets it off
        rest |= {e: values[f"{e}0"] for e in formula.anchors if f"{e}0" in formula.names}

    def scaled(factor: int, which: Iterable[str]) -> Fraction:
        return program.result_of(rest | {e: (factor * rest[e][0], rest[e][1]) for e in which})

    others = {formula.names[at] for at in index.positions} - {index.name}
    own = {index.name} & rest.keys()
    try:
        level = scaled(1, ())
        gain = scaled(2, own) - level
        # In a ratio, doubling what the index is set against halves the index's part.
        is_ratio = scaled(2, others) == level - gain / 2 and scaled(3, own) == level + 2 * gain
    except FormulaError:
        return None
    return gain / level if level and gain and is_ratio else None


def weights(version: Version, price: str) -> dict[str, Fraction | None]:
    """Returns each index's weight in a price's first band, also through other prices."""
    formula = _in_full(version, price, DEPTH)
    return _weights(formula, _bases(formula)) if formula else {}


def fixed_share(version: Version, price: str) -> Fraction | None:
    """Returns the part of a first band that follows no index with a weight.

    Returns None unless it adds up to 1 with the weights, as it does not in a product.
    """
    formula = _in_full(version, price, DEPTH)
    if formula is None or formula.other_prices:
        return None
    share = _fixed_share(formula, values := _bases(formula))
    if version.clauses.price[price].per_contract:  # it must not depend on the contract's base
        doubled = {price + side.value: (2, 1) for side in Side}
        return share if share == _fixed_share(formula, values | doubled) else None
    return share


def _weights(formula: WrittenOut, values: Operands) -> dict[str, Fraction | None]:
    return {each.name: weight(formula, each, values) for each in formula.subjects if each.is_index}


def _fixed_share(formula: WrittenOut, values: Operands) -> Fraction | None:
    if not (shares := {name: own for name, own in _weights(formula, values).items() if own}):
        return None
    result_of, rest = formula.uncapped_program.result_of, formula.resting(values)
    try:
        fixed = result_of(rest | dict.fromkeys(shares, (0, 1))) / result_of(rest)
    except FormulaError:
        return None
    return fixed if fixed + sum(shares.values()) == 1 else None


def _in_full(version: Version, price: str, depth: int) -> WrittenOut | None:
    formula = WrittenOut.of(version, price)
    for name in formula.other_prices if formula and depth else ():
        inner = _in_full(version, name, depth - 1)
        if formula and inner and version.calendars[name] == version.calendars[price]:
            formula = formula.with_price(name, inner) or formula
    return formula


def _bases(formula: WrittenOut) -> dict[str, tuple[int, int]]:
    """Returns each name's base figure, or 1 where the file has none, as a ratio may."""
    version = formula.version
    bases = version.bases(band=1)
    subjects = ((name, version.names[name].subject) for name in formula.names)
    return {name: bases.get(f"{subject}0", 1).as_integer_ratio() for name, subject in subjects}
