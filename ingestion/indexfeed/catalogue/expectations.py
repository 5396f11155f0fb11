"""An expectation that series.toml adds to a series.

Great Expectations takes seconds to import, so it is checked against `expectations.toml` instead.
"""

import re
from collections.abc import Callable, Mapping
from datetime import date
from enum import StrEnum
from functools import cache
from typing import Annotated, Any

from pydantic import Field, model_validator

from indexfeed.catalogue.shipped import shipped
from indexfeed.core.errors import did_you_mean, quoted
from indexfeed.tables import toml_files as tomlfile
from indexfeed.tables import typed
from indexfeed.tables.toml_files import Section, to_number

COLUMNS = ("period", "start", "until", "value", "change_percent", "base_year", "quality", "source")
_OWN_KEYS = ("type", "severity", "description")


class Severity(StrEnum):
    ERROR = "error"
    """Impossible: the series is quarantined."""
    WARNING = "warning"
    """Unusual: the series is stored."""


class Expectation(Section):
    """An expectation of a series. In the file, its arguments stand beside the other keys."""

    type: str
    """Its name in Great Expectations. Its arguments are further keys."""
    severity: Severity = Severity.WARNING
    """`"error"` quarantines a value, and `"warning"` stores it as suspect."""
    description: str | None = None
    """Names it in messages."""
    arguments: Annotated[dict[str, Any], Field(init=False)]

    @model_validator(mode="wrap")
    @classmethod
    def _gather_arguments(cls, data: Any, read: Callable[[Any], "Expectation"]) -> "Expectation":
        if not isinstance(data, dict):
            return read(data)
        name = _known_name(data.get("type"))
        own = {key: data[key] for key in _OWN_KEYS if key in data}
        given = {key: value for key, value in data.items() if key not in own}
        return read({**own, "type": name, "arguments": _arguments(name, given)})

    @property
    def title(self) -> str:
        """The expectation on one line: its description, else its name with the arguments."""
        shown = (pair for pair in self.arguments.items() if pair != ("column", "value"))
        arguments = ", ".join(f"{key} = {_shown(value)}" for key, value in shown)
        title = f'"{self.description}"' if self.description else f"{self.type}({arguments})"
        return " ".join(title.split())


@cache
def signatures() -> Mapping[str, Any]:
    return tomlfile.parse(shipped("expectations.toml"), "expectations.toml")


def _known_name(written: object) -> str:
    """Returns an expectation's class name, also for `expect_column_values_to_be_between`."""
    if written is None:
        raise ValueError('the key "type" is missing, such as "ExpectColumnValuesToBeBetween".')
    usable, unusable = signatures()["expectations"], signatures()["unusable"]
    names = {name.casefold(): name for name in (*usable, *unusable)}
    name: str | None = names.get(str(written).replace("_", "").casefold())
    if name in unusable:
        raise ValueError(f"{name} does not run on a table in memory, so it cannot judge a series.")
    if name is None:
        hint = did_you_mean(str(written).title().replace("_", ""), usable)
        raise ValueError(f"Great Expectations has no {quoted(written, 80)}.{hint}")
    return name


def _arguments(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    signature = signatures()["expectations"][name].split()
    keys = [each.rstrip("!") for each in signature]
    arguments: dict[str, Any] = {"column": "value"} if "column" in keys else {}
    for key, value in given.items():
        if key not in keys:
            hint = did_you_mean(key, [*keys, *_OWN_KEYS]) or f" It takes {', '.join(keys)}."
            raise ValueError(f"{name} has no argument {quoted(key)}.{hint}")
        try:
            arguments[key] = _checked(signatures()["arguments"][key], value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    if lacking := [key for key in keys if f"{key}!" in signature and key not in arguments]:
        raise ValueError(f"{name} needs {' and '.join(lacking)}.")
    bounds = [arguments[key] for key in ("min_value", "max_value") if key in arguments]
    if name.endswith("ToBeBetween") and "min_value" in keys:
        is_day = arguments.get("column") in ("start", "until") and "ColumnValuesTo" in name
        if not bounds:
            raise ValueError(f"{name} needs min_value or max_value, or it could never fail.")
        if is_day and not all(isinstance(each, date) for each in bounds):
            raise ValueError(f"the bounds of {arguments['column']} must be dates.")
        if isinstance(bounds[0], date) != isinstance(bounds[-1], date) or bounds[0] > bounds[-1]:
            raise ValueError("min_value must not be above max_value.")
    return arguments


def _checked(kind: str | list[str], value: Any) -> Any:
    """Returns an argument that fits `kind`: a list of choices, or a word, with an s for many."""
    if isinstance(kind, list) or kind == "column":
        choices = kind if isinstance(kind, list) else COLUMNS
        if value not in choices:
            hint = did_you_mean(str(value), choices)
            raise ValueError(f"{quoted(value)} is not one of {', '.join(choices)}.{hint}")
    elif kind.endswith("s"):
        if not isinstance(value, list):
            raise ValueError("must be a list in square brackets.")
        return [_checked(kind[:-1], each) for each in value]
    elif kind == "bound" and isinstance(value, date):
        return typed.day(value)
    elif kind in ("bound", "number", "share"):
        value = to_number(value)
        if kind == "share" and not 0 <= value <= 1:
            raise ValueError("must be from 0 to 1.")
    elif kind in _TYPES and not isinstance(value, _TYPES[kind][0]):
        raise ValueError(f"must be {_TYPES[kind][1]}, not {quoted(value)}.")
    elif kind == "pattern":
        return pattern(value)
    return value


_TYPES = {
    "flag": (bool, "true or false"),
    "text": (str, "text in quotation marks"),
    "pattern": (str, "text in quotation marks"),
    "row": (list, "a list in square brackets"),
    "table": (dict, "a table"),
}


def pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"is not a regular expression ({error}).") from None
    return text


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_shown(each)}' for key, each in value.items())}}}"
    return str(value).lower() if isinstance(value, bool) else str(value)
