"""Brings files into the store: those named by the user, and those in the inbox."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from heatprice.jobs import Progress, silently
from heatprice.workspace import Workspace
from indexfeed.errors import FetchError, InputError
from indexfeed.files import read_bytes
from indexfeed.ingest import Arrival, Channel, Feed, Outcome
from indexfeed.sources.reading import ReadOptions
from indexfeed.store import Row
from indexfeed.store.tables import DELIVERIES, VALIDATIONS

_NOT_DATA = ("thumbs.db", "desktop.ini", ".tmp", ".part", ".crdownload", "~")


@dataclass(frozen=True)
class StillQuarantined:
    """An inbox file that has not changed since some of its series were refused."""

    origin: str
    findings: Sequence[str]


Result = Outcome | StillQuarantined | InputError | FetchError
"""What became of one file. Errors are returned, since one file never stops the others."""


def feed_of(workspace: Workspace) -> Feed:
    return Feed(workspace.store, workspace.archive, workspace.catalogue)


def import_files(
    workspace: Workspace,
    paths: Sequence[Path],
    options: ReadOptions,
    now: datetime,
    progress: Progress = silently,
) -> Iterator[Result]:
    feed = feed_of(workspace)
    for path in paths:
        origin = _shown(path)
        progress(f"Reading and validating {origin}")
        try:
            yield feed.ingest(
                Arrival(read_bytes(path, origin), origin, Channel.IMPORT, options), now
            )
        except InputError as error:
            yield error


def import_inbox(
    workspace: Workspace, now: datetime, progress: Progress = silently
) -> Iterator[Result]:
    """Files stay where they are, and each content is taken once, oldest file first."""
    feed = feed_of(workspace)
    deliveries = workspace.store.snapshot().rows(DELIVERIES)
    for path in _inbox_files(workspace.inbox):
        origin = _shown(path.relative_to(workspace.home))
        try:
            content = read_bytes(path, origin)
            earlier = _earlier_deliveries(deliveries, origin, sha256(content).hexdigest())
            taken = frozenset(row["series"] for row in earlier if row["accepted"])
            refused = {row["series"] for row in earlier} - taken
            if earlier and earlier[-1]["catalogue"] == feed.catalogue.fingerprint:
                if refused:
                    yield StillQuarantined(origin, _findings(workspace, earlier[-1]))
                continue
            # After a change to the catalogue the file may yield more. What it gave before is
            # not taken again, or it would undo every revision since.
            progress(f"Reading and validating {origin}")
            outcome = feed.ingest(Arrival(content, origin, Channel.INBOX, skip=taken), now)
        except InputError as error:
            yield error
        else:
            if outcome.series:
                yield outcome


def _shown(path: Path) -> str:
    return path.as_posix().encode(errors="replace").decode()


def _inbox_files(inbox: Path) -> list[Path]:
    found = [
        path
        for path in inbox.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(inbox).parts)
        and not path.name.lower().endswith(_NOT_DATA)
    ]
    return sorted(found, key=lambda path: (path.stat().st_mtime_ns, path))


def _earlier_deliveries(deliveries: Sequence[Row], origin: str, content: str) -> list[Row]:
    """A renamed file is known by its content. One edited back to an earlier state is new."""
    earlier = []
    for row in deliveries:
        if row["raw_sha256"] == content:
            earlier.append(row)
        elif row["origin"] == origin:
            earlier = []
    return earlier


def _findings(workspace: Workspace, delivery: Row) -> list[str]:
    rows = workspace.store.snapshot().rows(VALIDATIONS, raw_sha256=delivery["raw_sha256"])
    return [
        finding
        for row in rows
        if row["validated_at"] == delivery["received_at"] and row["severity"] == "error"
        for finding in (row["message"] or "").splitlines()
    ]
