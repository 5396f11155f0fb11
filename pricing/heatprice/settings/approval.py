"""`[approval]`: how many different people must approve a run before it stands."""

from typing import Annotated

from pydantic import Field

from indexfeed.tomlfile import Section, Whole

Required = Annotated[Whole, Field(ge=1, le=9)]


class TariffApproval(Section):
    required: Required


class ApprovalSettings(Section):
    required: Required = 1
    tariffs: dict[str, TariffApproval] = {}

    def required_of(self, *ids: str) -> int:
        """For a tariff's id, followed by any former ones: a renaming must not lower it."""
        own = {name.casefold(): each.required for name, each in self.tariffs.items()}
        return next((own[key] for key in map(str.casefold, ids) if key in own), self.required)
