"""Reads the numbers, dates and paths that a caller gives. Raises InputError."""

import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import wraps
from numbers import Integral
from typing import TypeVar

from indexfeed.errors import InputError, check_text
from indexfeed.periods import BERLIN
from indexfeed.tomlfile import to_date, to_number

Day = date | str
Number = Decimal | int | str
PathName = str | os.PathLike[str]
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


def number(value: object, name: str) -> Decimal:
    if isinstance(value, float):
        raise InputError(f'{name}: {value} is a float, which is not exact. Write "{value}".')
    try:
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        return to_number(str(value) if is_whole else value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def amount(value: object, name: str) -> Decimal:
    if (found := number(value, name)) < 0:
        raise InputError(f"{name}: {found} is negative.")
    return found


def day(value: object, name: str) -> date:
    """A time at midnight, as pandas gives for a date, counts as its day."""
    if isinstance(value, datetime) and value != value:
        raise InputError(f"{name}: is empty (NaT).")
    if isinstance(value, datetime) and value.time() == time.min:
        value = value.date()
    try:
        return to_date(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def optional_day(value: Day | None, name: str) -> date | None:
    return None if value is None else day(value, name)


def moment(value: datetime | Day, name: str) -> datetime:
    """German time unless it has a zone. A date means the end of that day."""
    if isinstance(value, str) and len(value) > len("2025-04-01"):
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
    if isinstance(value, datetime):
        return value if value.tzinfo else value.replace(tzinfo=BERLIN)
    return datetime.combine(day(value, name), time.max, BERLIN)
