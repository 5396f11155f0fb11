"""Keeps the runs of the approval DAG in step with the drafts.

It sends what TriggerDagRunOperator sends, since a task for each draft would cost a process each.
"""

import logging
import time
from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

from airflow.sdk import get_current_context
from airflow.sdk.execution_time import task_runner
from airflow.sdk.execution_time.comms import GetDagRun, TriggerDagRun

from heatprice.jobs.scheduling.drafts import Draft, drafts_to_ask
from heatprice.jobs.scheduling.plan import APPROVAL_DAG
from heatprice.ledger.state import State
from heatprice_airflow.tasks import state

log = logging.getLogger("heatprice")


def put_questions(today: State, tariffs: Iterable[str], on: date | None = None) -> set[str]:
    """Puts the questions that are missing, and returns the DAG run ids of all that are wanted.

    An id names its draft, so no question is put twice.
    """
    states, wanted = _states(), set()
    for tariff in tariffs:
        for draft in drafts_to_ask(today, tariff, on):
            wanted.add(key := draft.key(today.records.of(tariff)))
            # Skipped: withdrawn, and wanted again. Failed: its answer could not be stored then.
            again = states.get(key) in ("skipped", "failed")
            if (again or key not in states) and draft.is_current(today):
                log.info("%s, %s: asking about run %s.", tariff, draft.on, draft.run_id)
                _send(
                    TriggerDagRun(
                        dag_id=APPROVAL_DAG, run_id=key, conf=draft.conf, reset_dag_run=again
                    )
                )
    return wanted


def withdraw_questions(wanted: Collection[str]) -> None:
    """Clears the run of each draft that is settled. Its task then sees that, and skips."""
    # A task that is running may have looked at the store too early, and will come to wait.
    others = [
        key
        for key, stage in _states().items()
        if stage in ("awaiting_input", "running") and key not in wanted
    ]
    today = state()  # after the list, so it knows the draft of every question in that
    for key in others:
        run = _send(GetDagRun(dag_id=APPROVAL_DAG, run_id=key))
        if not (draft := Draft.from_conf(run.conf)):
            continue
        # Whoever has cleared a rejected question wants to be asked again.
        reason = draft.settled(today) or (not run.clear_number and draft.rejected(today))
        if reason and _state_at_rest(key) == "awaiting_input":
            log.info("%s Its question is withdrawn.", reason)
            _send(TriggerDagRun(dag_id=APPROVAL_DAG, run_id=key, reset_dag_run=True))


def _state_at_rest(key: str) -> str | None:
    """Returns a question's state once its task has stopped, which may be storing an answer."""
    deadline = time.monotonic() + 120
    while (stage := _states([key]).get(key)) == "running" and time.monotonic() < deadline:
        time.sleep(1)
    return stage


def _states(keys: list[str] | None = None) -> dict[str, str | None]:
    by_run = get_current_context()["task_instance"].get_task_states(APPROVAL_DAG, run_ids=keys)
    return {key: tasks.get("approve") for key, tasks in by_run.items()}


def _send(message: GetDagRun | TriggerDagRun) -> Any:
    return task_runner.SUPERVISOR_COMMS.send(message)
