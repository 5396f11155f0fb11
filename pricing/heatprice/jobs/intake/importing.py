"""Brings files into the store: those named by the user, those in the inbox, and downloads.

A scheduler takes the steps one by one and passes a StagedFile between them: `collect_inbox` or
`fetching.download`, then `assess`, then `store`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, NotRequired, TypedDict

from heatprice.core.accounts import system_account
from heatprice.core.progress import Progress, Slow, silently
from heatprice.jobs.intake.inbox import Inbox
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import FetchError, InputError, NoKnownSeriesError, NoValueError
from indexfeed.intake.arrivals import Arrival, Channel, Fetch, FileOutcome
from indexfeed.intake.ingest import Ingestor
from indexfeed.sources.local_files import files_in, read_files, still_growing
from indexfeed.sources.reading import ReadOptions
from indexfeed.store import Snapshot


class StillQuarantined(NamedTuple):
    """An inbox file that has not changed since some of its series were refused."""

    origin: str
    findings: Sequence[str]


class NothingNew(NamedTuple):
    """A source has nothing new or is known to refuse, or an inbox file is being written."""

    note: str


Result = FileOutcome | StillQuarantined | NothingNew | InputError | FetchError
"""What became of one file. Errors are returned, since one file never stops the others."""


class StagedFile(TypedDict):
    """A file in the raw archive, on its way into the store. Small, and plain JSON."""

    sha256: str
    origin: str
    channel: str
    # The rest is a download's, as in `Fetch` and `Download`.
    source: NotRequired[str]
    fetched_at: NotRequired[str]
    expected: NotRequired[dict[str, int]]
    since_year: NotRequired[int | None]
    series: NotRequired[str | None]


class Staged(NamedTuple):
    references: list[StagedFile]
    results: list[Result]
    """Of what gave no reference."""


def ingestor_of(workspace: WorkspaceFolder) -> Ingestor:
    return Ingestor(workspace.store, workspace.archive, workspace.catalogue)


def import_files(
    workspace: WorkspaceFolder,
    paths: Sequence[Path],
    options: ReadOptions,
    now: datetime,
    progress: Progress = silently,
    *,
    sender: str | None = None,
    dry_run: bool = False,
) -> Iterator[Result]:
    for file in read_files(paths):
        if isinstance(file, InputError):
            yield file
            continue
        progress(Slow(f"Reading and validating {file.origin}"))
        arrival = Arrival(file.content, file.origin, Channel.IMPORT, options, sender=sender)
        yield from take(workspace, arrival, now, dry_run=dry_run)


def import_inbox(
    workspace: WorkspaceFolder, now: datetime, progress: Progress = silently
) -> Iterator[Result]:
    """Takes each content of the inbox once, oldest file first. The files stay where they are."""
    staged = collect_inbox(workspace, now)
    yield from staged.results
    for reference in staged.references:
        progress(Slow(f"Reading and validating {reference['origin']}"))
        yield from store(workspace, reference, now)


def collect_inbox(workspace: WorkspaceFolder, now: datetime) -> Staged:
    """Copies the inbox files that are not taken yet, and can be read, into the raw archive."""
    ingestor = ingestor_of(workspace)  # a faulty catalogue stops this before anything is copied
    staged, inbox = Staged([], []), Inbox(workspace)
    paths = files_in(workspace.inbox)
    for path in still_growing(paths):
        paths.remove(path)
        origin = path.relative_to(workspace.home).as_posix()
        note = f"{origin}: is still being written. The next update reads it."
        staged.results.append(NothingNew(note))
    for file in read_files(paths, inside=workspace.home):
        if isinstance(file, InputError):
            staged.results.append(file)
            continue
        arrival = Arrival(file.content, file.origin, Channel.INBOX, sender=system_account())
        known = inbox.file(file.origin, arrival.sha256)
        if not known.deliveries and (refusal := refusal_of(ingestor, arrival, now)):
            staged.results.append(refusal)
        elif not inbox.is_taken(known):
            kept = ingestor.keep(arrival, now)
            reference = StagedFile(sha256=kept, origin=file.origin, channel=Channel.INBOX.value)
            staged.references.append(reference)
        elif known.is_quarantined:
            staged.results.append(StillQuarantined(file.origin, inbox.findings(known)))
    return staged


def assess(workspace: WorkspaceFolder, reference: StagedFile, now: datetime) -> list[Result]:
    """Returns what `store` would do, and writes nothing."""
    arrival = _arrival(workspace, reference)
    return take(workspace, arrival, now, dry_run=True) if arrival else []


def store(workspace: WorkspaceFolder, reference: StagedFile, now: datetime) -> list[Result]:
    """Validates against the store as it is now, and commits. It is safe to repeat."""
    arrival = _arrival(workspace, reference)
    if arrival is None:
        return []
    results = take(workspace, arrival, now)
    if arrival.channel is Channel.INBOX:
        inbox = Inbox(workspace)
        inbox.mark_as_read(inbox.file(arrival.origin, reference["sha256"]))
    return results


def take(
    workspace: WorkspaceFolder,
    arrival: Arrival,
    now: datetime,
    *,
    dry_run: bool = False,
    snapshot: Snapshot | None = None,
) -> list[Result]:
    """Stores a file. A dry run tries it on `snapshot`, or on the store as it is."""
    ingestor, fetch = ingestor_of(workspace), arrival.fetch
    if not fetch:
        arrival = replace(arrival, sender=(arrival.sender or "").strip() or system_account())
    try:
        if dry_run:
            outcome = ingestor.assess(arrival, snapshot or workspace.store.snapshot(), now)
            outcome = replace(outcome, stored=False)
        else:
            outcome = ingestor.ingest(arrival, now)
    except InputError as error:
        return [_refused(ingestor, arrival, error, now, dry_run=dry_run)]
    results: list[Result] = [outcome] if outcome.series or outcome.market else []
    if fetch and (absent := [name for name in fetch.expected if not outcome.of_series(name)]):
        cause = f"{arrival.origin}: sent nothing for {', '.join(sorted(absent))}."
        results.append(FetchError(f"{cause} `heatprice doctor` looks for the cause."))
    return results


def refusal_of(ingestor: Ingestor, arrival: Arrival, now: datetime) -> Result | None:
    """Returns why a file yields nothing, if so. Such a file must not be archived."""
    try:
        ingestor.read(arrival)
    except InputError as error:
        return _refused(ingestor, arrival, error, now, dry_run=False)
    return None


def _refused(
    ingestor: Ingestor, arrival: Arrival, error: InputError, now: datetime, *, dry_run: bool
) -> Result:
    """Returns the result of a file that cannot be read, and records it if it is a download."""
    if arrival.fetch is None:
        return error
    if not dry_run:
        ingestor.record(arrival.fetch, arrival.origin, error, now)
    if isinstance(error, NoValueError):
        return NothingNew(str(error))
    hint = " `heatprice doctor` offers some." if isinstance(error, NoKnownSeriesError) else ""
    return FetchError(f"{error}{hint}")  # the source's fault, not the user's


def _arrival(workspace: WorkspaceFolder, reference: StagedFile) -> Arrival | None:
    """Returns the staged file, or None for an inbox file that has been taken meanwhile."""
    content, origin = workspace.archive.load(reference["sha256"]), reference["origin"]
    if reference["channel"] == Channel.FETCH:
        fetched_at = datetime.fromisoformat(reference["fetched_at"])
        fetch = Fetch(
            reference["source"], fetched_at, reference["expected"], reference.get("since_year")
        )
        options = ReadOptions.of_download(reference.get("series"), workspace.catalogue)
        return Arrival(content, origin, Channel.FETCH, options, fetch=fetch)
    inbox = Inbox(workspace)
    known = inbox.file(origin, reference["sha256"])
    if inbox.is_taken(known):
        return None
    # What it gave before is not taken again, or it would undo every revision and withdrawal since.
    return Arrival(content, origin, Channel.INBOX, skip=known.accepted)
