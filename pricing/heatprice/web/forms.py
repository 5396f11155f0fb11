"""The pages that bring values in: each shows what it would change before it stores anything.

Nothing is kept between the two steps. The preview's form carries all that was entered, with a
digest of the changes that were shown.
"""

import base64
from collections.abc import Mapping, Sequence
from decimal import Decimal
from threading import Lock
from typing import Annotated, Literal, NamedTuple

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import UploadFile

from heatprice.analysis.series.coverage import Coverage
from heatprice.jobs.intake.importing import Result
from heatprice.jobs.intake.messages import Level, messages
from heatprice.jobs.intake.preview import price_effects
from heatprice.jobs.intake.typed_values import confirmables
from heatprice.ledger.state import State
from heatprice.web.form_fields import (
    MAX_UPLOAD_BYTES,
    TOO_LARGE,
    ConfirmForm,
    TypeForm,
    Upload,
    UploadForm,
    ValuesForm,
    file_of,
)
from heatprice.web.page import KeptPage, Page, Visit
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import Frequency
from indexfeed.intake.arrivals import FileOutcome
from indexfeed.sources import tvv
from indexfeed.store.tables import DELIVERIES
from indexfeed.store.vintages import Effect

router = APIRouter()

FormKind = Literal["type", "confirm", "upload"]
_FORMS: dict[FormKind, type[ValuesForm]] = {
    "type": TypeForm,
    "confirm": ConfirmForm,
    "upload": UploadForm,
}
_MAX_FORM_BYTES = MAX_UPLOAD_BYTES * 3 // 2
"""The second step carries the file in base64."""
_VALIDATING = Lock()
"""Great Expectations keeps its context in a global, and requests run in threads."""


class Submission(NamedTuple):
    editor: str
    fields: Mapping[str, str]
    file: Upload | None


async def _submission(request: Request) -> Submission:
    """Reads a form. Nothing is read of a body that is too long, or that comes from a viewer."""
    if not (editor := request.state.visit.editor):
        raise HTTPException(403, "Your Airflow role may look at values, but not store them.")
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal() or "Transfer-Encoding" in request.headers:
        raise HTTPException(411, "The request does not say how long it is.")
    if int(length) > _MAX_FORM_BYTES:
        raise HTTPException(413, TOO_LARGE)
    async with request.form(max_files=1, max_fields=20, max_part_size=int(length)) as sent:
        fields = {name: value for name, value in sent.items() if isinstance(value, str)}
        file = sent.get("file")
        if isinstance(file, UploadFile) and file.filename:
            return Submission(editor, fields, Upload(file.filename, await file.read()))
        return Submission(editor, fields, None)


@router.get("/values/")
@router.get("/values/{kind}")
def form_page(page: KeptPage, kind: FormKind = "type") -> Response:
    return _form(page, kind, page.query)


def _form(
    page: Page, kind: FormKind, fields: Mapping[str, str], status: int = 200, **shown: object
) -> Response:
    state, series = page.state, fields.get("series", "")
    chosen = Coverage(series, state) if series in state.listed.series else None
    return page.render(
        f"values_{kind}",
        status,
        kind=kind,
        fields={**_suggested(chosen), **fields} if kind == "type" else fields,
        chosen=chosen,
        catalogue=state.listed.series,
        used=list(state.users),
        tables=confirmables(state.history, state.listed),
        max_bytes=MAX_UPLOAD_BYTES,
        **{"error": None, "outcome": None, "kept": None, **shown},
    )


def _suggested(series: Coverage | None) -> dict[str, str]:
    """Returns the fields for the period after a series' newest value, on the same base year."""
    if not (series and (newest := series.newest)) or newest.period.frequency is Frequency.STEP:
        return {}
    return {"period": str(newest.period.shifted(1)), "base_year": str(newest.base_year or "")}


@router.post("/values/{kind}")
def submit(
    request: Request, kind: FormKind, sent: Annotated[Submission, Depends(_submission)]
) -> Response:
    """Stores the values if their changes are still those that were shown, else shows them."""
    visit: Visit = request.state.visit
    state = State(visit.open_workspace(), visit.now)
    page, kept = Page(request, state), None
    try:
        if file := file_of(sent.fields, sent.file):
            kept = Upload(file.name, base64.b64encode(file.content))
        form = _FORMS[kind].read(sent.fields)
        with _VALIDATING:
            outcome = _first_outcome(form.send(state, file, sent.editor, True))
            accepted = [series for series in outcome.series if not series.quarantined]
            changes = [change for series in accepted for change in series.changes]
            writes = [change for change in changes if change.writes]
            digest = digest_of(outcome.market or [(new.candidate, new.stored) for new in writes])
            if (writes or outcome.market) and sent.fields.get("digest") == digest:
                _first_outcome(form.send(state, file, sent.editor, False))
                row = state.refreshed().snapshot.rows(DELIVERIES, received_from=sent.editor)[-1]
                return RedirectResponse(f"{visit.root}/files/{row['raw_sha256']}?stored=1", 303)
    except PipelineError as error:
        return _form(page, kind, sent.fields, 422, error=str(error), kept=kept)
    changes.sort(key=lambda change: not state.users_of(change.candidate.series))
    said = list(messages(outcome))
    return _form(
        page,
        kind,
        sent.fields,
        200 if accepted or outcome.market else 422,
        outcome=outcome,
        changes=[change for change in changes if change.effect is not Effect.UNCHANGED],
        pay_table=_pay_table(outcome),
        writes=len(writes),
        refused=[series for series in outcome.series if series.quarantined],
        warnings=[text for level, text in said if level is Level.WARNING],
        notes=[text for level, text in said if level is Level.NOTE],
        effects=price_effects(state, [change.candidate for change in writes]),
        digest=digest,
        outdated="digest" in sent.fields,
        kept=kept,
    )


def _pay_table(outcome: FileOutcome) -> dict[int, list[Decimal | None]]:
    """Returns the monthly pay by group and step; nothing unless the file is one pay table."""
    candidates = outcome.reading.candidates
    values = {candidate.series: candidate.value for candidate in candidates}
    rows = {
        group: [values.get(f"{tvv.FAMILY}.monthly_eg{group}_step{step}") for step in tvv.STEPS]
        for group in range(15, 0, -1)
    }
    is_one = len(values) == len(candidates)
    return {group: row for group, row in rows.items() if is_one and any(row)}


def _first_outcome(results: Sequence[Result]) -> FileOutcome:
    for result in results:
        if isinstance(result, PipelineError):
            raise result
        if isinstance(result, FileOutcome):
            return result
    raise InputError("There is no value to store.")
