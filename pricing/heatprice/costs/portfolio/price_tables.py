"""One price book's timelines as arrays: its periods, their prices, and each band's rate."""

from calendar import isleap
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import starts_of, whole
from heatprice.costs.portfolio.calendar import DAYS
from heatprice.costs.portfolio.quantity_rules import QuantityRule, QuantityRules
from heatprice.costs.quantities import MEASURES, basis_of
from heatprice.costs.timeline import ENDS, PriceList, Timeline
from heatprice.tariffs.clauses import PriceClause
from heatprice.tariffs.units import CONSUMED, WATER
from indexfeed.tables.bulk.whole_numbers import MILLION, Array, day_number, millionths


class PeriodPrice(NamedTuple):
    """One price in one period."""

    tariff: int
    period: int
    price_list: PriceList
    name: str

    @property
    def rule(self) -> QuantityRule:
        return QuantityRule(self.price_list.run.version.clauses, self.name)

    @property
    def clause(self) -> PriceClause:
        return self.rule.clause

    @property
    def nets(self) -> list[Decimal]:
        """The net price of each band. One millionth stands in for a contract's own price."""
        if self.clause.per_contract:
            return [Decimal(1) / MILLION]
        bands = range(1, len(self.clause.band_limits) + 1)
        return [self.price_list.nets[self.name, band] for band in bands]


class PriceTables:
    """The periods of all tariffs in one sequence, and the prices of all periods in another."""

    def __init__(self, timelines: Sequence[Timeline], *, all_made_up: bool = False) -> None:
        self.timelines = timelines
        listed = [(n, period) for n, line in enumerate(timelines) for period in line.periods]
        self.periods = [period for _, period in listed]
        self.prices = [
            PeriodPrice(tariff, number, period.prices, name)
            for number, (tariff, period) in enumerate(listed)
            if period.prices
            for name in period.prices.run.version.clauses.price
        ]
        self.rules = QuantityRules([(p.tariff, p.rule) for p in self.prices], len(timelines))
        self.rates = Rates(self.prices)
        has_ends = any(price.price_list.ends for price in self.prices)
        self.ends = [self._rates_at(end) for end in ENDS if has_ends]
        """The rates at the low and the high end of the forecasts' ranges, if any has one."""

        # By price.
        clauses = [price.clause for price in self.prices]
        period_of = whole(price.period for price in self.prices)
        self.basis = whole(map(basis_of, clauses))
        self.year_days = whole(365 + isleap(self.periods[n].first.year) for n in period_of)
        self.has_blocks = np.array([clause.bands_by in CONSUMED for clause in clauses], bool)
        self.has_water_blocks = np.array([clause.bands_by == WATER for clause in clauses], bool)
        self.is_in_twelfths = np.array([clause.prorate == "months" for clause in clauses], bool)

        # By period.
        lists = [period.prices for period in self.periods]
        self.keys = whole(tariff * DAYS + day_number(period.first) for tariff, period in listed)
        self.price_count = np.bincount(period_of, minlength=len(listed))
        self.first_price = starts_of(self.price_count)
        own_vat = {clause.vat for clause in clauses if clause.vat is not None}
        self.vat_rates = sorted(own_vat.union(period.vat_percent for period in self.periods))
        self.own_vat = whole(-1 if e.vat is None else self.vat_rates.index(e.vat) for e in clauses)
        """By price: the position of its own rate among `vat_rates`, or -1 if it takes heat's."""
        self.vat_rate = whole(self.vat_rates.index(period.vat_percent) for period in self.periods)
        self.certainty = whole(prices.certainty if prices else 0 for prices in lists)
        self.lacks_range = np.array([bool(prices and not prices.has_range) for prices in lists])
        self.marks = {
            "made_up": np.array([all_made_up or bool(p and p.is_made_up) for p in lists], bool),
            "draft": np.array([bool(prices and prices.is_draft) for prices in lists], bool),
        }
        """What a row that uses the period rests on, by the last columns of every result file."""
        self._blocks_before = np.searchsorted(period_of[self.has_blocks], range(len(listed) + 1))

    def _rates_at(self, end: int) -> "Rates":
        return Rates([p._replace(price_list=p.price_list.at_end(end)) for p in self.prices])

    def period_on(self, tariff: Array, day: Array) -> Array:
        period: Array = np.searchsorted(self.keys, tariff * DAYS + day, "right") - 1
        return period

    def any_blocks(self, first_period: Array, last_period: Array) -> Array:
        """Returns whether a price from one period to another has bands of consumption."""
        has_any: Array = self._blocks_before[last_period + 1] > self._blocks_before[first_period]
        return has_any


class Rates:
    """Each band's cents for one unit of quantity and time, over its price's divisor.

    A band stands at `first_band[price] + band`. Band 0 costs nothing, and takes the refused lines.
    """

    def __init__(self, prices: Sequence[PeriodPrice]) -> None:
        self.prices = prices
        divisors: list[int] = []
        nets: list[int] = []
        cents: list[int] = []
        surcharges: list[int] = []
        for price in prices:
            to_cents = 100 * MEASURES[price.clause.unit].to_euros
            rates = [Fraction(net) * to_cents for net in price.nets]
            extras = list(_surcharges(price.clause, rates))
            divisors.append(lcm(*(amount.denominator for amount in (*rates, *extras))))
            nets += [0, *map(millionths, price.nets)]
            cents += [0, *(int(rate * divisors[-1]) for rate in rates)]
            surcharges += [0, *(int(extra * divisors[-1]) for extra in extras)]
        self.first_band = starts_of(whole(1 + len(price.clause.band_limits) for price in prices))
        self.is_own = np.array([price.clause.per_contract for price in prices], bool)
        self.divisor, self.net, self.cents = whole(divisors), whole(nets), whole(cents)
        self.surcharge = whole(surcharges)
        self.has_steps = any(surcharges)


def _surcharges(clause: PriceClause, rates: list[Fraction]) -> Iterator[Fraction]:
    """Yields for each band what the blocks below it cost more than they would at its own price."""
    surcharge = Fraction()
    yield surcharge
    for limit, lower, upper in zip(clause.band_limits, rates, rates[1:], strict=False):
        if clause.bands == "stepped" and limit:
            surcharge += Fraction(limit) * (lower - upper)
        yield surcharge
