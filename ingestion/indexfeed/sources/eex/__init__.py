"""EEX: ECarbix, the auction reports and the KWK index."""

from indexfeed.sources.source import SourceSettings
from indexfeed.tables.toml_files import Year

ECARBIX = "eex.ecarbix"
AUCTION_MEAN = "eex.auction_mean"
KWK_INDEX = "eex.kwk_index"


class EexSettings(SourceSettings):
    start_year: Year | None = None
    cross_check: bool = True
