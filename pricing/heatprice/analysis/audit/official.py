"""Whether the official values give a sheet's index values and prices.

Both are computed as a run computes them, but with no printed input to fill a gap.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, partial

from heatprice.analysis.audit.findings import (
    TODAY,
    Agreement,
    Finding,
    OfficialResult,
    PossibleCause,
    PrintedInput,
    Reason,
    Verdict,
    Vintage,
)
from heatprice.analysis.audit.messages import Obstacle, Slip
from heatprice.analysis.audit.verdicts import is_printed_as
from heatprice.analysis.audit.vintages import TariffVintages
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.filling import Filler, Wanted
from heatprice.calculation.flags import Flag, FlagKind
from heatprice.calculation.indices import resolve
from heatprice.calculation.inputs import Input, Lack, Use
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.run import Run, RunPrice
from heatprice.calculation.vat import with_vat
from heatprice.tariffs.clauses import PREVIOUS, Printed
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import stands_alone
from indexfeed.catalogue.chaining import LinkMethod
from indexfeed.core.errors import InputError
from indexfeed.core.exact import places_of, round_half_up

_LINKS = {
    LinkMethod.JANUARY: Slip.LINKED_BY_JANUARY,
    LinkMethod.ANNUAL_MEAN: Slip.LINKED_BY_ANNUAL_MEAN,
}


class OfficialCheck:
    """The check of a tariff's last version. The earlier ones are there for its chains."""

    def __init__(self, tariff: Tariff, vintages: TariffVintages) -> None:
        self.version = tariff.versions[-1]
        self.vintages = vintages
        self._versions = list(tariff.versions)
        self._bare = [_without_inputs(version, version.names) for version in tariff.versions]
        self._run = cache(self._compute_run)

    def price(self, finding: Finding) -> OfficialResult | None:
        """Returns what the official values give for a figure; None if no index moves it."""
        version = self.version
        parts = version.parts_of(finding.price) if finding.is_price else []
        is_moved = any(version.uses(part, Kind.INDEX) for part in parts)
        if not (is_moved and version.adjustment(finding.price, finding.on)):
            return None
        if version.clauses.price[finding.price].per_contract:
            return _unknown(Obstacle.PER_CONTRACT)
        return self._by_vintage(finding.on, partial(self._price, finding))

    def causes(self, finding: Finding) -> list[PossibleCause]:
        """Returns the vintages, windows and link methods that give a net price that deviates."""

        def gives(version: Version, vintage: Vintage = TODAY) -> bool:
            try:
                run = Calculator("", version, self.vintages.data(vintage)).run(finding.on)
            except InputError:
                return False
            price = _price_in(run, finding)
            if price is None or price.formula_net != finding.printed:
                return False
            return any(value.use is Use.STORED for index in price.indices for value in index.inputs)

        if gives(self.version):
            return [PossibleCause(Slip.TODAYS_VALUES)]
        causes = [cause for cause, other in _variants(self.version) if gives(other)]
        for vintage in self.vintages.before_revisions:
            if gives(self.version, vintage):
                return [PossibleCause(Slip.EARLIER_VALUES, vintage=vintage), *causes]
        return causes

    def inputs(self, block: Printed) -> Iterator[PrintedInput]:
        for name, printed in block.inputs.items():
            for wanted, (adjustment, prices) in self._uses(block, name).items():
                by_month = 1 < len(printed) == len(wanted.months)
                windows = [(month,) for month in wanted.months] if by_month else [wanted.months]
                for months, value in zip(windows, printed, strict=False):
                    part = wanted._replace(months=months)
                    judge = partial(self._index, part, adjustment, value, by_month)
                    official = self._by_vintage(block.on, judge)
                    yield PrintedInput(block.on, name, months, value, tuple(prices), official)

    def _uses(self, block: Printed, name: str) -> dict[Wanted, tuple[date, list[str]]]:
        """Returns the windows that a printed input stands for, with the prices on each."""
        operands = IndexOperands(self._bare[-1], self.vintages.data(TODAY))
        version, prices = self.version, self.version.clauses.price
        uses: dict[Wanted, tuple[date, list[str]]] = {}
        for price in prices:
            for part in (part for part in version.parts_of(price) if name in prices[part].names):
                adjustment = version.adjustment(part, block.on)
                if version.names[name].side is Side.BASE:
                    adjustment = adjustment or block.on
                if adjustment and (wanted := operands.wanted(name, part, adjustment)):
                    same_months = (known for known in uses if known.months == wanted.months)
                    wanted = next(same_months, wanted)
                    uses.setdefault(wanted, (adjustment, []))[1].append(price)
        return uses

    def _by_vintage(self, on: date, judge: Callable[[Vintage], OfficialResult]) -> OfficialResult:
        today = judge(TODAY)
        if today.computed is None:
            return today
        then = replace(judge(Vintage(on)), vintage=Vintage(on))
        if then.agreement is not Agreement.UNKNOWN:
            if then.computed == today.computed:
                return replace(today, is_same_on_date=True)
            return replace(today, earlier=then, is_same_on_date=False)
        if today.agreement is Agreement.MATCHES:
            return today
        for vintage in self.vintages.before_revisions:
            if (earlier := judge(vintage)).agreement is Agreement.MATCHES:
                return replace(today, earlier=replace(earlier, vintage=vintage))
        return today

    def _compute_run(self, price: str, on: date, vintage: Vintage, *, bare: bool = True) -> Run:
        """Computes one price alone, so that it lacks only its own values. Raises InputError."""
        *earlier, version = self._bare if bare else self._versions
        prices = {name: version.clauses.price[name] for name in version.parts_of(price)}
        alone = version.with_clauses(price=prices)
        made = calculators(Tariff("", (*earlier, alone)), self.vintages.data(vintage))
        return made[alone].run(on)

    def _with_printed(self, finding: Finding) -> Decimal | None:
        with suppress(InputError):
            price = _price_in(self._run(finding.price, finding.on, TODAY, bare=False), finding)
            if price and finding.kind == "net" and finding.computed is not None:
                net = price.formula_net
                differs = self._price_result(finding, price, net).agreement is Agreement.DIFFERS
                return net if differs and net != finding.computed else None
        return None

    def _price_result(self, finding: Finding, price: RunPrice, computed: Decimal) -> OfficialResult:
        inputs = [value for index in price.indices for value in index.inputs]
        names = (index.subject for index in price.indices)
        alone = [name for name in names if stands_alone(self.version, name)]
        return self._result(computed == finding.printed, computed, inputs, price.flags, alone)

    def _price(self, finding: Finding, vintage: Vintage) -> OfficialResult:
        version = self.version
        try:
            run = self._run(finding.price, finding.on, vintage)
        except InputError:
            return _unknown(Obstacle.FORMULA_FAILS)
        price = _price_in(run, finding)
        if price is None and finding.is_provisional:
            return _unknown(Obstacle.PROVISIONAL)
        if price is None:
            lacking = _unknown(Obstacle.LACKS_VALUES, run.lacks)
            return replace(lacking, with_printed=self._with_printed(finding))
        if price.is_given:
            return _unknown(Obstacle.TAKEN_OVER)
        computed = price.formula_net
        if finding.kind == "gross":
            if finding.vat_percent is None:
                return _unknown(Obstacle.NO_VAT_RATE)
            places = version.clauses.price[finding.price].gross_places
            computed = with_vat(computed, finding.vat_percent, places)
        result = self._price_result(finding, price, computed)
        differs = computed != finding.printed
        if differs and (finding.is_provisional or self._is_previous(finding, price, vintage)):
            reason = Reason(Obstacle.PROVISIONAL)
            return replace(result, agreement=Agreement.UNKNOWN, reason=reason)
        return result

    def _is_previous(self, finding: Finding, price: RunPrice, vintage: Vintage) -> bool:
        """Tells whether the figure is a provisional price that only the official values give."""
        clauses, start = self.version.clauses, price.adjustment or date.min
        may_be = PREVIOUS in clauses.price[finding.price].provisional and start > clauses.valid_from
        if may_be and finding.verdict is not Verdict.DEVIATES:
            with suppress(InputError):
                before = _price_in(self._run(finding.price, start - timedelta(1), vintage), finding)
                return is_printed_as(finding, [before.net] if before else [], self.version)
        return False

    def _index(
        self, wanted: Wanted, adjustment: date, printed: Decimal, by_month: bool, vintage: Vintage
    ) -> OfficialResult:
        """Holds a printed index value against the official one, on the contract's base year."""
        _, index, side = self.version.names[wanted.name]
        clause = self.version.clauses.index[index]
        if by_month:
            clause = clause.model_copy(update={"decimals": None, "weights": None})
        filler = Filler(clause, self.vintages.data(vintage), "")
        try:
            resolved = resolve(index, adjustment, frozenset({side}), {side: wanted}, filler)
        except FormulaError:
            return _unknown(Obstacle.FORMULA_FAILS)
        if resolved.working is None:
            return _unknown(Obstacle.LACKS_VALUES, resolved.lacks)
        exact = resolved.operands[wanted.name].value
        as_printed = round_half_up(exact, places_of(printed))
        computed = exact if isinstance(exact, Decimal) else as_printed
        inputs = resolved.working.inputs
        return self._result(as_printed == printed, computed, inputs, resolved.flags, [index])

    def _result(
        self,
        agrees: bool,
        computed: Decimal,
        inputs: Iterable[Input],
        flags: Iterable[Flag],
        indices: Iterable[str],
    ) -> OfficialResult:
        """Returns the agreement, which is unknown where a difference proves nothing.

        That is where another series stood in, or where the two sides may be on different base
        years. `indices` are those whose level counts, and not only their movement.
        """
        result = OfficialResult(Agreement.MATCHES, computed, inputs=tuple(inputs))
        if agrees:
            return result
        clauses, data = self.version.clauses.index, self.vintages.data(TODAY)
        unplaced = tuple(
            index
            for index in dict.fromkeys(indices)
            if clauses[index].base_year is None and data.has_base_years(clauses[index].series)
        )
        older = frozenset(
            Lack(flag.series, period, flag.older_base_year)
            for flag in flags
            if flag.kind is FlagKind.BASE_YEAR
            for period in flag.periods
        )
        replaced = dict.fromkeys(value.name for value in result.inputs if value.use.stands_in)
        if stood_in := tuple(name for name in replaced if name in self.version.names):
            reason = Reason(Obstacle.STAND_IN, stood_in)
        elif unplaced:
            reason = Reason(Obstacle.NO_BASE_YEAR, unplaced)
        elif older:
            reason = Reason(Obstacle.LATER_BASE_YEAR, lacks=older)
        else:
            return replace(result, agreement=Agreement.DIFFERS)
        return replace(result, agreement=Agreement.UNKNOWN, reason=reason)


def _unknown(obstacle: Obstacle, lacks: frozenset[Lack] = frozenset()) -> OfficialResult:
    return OfficialResult(Agreement.UNKNOWN, reason=Reason(obstacle, lacks=lacks))


def _price_in(run: Run, finding: Finding) -> RunPrice | None:
    prices = {(price.price, price.band): price for price in run.prices}
    return prices.get((finding.price, finding.band))


def _variants(version: Version) -> Iterator[tuple[PossibleCause, Version]]:
    """Yields the version with other windows or link methods, each with its cause."""
    clauses = version.clauses.index
    indices = {name: index for name, index in clauses.items() if index.series}
    averaged = {
        name: index for name, index in indices.items() if index.window and index.window.count > 1
    }
    for months, every, one in (
        (-1, Slip.WINDOWS_EARLIER, Slip.WINDOW_EARLIER),
        (1, Slip.WINDOWS_LATER, Slip.WINDOW_LATER),
    ):
        groups = {PossibleCause(every): averaged} if len(averaged) > 1 else {}
        groups |= {PossibleCause(one, (name,)): {name: index} for name, index in indices.items()}
        for cause, group in groups.items():
            shifted = {
                name: index.model_copy(update={"window": index.window.shifted(months)})
                for name, index in group.items()
                if index.window
            }
            # Printed inputs fill what the store lacks, but say nothing of another window.
            printed = [name + side for name in group for side in ("", "_prev")]
            yield cause, _without_inputs(version.with_clauses(index=clauses | shifted), printed)
    for method, slip in _LINKS.items():
        update = {"link": method, "factors": {}}
        linked = {name: index.model_copy(update=update) for name, index in indices.items()}
        yield PossibleCause(slip), version.with_clauses(index=clauses | linked)


def _without_inputs(version: Version, names: Container[str]) -> Version:
    """Returns the version as if its sheets did not print these index values."""
    blocks = []
    for block in version.clauses.printed:
        inputs = {name: values for name, values in block.inputs.items() if name not in names}
        blocks.append(block.model_copy(update={"inputs": inputs}))
    return version.with_clauses(printed=tuple(blocks))
