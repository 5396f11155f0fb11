"""Makes a damaged or misdated workspace sound again, and says what that has cost.

What is left of the store is mended in memory, and committed as one batch that stands for all.
"""

import os
import shutil
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from heatprice.core.progress import Progress, silently
from heatprice.jobs.intake.importing import ingestor_of
from heatprice.jobs.intake.messages import summary
from heatprice.jobs.recovery import lost_decisions
from heatprice.jobs.recovery.lost_decisions import Evidence
from heatprice.jobs.recovery.lost_runs import mend_runs
from heatprice.jobs.recovery.verifying import cited_files, inputs_not_in_store
from heatprice.ledger.run_tables import APPROVALS, INDEX_INPUTS, ISSUES, LOST_DECISIONS, RUNS
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import TICK, german_day, german_time
from indexfeed.intake.rereading import Reread, reread
from indexfeed.sources.local_files import files_in
from indexfeed.store import Row, Store, Table, Writer
from indexfeed.store.clock import check_clock, has_rested
from indexfeed.store.redating import redated
from indexfeed.store.salvage import EARLIEST, LATEST, Loss, Salvage, salvage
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
    doubt: Row | None = None
    """The row of LOST_DECISIONS by which runs have a doubt."""


class Repair(NamedTuple):
    """What a repair has found and done. It has no notes if nothing was wrong."""

    notes: Sequence[RepairNote]
    set_aside: Path | None = None

    @property
    def has_lost(self) -> bool:
        return any(note.kind is RepairKind.LOST for note in self.notes)


def repair(
    workspace: WorkspaceFolder, now: datetime, progress: Progress = silently, *, clock: bool = False
) -> Repair:
    """Mends a workspace, setting aside what it removes. With `clock`, `now` is vouched for."""
    store, now = workspace.store, now.astimezone(UTC)
    aside = workspace.home / "set-aside" / f"{now:%Y%m%d-%H%M%S-%f}"
    with store.locked(), writing_to(workspace.home):
        progress("Reading the store")
        found = left = lost_decisions.with_unrecorded_prices(workspace, salvage(store))
        if not clock:
            check_clock(found, now)
        notes = [*(_damaged(loss, now) for loss in found.losses), *_marks(store, found)]
        notes += _mend_files(workspace, found, aside)
        if found.losses:
            left, rebuilt = _rebuild(workspace, found, now, progress)
            notes += [*rebuilt, *_mend_files(workspace, left, aside, {n.sha256 for n in notes})]
        left = _without_lost_issues(left, {note.sha256 for note in notes})
        latest = EARLIEST + max(left.moments(), default=0) * TICK
        if clock and latest > now:
            notes += _misdated(left, now)
            left, latest = redated(left, now), now - TICK
        elif clock and has_rested(found, now):
            notes.append(RepairNote(RepairKind.MENDED, f"The date {german_day(now)} is accepted."))
        if not notes:
            return Repair(notes)
        _set_aside(workspace, aside, notes)
        writer = Writer(store.root, left, max(now, latest + TICK), store.heads)
        at = {"repaired_at": writer.now}
        left = left.with_rows(REPAIRS, [at | note._asdict() for note in notes])
        left = left.with_rows(LOST_DECISIONS, [at | note.doubt for note in notes if note.doubt])
        writer.replace_all({Table(name, rows.schema): rows for name, rows in left.tables.items()})
        for path in filter(Path.exists, found.copies):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    return Repair(notes, aside)


def _rebuild(
    workspace: WorkspaceFolder, found: Salvage, now: datetime, progress: Progress
) -> tuple[Salvage, list[RepairNote]]:
    """Brings back decisions, then values, then runs: each is judged by those before it."""
    evidence = lost_decisions.evidence_of(workspace, found)
    cited = found.rows(INDEX_INPUTS.only("raw_sha256", "known_at"))
    known_at = {row["raw_sha256"]: row["known_at"] for row in reversed(cited)}
    left = lost_decisions.with_proved(found, evidence)
    left, files = reread(ingestor_of(workspace), left, known_at, now, progress)
    left = mend_runs(workspace, left, progress)
    notes = [
        *(_reread(workspace, file, now) for file in files),
        *_lost(workspace, found, left, now),
    ]
    return left, [*notes, *_decisions(evidence, found, left, now)]


def _damaged(loss: Loss, now: datetime) -> RepairNote:
    span = {"after": loss.after, "up to": loss.until}
    ends = [f"{word} {german_time(at)}" for word, at in span.items() if EARLIEST < at < LATEST]
    when = f" That concerns what was stored {' and '.join(ends)}." if ends else ""
    is_unchecked = loss.path.name == "manifest.json"
    doubt = {"known_by": min(loss.until, now)} if is_unchecked else None
    return RepairNote(RepairKind.DAMAGED, f"{loss.path}: {loss.cause}.{when}", doubt=doubt)


def _marks(store: Store, found: Salvage) -> Iterator[RepairNote]:
    try:
        if not found.losses:
            store.snapshot()
    except StoreError:
        yield RepairNote(RepairKind.MENDED, "format.json and head.json are written anew.")


def _mend_files(
    workspace: WorkspaceFolder, found: Salvage, aside: Path, given_up: Collection[str | None] = ()
) -> Iterator[RepairNote]:
    """Puts damaged files of `raw/` and `issued/` back, from copies in `inbox/` or `reports/`."""
    copies = None
    for archive, cited in cited_files(workspace, found).items():
        for sha256 in sorted({*archive.hashes(), *cited}):
            path = archive.path(sha256)
            content = path.read_bytes() if path.exists() else b""
            if sha256 in given_up or (path.exists() and sha256_of(content) == sha256):
                continue
            if original := _line_ends(content).get(sha256):
                replace_file(path, original)
                yield RepairNote(RepairKind.MENDED, f"{path}: has its own line ends again.")
                continue
            if copies is None:
                paths = [*files_in(workspace.inbox), *files_in(workspace.reports)]
                copies = {each: copy for copy in paths for each in _line_ends(copy.read_bytes())}
            if path.exists():
                aside.mkdir(parents=True, exist_ok=True)
                path.rename(aside / sha256)
            if copy := copies.get(sha256):
                replace_file(path, _line_ends(copy.read_bytes())[sha256])
                yield RepairNote(RepairKind.MENDED, f"{path}: is put back from {copy}.")
            else:
                what = f"{path}: the archived copy of {archive.origin(sha256)}."
                if archive == workspace.issued:
                    what += " Its issue is given up, and `update` makes a new one."
                yield RepairNote(RepairKind.LOST, what, sha256)


def _line_ends(content: bytes) -> dict[str, bytes]:
    """Returns a file as it is and with either kind of line end, by hash. Git changes them."""
    unix = content.replace(b"\r\n", b"\n")
    return {sha256_of(each): each for each in (content, unix, unix.replace(b"\n", b"\r\n"))}


def _without_lost_issues(left: Salvage, lost: set[str | None]) -> Salvage:
    """Drops the issues with a lost file, lest a document of today pass for the one sent."""
    whole = [lost.isdisjoint(files) for files in left.arrow(ISSUES)["sha256s"].to_pylist()]
    if all(whole):
        return left
    return left.changed(lambda name, rows: rows.filter(whole) if name == ISSUES.name else rows)


def _reread(workspace: WorkspaceFolder, file: Reread, now: datetime) -> RepairNote:
    if not isinstance(file.result, PipelineError):
        return RepairNote(RepairKind.MENDED, f"Read again: {summary(file.result)}")
    path = workspace.archive.path(file.sha256)
    cause = (
        f"{file.result} If it needs options, import {path} with them."
        if path.exists()
        else "The file is gone too. Import it again."
    )
    what = f"Any values of {file.origin}. {cause} Prices have a doubt, since it may correct others."
    return RepairNote(RepairKind.LOST, what, file.sha256, doubt={"known_by": now})


def _lost(
    workspace: WorkspaceFolder, found: Salvage, left: Salvage, now: datetime
) -> Iterator[RepairNote]:
    for sha256 in sorted({row["raw_sha256"] for row in inputs_not_in_store(left)}):
        what = (
            f"Values of {workspace.archive.origin(sha256)}, as runs cite them. The runs keep them."
        )
        yield RepairNote(RepairKind.LOST, what, sha256, doubt={"known_by": now})
    kept = set(left.arrow(RUNS)["run_id"].to_pylist())
    days: dict[str, set[str]] = {}
    for row in found.rows(RUNS.only("tariff", "valid_from", "run_id")):
        if row["run_id"] not in kept:
            days.setdefault(row["tariff"], set()).add(str(row["valid_from"]))
    for tariff, dates in days.items():
        what = f"Incomplete runs of {tariff}, for {', '.join(sorted(dates))}."
        yield RepairNote(RepairKind.LOST, f"{what} `update` runs the calendar's dates again.")


def _decisions(
    evidence: Evidence, found: Salvage, left: Salvage, now: datetime
) -> Iterator[RepairNote]:
    """Names the decisions that are restored, and those that are lost."""
    lost = lost_decisions.lacking([*lost_decisions.decisions_in(found), *evidence.decisions], left)
    for decision in evidence.decisions:
        if decision not in lost:
            yield RepairNote(
                RepairKind.MENDED, f"{decision.name} is restored from {decision.source}."
            )
    for decision in lost:
        doubt = lost_decisions.to_doubt(decision, left)
        cause = (
            "Its run is lost." if decision.is_proved else f"{decision.source} is no proof of it."
        )
        then = " The prices that it concerns have a doubt." if doubt else ""
        if decision.table is WITHDRAWALS:
            then += " Repeat it: heatprice withdraw {raw_sha256:.12} --series {series}".format(
                **decision.row
            )
            then += f" --period {period}" if (period := decision.row.get("period")) else ""
        yield RepairNote(RepairKind.LOST, f"{decision.name}. {cause}{then}", doubt=doubt)
    gone = [loss for loss in found.losses if loss.path not in found.copies]
    ends = [loss.until for loss in gone if loss.hits(WITHDRAWALS)]
    if not evidence.is_complete and (ends or any(loss.hits(APPROVALS) for loss in gone)):
        what = (
            "Any other decisions of that time. Without a current heatprice.duckdb they cannot be"
            " named."
        )
        then = " Prices from the values stored by then have a doubt." if ends else ""
        doubt = {"known_by": min(max(ends), now)} if ends else None
        yield RepairNote(RepairKind.LOST, what + then, doubt=doubt)


def _misdated(stored: Salvage, now: datetime) -> Iterator[RepairNote]:
    times = (EARLIEST + ticks * TICK for ticks in stored.moments())
    ahead = [str(german_day(time)) for time in times if time > now]
    days = " to ".join(sorted({min(ahead), max(ahead)}))
    notes = [f"Records dated {days} now bear the latest time at which they can have been made."]
    notes += [
        f"Among them is the approval of {row['tariff']}, {row['valid_from']}."
        for row in stored.rows(APPROVALS)
        if row["approved_at"] > now
    ]
    yield from (RepairNote(RepairKind.MENDED, note) for note in notes)
    for row in stored.rows(FETCHES):
        if row["fetched_at"] > now and (sha256 := row["raw_sha256"]):
            what = (
                f"{row['series']} in {row['origin']} was fetched and judged under the wrong date,"
                f" so prices from it have a doubt. Withdraw {sha256[:12]}, and fetch it again."
            )
            doubt = {"series": row["series"], "raw_sha256": sha256, "known_by": now}
            yield RepairNote(RepairKind.MENDED, what, doubt=doubt)


def _set_aside(workspace: WorkspaceFolder, aside: Path, notes: Sequence[RepairNote]) -> None:
    """Keeps the store as found, and the derived files, which may still show what was lost."""
    report = "".join(f"{note.kind}: {note.note}\n" for note in notes)
    replace_file(aside / "repair.txt", report.encode(errors="replace"))
    for folder in (workspace.store.root, workspace.reports):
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
