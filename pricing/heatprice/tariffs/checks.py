"""Mistakes that show only across the parts of a tariff file. Each check raises MistakesError."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import product, takewhile

from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.clauses import (
    MAX_PRICE_PLACES,
    UNTIL_NEXT_SHEET,
    Charged,
    PriceClause,
    Printed,
    Provisional,
)
from heatprice.tariffs.conversions import IndexConversion
from heatprice.tariffs.evaluation import FormulaError, ZeroDivisorError, evaluate
from heatprice.tariffs.file_spelling import Mistake
from heatprice.tariffs.formula import (
    THRESHOLD,
    Call,
    Formula,
    Node,
    Operation,
    names_in,
    parse_formula,
    walk,
)
from heatprice.tariffs.index_checks import check_index, check_index_series
from heatprice.tariffs.names import Kind, Meaning, Side
from heatprice.tariffs.sheet_checks import ANY_DATE_HINT, check_as_printed
from heatprice.tariffs.tariff import MistakesError, Version
from heatprice.tariffs.units import AREA, BUILT_IN_ATTRIBUTES, CONSUMED, HEAT, LOAD
from heatprice.tariffs.values import has_more_places
from heatprice.tariffs.warnings import thousands_slip
from heatprice.tariffs.windows import Months
from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.core.periods import ONE_DAY

MAX_BANDS = 100
"""Of one price, and the most grades of one scale."""
_LISTS = " With decimal commas, separate them by semicolons: [43,60; 38,15]."


def check_version(version: Version) -> None:
    if mistakes := mistakes_in(version):
        raise MistakesError.of(version.place, mistakes)


def mistakes_in(version: Version, unread: Collection[str] = ()) -> list[Mistake]:
    """Returns the mistakes across a file's parts. With `unread` keys, only those that are sure."""
    prices, found = version.clauses.price.items(), list[Mistake]()
    for name, price in prices:
        if not any(key.startswith(f"price.{name}.") for key in unread):
            found += _found_by(_check_keys, version, name, price)
        found += _unknown_names(version, name, price)
    if unread:
        return found
    found += _found_by(_check_dates, version) + _found_by(_check_cycles, version)
    for name, index in version.clauses.index.items():
        found += _found_by(check_index, version, name, index)
    for check, (name, price) in product(_PRICE_CHECKS, prices):
        found += _found_by(check, version, name, price)
    for number, printed in enumerate(version.clauses.printed, 1):
        found += _printed_mistakes(version, f"printed[{number}]", printed)
    if found:  # the checks below read the sheets
        return found
    for name in (name for name, price in prices if price.as_printed):
        found += _found_by(check_as_printed, version, name)
    return found + _found_by(_check_takeover, version) + _found_by(_check_conversions, version)


def _found_by(check: Callable[..., None], version: Version, *part: object) -> list[Mistake]:
    try:
        check(version, *part)
    except MistakesError as error:
        return list(error.mistakes)
    return []


def _check_dates(version: Version) -> None:
    clauses = version.clauses
    if clauses.valid_until and clauses.valid_until < (clauses.runs_from or clauses.valid_from):
        raise version.error("valid_until", f"{clauses.valid_until} lies before the first run.")
    first = clauses.first_adjustment
    if first and Calendar(version.calendar.months).latest(first) != first:
        raise version.error("first_adjustment", f"{first} is not the first of an adjust_month.")


def _check_keys(version: Version, name: str, price: PriceClause) -> None:
    if price.as_printed and (price.formula or price.per_contract):
        cause = "as_printed is for a price with no formula, and not per contract."
    elif price.follows_sheets and price.adjust_months:
        cause = f'holds "{UNTIL_NEXT_SHEET}", so it has no adjust_months of its own.'
    elif price.formula is None and price.base is None and not price.as_printed:
        cause = "needs a base, a formula, or both. If only its sheets are known: as_printed = true."
    elif price.formula is not None and price.decimals is None:
        cause = "needs decimals, the places that its formula's result is rounded to."
    else:
        return
    raise version.error(f"price.{name}", cause)


def _check_threshold(version: Version, name: str, price: PriceClause) -> None:
    for key in ("formula", "quantity", "factor"):
        root = formula.root if (formula := getattr(price, key)) else None
        calls = (node for node in walk(root) if isinstance(node, Call)) if root else ()
        for call in (each for each in calls if each.function == THRESHOLD):
            if call is not root or call.arguments[1].text != f"{name}_prev":
                cause = f"a threshold is the whole formula: threshold(new price, {name}_prev, 5 %)."
                raise version.error(f"price.{name}.{key}", cause)


def _check_months(version: Version, name: str, price: PriceClause) -> None:
    if price.formula and not version.calendars[name].months:
        cause = "has a formula, but no adjust_months. For every January: adjust_months = [1]."
        raise version.error(f"price.{name}", cause)


def check_size(version: Version) -> None:
    """Limits the bands of a file that is to be priced. A stored text may have more."""
    prices, attributes = version.clauses.price.items(), version.clauses.attribute.items()
    counts = {(f"price.{name}.base", "bands"): len(each.band_limits) for name, each in prices}
    counts |= {(f"attribute.{name}", "grades"): len(each.scale) for name, each in attributes}
    for (where, noun), count in counts.items():
        if count > MAX_BANDS:
            raise version.error(
                where, f"has {count:,} {noun}; the limit is {MAX_BANDS}. Join some."
            )


def with_ids(version: Version, catalogue: Catalogue) -> Version:
    """Returns the version with an id for each series written as a code, where that is clear."""
    indices = {}
    for name, index in version.clauses.index.items():
        written = {"series": index.series, "stand_in": index.stand_in}
        ids = {key: (each and catalogue.find(each)) or each for key, each in written.items()}
        indices[name] = index if ids == written else index.model_copy(update=ids)
    if indices == version.clauses.index:
        return version
    return version.with_clauses(index=indices)


def check_series(version: Version, catalogue: Catalogue) -> Version:
    """Checks a version's series against the catalogue, and returns it with their ids."""
    if mistakes := series_mistakes(version, catalogue):
        raise MistakesError.of(version.place, mistakes)
    return with_ids(version, catalogue)


def series_mistakes(version: Version, catalogue: Catalogue) -> list[Mistake]:
    indices = version.clauses.index.items()
    return [
        e for index in indices for e in _found_by(check_index_series, version, *index, catalogue)
    ]


def _unknown_names(version: Version, name: str, price: PriceClause) -> Iterator[Mistake]:
    where = f"price.{name}.formula"
    for used in price.names:
        meaning = version.names.get(used)
        if meaning is None:
            stem = version.names.get(used.removesuffix("0"))
            hint = f" The {stem} has no base." if stem else did_you_mean(used, version.names)
            if (usual := _usual_name(used)) in version.names:
                hint = f" Write {usual}."
            hint = hint or f" Add [index.{used.removesuffix('0')}]."
            yield version.mistake(where, f"unknown name {quoted(used)}.{hint}")
        elif meaning.kind is Kind.PRICE and (cause := _misuse(version, name, meaning)):
            yield version.mistake(where, f"{used} {cause}")
    known = [LOAD, *version.clauses.attribute]
    for key, formula in (("quantity", price.quantity), ("factor", price.factor)):
        for used in formula.names if formula else ():
            if used not in known:
                cause = f"unknown name {quoted(used)}. A {key} is a formula of {', '.join(known)}."
                yield version.mistake(f"price.{name}.{key}", cause)


def _usual_name(name: str) -> str:
    """Returns `G_prev` for a sheet's `G_alt`, `G0` for `G_0` or `GO`, and `G` for `G_neu`."""
    for ending, side in (("_?alt", "_prev"), ("_0|[oO]", "0"), ("_?neu|_?n|_?1", "")):
        if stem := re.fullmatch(f"(.+?)(?:{ending})", name):
            return stem[1] + side
    return name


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


def _check_bands(version: Version, name: str, price: PriceClause) -> None:
    by, bands, where = price.bands_by, price.base or (), f"price.{name}"
    known = list(dict.fromkeys([LOAD, HEAT, *BUILT_IN_ATTRIBUTES, *version.clauses.attribute]))
    if by not in known:
        raise version.error(
            f"{where}.bands_by",
            f"unknown name {quoted(by)}. Bands go by {', '.join(known)}, or an [attribute] that"
            " you declare.",
        )
    if "bands_by" not in price.model_fields_set and any(each.up_to is not None for each in bands):
        raise version.error(where, 'up_to needs bands_by, such as "kWh", "kW" or "qp".')
    if by != LOAD and not price.has_bands:
        raise version.error(f"{where}.bands_by", "needs a base that lists bands with up_to.")
    if by != LOAD and bands[0].up_to_kw:
        raise version.error(f"{where}.base", f"the bands go by {by}. Write up_to, not up_to_kw.")
    figures = {f"{where}.base": [each.up_to for each in bands]}
    figures |= {
        f"attribute.{n}.default": [version.clauses.attribute[n].default] for n in price.needs
    }
    for key, values in figures.items():
        if has_more_places(values, MAX_PRICE_PLACES):
            raise version.error(key, f"has more than {MAX_PRICE_PLACES} decimal places. Round it.")
    for needed in filter(BUILT_IN_ATTRIBUTES.__contains__, price.needs):
        if (version.clauses.attribute[needed].default or 0) < 0:
            raise version.error(f"attribute.{needed}.default", "is negative.")
    if by in (*CONSUMED, AREA) and (cause := thousands_slip(price.band_limits, by)):
        raise version.error(f"{where}.base", cause)
    first = price.band_limits[0]
    is_amount = by in (LOAD, *CONSUMED) or price.bands == "stepped"
    if is_amount and first is not None and first <= 0:
        raise version.error(f"{where}.base", f"up_to must be above 0, not {first}.")


def _check_steps(version: Version, name: str, price: PriceClause) -> None:
    """Checks that stepped bands go by what is billed, since they split that."""
    by, rule = price.bands_by, price.quantity
    is_billed = by not in CONSUMED and rule and (by == LOAD or by in rule.names)
    if price.bands == "stepped" and by != price.counts and not is_billed:
        other = "" if by in CONSUMED else ", or a quantity" + ("" if by == LOAD else f" of {by}")
        raise version.error(f"price.{name}.bands", f"stepped needs a unit per {by}{other}.")


def _check_cycles(version: Version) -> None:
    needs = {
        name: [
            other
            for other, sides in version.uses(name, Kind.PRICE).items()
            if Side.CURRENT in sides
        ]
        for name in version.clauses.price
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        hint = f" Did you mean {cycle[0]}0 or {cycle[0]}_prev?" if len(cycle) == 2 else ""
        cause = f"the prices depend on each other in a cycle: {' -> '.join(cycle)}.{hint}"
        raise version.error(f"price.{cycle[0]}.formula", cause) from None


def _check_divisors(version: Version, name: str, price: PriceClause) -> None:
    """Finds a divisor that is zero whatever the indices do. A run catches the others."""
    bases = {
        f"{index}0": clause.base
        for index, clause in version.clauses.index.items()
        if isinstance(clause.base, Decimal)
    }
    for key in ("formula", "quantity", "factor"):
        for own in [{f"{name}0": band.value} for band in price.base or ()] or [{}]:
            try:
                _try_constant_divisors(getattr(price, key), bases | own)
            except FormulaError as error:
                raise version.error(f"price.{name}.{key}", error) from None


def _try_constant_divisors(formula: Formula | None, constants: dict[str, Decimal]) -> None:
    for divisor, names in _divisors(formula.text) if formula else ():
        if names <= constants.keys() and not evaluate(divisor, constants):
            raise ZeroDivisorError(divisor.text)


@lru_cache(maxsize=1024)
def _divisors(formula: str) -> list[tuple[Node, set[str]]]:
    rows = (node.rest for node in walk(parse_formula(formula).root) if isinstance(node, Operation))
    divisors = (node for row in rows for sign, node in row if sign == "/")
    return [(node, set(names_in(node))) for node in divisors]


def _check_charged(version: Version, name: str, price: PriceClause) -> None:
    where = f"price.{name}.charged"
    if price.charged and price.per_contract:
        raise version.error(where, "cannot be given for a price that differs by contract.")
    _check_dated_prices(version, where, price.charged, price)
    for charged in price.charged:
        _check_waiver_dates(version, name, charged)


def _check_waiver_dates(version: Version, name: str, charged: Charged) -> None:
    where, start = f"price.{name}.charged", version.clauses.valid_from
    on, until = charged.on, charged.until
    if until and until < on:
        raise version.error(where, f"until = {until} lies before on = {on}.")
    if on < start and not until and version.has_own_dates(name, charged):
        cause = f"{on} is before valid_from. Write on = {start}, or give its last day as until."
        raise version.error(where, cause)
    for other in version.clauses.price[name].charged:
        if until and on < other.on <= until:
            raise version.error(
                where,
                f"the entry from {on} holds until {until}, but another starts on {other.on}."
                f" Let the first end on {other.on - ONE_DAY}.",
            )


def _check_provisional(version: Version, name: str, price: PriceClause) -> None:
    where = f"price.{name}.provisional"
    stated = [each for each in price.provisional if isinstance(each, Provisional)]
    if price.provisional and price.formula is None:
        raise version.error(where, "needs a formula that gives the final price.")
    if stated and price.per_contract:
        raise version.error(where, 'can only be "previous" for a price that differs by contract.')
    _check_dated_prices(version, where, stated, price)
    for entry in stated:
        if entry.on != (adjustment := version.adjustment(name, entry.on)):
            hint = f" Did you mean {adjustment}?" if adjustment else ""
            raise version.error(where, f"{name} is not adjusted on {entry.on}.{hint}")


def _check_dated_prices(
    version: Version, where: str, entries: Sequence[Charged | Provisional], price: PriceClause
) -> None:
    if len({entry.on for entry in entries}) < len(entries):
        raise version.error(where, "gives one date twice.")
    for entry in entries:
        _check_count(version, where, entry.net, price)
        if has_more_places(entry.net, price.places):
            raise version.error(where, f"has more places than the price's {price.places} decimals.")


def _check_count(
    version: Version, where: str, values: tuple[Decimal, ...], price: PriceClause
) -> None:
    if len(values) != len(price.band_limits):
        cause = f"gives {len(values)} value(s) for {len(price.band_limits)} band(s)."
        raise version.error(where, cause + (_LISTS if len(values) > len(price.band_limits) else ""))


def _printed_mistakes(version: Version, where: str, printed: Printed) -> Iterator[Mistake]:
    clauses = version.clauses
    if printed.on not in (clauses.runs_from, *takewhile(printed.on.__ge__, version.run_dates())):
        cause = f"{printed.on} is not valid_from or a later adjustment."
        is_regular = any(each.as_printed is True for each in clauses.price.values())
        hint = ANY_DATE_HINT if is_regular and printed.on > clauses.valid_from else ""
        yield version.mistake(f"{where}.on", cause + hint)
    for key, prices in (("net", printed.net), ("gross", printed.gross)):
        for name, values in prices.items():
            if name not in clauses.price:
                cause = f"unknown price {quoted(name)}.{did_you_mean(name, clauses.price)}"
                yield version.mistake(f"{where}.{key}", cause)
                continue
            price = clauses.price[name]
            yield from _found_by(_check_count, version, f"{where}.{key}.{name}", values, price)
    inputs = {name: each for name, each in version.names.items() if each.kind is Kind.INDEX}
    for name, values in printed.inputs.items():
        if name not in inputs:
            cause = f"unknown index {quoted(name)}.{did_you_mean(name, inputs)}"
            yield version.mistake(f"{where}.inputs", cause)
            continue
        base = clauses.index[inputs[name].subject].base
        if inputs[name].side is Side.BASE and isinstance(base, Decimal) and values != (base,):
            cause = f"differs from the index: {inputs[name].subject}'s base is {base}."
            yield version.mistake(f"{where}.inputs.{name}", cause)
        months = _month_count(version, name, printed.on)
        if len(values) not in (1, months):
            cause = f"gives {len(values)} values for {months} month(s).{_LISTS}"
            yield version.mistake(f"{where}.inputs.{name}", cause)


def _check_takeover(version: Version) -> None:
    day, start = version.clauses.runs_from, version.clauses.valid_from
    if day and day < start:
        cause = f"{day} is before valid_from, {start}. It belongs in the file in force on that day."
        raise version.error("runs_from", cause)
    for name, adjustment in version.taken_over.items():
        price, given = version.clauses.price[name], version.given(name, adjustment)
        if not given:
            gaps = "…" if len(price.band_limits) == 1 else "[…, …]"
            cause = (
                f"{name} follows from its previous price, so give its net price on that day: a"
                f" [[printed]] block with on = {day} and net = {{ {name} = {gaps} }}."
            )
            if day and version.charged(name, day):
                cause += " A waiver holds on that day: give the price without it."
            raise version.error("runs_from", cause)
        if has_more_places(given, price.places):
            cause = f"the price given for {name} has more places than its {price.places} decimals."
            raise version.error("runs_from", cause)


def _check_conversions(version: Version) -> None:
    clauses = version.clauses
    for each in version.conversions:
        if isinstance(each, IndexConversion):
            kind, name, known = "index", each.index, each.index in clauses.index
        else:
            kind, name, known = "price", each.price, each.price in clauses.price
        if not known:
            raise version.error(f"{kind}_conversion", f"the file has no {kind} {quoted(name)}.")


def _month_count(version: Version, name: str, on: date) -> int:
    """Returns how many months the input `name` of a day's sheet is the mean of."""
    _, subject, side = version.names[name]
    index = version.clauses.index[subject]
    if side is Side.BASE:
        return index.base.count if isinstance(index.base, Months) else 1
    if index.window is None:
        return 1
    for price, clause in version.clauses.price.items():
        if name in clause.names and (day := version.adjustment(price, on)):
            day = version.calendars[price].previous(day) if side is Side.PREVIOUS else day
            if index.window.covers(day.month):
                return index.window.at(day).count
    return index.window.count


_PRICE_CHECKS = (
    _check_months,
    _check_threshold,
    _check_bands,
    _check_steps,
    _check_divisors,
    _check_charged,
    _check_provisional,
)
