"""Makes a damaged or misdated workspace sound again, and says what that has cost.

What is left of the store is mended in memory, and committed as one batch that stands for all.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from heatprice.core.progress import Progress, silently
from heatprice.jobs.intake.importing import ingestor_of
from heatprice.jobs.intake.messages import summary
from heatprice.jobs.recovery.lost_runs import mend_runs
from heatprice.jobs.recovery.verifying import cited_files, inputs_not_in_store
from heatprice.ledger.run_tables import APPROVALS, DISCARDS, INDEX_INPUTS, ISSUES, RUNS
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import TICK
from indexfeed.intake.rereading import Reread, reread
from indexfeed.sources.local_files import files_in
from indexfeed.store import Row, Store, Table, Writer
from indexfeed.store.clock import check_clock, has_rested
from indexfeed.store.redating import redated
from indexfeed.store.salvage import EARLIEST, LATEST, Loss, Salvage, salvage
from indexfeed.store.snapshot import rows_of
from indexfeed.store.tables import FETCHES, REPAIRS, WITHDRAWALS


class RepairKind(StrEnum):
    DAMAGED = "damaged"
    MENDED = "mended"
    LOST = "lost"


class RepairNote(NamedTuple):
    kind: RepairKind
    note: str
    sha256: str | None = None
    """The hash of a lost file, or of one whose values are lost. `verify` no longer asks for it."""


class Repair(NamedTuple):
    """What a repair has found and done. It has no notes if nothing was wrong."""

    notes: Sequence[RepairNote]
    set_aside: Path | None = None


def repair(
    workspace: WorkspaceFolder, now: datetime, progress: Progress = silently, *, clock: bool = False
) -> Repair:
    """Mends a workspace, setting aside what it removes. With `clock`, `now` is vouched for."""
    store, now = workspace.store, now.astimezone(UTC)
    aside = workspace.home / "set-aside" / f"{now:%Y%m%d-%H%M%S-%f}"
    with store.locked(), writing_to(workspace.home):
        progress("Reading the store")
        found = left = salvage(store)
        if not clock:
            check_clock(found, now)
        ingestor = ingestor_of(workspace)
        notes = [*map(_damaged, found.losses), *_marks(store, found)]
        notes += _mend_files(workspace, found, aside)
        if found.losses:
            cited = found.rows(INDEX_INPUTS.only("raw_sha256", "known_at"))
            known_at = {row["raw_sha256"]: row["known_at"] for row in reversed(cited)}
            left, files = reread(ingestor, found, known_at, now, progress)
            left = mend_runs(workspace, left, progress)
            notes += [*(_reread(workspace, file) for file in files), *_lost(workspace, found, left)]
        left = _without_lost_issues(left, {note.sha256 for note in notes})
        latest = EARLIEST + max(left.moments(), default=0) * TICK
        if clock and latest > now:
            notes += _misdated(left, now)
            left, latest = redated(left, now), now - TICK
        elif clock and has_rested(found, now):
            notes.append(RepairNote(RepairKind.MENDED, f"The date {now:%Y-%m-%d} is accepted."))
        if not notes:
            return Repair(notes)
        writer = Writer(store.root, left, max(now, latest + TICK), store.heads)
        record = [{"repaired_at": writer.now, **note._asdict()} for note in notes]
        if left is found and not found.losses:
            writer.mend_marks()
            writer.commit({REPAIRS: record})
        else:
            _set_aside(workspace, aside, notes)
            tables = {Table(name, rows.schema): rows for name, rows in left.tables.items()}
            tables = {table: rows for table, rows in tables.items() if table.name != REPAIRS.name}
            writer.replace_all({**tables, REPAIRS: [*left.rows(REPAIRS), *record]})
    return Repair(notes, aside if aside.exists() else None)


def _damaged(loss: Loss) -> RepairNote:
    span = {"after": loss.after, "up to": loss.until}
    ends = [f"{word} {at:%Y-%m-%d %H:%M:%S}" for word, at in span.items() if EARLIEST < at < LATEST]
    when = f" That concerns what was stored {' and '.join(ends)} UTC." if ends else ""
    return RepairNote(RepairKind.DAMAGED, f"{loss.path}: {loss.cause}.{when}")


def _marks(store: Store, found: Salvage) -> Iterator[RepairNote]:
    try:
        if not found.losses:
            store.snapshot()
    except StoreError:
        yield RepairNote(RepairKind.MENDED, "format.json and head.json are written anew.")


def _mend_files(workspace: WorkspaceFolder, found: Salvage, aside: Path) -> Iterator[RepairNote]:
    """Puts damaged files of `raw/` and `issued/` back, from copies in `inbox/` or `reports/`."""
    copies = None
    for archive, cited in cited_files(workspace, found).items():
        for sha256 in sorted({*archive.hashes(), *cited}):
            path = archive.path(sha256)
            if path.exists() and sha256_of(path.read_bytes()) == sha256:
                continue
            if copies is None:
                paths = [*files_in(workspace.inbox), *files_in(workspace.home / "reports")]
                copies = {sha256_of(copy.read_bytes()): copy for copy in paths}
            if path.exists():
                aside.mkdir(parents=True, exist_ok=True)
                path.rename(aside / sha256)
            if copy := copies.get(sha256):
                replace_file(path, copy.read_bytes())
                yield RepairNote(RepairKind.MENDED, f"{path}: is put back from {copy}.")
            else:
                what = f"{path}: the archived copy of {archive.origin(sha256)}."
                if archive == workspace.issued:
                    what += " Its issue is given up, and `update` makes a new one."
                yield RepairNote(RepairKind.LOST, what, sha256)


def _without_lost_issues(left: Salvage, lost: set[str | None]) -> Salvage:
    """Drops the issues with a lost file, lest a document of today pass for the one sent."""
    whole = [lost.isdisjoint(files) for files in left.arrow(ISSUES)["sha256s"].to_pylist()]
    if all(whole):
        return left
    return left.changed(lambda name, rows: rows.filter(whole) if name == ISSUES.name else rows)


def _reread(workspace: WorkspaceFolder, file: Reread) -> RepairNote:
    if not isinstance(file.result, PipelineError):
        return RepairNote(RepairKind.MENDED, f"Read again: {summary(file.result)}")
    path = workspace.archive.path(file.sha256)
    cause = (
        f"{file.result} If it needs options, import {path} with them."
        if path.exists()
        else "The file is gone too. Import it again."
    )
    return RepairNote(RepairKind.LOST, f"Any values of {file.origin}. {cause}")


def _lost(workspace: WorkspaceFolder, found: Salvage, left: Salvage) -> Iterator[RepairNote]:
    for sha256 in sorted({row["raw_sha256"] for row in inputs_not_in_store(left)}):
        what = (
            f"Values of {workspace.archive.origin(sha256)}, as runs cite them. The runs keep them."
        )
        yield RepairNote(RepairKind.LOST, what, sha256)
    for text in (*_dropped(found, left), *_lost_decisions(workspace, found, left)):
        yield RepairNote(RepairKind.LOST, text)


def _dropped(found: Salvage, left: Salvage) -> Iterator[str]:
    """Names the rows of any table that belong to a run that is no longer whole."""
    kept = set(left.arrow(RUNS)["run_id"].to_pylist())
    for name, rows in sorted(found.tables.items()):
        columns = ["tariff", "valid_from", "run_id"]
        if name not in (APPROVALS.name, DISCARDS.name) and {*columns} <= {*rows.column_names}:
            days: dict[str, set[str]] = {}
            for row in rows_of(rows.select(columns)):
                if row["run_id"] not in kept:
                    days.setdefault(row["tariff"], set()).add(str(row["valid_from"]))
            again = " `update` runs the calendar's dates again." if name == RUNS.name else ""
            for tariff, dates in days.items():
                yield f"Incomplete {name} of {tariff}, for {', '.join(sorted(dates))}.{again}"


_DECISIONS = {
    APPROVALS: (
        ("run_id", "approved_by", "tariff", "valid_from"),
        "The approval of {tariff}, {valid_from} by {approved_by} (run {run_id}). Compare the new"
        " draft with what was sent, and approve it.",
    ),
    DISCARDS: (
        ("run_id", "reason", "tariff", "valid_from"),
        "The discarding of {tariff}, {valid_from} (run {run_id}): {reason}",
    ),
    WITHDRAWALS: (
        ("raw_sha256", "series", "origin", "withdrawn_by"),
        "The withdrawal of {origin} by {withdrawn_by}, so its values count again. Repeat it:"
        " heatprice withdraw {raw_sha256:.12} --series {series}",
    ),
}


def _lost_decisions(workspace: WorkspaceFolder, found: Salvage, left: Salvage) -> Iterator[str]:
    """Names the lost decisions, which cannot be computed again, as far as the views show them."""
    unknown = []
    for table, (columns, text) in _DECISIONS.items():
        known = found.rows(table.only(*columns))
        if any(loss.hits(table) for loss in found.losses):
            published = _published(workspace.database, table.name, columns)
            if published is None:
                unknown.append(table.name)
            known += published or []
        kept = {(row[columns[0]], row[columns[1]]) for row in left.rows(table.only(*columns))}
        gone = (row for row in known if (row[columns[0]], row[columns[1]]) not in kept)
        yield from dict.fromkeys(text.format(**row) for row in gone)
    if unknown:
        yield (
            f"Any {' or '.join(unknown)} of that time. Without a readable heatprice.duckdb they"
            " cannot be named."
        )


def _published(database: Path, view: str, columns: Sequence[str]) -> list[Row] | None:
    import duckdb

    with suppress(duckdb.Error), duckdb.connect(database, read_only=True) as connection:
        rows = connection.table(view).select(*columns).fetchall()
        return [dict(zip(columns, row, strict=True)) for row in rows]
    return None


def _misdated(stored: Salvage, now: datetime) -> Iterator[RepairNote]:
    times = (EARLIEST + ticks * TICK for ticks in stored.moments())
    ahead = [f"{time:%Y-%m-%d}" for time in times if time > now]
    days = " to ".join(sorted({min(ahead), max(ahead)}))
    notes = [f"Records dated {days} now bear the latest time at which they can have been made."]
    notes += [
        f"Among them is the approval of {row['tariff']}, {row['valid_from']}."
        for row in stored.rows(APPROVALS)
        if row["approved_at"] > now
    ]
    notes += dict.fromkeys(
        f"{row['origin']} was fetched and judged under the wrong date. To be safe, withdraw"
        f" {row['raw_sha256'][:12]} and fetch it again."
        for row in stored.rows(FETCHES)
        if row["fetched_at"] > now and row["raw_sha256"]
    )
    return (RepairNote(RepairKind.MENDED, note) for note in notes)


def _set_aside(workspace: WorkspaceFolder, aside: Path, notes: Sequence[RepairNote]) -> None:
    """Keeps the store as found, and the derived files, which may still show what was lost."""
    report = "".join(f"{kind}: {note}\n" for kind, note, _ in notes)
    replace_file(aside / "repair.txt", report.encode(errors="replace"))
    for folder in (workspace.store.root, workspace.home / "reports"):
        for path in folder.rglob("*"):
            if path.is_file() and path.name not in ("lock", ".lock"):
                _link(path, aside / path.relative_to(workspace.home))
    if workspace.database.exists():
        _link(workspace.database, aside / workspace.database.name)


def _link(path: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(path, copy)
    except OSError:  # not every file system has links
        shutil.copy2(path, copy)
