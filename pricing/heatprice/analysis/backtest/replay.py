"""Runs a draft clause and the current one on the stored values of past years."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from heatprice.analysis.backtest.calendar_years import CalendarYears, CostPair
from heatprice.analysis.forecast.redating import (
    Rechaining,
    begun_earlier,
    chain_from,
    on_newest_bases,
)
from heatprice.analysis.rebasing import ConversionRequest, Preview
from heatprice.calculation.approved import ApprovedRuns
from heatprice.calculation.calculator import Calculator, calculators
from heatprice.calculation.english import lacking_briefly
from heatprice.calculation.filling import IndexData
from heatprice.calculation.flags import FlagKind
from heatprice.calculation.run import Run
from heatprice.costs.quantities import (
    MEASURES,
    Connection,
    NotGivenError,
    UncostableError,
    billed_quantity,
    check_attributes,
    one_year,
)
from heatprice.costs.yearly import STANDARD_CASES, Case, nets_of, yearly_cost
from heatprice.ledger.state import State
from heatprice.tariffs.checks import check_series
from heatprice.tariffs.conversions import PriceConversion
from heatprice.tariffs.tariff import Tariff, Version
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.units import Unit
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY
from indexfeed.tables.toml_files import read_text

YEARS_BACK = 10
MAX_SHOWN = 2

Price = tuple[str, Unit]
"""A price's name and unit. Those of two tariffs compare only where both agree."""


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

    @property
    def agreed(self) -> list[str]:
        """The prices that are agreed by contract, and so left out."""
        prices = self.tariff.versions[0].clauses.price
        return [name for name, price in prices.items() if price.per_contract]

    def figure(self, day: date, price: Price | None) -> Decimal | None:
        charge = self.charges.get(day)
        return charge and (charge.prices.get(price) if price else charge.yearly)


class Backtest:
    """A draft file on the stored values. Raises InputError if they give it no price at all.

    With neither `kw` nor `kwh`, the paper's cases are the standard ones.
    """

    def __init__(
        self,
        state: State,
        path: Path,
        against: str | None,
        start: date | None,
        last: date | None,
        kw: Decimal | None,
        kwh: Decimal | None,
        attributes: Mapping[str, Decimal],
    ) -> None:
        self.state, last = state, last or state.today
        written = parse_version(read_text(path, str(path)), str(path))
        self.version = check_series(written, state.workspace.catalogue)
        draft = Tariff(path.name, (self.version,))
        current = state.tariff(against) if against else _current_of(state, path, draft)
        tariffs = [draft, current] if current else [draft]
        check_attributes(attributes, tariffs)
        usual = self.version.clauses.notice or STANDARD_CASES[0]
        size = usual.kw if kw is None else kw, usual.kwh if kwh is None else kwh
        self.customer, self.attributes = Case("customer", "Gewählter Fall", *size), attributes

        data, self._rechainable = on_newest_bases(state.index_data, tariffs)
        self.start = first = start or _default_start(data, self.version, current, last)
        if last < first:
            raise InputError(f"The backtest would end on {last}, before it starts on {first}.")
        moved = begun_earlier(draft, first)
        runs = {draft: _runs(data, moved, first, last)}
        if current:
            runs[current] = _current_runs(state, data, current, first, last)
        charges = {tariff: self._charges(tariff, own) for tariff, own in runs.items()}
        known = [day for day, charge in charges[draft].items() if _has_figure(charge)]
        if not known:
            lacks = [lack for run in list(runs[draft].values())[-1:] for lack in run.lacks]
            raise InputError(
                f"{draft.id}: the stored values give it no price from {first} to {last}."
                f" Its last date lacks {lacking_briefly(lacks)}."
            )
        self.end = min(last, (moved.next_date(known[-1]) or date.max) - ONE_DAY)
        both = {max(day, first) for own in runs.values() for day in own}
        self.dates = sorted(day for day in both if known[0] <= day <= self.end)
        """The run dates of both, from the draft's first figure to its last, up to `end`."""
        self.sides = [Replay(tariff, dict(self._by_date(own))) for tariff, own in charges.items()]
        self.draft, self.current = self.sides[0], self.sides[1] if current else None

        self.years = CalendarYears(
            state, runs, range((first - ONE_DAY).year + 1, (last + ONE_DAY).year)
        )
        cases = STANDARD_CASES if kw is None and kwh is None else [self.customer]
        self.cases = {case: self.years.costs(case, attributes) for case in cases}
        """The yearly costs of the paper's cases. One that a clause has no price for has none."""
        self.contracts: dict[str, CostPair] = {}
        """Each contract's sum over the years, if contracts are its one case."""
        self.contract_notes: list[str] = []

    def _charges(self, tariff: Tariff, runs: Mapping[date, Run]) -> dict[date, Charge]:
        """Costs the runs for the customer. Raises InputError if they have no price for them."""
        connection = Connection(self.customer.kw, attributes=self.attributes)
        try:
            return {day: _charge(runs[day], connection, self.customer.kwh) for day in sorted(runs)}
        except UncostableError as error:
            hint = "" if isinstance(error, NotGivenError) else " Choose with --kw or --attribute."
            raise InputError(f"{tariff.id}: {error}{hint}") from None

    def _by_date(self, charges: Mapping[date, Charge]) -> Iterator[tuple[date, Charge]]:
        for day in self.dates:
            if begun := [start for start in charges if start <= day]:
                yield day, charges[max(begun)]

    def figures(self, price: Price | None = None) -> dict[date, CostPair]:
        """Returns a price on each of the dates, or without one the yearly cost."""
        old, new = self.current, self.draft
        return {d: CostPair(old and old.figure(d, price), new.figure(d, price)) for d in self.dates}

    @cached_property
    def runs(self) -> list[Run]:
        return [charge.run for side in self.sides for charge in side.charges.values()]

    @property
    def flags(self) -> list[str]:
        kinds = {kind for run in self.runs for kind in run.flag_kinds}
        return sorted(kinds - {FlagKind.CONTRACTS_WAITING})

    @property
    def lacking(self) -> list[str]:
        """The series of which either side lacks values."""
        return sorted({lack.series for run in self.runs for lack in run.lacks})

    @property
    def rechained(self) -> list[Rechaining]:
        """The series of which a run takes values that are stored only on an older base."""
        figures = {value.figure for run in self.runs for value in run.inputs}
        return sorted({self._rechainable[each] for each in figures & self._rechainable.keys()})

    @property
    def chain_is_moved(self) -> bool:
        """Whether the draft is a chain that starts earlier than its file says."""
        return bool(self.version.chains) and self.start < self.version.clauses.valid_from

    @property
    def carried_back_from(self) -> date | None:
        """The current tariff's first day, if it has figures before that."""
        if not (self.current and self.dates[0] in self.current.charges):
            return None
        start = self.current.tariff.versions[0].clauses.valid_from
        return start if self.dates[0] < start else None

    @cached_property
    def other_bases(self) -> list[PriceConversion]:
        """The prices that would get other base prices, if the tariff were converted to the draft.

        That is on the draft's first day if it lies among the dates, and else on the last of them.
        """
        if not self.current:
            return []
        tariff, clauses, last = self.current.tariff, self.version.clauses, self.dates[-1]
        is_among = tariff.versions[-1].clauses.valid_from < clauses.valid_from < last
        on = clauses.valid_from if is_among else last
        with suppress(InputError):  # it cannot be converted to
            preview = Preview(self.state, tariff.id, ConversionRequest(on, draft=self.version))
            solved = (e for e in preview.proposals[0].conversions if isinstance(e, PriceConversion))
            return [e for e in solved if e.new.base != clauses.price[e.price].base_values]
        return []

    @property
    def price_names(self) -> dict[Price, str]:
        """Every price that either side has a figure for, with its name."""
        charges = (charge for side in self.sides for charge in side.charges.values())
        return {
            price: charge.run.version.clauses.price[price[0]].name or price[0]
            for charge in charges
            for price in charge.prices
        }

    @property
    def shown(self) -> list[Price]:
        """The draft's adjusted prices that are not the same, those on consumption first."""
        known = {price for charge in self.draft.charges.values() for price in charge.prices}
        clauses = self.version.clauses.price
        adjusted = [(name, price.unit) for name, price in clauses.items() if price.formula]
        prices = sorted(filter(known.__contains__, adjusted), key=lambda p: MEASURES[p[1]].basis)
        differing = [price for price in prices if self.differences(price) != {0}]
        return differing[:MAX_SHOWN] or prices[:1]

    def differences(self, price: Price) -> set[Decimal]:
        """Returns by how much a price differs on the days on which both clauses give it."""
        pairs = self.figures(price).values()
        return {pair.difference for pair in pairs if pair.difference is not None}


def _current_of(state: State, path: Path, draft: Tariff) -> Tariff | None:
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
) -> dict[date, Run]:
    """Computes the run in force on `first`, and each later one up to `last`."""
    dates = tariff.run_dates_until(last)
    in_force = max((day for day in dates if day <= first), default=first)
    by_version = calculators(tariff, data, approved)
    return {day: by_version[tariff.version_on(day)].run(day) for day in dates if day >= in_force}


def _current_runs(
    state: State, data: IndexData, tariff: Tariff, first: date, last: date
) -> dict[date, Run]:
    """Returns the standing runs, else computed ones. A chain is not carried back."""
    earlier = tariff if tariff.versions[0].chains else begun_earlier(tariff, first)
    schedule = state.schedule(tariff.id)
    runs = _runs(data, earlier, first, last, schedule.records.approved_runs)
    days = (day for day in schedule.standing if min(runs, default=first) <= day <= last)
    return runs | {day: schedule.load(schedule.standing[day]) for day in days}


def _has_figure(charge: Charge) -> bool:
    prices = charge.run.version.clauses.price
    return charge.yearly is not None or any(prices[name].formula for name, _ in charge.prices)


def _charge(run: Run, connection: Connection, kwh: Decimal) -> Charge:
    clauses, nets, prices = run.version.clauses, nets_of(run), {}
    for name, price in clauses.price.items():
        if (name, 1) in nets:
            quantity = billed_quantity(
                clauses, name, connection, one_year(clauses, connection, kwh)
            )
            prices[name, price.unit] = nets[name, quantity.blocks[-1].band]
    yearly = None if run.lacks else yearly_cost(clauses, nets, connection, kwh, Decimal()).net
    return Charge(run, prices, yearly)
