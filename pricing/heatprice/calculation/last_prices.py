"""The last prices of a version, and what another version's clauses would have made of them."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.filling import IndexData
from heatprice.calculation.operands import IndexOperands
from heatprice.calculation.run import PriceKey, Run, RunPrice
from heatprice.tariffs.calendar import Calendar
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
    """Returns the indices that are new to a price, and whose level matters.

    That of an index which is only set against its own previous mean does not.
    """
    before = [_definition(earlier, index) for index in earlier.uses(price, Kind.INDEX)]
    return [
        index
        for index, sides in later.uses(price, Kind.INDEX).items()
        if sides != {Side.CURRENT, Side.PREVIOUS} and _definition(later, index) not in before
    ]


def _definition(version: Version, index: str) -> list[object]:
    return [getattr(version.clauses.index[index], key) for key in _DECIDING_KEYS]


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
            for name, calendar in version.calendars.items()
            if (latest := Calendar(calendar.months).latest(day))
        )
        bases = [*any_contracts, *(each for each in contracts if each.start <= day)]
        self.run = calculator.run(day, bases)
        self._bases = {each[:3]: each.base for each in bases}
        self.prices = self.run.by_key
        self.nets = {key: price.formula_net for key, price in self.prices.items()}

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
            try:
                nets.update(self._again(name, later, operands, nets, is_held=name in held))
            except FormulaError:
                continue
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
        converted = {getattr(each, "index", "") for each in later.conversions_of(name)}
        sides = later.uses(name, Kind.INDEX)
        levels = (index for index in sides if sides[index] != {Side.CURRENT, Side.PREVIOUS})
        changed = {*new_indices(name, self.version, later), *converted.intersection(levels)}
        goes_on = continues_chain(name, self.version, later) and not changed
        fresh: dict[str, Exact] = {
            f"{index}0": base
            for index in sides
            if isinstance(base := later.clauses.index[index].base, Decimal)
        }
        if adjustment and clause.formula and not goes_on:
            fresh |= {e.name: e.value for e in operands.of(name, adjustment).operands.values()}
        for key, old in ((key, old) for key, old in self.prices.items() if key.price == name):
            bases = self._base_prices(key, later)
            is_later_contract = key.start and adjustment and adjustment <= key.start
            if goes_on or clause.as_printed:
                yield key, old.formula_net
            elif not (adjustment and clause.formula) or is_later_contract:
                yield key, round_half_up(bases[f"{name}0"], clause.places)
            else:
                values = fresh | self._unchanged(old, later, changed, adjustment) | bases
                for other in later.uses(name, Kind.PRICE).keys() & clause.names:
                    own = PriceKey(
                        other, min(key.band, len(later.clauses.price[other].band_limits))
                    )
                    is_alike = version.adjustment(other, adjustment) == version.adjustment(
                        other, self.day
                    )
                    if own in nets and (is_alike or other not in values):
                        values[other] = nets[own]
                if values.keys() >= set(clause.names):
                    held_back = _held_back(old) if is_held else 0
                    exact = program_of(clause.formula.text).evaluate(values)
                    yield key, round_half_up(exact, clause.places) - held_back

    def _unchanged(
        self, old: RunPrice, later: Version, changed: set[str], adjustment: date
    ) -> dict[str, Exact]:
        """Returns those operands of a price that mean the same in a later version."""
        values = {}
        for name, value in old.values.items() if old.formula else ():
            kind, subject, _ = meaning = self.version.names[name]
            is_same = later.names.get(name) == meaning and subject not in changed
            if is_same and kind is Kind.INDEX:
                before, after = (e.clauses.index[subject] for e in (self.version, later))
                is_ratio = f"{subject}_prev" in old.values
                is_same = old.adjustment == adjustment and before.decimals == after.decimals
                is_same &= is_ratio or _definition(later, subject) == _definition(
                    self.version, subject
                )
            if is_same:
                values[name] = value
        return values

    def _base_prices(self, key: PriceKey, later: Version) -> dict[str, Exact]:
        bases: dict[str, Exact] = {
            f"{name}0": values[min(key.band, len(values)) - 1]
            for name, price in later.clauses.price.items()
            if (values := price.base_values)
        }
        if key.contract is not None and key.start:
            bases[f"{key.price}0"] = self._bases[key.contract, key.price, key.start]
        return bases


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
