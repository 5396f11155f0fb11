"""Computes the runs of one tariff file. No I/O and no clock."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile
from typing import NamedTuple

from heatprice.runs.approved import ApprovedRuns, has_same_working
from heatprice.runs.filling import IndexData
from heatprice.runs.flags import Flag, input_flags, waiting_flags, withdrawn_flags
from heatprice.runs.inputs import Input, Lack, Use
from heatprice.runs.model import ContractPrice, IndexWorking, Operand, Run, RunPrice
from heatprice.runs.operands import IndexOperands
from heatprice.runs.steps import PriceOrigin
from heatprice.runs.vat import with_vat
from heatprice.tariffs.clauses import VAT_SERIES, Charged, PriceClause
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.evaluation import FormulaError, Program, program_of
from heatprice.tariffs.handover import continues_chain, has_same_shape, is_unchanged
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.exact import MAX_WHOLE_DIGITS, Ratio, beyond_limits, round_half_up, round_ratio
from indexfeed.periods import Frequency, Period

_DAY = timedelta(days=1)
_BASE = PriceOrigin()


class _Subject(NamedTuple):
    """A price of the tariff, or one contract's."""

    name: str
    contract: ContractBase | None = None


_Net = tuple[Decimal, Decimal, str | None, tuple[Operand, ...], str | None, date | None]
"""The fields of a RunPrice from `formula_net` to `approved_for`."""


class _Adjusted(NamedTuple):
    """One price at one adjustment: a result for each band, unless something is lacking."""

    bands: Sequence[_Net]
    indices: tuple[IndexWorking, ...] = ()
    flags: frozenset[Flag] = frozenset()
    lacks: frozenset[Lack] = frozenset()
    taken_from: str | None = None
    approved: RunPrice | None = None
    """Its first band in the approved run, where it is taken from one."""


class _Rule:
    """What a price's clause comes to, worked out once for all its dates."""

    def __init__(self, name: str, clause: PriceClause, version: Version) -> None:
        self.formula = clause.formula.text if clause.formula else None
        self.program: Program | None = program_of(self.formula) if self.formula else None
        self.places, self.gross_places = clause.places, clause.gross_places
        self.bands = range(len(clause.band_limits))
        self.bases = [Operand.of(f"{name}0", band.value, _BASE) for band in clause.base or ()]
        self.prices = version.uses(name, Kind.PRICE)
        self.is_chained = f"{name}_prev" in clause.names
        self.charged = {each.on: each for each in clause.charged}


def _keeping_means(version: Version) -> set[str]:
    """The chains that go on from approved means, and the prices that they are made of."""
    prices = version.clauses.price
    chains = {name: each for name, each in prices.items() if f"{name}_prev" in each.names}
    found = [name for name, each in chains.items() if each.chain_means == "approved"]
    for name in found:
        found += [n for n in prices[name].names if n in prices and n not in (*found, *chains)]
    return set(found)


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
            f"{index}0": Operand.of(f"{index}0", clause.base)
            for index, clause in self.clauses.index.items()
            if isinstance(clause.base, Decimal)
        }
        prices = self.clauses.price.items()
        self._rules = {name: _Rule(name, clause, version) for name, clause in prices}
        self._own = [_Subject(name) for name, clause in prices if not clause.per_contract]
        self._per_contract = {name for name, clause in prices if clause.per_contract}
        self._keeping_means = _keeping_means(version)
        self._starts: dict[tuple[_Subject, date], tuple[date | None, _Adjusted]] = {}
        self._adjusted: dict[tuple[_Subject, date | None], _Adjusted] = {}

    def run(
        self, on: date, contracts: Sequence[ContractBase] = (), reason: str | None = None
    ) -> Run:
        """With a `reason` the run is off the calendar, and takes no price as approved.

        Raises InputError where a formula cannot be evaluated with the values at hand.
        """
        seen = self.index_data.on_day(VAT_SERIES, None, on)
        if seen is None:
            lack = Lack(VAT_SERIES, Period.containing(on, Frequency.MONTH))
            return Run(
                self.tariff,
                on,
                self.version,
                None,
                (),
                (),
                frozenset(),
                frozenset({lack}),
                (),
                reason,
            )
        vat = Input.of("VAT", Use.VAT, None, seen)
        before = date.min if reason else on
        flags = set(input_flags([vat]) if vat.quality.is_flagged else ())
        indices: list[IndexWorking] = []
        prices: list[RunPrice] = []
        contract_prices: list[ContractPrice] = []
        lacks: set[Lack] = set()
        contracts_lack: set[Lack] = set()
        others = [
            _Subject(each.price, each) for each in contracts if each.price in self._per_contract
        ]
        for subject in (*self._own, *others):
            adjustment = self._adjustment(subject, on)
            adjusted = self._settled(subject, adjustment, before)
            name, contract = subject
            if contract and adjusted.lacks:  # they never hold up the tariff's own prices
                contracts_lack |= adjusted.lacks
                continue
            lacks |= adjusted.lacks
            flags |= adjusted.flags
            indices += adjusted.indices
            if contract is None:
                prices += self._prices(name, adjustment, adjusted, vat.value)
                continue
            later = contract.start > on and self.index_data.on_day(VAT_SERIES, None, contract.start)
            [price] = self._prices(name, adjustment, adjusted, later.value if later else vat.value)
            contract_prices.append(ContractPrice(contract.contract, contract.start, price))
        if contracts_lack:
            flags.update(waiting_flags(contracts_lack))
        distinct = list({each.id: each for each in indices}.values())
        distinct.sort(key=lambda each: (self._order[each.subject], each.adjustment))
        return Run(
            *(self.tariff, on, self.version, vat, tuple(distinct), tuple(prices)),
            *(frozenset(flags), frozenset(lacks), tuple(contract_prices), reason),
        )

    def _prices(
        self, name: str, adjustment: date | None, adjusted: _Adjusted, vat_percent: Decimal
    ) -> list[RunPrice]:
        bands, indices, flags, _, taken_from, _ = adjusted
        rest = vat_percent, indices, flags, taken_from
        places = self._rules[name].gross_places
        return [
            RunPrice._make(
                (name, band, adjustment, *net, with_vat(net[1], vat_percent, places), *rest)
            )
            for band, net in enumerate(bands, 1)
        ]

    def _adjustment(self, subject: _Subject, day: date) -> date | None:
        adjustment = self.version.adjustment(subject.name, day)
        start = self.clauses.valid_from
        is_earlier = self.earlier and (adjustment or date.min) < start
        if is_earlier and (earlier := self._continued(subject.name)):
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
        if not found:
            return self._adjust(subject, adjustment)
        run, prices = found
        first = prices[0]
        if run.version.text != self.version.text:
            if not has_same_shape(subject.name, run.version, self.version):
                return self._adjust(subject, adjustment)
            if not has_same_working(first, run.version, self.version):
                bare = [(p.formula_net, p.net, None, (), p.charged_why, run.on) for p in prices]
                return _Adjusted(
                    bare, (), first.flags, taken_from=first.taken_from or run.id, approved=first
                )
        bands = [each[3:9] for each in prices]
        return _Adjusted(
            bands, first.indices, first.flags, taken_from=first.taken_from, approved=first
        )

    def _unchanged_since(self, name: str, adjustment: date | None) -> date:
        """An approval under an earlier version holds, unless this one changes that very price."""
        start, earlier = self.clauses.valid_from, self.earlier
        if earlier is None or (adjustment or date.min) >= start:
            return start
        same = is_unchanged(name, earlier.version, self.version)
        if same and earlier._charged(name, adjustment) == self._charged(name, adjustment):
            return earlier._unchanged_since(name, adjustment)
        return start

    def _charged(self, name: str, adjustment: date | None) -> Charged | None:
        return self._rules[name].charged.get(adjustment or self.clauses.valid_from)

    def _adjust(self, subject: _Subject, adjustment: date | None) -> _Adjusted:
        adjusted = self._adjusted.get((subject, adjustment))
        if adjusted is None:
            try:
                adjusted = self._adjusted[subject, adjustment] = self._compute(subject, adjustment)
            except FormulaError as error:
                where = f"price.{subject.name}"
                raise self.version.error(where, f"for {adjustment} it {error}") from None
        return adjusted

    def _bases(self, subject: _Subject) -> list[Operand]:
        if subject.contract:
            return [Operand.of(f"{subject.name}0", subject.contract.base, _BASE)]
        return self._rules[subject.name].bases

    def _given(self, name: str, adjustment: date | None) -> tuple[Operand, ...]:
        """The price that a chain is taken over at, under this version or an earlier one."""
        if nets := self.version.given(name, adjustment):
            return tuple(Operand.of(name, net, PriceOrigin("given", adjustment)) for net in nets)
        is_earlier = self.earlier and adjustment and adjustment < self.clauses.valid_from
        earlier = is_earlier and self._continued(name)
        return earlier._given(name, adjustment) if earlier else ()

    def _compute(self, subject: _Subject, adjustment: date | None) -> _Adjusted:
        name = subject.name
        rule = self._rules[name]
        given = self._given(name, adjustment)
        if given or rule.program is None or adjustment is None:
            bases = enumerate(given or self._bases(subject))
            return _Adjusted(
                [self._net(name, n, adjustment, b.ratio, None, (b,)) for n, b in bases]
            )
        by_band, sources = self._price_operands(subject, adjustment)
        approved = self._approved_before(subject, adjustment) if self.approved else None
        kept = approved if subject.name in self._keeping_means else None
        operands, indices, flags, lacks, _ = self._indices.of(name, adjustment, kept)
        values = {**self._index_bases, **operands}
        if approved and self.index_data.withdrawn:
            inputs = (each for working in approved.indices for each in working.inputs)
            flags |= set(withdrawn_flags(filter(self.index_data.is_withdrawn, inputs)))
        for source in sources:
            flags, lacks = flags | source.flags, lacks | source.lacks
            indices = tuple({each.id: each for each in (*indices, *source.indices)}.values())
        bands = []
        for band in () if lacks else rule.bands:
            for own in by_band:
                operand = own[band if band < len(own) else -1]
                values[operand.name] = operand
            given = tuple([values[each] for each in rule.program.names])
            exact = rule.program.ratios([each.ratio for each in given])[rule.program.result]
            bands.append(self._net(name, band, adjustment, exact, rule.formula, given))
        return _Adjusted(bands, indices, flags, lacks)

    def _approved_before(self, subject: _Subject, adjustment: date) -> RunPrice | None:
        """For a chain's link or part: the price before it, if that is an approved one."""
        rule = self._rules[subject.name]
        if rule.is_chained:
            return self._previous(subject, adjustment)[1].approved
        if not (subject.name in self._keeping_means and self.approved):
            return None
        previous = self.version.calendars[subject.name].previous(adjustment)
        found = self.approved.prices(*subject, previous, date.min, adjustment)
        return found[1][0] if found else None

    def _net(
        self,
        name: str,
        band: int,
        adjustment: date | None,
        exact: Ratio,
        formula: str | None,
        operands: tuple[Operand, ...],
    ) -> _Net:
        places = self._rules[name].places
        rounded = round_ratio(*exact, places)
        if rounded.adjusted() >= MAX_WHOLE_DIGITS:
            cause = f"the result for {adjustment} {beyond_limits(rounded)}."
            raise self.version.error(f"price.{name}", cause)
        if charged := self._charged(name, adjustment):
            net = round_half_up(charged.net[band], places)
            return rounded, net, formula, operands, charged.why, None
        return rounded, rounded, formula, operands, None, None

    def _price_operands(
        self, subject: _Subject, adjustment: date
    ) -> tuple[list[list[Operand]], list[_Adjusted]]:
        """Each name that stands for a price, by band; and the prices that it builds on."""
        operands, sources = [], []
        for name, sides in self._rules[subject.name].prices.items():
            other = subject if name == subject.name else _Subject(name)
            if Side.BASE in sides:
                operands.append(self._bases(other))
            if Side.CURRENT in sides:
                at = self._adjustment(other, adjustment)
                adjusted = self._settled(other, at, before=adjustment)
                origin = PriceOrigin("formula", at) if at else _BASE
                operands.append([Operand.of(name, net[0], origin) for net in adjusted.bands])
                sources.append(adjusted)
            if Side.PREVIOUS in sides:
                at, adjusted = self._previous(subject, adjustment)
                kind = self.clauses.price[name].chain_from
                is_given = kind == "formula" and self._given(name, at)
                origin = PriceOrigin("given" if is_given else kind, at) if at else _BASE
                nets = [net[1] if kind == "charged" else net[0] for net in adjusted.bands]
                operands.append([Operand.of(f"{name}_prev", net, origin) for net in nets])
                sources.append(adjusted._replace(indices=()))
        return operands, sources

    def _previous(self, subject: _Subject, adjustment: date) -> tuple[date | None, _Adjusted]:
        """The price that `adjustment` starts from, with the adjustment that set it."""
        if (subject, adjustment) not in self._starts:
            self._starts[subject, adjustment] = self._find_previous(subject, adjustment)
        return self._starts[subject, adjustment]

    def _find_previous(self, subject: _Subject, adjustment: date) -> tuple[date | None, _Adjusted]:
        eve = adjustment - _DAY
        start, first = self.clauses.valid_from, self.clauses.first_adjustment
        calendar = self.version.calendars[subject.name]
        earlier = self._continued(subject.name)
        if earlier and adjustment <= start:
            return earlier._in_force(subject, eve, adjustment)
        chain_start = start if earlier else first or calendar.latest(start) or start
        if subject.contract:
            chain_start = max(chain_start, subject.contract.start + _DAY)
        elif (taken := self.version.taken_over.get(subject.name)) and taken < adjustment:
            chain_start = taken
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
