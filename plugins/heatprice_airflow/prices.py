"""One DAG for each tariff, one that publishes their runs, and one in which approvals wait."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from typing import TYPE_CHECKING

from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import (
    DAG,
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

from heatprice.scheduling.marks import Marks
from heatprice.scheduling.plan import (
    APPROVAL_DAG,
    INBOX,
    PUBLISHING_DAG,
    PricePlan,
    ingestion_dag_id,
    price_plans,
    prices_asset,
    settings_or_defaults,
)
from heatprice.scheduling.rhythm import german_day
from heatprice_airflow.alerts import alert_on_failure
from heatprice_airflow.approval import ApprovePrices
from heatprice_airflow.tasks import (
    ANNOUNCED,
    asset,
    at_priority,
    fail_on,
    now,
    retrying,
    state,
    step,
    workspace,
)
from heatprice_airflow.timetable import AdjustmentTimetable

if TYPE_CHECKING:
    from heatprice.workspace.state import State

log = logging.getLogger("heatprice")
DEFAULTS = retrying() | {"on_failure_callback": alert_on_failure}
PER_TARIFF = DEFAULTS | {"pool": "heatprice_tariffs"}
ANSWERS = asset("heatprice.answers")

_LONGEST_WAIT_FOR_VALUES = timedelta(minutes=20)
"""Longer than a source's retries."""


def asked_date() -> date | None:
    """The one date of a backfill run, or of a manual run with `on`. Else all that are due."""
    context = get_current_context()
    run = context["dag_run"]
    if run.run_type == "backfill" and run.logical_date:
        return german_day(run.logical_date)
    on = context["params"].get("on")
    return date.fromisoformat(on) if on else None


def price(tariff: str) -> None:
    """Stores the tariff's complete runs, and logs what the others wait for."""
    from heatprice.scheduling import tasks as scheduled
    from heatprice.scheduling.assets import pricing_version

    _let_values_go_first()
    today, on = state(), asked_date()
    mark, version = Marks(today.workspace).of_tariff(tariff), pricing_version(today, tariff)
    if tariff not in today.workspace.tariffs.files:
        if tariff in today.records.tariffs:
            mark.set(version)
        raise AirflowSkipException(f"{tariff} has ended: its file was removed.")
    mark.set("begun")  # so that it is started again if it fails for a cause that passes
    problems = scheduled.price(today, tariff, on)
    if on is None:
        mark.set(version)
    else:
        from heatprice_airflow.questions import put_questions

        put_questions(today.refreshed(), [tariff], on)
    fail_on(problems)
    waits = list(scheduled.waits(today.refreshed(), tariff, on))
    if not any(wait.late for wait in waits):
        for wait in waits:
            log.info("%s", wait)
        # That saves a process for each tariff.
        raise DownstreamTasksSkipped(tasks=["deadline"])  # type: ignore[no-untyped-call]


def _let_values_go_first() -> None:
    """Frees the worker and comes back, or a deadline would be missed for values that are here."""
    context = get_current_context()
    run, task = context["dag_run"], context["task_instance"]
    if now() - (run.start_date or now()) > _LONGEST_WAIT_FOR_VALUES:
        return
    for source in (INBOX, *settings_or_defaults(workspace()).enabled_sources):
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
    """Skipped unless a run is late, and then red."""
    from heatprice.scheduling import tasks as scheduled

    waits = list(scheduled.waits(state(), tariff, asked_date()))
    for wait in waits:
        log.info("%s", wait)
    fail_on([wait for wait in waits if wait.late])
    raise AirflowSkipException("Nothing is late.")


@contextmanager
def _publishing() -> Iterator["State"]:
    """Until the task succeeds, every announcement starts it again."""
    from heatprice.scheduling.assets import publishing_version

    today = state()
    mark = Marks(today.workspace).of_task(get_current_context()["task_instance"].task_id)
    mark.remove()
    version = publishing_version(today)
    yield today
    mark.set(version)


def publish() -> None:
    """Brings heatprice.duckdb and reports/ up to date."""
    from heatprice.scheduling import tasks as scheduled

    with _publishing() as today:
        fail_on(scheduled.publish(today))


def ask() -> None:
    """Puts a question for each new draft, and withdraws those that are out of date."""
    from heatprice_airflow.questions import put_questions, withdraw_questions

    with _publishing() as today:
        wanted = put_questions(today, today.workspace.tariffs.files)
        withdraw_questions(wanted)


def price_dags() -> dict[str, DAG]:
    # A task parses its file again, and needs only its own DAG.
    plans = price_plans(workspace(), german_day(now()), get_parsing_context().dag_id)
    dags = [_approval_dag(), _publishing_dag(plans), *map(_price_dag, plans)]
    return {dag.dag_id: dag for dag in dags}


def _price_dag(plan: PricePlan) -> DAG:
    on = Param(None, type=["null", "string"], format="date", description="Only this date")
    with DAG(
        plan.dag_id,
        dag_display_name=f"{plan.dag_id} (ended)" if plan.ended else plan.dag_id,
        description=plan.title,
        schedule=AssetOrTimeSchedule(
            timetable=AdjustmentTimetable(plan.rhythm),  # type: ignore[arg-type]
            assets=AssetAny(*map(asset, plan.assets)),
        ),
        catchup=False,
        max_active_runs=1,
        default_args=PER_TARIFF,
        params={"on": on},
        tags={"heatprice", "ended" if plan.ended else "prices"},
    ) as dag:
        tariff, outlets = [literal(plan.tariff)], [asset(prices_asset(plan.tariff))]
        priced = step(price, op_args=tariff, outlets=outlets, **at_priority(30))
        priced >> step(deadline, op_args=tariff, **at_priority(5))
        # One date that cannot be computed must not hold back the runs of the others.
        priced >> EmptyOperator(task_id="pass_on", trigger_rule="one_failed", outlets=outlets)
    return dag


def _publishing_dag(plans: Iterable[PricePlan]) -> DAG:
    """One run at a time takes all events so far, so many tariffs are published together."""
    prices = (asset(prices_asset(each.tariff)) for each in plans)
    with DAG(
        PUBLISHING_DAG,
        description="heatprice.duckdb, reports/ and the questions",
        schedule=AssetAny(ANNOUNCED, ANSWERS, *prices),
        catchup=False,
        max_active_runs=1,
        default_args=DEFAULTS | at_priority(20),
        tags={"heatprice", "publishing"},
    ) as dag:
        step(publish)
        step(ask)
    return dag


def _approval_dag() -> DAG:
    """A DAG of its own, or an open question would hold up its tariff's next run."""
    with DAG(
        APPROVAL_DAG,
        description="One run for each draft that waits for a person",
        schedule=None,
        max_active_runs=10_000,
        default_args=PER_TARIFF | at_priority(10) | {"retries": 8},
        tags={"heatprice", "approval"},
    ) as dag:
        ApprovePrices(task_id="approve", outlets=[ANSWERS])
    return dag
