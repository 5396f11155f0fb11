"""The jobs as a scheduler calls them: they log what happened and return what went wrong."""

import logging
from collections.abc import Iterable
from datetime import datetime

from heatprice.jobs.intake import Result
from heatprice.jobs.pricing import Scope, run_tariffs
from heatprice.reports.intake import Level, messages, summary
from heatprice.runs.model import describe_lacks
from heatprice.views.database import refresh_database
from heatprice.workspace import Workspace
from indexfeed.ingest import Outcome
from indexfeed.store.tables import OBSERVATIONS, WITHDRAWALS

log = logging.getLogger("heatprice")


def log_results(results: Iterable[Result]) -> list[str]:
    problems = []
    for result in results:
        if isinstance(result, Outcome):
            log.info("%s", summary(result))
        for level, text in messages(result):
            if level >= Level.FAILED:
                problems.append(text)
            else:
                log.warning("%s", text)
    return problems


def data_version(workspace: Workspace) -> str:
    """Changes when a stored value does."""
    return workspace.store.snapshot().fingerprint(OBSERVATIONS, WITHDRAWALS)


def price_all(workspace: Workspace, now: datetime) -> list[str]:
    pricing = run_tariffs(workspace, Scope(), now)
    for run in pricing.unstored:
        log.info("%s, %s: stored as run %s.", run.tariff, run.on, run.id)
    for each in pricing.tariffs:
        for warning in each.tariff.warnings:
            log.warning("%s", warning)
        for run in each.waiting:
            log.info(
                "%s, %s: waiting for %s.", run.tariff, run.on, "; ".join(describe_lacks(run.lacks))
            )
    refresh_database(workspace, now)
    return list(map(str, pricing.errors))
