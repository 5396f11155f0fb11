"""Readers of single values in a tariff file. Each raises ValueError with a sentence."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, PlainValidator

from heatprice.tariffs.formula import NAME, Formula, parse_formula
from heatprice.tariffs.windows import Months
from indexfeed.core.errors import quoted
from indexfeed.core.exact import cut
from indexfeed.core.units import unit_key
from indexfeed.tables.toml_files import Whole, to_number

_INSTEAD = {
    "eur/m3": '"EUR/m3"',
    "eur/m2": '"EUR/m2/year"',
    "eur/m2/year": '"EUR/m2/year"',
    "eur/m2/month": '"EUR/month" with quantity = "m2"',
    "eur/kw/month": '"EUR/month" with quantity = "kW"',
    "eur/meter/month": '"EUR/meter/month"',
}
"""By `unit_key`. The unit that is spelt most like one of these often means something else."""


def has_more_places(values: Iterable[Decimal | None], places: int) -> bool:
    """Returns whether a value has a digit other than 0 after so many decimal places."""
    return any(cut(value, places) != value for value in values if value)


def usual_unit(value: object) -> object:
    instead = _INSTEAD.get(unit_key(value)) if isinstance(value, str) else None
    if instead and instead != f'"{value}"':
        raise ValueError(f"{quoted(value)} is written {instead}.")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotation marks, not {quoted(value)}.")
    return value


def _name(name: str) -> str:
    if not NAME.fullmatch(name):
        raise ValueError("a name may hold letters, digits and _, and starts with a letter.")
    return name


def _numbers(value: object) -> tuple[Decimal, ...]:
    return tuple(map(to_number, value if isinstance(value, list) else [value]))


def _months(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months or len(set(months)) != len(months) or not set(months) <= set(range(1, 13)):
        raise ValueError("must list months from 1 to 12, each once, such as [1, 7].")
    return tuple(sorted(months))


def index_base(value: object) -> Decimal | Months:
    # "2020" is a year to average; 2020 without quotation marks is a value.
    if isinstance(value, str) and (
        ".." in value or value[4:5] == "-" or (len(value) == 4 and value.isdigit())
    ):
        return Months.parse(value)
    return to_number(value)


def twelve_weights(weights: tuple[Decimal, ...]) -> tuple[Decimal, ...]:
    if len(weights) != 12 or min(weights) < 0 or not any(weights):
        raise ValueError("must be twelve weights, January to December, none of them negative.")
    return weights


Identifier = Annotated[str, AfterValidator(_name)]
FormulaText = Annotated[Formula, PlainValidator(lambda value: parse_formula(_text(value)))]
Numbers = Annotated[tuple[Decimal, ...], PlainValidator(_numbers)]
AdjustMonths = Annotated[tuple[Whole, ...], AfterValidator(_months)]
