"""Issues the documents of approved runs: their bytes go into `issued/`, then a row names them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.documents.notice import letter_duty
from heatprice.formats import document_files
from heatprice.progress import Progress, silently
from heatprice.runs.decisions import Approval, Issue, IssueOrigin
from heatprice.runs.records import Records, TariffRecords
from heatprice.runs.tables import APPROVALS, DISCARDS, ISSUES
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.workspace.state import State
from indexfeed.archive import Archive
from indexfeed.errors import StoreError
from indexfeed.exact import MAX_PLACES, cut
from indexfeed.files import replace_file
from indexfeed.hashing import digest_of
from indexfeed.store import Row

_APPROVED_MARKS = {"json": b'"status": "approved"', "csv": b",approved,", "html": b"Freigegeben am"}


def issue_rows(state: State, records: TariffRecords, approval: Approval) -> list[Row]:
    """For an approval that is about to be committed. Raises InputError for an unusable logo."""
    issuer = _Issuer(state, records, approval.at)
    issuer.add_missing()
    first = replace(issuer.documents.of(records.load(approval.run_id)), approval=approval)
    for context in map(first.on, first.starts):
        issuer.add(context, approval, IssueOrigin.APPROVAL)
    return issuer.rows


def issue_missing(state: State, progress: Progress = silently) -> None:
    """For approvals of format 1, and for VAT changes that have become known since an approval."""
    mark = state.workspace.cache / "issues"
    with suppress(OSError):
        if not state.snapshot.count(APPROVALS) or mark.read_text() == _mark(state):
            return
    if any(next(_Issuer(state, each, state.now).missing(), None) for each in _approved(state)):
        with state.writing() as (locked, writer):
            rows = []
            for records in _approved(locked):
                progress(f"Issuing the documents of {records.tariff}")
                issuer = _Issuer(locked, records, writer.now)
                issuer.add_missing()
                rows += issuer.rows
            writer.commit({ISSUES: rows})
            state = state.refreshed()
    with suppress(StoreError):
        replace_file(mark, _mark(state).encode())


def issue_problems(stored: Records, issued: Archive) -> Iterator[str]:
    """Checks every issued file against its hash."""
    for records in map(stored.of, stored.tariffs):
        for issue in records.issues:
            for name, sha256 in issue.files.items():
                try:
                    issued.load(sha256)
                except StoreError as error:
                    yield f"{records.tariff}, {issue.starts_on}, the issued {name}: {error}"


def _approved(state: State) -> Iterator[TariffRecords]:
    return (each for each in map(state.records.of, state.records.tariffs) if each.approvals)


def _mark(state: State) -> str:
    lineages = [state.snapshot.lineage(each.name) for each in (APPROVALS, DISCARDS, ISSUES)]
    return digest_of(
        lineages, state.series_stamps.get(VAT_SERIES), state.workspace.catalogue.statutory
    )


class _Issuer:
    def __init__(self, state: State, records: TariffRecords, now: datetime) -> None:
        self.state, self.records, self.now = state, records, now
        self.documents = Documents(state)
        self.rows: list[Row] = []

    def missing(self) -> Iterator[tuple[DocumentContext, Approval, IssueOrigin]]:
        issued = {(each.run_id, each.approved_at) for each in self.records.issues}
        for approval in (each for each in self.records.approvals if each.decisive):
            is_issued = (approval.run_id, approval.at) in issued
            stands = self.records.approved.get(approval.on) == approval
            if (is_issued and not stands) or approval.run_id not in self.records.by_id:
                continue
            first = replace(
                self.documents.of(self.records.load(approval.run_id)), approval=approval
            )
            for context in map(first.on, first.starts):
                if not self.documents.issue_of(context):
                    yield (
                        context,
                        approval,
                        IssueOrigin.VAT_CHANGE if is_issued else IssueOrigin.WRITTEN_LATER,
                    )

    def add_missing(self) -> None:
        for each in self.missing():
            self.add(*each)

    def add(self, context: DocumentContext, approval: Approval, origin: IssueOrigin) -> None:
        run, earlier = context.run, [*self.records.issues, *map(Issue.of, self.rows)]
        replaced = next(
            (each for each in reversed(earlier) if each.starts_on == context.start), None
        )
        kept = {}
        if origin is IssueOrigin.WRITTEN_LATER:
            kept = self._kept_files(context, approval)
        else:
            context = self.documents.replacing(context, replaced)
        hashes = {}
        for file in document_files(vat_change=context.is_vat_change):
            content = kept.get(file.name) or self.documents.of_issue(None, file, context)
            place = f"{run.tariff}/{context.start}/{file.name}"
            hashes[file.name] = self.state.workspace.issued.keep(content, place, self.now)
        row = (
            *(
                digest_of(run.id, context.start, approval.at.isoformat(), len(earlier))[:12],
                run.tariff,
                run.on,
                run.id,
            ),
            *(
                approval.at,
                context.start,
                cut(context.vat_percent, MAX_PLACES),
                replaced and replaced.id,
            ),
            *((IssueOrigin.KEPT_FILES if kept else origin).value, letter_duty(context).owed),
            *(list(hashes), list(hashes.values()), self.now),
        )
        self.rows.append(dict(zip(ISSUES.schema.names, row, strict=True)))

    def _kept_files(self, context: DocumentContext, approval: Approval) -> dict[str, bytes]:
        """What `reports/` holds, unless it is of a draft or of another run."""
        folder = self.state.workspace.home / "reports" / context.run.tariff / str(context.start)
        found, newer = {}, True
        for file in document_files(vat_change=context.is_vat_change):
            with suppress(OSError):
                found[file] = (folder / file.name).read_bytes()
                written = (folder / file.name).stat().st_mtime
                newer &= written > (approval.at - timedelta(seconds=2)).timestamp()
        texts = [
            (_APPROVED_MARKS[f.form], text)
            for f, text in found.items()
            if f.form in _APPROVED_MARKS
        ]
        fit = all(mark in text and context.run.id.encode() in text for mark, text in texts)
        is_standing = self.records.approved.get(approval.on) == approval
        return (
            {f.name: each for f, each in found.items()}
            if is_standing and (fit if texts else newer)
            else {}
        )
