"""Rebuilds lost values from the raw archive.

Each file is read as of the moment when it first came. Read as of today, an old file would undo
every revision and withdrawal since.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import pyarrow.compute as pc
from pydantic import BaseModel

from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import TICK
from indexfeed.intake.arrival_rows import arrival_rows
from indexfeed.intake.arrivals import Arrival, Channel, Fetch, FileOutcome
from indexfeed.intake.ingest import Ingestor
from indexfeed.sources.reading import ReadOptions
from indexfeed.store import Row, Table
from indexfeed.store.archive import Archive
from indexfeed.store.network_tables import NETWORKS
from indexfeed.store.salvage import Salvage
from indexfeed.store.tables import (
    CAUTIONS,
    DATED_BY,
    DELIVERIES,
    OBSERVATIONS,
    QUARANTINE,
    VALIDATIONS,
)


class _Label(BaseModel):
    origin: str
    received_at: datetime
    channel: Channel | None = None
    options: ReadOptions = ReadOptions()
    sender: str | None = None
    written_ns: int = 0
    """It orders the files of one command."""
    again: list["_Label"] = []

    def as_of(self, moment: datetime) -> "_Label":
        return [self, *(each for each in self.again if each.received_at <= moment)][-1]


class _Reading(NamedTuple):
    at: datetime
    sha256: str


class Reread(NamedTuple):
    origin: str
    sha256: str
    result: FileOutcome | PipelineError


def reread(
    ingestor: Ingestor,
    left: Salvage,
    known_at: Mapping[str, datetime],
    now: datetime,
    progress: Callable[[str], None],
) -> tuple[Salvage, list[Reread]]:
    """Reads the files of lost rows again. `known_at` has their times, where records tell them."""
    rebuilt = OBSERVATIONS, NETWORKS, DELIVERIES, CAUTIONS
    if not any(loss.hits(table) for table in rebuilt for loss in left.losses):
        return left, []
    rows = {table: _by_reading(left, table) for table in (*rebuilt, VALIDATIONS, QUARANTINE)}
    labels = {each: _label(ingestor.archive, each, now) for each in ingestor.archive.hashes()}
    done = []
    for each in sorted({*_partly_lost(rows), *_wholly_lost(left, rows, labels, known_at)}):
        delivered = rows[DELIVERIES].get(each, [])
        label = _label(ingestor.archive, each.sha256, now).as_of(each.at)
        origin = delivered[0]["origin"] if delivered else label.origin
        progress(f"Reading {origin} again")
        skip = {row["series"] for row in rows[QUARANTINE].get(each, [])}
        if delivered:
            skip |= {*ingestor.catalogue.series} - {e["series"] for e in delivered if e["accepted"]}
        by_origin = Channel.INBOX if origin.startswith("inbox/") else Channel.IMPORT
        channel, sender = label.channel or by_origin, label.sender
        if delivered:  # earlier releases labelled only a file's first arrival
            channel, sender = Channel(delivered[0]["channel"]), delivered[0]["received_from"]
        fetch = Fetch("", each.at, {}) if channel is Channel.FETCH else None
        try:
            content = ingestor.archive.load(each.sha256)
            arrival = Arrival(content, origin, channel, label.options, tuple(skip), fetch, sender)
            outcome = _read(ingestor, arrival, delivered, left, each.at)
            _check_gives(outcome, delivered)
        except PipelineError as error:
            done.append(Reread(origin, each.sha256, error))
            continue
        done.append(Reread(origin, each.sha256, replace(outcome, stored=True)))
        losses = [loss for loss in left.losses if loss.after < each.at <= loss.until]
        tables = arrival_rows(outcome, ingestor.catalogue.fingerprint, each.at)
        for table, new in tables.items():
            if new and each not in rows.get(table, ()) and any(e.hits(table) for e in losses):
                left = left.with_rows(table, new, DATED_BY[table.name])
    return left, done


def _read(
    ingestor: Ingestor, arrival: Arrival, delivered: list[Row], left: Salvage, at: datetime
) -> FileOutcome:
    """Returns what a file would have done to the rows that are older than `at`."""
    then = left.changed(
        lambda name, rows: rows.filter(pc.field(DATED_BY[name]) < at) if name in DATED_BY else rows
    )
    # Earlier releases archived no options. A single delivery tells the usual two.
    if len(delivered) == 1 and arrival.options == ReadOptions():
        with suppress(InputError):
            options = ReadOptions(delivered[0]["series"], delivered[0]["base_year"])
            return ingestor.assess(replace(arrival, options=options), then, at)
    return ingestor.assess(arrival, then, at)


def _check_gives(outcome: FileOutcome, delivered: list[Row]) -> None:
    """Raises InputError unless a file gives the series and base years that it once stored."""
    given = {change.candidate.key[:2] for each in outcome.accepted for change in each.changes}
    for row in () if outcome.market else filter(_has_stored, delivered):
        if (row["series"], row["base_year"]) not in given:
            raise InputError(f"{row['origin']}: no longer gives the values of {row['series']}.")


def _has_stored(delivery: Row) -> bool:
    return bool(delivery["accepted"] and delivery["new"] + delivery["revised"])


def _by_reading(left: Salvage, table: Table) -> dict[_Reading, list[Row]]:
    rows: dict[_Reading, list[Row]] = {}
    for row in left.rows(table):
        rows.setdefault(_Reading(row[DATED_BY[table.name]], row["raw_sha256"]), []).append(row)
    return rows


def _partly_lost(rows: Mapping[Table, Mapping[_Reading, list[Row]]]) -> Iterator[_Reading]:
    for reading in {reading for of_table in rows.values() for reading in of_table}:
        delivered = rows[DELIVERIES].get(reading, [])
        stored = any(map(_has_stored, delivered))
        has_values = reading in rows[OBSERVATIONS] or reading in rows[NETWORKS]
        lost_cautions = reading not in rows[CAUTIONS] and any(row["cautions"] for row in delivered)
        if not delivered or (stored and not has_values) or lost_cautions:
            yield reading


def _wholly_lost(
    left: Salvage,
    rows: Mapping[Table, Mapping[_Reading, list[Row]]],
    labels: Mapping[str, _Label],
    known_at: Mapping[str, datetime],
) -> Iterator[_Reading]:
    """Yields the files that may have come within a loss. A later import of them stored nothing."""
    judged = {each.sha256 for table in (OBSERVATIONS, NETWORKS, QUARANTINE) for each in rows[table]}
    readings = sorted({*rows[DELIVERIES], *rows[VALIDATIONS]}, reverse=True)
    first = {each.sha256: each.at for each in readings}
    losses, at = [loss for loss in left.losses if loss.hits(DELIVERIES)], None
    for sha256, label in sorted(labels.items(), key=lambda e: (e[1].received_at, e[1].written_ns)):
        if label.again:  # other arrivals tell nothing about a lost one
            times = {each.received_at for each in (label, *label.again)}
            times -= {each.at for each in readings if each.sha256 == sha256}
            lost = (time for time in times for loss in losses if loss.after < time <= loss.until)
            yield from (_Reading(time, sha256) for time in lost)
            continue
        came = known_at.get(sha256, label.received_at)
        loss = next((each for each in losses if came <= each.until), None)
        if loss and sha256 not in judged:
            earliest = max(loss.after, at or loss.after) + TICK
            moment = known_at.get(sha256) or min(max(came, earliest), loss.until)
            if sha256 not in first or moment < first[sha256]:
                yield _Reading(at := moment, sha256)


def _label(archive: Archive, sha256: str, now: datetime) -> _Label:
    path = archive.path(sha256).with_suffix(".json")
    try:
        label = _Label(**archive.label(sha256), written_ns=path.stat().st_mtime_ns)
    except (OSError, ValueError, TypeError):
        return _Label(origin=f"raw/{sha256[:2]}/{sha256}", received_at=now)
    return label.model_copy(update={"received_at": min(label.received_at, now)})
