"""Destatis' Statistischer Bericht, a workbook that needs no login."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from indexfeed.catalogue.codes import FIRST_BASE_OF_GP19
from indexfeed.periods import Frequency
from indexfeed.sources.genesis.figures import Classification, Figure, FigureTable, Item
from indexfeed.sources.genesis.items import BASE_YEAR, to_contents
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tabular import dates
from indexfeed.tabular.dates import DateStyle
from indexfeed.tabular.sheets import Sheet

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
    for line in lines:
        if len(line.filled) == 1 or line.cells == header.cells:  # "Ende der Tabelle."
            continue
        statistic, label, unit, month, year = (str(line.cell(n)) for n in columns[:-1])
        with request.at(sheet.place(line)):
            line.check_width(header)
            period = DateStyle().period(f"{month} {year}", Frequency.MONTH)
        base = BASE_YEAR.fullmatch(unit)
        base_year = int(base[1]) if base else None
        code = re.sub(r"\s|^-$", "", "".join(str(line.cell(n)) for n in coded))
        if base_year and base_year >= FIRST_BASE_OF_GP19:
            code = code.replace("GP09-", "GP19-")  # the report still prints the old prefix
        number = _STATISTICS.get(statistic, statistic)
        terms = (Classification("", "", str(line.cell(n))) for n in further)
        item = Item(
            number, (Classification("", code, label), *terms), "", unit, base_year, "", unit
        )
        yield Figure(item, period, line.cell(columns[-1]), "", sheet.place(line))
