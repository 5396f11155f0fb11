"""Costs a contracts file batch by batch, and writes the results."""

from contextlib import ExitStack, closing
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from heatprice.core.progress import Progress, Slow, silently
from heatprice.costs.co2_rates import Co2Request
from heatprice.costs.english import NOT_AN_INVOICE, VAT_BY_LAST_DAY, choice_sentences
from heatprice.costs.instalments import unchanged_notes
from heatprice.costs.portfolio.arrays import places_needed
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.co2 import Co2Costs
from heatprice.costs.portfolio.contract_columns import open_contracts
from heatprice.costs.portfolio.contracts_file import Portfolio, TimelineSource
from heatprice.costs.portfolio.costing import Costing, RefusedRow
from heatprice.costs.portfolio.faults import SHOWN_FAULTS, Fault
from heatprice.costs.portfolio.months import BatchMonths, MonthlyTotals, batch_months
from heatprice.costs.portfolio.one_year import frozen_timeline
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.readings import ReadingsFile
from heatprice.costs.portfolio.results import LinesTable, contracts_table, faults_table
from heatprice.costs.portfolio.rows import Rows
from heatprice.costs.portfolio.threads import in_threads
from heatprice.costs.portfolio.totals import PortfolioTotals
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.timeline import PriceList, certainty_of
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError
from indexfeed.core.periods import ONE_DAY
from indexfeed.tables.bulk.table import TableSource
from indexfeed.tables.numbers import DecimalMark
from indexfeed.tables.writing import TableFile, TableInMemory


class Inputs(NamedTuple):
    contracts: TableSource
    readings: TableSource | None = None
    mark: DecimalMark | None = None
    co2: Co2Request | None = None


class Outputs(NamedTuple):
    out: TableFile | TableInMemory
    lines: TableFile | TableInMemory | None = None
    rejects: TableFile | TableInMemory | None = None
    """The table for bad rows. With it, the other contracts are costed all the same."""
    totals: TableFile | TableInMemory | None = None


def cost_portfolio(
    choice: PriceChoice,
    inputs: Inputs,
    outputs: Outputs,
    on: date | None = None,
    progress: Progress = silently,
) -> PortfolioTotals:
    """Costs each contract's days; with `on`, a year at that day's prices, which has no months.

    A bad row leaves all outputs as they were, unless one takes the rejects.
    """
    if on and inputs.co2:
        raise InputError(f"The CO₂ costs are for real periods, not for {option('on')}.")
    progress(Slow(f"Reading {inputs.contracts}"))
    job = _Job(choice, inputs, outputs, on)
    portfolio = job.portfolio
    if on and portfolio.places["kwh"] and not inputs.readings:  # scaled kWh are whole
        years = map(portfolio.one_year, portfolio.batches())
        portfolio.places["kwh"] = max((places_needed(year.kwh) for year in years), default=0)
    with ExitStack() as stack:
        for output in filter(None, outputs):
            stack.enter_context(output)
        batches = stack.enter_context(closing(portfolio.batches()))
        costed = in_threads(job.cost, map(portfolio.one_year, batches) if on else batches)
        # Writing takes the longest, so it has a thread of its own, which ends before the files do.
        for _ in stack.enter_context(closing(in_threads(job.add, costed, threads=1))):
            progress(f"Costed {job.totals.contracts:,} of {len(portfolio):,}")
        return job.finish()


class _CostedBatch(NamedTuple):
    refusals: list[RefusedRow]
    contracts: pa.Table | None = None
    lines: pa.Table | None = None
    months: BatchMonths | None = None


class _Job:
    """One costing. Threads share `cost`, and one more does `add`."""

    def __init__(
        self, choice: PriceChoice, inputs: Inputs, outputs: Outputs, on: date | None
    ) -> None:
        self._choice, self._on, self._outputs = choice, on, outputs
        state, settings = choice.prices.state, choice.prices.state.workspace.settings.costs
        calendar = DayTotals(settings.shares)
        sources: list[TimelineSource] = [book.timeline for book in choice.books]
        if on:
            sources = [partial(frozen_timeline, book, on) for book in choice.books]
            sources.append(partial(frozen_timeline, choice.prices, on - ONE_DAY))
        contracts, readings, mark, co2 = inputs
        table = open_contracts(
            contracts, settings.contracts, one_year=bool(on), has_readings=bool(readings)
        )
        meters = ReadingsFile(readings, mark, settings.readings, calendar) if readings else None
        self.portfolio = Portfolio(table, sources, mark, calendar, meters, on=on, co2=bool(co2))
        # The prices of the day before come last, and only instalments need them.
        needed = self.portfolio.timelines[: len(choice.books) + ("instalment" in table.titles)]
        is_example = state.workspace.made_up
        self._books = books = [PriceTables(own, all_made_up=is_example) for own in needed]
        self._co2 = Co2Costs(state, co2, books[0], calendar) if co2 else None
        by_last_day = not on and settings.vat == "last day"
        self._costing = Costing(
            books, calendar, by_last_day, self._co2.refusals if self._co2 else None
        )
        self._lines = outputs.lines and LinesTable(books[0], ranges=choice.prices.estimates)
        by_month = not on and (outputs.totals or choice.against or choice.estimates)
        self._months = MonthlyTotals(choice, books, calendar) if by_month else None
        self._is_used = [np.zeros(len(book.periods), bool) for book in books]
        self._refused: list[Fault] = []
        made_up = is_example or any(book.marks["made_up"].any() for book in books)
        self.totals = PortfolioTotals(choice, on, made_up)

    def cost(self, rows: Rows) -> _CostedBatch:
        costs, refusals = self._costing.cost(rows)
        if not costs:
            return _CostedBatch(refusals)
        for is_used, cost in zip(self._is_used, costs, strict=True):
            is_used[cost.parts.period] = True
        places = self.portfolio.places
        kwh_places = places["kwh"] if self._on or self._co2 else None
        return _CostedBatch(
            refusals,
            contracts_table(costs, self._choice, kwh_places, self._co2),
            self._lines.of(costs[0], places) if self._lines else None,
            batch_months(costs) if self._months else None,
        )

    def add(self, batch: _CostedBatch) -> None:
        outputs, totals = self._outputs, self.totals
        most = None if outputs.rejects else SHOWN_FAULTS - len(self._refused)
        for refusal in batch.refusals[:most]:
            self._refused.append(refusal.fault(self.portfolio.table, self._lead(refusal.book)))
        totals.bad_rows += len(batch.refusals)
        if batch.contracts is None:
            return
        totals.add(batch.contracts)
        if outputs.rejects or not (self.portfolio.faults or totals.bad_rows):
            outputs.out.write(batch.contracts)
            if outputs.lines:
                outputs.lines.write(batch.lines)
            if self._months and batch.months:
                self._months.add(batch.months)

    def finish(self) -> PortfolioTotals:
        """Puts the files in place, unless a bad row has no file to go to."""
        choice, portfolio = self._choice, self.portfolio
        outputs, totals = self._outputs, self.totals
        faults = sorted([*portfolio.faults, *self._refused])
        totals.faults = faults if outputs.rejects else faults[:SHOWN_FAULTS]
        totals.bad_rows += len(portfolio.faults)
        totals.ended = len(portfolio.ended)
        totals.left_out = len(portfolio) - totals.contracts - totals.ended
        if totals.ended == len(portfolio):
            raise InputError(f"{portfolio.table.origin}: all contracts end before {self._on}.")
        if outputs.rejects:
            outputs.rejects.write(faults_table(faults))
            outputs.rejects.keep()
        if not totals.contracts or (faults and not outputs.rejects):
            return totals
        used = [
            {book.periods[number].require_prices() for number in np.flatnonzero(is_used)}
            for book, is_used in zip(self._books, self._is_used, strict=True)
        ]
        totals.certainty = max(map(certainty_of, used))
        totals.notes = [*self._price_notes(used), *portfolio.notes]
        totals.notes += [VAT_BY_LAST_DAY] if self._costing.vat_by_last_day else []
        totals.notes += self._co2.notes(np.flatnonzero(self._is_used[0])) if self._co2 else []
        totals.notes += portfolio.ended_notes()
        if self._months:
            totals.months = self._months.table()
        if outputs.totals:
            outputs.totals.write(totals.months)
        year = [f"A year at the prices and VAT of {self._on}."] if self._on else []
        sentences = choice_sentences(choice, totals.certainty, totals.figures)
        notes = [NOT_AN_INVOICE, *year, *sentences, *totals.notes]
        for file in filter(None, (outputs.totals, outputs.lines, outputs.out)):
            file.keep(notes)
        totals.written = True
        return totals

    def _lead(self, book: int) -> str:
        """Returns the words before the cause of a row that this book refuses."""
        if self._on and book == len(self._choice.books):
            return f"for the instalment's old prices, of {self._on - ONE_DAY}: "
        return f"at the {self._choice.books[book].name} prices, " if book else ""

    def _price_notes(self, used: list[set[PriceList]]) -> list[str]:
        if self._on and len(used) > len(self._choice.books):
            chosen, *against, before = used
            return unchanged_notes(chosen, self._on) + self._choice.notes(chosen | before, *against)
        return self._choice.notes(*used)
