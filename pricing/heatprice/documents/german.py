"""Numbers, dates, units and arithmetic as a German reader expects them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.english import Notation, working_text
from heatprice.calculation.steps import Step
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.formula_spelling import GERMAN_FUNCTIONS
from heatprice.tariffs.units import AREA, CONSUMED, HEAT, LOAD, WATER
from heatprice.tariffs.windows import Months
from indexfeed.core.exact import Exact, round_half_up, show
from indexfeed.core.periods import Frequency, Period, german_day, neighbours

MONTHS = (
    "Januar", "Februar", "März", "April", "Mai", "Juni",
    "Juli", "August", "September", "Oktober", "November", "Dezember",
)  # fmt: skip
NOTHING = "–"
SIGNS = {"+": "+", "-": "−", "*": "×", "/": "/"}

_UNIT_WORDS = {
    "EUR": "€",
    "year": "Jahr",
    "month": "Monat",
    "meter": "Zähler",
    "m3": "m³",
    "m2": "m²",
}
_NUMBER = re.compile(r"(\d+)(?:\.(\d+))?")


def number(value: Exact) -> str:
    """Writes a number as `1.348,67`. A rational that does not end is cut and ends in `…`."""
    return _NUMBER.sub(_grouped, show(value)).replace("-", "−")


_NOTATION = Notation(number, "−", "; ", tuple(GERMAN_FUNCTIONS.items()))


def signed(value: Exact) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def percent(share: Exact, places: int = 1, *, sign: bool = False) -> str:
    """Writes a part of 1 in per cent."""
    return f"{(signed if sign else number)(round_half_up(share * 100, places))}\xa0%"


def rate(in_percent: Exact) -> str:
    """Writes a rate in per cent, without the zeros that pad a stored one."""
    return measured(Fraction(in_percent), "%")


def euros(amount: Decimal) -> str:
    return f"{number(amount)}\xa0€"


def measured(value: Exact, its_unit: str) -> str:
    return f"{number(value)}\xa0{its_unit}".rstrip()


def arithmetic(step: Step) -> str:
    """Writes a step's working, such as `runden(1.591,5 / 15; 2)`."""
    return working_text(step, _NOTATION)


def _grouped(digits: re.Match[str]) -> str:
    whole = f"{int(digits[1]):,}".replace(",", ".")
    return f"{whole},{digits[2]}" if digits[2] else whole


def day(when: date) -> str:
    return f"{when.day}.\xa0{MONTHS[when.month - 1]} {when.year}"


def short_day(when: date) -> str:
    return f"{when:%d.%m.%Y}"


def day_of(moment: datetime) -> str:
    """Returns the day in Germany on which a moment falls, as `01.04.2025`."""
    return short_day(german_day(moment))


def period(when: Period) -> str:
    start = when.start
    match when.frequency:
        case Frequency.MONTH:
            return month(start)
        case Frequency.QUARTER:
            return f"{(start.month + 2) // 3}.\xa0Quartal {start.year}"
        case Frequency.YEAR:
            return str(start.year)
    return short_day(start)


def month(when: date) -> str:
    return f"{when:%m/%Y}"


def months(when: Months) -> str:
    return span(month(when.first), month(when.each()[-1]))


def span(first: str, last: str) -> str:
    return first if first == last else f"{first} bis {last}"


def days(first: date, last: date | None) -> str:
    """Writes `01.04.2025 bis 30.09.2025`, or without an end `ab 01.04.2025`."""
    if last is None or last == date.max:
        return f"ab {short_day(first)}"
    return span(short_day(first), short_day(last))


def spans(periods: Iterable[Period], most: int | None = None) -> str:
    """Lists periods, with neighbours as one span. More than `most` spans become one."""
    ends = neighbours(periods)
    if most and len(ends) > most:
        ends = [(ends[0][0], ends[-1][1])]
    return ", ".join(span(period(first), period(last)) for first, last in ends)


def unit(text: str) -> str:
    return "/".join(_UNIT_WORDS.get(part, part) for part in text.split("/"))


def listed(items: Iterable[str]) -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} und {last}" if others else last


def sentence(text: str) -> str:
    """Returns a user's remark with a full stop, if it has no end of its own."""
    return text if text.rstrip("\"“«)'")[-1:] in ".!?" else f"{text}."


def price_name(clauses: Clauses, price: str) -> str:
    return clauses.price[price].name or price


def band(clauses: Clauses, price: str, position: int) -> str:
    """Names a band, as `bis 50 kW` or `Zählergröße qp über 2,5 m³/h`; empty without bands."""
    limits, by = clauses.price[price].band_limits, clauses.price[price].bands_by
    if by in (LOAD, HEAT, WATER, AREA):
        per = " im Jahr" if by in CONSUMED else ""
        return grade(limits, position, f"\xa0{unit(by)}{per}")
    attribute = clauses.attribute[by]
    suffix = f"\xa0{attribute.unit}" if attribute.unit else ""
    return f"{attribute.name or by} {grade(limits, position, suffix)}"


def attribute_values(clauses: Clauses, given: Mapping[str, Decimal]) -> Iterator[tuple[str, str]]:
    """Yields the name and the value of each attribute that is given, or has a default."""
    for name, attribute in clauses.attribute.items():
        if (value := given.get(name, attribute.default)) is not None:
            yield attribute.name or name, measured(value, attribute.unit or "")


def grade(limits: Sequence[Decimal | None], position: int, suffix: str = "") -> str:
    """Words the range of a band or a scale's grade, whose `position` counts from 1."""
    ends = {"über": [None, *limits][position - 1], "bis": limits[position - 1]}
    text = " ".join(f"{word} {number(end)}" for word, end in ends.items() if end is not None)
    return text and text + suffix


def price_label(clauses: Clauses, price: str, position: int) -> str:
    parts = (price_name(clauses, price), band(clauses, price, position))
    return ", ".join(filter(None, parts))
