"""Issues the documents of approved runs: their bytes go into `issued/`, then a row names them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from heatprice.calculation.run import Run
from heatprice.core.formats import document_files
from heatprice.core.progress import Progress, silently
from heatprice.documents.context import DocumentContext
from heatprice.documents.earlier_prices import known_previous
from heatprice.documents.lookup import Documents
from heatprice.documents.notice import letter_duty
from heatprice.documents.reasons import reason
from heatprice.ledger.decisions import Approval, Issue, IssueOrigin
from heatprice.ledger.done import DoneList
from heatprice.ledger.run_tables import ISSUES
from heatprice.ledger.schedule import ScheduledRun, Status
from heatprice.ledger.sent_prices import BILLING_FILES
from heatprice.ledger.state import State
from indexfeed.core.exact import MAX_PLACES, cut
from indexfeed.core.hashing import digest_of
from indexfeed.store import Row

_APPROVED_MARKS = {"json": b'"status": "approved"', "csv": b",approved,", "html": b"Freigegeben am"}


def issue_rows(state: State, tariff: str, approved: ScheduledRun, now: datetime) -> list[Row]:
    """Issues the documents of an approval that is about to be stored, and returns their rows.

    Raises InputError for an unusable logo.
    """
    return _Issuer(state, tariff, now).issue(approved)


def new_issue_rows(
    state: State, tariff: str, previews: Sequence[DocumentContext], now: datetime
) -> list[Row]:
    """Issues what the previews of a new issue show, and returns the rows to store."""
    issuer = _Issuer(state, tariff, now)
    for preview in previews:
        dated = preview.new_issue and preview.new_issue._replace(at=now)
        issuer.add(replace(preview, new_issue=dated), IssueOrigin.NEW_ISSUE)
    return issuer.rows


def issue_warnings(state: State, run: Run) -> Iterator[str]:
    """Yields what an approved run's documents leave out: the prices before it, or a new reason."""
    documents = Documents(state)
    context, issue = documents.find(run.tariff, None, run.id)
    if issue is None:
        return
    if reason(context) != reason(documents.preview(context, issue)):
        yield (
            f"{run.tariff}, {run.on}: its documents are issued already. Customers read the new"
            " reason once you run `heatprice reissue`."
        )
    if context.previous and known_previous(state.schedule(run.tariff), context.period.run) is None:
        yield (
            f"{run.tariff}, {run.on}: its letter shows no earlier prices, since those of"
            f" {context.previous.on} are not approved, and no sheet gives the same. To show them,"
            " approve them or add their [[printed]] block, then run `heatprice reissue`."
        )


def issue_missing(state: State, progress: Progress = silently) -> None:
    """Issues documents for approvals of format 1, and for VAT changes since an approval."""
    done = DoneList(state.workspace.cache, "done/issues")
    tariffs = [
        name for name in state.records.with_approvals if not done.holds(name, state.key(name))
    ]
    if any(any(_Issuer(state, tariff, state.now).missing()) for tariff in tariffs):
        with state.writing() as (locked, writer):
            rows = []
            for tariff in tariffs:
                progress(f"Issuing the documents of {tariff}")
                rows += _Issuer(locked, tariff, writer.now).issue()
            writer.commit({ISSUES: rows})
            state = state.refreshed()
    done.add({tariff: state.key(tariff) for tariff in tariffs})


class _Issuer:
    """Keeps one tariff's new documents in `issued/`, and collects the rows that name them."""

    def __init__(self, state: State, tariff: str, now: datetime) -> None:
        self.state, self.now = state, now
        self.schedule = state.schedule(tariff)
        self.records = self.schedule.records
        self.documents = Documents(state)
        self.rows: list[Row] = []

    def sheets(self, run: ScheduledRun) -> list[DocumentContext]:
        return self.documents.of(self.schedule.load(run), run).sheets

    def missing(self) -> Iterator[tuple[DocumentContext, IssueOrigin]]:
        """Yields each price sheet that an approval should have and lacks. Loads only their runs."""
        issued = {(e.approved_at, e.starts_on, e.vat_percent) for e in self.records.issues}
        for approval in self.records.approvals:
            if not approval.decisive or approval.run_id not in self.records.by_id:
                continue
            run = self.schedule[approval.run_id]
            if not any(issue.approved_at == approval.at for issue in self.records.issues):
                sheets = self.sheets(self.schedule.as_issued(approval))
                yield from ((context, IssueOrigin.WRITTEN_LATER) for context in sheets)
            elif run.status is Status.APPROVED and run.approval == approval:
                for number, period in enumerate(self.schedule.periods_of(run)):
                    if (approval.at, period.first_day, period.vat_percent) not in issued:
                        yield self.sheets(run)[number], IssueOrigin.VAT_CHANGE

    def issue(self, approved: ScheduledRun | None = None) -> list[Row]:
        """Issues the missing sheets, then those of a newly approved run, and returns their rows."""
        for context, origin in self.missing():
            self.add(context, origin)
        for context in self.sheets(approved) if approved else ():
            self.add(context, IssueOrigin.APPROVAL)
        return self.rows

    def add(self, context: DocumentContext, origin: IssueOrigin) -> None:
        """Keeps the files of one price sheet. A new issue takes over the billing files."""
        run, approval = context.run, context.approval
        if approval is None:
            raise ValueError("a draft is never issued")
        earlier = [*self.records.issues, *map(Issue.of, self.rows)]
        replaced = next((e for e in reversed(earlier) if e.starts_on == context.start), None)
        kept = {}
        if new := context.new_issue:
            replaced, issued = new.replaces, self.state.workspace.issued
            kept = {name: issued.load(replaced.files[name]) for name in BILLING_FILES}
        elif origin is IssueOrigin.WRITTEN_LATER:
            kept = self._kept_files(context, approval)
            origin = IssueOrigin.KEPT_FILES if kept else origin
        else:
            context = self.documents.replacing(context, replaced)
        hashes = {}
        for file in document_files(vat_change=context.is_vat_change):
            content = kept.get(file.name) or self.documents.of_issue(None, file, context)
            place = f"{run.tariff}/{context.start}/{file.name}"
            hashes[file.name] = self.state.workspace.issued.keep(content, place, self.now)
        issue_id = digest_of(run.id, context.start, approval.at.isoformat(), len(earlier))[:12]
        self.rows.append(
            {
                "issue_id": issue_id,
                "tariff": run.tariff,
                "valid_from": run.on,
                "run_id": run.id,
                "approved_at": approval.at,
                "starts_on": context.start,
                "vat_percent": cut(context.vat_percent, MAX_PLACES),
                "replaces": replaced and replaced.id,
                "origin": origin.value,
                "letter_owed": new.replaces.letter_owed if new else letter_duty(context).owed,
                "files": list(hashes),
                "sha256s": list(hashes.values()),
                "issued_at": self.now,
                "compares": context.known_previous is not None,
            }
        )

    def _kept_files(self, context: DocumentContext, approval: Approval) -> dict[str, bytes]:
        """Returns the files in `reports/`, unless they are of a draft or of another run."""
        if self.records.approved.get(approval.on) != approval:
            return {}
        folder = self.state.workspace.reports / context.run.tariff / str(context.start)
        contents, is_newer = {}, True
        for file in document_files(vat_change=context.is_vat_change):
            with suppress(OSError):
                contents[file] = (folder / file.name).read_bytes()
                written = (folder / file.name).stat().st_mtime
                is_newer &= written > (approval.at - timedelta(seconds=2)).timestamp()
        show_it_approved = [
            _APPROVED_MARKS[file.form] in content and context.run.id.encode() in content
            for file, content in contents.items()
            if file.form in _APPROVED_MARKS
        ]
        fit = all(show_it_approved) if show_it_approved else is_newer
        return {file.name: content for file, content in contents.items()} if fit else {}
