"""A network's emission factor and the statutory CO₂ price, by year (§§ 3, 4 CO2KostAufG)."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.costs.quantities import UncostableError
from heatprice.ledger.state import State
from indexfeed.core.caller import spelled
from indexfeed.core.errors import InputError
from indexfeed.core.exact import show

NATIONAL_PRICE, EU_PRICE = "law.co2_cost_price", "law.co2_cost_eu_price"
FIRST_YEAR = 2023


class Co2Request(NamedTuple):
    """Asks for the CO₂ costs. A contracts file has the building in its columns."""

    invoice_year: int | None = None
    living_area: Decimal | None = None
    non_residential: bool = False
    compulsory: bool = False

    def if_wanted(self, *, co2: bool) -> "Co2Request | None":
        """Returns itself with `co2`, or if it says anything that only the CO₂ costs need."""
        return self if co2 or self != Co2Request() else None


class Co2Rate(NamedTuple):
    kg_per_kwh: Fraction
    eur_per_t: Fraction
    note: str
    """Where the two come from."""


def co2_rate(state: State, tariff: str, year: int, invoice_year: int | None) -> Co2Rate:
    """Returns the rate of one year's deliveries. Raises UncostableError if anything is lacking."""
    if year < FIRST_YEAR:
        raise UncostableError(f"the CO₂ costs are stated from {FIRST_YEAR} on, not for {year}.")
    network = state.workspace.settings.costs.co2.of(*state.records.ids_of(tariff))
    for key, example in (("kg_per_kwh", "0.2"), ("eu_percent", "0")):
        if year not in getattr(network, key):
            raise UncostableError(
                f"the CO₂ costs need {key} for {year}. Give it under [costs.co2.tariffs.{tariff}]"
                f" in heatprice.toml, in the form {key} = {{ {year} = {example} }}."
            )
    factor, in_eu = network.kg_per_kwh[year], network.eu_percent[year]
    shares = []
    if in_eu < 100:
        shares.append((100 - in_eu, _price(state, NATIONAL_PRICE, year), ""))
    if in_eu:
        if invoice_year is None or invoice_year < year:
            how = spelled("--invoice-year", "invoice_year=")
            raise UncostableError(
                f"the CO₂ price of plants in the EU's trading goes by the year of the invoice."
                f" Give that with {how}; it cannot be before {year}."
            )
        which = f" (the EU's, for invoices of {invoice_year})"
        shares.append((in_eu, _price(state, EU_PRICE, invoice_year), which))
    mean = sum((Fraction(percent) * Fraction(price) for percent, price, _ in shares), Fraction())
    prices = (f"{show(percent)} % at {show(price)} EUR/t{of}" for percent, price, of in shares)
    note = f"{tariff}, CO₂ of {year}: {show(factor)} kg/kWh, {' and '.join(prices)}."
    return Co2Rate(Fraction(factor), mean / 100, note.replace("100 % at", "at"))


def check_networks(state: State) -> None:
    """Checks that each section names a tariff, which would else take the general factor."""
    if strays := state.stray_sections("costs.co2", state.workspace.settings.costs.co2.tariffs):
        raise InputError(strays[0])


def _price(state: State, series: str, year: int) -> Decimal:
    found = state.history.on_day(series, None, date(year, 1, 1))
    if found is None or found.quality.is_flagged:
        raise UncostableError(
            f"the CO₂ costs need a final value of {series} for {year}. Import it once it is"
            " published."
        )
    return found.value
