"""Checks every hash in the workspace, and replays every run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from heatprice.calculation.inputs import Use
from heatprice.calculation.replay import mismatches
from heatprice.core.progress import Progress, silently
from heatprice.ledger.records import Records, TariffRecords
from heatprice.ledger.run_reader import RunReader
from heatprice.ledger.run_tables import APPROVALS, INDEX_INPUTS, ISSUES, TARIFF_TEXTS
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.core.hashing import sha256_of
from indexfeed.store import Row, Snapshot
from indexfeed.store.archive import Archive
from indexfeed.store.batch_folders import COPY, VanishedError, copies_in
from indexfeed.store.clock import clock_error, is_ahead
from indexfeed.store.tables import DELIVERIES, OBSERVATIONS, REPAIRS


@dataclass
class Verification:
    """How much was checked, and what is wrong."""

    store_files: int = 0
    raw_files: int = 0
    runs: int = 0
    problems: list[str] = field(default_factory=list)


def verify(
    workspace: WorkspaceFolder, progress: Progress = silently, now: datetime | None = None
) -> Verification:
    """Checks the hashes and, if the store's files are whole, replays the runs. Writes nothing."""
    result = Verification()
    snapshot = _check_store(workspace, result, progress)
    whole = not result.problems
    for path in copies_in(snapshot.root, snapshot.batches):
        result.problems.append(f"{path}: {COPY}. Run `heatprice repair`, which takes them in.")
    result.problems += workspace.tariffs.conflicts()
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
        if sha256_of(row["text"].encode()) != row["tariff_sha256"]:
            result.problems.append(
                f"The tariff text {row['tariff_sha256']} does not match its hash."
            )
    stored = Records(snapshot)
    for tariff in sorted({*stored.tariffs, *snapshot.arrow(APPROVALS)["tariff"].to_pylist()}):
        progress(f"Replaying the runs of {tariff}")
        result.runs += len(stored.of(tariff).by_id)
        result.problems += _tariff_problems(stored.of(tariff), stored.reader, issued)
    return result


def _tariff_problems(records: TariffRecords, reader: RunReader, issued: Archive) -> Iterator[str]:
    for run_id, head in records.by_id.items():
        try:
            faults = list(mismatches(reader.run(run_id)))
        except (PipelineError, LookupError, ValueError) as error:
            faults = [f"cannot be read back ({error})"]
        yield from (f"{head.tariff}, {head.valid_from}, run {run_id}: {text}." for text in faults)
    for approval in records.approvals:
        if approval.run_id not in records.by_id:
            yield f"{records.tariff}, {approval.on}: the approved run {approval.run_id} is missing."
    for issue in records.issues:
        for name, sha256 in issue.files.items():
            for fault in _faults(issued, [sha256]):
                yield f"{records.tariff}, {issue.starts_on}, the issued {name}: {fault}"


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
                vanished = isinstance(error, VanishedError)
                if vanished and batch not in workspace.store.snapshot().batches:
                    return _check_store(workspace, result, progress)  # compacted meanwhile
                result.problems.append(str(error))
    return snapshot


def _faults(archive: Archive, hashes: Iterable[str]) -> Iterator[str]:
    for sha256 in sorted(hashes):
        try:
            archive.load(sha256)
        except StoreError as error:
            yield str(error)


def cited_files(workspace: WorkspaceFolder, snapshot: Snapshot) -> dict[Archive, set[str]]:
    """Returns the hashes that each archive must hold: all but those that a repair has given up."""
    raw: set[str] = set()
    for table in (OBSERVATIONS, DELIVERIES):
        raw.update(filter(None, snapshot.arrow(table.only("raw_sha256"))[0].unique().to_pylist()))
    issues = snapshot.arrow(ISSUES.only("sha256s"))[0].to_pylist()
    repaired = {row["sha256"]: row["repaired_at"] for row in snapshot.rows(REPAIRS)}
    for sha256 in raw & repaired.keys():  # given up, unless it has been imported again since
        deliveries = snapshot.rows(DELIVERIES, raw_sha256=sha256)
        if all(row["received_at"] < repaired[sha256] for row in deliveries):
            raw.discard(sha256)
    return {workspace.archive: raw, workspace.issued: set().union(*issues)}


def given_up(snapshot: Snapshot) -> set[str]:
    """Returns the hashes of the files that a repair has lost, or whose values it has."""
    return set(snapshot.arrow(REPAIRS)["sha256"].to_pylist())


def inputs_not_in_store(snapshot: Snapshot) -> Iterator[Row]:
    """Yields the runs' inputs that no stored observation matches, and no repair excuses."""
    columns = ("series", "period", "base_year", "value", "quality", "known_at", "raw_sha256")
    stored = {tuple(map(row.get, columns)) for row in snapshot.rows(OBSERVATIONS)}
    excused = {None, *given_up(snapshot)}
    for row in snapshot.rows(INDEX_INPUTS):
        if row["use"] == Use.LINKED:  # the published value has a row of its own
            continue
        if row["raw_sha256"] not in excused and tuple(map(row.get, columns)) not in stored:
            yield row
