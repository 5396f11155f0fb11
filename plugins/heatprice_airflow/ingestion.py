"""One DAG for each source, and one for the inbox. Files pass between tasks by hash."""

import logging
from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, AssetAlias, get_current_context
from airflow.sdk.exceptions import AirflowSkipException
from croniter import croniter

from heatprice.scheduling.plan import (
    INBOX,
    PUBLISHING_DAG,
    ingestion_dag_id,
    price_dag_id,
    settings_or_defaults,
    tariff_asset,
)
from heatprice.settings.schedule import ScheduleSettings
from heatprice.settings.sources import SOURCES
from heatprice_airflow.alerts import alert_on_failure
from heatprice_airflow.logins import variables_of
from heatprice_airflow.tasks import (
    ANNOUNCED,
    asset,
    at_priority,
    fail_on,
    is_busy,
    now,
    on_cron,
    retrying,
    state,
    step,
    workspace,
)

log = logging.getLogger("heatprice")


def fetch(source: str) -> None:
    """Brings files into the raw archive. Those that came go on, even if others failed."""
    from heatprice.pipeline import fetching, intake
    from heatprice.scheduling import tasks as scheduled

    if source == INBOX:
        staged = intake.collect_inbox(workspace(), now())
    else:
        staged = fetching.download(state(), source, variables_of(source))
    for reference in staged.references:
        log.info("%s is kept as %s.", reference["origin"], reference["sha256"])
    problems = scheduled.log_results(staged.results)
    # What is wrong with a file or a setting shows in one place: `store`, until it is mended.
    faults = [*map(str, problems if source == INBOX else ()), *_cron_faults(source)]
    push = get_current_context()["task_instance"].xcom_push
    push("references", staged.references)
    push("faults", faults)
    if source != INBOX:
        fail_on(problems)
    if not (staged.references or faults):
        raise AirflowSkipException("Nothing is new.")


def _fetched(key: str) -> list[Any]:
    return get_current_context()["task_instance"].xcom_pull("fetch", key=key) or []


def validate() -> None:
    """Reads and judges each file, and writes nothing. It is `store` that fails on a fault."""
    from heatprice.pipeline import intake
    from heatprice.scheduling import tasks as scheduled

    home = workspace()
    for file in _fetched("references"):
        for problem in scheduled.log_results(intake.assess(home, file, now())):
            log.warning("%s", problem)


def store() -> None:
    """Commits the series that passed, quarantines the others, and names every faulty file."""
    from heatprice.pipeline import intake
    from heatprice.scheduling import tasks as scheduled

    home, files = workspace(), _fetched("references")
    results = [result for each in files for result in intake.store(home, each, now())]
    fail_on(sorted([*_fetched("faults"), *scheduled.log_results(results)], key=str))
    if not files:
        raise AirflowSkipException("No file has come.")


def chain() -> None:
    """Links each series' base years."""
    from heatprice.scheduling import tasks as scheduled

    scheduled.chain(state())


def announce(alias: str) -> None:
    """Emits the Asset of each series and tariff that has changed, and of no other."""
    from heatprice.scheduling import assets

    context, today = get_current_context(), state()
    last = context["inlet_events"][ANNOUNCED].ascending(False).limit(1)
    announced: Any = next((event.extra for event in last), None) or {}
    assets.forget_tariffs_without_a_trace(today)
    versions = assets.asset_versions(today)
    names = assets.changed(announced, versions)
    behind = assets.tariffs_behind(today, set(names))
    names += [tariff_asset(each) for each in behind if not is_busy(price_dag_id(each))]
    if not names and assets.is_published(today):
        raise AirflowSkipException("Nothing has changed.")
    log.info("Changed: %s", ", ".join(names) or f"only what {PUBLISHING_DAG} reads")
    for name in names:
        context["outlet_events"][AssetAlias(alias)].add(
            asset(name), {"version": versions.get(name)}
        )
    context["outlet_events"][ANNOUNCED].extra = dict(versions)


def ingestion_dags() -> dict[str, DAG]:
    settings = settings_or_defaults(workspace())
    dags = []
    for name, line in settings.schedule.cron.items():
        usable = line if _is_cron(line) else ScheduleSettings().cron[name]
        dags.append(_dag(name, usable if name in (INBOX, *settings.enabled_sources) else None))
    return {dag.dag_id: dag for dag in dags}


def _is_cron(line: str) -> bool:
    try:
        croniter(line).get_next()  # also refuses a day that never comes
    except ValueError:
        return False
    return True


def _cron_faults(source: str) -> list[str]:
    line = settings_or_defaults(workspace()).schedule.cron[source]
    fault = f'heatprice.toml, schedule.cron.{source}: "{line}" names no time. The default is used.'
    return [] if _is_cron(line) else [fault]


def _dag(source: str, cron: str | None) -> DAG:
    """Without `cron`, as for a source that is not enabled, it runs only when it is triggered."""
    alias = f"heatprice.source.{source}"
    with DAG(
        ingestion_dag_id(source),
        description="Files in inbox/" if source == INBOX else f"Index values from {source.upper()}",
        schedule=on_cron(cron) if cron else None,
        catchup=False,
        max_active_runs=1,
        default_args=retrying() | at_priority(50) | {"on_failure_callback": alert_on_failure},
        tags={"heatprice", "ingestion"},
    ) as dag:
        pool = None if source == INBOX else SOURCES[source].pool
        fetched = step(fetch, op_args=[source], pool=pool, **retrying(timedelta(minutes=1)))
        # none_skipped: one bad file must not hold back the values of the others.
        validated = step(validate, trigger_rule="none_skipped", on_failure_callback=[])
        stored = step(store, trigger_rule="none_skipped")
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
