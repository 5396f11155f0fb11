"""The official values in a workspace's store, by vintage."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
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

    def known_since(self, value: Observation) -> date:
        stored = german_day(value.known_at)
        return min(stored, self.published_on.get((value.raw_sha256, value.series), stored))


class TariffVintages:
    """One tariff's series. A value whose source is the tariff's own sheet does not count."""

    def __init__(self, stored: StoredValues, tariff: Tariff, catalogue: Catalogue) -> None:
        self.stored = stored
        self.catalogue = catalogue
        files = (version.clauses for version in tariff.versions)
        sheets = {text for clauses in files for text in (clauses.source, clauses.name)}
        named = sorted(set(map(parent_of, tariff.series)))
        values = (value for series in named for value in stored.by_series.get(series, ()))
        self.values = [value for value in values if value.source not in sheets]
        self._data: dict[Vintage, IndexData] = {}
        self.before_revisions = [Vintage(revised_at=moment) for moment in _revisions(self.values)]
        """The vintage before each revision, newest first."""

    def data(self, vintage: Vintage) -> IndexData:
        """Returns a vintage's values. None is carried on: a gap says nothing of the publisher."""
        if vintage not in self._data:
            history = History([*self.catalogue.statutory, *self._known(vintage)])
            self._data[vintage] = IndexData(self.catalogue, history)
        return self._data[vintage]

    def _known(self, vintage: Vintage) -> Iterator[Observation]:
        seen: set[object] = set()
        for value in self.values:
            is_late = vintage.known_on and self.stored.known_since(value) > vintage.known_on
            is_revision = vintage.revised_at and value.known_at >= vintage.revised_at
            if not (is_late or (is_revision and value.figure[:3] in seen)):
                yield value
            seen.add(value.figure[:3])


def _revisions(values: Iterable[Observation]) -> list[datetime]:
    last: dict[object, Observation] = {}
    moments = set()
    for value in values:
        if last.get(value.figure[:3], value).value != value.value:
            moments.add(value.known_at)
        last[value.figure[:3]] = value
    return sorted(moments, reverse=True)[:_MOST_REVISIONS]
