"""The files that were refused, in whole or for some series, and have not been mended since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import Period
from indexfeed.intake.arrivals import Channel
from indexfeed.sources.local_files import files_in, read_files
from indexfeed.sources.reading import ReadRequest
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
    inbox = _inbox(state.workspace)
    present = {each.sha256: each.origin for each in inbox}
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
    delivered = {content for content, _ in latest}
    return [*_unreadable(state, [e for e in inbox if e.sha256 not in delivered]), *refusals[::-1]]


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


class _InboxContent(NamedTuple):
    origin: str
    sha256: str | None
    error: str | None = None


def _inbox(workspace: WorkspaceFolder) -> Sequence[_InboxContent]:
    try:
        stats = [(path, path.stat()) for path in files_in(workspace.inbox)]
    except FileNotFoundError:  # moved away just now
        return _inbox(workspace)
    return _hashed(workspace.home, tuple((p, s.st_size, s.st_ctime_ns) for p, s in stats))


@lru_cache(maxsize=1)
def _hashed(home: Path, files: tuple[tuple[Path, int, int], ...]) -> Sequence[_InboxContent]:
    """Returns the hashes of the inbox's files. These stay for ever, so it runs only on a change."""
    return [
        _InboxContent("inbox", None, str(each))
        if isinstance(each, InputError)
        else _InboxContent(each.origin, sha256_of(each.content))
        for each in read_files([path for path, *_ in files], inside=home)
    ]


def _unreadable(state: State, undelivered: Sequence[_InboxContent]) -> Iterator[Refusal]:
    """Yields the inbox files that cannot be read. One that is not archived has not been tried."""
    workspace = state.workspace
    for origin, content, error in undelivered:
        fault = error
        if content and workspace.archive.path(content).exists():
            fault = _fault(workspace, origin, content, workspace.catalogue.fingerprint)
        if fault:
            yield Refusal(origin, Channel.INBOX, [fault])


@lru_cache(maxsize=64)
def _fault(workspace: WorkspaceFolder, origin: str, content: str, _catalogue: str) -> str | None:
    from indexfeed.sources.file_kinds import read_file  # only when there is a file to read

    try:
        read_file(workspace.archive.load(content), ReadRequest(origin, workspace.catalogue))
    except InputError as error:
        return str(error)
    return None
