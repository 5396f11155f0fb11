"""The page with 500 tariffs, against the same page with 5, each in a real Airflow API server.

The tariffs are those of `tariff_runs.py`, up to date. Each time is the median of nine logged-in
requests over loopback. The page keeps what it has read until the workspace changes, so each page
has a second row, for the first request after a change.
"""

import os
import socket
import time
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
import requests
from measuring import HEATPRICE, Measured, measure, report, scale
from tariff_runs import prepare

from heatprice.launcher.deployment import HOST, Deployment, airflow
from heatprice.launcher.laptop import environment_of, laptop
from heatprice.launcher.logins import ADMIN
from heatprice.launcher.processes import supervised
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder

TIMES = 9
PAGES = {
    "The first screen": "",
    "The list of tariffs": "tariffs/",
    "A search for a tariff": "tariffs/?q=t0003",
    "A tariff": "tariffs/t0003",
    "A draft": "runs/{run}",
    "A price's working": "runs/{run}/prices/AP",
    "Lacking values": "lacking/",
    "A series": "series/ppi.capital_goods",
    "Data quality": "quality/",
}


def request_times(deployment: Deployment, password: str) -> dict[str, float]:
    state = State(WorkspaceFolder(deployment.home), datetime.now(UTC))
    *_, run = state.records.of("t0003").newest.values()
    session = requests.Session()
    session.trust_env = False
    login = session.post(
        f"{deployment.url}/auth/token", json={"username": ADMIN, "password": password}
    )
    session.headers["Authorization"] = f"Bearer {login.json()['access_token']}"

    def seconds(address: str, *, changed: bool) -> float:
        if changed:
            (deployment.home / "heatprice.toml").touch()
        start = time.perf_counter()
        session.get(f"{deployment.url}/heatprice/{address.format(run=run)}").raise_for_status()
        return time.perf_counter() - start

    return {
        name + ending: median([seconds(address, changed=bool(ending)) for _ in range(TIMES)])
        for ending in ("", ", after a change")
        for name, address in PAGES.items()
    }


def served(home: Path) -> dict[str, Measured]:
    with socket.create_server((HOST, 0)) as probe:
        deployment = laptop(home, probe.getsockname()[1])
    with deployment.claimed():
        password = deployment.password
        with supervised(deployment.logs, environment_of(deployment, os.environ)) as processes:
            processes.run("migrate", airflow("db", "migrate"))
            deployment.start_api_server(processes)
            times = request_times(deployment, password)
            server = psutil.Process(processes.running["api-server"].pid)
            memory = max(each.memory_info().rss for each in (server, *server.children()))
    return {name: Measured(each, memory / 2**20) for name, each in times.items()}


def main() -> None:
    count, found = round(500 * scale()), []
    with TemporaryDirectory() as folder:
        for home, size in ((Path(folder, "many"), count), (Path(folder, "few"), 5)):
            prepare(home, size)
            measure(HEATPRICE, "run", "--home", home)
            found.append(served(home))
    for name in found[0]:
        report(f"Page: {name}", "5 tariffs", f"{count} tariffs", *(each[name] for each in found))


if __name__ == "__main__":
    main()
