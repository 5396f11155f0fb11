"""The current TV-V pay table, from a public repository that keeps the agreements as CSV."""

from indexfeed.sources.downloads import Download, FetchRequest, PlannedDownload
from indexfeed.sources.source import SourceSettings
from indexfeed.sources.tvv.bundling import NAMES, pay_table_bundle

DEFAULT_URL = (
    "https://raw.githubusercontent.com/Tekergo-T/TVData/main/tables/Tarifvertraege/TV-V/TV-V"
)

_BY_HAND = "Type the table from the VKA's PDF and import it, or use `heatprice series add`."


def plan(request: FetchRequest[SourceSettings]) -> list[PlannedDownload]:
    url = request.address() or DEFAULT_URL

    def download() -> Download:
        files = (request.transport.file(f"{url}/{name}", by_hand=_BY_HAND) for name in NAMES)
        return Download(pay_table_bundle(*files))

    return [PlannedDownload("TV-V", request.series, download)]
