"""Finds a base price that is `"from the sheet"`, from a printed price and its index values."""

from decimal import Decimal
from fractions import Fraction

from heatprice.tariffs.bands import FROM_THE_SHEET
from heatprice.tariffs.clauses import MAX_PRICE_PLACES, Printed
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Node
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.printed_sheets import nets_behind
from heatprice.tariffs.rewriting import unrounded
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import round_half_up


def base_sheet(version: Version, name: str) -> Printed | None:
    """Returns the sheet that gives a price's base: the first that prints its formula's result."""
    if not version.clauses.price[name].base_is_from_sheet:
        return None
    computed = (each for each in version.sheets_of(name) if version.adjustment(name, each.on))
    unwaived = (each for each in computed if not version.charged(name, each.on))
    return min(unwaived, key=lambda each: each.on, default=None)


def with_sheet_bases(version: Version) -> Version:
    """Returns the version with each such base as a number. Raises MistakesError."""
    for name, price in version.clauses.price.items():
        if price.base_is_from_sheet:
            try:
                version = version.with_base(name, _bases(version, name))
            except (ValueError, FormulaError) as error:
                cause = f'is "{FROM_THE_SHEET}", but {error}'
                raise version.error(f"price.{name}.base", cause) from None
    return version


def _bases(version: Version, name: str) -> list[Decimal]:
    price, sheet = version.clauses.price[name], base_sheet(version, name)
    if not price.formula or version.uses(name, Kind.PRICE) != {name: {Side.BASE}}:
        raise ValueError(f"that needs a formula with {name}0, and with no other price in it.")
    nets = sheet and (sheet.net.get(name) or nets_behind(sheet, name, price))
    if not (sheet and nets):
        raise ValueError("no [[printed]] block gives an adjusted net price, or a gross with vat.")
    values = _index_values(version, name, sheet)
    return [_solved(price.formula.root, f"{name}0", values, net, price.places) for net in nets]


def _index_values(version: Version, price: str, sheet: Printed) -> dict[str, Decimal]:
    means = {name: given[0] for name, given in sheet.inputs.items() if len(given) == 1}
    values = version.index_bases | means
    names = version.clauses.price[price].names
    if lacking := [name for name in names if name not in (*values, f"{price}0")]:
        raise ValueError(f"the inputs of {sheet.on} lack the mean of {', '.join(lacking)}.")
    return values


def _solved(
    root: Node, base: str, values: dict[str, Decimal], net: Decimal, places: int
) -> Decimal:
    """Returns the base with the fewest places, from the price's own, that gives `net`."""
    at_0, at_1 = (Fraction(evaluate(unrounded(root), values | {base: Decimal(n)})) for n in (0, 1))
    for own in range(places, MAX_PRICE_PLACES + 1) if at_0 != at_1 else ():
        found = round_half_up((Fraction(net) - at_0) / (at_1 - at_0), own)
        if round_half_up(evaluate(root, values | {base: found}), places) == net:
            return found
    raise ValueError(f"no base price was found that gives {net}. Write it as a number.")
