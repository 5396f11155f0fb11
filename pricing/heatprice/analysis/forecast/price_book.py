"""The price book that goes on with forecasts where the stored runs end. It stores nothing."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

from heatprice.analysis.forecast.assumptions import Assumption
from heatprice.analysis.forecast.forecasts import Forecast, forecast_on
from heatprice.calculation.calculator import calculators
from heatprice.calculation.run import RunPrice
from heatprice.core.progress import Progress, Slow, silently
from heatprice.costs.other_books import NewestBook
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import UncostableError
from heatprice.costs.timeline import ENDS, PriceList
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.tariffs.bands import Band
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.core.errors import InputError
from indexfeed.core.exact import places_of, round_half_up

_ANY_BASE = Band(value=Decimal(10_000))
"""The stand-in for a base agreed by contract, so large that rounding hardly moves its range."""


class ForecastBook(PriceBook):
    name = "forecast"
    estimates = True

    def __init__(
        self,
        state: State,
        assumptions: Mapping[str, Assumption] | None = None,
        progress: Progress = silently,
    ) -> None:
        super().__init__(state)
        self._assumptions, self._progress = assumptions or {}, progress
        self._lists: dict[tuple[str, date], PriceList] = {}
        self._forecasts: dict[tuple[str, date], Forecast] = {}

    @property
    def label(self) -> str:
        return "scenario" if self._assumptions else self.name

    def price_list(self, tariff: str, on: date) -> PriceList:
        if (tariff, on) not in self._lists:
            try:
                self._lists[tariff, on] = self._price_list(self.state.tariff(tariff), on)
            except InputError as error:
                raise UncostableError(f"{tariff} has no forecast for {on}: {error}") from None
        return self._lists[tariff, on]

    def notes(self, used: Collection[PriceList]) -> list[str]:
        dates = {(prices.run.tariff, prices.run.on) for prices in used}
        forecasts = [forecast for key, forecast in self._forecasts.items() if key in dates]
        notes = {f"{made.tariff.id}: {note}" for made in forecasts for note in made.cautions}
        notes |= {
            f"{made.tariff.id}, {made.on}: the range of {price.label} held in {price.range_held}."
            for made in forecasts
            for price in made.prices
            if price.range and price.band == 1  # a price's bands move alike
        }
        assumed = (
            f"Scenario: {assumption}."
            if any(assumption in forecast.acting for forecast in forecasts)
            else f"{assumption} changes nothing: it fills no month of these prices' windows."
            for assumption in self._assumptions.values()
        )
        return [*assumed, *sorted(notes)]

    def _price_list(self, tariff: Tariff, on: date) -> PriceList:
        stored = self._final(tariff.id, on)
        assumptions = {key: new for key, new in self._assumptions.items() if key in tariff.series}
        # A scenario may still change a draft, by a levy that is known until further notice.
        is_settled = on <= self.state.today or not assumptions
        if stored and (stored.status is Status.APPROVED or is_settled):
            return stored
        with_bases = replace(tariff, versions=tuple(map(_with_bases, tariff.versions)))
        forecast = forecast_on(self.state, with_bases, on, assumptions)
        if stored and not forecast.acting:
            return stored
        approved = self.state.records.of(tariff.id).approved_runs
        calculator = calculators(tariff, forecast.data(as_assumed=True), approved)
        run = calculator[tariff.version_on(on)].run(on, tariff.contracts_on(on))
        if run.lacks:
            raise UncostableError(" ".join(forecast.notes))
        if forecast.acting:
            prices = PriceList(run, status="scenario")
        elif forecast.certain:
            prices = PriceList(run, status="unstored")
        else:
            self._progress(Slow(f"Trying the forecast of {tariff.id}, {on}, on past months"))
            forecast.add_ranges()
            prices = _with_ends(PriceList(run, status="forecast"), forecast)
        self._forecasts[tariff.id, on] = forecast
        return prices

    def _final(self, tariff: str, on: date) -> PriceList | None:
        """Returns the stored final prices. Provisional ones are only paid on account."""
        stored = super().price_list(tariff, on)
        if stored and stored.run.is_provisional:
            stored = NewestBook(self.state).price_list(tariff, on)
        return None if stored and stored.run.is_provisional else stored


def _with_bases(version: Version) -> Version:
    """Gives the prices agreed by contract a base, so that they are tried like any other."""
    prices = {
        name: price.model_copy(update={"base": (_ANY_BASE,)}) if price.per_contract else price
        for name, price in version.clauses.price.items()
    }
    return version.with_clauses(price=prices)


def _with_ends(prices: PriceList, forecast: Forecast) -> PriceList:
    """Adds the low and the high prices, if every price that is still open has a range."""
    ranges = {(price.price, price.band): price for price in forecast.prices}
    needed = (ranges[net.price, net.band] for net in prices.run.all_prices if net.adjustment)
    if not all(price.certain or price.range for price in needed):
        return prices

    def at_end(end: int, price: RunPrice) -> Decimal:
        tried = ranges[price.price, price.band]
        if not (tried.range and tried.central and price.adjustment):
            return price.net
        share = Fraction(tried.range[end]) / Fraction(tried.central)
        return round_half_up(Fraction(price.net) * share, places_of(price.net))

    low, high = (prices.charging(partial(at_end, end)) for end in ENDS)
    return replace(prices, ends=(low, high))
