"""TV-V: the pay tables of the utilities' collective agreement."""

from typing import TYPE_CHECKING

from indexfeed.sources.source import Source, SourceSettings
from indexfeed.sources.tvv.bundling import BUNDLER

if TYPE_CHECKING:
    from indexfeed.sources.downloads import FetchRequest, PlannedDownload
    from indexfeed.sources.reading import Readers


FAMILY = "tvv"
STEPS = range(1, 7)
SERIES = frozenset(f"{FAMILY}.hourly_eg{g}_step{s}" for g in range(1, 16) for s in STEPS)


def _downloads(request: "FetchRequest[SourceSettings]") -> "list[PlannedDownload]":
    from indexfeed.sources.tvv.client import plan

    return plan(request)


def _readers() -> "Readers":
    from indexfeed.sources.tvv.files import READERS

    return READERS


SOURCE = Source(
    name="tvv",
    title="TV-V pay tables from a third party; provisional until you confirm them",
    supplies=lambda series, _: series in SERIES,
    settings=SourceSettings,
    cron="0 5 1,8,15,22 * *",
    downloads=_downloads,
    readers=_readers,
    bundler=BUNDLER,
)
