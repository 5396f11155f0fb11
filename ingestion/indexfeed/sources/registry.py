"""Which source supplies which series."""

from indexfeed.catalogue import Catalogue
from indexfeed.sources.eex import client as eex_client
from indexfeed.sources.smard import baseload
from indexfeed.sources.tvv import files as tvv_files

SOURCES = ("genesis", "eex", "smard", "tvv")
STATUTE = "statute"


def source_of(series: str, catalogue: Catalogue) -> str | None:
    """One of SOURCES; STATUTE if its values ship with the catalogue; None if it comes by hand."""
    if catalogue[series].genesis:
        return "genesis"
    if series in eex_client.SERIES:
        return "eex"
    if series == baseload.SERIES:
        return "smard"
    if series in tvv_files.SERIES:
        return "tvv"
    return STATUTE if any(each.series == series for each in catalogue.statutory) else None
