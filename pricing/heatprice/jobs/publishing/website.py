"""Keeps `public/` in step with the approved prices, the settings and the day."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from heatprice.core.progress import Progress, silently
from heatprice.documents.lookup import Documents
from heatprice.documents.website.pages import PAGE, Listing, Pages
from heatprice.documents.website.periods import public_period
from heatprice.jobs.publishing.kept_folder import Subfolder
from heatprice.jobs.publishing.public_folder import OVERVIEW, PublicFolder
from heatprice.ledger.cache import recall_sealed, remember_sealed
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.settings.website import WebsiteSettings
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.files import writing_to
from indexfeed.core.hashing import digest_of
from indexfeed.store.locking import locked

_NONE_ADDED = "Until you correct or delete that section, no tariff is added to public/."


class WebsiteUpdate(NamedTuple):
    """What one call did to `public/`."""

    written: list[Path]
    removed: list[Path]
    set_aside: list[Path]
    """The copies of the site's files that had been edited by hand."""
    hidden_series: list[str]
    """The series for whose sake the pages that were made lack a price's working."""
    failures: list[PipelineError]
    fingerprint: str
    """A hash of the site's files. It also shows a change that another caller has written."""

    @property
    def changed(self) -> bool:
        return bool(self.written or self.removed)

    @property
    def warnings(self) -> Iterator[str]:
        for path in self.set_aside:
            yield f"public/: a file of the website had been edited. Its content is kept as {path}."
        if self.changed and (series := ", ".join(self.hidden_series)):
            yield (
                f"public/: lacks the working of the prices that use {series}."
                " To show it, name these in show_series or show_means under [website]."
            )


def write_website(state: State, progress: Progress = silently) -> WebsiteUpdate:
    """Brings `public/` up to date. Raises StoreError if the folder cannot be used at all."""
    workspace = state.workspace
    with locked(workspace.cache / "website.lock"), writing_to(workspace.public):
        # Another caller may have gone first, and newer prices must not be overwritten.
        site = _Website(state.refreshed(), progress)
        folder = site.folder
        try:
            site.update()
        except PipelineError as error:
            folder.failures.append(error)
        finally:
            folder.save()
    changes = folder.written, folder.removed, folder.set_aside, sorted(site.hidden_series)
    return WebsiteUpdate(*changes, folder.failures, folder.fingerprint)


class _Website:
    def __init__(self, state: State, progress: Progress) -> None:
        self.state, self.documents, self.progress = state, Documents(state), progress
        self.folder = PublicFolder(state.workspace)
        self.hidden_series: set[str] = set()

    def update(self) -> None:
        records, folder, wanted = self.state.records, self.folder, dict(self._wanted())
        # First of all, so that no later failure keeps a tariff public.
        known = {*folder.tariffs, *records.tariffs, *records.successors}
        for tariff in sorted(known - {*wanted, OVERVIEW}):
            folder.update(tariff, "", {})
        # A section with an unknown id may be meant to hide a tariff.
        stored, settings = set(map(str.casefold, known)), self.state.workspace.settings.website
        unknown = (name for name in settings.tariffs if name.casefold() not in stored)
        if misspelt := self.state.stray_sections("website", unknown):
            folder.failures += (InputError(f"{text} {_NONE_ADDED}") for text in misspelt)
            wanted = {tariff: own for tariff, own in wanted.items() if folder.tariffs.get(tariff)}
        listings = {name: self._update_tariff(name, wanted[name]) for name in sorted(wanted)}
        listed = {tariff: listing for tariff, listing in listings.items() if listing}
        overview = {}
        if listed and not folder.has_users_overview:
            pages = Pages(self.documents.letterhead, settings)
            key = digest_of(self.documents.looks, settings.links, listed)
            overview[OVERVIEW] = Subfolder(key, lambda: {PAGE: pages.overview(listed)})
        folder.update(OVERVIEW, "", overview)

    def _wanted(self) -> Iterator[tuple[str, WebsiteSettings]]:
        workspace, records = self.state.workspace, self.state.records
        for tariff in records.with_approvals:
            former = (old for old, new in reversed(records.successors.items()) if new == tariff)
            settings = workspace.settings.website.of(tariff, *former)
            if settings.publish and tariff in workspace.tariffs.files:
                yield tariff, settings

    def _update_tariff(self, tariff: str, settings: WebsiteSettings) -> Listing | None:
        """Brings a tariff's pages up to date, and returns its entry in the list, if it has any."""
        state, documents, today = self.state, self.documents, self.state.today
        key = digest_of(documents.looks, settings, state.key(tariff), today)
        remembered = state.workspace.cache / "listings" / tariff
        listing = recall_sealed(remembered, key, Listing)
        if listing and self.folder.is_current(tariff, key):
            return listing
        schedule = state.schedule(tariff)
        periods = [period for period in schedule.periods if period.run.status is Status.APPROVED]
        if not periods:
            self.folder.update(tariff, "", {})
            return None

        def files() -> dict[str, bytes]:
            self.progress(f"Writing the website of {tariff}")
            public = [public_period(documents, tariff, period, settings) for period in periods]
            for period in public:
                self.hidden_series |= period.hidden_series
                self.folder.failures += period.damaged
            return Pages(documents.letterhead, settings).tariff(public, today, schedule.end)

        begun = [period for period in periods if period.first_day <= today]
        current = begun[-1] if begun else periods[0]
        stage = len(begun), (current.last_day or date.max) < today, schedule.end <= today
        issues = [issue.id for issue in schedule.records.issues]
        shown = digest_of(documents.looks, settings, periods, schedule.end, stage, issues)
        self.folder.update(tariff, key, {tariff: Subfolder(shown, files)})
        context = documents.of(schedule.load(current.run))
        listing = Listing(context.clauses.name, context.is_made_up)
        remember_sealed(remembered, key, listing)
        return listing
