"""Finds the stored base years that rest on a person's word alone."""

from collections.abc import Iterable

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.sources.reading import PLAIN_TABLE
from indexfeed.store import Snapshot
from indexfeed.store.tables import DELIVERIES


def unconfirmed_bases(
    observations: Iterable[Observation], catalogue: Catalogue, snapshot: Snapshot
) -> frozenset[tuple[str, int]]:
    """Returns each series and base year that neither the catalogue nor a publisher's file has."""
    files: dict[tuple[str, int], set[str | None]] = {}
    for value in observations:
        if value.base_year and value.quality is not Quality.MADE_UP:
            files.setdefault((value.series, value.base_year), set()).add(value.raw_sha256)
    unknown = [
        (series, year)
        for series, year in files
        if (entry := catalogue.series.get(series)) and year not in (entry.base_years or [year])
    ]
    plain = snapshot.rows(DELIVERIES, layout=PLAIN_TABLE) if unknown else ()
    entered = {row["raw_sha256"] for row in plain}
    return frozenset(base for base in unknown if files[base] <= entered)
