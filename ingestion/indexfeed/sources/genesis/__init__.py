"""Destatis: the GENESIS web service, and the files that its websites offer."""

from typing import Annotated

from pydantic import Field

from indexfeed.sources.source import Source, SourceSettings, late
from indexfeed.tomlfile import Whole, Year


class GenesisSettings(SourceSettings):
    start_year: Year = 2010
    look_back_years: Annotated[Whole, Field(ge=0, le=100)] = 2


SOURCE = Source(
    name="genesis",
    title="Destatis; needs a free account, with its token in HEATPRICE_GENESIS_TOKEN",
    supplies=lambda _, entry: entry.genesis is not None,
    settings=GenesisSettings,
    cron="20 8,14 * * 1-5",  # Destatis publishes at 08:00
    downloads=late("genesis.downloads:plan"),
    readers=late("genesis.readers:readers"),
    variables=("URL", "TOKEN", "USERNAME", "PASSWORD"),
    pool="heatprice_genesis",
    check=late("genesis.code_checks:check_login_and_codes"),
)
