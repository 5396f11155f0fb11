"""The jobs as a scheduler calls them: they log what happened and return what went wrong.

Each can be repeated after its worker has died, and then writes nothing twice.
"""

import logging
from collections.abc import Iterable, Iterator
from datetime import date, datetime

from heatprice.pipeline.database import refresh_database
from heatprice.pipeline.intake import Result
from heatprice.pipeline.intake_messages import Level, messages, summary
from heatprice.pipeline.pricing import Scope, compute, run_tariffs
from heatprice.pipeline.reports import write_reports
from heatprice.runs.english import counted
from heatprice.scheduling.deadlines import Wait, current, wait_of
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.chaining import Chain, LinkMethod, NoLinkError
from indexfeed.errors import InputError, PipelineError
from indexfeed.ingest import FileOutcome
from indexfeed.periods import german_day, spans
from indexfeed.store.tables import read_history

log = logging.getLogger("heatprice")


def log_results(results: Iterable[Result]) -> list[PipelineError]:
    problems: list[PipelineError] = []
    for result in results:
        if isinstance(result, FileOutcome):
            log.info("%s", summary(result))
        for level, text in messages(result):
            if level >= Level.FAILED:
                problems.append(result if isinstance(result, PipelineError) else InputError(text))
            else:
                log.log(logging.INFO if level is Level.NOTE else logging.WARNING, "%s", text)
    return problems


def chain(workspace: WorkspaceFolder, now: datetime) -> None:
    """Links the base years of every series, and gives analysts the long series.

    A missing link is only a warning: the contract may state the factor, and a run that needs the
    link waits for it.
    """
    history = read_history(workspace.store.snapshot(), workspace.catalogue)
    for series, entry in workspace.catalogue.series.items():
        years = list(filter(None, history.base_years(series)))
        if not years:
            continue
        oldest = min([*years, *(entry.base_years or ())])
        try:
            links = Chain(series, entry, history, LinkMethod.JANUARY, {}).links(oldest, years[-1])
        except NoLinkError as error:
            needed = (f"{spans(periods)} on base {year}" for year, periods in error.lacking.items())
            log.warning("%s: %s. It needs %s.", series, error, " and ".join(needed))
            continue
        for link in links:
            log.info("%s: base %s × %s = base %s.", series, link.new, link.factor, link.old)
    refresh_database(workspace, now)


def price(
    workspace: WorkspaceFolder, tariff: str, on: date | None, now: datetime
) -> list[InputError]:
    """What `update` does for one tariff: runs it, writes its reports and refreshes DuckDB."""
    pricing = run_tariffs(workspace, Scope([tariff], on), now)
    for run in pricing.unstored:
        log.info("%s, %s: stored as run %s.", run.tariff, run.on, run.id)
    for each in pricing.tariffs:
        for warning in each.tariff.warnings:
            log.warning("%s", warning)
        for day, reason in each.outdated.items():
            log.warning("%s, %s: the draft is discarded, since %s.", tariff, day, reason)
        log.info("%s complete, %s waiting.", counted(len(each.complete), "run"), len(each.waiting))
    if not pricing.broken:
        refresh_database(workspace, now)
        if written := write_reports(workspace, now, tariffs=[tariff]):
            log.info("Wrote %s into reports/.", counted(len(written), "file"))
    return pricing.errors


def waits(
    workspace: WorkspaceFolder, tariff: str, on: date | None, now: datetime
) -> Iterator[Wait]:
    """The current dates (or `on`) that lack values, and have no run standing in `prices`."""
    pricing = compute(workspace, workspace.store.snapshot(), Scope([tariff], on), now)
    schedule, today = workspace.settings.schedule.of(tariff), german_day(now)
    for each in pricing.tariffs:
        watched = current([run.on for run in each.runs], schedule, today)
        for run in each.waiting:
            if run.on in watched and not pricing.records.standing(tariff, run.on):
                yield wait_of(run, schedule, today)
