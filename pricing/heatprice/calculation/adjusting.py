"""Adjusts the prices of one tariff file: formulas, chains, and what is approved already."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import takewhile
from operator import attrgetter
from typing import Any

from heatprice.calculation.adjusted import AdjustedPrice, PriceSubject
from heatprice.calculation.approved import ApprovedRuns, has_same_working
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import withdrawn_flags
from heatprice.calculation.given import given_flags
from heatprice.calculation.inputs import Lack, Remedy
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.run import Operand, RunPrice
from heatprice.calculation.steps import PriceOrigin
from heatprice.tariffs.clauses import Charged, PriceClause
from heatprice.tariffs.evaluation import FormulaError, Program, program_of
from heatprice.tariffs.handover import continues_chain, is_converted, is_same_price, is_unchanged
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.printed_sheets import sheet_price
from heatprice.tariffs.tariff import Version
from indexfeed.core.exact import MAX_WHOLE_DIGITS, Ratio, beyond_limits, round_half_up, round_ratio
from indexfeed.core.periods import ONE_DAY

_BASE, _NO_VAT = PriceOrigin(), Decimal()
_NETS = attrgetter("formula_net", "net")


class _Rule:
    """What a price's clause comes to, worked out once for all its dates."""

    def __init__(self, name: str, clause: PriceClause, version: Version) -> None:
        self.formula = clause.formula.text if clause.formula else None
        self.program: Program | None = program_of(self.formula) if self.formula else None
        self.places = clause.places
        self.bands = range(len(clause.band_limits))
        self.bases = [Operand.of(f"{name}0", band.value, _BASE) for band in clause.base or ()]
        self.prices = version.uses(name, Kind.PRICE)
        self.is_chained = name in version.chains
        self.has_threshold = clause.has_threshold


def _keeping_means(version: Version) -> set[str]:
    """Returns the chains that go on from approved means, and the prices that they are made of."""
    prices, chains = version.clauses.price, version.chains
    found = [name for name in chains if prices[name].chain_means == "approved"]
    for name in found:
        found += [n for n in prices[name].names if n in prices and n not in (*found, *chains)]
    return set(found)


@lru_cache(maxsize=256)
def _joined(one: frozenset[Any], other: frozenset[Any]) -> frozenset[Any]:
    """Returns the union of two sets. Thousands of contracts' prices share one."""
    return one | other


class Adjuster:
    """Adjusts one version's prices, each date once. `earlier` does so for the version before."""

    def __init__(
        self,
        version: Version,
        index_data: IndexData,
        approved: ApprovedRuns | None,
        earlier: "Adjuster | None",
    ) -> None:
        self.version, self.clauses = version, version.clauses
        self.index_data, self.approved, self.earlier = index_data, approved, earlier
        self._waived: set[str] = {*version.waiver_days, *(earlier._waived if earlier else ())}
        self._indices = IndexOperands(version, index_data)
        self._index_bases = {name: Operand.of(name, e) for name, e in version.index_bases.items()}
        prices = self.clauses.price.items()
        self._rules = {name: _Rule(name, clause, version) for name, clause in prices}
        self._keeping_means = _keeping_means(version)
        self._starts: dict[tuple[PriceSubject, date], tuple[date | None, AdjustedPrice]] = {}
        self._adjusted: dict[tuple[PriceSubject, date | None], AdjustedPrice] = {}

    def adjustment(self, subject: PriceSubject, day: date) -> date | None:
        adjustment = self.version.adjustment(subject.name, day)
        start = self.clauses.valid_from
        is_earlier = self.earlier and (adjustment or date.min) < start
        if is_earlier and (earlier := self._continued(subject.name)):
            return earlier.adjustment(subject, start - ONE_DAY)
        if subject.contract and adjustment and adjustment <= subject.contract.start:
            return None
        return adjustment

    def on_day(
        self, subject: PriceSubject, adjustment: date | None, day: date, before: date
    ) -> AdjustedPrice:
        """Returns a price with the waiver of `day`. What is approved before `before` stands."""
        adjusted, name = self._settled(subject, adjustment, before), subject.name
        if name not in self._waived and not (adjusted.approved and adjusted.approved.charged_why):
            return adjusted
        if self.approved and (approved_on := adjusted.approved_on):
            # A waiver ends as it was approved, even if today's file no longer has it.
            since = self._waived_since(name, day)
            waiver = self.approved.version_on(approved_on).charged(name, approved_on)
            if waiver and waiver.until and waiver.until < day:
                since = max(since, waiver.until + ONE_DAY)
            if since <= approved_on:
                return adjusted
            if found := self.approved.prices(*subject, adjustment, since, before):
                return adjusted.charged([each.net for each in found[1]], found[1][0].charged_why)
        return self._with_waiver(name, adjusted, self.version.charged(name, day))

    def _with_waiver(
        self, name: str, price: AdjustedPrice, waiver: Charged | None
    ) -> AdjustedPrice:
        nets, why = (waiver.net, waiver.why) if waiver else ((), None)
        return price.charged([round_half_up(net, self._rules[name].places) for net in nets], why)

    def _waived_since(self, name: str, day: date) -> date:
        """Returns the last day up to `day` on which a waiver of the price started or was over.

        An approval of an earlier run says nothing of what is charged from then on.
        """
        start, earlier = self.clauses.valid_from, self.earlier
        days = [each for each in self.version.waiver_days.get(name, ()) if each <= day]
        if days or not earlier:
            return max(days, default=date.min)
        if earlier.version.charged(name, start - ONE_DAY) != self.version.charged(name, start):
            return start
        return earlier._waived_since(name, start - ONE_DAY)

    def _settled(
        self, subject: PriceSubject, adjustment: date | None, before: date
    ) -> AdjustedPrice:
        """Returns a price as approved before `before`; else as computed, without any waiver."""
        found = None
        if self.approved:
            since = self._unchanged_since(subject.name, adjustment)
            found = self.approved.prices(*subject, adjustment, since, before)
        if not (found and is_same_price(subject.name, found[0].version, self.version)):
            return self._adjust(subject, adjustment)
        run, prices = found
        first = prices[0]
        if has_same_working(first, run.version, self.version):
            return AdjustedPrice(prices, first.indices, first.flags, frozenset(), first, run.on)
        if run.on < self.clauses.valid_from and self.version.conversions_of(subject.name):
            # With a working of its own, its next change can be split by cause.
            again = self._adjust(subject, adjustment)
            if list(map(_NETS, again.bands)) == list(map(_NETS, prices)):
                return again._replace(approved=first, approved_on=run.on)
        origin = first.taken_from or run.id
        bare = [
            each._replace(formula=None, operands=(), approved_for=run.on, taken_from=origin)
            for each in prices
        ]
        return AdjustedPrice(bare, (), first.flags, frozenset(), first, run.on)

    def _unchanged_since(self, name: str, adjustment: date | None) -> date:
        """Returns the first day of the versions that share a price's approvals.

        They compute it alike, or differ by a conversion.
        """
        start, earlier = self.clauses.valid_from, self.earlier
        if earlier is None or (adjustment or date.min) >= start:
            return start
        versions = earlier.version, self.version
        same = is_unchanged(name, *versions) or is_converted(name, *versions)
        if same and earlier._charged(name, adjustment) == self._charged(name, adjustment):
            return earlier._unchanged_since(name, adjustment)
        return start

    def _charged(self, name: str, adjustment: date | None) -> Charged | None:
        """Returns the waiver that stands for the whole of an adjustment."""
        key, price = (adjustment or self.clauses.valid_from, None), self.clauses.price[name]
        return next((each for each in price.charged if (each.on, each.until) == key), None)

    def _adjust(self, subject: PriceSubject, adjustment: date | None) -> AdjustedPrice:
        adjusted = self._adjusted.get((subject, adjustment))
        if adjusted is None:
            try:
                adjusted = self._adjusted[subject, adjustment] = self._compute(subject, adjustment)
            except FormulaError as error:
                where = f"price.{subject.name}"
                raise self.version.error(where, f"for {adjustment} it {error}") from None
        return adjusted

    def _bases(self, subject: PriceSubject) -> list[Operand]:
        if subject.contract:
            return [Operand.of(f"{subject.name}0", subject.contract.base, _BASE)]
        return self._rules[subject.name].bases

    def _given(self, name: str, adjustment: date | None) -> tuple[Operand, ...]:
        """Returns the price that a chain is taken over at, under this version or an earlier one."""
        if nets := self.version.given(name, adjustment):
            return tuple(Operand.of(name, net, PriceOrigin("given", adjustment)) for net in nets)
        is_earlier = self.earlier and adjustment and adjustment < self.clauses.valid_from
        earlier = is_earlier and self._continued(name)
        return earlier._given(name, adjustment) if earlier else ()

    def _stated(self, name: str, day: date | None, nets: Iterable[Operand]) -> list[RunPrice]:
        """Returns the bands of a price that is not computed."""
        return [self._band(name, n, day, net.ratio, None, (net,)) for n, net in enumerate(nets)]

    def _compute(self, subject: PriceSubject, adjustment: date | None) -> AdjustedPrice:
        name = subject.name
        rule = self._rules[name]
        if self.clauses.price[name].as_printed:
            origin = PriceOrigin("printed", adjustment)
            if nets := sheet_price(self.version, name, adjustment):
                bands = self._stated(name, adjustment, (Operand.of(name, e, origin) for e in nets))
                return AdjustedPrice(bands, flags=given_flags(name, "printed"))
            return AdjustedPrice([], lacks=frozenset({Lack(name, None, remedy=Remedy.ADD_SHEET)}))
        given = self._given(name, adjustment)
        if given or rule.program is None or adjustment is None:
            return AdjustedPrice(self._stated(name, adjustment, given or self._bases(subject)))
        by_band, sources = self._price_operands(subject, adjustment)
        approved = self._approved_before(subject, adjustment) if self.approved else None
        since = None
        if rule.has_threshold:
            since, approved = self._last_change(subject, adjustment)
        kept = approved if subject.name in self._keeping_means else None
        operands, indices, flags, lacks, _ = self._indices.of(name, adjustment, kept, since)
        values = {**self._index_bases, **operands}
        if approved and self.index_data.withdrawn:
            inputs = (each for working in approved.indices for each in working.inputs)
            flags |= set(withdrawn_flags(filter(self.index_data.is_withdrawn, inputs)))
        for source in sources:
            flags, lacks = _joined(flags, source.flags), _joined(lacks, source.lacks)
            indices = tuple({each.id: each for each in (*indices, *source.indices)}.values())
        bands = []
        for band in () if lacks else rule.bands:
            for own in by_band:
                operand = own[band if band < len(own) else -1]
                values[operand.name] = operand
            given = tuple([values[each] for each in rule.program.names])
            exact = rule.program.ratios([each.ratio for each in given])[rule.program.result]
            bands.append(self._band(name, band, adjustment, exact, rule.formula, given))
        return AdjustedPrice(bands, indices, flags, lacks)

    def _last_change(self, subject: PriceSubject, adjustment: date) -> tuple[date, RunPrice | None]:
        """Returns the last earlier adjustment that a threshold let through, and its approval."""
        at, price = self._previous(subject, adjustment)
        while at and at < adjustment and price.bands and not self._given(subject.name, at):
            earlier_at, earlier = self._previous(subject, at)
            if [each.formula_net for each in price.bands] != self._chained(subject.name, earlier):
                break
            adjustment, at, price = at, earlier_at, earlier
        return self.version.calendars[subject.name].previous(adjustment), price.approved

    def _approved_before(self, subject: PriceSubject, adjustment: date) -> RunPrice | None:
        """Returns the price before a chain's link or part, if that is an approved one."""
        rule = self._rules[subject.name]
        if rule.is_chained:
            return self._previous(subject, adjustment)[1].approved
        if not (subject.name in self._keeping_means and self.approved):
            return None
        previous = self.version.calendars[subject.name].previous(adjustment)
        found = self.approved.prices(*subject, previous, date.min, adjustment)
        return found[1][0] if found else None

    def _band(
        self,
        name: str,
        position: int,
        adjustment: date | None,
        exact: Ratio,
        formula: str | None,
        operands: tuple[Operand, ...],
    ) -> RunPrice:
        net = round_ratio(*exact, self._rules[name].places)
        if net.adjusted() >= MAX_WHOLE_DIGITS:
            cause = f"the result for {adjustment} {beyond_limits(net)}."
            raise self.version.error(f"price.{name}", cause)
        working = formula, operands, None, None
        return RunPrice(name, position + 1, adjustment, net, net, *working, net, _NO_VAT)

    def _price_operands(
        self, subject: PriceSubject, adjustment: date
    ) -> tuple[list[list[Operand]], list[AdjustedPrice]]:
        """Returns each name that stands for a price, by band, and the prices that they build on."""
        operands, sources = [], []
        for name, sides in self._rules[subject.name].prices.items():
            other = subject if name == subject.name else PriceSubject(name)
            if Side.BASE in sides:
                operands.append(self._bases(other))
            if Side.CURRENT in sides:
                at = self.adjustment(other, adjustment)
                adjusted = self._settled(other, at, before=adjustment)
                origin = PriceOrigin("formula", at) if at else _BASE
                operands.append([Operand.of(name, e.formula_net, origin) for e in adjusted.bands])
                sources.append(adjusted)
            if Side.PREVIOUS in sides:
                at, adjusted = self._previous(subject, adjustment)
                kind = self.clauses.price[name].chain_from
                is_given = kind == "formula" and self._given(name, at)
                origin = PriceOrigin("given" if is_given else kind, at) if at else _BASE
                nets = self._chained(name, adjusted)
                operands.append([Operand.of(f"{name}_prev", net, origin) for net in nets])
                sources.append(adjusted._replace(indices=()))
        return operands, sources

    def _chained(self, name: str, price: AdjustedPrice) -> list[Decimal]:
        """Returns the net prices that the next link of a chain goes on from."""
        is_charged = self.clauses.price[name].chain_from == "charged"
        return [each.net if is_charged else each.formula_net for each in price.bands]

    def _previous(
        self, subject: PriceSubject, adjustment: date
    ) -> tuple[date | None, AdjustedPrice]:
        """Returns the price that `adjustment` starts from, with the adjustment that set it."""
        if (subject, adjustment) not in self._starts:  # only the last is asked for again
            self._starts = {(subject, adjustment): self._find_previous(subject, adjustment)}
        return self._starts[subject, adjustment]

    def _find_previous(
        self, subject: PriceSubject, adjustment: date
    ) -> tuple[date | None, AdjustedPrice]:
        eve = adjustment - ONE_DAY
        start, first = self.clauses.valid_from, self.clauses.first_adjustment
        calendar = self.version.calendars[subject.name]
        earlier = self._continued(subject.name)
        if earlier and adjustment <= start:
            return earlier._in_force(subject, eve, adjustment)
        chain_start = start if earlier else first or calendar.latest(start) or start
        if subject.contract:
            chain_start = max(chain_start, subject.contract.start + ONE_DAY)
        elif (taken := self.version.taken_over.get(subject.name)) and taken < adjustment:
            chain_start = taken
        # In order from the start, so that a long chain does not recurse.
        links = list(takewhile(adjustment.__gt__, calendar.after(chain_start - ONE_DAY)))
        for link in links:
            self._adjust(subject, link)
        at = links[-1] if links else self.adjustment(subject, start) if earlier else None
        if at is None and adjustment <= start:
            return None, self._base_before(subject, adjustment)
        return at, self.on_day(subject, at, eve, before=adjustment)

    def _base_before(self, subject: PriceSubject, adjustment: date) -> AdjustedPrice:
        """Returns the base price that an adjustment on or before the file's start goes from."""
        waiver = self.version.charged_before(subject.name, adjustment)
        return self._with_waiver(subject.name, self._settled(subject, None, adjustment), waiver)

    def _continued(self, name: str) -> "Adjuster | None":
        """Returns the adjuster whose chain this one takes over; None if it starts again."""
        if self.earlier and continues_chain(name, self.earlier.version, self.version):
            return self.earlier
        return None

    def _in_force(
        self, subject: PriceSubject, day: date, before: date
    ) -> tuple[date | None, AdjustedPrice]:
        earlier = self._continued(subject.name)
        if earlier and day < self.clauses.valid_from:
            return earlier._in_force(subject, day, before)
        if day < self.clauses.valid_from:
            return None, self._base_before(subject, before)
        at = self.adjustment(subject, day)
        return at, self.on_day(subject, at, day, before)
