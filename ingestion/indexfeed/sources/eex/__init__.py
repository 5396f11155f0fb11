"""EEX: ECarbix, the auction reports and the KWK index."""

from indexfeed.sources.source import Source, SourceSettings, late
from indexfeed.tomlfile import Year

ECARBIX = "eex.ecarbix"
AUCTION_MEAN = "eex.auction_mean"
KWK_INDEX = "eex.kwk_index"


class EexSettings(SourceSettings):
    start_year: Year | None = None
    cross_check: bool = True


SOURCE = Source(
    name="eex",
    title="ECarbix, auctions, KWK index; not open data: check your right to use it",
    supplies=lambda series, _: series in (ECARBIX, AUCTION_MEAN, KWK_INDEX),
    settings=EexSettings,
    cron="30 19 * * 1-5",  # the exchange has closed
    downloads=late("eex.client:plan"),
    readers=late("eex.files:readers"),
    variables=("URL", "FILE_URL", "USERNAME", "PASSWORD"),
)
