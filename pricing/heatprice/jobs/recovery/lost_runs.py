"""Sorts out the runs of a damaged store, and computes lost approved ones again."""

from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from heatprice.calculation.replay import mismatches
from heatprice.calculation.run import ID_LENGTH, Run, id_parts, steps_id
from heatprice.core.progress import Progress
from heatprice.ledger.due import Scope, as_it_was, due_runs
from heatprice.ledger.run_reader import RunReader
from heatprice.ledger.run_rows import NewRows, rows_to_store
from heatprice.ledger.run_tables import (
    APPROVALS,
    INDEX_STEPS,
    PRICE_STEPS,
    RUN_PRICES,
    RUN_TABLES,
    RUNS,
    STEPS,
    TARIFF_TEXTS,
    TIMES,
)
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import TICK
from indexfeed.store import Row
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
    left = _keeping(left, "tariff_sha256", texts, [RUNS.name])
    whole = _whole_runs(RunReader(left, lambda: workspace.catalogue))
    left = _keeping(left, "run_id", pa.array(whole, pa.string()), _OF_THE_RUN_ITSELF)
    for approval in left.rows(APPROVALS):
        if (run_id := approval["run_id"]) not in whole:
            progress(f"Computing {approval['tariff']}, {approval['valid_from']} again")
            at = approval["approved_at"]
            then = State(workspace, at, at - TICK, _without_orphans(left))
            if run := _the_same_again(then, approval, reasons.get(run_id)):
                left = _with_run(left, then, run, at)
                whole.add(run_id)
    return _without_orphans(left)


def _keeping(left: Salvage, column: str, values: pa.Array, tables: Collection[str]) -> Salvage:
    """Returns the store with only those rows of `tables` whose `column` has one of the values."""
    return left.changed(
        lambda name, rows: rows.filter(pc.is_in(rows[column], values)) if name in tables else rows
    )


def _without_orphans(left: Salvage) -> Salvage:
    tables = [name for name, rows in left.tables.items() if "run_id" in rows.column_names]
    return _keeping(left, "run_id", left.arrow(RUNS)["run_id"], tables)


def _whole_runs(reader: RunReader) -> set[str]:
    """Returns the ids of the runs that replay, and that build only on such runs."""
    builds_on = {}
    for run_id in reader.groups(RUNS).spans:
        with suppress(PipelineError, LookupError, ValueError):
            run, workings = reader.run(run_id), reader.groups(RUNS)[run_id][0]["workings"]
            if not any(mismatches(run)) and all(_has_steps(reader, id_) for id_ in workings):
                builds_on[run_id] = {price.taken_from for price in run.all_prices} - {None}
    whole = set(builds_on)
    while broken := {run_id for run_id in whole if not builds_on[run_id] <= whole}:
        whole -= broken
    return whole


def _has_steps(reader: RunReader, working_id: str) -> bool:
    """Returns whether a working's steps are stored. A replay needs none, but explanations do."""
    if len(working_id) % ID_LENGTH:  # format 1
        return working_id in reader.groups(INDEX_STEPS).spans
    needed = {*id_parts(working_id)[1:]} - {"", steps_id(())}
    return needed <= reader.groups(STEPS).spans.keys()


def _the_same_again(then: State, approval: Row, reason: str | None) -> Run | None:
    """Tries the tariff's last stored text and today's file, each with today's `contracts/`."""
    with suppress(InputError):
        today = then.workspace.tariffs.get(approval["tariff"])
        schedule, scope = then.schedule(today.id), Scope(approval["valid_from"], reason=reason)
        tariffs = today, as_it_was(today, schedule.records, then.workspace.catalogue)
        for tariff, data in product(tariffs, (then.index_data, then.index_data.carrying)):
            with suppress(InputError):
                for run in due_runs(tariff, scope, data, schedule, then.today).runs:
                    if not run.lacks and run.id == approval["run_id"]:
                        return run
    return None


def _with_run(left: Salvage, then: State, run: Run, at: datetime) -> Salvage:
    rows = NewRows(then.records)
    rows.add(run)
    for table, new in rows_to_store([rows.take()], left, at).items():
        left = left.with_rows(table, new, TIMES.get(table))
    return left
