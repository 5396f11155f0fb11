"""Splits a price's change into parts that add up exactly to the published change.

An index's part is what the formula gains when that index alone takes its new values. A rounding
that concerns one index belongs to it; every other rounding is a part of its own. The fuels' parts
give the share that § 24 (4) AVBFernwärmeV asks for.
"""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.written_out import DEPTH, Operands, Subject, WrittenOut
from heatprice.tariffs.conversions import IndexConversion, PriceConversion
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.names import Kind, Side
from indexfeed.core.exact import UNLIMITED, Ratio, difference, places_of, round_half_up

_ZERO = (0, 1)


class PartKind(StrEnum):
    """The cause of a part of a change. The values are the `kind` of the view `price_changes`."""

    INDEX = "index"
    PRICE = "price"
    """Another price in the formula, which has dates of its own."""
    INTERACTION = "interaction"
    """Indices multiply each other, or a cap sets in."""
    WAIVER = "waiver"
    """A charged price starts, changes or ends."""
    DEPARTURE = "departure"
    """The old price was not what the formula gave at its start."""
    CLAUSE = "new clause"
    """A new formula would not have given the old price, at the old index values."""
    THRESHOLD = "threshold"
    """What a threshold holds back now, or had held back and now lets through."""
    ROUNDING = "rounding"
    UNSPLIT = "unsplit"
    """The two prices share no formula."""


class Part(NamedTuple):
    """One cause's part of a price's change, in the price's unit."""

    kind: PartKind
    ratio: Ratio
    """The amount, unreduced: publishing makes too many parts to build a Fraction for each."""
    subject: Subject | None = None
    """The index or the other price."""

    @property
    def amount(self) -> Fraction:
        return Fraction(*self.ratio)

    @property
    def name(self) -> str:
        """The formula's name for the index or the other price; empty for any other part."""
        return self.subject.name if self.subject else ""

    @property
    def is_fuel(self) -> bool:
        return self.subject is not None and self.subject.is_fuel

    @property
    def is_by_formula(self) -> bool:
        """Whether it belongs to the formula's change, before the price is rounded or waived."""
        return self.subject is not None or self.kind is PartKind.INTERACTION


class Split(NamedTuple):
    """The change of a formula's unrounded result, between its old and its new values."""

    formula: "_Formula"
    parts: list[Part]
    at_start: Ratio
    whole_gain: Ratio

    @property
    def total(self) -> Fraction:
        return Fraction(*self.whole_gain)


class PriceMovement(NamedTuple):
    """A price's change from an old net price, and the parts of that change."""

    price: RunPrice
    old: Decimal
    since: date | None
    """The date of the old price; None where it is the base price."""
    parts: list[Part]
    """The parts, which add up exactly to `amount`.

    Each index comes first, even if it stood still, with each other price that moved. Any
    interaction follows, then any threshold, waiver, departure or new clause. The last is always
    the rounding, which may be zero, or the unsplit rest.
    """
    split: Split | None
    """None where the two prices do not come from one formula."""

    @property
    def amount(self) -> Decimal:
        return UNLIMITED.subtract(self.price.net, self.old)

    @property
    def relative(self) -> Fraction | None:
        return Fraction(self.amount) / abs(Fraction(self.old)) if self.old else None

    @property
    def departure(self) -> Fraction:
        """The part that comes of the new or the old price not being the formula's."""
        kinds = (PartKind.WAIVER, PartKind.DEPARTURE, PartKind.THRESHOLD, PartKind.CLAUSE)
        return sum((part.amount for part in self.parts if part.kind in kinds), Fraction())

    @property
    def is_waiver_alone(self) -> bool:
        """Whether the price moved only because a waiver started, changed or ended."""
        return bool(self.amount) and self.split is None and self.amount == self.departure

    @property
    def is_by_old_clause(self) -> bool:
        """Whether a conversion keeps the price that the old clause gives for this adjustment."""
        version = self.split.formula.text.version if self.split else None
        conversions = version.conversions_of(self.price.price) if version else ()
        return any(each.keeps == self.price.adjustment for each in conversions)

    def share(self, amount: Fraction) -> Fraction | None:
        """Returns an amount's share of the formula's change, or None if nothing changed."""
        if self.split and self.split.total and self.amount:
            return amount / self.split.total
        return None

    def weight(self, part: Part) -> Fraction | None:
        """Returns an index's part of the price at base values. Only one in a ratio has a weight."""
        if self.split and part.subject and part.subject.is_index:
            text, values = self.split.formula
            return text.weight(part.subject, values)
        return None

    @property
    def fuels(self) -> list[Part]:
        return [part for part in self.parts if part.is_fuel]

    @property
    def hides_fuel(self) -> bool:
        """Whether another price that holds fuel has moved, and could not be written out."""
        return any(part.subject and part.subject.holds_fuel for part in self.parts)

    @property
    def fuel_weight(self) -> Fraction | None:
        """The fuels' weights together; None unless each of them has one."""
        weights = [self.weight(part) for part in self.fuels]
        return sum(filter(None, weights), Fraction()) if weights and all(weights) else None

    @property
    def fuel_share(self) -> Fraction | None:
        """The fuels' share of the formula's change; None where the letter can give none."""
        split, fuels = self.split, self.fuels
        if not (split and fuels and split.whole_gain[0] and self.amount) or self.hides_fuel:
            return None
        top, bottom = _ZERO
        for _, (numerator, denominator), _ in fuels:
            top, bottom = top * denominator + numerator * bottom, bottom * denominator
        return Fraction(top * split.whole_gain[1], bottom * split.whole_gain[0])


def counterpart(run: Run, price: RunPrice, previous: Run | None) -> RunPrice | None:
    """Returns the same price, in the same unit and for the same loads, in the previous run."""
    if previous is None:
        return None
    is_same_file = run.version is previous.version
    if not (is_same_file or is_same_price(price.price, run.version, previous.version)):
        return None
    return _find(previous.prices, price.price, price.band)


def change_of(run: Run, price: RunPrice, previous: Run | None) -> PriceMovement | None:
    """Returns a price's movement from the previous run, or else from where its formula starts.

    Returns None for a price that has neither.
    """
    if previous and (before := counterpart(run, price, previous)):
        return change_from(run, price, previous, before)
    formula = _Formula.of(run, price)
    if formula is None or price.adjustment is None:
        return None
    chained = next(
        (
            each.value
            for own in (price, *run.prices)
            if own.band == price.band
            for each in own.operands
            if each.name == f"{price.price}_prev" and each.name in formula.values
        ),
        None,
    )
    is_from_base = formula.text.has_threshold and formula.text.without_previous
    if isinstance(chained, Decimal) and not is_from_base:
        since = run.version.calendars[price.price].previous(price.adjustment)
        started = run.version.calendars[price.price].latest(since)
        return _movement(price, chained, started, formula.split(formula.at_rest()))
    if not (clause := run.version.clauses.price[price.price]).base:
        return None
    return _movement(
        price, clause.base[price.band - 1].value, None, formula.split(formula.at_rest())
    )


def change_from(run: Run, price: RunPrice, previous: Run, before: RunPrice) -> PriceMovement:
    """Returns a price's movement from `before`, which may be a contract's own price."""
    formula = _Formula.of(run, price)
    is_adjusted = before.adjustment != price.adjustment
    if formula and is_adjusted and _has_new_formula(price.price, previous, run):
        return _under_new_formula(formula, price, previous, before)
    split = None
    if formula and (is_adjusted or before.values != price.values):
        split = formula.split(_old_values(formula, previous, before, price.adjustment))
    from_rest = is_adjusted and (
        before.adjustment is None or bool(formula and formula.text.is_chained)
    )
    old_formula = None if from_rest else before.formula_net
    return _movement(price, before.net, previous.on, split, old_formula, before.is_waived)


def _has_new_formula(name: str, previous: Run, run: Run) -> bool:
    """Returns whether a run starts a version that gives a price, or a part of it, a new formula."""
    earlier, later = previous.version, run.version
    if earlier.clauses.valid_from >= later.clauses.valid_from:
        return False
    if any(isinstance(each, PriceConversion) for each in later.conversions_of(name)):
        return True
    prices = ((earlier.clauses.price.get(e), later.clauses.price[e]) for e in later.parts_of(name))
    return any(old and old.formula and old.formula != new.formula for old, new in prices)


def _under_new_formula(
    formula: "_Formula", price: RunPrice, previous: Run, before: RunPrice
) -> PriceMovement:
    """Splits a change by the new formula, from the values that it would have had before.

    Where those are not known, its base values serve, if they give the old price.
    """
    start = _values_before(formula, previous, before)
    split, old = formula.split(start or formula.at_rest()), before.formula_net
    shift = round_half_up(Fraction(*split.at_start), places_of(old)) - old if split else 0
    if formula.text.is_chained and not formula.text.has_threshold:
        return _movement(price, before.net, previous.on, split, None, before.is_waived)
    if shift and not start:
        split = None
    movement = _movement(price, before.net, previous.on, split, old, before.is_waived)
    if not (split and shift) or formula.text.has_threshold:
        return movement
    *parts, rounding = movement.parts
    clause = Part(PartKind.CLAUSE, shift.as_integer_ratio())
    rounding = rounding._replace(ratio=difference(rounding.ratio, clause.ratio))
    return movement._replace(parts=[*parts, clause, rounding])


def _values_before(formula: "_Formula", previous: Run, before: RunPrice) -> Operands | None:
    """Returns a new formula's values at the adjustment before; None unless all are known."""
    version, old = formula.text.version, _Formula.of(previous, before)
    conversions = version.conversions_of(before.price)
    former = {e.index: e.copy_of or e.index for e in conversions if isinstance(e, IndexConversion)}
    solved = (each for each in conversions if isinstance(each, PriceConversion))
    recorded = {name: mean for each in solved for name, mean in each.means_before.items()}
    values, known = dict(formula.values), {**before.values, **recorded}
    for name in formula.text.names:
        kind, subject, side = version.names[name]
        own = former.get(subject, subject) + side.value
        if side is Side.PREVIOUS or (kind, side) == (Kind.PRICE, Side.BASE):
            continue
        if f"{name}_prev" in formula.text.names:
            values[name] = values[f"{name}_prev"]
        elif name in recorded or (kind is Kind.PRICE and name in known):
            values[name] = known[name].as_integer_ratio()
        elif old and own in old.values and (subject in former or _is_same(subject, old, formula)):
            values[name] = old.values[own]
        elif side is Side.CURRENT:
            return None
    return values


def _is_same(index: str, *formulas: "_Formula") -> bool:
    old, new = (each.text.version.clauses.index.get(index) for each in formulas)
    return old == new


def _movement(
    price: RunPrice,
    old: Decimal,
    since: date | None,
    split: Split | None,
    old_formula: Decimal | None = None,
    was_waived: bool = False,
) -> PriceMovement:
    """Adds to the formula's parts those that lead to the published change.

    `old_formula` is the formula's rounded result at the old values, where that is a stored price.
    """
    parts = split.parts.copy() if split else []
    rest = UNLIMITED.subtract(price.net, old).as_integer_ratio()
    if split:
        rest = difference(rest, split.whole_gain)
    if split and split.formula.text.has_threshold:
        if old_formula is None:
            start_price = price.values[f"{price.price}_prev"]
            old_formula = start_price if since and isinstance(start_price, Decimal) else old
        if held := _held_back(price, old_formula, split):
            parts.append(Part(PartKind.THRESHOLD, held.as_integer_ratio()))
            rest = difference(rest, held.as_integer_ratio())
    if price.is_waived or old != old_formula:
        start = (old if old_formula is None else old_formula).as_integer_ratio()
        if split and old_formula is None:
            start = split.at_start
        departure = difference(
            UNLIMITED.subtract(price.net, price.formula_net).as_integer_ratio(),
            difference(old.as_integer_ratio(), start),
        )
        if departure[0]:
            kind = PartKind.WAIVER if price.is_waived or was_waived else PartKind.DEPARTURE
            parts.append(Part(kind, departure))
            rest = difference(rest, departure)
    parts.append(Part(PartKind.UNSPLIT if rest[0] and not split else PartKind.ROUNDING, rest))
    return PriceMovement(price, old, since, parts, split)


def _held_back(price: RunPrice, old: Decimal, split: Split) -> Decimal:
    """Returns the part of a change that is due to the threshold, at the new and the old values."""
    places, start = places_of(price.formula_net), Fraction(*split.at_start)
    is_held = price.formula_net == price.values[f"{price.price}_prev"]
    now = price.formula_net - round_half_up(start + split.total, places) if is_held else 0
    return now - (old - round_half_up(start, places))


def _find(prices: Iterable[RunPrice], name: str, band: int) -> RunPrice | None:
    for price in prices:
        if price.price == name and price.band == band:
            return price
    return None


def _old_values(
    formula: "_Formula", previous: Run, before: RunPrice, adjustment: date | None
) -> Operands | None:
    old = _Formula.of(previous, before)
    if old is None:  # the base price held, or a given one
        is_start = before.adjustment is None or before.given_as == "given"
        return formula.at_rest() if is_start else None
    text = formula.text
    if old.text is not text and old.text.root != text.root:
        return None
    if not text.is_chained or before.adjustment == adjustment:
        return old.values
    # A chain starts from its own previous values, whatever the run before it was computed from.
    kept = text.unanchored + (text.without_previous if text.has_threshold else [])
    return text.resting(formula.values) | {name: old.values[name] for name in kept}


class _Formula(NamedTuple):
    text: WrittenOut
    values: Operands

    @classmethod
    def of(cls, run: Run, price: RunPrice, depth: int = DEPTH) -> "_Formula | None":
        """Returns a price's formula, with other prices of the same adjustment written out."""
        text = WrittenOut.of(run.version, price.price)
        if text is None or price.adjustment is None or price.taken_from or price.is_given:
            return None
        values = {each.name: each.ratio for each in price.operands}
        for name in text.other_prices if depth else ():
            other = _find(run.prices, name, price.band) or _find(run.prices, name, 1)
            if other is None or other.adjustment != price.adjustment:
                continue
            inner = cls.of(run, other, depth - 1)
            shared = values.keys() & inner.text.names if inner else ()
            if inner and all(values[each] == inner.values[each] for each in shared):
                longer = text.with_price(name, inner.text)
                if longer:
                    text, values = longer, values | {n: inner.values[n] for n in inner.text.names}
        return cls(text, values)

    def at_rest(self) -> Operands | None:
        """Returns the values with each index at its base or previous value, if all have one."""
        return None if self.text.unanchored else self.text.resting(self.values)

    def split(self, old: Operands | None) -> Split | None:
        if old is None:
            return None
        names, program = self.text.names, self.text.program
        before, after = [old[each] for each in names], [self.values[each] for each in names]
        ratios, result, parts = program.ratios, program.result, []
        try:
            start = ratios(before)[result]
            whole = interaction = difference(ratios(after)[result], start)
            for subject in self.text.subjects:
                alone = before.copy()
                for at in subject.positions:
                    alone[at] = after[at]
                gain = _ZERO if alone == before else difference(ratios(alone)[result], start)
                if subject.is_index or gain[0]:
                    kind = PartKind.INDEX if subject.is_index else PartKind.PRICE
                    parts.append(Part(kind, gain, subject))
                    interaction = difference(interaction, gain)
        except FormulaError:
            return None
        if interaction[0]:
            parts.append(Part(PartKind.INTERACTION, interaction))
        return Split(self, parts, start, whole)


def adjustment_factor(run: Run, price: RunPrice) -> tuple[Fraction, Side] | None:
    """Returns the formula's unrounded result, divided by the price that it starts from."""
    formula = _Formula.of(run, price)
    base = run.version.clauses.price[price.price].base
    values = {each.name: each.ratio for each in price.operands}
    if formula:
        values = {name: formula.values[name] for name in formula.text.names}
    side = Side.PREVIOUS if f"{price.price}_prev" in values else Side.BASE
    given = values.get(price.price + side.value)
    start = Fraction(*given) if given else base[price.band - 1].value if base else None
    if not start or price.taken_from:
        return None
    if formula is None:
        return Fraction(1), side
    program = formula.text.factor_program
    try:
        result = program.ratios(values[name] for name in program.names)[program.result]
    except FormulaError:
        return None
    return Fraction(*result) / Fraction(start), side
