"""Periods and dates as people and spreadsheets write them, in German and English."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from indexfeed.errors import quoted
from indexfeed.periods import YEARS, Frequency, Period
from indexfeed.tabular.sheets import Cell

_MONTH_NAMES = (
    "januar january jan jänner",
    "februar february feb febr",
    "märz maerz marz march mar mär mrz",
    "april apr",
    "mai may",
    "juni june jun",
    "juli july jul",
    "august aug",
    "september sep sept",
    "oktober october okt oct",
    "november nov",
    "dezember december dez dec",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_QUARTER = r"(?:q|quartal|quarter) ?(?P<q>[1-4])"
_NTH_QUARTER = r"(?P<q>[1-4])(?:\.|st|nd|rd|th)? ?(?:q|quartal|quarter|vierteljahr|vj\.?)"
_YEAR, _SHORT_YEAR = r"(?P<y>\d{4})", r"(?P<y>\d{4}|\d\d)"
_NAME = r"(?P<name>[a-zä]+)\.?"
_SHAPES = [
    re.compile(shape, re.ASCII)
    for shape in (
        _YEAR,
        rf"{_YEAR}(?:[-/]|[- ]?m|[ .]?(?=\d\d))(?P<m>\d\d?)",
        rf"(?P<m>\d\d?)[-/. ]{_YEAR}",
        rf"{_NAME}[-/ ]*{_SHORT_YEAR}",
        rf"{_YEAR}[-/ ]+{_NAME}",
        rf"{_YEAR}[-/ ]*{_QUARTER}",
        rf"{_YEAR}[-/ ]+{_NTH_QUARTER}",
        rf"{_QUARTER}[-/ ]+{_SHORT_YEAR}",
        rf"{_NTH_QUARTER}[-/ ]*{_SHORT_YEAR}",
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_SHORT_YEAR}",
        rf"(?P<d>\d\d?)\.?[- ]?{_NAME}[- ]{_SHORT_YEAR}",
        rf"{_NAME} (?P<d>\d\d?),? {_YEAR}",
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)/(\d\d?)/(\d{4}|\d\d)|(\d\d?)-(\d\d?)-(\d{4})", re.ASCII)
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?( ?z|[+-]\d\d:?\d\d)?$")
_SPREADSHEET_DAYS = range(20_000, 80_000)  # a date whose cell lost its format


def day_in(text: str) -> date | None:
    """The first German date in a sentence: `28. Mai 2025`, `01.03.2024` or `2024-03-01`."""
    found = re.search(r"\b\d\d?\.\s?(\d\d?\.|[^\W\d]+\s)\s?\d{4}|\d{4}-\d\d-\d\d", text)
    period = readings(found[0]).get(True) if found else None
    return period.start if period else None


def month_number(cell: Cell) -> int | None:
    return _MONTHS.get(str(cell).lower().rstrip("."))


def quarter_number(cell: Cell) -> int | None:
    text = str(cell).lower()
    found = re.fullmatch(_QUARTER, text) or re.fullmatch(_NTH_QUARTER, text)
    return int(found["q"]) if found else None


def year_number(cell: Cell) -> int | None:
    text = str(cell)
    return int(text) if re.fullmatch("[0-9]{4}", text) and int(text) in YEARS else None


def _period(year: str, month: str | int | None, day: str | None) -> Period | None:
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    frequency = Frequency.STEP if day else Frequency.MONTH if month else Frequency.YEAR
    try:
        start = date(number, int(month or 1), int(day or 1))
    except ValueError:
        return None
    return Period(start, frequency) if number in YEARS else None


def readings(cell: Cell) -> dict[bool, Period]:
    """What `cell` can mean, by whether the day comes first. Empty if it is no period."""
    if isinstance(cell, Decimal) and cell != cell.to_integral_value():
        return {}  # 2021.1 was January or October before a spreadsheet saved it
    text = _MIDNIGHT.sub("", " ".join(str(cell).lower().replace("–", "-").split()))
    if re.fullmatch("[0-9]{5}", text) and int(text) in _SPREADSHEET_DAYS:
        text = str(date(1899, 12, 30) + timedelta(days=int(text)))
    if found := _EITHER_ORDER.fullmatch(text):
        first, second, year = filter(None, found.groups())
        both = {True: _period(year, second, first), False: _period(year, first, second)}
        return {day_first: period for day_first, period in both.items() if period}
    period = _unambiguous(text)
    return {True: period, False: period} if period else {}


def _unambiguous(text: str) -> Period | None:
    for shape in _SHAPES:
        if found := shape.fullmatch(text):
            part = found.groupdict()
            if "q" in part:
                first = _period(part["y"], 3 * int(part["q"]) - 2, None)
                return first and Period(first.start, Frequency.QUARTER)
            if "name" not in part:
                return _period(part["y"], part.get("m"), part.get("d"))
            if part["name"] in _MONTHS:
                return _period(part["y"], _MONTHS[part["name"]], part.get("d"))
    return None


def _fitted(period: Period, frequency: Frequency) -> Period:
    """A spreadsheet turns `2021-03` into a date; the first or last day stands for its period."""
    if frequency is Frequency.STEP and period.frequency is Frequency.MONTH:
        return Period(period.start, frequency)
    whole = Period.containing(period.start, frequency)
    if period.frequency is Frequency.STEP and period.start in (whole.start, whole.last_day):
        return whole
    return period


@dataclass(frozen=True)
class DateStyle:
    """The orders of day and month that fit every date of one file."""

    day_first: frozenset[bool] = frozenset({True, False})

    @classmethod
    def infer(cls, cells: Iterable[tuple[Cell, Frequency]]) -> "DateStyle":
        """A date such as 13/01 settles the order; failing that, which gives whole periods."""
        possible, fitting = {True, False}, {True, False}
        for cell, frequency in cells:
            if found := readings(cell):
                possible &= found.keys()
                fitting &= {
                    order
                    for order, period in found.items()
                    if _fitted(period, frequency).frequency is frequency
                } or fitting
        return cls(frozenset(possible & fitting or possible or {True, False}))

    def period(self, cell: Cell, frequency: Frequency) -> Period:
        """Raises ValueError with a sentence. Validation judges a wrong frequency."""
        return _fitted(self.as_written(cell), frequency)

    def day(self, cell: Cell) -> date:
        """Raises ValueError with a sentence."""
        if any(period.frequency is Frequency.STEP for period in readings(cell).values()):
            return self.as_written(cell).start
        raise ValueError(f"{quoted(cell)} is not a day such as 2021-03-01.")

    def last_day(self, cell: Cell) -> date:
        period = self.as_written(cell)
        return period.start if period.frequency is Frequency.STEP else period.last_day

    def as_written(self, cell: Cell) -> Period:
        """A day stays a day, and a month a month. Raises ValueError with a sentence."""
        found = {period for order, period in readings(cell).items() if order in self.day_first}
        if not found:
            raise ValueError(
                f"{quoted(cell)} is not a period. Write 2021-03, 2021-Q1, 2021 or 2021-03-01."
            )
        if len(found) > 1:
            one, other = sorted(found)
            raise ValueError(f"{quoted(cell)} is ambiguous. Write {one} or {other}.")
        return found.pop()
