"""A customer's cost as the Python interface returns it."""

from heatprice.api.results import Cost, CostItem
from heatprice.costs.single import CustomerCost
from heatprice.costs.yearly import YearlyCost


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
        cost.net,
        cost.vat,
        cost.gross,
        tuple(items),
        answer.notes,
        compared.certainty.word,
        **compared.figures,
        **answer.bill,
        change_percent=moved.percent if moved else None,
        new_instalment=moved.new if moved else None,
        gross_before=answer.gross_before,
    )
