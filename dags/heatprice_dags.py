"""Airflow wiring: ingestion announces changed values through an Asset, which starts the runs.

heatprice is imported inside the tasks, so parsing this file touches neither store nor network.
"""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from airflow.sdk import (
    Asset,
    AssetOrTimeSchedule,
    CronTriggerTimetable,
    dag,
    get_current_context,
    task,
)
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

if TYPE_CHECKING:
    from heatprice.workspace import Workspace

INDEX_VALUES = Asset("heatprice_index_values")
START = datetime(2025, 1, 1, tzinfo=UTC)


def workspace() -> "Workspace":
    from heatprice.workspace import Workspace

    return Workspace.open(Path(os.environ.get("HEATPRICE_HOME", "data")))


def fail_on(problems: list[str]) -> None:
    if problems:
        raise AirflowFailException("\n".join(problems))


@dag(schedule="0 * * * *", start_date=START, catchup=False, max_active_runs=1, tags=["heatprice"])
def heatprice_ingest() -> None:
    """Fetches the enabled sources and imports the inbox."""

    @task
    def fetch_sources() -> None:
        from heatprice.jobs import fetching, scheduled

        home = workspace()
        access = fetching.Access(os.environ)
        results = fetching.fetch(home, home.settings.enabled_sources, access, datetime.now(UTC))
        fail_on(scheduled.log_results(results))

    @task(trigger_rule="all_done")
    def import_inbox() -> None:
        from heatprice.jobs import intake, scheduled

        fail_on(scheduled.log_results(intake.import_inbox(workspace(), datetime.now(UTC))))

    # Runs after a failure too: one bad file must not hold back the values of the others.
    @task(trigger_rule="all_done", inlets=[INDEX_VALUES], outlets=[INDEX_VALUES])
    def announce() -> None:
        from heatprice.jobs import scheduled

        context = get_current_context()
        version = scheduled.data_version(workspace())
        last = context["inlet_events"][INDEX_VALUES].ascending(False).limit(1)
        if any(event.extra == {"version": version} for event in last):
            raise AirflowSkipException("No value has changed.")
        context["outlet_events"][INDEX_VALUES].extra = {"version": version}

    @task
    def all_accepted() -> None:
        """The last task decides a DAG run's colour; this one fails if either step did."""

    fetched, imported = fetch_sources(), import_inbox()
    fetched >> imported >> announce()
    [fetched, imported] >> all_accepted()


@dag(
    schedule=AssetOrTimeSchedule(
        timetable=CronTriggerTimetable("30 6 * * *", timezone="Europe/Berlin"),
        assets=[INDEX_VALUES],
    ),
    start_date=START,
    catchup=False,
    max_active_runs=1,
    tags=["heatprice"],
)
def heatprice_prices() -> None:
    """Runs every tariff up to its next adjustment: on new values, and daily for edited tariffs."""

    @task
    def run_tariffs() -> None:
        from heatprice.jobs import scheduled

        fail_on(scheduled.price_all(workspace(), datetime.now(UTC)))

    run_tariffs()


heatprice_ingest()
heatprice_prices()
