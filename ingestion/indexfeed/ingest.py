"""One file's way into the store: archive, read, validate, commit."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from indexfeed.archive import Archive
from indexfeed.catalogue import Catalogue
from indexfeed.exact import MAX_PLACES, cut
from indexfeed.observations import Observation
from indexfeed.periods import german_day
from indexfeed.sources.layouts import read_file
from indexfeed.sources.reading import Reading, ReadOptions, Request
from indexfeed.store import Row, Snapshot, Store, Table
from indexfeed.store.tables import (
    DELIVERIES,
    OBSERVATIONS,
    QUARANTINE,
    VALIDATIONS,
    observation_row,
    read_deliveries,
    read_history,
)
from indexfeed.validation import Verdict, validate
from indexfeed.vintages import Change, Effect, classify


class Channel(StrEnum):
    IMPORT = "import"
    INBOX = "inbox"
    FETCH = "fetch"


@dataclass(frozen=True)
class Arrival:
    content: bytes
    origin: str
    channel: Channel
    options: ReadOptions = field(default_factory=ReadOptions)
    skip: Collection[str] = ()
    """Series that were taken from this file before."""


@dataclass(frozen=True)
class SeriesOutcome:
    series: str
    changes: Sequence[Change]
    verdicts: Sequence[Verdict]

    @property
    def quarantined(self) -> bool:
        return any(verdict.quarantines for verdict in self.verdicts)

    def count(self, effect: Effect) -> int:
        return sum(change.effect is effect for change in self.changes)


@dataclass(frozen=True)
class Outcome:
    origin: str
    reading: Reading
    series: Sequence[SeriesOutcome]


@dataclass(frozen=True)
class Feed:
    """Where index values are kept, and what they are."""

    store: Store
    archive: Archive
    catalogue: Catalogue

    def ingest(self, arrival: Arrival, now: datetime) -> Outcome:
        """Commits one batch. A series that fails validation is quarantined whole, on its own.

        Raises InputError for a file that cannot be read. It is archived all the same.
        """
        sha256 = self.archive.keep(arrival.content, arrival.origin, now)
        reading = read_file(
            arrival.content, Request(arrival.origin, self.catalogue, arrival.options)
        )
        reading.candidates = [
            each for each in reading.candidates if each.series not in arrival.skip
        ]
        if not reading.candidates:
            return Outcome(arrival.origin, reading, [])
        if arrival.channel is Channel.FETCH:
            reading.published_on = german_day(now)
        with self.store.writer(now) as writer:
            outcome = self._assess(arrival.origin, reading, writer.snapshot, now)
            batch = _Batch(outcome, arrival.channel, sha256, self.catalogue.fingerprint, writer.now)
            writer.commit(batch.tables())
        return outcome

    def _assess(self, origin: str, reading: Reading, snapshot: Snapshot, now: datetime) -> Outcome:
        history = read_history(snapshot, self.catalogue)
        deliveries = read_deliveries(snapshot)
        changes: dict[str, list[Change]] = {}
        for change in classify(
            reading.candidates, reading.published_on, history, deliveries, self.catalogue
        ):
            changes.setdefault(change.candidate.series, []).append(change)
        verdicts = validate(
            {
                name: [each.candidate for each in own if each.writes]
                for name, own in changes.items()
            },
            history,
            self.catalogue,
            german_day(now),
            from_publisher=reading.from_publisher,
        )
        return Outcome(
            origin,
            reading,
            [
                SeriesOutcome(name, own, [each for each in verdicts if each.series == name])
                for name, own in sorted(changes.items())
            ],
        )


@dataclass(frozen=True)
class _Batch:
    outcome: Outcome
    channel: Channel
    sha256: str
    catalogue: str
    now: datetime

    def tables(self) -> dict[Table, list[Row]]:
        makers = {
            OBSERVATIONS: self._observations,
            QUARANTINE: self._quarantine,
            VALIDATIONS: self._validations,
            DELIVERIES: self._deliveries,
        }
        common = {"origin": self.outcome.origin, "raw_sha256": self.sha256}
        return {
            table: [
                {**common, "series": series.series, **row}
                for series in self.outcome.series
                for row in make(series)
            ]
            for table, make in makers.items()
        }

    def _observations(self, series: SeriesOutcome) -> Iterator[Row]:
        for change in () if series.quarantined else series.changes:
            new = change.candidate
            if change.writes and new.value is not None:
                yield observation_row(
                    Observation(
                        series=new.series,
                        period=new.period,
                        base_year=new.base_year,
                        value=new.value,
                        quality=new.quality,
                        until=new.until,
                        source=new.source,
                        known_at=self.now,
                        raw_sha256=self.sha256,
                    )
                )

    def _quarantine(self, series: SeriesOutcome) -> Iterator[Row]:
        reason = ", ".join(verdict.rule for verdict in series.verdicts if verdict.quarantines)
        for change in series.changes if series.quarantined else ():
            new = change.candidate
            if change.writes:
                yield {
                    "received_at": self.now,
                    "place": new.place,
                    "period": str(new.period),
                    "base_year": new.base_year,
                    "value": None if new.value is None else cut(new.value, MAX_PLACES),
                    "quality": new.quality.value,
                    "reason": reason,
                }

    def _validations(self, series: SeriesOutcome) -> Iterator[Row]:
        for verdict in series.verdicts:
            yield {
                "validated_at": self.now,
                "rule": verdict.rule,
                "expectation": verdict.expectation,
                "severity": verdict.severity.value,
                "success": not verdict.findings,
                "checked": verdict.checked,
                "unexpected": len(verdict.findings),
                "message": "\n".join(verdict.findings) or None,
            }

    def _deliveries(self, series: SeriesOutcome) -> Iterator[Row]:
        for base_year in dict.fromkeys(change.candidate.base_year for change in series.changes):
            changes = [each for each in series.changes if each.candidate.base_year == base_year]
            effects = Counter(change.effect for change in changes)
            yield {
                "received_at": self.now,
                "channel": self.channel.value,
                "layout": self.outcome.reading.layout,
                "base_year": base_year,
                "first_period": str(min(change.candidate.period for change in changes)),
                "last_period": str(max(change.candidate.period for change in changes)),
                "published_on": self.outcome.reading.published_on,
                "accepted": not series.quarantined,
                **{effect.value: effects[effect] for effect in Effect},
                "catalogue": self.catalogue,
            }
