"""The Bundesbank's time series download: a key and some facts above each column of values."""

import re
from collections.abc import Sequence
from dataclasses import replace

from indexfeed.core.caller import passing
from indexfeed.core.errors import quoted
from indexfeed.sources.plain import table as plain
from indexfeed.sources.reading import FileContents, ReadRequest, tables_in
from indexfeed.tables import dates
from indexfeed.tables.headers import listing
from indexfeed.tables.sheets import Cell, Sheet, SheetLine
from indexfeed.tables.statements import stated_in

_KEY = re.compile(r"BB[A-Z0-9]{3}(\.[\w-]+)+")
_CONSUMER_PRICES = re.compile(r"BBDP1\.M\.DE\.N\.VPI\.C\.A00000\.I\d\d\.A")
"""Germany's, in all and not adjusted."""
_HEADER: list[Cell] = ["series", "period", "value", "unit", "quality", "source"]


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    if not (tables := tables_in(sheets[:1], lambda line: _KEY.fullmatch(str(line.cell(1))))):
        return None
    [(sheet, head)] = tables
    below = sheet.below(head)
    facts = {str(line.cells[0]).lower(): line for line in reversed(below[:20])}
    titles = {
        n: f"{key} {facts.get('', head).cell(n)}"
        for n, key in enumerate(head.cells)
        if _KEY.fullmatch(str(key)) and not str(key).endswith("_FLAGS")
    }
    column, series = _choose(titles, request)

    def fact(*names: str) -> str:
        return next((str(facts[name].cell(column)) for name in names if name in facts), "")

    if (scale := fact("dimension", "unit multiplier")).lower() not in ("", "eins", "one"):
        raise request.fault(f"counts its values in {quoted(scale)}. Convert them first.")
    flags = None if column + 1 in titles else column + 1
    source = request.options.source or f"Deutsche Bundesbank, {head.cells[column]}"
    lines = [SheetLine(head.number, _HEADER)]
    for line in below:
        if re.match(r"\d", str(line.cells[0])) or dates.readings(line.cells[0]):
            request.check_widths(sheet, head, [line])
            said = stated_in(str(line.cell(flags)))
            quality = "provisional" if said.provisional or said.forecast else ""
            value = "." if line.cells[column] == "" else line.cells[column]
            cells = [series, line.cells[0], value, fact("einheit", "unit"), quality, source]
            lines.append(SheetLine(line.number, cells))
    whole = replace(request, options=replace(request.options, column=None))
    reading = plain.read([replace(sheet, lines=lines)], whole)
    day = dates.day_in(fact("stand vom", "last update"))
    return reading and FileContents(
        "Bundesbank download", reading.candidates, day, takes_column=True
    )


def _choose(titles: dict[int, str], request: ReadRequest) -> tuple[int, str]:
    series = request.options.series
    if series and request.options.column:
        return request.chosen(titles), series
    for column, title in titles.items():
        if _CONSUMER_PRICES.match(title) and series in (None, "cpi.all_items"):
            return column, "cpi.all_items"
    if series and len(titles) == 1 and not _CONSUMER_PRICES.match(min(titles.values())):
        return min(titles), series
    raise request.fault(
        f"is a Bundesbank download of {listing(titles.values())}. To keep one,"
        f" {passing('series ID', 'column KEY')}."
    )
