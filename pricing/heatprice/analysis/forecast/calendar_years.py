"""A backtest's calendar years, each at the prices that both clauses can give for all of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.calculation.filling import IndexData
from heatprice.calculation.run import Run
from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.costing import Costing
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows, Supply
from heatprice.costs.quantities import Connection
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import total
from heatprice.tariffs.tariff import Tariff
from heatprice.tariffs.units import HEAT


class CostPair(NamedTuple):
    """A net cost under both clauses, in EUR."""

    current: Decimal | None
    draft: Decimal

    @property
    def difference(self) -> Decimal | None:
        return None if self.current is None else self.draft - self.current

    @property
    def change(self) -> Fraction | None:
        return (
            Fraction(self.draft - self.current) / Fraction(self.current) if self.current else None
        )

    @classmethod
    def sum_of(cls, pairs: Collection["CostPair"]) -> "CostPair":
        """Adds up the pairs that have both costs; if none has, the draft's."""
        both = [(old, new) for old, new in pairs if old is not None]
        if not both:
            return cls(None, total(pair.draft for pair in pairs))
        return cls(total(old for old, _ in both), total(new for _, new in both))


class ComparedYear(NamedTuple):
    draft: Timeline
    current: Timeline | None
    left_out: tuple[str, ...]
    """The prices that neither side's timeline has, since a value for them is lacking."""


def year_of(
    tariff: Tariff, runs: Mapping[date, Run], index_data: IndexData, year: int
) -> Timeline | None:
    """Returns a year's prices, without those agreed by contract; None unless it has every day."""
    lists = {day: PriceList(run) for day, run in runs.items()}
    days = date(year, 1, 1), date(year, 12, 31)
    timeline = Timeline.of(tariff.id, runs, lists.get, index_data, *days, tariff.end)
    return _without(timeline, ()) if all(period.prices for period in timeline.periods) else None


def lacking_prices(timeline: Timeline) -> set[str]:
    """Returns the prices that lack a value on some day."""
    lists = _lists(timeline)
    return {n for each in lists for n in each.run.version.clauses.price if (n, 1) not in each.nets}


def compared_year(draft: Timeline, current: Timeline | None) -> ComparedYear | None:
    """Leaves out of both sides what either lacks. Returns None if no formula is left to compare.

    A price that only one side has may stand for any other of its kind that only one side has, so
    these go together: those on the heat, and the standing ones.
    """
    sides = [side for side in (draft, current) if side]
    clauses = [
        {
            name: price
            for each in _lists(side)
            for name, price in each.run.version.clauses.price.items()
        }
        for side in sides
    ]
    left_out = set[str]().union(*map(lacking_prices, sides))
    on_heat = {name: price.counts == HEAT for side in clauses for name, price in side.items()}
    single = clauses[0].keys() ^ clauses[-1].keys()
    kinds = {on_heat[name] for name in single & left_out}
    left_out |= {name for name in single if on_heat[name] in kinds}
    kept = [[price for name, price in side.items() if name not in left_out] for side in clauses]
    if left_out and not (all(kept) and any(price.formula for price in kept[0])):
        return compared_year(draft, None) if current else None
    names = tuple(name for name in on_heat if name in left_out)
    return ComparedYear(_without(draft, names), current and _without(current, names), names)


def year_costs(
    years: Mapping[int, Timeline], connection: Connection, kwh: Decimal, calendar: DayTotals
) -> dict[int, Decimal]:
    """Returns each calendar year's net cost; none if one has no price for the connection."""
    supplies = [
        Supply(date(year, 1, 1), date(year, 12, 31), _with_defaults(connection, timeline), kwh)
        for year, timeline in years.items()
    ]
    if not supplies:
        return {}
    costing = Costing([PriceTables(list(years.values()))], calendar)
    costs, refusals = costing.cost(Rows.of(supplies, {}))
    return {} if refusals else dict(zip(years, map(euros, costs[0].net), strict=True))


def _with_defaults(connection: Connection, timeline: Timeline) -> Connection:
    defaults = {
        name: attribute.default
        for prices in _lists(timeline)
        for name, attribute in prices.run.version.clauses.attribute.items()
        if attribute.default is not None
    }
    return replace(connection, attributes={**defaults, **connection.attributes})


def _lists(timeline: Timeline) -> Sequence[PriceList]:
    return [period.require_prices() for period in timeline.periods]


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
