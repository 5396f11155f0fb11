"""What a draft clause would have charged in past years, beside the current one."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.costs.consumption import Shares
from heatprice.costs.contract import Supply, contract_cost
from heatprice.costs.quantities import (
    MEASURES,
    Connection,
    UncostableError,
    billed_quantity,
    one_year,
)
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import nets_of, yearly_cost
from heatprice.forecast.redating import is_chained, redated, with_its_past
from heatprice.runs.approved import ApprovedRuns
from heatprice.runs.calculation import Calculator, calculators
from heatprice.runs.filling import IndexData
from heatprice.runs.model import Run
from heatprice.tariffs.calendar import Calendar
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.units import WATER

YEARS_BACK = 10
MAX_SHOWN = 2


class Customer(NamedTuple):
    connection: Connection
    kwh: Decimal
    """A year's."""


class Charge(NamedTuple):
    """One run's net figures for the customer."""

    run: Run
    prices: Mapping[str, Decimal]
    """In the customer's band; those that lack a value are left out."""
    yearly: Decimal | None
    """A year at these prices, without those agreed by contract; None if the run waits."""


@dataclass(frozen=True)
class Replay:
    """One tariff over the years."""

    name: str
    charges: Mapping[date, Charge]
    years: Mapping[int, Decimal]
    """The net cost of each calendar year that its runs cover."""

    def on(self, day: date) -> Charge | None:
        begun = [each for each in self.charges if each <= day]
        return self.charges[max(begun)] if begun else None

    def yearly(self, dates: Sequence[date]) -> list[Decimal | None]:
        return [each.yearly if each else None for each in map(self.on, dates)]

    def prices(self, name: str, unit: str, dates: Sequence[date]) -> list[Decimal | None]:
        """None where the tariff has no such price in that unit, or it lacks a value."""
        return [
            each.prices[name]
            if each and name in each.prices and each.run.version.clauses.price[name].unit == unit
            else None
            for each in map(self.on, dates)
        ]


@dataclass(frozen=True)
class Backtest:
    customer: Customer
    draft: Replay
    current: Replay | None
    dates: tuple[date, ...]
    """The run dates of both, from the draft's first figure to its last."""
    end: date
    """The last day on which the last of them holds."""
    shown: Mapping[str, str]
    """The prices worth showing one by one, with their units."""
    flags: tuple[str, ...]
    notes: tuple[str, ...]


def default_start(
    draft: Version, current: Tariff | None, index_data: IndexData, last: date
) -> date:
    """Ten years back. A chain starts with the current tariff, or once its values allow."""
    starts = [date(year, 1, 1) for year in range(last.year - YEARS_BACK, last.year + 1)]
    if not is_chained(draft):
        return starts[0]
    if draft.clauses.runs_from and draft.clauses.runs_from <= last:
        return draft.clauses.runs_from
    if current and current.start < last:
        return current.start
    for start in starts:
        chain = _chain_from(draft, start)
        if not Calculator("", chain, index_data).run(chain.clauses.first_adjustment or start).lacks:
            return start
    return starts[0]


def _chain_from(version: Version, start: date) -> Version:
    months = Calendar.of_tariff(version.clauses).months
    return redated(version, start, first_adjustment=next(Calendar(months).after(start)))


def begun_earlier(tariff: Tariff, start: date) -> Tariff:
    """With its first file's clauses from `start` on. A chain starts there, from its base."""
    if tariff.start <= start:
        return tariff
    tariff = replace(tariff, versions=tuple(map(with_its_past, tariff.versions)))
    first = tariff.versions[0]
    if first.clauses.valid_from <= start:
        return tariff
    if is_chained(first):
        return replace(tariff, versions=(_chain_from(first, start),))
    return replace(tariff, versions=(redated(first, start), *tariff.versions))


def runs_between(
    tariff: Tariff,
    first: date,
    last: date,
    index_data: IndexData,
    approved: ApprovedRuns | None = None,
) -> dict[date, Run]:
    """By the day from which each holds; the one in force on `first` is among them."""
    dates = tariff.run_dates_until(last)
    wanted = [*[day for day in dates if day <= first][-1:], *(day for day in dates if day > first)]
    by_version = calculators(tariff, index_data, approved)
    return {day: by_version[tariff.version_on(day)].run(day) for day in wanted}


def replay(
    name: str,
    runs: Mapping[date, Run],
    customer: Customer,
    index_data: IndexData,
    shares: Shares,
    years: range,
) -> Replay:
    """Raises UncostableError if the tariff has no price for this customer."""
    charges = {day: _charge(runs[day], customer) for day in sorted(runs)}
    lists = {day: PriceList(_shared_only(run)) for day, run in runs.items() if not run.lacks}
    costs = {}
    for year in years:
        first, last = date(year, 1, 1), date(year, 12, 31)
        timeline = Timeline.of(name, runs, lists.get, index_data, first, last)
        with suppress(UncostableError):  # part of the year has no prices
            clauses = timeline.at(last).require_prices().run.version.clauses
            supply = Supply(timeline, first, last, _with_water(customer, clauses), customer.kwh)
            costs[year] = contract_cost(None, [supply], shares).net
    return Replay(name, charges, costs)


def _with_water(customer: Customer, clauses: Clauses) -> Connection:
    """A calendar year can take the default for m3, which any other period cannot."""
    connection = customer.connection
    m3 = connection.value(clauses, WATER) if WATER in clauses.attribute else None
    return replace(connection, attributes={**connection.attributes, **({WATER: m3} if m3 else {})})


def _shared_only(run: Run) -> Run:
    clauses = run.version.clauses
    prices = {name: each for name, each in clauses.price.items() if not each.per_contract}
    version = replace(run.version, clauses=clauses.model_copy(update={"price": prices}))
    return replace(run, version=version, contract_prices=())


def _charge(run: Run, customer: Customer) -> Charge:
    clauses, nets = run.version.clauses, nets_of(run)
    yearly = one_year(clauses, customer.connection, customer.kwh)
    prices = {
        name: nets[
            name, billed_quantity(clauses, name, customer.connection, yearly).blocks[-1].band
        ]
        for name in clauses.price
        if (name, 1) in nets
    }
    if run.lacks:
        return Charge(run, prices, None)
    cost = yearly_cost(clauses, nets, customer.connection, customer.kwh, Decimal())
    return Charge(run, prices, cost.net)


def prices_to_show(draft: Replay, current: Replay | None, dates: Sequence[date]) -> dict[str, str]:
    """With their units: the draft's adjusted prices that differ, those on consumption first."""
    clauses = draft.charges[max(draft.charges)].run.version.clauses
    units = {name: each.unit for name, each in clauses.price.items() if each.formula}

    def differs(name: str) -> bool:
        own = draft.prices(name, units[name], dates)
        other = current.prices(name, units[name], dates) if current else []
        both = [(a, b) for a, b in zip(own, other, strict=False) if None not in (a, b)]
        return not both or any(a != b for a, b in both)

    known = [name for name in units if {*draft.prices(name, units[name], dates)} != {None}]
    known.sort(key=lambda name: MEASURES[units[name]].basis)
    return {name: units[name] for name in list(filter(differs, known))[:MAX_SHOWN] or known[:1]}
