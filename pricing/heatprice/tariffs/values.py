"""Readers of single values in a tariff file. Each raises ValueError with a sentence."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, get_args

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from heatprice.tariffs.formula import Formula, parse_formula
from heatprice.tariffs.formula_spelling import NAME, plain_formula
from heatprice.tariffs.units import Unit
from heatprice.tariffs.windows import Months, quoted_text
from indexfeed.core.errors import quoted
from indexfeed.core.exact import cut
from indexfeed.core.units import unit_key
from indexfeed.tables import typed
from indexfeed.tables.dates import month_number
from indexfeed.tables.numbers import split_label
from indexfeed.tables.toml_files import Number, Whole, Year, to_number

_UNITS = {unit_key(unit): unit for unit in get_args(Unit)}
_INSTEAD = {
    "eur/kw": '"EUR/kW/year", if it is for a year',
    "eur/m2": '"EUR/m2/year"',
    "eur/m2/month": '"EUR/month" with quantity = "m2"',
    "eur/kw/month": '"EUR/month" with quantity = "kW"',
}
"""By `unit_key`. The unit that is spelt most like one of these often means something else."""


def has_more_places(values: Iterable[Decimal | None], places: int) -> bool:
    """Returns whether a value has a digit other than 0 after so many decimal places."""
    return any(cut(value, places) != value for value in values if value)


def usual_unit(value: object) -> object:
    """Returns a unit as the language spells it: `EUR/kW/year` for `€ je kW und Jahr`."""
    if not isinstance(value, str):
        return value
    key = unit_key(re.sub(r"[·*×]|(?<=kW)(?=a$)", "/", re.sub("[()]", "", " ".join(value.split()))))
    if key in _INSTEAD:
        raise ValueError(f"{quoted(value)} is written {_INSTEAD[key]}.")
    return _UNITS.get(key, value)


def _percent(value: object) -> object:
    return typed.number(value[:-1]) if isinstance(value, str) and value.endswith("%") else value


def euros(value: object) -> Decimal:
    """Returns an amount, which may be followed by its currency: `2,10 €`."""
    number, label = split_label(value) if isinstance(value, str) else (value, "")
    return typed.number(number) if unit_key(label) == "eur" else to_number(value)


def _month_numbers(value: object) -> object:
    """Takes one month for a list of it, and a month's name for its number."""
    months = value if isinstance(value, list | tuple) else [value]
    return [month_number(str(month)) or month for month in months]


def _without_level(value: object) -> object:
    return re.sub(r"\s*=\s*100$", "", value) if isinstance(value, str) else value


def _vat_percent(percent: Decimal) -> Decimal:
    if percent and not 2 <= percent <= 50:  # 0.19 and 1.19 are the usual slips
        raise ValueError(f"{percent} is not a VAT rate in percent. Write 19 for 19 %.")
    return percent


def _formula(value: object) -> Formula:
    plain_formula(quoted_text(value))  # refuses a comma with two readings
    return parse_formula(quoted_text(value))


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
    text = value if isinstance(value, str) else ""
    is_number = len(text) != 4 and re.fullmatch(r"\s*[+-]?[\d,]+(\.\d+)?\s*", text)
    if re.search(r"(?<![\d.,])\d{4}|\.\.", text) and not (is_number or split_label(text)[1]):
        return Months.parse(text)
    return to_number(value)


def twelve_weights(weights: tuple[Decimal, ...]) -> tuple[Decimal, ...]:
    if len(weights) != 12 or min(weights) < 0 or not any(weights):
        raise ValueError("must be twelve weights, January to December, none of them negative.")
    return weights


Identifier = Annotated[str, AfterValidator(_name)]
FormulaText = Annotated[Formula, PlainValidator(_formula)]
Numbers = Annotated[tuple[Decimal, ...], PlainValidator(_numbers)]
Percent = Annotated[Number, BeforeValidator(_percent)]
VatPercent = Annotated[Percent, AfterValidator(_vat_percent)]
AdjustMonths = Annotated[
    tuple[Whole, ...], AfterValidator(_months), BeforeValidator(_month_numbers)
]
BaseYear = Annotated[Year, BeforeValidator(_without_level)]
