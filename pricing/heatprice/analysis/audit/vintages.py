"""The official values in a workspace's store, by vintage."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path

from heatprice.analysis.audit.findings import Vintage
from heatprice.calculation.base_values import BaseCheck, base_checks
from heatprice.calculation.filling import IndexData
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.tariffs.tariff import Tariff, Version
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import History, Observation, Quality
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import german_day
from indexfeed.store.tables import read_deliveries, read_observations

_MOST_REVISIONS = 60


@dataclass(frozen=True)
class StoredValues:
    """A store's official values: neither what a price sheet printed, nor what is made up."""

    by_series: Mapping[str, Sequence[Observation]]
    """Every vintage, oldest first. A series with futures has those of all its products."""
    published_on: Mapping[tuple[str | None, str], date]
    """The date that a file bears, by file and series."""

    @classmethod
    def of(cls, home: Path) -> "StoredValues":
        workspace = WorkspaceFolder(home)
        snapshot = workspace.store.snapshot()
        by_series: dict[str, list[Observation]] = {}
        for value in () if workspace.made_up else read_observations(snapshot):
            if value.quality not in (Quality.PRINTED, Quality.MADE_UP):
                by_series.setdefault(parent_of(value.series), []).append(value)
        dated = (row for row in reversed(read_deliveries(snapshot)) if row["published_on"])
        return cls(by_series, {(r["raw_sha256"], r["series"]): r["published_on"] for r in dated})

    def base_checks(self, version: Version, catalogue: Catalogue) -> list[BaseCheck]:
        """Holds a file's base values against their series, and else against all the others."""
        catalogue = catalogue.naming(sorted(self.by_series))
        known = [e for e in self.by_series if e in catalogue.series and not catalogue[e].futures]
        history = History(chain(catalogue.statutory, *map(self.by_series.__getitem__, known)))
        return base_checks(version, IndexData(catalogue, history), sorted(known))

    def of_tariff(self, tariff: Tariff) -> list[Observation]:
        """Returns the values of a tariff's series, but for those whose source is its own sheet."""
        files = (version.clauses for version in tariff.versions)
        sheets = {text for clauses in files for text in (clauses.source, clauses.name)}
        named = sorted(set(map(parent_of, tariff.series)))
        values = (value for series in named for value in self.by_series.get(series, ()))
        return [value for value in values if value.source not in sheets]

    def in_vintage(self, values: Iterable[Observation], vintage: Vintage) -> Iterator[Observation]:
        """Yields those values that were known in a vintage."""
        seen: set[object] = set()
        for value in values:
            stored = german_day(value.known_at)
            since = min(stored, self.published_on.get((value.raw_sha256, value.series), stored))
            is_late = vintage.known_on and since > vintage.known_on
            is_revision = vintage.revised_at and value.known_at >= vintage.revised_at
            if not (is_late or (is_revision and value.figure[:3] in seen)):
                yield value
            seen.add(value.figure[:3])


def before_revisions(values: Iterable[Observation]) -> list[Vintage]:
    """Returns the vintage before each revision, newest first."""
    last: dict[object, Observation] = {}
    moments = set()
    for value in values:
        if last.get(value.figure[:3], value).value != value.value:
            moments.add(value.known_at)
        last[value.figure[:3]] = value
    return [Vintage(revised_at=at) for at in sorted(moments, reverse=True)[:_MOST_REVISIONS]]
