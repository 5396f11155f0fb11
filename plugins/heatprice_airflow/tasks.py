"""What all tasks share: the workspace, the clock, and which errors are worth a retry."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from airflow.sdk.exceptions import AirflowFailException

from heatprice import PipelineError
from heatprice.jobs.scheduling.failures import may_pass
from heatprice.ledger.workspace import WorkspaceFolder

if TYPE_CHECKING:
    from heatprice.ledger.state import State


def workspace() -> WorkspaceFolder:
    if not (home := os.environ.get("HEATPRICE_HOME")):
        raise RuntimeError("Set HEATPRICE_HOME to the workspace, for every Airflow process.")
    return WorkspaceFolder.open(Path(home))


def now() -> datetime:
    return datetime.now(UTC)


def state() -> "State":
    from heatprice.ledger.state import State  # parsing a DAG needs none

    return State(workspace(), now())


@contextmanager
def failing_by_kind() -> Iterator[None]:
    """Fails the task at once, with the message and no retry, on an error that will not pass."""
    try:
        yield
    except PipelineError as error:
        if may_pass(error):
            raise
        raise AirflowFailException(str(error)) from None


def fail_on(problems: Sequence[object]) -> None:
    """Fails the task if there are problems. It is tried again if any of them may pass."""
    if problems:
        kind = RuntimeError if any(map(may_pass, problems)) else AirflowFailException
        raise kind("\n".join(map(str, problems)))
