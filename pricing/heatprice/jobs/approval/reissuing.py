"""Approves a new issue of a standing run's documents, whose prices stay as they are."""

import json
from dataclasses import replace
from datetime import date

from heatprice.core.formats import DocumentFile, Format, document_files
from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.jobs.approval.deciding import Decision, people_missing
from heatprice.jobs.publishing.issuing import issue_missing, new_issue_rows
from heatprice.ledger.decisions import Issue
from heatprice.ledger.review import Review
from heatprice.ledger.run_tables import APPROVALS, ISSUES
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError
from indexfeed.core.hashing import digest_of, sha256_of


def reissue(state: State, name: str, on: date, decision: Decision) -> int:
    """Records one person's approval of a new issue, and returns how many more it needs.

    The last one issues it. Approvals count together only if they were given for the same text.
    """
    decision.require_reason()
    issue_missing(state)
    with state.writing() as (state, writer):
        review, documents = _standing(state, name, on), Documents(state)
        records, reason = review.schedule.records, decision.customer_reason
        found = (
            documents.find(name, sheet.start, None) for sheet in documents.of(review.run).sheets
        )
        sheets = [(context, issue) for context, issue in found if issue]
        previews = [documents.preview(context, issue, reason) for context, issue in sheets]
        reason = next((each.new_issue.reason for each in previews if each.new_issue), None)
        _check_sheets(documents, sheets, reason)
        text = digest_of([_page_hashes(documents, preview) for preview in previews])
        others = [
            each
            for each in records.approvals
            if each.new_issue == text and each.at > sheets[0][1].at
        ]
        approval = decision.approval(review, writer.now)
        approval = approval._replace(customer_reason=reason, new_issue=text)
        missing = people_missing(review, decision, others)
        issues = [] if missing else new_issue_rows(state, records.tariff, previews, writer.now)
        writer.commit({APPROVALS: [approval.row(records.tariff)], ISSUES: issues})
    return missing


def _standing(state: State, name: str, on: date) -> Review:
    """Returns the review of a date's approved run, unless that has a doubt. Raises InputError."""
    schedule = state.schedule(name)
    tariff, standing = schedule.records.tariff, schedule.standing
    if on not in standing or standing[on].status is not Status.APPROVED:
        days = [str(day) for day, run in standing.items() if run.status is Status.APPROVED]
        hint = f" The latest approved dates are {', '.join(days[-3:])}." if days else ""
        raise InputError(f"{tariff}, {on}: no approved prices start on this day.{hint}")
    review = Review(state, tariff, standing[on].run_id)
    if doubts := ", ".join(doubt.name for doubt in review.open_doubts):
        raise InputError(
            f"{tariff}, {on}: has gained a doubt ({doubts}), so it is not issued again. Correct the"
            " prices, or accept the doubt with `heatprice approve --accept-doubt`."
        )
    return review


def _check_sheets(
    documents: Documents, sheets: list[tuple[DocumentContext, Issue]], reason: str | None
) -> None:
    """Refuses a new issue that would change a fee's VAT, or nothing at all."""
    billing, differs = DocumentFile(Format.JSON), False
    for context, issue in sheets:
        where = f"{context.run.tariff}, {context.run.on}"
        old, new = (json.loads(documents.of_issue(e, billing, context)) for e in (issue, None))
        if old.get("fees", new["fees"]) != new["fees"]:
            raise InputError(
                f"{where}: the standard VAT rate has changed since, so a new issue would give other"
                " fees than were approved. Withdraw that rate, or approve a correction."
            )
        today = replace(documents.preview(context, issue), new_issue=context.new_issue)
        differs |= not _page_hashes(documents, today).items() <= issue.files.items()
        differs |= reason not in (None, context.new_issue and context.new_issue.reason)
    if not differs:
        raise InputError(
            f"{where}: its documents would read as they do. First mend the letterhead, the wording"
            " or a source. An edit of the tariff's file gives a draft to approve instead."
        )


def _page_hashes(documents: Documents, context: DocumentContext) -> dict[str, str]:
    """Returns the hash of each HTML file as it is rendered today. The PDFs say the same."""
    files = (f for f in document_files(vat_change=context.is_vat_change) if f.form is Format.HTML)
    return {file.name: sha256_of(documents.of_issue(None, file, context)) for file in files}
