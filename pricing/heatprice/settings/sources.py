"""`[sources]`: what `update` fetches."""

from indexfeed.tomlfile import Section, Year


class GenesisSettings(Section):
    enabled: bool = False
    start_year: Year = 2010


class Sources(Section):
    genesis: GenesisSettings = GenesisSettings()
