"""A backtest's calendar years, each at the prices that both clauses can give for all of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.run import Run
from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.costing import Costing
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows, Supply
from heatprice.costs.quantities import Connection
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import Case, nets_of, total
from heatprice.ledger.state import State
from heatprice.tariffs.tariff import Tariff
from heatprice.tariffs.units import HEAT


class CostPair(NamedTuple):
    """A net cost or price under both clauses."""

    current: Decimal | None
    draft: Decimal | None

    @property
    def difference(self) -> Decimal | None:
        return None if self.current is None or self.draft is None else self.draft - self.current

    @property
    def change(self) -> Fraction | None:
        if self.difference is None or not self.current:
            return None
        return Fraction(self.difference) / Fraction(self.current)

    @classmethod
    def sum_of(cls, pairs: Collection["CostPair"]) -> "CostPair":
        """Adds up the pairs that have both costs; if none has, the draft's."""
        both = [pair for pair in pairs if pair.current is not None]
        old, new = (total(filter(None, side)) for side in zip(*(both or pairs), strict=True))
        return cls(old if both else None, new)


class CalendarYears:
    """The years that the runs of a draft cover, and those of any second, current tariff."""

    def __init__(
        self, state: State, runs: Mapping[Tariff, Mapping[date, Run]], years: Sequence[int]
    ) -> None:
        self.calendar = DayTotals(state.workspace.settings.costs.shares)
        self.timelines: dict[int, list[Timeline]] = {}
        """Each year's prices under the draft and, if they compare, under the current tariff."""
        self.left_out: dict[int, tuple[str, ...]] = {}
        """The prices that neither of those has, since a value for them is lacking."""
        self.whole: dict[Tariff, dict[int, Timeline]] = {tariff: {} for tariff in runs}
        """The years for which one side has all its prices, whatever the other lacks."""
        for year in years:
            sides = {tariff: _year_of(state, tariff, own, year) for tariff, own in runs.items()}
            for tariff, side in sides.items():
                if side and not _lacking(side):
                    self.whole[tariff][year] = side
            draft, *current = sides.values()
            if draft and not (any(current) and self._add(year, [draft, *filter(None, current)])):
                self._add(year, [draft])

    def _add(self, year: int, sides: Sequence[Timeline]) -> bool:
        """Adds a year without what either side lacks, and tells whether a formula was left.

        A price that only one side has may stand for any other of its kind that only one side has,
        so these go together: those on the heat, and the standing ones.
        """
        clauses = [
            {
                name: price
                for run in _runs(side)
                for name, price in run.version.clauses.price.items()
            }
            for side in sides
        ]
        left_out = set[str]().union(*map(_lacking, sides))
        on_heat = {name: price.counts == HEAT for side in clauses for name, price in side.items()}
        single = clauses[0].keys() ^ clauses[-1].keys()
        kinds = {on_heat[name] for name in single & left_out}
        left_out |= {name for name in single if on_heat[name] in kinds}
        kept = [[price for name, price in side.items() if name not in left_out] for side in clauses]
        if left_out and not (all(kept) and any(price.formula for price in kept[0])):
            return False
        self.left_out[year] = tuple(name for name in on_heat if name in left_out)
        self.timelines[year] = [_without(side, left_out) for side in sides]
        return True

    def cost(self, year: Timeline, case: Case, attributes: Mapping[str, Decimal]) -> Decimal | None:
        """Returns a year's net cost; None if it has no price for the case."""
        defaults = {
            name: attribute.default
            for run in _runs(year)
            for name, attribute in run.version.clauses.attribute.items()
            if attribute.default is not None
        }
        connection = Connection(case.kw, attributes={**defaults, **attributes})
        supply = Supply(year.periods[0].first, year.periods[-1].last, connection, case.kwh)
        costs, _ = Costing([PriceTables([year])], self.calendar).cost(Rows.of([supply], {}))
        return euros(costs[0].net[0]) if costs else None

    def costs(self, case: Case, attributes: Mapping[str, Decimal]) -> dict[int, CostPair]:
        """Returns each year's costs; none if a clause has no price for the case."""
        pairs = {}
        for year, sides in self.timelines.items():
            draft, *current = costs = [self.cost(side, case, attributes) for side in sides]
            if None in costs:
                return {}
            pairs[year] = CostPair(current[0] if current else None, draft)
        return pairs


def _year_of(state: State, tariff: Tariff, runs: Mapping[date, Run], year: int) -> Timeline | None:
    """Returns a year's prices, without those agreed by contract; None unless it has every day."""
    lists = {day: PriceList(run) for day, run in runs.items()}
    days = date(year, 1, 1), date(year, 12, 31)
    timeline = Timeline.of(tariff.id, runs, lists.get, state.index_data, *days, tariff.end)
    return _without(timeline, ()) if all(period.prices for period in timeline.periods) else None


def _runs(timeline: Timeline) -> list[Run]:
    return [period.require_prices().run for period in timeline.periods]


def _lacking(timeline: Timeline) -> set[str]:
    """Returns the prices that lack a value on some day."""
    runs = _runs(timeline)
    return {n for run in runs for n in run.version.clauses.price if (n, 1) not in nets_of(run)}


def _without(timeline: Timeline, names: Collection[str]) -> Timeline:
    """Returns a timeline without the named prices, and without those agreed by contract."""
    periods = []
    for period in timeline.periods:
        run = period.require_prices().run
        prices = run.version.clauses.price.items()
        kept = {name: price for name, price in prices if not (name in names or price.per_contract)}
        run = replace(run, version=run.version.with_clauses(price=kept), contract_prices=())
        periods.append(replace(period, prices=PriceList(run)))
    return replace(timeline, periods=tuple(periods))
