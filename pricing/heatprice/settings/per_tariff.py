"""A section of the settings whose keys can be given again for single tariffs."""

from functools import cached_property
from typing import Generic, Self, TypeVar

from indexfeed.tables.toml_files import Section

Keys = TypeVar("Keys", bound=Section)


class PerTariff(Section, Generic[Keys]):
    """A `[SECTION]` whose keys hold for every tariff, unless `[SECTION.tariffs.ID]` gives them."""

    tariffs: dict[str, Keys] = {}

    def of(self, *ids: str) -> Self:
        """Returns the section as it holds for one tariff, given its id and then any former ones.

        So a renamed tariff keeps its settings. Upper and lower case count alike.
        """
        sections = (self._by_folded_id.get(name.casefold()) for name in ids)
        own = next(filter(None, sections), None)
        keys = own.model_dump(exclude_unset=True) if own else {}
        return self.model_copy(update=keys | {"tariffs": {}})

    @cached_property
    def _by_folded_id(self) -> dict[str, Keys]:
        return {name.casefold(): section for name, section in self.tariffs.items()}
