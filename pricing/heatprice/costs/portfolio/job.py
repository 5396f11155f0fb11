"""Costs a contracts file batch by batch, and writes the results."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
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
from heatprice.costs.portfolio.contracts_file import Portfolio, TimelineSource, open_contracts
from heatprice.costs.portfolio.costing import Costing, RefusedRow
from heatprice.costs.portfolio.faults import SHOWN_FAULTS, Fault
from heatprice.costs.portfolio.months import BatchMonths, MonthlyTotals, batch_months, months_table
from heatprice.costs.portfolio.one_year import frozen_timeline
from heatprice.costs.portfolio.ordering import contract_order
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
from indexfeed.core.files import refuse_overwriting
from indexfeed.core.periods import ONE_DAY
from indexfeed.tables.bulk.table import TableSource
from indexfeed.tables.bulk.whole_numbers import Array
from indexfeed.tables.numbers import DecimalMark
from indexfeed.tables.writing import TableFile, TableInMemory

BATCH_ROWS = 2**13


@dataclass(frozen=True)
class Files:
    contracts: Path
    out: Path
    lines: Path | None = None
    readings: Path | None = None
    rejects: Path | None = None
    """With it, the other contracts are costed although some have a bad row."""
    totals: Path | None = None


class Inputs(NamedTuple):
    contracts: TableSource
    readings: TableSource | None = None
    mark: DecimalMark | None = None
    co2: Co2Request | None = None


_Output = TableFile | TableInMemory


class Outputs(NamedTuple):
    out: _Output
    lines: _Output | None = None
    rejects: _Output | None = None
    totals: _Output | None = None


def cost_portfolio(
    choice: PriceChoice,
    files: Files,
    mark: DecimalMark | None = None,
    progress: Progress = silently,
    on: date | None = None,
    *,
    by_month: bool = False,
    co2: Co2Request | None = None,
) -> PortfolioTotals:
    """Costs from file to file. A bad row leaves all as they were, unless one takes the rejects.

    `by_month` asks for the monthly totals even where there is no file, effect or forecast.
    """
    others = files.lines, files.rejects, files.totals
    refuse_overwriting((files.contracts, files.readings), (files.out, *others))
    with ExitStack() as stack:
        out = stack.enter_context(TableFile(files.out))
        opened = (stack.enter_context(TableFile(path)) if path else None for path in others)
        outputs = Outputs(out, *opened)
        if by_month and not (on or outputs.totals):
            outputs = outputs._replace(totals=TableInMemory())
        inputs = Inputs(files.contracts, files.readings, mark, co2)
        return cost_into(choice, inputs, outputs, progress, on)


def cost_into(
    choice: PriceChoice, inputs: Inputs, outputs: Outputs, progress: Progress, on: date | None
) -> PortfolioTotals:
    """Costs each contract's days; with `on`, a year at that day's prices, which has no months."""
    if on and inputs.co2:
        raise InputError(f"The CO₂ costs are for real periods, not for {option('on')}.")
    progress(Slow(f"Reading {inputs.contracts}"))
    settings = choice.prices.state.workspace.settings.costs
    calendar = DayTotals(settings.shares)
    books: list[TimelineSource] = [book.timeline for book in choice.books]
    if on:
        books = [partial(frozen_timeline, book, on) for book in choice.books]
        books.append(partial(frozen_timeline, choice.prices, on - ONE_DAY))
    table = open_contracts(
        inputs.contracts, settings.contracts, one_year=bool(on), has_readings=bool(inputs.readings)
    )
    readings = ReadingsFile(inputs.readings, inputs.mark, settings) if inputs.readings else None
    with contract_order() as order:
        portfolio = Portfolio(
            order, table, books, inputs.mark, readings, one_year=bool(on), co2=bool(inputs.co2)
        )
        job = _Job(choice, on, portfolio, calendar, outputs, inputs.co2)
        if on or (readings and (outputs.lines or inputs.co2)):
            portfolio.places["kwh"] = _kwh_places(job.batches(), portfolio.places["kwh"])
        for batch in in_threads(job.cost, job.batches()):
            progress(f"Costed {job.totals.contracts:,} of {portfolio.contract_count:,}")
            job.add(batch)
    return job.finish()


def _kwh_places(batches: Iterator[Rows], most: int) -> int:
    """Returns the decimal places of kWh that are scaled to a year or taken from readings.

    These may need fewer than the `most` of the files, and the first row written fixes them.
    """
    places = 0
    while places < most and (rows := next(batches, None)) is not None:
        places = max(places, places_needed(rows.kwh, rows.readings.kwh))
    return places


class _CostedBatch(NamedTuple):
    refusals: list[RefusedRow]
    contracts: pa.Table | None = None
    lines: pa.Table | None = None
    months: BatchMonths | None = None
    periods: tuple[Array, ...] = ()
    """The periods that it used of each book."""


class _Job:
    """One costing. `cost` changes nothing, so that threads can share it."""

    def __init__(
        self,
        choice: PriceChoice,
        on: date | None,
        portfolio: Portfolio,
        calendar: DayTotals,
        outputs: Outputs,
        co2: Co2Request | None,
    ) -> None:
        self._choice, self._on, self._portfolio, self._outputs = choice, on, portfolio, outputs
        # The prices of the day before come last, and only instalments need them.
        count = len(choice.books) + ("instalment" in portfolio.amounts)
        state = choice.prices.state
        is_example = state.workspace.made_up
        books = [PriceTables(own, all_made_up=is_example) for own in portfolio.timelines[:count]]
        self._books = books
        self._co2 = Co2Costs(state, co2, books[0], calendar) if co2 else None
        by_last_day = not on and state.workspace.settings.costs.vat == "last day"
        self._costing = Costing(
            books, calendar, by_last_day, self._co2.refusals if self._co2 else None
        )
        self._lines = None
        if outputs.lines:
            self._lines = LinesTable(books[0], portfolio.places, ranges=choice.prices.estimates)
        by_month = not on and (outputs.totals or choice.against or choice.estimates)
        self._months = MonthlyTotals(choice, books, calendar) if by_month else None
        self._is_used = [np.zeros(len(book.periods), bool) for book in books]
        self._refused: list[Fault] = []
        made_up = is_example or any(book.marks["made_up"].any() for book in books)
        self.totals = PortfolioTotals(choice, on, made_up)

    def batches(self) -> Iterator[Rows]:
        portfolio, costing = self._portfolio, self._costing
        for rows in portfolio.batches(BATCH_ROWS):
            if self._on:
                yield portfolio.one_year(rows, self._on, costing.calendar)
            else:
                yield from costing.split(rows)

    def cost(self, rows: Rows) -> _CostedBatch:
        costs, refusals = self._costing.cost(rows)
        if not costs:
            return _CostedBatch(refusals)
        kwh_places = self._portfolio.places["kwh"] if self._on or self._co2 else None
        return _CostedBatch(
            refusals,
            contracts_table(costs, self._choice, kwh_places, self._co2),
            self._lines.of(costs[0]) if self._lines else None,
            batch_months(costs) if self._months else None,
            tuple(cost.parts.period for cost in costs),
        )

    def add(self, batch: _CostedBatch) -> None:
        outputs, totals = self._outputs, self.totals
        most = None if outputs.rejects else SHOWN_FAULTS - len(self._refused)
        for refusal in batch.refusals[:most]:
            self._refused.append(refusal.fault(self._portfolio.table, self._lead(refusal.book)))
        totals.bad_rows += len(batch.refusals)
        if batch.contracts is None:
            return
        totals.add(batch.contracts)
        for is_used, periods in zip(self._is_used, batch.periods, strict=True):
            is_used[periods] = True
        if outputs.rejects or not (self._portfolio.faults or totals.bad_rows):
            outputs.out.write(batch.contracts)
            if outputs.lines:
                outputs.lines.write(batch.lines)
            if self._months and batch.months:
                self._months.add(batch.months)

    def finish(self) -> PortfolioTotals:
        """Puts the files in place, unless a bad row has no file to go to."""
        choice, portfolio = self._choice, self._portfolio
        outputs, totals = self._outputs, self.totals
        faults = sorted([*portfolio.faults, *self._refused])
        totals.faults = faults if outputs.rejects else faults[:SHOWN_FAULTS]
        totals.bad_rows += len(portfolio.faults)
        totals.ended = len(portfolio.ended)
        totals.left_out = portfolio.contract_count - totals.contracts - totals.ended
        if totals.ended == portfolio.contract_count:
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
        totals.notes += portfolio.ended_notes(self._on)
        totals.months = self._months.totals() if self._months else []
        if outputs.totals:
            outputs.totals.write(months_table(totals.months, choice))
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
