"""EEX: ECarbix, the auction reports and the KWK index."""

from typing import TYPE_CHECKING

from indexfeed.sources.source import Source, SourceSettings
from indexfeed.tomlfile import Year

if TYPE_CHECKING:
    from indexfeed.sources.downloads import FetchRequest, PlannedDownload
    from indexfeed.sources.reading import Readers


ECARBIX = "eex.ecarbix"
AUCTION_MEAN = "eex.auction_mean"
KWK_INDEX = "eex.kwk_index"


class EexSettings(SourceSettings):
    start_year: Year | None = None
    cross_check: bool = True


def _downloads(request: "FetchRequest[EexSettings]") -> "list[PlannedDownload]":
    from indexfeed.sources.eex.client import plan

    return list(plan(request))


def _readers() -> "Readers":
    from indexfeed.sources.eex.files import READERS

    return READERS


SOURCE = Source(
    name="eex",
    title="ECarbix, auctions, KWK index; not open data: check your right to use it",
    supplies=lambda series, _: series in (ECARBIX, AUCTION_MEAN, KWK_INDEX),
    settings=EexSettings,
    cron="30 19 * * 1-5",  # the exchange has closed
    downloads=_downloads,
    readers=_readers,
    variables=("URL", "FILE_URL", "USERNAME", "PASSWORD"),
)
