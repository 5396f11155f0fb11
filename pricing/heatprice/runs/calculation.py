"""Computes the runs of one tariff file. No I/O and no clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from heatprice.runs.approved import ApprovedRuns, has_same_working
from heatprice.runs.filling import IndexData
from heatprice.runs.flags import input_flags
from heatprice.runs.indices import Resolved
from heatprice.runs.model import (
    CONTRACTS_WAITING,
    VAT_SERIES,
    ContractPrice,
    Flag,
    IndexWorking,
    Input,
    Lack,
    Run,
    RunPrice,
    Use,
    describe_lacks,
)
from heatprice.runs.operands import IndexOperands
from heatprice.runs.vat import with_vat
from heatprice.tariffs.clauses import Charged
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.evaluation import Evaluation, FormulaError, Step, StepKind
from heatprice.tariffs.handover import continues_chain, has_same_shape, is_unchanged
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.exact import Exact, beyond_limits, round_half_up, show
from indexfeed.periods import Frequency, Period

_DAY = timedelta(days=1)


class _Subject(NamedTuple):
    """A price of the tariff, or one contract's."""

    name: str
    contract: ContractBase | None = None


class _Net(NamedTuple):
    formula_net: Decimal
    net: Decimal
    steps: tuple[Step, ...]


@dataclass(slots=True)
class _Adjusted:
    """One price at one adjustment: a result for each band, unless something is lacking."""

    bands: list[_Net] = field(default_factory=list)
    indices: list[IndexWorking] = field(default_factory=list)
    flags: set[Flag] = field(default_factory=set)
    lacks: set[Lack] = field(default_factory=set)
    taken_from: str | None = None

    def inherit(self, other: "_Adjusted | Resolved") -> None:
        self.flags |= other.flags
        self.lacks |= other.lacks


def calculators(
    tariff: Tariff, index_data: IndexData, approved: ApprovedRuns | None = None
) -> dict[Version, "Calculator"]:
    """One for each version, each able to continue the chains of the one before."""
    made: dict[Version, Calculator] = {}
    for version in tariff.versions:
        earlier = next(reversed(made.values()), None)
        made[version] = Calculator(tariff.id, version, index_data, approved, earlier)
    return made


class Calculator:
    """Remembers each adjustment, so ask one calculator for all dates of a version."""

    def __init__(
        self,
        tariff: str,
        version: Version,
        index_data: IndexData,
        approved: ApprovedRuns | None = None,
        earlier: "Calculator | None" = None,
    ) -> None:
        self.tariff = tariff
        self.version = version
        self.clauses = version.clauses
        self.index_data = index_data
        self.approved = approved
        self.earlier = earlier
        self._indices = IndexOperands(version, index_data)
        self._order = {index: number for number, index in enumerate(self.clauses.index)}
        self._index_bases = {
            f"{index}0": clause.base
            for index, clause in self.clauses.index.items()
            if isinstance(clause.base, Decimal)
        }
        self._adjusted: dict[tuple[_Subject, date | None], _Adjusted] = {}

    def run(
        self, on: date, contracts: Sequence[ContractBase] = (), reason: str | None = None
    ) -> Run:
        """With a `reason` the run is off the calendar, and takes no price as approved.

        Raises InputError where a formula cannot be evaluated with the values at hand.
        """
        seen = self.index_data.on_day(VAT_SERIES, None, on)
        if seen is None:
            lacks = frozenset({Lack(VAT_SERIES, Period.containing(on, Frequency.MONTH))})
            return Run(self.tariff, on, self.version, None, (), (), (), lacks, reason=reason)
        vat = Input.of("VAT", Use.VAT, None, seen)
        before = date.min if reason else on
        own, others = _Adjusted(), _Adjusted()
        prices = [
            price
            for name, clause in self.clauses.price.items()
            if not clause.per_contract
            for price in self._prices(_Subject(name), on, before, vat, own)
        ]
        contract_prices = [
            ContractPrice(each.contract, each.start, price)
            for each in contracts
            if each.price in self.clauses.price and self.clauses.price[each.price].per_contract
            for price in self._prices(_Subject(each.price, each), on, before, vat, others)
        ]
        flags = own.flags | others.flags
        if vat.quality.is_flagged:
            flags.update(input_flags([vat]))
        # Per-contract prices never hold up the tariff's own.
        flags.update(Flag(CONTRACTS_WAITING, line) for line in describe_lacks(others.lacks))
        indices = {each.id: each for each in (*own.indices, *others.indices)}.values()
        return Run(
            tariff=self.tariff,
            on=on,
            version=self.version,
            vat=vat,
            indices=tuple(
                sorted(indices, key=lambda each: (self._order[each.index], each.adjustment))
            ),
            prices=tuple(prices),
            flags=tuple(sorted(flags)),
            lacks=frozenset(own.lacks),
            contract_prices=tuple(contract_prices),
            reason=reason,
        )

    def _prices(
        self, subject: _Subject, on: date, before: date, vat: Input, whole: _Adjusted
    ) -> list[RunPrice]:
        adjustment = self._adjustment(subject, on)
        adjusted = self._settled(subject, adjustment, before)
        whole.lacks |= adjusted.lacks
        if adjusted.lacks and subject.contract:  # the run is stored without this price
            return []
        whole.flags |= adjusted.flags
        whole.indices += adjusted.indices
        places = self.clauses.price[subject.name].gross_places
        basis = (tuple(adjusted.indices), frozenset(adjusted.flags), adjusted.taken_from)
        rate = vat.value
        if subject.contract and subject.contract.start > on:
            later = self.index_data.on_day(VAT_SERIES, None, subject.contract.start)
            rate = later.value if later else rate
        prices = []
        for band, (formula_net, net, steps) in enumerate(adjusted.bands, 1):
            gross, step = with_vat(net, rate, places)
            prices.append(
                RunPrice(
                    subject.name, band, adjustment, formula_net, net, gross, (*steps, step), *basis
                )
            )
        return prices

    def _adjustment(self, subject: _Subject, day: date) -> date | None:
        adjustment = self.version.adjustment(subject.name, day)
        start = self.clauses.valid_from
        if (adjustment or date.min) < start and (earlier := self._continued(subject.name)):
            return earlier._adjustment(subject, start - _DAY)
        if subject.contract and adjustment and adjustment <= subject.contract.start:
            return None
        return adjustment

    def _settled(self, subject: _Subject, adjustment: date | None, before: date) -> _Adjusted:
        """As approved in a run before `before`; else computed."""
        found = None
        if self.approved:
            since = self._unchanged_since(subject.name, adjustment)
            found = self.approved.prices(*subject, adjustment, since, before)
        if not found or not has_same_shape(subject.name, found[0].version, self.version):
            return self._adjust(subject, adjustment)
        run, prices = found
        result = _Adjusted(flags=set(prices[0].flags), taken_from=prices[0].taken_from)
        if has_same_working(prices[0], run.version, self.version):
            result.indices += prices[0].indices
            result.bands += [_Net(each.formula_net, each.net, each.steps[:-1]) for each in prices]
            return result
        result.taken_from = result.taken_from or run.id
        for each in prices:
            net = Step(StepKind.NET, each.price, "", each.formula_net, f"as approved for {run.on}")
            charged = [step for step in each.steps if step.kind is StepKind.CHARGED]
            result.bands.append(_Net(each.formula_net, each.net, (net, *charged)))
        return result

    def _unchanged_since(self, name: str, adjustment: date | None) -> date:
        """An approval under an earlier version holds, unless this one changes that very price."""
        start, earlier = self.clauses.valid_from, self.earlier
        if earlier is None or (adjustment or date.min) >= start:
            return start
        same = is_unchanged(name, earlier.version, self.version)
        if same and earlier._charged(name, adjustment) == self._charged(name, adjustment):
            return earlier._unchanged_since(name, adjustment)
        return start

    def _charged(self, name: str, adjustment: date | None) -> list[Charged]:
        day = adjustment or self.clauses.valid_from
        return [each for each in self.clauses.price[name].charged if each.on == day]

    def _adjust(self, subject: _Subject, adjustment: date | None) -> _Adjusted:
        if (subject, adjustment) not in self._adjusted:
            try:
                self._adjusted[subject, adjustment] = self._compute(subject, adjustment)
            except FormulaError as error:
                where = f"price.{subject.name}"
                raise self.version.error(where, f"for {adjustment} it {error}") from None
        return self._adjusted[subject, adjustment]

    def _bases(self, subject: _Subject) -> list[Decimal]:
        if subject.contract:
            return [subject.contract.base]
        return [band.value for band in self.clauses.price[subject.name].base or ()]

    def _compute(self, subject: _Subject, adjustment: date | None) -> _Adjusted:
        name = subject.name
        clause = self.clauses.price[name]
        result = _Adjusted()
        if clause.formula is None or adjustment is None:
            for band, base in enumerate(self._bases(subject)):
                steps = [Step(StepKind.OPERAND, f"{name}0", "", base, "base price")]
                result.bands.append(self._net(name, band, adjustment, base, steps))
            return result
        values: dict[str, Exact] = dict(self._index_bases)
        for resolved in self._indices.of(name, adjustment):
            result.inherit(resolved)
            values.update(resolved.values)
            if resolved.working and (resolved.working.inputs or resolved.working.steps):
                result.indices.append(resolved.working)
        prices = self._price_operands(subject, adjustment, result)
        if result.lacks:
            return result
        notes = {label: note for label, (note, _) in prices.items()}
        for band in range(len(clause.band_limits)):
            for label, (_, by_band) in prices.items():
                values[label] = by_band[min(band, len(by_band) - 1)]
            steps = [
                Step(StepKind.OPERAND, n, "", values[n], notes.get(n, "")) for n in clause.names
            ]
            exact = Evaluation(values, steps).of(clause.formula.root)
            result.bands.append(self._net(name, band, adjustment, exact, steps))
        return result

    def _net(
        self, name: str, band: int, adjustment: date | None, exact: Exact, steps: list[Step]
    ) -> _Net:
        clause = self.clauses.price[name]
        places = clause.places
        net = formula_net = round_half_up(exact, places)
        if reason := beyond_limits(net):
            raise self.version.error(f"price.{name}", f"the result for {adjustment} {reason}.")
        steps.append(Step(StepKind.NET, name, f"round({show(exact)}, {places})", net))
        for charged in self._charged(name, adjustment):
            net = round_half_up(charged.net[band], places)
            steps.append(Step(StepKind.CHARGED, name, "", net, charged.why))
        return _Net(formula_net, net, tuple(steps))

    def _price_operands(
        self, subject: _Subject, adjustment: date, result: _Adjusted
    ) -> dict[str, tuple[str, list[Decimal]]]:
        """For each name that stands for a price: where it comes from, and its value by band."""
        operands = {}
        for name, sides in self.version.uses(subject.name, Kind.PRICE).items():
            other = subject if name == subject.name else _Subject(name)
            if Side.BASE in sides:
                operands[f"{name}0"] = "base price", self._bases(other)
            if Side.CURRENT in sides:
                at = self._adjustment(other, adjustment)
                adjusted = self._settled(other, at, before=adjustment)
                result.inherit(adjusted)
                result.indices += [each for each in adjusted.indices if each not in result.indices]
                note = f"formula price of {at}" if at else "base price"
                operands[name] = note, [each.formula_net for each in adjusted.bands]
            if Side.PREVIOUS in sides:
                at, adjusted = self._previous(subject, adjustment)
                result.inherit(adjusted)
                kind = self.clauses.price[name].chain_from
                nets = [
                    each.net if kind == "charged" else each.formula_net for each in adjusted.bands
                ]
                operands[f"{name}_prev"] = f"{kind} price of {at}" if at else "base price", nets
        return operands

    def _previous(self, subject: _Subject, adjustment: date) -> tuple[date | None, _Adjusted]:
        """The price that `adjustment` starts from, with the adjustment that set it."""
        eve = adjustment - _DAY
        start, first = self.clauses.valid_from, self.clauses.first_adjustment
        calendar = self.version.calendars[subject.name]
        earlier = self._continued(subject.name)
        if earlier and adjustment <= start:
            return earlier._in_force(subject, eve, adjustment)
        chain_start = start if earlier else first or calendar.latest(start) or start
        if subject.contract:
            chain_start = max(chain_start, subject.contract.start + _DAY)
        # In order from the start, so that a long chain does not recurse.
        links = list(takewhile(adjustment.__gt__, calendar.after(chain_start - _DAY)))
        for link in links:
            self._adjust(subject, link)
        at = links[-1] if links else self._adjustment(subject, start) if earlier else None
        return at, self._settled(subject, at, before=adjustment)

    def _continued(self, name: str) -> "Calculator | None":
        """The version whose chain this one takes over, unless it starts again from its base."""
        if self.earlier and continues_chain(name, self.earlier.version, self.version):
            return self.earlier
        return None

    def _in_force(
        self, subject: _Subject, day: date, before: date
    ) -> tuple[date | None, _Adjusted]:
        earlier = self._continued(subject.name)
        if earlier and day < self.clauses.valid_from:
            return earlier._in_force(subject, day, before)
        at = self._adjustment(subject, day) if day >= self.clauses.valid_from else None
        return at, self._settled(subject, at, before)
