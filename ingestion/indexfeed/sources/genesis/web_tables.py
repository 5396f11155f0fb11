"""GENESIS tables as its website saves them: the workbook and the classic CSV.

Title lines come first, then a cross table, and a rule of underscores starts the footer.
"""

import re
from collections.abc import Sequence
from functools import cache, partial
from itertools import takewhile

from indexfeed.core.caller import passing
from indexfeed.core.errors import quoted
from indexfeed.sources.genesis.cross_tables import CODE, CrossTable, Labels, is_measure
from indexfeed.sources.genesis.items import Classification, Item, ItemTable, to_contents
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.sheets import Sheet, SheetLine
from indexfeed.tables.statements import stated_in

_TABLE = re.compile(r"(?:(?:GENESIS-)?Tab(?:elle|le): *)?(\d{5}-\d{4})")
_CREATED = re.compile(r"(?:created|Stand|erstellt am): *([\d.-]{10})")
_REGIONAL = re.compile(r"\bL.{1,2}nder\b|Bundesl|Früheres Bundesgebiet|Former territory")


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    figures, created = [], []
    for sheet in sheets:
        body = list(takewhile(lambda line: not str(line.filled[0]).startswith("____"), sheet.lines))
        below = sheet.lines[len(body) :]
        footer, found = " ".join(line.text for line in below), []
        if table := _table_code(sheet, footer, request):
            if second := next(filter(_names_table, below), None):
                advice = "Keep each table in a file or sheet of its own."
                cause = f"a second table starts below the footer. {advice}"
                raise request.fault(cause, sheet.place(second))
            cross = CrossTable(body, sheet, request)
            # With neither title nor footer, it is a plain table on a sheet named after its source.
            if cross.title or footer:
                found = list(cross.figures(cache(partial(_item, table, cross.title))))
        if not found:
            request.note(f"the sheet {quoted(sheet.name)} was not read.")
        figures += found
        created += [dates.readings(day).get(True) for day in _CREATED.findall(footer)]
    if not figures:
        return None
    day = min((period.start for period in created if period), default=None)
    layout = "GENESIS workbook" if sheets[0].name else "GENESIS classic CSV"
    return to_contents(ItemTable.of(layout, figures, sheets[0].separator, request), day)


def refuse_table(sheets: Sequence[Sheet], request: ReadRequest) -> None:
    if any(map(_names_table, sheets[0].lines[:10])):
        raise request.fault(
            "is a GENESIS table in which no values by month or quarter were"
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
        raise request.fault(
            "looks like a GENESIS table but no longer says which. Name the"
            f" sheet after the table again, such as 61241-0004, or {passing('series ID')}."
        )
    return codes.table


def _names_table(line: SheetLine) -> bool:
    return bool(_TABLE.fullmatch(str(line.filled[0])))


def _item(table: str, title: Sequence[str], *labels: Labels) -> Item:
    """Returns the item that labels name: codes with their names, a measure and its unit."""
    is_regional = _REGIONAL.search(" ".join(title))
    attributes = [Classification("by region")] if is_regional else []
    measure = ""
    for group in labels:
        texts = list(group)
        # What follows a code is its name, even with a "%" in it.
        codes = [n for n, text in enumerate(texts) if CODE.fullmatch(text)]
        free = [n for n in range(len(texts)) if n not in codes and n - 1 not in codes]
        if measures := [n for n in free if is_measure(texts[n]) and not CODE.match(texts[n])]:
            at = measures[-1]
            is_bare = not re.search(r"[^\W\d]{8}", texts[at])  # 2020=100, in (%), EUR/hl
            start = at - 1 if is_bare and at - 1 in free else at
            measure, texts[start : at + 1] = " ".join(texts[start : at + 1]), []
        while texts:
            text = texts.pop(0)
            code, _, name = text.partition(" ")
            if CODE.fullmatch(text):
                attributes.append(Classification(texts.pop(0) if texts else "", text))
            elif CODE.fullmatch(code) and "-" in code:
                attributes.append(Classification(name, code))
            else:
                attributes.append(Classification(text))
    measure = measure or next((text for text in reversed(title) if is_measure(text)), "")
    said = stated_in(measure)
    base_year = said.base_years[0] if len(said.base_years) == 1 and not said.percent else None
    unit = "%" if said.percent else "".join(said.units[:1])
    return Item(table[:5], tuple(attributes), measure, base_year, unit, table=table)
