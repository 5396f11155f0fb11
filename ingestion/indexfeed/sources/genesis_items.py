"""Matches the figures of a GENESIS table, in any layout, to catalogue series."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from indexfeed.catalogue import GenesisCodes
from indexfeed.catalogue.series import INDEX
from indexfeed.errors import InputError, quoted
from indexfeed.observations import Candidate, Quality
from indexfeed.periods import Frequency, Period
from indexfeed.sources.numbers import NO_VALUE, NumberStyle
from indexfeed.sources.reading import Reading, Request
from indexfeed.sources.sheets import Cell

BASE_YEAR = re.compile(r"((?:19|20|21)\d\d)\s*=\s*100")

# "e" is "endgültig", not "estimated". Estimates and doubtful values may still change.
_FLAGS = {
    "": Quality.FINAL,
    "e": Quality.FINAL,
    "r": Quality.REVISED,
    "p": Quality.PROVISIONAL,
    "v": Quality.PROVISIONAL,
    "s": Quality.PROVISIONAL,
    "()": Quality.PROVISIONAL,
}
_WHOLE = {"deutschland", "germany", "insgesamt", "total"}
_LISTED = 8


class Attribute(NamedTuple):
    variable: str
    code: str
    label: str


@dataclass(frozen=True)
class Item:
    """One time series of a table. The web layouts name no variables and no measure codes."""

    statistic: str
    attributes: tuple[Attribute, ...]
    measure: str
    measure_label: str
    base_year: int | None
    table: str = ""

    def __str__(self) -> str:
        parts = [f"{each.code} {each.label}".strip() for each in self.attributes if _narrows(each)]
        return ", ".join(parts) or self.measure_label


class Figure(NamedTuple):
    item: Item
    period: Period
    value: Cell
    flag: str
    place: str


def _narrows(attribute: Attribute) -> bool:
    return attribute.label.casefold() not in _WHOLE


def _matches(codes: GenesisCodes, item: Item) -> bool:
    if item.statistic != codes.statistic or item.base_year is None:
        return False
    if codes.measure and item.measure and codes.measure != item.measure:
        return False
    label = None if codes.measure else codes.measure_label
    if label and not re.search(label, item.measure_label, re.IGNORECASE):
        return False
    # Any further breakdown, such as one Land, makes it another series.
    rest = [each for each in item.attributes if each.code not in codes.where.values()]
    if len(item.attributes) - len(rest) != len(codes.where):
        return False
    own = [each for each in rest if _is_item(codes, each, item.base_year)]
    if any(_narrows(each) for each in rest if each not in own):
        return False
    if codes.item or codes.item_label:
        return bool(own)
    return item.table in ("", codes.table) and all(each.code == "DG" for each in rest)


def _is_item(codes: GenesisCodes, attribute: Attribute, base_year: int) -> bool:
    if codes.item:
        # A code can mean another item on another base year.
        return attribute.code in (codes.former_items.get(base_year, codes.item), *codes.same_items)
    return bool(codes.item_label and re.search(codes.item_label, attribute.label, re.IGNORECASE))


def _period_for(period: Period, frequency: Frequency) -> Period | None:
    """Some quarterly tables let January, April, July and October stand for their quarters."""
    whole = Period.containing(period.start, frequency)
    if period.frequency is frequency:
        return period
    quarterly = (period.frequency, frequency) == (Frequency.MONTH, Frequency.QUARTER)
    return whole if quarterly and whole.start == period.start else None


def to_reading(
    figures: Iterable[Figure],
    layout: str,
    published_on: date | None,
    numbers: NumberStyle,
    request: Request,
) -> Reading:
    """Raises InputError if no figure belongs to a catalogue series, and says what is there."""
    wanted = {name: s.genesis for name, s in request.catalogue.series.items() if s.genesis}
    owners: dict[Item, list[str]] = {}
    frequencies: set[Frequency] = set()
    candidates = []
    for figure in figures:
        item = figure.item
        if item not in owners:
            owners[item] = [name for name, codes in wanted.items() if _matches(codes, item)]
        frequencies.add(figure.period.frequency)
        for series in owners[item]:
            period = _period_for(figure.period, request.catalogue[series].frequency)
            if period and figure.value != "" and figure.value not in NO_VALUE:
                source = f"GENESIS {item.table or wanted[series].table}, {item}"
                candidates.append(_candidate(figure, series, period, source, numbers, request))
    if not candidates:
        raise InputError(_nothing_known(owners, frequencies, request))
    return Reading(layout, candidates, published_on, from_publisher=True)


def _candidate(
    figure: Figure, series: str, period: Period, source: str, numbers: NumberStyle, request: Request
) -> Candidate:
    cell, flag = figure.value, figure.flag
    if isinstance(cell, str) and (flagged := re.fullmatch(r"\((.+)\)|(.+\d) ?([eprsv])", cell)):
        cell, flag = flagged[1] or flagged[2], flagged[3] or "()"
    try:
        if flag not in _FLAGS:
            raise ValueError(f"{quoted(flag)} is not a quality flag of GENESIS.")
        value = numbers.read(cell)
    except ValueError as error:
        raise InputError(f"{request.origin}, {figure.place}: {error}") from None
    base_year = figure.item.base_year
    if request.options.base_year not in (None, base_year):
        raise InputError(
            f"{request.origin}, {figure.place}: the base year is {base_year},"
            f" but --base-year says {request.options.base_year}."
        )
    source = request.options.source or source
    return Candidate(
        series, period, base_year, value, _FLAGS[flag], source, figure.place, unit=INDEX
    )


def _nothing_known(
    owners: Mapping[Item, list[str]], frequencies: set[Frequency], request: Request
) -> str:
    if not owners:
        return f"{request.origin}: is a GENESIS table without a single row of values."
    items = sorted({str(item) for item in owners if item.base_year} or set(map(str, owners)))
    listed = "; ".join(quoted(item) for item in items[:_LISTED])
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    statistics = ", ".join(sorted({item.table or item.statistic for item in owners}))
    return (
        f"{request.origin}: is a readable GENESIS table ({statistics}, by"
        f" {' and '.join(sorted(frequencies))}) with no value of a catalogue series."
        f" It holds {listed}{more}. To keep one, give its codes in series.toml."
    )
