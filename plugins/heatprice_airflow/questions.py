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
States = dict[str, str | None]
"""The state of each question's task, by the id of its DAG run."""
_IDS_IN_A_URL = 40


def put_questions(today: State, tariffs: Iterable[str], on: date | None = None) -> set[str]:
    """Puts the questions that are missing, and returns the DAG run ids of those that are open.

    One that has failed is tried again, but does not count as open: it may fail each time.
    """
    states, wanted = _states(), set()
    for tariff in tariffs:
        for draft in drafts_to_ask(today, tariff, on):
            put_question(today, draft, states)
            key = draft.key(today.records.of(tariff))
            if states.get(key) not in ("failed", "success") and draft.is_current(today):
                wanted.add(key)
    return wanted


def put_question(today: State, draft: Draft, states: States | None = None) -> None:
    """Starts a question's DAG run, whose id names the draft, so that none is put twice."""
    key = draft.key(today.records.of(draft.tariff))
    states = _states([key]) if states is None else states
    # Skipped: withdrawn, and wanted again. Failed: its answer could not be stored then.
    again = states.get(key) in ("skipped", "failed")
    if (again or key not in states) and draft.is_current(today):
        log.info("%s: asking about run %s.", draft, draft.run_id)
        _send(TriggerDagRun(dag_id=APPROVAL_DAG, run_id=key, conf=draft.conf, reset_dag_run=again))


def withdraw_questions(wanted: Collection[str]) -> None:
    """Clears the run of each question that is settled or outdated. Its task then sees that."""
    # A task that is running may have looked at the store too early, and will come to wait.
    others = [
        key
        for key, stage in _states().items()
        if stage in ("awaiting_input", "running") and key not in wanted
    ]
    today = state()  # after the list, so it knows the draft of every question in that
    for key in others:
        draft = Draft.from_conf(_send(GetDagRun(dag_id=APPROVAL_DAG, run_id=key)).conf)
        is_over = draft and (
            draft.settled(today) or draft.rejected(today) or draft.successor(today)
        )
        if is_over and _state_at_rest(key) == "awaiting_input":
            log.info("The question %s is withdrawn.", key)
            _send(TriggerDagRun(dag_id=APPROVAL_DAG, run_id=key, reset_dag_run=True))


def all_open(keys: list[str]) -> bool:
    """Returns whether none of these questions has ended, or has had its DAG run deleted."""
    task = get_current_context()["task_instance"]
    parts = (keys[start : start + _IDS_IN_A_URL] for start in range(0, len(keys), _IDS_IN_A_URL))
    counts = (
        task.get_dr_count(APPROVAL_DAG, run_ids=part, states=["queued", "running"])
        for part in parts
    )
    return sum(counts) == len(keys)


def _state_at_rest(key: str) -> str | None:
    """Returns a question's state once its task has stopped, which may be storing an answer."""
    deadline = time.monotonic() + 120
    while (stage := _states([key]).get(key)) == "running" and time.monotonic() < deadline:
        time.sleep(1)
    return stage


def _states(keys: list[str] | None = None) -> States:
    by_run = get_current_context()["task_instance"].get_task_states(APPROVAL_DAG, run_ids=keys)
    return {key: tasks.get("approve") for key, tasks in by_run.items()}


def _send(message: GetDagRun | TriggerDagRun) -> Any:
    return task_runner.SUPERVISOR_COMMS.send(message)
