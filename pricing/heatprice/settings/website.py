"""`[website]`: what `public/` shows. By default it shows nothing."""

from typing import Annotated

from pydantic import AfterValidator, Field

from heatprice.settings.per_tariff import PerTariff
from indexfeed.catalogue.series import is_address
from indexfeed.tables.toml_files import Number, Section, Year


def _address(text: str) -> str:
    if not is_address(text):
        raise ValueError("must be an address that starts with https:// or http://.")
    return text


class Disclosure(Section):
    """What the public may see of a tariff."""

    publish: bool = False
    """Shows the tariff on the website, from its first approval on."""
    losses_mwh: dict[Year, Annotated[Number, Field(ge=0)]] = {}
    """The network's losses in MWh, by year."""
    show_series: tuple[str, ...] = ()
    """The supplier's own series, and the daily ones, whose values may be shown."""
    show_means: tuple[str, ...] = ()
    """The series of which only each window's mean may be shown."""
    show_names: bool = False
    """Whether the letter is shown, which may name staff."""


class WebsiteSettings(PerTariff[Disclosure], Disclosure):
    links: dict[str, Annotated[str, AfterValidator(_address)]] = {}
    """The links below each page, by their text, such as that to the Impressum."""

    @property
    def is_wanted(self) -> bool:
        return self.publish or any(own.publish for own in self.tariffs.values())
