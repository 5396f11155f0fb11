"""Destatis: the GENESIS web service, and the files that its websites offer."""

from typing import Annotated

from pydantic import Field

from indexfeed.sources.source import SourceSettings
from indexfeed.tables.toml_files import Whole, Year

REPORT = "Statistischer Bericht"
"""The layout whose every edition has all of its series."""


class GenesisSettings(SourceSettings):
    start_year: Year = 2010
    look_back_years: Annotated[Whole, Field(ge=0, le=100)] = 2
