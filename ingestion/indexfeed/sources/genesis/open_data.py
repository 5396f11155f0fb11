"""Destatis' open-data CSV: one index with its adjusted forms, or an overview of several."""

from collections.abc import Sequence
from statistics import mode

from indexfeed.core.caller import passing
from indexfeed.core.errors import quoted
from indexfeed.core.periods import Frequency
from indexfeed.core.units import INDEX
from indexfeed.sources.figures import FigureSubject, column_values
from indexfeed.sources.genesis.items import BASE_YEAR
from indexfeed.sources.reading import FileContents, ReadRequest, above, tables_in
from indexfeed.tables.sheets import Sheet

_ORIGINAL, _OVERVIEW = "Originalwert", "Preisindizes im Überblick"
_SERIES = {
    "Verbraucherpreisindex, Gesamtindex": "cpi.all_items",
    "Verbraucherpreisindex": "cpi.all_items",
    "Index der Erzeugerpreise gewerblicher Produkte": "ppi.all_items",
}


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    tables = tables_in(
        sheets[:1], lambda line: "Datum" in line.cells and BASE_YEAR.search(line.text)
    )
    if not tables:
        return None
    [(sheet, header)] = tables
    title = ", ".join(str(cell) for line in above(sheet, header)[-1:] for cell in line.filled)
    indices = {n: str(c) for n, c in enumerate(header.cells) if BASE_YEAR.search(str(c))}
    if not any(title == _OVERVIEW or each.startswith(_ORIGINAL) for each in indices.values()):
        return None
    lines = [line for line in sheet.below(header) if len(line.filled) > 1]
    # Some of these files leave out their last field, in nearly every line.
    width = min(mode([len(line.cells) for line in lines] or [0]), len(header.cells))
    request.check_widths(sheet, header, (line for line in lines if len(line.cells) != width))
    # A quarter is dated by its first day, and must not pass for its first month.
    by_quarter, day, values = "quartal" in header.text.lower(), header.cells.index("Datum"), []
    for column, (series, name) in _wanted(title, indices, request).items():
        base_year = int(BASE_YEAR.findall(indices[column])[0])
        if request.options.series in (None, series):
            request.check_base_year(base_year, "")
        frequency = Frequency.QUARTER if by_quarter else request.catalogue[series].frequency
        subject = FigureSubject(series, f"Destatis Open Data, {name}", frequency, base_year, INDEX)
        values += column_values(sheet, lines, (day, column), subject, request)
    return FileContents("Destatis open data", values, takes_column=True)


def _wanted(
    title: str, indices: dict[int, str], request: ReadRequest
) -> dict[int, tuple[str, str]]:
    """Returns the columns to take, each with its series and its name."""
    series = request.options.series
    if series and request.options.column:
        column = request.chosen(indices)
        return {column: (series, f"{title}, {indices[column]}")}
    if title == _OVERVIEW:
        names = {n: heading.rpartition(",")[0] for n, heading in indices.items()}
        if others := ", ".join(quoted(name) for name in names.values() if name not in _SERIES):
            advice = passing("series ID", "column HEADING")
            request.note(f"holds {others} too. To keep one, {advice}.")
        return {n: (_SERIES[name], name) for n, name in names.items() if name in _SERIES}
    # The other columns are rates of change, or seasonally adjusted.
    column = next(n for n, heading in indices.items() if heading.startswith(_ORIGINAL))
    if not (series := _SERIES.get(title) or series):
        raise request.fault(
            "is readable open data of Destatis, but of no catalogue series. It holds"
            f" {quoted(title, 120)} on base {BASE_YEAR.findall(indices[column])[0]}. To keep it,"
            f" {passing('series ID')}, of a series in the catalogue or in series.toml."
        )
    return {column: (series, title)}
