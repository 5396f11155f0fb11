"""Reads the numbers, dates and paths that a caller gives. Raises InputError."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import wraps
from typing import TypeVar

from indexfeed.core.errors import InputError, blaming, check_text
from indexfeed.tables import typed

Day = date | str
Number = Decimal | int | str
PathName = str | os.PathLike[str]
Texts = str | Iterable[str]
T = TypeVar("T")
_Class = TypeVar("_Class", bound=type)


def checking_texts(cls: _Class) -> _Class:
    """Makes every public method refuse text that is not UTF-8, and an unknown decimal mark."""

    def checked(method: Callable[..., object]) -> Callable[..., object]:
        names = list(inspect.signature(method).parameters)

        @wraps(method)
        def call(*given: object, **named: object) -> object:
            for name, value in (dict(zip(names, given, strict=False)) | named).items():
                if name == "decimal" and value not in (None, "comma", "point"):
                    raise InputError(f'decimal: must be "comma" or "point", not {value!r}.')
                if name != "paths":  # a file may have any name
                    check_text(value, name)
            return method(*given, **named)

        return call

    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if not name.startswith("_"):
            setattr(cls, name, checked(method))
    return cls


def _named(read: Callable[[object], T]) -> Callable[[object, str], T]:
    """Returns `read` for an argument, whose name then leads any message."""

    def argument(value: object, name: str) -> T:
        with blaming(name):
            return read(value)

    return argument


number = _named(typed.number)
amount = _named(typed.amount)
whole = _named(typed.whole)
day = _named(typed.day)
moment = _named(typed.moment)
optional_day = _named(lambda value: None if value is None else typed.day(value))
optional_year = _named(lambda value: None if value is None else typed.year(value))
optional_amount = _named(lambda value: None if value is None else typed.amount(value))


def numbers(given: Mapping[str, Number] | None) -> dict[str, Decimal]:
    return {name: number(value, name) for name, value in (given or {}).items()}


def texts(given: Texts | None) -> list[str]:
    """Returns one text or several as a list. A dictionary gives `KEY=VALUE` for each item."""
    if isinstance(given, Mapping):
        return [f"{key}={value}" for key, value in given.items()]
    return [given] if isinstance(given, str) else list(map(str, () if given is None else given))
