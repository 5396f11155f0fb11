"""What carries over from one version of a tariff to the next."""

from collections.abc import Iterator

from heatprice.tariffs.conversions import PriceConversion
from heatprice.tariffs.names import Kind
from heatprice.tariffs.printed_sheets import sheet_price
from heatprice.tariffs.tariff import Version

_IDENTITY = ("unit", "banding", "per_contract")

HandoverSlip = tuple[Version, str, str]
"""A file, its key, and what is odd about that."""


def is_same_price(name: str, one: Version, other: Version) -> bool:
    """Returns whether two versions give a price the same unit, bands and kind of base."""
    old, new = one.clauses.price.get(name), other.clauses.price.get(name)
    if old is None or new is None:
        return False
    return old is new or all(getattr(old, key) == getattr(new, key) for key in _IDENTITY)


def is_unchanged(name: str, earlier: Version, later: Version) -> bool:
    """Returns whether both versions compute a price, and all that it builds on, alike."""
    if name not in later.clauses.price:
        return name not in earlier.clauses.price
    for price in later.parts_of(name):
        if _rule(price, earlier) != _rule(price, later):
            return False
        bases = earlier.clauses.price[price].base, later.clauses.price[price].base
        if bases[0] != bases[1] and not ignores_base(price, earlier, later):
            return False
        if later.clauses.price[price].as_printed and not _same_sheet(price, earlier, later):
            return False
    return True


def is_converted(name: str, earlier: Version, later: Version) -> bool:
    """Returns whether a price differs by a conversion, and not by a base price of its own."""
    conversions = later.conversions_of(name) if is_same_price(name, earlier, later) else []
    solved = {
        each.price: each.new.base for each in conversions if isinstance(each, PriceConversion)
    }
    bases = {price: each.base_values for price, each in earlier.clauses.price.items()} | solved
    prices = later.parts_of(name) if conversions else []
    return bool(prices) and all(later.clauses.price[e].base_values == bases.get(e) for e in prices)


def _same_sheet(name: str, earlier: Version, later: Version) -> bool:
    """Returns whether both versions print one price for the day on which the later starts."""
    start = later.clauses.valid_from
    old, new = (sheet_price(e, name, e.adjustment(name, start)) for e in (earlier, later))
    return old == new


def ignores_base(name: str, earlier: Version, later: Version) -> bool:
    is_named = any(f"{name}0" in each.names for each in later.clauses.price.values())
    is_chained = continues_chain(name, earlier, later)
    return is_chained and not is_named and bool(earlier.adjustment(name, later.clauses.valid_from))


def _rule(name: str, version: Version) -> object:
    clause = version.clauses.price.get(name)
    if clause is None:
        return None
    indices = [
        vars(version.clauses.index[index])
        | dict.fromkeys(("name", "source", "role", "base_months"))
        for index in version.uses(name, Kind.INDEX)
    ]
    figures = (
        clause.unit,
        clause.formula,
        clause.as_printed,
        clause.places,
        clause.chain_from,
        clause.chain_means,
    )
    return figures, version.calendars[name].months, indices


def shows_the_same(one: Version, other: Version) -> bool:
    """Returns whether two versions differ only in comments, layout and single dates' entries."""
    return _shown(one) == _shown(other)


def _shown(version: Version) -> str:
    clauses = version.clauses
    indices = (item for item in clauses.index.items() if item[0] in version.used_indices)
    dated = dict.fromkeys(("charged", "provisional"))
    return repr(
        vars(clauses)
        | dict.fromkeys(("valid_from", "runs_from", "valid_until", "printed", "indices"))
        | {"index": [(name, vars(each) | {"base_months": None}) for name, each in indices]}
        | {"price": {name: vars(each) | dated for name, each in clauses.price.items()}}
    )


def _is_chained(name: str, earlier: Version, later: Version) -> bool:
    return name in later.chains and is_same_price(name, earlier, later)


def restarts_chains(version: Version) -> bool:
    first = version.clauses.first_adjustment
    return first is not None and first >= version.clauses.valid_from


def continues_chain(name: str, earlier: Version, later: Version) -> bool:
    """Returns whether a chained price goes on from the earlier version, and not from its base."""
    return (
        _is_chained(name, earlier, later)
        and earlier.calendars[name].months == later.calendars[name].months
        and (later.clauses.price[name].per_contract or not restarts_chains(later))
    )


def _waivers_cut_short(earlier: Version, later: Version) -> Iterator[HandoverSlip]:
    start = later.clauses.valid_from
    for name in earlier.waiver_days:
        waiver = earlier.charged(name, start)
        if waiver and waiver.until and not later.charged(name, start):
            cause = (
                f"is to hold until {waiver.until}, but ends when {later.place} starts on {start}."
                " To let it go on, repeat it there."
            )
            yield earlier, f"price.{name}.charged", cause


def check_handover(earlier: Version, later: Version) -> Iterator[HandoverSlip]:
    """Yields likely slips in a change of version. Raises InputError if it could adjust twice."""
    if earlier.clauses.valid_from == later.clauses.valid_from:
        raise later.error("valid_from", f"{earlier.place} starts on the same day.")
    if (day := earlier.clauses.runs_from) and day >= later.clauses.valid_from:
        raise earlier.error("runs_from", f"{later.place} is in force on {day}. Move the key there.")
    if earlier.clauses.valid_until not in (None, later.clauses.valid_until):
        cause = f"only the last version can end. This one gives way to {later.place} by itself."
        raise earlier.error("valid_until", cause)
    yield from _waivers_cut_short(earlier, later)
    for name, price in later.clauses.price.items():
        if not _is_chained(name, earlier, later):
            continue
        where = f"price.{name}"
        if continues_chain(name, earlier, later):
            start, old = later.clauses.valid_from, earlier.clauses.price[name]
            last = earlier.adjustment(name, start)
            is_rewritten = old.formula != price.formula and not later.conversions_of(name)
            if last and last < start and is_rewritten:
                cause = (
                    f"from {start} the adjustment of {last} is computed again, with the new"
                    " formula. If that is to apply only from the next adjustment, let the version"
                    " start then."
                )
                yield later, where, cause
            if ignores_base(name, earlier, later) and old.base != price.base:
                cause = (
                    f"the chain goes on from {earlier.place}, so the new base is not used. To start"
                    " again from it, set first_adjustment."
                )
                yield later, where, cause
        elif not restarts_chains(later):
            raise later.error(
                where,
                f"its chain cannot go on from {earlier.place} with other adjust_months. Start it"
                " again: give its price on valid_from as base, and set first_adjustment.",
            )
        elif price.per_contract:
            cause = (
                "with other adjust_months each contract starts again from its base. Give its price"
                f" on {later.clauses.valid_from} in contracts/."
            )
            yield later, where, cause
