"""A run's page: old against new, the change by index, decisions, contracts and documents."""

from fastapi import APIRouter, HTTPException, Response

from heatprice.calculation.flags import FlagKind
from heatprice.core.formats import DocumentKind, Format
from heatprice.documents.lookup import Documents
from heatprice.jobs.scheduling.drafts import Draft, drafts_to_ask
from heatprice.jobs.scheduling.plan import APPROVAL_DAG
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.present.comparison import price_table
from heatprice.present.review import decision_blocks, figure_blocks, old_is, old_is_approved
from heatprice.present.working import explanation
from heatprice.web.page import XLSX, KeptPage, Page, download

router = APIRouter()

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
_MEDIA_TYPES = {
    "pdf": "application/pdf",
    "html": "text/html",
    "xlsx": XLSX,
    "csv": "text/csv",
    "json": "application/json",
    "txt": "text/plain",
}


def review_of(page: Page, run_id: str) -> Review:
    if not (records := page.state.records.holding(run_id)):
        raise HTTPException(404)
    return Review(page.state, records.tariff, run_id)


def render_run(page: Page, template: str, review: Review, **values: object) -> Response:
    """Fills the template of one of a run's pages, which all show the run and its status."""
    run, status = review.run, review.scheduled.status
    made_up = FlagKind.MADE_UP in run.flag_kinds
    return page.render(template, run=run, status=status, made_up=made_up, **values)


@router.get("/runs/{run_id}")
def run_page(page: KeptPage, run_id: str) -> Response:
    state, review = page.state, review_of(page, run_id)
    schedule, draft = review.schedule, Draft.of(state, review.tariff, run_id)
    others = (other for other in schedule.records.ids_on(draft.on) if other != run_id)
    question = None
    if draft in drafts_to_ask(state, draft.tariff):
        question = f"dags/{APPROVAL_DAG}/runs/{draft.key(schedule.records)}/required_actions"
    return render_run(
        page,
        "run",
        review,
        heads=schedule.records.by_id,
        scheduled=review.scheduled,
        decisions=decision_blocks(review),
        figures=figure_blocks(review),
        question=question,
        is_outdated=review.scheduled.status.is_open and not draft.is_current(state),
        documents=_DOCUMENTS,
        others=[schedule[other] for other in dict.fromkeys(others)],
    )


@router.get("/runs/{run_id}/contracts")
def contracts_page(page: KeptPage, run_id: str) -> Response:
    review = review_of(page, run_id)
    changes = review.correction.prices if review.correction else review.prices
    paged = page.paged(page.matching((row, row.contract) for row in changes if row.contract))
    lead = [old_is_approved(review.correction)] if review.correction else old_is(review)
    prices = [*lead, price_table(paged.rows)]
    return render_run(page, "contracts", review, prices=prices, paged=paged)


@router.get("/runs/{run_id}/{name}")
def document(page: KeptPage, run_id: str, name: str) -> Response:
    if name not in _DOCUMENTS:
        raise HTTPException(404)
    review, (part, form) = review_of(page, run_id), name.split(".")
    run, status = review.run, review.scheduled.status
    if part == "working":
        lines = explanation(run, status, page.state.workspace.catalogue)
        content = "\n".join([*lines, ""]).encode(errors="replace")
    else:
        kind = None if part == "prices" else DocumentKind(part)
        content = Documents(page.state).content(run, Format(form), kind)
    # Issued files say "approved" for ever, so the name says when they no longer hold.
    mark = f"-{status}" if status in (Status.REPLACED, Status.LAPSED) else ""
    return download(content, _MEDIA_TYPES[form], f"{run.tariff}-{run.on}{mark}-{name}")
