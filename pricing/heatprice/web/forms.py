"""The pages that bring values in: each shows what it would change before it stores anything.

A preview has an address that holds all that was entered, so it can be reloaded and returned to.
"Store" sends the same fields again, with a digest of what was shown.
"""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Literal

from fastapi import Request, Response

from heatprice.analysis.series.coverage import Coverage
from heatprice.jobs.intake.importing import take
from heatprice.jobs.intake.messages import Level, messages
from heatprice.jobs.intake.preview import ImportPreview, effects_of_files
from heatprice.jobs.intake.refusals import dismiss, note_upload
from heatprice.jobs.intake.typed_values import TypedValue, confirmables, confirmation, typed_arrival
from heatprice.jobs.intake.uploads import keep_upload, uploaded_files
from heatprice.ledger.state import State
from heatprice.present.intake import effect_blocks
from heatprice.present.links import with_query
from heatprice.web.page import ONE_AT_A_TIME, KeptPage, Page, changing, require, router
from heatprice.web.submissions import MAX_FIELD_LENGTH, MAX_UPLOAD_BYTES, Fields, Sent
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.hashing import sha256_of
from indexfeed.core.periods import EPOCH, Frequency
from indexfeed.intake.arrivals import Arrival, Channel, FileOutcome
from indexfeed.sources import tvv
from indexfeed.sources.reading import ReadOptions
from indexfeed.store.tables import read_deliveries
from indexfeed.store.vintages import Effect
from indexfeed.tables import typed
from indexfeed.tables.numbers import DecimalMark

FormKind = Literal["type", "confirm", "upload"]
_MARKS: dict[str, DecimalMark] = {"comma": "comma", "point": "point"}
_NOT_ENTERED = ("digest", "since", "preview")


def _arrivals(state: State, kind: FormKind, form: Fields, user: str) -> list[Arrival]:
    """Returns what was entered as files on their way into the store. Raises InputError."""
    until, base_year = form.optional("until", typed.day), form.optional("base_year", typed.year)
    mark = _MARKS.get(form.line("decimal"))
    if kind == "type":
        series = state.listed.id_of(form.line("series", "Choose one."), "Series")
        period = form.line("period", "Say which period the value is for.")
        figure = form.line("value", "Type it as it was published.")
        origin = form.line("quality") or "final", form.line("source", "Say where it comes from.")
        value = TypedValue(series, period, figure, base_year, until, *origin)
        return [typed_arrival(state.workspace, value, mark, user)]
    if kind == "confirm":
        tables = {table.key: table for table in confirmables(state.history, state.listed)}
        if not (table := tables.get(key := form.line("table", "Choose one."))):
            raise InputError(f"Table: {quoted(key)} is not stored. Upload it first.")
        if not until:
            raise InputError("Until: is empty. Give the last day on which the table holds.")
        return [confirmation(state, table.name, table.start, until, user)]
    named, source, column = (form.line(name) or None for name in ("series", "source", "column"))
    valid_from, arrivals = form.optional("valid_from", typed.day), []
    options = ReadOptions(named, base_year, source, mark, valid_from, until, column=column)
    for file in uploaded_files(state.workspace, form.line("files", "Choose one or several.")):
        if isinstance(file, InputError):
            raise file
        arrivals.append(Arrival(file.content, file.origin, Channel.IMPORT, options, sender=user))
    if not arrivals:
        raise InputError("Files: were kept for a day, and are gone. Choose them again.")
    return arrivals


@router.get("/values/")
@router.get("/values/{kind}")
def form_page(page: KeptPage, kind: FormKind = "type") -> Response:
    if not ("preview" in page.query and page.visit.editor):
        return _form(page, kind)
    # A kept State's clock may be earlier than a refusal that these values would end.
    state = State(page.whole.workspace, page.visit.now, snapshot=page.whole.snapshot)
    try:
        with ONE_AT_A_TIME:
            preview = ImportPreview(state, _arrivals(state, kind, page.query, page.visit.editor))
            is_accepted = any(e.market for e in preview.outcomes) or preview.changes
    except InputError as error:
        return _form(page, kind, 422, errors=[str(error)])
    said = [message for _, result in preview.results for message in messages(result)]
    changes = [change for change in preview.changes if change.effect is not Effect.UNCHANGED]
    changes.sort(key=lambda change: not page.state.users_of(change.candidate.series))
    batches = page.whole.snapshot.batches
    return _form(
        page,
        kind,
        200 if is_accepted else 422,
        errors=[text for level, text in said if level is Level.UNUSABLE],
        preview=preview if preview.outcomes else None,
        changes=changes,
        pay_table=_pay_table(preview.outcomes),
        refused=[e for outcome in preview.outcomes for e in outcome.series if e.quarantined],
        warnings=[text for level, text in said if level is Level.WARNING],
        notes=[text for level, text in said if level is Level.NOTE],
        effects=effect_blocks(effects_of_files(page.state, preview.outcomes), page.user.edits),
        since=(batches[-1].committed_at if batches else EPOCH).isoformat(),
    )


def _form(page: Page, kind: FormKind, status: int = 200, **shown: object) -> Response:
    state, fields = page.state, page.query
    chosen = (
        Coverage(name, state) if (name := fields.get("series", "")) in state.listed.series else None
    )
    kept = uploaded_files(state.workspace, fields.get("files", "")) if page.visit.editor else []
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
        kept=[file.origin for file in kept if not isinstance(file, InputError)],
        **{"errors": [], "preview": None, **shown},
    )


def _suggested(series: Coverage | None) -> dict[str, str]:
    """Returns the fields for the period after a series' newest value, on the same base year."""
    if not (series and (newest := series.newest)) or newest.period.frequency is Frequency.STEP:
        return {}
    return {"period": str(newest.period.shifted(1)), "base_year": str(newest.base_year or "")}


@router.post("/values/{kind}")
def submit(request: Request, kind: FormKind, sent: Sent) -> Response:
    """Stores the values if they are still those that were shown. Else leads to their preview."""
    fields = {name: sent[name][: MAX_FIELD_LENGTH + 1] for name in sent if name not in _NOT_ENTERED}
    with changing(request) as page:
        state, digest, editor = page.whole, sent.get("digest"), page.visit.editor
        require(editor, "store values")
        if sent.uploads and kind == "upload":
            fields["files"] = keep_upload(state.workspace, sent.uploads, state.now)
            dismiss(state.workspace, (sha256_of(file.content) for file in sent.uploads))
        with suppress(InputError):  # the preview names it
            preview = ImportPreview(state, _arrivals(state, kind, Fields(fields), editor))
            if kind == "upload":
                _note_refusals(preview)
            if digest and (files := _stored(preview, digest, sent.get("since", ""))):
                return page.redirect(f"files/{files[0]}?stored={','.join(files)}")
    return page.redirect(with_query(f"values/{kind}", **fields, preview="again" if digest else 1))


def _note_refusals(preview: ImportPreview) -> None:
    state = preview.state
    dismiss(state.workspace, (file.sha256 for file in preview.arrivals))
    for file, result in preview.results:
        note_upload(state.workspace, file, result, state.now)


def _stored(preview: ImportPreview, digest: str, since: str) -> list[str]:
    """Stores the files that were shown, unless a first click has. Returns their hashes."""
    state, files = preview.state, [outcome.arrival for outcome in preview.outcomes]
    rows = (
        row for row in read_deliveries(state.snapshot) if row["received_at"].isoformat() > since
    )
    done = {(row["raw_sha256"], row["received_from"]) for row in rows}
    if preview.writes or not done.issuperset((file.sha256, file.sender) for file in files):
        if digest != preview.digest or not preview.is_worth_storing:
            return []
        for file in files:
            take(state.workspace, file, state.now)
    dismiss(state.workspace, (file.sha256 for file in files))  # the store has their refusals now
    return [file.sha256 for file in files]


def _pay_table(outcomes: Sequence[FileOutcome]) -> dict[int, list[Decimal | None]]:
    """Returns the monthly pay by group and step; nothing unless the files are one pay table."""
    candidates = [value for outcome in outcomes for value in outcome.reading.candidates]
    values = {candidate.series: candidate.value for candidate in candidates}
    rows = {
        group: [values.get(f"{tvv.FAMILY}.monthly_eg{group}_step{step}") for step in tvv.STEPS]
        for group in range(15, 0, -1)
    }
    is_one = len(values) == len(candidates)
    return {group: row for group, row in rows.items() if is_one and any(row)}
