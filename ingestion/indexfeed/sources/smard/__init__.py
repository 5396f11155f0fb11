"""SMARD: day-ahead prices, for the baseload price of each quarter."""

from indexfeed.sources.smard.bundling import BUNDLER
from indexfeed.sources.source import Source, SourceSettings, late
from indexfeed.tomlfile import Year

SERIES = "epex.baseload_quarter"


class SmardSettings(SourceSettings):
    start_year: Year | None = None


SOURCE = Source(
    name="smard",
    title="day-ahead baseload",
    supplies=lambda series, _: series == SERIES,
    settings=SmardSettings,
    cron="30 15 * * *",
    downloads=late("smard.client:plan"),
    readers=late("smard.files:readers"),
    bundler=BUNDLER,
)
