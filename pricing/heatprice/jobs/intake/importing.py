"""Brings a file into the store, however it has come: named, typed, in the inbox or downloaded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from heatprice.core.accounts import system_account
from heatprice.core.progress import Progress, Slow, silently
from heatprice.jobs.intake.messages import Level, Message, Result
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import FetchError, InputError, NoKnownSeriesError, NoValueError
from indexfeed.intake.arrivals import Arrival, Channel
from indexfeed.intake.ingest import Ingestor
from indexfeed.sources.local_files import read_files
from indexfeed.sources.reading import ReadOptions
from indexfeed.store import Snapshot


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
        else:
            outcome = ingestor.ingest(arrival, now)
    except InputError as error:
        if fetch and not dry_run:
            ingestor.record(fetch, arrival.origin, error, now)
        return [_of_download(error) if fetch else error]
    results: list[Result] = [outcome] if outcome.series or outcome.market else []
    if fetch and (absent := [name for name in fetch.expected if not outcome.of_series(name)]):
        cause = f"{arrival.origin}: sent nothing for {', '.join(sorted(absent))}."
        results.append(FetchError(f"{cause} `heatprice doctor` looks for the cause."))
    return results


def _of_download(error: InputError) -> Result:
    """Returns the result of a download that yields nothing, which is not the user's fault."""
    if isinstance(error, NoValueError):
        return Message(Level.NOTE, str(error))
    hint = " `heatprice doctor` offers some." if isinstance(error, NoKnownSeriesError) else ""
    return FetchError(f"{error}{hint}")
