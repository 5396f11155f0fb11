"""The flow of test_scheduler.py on Postgres, Redis and two Celery workers, one of which dies."""

import re
import shutil
import sys
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil
import pytest

from heatprice.workspace.folder import WorkspaceFolder
from support import unattended
from support.airflow import eventually, running, surroundings
from support.paths import ROOT
from support.unattended import NEXT, month

pytestmark = pytest.mark.slow


@pytest.fixture
def state():
    """Not below tmp_path, which the user postgres cannot reach."""
    if not shutil.which("redis-server"):
        pytest.skip("needs Debian's postgresql and redis-server")
    with tempfile.TemporaryDirectory(prefix="heatprice-cluster-") as folder:
        Path(folder).chmod(0o711)
        yield Path(folder)


def test_a_worker_is_killed_in_the_middle_of_storing_and_nothing_is_lost_or_doubled(
    empty, state, tmp_path
):
    def kill_the_worker_that_stores(run):
        lock = WorkspaceFolder.open(empty.path).store.writer(datetime.now(UTC))
        eventually(lambda: airflow.states(run)["fetch"] == "success", "the fetch")
        with lock:  # keeps the task from finishing before it is killed
            task = eventually(lambda: running_store_task(run), "the task that stores")
            workers = [
                psutil.Process(int(pid)) for pid in re.findall(r"process (\d+)", airflow.printed)
            ]
            assert len(workers) == 2
            families = [[worker, *worker.children(recursive=True)] for worker in workers]
            [family] = [each for each in families if task["pid"] in {one.pid for one in each}]
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()

    def running_store_task(run):
        task = airflow.tasks(run)["store"]
        return task["state"] == "running" and task

    with surroundings() as (genesis, _, environment):
        unattended.furnish(empty, genesis)
        environment |= {  # to notice the death sooner
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "45",
            "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "120",
            "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT_CHECK_INTERVAL": "15",
        }
        command = [
            sys.executable,
            ROOT / "scripts/cluster.py",
            "--home",
            empty.path,
            "--state",
            state,
        ]
        with running(command, environment, tmp_path / "output") as airflow:
            unattended.await_first_runs(airflow)

            run = unattended.check_a_new_month_becomes_an_approved_price(
                airflow, empty, genesis, kill_the_worker_that_stores
            )

            assert airflow.tasks(run)["store"]["try_number"] == 2
            assert "has ended. The other workers take over" in airflow.printed
            family = airflow.family()
            assert airflow.interrupt() == 0

    stored = f"SELECT value FROM series_history WHERE period = '{month(1)}' AND base_year = 2021"
    assert empty.sql(stored) == [("104.25",)]
    assert empty.sql(f"SELECT tariff FROM runs WHERE valid_from = '{NEXT}'") == [("gas",)]
    _, alive = psutil.wait_procs(family, timeout=10)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
