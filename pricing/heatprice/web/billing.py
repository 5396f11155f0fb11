"""The page Billing: the configured exports and their comparisons, any other export, and a proof."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePath

from fastapi import HTTPException, Response

from heatprice.api.exporting import Export, ExportRequest, days_of, file_name, proof_summary
from heatprice.documents.exports.approved import Days, tariffs_of
from heatprice.documents.exports.layout import layout_paths
from heatprice.documents.exports.proof import ObjectionProof
from heatprice.jobs.publishing.exports import ExportStatus, configured_content, export_statuses
from heatprice.present.exports import export_blocks
from heatprice.web.page import KeptPage, Page, download, require, router
from indexfeed.core.errors import InputError

_FORMATS = {
    "xlsx": "Workbook",
    "de.csv": "German CSV",
    "csv": "CSV",
    "parquet": "Parquet",
    "json": "BO4E",
}


def _may_see(page: Page, name: str) -> bool:
    """Tells whether the user may see a configured export, which can hold contracts' prices."""
    tariffs = page.tariffs | page.hidden
    with suppress(InputError):  # an id that is mistyped could mean any tariff
        named = page.whole.workspace.settings.exports[name].tariffs
        tariffs = frozenset(tariffs_of(page.whole, named))
    return tariffs <= page.tariffs and all(map(page.user.edits, tariffs))


def _statuses(page: Page) -> list[ExportStatus]:
    return [status for status in export_statuses(page.whole) if _may_see(page, status.name)]


def billing_faults(page: Page) -> list[ExportStatus]:
    """Returns the exports that are refused, or whose read-back file is not as approved."""
    return [status for status in _statuses(page) if status.refusal or status.billing_fault]


@router.get("/billing/")
def billing_page(page: KeptPage) -> Response:
    """Shows the forms. After one of them, it says what the file would hold, or sends it."""
    state, made, error = page.whole, None, ""
    if "file" in page.query:
        try:
            name, content, made = _proof(page) if page.query["file"] == "proof" else _export(page)
        except InputError as refusal:
            error = str(refusal)
        else:
            if "download" in page.query:
                return download(content, file_name(made, name))
    return page.render(
        "billing",
        422 if error else 200,
        configured=[(each, list(export_blocks(state, [each], 200))) for each in _statuses(page)],
        settings=state.workspace.settings.exports,
        tariffs=sorted(page.tariffs),
        formats=_FORMATS.items(),
        layouts=sorted(layout_paths(state.workspace.home).keys() - {"standard"}),
        fields=page.query,
        made=made,
        error=error,
    )


@router.get("/billing/exports/{name:path}")
def configured_file(page: KeptPage, name: str) -> Response:
    """Returns a configured export as it must be now, even if its file on the disk is behind."""
    settings = page.whole.workspace.settings.exports.get(name)
    if not (settings and settings.file and _may_see(page, name)):
        raise HTTPException(404)
    return download(configured_content(page.whole, name), PurePath(settings.file).name)


def _export(page: Page) -> tuple[str, bytes, Export]:
    query = page.query
    tariffs, per_contract = _tariffs(page), "per_contract" in query
    if per_contract:
        require(all(map(page.user.edits, tariffs)), "see the prices of single contracts")
    if query.get("format") not in _FORMATS:
        raise HTTPException(404)
    request = ExportRequest(_days(page), tariffs, query.get("layout") or None, per_contract)
    exporter, name = request.exporter(page.whole), f"prices.{query['format']}"
    return name, exporter.content(name), Export.of(len(exporter.lines), exporter.notes)


def _proof(page: Page) -> tuple[str, bytes, Export]:
    tariff, *others = _tariffs(page)
    if others:
        raise InputError("A proof is for one tariff. Choose it.")
    require(page.user.edits_values and page.user.edits(tariff), "see the files of a proof")
    contract = page.query.get("contract", "").strip() or None
    proof = ObjectionProof(page.whole, tariff, _days(page), contract)
    return f"{tariff}-proof.zip", proof.content(), proof_summary(page.whole, proof)


def _tariffs(page: Page) -> Sequence[str]:
    """Returns the chosen tariff, else all that the user may see. An empty list would mean all."""
    chosen = page.query.get("tariff")
    known = [each for each in tariffs_of(page.whole, ()) if each in page.tariffs]
    if not (tariffs := [each for each in known if chosen in (None, "", each)]):
        raise InputError("There is no such tariff.")
    return tariffs


def _days(page: Page) -> Days:
    first, last = page.query.get("from") or None, page.query.get("to") or None
    return days_of(page.whole.today, None, first, last, history=False)
