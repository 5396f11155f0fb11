"""SMARD: day-ahead prices, for the baseload price of each quarter."""

from indexfeed.sources.source import SourceSettings
from indexfeed.tables.toml_files import Year

SERIES = "epex.baseload_quarter"


class SmardSettings(SourceSettings):
    start_year: Year | None = None
    """The first year to fetch. Default: three years before the first tariff on the series."""
