"""`[costs]`."""

from indexfeed.tomlfile import Section


class CostSettings(Section):
    pass
