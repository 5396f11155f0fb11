"""What a draft clause would have charged in past years, beside the current one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from heatprice.analysis.forecast.calendar_years import (
    ComparedYear,
    CostPair,
    compared_year,
    lacking_prices,
    year_costs,
    year_of,
)
from heatprice.analysis.forecast.redating import (
    Rechaining,
    begun_earlier,
    chain_from,
    on_newest_bases,
)
from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.english import lacking_briefly
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import Run
from heatprice.costs import quantities
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.quantities import (
    MEASURES,
    Connection,
    NotGivenError,
    UncostableError,
    check_attributes,
)
from heatprice.costs.timeline import Timeline
from heatprice.costs.yearly import STANDARD_CASES, Case, nets_of, yearly_cost
from heatprice.ledger.state import State
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.units import Unit
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY
from indexfeed.tables import toml_files as tomlfile

YEARS_BACK = 10
MAX_SHOWN = 2

Price = tuple[str, Unit]
"""A price's name and unit. Those of two tariffs compare only where both agree."""


class BacktestCustomer(NamedTuple):
    connection: Connection
    yearly_kwh: Decimal


class Charge(NamedTuple):
    """One run's net figures for the customer."""

    run: Run
    prices: Mapping[Price, Decimal]
    """The prices in the customer's band, but for those that lack a value."""
    yearly: Decimal | None
    """A year at these prices, without those agreed by contract; None if the run waits."""


class Replay(NamedTuple):
    """One tariff over the years."""

    tariff: Tariff
    charges: Mapping[date, Charge]
    years: Mapping[int, Decimal]
    """The net cost of each calendar year for which it has all its prices."""
    timelines: Mapping[int, Timeline]
    """The calendar years that its runs cover, whatever these lack."""

    @property
    def agreed(self) -> list[str]:
        """The prices that are agreed by contract, and so left out."""
        prices = self.tariff.versions[0].clauses.price
        return [name for name, price in prices.items() if price.per_contract]

    def on(self, day: date) -> Charge | None:
        begun = [start for start in self.charges if start <= day]
        return self.charges[max(begun)] if begun else None

    def figures(self, dates: Sequence[date], price: Price | None = None) -> list[Decimal | None]:
        """Returns a price on each of the dates, or without one the yearly cost."""
        return [
            charge and (charge.prices.get(price) if price else charge.yearly)
            for charge in map(self.on, dates)
        ]


class ContractCosts(NamedTuple):
    by_name: Mapping[str, CostPair]
    """Each contract's sum over the years."""
    others: int
    """How many of the file's contracts are on other tariffs."""
    notes: Sequence[str]


@dataclass(frozen=True)
class Backtest:
    customer: BacktestCustomer
    draft: Replay
    current: Replay | None
    start: date
    dates: Sequence[date]
    """The run dates of both, from the draft's first figure to its last."""
    end: date
    """The last day on which the last of them holds."""
    years: Mapping[int, ComparedYear]
    costs: Mapping[int, CostPair]
    """The customer's, in each of `years`."""
    cases: Mapping[Case, Mapping[int, CostPair]]
    """The same for the paper's cases. One that a clause has no price for has no years."""
    rechainable: Mapping[tuple[object, ...], Rechaining]
    in_made_up_workspace: bool
    contracts: ContractCosts | None = None

    def charges(self, side: Replay) -> dict[date, Charge]:
        """Returns what one side charges from each date on, once it has begun."""
        return {day: charge for day in self.dates if (charge := side.on(day))}

    @property
    def sides(self) -> list[Replay]:
        return [side for side in (self.draft, self.current) if side]

    @property
    def runs(self) -> list[Run]:
        return [charge.run for side in self.sides for charge in self.charges(side).values()]

    @property
    def flags(self) -> list[str]:
        kinds = {kind for run in self.runs for kind in run.flag_kinds}
        return sorted(kinds - {FlagKind.CONTRACTS_WAITING})

    @property
    def is_made_up(self) -> bool:
        return self.in_made_up_workspace or FlagKind.MADE_UP in self.flags

    def lacking(self, side: Replay) -> list[str]:
        """Returns the series of which one side lacks values."""
        charges = self.charges(side).values()
        return sorted({lack.series for charge in charges for lack in charge.run.lacks})

    @property
    def rechained(self) -> list[Rechaining]:
        """The series of which a run takes values that are stored only on an older base."""
        figures = {value.figure for run in self.runs for value in run.inputs}
        return sorted({self.rechainable[each] for each in figures & self.rechainable.keys()})

    @property
    def chain_is_moved(self) -> bool:
        """Whether the draft is a chain that starts earlier than its file says."""
        version = self.draft.tariff.versions[0]
        return bool(version.chains) and self.start < version.clauses.valid_from

    @property
    def carried_back_from(self) -> date | None:
        """The current tariff's first day, if it has figures before that."""
        if not (self.current and self.current.on(self.dates[0])):
            return None
        start = self.current.tariff.versions[0].clauses.valid_from
        return start if self.dates[0] < start else None

    @property
    def price_names(self) -> dict[Price, str]:
        """Every price that either side has a figure for, with its name."""
        charges = (charge for side in self.sides for charge in self.charges(side).values())
        return {
            price: charge.run.version.clauses.price[price[0]].name or price[0]
            for charge in charges
            for price in charge.prices
        }

    @property
    def shown(self) -> list[Price]:
        """The draft's adjusted prices that differ, those on consumption first."""
        clauses = self.draft.charges[max(self.draft.charges)].run.version.clauses
        known = {price for charge in self.charges(self.draft).values() for price in charge.prices}
        adjusted = [(name, price.unit) for name, price in clauses.price.items() if price.formula]
        prices = sorted(filter(known.__contains__, adjusted), key=lambda p: MEASURES[p[1]].basis)
        return list(filter(self._differs, prices))[:MAX_SHOWN] or prices[:1]

    def _differs(self, price: Price) -> bool:
        current = self.current.figures(self.dates, price) if self.current else []
        pairs = zip(self.draft.figures(self.dates, price), current, strict=False)
        both = [pair for pair in pairs if None not in pair]
        return not both or any(new != old for new, old in both)


def read_draft(state: State, path: Path) -> Tariff:
    version = parse_version(tomlfile.read_text(path, str(path)), str(path))
    return Tariff(path.name, (check_series(version, state.workspace.catalogue),))


def current_of(state: State, path: Path, draft: Tariff) -> Tariff | None:
    """Finds the draft's tariff by its file name, else by its name, else as the only one."""
    folder, stem = state.workspace.tariffs, path.stem
    named = [name for name in folder.files if stem.startswith(name)]
    if named := [name for name in named if not stem.removeprefix(name)[:1].isalnum()]:
        is_in_folder = folder.path.resolve() == path.resolve().parent
        others = [name for name in named if not (is_in_folder and name == stem)]
        return state.tariff(max(others or named, key=len))
    alike = [tariff for tariff in folder.usable() if tariff.name == draft.name]
    if len(alike) == 1:
        return alike[0]
    return state.tariff(*folder.files) if len(folder.files) == 1 else None


def backtest(
    state: State,
    path: Path,
    against: str | None = None,
    start: date | None = None,
    last: date | None = None,
    *,
    kw: Decimal | None = None,
    kwh: Decimal | None = None,
    attributes: Mapping[str, Decimal],
) -> Backtest:
    """Runs a draft file on the stored values. Raises InputError if they give it no price at all.

    With neither `kw` nor `kwh`, the paper's cases are the standard ones.
    """
    draft, last = read_draft(state, path), last or state.today
    current = state.tariff(against) if against else current_of(state, path, draft)
    check_attributes(attributes, filter(None, (draft, current)))
    usual = draft.versions[0].clauses.notice or STANDARD_CASES[0]
    own = Case(
        "customer",
        "Gewählter Fall",
        usual.kw if kw is None else kw,
        usual.kwh if kwh is None else kwh,
    )
    customer = BacktestCustomer(Connection(own.kw, attributes=attributes), own.kwh)
    data, rechainable = on_newest_bases(state.index_data, filter(None, (draft, current)))
    first = start or _default_start(data, draft.versions[0], current, last)
    if last < first:
        raise InputError(f"The backtest would end on {last}, before it starts on {first}.")
    years = range((first - ONE_DAY).year + 1, (last + ONE_DAY).year)
    moved = begun_earlier(draft, first)
    drafted = _replay(state, draft, dict(_runs(data, moved, first, last)), customer, years)
    other = None
    if current:
        runs = _current_runs(state, data, current, first, last)
        other = _replay(state, current, runs, customer, years)
    known = [day for day, charge in drafted.charges.items() if _has_figure(charge)]
    if not known:
        lacks = [
            lack for charge in list(drafted.charges.values())[-1:] for lack in charge.run.lacks
        ]
        raise InputError(
            f"{draft.id}: the stored values give it no price from {first} to {last}."
            f" Its last date lacks {lacking_briefly(lacks)}."
        )
    end = min(last, (moved.next_date(known[-1]) or date.max) - ONE_DAY)
    both = {max(day, first) for day in (*drafted.charges, *(other.charges if other else ()))}
    dates = sorted(day for day in both if known[0] <= day <= end)
    compared = {
        year: found
        for year, timeline in drafted.timelines.items()
        if (found := compared_year(timeline, other.timelines.get(year) if other else None))
    }
    cases = {
        case: _costs(state, compared, Connection(case.kw, attributes=attributes), case.kwh)
        for case in (STANDARD_CASES if kw is None and kwh is None else [own])
    }
    return Backtest(
        customer,
        drafted,
        other,
        first,
        dates,
        end,
        years=compared,
        costs=_costs(state, compared, *customer),
        cases=cases,
        rechainable=rechainable,
        in_made_up_workspace=state.workspace.made_up,
    )


def _costs(
    state: State, years: Mapping[int, ComparedYear], connection: Connection, kwh: Decimal
) -> dict[int, CostPair]:
    """Returns each year's costs; none if a clause has no price for the connection."""
    calendar = DayTotals(state.workspace.settings.costs.shares)
    currents = {number: year.current for number, year in years.items() if year.current}
    old = year_costs(currents, connection, kwh, calendar)
    new = year_costs({n: year.draft for n, year in years.items()}, connection, kwh, calendar)
    return {n: CostPair(old.get(n), cost) for n, cost in new.items()} if old or not currents else {}


def _default_start(data: IndexData, draft: Version, current: Tariff | None, last: date) -> date:
    """Goes ten years back. A chain starts with the current tariff, or once its values allow."""
    starts = [date(year, 1, 1) for year in range(last.year - YEARS_BACK, last.year + 1)]
    if not draft.chains:
        return starts[0]
    if draft.clauses.runs_from and draft.clauses.runs_from <= last:
        return draft.clauses.runs_from
    if current and current.start < last:
        return current.start
    for start in starts:
        chain = chain_from(draft, start)
        first_adjustment = chain.clauses.first_adjustment or start
        if not Calculator("", chain, data).run(first_adjustment).lacks:
            return start
    return starts[0]


def _runs(
    data: IndexData, tariff: Tariff, first: date, last: date, approved: ApprovedRuns | None = None
) -> Iterator[tuple[date, Run]]:
    """Computes the run in force on `first`, and each later one up to `last`."""
    dates = tariff.run_dates_until(last)
    in_force = max((day for day in dates if day <= first), default=first)
    by_version = calculators(tariff, data, approved)
    return ((day, by_version[tariff.version_on(day)].run(day)) for day in dates if day >= in_force)


def _current_runs(
    state: State, data: IndexData, tariff: Tariff, first: date, last: date
) -> dict[date, Run]:
    """Returns the standing runs, else computed ones. A chain is not carried back."""
    earlier = tariff if tariff.versions[0].chains else begun_earlier(tariff, first)
    schedule = state.schedule(tariff.id)
    runs = dict(_runs(data, earlier, first, last, schedule.records.approved_runs))
    days = (day for day in schedule.standing if min(runs, default=first) <= day <= last)
    return runs | {day: schedule.load(schedule.standing[day]) for day in days}


def _has_figure(charge: Charge) -> bool:
    prices = charge.run.version.clauses.price
    return charge.yearly is not None or any(prices[name].formula for name, _ in charge.prices)


def _replay(
    state: State, tariff: Tariff, runs: Mapping[date, Run], customer: BacktestCustomer, years: range
) -> Replay:
    """Costs the runs for the customer. Raises InputError if they have no price for them."""
    try:
        charges = {day: _charge(runs[day], customer) for day in sorted(runs)}
    except UncostableError as error:
        hint = "" if isinstance(error, NotGivenError) else " Choose with --kw or --attribute."
        raise InputError(f"{tariff.id}: {error}{hint}") from None
    timelines = {n: found for n in years if (found := year_of(tariff, runs, state.index_data, n))}
    whole = {year: timeline for year, timeline in timelines.items() if not lacking_prices(timeline)}
    calendar = DayTotals(state.workspace.settings.costs.shares)
    return Replay(tariff, charges, year_costs(whole, *customer, calendar), timelines)


def _charge(run: Run, customer: BacktestCustomer) -> Charge:
    clauses, nets, prices = run.version.clauses, nets_of(run), {}
    year = quantities.one_year(clauses, *customer)
    for name, price in clauses.price.items():
        if (name, 1) in nets:
            blocks = quantities.billed_quantity(clauses, name, customer.connection, year).blocks
            prices[name, price.unit] = nets[name, blocks[-1].band]
    yearly = None if run.lacks else yearly_cost(clauses, nets, *customer, Decimal()).net
    return Charge(run, prices, yearly)
