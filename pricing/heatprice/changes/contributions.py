"""Splits a price's change by index, for the fuel's share that § 24 (4) AVBFernwärmeV asks for.

An index's contribution is what the formula gains when that index alone takes its new values. A
rounding that concerns one index belongs to it; every other rounding is left out and shown apart.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.runs.model import Run, RunPrice
from heatprice.tariffs.evaluation import FormulaError, evaluate
from heatprice.tariffs.formula import Call, Node
from heatprice.tariffs.handover import has_same_shape
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import is_large, names_in, rewritten, substituted, unrounded
from heatprice.tariffs.tariff import Version
from indexfeed.exact import Exact

Operands = Mapping[str, Exact]


class Contribution(NamedTuple):
    subject: str
    """An index, or whatever else in the formula took a new value."""
    amount: Fraction
    weight: Fraction | None
    """Its part of the price at base values. Only an index in a ratio has one."""
    is_fuel: bool


@dataclass(frozen=True)
class Split:
    contributions: tuple[Contribution, ...]
    start: Fraction
    total: Fraction
    """The change by the formula, before the price is rounded."""
    hides_fuel: bool
    """Another price that holds fuel has moved, and could not be written out."""

    @property
    def interaction(self) -> Fraction:
        """Zero unless indices multiply each other or a cap sets in."""
        return self.total - sum(each.amount for each in self.contributions)

    @property
    def fuels(self) -> list[Contribution]:
        return [each for each in self.contributions if each.is_fuel]

    @property
    def fuel_weight(self) -> Fraction | None:
        weights = [each.weight for each in self.fuels if each.weight is not None]
        return sum(weights, Fraction()) if weights and len(weights) == len(self.fuels) else None


@dataclass(frozen=True)
class PriceMovement:
    price: RunPrice
    old: Decimal
    since: date | None
    """None where `old` is the base price."""
    split: Split | None
    """None where the two prices do not come from one formula."""
    old_formula: Decimal | None = None
    """The formula's rounded result at the old values, where that is a stored price."""

    @property
    def departure(self) -> Fraction:
        """What comes of the new or the old price not being the formula's."""
        start: Exact = self.split.start if self.split else self.old
        if self.old_formula is not None:
            start = self.old_formula
        return Fraction(self.price.net - self.price.formula_net - self.old) + Fraction(start)

    @property
    def amount(self) -> Decimal:
        return self.price.net - self.old

    @property
    def relative(self) -> Fraction | None:
        return Fraction(self.amount) / abs(Fraction(self.old)) if self.old else None

    def share(self, part: Fraction) -> Fraction | None:
        """Of the change by the formula; None where there is no change to share."""
        return part / self.split.total if self.split and self.split.total and self.amount else None

    @property
    def fuel_share(self) -> Fraction | None:
        if self.split is None or not self.split.fuels or self.split.hides_fuel:
            return None
        return self.share(sum((each.amount for each in self.split.fuels), Fraction()))


def counterpart(run: Run, price: RunPrice, previous: Run | None) -> RunPrice | None:
    """The same price, in the same unit and for the same loads, in the previous run."""
    if previous is None or not has_same_shape(price.price, run.version, previous.version):
        return None
    return _find(previous.prices, price.price, price.band)


def change_of(run: Run, price: RunPrice, previous: Run | None) -> PriceMovement | None:
    """From the previous run's price, else from where the formula starts. None without either."""
    clause = run.version.clauses.price[price.price]
    before = counterpart(run, price, previous)
    formula = _Formula.of(run, price)
    if before and previous:
        split = None
        if formula and (before.adjustment, before.values) != (price.adjustment, price.values):
            split = formula.split(_old_values(formula, previous, before, price.adjustment))
        from_rest = before.adjustment is None or bool(
            formula and formula.is_chained and before.adjustment != price.adjustment
        )
        return PriceMovement(
            price, before.net, previous.on, split, None if from_rest else before.formula_net
        )
    if formula is None or price.adjustment is None:
        return None
    chained = formula.values.get(f"{price.price}_prev")
    if isinstance(chained, Decimal):
        since = run.version.calendars[price.price].previous(price.adjustment)
        started = run.version.calendars[price.price].latest(since)
        return PriceMovement(price, chained, started, formula.split(formula.at_rest()))
    if not clause.base:
        return None
    return PriceMovement(
        price, clause.base[price.band - 1].value, None, formula.split(formula.at_rest())
    )


def _find(prices: Iterable[RunPrice], name: str, band: int) -> RunPrice | None:
    return next((each for each in prices if (each.price, each.band) == (name, band)), None)


def _old_values(
    formula: "_Formula", previous: Run, before: RunPrice, adjustment: date | None
) -> Operands | None:
    old = _Formula.of(previous, before)
    if old is None:  # the base price held, or a given one
        return formula.at_rest() if before.adjustment is None or before.is_given else None
    if old.root != formula.root:
        return None
    if not formula.is_chained or before.adjustment == adjustment:
        return old.values
    # A chain starts from its own previous values, whatever the run before it was computed from.
    kept = {name: old.values[name] for name in formula.unanchored}
    return {**formula.resting(), **kept}


@dataclass(frozen=True)
class _Formula:
    version: Version
    root: Node
    values: Operands

    @classmethod
    def of(cls, run: Run, price: RunPrice, depth: int = 3) -> "_Formula | None":
        """Other prices of the same adjustment are written out, so that their indices show."""
        formula = run.version.clauses.price[price.price].formula
        if formula is None or price.adjustment is None or price.taken_from or price.is_given:
            return None
        root, values = formula.root, price.values
        for name, sides in run.version.uses(price.price, Kind.PRICE).items():
            other = _find(run.prices, name, price.band) or _find(run.prices, name, 1)
            if Side.CURRENT not in sides or other is None or other.adjustment != price.adjustment:
                continue
            inner = cls.of(run, other, depth - 1) if depth else None
            if inner and all(values.get(n, value) == value for n, value in inner.values.items()):
                longer = substituted(root, {name: inner.root})
                if not is_large(longer):
                    root, values = longer, values | dict(inner.values)
        return cls(run.version, root, {name: values[name] for name in names_in(root)})

    @property
    def is_chained(self) -> bool:
        return any(self.means(name, Kind.PRICE, Side.PREVIOUS) for name in self.values)

    @property
    def unanchored(self) -> list[str]:
        """The names that have neither a previous value nor a base to start from."""
        anchored = self._anchors()
        moving = (name for name in self.values if name not in anchored)
        return [n for n in moving if any(self.means(n, kind, Side.CURRENT) for kind in Kind)]

    def resting(self) -> dict[str, Exact]:
        return {**self.values, **self._anchors()}

    def at_rest(self) -> Operands | None:
        """Every index at its base or previous value; None if one has neither."""
        return None if self.unanchored else self.resting()

    def split(self, old: Operands | None) -> Split | None:
        if old is None:
            return None
        root = unrounded(self.root, lambda inner: not self._concerns_one_index(inner))
        try:
            start = _value(root, old)
            contributions = []
            for subject, names in self._subjects().items():
                index = self.version.clauses.index.get(subject)
                amount = _value(root, {**old, **{n: self.values[n] for n in names}}) - start
                if index or amount:
                    weight = self._weight(subject, names) if index else None
                    is_fuel = index is not None and index.role == "fuel"
                    contributions.append(Contribution(subject, amount, weight, is_fuel))
            hides_fuel = any(self._holds_fuel(each.subject) for each in contributions)
            return Split(tuple(contributions), start, _value(root, self.values) - start, hides_fuel)
        except FormulaError:
            return None

    def means(self, name: str, kind: Kind, side: Side) -> bool:
        meaning = self.version.names.get(name)
        return meaning is not None and (meaning.kind, meaning.side) == (kind, side)

    def _holds_fuel(self, name: str) -> bool:
        version = self.version
        prices = [name] if name in version.clauses.price else []
        for price in prices:
            prices += [each for each in version.uses(price, Kind.PRICE) if each not in prices]
        indices = (index for price in prices for index in version.uses(price, Kind.INDEX))
        return any(version.clauses.index[index].role == "fuel" for index in indices)

    def _subject(self, name: str) -> str:
        """An index's base moves with it at a rebasing, so all its sides count as one."""
        meaning = self.version.names.get(name)
        return meaning.subject if meaning and meaning.kind is Kind.INDEX else name

    def _subjects(self) -> dict[str, list[str]]:
        subjects: dict[str, list[str]] = {}
        for name in self.values:
            subjects.setdefault(self._subject(name), []).append(name)
        return subjects

    def _concerns_one_index(self, node: Node) -> bool:
        subjects = {self._subject(name) for name in names_in(node)}
        return len(subjects) == 1 and subjects <= self.version.clauses.index.keys()

    def _anchors(self) -> dict[str, Exact]:
        anchors = {}
        for name in self.values.keys() & self.version.clauses.index.keys():
            base = self.version.clauses.index[name].base
            known = (self.values.get(f"{name}_prev"), self.values.get(f"{name}0"), base)
            anchor = next((each for each in known if isinstance(each, Decimal | Fraction)), None)
            if anchor is not None:
                anchors[name] = anchor
        return anchors

    def _weight(self, index: str, names: list[str]) -> Fraction | None:
        rest = self.resting()
        root = rewritten(unrounded(self.root), self._without_cap)
        if len(names) < 2 or set(self.unanchored) & set(names_in(root)):
            return None

        def scaled(factor: int, which: Iterable[str]) -> Fraction:
            return _value(root, {**rest, **{n: factor * Fraction(rest[n]) for n in which}})

        level = _value(root, rest)
        gain = scaled(2, [index]) - level
        # In a ratio, doubling what the index is set against halves the index's part.
        others = [name for name in names if name != index]
        is_ratio = scaled(2, others) == level - gain / 2 and scaled(3, [index]) == level + 2 * gain
        return gain / level if level and gain and is_ratio else None

    def _without_cap(self, node: Node) -> Node:
        """Weights are those of the clause under a cap or above a floor."""
        if not isinstance(node, Call) or node.function not in ("min", "max"):
            return node
        anchored = self._anchors().keys()
        clauses = [each for each in node.arguments if anchored & set(names_in(each))]
        return clauses[0] if len(clauses) == 1 else node


def _value(root: Node, values: Operands) -> Fraction:
    return Fraction(evaluate(root, values))


def adjustment_factor(run: Run, price: RunPrice) -> tuple[Fraction, Side] | None:
    """The formula's result over the price that it starts from, before that result is rounded."""
    formula = _Formula.of(run, price)
    base = run.version.clauses.price[price.price].base
    values = formula.values if formula else price.values
    side = Side.PREVIOUS if f"{price.price}_prev" in values else Side.BASE
    start = values.get(price.price + side.value, base[price.band - 1].value if base else None)
    if not start or price.taken_from:
        return None
    if formula is None:
        return Fraction(1), side
    prices = {name for name in values if any(formula.means(name, Kind.PRICE, s) for s in Side)}
    root = unrounded(formula.root, lambda inner: not prices.isdisjoint(names_in(inner)))
    try:
        return _value(root, values) / Fraction(start), side
    except FormulaError:
        return None
