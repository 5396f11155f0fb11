"""Costs a contracts file under both clauses of a backtest, each contract with a year's heat."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from heatprice.analysis.backtest.calendar_years import CostPair
from heatprice.analysis.backtest.replay import Backtest
from heatprice.calculation.english import counted
from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.contract_columns import open_contracts
from heatprice.costs.portfolio.contracts_file import Portfolio
from heatprice.costs.portfolio.costing import Costing
from heatprice.costs.portfolio.faults import SHOWN_FAULTS
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.timeline import Timeline
from heatprice.costs.yearly import Case
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError, first_few
from indexfeed.tables.bulk.table import TableSource
from indexfeed.tables.bulk.whole_numbers import Array, day_number, decimal_of
from indexfeed.tables.numbers import DecimalMark


def add_contracts(backtest: Backtest, source: TableSource, mark: DecimalMark | None) -> None:
    """Makes the current tariff's contracts the backtest's one case.

    Raises InputError for a bad row, or a contract that one of the clauses has no price for.
    """
    state, calendar = backtest.state, backtest.years.calendar
    years = {n: sides[::-1] for n, sides in backtest.years.timelines.items() if sides[1:]}
    if not (backtest.current and years):
        raise InputError(
            f"{source}: no calendar year has prices of both the draft and a current tariff."
            " Name the tariff of these contracts, or import the values that it lacks."
        )
    own, settings = backtest.current.tariff.id, state.workspace.settings.costs
    table = open_contracts(source, settings.contracts, one_year=True, has_readings=False)
    books = [partial(_joined, state, side) for side in zip(*years.values(), strict=True)]
    portfolio = Portfolio(table, books, mark, calendar, on=state.today)
    costing = Costing([PriceTables([book(own)]) for book in books], calendar)
    is_own = np.array([timeline.tariff == own for timeline in portfolio.timelines[0]])
    by_year, kw, kwh = np.zeros((len(years), 2), object), 0, 0
    for batch in portfolio.batches():
        others = np.setdiff1d(batch.contract, batch.contract[is_own[batch.tariff]])
        if not (rows := batch.without(others)):
            continue
        rows = portfolio.one_year(rows)
        if rows := rows.at(np.flatnonzero(is_own[rows.tariff])):
            cents = _cents(costing, portfolio, rows, list(years))
            by_year += cents.sum(axis=2)
            sums = map(_pair, cents.sum(axis=0).T)
            backtest.contracts.update(zip(rows.name.to_pylist(), sums, strict=True))
            kw, kwh = kw + sum(rows.kw.tolist()), kwh + sum(rows.kwh.tolist())
    if portfolio.faults:
        raise InputError(first_few(list(map(str, sorted(portfolio.faults))), SHOWN_FAULTS, "\n"))
    if not backtest.contracts:
        raise InputError(f"{source}: has no contract on the tariff {own}.")
    case = Case("contracts", "Verträge", decimal_of(kw), decimal_of(kwh))
    backtest.cases = {case: dict(zip(years, map(_pair, by_year), strict=True))}
    backtest.contract_notes = [*portfolio.notes, *portfolio.ended_notes()]
    if rest := len(portfolio) - len(backtest.contracts) - len(portfolio.ended):
        backtest.contract_notes.append(f"Left out: {counted(rest, 'contract')} on other tariffs.")


def _joined(state: State, years: Iterable[Timeline], tariff: str, *_: object) -> Timeline:
    return Timeline(state.id_of(tariff), tuple(each for year in years for each in year.periods))


def _cents(costing: Costing, portfolio: Portfolio, rows: Rows, years: Sequence[int]) -> Array:
    """Returns the net cents by year, side and contract; zeros once a contract is a fault."""
    cents = np.zeros((len(years), 2, len(rows)), np.int64)
    for number, year in enumerate(years):
        days = date(year, 1, 1), date(year, 12, 31)
        first, last = (np.full(len(rows), day_number(day)) for day in days)
        moved = replace(rows, first=first, last=last, tariff=np.zeros_like(rows.tariff))
        costs, refusals = costing.cost(moved)
        if refusals:
            leads = "", "in the draft, "
            portfolio.faults.update(e.fault(portfolio.table, leads[e.book]) for e in refusals)
            break
        cents[number] = [cost.net for cost in costs]
    return cents


def _pair(cents: Array) -> CostPair:
    return CostPair(*map(euros, cents))
