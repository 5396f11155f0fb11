"""Costs one customer's real period, as a batch of one."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from heatprice.costs.contract import ContractCost
from heatprice.costs.english import VAT_BY_LAST_DAY
from heatprice.costs.portfolio.arrays import euros
from heatprice.costs.portfolio.calendar import DayTotals
from heatprice.costs.portfolio.co2 import Co2Costs
from heatprice.costs.portfolio.costing import BatchCost, Costing
from heatprice.costs.portfolio.price_tables import PriceTables
from heatprice.costs.portfolio.results import billed_columns
from heatprice.costs.portfolio.rows import BUILDING, Rows, Supply, column_of
from heatprice.costs.portfolio.working import working
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import UncostableError
from heatprice.costs.single import BookCost, ComparedCost, CostRequest, CustomerCost


def period_cost(choice: PriceChoice, request: CostRequest, first: date, last: date) -> CustomerCost:
    """Returns the cost, with any balance and CO₂ costs. Raises InputError."""
    state, settings = choice.prices.state, choice.prices.state.workspace.settings.costs
    books = [PriceTables([book.timeline(request.tariff, first, last)]) for book in choice.books]
    calendar, by_last_day = DayTotals(settings.shares), settings.vat == "last day"
    co2 = Co2Costs(state, request.co2, books[0], calendar) if request.co2 else None
    given = {name: getattr(request.co2, name) for name in BUILDING} if co2 else {}
    amounts = {name: column_of([Decimal(value)]) for name, value in given.items() if value}
    amounts |= {} if request.paid is None else {"paid": column_of([request.paid])}
    supply = Supply(first, last, request.connection, request.kwh, request.contract or "")
    rows = Rows.of([supply], amounts)
    costing = Costing(books, calendar, by_last_day, co2.refusals if co2 else None)
    costs, refusals = costing.cost(rows)
    if refusals:
        raise UncostableError(refusals[0].cause())
    cost, compared = costs[0], ComparedCost(choice, *map(_book_cost, costs))
    notes = [*compared.notes, VAT_BY_LAST_DAY] if by_last_day else compared.notes
    if (cost.vat_rate != cost.last_rates).any() and not rows.spans_years(calendar)[0]:
        other = euros(cost.net[0] + cost.vat_at(cost.last_rates)[0])
        notes.append(f'With vat = "last day" in [costs], it would be {other:,} EUR gross.')
    notes += co2.notes(cost.parts.period) if co2 else []
    columns = dict(billed_columns(cost)) | (co2.columns(cost) if co2 else {})
    bill = {name: values[0].as_py() for name, values in columns.items()}
    return CustomerCost(request, first, last, compared, tuple(notes), bill)


def _book_cost(cost: BatchCost) -> BookCost:
    tables, sums = cost.tables, cost.sums()
    parts = tuple(
        replace(working(tables, cost.rows, cost.parts, part), vat_percent=tables.vat_rates[rate])
        for part, rate in enumerate(cost.vat_rate)
    )
    used = tuple(part.prices for part in parts)
    return BookCost(ContractCost(parts), used, euros(sums.low[0]), euros(sums.high[0]))
