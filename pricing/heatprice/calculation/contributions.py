"""Splits a price's change into parts that add up exactly to the published change.

An index's part is what the formula gains when that index alone takes its new values. A rounding
that concerns one index belongs to it; every other rounding is a part of its own. The fuels' parts
give the share that § 24 (4) AVBFernwärmeV asks for.
"""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.weights import weight
from heatprice.calculation.written_out import Applied, Operands, Subject
from heatprice.tariffs.conversions import IndexConversion, PriceConversion
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.names import Kind, Side
from indexfeed.core.exact import UNLIMITED, Exact, Ratio, difference, places_of, round_half_up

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

    applied: Applied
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
        version = self.split.applied.formula.version if self.split else None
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
            formula, values = self.split.applied
            return weight(formula, part.subject, values)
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
    if previous and is_same_price(price.price, run.version, previous.version):
        return previous.price(price.price, price.band)
    return None


def change_of(run: Run, price: RunPrice, previous: Run | None) -> PriceMovement | None:
    """Returns a price's movement from the previous run, or else from where its formula starts.

    Returns None for a price that has neither.
    """
    if previous and (before := counterpart(run, price, previous)):
        return change_from(run, price, previous, before)
    applied, name = Applied.of(run, price), price.price
    if applied is None or price.adjustment is None:
        return None
    old: Exact | None = run.version.bases(price.band).get(f"{name}0")
    since, is_from_base = None, applied.formula.has_threshold and applied.formula.without_previous
    if f"{name}_prev" in price.values and not is_from_base:
        calendar = run.version.calendars[name]
        since = calendar.latest(calendar.previous(price.adjustment))
        old = price.values[f"{name}_prev"]
    if not isinstance(old, Decimal):
        return None
    return _movement(price, old, since, _split(applied, applied.at_rest()))


def change_from(run: Run, price: RunPrice, previous: Run, before: RunPrice) -> PriceMovement:
    """Returns a price's movement from `before`, which may be a contract's own price."""
    applied, is_adjusted = Applied.of(run, price), before.adjustment != price.adjustment
    from_rest = is_adjusted and applied and applied.formula.is_chained
    split, shift = None, Decimal()
    if applied and is_adjusted and _has_new_formula(price.price, previous, run):
        split, shift = _under_new_formula(applied, previous, before)
        from_rest = from_rest and not applied.formula.has_threshold
    else:
        from_rest = from_rest or (is_adjusted and before.adjustment is None)
        if applied and (is_adjusted or before.values != price.values):
            split = _split(applied, _old_values(applied, previous, before, price.adjustment))
    old_formula = None if from_rest else before.formula_net
    return _movement(price, before.net, previous.on, split, old_formula, before.is_waived, shift)


def _split(applied: Applied, old: Operands | None) -> Split | None:
    """Returns what each index or other price gains alone, on its way from the `old` values."""
    if old is None:
        return None
    formula, values = applied
    before, after = [old[each] for each in formula.names], [values[each] for each in formula.names]
    ratios, result, parts = formula.program.ratios, formula.program.result, []
    try:
        start = ratios(before)[result]
        whole = interaction = difference(ratios(after)[result], start)
        for subject in formula.subjects:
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
    return Split(applied, parts, start, whole)


def _old_values(
    applied: Applied, previous: Run, before: RunPrice, adjustment: date | None
) -> Operands | None:
    """Returns the values that the same formula had in the old price; None if it had another."""
    formula, old = applied.formula, Applied.of(previous, before)
    if old is None:  # the base price held, or a given one
        is_start = before.adjustment is None or before.given_as == "given"
        return applied.at_rest() if is_start else None
    if old.formula is not formula and old.formula.root != formula.root:
        return None
    if not formula.is_chained or before.adjustment == adjustment:
        return old.values
    # A chain starts from its own previous values, whatever the run before it was computed from.
    kept = formula.unanchored + (formula.without_previous if formula.has_threshold else [])
    return formula.resting(applied.values) | {name: old.values[name] for name in kept}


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
    applied: Applied, previous: Run, before: RunPrice
) -> tuple[Split | None, Decimal]:
    """Splits a change from the values that the new formula would have had before.

    Also returns by how much it would have missed the old price. Where those values are not known,
    its base values serve, if they give the old price.
    """
    start = _values_before(applied, previous, before)
    formula, old = applied.formula, before.formula_net
    split = _split(applied, start or applied.at_rest())
    if split is None or (formula.is_chained and not formula.has_threshold):
        return split, Decimal()
    shift = round_half_up(Fraction(*split.at_start), places_of(old)) - old
    if shift and not start:
        return None, Decimal()
    return split, Decimal() if formula.has_threshold else shift


def _values_before(applied: Applied, previous: Run, before: RunPrice) -> Operands | None:
    """Returns a new formula's values at the adjustment before; None unless all are known."""
    version, old = applied.formula.version, Applied.of(previous, before)
    conversions, indices = version.conversions_of(before.price), version.clauses.index
    former = {e: e for e in indices if indices[e] == previous.version.clauses.index.get(e)}
    former |= {e.index: e.copy_of or e.index for e in conversions if isinstance(e, IndexConversion)}
    solved = (each for each in conversions if isinstance(each, PriceConversion))
    recorded = {name: mean for each in solved for name, mean in each.means_before.items()}
    values, known = dict(applied.values), {**before.values, **recorded}
    for name in applied.formula.names:
        kind, subject, side = version.names[name]
        if side is Side.PREVIOUS or (kind, side) == (Kind.PRICE, Side.BASE):
            continue
        own = former.get(subject, subject if kind is Kind.PRICE else "") + side.value
        if f"{name}_prev" in applied.formula.names:
            values[name] = values[f"{name}_prev"]
        elif name in recorded or (kind is Kind.PRICE and name in known):
            values[name] = known[name].as_integer_ratio()
        elif old and own in old.values:
            values[name] = old.values[own]
        elif side is Side.CURRENT:
            return None
    return values


def _movement(
    price: RunPrice,
    old: Decimal,
    since: date | None,
    split: Split | None,
    old_formula: Decimal | None = None,
    was_waived: bool = False,
    shift: Decimal = Decimal(),
) -> PriceMovement:
    """Adds to the formula's parts those that lead to the published change.

    `old_formula` is the formula's rounded result at the old values, where that is a stored price.
    `shift` is by how much a new formula would have missed that.
    """
    others: list[tuple[PartKind, Exact]] = []
    if split and split.applied.formula.has_threshold:
        if old_formula is None:
            start_price = price.values[f"{price.price}_prev"]
            old_formula = start_price if since and isinstance(start_price, Decimal) else old
        others.append((PartKind.THRESHOLD, _held_back(price, old_formula, split)))
    if price.is_waived or old != old_formula:
        start = Fraction(*split.at_start) if split else Fraction(old)
        start = start if old_formula is None else Fraction(old_formula)
        waived = UNLIMITED.subtract(price.net, price.formula_net)
        kind = PartKind.WAIVER if price.is_waived or was_waived else PartKind.DEPARTURE
        others.append((kind, Fraction(waived) - Fraction(old) + start))
    parts = split.parts.copy() if split else []
    rest = UNLIMITED.subtract(price.net, old).as_integer_ratio()
    rest = difference(rest, split.whole_gain) if split else rest
    for kind, amount in (*others, (PartKind.CLAUSE, shift)):
        if amount:
            parts.append(Part(kind, amount.as_integer_ratio()))
            rest = difference(rest, parts[-1].ratio)
    parts.append(Part(PartKind.UNSPLIT if rest[0] and not split else PartKind.ROUNDING, rest))
    return PriceMovement(price, old, since, parts, split)


def _held_back(price: RunPrice, old: Decimal, split: Split) -> Decimal:
    """Returns the part of a change that is due to the threshold, at the new and the old values."""
    places, start = places_of(price.formula_net), Fraction(*split.at_start)
    is_held = price.formula_net == price.values[f"{price.price}_prev"]
    now = price.formula_net - round_half_up(start + split.total, places) if is_held else 0
    return now - (old - round_half_up(start, places))
