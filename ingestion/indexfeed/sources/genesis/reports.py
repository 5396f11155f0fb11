"""Destatis' Statistischer Bericht, a workbook that needs no login."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from operator import itemgetter

from indexfeed.catalogue.codes import FIRST_BASE_OF_GP19
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.genesis.figures import Classification, Figure, FigureTable, Item
from indexfeed.sources.genesis.items import base_year_of, to_contents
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
}


def published_on(cover: Sheet) -> date | None:
    texts = (str(cell) for line in cover.lines[:30] for cell in line.filled)
    return next((dates.day_in(text) for text in texts if text.startswith("Erschienen")), None)


def statistic_in(heading: str) -> str:
    """The number of the statistic that a heading names, or else the heading."""
    found = (number for name, number in _STATISTICS.items() if name in heading)
    return next(found, "61241" if re.search(r"Erzeugerpreise[\s\d=]*$", heading) else heading)


def read_report(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    """Only its `csv-*` sheets; the others show the same figures for the eye."""
    tables = [sheet for sheet in sheets if set(_HEADINGS) <= set(sheet.lines[0].cells)]
    if not tables:
        return None
    listed = [figure for sheet in tables for figure in _report_figures(sheet, request)]
    day = published_on(sheets[0])
    name = "Statistischer Bericht" + (f" vom {day:%d.%m.%Y}" if day else "")
    figures = FigureTable.of(listed, tables[0].separator, request)
    found = to_contents(figures, "Statistischer Bericht", day, request, f"Destatis, {name}")
    return replace(found, heeds_remarks=True)  # its texts explain the flags


def _report_figures(sheet: Sheet, request: ReadRequest) -> Iterator[Figure]:
    header, *lines = sheet.lines
    columns = [header.cells.index(heading) for heading in _HEADINGS]
    further = [n for n, heading in enumerate(header.cells) if heading in _OF_PRICES]
    coded = [n for n, heading in enumerate(header.cells) if heading == "Systematik"]
    subject = itemgetter(*columns[:3], *coded, *further)

    @cache
    def period_of(month: Cell, year: Cell) -> Period:
        return DateStyle().period(f"{month} {dates.year_number(year) or year}", Frequency.MONTH)

    items: dict[tuple[Cell, ...], Item] = {}
    for line in lines:
        if len(line.filled) == 1 or line.cells == header.cells:  # "Ende der Tabelle."
            continue
        place, cells = sheet.place(line), line.cells
        with request.at(place):
            line.check_width(header)
            period = period_of(cells[columns[3]], cells[columns[4]])
        if (key := subject(cells)) not in items:
            statistic, label, unit, *rest = map(str, key)
            items[key] = _item(
                statistic, "".join(rest[: len(coded)]), label, unit, rest[len(coded) :]
            )
        yield Figure(items[key], period, cells[columns[-1]], "", place)


def _item(statistic: str, code: str, label: str, unit: str, terms: Sequence[str]) -> Item:
    base_year = base_year_of(unit)
    code = re.sub(r"\s|^-$", "", code)
    if base_year and base_year >= FIRST_BASE_OF_GP19:
        code = code.replace("GP09-", "GP19-")  # the report still prints the old prefix
    attributes = (Classification("", code, label), *(Classification("", "", t) for t in terms))
    return Item(_STATISTICS.get(statistic, statistic), attributes, "", unit, base_year, "", unit)
