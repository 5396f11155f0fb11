"""The inbox, whose files stay where they are, and are taken once.

After an edit of the catalogue a file may yield more, so it is read again. That may store no
delivery, so `.cache/inbox/` remembers the catalogue with which each file was last read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from heatprice.core.accounts import system_account
from heatprice.core.progress import Progress, Slow, silently
from heatprice.jobs.intake.importing import ingestor_of, take
from heatprice.jobs.intake.messages import Level, Message, Result, quarantine_message
from heatprice.ledger.done import DoneList
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError, first_few
from indexfeed.core.periods import EPOCH
from indexfeed.intake.arrivals import Arrival, Channel
from indexfeed.sources.local_files import files_in, read_files, still_growing
from indexfeed.store import Row
from indexfeed.store.groups import Groups
from indexfeed.store.tables import DELIVERIES, Withdrawals, read_findings


class _Past:
    """What the inbox's files have delivered, as of one snapshot."""

    def __init__(self, workspace: WorkspaceFolder) -> None:
        self._catalogue = workspace.catalogue.fingerprint
        self._marks = DoneList(workspace.cache, "inbox")
        self._snapshot = workspace.store.snapshot()
        self._withdrawals = Withdrawals(self._snapshot)
        columns = "raw_sha256", "origin", "series", "accepted", "received_at", "catalogue"
        rows = self._snapshot.arrow(DELIVERIES.only(*columns, "new", "revised"))
        self._by_content = Groups(rows)
        self._by_origin = Groups(rows.select(["origin", "raw_sha256", "received_at"]))

    def deliveries(self, file: Arrival) -> list[Row]:
        """Returns a file's deliveries, by its content. One that was edited back counts as new."""
        others = (row for row in self._by_origin[file.origin] if row["raw_sha256"] != file.sha256)
        edited = max((row["received_at"] for row in others), default=EPOCH)
        return [row for row in self._by_content[file.sha256] if row["received_at"] > edited]

    def is_taken(self, file: Arrival) -> bool:
        return any(
            last["catalogue"] == self._catalogue or self._marks.holds(file.sha256, self._mark(last))
            for last in self.deliveries(file)[-1:]
        )

    def mark_as_read(self, file: Arrival) -> None:
        """Marks a file, unless it has never delivered. Such a one is reported again."""
        if rows := self.deliveries(file):
            self._marks.add({file.sha256: self._mark(rows[-1])})

    def _mark(self, last: Row) -> str:
        """Names the last delivery too, so that the mark fits no restored store."""
        return f"{self._catalogue} {last['received_at']}"

    def reminders(self, file: Arrival) -> Iterator[Message]:
        """Yields why the values of a file that was taken do not count."""
        rows = self.deliveries(file)
        accepted = {row["series"]: row for row in rows if row["accepted"]}
        if refused := {row["series"]: row for row in rows if row["series"] not in accepted}:
            yield quarantine_message(file, read_findings(self._snapshot, [*refused.values()]))
        changed = {row["series"] for row in rows if row["new"] or row["revised"]}
        gone = [name for name, e in accepted.items() if self._withdrawals.of(e, e["received_at"])]
        if gone := [name for name in gone if name in changed]:
            yield Message(
                Level.NOTE,
                f"{file.origin}: what it added or changed in {first_few(gone, 3)} is withdrawn, and"
                " is not taken again. Take the file out, or bring that back with"
                " `heatprice import`.",
            )


def new_files(workspace: WorkspaceFolder) -> Iterator[Arrival | Result]:
    """Yields the files to take, oldest first, and what there is to say about the others."""
    past, paths = _Past(workspace), files_in(workspace.inbox)
    for path in still_growing(paths):
        paths.remove(path)
        origin = path.relative_to(workspace.home).as_posix()
        yield Message(Level.NOTE, f"{origin}: is still being written. The next update reads it.")
    for file in _arrivals(workspace, paths):
        if isinstance(file, Arrival) and past.is_taken(file):
            yield from past.reminders(file)
        else:
            yield file


def import_inbox(
    workspace: WorkspaceFolder, now: datetime, progress: Progress = silently
) -> Iterator[Result]:
    for file in new_files(workspace):
        if isinstance(file, Arrival):
            progress(Slow(f"Reading and validating {file.origin}"))
            yield from take_from_inbox(workspace, file, now)
        else:
            yield file


def take_from_inbox(
    workspace: WorkspaceFolder, file: Arrival, now: datetime, *, dry_run: bool = False
) -> list[Result]:
    """Stores the series that a file has not given before. Those would undo every later change."""
    past = _Past(workspace)
    if past.is_taken(file):  # meanwhile, or under another name
        return []
    given = {row["series"] for row in past.deliveries(file) if row["accepted"]}
    results = take(workspace, replace(file, skip=tuple(given)), now, dry_run=dry_run)
    if not dry_run:
        past.mark_as_read(file)
    return results


def _arrivals(workspace: WorkspaceFolder, paths: Sequence[Path]) -> Iterator[Arrival | InputError]:
    for file in read_files(paths, inside=workspace.home):
        if isinstance(file, InputError):
            yield file
        else:
            yield Arrival(file.content, file.origin, Channel.INBOX, sender=system_account())


class InboxContents(NamedTuple):
    names: dict[str, str]
    """The files' names, by their hashes."""
    unreadable: dict[str, str]
    """The names of those that have never delivered and cannot be read, by the cause."""


def contents_of(workspace: WorkspaceFolder) -> InboxContents:
    """Returns what lies in the inbox. Files stay for ever, so they are read only on a change."""
    try:
        stats = {path: path.stat() for path in files_in(workspace.inbox)}
    except FileNotFoundError:  # moved away just now
        return contents_of(workspace)
    changes = [(stat.st_size, stat.st_ctime_ns) for stat in stats.values()]
    stored = workspace.store.snapshot().lineage(DELIVERIES.name)
    return _contents(workspace, tuple(stats), (*changes, stored, workspace.catalogue.fingerprint))


@lru_cache(maxsize=1)
def _contents(workspace: WorkspaceFolder, paths: Sequence[Path], _key: object) -> InboxContents:
    contents, past = InboxContents({}, {}), _Past(workspace)
    for file in _arrivals(workspace, paths):
        if isinstance(file, InputError):
            contents.unreadable[str(file)] = "inbox"
            continue
        contents.names[file.sha256] = file.origin
        try:
            if not past.deliveries(file):
                ingestor_of(workspace).read(file)
        except InputError as error:
            contents.unreadable[str(error)] = file.origin
    return contents
