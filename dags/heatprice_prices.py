"""One Airflow DAG for each tariff, and one in which all their approvals wait."""

import logging
from datetime import date
from typing import Any

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import (
    DAG,
    AssetAny,
    AssetOrTimeSchedule,
    Param,
    get_current_context,
    get_parsing_context,
    literal,
)
from airflow.sdk.exceptions import AirflowSkipException

from heatprice.scheduling.plan import APPROVAL_DAG, PricePlan, price_plans
from heatprice.scheduling.rhythm import german_day
from heatprice_airflow.alerts import alert_on_failure
from heatprice_airflow.approval import ApprovePrices
from heatprice_airflow.tasks import asset, fail_on, now, on_cron, retrying, state, step, workspace
from heatprice_airflow.timetable import AdjustmentTimetable

log = logging.getLogger("heatprice")
DEFAULTS = retrying() | {"on_failure_callback": alert_on_failure}


def asked_date() -> date | None:
    """The one date of a backfill run, or of a manual run with `on`. Else all that are due."""
    context = get_current_context()
    run = context["dag_run"]
    if run.run_type == "backfill" and run.logical_date:
        return german_day(run.logical_date)
    on = context["params"].get("on")
    return date.fromisoformat(on) if on else None


def price(tariff: str) -> None:
    from heatprice.scheduling import tasks as scheduled

    fail_on(scheduled.price(state(), tariff, asked_date()))


def deadline(tariff: str) -> None:
    """Green when all is priced, skipped while a run waits, red when one is late."""
    from heatprice.scheduling import tasks as scheduled

    waits = list(scheduled.waits(state(), tariff, asked_date()))
    for wait in waits:
        log.info("%s", wait)
    fail_on([wait for wait in waits if wait.late])
    if waits:
        raise AirflowSkipException("Waiting for values.")


def find_drafts(tariff: str) -> list[dict[str, Any]]:
    from heatprice.scheduling.review import drafts_to_ask

    today = state()
    records, schedule = today.records.of(tariff), today.workspace.settings.schedule.of(tariff)
    return [
        {
            "trigger_run_id": draft.key(records),
            "conf": {"tariff": tariff, "on": str(draft.on), "run": draft.run_id},
        }
        for draft in drafts_to_ask(records, schedule, today.today, asked_date())
    ]


def price_dag(plan: PricePlan) -> DAG:
    timetable: Any = AdjustmentTimetable(plan.rhythm) if plan.rhythm else on_cron("0 9 * * *")
    any_change = AssetAny(*map(asset, plan.assets))
    on = Param(None, type=["null", "string"], format="date", description="Only this date")
    with DAG(
        plan.dag_id,
        description=plan.title,
        schedule=AssetOrTimeSchedule(timetable=timetable, assets=any_change),
        catchup=False,
        max_active_runs=1,
        default_args=DEFAULTS,
        params={"on": on},
        tags={"heatprice", "prices"},
    ) as dag:
        tariff = [literal(plan.tariff)]
        priced, watched = step(price, op_args=tariff), step(deadline, op_args=tariff)
        # One date that cannot be computed must not hold back the approval of another.
        drafts = step(find_drafts, op_args=tariff, trigger_rule="all_done")
        priced >> [watched, drafts]
        # The run id names the draft, so each is asked about once, however often this DAG runs.
        TriggerDagRunOperator.partial(
            task_id="ask_for_approval",
            trigger_dag_id=APPROVAL_DAG,
            logical_date=None,
            skip_when_already_exists=True,
        ).expand_kwargs(drafts.output)
    return dag


def approval_dag() -> DAG:
    """A DAG of its own, or an open question would hold up its tariff's next run."""
    with DAG(
        APPROVAL_DAG,
        description="One run for each draft that waits for a person",
        schedule=None,
        max_active_runs=10_000,
        default_args=DEFAULTS,
        tags={"heatprice", "approval"},
    ) as dag:
        ApprovePrices(task_id="approve")
    return dag


# A task parses this file again, and needs only its own DAG.
approval_dag()
for each in price_plans(workspace(), german_day(now()), get_parsing_context().dag_id):
    price_dag(each)
