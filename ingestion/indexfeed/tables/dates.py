"""Periods and dates as people and spreadsheets write them, in German and English."""

import re
from calendar import monthrange
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from indexfeed.core.errors import quoted
from indexfeed.core.periods import BERLIN, YEARS, Frequency, Period, german_day
from indexfeed.tables.cells import Cell, Midnight, NumberFrom1904, check_no_error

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
_MONTH_AND_YEAR = re.compile(r"(\d\d?)/(\d\d)", re.ASCII)
_TIME = re.compile(
    r"(?:,? |t)(\d\d?:\d\d(?::\d\d)?)(?:\.\d+)?(?: uhr| ?(z|utc|[+-]\d\d(?::?\d\d)?))?$", re.ASCII
)
_ROMAN = re.compile(r"(?<![a-zä])(i{1,3}|iv)(?![a-zä])\.?( ?(quartal|vierteljahr|vj\.?|q\b))?")
_WHOLE_YEAR = re.compile(r"([0-9]{4})(?:[.,]0+)?")
_END_OF_DAY = time(23, 59)
_SPREADSHEET_DAYS = range(20_000, 80_000)  # a date whose cell lost its format
_NEVER = r"(0001|1753|1899|1900|2262|4712|9998|[2-9]\d99|[3-9]000)"
_NO_END = re.compile(
    r"unbefristet|unbegrenzt|unbestimmt|offen|laufend|(bis )?auf weiteres|open|unlimited|infinity"
    rf"|({_NEVER}[-./]?\d\d[-./]?\d\d|\d\d?[-./]\d\d?[-./]{_NEVER}|0[-0./]*|00:00:00|2958465"
    r"|1970-01-01|0?1[./]0?1[./]1970|31[./]12[./]99|12/31/99)([ t]\d\d?:.*)?",
    re.IGNORECASE,
)
_HOUR_24 = re.compile(r"(?<=[ T])24:00(:00(\.0+)?)?(?![:\d])")


def is_no_end(cell: Cell) -> bool:
    """Returns whether a last day is a system's way to say that there is none: `31.12.9999`."""
    return bool(_NO_END.fullmatch(str(cell)))


def without_hour_24(cell: Cell) -> Cell:
    """Returns a time stamp at 24:00 as the last minute of its day, and other cells as they are."""
    return _HOUR_24.sub("23:59", cell) if isinstance(cell, str) else cell


def starts_its_day(cell: Cell) -> bool:
    """Returns whether a cell is a time stamp at 00:00, as it is written or in Germany."""
    clock = _TIME.search(cell.lower()) if isinstance(cell, str) and ":" in cell else None
    if not clock or not (days := readings(cell)):
        return isinstance(cell, Midnight)
    at = _time_of(clock)
    starts = (datetime.combine(day.start, time.min, BERLIN) for day in days.values())
    clocks = (start.astimezone(at.tzinfo or BERLIN).time() for start in starts)
    return at.replace(tzinfo=None) in (time.min, *clocks)


def _time_of(clock: re.Match[str]) -> time:
    zone = re.sub("z|utc", "Z", clock[2] or "")
    return time.fromisoformat(re.sub(r"^\d:", r"0\g<0>", clock[1]) + zone)


def day_in(text: str) -> date | None:
    """Returns a sentence's first date: `28. Mai 2025`, `01.03.2024` or `2024-03-01`."""
    match = re.search(r"\b\d\d?\.\s?(\d\d?\.|[^\W\d]+\s)\s?\d{4}|\d{4}-\d\d-\d\d", text)
    period = readings(match[0]).get(True) if match else None
    return period.start if period else None


def month_number(cell: Cell) -> int | None:
    return _MONTHS.get(str(cell).lower().rstrip("."))


def quarter_number(cell: Cell) -> int | None:
    text = _arabic(" ".join(str(cell).lower().split()))
    match = re.fullmatch(_QUARTER, text) or re.fullmatch(_NTH_QUARTER, text)
    return int(match["q"]) if match else None


def _arabic(text: str) -> str:
    """Returns `q2/2025` for `ii/2025`."""
    return _ROMAN.sub(lambda roman: f"q{4 if roman[1] == 'iv' else len(roman[1])}", text)


def year_number(cell: Cell) -> int | None:
    """Returns the year that a cell holds, also as a data frame's `2024.0`."""
    match = _WHOLE_YEAR.fullmatch(str(cell))
    return int(match[1]) if match and int(match[1]) in YEARS else None


def _period(year: str, month: str | int | None, day: str | None) -> Period | None:
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    frequency = Frequency.STEP if day else Frequency.MONTH if month else Frequency.YEAR
    try:
        start = date(number, int(month or 1), int(day or 1))
    except ValueError:
        return None
    return Period(start, frequency) if number in YEARS else None


def day_of_stamp(moment: datetime) -> date:
    """Returns the day that a time stamp stands for. Raises ValueError if that is unsure."""
    if moment.time() == time.min or moment.time() >= _END_OF_DAY:
        return moment.date()
    if moment.tzinfo:
        return german_day(moment)
    in_berlin = moment.replace(tzinfo=UTC).astimezone(BERLIN)
    if in_berlin.time() == time.min:
        raise ValueError(
            f"{moment} has no time zone. In UTC it is the start of {in_berlin.date()} in Germany,"
            " so its day is unsure. Save it as a date, or with its zone."
        )
    return moment.date()


def readings(cell: Cell) -> Mapping[bool, Period]:
    """Returns the periods that `cell` can mean, if any, by whether the day comes first."""
    try:
        return _readings(cell)
    except ValueError:
        return {}


def _readings(cell: Cell) -> Mapping[bool, Period]:
    if isinstance(cell, Decimal) and cell != cell.to_integral_value():
        return {}  # 2021.1 was January or October before a spreadsheet saved it
    text = str(cell)
    return _text_readings(text, isinstance(cell, NumberFrom1904)) if len(text) < 100 else {}


@lru_cache(2**14)
def _text_readings(text: str, from_1904: bool) -> Mapping[bool, Period]:
    text = " ".join(text.lower().replace("–", "-").split())
    if ":" in text and (clock := _TIME.search(text)):
        days = _text_readings(text[: clock.start()], from_1904)
        at = _time_of(clock)
        return {
            order: Period(day_of_stamp(datetime.combine(day.start, at)), day.frequency)
            for order, day in days.items()
            if day.frequency is Frequency.STEP
        }
    if re.fullmatch("[0-9]{5}", text) and int(text) in _SPREADSHEET_DAYS:
        first = date(1904, 1, 1) if from_1904 else date(1899, 12, 30)
        text = str(first + timedelta(days=int(text)))
    if match := _EITHER_ORDER.fullmatch(text):
        one, other, year = filter(None, match.groups())
        both = {True: _period(year, other, one), False: _period(year, one, other)}
    elif match := _MONTH_AND_YEAR.fullmatch(text):
        # 01/25 is January 2025. 11/12 may also put the year first, until another month tells.
        month = _period(match[2], match[1], None)
        swapped = _period(match[1], match[2], None) if len(match[1]) == 2 else None
        both = {True: month, False: month and swapped}
    else:
        both = dict.fromkeys((True, False), _unambiguous(_arabic(text) if "i" in text else text))
    return {order: period for order, period in both.items() if period}


def _unambiguous(text: str) -> Period | None:
    for shape in _SHAPES:
        if match := shape.fullmatch(text):
            part = match.groupdict()
            if "q" in part:
                first = _period(part["y"], 3 * int(part["q"]) - 2, None)
                return first and Period(first.start, Frequency.QUARTER)
            if "name" not in part:
                return _period(part["y"], part.get("m"), part.get("d"))
            if part["name"] in _MONTHS:
                return _period(part["y"], _MONTHS[part["name"]], part.get("d"))
    return None


def _fitted(period: Period, frequency: Frequency) -> Period:
    """Returns the period of a first or last day, as a spreadsheet turns `2021-03` into a date."""
    if frequency is Frequency.STEP and period.frequency is Frequency.MONTH:
        return Period(period.start, frequency)
    whole = Period.containing(period.start, frequency)
    if period.frequency is Frequency.STEP and period.start in (whole.start, whole.last_day):
        return whole
    return period


@dataclass(frozen=True)
class DateStyle:
    """The orders of day and month that fit every date of one column."""

    day_first: frozenset[bool] = frozenset({True, False})

    @classmethod
    def infer(
        cls, cells: Iterable[tuple[Cell, Frequency]], beside: Sequence[Cell] = ()
    ) -> "DateStyle":
        """Returns the order that a date such as 13/01 proves, else that which gives whole periods.

        The dates `beside`, of another column, count only if that is written alike throughout.
        """
        cells = list(dict.fromkeys(cells))
        if beside and all(_EITHER_ORDER.match(str(cell)) for cell in beside):
            own = cls.infer(cells)
            others = cls.infer((cell, Frequency.STEP) for cell in beside)
            return cls(own.day_first & others.day_first or own.day_first)
        possible, fitting = {True, False}, {True, False}
        for cell, frequency in cells:
            if periods := readings(cell):
                possible &= periods.keys()
                fitting &= {
                    order
                    for order, period in periods.items()
                    if _fitted(period, frequency).frequency is frequency
                } or fitting
        return cls(frozenset(possible & fitting or possible or {True, False}))

    def period(self, cell: Cell, frequency: Frequency) -> Period:
        """Returns a cell's period, or raises ValueError. Validation judges a wrong frequency."""
        return _fitted(self.as_written(cell), frequency)

    def day(self, cell: Cell) -> date:
        """Returns a cell's day. Raises ValueError with a sentence."""
        if any(period.frequency is Frequency.STEP for period in _readings(cell).values()):
            return self.as_written(cell).start
        check_no_error(cell)
        raise ValueError(f"{quoted(cell)} is not a date such as 2025-04-01.{_month_ends(cell)}")

    def last_day(self, cell: Cell) -> date:
        period = self.as_written(cell)
        return period.start if period.frequency is Frequency.STEP else period.last_day

    def as_written(self, cell: Cell, expected: str = "") -> Period:
        """Returns a day as a day, and a month as a month. Raises ValueError with a sentence."""
        periods = {period for order, period in _readings(cell).items() if order in self.day_first}
        if not periods:
            check_no_error(cell)
            expected = expected or "a period. Write 2021-03, 2021-Q1, 2021 or 2021-03-01"
            raise ValueError(f"{quoted(cell)} is not {expected}.{_month_ends(cell)}")
        if len(periods) > 1:
            one, other = sorted(periods)
            raise ValueError(f"{quoted(cell)} is ambiguous. Write {one} or {other}.")
        return periods.pop()


def _month_ends(cell: Cell) -> str:
    """Returns a hint, with a leading space, for a day beyond its month such as `31.06.2024`."""
    text = str(cell).strip()
    if match := re.fullmatch(r"(\d\d)\.(\d\d?)\.(\d{4})", text):
        day, month, year = map(int, match.groups())
    elif match := re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", text):
        year, month, day = map(int, match.groups())
    else:
        return ""
    if year in YEARS and 1 <= month <= 12 and day > (last := monthrange(year, month)[1]):
        return f" That month has {last} days."
    return ""
