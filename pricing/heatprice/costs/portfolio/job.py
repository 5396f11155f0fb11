"""Costs a contracts file, and writes the results."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from heatprice.costs.english import NOT_AN_INVOICE, choice_sentences
from heatprice.costs.instalments import unchanged_notes
from heatprice.costs.portfolio.comparing import ComparedCosting
from heatprice.costs.portfolio.contracts import Timelines, read_portfolio
from heatprice.costs.portfolio.costing import Costing
from heatprice.costs.portfolio.files import TableSource
from heatprice.costs.portfolio.model import SHOWN_FAULTS
from heatprice.costs.portfolio.months import MonthlyTotals
from heatprice.costs.portfolio.one_year import as_one_year, frozen_timeline
from heatprice.costs.portfolio.results import (
    ContractTables,
    LineTables,
    faults_table,
    months_table,
)
from heatprice.costs.portfolio.totals import PortfolioTotals
from heatprice.costs.price_book import PriceChoice
from heatprice.progress import Progress, Slow, silently
from heatprice.runs.flags import FlagKind
from indexfeed.files import refuse_overwriting
from indexfeed.periods import ONE_DAY
from indexfeed.tabular.numbers import DecimalMark
from indexfeed.tabular.writing import TableFile, TableInMemory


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
) -> PortfolioTotals:
    """A bad row leaves all files as they were, unless there is one for the rejects.

    `by_month` asks for the monthly totals even where there is no file, effect or forecast.
    """
    written = files.out, files.lines, files.rejects, files.totals
    refuse_overwriting((files.contracts, files.readings), written)
    with ExitStack() as stack:
        out = TableFile(files.out)
        others = [TableFile(e) if e else None for e in (files.lines, files.rejects, files.totals)]
        for each in filter(None, (out, *others)):
            stack.callback(each.discard)
        inputs = Inputs(files.contracts, files.readings, mark)
        outputs = Outputs(out, *others)
        if by_month and not (on or outputs.totals):
            outputs = outputs._replace(totals=TableInMemory())
        return cost_into(choice, inputs, outputs, progress, on)


def cost_into(
    choice: PriceChoice, inputs: Inputs, outputs: Outputs, progress: Progress, on: date | None
) -> PortfolioTotals:
    """With `on`, a year at that day's prices, which has neither lines nor months."""
    out, lines, rejects, totals = outputs
    progress(Slow(f"Reading {inputs.contracts}"))
    costing = _read(choice, inputs, on)
    portfolio = costing.portfolio
    by_month = not on and bool(totals or choice.against or choice.estimates)
    months = MonthlyTotals(costing.books[: len(choice.books)]) if by_month else None
    tables = ContractTables(costing.books[0].costing, choice, one_year=bool(on))
    made_up = _is_made_up(choice, costing)
    # Billing systems read a plain costing, whose columns stay as they are.
    for file in (totals,) if choice.is_plain and not on else (totals, out):
        if isinstance(file, TableFile):
            file.made_up = made_up
    outcome = _cost(costing, tables, months, outputs, progress)
    outcome.made_up = made_up
    refusals = costing.faults(_fault_words(choice, on), None if rejects else SHOWN_FAULTS)
    faults = sorted([*portfolio.faults, *refusals])
    outcome.faults = faults if rejects else faults[:SHOWN_FAULTS]
    outcome.bad_rows = len(portfolio.faults) + costing.refused
    outcome.left_out = len(portfolio.contracts) - outcome.contracts
    if rejects:
        rejects.write(faults_table(faults))
        rejects.keep([])
    if not outcome.contracts or (faults and not rejects):
        return outcome
    outcome.notes += [*_notes(choice, costing, on), *portfolio.notes]
    outcome.months = months.totals() if months else []
    if totals:
        totals.write(months_table(outcome.months, choice))
    sentences = choice_sentences(choice, outcome.certainty, outcome.figures)
    year = [f"A year at the prices and VAT of {on}."] if on else []
    notes = [NOT_AN_INVOICE, *year, *sentences, *outcome.notes]
    for each in filter(None, (totals, lines, out)):
        each.keep(notes)
    outcome.written = True
    return outcome


def _is_made_up(choice: PriceChoice, costing: ComparedCosting) -> bool:
    lists = {slot.prices for book in costing.books for slot in book.costing.tables.slots}
    flagged = any(FlagKind.MADE_UP in each.run.flag_kinds for each in lists)
    return flagged or choice.prices.state.workspace.made_up


def _read(choice: PriceChoice, inputs: Inputs, on: date | None) -> ComparedCosting:
    """Its books are those of the choice, and for instalments also the prices of the day before."""
    shares = choice.prices.state.workspace.settings.costs.shares
    sources: list[Timelines] = [book.timeline for book in choice.books]
    if on:
        days = [*((book, on) for book in choice.books), (choice.prices, on - ONE_DAY)]
        sources = [partial(frozen_timeline, *each) for each in days]
    portfolio = read_portfolio(
        inputs.contracts, sources[0], shares, inputs.readings, inputs.mark,
        others=sources[1:], one_year=bool(on),
    )  # fmt: skip
    others = portfolio.other_timelines
    if on:
        portfolio = as_one_year(portfolio, on, shares)
        others = others[:-1] if portfolio.instalments is None else others
    return ComparedCosting(Costing(portfolio, shares), others)


def _fault_words(choice: PriceChoice, on: date | None) -> list[str]:
    """For each book, what goes before the cause of a row that it refuses."""
    against = [f"at the {choice.against.name} prices, "] if choice.against else []
    return [
        "",
        *against,
        *([f"for the instalment's old prices, of {on - ONE_DAY}: "] if on else []),
    ]


def _notes(choice: PriceChoice, costing: ComparedCosting, on: date | None) -> list[str]:
    used = [each.used for each in costing.books]
    if on and len(used) > len(choice.books):
        before = used.pop()
        return unchanged_notes(used[0], on) + choice.notes(used[0] | before, *used[1:])
    return choice.notes(*used)


def _cost(
    costing: ComparedCosting,
    tables: ContractTables,
    months: MonthlyTotals | None,
    outputs: Outputs,
    progress: Progress,
) -> PortfolioTotals:
    out, lines = outputs.out, outputs.lines
    outcome, portfolio, choice = PortfolioTotals(), costing.portfolio, tables.choice
    line_tables = LineTables(costing.books[0], ranges=choice.prices.estimates)

    def write(totals: pa.Table, own_lines: pa.Table | None) -> None:
        out.write(totals)
        if lines:
            lines.write(own_lines)

    # One batch is written while the next is computed.
    with ThreadPoolExecutor(1) as writer:
        writing: Future[None] | None = None
        for batches in costing.batches():
            progress(f"Costed {outcome.contracts:,} of {len(portfolio.contracts):,}")
            found = tables.figures(batches)
            outcome.count(found, portfolio.contracts)
            if outputs.rejects or not (portfolio.faults or costing.refused):
                if months:
                    months.add(batches[: len(choice.books)])
                own = tables.of(found), line_tables.of(batches[0]) if lines else None
                if writing:
                    writing.result()
                writing = writer.submit(write, *own)
        if writing:
            writing.result()
    return outcome
