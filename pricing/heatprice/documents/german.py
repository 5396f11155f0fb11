"""Numbers, dates, units and arithmetic as a German reader expects them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.english import Notation, working_text
from heatprice.calculation.steps import Step
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.units import AREA, CONSUMED, HEAT, LOAD, METER_SIZE, WATER
from indexfeed.core.exact import Exact, round_half_up, show
from indexfeed.core.periods import Frequency, Period, german_day

MONTHS = (
    "Januar", "Februar", "März", "April", "Mai", "Juni",
    "Juli", "August", "September", "Oktober", "November", "Dezember",
)  # fmt: skip
FUNCTIONS = {"round": "runden", "cut": "abschneiden", "ceil": "aufrunden"}
SIGNS = {"+": "+", "-": "−", "*": "×", "/": "/"}

_UNIT_WORDS = {
    "EUR": "€",
    "year": "Jahr",
    "month": "Monat",
    "meter": "Zähler",
    "m3": "m³",
    "m2": "m²",
}
_BANDS_BY = {
    LOAD: ("Die Anschlussleistung", "der Leistung"),
    HEAT: ("Der Jahresverbrauch", "des Jahresverbrauchs"),
    WATER: ("Die Wassermenge eines Jahres", "der Wassermenge eines Jahres"),
    AREA: ("Die Fläche", "der Fläche"),
    METER_SIZE: ("Die Zählergröße", "der Zählergröße"),
}
_NUMBER = re.compile(r"(\d+)(?:\.(\d+))?")


def number(value: Exact) -> str:
    """`1.348,67`. A rational that does not end is cut and ends in `…`."""
    return _NUMBER.sub(_grouped, show(value)).replace("-", "−")


_NOTATION = Notation(number, "−", "; ", tuple(FUNCTIONS.items()))


def signed(value: Exact) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def percent(share: Exact, places: int = 1, *, sign: bool = False) -> str:
    """`share` is a part of 1."""
    return f"{(signed if sign else number)(round_half_up(share * 100, places))}\xa0%"


def rate(in_percent: Exact) -> str:
    """Without the zeros that pad a stored one."""
    return measured(Fraction(in_percent), "%")


def euros(amount: Decimal) -> str:
    return f"{number(amount)}\xa0€"


def measured(value: Exact, its_unit: str) -> str:
    return f"{number(value)}\xa0{its_unit}".rstrip()


def arithmetic(step: Step) -> str:
    """Its working, such as `runden(1.591,5 / 15; 2)`."""
    return working_text(step, _NOTATION)


def _grouped(found: re.Match[str]) -> str:
    whole = f"{int(found[1]):,}".replace(",", ".")
    return f"{whole},{found[2]}" if found[2] else whole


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


def span(first: str, last: str) -> str:
    return first if first == last else f"{first} bis {last}"


def unit(text: str) -> str:
    return "/".join(_UNIT_WORDS.get(part, part) for part in text.split("/"))


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} und {last}" if others else last


def sentence(text: str) -> str:
    """A user's remark, with a full stop if it has no end of its own."""
    return text if text.rstrip("\"“«)'")[-1:] in ".!?" else f"{text}."


def price_name(clauses: Clauses, price: str) -> str:
    return clauses.price[price].name or price


def band(clauses: Clauses, price: str, position: int) -> str:
    """`bis 50 kW` or `Zählergröße qp über 2,5 m³/h`; empty for a price without bands."""
    limits, by = clauses.price[price].band_limits, clauses.price[price].bands_by
    if by in (LOAD, HEAT, WATER, AREA):
        return grade(limits, position, f"\xa0{unit(by)}" + " im Jahr" * (by in CONSUMED))
    attribute = clauses.attribute[by]
    suffix = f"\xa0{attribute.unit}" if attribute.unit else ""
    return f"{attribute.name or by} {grade(limits, position, suffix)}"


def attribute_values(clauses: Clauses, given: Mapping[str, Decimal]) -> Iterator[tuple[str, str]]:
    """The name and the measured value of each attribute that is given, or has a default."""
    for name, each in clauses.attribute.items():
        if (value := given.get(name, each.default)) is not None:
            yield each.name or name, measured(value, each.unit or "")


def band_rule(clauses: Clauses, price: str) -> str:
    """Sentences on how a price's bands apply; empty if it has only one."""
    clause = clauses.price[price]
    by = clause.bands_by
    if len(clause.band_limits) == 1:
        return ""
    subject, part = _BANDS_BY.get(by, ("", "der abgerechneten Menge"))
    rule = f"Jede Stufe gilt für den Teil {part}, der in sie fällt."
    if clause.bands == "whole" and subject:
        rule = f"{subject} bestimmt die Stufe."
    elif clause.bands == "whole":
        rule = f"Die Stufe richtet sich nach: {clauses.attribute[by].name or by}."
    return rule + " Für kürzere Zeiträume gelten die Grenzen anteilig." * (by in CONSUMED)


def grade(limits: Sequence[Decimal | None], position: int, suffix: str = "") -> str:
    """`position` counts from 1."""
    lower, upper = limits[position - 2] if position > 1 else None, limits[position - 1]
    parts = (
        "" if lower is None else f"über {number(lower)}",
        "" if upper is None else f"bis {number(upper)}",
    )
    text = " ".join(filter(None, parts))
    return text and text + suffix


def price_label(clauses: Clauses, price: str, position: int) -> str:
    parts = (price_name(clauses, price), band(clauses, price, position))
    return ", ".join(filter(None, parts))
