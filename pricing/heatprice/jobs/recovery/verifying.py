"""Checks every hash in the workspace, and replays every run."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from heatprice.calculation.replay import mismatches
from heatprice.core.progress import Progress, silently
from heatprice.jobs.publishing.issuing import issue_problems
from heatprice.ledger.records import Records, TariffRecords
from heatprice.ledger.run_reader import RunReader
from heatprice.ledger.run_tables import APPROVALS, INDEX_INPUTS, ISSUES, TARIFF_TEXTS
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.store import Row, Snapshot
from indexfeed.store.archive import Archive
from indexfeed.store.batch_folders import VanishedError
from indexfeed.store.clock import clock_error, is_ahead
from indexfeed.store.tables import DELIVERIES, OBSERVATIONS, REPAIRS


@dataclass
class Verification:
    store_files: int = 0
    raw_files: int = 0
    runs: int = 0
    problems: list[str] = field(default_factory=list)


def verify(
    workspace: WorkspaceFolder, progress: Progress = silently, now: datetime | None = None
) -> Verification:
    """Writes nothing. Runs are replayed only if the store's files are whole."""
    result = Verification()
    snapshot = _check_store(workspace, result, progress)
    whole = not result.problems
    progress("Checking the archived files")
    raw, issued = workspace.archive, workspace.issued
    cited = cited_files(workspace, snapshot) if whole else {raw: set(), issued: set()}
    result.raw_files = len(held := raw.hashes())
    result.problems += _faults(raw, {*held, *cited[raw]})
    result.problems += _faults(issued, {*issued.hashes()} - cited[issued])  # the rest, by name
    if not whole:
        return result
    if now and is_ahead(snapshot, now):
        result.problems.append(str(clock_error(snapshot, now)))
    result.problems += [
        f"A run cites {row['series']} {row['period']} as no stored observation has it."
        for row in inputs_not_in_store(snapshot)
    ]
    for row in snapshot.rows(TARIFF_TEXTS):
        if hashlib.sha256(row["text"].encode()).hexdigest() != row["tariff_sha256"]:
            result.problems.append(
                f"The tariff text {row['tariff_sha256']} does not match its hash."
            )
    stored = Records(snapshot)
    for tariff in sorted({*stored.tariffs, *snapshot.arrow(APPROVALS)["tariff"].to_pylist()}):
        progress(f"Replaying the runs of {tariff}")
        result.runs += len(stored.of(tariff).by_id)
        result.problems += _replayed(stored.of(tariff), stored.reader)
    result.problems += issue_problems(stored, workspace.issued)
    return result


def _replayed(records: TariffRecords, reader: RunReader) -> Iterator[str]:
    for run_id, head in records.by_id.items():
        try:
            found = list(mismatches(reader.run(run_id)))
        except (PipelineError, LookupError, ValueError) as error:
            found = [f"cannot be read back ({error})"]
        yield from (f"{head.tariff}, {head.valid_from}, run {run_id}: {text}." for text in found)
    for each in records.approvals:
        if each.run_id not in records.by_id:
            yield f"{records.tariff}, {each.on}: the approved run {each.run_id} is missing."


def _check_store(workspace: WorkspaceFolder, result: Verification, progress: Progress) -> Snapshot:
    snapshot = workspace.store.snapshot()
    result.store_files, result.problems = 0, []
    for batch in snapshot.batches:
        progress(f"Checking batch {batch.last} of {snapshot.last}")
        for table in batch.parts:
            result.store_files += 1
            try:
                batch.read(table)
            except StoreError as error:
                if (
                    isinstance(error, VanishedError)
                    and batch not in workspace.store.snapshot().batches
                ):
                    return _check_store(workspace, result, progress)  # compacted meanwhile
                result.problems.append(str(error))
    return snapshot


def _faults(archive: Archive, hashes: set[str]) -> Iterator[str]:
    for each in sorted(hashes):
        try:
            archive.load(each)
        except StoreError as error:
            yield str(error)


def archives(workspace: WorkspaceFolder) -> list[Archive]:
    return [workspace.archive, workspace.issued]


def cited_files(workspace: WorkspaceFolder, snapshot: Snapshot) -> dict[Archive, set[str]]:
    """The hashes that each archive must hold: all but those that a repair has given up."""
    raw = (snapshot.arrow(each.only("raw_sha256")).column(0) for each in (OBSERVATIONS, DELIVERIES))
    issued = snapshot.arrow(ISSUES.only("sha256s")).column(0).to_pylist()
    lost = _given_up(snapshot)
    return {
        workspace.archive: {each for own in raw for each in own.unique().to_pylist() if each}
        - lost,
        workspace.issued: {each for own in issued for each in own},
    }


def _given_up(snapshot: Snapshot) -> set[str]:
    return set(snapshot.arrow(REPAIRS)["sha256"].to_pylist())


def inputs_not_in_store(snapshot: Snapshot) -> Iterator[Row]:
    columns = ("series", "period", "base_year", "value", "quality", "known_at", "raw_sha256")
    stored = {tuple(map(row.get, columns)) for row in snapshot.rows(OBSERVATIONS)}
    excused = {None, *_given_up(snapshot)}
    for row in snapshot.rows(INDEX_INPUTS):
        if row["raw_sha256"] not in excused and tuple(map(row.get, columns)) not in stored:
            yield row
