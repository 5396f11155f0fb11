"""Reads the numbers, dates and paths that a caller gives. Raises InputError."""

import inspect
import os
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import wraps
from typing import TypeVar

from indexfeed.core.errors import blaming, check_text
from indexfeed.tables import typed

Day = date | str
Number = Decimal | int | str
PathName = str | os.PathLike[str]
T = TypeVar("T")
_Class = TypeVar("_Class", bound=type)


def checking_texts(cls: _Class) -> _Class:
    """Makes every public method refuse text that is not UTF-8. A file may have any name."""

    def checked(method: Callable[..., object]) -> Callable[..., object]:
        names = list(inspect.signature(method).parameters)

        @wraps(method)
        def call(*given: object, **named: object) -> object:
            for name, value in (dict(zip(names, given, strict=False)) | named).items():
                if name != "paths":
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
