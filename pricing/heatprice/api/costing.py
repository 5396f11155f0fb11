"""One customer's cost: which calculation gives it, and its form in the Python interface."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from heatprice.api.results import Cost, CostItem
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import CENTS, check_attributes
from heatprice.costs.single import CostRequest, CustomerCost, customers_year
from heatprice.costs.yearly import YearlyCost
from indexfeed.core.caller import option, spelled
from indexfeed.core.errors import InputError
from indexfeed.core.exact import round_half_up


def customer_cost(
    choice: PriceChoice,
    request: CostRequest,
    first: date,
    last: date | None = None,
    instalment: Decimal | None = None,
) -> CustomerCost:
    """Returns the cost of a period; without `last`, of a year at the prices of `first`."""
    check_attributes(request.connection.attributes, [choice.prices.state.tariff(request.tariff)])
    request = request._replace(connection=replace(request.connection, is_customer=True))
    for name, amount in (("instalment", instalment), ("paid", request.paid)):
        if amount is not None and amount != round_half_up(amount, CENTS):
            raise InputError(f"{name}: {amount} splits a cent.")
    if last is None:
        if request.paid is not None or request.co2:
            period = spelled("--from and --to", "start and end")
            raise InputError(f"A balance and the CO₂ costs are for a real period. Give {period}.")
        return customers_year(choice, request, first, instalment)
    if last < first:
        raise InputError(f"end, {last}, is before start, {first}.")
    if instalment is not None:
        raise InputError(
            f"An instalment moves on one day. Give {option('on')} with the day on which the prices"
            " change, and no period."
        )
    from heatprice.costs.portfolio.one_contract import period_cost

    return period_cost(choice, request, first, last)


def as_cost(answer: CustomerCost) -> Cost:
    compared, cost, moved = answer.compared, answer.compared.own.cost, answer.instalment
    if isinstance(cost, YearlyCost):
        items = [
            CostItem(line.price, line.amount, line.vat_at(cost.vat_percent)) for line in cost.lines
        ]
    else:
        items = [
            CostItem(line.price, line.amount, line.vat_at(part.vat_percent), part.first, part.last)
            for part in cost.parts
            for line in part.lines
        ]
    return Cost(
        net=cost.net,
        vat=cost.vat,
        gross=cost.gross,
        items=tuple(items),
        notes=answer.notes,
        kind=compared.certainty.word,
        **compared.figures,
        **answer.bill,
        change_percent=moved.percent if moved else None,
        new_instalment=moved.new if moved else None,
        gross_before=answer.gross_before,
    )
