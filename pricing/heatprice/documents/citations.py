"""Names a value's source for the public: in German, and without a file's or a person's name."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from heatprice.calculation.inputs import Input
from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.observations import Observation, Quality
from indexfeed.intake.arrivals import Channel
from indexfeed.sources.reading import PLAIN_TABLE
from indexfeed.store import Row, Snapshot
from indexfeed.store.tables import CONFIRMATION, DELIVERIES, read_citations, read_observations

Value = Input | Observation


@dataclass(frozen=True)
class Citations:
    """Cites the values of one store. Without a store, it knows only those of law and tariff."""

    catalogue: Catalogue
    snapshot: Snapshot | None = None

    def cite(self, value: Value) -> str:
        """Returns a value's source, as `European Energy Exchange (EEX), von Hand erfasst`.

        That is its corrected source, else its series' publisher. The text that came with the value
        is a note for staff, and counts only for a price sheet or a series without a publisher.
        """
        if value.quality is Quality.MADE_UP:
            return "erfunden"
        if value.raw_sha256 is None:
            return self.catalogue.citations.get(value.source, value.source)
        original = self._unconfirmed(value)
        entry = self.catalogue.series.get(value.series or "")
        is_printed = value.quality is Quality.PRINTED
        publisher = entry.publisher if entry and not is_printed else None
        corrected = self._corrected(value) or self._corrected(original)
        source = corrected or publisher or self._stated(original) or "nicht angegeben"
        if self._is_typed(original) and not is_printed:
            return f"{source}, von Hand erfasst"
        return source

    def _corrected(self, value: Value) -> str | None:
        return self._corrections.get((value.raw_sha256, value.series, str(value.period)))

    def _stated(self, value: Value) -> str:
        """Returns the source that came with a value, unless a file's name stands in for it."""
        origins = (row["origin"] for row in self._deliveries_of(value))
        names = tuple(PurePath(origin).name or origin for origin in origins)
        is_private = self._is_confirmation(value) or value.source.startswith(names)
        return "" if is_private else value.source

    def _is_typed(self, value: Value) -> bool:
        rows = self._deliveries_of(value)
        return any(row["layout"] == PLAIN_TABLE and row["channel"] != Channel.FETCH for row in rows)

    def _is_confirmation(self, value: Value) -> bool:
        return any(row["origin"].startswith(CONFIRMATION) for row in self._deliveries_of(value))

    def _unconfirmed(self, value: Value) -> Value:
        """Returns a value as it came before somebody confirmed it under their name."""
        if not (self.snapshot and self._is_confirmation(value)):
            return value
        same = (other for other in reversed(self._observations) if other.figure == value.figure)
        return next((other for other in same if not self._is_confirmation(other)), value)

    def _deliveries_of(self, value: Value) -> list[Row]:
        return self._deliveries.get((value.raw_sha256, value.series), [])

    @cached_property
    def _deliveries(self) -> dict[tuple[str | None, str | None], list[Row]]:
        table = DELIVERIES.only("raw_sha256", "series", "origin", "layout", "channel")
        found: dict[tuple[str | None, str | None], list[Row]] = {}
        for row in self.snapshot.rows(table) if self.snapshot else ():
            found.setdefault((row["raw_sha256"], row["series"]), []).append(row)
        return found

    @cached_property
    def _corrections(self) -> dict[tuple[str | None, str | None, str], str]:
        return read_citations(self.snapshot) if self.snapshot else {}

    @cached_property
    def _observations(self) -> list[Observation]:
        return read_observations(self.snapshot) if self.snapshot else []
