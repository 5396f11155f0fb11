"""Destatis: the GENESIS web service, and the files that its websites offer."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from indexfeed.sources.source import Source, SourceSettings
from indexfeed.tomlfile import Whole, Year

if TYPE_CHECKING:
    from indexfeed.sources.checks import SourceCheck
    from indexfeed.sources.downloads import FetchRequest, PlannedDownload
    from indexfeed.sources.reading import Readers


class GenesisSettings(SourceSettings):
    start_year: Year = 2010
    look_back_years: Annotated[Whole, Field(ge=0, le=100)] = 2


def _downloads(request: "FetchRequest[GenesisSettings]") -> "list[PlannedDownload]":
    from indexfeed.sources.genesis.downloads import plan

    return plan(request)


def _readers() -> "Readers":
    from indexfeed.sources.genesis.readers import READERS

    return READERS


def _check(
    request: "FetchRequest[GenesisSettings]", check: "SourceCheck", progress: Callable[[str], None]
) -> None:
    from indexfeed.sources.genesis.code_checks import check_login_and_codes

    check_login_and_codes(request, check, progress)


SOURCE = Source(
    name="genesis",
    title="Destatis; needs a free account, with its token in HEATPRICE_GENESIS_TOKEN",
    supplies=lambda _, entry: entry.genesis is not None,
    settings=GenesisSettings,
    cron="20 8,14 * * 1-5",  # Destatis publishes at 08:00
    downloads=_downloads,
    readers=_readers,
    variables=("URL", "TOKEN", "USERNAME", "PASSWORD"),
    pool="heatprice_genesis",
    check=_check,
)
