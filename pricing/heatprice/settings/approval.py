"""`[approval]`: how many different people must approve a run before it stands."""

from typing import Annotated

from pydantic import Field

from heatprice.settings.per_tariff import PerTariff
from indexfeed.tables.toml_files import Section, Whole

Required = Annotated[Whole, Field(ge=1, le=9)]


class TariffApproval(Section):
    required: Required


class ApprovalSettings(PerTariff[TariffApproval]):
    required: Required = 1

    def required_of(self, *ids: str) -> int:
        """Returns how many must approve for a tariff, given its id and then any former ones."""
        return self.of(*ids).required
