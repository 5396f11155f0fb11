"""Keeps `reports/` in step with the store, writing only the documents that have changed."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple

from heatprice.core.formats import DocumentFile, Format, document_files
from heatprice.core.progress import Progress, silently
from heatprice.documents.lookup import Documents
from heatprice.documents.notice import letter_duty
from heatprice.jobs.publishing.kept_folder import KeptFolder, Stamps
from heatprice.ledger.done import DoneList
from heatprice.ledger.schedule import PriceSchedule, Status
from heatprice.ledger.sent_prices import BILLING_FILES, approved_runs, sent_prices
from heatprice.ledger.state import State
from indexfeed.core.errors import StoreError, first_few
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import ONE_DAY
from indexfeed.store.batch_folders import head_content
from indexfeed.store.locking import locked

_INDEX = ".written.json"
_FAILURES_SHOWN = 10


class _Written(NamedTuple):
    """The files that were written for one tariff and date."""

    key: str
    stamps: Stamps


def write_reports(
    state: State, tariffs: Sequence[str] = (), progress: Progress = silently
) -> list[Path]:
    """Brings `reports/TARIFF/DATE/` up to date, and returns the files that it wrote.

    No document depends on the clock. Raises InputError for a logo that cannot be used, and
    StoreError, after all the others are written, for files that cannot or must not be replaced.
    """
    folder = state.workspace.reports
    if not _Reports(state.refreshed(), folder).outdated(tariffs):
        return []
    with locked(folder / ".lock"), writing_to(folder):
        # Another caller may have gone first, and a newer run must not be overwritten.
        return _Reports(state.refreshed(), folder).update(tariffs, progress)


class _Reports:
    """The folder `reports/`, beside the State that it should show."""

    def __init__(self, state: State, folder: Path) -> None:
        self.state = state
        self.folder, self.kept = folder, KeptFolder(folder)
        self.formats = state.workspace.settings.documents.formats
        self.documents = Documents(state)
        self.done = DoneList(state.workspace.cache, "done/reports")
        self.written = _read_index(folder)
        self.unfinished: set[str] = set()
        """The tariffs to look at again the next time."""

    def outdated(self, tariffs: Sequence[str]) -> list[str]:
        """Returns the tariffs whose keys or files have changed. No schedule is made for that."""
        known = {*self.written, *(self.state.records.tariffs if self.formats else ())}
        named = sorted(known.intersection(tariffs or known))
        return [name for name in named if not self._is_current(name)]

    def update(self, tariffs: Sequence[str], progress: Progress) -> list[Path]:
        outdated = self.outdated(tariffs)
        dates = [(tariff, day) for tariff in outdated for day in self._outdated_dates(tariff)]
        unlisted = [tariff for tariff in outdated if tariff not in self.written]
        try:
            for number, (tariff, day) in enumerate(dates, 1):
                progress(f"Writing the documents of {tariff}/{day} ({number} of {len(dates)})")
                with self._going_on(tariff):
                    self._write(tariff, day)
        finally:
            if dates:
                _write_index(self.folder, self.written)
        for tariff in unlisted:
            if self.kept.replace({}, self._unused(tariff, self._billing_files(tariff)), {}):
                self.unfinished.add(tariff)
        if (shown := self.state.workspace.store.shown) and self.kept.written:
            replace_file(shown, head_content(self.state.snapshot.last), durable=False)
        self.done.add({name: self._tariff_key(name) for name in set(outdated) - self.unfinished})
        if failures := [*dict.fromkeys(map(str, self.kept.failures))]:
            raise StoreError(first_few(failures, _FAILURES_SHOWN, "\n"))
        return self.kept.written

    @contextmanager
    def _going_on(self, tariff: str) -> Iterator[None]:
        try:
            yield
        except StoreError as error:
            self.kept.failures.append(error)
            self.unfinished.add(tariff)

    def _is_current(self, tariff: str) -> bool:
        is_whole = all(self.kept.holds(e.stamps) for e in self.written.get(tariff, {}).values())
        return is_whole and self.done.holds(tariff, self._tariff_key(tariff))

    def _tariff_key(self, tariff: str) -> str:
        keys = sorted(entry.key for entry in self.written.get(tariff, {}).values())
        return digest_of(self.state.key(tariff), self.documents.looks, keys)

    def _schedule(self, tariff: str) -> PriceSchedule | None:
        """Returns None where a tariff has no documents: under a former id, or with none wanted."""
        has_documents = self.formats and self.state.records.of(tariff).heads
        return self.state.schedule(tariff) if has_documents else None

    def _outdated_dates(self, tariff: str) -> Iterator[date]:
        written, schedule = self.written.get(tariff, {}), self._schedule(tariff)
        days = {*written}
        if schedule:
            days |= {*schedule.standing, *(issue.on for issue in schedule.records.issues)}
        for day in sorted(days):
            entry = written.get(day)
            if not (
                entry and entry.key == self._key(tariff, day) and self.kept.holds(entry.stamps)
            ):
                yield day

    def _key(self, tariff: str, day: date) -> str:
        """Returns a hash of one date's part of the schedule."""
        if (schedule := self._schedule(tariff)) is None:
            return ""
        run = schedule.standing.get(day)
        # What decides whether customers know the previous prices.
        approved = sorted((on, e.run_id) for on, e in schedule.records.approved.items() if on < day)
        tariff_file = schedule.tariff and schedule.tariff.version_on(day - ONE_DAY).clauses
        previous = approved[-1:], tariff_file and [sheet.net for sheet in tariff_file.printed]
        issues = [issue.id for issue in schedule.records.issues if issue.on == day]
        return digest_of(self.documents.looks, run and schedule.periods_of(run), previous, issues)

    def _write(self, tariff: str, day: date) -> None:
        schedule = self._schedule(tariff)
        files = dict(self._files(schedule, day)) if schedule else {}
        written = self.written.setdefault(tariff, {})
        old = written[day].stamps if day in written else {}
        if not self._holds_lost_approval(tariff, [*files, *old]):
            stamps = self.kept.replace(files, self._unused(tariff, old, but=day), old)
            written[day] = _Written(self._key(tariff, day), stamps)
            if not stamps:
                del written[day]

    def _unused(self, tariff: str, paths: Iterable[str], but: date | None = None) -> set[str]:
        """Returns the paths that no date holds, or none `but` that one."""
        # A sheet for a VAT change can pass to a run that has taken that date since.
        in_use = (e.stamps for day, e in self.written.get(tariff, {}).items() if day != but)
        return set(paths).difference(*in_use)

    def _billing_files(self, tariff: str) -> Iterator[str]:
        """Yields a tariff's files that bear an approved one's name, where the index is lost."""
        for name, below in product(BILLING_FILES, ("????-??-??", "????-??-??/replaced/*")):
            for file in (self.folder / tariff).glob(f"{below}/{name}"):
                path = file.relative_to(self.folder).as_posix()
                with self._going_on(tariff):
                    if not self._holds_lost_approval(tariff, [path]):
                        yield path

    def _holds_lost_approval(self, tariff: str, paths: Iterable[str]) -> bool:
        """Returns whether the files' folders show an approval that the store has lost.

        They stay as they are until the date is approved again. Raises StoreError if no repair has
        recorded the loss.
        """
        folders = sorted({(self.folder / path).parent for path in paths})
        for sent in sent_prices(folder / name for folder in folders for name in BILLING_FILES):
            if sent.run_id in self._approved_runs:
                continue
            lost = [e for e in self.state.records.lost_decisions if e.lost_run == sent.run_id]
            if not lost:
                raise StoreError(
                    f"{sent.path.parent}: holds the approved run {sent.run_id}, but the store lacks"
                    " that approval, so nothing there is replaced. Put the newer store back, or run"
                    " `heatprice repair`."
                )
            approvals = self.state.records.of(tariff).approved.values()
            if not any(
                e.on == lost[0].valid_from and e.at > lost[0].repaired_at for e in approvals
            ):
                self.unfinished.add(tariff)
                return True
        return False

    @cached_property
    def _approved_runs(self) -> set[str]:
        return approved_runs(self.state.snapshot)

    def _files(self, schedule: PriceSchedule, day: date) -> Iterator[tuple[str, bytes]]:
        """Yields the files that hold, and below `replaced/` every other issue of the date."""
        tariff, run = schedule.records.tariff, schedule.standing_run(day)
        replaced = {issue.id: issue for issue in schedule.records.issues if issue.on == day}
        for context in self.documents.of(run).sheets if run else ():
            issue = self.documents.issue_of(context)
            replaced.pop(issue.id if issue else "", None)
            owed = issue.letter_owed if issue else letter_duty(context).owed
            for file in self._wanted(vat_change=context.is_vat_change, letter_owed=owed):
                content = self.documents.of_issue(issue, file, context)
                yield f"{tariff}/{context.start}/{_name(file, context.status)}", content
        for issue in replaced.values():
            is_vat_change = issue.starts_on != day
            has_lapsed = schedule[issue.run_id].status is Status.LAPSED
            status = Status.LAPSED if has_lapsed else Status.REPLACED
            for file in self._wanted(vat_change=is_vat_change, letter_owed=issue.letter_owed):
                content = self.state.workspace.issued.load(issue.files[file.name])
                yield (
                    f"{tariff}/{issue.starts_on}/replaced/{issue.id}/{_name(file, status)}",
                    content,
                )

    def _wanted(self, *, vat_change: bool, letter_owed: bool | None) -> Iterator[DocumentFile]:
        for file in document_files(vat_change=vat_change, letter_owed=letter_owed):
            is_both = file.part is None and file.form in (Format.PDF, Format.HTML)
            if file.form in self.formats and not is_both:
                yield file


def _name(file: DocumentFile, status: Status) -> str:
    """Returns a file's name. A billing system may load any `prices.csv` or `prices.json`."""
    is_unapproved = file.name in BILLING_FILES and status is not Status.APPROVED
    return f"{status}-{file.name}" if is_unapproved else file.name


def _read_index(folder: Path) -> dict[str, dict[date, _Written]]:
    """Returns what was written, by tariff and date. Losing that only costs writing it again."""
    written: dict[str, dict[date, _Written]] = {}
    with suppress(OSError, ValueError, TypeError, AttributeError):
        for name, (key, stamps, *_) in json.loads((folder / _INDEX).read_bytes()).items():
            tariff, _, day = name.partition("/")
            written.setdefault(tariff, {})[date.fromisoformat(day)] = _Written(key, dict(stamps))
    return written


def _write_index(folder: Path, written: dict[str, dict[date, _Written]]) -> None:
    entries = {f"{t}/{day}": entry for t, days in written.items() for day, entry in days.items()}
    replace_file(folder / _INDEX, json.dumps(entries, sort_keys=True).encode())
