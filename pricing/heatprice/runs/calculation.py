"""Computes the runs of one tariff file. No I/O and no clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile

from heatprice.runs.filling import Filler, Knowledge, Wanted
from heatprice.runs.flags import input_flags
from heatprice.runs.indices import Resolved, resolve
from heatprice.runs.model import VAT_SERIES, Flag, IndexWorking, Input, Lack, Price, Run, Use
from heatprice.tariffs.evaluation import Evaluation, Step, StepKind, ZeroDivisorError, operand_text
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Version
from heatprice.tariffs.windows import Months
from indexfeed.exact import Exact, beyond_limits, round_half_up, show
from indexfeed.periods import Frequency, Period


@dataclass(frozen=True)
class _Net:
    formula_net: Decimal
    net: Decimal
    steps: tuple[Step, ...]


@dataclass
class _Adjusted:
    """One price at one adjustment: a result for each band, unless something is lacking."""

    bands: list[_Net] = field(default_factory=list)
    indices: list[IndexWorking] = field(default_factory=list)
    flags: set[Flag] = field(default_factory=set)
    lacks: set[Lack] = field(default_factory=set)

    def inherit(self, other: "_Adjusted | Resolved") -> None:
        self.flags |= other.flags
        self.lacks |= other.lacks


def with_vat(net: Decimal, vat_percent: Decimal, places: int) -> tuple[Decimal, Step]:
    factor = 1 + Fraction(vat_percent) / 100
    gross = round_half_up(Fraction(net) * factor, places)
    working = f"round({operand_text(net)} × {show(factor)}, {places})"
    return gross, Step(StepKind.GROSS, "gross", working, gross, f"{show(vat_percent)} % VAT")


class Calculator:
    """Remembers each adjustment, so ask one calculator for all dates of a version."""

    def __init__(self, tariff: str, version: Version, knowledge: Knowledge) -> None:
        self.tariff = tariff
        self.version = version
        self.clauses = version.clauses
        self.knowledge = knowledge
        self._printed = dict(self._printed_inputs())
        self._adjusted: dict[tuple[str, date | None], _Adjusted] = {}
        self._resolved: dict[tuple[object, ...], Resolved] = {}

    def run(self, on: date) -> Run:
        """Raises InputError where a formula cannot be evaluated with the values at hand."""
        whole = _Adjusted()
        seen = self.knowledge.on_day(VAT_SERIES, None, on)
        vat = Input.of("VAT", Use.VAT, None, seen) if seen else None
        if vat is None:
            whole.lacks.add(Lack(VAT_SERIES, Period.containing(on, Frequency.MONTH)))
        prices: list[Price] = []
        for name, clause in self.clauses.price.items():
            if clause.per_contract or vat is None:
                continue
            adjustment = self.version.adjustment(name, on)
            adjusted = self._adjust(name, adjustment)
            whole.lacks |= adjusted.lacks
            if adjusted.bands:
                whole.flags |= {*adjusted.flags, *input_flags([vat])}
                whole.indices += [each for each in adjusted.indices if each not in whole.indices]
            for band, result in enumerate(adjusted.bands, 1):
                gross, step = with_vat(result.net, vat.value, clause.gross_places)
                steps = (*result.steps, step)
                prices.append(
                    Price(name, band, adjustment, result.formula_net, result.net, gross, steps)
                )
        order = list(self.clauses.index)
        indices = sorted(whole.indices, key=lambda each: (order.index(each.index), each.adjustment))
        return Run(
            self.tariff,
            on,
            self.version,
            vat,
            tuple(indices),
            tuple(prices),
            tuple(sorted(whole.flags)),
            frozenset(whole.lacks),
        )

    def _adjust(self, name: str, adjustment: date | None) -> _Adjusted:
        if (name, adjustment) not in self._adjusted:
            try:
                self._adjusted[name, adjustment] = self._compute(name, adjustment)
            except ZeroDivisorError as error:
                raise self.version.error(f"price.{name}", f"for {adjustment} it {error}") from None
        return self._adjusted[name, adjustment]

    def _compute(self, name: str, adjustment: date | None) -> _Adjusted:
        clause = self.clauses.price[name]
        result = _Adjusted()
        if clause.formula is None or adjustment is None:
            for band, base in enumerate(clause.base or ()):
                steps = [Step(StepKind.OPERAND, f"{name}0", "", base.value, "base price")]
                result.bands.append(self._net(name, band, adjustment, base.value, steps))
            return result
        indices = self._index_operands(name, adjustment, result)
        bands = range(len(clause.band_limits))
        prices = [self._price_operands(name, band, adjustment, result) for band in bands]
        if result.lacks:
            return result
        for band, own in enumerate(prices):
            given = indices | own
            steps = [given[each] for each in clause.formula.names]
            values = {step.label: step.value for step in steps}
            exact = Evaluation(values, steps).of(clause.formula.root)
            result.bands.append(self._net(name, band, adjustment, exact, steps))
        return result

    def _net(
        self, name: str, band: int, adjustment: date | None, exact: Exact, steps: list[Step]
    ) -> _Net:
        clause = self.clauses.price[name]
        net = formula_net = round_half_up(exact, clause.places)
        if reason := beyond_limits(net):
            raise self.version.error(f"price.{name}", f"the result for {adjustment} {reason}.")
        steps.append(Step(StepKind.NET, name, f"round({show(exact)}, {clause.places})", net))
        for charged in clause.charged:
            if charged.on == (adjustment or self.clauses.valid_from):
                net = round_half_up(charged.net[band], clause.places)
                steps.append(Step(StepKind.CHARGED, name, "", net, charged.why))
        return _Net(formula_net, net, tuple(steps))

    def _index_operands(self, name: str, adjustment: date, result: _Adjusted) -> dict[str, Step]:
        operands: dict[str, Step] = {}
        previous = self.version.calendars[name].previous(adjustment)
        for index, sides in self.version.uses(name, Kind.INDEX).items():
            key = (index, adjustment, sides, Side.PREVIOUS in sides and previous)
            if key not in self._resolved:
                clause = self.clauses.index[index]
                filler = Filler(clause, self.knowledge, self.clauses.source or self.clauses.name)
                wanted = dict(self._wanted(index, sides, adjustment, previous))
                self._resolved[key] = resolve(index, adjustment, sides, wanted, filler)
            resolved = self._resolved[key]
            result.inherit(resolved)
            if resolved.working and (resolved.working.inputs or resolved.working.steps):
                result.indices.append(resolved.working)
            operands |= {n: Step(StepKind.OPERAND, n, "", v) for n, v in resolved.values.items()}
        return operands

    def _wanted(
        self, index: str, sides: frozenset[Side], adjustment: date, previous: date
    ) -> Iterator[tuple[Side, Wanted]]:
        clause = self.clauses.index[index]
        for side, day in ((Side.CURRENT, adjustment), (Side.PREVIOUS, previous)):
            if side in sides:
                name = index + side.value
                months = clause.window.at(day).each() if clause.window else ()
                printed = self._printed.get((name, adjustment)) or self._printed.get(
                    (index, day), ()
                )
                yield side, Wanted(name, months, day, printed)
        if Side.BASE in sides and isinstance(clause.base, Months):
            printed = self._printed.get((f"{index}0", None), ())
            yield Side.BASE, Wanted(f"{index}0", clause.base.each(), None, printed)

    def _printed_inputs(self) -> Iterator[tuple[tuple[str, date | None], tuple[Decimal, ...]]]:
        """A sheet's inputs belong to the latest adjustment of each price that uses them."""
        for block in self.clauses.printed:
            for price, clause in self.clauses.price.items():
                adjustment = self.version.adjustment(price, block.on)
                for name in block.inputs.keys() & clause.names:
                    fixed = self.version.names[name].side is Side.BASE
                    yield (name, None if fixed else adjustment), block.inputs[name]

    def _price_operands(
        self, name: str, band: int, adjustment: date, result: _Adjusted
    ) -> dict[str, Step]:
        operands = []
        for other, sides in self.version.uses(name, Kind.PRICE).items():
            clause = self.clauses.price[other]
            own_band = min(band, len(clause.band_limits) - 1)
            if Side.BASE in sides and clause.base:
                value = clause.base[own_band].value
                operands.append(Step(StepKind.OPERAND, f"{other}0", "", value, "base price"))
            if Side.CURRENT in sides:
                at = self.version.adjustment(other, adjustment)
                adjusted = self._adjust(other, at)
                result.inherit(adjusted)
                result.indices += adjusted.indices
                for net in adjusted.bands[own_band : own_band + 1]:
                    note = f"formula price of {at}" if at else "base price"
                    operands.append(Step(StepKind.OPERAND, other, "", net.formula_net, note))
            if Side.PREVIOUS in sides:
                operands += self._previous(name, band, adjustment, result)
        return {step.label: step for step in operands}

    def _previous(self, name: str, band: int, adjustment: date, result: _Adjusted) -> list[Step]:
        calendar = self.version.calendars[name]
        start = calendar.first or calendar.latest(self.clauses.valid_from) or adjustment
        at = None
        adjusted = self._adjust(name, None)
        # From the start, so that a long chain does not recurse.
        for at in takewhile(adjustment.__gt__, calendar.after(start - timedelta(days=1))):
            adjusted = self._adjust(name, at)
        result.inherit(adjusted)
        charged = self.clauses.price[name].chain_from == "charged"
        note = f"{'charged' if charged else 'formula'} price of {at}" if at else "base price"
        return [
            Step(
                StepKind.OPERAND, f"{name}_prev", "", net.net if charged else net.formula_net, note
            )
            for net in adjusted.bands[band : band + 1]
        ]
