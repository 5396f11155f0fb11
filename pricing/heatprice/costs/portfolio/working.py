"""Writes out how a part's lines come about: to show one contract, and to say why one is refused."""

from fractions import Fraction
from typing import get_args

from heatprice.costs.contract import BillingYear, CostPeriod
from heatprice.costs.portfolio.parts import Parts
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.quantities import Basis
from heatprice.costs.yearly import cost_line
from heatprice.tariffs.units import CONSUMED, HEAT, WATER, Prorate
from indexfeed.tables.bulk.whole_numbers import MILLION, day_of, decimal_of


def working(tables: PriceTables, rows: Rows, parts: Parts, part: int) -> CostPeriod:
    """Returns a part's lines with their blocks, at its own VAT. Raises UncostableError."""
    row, first, last = parts.row[part], day_of(parts.first[part]), day_of(parts.end[part] - 1)
    period, connection = tables.periods[parts.period[part]], rows.connection(row)
    prices = period.require_prices()
    clauses = prices.run.version.clauses
    nets = prices.nets_for(rows.name[row].as_py() or None, first)
    year = _billing_year(parts, part) if tables.has_blocks[parts.period[part]] else None
    extents = {basis: parts.extent(basis, part).fraction() for basis in Basis}
    lines = []
    for name, clause in clauses.price.items():
        yearly = {
            unit: year.consumed[unit] / year.lengths[clause.prorate] if year else Fraction()
            for unit in (CONSUMED if WATER in connection.attributes else (HEAT,))
        }
        lines.append(cost_line(clauses, name, nets, connection, extents, yearly))
    kwh = decimal_of(int(extents[Basis.KWH] * MILLION))
    return CostPeriod(first, last, kwh, prices, period.vat_percent, tuple(lines), year)


def _billing_year(parts: Parts, part: int) -> BillingYear:
    years = parts.years
    year = years.of_part[part]
    consumed = {name: years.consumed[name].at(year).fraction() for name in CONSUMED}
    lengths = {way: years.lengths[way].at(year).fraction() for way in get_args(Prorate)}
    return BillingYear(day_of(years.first[year]), day_of(years.last[year]), consumed, lengths)
