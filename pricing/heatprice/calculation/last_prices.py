"""The last prices of a version, and what another version's clauses would have made of them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.filling import IndexData
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.run import PriceKey, Run, RunPrice
from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.clauses import IndexClause
from heatprice.tariffs.contracts import ContractBase
from heatprice.tariffs.evaluation import FormulaError, evaluate, program_of
from heatprice.tariffs.formula import parse_formula
from heatprice.tariffs.handover import continues_chain, is_same_price
from heatprice.tariffs.names import Kind, Side
from heatprice.tariffs.rewriting import before_threshold
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.exact import Exact, places_of, round_half_up
from indexfeed.core.periods import ONE_DAY

ANY_CONTRACTS_BASE = Decimal(1000)
_DECIDING_KEYS = (
    "series", "base", "base_year", "window", "delivery", "weights", "factors", "multiplier",
)  # fmt: skip


Nets = dict[PriceKey, Decimal]


def new_indices(price: str, earlier: Version, later: Version) -> list[str]:
    """Returns the indices that are new to a price, and whose level matters."""
    before = [_definition(earlier.clauses.index[e]) for e in earlier.uses(price, Kind.INDEX)]
    return [e for e in _levels(later, price) if _definition(later.clauses.index[e]) not in before]


def _levels(version: Version, price: str) -> list[str]:
    """Returns a price's indices, but for those that are only set against their previous mean."""
    uses = version.uses(price, Kind.INDEX).items()
    return [index for index, sides in uses if sides != {Side.CURRENT, Side.PREVIOUS}]


def _definition(index: IndexClause) -> list[object]:
    return [getattr(index, key) for key in _DECIDING_KEYS]


class LastPrices:
    """The formulas' prices that hold on a day, as approved if they are.

    With `adjusted`, a version whose base prices still hold is taken as if it had been adjusted.
    """

    def __init__(
        self,
        tariff: Tariff,
        version: Version,
        day: date,
        data: IndexData,
        approved: ApprovedRuns | None,
        contracts: Iterable[ContractBase] = (),
        *,
        adjusted: bool = True,
    ) -> None:
        self.version, self.day, self._data, self._adjusted = version, day, data, adjusted
        calculator = calculators(tariff, data, approved)[version]
        if adjusted and not version.calendar.latest(day):
            calculator = Calculator("", self._from_its_day(version), data)
        any_contracts = (
            ContractBase("", name, latest - ONE_DAY, ANY_CONTRACTS_BASE)
            for name in version.clauses.price
            if (latest := self.adjustment(name))
        )
        bases = [*any_contracts, *(each for each in contracts if each.start <= day)]
        self.run = calculator.run(day, bases)
        self._bases = {each[:3]: each.base for each in bases}
        self.prices = self.run.by_key
        self.nets = {key: price.formula_net for key, price in self.prices.items()}

    def adjustment(self, price: str) -> date | None:
        """Returns a price's last month of adjustment, even if its base price still held then."""
        return Calendar(self.version.calendars[price].months).latest(self.day)

    def _from_its_day(self, version: Version) -> Version:
        return version.with_clauses(valid_from=self.day, first_adjustment=None, runs_from=None)

    def under(self, later: Version) -> Nets:
        """Returns what a later version's clauses give, without the prices that lack values.

        An index that stays as it was keeps the mean that the price used, even if it has been
        revised since. A converted one is read as it will be. A threshold would hide a shift, so
        the prices before it are compared.
        """
        held = {name for name, each in later.clauses.price.items() if each.has_threshold}
        later = _without_thresholds(later)
        begun = tuple(e.model_copy(update={"on": date.min}) for e in later.clauses.index_conversion)
        version = later.with_clauses(index_conversion=begun)
        if self._adjusted:
            version = self._from_its_day(version)
        operands, nets = IndexOperands(version, self._data), Nets()
        names = (name for name in later.clauses.price if is_same_price(name, self.version, later))
        for name in sorted(names, key=lambda name: len(later.parts_of(name))):
            with suppress(FormulaError):
                nets.update(self._again(name, later, operands, nets, is_held=name in held))
        return nets

    def means_under(self, later: Version, price: str) -> dict[str, Exact]:
        """Returns the index values that a later formula would have taken; those that are stored."""
        version = self._from_its_day(_without_thresholds(later))
        adjustment = version.adjustment(price, later.clauses.valid_from - ONE_DAY)
        found = IndexOperands(version, self._data).of(price, adjustment) if adjustment else None
        return {name: each.value for name, each in found.operands.items()} if found else {}

    def _again(
        self, name: str, later: Version, operands: IndexOperands, nets: Nets, *, is_held: bool
    ) -> Iterator[tuple[PriceKey, Decimal]]:
        version, clause = operands.version, later.clauses.price[name]
        adjustment = version.adjustment(name, self.day)
        converted = {each.subject for each in later.conversions_of(name)}
        changed = {*new_indices(name, self.version, later), *converted & {*_levels(later, name)}}
        goes_on = continues_chain(name, self.version, later) and not changed
        fresh: dict[str, Exact] = {**later.index_bases}
        if adjustment and clause.formula and not goes_on:
            fresh |= {e.name: e.value for e in operands.of(name, adjustment).operands.values()}
        for key, old in ((key, old) for key, old in self.prices.items() if key.price == name):
            bases = {e: own for e, own in later.bases(key.band).items() if e not in fresh}
            if key.contract is not None and key.start:
                bases[f"{name}0"] = self._bases[key.contract, name, key.start]
            if goes_on or clause.as_printed:
                yield key, old.formula_net
            elif not (adjustment and clause.formula) or adjustment <= (key.start or date.min):
                yield key, round_half_up(bases[f"{name}0"], clause.places)
            else:
                values = fresh | self._unchanged(old, later, changed, adjustment) | bases
                for other in later.clauses.price.keys() & clause.names:
                    net = nets.get(PriceKey(other, key.band), nets.get(PriceKey(other)))
                    then, now = (version.adjustment(other, e) for e in (adjustment, self.day))
                    if net is not None and (then == now or other not in values):
                        values[other] = net
                if values.keys() >= set(clause.names):
                    exact = program_of(clause.formula.text).evaluate(values)
                    net = round_half_up(exact, clause.places)
                    yield key, net - _held_back(old) if is_held else net

    def _unchanged(
        self, old: RunPrice, later: Version, changed: set[str], adjustment: date
    ) -> dict[str, Exact]:
        """Returns those operands of a price that mean the same in a later version."""
        values = {}
        for name, value in old.values.items() if old.formula else ():
            kind, subject, _ = meaning = self.version.names[name]
            is_same = later.names.get(name) == meaning and subject not in changed
            if is_same and kind is Kind.INDEX:
                then, now = (e.clauses.index[subject] for e in (self.version, later))
                is_same = old.adjustment == adjustment and then.decimals == now.decimals
                is_same &= f"{subject}_prev" in old.values or _definition(then) == _definition(now)
            if is_same:
                values[name] = value
        return values


def _without_thresholds(version: Version) -> Version:
    for name, price in version.clauses.price.items():
        if price.formula and price.has_threshold:
            version = version.with_price(name, formula=before_threshold(price.formula))
    return version


def _held_back(price: RunPrice) -> Decimal:
    """Returns what a price would gain without its threshold."""
    if price.formula is None:
        return Decimal()
    exact = evaluate(before_threshold(parse_formula(price.formula)).root, price.values)
    return round_half_up(exact, places_of(price.formula_net)) - price.formula_net


def moved_on_the_day(before: Run, after: Run, converted: Iterable[str]) -> dict[PriceKey, str]:
    """Returns the prices of a day that a conversion changes, although it adjusts none of them."""
    old, new = ({k: (p.formula_net, p.net) for k, p in e.by_key.items()} for e in (before, after))
    names, day = set(converted), after.on
    adjusted = {name for name in names if after.version.adjustment(name, day) == day}
    return {
        key: " to ".join(str(each[key][1]) if key in each else "waiting" for each in (old, new))
        for key in (*old, *new)
        if old.get(key) != new.get(key)
        and key.price not in adjusted
        and (key in old or key.price not in names)
    }
