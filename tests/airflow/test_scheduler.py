"""The DAGs under Airflow's own scheduler, on loopback."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
import requests

from support.paths import ROOT

pytestmark = pytest.mark.slow
BIN = Path(sys.executable).parent
REVISED_GAS = "series;base_year;2021-01;2021-02;2021-03\nppi.gas_power_plants;2015;82,6;88,0;86,4"


def eventually(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(1)
    return result


class Airflow:
    def __init__(self, folder, home):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.folder = folder
        self.processes = []
        self.environment = os.environ | {
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
            "HEATPRICE_HOME": str(home),
            "AIRFLOW_HOME": str(folder),
            "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW__CORE__PARALLELISM": "2",
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "AIRFLOW__API__BASE_URL": f"http://127.0.0.1:{self.port}",
        }

    def call(self, *arguments):
        subprocess.run(
            [BIN / "airflow", *arguments], env=self.environment, check=True, capture_output=True
        )

    def start(self, *arguments):
        command = [BIN / "airflow", *arguments]
        self.processes.append(
            subprocess.Popen(command, env=self.environment, start_new_session=True)
        )

    def is_up(self):
        try:
            return requests.get(f"http://127.0.0.1:{self.port}/api/v2/version", timeout=5).ok
        except requests.RequestException:
            return False

    def finished(self, dag, kind):
        query = (
            "SELECT state FROM dag_run WHERE dag_id = ? AND run_type = ? AND end_date IS NOT NULL"
        )
        with closing(sqlite3.connect(self.folder / "airflow.db", timeout=30)) as database:
            return [state for (state,) in database.execute(query, (dag, kind))]


@pytest.fixture
def airflow(empty, tmp_path):
    local = Airflow(tmp_path / "airflow", empty.path)
    try:
        local.call("db", "migrate")
        local.start("api-server", "--host", "127.0.0.1", "--port", str(local.port))
        eventually(local.is_up)
        local.start("dag-processor")
        local.start("scheduler", "--skip-serve-logs")
        yield local
    finally:
        for process in local.processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_a_file_dropped_into_the_inbox_ends_as_a_row_in_prices(empty, airflow):
    for name in ("tariffs/swu.toml", "series.toml"):
        shutil.copy(ROOT / "data" / name, empty.path / name)
    eventually(lambda: airflow.finished("heatprice_prices", "asset_triggered"))
    empty.write("inbox/gas.csv", REVISED_GAS)
    empty.write("inbox/broken.csv", "nothing to read")

    airflow.call("dags", "trigger", "heatprice_ingest")

    eventually(lambda: airflow.finished("heatprice_prices", "asset_triggered") == ["success"] * 2)
    assert empty.sql("SELECT net FROM prices WHERE price = 'AP'") == [("4.74",)]
    assert eventually(lambda: airflow.finished("heatprice_ingest", "manual")) == ["failed"]
