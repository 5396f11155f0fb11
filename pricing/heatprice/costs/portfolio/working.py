"""Writes out how a part's lines come about: to show one contract, and to say why one is refused."""

from fractions import Fraction

import numpy as np

from heatprice.costs.contract import BillingYear, CostPeriod
from heatprice.costs.portfolio.lines import Lines
from heatprice.costs.portfolio.parts import Parts
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.quantities import basis_of
from heatprice.costs.yearly import cost_line
from heatprice.tariffs.units import CONSUMED, HEAT, WATER
from indexfeed.tables.bulk.whole_numbers import PLACES, day_of, decimal_of


def working(tables: PriceTables, rows: Rows, parts: Parts, lines: Lines, part: int) -> CostPeriod:
    """Returns a part's lines with their blocks, at its own VAT. Raises UncostableError."""
    row, first, last = parts.row[part], day_of(parts.first[part]), day_of(parts.last[part])
    period, connection = tables.periods[parts.period[part]], rows.connection(row)
    prices = period.require_prices()
    clauses = prices.run.version.clauses
    nets = prices.nets_for(rows.name[row].as_py() or None, first)
    has_blocks = any(clause.bands_by in CONSUMED for clause in clauses.price.values())
    year = _billing_year(parts, part) if has_blocks else None
    known = CONSUMED if WATER in connection.attributes else (HEAT,)
    costed = []
    for line, name in enumerate(clauses.price, int(np.searchsorted(lines.part, part))):
        clause, extent = clauses.price[name], int(lines.extent[line])
        extents = {basis_of(clause): Fraction(extent, int(lines.per[lines.price[line]]))}
        yearly = {
            unit: year.consumed[unit] / year.lengths[clause.prorate] if year else Fraction()
            for unit in known
        }
        costed.append(cost_line(clauses, name, nets, connection, extents, yearly))
    kwh = decimal_of(parts.kwh.units[part] * 10 ** (PLACES - parts.kwh.places))
    return CostPeriod(first, last, kwh, prices, period.vat_percent, tuple(costed), year)


def _billing_year(parts: Parts, part: int) -> BillingYear | None:
    if not (years := parts.years):
        return None
    at = years.of_part[part]
    kwh = Fraction(int(years.kwh[at]), 10**parts.kwh.places)
    m3 = Fraction(int(years.m3[at]), 10**parts.m3.places)
    days, months = map(Fraction, years.length[:, at].tolist(), years.per[:, at].tolist())
    first, last = day_of(years.first[at]), day_of(years.last[at])
    return BillingYear(first, last, {HEAT: kwh, WATER: m3}, {"days": days, "months": months})
