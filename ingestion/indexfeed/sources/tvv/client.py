"""The current TV-V pay table, from a public repository that keeps the agreements as CSV."""

from dataclasses import dataclass, field

from indexfeed.sources.downloads import Download, PlannedDownload
from indexfeed.sources.local_files import pay_table_bundle
from indexfeed.sources.transport import Transport

DEFAULT_URL = "https://raw.githubusercontent.com/Tekergo-T/TVData/main/tables/TV-V"

_BY_HAND = "Type the table from the VKA's PDF and import it, or use `heatprice series add`."


@dataclass(frozen=True)
class TvvClient:
    url: str = DEFAULT_URL
    transport: Transport = field(default_factory=Transport)

    def errands(self, series: tuple[str, ...]) -> list[PlannedDownload]:
        return [PlannedDownload("TV-V", series, self._download)]

    def _download(self) -> Download:
        table, meta = (
            self.transport.file(f"{self.url}/{name}", by_hand=_BY_HAND)
            for name in ("Table.csv", "Meta.csv")
        )
        return Download(pay_table_bundle(table, meta))
