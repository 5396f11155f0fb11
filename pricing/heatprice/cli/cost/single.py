"""`cost TARIFF`: a year at one date's prices, the standard cases, or one real period."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from heatprice.changes.lookup import look_up
from heatprice.cli.cost import output
from heatprice.cli.cost.options import read_attributes
from heatprice.cli.json_output import say_json
from heatprice.cli.session import Exit, Session
from heatprice.costs.contract import Supply, contract_cost
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import Connection, UncostableError
from heatprice.costs.timeline import PriceList, Stretch
from heatprice.costs.yearly import Nets, standard_cases, yearly_cost
from heatprice.runs.english import lacking_briefly
from heatprice.tariffs.tariff import Tariff
from indexfeed.errors import InputError


@dataclass(frozen=True)
class CostRequest:
    tariff: str
    kw: Decimal | None
    kwh: Decimal | None
    meters: int
    attributes: Sequence[str]
    contract: str | None
    as_json: bool

    def connection(self, tariff: Tariff) -> tuple[Connection, Decimal]:
        if self.kw is None or self.kwh is None:
            raise InputError("Give both --kw and --kwh.")
        known = {name for each in tariff.versions for name in each.clauses.attribute}
        return Connection(self.kw, self.meters, read_attributes(self.attributes, known)), self.kwh


def cost_year(session: Session, request: CostRequest, on: date) -> None:
    book = PriceBook(session.workspace)
    tariff = book.tariff(request.tariff)
    stretch = book.timeline(tariff.id, on, on).at(on)
    if stretch.prices is None:
        _fail_without_prices(session, book, tariff, stretch)
        return
    try:
        _show_year(request, tariff, stretch.prices, on, stretch.vat_percent)
    except UncostableError as error:
        raise InputError(f"{tariff.id}, {on}: {error}") from None


def _fail_without_prices(session: Session, book: PriceBook, tariff: Tariff, gap: Stretch) -> None:
    for day in book.run_dates(tariff, gap.first)[-1:]:
        if lacks := look_up(session.workspace, tariff.id, day, session.now).run.lacks:
            message = f"{tariff.id}, {day}: waiting for {lacking_briefly(lacks)}."
            session.fail(Exit.LACKS_VALUES, message)
            return
    session.fail(Exit.UNUSABLE, gap.gap)


def _show_year(
    request: CostRequest, tariff: Tariff, prices: PriceList, on: date, vat: Decimal
) -> None:
    clauses = prices.run.version.clauses
    nets: Nets = prices.nets_for(request.contract, on) if request.contract else prices.nets
    head = {"tariff": tariff.id, "on": on, **output.prices_json(prices)}
    when = f"A year at the prices and VAT of {on}"
    if request.kw is None and request.kwh is None:
        if request.attributes or request.meters != 1:
            raise InputError(
                "The standard cases take no --meters or --attribute. Add --kw and --kwh."
            )
        cases = standard_cases(clauses, nets, vat)
        if request.as_json:
            say_json({**head, "cases": [output.case_json(each) for each in cases]})
        else:
            output.show_head(prices, f"{when}, for the standard cases")
            output.show_cases(cases, prices)
        return
    connection, kwh = request.connection(tariff)
    cost = yearly_cost(clauses, nets, connection, kwh, vat)
    if request.as_json:
        say_json({**head, "kw": connection.kw, **output.year_json(cost)})
    else:
        output.show_head(prices, f"{when}: {output.connection_words(connection, kwh)}")
        output.show_year(cost, prices)


def cost_period(session: Session, request: CostRequest, first: date, last: date) -> None:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}.")
    book = PriceBook(session.workspace)
    tariff = book.tariff(request.tariff)
    connection, kwh = request.connection(tariff)
    supply = Supply(book.timeline(tariff.id, first, last), first, last, connection, kwh)
    cost = contract_cost(request.contract, [supply], book.shares)
    if request.as_json:
        head = {"tariff": tariff.id, "from": first, "to": last, "kw": connection.kw, "kwh": kwh}
        say_json(head | output.period_json(cost))
        return
    words = output.connection_words(connection, kwh)
    output.show_head(cost.parts[-1].prices, f"{first} to {last}: {words}")
    output.show_period(cost)
