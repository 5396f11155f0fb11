"""One Airflow DAG for each source, and one for the inbox. Files pass between tasks by hash."""

import logging
from datetime import timedelta
from typing import Any

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, AssetAlias, get_current_context
from airflow.sdk.exceptions import AirflowSkipException

from heatprice.scheduling.plan import settings_or_defaults
from heatprice.settings.sources import SOURCES
from heatprice_airflow.alerts import alert_on_failure
from heatprice_airflow.logins import variables_of
from heatprice_airflow.tasks import asset, fail_on, now, on_cron, retrying, state, step, workspace

log = logging.getLogger("heatprice")
INBOX = "inbox"

# Its last event holds the version of every Asset as announced. Airflow commits it together with
# their events, so no change is lost or told twice, wherever a worker dies.
ANNOUNCED = asset("heatprice.announced")


def fetch(source: str) -> None:
    """Brings files into the raw archive. Those that came go on, even if others failed."""
    from heatprice.pipeline import fetching, intake
    from heatprice.scheduling import tasks as scheduled

    if source == INBOX:
        staged = intake.collect_inbox(workspace(), now())
    else:
        staged = fetching.download(state(), source, variables_of(source))
    get_current_context()["task_instance"].xcom_push("references", staged.references)
    for reference in staged.references:
        log.info("%s is kept as %s.", reference["origin"], reference["sha256"])
    fail_on(scheduled.log_results(staged.results))
    if not staged.references:
        raise AirflowSkipException("Nothing is new.")


def take(*, dry_run: bool) -> None:
    from heatprice.pipeline import intake
    from heatprice.scheduling import tasks as scheduled

    files = get_current_context()["task_instance"].xcom_pull("fetch", key="references")
    if not files:
        raise AirflowSkipException("No file has come.")
    home, act = workspace(), intake.assess if dry_run else intake.store
    fail_on(scheduled.log_results([result for each in files for result in act(home, each, now())]))


def validate() -> None:
    """Reads and judges each file, and writes nothing."""
    take(dry_run=True)


def store() -> None:
    """Commits the series that passed, and quarantines the others."""
    take(dry_run=False)


def chain() -> None:
    """Links each series' base years, and refreshes heatprice.duckdb."""
    from heatprice.scheduling import tasks as scheduled

    scheduled.chain(state())


def announce(alias: str) -> None:
    """Emits the Asset of each series and tariff that has changed, and of no other."""
    from heatprice.scheduling.assets import asset_versions, changed

    context = get_current_context()
    last = context["inlet_events"][ANNOUNCED].ascending(False).limit(1)
    announced: Any = next((event.extra for event in last), None) or {}
    versions = asset_versions(state())
    if not (names := changed(announced, versions)):
        raise AirflowSkipException("Nothing has changed.")
    log.info("Changed: %s", ", ".join(names))
    for name in names:
        context["outlet_events"][AssetAlias(alias)].add(
            asset(name), {"version": versions.get(name)}
        )
    context["outlet_events"][ANNOUNCED].extra = dict(versions)


def ingestion_dag(source: str, cron: str | None) -> DAG:
    """Without `cron`, as for a source that is not enabled, it runs only when it is triggered."""
    alias = f"heatprice.source.{source}"
    with DAG(
        f"heatprice_ingest_{source}",
        description="Files in inbox/" if source == INBOX else f"Index values from {source.upper()}",
        schedule=on_cron(cron) if cron else None,
        catchup=False,
        max_active_runs=1,
        default_args=retrying() | {"on_failure_callback": alert_on_failure},
        tags={"heatprice", "ingestion"},
    ) as dag:
        pool = None if source == INBOX else SOURCES[source].pool
        fetched = step(fetch, op_args=[source], pool=pool, **retrying(timedelta(minutes=1)))
        # none_skipped: one bad file must not hold back the values of the others.
        # What validate finds, store finds too, and tells.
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


settings = settings_or_defaults(workspace())
for name, line in settings.schedule.cron.items():
    ingestion_dag(name, line if name in (INBOX, *settings.enabled_sources) else None)
