"""Keeps `public/` in step with the approved prices, the settings and the day."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from heatprice.core.progress import Progress, silently
from heatprice.documents.lookup import Documents
from heatprice.documents.website.pages import PAGE, Listing, Pages
from heatprice.documents.website.periods import public_period
from heatprice.jobs.publishing.kept_folder import Stamps, written_hash
from heatprice.jobs.publishing.public_folder import PublicFolder
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.settings.website import WebsiteSettings
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import ONE_DAY
from indexfeed.store.locking import locked

_OVERVIEW = ""
"""Stands for a tariff's id, for the list of tariffs."""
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


class _Part(NamedTuple):
    """What was written for one tariff."""

    key: str = ""
    """A hash of all that its schedule is made from, drafts too."""
    shown: str = ""
    """A hash of the part of the schedule that its pages show."""
    turns: tuple[date, ...] = ()
    """The days on which other prices come into force, or none."""
    listing: Listing | None = None
    files: Stamps = {}


_PARTS = TypeAdapter(dict[str, _Part])


def write_website(state: State, progress: Progress = silently) -> WebsiteUpdate:
    """Brings `public/` up to date. Raises StoreError if the folder cannot be used at all."""
    workspace = state.workspace
    with locked(workspace.cache / "website.lock"), writing_to(workspace.public):
        # Another caller may have gone first, and newer prices must not be overwritten.
        return _Website(state.refreshed()).update(progress)


class _Website:
    def __init__(self, state: State) -> None:
        self.state, self.documents = state, Documents(state)
        self.folder = PublicFolder(state.workspace)
        self.index = state.workspace.cache / "website.json"
        self.parts: dict[str, _Part] = {}
        self.hidden_series: set[str] = set()
        with suppress(OSError, ValueError):  # losing it only costs making the pages again
            self.parts = _PARTS.validate_json(self.index.read_bytes())

    def update(self, progress: Progress) -> WebsiteUpdate:
        records, folder = self.state.records, self.folder
        wanted, before = dict(self._wanted()), dict(self.parts)
        try:
            # First of all, so that no later failure keeps a tariff public.
            known = {*self.parts, *records.tariffs, *records.successors}
            for tariff in sorted(known - {*wanted, _OVERVIEW}):
                self._replace(tariff, {}, _Part())
            # A section with an unknown id may be meant to hide a tariff.
            stored, named = (
                set(map(str.casefold, known)),
                self.state.workspace.settings.website.tariffs,
            )
            unknown = (name for name in named if name.casefold() not in stored)
            misspelt = self.state.stray_sections("website", unknown)
            folder.failures += (InputError(f"{text} {_NONE_ADDED}") for text in misspelt)
            for tariff, settings in wanted.items():
                if not misspelt or tariff in self.parts:
                    self._update_tariff(tariff, settings, progress)
            self._update_overview()
        except PipelineError as error:
            folder.failures.append(error)
        finally:
            if self.parts != before:
                replace_file(self.index, _PARTS.dump_json(self.parts), durable=False)
        stamps = {name: stamp for p in self.parts.values() for name, stamp in p.files.items()}
        hashes = [(name, written_hash(stamps, name)) for name in sorted(stamps)]
        changes = folder.written, folder.removed, folder.set_aside, sorted(self.hidden_series)
        return WebsiteUpdate(*changes, folder.failures, digest_of(hashes))

    def _wanted(self) -> Iterator[tuple[str, WebsiteSettings]]:
        workspace, records = self.state.workspace, self.state.records
        for tariff in records.with_approvals:
            former = (old for old, new in reversed(records.successors.items()) if new == tariff)
            settings = workspace.settings.website.of(tariff, *former)
            if settings.publish and tariff in workspace.tariffs.files:
                yield tariff, settings

    def _update_tariff(self, tariff: str, settings: WebsiteSettings, progress: Progress) -> None:
        state, old = self.state, self.parts.get(tariff, _Part())
        looks, is_whole = digest_of(self.documents.looks, settings), self.folder.holds(old.files)

        def key_today(turns: tuple[date, ...], *facts: object) -> str:
            return digest_of(looks, bisect_right(turns, state.today), *facts)

        if is_whole and old.key == key_today(old.turns, state.key(tariff)):
            return
        schedule = state.schedule(tariff)
        periods = [period for period in schedule.periods if period.run.status is Status.APPROVED]
        ends = (period.last_day + ONE_DAY for period in periods if period.last_day)
        turns = tuple(sorted({*(period.first_day for period in periods), *ends, schedule.end}))
        issues = [issue.id for issue in schedule.records.issues]
        shown = key_today(turns, periods, schedule.end, issues)
        new = _Part(key_today(turns, state.key(tariff)), shown, turns)
        if is_whole and old.shown == shown:
            self.parts[tariff] = old._replace(key=new.key)
            return
        progress(f"Writing the website of {tariff}")
        contents: dict[str, bytes] = {}
        if public := [public_period(self.documents, tariff, each, settings) for each in periods]:
            pages = Pages(self.documents.letterhead, settings)
            listing, contents = pages.tariff(public, state.today, schedule.end)
            new = new._replace(listing=listing)
            self.hidden_series.update(*(period.hidden_series for period in public))
        if damaged := [error for period in public for error in period.damaged]:
            self.folder.failures += damaged
            new = new._replace(key="", shown="")
        self._replace(tariff, contents, new)

    def _update_overview(self) -> None:
        parts = sorted(self.parts.items())
        listed = {tariff: part.listing for tariff, part in parts if part.listing}
        old, settings = self.parts.get(_OVERVIEW, _Part()), self.state.workspace.settings.website
        if not listed:
            self._replace(_OVERVIEW, {}, _Part())
            return
        key = digest_of(self.documents.looks, settings.links, listed)
        is_current = old.key == key and self.folder.holds(old.files)
        if not (is_current or self.folder.is_users(PAGE, old.files)):
            page = Pages(self.documents.letterhead, settings).overview(listed)
            self._replace(_OVERVIEW, {PAGE: page}, _Part(key))

    def _replace(self, tariff: str, contents: Mapping[str, bytes], part: _Part) -> None:
        old = self.parts.pop(tariff, _Part())
        part = part._replace(files=self.folder.replace_part(tariff, contents, old.files))
        if part.key or part.files:
            self.parts[tariff] = part
