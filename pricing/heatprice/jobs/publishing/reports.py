"""Keeps `reports/` in step with the store, writing only the documents that have changed."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import product
from pathlib import Path

from heatprice.core.formats import DocumentFile, Format, document_files
from heatprice.core.progress import Progress, silently
from heatprice.documents.lookup import Documents, issue_of
from heatprice.documents.notice import letter_duty
from heatprice.jobs.publishing.kept_folder import KeptFolder, Subfolder, Written
from heatprice.ledger.decisions import Issue
from heatprice.ledger.schedule import PricePeriod, PriceSchedule, Status
from heatprice.ledger.sent_prices import BILLING_FILES, approved_runs, sent_prices
from heatprice.ledger.state import State
from indexfeed.core.errors import StoreError, first_few
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import ONE_DAY
from indexfeed.store.batch_folders import head_content
from indexfeed.store.locking import locked

_FAILURES_SHOWN = 10


def write_reports(
    state: State, tariffs: Sequence[str] = (), progress: Progress = silently
) -> list[Path]:
    """Brings `reports/TARIFF/DATE/` up to date, and returns the files that it wrote.

    No document depends on the clock. Raises InputError for a logo that cannot be used, and
    StoreError, after all the others are written, for files that cannot or must not be replaced.
    """
    workspace = state.workspace
    if not _Reports(state.refreshed()).outdated(tariffs):
        return []
    with locked(workspace.reports / ".lock"), writing_to(workspace.reports):
        # Another caller may have gone first, and a newer run must not be overwritten.
        reports = _Reports(state := state.refreshed())
        outdated = reports.outdated(tariffs)
        try:
            for number, (tariff, key) in enumerate(outdated.items(), 1):
                progress(f"Writing the documents of {tariff} ({number} of {len(outdated)})")
                reports.update(tariff, key, dict(reports.subfolders(tariff)))
        finally:
            reports.save()
        if workspace.store.shown and reports.written:
            replace_file(workspace.store.shown, head_content(state.snapshot.last), durable=False)
    if failures := [*dict.fromkeys(map(str, reports.failures))]:
        raise StoreError(first_few(failures, _FAILURES_SHOWN, "\n"))
    return reports.written


class _Reports(KeptFolder):
    def __init__(self, state: State) -> None:
        super().__init__(state.workspace.reports, state.workspace.reports / ".written.json")
        self.state, self.documents = state, Documents(state)
        self.formats = state.workspace.settings.documents.formats

    def outdated(self, tariffs: Sequence[str]) -> dict[str, str]:
        """Returns the tariffs whose keys or files have changed, with their keys."""
        known = {*self.tariffs, *(self.state.records.tariffs if self.formats else ())}
        named = sorted(known.intersection(tariffs or known))
        keys = {name: digest_of(self.state.key(name), self.documents.looks) for name in named}
        return {name: key for name, key in keys.items() if not self.is_current(name, key)}

    def subfolders(self, tariff: str) -> Iterator[tuple[str, Subfolder]]:
        """Yields one for each period, and below `replaced/` one for every other issue."""
        if not (self.formats and self.state.records.of(tariff).heads):  # as under a former id
            return
        schedule, looks = self.state.schedule(tariff), self.documents.looks
        replaced = {issue.id: issue for issue in schedule.records.issues}
        for period in schedule.periods:
            if issue := issue_of(schedule.records, period):
                del replaced[issue.id]
            key = digest_of(looks, period, issue.id if issue else _known_before(schedule, period))
            make = partial(self._in_force, schedule, period, issue)
            yield f"{tariff}/{period.first_day}", Subfolder(key, make)
        for issue in replaced.values():
            has_lapsed = schedule[issue.run_id].status is Status.LAPSED
            status = Status.LAPSED if has_lapsed else Status.REPLACED
            subfolder = Subfolder(digest_of(looks, status), partial(self._replaced, issue, status))
            yield f"{tariff}/{issue.starts_on}/replaced/{issue.id}", subfolder

    def _in_force(
        self, schedule: PriceSchedule, period: PricePeriod, issue: Issue | None
    ) -> dict[str, bytes]:
        for earlier in (e for e in schedule.records.issues if e.starts_on == period.first_day):
            self._replaced(earlier, Status.REPLACED)  # if that fails, the last copy may lie here
        context = self.documents.of(schedule.load(period.run)).on(period.first_day)
        owed = issue.letter_owed if issue else letter_duty(context).owed
        files = self._files(context.status, owed, vat_change=context.is_vat_change)
        return {name: self.documents.of_issue(issue, file, context) for name, file in files}

    def _replaced(self, issue: Issue, status: Status) -> dict[str, bytes]:
        files = self._files(status, issue.letter_owed, vat_change=issue.starts_on != issue.on)
        return {name: self.state.workspace.issued.load(issue.files[f.name]) for name, f in files}

    def _files(
        self, status: Status, letter_owed: bool | None, *, vat_change: bool
    ) -> Iterator[tuple[str, DocumentFile]]:
        """Yields the wanted files by name. Billing may load any `prices.csv` or `prices.json`."""
        for file in document_files(vat_change=vat_change, letter_owed=letter_owed):
            is_both = file.part is None and file.form in (Format.PDF, Format.HTML)
            is_unapproved = file.name in BILLING_FILES and status is not Status.APPROVED
            if file.form in self.formats and not is_both:
                yield f"{status}-{file.name}" if is_unapproved else file.name, file

    def _found(self, tariff: str) -> Iterator[tuple[str, str]]:
        """Yields the files that bear an approved one's name, where the index is lost."""
        places = () if self.tariffs.get(tariff) else ("????-??-??", "????-??-??/replaced/*")
        for place, name in product(places, BILLING_FILES):
            for file in (self.root / tariff).glob(f"{place}/{name}"):
                path = file.relative_to(self.root)
                yield path.parent.as_posix(), path.as_posix()

    def _may_change(self, tariff: str, name: str, old: Written) -> bool:
        """Keeps the files of an approval that the store has lost, until its date is approved again.

        Raises StoreError if no repair has recorded the loss.
        """
        folders = sorted({self.root / name, *((self.root / path).parent for path in old.stamps)})
        for sent in sent_prices(folder / file for folder in folders for file in BILLING_FILES):
            if sent.run_id in self._approved_runs:
                continue
            lost = [e for e in self.state.records.lost_decisions if e.lost_run == sent.run_id]
            if not lost:
                raise StoreError(
                    f"{sent.path.parent}: holds the approved run {sent.run_id}, but the store lacks"
                    " that approval, so nothing there is replaced. Put the newer store back, or run"
                    " `heatprice repair`."
                )
            loss, approvals = lost[0], self.state.records.of(tariff).approved.values()
            if not any(e.on == loss.valid_from and e.at > loss.repaired_at for e in approvals):
                return False
        return True

    @cached_property
    def _approved_runs(self) -> set[str]:
        return approved_runs(self.state.snapshot)


def _known_before(schedule: PriceSchedule, period: PricePeriod) -> object:
    """Returns what decides whether customers know the prices before a run's."""
    day = period.run.on
    approved = sorted((on, e.run_id) for on, e in schedule.records.approved.items() if on < day)
    clauses = schedule.tariff and schedule.tariff.version_on(day - ONE_DAY).clauses
    return approved[-1:], clauses and [sheet.net for sheet in clauses.printed]
