"""The three forms that bring values in: their fields, and the files that each stands for."""

from abc import abstractmethod
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from heatprice.jobs.intake.typed_values import TypedValue, confirmables, confirmation, typed_arrival
from heatprice.jobs.intake.uploads import uploaded_files
from heatprice.ledger.state import State
from heatprice.web.submissions import MAX_FIELD_LENGTH, one_line
from indexfeed.core.errors import InputError, quoted
from indexfeed.intake.arrivals import Arrival, Channel
from indexfeed.sources.reading import ReadOptions
from indexfeed.tables import typed
from indexfeed.tables.numbers import DecimalMark

_Day = Annotated[date, BeforeValidator(typed.day)]
_Year = Annotated[int, BeforeValidator(typed.year)]


class ValuesForm(BaseModel, str_max_length=MAX_FIELD_LENGTH):
    """A form's checked fields. A field's description is the advice for leaving it empty."""

    @classmethod
    def read(cls, fields: Mapping[str, str]) -> Self:
        """Checks what was sent, and raises InputError for the first field that is wrong."""
        lines = {name: one_line(fields.get(name, "")) for name in cls.model_fields}
        try:
            return cls.model_validate({name: line for name, line in lines.items() if line})
        except ValidationError as invalid:
            error = invalid.errors()[0]
        name = str(error["loc"][0])
        cause = {
            "missing": f"is empty. {cls.model_fields[name].description}",
            "string_too_long": f"is longer than {MAX_FIELD_LENGTH} characters.",
        }.get(error["type"], error["msg"].removeprefix("Value error, "))
        raise InputError(f"{name.replace('_', ' ').capitalize()}: {cause}")

    @abstractmethod
    def arrivals(self, state: State, user: str, /) -> list[Arrival]:
        """Returns what was entered as files on their way into the store. Raises InputError."""


class TypeForm(ValuesForm):
    series: str = Field(description="Choose one.")
    period: str = Field(description="Say which period the value is for.")
    value: str = Field(description="Type it as it was published.")
    source: str = Field(description="Say where the value comes from.")
    base_year: _Year | None = None
    until: _Day | None = None
    quality: str = "final"
    decimal: DecimalMark | None = None

    def arrivals(self, state: State, user: str, /) -> list[Arrival]:
        series = state.listed.id_of(self.series, "Series")
        value = TypedValue(
            series, self.period, self.value, self.base_year, self.until, self.quality, self.source
        )
        return [typed_arrival(state.workspace, value, self.decimal, user)]


class ConfirmForm(ValuesForm):
    table: str = Field(description="Choose one.")
    until: _Day = Field(description="Give the last day on which the table holds.")

    def arrivals(self, state: State, user: str, /) -> list[Arrival]:
        tables = {table.key: table for table in confirmables(state.history, state.listed)}
        if not (table := tables.get(self.table)):
            raise InputError(f"Table: {quoted(self.table)} is not stored. Upload it first.")
        return [confirmation(state, table.name, table.start, self.until, user)]


class UploadForm(ValuesForm):
    files: str = Field(description="Choose one or several.")
    """The key under which the files are kept."""
    series: str | None = None
    column: str | None = None
    base_year: _Year | None = None
    source: str | None = None
    decimal: DecimalMark | None = None
    valid_from: _Day | None = None
    until: _Day | None = None

    def arrivals(self, state: State, user: str, /) -> list[Arrival]:
        facts = self.series, self.base_year, self.source, self.decimal, self.valid_from, self.until
        options, arrivals = ReadOptions(*facts, column=self.column), []
        for file in uploaded_files(state.workspace, self.files):
            if isinstance(file, InputError):
                raise file
            arrivals.append(
                Arrival(file.content, file.origin, Channel.IMPORT, options, sender=user)
            )
        if not arrivals:
            raise InputError("Files: were kept for a day, and are gone. Choose them again.")
        return arrivals
