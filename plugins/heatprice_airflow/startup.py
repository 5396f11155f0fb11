"""A listener for the start of Airflow's parts."""

import json
import logging
import sys
from contextlib import suppress

from airflow.configuration import conf
from airflow.listeners import hookimpl

from heatprice.core.bundled import bundled
from heatprice.jobs.scheduling.versions import version_warnings


@hookimpl
def on_starting(component: object) -> None:
    for warning in version_warnings():
        logging.getLogger("heatprice").warning("%s", warning)
    jobs = sys.modules.get("airflow.jobs.job")
    if jobs and isinstance(component, jobs.Job):  # tasks call this too, and have no database
        _make_pools()
        if conf.get("core", "executor") == "LocalExecutor":
            import heatprice_airflow.preloaded  # noqa: F401


def _make_pools() -> None:
    """Makes the pools that are missing, for which tasks would otherwise wait for ever."""
    from airflow.models.pool import Pool
    from sqlalchemy.exc import IntegrityError

    for name, pool in json.loads((bundled("dags") / "pools.json").read_bytes()).items():
        if Pool.get_pool(name) is None:
            with suppress(IntegrityError):  # another part that is starting went first
                Pool.create_or_update_pool(name, **pool)
