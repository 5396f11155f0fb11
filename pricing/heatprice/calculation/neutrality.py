"""Finds the prices that a new version's indices move by themselves."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

from heatprice.calculation.calculator import Calculator
from heatprice.calculation.doubts import Alternative, Doubt, DoubtKind
from heatprice.calculation.filling import IndexData
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY

_ANY_CONTRACTS_BASE = Decimal(1000)
_DECIDING_KEYS = ("series", "base", "base_year", "window", "delivery", "weights", "factors")
_Nets = tuple[Decimal, ...]


def new_index_doubts(tariff: Tariff, version: Version, index_data: IndexData) -> list[Doubt]:
    """Returns a doubt for each price whose indices came in unsoundly, with this version or before.

    A doubt lasts until a version gives the price other indices again.
    """
    doubts: dict[str, Doubt | None] = {}
    for earlier, later in pairwise(tariff.versions[: tariff.versions.index(version) + 1]):
        for name in later.clauses.price:
            if is_same_price(name, earlier, later) and (new := _new_indices(name, earlier, later)):
                doubts[name] = _doubt(name, new, earlier, later, index_data)
    return list(filter(None, doubts.values()))


def _new_indices(price: str, earlier: Version, later: Version) -> list[str]:
    """Returns the indices that are new to a price, and whose level matters.

    That of an index which is only set against its own previous mean does not.
    """
    before = [_definition(earlier, index) for index in earlier.uses(price, Kind.INDEX)]
    if not before:
        return []
    return [
        index
        for index, sides in later.uses(price, Kind.INDEX).items()
        if sides != {Side.CURRENT, Side.PREVIOUS} and _definition(later, index) not in before
    ]


def _definition(version: Version, index: str) -> list[object]:
    return [getattr(version.clauses.index[index], key) for key in _DECIDING_KEYS]


def _doubt(
    price: str, indices: list[str], earlier: Version, later: Version, data: IndexData
) -> Doubt | None:
    """Returns a doubt, unless the new indices leave the price where it was or where it starts."""
    start, clause = later.clauses.valid_from, later.clauses.price[price]
    old_indices = {name: earlier.clauses.index.get(name) for name in indices}
    unchanged = later.with_clauses(index=later.clauses.index | old_indices)
    alternatives: list[Alternative] = []
    for day in (start, start - ONE_DAY):
        new, old = _nets(price, later, day, data), _nets(price, earlier, day, data)
        base = (_ANY_CONTRACTS_BASE,) if clause.per_contract else clause.base_values
        neutral = [old, base]
        if all(own and _would_serve(own, later, name) for name, own in old_indices.items()):
            neutral.append(_nets(price, unchanged, day, data))
        if new and new in neutral:
            return None
        if new and old and not alternatives:
            alternatives += _alternatives(f"this version, on {day}", price, new)
            alternatives += _alternatives(f"the version before, on {day}", price, old)
    named = (f"{name} ({_source(later, name)})" for name in indices)
    return Doubt(DoubtKind.NEW_INDEX, price, (start, ", ".join(named)), tuple(alternatives))


def _would_serve(old: IndexClause, later: Version, index: str) -> bool:
    """Returns whether an index's former entry has the base and windows that a version needs."""
    has_base = old.base is not None or later.clauses.index[index].base is None
    examples = filter(None, (old.window, old.delivery))
    return has_base and all(
        own.covers(month) for own in examples for month in later.calendar.months
    )


def _source(version: Version, index: str) -> str:
    clause = version.clauses.index[index]
    base = f", base {clause.base}" if isinstance(clause.base, Decimal) else ""
    return f"{clause.series}{base}"


def _alternatives(way: str, price: str, nets: _Nets) -> Iterator[Alternative]:
    return (Alternative(way, price, band, net) for band, net in enumerate(nets, 1))


def _nets(price: str, version: Version, day: date, data: IndexData) -> _Nets:
    """Returns what a version's formula gives for the adjustment of a day; empty if it cannot."""
    adjusted = version.with_clauses(valid_from=day, first_adjustment=None, runs_from=None)
    contract = ContractBase("", price, day.replace(year=day.year - 2, day=1), _ANY_CONTRACTS_BASE)
    try:
        run = Calculator("", adjusted, data).run(day, [contract])
    except InputError:
        return ()
    return tuple(own.formula_net for own in run.all_prices if own.price == price)
