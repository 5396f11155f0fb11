"""A run's page: old against new, the change by index, decisions, contracts and documents."""

from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from heatprice.calculation.flags import FlagKind
from heatprice.core.blocks import Block, Paragraph
from heatprice.core.formats import DocumentKind, Format
from heatprice.documents.lookup import Documents
from heatprice.jobs.scheduling.drafts import Draft, drafts_to_ask
from heatprice.jobs.scheduling.plan import APPROVAL_DAG
from heatprice.ledger.records import TariffRecords
from heatprice.ledger.review import Review
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from heatprice.present.comparison import price_table
from heatprice.present.review import decision_blocks, figure_blocks, old_is
from heatprice.present.run_status import badge
from heatprice.present.working import explanation
from heatprice.web.page import XLSX, KeptPage, download

router = APIRouter()

_PDF = "application/pdf"


class DocumentLink(NamedTuple):
    label: str
    format: Format
    part: DocumentKind | None
    media_type: str


DOCUMENTS = {
    "sheet.pdf": DocumentLink("Price sheet (PDF)", Format.PDF, DocumentKind.SHEET, _PDF),
    "calculation.pdf": DocumentLink(
        "Calculation (PDF)", Format.PDF, DocumentKind.CALCULATION, _PDF
    ),
    "letter.pdf": DocumentLink("Letter (PDF)", Format.PDF, DocumentKind.LETTER, _PDF),
    "prices.html": DocumentLink("HTML", Format.HTML, None, "text/html"),
    "prices.xlsx": DocumentLink("Workbook", Format.XLSX, None, XLSX),
    "prices.csv": DocumentLink("CSV", Format.CSV, None, "text/csv; charset=utf-8"),
    "prices.json": DocumentLink("JSON", Format.JSON, None, "application/json"),
}


def about_run(state: State, records: TariffRecords, run_id: str) -> dict[str, object]:
    """Returns what every page of a run shows at its top."""
    run = records.load(run_id)
    made_up = state.workspace.made_up or FlagKind.MADE_UP in run.flag_kinds
    status = state.schedule(records.tariff)[run_id].status
    return {"run": run, "badge": badge(status), "made_up": made_up}


def records_holding(state: State, run_id: str) -> TariffRecords:
    if not (records := state.records.holding(run_id)):
        raise HTTPException(404)
    return records


@router.get("/runs/{run_id}")
def run_page(page: KeptPage, run_id: str) -> Response:
    state, records = page.state, records_holding(page.state, run_id)
    review = Review(state, records.tariff, run_id)
    draft, is_open = Draft(records.tariff, review.run.on, run_id), review.scheduled.status.is_open
    return page.render(
        "run",
        **about_run(state, records, run_id),
        head=records.by_id[run_id],
        scheduled=review.scheduled,
        decisions=list(decision_blocks(review)),
        figures=list(figure_blocks(review)),
        question=_question(state, draft),
        is_outdated=is_open and not draft.is_current(state),
        documents=DOCUMENTS,
        others=[
            (records.by_id[other], badge(review.schedule[other].status))
            for other in dict.fromkeys(records.ids_on(draft.on))
            if other != run_id
        ],
    )


def _question(state: State, draft: Draft) -> str | None:
    """Returns the address of a draft's question in Airflow; None if nobody is asked."""
    if draft not in drafts_to_ask(state, draft.tariff):
        return None
    key = draft.key(state.records.of(draft.tariff))
    return f"dags/{APPROVAL_DAG}/runs/{key}/required_actions"


@router.get("/runs/{run_id}/contracts")
def contracts_page(page: KeptPage, run_id: str) -> Response:
    state, records = page.state, records_holding(page.state, run_id)
    review = Review(state, records.tariff, run_id)
    changes = review.correction.prices if review.correction else review.prices
    paged = page.paged(page.matching((each, each.contract) for each in changes if each.contract))
    lead: list[Block] = [*old_is(review)]
    if review.correction:
        lead = [Paragraph("Old is the approved run of the same date.", "small")]
    return page.render(
        "contracts",
        **about_run(state, records, run_id),
        prices=[*lead, price_table(paged.rows)],
        paged=paged,
    )


@router.get("/runs/{run_id}/{name}")
def document(page: KeptPage, run_id: str, name: str) -> Response:
    state, records = page.state, records_holding(page.state, run_id)
    run, status = records.load(run_id), state.schedule(records.tariff)[run_id].status
    # Issued files say "approved" for ever, so the name says when they no longer hold.
    mark = f"-{status}" if status in (Status.REPLACED, Status.LAPSED) else ""
    file_name = f"{run.tariff}-{run.on}{mark}-{name}"
    if name == "working.txt":
        lines = explanation(run, status, state.workspace.catalogue)
        return download("\n".join([*lines, ""]).encode(errors="replace"), "text/plain", file_name)
    if not (link := DOCUMENTS.get(name)):
        raise HTTPException(404)
    content = Documents(state).content(run, link.format, link.part)
    return download(content, link.media_type, file_name)
