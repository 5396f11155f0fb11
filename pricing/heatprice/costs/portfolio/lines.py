"""Turns parts into lines, one for each price, and works out each line's amount."""

from typing import NamedTuple

import numpy as np

from heatprice.costs.portfolio.arrays import (
    HUGE,
    exact_product,
    rounded_quotient,
    spread,
    whole,
)
from heatprice.costs.portfolio.calendar import MONTH, DayTotals
from heatprice.costs.portfolio.parts import BillingYears, Parts
from heatprice.costs.portfolio.price_tables import PriceTables, Rates
from heatprice.costs.portfolio.quantity_rules import Quantities
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.quantities import Basis
from indexfeed.tables.bulk.whole_numbers import MILLION, Array, day_of, millionths


class YearlyUse(NamedTuple):
    """A year's consumption for the lines whose bands go by it: (total / unit) / (years / per)."""

    line: Array
    total: Array
    unit: Array
    years: Array
    per: Array

    def millionths(self) -> Array:
        """Returns it rounded up, so that it is above a limit exactly when the true amount is."""
        total = exact_product(self.total, MILLION // self.unit)
        quotient = np.minimum(total // self.years, HUGE // self.per - 1)
        size: Array = quotient * self.per - (total % self.years * -self.per) // self.years
        return size.astype(np.int64)


class Lines(NamedTuple):
    """All of each line but its rate, which the ends of a forecast's range replace."""

    part: Array
    price: Array
    band: Array
    quantity: Array
    """The line's position in `quantities`."""
    quantities: Quantities
    extent: Array
    """The kWh, m3, years or months, over the `per` of the line's price."""
    per: Array
    yearly_use: YearlyUse | None


class Amounts(NamedTuple):
    cents: Array
    is_unpriced: Array
    """Whether the line's row has no band or attribute, or no price of its own."""
    own_nets: tuple[Array, Array]
    """The lines at a contract's own price, and that price."""


def lines_of(rows: Rows, parts: Parts, tables: PriceTables, calendar: DayTotals) -> Lines:
    part, price = spread(tables.first_price[parts.period], tables.price_count[parts.period])
    quantities, offset = tables.rules.quantities(rows)
    rule = tables.rules.of_price[price]
    quantity = offset[parts.row][part] + rule
    band, use = quantities.band[quantity], None
    if parts.years:
        line = np.flatnonzero(tables.has_blocks[price] & (band > 0))
        use = _yearly_use(
            line, parts.years.of_part[part[line]], price[line], parts, parts.years, tables
        )
        band[line] = tables.rules.band(rule[line], use.millionths())
    months = calendar.months[parts.last + 1] - calendar.months[parts.first]
    extents: dict[Basis, tuple[Array, Array | int]] = {
        Basis.KWH: (parts.kwh.units, 10**parts.kwh.places),
        Basis.YEAR: (parts.last - parts.first + 1, tables.year_days),
        Basis.MONTH: (months, MONTH),
        Basis.M3: (parts.m3.units, 10**parts.m3.places),
        Basis.TWELFTHS: (months, 12 * MONTH),
    }
    by_part, by_price = zip(*(extents[basis] for basis in Basis), strict=True)
    extent = np.concatenate(by_part)[(tables.basis * len(parts.row))[price] + part]
    per = np.choose(tables.basis, by_price)
    return Lines(part, price, band, quantity, quantities, extent, per, use)


def _yearly_use(
    line: Array, year: Array, price: Array, parts: Parts, years: BillingYears, tables: PriceTables
) -> YearlyUse:
    is_water = tables.has_water_blocks[price]
    total = np.where(is_water, years.m3[year], years.kwh[year])
    unit = np.where(is_water, 10**parts.m3.places, 10**parts.kwh.places)
    at = tables.is_in_twelfths[price] * len(years.first) + year
    return YearlyUse(line, total, unit, years.length.take(at), years.per.take(at))


def amounts_of(rows: Rows, parts: Parts, lines: Lines, rates: Rates) -> Amounts:
    """Returns each line's cents at these rates."""
    band = rates.first_band[lines.price] + lines.band
    rate, is_unpriced = rates.cents[band], lines.band == 0
    own = np.flatnonzero(rates.is_own[lines.price]) if rates.is_own.any() else whole([])
    agreed = _own_nets(rows, parts, lines.part[own], lines.price[own], rates)
    rate[own] = nets = whole(net or 0 for net in agreed)
    is_unpriced[own] |= np.array([net is None for net in agreed], bool)
    quantities, at = lines.quantities, lines.quantity
    terms = [[rate, quantities.units[at], lines.extent]]
    divisor = [exact_product(rates.divisor, lines.per)[lines.price], quantities.divisor[at]]
    if rates.has_steps:
        terms.append([rates.surcharge[band], quantities.times[at], lines.extent])
    cents = rounded_quotient(terms, divisor)
    if rates.has_steps and lines.yearly_use:
        # The surcharge is that of a whole year, so a line bears its share of a year's use.
        stepped = np.flatnonzero(rates.surcharge[band[lines.yearly_use.line]])
        line, total, unit, years, per = (values[stepped] for values in lines.yearly_use)
        flat, extra, below = ([factor[line] for factor in product] for product in (*terms, divisor))
        terms = [[*flat, total, per], [*extra, unit, years]]
        cents[line] = rounded_quotient(terms, [*below, total, per])
    return Amounts(cents, is_unpriced, (own, nets))


def _own_nets(
    rows: Rows, parts: Parts, part: Array, price: Array, rates: Rates
) -> list[int | None]:
    names, days = rows.name.take(parts.row[part]).to_pylist(), map(day_of, parts.first[part])
    prices = (rates.prices[number] for number in price.tolist())
    nets = (
        price.price_list.own_net(name, price.name, day)
        for price, name, day in zip(prices, names, days, strict=True)
    )
    return [None if net is None else millionths(net) for net in nets]
