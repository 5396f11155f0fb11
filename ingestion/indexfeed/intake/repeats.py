"""Finds the rows of a running list that only repeat what an earlier version of it said.

Such a list comes by itself, from the inbox or from an own address. Taken again, its rows would undo
every correction and withdrawal since.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

from indexfeed.catalogue.observations import Candidate, Observation
from indexfeed.intake.arrivals import Arrival
from indexfeed.sources.reading import FileContents
from indexfeed.store import Row, Snapshot
from indexfeed.store.tables import DELIVERIES, has_brought, read_observations
from indexfeed.store.vintages import Effect, ValueChange

what_it_says = attrgetter("series", "base_year", "period", "value", "quality", "until")


def without_repeats(
    changes: Sequence[ValueChange],
    arrival: Arrival,
    reading: FileContents,
    snapshot: Snapshot,
    voided: set[Observation],
) -> list[ValueChange]:
    """Returns the changes, with the rows passed over that have not changed themselves.

    The `voided` values stood until now, are withdrawn with a cut-off copy, and must come again.
    """
    ever = [e for e in read_observations(snapshot, withdrawn_too=True) if e not in voided]
    versions = _earlier_versions(arrival, reading, snapshot, ever)
    own, standing = {row["raw_sha256"] for row in versions}, set(read_observations(snapshot))
    vintages: dict[object, set[object]] = {}
    for value in ever:
        said = vintages.setdefault(value.figure[:3], set())
        if value.raw_sha256 in own and value in standing:  # the file has given up what came before
            said.clear()
        said.add(what_it_says(value))
    times = Counter(change.candidate.key for change in changes)

    def is_repeat(row: Candidate) -> bool:
        if times[row.key] > 1 or what_it_says(row) not in vintages.get(row.key, ()):
            return False
        same = (e for e in versions if (e["series"], e["base_year"]) == row.key[:2])
        return any(has_brought(version, row.period) for version in same)

    return [
        replace(change, effect=Effect.PASSED_OVER, is_repeat=True)
        if change.writes and is_repeat(change.candidate)
        else change
        for change in changes
    ]


def _earlier_versions(
    arrival: Arrival, reading: FileContents, snapshot: Snapshot, ever: Sequence[Observation]
) -> list[Row]:
    """Returns the accepted deliveries that came in the same way under one name, withdrawn or not.

    A list may have been renamed, so any file counts whose every stored value this one repeats.
    A publisher's next download is no such copy.
    """
    held = set() if reading.from_publisher else set(map(what_it_says, reading.candidates))
    others = {value.raw_sha256 for value in ever if what_it_says(value) not in held}
    copies = {value.raw_sha256 for value in ever} - others
    return [
        row
        for row in snapshot.rows(DELIVERIES, channel=arrival.channel.value)
        if row["accepted"] and (row["origin"] == arrival.origin or row["raw_sha256"] in copies)
    ]
