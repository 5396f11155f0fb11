"""What all DAGs are built from: their defaults, their tasks and their Assets."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any

from airflow.sdk import DAG, Asset, AssetAlias, get_current_context

from heatprice_airflow.alerts import alert_on_failure
from heatprice_airflow.lineage import Step
from heatprice_airflow.tasks import failing_by_kind

_TASK_DEFAULTS = {
    # These retries suit a worker that died, or a store that is locked.
    "retries": 4,
    "retry_delay": timedelta(seconds=20),
    "retry_exponential_backoff": 2,
    "max_retry_delay": timedelta(minutes=30),
    "on_failure_callback": alert_on_failure,
    "weight_rule": "absolute",  # where workers are scarce, the higher priority_weight goes first
}


def new_dag(dag_id: str, tag: str, task_options: dict[str, Any], **options: Any) -> DAG:
    """Returns a DAG that makes up for no past run, and by default has one run at a time.

    One run takes all the Asset events that wait for it.
    """
    defaults: dict[str, Any] = {"catchup": False, "max_active_runs": 1, "tags": {"heatprice", tag}}
    dag = DAG(dag_id, default_args=_TASK_DEFAULTS | task_options, **(defaults | options))
    if hasattr(dag.timetable, "batch_asset_events"):  # from Airflow 3.4, where it is off by default
        dag.timetable.batch_asset_events = True
    return dag


def step(work: Callable[..., object], **options: Any) -> Step:
    """Returns a task that is named and described after its function."""
    return Step(
        task_id=work.__name__,
        python_callable=failing_by_kind()(work),
        show_return_value_in_logs=False,
        doc_md=work.__doc__,
        **options,
    )


def asset(name: str) -> Asset:
    return Asset(name, group="heatprice")


def last_versions(record: Asset) -> dict[str, str]:
    """Returns the versions that the last event of `record` holds. It must be the task's inlet."""
    last = get_current_context()["inlet_events"][record].ascending(False).limit(1)
    versions: Any = next((event.extra for event in last), None)
    return versions or {}


def emit(names: Iterable[str], alias: str, record: Asset, versions: dict[str, str]) -> None:
    """Emits some Assets through an alias, and keeps the versions of all in `record`'s event."""
    events = get_current_context()["outlet_events"]
    for name in names:
        events[AssetAlias(alias)].add(asset(name), {"version": versions[name]})
    events[record].extra = dict(versions)


# Its last event holds the version of every Asset as announced. Airflow commits it together with
# their events, so no change is lost or told twice, wherever a worker dies.
ANNOUNCED = asset("heatprice.announced")
