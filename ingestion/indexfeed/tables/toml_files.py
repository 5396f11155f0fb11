"""TOML files that people write: exact numbers, no unknown keys, one plain message a mistake."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from indexfeed.core.errors import InputError, did_you_mean, nearest, quoted
from indexfeed.core.files import decode, read_bytes
from indexfeed.core.periods import YEARS
from indexfeed.tables import typed
from indexfeed.tables.numbers import split_label

MAX_TOML_BYTES = 2**20

DECIMAL_COMMA = re.compile(r"[+-]?(?:\d{1,3}(?:\.\d{3})+|\d+),\d+")


def decimal_comma(written: str) -> str:
    return f'"{written}" has a decimal comma. Write {written.replace(".", "").replace(",", ".")}.'


def to_number(value: object) -> Decimal:
    """Returns a TOML file's number. There the decimal mark is a point, also in quotation marks."""
    if isinstance(value, str):
        if DECIMAL_COMMA.fullmatch(value.strip()):
            raise ValueError(decimal_comma(value.strip()))
        if not re.fullmatch(r"\s*[+-]?[0-9]+(\.[0-9]+)?\s*", value):
            hint = " Leave out its unit." if split_label(value.strip())[1] else ""
            raise ValueError(f"{quoted(value)} is not a number.{hint}")
        value = Decimal(value)
    return typed.number(value)


Number = Annotated[Decimal, BeforeValidator(to_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(typed.whole), BeforeValidator(to_number)]
Year = Annotated[Whole, Field(ge=YEARS.start, lt=YEARS.stop)]
Day = Annotated[date, BeforeValidator(typed.day)]


class Section(BaseModel):
    """A TOML table with a fixed set of keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                hint = did_you_mean(key, cls.model_fields)
                hint = hint or f" The keys here are {', '.join(cls.model_fields)}."
                facts = {"key": key, "meant": nearest(key, cls.model_fields)}
                facts["message"] = f"unknown key {quoted(key)}.{hint}"
                raise PydanticCustomError("unknown_key", "{message}", facts)
        return data

    @classmethod
    def read(cls, data: object, place: str, path: Sequence[str] = ()) -> Self:
        """Validates `data`, found at `path` in the file `place`. Raises InputError."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            where, cause = describe(error.errors()[0], path)
            raise InputError(
                f"{place}, {where}: {cause}" if where else f"{place}: {cause}"
            ) from None


def read_text(path: Path, place: str) -> str:
    return decode(read_bytes(path, place, MAX_TOML_BYTES), place)


def parse(text: str, place: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(str(error), text, place)) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{place}: is nested too deeply or holds an enormous number.") from None


def _syntax_message(error: str, text: str, place: str) -> str:
    cause = error.split(" (at ")[0]
    at_line = re.search(r"at line (\d+)", error)
    lines = text.rstrip("\n").split("\n")
    number = min(int(at_line[1]), len(lines)) if at_line else len(lines)
    line = lines[number - 1]
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return f"{place}, line {number}: {quoted(line.strip())} is given twice. Keep one."
    hint = next(_hints(line), f"this is not valid TOML ({cause}): {quoted(line.strip())}")
    return f"{place}, line {number}: {hint}"


def _hints(line: str) -> Iterator[str]:
    code = re.sub(r'"[^"]*"', '""', line).split("#")[0]
    if comma := re.search(rf"=\s*({DECIMAL_COMMA.pattern})", code):
        yield decimal_comma(comma[1])
    if day := re.search(r"=\s*(\d\d?)\.(\d\d?)\.(\d{4})", code):
        yield f"write the date as {day[3]}-{day[2]:0>2}-{day[1]:0>2}."
    if re.search("[„“”‚‘’]", code):
        yield 'has typographic quotation marks. Put text between plain ones: "text".'
    if "\xa0" in code:
        yield "has a non-breaking space, as pasted from a document. Type an ordinary one."


_EXPECTED = {
    "string_type": "text in quotation marks",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}


def describe(error: Mapping[str, Any], path: Sequence[str] = ()) -> tuple[str, str]:
    """Returns the key of one of pydantic's errors, such as `printed[1].on`, and its cause."""
    keys = [*path, *(key for key in error["loc"] if key != "[key]")]
    kind = error["type"]
    if kind == "missing" and isinstance(keys[-1], str):
        cause = f"the key {quoted(keys.pop())} is missing."
    elif kind in _EXPECTED:
        cause = f"must be {_EXPECTED[kind]}, not {quoted(error['input'])}."
    elif kind in ("literal_error", "enum"):
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        listed = ", ".join(f'"{choice}"' for choice in choices)
        hint = did_you_mean(str(error["input"]), choices)
        cause = f"{quoted(error['input'])} is not one of {listed}.{hint}"
    else:
        cause = re.sub("^Value error, |^(Input|Value|Tuple|Dictionary|String) ", "", error["msg"])
        cause = cause.replace(" after validation", "")
        cause += "" if cause.endswith((".", "?")) else "."
    where = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
    return where[1:], cause
