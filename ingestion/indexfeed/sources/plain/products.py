"""Tells which future each quote of a plain table is of: by a column, or by its column's heading."""

import re
from calendar import SATURDAY
from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache

from indexfeed.core.errors import quoted
from indexfeed.core.futures import DeliveryPeriod, delivery_of, parent_of, product_id
from indexfeed.core.periods import Frequency, Period, months_between
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.cells import check_no_error
from indexfeed.tables.headers import plain_name, without_garbling
from indexfeed.tables.sheets import Cell, Sheet, SheetLine
from indexfeed.tables.statements import UNIT

_HEADING = re.compile(
    r"(delivery|liefer)_?(period|periode|zeitraum|zeit|ung|jahr|quartal|monat|year|quarter|month)?"
    r"|produ[ck]t|[ck]ontra[ck]t|maturity|f(ä|ae?)?lligkeit|future"
)
_RANGE = re.compile(r"(.+?)(?: ?(?:\.\.|–) ?| - | bis | to )(.+)")
_LIKE_A_PRODUCT = re.compile(r"(?i)\b(q|cal|win(ter)?|sum(mer)?|sommer)\W*\d|[a-z] ?\+ ?\d")
_LOOKED_AT = 200


def may_hold_futures(request: ReadRequest, *, names_series: bool) -> bool:
    """Tells whether a table may hold futures, so that `Produkt` may head delivery periods."""
    catalogue, given = request.catalogue, request.options.series
    if given:
        return catalogue[parent_of(given)].futures
    return names_series and any(entry.futures for entry in catalogue.declared.values())


def names_products(headings: Sequence[str]) -> bool:
    """Tells whether a table with these columns looks like one of futures."""
    return any(_HEADING.fullmatch(plain_name(each)) or delivery_in(each) for each in headings)


def delivery_column(others: Mapping[int, Cell], header: SheetLine, sheet: Sheet) -> int | None:
    """Returns the column of delivery periods: by its heading, and among several by its cells."""
    spelt = {n: (str(cell), without_garbling(str(cell))) for n, cell in others.items()}
    named = [n for n in others if any(_HEADING.fullmatch(plain_name(e)) for e in spelt[n])]
    below = [line for line in sheet.lines[:_LOOKED_AT] if line.number > header.number]
    holding = (n for n in named if any(delivery_in(line.cell(n)) for line in below))
    return next(holding, named[0] if named else None)


def product_columns(others: Mapping[int, Cell]) -> dict[int, Cell]:
    """Returns the columns headed by a product, or by a misspelt one, so that it is reported."""
    return {
        n: cell
        for n, cell in others.items()
        if delivery_in(cell) or dates.readings(cell) or _LIKE_A_PRODUCT.search(str(cell)[:100])
    }


@lru_cache(1024)
def delivery_in(cell: Cell) -> DeliveryPeriod | None:
    """Returns the delivery period in a cell such as `THE Q1/24 (EUR/MWh)`, or None."""
    text = re.sub(r"\(.*\)|\[.*\]", "", str(cell)[:100])
    words = UNIT.sub("", text).strip(" ,").removesuffix(" in").split()
    while words:
        if delivery := _period(" ".join(words)):
            return delivery
        # `Gasjahr 2024` or `Front Month 2024` is no calendar year.
        if re.search(r"\d", words.pop(0)) or "".join(words).isdigit():
            return None
    return None


def _period(text: str) -> DeliveryPeriod | None:
    if delivery := DeliveryPeriod.find(text):
        return delivery
    ends = span.groups() if (span := _RANGE.fullmatch(text)) else (text,)
    periods = [dates.readings(each).get(True) for each in ends]
    first, last = periods[0], periods[-1]
    if first is None or last is None or first.start.day != 1:
        return None
    end = (last.start if last.frequency is Frequency.STEP else last.last_day) + timedelta(days=1)
    delivery = DeliveryPeriod(first.start, months_between(first.start, end))
    return delivery if end.day == 1 and delivery.is_traded else None


def product_of(series: str, delivery: Cell, heading: str) -> str:
    """Returns the id of a quote's product. Raises ValueError."""
    parent, named = parent_of(series), delivery_of(series)
    if delivery == "":
        if period := named or delivery_in(heading):
            return product_id(parent, period)
        raise ValueError(
            f"{series} has futures, so each quote needs its delivery period, such as Q1/24. Give it"
            " in a column delivery, or head a column with each."
        )
    check_no_error(delivery)
    if (period := delivery_in(delivery)) is None and dates.readings(delivery):
        raise ValueError(
            f"{quoted(str(delivery))} does not say how long the delivery lasts. Write it like"
            " 2024-01, Q1/24, Win-23 or Cal-25, as text."
        )
    return product_id(parent, period or DeliveryPeriod.parse(str(delivery)))


def no_quote(series: str, day: Period, value: Decimal | None) -> str | None:
    """Returns why a future's cell is mere filling that would bend a mean. Raises ValueError."""
    if (delivery := delivery_of(series)) is None:
        return None
    if value == 0:
        return "a future's price of 0 stands for no quote, and is left out."
    if day.start > delivery.last_day:
        raise ValueError(f"is a quote of {day} for {delivery}, whose delivery was over by then.")
    if day.frequency is Frequency.STEP and day.start.weekday() >= SATURDAY:
        return "no future is traded on Saturdays and Sundays, so their rows are left out."
    return None
