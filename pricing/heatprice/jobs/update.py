"""Runs `update`, the main job, and the publishing that follows every change."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from heatprice.analysis.market.figures import stray_networks
from heatprice.calculation.english import counted
from heatprice.core.progress import Progress, silently
from heatprice.jobs.approval.automatic import approve_automatically
from heatprice.jobs.intake.inbox import import_inbox
from heatprice.jobs.intake.messages import Level, Message, Result, errors_of, messages
from heatprice.jobs.pricing import Pricing, price
from heatprice.jobs.publishing.database import refresh_database
from heatprice.jobs.scaffold import keep_line_ends
from heatprice.ledger.state import State
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.warehouse.own_views import verdict_on
from indexfeed.core.errors import FetchError, InputError, PipelineError, StoreError
from indexfeed.intake.arrivals import FileOutcome

if TYPE_CHECKING:
    from heatprice.jobs.publishing.exports import ExportStatus
    from heatprice.jobs.publishing.public_folder import PublicFolder


@dataclass
class Outcome:
    """What a job did. A failure that need not stop the rest is kept here, not raised."""

    files: Sequence[Result] = ()
    pricing: Pricing | None = None
    documents: Sequence[Path] = ()
    failures: list[PipelineError] = field(default_factory=list)
    """The failures of publishing."""
    remarks: list[str] = field(default_factory=list)
    """Warnings about approved prices."""
    exports: Sequence["ExportStatus"] = ()
    website: "PublicFolder | None" = None
    """None where `public/` was not looked at."""

    @property
    def warnings(self) -> list[str]:
        notes = (message for result in self.files for message in messages(result))
        of_files = (text for level, text in notes if level is Level.WARNING)
        tariffs = self.pricing.tariffs.values() if self.pricing else ()
        of_tariffs = (text for tariff in tariffs for text in tariff.warnings)
        of_exports = (text for export in self.exports for text in export.warnings)
        return [*of_files, *of_tariffs, *self.remarks, *of_exports]

    @property
    def errors(self) -> list[PipelineError]:
        of_files = (error for result in self.files for error in errors_of(result))
        return [*of_files, *(self.pricing.errors if self.pricing else ()), *self.failures]


def update(state: State, variables: Mapping[str, str], progress: Progress = silently) -> Outcome:
    """Fetches the enabled sources, imports the inbox, prices what is due, and publishes."""
    workspace, files = state.workspace, list[Result]()
    if sources := workspace.settings.enabled_sources:
        from heatprice.jobs.intake.fetching import fetch

        files += fetch(state, sources, variables, progress)
    files += import_inbox(workspace, state.now, progress)
    pricing = price(state.refreshed(), progress=progress)
    outcome = Outcome(files, pricing, remarks=strays(state))
    for tariff in pricing.tariffs:
        try:
            if approve_automatically(pricing.after, tariff):
                pricing = outcome.pricing = replace(pricing, after=pricing.after.refreshed())
        except InputError as error:
            outcome.failures.append(error)
    publish(pricing.after, outcome, progress, documents_of=())
    outcome.remarks += verdict_on(pricing.after.workspace).problems
    return outcome


def strays(state: State) -> list[str]:
    """Returns warnings about runs and settings that belong to no tariff file."""
    warnings = []
    for records in state.orphans:
        name = records.tariff
        renamed = f"If it was renamed: heatprice rename {name} NEW --by NAME."
        if records.approved:
            warnings.append(
                f"{name}: has {counted(len(records.approved), 'approved run')}, but no file in"
                f" tariffs/. {renamed} If it has ended, put the file back, with valid_until."
            )
        if drafts := records.current.keys() - records.approved.keys():
            warnings.append(
                f"{name}: has {counted(len(drafts), 'draft')} in `prices`, but no file in tariffs/,"
                f" so none is in force. {renamed} To take them out: heatprice discard {name}"
                " --why TEXT"
            )
    warnings += stray_networks(state)
    return warnings + state.stray_sections("approval", state.workspace.settings.approval.tariffs)


def publish_values(state: State, files: Sequence[Result], progress: Progress = silently) -> Outcome:
    """Publishes after an import or a fetch, unless that has recorded nothing."""
    read = (file.stored for file in files if isinstance(file, FileOutcome))
    if any(read) or any(isinstance(file, FetchError | Message) for file in files):
        return publish(state, Outcome(files), progress)
    return Outcome(files)


def publish(
    state: State,
    outcome: Outcome,
    progress: Progress = silently,
    *,
    documents_of: Sequence[str] | None = None,
) -> Outcome:
    """Refreshes `heatprice.duckdb`, and the documents of the named tariffs; with `()`, of all.

    With any documents, it also refreshes all of `public/`.
    """
    state = state.refreshed()
    keep_line_ends(state.workspace.home)
    # First, since billing may load them at any time.
    if state.workspace.settings.exports or (state.workspace.cache / "exports").exists():
        from heatprice.jobs.publishing.exports import refresh_exports

        with _going_on(outcome):
            outcome.exports, failures = refresh_exports(state)
            outcome.failures += failures
    stored = (file for file in outcome.files if isinstance(file, FileOutcome))
    if any(part.series == VAT_SERIES for file in stored for part in file.series):
        from heatprice.jobs.intake.consequences import touched_by_vat

        outcome.remarks += touched_by_vat(state)
    if documents_of is None:
        with _going_on(outcome):
            refresh_database(state, progress)
    else:
        _publish_with_documents(state, outcome, documents_of, progress)
    return outcome


def _publish_with_documents(
    state: State, outcome: Outcome, tariffs: Sequence[str], progress: Progress
) -> None:
    from heatprice.jobs.publishing.issuing import issue_missing
    from heatprice.jobs.publishing.reports import write_reports

    is_issued = False
    with _going_on(outcome):
        issue_missing(state, progress)
        is_issued = True
    with _going_on(outcome):
        refresh_database(state, progress)
    if is_issued:  # or the files of an earlier release would be overwritten before they are kept
        with _going_on(outcome):
            outcome.documents = write_reports(state, tariffs, progress)
    if state.workspace.settings.website.is_wanted or state.workspace.public.exists():
        from heatprice.jobs.publishing.website import write_website

        with _going_on(outcome):
            website = outcome.website = write_website(state, progress)
            outcome.remarks += website.warnings
            outcome.failures += website.failures


@contextmanager
def _going_on(outcome: Outcome) -> Iterator[None]:
    try:
        yield
    except (InputError, StoreError) as error:
        outcome.failures.append(error)
