"""A contract's cost over real periods, in plain fractions. The arrays are held equal to this."""

from bisect import bisect_left, bisect_right
from calendar import isleap, monthrange
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from heatprice.costs.contract import BillingYear, ContractCost, CostPeriod
from heatprice.costs.quantities import M3_PLACES, Basis, Connection, UncostableError
from heatprice.costs.timeline import Timeline
from heatprice.costs.yearly import cost_line
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import CONSUMED, HEAT, WATER, Prorate
from indexfeed.core.exact import round_half_up
from indexfeed.core.periods import ONE_DAY

LATE_DAYS = 31
"""By so many days a billing year may run over, as when the meter is read late."""

_EQUAL_MONTHS = (Fraction(1),) * 12

Shares = Sequence[Fraction] | None
"""Each month's share, January to December; None where every day counts alike."""


class MeterReading(NamedTuple):
    day: date
    kwh: Decimal
    """What was consumed up to the end of that day."""


def weight_between(first: date, last: date, shares: Shares) -> Fraction:
    """Returns the sum of the shares from one day to another, each month's spread over its days."""
    if shares is None:
        return Fraction((last - first).days + 1)
    return _weight_before(last + ONE_DAY, shares) - _weight_before(first, shares)


def _weight_before(day: date, shares: Sequence[Fraction]) -> Fraction:
    part_of_month = Fraction(day.day - 1, monthrange(day.year, day.month)[1])
    whole_months = day.year * sum(shares) + sum(shares[: day.month - 1])
    return whole_months + shares[day.month - 1] * part_of_month


def consumed_by(
    day: date, before: MeterReading, after: MeterReading, shares: Shares, places: int = 0
) -> Decimal:
    """Returns the running total at the end of a day between two readings, rounded to `places`."""
    if day == after.day:
        return after.kwh
    first = before.day + ONE_DAY
    if not weight_between(first, after.day, shares):  # a table may give the summer no share
        shares = None
    done = weight_between(first, day, shares) / weight_between(first, after.day, shares)
    exact = Fraction(before.kwh) + Fraction(after.kwh - before.kwh) * done
    # Where a reading has decimals, the nearest whole kWh may lie beyond it.
    return min(max(round_half_up(exact, places), before.kwh), after.kwh)


def months_in(first: date, last: date) -> Fraction:
    """Returns the months from one day to another, each day counted over its month's days."""
    return weight_between(first, last, _EQUAL_MONTHS)


def years_in(first: date, last: date, prorate: Prorate) -> Fraction:
    """Returns the years from one day to another, by each year's days or in twelfths."""
    if prorate == "months":
        return months_in(first, last) / 12
    return _position(last + ONE_DAY) - _position(first)


def _position(day: date) -> Fraction:
    return day.year + Fraction(day.timetuple().tm_yday - 1, 365 + isleap(day.year))


def anniversary(day: date, years: int) -> date:
    """Returns the same day some years later. 29 February becomes 1 March, in a leap year too."""
    same = day + ONE_DAY if (day.month, day.day) == (2, 29) else day
    return same.replace(year=day.year + years)


def billing_years(first: date, last: date) -> list[tuple[date, date]]:
    """Returns each billing year's first and last day. Only the last can differ from a year."""
    later = (anniversary(first, years) for years in range(1, last.year - first.year + 1))
    starts = [day for day in later if (last - day).days >= LATE_DAYS]
    return list(zip([first, *starts], [*(day - ONE_DAY for day in starts), last], strict=True))


def spans_years(first: date, last: date) -> bool:
    return len(billing_years(first, last)) > 1


def length_of(first: date, last: date, prorate: Prorate) -> Fraction:
    """Returns a billing year's length in years. Twelve months are 1, with any leap day."""
    following = anniversary(first, 1)
    if last + ONE_DAY < following:
        return years_in(first, last, prorate)
    return 1 + years_in(following, last, prorate)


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


def at_last_days_vat(cost: ContractCost) -> ContractCost:
    last, on_heat = cost.parts[-1], {part.vat_percent for part in cost.parts}
    if len(on_heat) > 1 and spans_years(cost.parts[0].first, last.last):
        raise UncostableError
    return ContractCost(tuple(replace(part, vat_percent=last.vat_percent) for part in cost.parts))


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
            lengths = {way: length_of(first, last, way) for way in ("days", "months")}
            year = BillingYear(first, last, {HEAT: Fraction(kwh), WATER: Fraction(m3)}, lengths)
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
    known = CONSUMED if WATER in connection.attributes else (HEAT,)
    lines = []
    for name, clause in clauses.price.items():
        length = year.lengths[clause.prorate] if clause.bands_by in CONSUMED else 1
        yearly = {unit: year.consumed[unit] / length for unit in known}
        lines.append(cost_line(clauses, name, nets, connection, extents, yearly))
    shown = year if _counts_consumption(clauses) else None
    return CostPeriod(first, last, kwh, prices, period.vat_percent, tuple(lines), shown)
