"""The files that were refused, in whole or for some series, and have not been mended since."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from heatprice.jobs.intake.importing import ingestor_of
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import Period
from indexfeed.intake.arrivals import Arrival, Channel
from indexfeed.sources.local_files import files_in, read_files
from indexfeed.store import Row
from indexfeed.store.tables import DELIVERIES, QUARANTINE, read_findings


@dataclass(frozen=True)
class Refusal:
    origin: str
    channel: Channel
    findings: Sequence[str]
    series: Sequence[str] = ()
    """Those in quarantine; none for a file that cannot be read at all."""
    sha256: str | None = None
    at: datetime | None = None


def open_refusals(state: State) -> list[Refusal]:
    """Returns the refusals that count: an inbox file's for as long as it lies there unchanged.

    Any other counts until its series comes again under the same name, or until accepted files
    have brought the periods that it held.
    """
    deliveries = state.snapshot.rows(DELIVERIES)
    present = _hashed(state.workspace.home, _stats(state.workspace))
    latest = {(row["raw_sha256"], row["series"]): row for row in deliveries}
    refused: dict[str, list[Row]] = {}
    for (content, _), row in latest.items():
        if not row["accepted"] and (
            content in present
            if row["channel"] == Channel.INBOX
            else not _is_mended(state, row, deliveries)
        ):
            refused.setdefault(content, []).append(row)
    refusals = [_refusal(state, rows, present.get(content)) for content, rows in refused.items()]
    faults = _unreadable(state.workspace, (content for content, _ in latest))
    unread = (Refusal(origin, Channel.INBOX, [fault]) for fault, origin in faults.items())
    return [*unread, *refusals[::-1]]


def _is_mended(state: State, refused: Row, deliveries: Sequence[Row]) -> bool:
    series, at = refused["series"], refused["received_at"]
    later = [row for row in deliveries if row["series"] == series and row["received_at"] > at]
    if any(row["origin"] == refused["origin"] for row in later):
        return True
    spans = [
        (Period.parse(row["first_period"]).start, Period.parse(row["last_period"]).last_day)
        for row in later
        if row["accepted"] and row["first_period"]
    ]
    if not spans:
        return False
    rows = state.snapshot.rows(QUARANTINE, raw_sha256=refused["raw_sha256"], series=series)
    days = (Period.parse(row["period"]).start for row in rows)
    return all(day > state.today or any(a <= day <= b for a, b in spans) for day in days)


def _refusal(state: State, rows: Sequence[Row], inbox_name: str | None) -> Refusal:
    last, findings = rows[-1], read_findings(state.snapshot, rows)
    origin, series = inbox_name or last["origin"], [row["series"] for row in rows]
    channel = Channel(last["channel"])
    return Refusal(origin, channel, findings, series, last["raw_sha256"], last["received_at"])


def barren_inbox_files(workspace: WorkspaceFolder) -> set[str]:
    """Returns the names of the inbox files that have never delivered, and cannot be read."""
    deliveries = workspace.store.snapshot().arrow(DELIVERIES.only("raw_sha256"))
    return set(_unreadable(workspace, deliveries.column(0).to_pylist()).values())


_Stats = tuple[tuple[Path, int, int], ...]


def _stats(workspace: WorkspaceFolder) -> _Stats:
    try:
        stats = [(path, path.stat()) for path in files_in(workspace.inbox)]
    except FileNotFoundError:  # moved away just now
        return _stats(workspace)
    return tuple((path, stat.st_size, stat.st_ctime_ns) for path, stat in stats)


@lru_cache(maxsize=1)
def _hashed(home: Path, files: _Stats) -> dict[str, str]:
    """Returns the inbox's names by hash. Its files stay for ever, so it runs only on a change."""
    read = read_files([path for path, *_ in files], inside=home)
    return {sha256_of(e.content): e.origin for e in read if not isinstance(e, InputError)}


def _unreadable(workspace: WorkspaceFolder, delivered: Iterable[str]) -> dict[str, str]:
    """Returns the names of the inbox files that cannot be read, by the message that says why."""
    files = _stats(workspace)
    undelivered = frozenset(_hashed(workspace.home, files)).difference(delivered)
    return _faults(workspace, files, undelivered, workspace.catalogue.fingerprint)


@lru_cache(maxsize=1)
def _faults(
    workspace: WorkspaceFolder, files: _Stats, undelivered: frozenset[str], _catalogue: str
) -> dict[str, str]:
    faults = {}
    for file in read_files([path for path, *_ in files], inside=workspace.home):
        if isinstance(file, InputError):
            faults[str(file)] = "inbox"
        elif sha256_of(file.content) in undelivered:
            try:
                ingestor_of(workspace).read(Arrival(file.content, file.origin, Channel.INBOX))
            except InputError as error:
                faults[str(error)] = file.origin
    return faults
