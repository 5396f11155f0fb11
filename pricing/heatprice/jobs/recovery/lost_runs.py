"""Sorts out the runs of a damaged store, and computes lost approved ones again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from heatprice.calculation.replay import mismatches
from heatprice.calculation.run import ID_LENGTH, Run, id_parts, steps_id
from heatprice.core.progress import Progress
from heatprice.ledger.due import Scope
from heatprice.ledger.run_reader import RunReader
from heatprice.ledger.run_rows import NewRows, commit_rows
from heatprice.ledger.run_tables import (
    APPROVALS,
    INDEX_STEPS,
    PRICE_STEPS,
    RUN_PRICES,
    RUN_TABLES,
    RUNS,
    STEPS,
    TARIFF_TEXTS,
)
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.store import Row, Table, Writer
from indexfeed.store.salvage import Salvage

_OF_THE_RUN_ITSELF = {RUNS.name, RUN_PRICES.name, PRICE_STEPS.name}


def mend_runs(workspace: WorkspaceFolder, left: Salvage, progress: Progress) -> Salvage:
    """Leaves only whole runs, and no row of any table that names another.

    A run's id is a hash of its figures. So an approval stays if the values of its time give a run
    of the same id.
    """
    if not any(loss.hits(table) for loss in left.losses for table in RUN_TABLES):
        return left
    progress("Replaying the runs")
    reasons = {row["run_id"]: row["reason"] for row in left.rows(RUNS.only("run_id", "reason"))}
    texts = left.arrow(TARIFF_TEXTS)["tariff_sha256"]
    left = left.changed(lambda n, e: _among(e, "tariff_sha256", texts) if n == RUNS.name else e)
    whole = _whole_runs(RunReader(left, lambda: workspace.catalogue))
    ids = pa.array(whole, pa.string())
    left = left.changed(lambda n, e: _among(e, "run_id", ids) if n in _OF_THE_RUN_ITSELF else e)
    for approval in left.rows(APPROVALS):
        if (run_id := approval["run_id"]) not in whole:
            progress(f"Computing {approval['tariff']}, {approval['valid_from']} again")
            at = approval["approved_at"]
            then = State(workspace, at, at - timedelta(microseconds=1), _without_orphans(left))
            if run := _the_same_again(then, approval, reasons.get(run_id)):
                left = _with_run(left, then, run, at)
                whole.add(run_id)
    return _without_orphans(left)


def _among(rows: pa.Table, column: str, kept: pa.Array) -> pa.Table:
    return rows.filter(pc.is_in(rows[column], kept))


def _without_orphans(left: Salvage) -> Salvage:
    ids = left.arrow(RUNS)["run_id"]
    return left.changed(lambda _, e: _among(e, "run_id", ids) if "run_id" in e.column_names else e)


def _whole_runs(reader: RunReader) -> set[str]:
    builds_on = {}
    for run_id in reader.groups(RUNS).spans:
        with suppress(PipelineError, LookupError, ValueError):
            run = reader.run(run_id)
            if not any(mismatches(run)) and all(_has_steps(reader, run_id)):
                builds_on[run_id] = {each.taken_from for each in run.all_prices if each.taken_from}
    whole = set(builds_on)
    while broken := {each for each in whole if not builds_on[each] <= whole}:
        whole -= broken
    return whole


def _has_steps(reader: RunReader, run_id: str) -> Iterator[bool]:
    """A replay does not need them, but every explanation does."""
    for working in reader.groups(RUNS)[run_id][0]["workings"]:
        if len(working) % ID_LENGTH:  # format 1
            yield working in reader.groups(INDEX_STEPS).spans
        else:
            stored = reader.groups(STEPS).spans
            yield all(
                each in stored or each in ("", steps_id(())) for each in id_parts(working)[1:]
            )


def _the_same_again(then: State, approval: Row, reason: str | None) -> Run | None:
    for carry_forward in (False, True):
        scope = Scope(approval["valid_from"], carry_forward=carry_forward, reason=reason)
        with suppress(InputError):
            for run in then.runs(approval["tariff"], scope).runs:
                if not run.lacks and run.id == approval["run_id"]:
                    return run
    return None


@dataclass(frozen=True)
class _InMemory(Writer):
    rows: dict[Table, pa.Table] = field(default_factory=dict)

    def commit(self, tables: Mapping[Table, Sequence[Row] | pa.Table]) -> None:
        self.rows.update(tables)


def _with_run(left: Salvage, then: State, run: Run, at: datetime) -> Salvage:
    rows, writer = NewRows(then.records), _InMemory(left.root, left, at, ())
    rows.add(run)
    commit_rows(writer, [rows.take()])
    for table, new in writer.rows.items():
        left = left.with_rows(table, new, "computed_at" if table is RUNS else None)
    return left
