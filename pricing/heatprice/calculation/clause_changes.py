"""What a tariff's new version changes in the price clause, whether converted or written by hand.

Names, sources and roles are no part of a clause. Nor is a fact that the earlier file left out,
such as the series of an index that it only knew from printed sheets.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.conversions import Conversion, IndexConversion, PriceConversion
from heatprice.tariffs.converted import index_keys, is_as_written
from heatprice.tariffs.formula import Name, Node, Number
from heatprice.tariffs.handover import ignores_base
from heatprice.tariffs.rewriting import rewritten
from heatprice.tariffs.tariff import Version

_MAY_BE_UNKNOWN = ("series", "base_year", "window", "delivery")
_INDEX_TERMS = (*_MAY_BE_UNKNOWN, "base", "factors", "multiplier", "weights", "decimals")


class IndexChange(NamedTuple):
    """An index that changes, is new or is dropped."""

    name: str
    old: IndexClause | None
    new: IndexClause | None
    prices: Sequence[str]
    """Those whose formulas name it."""
    by_hand: Sequence[str] = ()
    """The keys that differ, other than by its conversion."""
    conversion: IndexConversion | None = None


class FormulaChange(NamedTuple):
    """A price whose own terms change."""

    price: str
    terms: Sequence[str]
    """Those that differ, of `formula`, `base`, `adjust_months` and `decimals`."""
    conversion: PriceConversion | None = None


@dataclass(frozen=True)
class ClauseChange:
    earlier: Version
    later: Version
    indices: Sequence[IndexChange]
    formulas: Sequence[FormulaChange]
    is_doubted: bool = False
    """Whether the proof of its conversions has failed."""

    @property
    def on(self) -> date:
        return self.later.clauses.valid_from

    @property
    def keeps(self) -> date | None:
        """The day whose prices it keeps; None unless all of it is made by proved conversions."""
        solved = {each.price for each in self.formulas if each.conversion}
        linked = (
            solved.issuperset(each.prices)
            or (each.conversion and each.conversion.keeps and not each.by_hand)
            for each in self.indices
        )
        if self.is_doubted or len(solved) < len(self.formulas) or not all(linked):
            return None
        return min(filter(None, (each.keeps for each in self.later.conversions)), default=None)


def clause_change(earlier: Version, later: Version) -> ClauseChange | None:
    """Returns what differs between two versions' clauses; None if nothing does."""
    conversions = [each for each in later.conversions if is_as_written(each, later)]
    former = _former_names(earlier, later)
    indices = list(_index_changes(earlier, later, former, conversions))
    solved = {each.price: each for each in conversions if isinstance(each, PriceConversion)}
    formulas = [
        FormulaChange(name, terms, solved.get(name))
        for name in later.clauses.price
        if (terms := _price_terms(name, earlier, later, former))
    ]
    return ClauseChange(earlier, later, indices, formulas) if indices or formulas else None


def _former_names(earlier: Version, later: Version) -> dict[str, str]:
    """Returns the earlier name of each index that goes on: its own, its original's or another."""
    copies = {e.index: e.copy_of for e in later.conversions if isinstance(e, IndexConversion)}
    gone = sorted(earlier.used_indices - later.used_indices)
    names: dict[str, str] = {}
    for name in later.used_indices:
        clause = later.clauses.index[name]
        alike = (each for each in gone if not _differing(earlier.clauses.index[each], clause))
        for candidate in (name, copies.get(name), *alike):
            if candidate and candidate in earlier.used_indices:
                names.setdefault(name, candidate)
    return names


def _index_changes(
    earlier: Version, later: Version, former: Mapping[str, str], conversions: Sequence[Conversion]
) -> Iterator[IndexChange]:
    for name, old in earlier.clauses.index.items():
        if name not in former.values() and (prices := _users(name, earlier, later)):
            yield IndexChange(name, old, None, prices)
    by_index = {each.index: each for each in conversions if isinstance(each, IndexConversion)}
    for name, new in later.clauses.index.items():
        prices = _users(name, later, earlier)
        if prices and name not in former:
            yield IndexChange(name, None, new, prices)
        elif prices:
            old, conversion = earlier.clauses.index[former[name]], by_index.get(name)
            expected = old.model_copy(update=index_keys(conversion, old) if conversion else {})
            if (by_hand := _differing(expected, new)) or conversion:
                yield IndexChange(name, old, new, prices, by_hand, conversion)


def _users(index: str, version: Version, other: Version) -> list[str]:
    """Returns the prices that name an index, but for those whose other formula is unknown."""
    unknown = {name for name, price in other.clauses.price.items() if price.as_printed}
    return [name for name in version.users_of(index) if name not in unknown]


def _differing(old: IndexClause, new: IndexClause) -> list[str]:
    known = (key for key in _INDEX_TERMS if key not in _MAY_BE_UNKNOWN or getattr(old, key))
    return [key for key in known if getattr(old, key) != getattr(new, key)]


def _price_terms(
    name: str, earlier: Version, later: Version, former: Mapping[str, str]
) -> list[str]:
    old, new = earlier.clauses.price.get(name), later.clauses.price[name]
    if old is None:
        return ["formula", "base"] if new.formula else []
    if old.as_printed or new.as_printed or not (old.formula or new.formula):
        return []
    differs = {
        "formula": _shape(name, earlier, {}) != _shape(name, later, former),
        "base": (old.base, old.unit) != (new.base, new.unit)
        and not ignores_base(name, earlier, later),
        "adjust_months": earlier.calendars[name].months != later.calendars[name].months,
        "decimals": old.places != new.places,
    }
    return [term for term, applies in differs.items() if applies]


def _shape(price: str, version: Version, former: Mapping[str, str]) -> Node | None:
    """Returns a price's formula without its spelling, and with its indices' former names."""

    def plain(node: Node) -> Node:
        if isinstance(node, Name):
            _, subject, side = version.names[node.text]
            return Name(former.get(subject, subject) + side.value)
        return Number("", node.value) if isinstance(node, Number) else replace(node, text="")

    formula = version.clauses.price[price].formula
    return rewritten(formula.root, plain) if formula else None
