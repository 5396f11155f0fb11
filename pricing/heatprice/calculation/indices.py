"""An index's values for one adjustment: fill, choose base years, average, chain, round."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.daily import closed_days
from heatprice.calculation.filling import Filler, Fillings, Wanted
from heatprice.calculation.flags import Flag, base_year_flags, input_flags
from heatprice.calculation.inputs import Input, Lack, Remedy, Use
from heatprice.calculation.run import IndexWorking, Operand
from heatprice.calculation.steps import (
    ApprovedMean,
    Linked,
    OnBase,
    Step,
    StepKind,
    conversion_step,
    rounding_step,
)
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.evaluation import ZeroDivisorError
from heatprice.tariffs.names import Side
from indexfeed.catalogue.chaining import (
    FACTOR_PLACES,
    Chain,
    Link,
    LinkBasis,
    NoLinkError,
    combined,
)
from indexfeed.core.exact import UNLIMITED, Exact, exact_sum, round_half_up
from indexfeed.core.futures import product_id

_STAND_IN_PLACES = 4


class IndexValues(NamedTuple):
    """The values of one or more indices with their working, or else what is lacking."""

    operands: Mapping[str, Operand] = {}
    workings: tuple[IndexWorking, ...] = ()
    flags: frozenset[Flag] = frozenset()
    lacks: frozenset[Lack] = frozenset()
    to_move: tuple[tuple[str, tuple[Link, ...], object], ...] = ()
    """The indices whose base a rebasing moves, with the links and a key for them.

    A base given as a number is left out of `operands`, so that tariffs can share these.
    """


def resolve(
    index: str,
    adjustment: date,
    sides: frozenset[Side],
    wanted: Mapping[Side, Wanted],
    filler: Filler,
    approved: IndexWorking | None = None,
) -> IndexValues:
    """Fills, averages and chains one index for an adjustment.

    `wanted` holds those of the formula's `sides` that are averaged, not given as a number.

    `approved` is the index's working in the approved price that a chain goes on from.
    """
    # Without the contract's base year, a printed figure and a stored one may be on different bases.
    comparable = (
        filler.contract_year is not None
        or not filler.index_data.has_base_years(filler.clause.series)
        or len(wanted) == 1
    )
    filled = {side: filler.fill(each, use_printed=comparable) for side, each in wanted.items()}
    lacks = frozenset(lack for _, lacking in filled.values() for lack in lacking)
    attempts = [{side: fillings for side, (fillings, _) in filled.items()}]
    printed = {side: filler.printed(each) for side, each in wanted.items() if each.printed}
    if printed and (comparable or len(printed) == len(wanted)):
        attempts.append(attempts[0] | printed)
    for attempt in attempts:
        fillings, note = (
            _as_approved(attempt, wanted, filler, approved) if approved else (attempt, None)
        )
        if all(fillings.values()):
            if len(wanted) == 1 and (years := filler.unstated_rebasing(*fillings.values())):
                lack = Lack(index, None, remedy=Remedy.NAME_BASE_YEAR, figures=years)
                return IndexValues(lacks=frozenset({lack}))
            try:
                return Averaging(index, adjustment, sides, filler).resolve(fillings, note)
            except NoLinkError as error:
                lacks = lacks.union(_link_lacks(error, filler.clause.series or index))
    if approved and approved_inputs(wanted[Side.PREVIOUS], filler.clause, approved):
        lacks = lacks - set(filled[Side.PREVIOUS][1]) or lacks
    return IndexValues(lacks=lacks)


def approved_inputs(
    wanted: Wanted, clause: IndexClause, approved: IndexWorking
) -> tuple[Input, ...]:
    """Returns an approved mean's inputs as `G_prev`, if they are of the same series and months."""
    used = [e for e in approved.inputs if e.name == approved.subject and e.use is not Use.LINK]
    months = tuple(dict.fromkeys(each.month for each in used))
    named = (clause.series, clause.stand_in)
    series = {*named, *(product_id(each, wanted.delivery) for each in named if each)}
    fits = months in (wanted.months, (None,)) and all(each.series in series for each in used)
    return tuple(each._replace(name=wanted.name) for each in used) if fits else ()


def _as_approved(
    fillings: dict[Side, Fillings],
    wanted: Mapping[Side, Wanted],
    filler: Filler,
    approved: IndexWorking,
) -> tuple[dict[Side, Fillings], ApprovedMean | None]:
    """Puts the approved mean in place of today's previous one, so each movement counts once."""
    used = approved_inputs(wanted[Side.PREVIOUS], filler.clause, approved)
    if not used:
        return fillings, None
    year, today = used[0].base_year, fillings[Side.PREVIOUS]
    if year and filler.conversions and year < (filler.contract_year or 0):
        return fillings, ApprovedMean(approved.adjustment, year, next(iter(today), None))
    if filler.contract_year is None and year not in fillings.get(Side.CURRENT, [year]):
        common = [each for each in fillings[Side.CURRENT] if each in today]
        if common and year:
            return fillings, ApprovedMean(approved.adjustment, year, common[0])
        if common:  # a printed mean, whose base year is unknown
            return fillings, None
    if [each.figure for each in today.get(year, ())] == [each.figure for each in used]:
        return fillings | {Side.PREVIOUS: {year: today[year]}}, None
    return fillings | {Side.PREVIOUS: {year: used}}, ApprovedMean(approved.adjustment)


def _link_lacks(error: NoLinkError, series: str) -> list[Lack]:
    lacking = ((period, year) for year, periods in error.lacking.items() for period in periods)
    return [Lack(series, *each, Remedy.LINK, (error.new, error.old)) for each in lacking]


class Averaging:
    """Averages and chains one index's filled windows, and records its inputs and steps."""

    def __init__(
        self, index: str, adjustment: date, sides: frozenset[Side], filler: Filler
    ) -> None:
        self.index, self.adjustment, self.sides = index, adjustment, sides
        self.filler, self.clause = filler, filler.clause
        self.inputs: list[Input] = []
        self.steps: list[Step] = []
        self.links: list[Link] = []

    def resolve(
        self, fillings: Mapping[Side, Fillings], note: ApprovedMean | None = None
    ) -> IndexValues:
        years = self._choose_years(fillings)
        contract = self.filler.contract_year
        target = contract or min(filter(None, years.values()), default=None)
        # Moving the base works only where the formula sets the index against it.
        if contract and self.clause.rebase == "base" and {Side.CURRENT, Side.BASE} <= self.sides:
            target = years[Side.CURRENT]
        values: dict[str, Exact] = {}
        base_links: tuple[Link, ...] = ()
        for side in (each for each in Side if each in self.sides):
            name = self.index + side.value
            if side is not Side.BASE:
                values[name] = self._mean(name, fillings[side][years[side]], years[side], target)
                if note and side is Side.PREVIOUS:
                    self.steps.append(Step(StepKind.PREVIOUS, name, values[name], note=note))
                continue
            if isinstance(self.clause.base, Decimal):
                self.steps += self._converted_to(name, self.clause.base)
            else:
                year = years[side]
                values[name] = self._mean(name, fillings[side][year], year, contract or target)
            base_links = self._links(name, contract, target)
        operands = {name: Operand.of(name, value) for name, value in values.items()}
        key = tuple((each.new, each.factor) for each in base_links)
        to_move = ((self.index, base_links, key),) if base_links else ()
        if not (inputs := tuple(self.inputs)):
            return IndexValues(operands, to_move=to_move)
        working = IndexWorking.of(self.index, self.adjustment, inputs, tuple(self.steps))
        data, at = self.filler.index_data, (working.facts, self.adjustment)
        if at not in data.flags:
            late = base_year_flags(inputs, self.adjustment, data.catalogue)
            data.flags[at] = frozenset((*input_flags(inputs, by_day=self.filler.is_daily), *late))
        return IndexValues(operands, (working,), data.flags[at], to_move=to_move)

    def _choose_years(self, fillings: Mapping[Side, Fillings]) -> dict[Side, int | None]:
        """Returns the oldest base year for each window; without a contract's, one for all."""
        if self.filler.contract_year is None:
            for year in next(iter(fillings.values()), ()):
                if all(year in each for each in fillings.values()):
                    return dict.fromkeys(fillings, year)
        return {side: next(iter(each)) for side, each in fillings.items()}

    def _mean(
        self, name: str, inputs: Sequence[Input], year: int | None, target: int | None
    ) -> Exact:
        inputs = self._with_linked_stand_in(name, inputs, year)
        mean: Exact = inputs[0].value if len(inputs) == 1 else self._average(name, inputs)
        is_finished = inputs[0].use is Use.PRINTED_MEAN
        if year == target and is_finished:
            return mean
        if (factor := self.clause.multiplier) and not is_finished:
            figures, mean = (mean, factor), Fraction(mean) * Fraction(factor)
            self.steps += self._converted_to(self.index, factor, label=name)
            self.steps.append(Step(StepKind.CHAINED, name, mean, "", "*", figures))
        links = self._links(name, year, target)
        back = (year or 0) > (target or 0)
        steps = converted(name, mean, links, self.clause.decimals, back=back)
        self.steps += steps
        return steps[-1].value if steps else mean

    def _with_linked_stand_in(
        self, name: str, window: Sequence[Input], year: int | None
    ) -> Sequence[Input]:
        """Records a window's values, and returns them with any stand-in's on the series' level.

        Those are multiplied by the quotient of both series' means over their overlap.
        """
        if not (overlap := self.filler.overlap(window, year)):
            self.inputs += window
            return window
        sides = [sorted(side, key=lambda seen: seen.period) for side in zip(*overlap, strict=True)]
        own, other = (exact_sum(seen.value for seen in side) / len(side) for side in sides)
        factor = round_half_up(own / other, FACTOR_PLACES)
        figures = own, other, Decimal(FACTOR_PLACES)
        steps = [Step(StepKind.FACTOR, name, factor, "round", "/,", figures)]
        published = [Input.of(name, Use.LINK, None, seen) for side in sides for seen in side]
        values, base_year = list(window), sides[0][0].base_year
        for position, each in enumerate(window):
            if each.use is Use.STAND_IN:
                value = round_half_up(Fraction(each.value) * Fraction(factor), _STAND_IN_PLACES)
                values[position] = each._replace(use=Use.LINKED, value=value, base_year=base_year)
                published.append(each._replace(use=Use.LINK, month=None))
                product = each.value, factor, Decimal(_STAND_IN_PLACES)
                steps.append(Step(StepKind.CONVERTED, name, value, "round", "*,", product))
        self.inputs += (*values, *dict.fromkeys(published))
        self.steps += dict.fromkeys(steps)
        return values

    def _converted_to(self, name: str, figure: Decimal, label: str = "") -> list[Step]:
        """Returns the step by which a conversion gave a factor or base value, if one did."""
        steps = filter(None, map(conversion_step, self.filler.conversions))
        own = [step for step in steps if (step.label, step.value) == (name, figure)]
        return [step._replace(label=label or name) for step in own[-1:]]

    def _average(self, name: str, inputs: Sequence[Input]) -> Fraction:
        terms = values = [each.value for each in inputs]
        signs, count = "+" * (len(values) - 1), Fraction(len(values))
        if self.clause.weights:
            weights = [self.clause.weights[each.month.month - 1] for each in inputs if each.month]
            terms = [term for pair in zip(weights, values, strict=True) for term in pair]
            signs, count = "+".join("*" * len(values)), exact_sum(weights)
            total = exact_sum(map(UNLIMITED.multiply, weights, values))
        else:
            total = exact_sum(values)
        if not count:
            raise ZeroDivisorError(f"the sum of the weights of {name}'s months")
        mean, closed = total / count, closed_days(inputs) if self.filler.is_daily else None
        self.steps.append(Step(StepKind.SUM, name, total, "", signs, tuple(terms), closed))
        self.steps.append(Step(StepKind.MEAN, name, mean, "", "/", (total, count)))
        return mean

    def _links(self, name: str, year: int | None, target: int | None) -> tuple[Link, ...]:
        series = self.clause.series
        if series is None or year is None or target is None or year == target:
            return ()
        index_data = self.filler.index_data
        entry, history = index_data.catalogue[series], index_data.history
        links = Chain(series, entry, history, self.clause.link, self.clause.factors).links(
            year, target
        )
        for link in (each for each in links if each not in self.links):
            self.links.append(link)
            self.inputs += [Input.of(name, Use.LINK, None, each) for each in link.observations]
            step = factor_step(name, link)
            if link.basis is LinkBasis.CONTRACT:
                for stated in self._converted_to(self.index, link.factor, label=name):
                    step = stated._replace(note=Linked(link.old, link.new, LinkBasis.CONVERSION))
            self.steps.append(step)
        if not combined(links):
            raise ZeroDivisorError(f"the chaining factor of {series}")
        return tuple(links)


def factor_step(name: str, link: Link) -> Step:
    note = Linked(link.old, link.new, link.basis)
    if not link.quotient:
        return Step(StepKind.FACTOR, name, link.factor, note=note)
    signs, arguments = "/" * (len(link.quotient) - 1), (*link.quotient, Decimal(FACTOR_PLACES))
    return Step(StepKind.FACTOR, name, link.factor, "round", f"{signs},", arguments, note)


def converted(
    name: str, value: Exact, links: Sequence[Link], places: int | None, *, back: bool = False
) -> tuple[Step, ...]:
    """Chains `value` forth to the newest of `links` or back to the oldest, and rounds it."""
    steps = []
    if links:
        signs, arguments = "*" if back else "/", (value, *(each.factor for each in links))
        value = Fraction(value) * combined(links) if back else Fraction(value) / combined(links)
        note = OnBase(links[0].old if back else links[-1].new)
        steps.append(Step(StepKind.CHAINED, name, value, "", signs * len(links), arguments, note))
    if places is not None:
        rounded = round_half_up(value, places)
        if not isinstance(value, Decimal) or rounded != value:
            steps.append(rounding_step(StepKind.ROUNDED, name, value, rounded, places))
    return tuple(steps)
