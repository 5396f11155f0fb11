"""One price's working, as links: from its formula through each mean to the values' files."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from fastapi import HTTPException, Response

from heatprice.calculation.run import Operand, Run, RunPrice
from heatprice.ledger.review import Review
from heatprice.present.links import working_path
from heatprice.present.working import NOTATION, Mean, means_of
from heatprice.tariffs.formula_spelling import NAME
from heatprice.tariffs.names import Kind, Side
from heatprice.web.page import KeptPage, router
from heatprice.web.runs import render_run, require_contracts


class ShownOperand(NamedTuple):
    operand: Operand
    title: str
    mean: Mean | None = None
    link: str = ""
    """The address of its own working, if it is a price."""


@router.get("/runs/{run_id}/prices/{name}")
def price_page(page: KeptPage, run_id: str, name: str) -> Response:
    review, query = page.review(run_id), page.query
    if "contract" in query:
        require_contracts(page, review)
    run, catalogue = review.run, page.state.workspace.catalogue
    if not (price := _price_in(run, name, query)):
        raise HTTPException(404)
    means = {mean.name: mean for index in price.indices for mean in means_of(index, run, catalogue)}
    clause = run.version.clauses.price[name]
    text = clause.formula.text if clause.formula and price.formula else ""
    return render_run(
        page,
        "price",
        review,
        price=price,
        clause=clause,
        contract=query.get("contract"),
        formula=re.split(f"({NAME.pattern})", text),
        given={operand.name: _shown(review, operand, means, query) for operand in price.operands},
        steps=price.steps[len(price.operands) :],
        means=means,
        catalogue=catalogue.series,
        notation=NOTATION,
        is_withdrawn=page.state.index_data.is_withdrawn,
        later_gross={
            period: review.run.taxed(price, period.vat_percent).gross
            for period in review.schedule.periods_of(review.scheduled)[1:]
        },
    )


def _price_in(run: Run, name: str, query: Mapping[str, str]) -> RunPrice | None:
    """Returns the price of the query's contract or band. One that has neither holds for all."""
    for contract, start, price in run.contract_prices:
        is_asked = (price.price, contract) == (name, query.get("contract"))
        if is_asked and query.get("start") in (None, str(start)):
            return price
    bands = {str(price.band): price for price in run.prices if price.price == name}
    return bands.get(query.get("band", "1") if len(bands) > 1 else "1")


def _shown(
    review: Review, operand: Operand, means: Mapping[str, Mean], query: Mapping[str, str]
) -> ShownOperand:
    meaning, mean = review.run.version.names.get(operand.name), means.get(operand.name)
    if meaning is None:  # the base price, while it holds
        return ShownOperand(operand, "")
    if meaning.kind is Kind.INDEX or meaning.side is Side.BASE:
        return ShownOperand(operand, mean.title if mean and mean.values else str(meaning), mean)
    source: Run | None = review.run
    if meaning.side is Side.PREVIOUS:
        day = operand.origin.day if operand.origin else None
        source = review.schedule.standing_run(day) if day else None
    price = _price_in(source, meaning.subject, query) if source else None
    # The run that stands for that date may have been replaced since this one was computed.
    if source and price and operand.value in (price.net, price.formula_net):
        link = working_path(source, price, query.get("contract"), query.get("start"))
        return ShownOperand(operand, str(meaning), link=link)
    return ShownOperand(operand, str(meaning))
