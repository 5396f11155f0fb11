"""Destatis' open-data CSV: one index with its adjusted forms, or an overview of several."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

from indexfeed.catalogue.observations import Candidate
from indexfeed.core.caller import passing
from indexfeed.core.errors import quoted
from indexfeed.core.periods import Frequency
from indexfeed.sources.genesis.figures import Figure, FigureTable, Item
from indexfeed.sources.genesis.items import BASE_YEAR
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.sheets import Sheet, SheetLine

_ORIGINAL, _OVERVIEW = "Originalwert", "Preisindizes im Überblick"
_SERIES = {
    "Verbraucherpreisindex, Gesamtindex": "cpi.all_items",
    "Verbraucherpreisindex": "cpi.all_items",
    "Index der Erzeugerpreise gewerblicher Produkte": "ppi.all_items",
}


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    sheet = sheets[0]
    for position, header in enumerate(sheet.lines[:10]):
        title = ", ".join(map(str, sheet.lines[position - 1].filled)) if position else ""
        indices = {n: str(c) for n, c in enumerate(header.cells) if BASE_YEAR.search(str(c))}
        is_own = title == _OVERVIEW or any(each.startswith(_ORIGINAL) for each in indices.values())
        if is_own and indices and "Datum" in header.cells:
            reading = FileContents("Destatis open data", [], from_publisher=True, takes_column=True)
            for column, (series, name) in _wanted(title, indices, request, reading.notes).items():
                reading.candidates += _values(sheet, header, column, series, name, request)
            return reading
    return None


def _wanted(
    title: str, indices: dict[int, str], request: ReadRequest, notes: list[str]
) -> dict[int, tuple[str, str]]:
    """Returns the columns to take, each with its series and its name."""
    series = request.options.series
    if series and request.options.column:
        column = request.chosen(indices)
        return {column: (series, f"{title}, {indices[column]}")}
    if title == _OVERVIEW:
        names = {n: heading.rpartition(",")[0] for n, heading in indices.items()}
        if others := [quoted(name) for name in names.values() if name not in _SERIES]:
            notes.append(
                f"{request.origin}: holds {', '.join(others)} too. To keep one,"
                f" {passing('series ID', 'column HEADING')}."
            )
        return {n: (_SERIES[name], name) for n, name in names.items() if name in _SERIES}
    # The other columns are rates of change, or seasonally adjusted.
    column = next(n for n, heading in indices.items() if heading.startswith(_ORIGINAL))
    if not (series := _SERIES.get(title) or series):
        raise request.fault(
            "is readable open data of Destatis, but of no catalogue series. It"
            f" holds {quoted(title, 120)} on base {_base_year(indices[column])}. To keep it,"
            f" {passing('series ID')}, of a series in the catalogue or in series.toml."
        )
    return {column: (series, title)}


def _base_year(heading: object) -> int:
    return int(BASE_YEAR.findall(str(heading))[0])


def _values(
    sheet: Sheet, header: SheetLine, column: int, series: str, name: str, request: ReadRequest
) -> list[Candidate]:
    base_year = _base_year(header.cells[column])
    if request.options.series in (None, series):
        request.check_base_year(base_year, "")
    lines = [line for line in sheet.below(header) if len(line.filled) > 1]
    # A quarter is dated by its first day, and must not pass for its first month.
    by_quarter = "quartal" in header.text.lower()
    frequency = Frequency.QUARTER if by_quarter else request.catalogue[series].frequency
    day = header.cells.index("Datum")
    days = DateStyle.infer((line.cell(day), frequency) for line in lines)
    item = Item("", (), "", name, base_year)
    # Some of these files leave out their last field, in nearly every line.
    width = min(mode([len(line.cells) for line in lines] or [0]), len(header.cells))
    figures = []
    for line in lines:
        with request.at(sheet.place(line)):
            if len(line.cells) != width:
                line.check_width(header)
            period = days.period(line.cell(day), frequency)
        figures.append(Figure(item, period, line.cell(column), "", sheet.place(line)))
    values = FigureTable.of("", figures, sheet.separator, request).published([item]).get(item, [])
    source = request.options.source or f"Destatis Open Data, {name}"
    return [replace(value, series=series, source=source) for value in values]
