"""A run's page: old against new, the change by index, decisions, contracts and documents."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Response

from heatprice.changes.comparison import compare
from heatprice.changes.contributions import PriceMovement, change_of
from heatprice.documents.lookup import Documents
from heatprice.formats import DocumentKind, Format
from heatprice.runs.explanation import explanation
from heatprice.runs.flags import FlagKind
from heatprice.runs.model import Run
from heatprice.runs.records import TariffRecords
from heatprice.scheduling.plan import APPROVAL_DAG
from heatprice.scheduling.review import Draft, drafts_to_ask
from heatprice.web.badges import LabelledRun, run_badge
from heatprice.web.page import XLSX, KeptPage, download
from heatprice.workspace.state import State
from indexfeed.exact import round_half_up

router = APIRouter()

_PDF = "application/pdf"
_EXTRA_PLACES = 2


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


class ChangeBar(NamedTuple):
    label: str
    is_index: bool
    is_fuel: bool
    amount: Decimal
    length: int
    """In percent of the longest, and negative for a fall."""


def about_run(state: State, records: TariffRecords, run_id: str) -> dict[str, object]:
    """What every page of a run shows at its top."""
    run = records.load(run_id)
    made_up = state.workspace.made_up or FlagKind.MADE_UP in run.flag_kinds
    return {"run": run, "badge": run_badge(records, run_id), "made_up": made_up}


def records_holding(state: State, run_id: str) -> TariffRecords:
    if not (records := state.records.holding(run_id)):
        raise HTTPException(404)
    return records


@router.get("/runs/{run_id}")
def run_page(page: KeptPage, run_id: str) -> Response:
    state, records = page.state, records_holding(page.state, run_id)
    run, old = records.load(run_id), _old(state, records, run_id)
    comparison = compare(old.run if old else run, run)
    movements = (change_of(run, each, old.run if old else None) for each in run.prices)
    newest = records.newest.get(run.on)
    draft, has_file = Draft(run.tariff, run.on, run_id), run.tariff in state.workspace.tariffs.files
    given = [each for each in records.approvals if each.run_id == run_id]
    return page.render(
        "run",
        **about_run(state, records, run_id),
        head=records.by_id[run_id],
        old=old,
        is_revision=bool(old and old.run.on == run.on),
        comparison=comparison,
        changes=[each for each in comparison.prices if each.contract is None],
        movements=[(e, bars) for e in movements if e and e.amount and (bars := [*_bars(run, e)])],
        decisions=sorted([*given, *records.rejections_of(run_id)], key=attrgetter("at")),
        approvals=records.approvals_of(run_id),
        required=state.workspace.settings.approval.required_of(run.tariff, *records.former_ids),
        question=_question(state, draft),
        newer=newest if newest != run_id else None,
        has_file=has_file,
        is_outdated=has_file and not draft.settled(state) and not draft.is_current(state),
        documents=DOCUMENTS,
        others=[
            (records.by_id[other], run_badge(records, other))
            for other in dict.fromkeys(records.ids_on(run.on))
            if other != run_id
        ],
    )


def _old(state: State, records: TariffRecords, run_id: str) -> LabelledRun | None:
    """The approved run that a draft would replace; else the run of the date before."""
    on = records.by_id[run_id].valid_from
    approval = records.approved.get(on)
    replaces = approval and approval.run_id != run_id == records.newest.get(on)
    old = (
        approval.run_id
        if approval and replaces
        else state.schedule(records.tariff)[run_id].predecessor
    )
    return LabelledRun.of(records, old) if old else None


def _question(state: State, draft: Draft) -> str | None:
    """Below Airflow's own address; None for a draft that nobody is asked about."""
    if draft.settled(state) or draft not in drafts_to_ask(state, draft.tariff):
        return None
    key = draft.key(state.records.of(draft.tariff))
    return f"dags/{APPROVAL_DAG}/runs/{key}/required_actions"


def _bars(run: Run, movement: PriceMovement) -> Iterator[ChangeBar]:
    if movement.is_waiver_alone:
        yield ChangeBar(
            "Waiver", False, False, movement.amount, 100 if movement.amount > 0 else -100
        )
    if (split := movement.split) is None:
        return
    clauses = run.version.clauses
    parts = [(each.subject, each.is_fuel, each.amount) for each in split.contributions]
    parts += [
        ("Interplay", False, split.interaction),
        ("Rounding", False, Fraction(movement.amount) - split.total - movement.departure),
        ("Waiver", False, movement.departure),
    ]
    longest = max(abs(amount) for *_, amount in parts)
    places = clauses.price[movement.price.price].places + _EXTRA_PLACES
    for label, is_fuel, amount in parts:
        if amount:
            shown, length = round_half_up(amount, places), round(100 * amount / longest)
            yield ChangeBar(label, label in clauses.index, is_fuel, shown, length)


@router.get("/runs/{run_id}/contracts")
def contracts_page(page: KeptPage, run_id: str) -> Response:
    state, records = page.state, records_holding(page.state, run_id)
    run, old = records.load(run_id), _old(state, records, run_id)
    olds = old.run.contract_prices if old else ()
    before = {(each.contract, each.start, each.price.price): each.price for each in olds}
    found = page.matching((each, each.contract) for each in run.contract_prices)
    return page.render(
        "contracts",
        **about_run(state, records, run_id),
        old=old,
        before=before,
        paged=page.paged(found),
    )


@router.get("/runs/{run_id}/{name}")
def document(page: KeptPage, run_id: str, name: str) -> Response:
    state, records = page.state, records_holding(page.state, run_id)
    run = records.load(run_id)
    file_name = f"{run.tariff}-{run.on}-{name}"
    if name == "working.txt":
        lines = explanation(run, run_badge(records, run_id).text, state.workspace.catalogue)
        return download("\n".join([*lines, ""]).encode(errors="replace"), "text/plain", file_name)
    if not (link := DOCUMENTS.get(name)):
        raise HTTPException(404)
    content = Documents(state).content(run, link.format, link.part)
    return download(content, link.media_type, file_name)
