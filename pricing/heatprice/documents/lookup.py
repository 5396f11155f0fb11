"""A stored run's documents: as they were issued, else made from the State."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from io import BytesIO
from zipfile import ZipFile

from heatprice.calculation.run import Run
from heatprice.core.formats import DocumentFile, Format
from heatprice.documents.citations import Citations
from heatprice.documents.context import DocumentContext, NewIssue
from heatprice.documents.earlier_prices import known_previous
from heatprice.documents.letterhead import Letterhead, load_letterhead
from heatprice.ledger.decisions import Issue, IssueOrigin
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.schedule import PricePeriod, ScheduledRun
from heatprice.ledger.state import State
from indexfeed.core.caller import option
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.hashing import digest_of
from indexfeed.store.tables import CITATIONS


@dataclass(frozen=True)
class Documents:
    state: State

    @cached_property
    def letterhead(self) -> Letterhead:
        """The letterhead by today's settings. Raises InputError for an unusable logo."""
        return load_letterhead(self.state.workspace.settings.documents, self.state.workspace.home)

    @cached_property
    def citations(self) -> Citations:
        return Citations(self.state.workspace.catalogue, self.state.snapshot)

    @cached_property
    def looks(self) -> str:
        """A hash of what documents take from elsewhere than the schedule."""
        workspace = self.state.workspace
        return digest_of(
            self.state.shared_key,
            workspace.settings.documents,
            workspace.made_up,
            workspace.declared_series.fingerprint,
            self.letterhead,
            self.state.snapshot.count(CITATIONS),
        )

    def find(
        self, name: str, day: date | None, run_id: str | None
    ) -> tuple[DocumentContext, Issue | None]:
        """Finds documents by a day, or by the id of a run or an issue. Raises InputError."""
        schedule = self.state.schedule(name)
        records = schedule.records
        issues = {issue.id: issue for issue in records.issues}
        if issue := issues.get(run_id or ""):  # with the end and the predecessor of its time
            approval = next(each for each in records.approvals if each.at == issue.approved_at)
            then = schedule.as_issued(approval)
            return self._as_issued(self.of(schedule.load(then), then).on(issue.starts_on), issue)
        if run_id in records.by_id:
            run = records.load(run_id)
        elif run_id:
            hint = did_you_mean(run_id, [*records.by_id, *issues]) or " See `heatprice trail`."
            raise InputError(f"{records.tariff}: there is no run {quoted(run_id)}.{hint}")
        elif day:
            run = self.state.standing_on(name, day)
        else:
            raise InputError("Give --on DATE or --run ID.")
        if day and not run.on <= day < (schedule[run.id].ends_before or date.max):
            raise InputError(f"{run.tariff}: run {run_id} is of {run.on}, and not for {day}.")
        context = self.of(run).on(day or run.on)
        return self._as_issued(context, issue_of(records, context.period))

    def _as_issued(
        self, context: DocumentContext, issue: Issue | None
    ) -> tuple[DocumentContext, Issue | None]:
        """Adds what an issue said of earlier ones. A new issue of a correction remains one."""
        if issue is None:
            return context, None
        schedule = self.state.schedule(context.run.tariff)
        issues = {other.id: other for other in schedule.records.issues}
        first, old = issue, issues.get(issue.replaces or "")
        if old and issue.origin is IssueOrigin.NEW_ISSUE:
            reasons = (e.customer_reason for e in schedule.records.approvals if e.at == issue.at)
            context = self._anew(context, NewIssue(old, issue.at, next(reasons, None)))
        while old and first.origin is IssueOrigin.NEW_ISSUE:
            first, old = old, issues.get(old.replaces or "")
        known = known_previous(schedule, context.period.run, issue)
        return self.replacing(replace(context, known_previous=known), old), issue

    def preview(
        self, context: DocumentContext, issue: Issue, reason: str | None = None
    ) -> DocumentContext:
        """Returns the context of a new issue in place of `issue`, from what `find` has given.

        Without a `reason` for customers, it has that of the last person who has approved it.
        """
        schedule, run = self.state.schedule(context.run.tariff), context.period.run
        for approval in reversed(schedule.records.approvals if reason is None else ()):
            if approval.new_issue and approval.run_id == run.run_id and approval.at > issue.at:
                reason = approval.customer_reason
                break
        known = known_previous(schedule, run) or context.known_previous
        return self._anew(replace(context, known_previous=known), NewIssue(issue, None, reason))

    def _anew(self, context: DocumentContext, new: NewIssue) -> DocumentContext:
        """Returns the context of a new issue, with the reason that customers were to read then."""
        records = self.state.records.of(context.run.tariff)
        told = context.approval and records.customer_reason(context.approval, new.at)
        return replace(context, new_issue=new, reworded_reason=told)

    def replacing(self, context: DocumentContext, old: Issue | None) -> DocumentContext:
        """Returns the context as a correction of the issue `old`, if there is one."""
        records = self.state.records.of(context.run.tariff)
        run = records.load(old.run_id) if old and old.run_id in records.by_id else None
        return replace(context, replaces=old, replaced_run=run)

    def of_issue(self, issue: Issue | None, file: DocumentFile, context: DocumentContext) -> bytes:
        """Returns an issue's stored file, else renders it with today's letterhead.

        A workbook that was issued with every contract's price is rendered anew, without them.
        """
        if issue and file.name in issue.files and context.contract is None:
            content = self.state.workspace.issued.load(issue.files[file.name])
            if not _lists_all_contracts(context.run, file, content):
                return content
            context, _ = self.find(context.run.tariff, None, issue.id)
        from heatprice.documents.rendering import render

        return render(replace(context, letterhead=self.letterhead), *file)

    def of(self, run: Run, scheduled: ScheduledRun | None = None) -> DocumentContext:
        """Returns the context of a run's first price sheet, without the letterhead.

        `scheduled` is its place in the schedule, where that is not today's.
        """
        schedule, workspace = self.state.schedule(run.tariff), self.state.workspace
        scheduled = scheduled or schedule[run.id]
        previous = schedule[scheduled.predecessor] if scheduled.predecessor else None
        periods = schedule.periods_of(scheduled)
        return DocumentContext(
            run=run,
            periods=periods,
            period=periods[0],
            computed_at=schedule.records.by_id[run.id].computed_at,
            previous=schedule.load(previous) if previous else None,
            known_previous=known_previous(schedule, scheduled),
            vat_rates=self.state.history,
            citations=self.citations,
            letterhead=Letterhead(),
            in_made_up_workspace=workspace.made_up,
            new_clause=schedule.clause_change(scheduled),
        )


def issue_of(records: TariffRecords, period: PricePeriod) -> Issue | None:
    """Returns the latest issue for a period's approval, first day and VAT rate."""
    run = period.run
    wanted = (run.run_id, run.approval and run.approval.at, period.first_day, period.vat_percent)
    for issue in reversed(records.issues):
        if (issue.run_id, issue.approved_at, issue.starts_on, issue.vat_percent) == wanted:
            return issue
    return None


def _lists_all_contracts(run: Run, file: DocumentFile, content: bytes) -> bool:
    """Tells whether it is an earlier release's workbook, which lacks the property `Vertrag`."""
    if file.form is not Format.XLSX or not run.contract_prices:
        return False
    return "docProps/custom.xml" not in ZipFile(BytesIO(content)).namelist()


def for_contract(context: DocumentContext, file: DocumentFile, contract: str) -> DocumentContext:
    """Returns the context of the workbook with one contract's own prices. Raises InputError."""
    run = context.run
    if file.form is not Format.XLSX:
        raise InputError(
            f"{option('contract')} is for the workbook. Ask for xlsx, or leave it out."
        )
    if not any(agreed.contract == contract for agreed in run.contract_prices):
        raise InputError(
            f"{run.tariff}, {run.on}: the run has no price of its own for the contract"
            f" {quoted(contract)}. See contracts/{run.tariff}.csv."
        )
    return replace(context, contract=contract)
