"""Runs a large workspace: only the tariffs that changed, on several cores, in bounded memory."""

import gc
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache, partial
from multiprocessing import get_context
from pathlib import Path

import pyarrow as pa

from heatprice.changes.english import differs_from_approved
from heatprice.pipeline.pricing import Pricer, Scope, add_rows
from heatprice.progress import Progress, silently
from heatprice.runs.tables import INDEX_INPUTS, INDEX_STEPS, RUN_TABLES, TARIFF_TEXTS
from heatprice.runs.writing import NewRows
from heatprice.tariffs.files import load_files, tariff_files
from heatprice.workspace import fingerprints as settled
from heatprice.workspace.fingerprints import Settled
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.periods import german_day
from indexfeed.store import Snapshot, Table

MANY_TARIFFS = 20
"""Up to this many, every tariff is computed and shown each time."""

_SHARE = 25
_TARIFFS_A_PROCESS = 150
_MOST_PROCESSES = 4
_SHARED_BY_TARIFFS = (TARIFF_TEXTS, INDEX_INPUTS, INDEX_STEPS)


@dataclass
class Tally:
    tariffs: dict[str, Settled] = field(default_factory=dict)
    """Those that could be run."""
    unchanged: int = 0
    new_runs: int = 0
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unsettled: set[str] = field(default_factory=set)
    """With something to report, and so computed again next time."""

    def add(self, other: "Tally") -> None:
        self.tariffs |= other.tariffs
        self.new_runs += other.new_runs
        self.errors += other.errors
        self.warnings += other.warnings
        self.unsettled |= other.unsettled


@dataclass(frozen=True)
class _Job:
    home: Path
    snapshot: Snapshot
    until: date | None
    now: datetime


_Files = Sequence[tuple[str, list[Path], str]]
"""Each tariff's id, files and their digest."""


def is_large(workspace: WorkspaceFolder) -> bool:
    return len(tariff_files(workspace.tariff_folder)) > MANY_TARIFFS


def run_all(
    workspace: WorkspaceFolder, until: date | None, now: datetime, progress: Progress = silently
) -> Tally:
    """Stores what `run_tariffs` would, in one batch."""
    digests = settled.file_digests(workspace)
    recall = partial(settled.recall, workspace, until=until, today=german_day(now), digests=digests)
    known = recall(workspace.store.snapshot())
    if len(known) == len(digests):
        return Tally(known, unchanged=len(known))
    with workspace.store.writer(now) as writer:
        known = recall(writer.snapshot)
        tally = Tally(known, unchanged=len(known))
        files = tariff_files(workspace.tariff_folder)
        rest = [
            (each, files[each], digests[each])
            for each in files
            if each in digests and each not in known
        ]
        parts: dict[Table, list[pa.Table]] = {table: [] for table in RUN_TABLES}
        for done, rows in _shares(_Job(workspace.home, writer.snapshot, until, writer.now), rest):
            tally.add(done)
            progress(f"Priced {len(tally.tariffs):,} of {len(digests):,} tariffs")
            for table in RUN_TABLES:
                parts[table] += [rows[table.name]] if table.name in rows else []
        writer.commit({table: _joined(table, own) for table, own in parts.items() if own})
        quiet = {name: each for name, each in tally.tariffs.items() if name not in tally.unsettled}
        settled.remember(workspace, workspace.store.snapshot(), until, quiet)
    return tally


def _shares(job: _Job, files: _Files) -> Iterator[tuple[Tally, dict[str, pa.Table]]]:
    shares = [files[start : start + _SHARE] for start in range(0, len(files), _SHARE)]
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES, len(files) // _TARIFFS_A_PROCESS)
    if processes < 2:
        yield from (_price(job, share) for share in shares)
        _worker.cache_clear()
        return
    # A fork would inherit the writers' lock and Arrow's threads.
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        yield from pool.map(partial(_price, job), shares)


@lru_cache(maxsize=1)
def _worker(job: _Job) -> tuple[Pricer, NewRows]:
    pricer = Pricer(WorkspaceFolder(job.home), job.snapshot, Scope(until=job.until), job.now)
    return pricer, NewRows(pricer.records, job.now)


def _price(job: _Job, share: _Files) -> tuple[Tally, dict[str, pa.Table]]:
    pricer, rows = _worker(job)
    gc.disable()  # runs are many small objects without cycles; scanning them doubles the time
    try:
        return _tally(pricer, rows, share), {
            table.name: each for table, each in rows.take().items()
        }
    finally:
        gc.enable()


def _tally(pricer: Pricer, rows: NewRows, share: _Files) -> Tally:
    workspace = pricer.workspace
    loaded = load_files(
        {name: paths for name, paths, _ in share}, workspace.home, workspace.catalogue
    )
    digests = {name: digest for name, _, digest in share}
    tally = Tally(errors=list(map(str, loaded.broken.values())))
    for tariff in loaded.usable:
        result = pricer.price(tariff)
        tally.new_runs += add_rows(rows, result)
        remarks = filter(
            None, (differs_from_approved(run, pricer.records) for run in result.complete)
        )
        warnings = [*result.tariff.warnings, *(f"{tariff.id}: {remark}" for remark in remarks)]
        tally.warnings += warnings
        tally.errors += map(str, list(result.failures.values())[:1])
        if warnings or result.failures:
            tally.unsettled.add(tariff.id)
        next_date = str(tariff.next_date(pricer.today) or date.max)
        counts = len(result.complete), len(result.waiting)
        tally.tariffs[tariff.id] = Settled(digests[tariff.id], next_date, *counts)
    return tally


def _joined(table: Table, parts: Sequence[pa.Table]) -> pa.Table:
    """Two processes may both have met an index's working. It is stored once."""
    if table not in _SHARED_BY_TARIFFS:
        return pa.concat_tables(parts)
    seen: set[str] = set()
    kept = []
    for part in parts:
        keys = part.column(0).to_pylist()
        kept.append(part.filter(pa.array([key not in seen for key in keys], pa.bool_())))
        seen.update(keys)
    return pa.concat_tables(kept)
