"""What a title, heading, footer or cell format says about the numbers that it stands with."""

import re
from functools import lru_cache
from typing import NamedTuple

from indexfeed.core.errors import quoted
from indexfeed.core.units import AREA_UNIT, CURRENCY, PRICE, QUANTITY

_BASE_YEAR = re.compile(
    r"((?:19|20|21)\d\d)\s*=\s*100|\b(?:basis(?:jahr)?|base(?:[ _]year)?):? ((?:19|20|21)\d\d)\b",
    re.IGNORECASE,
)
_PRICE = re.compile(rf"(?<![^\W\d]){PRICE}", re.IGNORECASE)
_MONEY = re.compile(rf"(?:\bin |[(\[])({CURRENCY})(?![\w/]| ?/)", re.IGNORECASE)
_PERCENT = re.compile(r"%|\bprozent|\bpercent", re.IGNORECASE)
_CHANGE = re.compile(r"ver.{1,2}nderung|\bchanges?\b|inflationsrate|teuerungsrate", re.IGNORECASE)
_FORECAST = re.compile(
    r"prognos|forecast|sch.{1,2}tz(?:ung|t|wert)|estimate|\bplanwert|\bplanung\b|hochrechnung"
    r"|szenario|scenario|projection|projektion|^plan$",
    re.IGNORECASE,
)
_PROVISIONAL = re.compile(r"vorl.{1,2}ufig|\bvorl\.|provisional|preliminary", re.IGNORECASE)
_MADE_UP = re.compile(
    r"\b(?:erfunden|ausgedacht|fiktiv|fictitious|dummy|made[ -]up\b(?!-)"
    r"|(?:beispiel|muster|test|demo|example|sample)[ -]?(?:wert|daten|zahlen|values?\b|data\b))",
    re.IGNORECASE,
)
_TICKS = ("x", "ja", "j", "yes", "y", "wahr", "true", "*")
_NOT_MEANT = re.compile(
    r"\b(?:nicht|keine?|ohne|not?|without) \w+"  # ohne Prognose
    r"|(?<!\w)[eprsv] ?[=:)] ?\w+",  # p = vorläufig
    re.IGNORECASE,
)
UNIT = re.compile(rf"{PRICE}|{CURRENCY}|{QUANTITY}|{AREA_UNIT}|%", re.IGNORECASE)
FLAGS = ("p", "r", "v", "s")
"""Destatis' letters behind a provisional, revised or estimated value."""


class Statement(NamedTuple):
    units: tuple[str, ...]
    """Of prices, or else their currency."""
    base_years: tuple[int, ...]
    percent: bool
    change: bool
    provisional: bool
    forecast: bool
    made_up: bool

    @property
    def is_unsettled(self) -> bool:
        """Whether it says that the numbers are not the real and final ones."""
        return self.provisional or self.forecast or self.made_up


@lru_cache(4096)
def stated_in(text: str) -> Statement:
    meant = _NOT_MEANT.sub("", text)
    return Statement(
        units=tuple(dict.fromkeys(_PRICE.findall(text) or _MONEY.findall(text))),
        base_years=tuple(sorted({int(a or b) for a, b in _BASE_YEAR.findall(text)})),
        percent=bool(_PERCENT.search(text)),
        change=bool(_CHANGE.search(meant)),
        provisional=bool(_PROVISIONAL.search(meant)),
        forecast=bool(_FORECAST.search(meant)),
        made_up=bool(_MADE_UP.search(meant)),
    )


def words_of(cell: object, heading: object) -> str:
    """Returns what a cell says. A tick says its heading."""
    return str(heading if str(cell).lower() in _TICKS else cell)


def says_something(label: str) -> bool:
    """Returns whether words beside a number can change its meaning, as `Stück` or `°C` cannot."""
    return bool(label) and (label in FLAGS or bool(UNIT.match(label)) or any(stated_in(label)))


def no_forecasts(text: str) -> str:
    return (
        f"{quoted(text)} marks a forecast, and only published values are stored. If it is"
        " none, take that word out."
    )


def all_made_up(text: str) -> str:
    return f"{quoted(text)} marks its values as made up."


def all_provisional(text: str) -> str:
    return f"{quoted(text)} makes its values preliminary."
