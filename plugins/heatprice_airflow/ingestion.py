"""One DAG for each source, and one for the inbox. Files pass between tasks by hash."""

import logging
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, AssetAlias, CronTriggerTimetable, get_current_context
from airflow.sdk.exceptions import AirflowSkipException
from croniter import croniter

from heatprice.jobs.scheduling.plan import (
    INBOX,
    PUBLISHING_DAG,
    ingestion_dag_id,
    last_good_settings,
    series_asset,
    source_asset,
)
from heatprice.settings.schedule import ScheduleSettings
from heatprice.settings.sources import SOURCES
from heatprice_airflow.dag_parts import ANNOUNCED, emit, last_versions, new_dag, step
from heatprice_airflow.lineage import report
from heatprice_airflow.logins import variables_of
from heatprice_airflow.tasks import fail_on, now, state, workspace

log = logging.getLogger("heatprice")


def fetch(source: str) -> None:
    """Brings files into the raw archive. Those that came go on, even if others failed."""
    from heatprice.jobs.intake import fetching, inbox, staging
    from heatprice.jobs.scheduling import tasks

    if source == INBOX:
        files = inbox.new_files(workspace())
    else:
        files = fetching.downloads(state(), source, variables_of(source))
    references, results = staging.stage(workspace(), files, now())
    for reference in references:
        log.info("%s is kept as %s.", reference["origin"], reference["sha256"])
    problems = tasks.log_results(results)
    # What is wrong with a file or a setting shows in one place: `store`, until it is mended.
    faults = [*map(str, problems if source == INBOX else ()), *_cron_faults(source)]
    push = get_current_context()["task_instance"].xcom_push
    push("references", references)
    push("faults", faults)
    if source != INBOX:
        fail_on(problems)
    if not (references or faults):
        raise AirflowSkipException("Nothing is new.")


def _fetched(key: str) -> list[Any]:
    return get_current_context()["task_instance"].xcom_pull("fetch", key=key) or []


def validate() -> None:
    """Reads and judges each file, and writes nothing. It is `store` that fails on a fault."""
    from heatprice.jobs.intake import staging
    from heatprice.jobs.scheduling import tasks

    home = workspace()
    for file in _fetched("references"):
        for problem in tasks.log_results(staging.take_staged(home, file, now(), dry_run=True)):
            log.warning("%s", problem)


def store(source: str) -> None:
    """Commits the series that passed, quarantines the others, and names every faulty file."""
    from heatprice.jobs.intake import staging
    from heatprice.jobs.scheduling import tasks

    home, files = workspace(), _fetched("references")
    results = [result for file in files for result in staging.take_staged(home, file, now())]
    report([source_asset(source)], map(series_asset, tasks.series_taken(results)))
    fail_on(sorted([*_fetched("faults"), *tasks.log_results(results)], key=str))
    if not files:
        raise AirflowSkipException("No file has come.")


def chain() -> None:
    """Links each series' base years."""
    from heatprice.jobs.scheduling import tasks

    tasks.chain(state())


def announce(alias: str) -> None:
    """Emits the Asset of each series and tariff that has changed, and of no other."""
    from heatprice.jobs.scheduling.announcements import announcement
    from heatprice_airflow.questions import all_open

    if not (news := announcement(state(), last_versions(ANNOUNCED), _is_busy, all_open)):
        raise AirflowSkipException("Nothing has changed.")
    log.info("Changed: %s", ", ".join(news.assets) or f"only what {PUBLISHING_DAG} reads")
    emit(news.assets, alias, ANNOUNCED, news.versions)


def _is_busy(dag_id: str) -> bool:
    task = get_current_context()["task_instance"]
    return bool(task.get_dr_count(dag_id, states=["queued", "running"]))


def ingestion_dags() -> Iterator[DAG]:
    """Yields the DAGs. That of a source that is not enabled runs only when it is triggered."""
    settings = last_good_settings(workspace())
    for source, line in settings.schedule.cron.items():
        usable = line if _is_cron(line) else ScheduleSettings().cron[source]
        timetable = CronTriggerTimetable(usable, timezone="Europe/Berlin", run_immediately=True)
        yield _dag(source, timetable if source in (INBOX, *settings.enabled_sources) else None)


def _is_cron(line: str) -> bool:
    try:
        croniter(line).get_next()  # also refuses a day that never comes
    except ValueError:
        return False
    return True


def _cron_faults(source: str) -> list[str]:
    line = last_good_settings(workspace()).schedule.cron[source]
    fault = f'heatprice.toml, schedule.cron.{source}: "{line}" names no time. The default is used.'
    return [] if _is_cron(line) else [fault]


def _dag(source: str, timetable: CronTriggerTimetable | None) -> DAG:
    alias = source_asset(source)
    about = "Files in inbox/" if source == INBOX else f"Index values from {source.upper()}"
    with new_dag(
        ingestion_dag_id(source),
        "ingestion",
        description=about if timetable else f"Not enabled, so run only when triggered: {about}",
        schedule=timetable,
        task_options={"priority_weight": 50},
    ) as dag:
        pool = None if source == INBOX else SOURCES[source].pool
        fetched = step(fetch, op_args=[source], pool=pool, retry_delay=timedelta(minutes=1))
        # none_skipped: one bad file must not hold back the values of the others.
        validated = step(validate, trigger_rule="none_skipped", on_failure_callback=[])
        stored = step(store, op_args=[source], trigger_rule="none_skipped")
        chained = step(chain, trigger_rule="none_skipped")
        announced = step(
            announce,
            op_args=[alias],
            trigger_rule="all_done",
            pool="heatprice_announce",
            inlets=[ANNOUNCED],
            outlets=[ANNOUNCED, AssetAlias(alias)],
        )
        fetched >> validated >> stored >> chained >> announced
        # The last tasks give a run its colour. This one is red if any before it is.
        accepted = EmptyOperator(task_id="all_accepted", trigger_rule="none_failed")
        [fetched, stored, chained] >> accepted
    return dag
