"""One price's working, as links: from its formula through each mean to the values' files."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from heatprice.calculation.run import Operand, Run, RunPrice
from heatprice.ledger.schedule import PriceSchedule
from heatprice.present.working import NOTATION, Mean, means_of
from heatprice.tariffs.formula import NAME
from heatprice.tariffs.names import Kind, Side
from heatprice.web.page import KeptPage
from heatprice.web.runs import about_run, records_holding

router = APIRouter()


class ShownOperand(NamedTuple):
    operand: Operand
    title: str
    mean: Mean | None
    """With `run` and `price`, the place of its own working. A number from the file has none."""
    run: Run | None = None
    price: RunPrice | None = None


@router.get("/runs/{run_id}/prices/{name}")
def price_page(page: KeptPage, run_id: str, name: str) -> Response:
    state, query, records = page.state, page.query, records_holding(page.state, run_id)
    run, contract = records.load(run_id), query.get("contract")
    schedule = state.schedule(run.tariff)
    if not (price := _price_in(run, name, query)):
        raise HTTPException(404)
    catalogue = state.workspace.catalogue
    means = {m.name: m for index in price.indices for m in means_of(index, run, catalogue)}
    clause = run.version.clauses.price[name]
    text = clause.formula.text if clause.formula and price.formula else ""
    return page.render(
        "price",
        **about_run(state, records, run_id),
        price=price,
        clause=clause,
        contract=contract,
        formula=re.split(f"({NAME.pattern})", text),
        given={e.name: _given(schedule, run, e, means.get(e.name), query) for e in price.operands},
        steps=price.steps[len(price.operands) :],
        means=list(means.values()),
        catalogue=catalogue.series,
        notation=NOTATION,
    )


def _price_in(run: Run, name: str, query: Mapping[str, str]) -> RunPrice | None:
    """A price without bands or contracts is the same for all of them."""
    for contract, start, price in run.contract_prices:
        if (price.price, contract) == (name, query.get("contract")) and query.get("start") in (
            None,
            str(start),
        ):
            return price
    bands = {str(each.band): each for each in run.prices if each.price == name}
    return bands.get(query.get("band", "1") if len(bands) > 1 else "1")


def _given(
    schedule: PriceSchedule, run: Run, operand: Operand, mean: Mean | None, query: Mapping[str, str]
) -> ShownOperand:
    meaning = run.version.names.get(operand.name)
    if meaning is None:  # the base price, while it holds
        return ShownOperand(operand, "", None)
    if meaning.kind is Kind.INDEX or meaning.side is Side.BASE:
        return ShownOperand(operand, mean.title if mean and mean.values else str(meaning), mean)
    source: Run | None = run
    if meaning.side is Side.PREVIOUS:
        day = operand.origin.day if operand.origin else None
        source = schedule.standing_run(day) if day else None
    price = _price_in(source, meaning.subject, query) if source else None
    # The run that stands for that date may have been replaced since this one was computed.
    is_it = price and operand.value in (price.net, price.formula_net)
    return ShownOperand(operand, str(meaning), None, *((source, price) if is_it else ()))
