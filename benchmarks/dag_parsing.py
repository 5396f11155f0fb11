"""Parses the DAGs of 500 tariffs as Airflow's DAG processor does, against its import timeout.

    python benchmarks/dag_parsing.py [--scale 0.1]

`seconds` is what `dagbag_import_timeout` limits: importing the DAG file into a DagBag, in a
process that has Airflow loaded. The baseline is that timeout's default, so it has no memory.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from heatprice.core.bundled import bundled

TARIFFS = 500


def make_workspace(home: Path, size: int) -> None:
    """Writes the example's tariffs in turn, renamed so that no two texts are equal."""
    models = sorted(bundled("data").glob("tariffs/*.toml"))
    (home / "tariffs").mkdir(parents=True)
    (home / "series.toml").write_bytes((bundled("data") / "series.toml").read_bytes())
    for number in range(size):
        text = models[number % len(models)].read_text(encoding="utf-8")
        named = text.replace('name = "', f'name = "Made-up copy {number} of ', 1)
        (home / "tariffs" / f"tariff-{number:03}.toml").write_text(named, encoding="utf-8")


def measure(size: int) -> dict[str, object]:
    from airflow.configuration import conf
    from airflow.dag_processing.dagbag import DagBag

    started = time.perf_counter()
    bag = DagBag(dag_folder=bundled("dags"))
    seconds = time.perf_counter() - started
    sound = [dag for dag in bag.dags.values() if "Made-up copy" in (dag.description or "")]
    if bag.import_errors or len(sound) != size:
        sys.exit(f"{len(sound)} of {size} tariffs became DAGs: {bag.import_errors}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "work": "Parsing the DAGs of all tariffs",
        "baseline": "Airflow's default import timeout",
        "size": size,
        "seconds": round(seconds, 3),
        "baseline_seconds": float(conf.get_default_value("core", "dagbag_import_timeout")),
        "peak_mb": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
        "baseline_peak_mb": None,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Parses the DAGs of many tariffs.")
    parser.add_argument("--scale", type=float, default=1, help=f"of {TARIFFS} tariffs")
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    size = max(1, round(TARIFFS * given.scale))
    if given.into:  # Airflow reads its settings on import, and logs to standard output
        given.into.write_text(json.dumps(measure(size)))
        return
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        make_workspace(folder / "home", size)
        environment = {name: v for name, v in os.environ.items() if not name.startswith("AIRFLOW")}
        environment |= {
            "HEATPRICE_HOME": str(folder / "home"),
            "AIRFLOW_HOME": str(folder / "airflow"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        }
        result = folder / "result.json"
        command = [sys.executable, __file__, "--scale", str(given.scale), "--into", str(result)]
        subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)  # noqa: S603
        print(result.read_text())


if __name__ == "__main__":
    main()
