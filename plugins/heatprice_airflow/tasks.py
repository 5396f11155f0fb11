"""What all tasks share: the workspace, the retries, and which errors are worth one."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import Asset, CronTriggerTimetable, get_current_context
from airflow.sdk.exceptions import AirflowFailException

from heatprice import PipelineError
from heatprice.scheduling.failures import may_pass
from heatprice.workspace.folder import WorkspaceFolder

if TYPE_CHECKING:
    from heatprice.workspace.state import State


def workspace() -> WorkspaceFolder:
    if not (home := os.environ.get("HEATPRICE_HOME")):
        raise RuntimeError("Set HEATPRICE_HOME to the workspace, for every Airflow process.")
    return WorkspaceFolder.open(Path(home))


def now() -> datetime:
    return datetime.now(UTC)


def state() -> "State":
    from heatprice.workspace.state import State  # parsing a DAG needs none

    return State(workspace(), now())


def asset(name: str) -> Asset:
    return Asset(name, group="heatprice")


# Its last event holds the version of every Asset as announced. Airflow commits it together with
# their events, so no change is lost or told twice, wherever a worker dies.
ANNOUNCED = asset("heatprice.announced")


def on_cron(line: str) -> CronTriggerTimetable:
    """In German time. The first run is at once."""
    return CronTriggerTimetable(line, timezone="Europe/Berlin", run_immediately=True)


def retrying(first_pause: timedelta = timedelta(seconds=20), retries: int = 4) -> dict[str, Any]:
    """The defaults suit a worker that died, or a store that is locked."""
    return {
        "retries": retries,
        "retry_delay": first_pause,
        "retry_exponential_backoff": 2,
        "max_retry_delay": timedelta(minutes=30),
    }


def at_priority(weight: int) -> dict[str, Any]:
    """Where workers are scarce, the higher weight goes first."""
    return {"priority_weight": weight, "weight_rule": "absolute"}


def is_busy(dag_id: str) -> bool:
    task = get_current_context()["task_instance"]
    return bool(task.get_dr_count(dag_id, states=["queued", "running"]))


@contextmanager
def failing_by_kind() -> Iterator[None]:
    """An error that will not pass fails the task at once, with its message and no retry."""
    try:
        yield
    except PipelineError as error:
        if may_pass(error):
            raise
        raise AirflowFailException(str(error)) from None


def step(work: Callable[..., object], **options: Any) -> PythonOperator:
    """A task named after its function."""
    return PythonOperator(
        task_id=work.__name__,
        python_callable=failing_by_kind()(work),
        show_return_value_in_logs=False,
        doc_md=work.__doc__,
        **options,
    )


def fail_on(problems: Sequence[object]) -> None:
    """The task is tried again if any of them may pass."""
    if problems:
        kind = RuntimeError if any(map(may_pass, problems)) else AirflowFailException
        raise kind("\n".join(map(str, problems)))
