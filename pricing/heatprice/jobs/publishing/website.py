"""Keeps `public/` in step with the approved prices, the settings and the day."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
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
from indexfeed.core.periods import ONE_DAY
from indexfeed.store.locking import locked

_NONE_ADDED = "Until you correct or delete that section, no tariff is added to public/."


class _Known(NamedTuple):
    listing: Listing
    turns: list[date]
    """The days on which the tariff's prices start or end. Its pages change on no other."""


def write_website(state: State, progress: Progress = silently) -> PublicFolder:
    """Brings `public/` up to date. Raises StoreError if the folder cannot be used at all."""
    workspace = state.workspace
    with locked(workspace.cache / "website.lock"), writing_to(workspace.public):
        folder = PublicFolder(workspace)
        try:
            # Another caller may have gone first, and newer prices must not be overwritten.
            _update(folder, Documents(state.refreshed()), progress)
        except PipelineError as error:
            folder.failures.append(error)
        finally:
            folder.save()
    return folder


def _update(folder: PublicFolder, documents: Documents, progress: Progress) -> None:
    state, wanted = documents.state, dict(_wanted(documents.state))
    # First of all, so that no later failure keeps a tariff public.
    known = {*folder.tariffs, *state.records.tariffs, *state.records.successors}
    for tariff in sorted(known - {*wanted, OVERVIEW}):
        folder.update(tariff, "", {})
    # A section with an unknown id may be meant to hide a tariff.
    stored, settings = set(map(str.casefold, known)), state.workspace.settings.website
    unknown = (name for name in settings.tariffs if name.casefold() not in stored)
    misspelt = state.stray_sections("website", unknown)
    folder.failures += (InputError(f"{text} {_NONE_ADDED}") for text in misspelt)
    listed, overview = {}, {}
    for tariff in sorted(name for name in wanted if folder.tariffs.get(name) or not misspelt):
        if listing := _update_tariff(folder, documents, tariff, wanted[tariff], progress):
            listed[tariff] = listing
    if listed and not folder.has_users_overview:
        pages = Pages(documents.letterhead, settings)
        key = digest_of(documents.looks, settings.links, listed)
        overview[OVERVIEW] = Subfolder(key, lambda: {PAGE: pages.overview(listed)})
    folder.update(OVERVIEW, "", overview)


def _wanted(state: State) -> Iterator[tuple[str, WebsiteSettings]]:
    workspace, records = state.workspace, state.records
    for tariff in records.with_approvals:
        former = (old for old, new in reversed(records.successors.items()) if new == tariff)
        settings = workspace.settings.website.of(tariff, *former)
        if settings.publish and tariff in workspace.tariffs.files:
            yield tariff, settings


def _update_tariff(
    folder: PublicFolder,
    documents: Documents,
    tariff: str,
    settings: WebsiteSettings,
    progress: Progress,
) -> Listing | None:
    """Brings a tariff's pages up to date, and returns its entry in the list, if it has any."""
    state, today = documents.state, documents.state.today
    key = digest_of(documents.looks, settings, state.key(tariff))
    remembered = state.workspace.cache / "listings" / tariff
    known = recall_sealed(remembered, key, _Known)
    if known and folder.is_current(tariff, f"{key} {bisect_right(known.turns, today)}"):
        return known.listing
    schedule = state.schedule(tariff)
    periods = [period for period in schedule.periods if period.run.status is Status.APPROVED]
    if not periods:
        folder.update(tariff, "", {})
        return None

    def files() -> dict[str, bytes]:
        progress(f"Writing the website of {tariff}")
        public = [public_period(documents, tariff, period, settings) for period in periods]
        for period in public:
            folder.hidden_series |= period.hidden_series
            folder.failures += period.damaged
        return Pages(documents.letterhead, settings).tariff(public, today, schedule.end)

    ends = (period.last_day + ONE_DAY for period in periods if period.last_day)
    turns = sorted({*(period.first_day for period in periods), *ends, schedule.end})
    stage, issues = bisect_right(turns, today), [issue.id for issue in schedule.records.issues]
    shown = digest_of(documents.looks, settings, periods, schedule.end, stage, issues)
    folder.update(tariff, f"{key} {stage}", {tariff: Subfolder(shown, files)})
    current = next((each for each in reversed(periods) if each.first_day <= today), periods[0])
    context = documents.of(schedule.load(current.run))
    listing = Listing(context.clauses.name, context.is_made_up)
    remember_sealed(remembered, key, _Known(listing, turns))
    return listing
