"""Whether the official values give a sheet's index values and prices.

Both are computed as a run computes them, but with no printed input to fill a gap.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import chain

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
from heatprice.analysis.audit.vintages import StoredValues, before_revisions
from heatprice.calculation.calculator import calculators
from heatprice.calculation.filling import Filler, IndexData, Wanted
from heatprice.calculation.flags import Flag, FlagKind
from heatprice.calculation.indices import resolve
from heatprice.calculation.inputs import Lack, Use
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.run import PriceKey, Run, RunPrice
from heatprice.calculation.vat import STANDARD_VAT_SERIES, with_vat
from heatprice.tariffs.clauses import PREVIOUS, VAT_SERIES, Printed
from heatprice.tariffs.evaluation import FormulaError
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.warnings import stands_alone
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.chaining import LinkMethod
from indexfeed.catalogue.observations import History
from indexfeed.core.errors import InputError
from indexfeed.core.exact import places_of, round_half_up
from indexfeed.core.periods import ONE_DAY

_Versions = tuple[Version, ...]
_LINKS = {
    LinkMethod.JANUARY: Slip.LINKED_BY_JANUARY,
    LinkMethod.ANNUAL_MEAN: Slip.LINKED_BY_ANNUAL_MEAN,
}


class OfficialCheck:
    """The check of a tariff's last version. The earlier ones are there for its chains."""

    def __init__(self, tariff: Tariff, catalogue: Catalogue, stored: StoredValues) -> None:
        self.version, self._versions = tariff.versions[-1], tariff.versions
        self._bare = tuple(_without_inputs(version, version.names) for version in tariff.versions)
        imported = (stored.by_series.get(each, ()) for each in (VAT_SERIES, STANDARD_VAT_SERIES))
        self.rates = History(chain(catalogue.statutory, *imported))
        values = stored.of_tariff(tariff)
        self._before_revisions = before_revisions(values)

        def data(vintage: Vintage) -> IndexData:
            """Returns a vintage's values. None is carried on: a gap says nothing of the source."""
            known = stored.in_vintage(values, vintage)
            return IndexData(catalogue, History([*catalogue.statutory, *known]))

        self._data, self._run = cache(data), cache(self._compute_run)

    def price(self, finding: Finding) -> OfficialResult | None:
        """Returns what the official values give for a figure; None if no index moves it."""
        version = self.version
        is_moved = any(version.uses(part, Kind.INDEX) for part in version.parts_of(finding.price))
        if not (is_moved and version.adjustment(finding.price, finding.on)):
            return None
        if version.clauses.price[finding.price].per_contract:
            return _unknown(Obstacle.PER_CONTRACT)
        return self._by_vintage(finding.on, partial(self._price, finding))

    def causes(self, finding: Finding) -> list[PossibleCause]:
        """Returns the vintages, windows and link methods that give a net price that deviates."""

        def gives(version: Version, vintage: Vintage = TODAY) -> bool:
            price = self._priced((*self._versions[:-1], version), finding, vintage)
            if isinstance(price, Reason) or price.formula_net != finding.printed:
                return False
            return any(value.use is Use.STORED for index in price.indices for value in index.inputs)

        if gives(self.version):
            return [PossibleCause(Slip.TODAYS_VALUES)]
        causes = [cause for cause, other in _variants(self.version) if gives(other)]
        for vintage in self._before_revisions:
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
        operands = IndexOperands(self._bare[-1], self._data(TODAY))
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
        if not then.reason:
            if then.computed == today.computed:
                return replace(today, is_same_on_date=True)
            return replace(today, earlier=then, is_same_on_date=False)
        for vintage in () if today.agrees else self._before_revisions:
            if (earlier := judge(vintage)).agrees:
                return replace(today, earlier=replace(earlier, vintage=vintage))
        return today

    def _compute_run(self, versions: _Versions, price: str, on: date, vintage: Vintage) -> Run:
        """Computes one price alone, so that it lacks only its own values. Raises InputError."""
        *earlier, version = versions
        prices = {name: version.clauses.price[name] for name in version.parts_of(price)}
        alone = version.with_clauses(price=prices)
        return calculators(Tariff("", (*earlier, alone)), self._data(vintage))[alone].run(on)

    def _priced(self, versions: _Versions, finding: Finding, vintage: Vintage) -> RunPrice | Reason:
        """Returns a figure's price under these versions, or why there is none."""
        try:
            run = self._run(versions, finding.price, finding.on, vintage)
        except InputError:
            return Reason(Obstacle.FORMULA_FAILS)
        price = run.by_key.get(PriceKey(finding.price, finding.band))
        return price or Reason(Obstacle.LACKS_VALUES, lacks=run.lacks)

    def _price(self, finding: Finding, vintage: Vintage) -> OfficialResult:
        price = self._priced(self._bare, finding, vintage)
        if isinstance(price, Reason) and finding.is_provisional:
            return _unknown(Obstacle.PROVISIONAL)
        if isinstance(price, Reason):
            return OfficialResult(reason=price, with_printed=self._with_printed(finding))
        if price.is_given:
            return _unknown(Obstacle.TAKEN_OVER)
        if finding.kind == "gross" and finding.vat_percent is None:
            return _unknown(Obstacle.NO_VAT_RATE)
        result = self._price_result(finding, price)
        if not result.agrees and (finding.is_provisional or self._is_previous(finding, vintage)):
            return replace(result, reason=Reason(Obstacle.PROVISIONAL))
        return result

    def _with_printed(self, finding: Finding) -> Decimal | None:
        price = self._priced(self._versions, finding, TODAY)
        if isinstance(price, Reason) or finding.kind != "net" or finding.computed is None:
            return None
        differs = self._price_result(finding, price).agreement is Agreement.DIFFERS
        return price.formula_net if differs and price.formula_net != finding.computed else None

    def _price_result(self, finding: Finding, price: RunPrice) -> OfficialResult:
        computed, places = price.formula_net, self.version.clauses.price[price.price].gross_places
        if finding.vat_percent is not None:
            computed = with_vat(computed, finding.vat_percent, places)
        inputs = tuple(value for index in price.indices for value in index.inputs)
        alone = [e.subject for e in price.indices if stands_alone(self.version, e.subject)]
        result = OfficialResult(computed, computed == finding.printed, inputs)
        return self._weighed(result, price.flags, alone)

    def _is_previous(self, finding: Finding, vintage: Vintage) -> bool:
        """Tells whether the figure is a provisional price that only the official values give."""
        clauses = self.version.clauses
        start = self.version.adjustment(finding.price, finding.on) or date.min
        may_be = PREVIOUS in clauses.price[finding.price].provisional and start > clauses.valid_from
        if not may_be or finding.verdict is Verdict.DEVIATES:
            return False
        before = self._priced(self._bare, replace(finding, on=start - ONE_DAY), vintage)
        return isinstance(before, RunPrice) and is_printed_as(finding, [before.net], self.version)

    def _index(
        self, wanted: Wanted, adjustment: date, printed: Decimal, by_month: bool, vintage: Vintage
    ) -> OfficialResult:
        """Holds a printed index value against the official one, on the contract's base year."""
        _, index, side = self.version.names[wanted.name]
        clause = self.version.clauses.index[index]
        if by_month:
            clause = clause.model_copy(update={"decimals": None, "weights": None})
        filler = Filler(clause, self._data(vintage), "")
        try:
            resolved = resolve(index, adjustment, frozenset({side}), {side: wanted}, filler)
        except FormulaError:
            return _unknown(Obstacle.FORMULA_FAILS)
        if not resolved.workings:
            return _unknown(Obstacle.LACKS_VALUES, resolved.lacks)
        exact = resolved.operands[wanted.name].value
        as_printed = round_half_up(exact, places_of(printed))
        computed = exact if isinstance(exact, Decimal) else as_printed
        result = OfficialResult(computed, as_printed == printed, resolved.workings[0].inputs)
        return self._weighed(result, resolved.flags, [index])

    def _weighed(
        self, result: OfficialResult, flags: Iterable[Flag], indices: Iterable[str]
    ) -> OfficialResult:
        """Returns the result, with a reason where its difference proves nothing.

        That is where another series stood in, or where the two sides may be on different base
        years. `indices` are those whose level counts, and not only their movement.
        """
        if result.agrees:
            return result
        clauses, data = self.version.clauses.index, self._data(TODAY)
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
            return replace(result, reason=Reason(Obstacle.STAND_IN, stood_in))
        if unplaced:
            return replace(result, reason=Reason(Obstacle.NO_BASE_YEAR, unplaced))
        return replace(
            result, reason=Reason(Obstacle.LATER_BASE_YEAR, (), older) if older else None
        )


def _unknown(obstacle: Obstacle, lacks: frozenset[Lack] = frozenset()) -> OfficialResult:
    return OfficialResult(reason=Reason(obstacle, lacks=lacks))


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
        groups |= {PossibleCause(one, names=(name,)): {name: e} for name, e in indices.items()}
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
