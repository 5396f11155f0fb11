"""Costs a contracts file under both clauses of a backtest, each contract with a year's heat."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from heatprice.analysis.forecast.backtest import Backtest, ContractCosts
from heatprice.analysis.forecast.calendar_years import CostPair
from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.calendar import DayTotals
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


def with_contracts(
    state: State, backtest: Backtest, source: TableSource, mark: DecimalMark | None
) -> Backtest:
    """Returns the backtest with the current tariff's contracts as its one case.

    Raises InputError for a bad row, or a contract that one of the clauses has no price for.
    """
    years = {n: (year.current, year.draft) for n, year in backtest.years.items() if year.current}
    if not (backtest.current and years):
        raise InputError(
            f"{source}: no calendar year has prices of both the draft and a current tariff."
            " Name the tariff of these contracts, or import the values that it lacks."
        )
    settings = state.workspace.settings.costs
    own, calendar = backtest.current.tariff.id, DayTotals(settings.shares)
    sides = [
        Timeline(own, tuple(period for year in side for period in year.periods))
        for side in zip(*years.values(), strict=True)
    ]
    costing = Costing([PriceTables([side]) for side in sides], calendar)
    table = open_contracts(source, settings.contracts, one_year=True, has_readings=False)
    contracts: dict[str, CostPair] = {}
    by_year, kw, kwh = np.zeros((len(years), 2), object), 0, 0
    books = [partial(_named, state, side) for side in sides]
    portfolio = Portfolio(table, books, mark, calendar, on=state.today)
    is_own = np.array([timeline.tariff == own for timeline in portfolio.timelines[0]])
    for batch in portfolio.batches():
        others = np.setdiff1d(batch.contract, batch.contract[is_own[batch.tariff]])
        if not (rows := batch.without(others)):
            continue
        rows = portfolio.one_year(rows)
        if rows := rows.at(np.flatnonzero(is_own[rows.tariff])):
            cents = _cents(costing, portfolio, rows, years)
            by_year += cents.sum(axis=2)
            contracts |= zip(rows.name.to_pylist(), map(_pair, cents.sum(axis=0).T), strict=True)
            kw, kwh = kw + sum(rows.kw.tolist()), kwh + sum(rows.kwh.tolist())
    if portfolio.faults:
        raise InputError(first_few(list(map(str, sorted(portfolio.faults))), SHOWN_FAULTS, "\n"))
    if not contracts:
        raise InputError(f"{source}: has no contract on the tariff {own}.")
    case = Case("contracts", "Verträge", decimal_of(kw), decimal_of(kwh))
    left_out = len(portfolio) - len(contracts) - len(portfolio.ended)
    notes = [*portfolio.notes, *portfolio.ended_notes()]
    return replace(
        backtest,
        cases={case: dict(zip(years, map(_pair, by_year), strict=True))},
        contracts=ContractCosts(contracts, left_out, notes),
    )


def _named(state: State, side: Timeline, tariff: str, *_: object) -> Timeline:
    return replace(side, tariff=state.id_of(tariff))


def _cents(
    costing: Costing, portfolio: Portfolio, rows: Rows, years: Mapping[int, Sequence[Timeline]]
) -> Array:
    """Returns the net cents by year, side and contract; zeros once a contract is a fault."""
    cents = np.zeros((len(years), 2, len(rows)), np.int64)
    for number, (timeline, _) in enumerate(years.values()):
        days = timeline.periods[0].first, timeline.periods[-1].last
        first, last = (np.full(len(rows), day_number(day)) for day in days)
        year = replace(rows, first=first, last=last, tariff=np.zeros_like(rows.tariff))
        costs, refusals = costing.cost(year)
        if refusals:
            leads = "", "in the draft, "
            portfolio.faults.update(
                each.fault(portfolio.table, leads[each.book]) for each in refusals
            )
            break
        cents[number] = [cost.net for cost in costs]
    return cents


def _pair(cents: Array) -> CostPair:
    return CostPair(*map(euros, cents))
