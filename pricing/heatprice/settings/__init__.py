"""`heatprice.toml`. Every setting is optional, and none is a secret."""

from pathlib import Path

from pydantic import Field

from heatprice.settings.approval import ApprovalSettings
from heatprice.settings.costs import CostSettings
from heatprice.settings.documents import DocumentSettings
from heatprice.settings.exports import ExportSettings
from heatprice.settings.instalments import InstalmentSettings
from heatprice.settings.market import MarketSettings
from heatprice.settings.schedule import ScheduleSettings
from heatprice.settings.sources import Sources
from heatprice.settings.website import WebsiteSettings
from indexfeed.tables import toml_files as tomlfile
from indexfeed.tables.toml_files import Section


class Settings(Section):
    made_up: bool = False
    """Marks all values and prices of the workspace as made up."""
    sources: Sources = {}
    documents: DocumentSettings = DocumentSettings()
    approval: ApprovalSettings = ApprovalSettings()
    costs: CostSettings = CostSettings()
    instalments: InstalmentSettings = InstalmentSettings()
    exports: dict[str, ExportSettings] = {}
    market: MarketSettings = MarketSettings()
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    website: WebsiteSettings = WebsiteSettings()

    @property
    def enabled_sources(self) -> list[str]:
        return [name for name, source in self.sources.items() if source.enabled]


def load_settings(path: Path) -> Settings:
    if not path.exists():
        return Settings()
    return Settings.read(tomlfile.parse(tomlfile.read_text(path, path.name), path.name), path.name)
