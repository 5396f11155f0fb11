"""`[approval]`: who must approve a run before it stands."""

from typing import Annotated

from pydantic import Field

from heatprice.settings.per_tariff import PerTariff
from indexfeed.tables.toml_files import Section, Whole


class TariffApproval(Section):
    """The keys that can differ from tariff to tariff."""

    required: Annotated[Whole, Field(ge=1, le=9)] = 1
    """How many different people must approve."""
    automatic: bool = False
    """Approves a draft without flag or doubt, if one approval will do. Never a correction."""


class ApprovalSettings(PerTariff[TariffApproval], TariffApproval):
    trust_names: bool = False
    """Whether the calling program vouches for names, so that one account can be several people."""
