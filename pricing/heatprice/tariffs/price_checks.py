"""Mistakes in one price of a tariff file: its keys, names, bands and stated prices."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from heatprice.tariffs.clauses import (
    MAX_PRICE_PLACES,
    UNTIL_NEXT_SHEET,
    Charged,
    PriceClause,
    Provisional,
)
from heatprice.tariffs.evaluation import FormulaError, ZeroDivisorError, evaluate
from heatprice.tariffs.file_spelling import Slip
from heatprice.tariffs.formula import Formula, Operation, is_threshold, names_in, walk
from heatprice.tariffs.names import Kind, Meaning, Side
from heatprice.tariffs.sheet_checks import band_count_faults
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.units import AREA, BUILT_IN_ATTRIBUTES, CONSUMED, HEAT, LOAD
from heatprice.tariffs.values import has_more_places
from heatprice.tariffs.warnings import thousands_slip
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.core.periods import ONE_DAY

_SHEETS_ENDINGS = {"_?alt": "_prev", "_0|[oO]": "0", "_?neu|_?n|_?1": ""}
"""How sheets write a name's side, such as `G_alt`, `G_0` or `G_neu`, and how the language does."""


def key_mistakes(version: Version, name: str) -> Iterator[Slip]:
    """Yields the mistake of a price that lacks a key, or has two that exclude each other."""
    price, where = version.clauses.price[name], f"price.{name}"
    if price.as_printed and (price.formula or price.per_contract):
        yield where, "as_printed is for a price with no formula, and not per contract."
    elif price.follows_sheets and price.adjust_months:
        yield where, f'holds "{UNTIL_NEXT_SHEET}", so it has no adjust_months of its own.'
    elif price.formula is None and price.base is None and not price.as_printed:
        cause = "needs a base, a formula, or both. If only its sheets are known: as_printed = true."
        yield where, cause
    elif price.formula and price.decimals is None:
        yield where, "needs decimals, the places that its formula's result is rounded to."


def name_mistakes(version: Version, name: str) -> Iterator[Slip]:
    """Yields the names that a price's formulas cannot use."""
    price, where = version.clauses.price[name], f"price.{name}.formula"
    for used in price.names:
        meaning = version.names.get(used)
        if meaning is None:
            yield where, f"unknown name {quoted(used)}.{_name_hint(version, used)}"
        elif meaning.kind is Kind.PRICE and (cause := _misuse(version, name, meaning)):
            yield where, f"{used} {cause}"
    known = [LOAD, *version.clauses.attribute]
    for key, formula in (("quantity", price.quantity), ("factor", price.factor)):
        for used in formula.names if formula else ():
            if used not in known:
                cause = f"unknown name {quoted(used)}. A {key} is a formula of {', '.join(known)}."
                yield f"price.{name}.{key}", cause


def price_mistakes(version: Version, name: str) -> Iterator[Slip]:
    """Yields the mistakes that show only once all keys of the file have been read."""
    price, where = version.clauses.price[name], f"price.{name}"
    if price.formula and not version.calendars[name].months:
        yield where, "has a formula, but no adjust_months. For every January: adjust_months = [1]."
    for key in ("formula", "quantity", "factor"):
        if formula := getattr(price, key):
            yield from ((f"{where}.{key}", e) for e in _formula_faults(version, name, formula))
    yield from _band_mistakes(version, where, price)
    yield from ((f"{where}.charged", e) for e in _waiver_faults(version, name, price))
    yield from ((f"{where}.provisional", e) for e in _provisional_faults(version, name, price))


def _name_hint(version: Version, unknown: str) -> str:
    for ending, side in _SHEETS_ENDINGS.items():
        stem = re.fullmatch(f"(.+?)(?:{ending})", unknown)
        if stem and stem[1] + side in version.names:
            return f" Write {stem[1]}{side}."
    if meaning := version.names.get(subject := unknown.removesuffix("0")):
        return f" The {meaning} has no base."
    return did_you_mean(unknown, version.names) or f" Add [index.{subject}]."


def _misuse(version: Version, name: str, meaning: Meaning) -> str | None:
    own, other = version.clauses.price[name], version.clauses.price[meaning.subject]
    if meaning.side is Side.PREVIOUS and meaning.subject != name:
        return "is another price's previous value. A price can chain only from its own."
    if meaning.side is Side.PREVIOUS and own.base is None:
        return "needs a base for the chain to start from."
    if other.per_contract and meaning.subject != name:
        return "differs by contract, so no other price can use it."
    if len(other.band_limits) > 1 and other.banding != own.banding:
        return "has bands, so this price needs a base with the same bands."
    return None


def _formula_faults(version: Version, name: str, formula: Formula) -> Iterator[str]:
    """Yields misplaced thresholds, and divisors that are zero whatever the indices do."""
    own_bases = [{f"{name}0": base} for base in version.clauses.price[name].base_values]
    each_band = [version.index_bases | own for own in own_bases] or [version.index_bases]
    for node in walk(formula.root):
        if is_threshold(node) and (
            node is not formula.root or node.arguments[1].text != f"{name}_prev"
        ):
            yield f"a threshold is the whole formula: threshold(new price, {name}_prev, 5 %)."
        for sign, divisor in node.rest if isinstance(node, Operation) else ():
            if sign == "/" and each_band[0].keys() >= set(names_in(divisor)):
                try:
                    if not all(evaluate(divisor, bases) for bases in each_band):
                        yield str(ZeroDivisorError(divisor.text))
                except FormulaError as error:
                    yield str(error)


def _band_mistakes(version: Version, where: str, price: PriceClause) -> Iterator[Slip]:
    by, bands, attributes = price.bands_by, price.base or (), version.clauses.attribute
    known = dict.fromkeys([LOAD, HEAT, *BUILT_IN_ATTRIBUTES, *attributes])
    first = price.band_limits[0]
    too_exact = f"has more than {MAX_PRICE_PLACES} decimal places. Round it."
    is_billed = by not in CONSUMED and price.quantity and by in (LOAD, *price.quantity.names)
    if by not in known:
        cause = f"Bands go by {', '.join(known)}, or an [attribute] that you declare."
        yield f"{where}.bands_by", f"unknown name {quoted(by)}. {cause}"
    elif "bands_by" not in price.model_fields_set and any(e.up_to is not None for e in bands):
        yield where, 'up_to needs bands_by, such as "kWh", "kW" or "qp".'
    elif by != LOAD and not price.has_bands:
        yield f"{where}.bands_by", "needs a base that lists bands with up_to."
    elif by != LOAD and bands[0].up_to_kw:
        yield f"{where}.base", f"the bands go by {by}. Write up_to, not up_to_kw."
    elif has_more_places((each.up_to for each in bands), MAX_PRICE_PLACES):
        yield f"{where}.base", too_exact
    elif by in (*CONSUMED, AREA) and (advice := thousands_slip(price.band_limits, by)):
        yield f"{where}.base", advice
    elif (by in (LOAD, *CONSUMED) or price.bands == "stepped") and first is not None and first <= 0:
        yield f"{where}.base", f"up_to must be above 0, not {first}."
    elif price.bands == "stepped" and by != price.counts and not is_billed:  # they split that
        other = "" if by in CONSUMED else ", or a quantity" + ("" if by == LOAD else f" of {by}")
        yield f"{where}.bands", f"stepped needs a unit per {by}{other}."
    for needed in attributes.keys() & price.needs:
        default = attributes[needed].default or Decimal()
        if has_more_places([default], MAX_PRICE_PLACES):
            yield f"attribute.{needed}.default", too_exact
        elif needed in BUILT_IN_ATTRIBUTES and default < 0:
            yield f"attribute.{needed}.default", "is negative."


def _waiver_faults(version: Version, name: str, price: PriceClause) -> Iterator[str]:
    if price.charged and price.per_contract:
        yield "cannot be given for a price that differs by contract."
    yield from _stated_price_faults(price.charged, price)
    start = version.clauses.valid_from
    for waiver in price.charged:
        on, until = waiver.on, waiver.until
        if until and until < on:
            yield f"until = {until} lies before on = {on}."
        if on < start and not until and version.has_own_dates(name, waiver):
            yield f"{on} is before valid_from. Write on = {start}, or give its last day as until."
        for other in (each.on for each in price.charged if until and on < each.on <= until):
            yield (
                f"the entry from {on} holds until {until}, but another starts on {other}."
                f" Let the first end on {other - ONE_DAY}."
            )


def _provisional_faults(version: Version, name: str, price: PriceClause) -> Iterator[str]:
    stated = [each for each in price.provisional if isinstance(each, Provisional)]
    if price.provisional and price.formula is None:
        yield "needs a formula that gives the final price."
    if stated and price.per_contract:
        yield 'can only be "previous" for a price that differs by contract.'
    yield from _stated_price_faults(stated, price)
    for entry in stated if price.formula else ():
        if entry.on != (adjustment := version.adjustment(name, entry.on)):
            hint = f" Did you mean {adjustment}?" if adjustment else ""
            yield f"{name} is not adjusted on {entry.on}.{hint}"


def _stated_price_faults(
    entries: Sequence[Charged | Provisional], price: PriceClause
) -> Iterator[str]:
    if len({entry.on for entry in entries}) < len(entries):
        yield "gives one date twice."
    for entry in entries:
        yield from band_count_faults(entry.net, price)
        if has_more_places(entry.net, price.places):
            yield f"has more places than the price's {price.places} decimals."
