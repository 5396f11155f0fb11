"""GENESIS tables as its website saves them: the workbook and the classic CSV.

Title lines come first, then months across or down. A year stands only at its first month, a
flag may follow each value, and a rule of underscores starts the footer.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import takewhile

from indexfeed.errors import InputError, quoted
from indexfeed.periods import YEARS, Frequency, Period
from indexfeed.sources.genesis.figures import Classification, Figure, FigureTable, Item
from indexfeed.sources.genesis.items import BASE_YEAR, to_contents
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tabular import dates
from indexfeed.tabular.sheets import Cell, Sheet, SheetLine

_TABLE = re.compile(r"(?:(?:GENESIS-)?Tab(?:elle|le): *)?(\d{5}-\d{4})")
_CREATED = re.compile(r"(?:created|Stand|erstellt am): *([\d.-]{10})")
_CODE = re.compile(r"[A-Z][A-Z0-9]*[-\d][-A-Z0-9]*|[A-Z]{4,}")
_TOTAL = re.compile("summe|total|gesamt|durchschnitt|mittel|average", re.IGNORECASE)
_REGIONAL = re.compile(r"\bL.{1,2}nder\b|Bundesl|Früheres Bundesgebiet|Former territory")


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    figures: list[Figure] = []
    created = []
    for sheet in sheets:
        body = list(takewhile(lambda line: not str(line.filled[0]).startswith("____"), sheet.lines))
        footer = " ".join(str(cell) for line in sheet.lines[len(body) :] for cell in line.filled)
        table = _table_code(sheet, footer, request)
        if table:
            _check_single(sheet, sheet.lines[len(body) :], request)
        found = (
            list(_across(body, sheet, table, request) or _down(body, sheet, table, request))
            if table
            else []
        )
        if found and not footer and any(map(_TABLE.fullmatch, map(str, body[0].filled[:1]))):
            _check_not_cut_off(body, sheet, request)
        figures += found
        created += [dates.readings(day).get(True) for day in _CREATED.findall(footer)]
    if not figures:
        return None
    published_on = min((day.start for day in created if day), default=None)
    layout = "GENESIS workbook" if sheets[0].name else "GENESIS classic CSV"
    return to_contents(
        FigureTable.of(figures, sheets[0].separator, request), layout, published_on, request
    )


def refuse_table(sheets: Sequence[Sheet], request: ReadRequest) -> None:
    if any(_TABLE.fullmatch(str(line.filled[0])) for line in sheets[0].lines[:10]):
        raise InputError(
            f"{request.origin}: is a GENESIS table in which no values by month or quarter were"
            " found. Download it as a flat CSV, and leave its columns as they are."
        )


def _table_code(sheet: Sheet, footer: str, request: ReadRequest) -> str | None:
    for text in (sheet.name, *(str(line.filled[0]) for line in sheet.lines[:10])):
        if found := _TABLE.fullmatch(text):
            return found[1]
    if not re.search("Statistisches Bundesamt|Federal Statistical Office", footer):
        return None
    # Producer and import prices share their item codes, so the table must not be guessed.
    series = request.options.series
    codes = request.catalogue[series].genesis if series else None
    if codes is None:
        raise InputError(
            f"{request.origin}: looks like a GENESIS table but no longer says which. Name the"
            " sheet after the table again, such as 61241-0004, or pass --series ID."
        )
    return codes.table


def _check_single(sheet: Sheet, footer: list[SheetLine], request: ReadRequest) -> None:
    for line in footer:
        if _TABLE.fullmatch(str(line.filled[0])):
            raise InputError(
                f"{request.origin}, {sheet.place(line)}: a second table starts below the footer."
                " Keep each table in a file or sheet of its own."
            )


def _check_not_cut_off(body: list[SheetLine], sheet: Sheet, request: ReadRequest) -> None:
    if len(body) > 1 and len(body[-1].cells) < len(body[-2].cells):
        raise InputError(
            f"{request.origin}, {sheet.place(body[-1])}: the file ends in the middle of this line."
            " Download it again."
        )


def _period(year: int | None, part: Cell) -> Period | None:
    if year and (month := dates.month_number(part)):
        return Period(date(year, month, 1), Frequency.MONTH)
    if year and (quarter := dates.quarter_number(part)):
        return Period(date(year, 3 * quarter - 2, 1), Frequency.QUARTER)
    return None


def _item(table: str, title: Sequence[SheetLine], labels: Sequence[Cell]) -> Item:
    """`labels` head the item's row or column: codes with their names, a measure, a unit."""
    heading = [" ".join(map(str, line.filled)) for line in title]
    texts = [str(label) for label in labels if label != ""]
    attributes = (
        [Classification("", "", "by region")] if _REGIONAL.search(" ".join(heading)) else []
    )
    rest = []
    while texts:
        text = texts.pop(0)
        if _CODE.fullmatch(text):
            attributes.append(Classification("", text, texts.pop(0) if texts else ""))
        else:
            rest.append(text)
    measure = " ".join(rest)
    if not BASE_YEAR.search(measure) and not re.search("%|Prozent|percent", measure):
        attributes += [Classification("", "", text) for text in rest]
        measure = next((text for text in reversed(heading) if BASE_YEAR.search(text)), "")
    base = BASE_YEAR.search(measure)
    return Item(table[:5], tuple(attributes), "", measure, int(base[1]) if base else None, table)


def _across(body: list[SheetLine], sheet: Sheet, table: str, request: ReadRequest) -> list[Figure]:
    for position in range(1, len(body)):
        years, parts = body[position - 1], body[position]
        columns: dict[int, Period] = {}
        year = None
        for column, part in enumerate(parts.cells):
            year = dates.year_number(years.cell(column)) or year
            if column and (period := _period(year, part)):
                columns[column] = period
        if columns and not dates.year_number(years.cells[0]):
            _check_headings(years, parts, columns, sheet, request)
            return list(_rows(body, position, columns, sheet, table, request))
    return []


def _check_headings(
    years: SheetLine,
    parts: SheetLine,
    columns: dict[int, Period],
    sheet: Sheet,
    request: ReadRequest,
) -> None:
    """Or a misspelt month would be passed over, and a misspelt year taken for the one before."""
    for column, part in enumerate(parts.cells):
        year = years.cell(column)
        is_time = column >= min(columns) or dates.year_number(year)
        unread = (part != "" and column not in columns) or (
            year != "" and not dates.year_number(year)
        )
        if is_time and unread and not _TOTAL.search(f"{year} {part}"):
            raise InputError(
                f"{request.origin}, {sheet.place(parts)}: {quoted(f'{year} {part}'.strip())} is not"
                " a year and a month or quarter."
            )


def _rows(
    body: list[SheetLine],
    position: int,
    columns: dict[int, Period],
    sheet: Sheet,
    table: str,
    request: ReadRequest,
) -> Iterator[Figure]:
    parts = body[position]
    title = body[: position - 1]
    for line in body[position + 1 :]:
        if line.cells == parts.cells or line.cells == body[position - 1].cells:
            continue
        labels = line.cells[: min(columns)]
        if len(line.filled) == len(labels) - labels.count(""):
            if BASE_YEAR.search(str(line.filled[0])):  # a heading for the rows below it
                title = [*body[: position - 1], line]
            continue
        if len(line.cells) <= max(columns) or any(
            c != "" for c in line.cells[max(len(parts.cells), max(columns) + 2) :]
        ):
            raise InputError(
                f"{request.origin}, {sheet.place(line)}: has {len(line.cells)} fields under a"
                f" header of {len(parts.cells)}, starting {quoted(line.filled[0])}."
            )
        item = _item(table, title, labels)
        for column, period in columns.items():
            flag = line.cell(column + 1) if parts.cell(column + 1) == "" else ""
            yield Figure(
                item, period, line.cells[column], str(flag), f"{sheet.place(line)}, {period}"
            )


def _holds_values(line: SheetLine) -> bool:
    is_total = _TOTAL.search(str(line.cells[:2]))
    return not is_total and any(re.fullmatch(r"[\d.,]*\d", str(cell)) for cell in line.cells[2:])


def _down(
    body: list[SheetLine], sheet: Sheet, table: str, request: ReadRequest
) -> Iterator[Figure]:
    items: dict[int, Item] = {}
    year = None
    width = 0
    by_month = any(_period(YEARS.start, line.cell(1)) for line in body)
    for position, line in enumerate(body):
        where = f"{request.origin}, {sheet.place(line)}"
        year = dates.year_number(line.cells[0]) or (year if line.cells[0] == "" else None)
        period = _period(year, line.cell(1))
        if period is None:
            if by_month and _holds_values(line):
                named = f"{line.cells[0]} {line.cell(1)}"
                raise InputError(f"{where}: {quoted(named)} is not a year and a month or quarter.")
            continue
        width = width or len(line.cells)
        if len(line.cells) != width:
            raise InputError(f"{where}: has {len(line.cells)} fields; the rows above have {width}.")
        if not items:
            heads = [
                above for above in body[:position] if len(above.filled) > 1 or above.cells[0] == ""
            ]
            title = [above for above in body[:position] if above not in heads]
            for column in range(2, max((len(head.cells) for head in heads), default=0)):
                labels = [head.cell(column) for head in heads]
                if any(label != "" for label in labels):
                    items[column] = _item(table, title, labels)
        for column, item in items.items():
            flag = "" if column + 1 in items else line.cell(column + 1)
            yield Figure(item, period, line.cell(column), str(flag), sheet.place(line))
