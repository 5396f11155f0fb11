"""One DAG for each tariff, one that publishes their runs, and one in which approvals wait."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import (
    DAG,
    AssetAlias,
    AssetAny,
    AssetOrTimeSchedule,
    Param,
    get_current_context,
    get_parsing_context,
    literal,
)
from airflow.sdk.exceptions import (
    AirflowRescheduleException,
    AirflowRuntimeError,
    AirflowSkipException,
    DownstreamTasksSkipped,
)

from heatprice.jobs.scheduling.plan import (
    APPROVAL_DAG,
    INBOX,
    PUBLISHING_DAG,
    PricePlan,
    ingestion_dag_id,
    last_good_settings,
    price_plans,
    prices_asset,
    series_asset,
)
from heatprice.jobs.scheduling.rhythm import german_day
from heatprice_airflow.alerts import alert_on_findings
from heatprice_airflow.approval import ApprovePrices
from heatprice_airflow.dag_parts import ANNOUNCED, asset, emit, last_versions, new_dag, step
from heatprice_airflow.lineage import report
from heatprice_airflow.tasks import fail_on, now, state, workspace
from heatprice_airflow.timetable import AdjustmentTimetable

log = logging.getLogger("heatprice")
TARIFF_POOL = "heatprice_tariffs"
ANSWERS = asset("heatprice.answers")
HANDED_OVER = asset("heatprice.handed_over")
"""Its last event holds the versions that `hand_over` has emitted."""
_UPLOADS = "heatprice.uploads"

_LONGEST_WAIT_FOR_VALUES = timedelta(minutes=20)  # longer than a source's retries


def asked_date() -> date | None:
    """Returns the date of a backfill run, or of a manual run with `on`. None means all dates."""
    context = get_current_context()
    run = context["dag_run"]
    if run.run_type == "backfill" and run.logical_date:
        return german_day(run.logical_date)
    on = context["params"].get("on")
    return date.fromisoformat(on) if on else None


def price(tariff: str) -> None:
    """Stores the tariff's complete runs, and logs what the others wait for."""
    from heatprice.jobs import deadlines
    from heatprice.jobs.scheduling import tasks
    from heatprice.jobs.scheduling.announcements import assets_of
    from heatprice_airflow.questions import put_questions

    _let_values_go_first()
    today, on = state(), asked_date()
    if tariff not in today.workspace.tariffs.files:
        tasks.note_removal(today, tariff)
        raise AirflowSkipException(f"{tariff} has ended: its file was removed.")
    problems = tasks.price(today, tariff, on)
    report(assets_of(today, tariff), [prices_asset(tariff)])
    if on:
        put_questions(today.refreshed(), [tariff], on)
    fail_on(problems)
    waits = deadlines.waits(today.refreshed(), tariff, on)
    if not any(wait.late for wait in waits):
        for wait in waits:
            log.info("%s", wait)
        # That saves a process for each tariff.
        raise DownstreamTasksSkipped(tasks=["deadline"])  # type: ignore[no-untyped-call]


def _let_values_go_first() -> None:
    """Frees the worker and comes back later, while an ingestion DAG has yet to store its values.

    Otherwise a deadline would be missed for values that are here.
    """
    context = get_current_context()
    run, task = context["dag_run"], context["task_instance"]
    if now() - (run.start_date or now()) > _LONGEST_WAIT_FOR_VALUES:
        return
    for source in (INBOX, *last_good_settings(workspace()).enabled_sources):
        dag = ingestion_dag_id(source)
        ends = ["success", "failed", "skipped", "upstream_failed"]
        read = task.get_ti_count(dag, task_ids=["store"], states=ends)
        # After a pause, the inbox's run and a tariff's daily one are made up for together.
        with_the_inbox = source == INBOX and run.run_type == "scheduled"
        if read and not (with_the_inbox and read < task.get_ti_count(dag, task_ids=["store"])):
            continue
        with suppress(AirflowRuntimeError):  # it is not parsed yet
            if task.get_dag(dag).is_paused:
                continue
        log.info("Waiting for %s to store its values.", dag)
        again = now() + timedelta(seconds=20)
        raise AirflowRescheduleException(again)  # type: ignore[no-untyped-call]


def deadline(tariff: str) -> None:
    """Fails if a run is late, and is skipped otherwise."""
    from heatprice.jobs import deadlines

    waits = deadlines.waits(state(), tariff, asked_date())
    for wait in waits:
        log.info("%s", wait)
    fail_on([wait for wait in waits if wait.late])
    raise AirflowSkipException("Nothing is late.")


def publish() -> None:
    """Brings the exports, heatprice.duckdb, reports/ and public/ up to date."""
    from heatprice.jobs.scheduling import tasks

    with tasks.marked_as_published(today := state(), "publish"):
        home, (versions, problems) = today.workspace, tasks.publish(today)
        get_current_context()["task_instance"].xcom_push("versions", versions)
        read = [*map(series_asset, today.series_stamps), *map(prices_asset, today.records.tariffs)]
        report(read, [home.database, home.reports, *versions])
        alert_on_findings(get_current_context())
        fail_on(problems)


def hand_over() -> None:
    """Emits the Asset of the website and of each export whose content has changed.

    It is a task of its own since a failed one emits nothing, and one fault must not keep the
    other files from being uploaded.
    """
    versions = get_current_context()["task_instance"].xcom_pull("publish", key="versions") or {}
    known = last_versions(HANDED_OVER)
    if not (changed := [name for name in versions if versions[name] != known.get(name)]):
        raise AirflowSkipException("Neither an export nor the website has changed.")
    log.info("Changed: %s", ", ".join(changed))
    emit(changed, _UPLOADS, HANDED_OVER, known | versions)


def ask() -> None:
    """Puts a question for each new draft, and withdraws those that are out of date."""
    from heatprice.jobs.scheduling import tasks
    from heatprice_airflow.questions import put_questions, withdraw_questions

    with tasks.marked_as_published(today := state(), "ask"):
        wanted = put_questions(today, today.workspace.tariffs.files)
        withdraw_questions(wanted)
        tasks.note_questions(today, wanted)


def price_dags() -> list[DAG]:
    # A task parses its file again, and needs only its own DAG.
    plans = price_plans(workspace(), german_day(now()), get_parsing_context().dag_id)
    return [_approval_dag(), _publishing_dag(plans), *map(_price_dag, plans)]


def _price_dag(plan: PricePlan) -> DAG:
    schedule = AssetOrTimeSchedule(
        timetable=AdjustmentTimetable(plan.rhythm),  # type: ignore[arg-type]
        assets=AssetAny(*map(asset, plan.assets)),
    )
    on = Param(None, type=["null", "string"], format="date", description="Only this date")
    with new_dag(
        plan.dag_id,
        "ended" if plan.ended else "prices",
        dag_display_name=f"{plan.dag_id} (ended)" if plan.ended else plan.dag_id,
        description=plan.title,
        schedule=schedule,
        params={"on": on},
        task_options={"pool": TARIFF_POOL},
    ) as dag:
        tariff, outlets = [literal(plan.tariff)], [asset(prices_asset(plan.tariff))]
        priced = step(price, op_args=tariff, outlets=outlets, priority_weight=30)
        priced >> step(deadline, op_args=tariff, priority_weight=5)
        # One date that cannot be computed must not hold back the runs of the others.
        priced >> EmptyOperator(task_id="pass_on", trigger_rule="one_failed", outlets=outlets)
    return dag


def _publishing_dag(plans: Iterable[PricePlan]) -> DAG:
    """Returns the DAG that publishes. A run takes all events so far, and so many tariffs."""
    prices = (asset(prices_asset(plan.tariff)) for plan in plans)
    with new_dag(
        PUBLISHING_DAG,
        "publishing",
        description="The exports, heatprice.duckdb, reports/, public/ and the questions",
        schedule=AssetAny(ANNOUNCED, ANSWERS, *prices),
        task_options={"priority_weight": 20},
    ) as dag:
        outlets = [HANDED_OVER, AssetAlias(_UPLOADS)]
        step(publish) >> [
            step(hand_over, trigger_rule="all_done", inlets=[HANDED_OVER], outlets=outlets),
            EmptyOperator(task_id="all_published"),  # the last tasks give a run its colour
        ]
        step(ask)
    return dag


def _approval_dag() -> DAG:
    """Returns the DAG in which questions wait, so that they hold up no tariff's next run."""
    with new_dag(
        APPROVAL_DAG,
        "approval",
        description="One run for each draft that waits for a person",
        max_active_runs=10_000,
        task_options={"pool": TARIFF_POOL, "priority_weight": 10, "retries": 8},
    ) as dag:
        ApprovePrices(task_id="approve", outlets=[ANSWERS])
    return dag
