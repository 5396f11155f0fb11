"""Starts either kind of Airflow, and kills a worker of the one that has several."""

import re
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from support.paths import ROOT


def on_one_machine(home):
    return [sys.executable, "-m", "heatprice", "airflow", "--home", home.path]


@contextmanager
def with_workers(home, count=2):
    """Its state is not below pytest's folders, which the user postgres cannot reach."""
    with tempfile.TemporaryDirectory(prefix="heatprice-cluster-") as state:
        Path(state).chmod(0o711)
        options = ["--home", home.path, "--state", state, "--workers", str(count)]
        yield [sys.executable, ROOT / "scripts/cluster.py", *options]


NOTICING_SOON = {
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "45",
    "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "120",
    "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT_CHECK_INTERVAL": "15",
}
"""Settings with which a worker's death is noticed sooner."""


def kill_the_worker_of(airflow, pid):
    """With every task that it runs. Returns whether `pid` was still one of them."""
    for worker in map(psutil.Process, map(int, re.findall(r"process (\d+)", airflow.printed))):
        family = [worker, *worker.children(recursive=True)]
        if pid in {each.pid for each in family}:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            return True
    return False
