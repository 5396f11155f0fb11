"""Destatis' Statistischer Bericht, a workbook that needs no login."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from operator import itemgetter

from indexfeed.catalogue.codes import FIRST_BASE_OF_GP19
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.figures import Figure
from indexfeed.sources.genesis import REPORT
from indexfeed.sources.genesis.items import (
    Classification,
    Item,
    ItemTable,
    base_year_of,
    to_contents,
)
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.sheets import Cell, Sheet

_HEADINGS = ("Statistik", "Erzeugnis", "Masseinheit", "Monat", "Jahr", "Indexwert")
_OF_PRICES = ("Frachtlage", "Berichtsort")
"""The sheets of prices have these in place of an index's code."""
_STATISTICS = {
    "Erzeugerpreise gewerblicher Produkte": "61241",
    "Erzeugerpreise der Produkte des Holzeinschlags": "61231",
    "Einfuhrpreise": "61411",
    "Ausfuhrpreise": "61421",
    "Verbraucherpreise": "61111",
    "Producer price index": "61241",
    "Index of producer prices for products of logging": "61231",
    "Import price index": "61411",
    "Export price index": "61421",
    "Consumer price index": "61111",
}


def published_on(cover: Sheet) -> date | None:
    cells = (str(cell) for line in cover.lines[:30] for cell in line.filled)
    texts = (re.sub(r"^Published on (\w+) (\d+)\w*,", r"Erschienen \2. \1", cell) for cell in cells)
    return next((dates.day_in(text) for text in texts if text.startswith("Erschienen")), None)


def statistic_in(heading: str) -> str:
    """Returns the number of the statistic that a heading names, or else the heading."""
    numbers = (number for name, number in _STATISTICS.items() if name in heading)
    return next(numbers, "61241" if re.search(r"Erzeugerpreise[\s\d=]*$", heading) else heading)


def read_report(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    """Reads a report's `csv-*` sheets. The others show the same figures for the eye."""
    tables = [sheet for sheet in sheets if set(_HEADINGS) <= set(sheet.lines[0].cells)]
    if not tables:
        return None
    listed = [figure for sheet in tables for figure in _report_figures(sheet, request)]
    day = published_on(sheets[0])
    name = REPORT + (f" vom {day:%d.%m.%Y}" if day else "")
    table = ItemTable.of(REPORT, listed, tables[0].separator, request)
    return to_contents(table, day, f"Destatis, {name}")


def _report_figures(sheet: Sheet, request: ReadRequest) -> Iterator[tuple[Item, Figure]]:
    header = sheet.lines[0]
    pick = itemgetter(*map(header.cells.index, _HEADINGS))
    code_column = header.cells.index("Systematik") if "Systematik" in header.cells else None
    further = [n for n, heading in enumerate(header.cells) if heading in _OF_PRICES]
    lines = [line for line in sheet.below(header) if len(line.filled) > 1]  # "Ende der Tabelle."
    request.check_widths(sheet, header, lines)
    for line in lines:
        statistic, label, unit, month, year, value = pick(line.cells)
        texts = (statistic, line.cell(code_column), label, unit, *map(line.cell, further))
        with request.at(sheet.place(line)):
            period = _month(month, year)
        yield _item(*map(str, texts)), Figure(sheet.place(line), period, value)


@lru_cache(1024)
def _month(name: Cell, year: Cell) -> Period:
    return DateStyle().period(f"{name} {dates.year_number(year) or year}", Frequency.MONTH)


@lru_cache(1024)
def _item(statistic: str, code: str, label: str, unit: str, *terms: str) -> Item:
    base_year = base_year_of(unit)
    code = re.sub(r"\s|^-$", "", code)
    if base_year and base_year >= FIRST_BASE_OF_GP19:
        code = code.replace("GP09-", "GP19-")  # the report still prints the old prefix
    attributes = (Classification(label, code), *map(Classification, terms))
    return Item(_STATISTICS.get(statistic, statistic), attributes, unit, base_year, unit)
