"""The plain table: `series,period,value,base_year,until,quality,source`."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import islice

from indexfeed.catalogue import Series
from indexfeed.errors import InputError, NoValueError, did_you_mean, quoted
from indexfeed.observations import Candidate, Quality
from indexfeed.periods import Frequency, Period
from indexfeed.sources.plain.layout import Entry, Layout, entries, find_layout
from indexfeed.sources.reading import MAX_VALUES, FileContents, ReadRequest, check_count
from indexfeed.sources.trading_days import monthly
from indexfeed.tabular import dates
from indexfeed.tabular.dates import DateStyle
from indexfeed.tabular.numbers import NO_VALUE, NumberStyle, is_blank
from indexfeed.tabular.sheets import Cell, Sheet

_QUALITIES = {quality.value: quality for quality in Quality} | {
    "endgültig": Quality.FINAL,
    "e": Quality.FINAL,
    "vorläufig": Quality.PROVISIONAL,
    "p": Quality.PROVISIONAL,
    "revidiert": Quality.REVISED,
    "r": Quality.REVISED,
    "gedruckt": Quality.PRINTED,
    "erfunden": Quality.MADE_UP,
}
_DECORATED = re.compile(r"(?P<before>€|EUR)?\s*(?P<number>.*?\d)\s*(?P<after>€|EUR|%|[pr])?")


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    layouts = [(sheet, find_layout(sheet, request)) for sheet in sheets]
    if not any(layout for _, layout in layouts):
        return None
    reading = FileContents("plain table", [])
    for sheet, layout in layouts:
        if layout is None:
            reading.notes.append(f"{request.origin}: the sheet {quoted(sheet.name)} was not read.")
        else:
            reading.candidates += _candidates(sheet, layout, request)
            reading.notes += layout.notes
    _average_quotes(reading, request)
    return reading


def _average_quotes(reading: FileContents, request: ReadRequest) -> None:
    """Replaces the rows that give a monthly exchange index by day."""
    kept = []
    quotes: dict[str, list[Candidate]] = {}
    for each in reading.candidates:
        by_day = each.period.frequency is Frequency.STEP
        if by_day and request.catalogue[each.series].mean_of_trading_days:
            quotes.setdefault(each.series, []).append(each)
        else:
            kept.append(each)
    notes: list[str] = []
    means = [mean for own in quotes.values() for mean in monthly(own, request, notes)]
    if notes and not kept and not means:
        raise NoValueError(" ".join(notes[:3]))
    reading.candidates = [*kept, *means]
    reading.notes += notes


def _candidates(sheet: Sheet, layout: Layout, request: ReadRequest) -> list[Candidate]:
    given = (
        entry
        for entry in entries(layout, sheet, request)
        if entry["value"] not in NO_VALUE and not (entry.in_grid and entry["value"] == "")
    )
    found = [(entry, _series(entry, request)) for entry in islice(given, MAX_VALUES + 1)]
    check_count(len(found), request)
    _check_unnamed_rows(found, request)
    catalogue = request.catalogue
    numbers = request.numbers((_undecorated(e["value"])[0] for e, _ in found), sheet.separator)
    days = DateStyle.infer(
        [(_period_cell(entry), catalogue[series].frequency) for entry, series in found]
        + [(entry["until"], Frequency.STEP) for entry, _ in found]
    )
    candidates = []
    for entry, series in found:
        spec = catalogue[series]
        if spec.daily and entry["value"] == "":
            continue  # a day without a quote
        with request.at(entry.place):
            value, flag = _value(entry["value"], spec, numbers)
            candidates.append(
                Candidate(
                    series=series,
                    period=_period(_period_cell(entry), spec, days),
                    base_year=_base_year(entry, spec, request),
                    value=value,
                    quality=_quality(entry["quality"] or flag),
                    source=str(entry["source"]) or request.options.source or "",
                    place=entry.place,
                    until=None if is_blank(entry["until"]) else days.last_day(entry["until"]),
                    unit=str(entry["unit"]) or None,
                )
            )
    return candidates


def _period(cell: Cell, spec: Series, days: DateStyle) -> Period:
    by_day = spec.daily or spec.mean_of_trading_days
    return days.as_written(cell) if by_day else days.period(cell, spec.frequency)


def _check_unnamed_rows(found: Sequence[tuple[Entry, str]], request: ReadRequest) -> None:
    """Below a row that names another series, an empty cell may mean "the same"."""
    above = request.options.series
    for entry, series in found:
        if entry["series"] != "":
            above = series
        elif above != series:
            raise InputError(
                f"{request.origin}, {entry.place}: names no series, and follows a row of {above}."
                " Name the series in every row."
            )


def _series(entry: Entry, request: ReadRequest) -> str:
    series = str(entry["series"]) or request.options.series
    where = f"{request.origin}, {entry.place}"
    if not series:
        raise InputError(f"{where}: names no series. Fill a column series, or pass --series ID.")
    if series not in request.catalogue.series and series.lower() in request.catalogue.series:
        return series.lower()
    return request.catalogue.id_of(series, where)


def _period_cell(entry: Entry) -> Cell:
    if "period" in entry.cells:
        return entry["period"]
    year, part = entry["year"], entry["part"]
    if year == "" or dates.readings(part):
        return part
    if part == "":
        return year
    return f"{part} {year}"


def _undecorated(cell: Cell) -> tuple[Cell, str]:
    found = _DECORATED.fullmatch(cell) if isinstance(cell, str) and len(cell) < 100 else None
    return (found["number"], found["before"] or found["after"] or "") if found else (cell, "")


def _value(cell: Cell, spec: Series, numbers: NumberStyle) -> tuple[Decimal | None, str]:
    """The number, and the quality flag that Destatis may print behind it."""
    if cell == "":
        return None, ""
    number, sign = _undecorated(cell)
    if sign in ("", "p", "r"):
        return numbers.read(number), sign
    if not spec.unit.startswith(("percent", "%") if sign == "%" else ("EUR", "€")):
        raise ValueError(f"{quoted(cell)} is not in the series' unit, {spec.unit}.")
    return numbers.read(number), ""


def _base_year(entry: Entry, spec: Series, request: ReadRequest) -> int | None:
    cell = entry["base_year"]
    if is_blank(cell):
        if spec.base_years == ():
            return None
        cell = entry.title_base_year
        if cell == "":
            return request.options.base_year
    year = dates.year_number(re.sub(r"\s*=\s*100$|[.,]0+$|[.,](?=\d{3}$)", "", str(cell)))
    if year is None:
        raise ValueError(f"{quoted(cell)} is not a base year such as 2021.")
    request.check_base_year(year, entry.place)
    return year


def _quality(cell: Cell) -> Quality:
    word = re.sub(r"[-_\s]+", " ", str(cell).lower()) or Quality.FINAL.value
    if word not in _QUALITIES:
        hint = did_you_mean(word, _QUALITIES) or f" Use one of: {', '.join(Quality)}."
        raise ValueError(f"{quoted(cell)} is not a quality.{hint}")
    return _QUALITIES[word]
