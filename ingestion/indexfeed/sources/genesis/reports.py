"""Destatis' files that need no login: the Statistischer Bericht, and the open-data CSV."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from indexfeed.catalogue.series import INDEX
from indexfeed.errors import InputError, quoted
from indexfeed.observations import Candidate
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
_FIRST_BASE_OF_GP19 = 2021
_OPEN_DATA = {"Verbraucherpreisindex, Gesamtindex": "cpi.all_items"}


def read_report(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    """Only its `csv-*` sheets; the others show the same figures for the eye."""
    tables = [sheet for sheet in sheets if set(_HEADINGS) <= set(sheet.lines[0].cells)]
    if not tables:
        return None
    listed = [figure for sheet in tables for figure in _report_figures(sheet, request)]
    title = (str(cell) for line in sheets[0].lines[:30] for cell in line.filled)
    published_on = next((dates.day_in(t) for t in title if t.startswith("Erschienen")), None)
    name = "Statistischer Bericht" + (f" vom {published_on:%d.%m.%Y}" if published_on else "")
    figures = FigureTable.of(listed, tables[0].separator, request)
    found = to_contents(
        figures, "Statistischer Bericht", published_on, request, f"Destatis, {name}"
    )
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
        if base_year and base_year >= _FIRST_BASE_OF_GP19:
            code = code.replace("GP09-", "GP19-")  # the report still prints the old prefix
        number = _STATISTICS.get(statistic, statistic)
        terms = (Classification("", "", str(line.cell(n))) for n in further)
        item = Item(
            number, (Classification("", code, label), *terms), "", unit, base_year, "", unit
        )
        yield Figure(item, period, line.cell(columns[-1]), "", sheet.place(line))


def read_open_data(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    """The column `Originalwert`; the others are rates of change or seasonally adjusted."""
    sheet = sheets[0]
    for position, header in enumerate(sheet.lines[:10]):
        for column, heading in enumerate(map(str, header.cells)):
            base = heading.startswith("Originalwert") and BASE_YEAR.search(heading)
            if base and "Datum" in header.cells:
                return _open_data(sheet, position, column, int(base[1]), request)
    return None


def _open_data(
    sheet: Sheet, position: int, column: int, base_year: int, request: ReadRequest
) -> FileContents:
    header, *lines = sheet.lines[position:]
    title = ", ".join(map(str, sheet.lines[position - 1].filled)) if position else ""
    series = _OPEN_DATA.get(title) or request.options.series
    if not series:
        raise InputError(
            f"{request.origin}: is readable open data of Destatis, but of no catalogue series. It"
            f" holds {quoted(title)} on base {base_year}. To keep it, pass --series ID."
        )
    request.check_base_year(base_year, "")
    lines = [line for line in lines if len(line.filled) > 1 and line.cells != header.cells]
    frequency, day = request.catalogue[series].frequency, header.cells.index("Datum")
    days = DateStyle.infer((line.cell(day), frequency) for line in lines)
    item = Item("", (), "", title, base_year)
    found = []
    for line in lines:
        with request.at(sheet.place(line)):
            line.check_width(header)
            period = days.period(line.cell(day), frequency)
        found.append(Figure(item, period, line.cell(column), "", sheet.place(line)))
    figures = FigureTable.of(found, sheet.separator, request)
    source = request.options.source or f"Destatis Open Data, {title}"
    candidates = [
        Candidate(series, f.period, base_year, f.value, f.quality, source, f.place, unit=INDEX)
        for f in figures.published(figures.items.rows_with([item]))
    ]
    return FileContents("Destatis open data", candidates, from_publisher=True)
