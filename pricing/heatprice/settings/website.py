"""`[website]`: what `public/` shows. By default it shows nothing."""

from typing import Annotated

from pydantic import Field

from heatprice.settings.per_tariff import PerTariff
from indexfeed.tables.toml_files import Number, Section, Year


class Disclosure(Section):
    """What the public may see of a tariff."""

    publish: bool = False
    losses_mwh: dict[Year, Annotated[Number, Field(ge=0)]] = {}
    """The network's losses, by year."""
    show_series: tuple[str, ...] = ()
    """The supplier's own series, and the daily ones, whose values may be shown."""
    show_names: bool = False
    """Whether issued PDFs may be shown that name staff or files."""
    show_contracts: bool = False
    """Whether issued PDFs may be shown from which a contract's own price may follow."""


class WebsiteSettings(PerTariff[Disclosure], Disclosure):
    pass
