"""Unfolds a plain table into one entry a value, each with all that the file says about it."""

import re
from bisect import bisect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from indexfeed.core.errors import quoted
from indexfeed.sources.plain.table_layout import Layout, field_of, layout_under
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.cells import is_error
from indexfeed.tables.headers import is_total
from indexfeed.tables.numbers import NO_VALUE, split_label
from indexfeed.tables.sheets import Cell, Sheet, SheetLine
from indexfeed.tables.statements import FLAGS, Statement, stated_in, words_of

_NUMBER = re.compile(r"[\d.,+-][\d.,+\s'’-]*")


class Annotation(NamedTuple):
    """A text around a value, such as a heading or a footer, and what it says of the value."""

    place: str
    text: str
    said: Statement

    @classmethod
    def of(cls, place: str, text: object) -> "Annotation":
        return cls(place, str(text), stated_in(str(text)))


@dataclass(frozen=True, eq=False)
class ValueColumn:
    heading: Annotation
    """With any line of units below it."""
    around: tuple[Annotation, ...]
    """Those of the sheet's name, the titles and the footers that say something."""
    is_shared: bool
    """Whether these speak of several series, or of a column of changes, too."""
    sheet: Annotation | None
    """The sheet's name, unless the table has a column of changes or of base years."""


class Entry(NamedTuple):
    """One value's cells, by field name, and all that the file says about the value."""

    place: str
    cells: Mapping[str, Cell]
    column: ValueColumn
    beside: tuple[Annotation, ...]
    """What the row's other cells say."""
    row: str
    """`place` without the value's column."""

    def cell(self, name: str) -> Cell:
        return self.cells.get(name, "")

    @property
    def period(self) -> Cell:
        """Its period as one cell, also where a year stands beside a month or quarter."""
        if "period" in self.cells:
            return self.cell("period")
        year, part = self.cell("year"), self.cell("part")
        if year == "" or dates.readings(part):
            return part
        return year if part == "" else f"{part} {dates.year_number(year) or year}"


@dataclass
class _PlainTable:
    layout: Layout
    title: list[SheetLine]
    rows: list[SheetLine] = field(default_factory=list)
    remarks: list[SheetLine] = field(default_factory=list)
    """Below the header."""


def entries(layout: Layout, sheet: Sheet, request: ReadRequest) -> Iterator[Entry]:
    """Yields each value's entry, and notes the lines that hold no data.

    A further header starts a new table, and the remarks just above it are its title.
    """
    start = layout.header.number
    table = _PlainTable(layout, [line for line in sheet.lines[:100] if line.number < start])
    for line in sheet.lines:
        if line.number <= start:
            continue
        filled = line.filled
        # A typed value, which has no origin, is never a remark.
        is_remark = bool(request.origin) and _is_remark(line, table.layout, request)
        is_repeated = line.cells == table.layout.header.cells
        may_head = is_repeated or (len(filled) > 1 and is_remark)
        if not may_head and len(filled) > 1 and field_of(filled[0]):
            may_head = not _has_dated_value(line, table.layout)
        following = table.layout if is_repeated else None
        if may_head and (following := following or layout_under(line, sheet, request)):
            title = _take_title(table, line)
            if title or not is_repeated:  # else the header of a new page
                yield from _entries_of(table, sheet, request)
                table = _PlainTable(following, title or table.title)
        elif is_remark:
            request.pass_over(sheet, line)
            if not is_total(filled[0]):
                table.remarks.append(line)
        else:
            table.rows.append(line)
    yield from _entries_of(table, sheet, request)


def _take_title(table: _PlainTable, header: SheetLine) -> list[SheetLine]:
    """Takes the next table's title out of the remarks. Those before an empty line are a footer."""
    end = (table.rows or [table.layout.header])[-1]
    below = [line for line in table.remarks if line.number > end.number]
    neighbours = pairwise([end, *below, header])
    footer = next((n for n, (a, b) in enumerate(neighbours) if b.number > a.number + 1), 0)
    title = below[footer:]
    del table.remarks[len(table.remarks) - len(title) :]
    return title


def _entries_of(table: _PlainTable, sheet: Sheet, request: ReadRequest) -> Iterator[Entry]:
    if not table.rows:
        return
    layout, columns = table.layout, _columns(table, sheet)
    names = {n: f", column {quoted(layout.header.cells[n])}" for n in layout.across}
    _check_remarks(table, sheet, request)
    by_quarter, above = layout.by_quarter, dict[str, Cell]()
    unnamed = {n for n in layout.unread if layout.header.cells[n] == ""}
    for line in table.rows:
        place = sheet.place(line)
        if sheet.separator:
            with request.at(place):
                _check_width(line, layout, sheet.separator)
        cells = {name: line.cell(column) for name, column in layout.fields.items()}
        if by_quarter and re.fullmatch(r"0?[1-4]\.?", str(cells["part"])):
            cells["part"] = f"Q{str(cells['part']).strip('0.')}"
        above = cells = _with_year(cells, above)
        for n in [n for n in unnamed if line.cell(n) != ""]:
            unnamed.remove(n)
            request.note(f"column {n + 1} has no heading, and was not read.", place)
        beside = tuple(_said_beside(line, layout, place)) if layout.unread else ()
        for n, column in columns.items():
            # In a grid an empty cell is ordinary; in a list it is a value that someone left out.
            if (value := line.cell(n)) not in NO_VALUE and (value != "" or not layout.across):
                own = {**cells, "value": value, **layout.across.get(n, {})}
                yield Entry(place + names.get(n, ""), own, column, beside, place)


def _columns(table: _PlainTable, sheet: Sheet) -> dict[int, ValueColumn]:
    layout, columns = table.layout, table.layout.value_columns
    headings = {n: str(layout.header.cells[n]) for n in columns}
    times = (layout.header.cell(layout.fields.get(name)) for name in ("period", "year", "part"))
    common = [Annotation.of(f"sheet {sheet.name}", sheet.name)]
    common += (Annotation.of(sheet.place(layout.header), heading) for heading in times)
    around = {n: {remark.said: remark for remark in common} for n in columns}  # each statement once
    for line in (*table.title, *table.remarks):
        is_units = layout.header.number < line.number < table.rows[0].number
        is_alone = len(line.filled) == 1
        for n, words in _words_over(line, layout):
            if is_units and line.cell(n) != "":
                headings[n] += f" {line.cells[n]}"
            elif not is_units or is_alone:
                around[n].setdefault(stated_in(words), Annotation.of(sheet.place(line), words))
    others = (stated_in(str(layout.header.cells[n])) for n in layout.unread)
    has_changes = any(stated_in(str(cell)).change for cell in layout.header.cells)
    series = {line.cell(layout.fields.get("series")) for line in table.rows} - {""}
    series |= {heading["series"] for heading in layout.across.values() if "series" in heading}
    is_shared = len(series) > 1 or any(said.change or said.units for said in others)
    return {
        n: ValueColumn(
            Annotation.of(sheet.place(layout.header), headings[n]),
            tuple(remark for said, remark in around[n].items() if any(said)),
            is_shared,
            None if has_changes or "base_year" in layout.fields else common[0],
        )
        for n in columns
    }


def _words_over(line: SheetLine, layout: Layout) -> Iterator[tuple[int, str]]:
    """Yields what a line says of each value column. Over a grid, a cell holds up to the next."""
    if not layout.across or (line.number > layout.header.number and line.cells[0] != ""):
        yield from dict.fromkeys(layout.value_columns, line.text).items()
        return
    first, last = min(layout.across), max(layout.across)
    common = SheetLine(0, [*line.cells[:first], *line.cells[last + 1 :]]).text
    words = common
    for column in range(first, last + 1):
        if line.cell(column) != "":
            words = f"{common} {line.cells[column]}".strip()
        if column in layout.across:
            yield column, words


def _said_beside(line: SheetLine, layout: Layout, place: str) -> Iterator[Annotation]:
    for column in layout.unread:
        cell = words_of(line.cell(column), layout.header.cells[column])
        if cell and not _is_figure(cell):
            text = "vorläufig" if cell in FLAGS and cell != "r" else cell
            if any((remark := Annotation.of(place, text)).said):
                yield remark


def _check_remarks(table: _PlainTable, sheet: Sheet, request: ReadRequest) -> None:
    """Refuses rows below a remark such as "2021=100", which would get another base year."""
    title = stated_in(" ".join(line.text for line in table.title)).base_years
    for remark in table.remarks:
        years = set(stated_in(remark.text).base_years).difference(title)
        if years and table.rows[0].number < remark.number < table.rows[-1].number:
            row = table.rows[bisect(table.rows, remark.number, key=lambda row: row.number)]
            if row.cell(table.layout.fields.get("base_year")) == "":
                raise request.fault(
                    "follows a remark that names the base"
                    f" year {max(years)}. Give each row its base year in a column base_year.",
                    sheet.place(row),
                )


def _with_year(cells: dict[str, Cell], above: Mapping[str, Cell]) -> dict[str, Cell]:
    """Fills in a year that stands only at its first month, for as long as the months go up."""
    if cells.get("year") != "" or "year" not in above or "part" not in cells:
        return cells
    before, now = (_number_of(each["part"]) for each in (above, cells))
    return {**cells, "year": above["year"]} if 0 < before < now else cells


def _number_of(part: Cell) -> int:
    digits = re.fullmatch("[0-9]{1,2}", str(part))
    return int(digits[0]) if digits else dates.month_number(part) or dates.quarter_number(part) or 0


def _is_figure(cell: Cell) -> bool:
    return bool(_NUMBER.fullmatch(str(split_label(cell)[0]))) or is_error(cell)


def _has_dated_value(line: SheetLine, layout: Layout) -> bool:
    times = (line.cell(layout.fields.get(name)) for name in ("period", "year", "part"))
    return any(map(dates.readings, times)) and any(line.cell(n) != "" for n in layout.value_columns)


def _is_remark(line: SheetLine, layout: Layout, request: ReadRequest) -> bool:
    filled = line.filled
    first = str(filled[0])
    if request.catalogue.find(first) or dates.readings(filled[0]):
        return any(is_total(line.cell(layout.fields.get(name))) for name in ("period", "part"))
    if is_error(first):
        return False
    if first.startswith("#") or is_total(first):
        return True
    # A whole line of data in one cell has lost its separators; it is no remark.
    has_data = any(map(_is_figure, filled[1:])) or _has_dated_value(line, layout)
    return not has_data and not re.search(r"\d[;,\t|]\s*\d|^\S+\.\S+[;,\t| ]+\d{4}", first[:200])


def _check_width(line: SheetLine, layout: Layout, separator: str) -> None:
    width = len(layout.header.cells)
    hint = " Is a decimal comma splitting a number? Write a point." if separator == "," else ""
    if len(line.cells) > width and any(cell != "" for cell in line.cells[width:]):
        raise ValueError(f"has {len(line.cells)} cells under a header of {width}.{hint}")
    column = layout.fields.get("value")
    if hint and column is not None:
        pair = f"{line.cell(column)},{line.cell(column + 1)}"
        fields = (n for name, n in layout.fields.items() if name != "part")  # a month is a number
        may_be_tail = column + 1 in fields or layout.header.cell(column + 1) == ""
        if may_be_tail and re.fullmatch(r"-?\d+,\d{1,3}", pair):
            raise ValueError(f"{quoted(pair)} stands in two cells.{hint}")
