"""An index's values for one adjustment: fill, choose base years, average, chain, round."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from heatprice.runs.daily import weekdays_without
from heatprice.runs.filling import Filler, Fillings, Wanted
from heatprice.runs.flags import base_year_flags, input_flags
from heatprice.runs.model import Flag, IndexWorking, Input, Lack, Use
from heatprice.tariffs.evaluation import Step, StepKind, ZeroDivisorError, operand_text
from heatprice.tariffs.names import Side
from indexfeed.chaining import Chain, Link, NoLinkError, combined
from indexfeed.exact import Exact, round_half_up, show


@dataclass(frozen=True)
class Resolved:
    """Either values with their working, or what is lacking."""

    values: Mapping[str, Exact] = field(default_factory=dict)
    working: IndexWorking | None = None
    flags: frozenset[Flag] = frozenset()
    lacks: frozenset[Lack] = frozenset()
    base_links: tuple[Link, ...] = ()
    """For `moved_base`. A base given as a number is left out, so that tariffs can share this."""


def resolve(
    index: str,
    adjustment: date,
    sides: frozenset[Side],
    wanted: Mapping[Side, Wanted],
    filler: Filler,
) -> Resolved:
    """`wanted` holds those of the formula's `sides` that are averaged, not given as a number."""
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
    for fillings in attempts:
        if all(fillings.values()):
            try:
                return Averaging(index, adjustment, sides, filler).resolve(fillings)
            except NoLinkError as error:
                lacks |= _link_lacks(error, filler.clause.series or index)
    return Resolved(lacks=lacks)


def _link_lacks(error: NoLinkError, series: str) -> set[Lack]:
    note = f"to link base {error.new} to {error.old}; or give factors = {{ {error.new} = … }}"
    return {
        Lack(series, period, year, note)
        for year, periods in error.lacking.items()
        for period in periods
    }


class Averaging:
    def __init__(
        self, index: str, adjustment: date, sides: frozenset[Side], filler: Filler
    ) -> None:
        self.index = index
        self.adjustment = adjustment
        self.sides = sides
        self.filler = filler
        self.clause = filler.clause
        self.inputs: list[Input] = []
        self.steps: list[Step] = []
        self.links: list[Link] = []

    def resolve(self, fillings: Mapping[Side, Fillings]) -> Resolved:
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
                continue
            if not isinstance(self.clause.base, Decimal):
                year = years[side]
                values[name] = self._mean(name, fillings[side][year], year, contract or target)
            base_links = self._links(name, contract, target)
        catalogue = self.filler.index_data.catalogue
        flags = {
            *input_flags(self.inputs),
            *base_year_flags(self.inputs, self.adjustment, catalogue),
        }
        working = IndexWorking(self.index, self.adjustment, tuple(self.inputs), tuple(self.steps))
        return Resolved(values, working, frozenset(flags), base_links=base_links)

    def _choose_years(self, fillings: Mapping[Side, Fillings]) -> dict[Side, int | None]:
        """The oldest base year that covers each window; without a contract's, all of them."""
        if self.filler.contract_year is None:
            for year in next(iter(fillings.values()), ()):
                if all(year in each for each in fillings.values()):
                    return dict.fromkeys(fillings, year)
        return {side: next(iter(each)) for side, each in fillings.items()}

    def _mean(
        self, name: str, inputs: Sequence[Input], year: int | None, target: int | None
    ) -> Exact:
        self.inputs += inputs
        mean: Exact = inputs[0].value if len(inputs) == 1 else self._average(name, inputs)
        if year == target and inputs[0].use is Use.PRINTED_MEAN:
            return mean
        links = self._links(name, year, target)
        back = (year or 0) > (target or 0)
        steps = list(_converted(name, mean, links, self.clause.decimals, back=back))
        self.steps += steps
        return steps[-1].value if steps else mean

    def _average(self, name: str, inputs: Sequence[Input]) -> Fraction:
        values = [each.value for each in inputs]
        terms = list(map(operand_text, values))
        weights = [Decimal(1)] * len(inputs)
        if self.clause.weights:
            weights = [self.clause.weights[each.month.month - 1] for each in inputs if each.month]
            terms = [f"{show(w)} × {term}" for w, term in zip(weights, terms, strict=True)]
        total = sum(
            (Fraction(w) * Fraction(v) for w, v in zip(weights, values, strict=True)), Fraction()
        )
        count = sum(map(Fraction, weights), Fraction())
        if not count:
            raise ZeroDivisorError(f"the sum of the weights of {name}'s months")
        self.steps.append(
            Step(StepKind.SUM, name, " + ".join(terms), total, self._closed_days(inputs))
        )
        self.steps.append(
            Step(StepKind.MEAN, name, f"{show(total)} / {show(count)}", total / count)
        )
        return total / count

    def _closed_days(self, inputs: Sequence[Input]) -> str:
        entry = self.filler.index_data.catalogue.series.get(self.clause.series or "")
        days = {each.period.start for each in inputs if each.period and each.use is Use.STORED}
        closed = weekdays_without(days) if entry and entry.daily else []
        return f"weekdays without a value: {', '.join(map(str, closed))}" if closed else ""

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
            note = f"base {link.new} to {link.old}: {link.basis}"
            self.steps.append(Step(StepKind.FACTOR, name, link.working, link.factor, note))
        if not combined(links):
            raise ZeroDivisorError(f"the chaining factor of {series}")
        return tuple(links)


def moved_base(name: str, base: Exact, links: Sequence[Link], places: int | None) -> list[Step]:
    """Converts a base value to a newer base year. The last step holds the result."""
    return list(_converted(name, base, links, places, back=False))


def with_moved_base(resolved: Resolved, steps: Sequence[Step]) -> Resolved:
    working = resolved.working and resolved.working.extended(steps)
    return Resolved({**resolved.values, steps[-1].label: steps[-1].value}, working, resolved.flags)


def _converted(
    name: str, value: Exact, links: Sequence[Link], places: int | None, *, back: bool
) -> Iterator[Step]:
    """Chains `value` back to the oldest of `links` or forth to the newest, and rounds it."""
    if links:
        working = (" × " if back else " / ").join(
            [show(value), *(show(each.factor) for each in links)]
        )
        value = Fraction(value) * (combined(links) if back else 1 / combined(links))
        note = f"on base {links[0].old if back else links[-1].new}"
        yield Step(StepKind.CHAINED, name, working, value, note)
    if places is not None:
        rounded = round_half_up(value, places)
        if rounded != value or not isinstance(value, Decimal):
            yield Step(StepKind.ROUNDED, name, f"round({show(value)}, {places})", rounded)
