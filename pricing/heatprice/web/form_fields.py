"""The three forms that bring values in: their fields, and how each hands its values on."""

import base64
from abc import abstractmethod
from collections.abc import Mapping
from datetime import date
from pathlib import PureWindowsPath
from typing import Annotated, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from heatprice.jobs.intake.importing import Result, take
from heatprice.jobs.intake.typed_values import TypedValue, add_value, confirm_steps, confirmables
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError, quoted
from indexfeed.intake.arrivals import Arrival, Channel
from indexfeed.sources.reading import ReadOptions
from indexfeed.tables import typed
from indexfeed.tables.numbers import DecimalMark

MAX_UPLOAD_BYTES = 10 * 2**20
TOO_LARGE = (
    f"The file is larger than {MAX_UPLOAD_BYTES // 2**20} MB, the limit for an upload."
    " Pack it as a ZIP, or put it into the inbox."
)
_MAX_FIELD_LENGTH = 500


_Day = Annotated[date, BeforeValidator(typed.day)]
_Year = Annotated[int, BeforeValidator(typed.year)]


class Upload(NamedTuple):
    name: str
    content: bytes


def file_of(fields: Mapping[str, str], chosen: Upload | None) -> Upload | None:
    """Returns the file that was just chosen, else the one that an earlier step has handed on."""
    if chosen is None and "content" in fields:
        try:
            chosen = Upload(fields.get("name", ""), base64.b64decode(fields["content"]))
        except ValueError:
            raise InputError("File: was damaged on its way. Choose it again.") from None
    if chosen is None:
        return None
    if len(chosen.content) > MAX_UPLOAD_BYTES:
        raise InputError(TOO_LARGE)
    name = "".join(filter(str.isprintable, PureWindowsPath(chosen.name).name))[-120:]
    return Upload(name or "upload", chosen.content)


class ValuesForm(BaseModel, str_max_length=_MAX_FIELD_LENGTH):
    """A form's checked fields. A field's description is the advice for leaving it empty."""

    @classmethod
    def read(cls, fields: Mapping[str, str]) -> Self:
        """Checks what was sent, and raises InputError for the first field that is wrong."""
        lines = {name: _one_line(fields.get(name, "")) for name in cls.model_fields}
        try:
            return cls.model_validate({name: line for name, line in lines.items() if line})
        except ValidationError as invalid:
            error = invalid.errors()[0]
        name = str(error["loc"][0])
        cause = {
            "missing": f"is empty. {cls.model_fields[name].description}",
            "string_too_long": f"is longer than {_MAX_FIELD_LENGTH} characters.",
        }.get(error["type"], error["msg"].removeprefix("Value error, "))
        raise InputError(f"{name.replace('_', ' ').capitalize()}: {cause}")

    @abstractmethod
    def send(self, state: State, file: Upload | None, user: str, dry_run: bool, /) -> list[Result]:
        """Validates the form's values, and stores them unless this is a dry run."""


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


class TypeForm(ValuesForm):
    series: str = Field(description="Choose one.")
    period: str = Field(description="Say which period the value is for.")
    value: str = Field(description="Type it as it was published.")
    source: str = Field(description="Say where the value comes from.")
    base_year: _Year | None = None
    until: _Day | None = None
    quality: str = "final"
    decimal: DecimalMark | None = None

    def send(self, state: State, _: Upload | None, user: str, dry_run: bool, /) -> list[Result]:
        series = state.listed.id_of(self.series, "Series")
        value = TypedValue(
            series, self.period, self.value, self.base_year, self.until, self.quality, self.source
        )
        mark = self.decimal
        return add_value(
            state.workspace, value, state.now, decimal_mark=mark, sender=user, dry_run=dry_run
        )


class ConfirmForm(ValuesForm):
    table: str = Field(description="Choose one.")
    until: _Day = Field(description="Give the last day on which the table holds.")

    def send(self, state: State, _: Upload | None, user: str, dry_run: bool, /) -> list[Result]:
        tables = {table.key: table for table in confirmables(state.history, state.listed)}
        if not (table := tables.get(self.table)):
            raise InputError(f"Table: {quoted(self.table)} is not stored. Upload it first.")
        step = table.name, table.start, self.until
        return confirm_steps(state.workspace, *step, user, state.now, dry_run=dry_run)


class UploadForm(ValuesForm):
    series: str | None = None
    base_year: _Year | None = None
    source: str | None = None
    decimal: DecimalMark | None = None
    valid_from: _Day | None = None
    until: _Day | None = None

    def send(self, state: State, file: Upload | None, user: str, dry_run: bool, /) -> list[Result]:
        if file is None:
            raise InputError("File: none is chosen.")
        options = ReadOptions(
            self.series, self.base_year, self.source, self.decimal, self.valid_from, self.until
        )
        arrival = Arrival(file.content, file.name, Channel.IMPORT, options, sender=user)
        return take(state.workspace, arrival, state.now, dry_run=dry_run)
