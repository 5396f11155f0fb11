"""Destatis' workbooks "Lange Reihen", in German or English, which keep the older base years."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from indexfeed.core.errors import quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.figures import Figure
from indexfeed.sources.genesis.items import BASE_YEAR, Classification, Item, ItemTable, to_contents
from indexfeed.sources.genesis.reports import published_on, statistic_in
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.cells import LabelledNumber
from indexfeed.tables.numbers import is_blank
from indexfeed.tables.sheets import Cell, Sheet, SheetLine

_CODED = re.compile(r"((?:GP|CC)\d\d-\w+(?: \d[\d/]*)*)\s+(.*)")
_TITLE = re.compile("Lange Reihen|Long-time series")
_STATISTIC = re.compile("Index der|Index of|price index")
_WOOD = re.compile("Holzprodukte zur Energieerzeugung|Wood products for energy production")
_WIDTH = 14
"""The year, its months and their mean. What stands further right is a chart's or a user's."""
_MONTHS = list(range(1, 13))

_Figures = Iterator[tuple[Item, Figure]]


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    if not any(_TITLE.search(line.text) for line in sheets[0].lines[:30]):
        return None
    readers = _energy_prices, _consumer_prices
    figures = [each for sheet in sheets for reader in readers for each in reader(sheet, request)]
    if not figures:
        return None
    table = ItemTable.of("Destatis Lange Reihen", figures, "", request)
    # A cover can keep last year's date.
    earliest = max(table.periods).last_day + timedelta(days=1)
    day = max(published_on(sheets[0]) or earliest, earliest)
    return to_contents(table, day, "Destatis, Lange Reihen")


def _figure(item: Item, period: Period, cell: Cell, place: str) -> _Figures:
    if isinstance(cell, str) and not isinstance(cell, LabelledNumber):
        # A bar marks a break in the series. Unlike in GENESIS, "e" is an estimate.
        cell = re.sub(r"(?<=\d) ?e$", " s", cell.strip("| "))
    if not is_blank(cell):
        yield item, Figure(f"{place}, {period}", period, cell)


def _energy_prices(sheet: Sheet, request: ReadRequest) -> _Figures:
    """Yields the figures of a sheet with a block for each item: years down, months across."""
    cut = (SheetLine(line.number, line.cells[:_WIDTH]) for line in sheet.lines)
    lines = [line for line in cut if line.filled]
    top = lines[:10]
    months = [[dates.month_number(cell) or 0 for cell in line.cells[1:13]] for line in top]
    if _MONTHS not in months:
        return
    start = months.index(_MONTHS)
    title = [line.text for line in top[:start]]
    item = Item("")
    if re.search("Euro/Hektoliter|Euros/hectolitre", " ".join(title)):
        terms = (re.sub(r"^[\d.]+ | - Euro.*", "", text) for text in title[:2])
        item = Item("61241", tuple(map(Classification, terms)), unit="EUR/hl")
    common = item.attributes
    for line in lines[start + 1 :]:
        place = sheet.place(line)
        is_text = all(isinstance(cell, str) for cell in line.cells[:13])
        if is_text and (line.cells[0] == "" or BASE_YEAR.fullmatch(line.text)):
            item = _headed(item, common, line.text)
        elif year := dates.year_number(re.split(r"\D", str(line.cells[0]))[0]):
            for month in _MONTHS:
                period = Period(date(year, month, 1), Frequency.MONTH)
                yield from _figure(item, period, line.cell(month), place)
        elif not is_text:
            raise request.fault(f"{quoted(line.cells[0])} is not a year.", place)


def _headed(item: Item, common: tuple[Classification, ...], heading: str) -> Item:
    """Returns the item below a heading, which names its statistic and base year, or it, or both."""
    texts = [text.strip() for text in heading.splitlines()]
    item = item._replace(attributes=(*common, Classification(texts[-1])))
    for text in texts:
        if _STATISTIC.search(text) and (statistic := statistic_in(text)) != item.statistic:
            item = item._replace(statistic=statistic, base_year=None)
        if base := BASE_YEAR.search(text):
            item = item._replace(base_year=int(base[1]), measure_label=base[0])
        if wood := _WOOD.match(text):
            item = item._replace(statistic="61231", attributes=(Classification(wood[0]),))
        elif coded := _CODED.fullmatch(text):
            item = item._replace(attributes=(Classification(coded[2], coded[1].replace(" ", "")),))
    return item


def _consumer_prices(sheet: Sheet, request: ReadRequest) -> _Figures:
    """Yields Germany's index, but neither retail prices nor the regional indices up to 1999."""
    top = sheet.lines[:6]
    column = next((n for line in top for n in _columns_of(line, "Verbraucherpreisindex")), None)
    bases = (BASE_YEAR.search(str(line.cell(column))) for line in top)
    if top[0].cells[0] != "Jahr / Monat" or not (base := next(filter(None, bases), None)):
        return
    item, year = Item("61111", (), "Verbraucherpreisindex", int(base[1])), ""
    for line in sheet.lines:
        year = str(line.cells[0]) or year
        if line.cell(1) != "" and not is_blank(line.cell(column)):
            with request.at(sheet.place(line)):
                period = dates.DateStyle().period(f"{line.cells[1]} {year}", Frequency.MONTH)
            yield from _figure(item, period, line.cell(column), sheet.place(line))


def _columns_of(line: SheetLine, heading: str) -> Iterator[int]:
    return (n for n, cell in enumerate(line.cells) if re.sub(r"[-\s]", "", str(cell)) == heading)
