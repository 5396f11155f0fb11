"""A price's formula with other prices written out, prepared once for all the runs of a file."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from heatprice.calculation.run import Run, RunPrice
from heatprice.tariffs.evaluation import FormulaError, Program
from heatprice.tariffs.formula import Call, Node, is_threshold, names_in
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import (
    is_large,
    rewritten,
    substituted,
    unrounded,
    without_threshold,
)
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import Ratio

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
        self.has_threshold = is_threshold(root)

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
        moving = (name for name in self.names if name not in self.anchors)
        return [n for n in moving if any(self.means(n, kind, Side.CURRENT) for kind in Kind)]

    @cached_property
    def without_previous(self) -> list[str]:
        """The names of the indices whose previous mean the formula does not take."""
        indices = (each for each in self.subjects if f"{each.name}_prev" not in self.names)
        return [self.names[at] for each in indices if each.is_index for at in each.positions]

    def resting(self, values: Operands) -> dict[str, Ratio]:
        """Returns `values` with each index at its previous value or its base, if it has one."""
        anchors = self.anchors.items()
        return {**values, **{n: values[at] if isinstance(at, str) else at for n, at in anchors}}

    @cached_property
    def anchors(self) -> dict[str, str | Ratio]:
        """The name or the value that each index starts from."""
        anchors: dict[str, str | Ratio] = {}
        for name in self.version.clauses.index.keys() & self.names:
            if named := [each for each in (f"{name}_prev", f"{name}0") if each in self.names]:
                anchors[name] = named[0]
            elif (base := self.version.index_bases.get(f"{name}0")) is not None:
                anchors[name] = base.as_integer_ratio()
        return anchors

    @cached_property
    def uncapped_program(self) -> Program:
        """Weights are those of the clause under a cap or above a floor."""

        def rule(node: Node) -> Node:
            if not isinstance(node, Call) or node.function not in ("min", "max"):
                return node
            clauses = [each for each in node.arguments if self.anchors.keys() & names_in(each)]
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


class Applied(NamedTuple):
    """A written-out formula, with the values that one price of a run took."""

    formula: WrittenOut
    values: Operands

    @classmethod
    def of(cls, run: Run, price: RunPrice, depth: int = DEPTH) -> "Applied | None":
        """Returns a price's formula, with other prices of the same adjustment written out."""
        formula = WrittenOut.of(run.version, price.price)
        if formula is None or price.adjustment is None or price.taken_from or price.is_given:
            return None
        values = {each.name: each.ratio for each in price.operands}
        for name in formula.other_prices if depth else ():
            other = run.price(name, price.band) or run.price(name, 1)
            is_alike = other and other.adjustment == price.adjustment
            if other and is_alike and (inner := cls.of(run, other, depth - 1)):
                own = {each: inner.values[each] for each in inner.formula.names}
                agree = all(values.get(each, value) == value for each, value in own.items())
                if agree and (longer := formula.with_price(name, inner.formula)):
                    formula, values = longer, values | own
        return cls(formula, values)

    def at_rest(self) -> Operands | None:
        """Returns the values with each index at its base or previous value, if all have one."""
        return None if self.formula.unanchored else self.formula.resting(self.values)


def adjustment_factor(run: Run, price: RunPrice) -> tuple[Fraction, Side] | None:
    """Returns the formula's unrounded result, divided by the price that it starts from."""
    applied, name = Applied.of(run, price), price.price
    values = {each.name: each.ratio for each in price.operands}
    if applied:
        values = {each: applied.values[each] for each in applied.formula.names}
    side = Side.PREVIOUS if f"{name}_prev" in values else Side.BASE
    given = values.get(name + side.value)
    start = Fraction(*given) if given else run.version.bases(price.band).get(f"{name}0")
    if not start or price.taken_from:
        return None
    try:
        result = applied.formula.factor_program.result_of(values) if applied else Fraction(start)
    except FormulaError:
        return None
    return result / Fraction(start), side
