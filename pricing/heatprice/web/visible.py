"""A State without the tariffs that a user may not see, so that no list or count can hold them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.tariffs.tariff_folder import TariffFolder
from indexfeed.catalogue import Catalogue


@dataclass(frozen=True)
class _PartOfWorkspace(WorkspaceFolder):
    whole: WorkspaceFolder
    hidden: frozenset[str]

    @cached_property
    def catalogue(self) -> Catalogue:
        """That of all tariffs, since a file must be read alike for everybody."""
        return self.whole.catalogue

    @cached_property
    def tariffs(self) -> TariffFolder:
        folder = TariffFolder(self.home, lambda: self.declared_series)
        files = self.whole.tariffs.files
        folder.files = {name: own for name, own in files.items() if name not in self.hidden}
        return folder


@lru_cache(maxsize=4)
def without_tariffs(state: State, hidden: frozenset[str]) -> State:
    """Returns a State, only for reading, that lacks some tariffs' files. Their runs stay in it."""
    workspace = _PartOfWorkspace(state.workspace.home, state.workspace, hidden)
    return State(workspace, state.now, snapshot=state.snapshot)
