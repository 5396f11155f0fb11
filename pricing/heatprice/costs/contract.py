"""One contract's cost over real periods, line by line. The portfolio is held equal to this."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from heatprice.costs.billing_years import billing_years, length_of, months_in, spans_years, years_in
from heatprice.costs.consumption import M3_PLACES, MeterReading, Shares, consumed_by
from heatprice.costs.quantities import Basis, Connection, UncostableError
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import CostLine, cost_line, nets_by_rate, total, vat_amount
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import CONSUMED, HEAT, WATER
from indexfeed.core.periods import ONE_DAY

ONE_LAST_DAY = (
    "VAT goes by the last day, but the days span several billing years and rates. Cost each year"
    " on its own."
)


@dataclass(frozen=True)
class Supply:
    """The days of a contract with one load, both included. A change of load starts another."""

    timeline: Timeline
    first: date
    last: date
    connection: Connection
    kwh: Decimal
    readings: Sequence[MeterReading] = ()
    """The readings in order of time, counted from `first`, and before `last`."""


class BillingYear(NamedTuple):
    """The days whose consumption counts towards the same blocks."""

    first: date
    last: date
    consumed: dict[str, Fraction]
    """The kWh and the m3."""


@dataclass(frozen=True)
class CostPeriod:
    """The lines of some days with one run, VAT rate and load."""

    first: date
    last: date
    kwh: Decimal
    prices: PriceList
    vat_percent: Decimal
    lines: tuple[CostLine, ...]
    billing_year: BillingYear | None = None
    """The billing year, where a price has bands of consumption."""


@dataclass(frozen=True)
class ContractCost:
    parts: tuple[CostPeriod, ...]

    @property
    def net_by_rate(self) -> dict[Decimal, Decimal]:
        return nets_by_rate((line, part.vat_percent) for part in self.parts for line in part.lines)

    @property
    def net(self) -> Decimal:
        return total(self.net_by_rate.values())

    @property
    def vat(self) -> Decimal:
        """The VAT, rounded once for each rate."""
        return total(vat_amount(net, rate) for rate, net in self.net_by_rate.items())

    @property
    def gross(self) -> Decimal:
        return total([self.net, self.vat])

    def at_last_days_vat(self) -> "ContractCost":
        """Returns the cost with the VAT rate of its last day. Raises UncostableError."""
        last = self.parts[-1]
        on_heat = {part.vat_percent for part in self.parts}
        if len(on_heat) > 1 and spans_years(self.parts[0].first, last.last):
            raise UncostableError(ONE_LAST_DAY)
        return ContractCost(tuple(replace(p, vat_percent=last.vat_percent) for p in self.parts))


class _Part(NamedTuple):
    supply: Supply
    first: date
    last: date
    kwh: Decimal
    m3: Decimal


def contract_cost(contract: str | None, supplies: Iterable[Supply], shares: Shares) -> ContractCost:
    """Returns the cost of a contract's supplies, in order of time. Raises UncostableError."""
    parts = _parts_in_years(contract, supplies, shares)
    return ContractCost(tuple(_costed(contract, part, year) for part, year in parts))


def check_supply(
    contract: str | None, supplies: Iterable[Supply], supply: Supply, shares: Shares
) -> None:
    """Costs one of a contract's supplies, for the UncostableError that this may raise."""
    for part, year in _parts_in_years(contract, supplies, shares):
        if part.supply is supply:
            _costed(contract, part, year)


def _parts_in_years(
    contract: str | None, supplies: Iterable[Supply], shares: Shares
) -> Iterator[tuple[_Part, BillingYear]]:
    for unbroken in _unbroken_supplies(supplies):
        years = [(unbroken[0].first, unbroken[-1].last)]
        if any(map(_has_blocks, unbroken)):
            years = billing_years(*years[0])
        starts = [first for first, _ in years]
        parts_by_year: list[list[_Part]] = [[] for _ in years]
        for supply in unbroken:
            for part in _parts(contract, supply, starts, shares):
                parts_by_year[bisect_right(starts, part.first) - 1].append(part)
        for (first, last), parts in zip(years, parts_by_year, strict=True):
            kwh, m3 = sum(part.kwh for part in parts), sum(part.m3 for part in parts)
            year = BillingYear(first, last, {HEAT: Fraction(kwh), WATER: Fraction(m3)})
            yield from ((part, year) for part in parts)


def _counts_consumption(clauses: Clauses) -> bool:
    """Returns whether the bands of any price go by kWh or m3."""
    return any(price.bands_by in CONSUMED for price in clauses.price.values())


def _has_blocks(supply: Supply) -> bool:
    return any(
        _counts_consumption(period.prices.run.version.clauses)
        for period in supply.timeline.periods
        if period.prices and period.first <= supply.last and supply.first <= period.last
    )


def _unbroken_supplies(supplies: Iterable[Supply]) -> list[list[Supply]]:
    """Groups the supplies that follow each other without a gap, on one tariff."""
    groups: list[list[Supply]] = []
    goes_on = None
    for supply in supplies:
        if (supply.timeline.tariff, supply.first) != goes_on:
            groups.append([])
        groups[-1].append(supply)
        goes_on = supply.timeline.tariff, supply.last + ONE_DAY
    return groups


def _parts(
    contract: str | None, supply: Supply, years: Iterable[date], shares: Shares
) -> Iterator[_Part]:
    timeline = supply.timeline
    cuts = {*years, *(period.first for period in timeline.periods)}
    cuts |= timeline.own_starts.get(contract or "", set())
    inside = sorted(day for day in cuts if supply.first < day <= supply.last)
    opening = MeterReading(supply.first - ONE_DAY, Decimal())
    spans = list(pairwise([opening, *supply.readings, MeterReading(supply.last, supply.kwh)]))
    given_m3 = supply.connection.attributes.get(WATER, Decimal())
    water = MeterReading(supply.last, max(given_m3, Decimal()))
    kwh_before = m3_before = Decimal()
    for first, end in pairwise([supply.first, *inside, supply.last + ONE_DAY]):
        last = end - ONE_DAY
        before, after = spans[bisect_left(spans, last, key=lambda span: span[1].day)]
        kwh = consumed_by(last, before, after, shares)
        m3 = consumed_by(last, opening, water, None, M3_PLACES) if water.kwh else water.kwh
        yield _Part(supply, first, last, kwh - kwh_before, m3 - m3_before)
        kwh_before, m3_before = kwh, m3


def _costed(contract: str | None, part: _Part, year: BillingYear) -> CostPeriod:
    supply, first, last, kwh, m3 = part
    period, connection = supply.timeline.at(first), supply.connection
    prices, months = period.require_prices(), months_in(first, last)
    extents = {
        Basis.KWH: Fraction(kwh),
        Basis.M3: Fraction(m3),
        Basis.YEAR: years_in(first, last, "days"),
        Basis.TWELFTHS: months / 12,
        Basis.MONTH: months,
    }
    clauses, nets = prices.run.version.clauses, prices.nets_for(contract, first)
    # Any other default is a year's amount, which says nothing of this period.
    is_dry = WATER in clauses.attribute and connection.value(clauses, WATER) == 0
    known = CONSUMED if is_dry or WATER in connection.attributes else (HEAT,)
    lines = []
    for name, clause in clauses.price.items():
        is_banded = clause.bands_by in CONSUMED
        length = length_of(year.first, year.last, clause.prorate) if is_banded else 1
        yearly = {unit: year.consumed[unit] / length for unit in known}
        lines.append(cost_line(clauses, name, nets, connection, extents, yearly))
    shown = year if _counts_consumption(clauses) else None
    return CostPeriod(first, last, kwh, prices, period.vat_percent, tuple(lines), shown)
