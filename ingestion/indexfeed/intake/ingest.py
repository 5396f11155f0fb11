"""One file's way into the store: read, validate, archive, commit."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta

from indexfeed.catalogue import Catalogue
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.catalogue.observations import History, Observation
from indexfeed.core.errors import NoKnownSeriesError, NoMatchError, NoValueError, PipelineError
from indexfeed.core.periods import german_day
from indexfeed.intake.arrival_rows import arrival_rows
from indexfeed.intake.arrivals import Arrival, Channel, Fetch, FileOutcome, SeriesOutcome
from indexfeed.intake.cautions import CautionCheck
from indexfeed.intake.networks import networks_outcome
from indexfeed.intake.repeats import what_it_says, without_repeats
from indexfeed.sources.downloads import FetchState
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.store import Snapshot, Store
from indexfeed.store.archive import Archive
from indexfeed.store.cautions import read_cautions
from indexfeed.store.clock import check_clock
from indexfeed.store.tables import (
    DELIVERIES,
    FETCHES,
    read_deliveries,
    read_fetches,
    read_history,
    read_observations,
)
from indexfeed.store.vintages import ValueChange, classify, keep_known_until
from indexfeed.validation import validate

WHOLE_HISTORY_EVERY = timedelta(days=90)
"""So that a revision older than any look-back is noticed too."""


@dataclass(frozen=True)
class Ingestor:
    """Takes files into one store and archive, as its catalogue describes their series."""

    store: Store
    archive: Archive
    catalogue: Catalogue

    def ingest(self, arrival: Arrival, now: datetime) -> FileOutcome:
        """Commits one batch. A series that fails validation is quarantined whole, on its own.

        Raises InputError for a file that cannot be read. Such a file is not archived.
        """
        reading = self.read(arrival)
        if not (reading.candidates or reading.networks):
            return FileOutcome(arrival, reading, [])
        with self.store.writer(now) as writer:
            outcome = self._assess(arrival, reading, writer.snapshot, now)
            earlier = writer.snapshot.arrow(DELIVERIES.only("raw_sha256")).column(0).to_pylist()
            writes = any(series.written for series in outcome.accepted)
            self.keep(arrival, writer.now, returns=writes and arrival.sha256 in earlier)
            writer.commit(arrival_rows(outcome, self.catalogue.fingerprint, writer.now))
        return replace(outcome, stored=True)

    def keep(self, arrival: Arrival, now: datetime, *, returns: bool = False) -> str:
        """Archives a file that can be read, with its options, so that a repair reads it alike.

        It `returns` if it has come before, and now replaces what has been stored since.
        """
        check_clock(self.store.snapshot(), now)
        options = {name: each for name, each in asdict(arrival.options).items() if each}
        how = {"channel": arrival.channel, "options": options}
        how |= {"sender": arrival.sender} if arrival.sender else {}
        how |= {"returned_at": now.isoformat()} if returns else {}
        return self.archive.keep(arrival.content, arrival.origin, now, how)

    def assess(self, arrival: Arrival, snapshot: Snapshot, now: datetime) -> FileOutcome:
        """Returns what `ingest` would do on top of `snapshot`, and writes nothing."""
        return self._assess(arrival, self.read(arrival), snapshot, now)

    def record(self, fetch: Fetch, origin: str, ending: PipelineError, now: datetime) -> None:
        """Notes a download that brought no value. It failed, unless there was none to bring."""
        success = isinstance(ending, NoValueError)
        absent = isinstance(ending, NoMatchError | NoKnownSeriesError)
        result = {"success": success, "message": str(ending), "absent": absent}
        with self.store.writer(now) as writer:
            rows = [fetch.row(origin, series, writer.now) | result for series in fetch.expected]
            writer.commit({FETCHES: rows})

    def fetch_state(self, now: datetime) -> FetchState:
        snapshot = self.store.snapshot()
        asked = {
            (row["series"], row["recorded_at"]): row["since_year"]
            for row in read_fetches(snapshot)
            if row["since_year"] and now - row["fetched_at"] < WHOLE_HISTORY_EVERY
        }
        since: dict[tuple[str, int | None], int] = {}
        for row in read_deliveries(snapshot):
            year = asked.get((row["series"], row["received_at"]))
            # After an edit of the catalogue, the same name may stand for other codes.
            if year and row["catalogue"] == self.catalogue.fingerprint:
                key = (row["series"], row["base_year"])
                since[key] = min(year, since.get(key, year))
        return FetchState(read_history(snapshot, self.catalogue), german_day(now), since)

    def read(self, arrival: Arrival) -> FileContents:
        """Returns what a file holds, and writes nothing. Raises InputError if it yields nothing."""
        from indexfeed.sources.file_kinds import read_file  # only when there is a file to read

        fetched_on = german_day(arrival.fetch.at) if arrival.fetch else None
        origin = "" if arrival.is_typed else arrival.origin
        request = ReadRequest(origin, self.catalogue, arrival.options, fetched_on)
        reading = read_file(arrival.content, request)
        reading.published_on = fetched_on or reading.published_on
        reading.candidates = [
            each if origin else replace(each, place="")
            for each in reading.candidates
            if each.series not in arrival.skip
        ]
        if arrival.fetch or PLATFORM in arrival.skip:
            reading.networks = ()
        return reading

    def _assess(
        self, arrival: Arrival, reading: FileContents, snapshot: Snapshot, now: datetime
    ) -> FileOutcome:
        if reading.networks:
            day = arrival.options.valid_from
            market = networks_outcome(reading, arrival.sha256, snapshot, day, german_day(now))
            return FileOutcome(arrival, reading, [], market=market)
        stored = read_observations(snapshot)
        cut_short = self._cut_short(arrival.content, reading, stored)
        void = {(each.raw_sha256, each.series) for each in cut_short}
        kept = (each for each in stored if (each.raw_sha256, each.series) not in void)
        history = History([*self.catalogue.statutory, *kept])
        deliveries = read_deliveries(snapshot)
        deliveries = [row for row in deliveries if (row["raw_sha256"], row["series"]) not in void]
        if reading.until_is_assumed:
            reading.candidates = [keep_known_until(each, history) for each in reading.candidates]
        day = reading.published_on
        classified = classify(reading.candidates, day, history, deliveries, self.catalogue)
        asked_for = arrival.fetch and arrival.options.series
        if arrival.channel is Channel.INBOX or (asked_for and self.catalogue[asked_for].fetch):
            voided = {e for e in History(stored) if (e.raw_sha256, e.series) in void}
            classified = without_repeats(classified, arrival, reading, snapshot, voided)
        changes: dict[str, list[ValueChange]] = {}
        for change in classified:
            changes.setdefault(change.candidate.series, []).append(change)
        writes = {name: [c.candidate for c in own if c.writes] for name, own in changes.items()}
        verdicts = validate(
            writes, history, self.catalogue, german_day(now), from_publisher=reading.from_publisher
        )
        outcomes = [
            SeriesOutcome(name, own, [verdict for verdict in verdicts if verdict.series == name])
            for name, own in sorted(changes.items())
        ]
        outcome = FileOutcome(arrival, reading, outcomes, cut_short=cut_short)
        before = history, deliveries, read_cautions(snapshot)
        check = CautionCheck(outcome, *before, self.catalogue, german_day(now))
        return replace(outcome, cautions=check.changes())

    def _cut_short(
        self, content: bytes, reading: FileContents, stored: Sequence[Observation]
    ) -> list[Observation]:
        """Returns the values that only an earlier, cut-off copy of this file gave."""
        held = set(map(what_it_says, reading.candidates))
        series = {each.series for each in reading.candidates}
        others = [e for e in stored if e.series in series and what_it_says(e) not in held]
        files = {each.raw_sha256 for each in others}
        starts = {each for each in files if each and self.archive.is_start_of(each, content)}
        return [each for each in others if each.raw_sha256 in starts]
