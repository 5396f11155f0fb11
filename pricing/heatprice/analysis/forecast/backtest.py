"""What a draft clause would have charged in past years, beside the current one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from heatprice.analysis.forecast.redating import begun_earlier, chain_from, is_chained
from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.english import lacking_briefly
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import Run
from heatprice.costs import quantities
from heatprice.costs.contract import Supply, contract_cost
from heatprice.costs.quantities import MEASURES, Connection, NotGivenError, UncostableError
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import nets_of, yearly_cost
from heatprice.ledger.state import State
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.units import WATER, Unit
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
    """The net cost of each calendar year that its runs cover."""

    def on(self, day: date) -> Charge | None:
        begun = [start for start in self.charges if start <= day]
        return self.charges[max(begun)] if begun else None

    def figures(self, dates: Sequence[date], price: Price | None = None) -> list[Decimal | None]:
        """Returns a price on each of the dates, or without one the yearly cost."""
        return [
            charge and (charge.prices.get(price) if price else charge.yearly)
            for charge in map(self.on, dates)
        ]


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

    def charges(self, side: Replay) -> dict[date, Charge]:
        """Returns what one side charges from each date on, once it has begun."""
        return {day: charge for day in self.dates if (charge := side.on(day))}

    @property
    def flags(self) -> list[str]:
        sides = filter(None, (self.draft, self.current))
        runs = (charge.run for side in sides for charge in self.charges(side).values())
        return sorted(
            {kind for run in runs for kind in run.flag_kinds} - {FlagKind.CONTRACTS_WAITING}
        )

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
    draft: Tariff,
    current: Tariff | None,
    customer: BacktestCustomer,
    start: date | None,
    last: date,
) -> Backtest:
    """Runs a draft on the stored values. Raises InputError if they give it no price at all."""
    first = start or _default_start(state, draft.versions[0], current, last)
    if last < first:
        raise InputError(f"The backtest would end on {last}, before it starts on {first}.")
    years = range((first - ONE_DAY).year + 1, (last + ONE_DAY).year)
    moved = begun_earlier(draft, first)
    drafted = _replay(state, draft, dict(_runs(state, moved, first, last)), customer, years)
    other = None
    if current:
        other = _replay(state, current, _current_runs(state, current, first, last), customer, years)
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
    return Backtest(customer, drafted, other, first, dates, end)


def _default_start(state: State, draft: Version, current: Tariff | None, last: date) -> date:
    """Goes ten years back. A chain starts with the current tariff, or once its values allow."""
    starts = [date(year, 1, 1) for year in range(last.year - YEARS_BACK, last.year + 1)]
    if not is_chained(draft):
        return starts[0]
    if draft.clauses.runs_from and draft.clauses.runs_from <= last:
        return draft.clauses.runs_from
    if current and current.start < last:
        return current.start
    for start in starts:
        chain = chain_from(draft, start)
        first_adjustment = chain.clauses.first_adjustment or start
        if not Calculator("", chain, state.index_data).run(first_adjustment).lacks:
            return start
    return starts[0]


def _runs(
    state: State, tariff: Tariff, first: date, last: date, approved: ApprovedRuns | None = None
) -> Iterator[tuple[date, Run]]:
    """Computes the run in force on `first`, and each later one up to `last`."""
    dates = tariff.run_dates_until(last)
    in_force = max((day for day in dates if day <= first), default=first)
    by_version = calculators(tariff, state.index_data, approved)
    return ((day, by_version[tariff.version_on(day)].run(day)) for day in dates if day >= in_force)


def _current_runs(state: State, tariff: Tariff, first: date, last: date) -> dict[date, Run]:
    """Returns the standing runs, else computed ones. A chain is not carried back."""
    earlier = tariff if is_chained(tariff.versions[0]) else begun_earlier(tariff, first)
    schedule = state.schedule(tariff.id)
    runs = dict(_runs(state, earlier, first, last, schedule.records.approved_runs))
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
    lists = {day: PriceList(_shared_only(run)) for day, run in runs.items() if not run.lacks}
    costs = {}
    for year in years:
        first, last = date(year, 1, 1), date(year, 12, 31)
        timeline = Timeline.of(tariff.id, runs, lists.get, state.index_data, first, last)
        with suppress(UncostableError):  # part of the year has no prices
            connection = _with_water(customer.connection, timeline.at(last).require_prices().run)
            supply = Supply(timeline, first, last, connection, customer.yearly_kwh)
            costs[year] = contract_cost(None, [supply], state.workspace.settings.costs.shares).net
    return Replay(tariff, charges, costs)


def _with_water(connection: Connection, run: Run) -> Connection:
    """Adds the default for m3, which a calendar year can take and no other period."""
    clauses = run.version.clauses
    m3 = connection.value(clauses, WATER) if WATER in clauses.attribute else None
    return (
        replace(connection, attributes={**connection.attributes, WATER: m3}) if m3 else connection
    )


def _shared_only(run: Run) -> Run:
    prices = run.version.clauses.price
    shared = {name: price for name, price in prices.items() if not price.per_contract}
    return replace(run, version=run.version.with_clauses(price=shared), contract_prices=())


def _charge(run: Run, customer: BacktestCustomer) -> Charge:
    clauses, nets, prices = run.version.clauses, nets_of(run), {}
    year = quantities.one_year(clauses, *customer)
    for name, price in clauses.price.items():
        if (name, 1) in nets:
            blocks = quantities.billed_quantity(clauses, name, customer.connection, year).blocks
            prices[name, price.unit] = nets[name, blocks[-1].band]
    yearly = None if run.lacks else yearly_cost(clauses, nets, *customer, Decimal()).net
    return Charge(run, prices, yearly)
