"""The price book of the sheets: net prices as they are printed, whatever the formulas give."""

from datetime import date
from itertools import takewhile

from heatprice.calculation.calculator import calculators
from heatprice.calculation.given import given_prices, with_prices
from heatprice.costs.price_book import PriceBook
from heatprice.costs.quantities import UncostableError
from heatprice.costs.timeline import PriceList
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.tariffs.printed_sheets import NotOnSheetError, printed_nets


class PrintedBook(PriceBook):
    """It needs no index value and no stored run. Only a contract's own prices are computed."""

    name = "printed"

    def run_dates(self, tariff: str, last: date) -> list[date]:
        """Those before `runs_from` too: there may be sheets where there is no history."""
        found = self.state.tariff(tariff)
        return sorted(
            {*takewhile(last.__ge__, found.calendar_dates()), *found.run_dates_until(last)}
        )

    def price_list(self, tariff: str, on: date) -> PriceList:
        state, found = self.state, self.state.tariff(tariff)
        version = found.version_on(on)
        try:
            nets = printed_nets(version, on)
        except NotOnSheetError as error:
            raise UncostableError(f"{tariff} {error}") from None
        approved = state.records.of(tariff).approved_runs
        run = calculators(found, state.index_data, approved)[version].run(
            on, found.contracts_on(on)
        )
        if run.vat is None:
            raise UncostableError(f"{VAT_SERIES} has no rate for {on}.")
        prices = [
            price
            for name, own in nets.items()
            for price in given_prices(run, name, own, "printed", version.adjustment(name, on))
        ]
        return PriceList(with_prices(run, prices), status="printed")
