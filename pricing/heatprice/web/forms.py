"""The forms that bring values in: each shows what it would change before it stores anything.

Nothing is kept between the two steps. The preview's form carries all that was entered, with a
seal over the changes that were shown.
"""

import base64
import binascii
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import PureWindowsPath
from threading import Lock
from typing import NamedTuple

from heatprice.pipeline.intake import Result, take
from heatprice.pipeline.intake_messages import Level, messages
from heatprice.pipeline.preview import price_effects
from heatprice.pipeline.typed_values import TypedValue, add_value, confirm_steps, confirmables
from heatprice.series.coverage import Coverage
from heatprice.web.replies import PageReply, Query, Screen
from heatprice.workspace.state import State
from indexfeed.arrivals import Arrival, Channel, FileOutcome
from indexfeed.errors import InputError, PipelineError, blaming, quoted
from indexfeed.hashing import digest_of
from indexfeed.periods import Frequency
from indexfeed.sources import tvv
from indexfeed.sources.reading import ReadOptions
from indexfeed.store.tables import DELIVERIES
from indexfeed.tabular import typed
from indexfeed.tabular.numbers import DecimalMark
from indexfeed.vintages import Effect

MAX_UPLOAD_BYTES = 10 * 2**20
MAX_FORM_BYTES = MAX_UPLOAD_BYTES * 3 // 2
"""The second step carries the file in base64."""
TOO_LARGE = (
    f"The file is larger than {MAX_UPLOAD_BYTES // 2**20} MB, the limit for an upload."
    " Pack it as a ZIP, or put it into the inbox."
)

_MAX_FIELD_LENGTH = 500
_MARKS: dict[str, DecimalMark] = {"comma": "comma", "point": "point"}
_VALIDATING = Lock()
"""Great Expectations keeps its context in a global, and requests run in threads."""


class Upload(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Submission:
    fields: Query
    upload: Upload | None = None

    def text(self, name: str, needed: str = "") -> str:
        """On one line. `needed` is the message for a field that must not be empty."""
        given = self.fields.get(name, "")
        if len(given) > _MAX_FIELD_LENGTH:
            raise InputError(f"{_label(name)}: is longer than {_MAX_FIELD_LENGTH} characters.")
        text = " ".join("".join(c if c.isprintable() else " " for c in given).split())
        if needed and not text:
            raise InputError(f"{_label(name)}: is empty. {needed}")
        return text

    def day(self, name: str) -> date | None:
        with blaming(_label(name)):
            return typed.day(text) if (text := self.text(name)) else None

    @property
    def base_year(self) -> int | None:
        with blaming("Base year"):
            return typed.year(text) if (text := self.text("base_year")) else None

    @property
    def decimal_mark(self) -> DecimalMark | None:
        return _MARKS.get(self.text("decimal"))

    @property
    def file(self) -> Upload | None:
        """The one just chosen, else the one that an earlier step has handed on."""
        found = self.upload
        if found is None and "content" in self.fields:
            try:
                found = Upload(self.text("name"), base64.b64decode(self.fields["content"]))
            except (binascii.Error, ValueError):
                raise InputError("File: was damaged on its way. Choose it again.") from None
        if found is None:
            return None
        name = "".join(filter(str.isprintable, PureWindowsPath(found.name).name))[-120:]
        if len(found.content) > MAX_UPLOAD_BYTES:
            raise InputError(TOO_LARGE)
        return Upload(name or "upload", found.content)


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _typed(state: State, form: Submission, user: str, dry_run: bool) -> list[Result]:
    value = TypedValue(
        state.listed.id_of(form.text("series", "Choose one."), "Series"),
        form.text("period", "Say which period the value is for."),
        form.text("value", "Type it as it was published."),
        form.base_year,
        form.day("until"),
        form.text("quality") or "final",
        form.text("source", "Say where the value comes from."),
    )
    mark = form.decimal_mark
    return add_value(
        state.workspace, value, state.now, decimal_mark=mark, sender=user, dry_run=dry_run
    )


def _confirmed(state: State, form: Submission, user: str, dry_run: bool) -> list[Result]:
    offered = {e.key: e for e in confirmables(state.history, state.workspace.catalogue)}
    if not (step := offered.get(form.text("table", "Choose one."))):
        raise InputError(f"Table: {quoted(form.text('table'))} is not stored. Upload it first.")
    if not (until := form.day("until")):
        raise InputError("Until: is empty. Give the last day on which the table holds.")
    return confirm_steps(
        state.workspace, step.name, step.start, until, user, state.now, sender=user, dry_run=dry_run
    )


def _uploaded(state: State, form: Submission, user: str, dry_run: bool) -> list[Result]:
    if not (file := form.file):
        raise InputError("File: none is chosen.")
    options = ReadOptions(
        form.text("series") or None,
        form.base_year,
        form.text("source") or None,
        form.decimal_mark,
        form.day("valid_from"),
        form.day("until"),
    )
    arrival = Arrival(file.content, file.name, Channel.IMPORT, options, sender=user)
    return take(state.workspace, arrival, state.now, dry_run=dry_run)


FORMS: dict[str, Callable[[State, Submission, str, bool], list[Result]]] = {
    "type": _typed,
    "confirm": _confirmed,
    "upload": _uploaded,
}


def form_page(state: State, kind: str, fields: Query, status: int = 200, **shown: object) -> Screen:
    catalogue = state.listed
    chosen = Coverage(s, state) if (s := fields.get("series", "")) in catalogue.series else None
    values = {"error": None, "outcome": None, "kept": None, **shown}
    return Screen(
        f"values_{kind}",
        status,
        kind=kind,
        fields={**_suggested(chosen), **fields} if kind == "type" else fields,
        chosen=chosen,
        catalogue=catalogue.series,
        used=list(state.users),
        tables=confirmables(state.history, catalogue),
        max_bytes=MAX_UPLOAD_BYTES,
        **values,
    )


def _suggested(series: Coverage | None) -> dict[str, str]:
    """The period after the newest, on the same base."""
    if not (series and (newest := series.newest)) or newest.period.frequency is Frequency.STEP:
        return {}
    return {"period": str(newest.period.shifted(1)), "base_year": str(newest.base_year or "")}


def submit(state: State, kind: str, form: Submission, user: str) -> Screen | PageReply:
    """Stores only if the changes are still those that the form's seal stands for."""
    shown: dict[str, object] = {}
    try:
        if file := form.file:
            shown["kept"] = Upload(file.name, base64.b64encode(file.content))
        with _VALIDATING:
            outcome = _only(FORMS[kind](state, form, user, True))
            accepted = [each for each in outcome.series if not each.quarantined]
            writes = [each for series in accepted for each in series.changes if each.writes]
            market = outcome.market
            seal = digest_of(market or [(each.candidate, each.stored) for each in writes])
            if (writes or market) and form.fields.get("seal") == seal:
                _only(FORMS[kind](state, form, user, False))
                row = state.refreshed().snapshot.rows(DELIVERIES, received_from=user)[-1]
                return PageReply(b"", 303, location=f"files/{row['raw_sha256']}?stored=1")
    except PipelineError as error:
        return form_page(state, kind, form.fields, 422, error=str(error), **shown)
    changes = [e for own in accepted for e in own.changes if e.effect is not Effect.UNCHANGED]
    changes.sort(key=lambda each: not state.users_of(each.candidate.series))
    said = list(messages(outcome))
    return form_page(
        state,
        kind,
        form.fields,
        200 if accepted or market else 422,
        outcome=outcome,
        changes=changes,
        pay_table=_pay_table(outcome),
        writes=len(writes),
        refused=[each for each in outcome.series if each.quarantined],
        warnings=[text for level, text in said if level is Level.WARNING],
        notes=[text for level, text in said if level is Level.NOTE],
        effects=price_effects(state, [each.candidate for each in writes]),
        seal=seal,
        outdated="seal" in form.fields,
        **shown,
    )


def _pay_table(outcome: FileOutcome) -> dict[int, list[Decimal | None]]:
    """Laid out like the agreement's. Empty for any other file, and for several tables."""
    candidates = outcome.reading.candidates
    values = {each.series: each.value for each in candidates}
    rows = {
        group: [values.get(f"{tvv.FAMILY}.monthly_eg{group}_step{step}") for step in tvv.STEPS]
        for group in range(15, 0, -1)
    }
    is_one = len(values) == len(candidates)
    return {group: row for group, row in rows.items() if is_one and any(row)}


def _only(results: Sequence[Result]) -> FileOutcome:
    for each in results:
        if isinstance(each, PipelineError):
            raise each
        if isinstance(each, FileOutcome):
            return each
    raise InputError("There is no value to store.")
