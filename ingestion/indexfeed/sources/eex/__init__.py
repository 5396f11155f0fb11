"""EEX: ECarbix, the auction reports and the KWK index."""

from indexfeed.sources.source import SourceSettings
from indexfeed.tables.toml_files import Year

ECARBIX = "eex.ecarbix"
AUCTION_MEAN = "eex.auction_mean"
KWK_INDEX = "eex.kwk_index"


class EexSettings(SourceSettings):
    start_year: Year | None = None
    """The first year of auction reports. Default: three years before the first tariff on them."""
    cross_check: bool = True
    """Fetches the auction reports whenever ECarbix is used, to check it."""
