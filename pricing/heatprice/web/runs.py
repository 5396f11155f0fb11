"""A run's page: old against new, the change by index, decisions, contracts and documents."""

from datetime import date

from fastapi import HTTPException, Response

from heatprice.calculation.flags import FlagKind
from heatprice.core.formats import DocumentFile, DocumentKind, Format
from heatprice.documents.lookup import Documents
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.present.comparison import price_table
from heatprice.present.review import old_is, old_is_approved
from heatprice.present.working import explanation
from heatprice.web.decisions import Ballot
from heatprice.web.page import KeptPage, Page, download, require, router

_DOCUMENTS = {
    "sheet.pdf": "Price sheet (PDF)",
    "calculation.pdf": "Calculation (PDF)",
    "letter.pdf": "Letter (PDF)",
    "prices.html": "HTML",
    "prices.xlsx": "Workbook",
    "prices.csv": "For billing (CSV)",
    "prices.json": "For billing (JSON)",
    "working.txt": "Whole working, internal (text)",
}
_BILLING_FILES = ("prices.csv", "prices.json")


def render_run(page: Page, template: str, review: Review, **values: object) -> Response:
    """Fills the template of one of a run's pages, which all show the run and its status."""
    run, status = review.run, review.scheduled.status
    made_up = FlagKind.MADE_UP in run.flag_kinds
    return page.render(template, run=run, status=status, made_up=made_up, **values)


def require_contracts(page: Page, review: Review) -> None:
    require(page.user.edits(review.tariff), "see the prices of single contracts")


def _names_contracts(review: Review, name: str) -> bool:
    return bool(review.run.contract_prices) and name in _BILLING_FILES


@router.get("/runs/{run_id}")
def run_page(page: KeptPage, run_id: str) -> Response:
    review = page.review(run_id)
    schedule, sees_contracts = review.schedule, page.user.edits(review.tariff)
    others = (other for other in schedule.records.ids_on(review.run.on) if other != run_id)
    offered = (name for name in _DOCUMENTS if sees_contracts or not _names_contracts(review, name))
    return render_run(
        page,
        "run",
        review,
        heads=schedule.records.by_id,
        scheduled=review.scheduled,
        ballot=Ballot(review, page.user),
        fields=page.query,
        documents={name: _DOCUMENTS[name] for name in offered},
        periods=schedule.periods_of(review.scheduled),
        others=[schedule[other] for other in dict.fromkeys(others)],
    )


@router.get("/runs/{run_id}/contracts")
def contracts_page(page: KeptPage, run_id: str) -> Response:
    review = page.review(run_id)
    require_contracts(page, review)
    changes = review.correction.prices if review.correction else review.prices
    paged = page.paged(page.matching((row, row.contract) for row in changes if row.contract))
    lead = [old_is_approved(review.correction)] if review.correction else old_is(review)
    prices = [*lead, price_table(paged.rows)]
    return render_run(page, "contracts", review, prices=prices, paged=paged)


@router.get("/runs/{run_id}/{name}")
def document(page: KeptPage, run_id: str, name: str, on: date | None = None) -> Response:
    """Returns a run's document; with `on`, that of the day on which a VAT change cuts the run."""
    if name not in _DOCUMENTS:
        raise HTTPException(404)
    review, (part, form) = page.review(run_id), name.split(".")
    run, status = review.run, review.scheduled.status
    starts = [period.first_day for period in review.schedule.periods_of(review.scheduled)]
    if on not in (None, *starts):
        raise HTTPException(404)
    if _names_contracts(review, name):
        require_contracts(page, review)
    if part == "working":
        lines = explanation(run, status, page.state.workspace.catalogue)
        content = "\n".join([*lines, ""]).encode(errors="replace")
    else:
        kind = None if part == "prices" else DocumentKind(part)
        documents = Documents(page.state)
        context, issue = documents.find(run.tariff, on, run.id)
        content = documents.of_issue(issue, DocumentFile(Format(form), kind), context)
    # Issued files say "approved" for ever, so the name says when they no longer hold.
    mark = f"-{status}" if status in (Status.REPLACED, Status.LAPSED) else ""
    return download(content, f"{run.tariff}-{on or run.on}{mark}-{name}")
