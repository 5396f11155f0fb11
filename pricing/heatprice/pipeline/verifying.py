"""Checks every hash in the workspace, and replays every run."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from heatprice.pipeline.issuing import issue_problems
from heatprice.progress import Progress, silently
from heatprice.runs.reading import RunReader
from heatprice.runs.records import Records, TariffRecords
from heatprice.runs.replay import mismatches
from heatprice.runs.tables import APPROVALS, INDEX_INPUTS, TARIFF_TEXTS
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import PipelineError, StoreError
from indexfeed.store import Snapshot
from indexfeed.store.layout import VanishedError
from indexfeed.store.tables import DELIVERIES, OBSERVATIONS


@dataclass
class Verification:
    store_files: int = 0
    raw_files: int = 0
    runs: int = 0
    problems: list[str] = field(default_factory=list)


def verify(workspace: WorkspaceFolder, progress: Progress = silently) -> Verification:
    """Writes nothing. Runs are replayed only if the store's files are whole."""
    result = Verification()
    snapshot = _check_store(workspace, result, progress)
    whole = not result.problems
    progress("Checking the raw archive")
    archived = _check_archive(workspace, result)
    if not whole:
        return result
    tables = (snapshot.arrow(table)["raw_sha256"] for table in (OBSERVATIONS, DELIVERIES))
    cited = {sha256 for column in tables for sha256 in column.unique().to_pylist() if sha256}
    result.problems += [
        f"{workspace.archive.path(each)}: is missing." for each in sorted(cited - archived)
    ]
    result.problems += _inputs_not_in_store(snapshot)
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


def _check_archive(workspace: WorkspaceFolder, result: Verification) -> set[str]:
    paths = [path for path in workspace.archive.root.glob("??/*") if len(path.name) == 64]
    for path in sorted(paths):
        result.raw_files += 1
        try:
            with path.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != path.name:
                    result.problems.append(f"{path}: has changed since it was archived.")
        except OSError as error:
            result.problems.append(f"{path}: cannot be read ({error.strerror}).")
    return {path.name for path in paths}


def _inputs_not_in_store(snapshot: Snapshot) -> Iterator[str]:
    columns = ("series", "period", "base_year", "value", "quality", "known_at", "raw_sha256")
    stored = {tuple(map(row.get, columns)) for row in snapshot.rows(OBSERVATIONS)}
    for row in snapshot.rows(INDEX_INPUTS):
        if row["raw_sha256"] and tuple(map(row.get, columns)) not in stored:
            yield f"A run cites {row['series']} {row['period']} as no stored observation has it."
