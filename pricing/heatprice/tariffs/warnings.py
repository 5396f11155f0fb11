"""What is allowed in a tariff file, but usually a slip."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache

from heatprice.tariffs.evaluation import FormulaError, Program
from heatprice.tariffs.file_spelling import Slip
from heatprice.tariffs.formula import parse_formula
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import before_threshold, unrounded
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.units import CONSUMED, HEAT, LOAD
from heatprice.tariffs.windows import month_name
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.codes import FIRST_BASE_OF_GP19, code_in
from indexfeed.core.errors import did_you_mean
from indexfeed.core.exact import places_of, round_half_up
from indexfeed.core.periods import ONE_DAY

MISSES_BASE = (
    "with every index at its base value the formula gives {1}, not the base price {0}. Do its"
    " weights add up to 1?"
)
RENUMBERED = (
    f"from base {FIRST_BASE_OF_GP19} on it is read as {{0}}. Destatis numbered some goods anew"
    " then. Is that code's title still the sheet's?"
)
_ANY_LEVEL = Decimal(100)
_FEW_KWH = 2000
"""In a year. No heated building stays below it."""


def warnings_of(version: Version, catalogue: Catalogue) -> Iterator[str]:
    """Yields a version's warnings. Each starts with its key, not with its file.

    All but those on keys without any effect also give its runs a doubt.
    """
    clauses = version.clauses
    for name, price in clauses.price.items():
        if missed := missed_base(version, name):
            yield f"price.{name}: {MISSES_BASE.format(*missed)}"
        is_prorated = price.unit.endswith(("/year", "/month")) or price.bands_by in CONSUMED
        if price.prorate != clauses.prorate and not is_prorated:
            yield f"price.{name}: prorate has no effect on a price in {price.unit}."
    yield from _idle_attributes(version)
    yield from (f"{where}: {cause}" for where, cause in likely_slips(version, catalogue))
    for name, index in clauses.index.items():
        years = catalogue[index.series].base_years if index.series else None
        if years and lacks_base_year(version, name):
            yield (
                f"index.{name}: the figures that it is set against are on some base year, but the"
                " file does not say which, so it cannot be chained. Add base_year."
            )
        if may_be_renumbered(version, name, catalogue):
            yield f"index.{name}: {RENUMBERED.format(index.series)}"


def likely_slips(version: Version, catalogue: Catalogue) -> Iterator[Slip]:
    """Yields what may make a price or a document wrong, whatever the values are."""
    for name, price in version.clauses.price.items():
        is_fixed = price.base and not (price.formula or price.as_printed)
        if is_fixed and (day := version.contradicts_base(name)):
            cause = f"has no formula, so its base holds for ever, but the sheet of {day} prints"
            cause += " another price. To follow the sheets, set as_printed = true."
            yield f"price.{name}", cause
        yield from _doubtful_waivers(version, name)
    yield from _doubtful_amounts(version)
    yield from _idle_examples(version)
    for name, index in version.clauses.index.items():
        if name not in version.used_indices:
            yield f"index.{name}", "no formula uses it."
        entry = catalogue.series.get(index.series or "")
        if entry and entry.genesis and entry.genesis.is_price and index.base_year:
            cause = (
                f"has a base_year, but {index.series} is a price. If the sheet means an index,"
                " `heatprice series Heizöl` lists those."
            )
            yield f"index.{name}", cause


def thousands_slip(amounts: Iterable[Decimal | None], unit: str) -> str | None:
    """Returns advice for an amount written as a German sheet prints thousands: `50.000`."""
    for each in filter(None, amounts):
        if 1 <= each < 1000 and places_of(each) == 3:
            return (
                f"{each} is {each.normalize():f} {unit}, since the point is a decimal mark. Write"
                f" {each * 1000:.0f}, or another number of places."
            )
    return None


def _doubtful_waivers(version: Version, price: str) -> Iterator[Slip]:
    where = f"price.{price}.charged"
    for waiver in version.clauses.price[price].charged:
        until = waiver.until
        if until and until + ONE_DAY < version.clauses.valid_from:
            yield where, f"ends on {until}, before valid_from."
        elif until and waiver.on < until == version.adjustment(price, until):
            cause = (
                f"until is its last day, so it still holds on {until}, when {price} is adjusted."
            )
            yield where, f"{cause} Did you mean {until - ONE_DAY}?"


def _doubtful_amounts(version: Version) -> Iterator[Slip]:
    for name, price in version.clauses.price.items():
        where, highest = f"price.{name}.base", max(filter(None, price.band_limits), default=0)
        if price.bands_by == LOAD and (cause := thousands_slip(price.band_limits, LOAD)):
            yield where, cause
        elif price.bands_by == HEAT and highest < _FEW_KWH:
            cause = f"its highest limit is {highest} kWh a year."
            yield where, f"{cause} Limits are in kWh, whatever the price's unit."
    if (notice := version.clauses.notice) and (cause := thousands_slip([notice.kwh], HEAT)):
        yield "notice.kwh", cause


def _idle_attributes(version: Version) -> Iterator[str]:
    prices = version.clauses.price.values()
    rules = (rule for price in prices for rule in (price.quantity, price.factor) if rule)
    used = {name for price in prices for name in price.needs}.union(*(e.names for e in rules))
    for name in version.clauses.attribute:
        if name not in used:
            yield f"attribute.{name}: no price goes by it.{did_you_mean(name, used)}"


def _idle_examples(version: Version) -> Iterator[Slip]:
    """Warns of an example for a month without adjustment, which seldom slides as meant."""
    months = version.calendar.months
    for name, index in version.clauses.index.items() if months else ():
        for key, given in (("window", index.window), ("delivery", index.delivery)):
            for each in given.examples if given else ():
                if each.month and each.month not in months:
                    cause = (
                        f"has an example for {month_name(each.month)}, when no price is adjusted."
                    )
                    yield f"index.{name}.{key}", cause


def may_be_renumbered(version: Version, name: str, catalogue: Catalogue) -> bool:
    """Returns whether an index has an unconfirmed code of goods that is of the old numbering."""
    index = version.clauses.index[name]
    entry = catalogue.series.get(index.series or "")
    codes = entry.genesis if entry else None
    item = codes.item if codes and codes.evidence != "seen" else None
    if not (item and index.series and item.startswith("GP") and index.series.endswith(item)):
        return False
    is_old_base = (index.base_year or FIRST_BASE_OF_GP19) < FIRST_BASE_OF_GP19
    written = version.written_series.get(name, "")
    return is_old_base or code_in(written)[0].item.startswith("GP09-")


def lacks_base_year(version: Version, index: str) -> bool:
    """Returns whether an index's level counts, and the file does not say on which base year."""
    return version.clauses.index[index].base_year is None and stands_alone(version, index)


def stands_alone(version: Version, index: str) -> bool:
    """Returns whether a formula takes just one mean of an index. Two share one base year."""
    given = {Side.BASE} if f"{index}0" in version.index_bases else set()
    return any(len(sides - given) == 1 for sides in version.users_of(index).values())


def missed_base(version: Version, name: str) -> tuple[Decimal, Decimal] | None:
    """Returns a base price and what its unrounded formula gives at the base values, if unequal."""
    price = version.clauses.price[name]
    if price.formula is None or price.base is None:
        return None
    # Two means of one index need no base. A levy, or another price without one, cannot be tried.
    uses = version.uses(name, Kind.INDEX).items()
    levels = {f"{index}0": _ANY_LEVEL for index, sides in uses if len(sides) > 1}
    for band, base in enumerate(price.base_values or [_ANY_LEVEL], 1):
        bases = levels | version.bases(band) | {f"{name}0": base}
        try:
            values = {used: bases[f"{version.names[used].subject}0"] for used in price.names}
            result = _unrounded_program(price.formula.text).evaluate(values)
        except (KeyError, FormulaError):
            return None
        if (rounded := round_half_up(result, price.places)) != round_half_up(base, price.places):
            return base, rounded
    return None


@lru_cache(maxsize=1024)
def _unrounded_program(formula: str) -> Program:
    return Program(unrounded(before_threshold(parse_formula(formula)).root))
