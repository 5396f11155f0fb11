"""The flow of test_scheduler.py on Postgres, Redis and two Celery workers, one of which dies.

Only this Airflow reports to OpenLineage.
"""

import json
import shutil
from datetime import UTC, datetime

import psutil
import pytest
import requests

from heatprice.ledger.workspace import WorkspaceFolder
from support import unattended
from support.airflow import HEALTHY, TOKEN, eventually, running, surroundings
from support.cluster import NOTICING_SOON, kill_the_worker_of, with_workers
from support.unattended import NEXT, month

pytestmark = pytest.mark.slow


@pytest.fixture
def command(empty):
    if not shutil.which("redis-server"):
        pytest.skip("needs Debian's postgresql and redis-server")
    with with_workers(empty) as made:
        yield made


def check_lineage(folder, home):
    """The events lead from the source to the series, the prices and DuckDB."""
    events = [json.loads(path.read_text()) for path in folder.glob("lineage*")]
    steps = {
        (read["name"], event["job"]["name"], written["name"])
        for event in events
        if event["eventType"] == "COMPLETE"
        for read in event["inputs"]
        for written in event["outputs"]
    }
    series, prices = "heatprice.series.ppi.gas_power_plants", "heatprice.prices.gas"
    assert steps >= {
        ("heatprice.source.genesis", "heatprice_ingest_genesis.store", series),
        (series, "heatprice_price_gas.price", prices),
        ("heatprice.tariff.gas", "heatprice_price_gas.price", prices),
        (prices, "heatprice_publish.publish", str(home.path / "heatprice.duckdb")),
    }
    assert (series, "heatprice_price_power.price", "heatprice.prices.power") not in steps
    assert TOKEN not in str(events)


def test_a_worker_is_killed_in_the_middle_of_storing_and_nothing_is_lost_or_doubled(
    empty, command, tmp_path
):
    def kill_the_worker_that_stores(run):
        lock = WorkspaceFolder.open(empty.path).store.writer(datetime.now(UTC))
        eventually(lambda: airflow.states(run)["fetch"] == "success", "the fetch")
        with lock:  # keeps the task from finishing before it is killed
            task = eventually(lambda: running_store_task(run), "the task that stores")
            assert kill_the_worker_of(airflow, task["pid"])

    def running_store_task(run):
        task = airflow.tasks(run)["store"]
        return task["state"] == "running" and task

    with surroundings() as (genesis, _, environment):
        unattended.furnish(empty, genesis)
        transport = {"type": "file", "log_file_path": str(tmp_path / "lineage")}
        environment["AIRFLOW__OPENLINEAGE__TRANSPORT"] = json.dumps(transport)
        with running(
            command, environment | NOTICING_SOON, tmp_path / "output", path="/behind/proxy"
        ) as airflow:
            unattended.await_first_runs(airflow)

            run = unattended.check_a_new_month_becomes_an_approved_price(
                airflow, empty, genesis, kill_the_worker_that_stores
            )

            assert airflow.tasks(run)["store"]["try_number"] == 2
            assert "has ended. The other workers take over" in airflow.printed
            assert airflow.health() == HEALTHY
            page = requests.get(f"{airflow.url}/heatprice/", headers=airflow.headers, timeout=120)
            assert 'href="/behind/proxy/heatprice/' in page.text
            family = airflow.family()
            assert airflow.interrupt() == 0

    stored = f"SELECT value FROM series_history WHERE period = '{month(1)}' AND base_year = 2021"
    assert empty.sql(stored) == [("104.25",)]
    assert empty.sql(f"SELECT tariff FROM runs WHERE valid_from = '{NEXT}'") == [("gas",)]
    check_lineage(tmp_path, empty)
    _, alive = psutil.wait_procs(family, timeout=10)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
