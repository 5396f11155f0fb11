"""A tariff's own three figures: the mixed prices of the standard cases, gross."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import Basis, UncostableError
from heatprice.costs.timeline import PriceList
from heatprice.costs.yearly import (
    STANDARD_CASES,
    Case,
    CaseCost,
    lacking_attributes,
    standard_cases,
)
from heatprice.ledger.state import State
from heatprice.settings.market import OwnNetwork
from heatprice.tariffs.clauses import Clauses
from indexfeed.core.errors import InputError, quoted


class CaseFigure(NamedTuple):
    """A standard case's mixed price in ct/kWh, or why there is none."""

    case: Case
    gross: Decimal | None
    lack: str | None = None


class OwnFigures:
    """The figures at the prices and VAT of a day. Raises InputError if it has none.

    `instead_of` is the day that was meant, where that has no prices.
    """

    def __init__(
        self, book: PriceBook, name: str, day: date, instead_of: date | None = None
    ) -> None:
        self.day, self.instead_of = day, instead_of
        self.prices, self.vat_percent = book.prices_on(name, day)
        self.tariff, self.price_date = self.prices.run.tariff, self.prices.run.on
        self.network = network_of(book.state, self.tariff)
        self.cases = case_figures(self.prices, self.vat_percent, self.network, day)
        self.has_figure = any(figure.gross is not None for figure in self.cases)
        self.is_made_up = book.state.workspace.made_up or self.prices.is_made_up
        self.agreed = self.prices.per_contract if self.has_figure else []
        """The prices that the figures take from the contract that stands for all."""

    @property
    def adjusted_on(self) -> date:
        """The run's date, or the later start of one of the `agreed` prices."""
        contract = self.network.contract or ""
        own = (self.prices.own_price(contract, name, self.day) for name in self.agreed)
        return max([self.price_date, *(price.start for price in own if price)])

    @property
    def left_out(self) -> Sequence[str]:
        """The prices for water, which no standard case draws."""
        clauses = self.prices.run.version.clauses
        return [
            key for key in clauses.price if self.has_figure and lacking_attributes(clauses, key)
        ]


def network_of(state: State, tariff: str) -> OwnNetwork:
    former = state.records.of(tariff).former_ids if state.records.successors else ()
    return state.workspace.settings.market.of(tariff, *former)


def stray_networks(state: State) -> list[str]:
    """Returns warnings about settings for ids that no tariff goes by."""
    return state.stray_sections("market", state.workspace.settings.market.tariffs)


def latest_figures(state: State, name: str) -> OwnFigures:
    """Returns today's figures, else those of the nearest run before or after. Raises InputError."""
    try:
        return OwnFigures(PriceBook(state), name, state.today)
    except InputError:
        if not (days := state.schedule(name).standing):
            raise
    nearest = max((day for day in days if day <= state.today), default=min(days))
    return OwnFigures(PriceBook(state), name, nearest, state.today)


def case_figures(
    prices: PriceList, vat_percent: Decimal, network: OwnNetwork, day: date
) -> list[CaseFigure]:
    """Returns each case's figure. `day` selects among the prices of the typical contract."""
    run, nets = prices.run, prices.nets
    if prices.per_contract:
        agreed = f"{' and '.join(prices.per_contract)}, agreed by contract"
        if not (contract := network.contract):
            return _lacking(
                f'it needs {agreed}. Name a typical one in heatprice.toml: contract = "…" under'
                f' [market.tariffs."{run.tariff}"].'
            )
        try:
            nets = prices.nets_for(contract, day)
        except UncostableError:
            return _lacking(f"it needs {agreed}, and {quoted(contract)} has none on {day}.")
    return figures_of(standard_cases(run.version.clauses, nets, vat_percent), run.version.clauses)


def figures_of(costs: Sequence[CaseCost], clauses: Clauses) -> list[CaseFigure]:
    """Returns each case's figure. A sum that leaves out a price compares with nothing."""
    return [_figure(cost, clauses) for cost in costs]


def _figure(case_cost: CaseCost, clauses: Clauses) -> CaseFigure:
    case, cost, refusal = case_cost
    if cost is None:
        return CaseFigure(case, None, refusal)
    for name in cost.left_out:
        # No standard case draws water beside its heat.
        is_water = clauses.price[name].unit == "EUR/m3"
        if not (is_water and any(line.basis is Basis.KWH for line in cost.lines)):
            attributes = " and ".join(lacking_attributes(clauses, name))
            return CaseFigure(case, None, f"{name} goes by {attributes}, without a default.")
    return CaseFigure(case, cost.mixed_gross)


def _lacking(cause: str) -> list[CaseFigure]:
    return [CaseFigure(case, None, cause) for case in STANDARD_CASES]
