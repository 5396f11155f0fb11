"""What differs between two runs of one tariff, and what each difference does to the prices."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from difflib import unified_diff
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from heatprice.calculation.inputs import Input
from heatprice.calculation.run import Run, RunPrice
from heatprice.tariffs.evaluation import FormulaError, evaluate
from indexfeed.core.exact import UNLIMITED, Exact, round_half_up


class InputChange(NamedTuple):
    """One input, old against new. One side is None where only one of the runs used it."""

    old: Input | None
    new: Input | None

    @property
    def either(self) -> Input:
        return next(each for each in (self.new, self.old) if each)

    @property
    def moved(self) -> bool:
        """Whether its figure changed, and not only its quality or its origin."""
        figures = {each and (each.value, each.base_year) for each in self}
        return len(figures) > 1


class Cause(NamedTuple):
    """An index or a price that the formula takes, and the price if it alone had moved."""

    subject: str
    operands: tuple[tuple[str, Exact, Exact], ...]
    net_alone: Decimal | None


@dataclass(frozen=True)
class PriceChange:
    """One price, old against new. One side is None where only one of the runs has the price."""

    run: Run
    """The run of the new price, or without one that of the old."""
    old: RunPrice | None
    new: RunPrice | None
    contract: str | None = None
    contract_start: date | None = None
    formula_start: Decimal | None = None
    """The net price that the formula starts from, where no run has the old price."""

    @property
    def either(self) -> RunPrice:
        return next(price for price in (self.new, self.old) if price)

    @property
    def old_net(self) -> Decimal | None:
        return self.old.net if self.old else self.formula_start

    @property
    def moved(self) -> bool:
        if self.old is None or self.new is None:
            return True
        return (self.old.net, self.old.gross) != (self.new.net, self.new.gross)

    @property
    def difference(self) -> Decimal | None:
        if self.old_net is None or self.new is None:
            return None
        return UNLIMITED.subtract(self.new.net, self.old_net)

    @property
    def by_waiver(self) -> Decimal:
        """The part of the difference that comes of a waiver starting, changing or ending."""
        if self.old is None or self.new is None:
            return Decimal()
        return (self.new.net - self.new.formula_net) - (self.old.net - self.old.formula_net)

    @property
    def percent(self) -> Decimal | None:
        if self.difference is None or not self.old_net:
            return None
        return round_half_up(100 * Fraction(self.difference) / abs(Fraction(self.old_net)), 2)


@dataclass(frozen=True)
class Comparison:
    """Two runs side by side: their prices, their inputs and their tariff texts."""

    old: Run
    new: Run

    @cached_property
    def prices(self) -> list[PriceChange]:
        """Every price of either run, moved or not. One in another unit is another price."""
        before, after = _prices(self.old), _prices(self.new)
        return [
            PriceChange(
                self.new if key in after else self.old, before.get(key), after.get(key), *key[:2]
            )
            for key in {**after, **before}
        ]

    @cached_property
    def inputs(self) -> list[InputChange]:
        """The inputs that differ, in their figures or only in quality."""
        before, after = _inputs(self.old), _inputs(self.new)
        changes = (InputChange(before.get(key), after.get(key)) for key in {**after, **before})
        return [change for change in changes if _facts(change.old) != _facts(change.new)]

    @cached_property
    def tariff_edits(self) -> list[str]:
        """The lines of the tariff file that were removed (`-`) or added (`+`)."""
        texts = self.old.version.text.splitlines(), self.new.version.text.splitlines()
        lines = list(unified_diff(*texts, n=0))[2:]
        return [line for line in lines if not line.startswith("@@")]

    def causes(self, change: PriceChange) -> Iterator[Cause]:
        """Yields each index or price whose operands differ between the two sides of a change."""
        if change.old is None or change.new is None:
            return
        before, after = change.old.values, change.new.values
        moved: dict[str, list[tuple[str, Exact, Exact]]] = {}
        for name in after:
            if name in before and before[name] != after[name]:
                subject = self.new.version.names[name].subject
                moved.setdefault(subject, []).append((name, before[name], after[name]))
        clause = self.old.version.clauses.price[change.old.price]
        for subject, operands in moved.items():
            values = before | {name: value for name, _, value in operands}
            alone = None
            if clause.formula and set(clause.names) <= set(values):
                with suppress(FormulaError):
                    alone = round_half_up(evaluate(clause.formula.root, values), clause.places)
            yield Cause(subject, tuple(operands), alone)


def _prices(run: Run) -> dict[tuple[str | None, date | None, str, int, str], RunPrice]:
    clauses = run.version.clauses.price
    return {
        (contract, start, price.price, price.band, clauses[price.price].unit): price
        for contract, start, price in run.owned_prices
    }


def _inputs(run: Run) -> dict[tuple[object, ...], Input]:
    """Returns a run's inputs by name and period. A carried value counts for each month."""
    found: dict[tuple[object, ...], Input] = {}
    for each in run.inputs:
        period = each.period
        covers = period and each.month and period.start <= each.month <= period.last_day
        if each.month and period and not covers and period.frequency != "step":
            period = period.containing(each.month, period.frequency)
        link = (each.series, each.base_year) if each.use == "link" else None
        found[each.name, period, link] = each._replace(period=period)
    return found


def _facts(each: Input | None) -> object:
    return each and (each.series, each.value, each.base_year, each.quality, each.use)
