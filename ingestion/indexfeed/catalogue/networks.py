"""Heat networks as the price transparency platform lists them, with its states and fuels."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from indexfeed.tables.headers import spellings

PLATFORM = "waermepreise.info"
"""Stands where deliveries and withdrawals name a series."""

STATES = {
    "Baden-Württemberg": "BW",
    "Bayern": "BY, Bavaria, Freistaat Bayern",
    "Berlin": "BE",
    "Brandenburg": "BB",
    "Bremen": "HB",
    "Hamburg": "HH",
    "Hessen": "HE, Hesse",
    "Mecklenburg-Vorpommern": "MV, Mecklenburg-Western Pomerania",
    "Niedersachsen": "NI, Lower Saxony",
    "Nordrhein-Westfalen": "NW, NRW, North Rhine-Westphalia",
    "Rheinland-Pfalz": "RP, RLP, Rhineland-Palatinate",
    "Saarland": "SL",
    "Sachsen": "SN, Saxony, Freistaat Sachsen",
    "Sachsen-Anhalt": "ST, Saxony-Anhalt",
    "Schleswig-Holstein": "SH",
    "Thüringen": "TH, Thuringia, Freistaat Thüringen",
}
FUELS = {
    "Erdgas": "gas, natural gas",
    "Leichtöl": "Heizöl, oil, heating oil",
    "Schweröl": "heavy oil",
    "Steinkohle": "hard coal",
    "Braunkohle": "lignite",
    "Biomasse": "Holz, biomass, wood",
    "Biogas": "",
    "Biomethan": "biomethane",
    "Abfall": "Müll, waste",
    "Abfall (biogener Anteil)": "",
    "Abfall (nicht biogener Anteil)": "",
    "Unvermeidbare Abwärme": "Abwärme, waste heat",
    "Geothermie": "geothermal",
    "Geothermie (Direktnutzung)": "",
    "Geothermie (mit WP)": "",
    "Solarthermie": "solar",
    "Umweltwärme": "ambient heat",
    "PtH": "power to heat",
    "PtH (EE)": "",
    "PtH (fossil)": "",
    "Sonstige (EE)": "",
    "Sonstige (fossil)": "",
}
"""Each with its other names. `Abfall`, `Geothermie` and `PtH` cover their kinds in brackets."""


class Network(NamedTuple):
    """One row of the platform's table."""

    place: str
    state: str | None
    town: str | None
    company: str | None
    network: str | None
    prices: tuple[Decimal | None, ...]
    """Of the three standard cases, gross in ct/kWh. None for one that is lacking or unusable."""
    price_date: date | None
    cycle: str | None
    size: str | None
    fuels: tuple[str, ...]
    note: str | None
    """What could not be used, and why."""

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.town, self.network or self.company)))

    @property
    def has_price(self) -> bool:
        return any(self.prices)

    def uses(self, fuel: str) -> bool:
        return any(fuel in (each, each.partition(" (")[0]) for each in self.fuels)


def state_named(text: str) -> str | None:
    """Returns the platform's spelling of a state, or None for a text that is none."""
    return _STATES.get(_key(text.removeprefix("DE-")))


def fuel_named(text: str) -> str | None:
    """Returns the platform's spelling of a fuel, or None for an unknown one."""
    return _FUELS.get(_key(text))


def _key(text: str) -> str:
    """Returns a text's plain letters, so that neither case, hyphens nor a wrong encoding count."""
    return re.sub("[^a-z]", "", normalize("NFKC", text).casefold())


def _by_key(names: Mapping[str, str]) -> dict[str, str]:
    return {
        _key(spelt): name
        for name, others in names.items()
        for each in filter(None, (name, *others.split(", ")))
        for spelt in spellings(each)
    }


_STATES, _FUELS = _by_key(STATES), _by_key(FUELS)
