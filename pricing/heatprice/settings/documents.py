"""`[documents]`."""

from indexfeed.tomlfile import Section


class DocumentSettings(Section):
    pass
