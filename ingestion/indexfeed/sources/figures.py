"""The figures of a publisher's file as they are written, and the one step that makes them values.

A reader only finds where periods and numbers stand, and what they measure.
"""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.errors import quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables.cells import Cell, LabelledNumber
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.numbers import NumberStyle, is_blank
from indexfeed.tables.sheets import Sheet, SheetLine

QUALITY_OF_FLAG = {
    "": Quality.FINAL,
    "e": Quality.FINAL,  # "endgültig", not "estimated"
    "r": Quality.REVISED,
    **dict.fromkeys(("p", "v", "s", "()"), Quality.PROVISIONAL),
}
"""Destatis' flags. Estimates and doubtful values may still change."""
_FLAGGED = re.compile(r"\((.+)\)|(.+\d)\s?([eprsv])")


class Figure(NamedTuple):
    place: str
    period: Period | Cell
    value: Cell
    flag: str = ""


class FigureSubject(NamedTuple):
    """What figures measure."""

    series: str
    source: str
    frequency: Frequency = Frequency.STEP
    """The frequency by which a period is read, where it is given as a cell."""
    base_year: int | None = None
    unit: str | None = None


def column_values(
    sheet: Sheet,
    lines: Iterable[SheetLine],
    columns: tuple[int, int],
    subject: FigureSubject,
    request: ReadRequest,
) -> list[Candidate]:
    """Returns the values in two `columns`: that of the periods, and that of the numbers."""
    period, value = columns
    figures = [Figure(sheet.place(line), line.cell(period), line.cell(value)) for line in lines]
    numbers = request.numbers((figure.value for figure in figures), sheet.separator)
    return values_of(figures, subject, numbers, request)


def values_of(
    figures: Sequence[Figure], subject: FigureSubject, numbers: NumberStyle, request: ReadRequest
) -> list[Candidate]:
    """Returns a value for each figure that is no sign for a missing one. Raises InputError."""
    series, source, frequency, base_year, unit = subject
    source = request.options.source or source
    beside = "" if base_year else unit or request.catalogue[series].unit
    written = (each.period for each in figures if not isinstance(each.period, Period))
    days = DateStyle.infer((cell, frequency) for cell in written)
    values = []
    for place, when, cell, flag in figures:
        with request.at(place):
            period = when if isinstance(when, Period) else _period(when, frequency, days)
            if not is_blank(cell):
                facts = *rated(cell, flag, numbers, beside), source, place
                values.append(Candidate(series, period, base_year, *facts, unit=unit))
    return values


def _period(cell: Cell, frequency: Frequency, days: DateStyle) -> Period:
    is_day = frequency is Frequency.STEP
    return Period(days.day(cell), frequency) if is_day else days.period(cell, frequency)


def rated(cell: Cell, flag: str, numbers: NumberStyle, unit: str = "") -> tuple[Decimal, Quality]:
    """Returns a cell's number and quality. It may hold the flag or the unit. Raises ValueError."""
    if isinstance(cell, LabelledNumber) and cell.label in QUALITY_OF_FLAG:
        flag, cell = cell.label, cell.number
    elif isinstance(cell, str) and (flagged := _FLAGGED.fullmatch(cell)):
        cell, flag = flagged[1] or flagged[2], flagged[3] or "()"
    if flag.lower() not in QUALITY_OF_FLAG:
        raise ValueError(f"{quoted(flag)} is not a quality flag of GENESIS.")
    return numbers.read(cell, unit), QUALITY_OF_FLAG[flag.lower()]
