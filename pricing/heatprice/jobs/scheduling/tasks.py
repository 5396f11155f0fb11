"""The jobs as a scheduler calls them: they log what happened and return what went wrong.

Each can be repeated after its worker has died, and then writes nothing twice.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date

from heatprice.analysis.series.coverage import coverage
from heatprice.calculation.english import counted
from heatprice.jobs import pricing
from heatprice.jobs.approval.automatic import approve_automatically
from heatprice.jobs.intake.messages import Level, Result, errors_of, messages, summary
from heatprice.jobs.scheduling.announcements import pricing_key, publishing_key
from heatprice.jobs.scheduling.failures import withheld
from heatprice.jobs.scheduling.plan import ASKED, PRICED, PUBLISHED, WEBSITE_ASSET, export_asset
from heatprice.ledger.done import DoneList
from heatprice.ledger.due import Scope
from heatprice.ledger.readiness import RunState
from heatprice.ledger.state import State
from indexfeed.catalogue.chaining import NoLinkError
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.periods import spans
from indexfeed.intake.arrivals import FileOutcome

log = logging.getLogger("heatprice")


def log_results(results: Iterable[Result]) -> list[PipelineError]:
    """Logs what became of each file, and returns the failures."""
    problems: list[PipelineError] = []
    for result in results:
        if isinstance(result, FileOutcome):
            log.info("%s", summary(result))
        for level, text in messages(result):
            if level < Level.FAILED:
                log.log(logging.INFO if level is Level.NOTE else logging.WARNING, "%s", text)
        problems += errors_of(result)
    return problems


def series_taken(results: Iterable[Result]) -> list[str]:
    """Returns the series whose values have passed validation."""
    files = (result for result in results if isinstance(result, FileOutcome))
    return [each.series for file in files for each in file.accepted]


def chain(state: State) -> None:
    """Links the base years of every series.

    A missing link is only a warning: the contract may state the factor, and a run that needs the
    link waits for it.
    """
    for series in coverage(state):
        for link in series.links():
            if isinstance(link, NoLinkError):
                needed = (f"{spans(gap)} on base {year}" for year, gap in link.lacking.items())
                log.warning("%s: %s. It needs %s.", series.id, link, " and ".join(needed))
            else:
                log.info("%s: base %s × %s = base %s.", series.id, link.new, link.factor, link.old)


def price(state: State, tariff: str, on: date | None) -> list[PipelineError]:
    """Stores the tariff's complete runs, and publishes nothing."""
    priced = DoneList(state.workspace.cache, PRICED)
    priced.add({tariff: "begun"})  # so that it is started again if it fails for a cause that passes
    done = pricing.price(state, [tariff], Scope(on))
    if on is None:
        approved = approve_automatically(done.after, tariff)
        for day in approved:
            log.info("%s, %s: approved automatically, with no flag and no doubt.", tariff, day)
        if not approved:  # or it runs once more, for any value that came in meanwhile
            priced.add({tariff: pricing_key(done.after, tariff)})
    [readiness] = done.tariffs.values()
    for day in readiness.dates(RunState.READY):
        log.info("%s, %s: stored as run %s.", tariff, day, done.run(tariff, day).id)
    warnings, errors = readiness.warnings, done.errors
    if state.workspace.tariffs.has_contracts(tariff):
        warnings = warnings and (withheld(f"{tariff} has warnings", "status"),)
        errors = errors and [InputError(withheld(f"{tariff} cannot be priced", "status"))]
    for warning in warnings:
        log.warning("%s", warning)
    for day, reason in readiness.outdated:
        log.warning("%s, %s: the draft is discarded, since %s.", tariff, day, reason)
    complete, waiting = done.count(RunState.READY, RunState.STORED), done.count(RunState.WAITING)
    log.info("%s complete, %s waiting.", counted(complete, "run"), waiting)
    return list(errors)


def note_removal(state: State, tariff: str) -> None:
    """Marks a removed tariff as dealt with. Without stored runs it gets no mark, and no DAG."""
    if tariff in state.records.tariffs:
        DoneList(state.workspace.cache, PRICED).add({tariff: pricing_key(state, tariff)})


@contextmanager
def marked_as_published(state: State, task: str) -> Iterator[None]:
    """Marks a publishing task as done after the block. Until then, announcements start it."""
    published = DoneList(state.workspace.cache, PUBLISHED)
    published.remove(task)
    key = publishing_key(state)
    yield
    published.add({task: key})


def note_questions(state: State, keys: set[str]) -> None:
    """Notes the ids of the open questions, so that an announcement notices if one is deleted."""
    asked = DoneList(state.workspace.cache, ASKED)
    known = set(asked.names)
    for key in known - keys:
        asked.remove(key)
    asked.add(dict.fromkeys(keys - known, "open"))


def publish(state: State) -> tuple[dict[str, str], list[PipelineError]]:
    """Refreshes all that is derived, and returns the versions of what is uploaded, by Asset.

    The versions are hashes of the content, so they also show what a command has written.
    """
    from heatprice.jobs import update
    from heatprice.jobs.publishing.exports import ContractsExportError
    from heatprice.warehouse.own_views import verdict_on

    outcome = update.publish(state, update.Outcome(), documents_of=())
    unreadable = withheld("the file is lacking or faulty", "export")
    outcome.exports = [e._replace(unreadable=e.unreadable and unreadable) for e in outcome.exports]
    refused = InputError(withheld("An export with contracts is refused", "export"))
    failures = [refused if isinstance(e, ContractsExportError) else e for e in outcome.failures]
    for problem in (*outcome.warnings, *verdict_on(state.workspace).problems):
        log.warning("%s", problem)
    log.info("Wrote %s into reports/.", counted(len(outcome.documents), "file"))
    versions = {export_asset(each.name): each.sha256 for each in outcome.exports if each.sha256}
    if outcome.website and state.workspace.public.exists():  # before any approval, it does not
        versions[WEBSITE_ASSET] = outcome.website.fingerprint
    return versions, failures
