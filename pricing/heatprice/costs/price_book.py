"""Costs from a State's standing runs: the approved ones, else the newest."""

from datetime import date
from decimal import Decimal

from heatprice.costs.timeline import PriceList, Timeline
from heatprice.runs.vat import rate_on
from heatprice.workspace.state import State


def price_list(state: State, tariff: str, on: date) -> PriceList | None:
    records = state.records.of(tariff)
    if on not in records.standing:
        return None
    run = records.load(records.standing[on])
    status, rate = "approved" if on in records.approved else "draft", rate_on(state.history, on)
    return PriceList(run, run.id, status, None if rate == run.vat_on(on, state.history) else rate)


def timeline_of(state: State, name: str, first: date, last: date) -> Timeline:
    """Raises InputError if the tariff is unknown or broken."""
    tariff = state.tariff(name)
    dates = state.run_dates(tariff.id, max(last, tariff.start))
    return Timeline.of(
        tariff.id,
        dates,
        lambda on: price_list(state, tariff.id, on),
        state.index_data,
        first,
        last,
        tariff.end,
    )


def prices_on(state: State, name: str, day: date) -> tuple[PriceList, Decimal]:
    """With that day's VAT rate. Raises InputError, saying why there are none."""
    stretch = timeline_of(state, name, day, day).at(day)
    if stretch.prices is None:
        state.standing_on(name, day)
    return stretch.require_prices(), stretch.vat_percent
