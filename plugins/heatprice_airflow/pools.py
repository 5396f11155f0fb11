"""A listener that makes the pools of dags/pools.json. Without them, tasks would wait for ever."""

import json
import sys
from contextlib import suppress

from airflow.listeners import hookimpl

from heatprice.bundled import bundled


@hookimpl
def on_starting(component: object) -> None:
    """Tasks call this too, but have no database. A pool that exists keeps its slots."""
    jobs = sys.modules.get("airflow.jobs.job")
    if not (jobs and isinstance(component, jobs.Job)):
        return
    from airflow.models.pool import Pool
    from sqlalchemy.exc import IntegrityError

    for name, pool in json.loads((bundled("dags") / "pools.json").read_bytes()).items():
        if Pool.get_pool(name) is None:
            with suppress(IntegrityError):  # another part that is starting went first
                Pool.create_or_update_pool(name, **pool)
