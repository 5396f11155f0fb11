"""`[sources]`: what `update` fetches."""

from typing import Annotated

from pydantic import Field

from indexfeed.tomlfile import Section, Whole, Year


class GenesisSettings(Section):
    enabled: bool = False
    start_year: Year = 2010
    look_back_years: Annotated[Whole, Field(ge=0, le=100)] = 2


class EexSettings(Section):
    enabled: bool = False
    start_year: Year | None = None
    cross_check: bool = True


class SmardSettings(Section):
    enabled: bool = False
    start_year: Year | None = None


class TvvSettings(Section):
    enabled: bool = False


class Sources(Section):
    genesis: GenesisSettings = GenesisSettings()
    eex: EexSettings = EexSettings()
    smard: SmardSettings = SmardSettings()
    tvv: TvvSettings = TvvSettings()
