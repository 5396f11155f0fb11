"""A price's formula with other prices written out, prepared once for all the runs of a file."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from heatprice.tariffs.evaluation import FormulaError, Program
from heatprice.tariffs.formula import THRESHOLD, Call, Node, names_in
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import (
    is_large,
    rewritten,
    substituted,
    unrounded,
    without_threshold,
)
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import Exact, Ratio

Operands = Mapping[str, Ratio]

DEPTH = 3
"""Of prices within prices."""


class Subject(NamedTuple):
    """An index with all its sides, since its base moves with it at a rebasing; or another name."""

    name: str
    positions: tuple[int, ...]
    """Among the formula's names."""
    is_index: bool
    is_fuel: bool
    holds_fuel: bool
    """Whether it is another price that has fuel in it."""


class WrittenOut:
    def __init__(self, version: Version, root: Node) -> None:
        self.version = version
        self.root = root
        self.names = names_in(root)
        self.is_chained = any(self.means(name, Kind.PRICE, Side.PREVIOUS) for name in self.names)
        self.has_threshold = isinstance(root, Call) and root.function == THRESHOLD

    @staticmethod
    @lru_cache(maxsize=256)
    def of(version: Version, price: str) -> "WrittenOut | None":
        formula = version.clauses.price[price].formula
        return WrittenOut(version, formula.root) if formula else None

    @lru_cache(maxsize=256)  # noqa: B019
    def with_price(self, name: str, inner: "WrittenOut") -> "WrittenOut | None":
        """Returns the formula with another price written out; None if that would be too long.

        A price behind a threshold does not follow its indices, and stays as it is.
        """
        root = substituted(self.root, {name: inner.root})
        return None if inner.has_threshold or is_large(root) else WrittenOut(self.version, root)

    def means(self, name: str, kind: Kind, side: Side) -> bool:
        meaning = self.version.names[name]
        return (meaning.kind, meaning.side) == (kind, side)

    @cached_property
    def other_prices(self) -> list[str]:
        return [name for name in self.names if self.means(name, Kind.PRICE, Side.CURRENT)]

    @cached_property
    def program(self) -> Program:
        """The formula over `names`, with only the roundings that concern one index."""
        root = without_threshold(self.root)
        return Program(unrounded(root, lambda inner: not self._concerns_one_index(inner)))

    @cached_property
    def factor_program(self) -> Program:
        """The formula without the roundings of any price, as the adjustment factor takes it."""
        prices = {name for name in self.names if self.version.names[name].kind is Kind.PRICE}
        return Program(unrounded(self.root, lambda inner: not prices.isdisjoint(names_in(inner))))

    @cached_property
    def subjects(self) -> list[Subject]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(self._subject(name), []).append(position)
        indices = self.version.clauses.index
        fuels = {name for name in positions if name in indices and indices[name].role == "fuel"}
        return [
            Subject(name, tuple(own), name in indices, name in fuels, self._holds_fuel(name))
            for name, own in positions.items()
        ]

    @cached_property
    def unanchored(self) -> list[str]:
        """The names that have neither a previous value nor a base to start from."""
        moving = (name for name in self.names if name not in self._anchors)
        return [n for n in moving if any(self.means(n, kind, Side.CURRENT) for kind in Kind)]

    @cached_property
    def without_previous(self) -> list[str]:
        """The names of the indices whose previous mean the formula does not take."""
        indices = (each for each in self.subjects if f"{each.name}_prev" not in self.names)
        return [self.names[at] for each in indices if each.is_index for at in each.positions]

    def resting(self, values: Operands) -> dict[str, Ratio]:
        """Returns `values` with each index at its previous value or its base, if it has one."""
        anchors = self._anchors.items()
        return {**values, **{n: values[at] if isinstance(at, str) else at for n, at in anchors}}

    def weight(self, index: Subject, values: Operands) -> Fraction | None:
        """Returns an index's part of the price at base values. Only one in a ratio has a part."""
        program = self._without_caps
        if len(index.positions) < 2 or not set(self.unanchored).isdisjoint(program.names):
            return None
        rest = self.resting(values)
        if self.has_threshold:  # there G_prev may only be what sets it off
            rest |= {name: values[f"{name}0"] for name in self._anchors if f"{name}0" in self.names}

        def scaled(factor: int, which: Iterable[str]) -> Fraction:
            given = rest | {name: (factor * rest[name][0], rest[name][1]) for name in which}
            return Fraction(*program.ratios(map(given.__getitem__, program.names))[program.result])

        others = {self.names[at] for at in index.positions} - {index.name}
        own = {index.name} & rest.keys()
        try:
            level = scaled(1, ())
            gain = scaled(2, own) - level
            # In a ratio, doubling what the index is set against halves the index's part.
            is_ratio = scaled(2, others) == level - gain / 2 and scaled(3, own) == level + 2 * gain
        except FormulaError:
            return None
        return gain / level if level and gain and is_ratio else None

    def fixed_share(self, values: Operands) -> Fraction | None:
        """Returns the part of the price at base values that follows no index with a weight.

        Returns None unless it adds up to 1 with the weights, as it does not in a product.
        """
        indices = (each for each in self.subjects if each.is_index)
        shares = {each.name: share for each in indices if (share := self.weight(each, values))}
        if not shares or self.other_prices:
            return None
        program, rest = self._without_caps, self.resting(values)
        try:
            level, fixed = (
                Fraction(*program.ratios(map(given.__getitem__, program.names))[program.result])
                for given in (rest, rest | dict.fromkeys(shares, (0, 1)))
            )
        except FormulaError:
            return None
        return fixed / level if fixed / level + sum(shares.values()) == 1 else None

    @cached_property
    def _anchors(self) -> dict[str, str | Ratio]:
        """The name or the value that each index starts from."""
        anchors: dict[str, str | Ratio] = {}
        for name in self.version.clauses.index.keys() & self.names:
            base = self.version.clauses.index[name].base
            if named := [each for each in (f"{name}_prev", f"{name}0") if each in self.names]:
                anchors[name] = named[0]
            elif isinstance(base, Decimal):
                anchors[name] = base.as_integer_ratio()
        return anchors

    @cached_property
    def _without_caps(self) -> Program:
        """Weights are those of the clause under a cap or above a floor."""

        def rule(node: Node) -> Node:
            if not isinstance(node, Call) or node.function not in ("min", "max"):
                return node
            clauses = [each for each in node.arguments if self._anchors.keys() & names_in(each)]
            return clauses[0] if len(clauses) == 1 else node

        return Program(rewritten(unrounded(without_threshold(self.root)), rule))

    def _holds_fuel(self, name: str) -> bool:
        version = self.version
        prices = version.parts_of(name) if name in version.clauses.price else []
        indices = (index for price in prices for index in version.uses(price, Kind.INDEX))
        return any(version.clauses.index[index].role == "fuel" for index in indices)

    def _subject(self, name: str) -> str:
        meaning = self.version.names[name]
        return meaning.subject if meaning.kind is Kind.INDEX else name

    def _concerns_one_index(self, node: Node) -> bool:
        subjects = {self._subject(name) for name in names_in(node)}
        return len(subjects) == 1 and subjects <= self.version.clauses.index.keys()


def weights(version: Version, price: str) -> dict[str, Fraction | None]:
    """Returns each index's weight in a price's first band, also through other prices."""
    formula = _in_full(version, price, DEPTH)
    if formula is None:
        return {}
    values = {name: _base(version, name).as_integer_ratio() for name in formula.names}
    return {each.name: formula.weight(each, values) for each in formula.subjects if each.is_index}


def fixed_share(version: Version, price: str) -> Fraction | None:
    """Returns what `weights` leave of a formula's first band; None if they do not divide it up."""
    formula = _in_full(version, price, DEPTH)
    if formula is None:
        return None
    values = {name: _base(version, name).as_integer_ratio() for name in formula.names}
    share = formula.fixed_share(values)
    if version.clauses.price[price].per_contract:  # it must not depend on the contract's base
        doubled = {price + side.value: (2, 1) for side in Side}
        return share if share == formula.fixed_share(values | doubled) else None
    return share


def _in_full(version: Version, price: str, depth: int) -> WrittenOut | None:
    formula = WrittenOut.of(version, price)
    for name in formula.other_prices if formula and depth else ():
        inner = _in_full(version, name, depth - 1)
        if formula and inner and version.calendars[name] == version.calendars[price]:
            formula = formula.with_price(name, inner) or formula
    return formula


def _base(version: Version, name: str) -> Exact:
    """Returns a base figure, or 1 where the file has none: a ratio's weight needs none."""
    kind, subject, _ = version.names[name]
    if kind is Kind.INDEX:
        base = version.clauses.index[subject].base
        return base if isinstance(base, Decimal) else Fraction(1)
    bands = version.clauses.price[subject].base
    return bands[0].value if bands else Fraction(1)
