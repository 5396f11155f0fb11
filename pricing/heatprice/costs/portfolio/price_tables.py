"""One price book's timelines as arrays: its periods, and the prices of each."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import whole
from heatprice.costs.portfolio.calendar import DAYS
from heatprice.costs.portfolio.quantity_rule import QuantityRule, rule_key
from heatprice.costs.quantities import CENTS
from heatprice.costs.timeline import ENDS, PriceList, Timeline
from heatprice.tariffs.clauses import Clauses, PriceClause
from heatprice.tariffs.units import CONSUMED
from indexfeed.core.exact import places_of
from indexfeed.tables.bulk.whole_numbers import Array, day_number, day_of


class PeriodPrice(NamedTuple):
    """One price in one period. Its slot is its position in its tariff file."""

    slot: int
    period: int
    price_list: PriceList
    name: str

    @property
    def clauses(self) -> Clauses:
        return self.price_list.run.version.clauses

    @property
    def clause(self) -> PriceClause:
        return self.clauses.price[self.name]

    @property
    def limits(self) -> list[Decimal]:
        return [limit for limit in self.clause.band_limits if limit is not None]


class PriceTables:
    """The periods of all tariffs in one sequence. A table of prices is by slot and period."""

    def __init__(self, timelines: Sequence[Timeline], *, all_made_up: bool = False) -> None:
        self.timelines = timelines
        self.periods = [period for timeline in timelines for period in timeline.periods]
        self.tariff = whole(n for n, timeline in enumerate(timelines) for _ in timeline.periods)
        self.first = whole(day_number(period.first) for period in self.periods)
        lists = [period.prices for period in self.periods]
        self.has_prices = np.array([prices is not None for prices in lists], bool)
        self.lacks_range = np.array([bool(p and not p.has_range) for p in lists], bool)
        self.marks = {
            "kind": whole(prices.certainty if prices else 0 for prices in lists),
            "made_up": np.array([all_made_up or bool(p and p.is_made_up) for p in lists], bool),
            "draft": np.array([bool(prices and prices.is_draft) for prices in lists], bool),
        }
        """What a row that uses the period rests on, by the last columns of the result files."""
        self.prices = prices = [
            PeriodPrice(slot, period, price_list, name)
            for period, price_list in enumerate(lists)
            if price_list
            for slot, name in enumerate(price_list.run.version.clauses.price)
        ]
        self.slots = 1 + max((price.slot for price in prices), default=0)

        keys = [rule_key(price.clauses, price.name) for price in prices]
        examples = dict(zip(keys, prices, strict=True))
        numbers = {key: number for number, key in enumerate(examples)}
        self.rules = [QuantityRule(price.clauses, price.name) for price in examples.values()]
        self.rule = self.by_price(numbers[key] for key in keys)
        """Each price's position among the `rules`."""
        blocks = self.by_price(price.clause.bands_by in CONSUMED for price in prices)
        self.has_blocks = blocks.max(axis=0) > 0
        """Whether a period has a price with bands of consumption."""

        own_vat = [price.clause.vat for price in prices]
        rates = (*own_vat, *(period.vat_percent for period in self.periods))
        self.vat_rates = sorted({rate for rate in rates if rate is not None})
        self.vat_rate = whole(self.vat_rates.index(period.vat_percent) for period in self.periods)
        self.own_vat = self.by_price(-1 if v is None else self.vat_rates.index(v) for v in own_vat)
        """The position of a price's own rate among the `vat_rates`, or -1 if it takes heat's."""

        self.limit_unit = 10 ** _places(limit for price in prices for limit in price.limits)
        self.limits = self.by_band(lambda price: _in_units(price.limits, self.limit_unit))
        self.nets = [NetPrices(self, lists)]
        """The prices, and those at the low and the high end of any forecast's range."""
        if any(price.price_list.ends for price in prices):
            self.nets += [NetPrices(self, [p and p.at_end(end) for p in lists]) for end in ENDS]

    def by_price(self, values: Iterable[int]) -> Array:
        """Returns the table of one value for each of the `prices`, with -1 in an empty slot."""
        table = np.full((self.slots, len(self.periods)), -1, np.int32)
        for price, value in zip(self.prices, values, strict=True):
            table[price.slot, price.period] = value
        return table

    def by_band(self, values_of: Callable[[PeriodPrice], Sequence[int]]) -> Array:
        """Returns a table by slot, band and period, with 0 where there is no value."""
        values = list(map(values_of, self.prices))
        shape = self.slots, max(map(len, [[0], *values])), len(self.periods)
        table = np.zeros(shape, whole(value for own in values for value in own).dtype)
        for price, own in zip(self.prices, values, strict=True):
            table[price.slot, : len(own), price.period] = own
        return table

    def period_on(self, tariff: Array, day: Array) -> Array:
        keys = self.tariff * DAYS + self.first
        period: Array = np.searchsorted(keys, tariff * DAYS + day, "right") - 1
        return period


class NetPrices:
    """The net prices of a book's periods, as whole numbers of their last decimal place."""

    def __init__(self, tables: PriceTables, lists: Sequence[PriceList | None]) -> None:
        self._tables, self._lists = tables, lists
        runs = (prices.run for prices in set(lists) if prices)
        self.places = max(CENTS, _places(price.net for run in runs for price in run.all_prices))
        self.net = tables.by_band(self._nets)
        self.surcharge = tables.by_band(self._surcharges)
        """What the blocks below a band cost more than they would at its own price."""

    def _nets(self, price: PeriodPrice) -> list[int]:
        prices, bands = self._lists[price.period], range(1, len(price.clause.band_limits) + 1)
        if prices is None or price.clause.per_contract:
            return [0]
        return _in_units([prices.nets[price.name, band] for band in bands], 10**self.places)

    def _surcharges(self, price: PeriodPrice) -> list[int]:
        limits = _in_units(price.limits, self._tables.limit_unit)
        steps = zip(limits, pairwise(self._nets(price)), strict=False)
        return [0, *accumulate(limit * (lower - upper) for limit, (lower, upper) in steps)]

    def own_net(self, slot: int, period: int, contract: str, day: int) -> int | None:
        """Returns the price that a contract has agreed for a day, or None if it has none."""
        prices = self._lists[period]
        net = prices.own_net(contract, prices.names[slot], day_of(day)) if prices else None
        return None if net is None else int(net.scaleb(self.places))


def _places(numbers: Iterable[Decimal]) -> int:
    return max((places_of(number.normalize()) for number in set(numbers)), default=0)


def _in_units(numbers: Iterable[Decimal], unit: int) -> list[int]:
    return [int(number * unit) for number in numbers]
