"""The list of sources, and which of them supplies a series."""

from typing import Any

from indexfeed.catalogue import Catalogue
from indexfeed.sources import eex, genesis, own, smard, tvv
from indexfeed.sources.source import Source

_LISTED: tuple[Source[Any], ...] = (
    genesis.SOURCE,
    eex.SOURCE,
    smard.SOURCE,
    tvv.SOURCE,
    own.SOURCE,
)
SOURCES = {source.name: source for source in _LISTED}
STATUTE = "statute"


def source_of(series: str, catalogue: Catalogue) -> str | None:
    """One of SOURCES; STATUTE if its values ship with the catalogue; None if it comes by hand."""
    for source in reversed(SOURCES.values()):  # the user's own address goes first
        if source.supplies(series, catalogue[series]):
            return source.name
    return STATUTE if any(each.series == series for each in catalogue.statutory) else None
