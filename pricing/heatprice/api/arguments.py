"""Reads the numbers, dates and paths that a caller gives. Raises InputError."""

import os
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import TypeVar

from indexfeed.core.errors import InputError, blaming
from indexfeed.tables import typed
from indexfeed.tables.numbers import DecimalMark

Day = date | str
Number = Decimal | int | str
PathName = str | os.PathLike[str]
Texts = str | Iterable[str]
T = TypeVar("T")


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


def decimal_mark(given: DecimalMark | None) -> DecimalMark | None:
    if given not in (None, "comma", "point"):
        raise InputError(f'decimal: must be "comma" or "point", not {given!r}.')
    return given
