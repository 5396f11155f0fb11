"""Destatis: the GENESIS web service, and the files that its websites offer."""

from typing import Annotated

from pydantic import Field

from indexfeed.sources.source import SourceSettings
from indexfeed.tables.toml_files import Whole, Year

REPORT = "Statistischer Bericht"
"""The layout whose every edition has all of its series."""


class GenesisSettings(SourceSettings):
    start_year: Year = 2010
    """The first year to fetch."""
    look_back_years: Annotated[Whole, Field(ge=0, le=100)] = 2
    """How many whole years before the newest value's each fetch reads again."""
