"""`[market]`: where the tariffs' networks lie and what they burn.

It is no part of a tariff's file, whose text is part of each run's id.
"""

from collections.abc import Callable, Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from heatprice.settings.per_tariff import PerTariff
from indexfeed.catalogue.networks import FUELS, STATES, fuel_named, state_named
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.tables.toml_files import Section


def _one_of(known: Mapping[str, str], named: Callable[[str], str | None]) -> AfterValidator:
    def spelt(text: str) -> str:
        if found := named(text):
            return found
        raise ValueError(
            f"{quoted(text)} is unknown."
            + (did_you_mean(text, known) or f" The platform has {', '.join(known)}.")
        )

    return AfterValidator(spelt)


def _listed(value: object) -> object:
    return [each.strip() for each in value.split(",")] if isinstance(value, str) else value


Fuel = Annotated[str, _one_of(FUELS, fuel_named)]


class OwnNetwork(Section):
    state: Annotated[str, _one_of(STATES, state_named)] | None = None
    """The federal state, by its name or code, such as Hessen or NRW."""
    fuel: Annotated[tuple[Fuel, ...], BeforeValidator(_listed)] = ()
    """The fuels, the main one first."""
    town: str | None = None
    """The town, for the platform's form."""
    company: str | None = None
    """The company, for the form. Default: `name` in `[documents]`."""
    network: str | None = None
    """The network, for the form. Default: the tariff's name."""
    website: str | None = None
    """The address of the prices on the web, for the form."""
    contract: str | None = None
    """The contract whose prices stand for all that are agreed by contract."""


class MarketSettings(PerTariff[OwnNetwork], OwnNetwork):
    pass
