"""The page with 500 tariffs, against the same page with 5.

The tariffs are those of `tariff_runs.py`, up to date. Each workspace is served by a process that
has answered before, as Airflow's API server has. Each time is the median of nine requests, in CPU
seconds, without Airflow's check of the login. The page keeps what it has read until the workspace
changes, so the last row is for the first request after a change.
"""

import json
import resource
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measuring import HEATPRICE, Measured, measure, report, scale
from tariff_runs import prepare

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


def serve(home: Path) -> dict[str, Measured]:
    from heatprice.web import Site
    from heatprice.workspace.folder import WorkspaceFolder
    from heatprice.workspace.state import State

    now = datetime.now(UTC) + timedelta(minutes=1)  # nothing is kept of files written just now
    *_, run = State(WorkspaceFolder(home), now).records.of("t0003").newest.values()

    def seconds(address: str) -> float:
        path, _, query = address.format(run=run).partition("?")
        start = time.process_time()
        reply = Site(lambda: WorkspaceFolder.open(home), now, "/heatprice", "").get(path, query)
        if reply.status != 200:
            raise SystemExit(f"{address}: {reply.content.decode()}")
        return time.process_time() - start

    def after_a_change() -> float:
        (home / "heatprice.toml").touch()
        return seconds("")

    times = {name: median([seconds(each) for _ in range(TIMES)]) for name, each in PAGES.items()}
    times["The first screen after a change"] = median([after_a_change() for _ in range(TIMES)])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {name: Measured(each, peak_mb) for name, each in times.items()}


def main() -> None:
    count, found = round(500 * scale()), []
    with TemporaryDirectory() as folder:
        for home, size in ((Path(folder, "many"), count), (Path(folder, "few"), 5)):
            prepare(home, size)
            measure(HEATPRICE, "run", "--home", home)
            command = [sys.executable, __file__, "--serve", str(home)]
            found.append(json.loads(subprocess.check_output(command)))  # noqa: S603
    for name in found[0]:
        many, few = (Measured(*each[name]) for each in found)
        report(f"Page: {name}", "5 tariffs", f"{count} tariffs", many, few)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        print(json.dumps(serve(Path(sys.argv[2]))))
    else:
        main()
