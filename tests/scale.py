"""Times a real Airflow from a file in the inbox to the last draft, for 10, 30 and 100 tariffs.

    .venv/bin/python tests/scale.py [--celery] [--sizes 10 30 100]

One Airflow holds all the tariffs. Each file gives the first N of them a new draft.
"""

import argparse
import time
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import psutil

from support.airflow import eventually, running, surroundings
from support.cli import Home, heatprice
from support.cluster import on_one_machine, with_workers
from support.unattended import INBOX, NEXT, month

SERIES = ("ppi.gas_power_plants", "ppi.power_resellers", "ppi.gas_commerce", "ppi.gas_households")
SETTINGS = '[schedule]\nlead_days = 10\ncron.inbox = "0 4 1 7 *"\n'
PATIENCE_SECONDS = 3600


def tariff(number, series):
    """It has no price before its series' value comes."""
    return f"""name = "Made-up tariff {number}"
valid_from = {NEXT}
adjust_months = [{NEXT.month}]
index.X = {{ series = "{series}", window = "{month(1)} for {NEXT:%Y-%m}", base_year = 2021 }}
price.AP = {{ unit = "ct/kWh", formula = "X / 10", decimals = 2 }}
price.GP = {{ unit = "EUR/kW/year", formula = "{number + 30} * X / 100", decimals = 2 }}
"""


def values(series, value):
    rows = (f"{each},{month(1)},{value},2021,final\n" for each in series)
    return "series,period,value,base_year,quality\n" + "".join(rows)


def cpu_seconds(airflow):
    """Of every part, and of the tasks that have ended."""
    total = 0
    for process in airflow.family():
        try:
            total += sum(process.cpu_times()[:4])
        except psutil.NoSuchProcess:
            continue
    return total


def measure(airflow, home, size, series):
    started, cpu = time.time(), cpu_seconds(airflow)
    home.write(f"inbox/{size}.csv", values(series, 100 + len(series)))
    airflow.finished(airflow.trigger(INBOX))
    settle(airflow)
    cpu = cpu_seconds(airflow) - cpu
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as published:
        query = "SELECT count(*), epoch(max(computed_at)) FROM runs WHERE epoch(computed_at) > ?"
        drafts, last = published.execute(query, [started]).fetchone()
    asked = [datetime.fromisoformat(each["created_at"]).timestamp() for each in airflow.questions()]
    assert drafts == sum(at > started for at in asked) == size, (drafts, size)
    seconds = last - started, max(asked) - started, time.time() - started, cpu
    print(f"| {size} |", *(f"{each:.0f} s |" for each in seconds), flush=True)


def settle(airflow):
    eventually(lambda: time.sleep(3) or airflow.is_quiet(), "quiet", PATIENCE_SECONDS)
    airflow.settle()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--celery", action="store_true", help="with two Celery workers")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 100])
    given = parser.parse_args()
    groups = dict(zip(sorted(given.sizes), SERIES, strict=False))
    with TemporaryDirectory() as folder, surroundings() as (_, _, environment):
        home = Home(Path(folder, "home"))
        heatprice("init", home.path)
        home.write("heatprice.toml", SETTINGS)
        for number in range(max(groups)):
            own = next(series for size, series in groups.items() if number < size)
            home.write(f"tariffs/t{number:03}.toml", tariff(number, own))
        started = time.time()
        with (
            with_workers(home) if given.celery else nullcontext(on_one_machine(home)) as command,
            running(command, environment, Path(folder, "output")) as airflow,
        ):
            eventually(lambda: airflow.runs(INBOX), "the inbox's first run")
            settle(airflow)
            print(f"The first start took {time.time() - started:.0f} s.")
            print("| Tariffs | Last draft | Last question | At rest | CPU |", flush=True)
            for count, size in enumerate(groups, 1):
                measure(airflow, home, size, SERIES[:count])
            tasks = airflow.every("dags/~/dagRuns/~/taskInstances?order_by=id", "task_instances")
            # A withdrawal is the second try of a question.
            bad = [
                each
                for each in tasks
                if each["state"] == "failed"
                or each["try_number"] > 1 + (each["task_id"] == "approve")
            ]
            print(f"{len(tasks)} tasks, of which {len(bad)} failed or were tried again.")
            assert not bad, bad


if __name__ == "__main__":
    main()
