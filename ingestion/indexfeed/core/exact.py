"""Exact arithmetic. Published numbers are decimals; everything between roundings is rational.

Decimal division would miss ties: 50.10 × 104/96 is exactly 54.275.
"""

from collections.abc import Iterable
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from math import lcm

Exact = Decimal | Fraction
"""A Decimal keeps the places it was printed or rounded with; a Fraction is unrounded."""

Ratio = tuple[int, int]
"""A numerator and a positive denominator, which need not be reduced."""

MAX_WHOLE_DIGITS = 12
MAX_PLACES = 8
SHOWN_PLACES = 8
UNLIMITED = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
"""Sums and products are exact in it, whatever context the caller has set. Never divide in it."""
_SHOWN_SCALE = 10**SHOWN_PLACES


def round_half_up(value: Exact, places: int) -> Decimal:
    """Rounds commercially: halves go away from zero."""
    return round_ratio(*value.as_integer_ratio(), places)


def round_ratio(numerator: int, denominator: int, places: int) -> Decimal:
    """Rounds a quotient half up, without building a Fraction. The denominator is positive."""
    return _scaled(rounded_units(numerator, denominator, places), places)


def rounded_units(numerator: int, denominator: int, places: int) -> int:
    """Returns a quotient, rounded half up, in units of its last place."""
    units: int = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return -units if numerator < 0 else units


def cut(value: Exact, places: int) -> Decimal:
    """Drops the digits after `places`, toward zero."""
    numerator, denominator = value.as_integer_ratio()
    units = abs(numerator) * 10**places // denominator
    return _scaled(-units if numerator < 0 else units, places)


def exact_sum(values: Iterable[Exact]) -> Fraction:
    top, bottom = 0, 1
    for value in values:
        numerator, denominator = value.as_integer_ratio()
        common = lcm(bottom, denominator)
        top, bottom = top * (common // bottom) + numerator * (common // denominator), common
    return Fraction(top, bottom)


def difference(one: Ratio, other: Ratio) -> Ratio:
    if one[1] == other[1]:
        return one[0] - other[0], one[1]
    return one[0] * other[1] - other[0] * one[1], one[1] * other[1]


def places_of(value: Decimal) -> int:
    """Returns how many decimal places are written, trailing zeros included."""
    return max(0, -int(value.as_tuple().exponent))


def beyond_limits(value: Decimal) -> str | None:
    """Returns why the store could not hold `value` exactly, or None if it can."""
    if not value.is_finite():
        return "is not a number"
    if value.adjusted() >= MAX_WHOLE_DIGITS:
        return f"has more than {MAX_WHOLE_DIGITS} digits before the decimal mark"
    places = places_of(value)
    if places > MAX_PLACES and (places > 4 * MAX_PLACES or cut(value, MAX_PLACES) != value):
        return f"has more than {MAX_PLACES} decimal places"
    return None


def show(value: Exact) -> str:
    """Returns plain digits. A rational that goes on after eight places is cut and ends in `…`."""
    if isinstance(value, Decimal):
        text = str(value)  # three times as fast as a format
        return f"{value:f}" if "E" in text else text
    return show_ratio(*value.as_integer_ratio())


def show_ratio(numerator: int, denominator: int) -> str:
    """Returns a quotient as `show` does, without building a Fraction."""
    units, rest = divmod(abs(numerator) * _SHOWN_SCALE, denominator)
    digits = str(units).zfill(SHOWN_PLACES + 1)
    text = f"{'-' if numerator < 0 else ''}{digits[:-SHOWN_PLACES]}.{digits[-SHOWN_PLACES:]}"
    return f"{text}…" if rest else text.rstrip("0").rstrip(".")


def to_text(value: Exact) -> str:
    """Returns lossless text: `44.20` for a decimal, `1591/15` for a rational."""
    if isinstance(value, Decimal):
        return show(value)
    numerator, denominator = value.as_integer_ratio()
    return f"{numerator}/{denominator}"


def from_text(text: str) -> Exact:
    return Fraction(text) if "/" in text else Decimal(text)


def _scaled(units: int, places: int) -> Decimal:
    return Decimal(units).scaleb(-places, UNLIMITED)
