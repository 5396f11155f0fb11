"""Finds the rows of an inbox file that only repeat what an earlier version of it said.

Taken again, they would undo every correction and withdrawal since.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from indexfeed.catalogue.observations import Candidate, Observation
from indexfeed.intake.arrivals import Channel
from indexfeed.sources.reading import FileContents
from indexfeed.store import Snapshot
from indexfeed.store.tables import DELIVERIES, read_observations
from indexfeed.store.vintages import Effect, ValueChange

what_it_says = attrgetter("series", "base_year", "period", "value", "quality", "until")
_key = attrgetter("series", "base_year", "period")


@dataclass(frozen=True)
class EarlierVersions:
    """What the inbox has delivered under one name, withdrawn or not."""

    origin: str
    snapshot: Snapshot
    read: Callable[[str], Sequence[Candidate]]
    """Returns an archived file's values; none if it can no longer be read."""
    cut_short: Sequence[Observation]

    def without_repeats(
        self, reading: FileContents, changes: list[ValueChange], voided: Sequence[Observation]
    ) -> list[ValueChange]:
        """Returns the changes, with the rows passed over that have not changed themselves.

        The `voided` values stood until now, are withdrawn with a cut-off copy, and must come again.
        """
        given = Counter(change.candidate.key for change in changes)
        keys = {key for key, times in given.items() if times == 1} - set(map(_key, voided))
        rows = [c.candidate for c in changes if c.writes and c.candidate.key in keys]
        repeated = self._repeated(reading, rows) if rows else set()
        return [
            replace(change, effect=Effect.PASSED_OVER, is_repeat=True)
            if change.candidate in repeated
            else change
            for change in changes
        ]

    def _repeated(self, reading: FileContents, rows: Sequence[Candidate]) -> set[Candidate]:
        """Returns those of `rows` that the last version with their period gave alike."""
        by_file: dict[str | None, list[Observation]] = {}
        for value in read_observations(self.snapshot, withdrawn_too=True):
            by_file.setdefault(value.raw_sha256, []).append(value)
        stored = {_key(value) for values in by_file.values() for value in values}
        open_rows = {row.key: row for row in rows if row.key in stored}
        repeated, cut = set(), set(map(what_it_says, self.cut_short))
        for sha256, series in self._versions(reading, by_file).items():
            if not any(row.series in series for row in open_rows.values()):
                continue
            said: list[Candidate | Observation] = [*by_file.get(sha256, ()), *self.read(sha256)]
            for old in said:
                is_whole = old.series in series and what_it_says(old) not in cut
                row = open_rows.pop(_key(old), None) if is_whole else None
                if row and what_it_says(row) == what_it_says(old):
                    repeated.add(row)
        return repeated

    def _versions(
        self, reading: FileContents, by_file: dict[str | None, list[Observation]]
    ) -> dict[str, set[str]]:
        """Returns the accepted series of each version, by its hash, newest first.

        After them come the files of other names whose every stored value this one repeats, since
        a list may have been renamed. A publisher's next download is no such copy.
        """
        held = set() if reading.from_publisher else set(map(what_it_says, reading.candidates))
        copies = {sha for sha, own in by_file.items() if held.issuperset(map(what_it_says, own))}
        inbox = self.snapshot.rows(DELIVERIES, channel=Channel.INBOX.value)
        accepted = [row for row in reversed(inbox) if row["accepted"]]
        named = [row for row in accepted if row["origin"] == self.origin]
        versions: dict[str, set[str]] = {}
        for row in (*named, *(row for row in accepted if row["raw_sha256"] in copies)):
            versions.setdefault(row["raw_sha256"], set()).add(row["series"])
        return versions
