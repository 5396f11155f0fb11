"""SMARD: day-ahead prices, for the baseload price of each quarter."""

from typing import TYPE_CHECKING

from indexfeed.sources.smard.bundling import BUNDLER
from indexfeed.sources.source import Source, SourceSettings
from indexfeed.tomlfile import Year

if TYPE_CHECKING:
    from indexfeed.sources.downloads import FetchRequest, PlannedDownload
    from indexfeed.sources.reading import Readers


SERIES = "epex.baseload_quarter"


class SmardSettings(SourceSettings):
    start_year: Year | None = None


def _downloads(request: "FetchRequest[SmardSettings]") -> "list[PlannedDownload]":
    from indexfeed.sources.smard.client import plan

    return plan(request)


def _readers() -> "Readers":
    from indexfeed.sources.smard.files import READERS

    return READERS


SOURCE = Source(
    name="smard",
    title="day-ahead baseload",
    supplies=lambda series, _: series == SERIES,
    settings=SmardSettings,
    cron="30 15 * * *",
    downloads=_downloads,
    readers=_readers,
    bundler=BUNDLER,
)
