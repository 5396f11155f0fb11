"""Unfolds a GENESIS web table, wherever its user has put the years, months, items and measures.

The labels of a value stand to its left, above it, or in a line that heads a section. An outer
label stands only at its first row or column. A flag may follow each value.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from indexfeed.core.errors import quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.figures import Figure
from indexfeed.sources.genesis.items import Item
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.cells import is_error
from indexfeed.tables.numbers import NO_VALUE, split_label
from indexfeed.tables.sheets import Cell, Sheet, SheetLine
from indexfeed.tables.statements import stated_in

CODE = re.compile(r"[A-Z][A-Z0-9]*[-\d][-A-Z0-9]*|[A-Z]{4,}")

_TOTAL = re.compile("summe|total|gesamt|durchschnitt|mittel|average", re.IGNORECASE)
_NUMBER = re.compile(r"\(?[-+]?[\d.,]*\d\)?( ?[a-z])?")
_FLAG = re.compile(r"[a-z]|\(\)|")

Labels = tuple[str, ...]


class _Heading(NamedTuple):
    """The labels of a section, a row or a column, with those of time apart."""

    time: Labels
    labels: Labels


def is_measure(text: str) -> bool:
    said = stated_in(text)
    return bool(said.base_years or said.percent or said.units) or text == "EUR"


def _is_part(cell: Cell) -> bool:
    return bool(dates.month_number(cell) or dates.quarter_number(cell))


def _is_period(cell: Cell) -> bool:
    """Tells whether a cell is a period such as `01/2025`, and no code of digits."""
    return not str(cell).isdigit() and bool(dates.readings(cell))


_KINDS_OF_TIME: tuple[Callable[[Cell], object], ...] = (dates.year_number, _is_part, _is_period)


def _is_time(cells: Sequence[Cell]) -> bool:
    """Tells whether most labels are times. A misspelt one must be refused, not passed over."""
    filled = {cell for cell in cells if cell != ""}
    some = sorted(filled, key=str)[:: len(filled) // 20 + 1]
    return any(2 * sum(map(bool, map(kind, some))) >= len(some) > 0 for kind in _KINDS_OF_TIME)


def _is_value(cell: Cell) -> bool:
    if _NUMBER.fullmatch(str(split_label(cell)[0])):
        return not (str(cell).isdigit() and dates.year_number(cell))
    return cell in NO_VALUE or is_error(cell)


def _is_label(cell: Cell) -> bool:
    return not _is_value(cell) and (bool(re.search(r"[^\W\d]{2}", str(cell))) or _is_time([cell]))


def _starts_values(line: SheetLine) -> bool:
    first, *rest = line.filled
    if any(map(_is_value, rest)):
        return any(map(_is_label, line.filled))
    return line.cells[0] != "" and len(rest) > 1 and _is_time([first])


def _period(time: Labels) -> Period | None:
    """Returns the period that labels of time name, or None for a total. Raises ValueError."""
    year = next(filter(None, map(dates.year_number, time)), None)
    parts = [each for each in time if not dates.year_number(each)]
    if year and len(time) == 1:
        return Period(date(year, 1, 1), Frequency.YEAR)
    # A month goes before its quarter.
    month = next(filter(None, map(dates.month_number, parts)), None)
    if year and month and all(map(_is_part, parts)):
        return Period(date(year, month, 1), Frequency.MONTH)
    if year and len(parts) == 1 and (quarter := dates.quarter_number(parts[0])):
        return Period(date(year, 3 * quarter - 2, 1), Frequency.QUARTER)
    if len(time) == 1 and (found := dates.readings(time[0]).get(True)):
        return dates.DateStyle(frozenset({True})).period(str(found), Frequency.MONTH)
    if _TOTAL.search(" ".join(time)):
        return None
    raise ValueError(f"{quoted(' '.join(time).strip())} is not a year and a month or quarter.")


def _headings(rows: Sequence[Sequence[Cell]]) -> Iterator[_Heading]:
    """Yields each row's heading. Empty cells before its first label repeat the row before."""
    in_time = [_is_time(level) for level in zip(*rows, strict=True)]
    filled: Sequence[Cell] = ()
    for row in rows:
        first = next((n for n, cell in enumerate(row) if cell != ""), 0)
        filled = [*(filled or row)[:first], *row[first:]]
        time = [str(cell) for n, cell in enumerate(filled) if in_time[n]]
        labels = [str(cell) for n, cell in enumerate(filled) if cell != "" and not in_time[n]]
        yield _Heading(tuple(time), tuple(labels))


class CrossTable:
    """A table's lines, split into title, headings and rows. Other lines give no figure."""

    def __init__(self, body: Sequence[SheetLine], sheet: Sheet, request: ReadRequest) -> None:
        self._sheet, self._request = sheet, request
        start = next((n for n, line in enumerate(body) if _starts_values(line)), 0)
        top, rest = body[:start], body[start:]
        self._stub = stub = self._stub_width(top, rest)
        self._heads = heads = [line for line in top if any(c != "" for c in line.cells[stub:])]
        self.title = [line.text for line in top if heads and line.number < heads[0].number]
        repeated = [line.cells for line in top]
        self._lines = [
            *(line for line in top if heads and line.number > heads[-1].number),
            *(line for line in rest if line.cells not in repeated),
        ]
        self._rows = [line for line in self._lines if any(c != "" for c in line.cells[stub:])]

    @staticmethod
    def _stub_width(top: Sequence[SheetLine], rest: Sequence[SheetLine]) -> int:
        """Returns the first column of values: it has a heading, and no labels below that."""
        headed = {n for line in top for n, cell in enumerate(line.cells) if n and cell != ""}
        for column in sorted(headed):
            cells = [cell for line in rest[:100] if (cell := line.cell(column)) != ""]
            if 2 * sum(map(_is_label, cells)) <= len(cells) and column > min(
                line.cells.index(line.filled[0]) for line in rest[:100]
            ):
                return column
        return max(headed, default=0) + 1

    def figures(self, item_of: Callable[..., Item]) -> Iterator[tuple[Item, Figure]]:
        """Yields each figure. `item_of` gets the labels of its section, row and column."""
        if not self._heads or not self._rows:
            return
        columns = self._columns()
        stubs = [[line.cell(n) for n in range(self._stub)] for line in self._rows]
        rows = dict(zip((line.number for line in self._rows), _headings(stubs), strict=True))
        width = mode(len(line.cells) for line in self._rows[:100])
        last = max(columns)
        periods: dict[Labels, Period | None] = {}
        for line, section in self._sections(rows):
            row, place = rows[line.number], self._sheet.place(line)
            if not (section.time or row.time or columns[last][0].time):
                return
            self._check_width(line, width, last, columns[last][1])
            for column, (head, has_flag) in columns.items():
                time = (*section.time, *row.time, *head.time)
                if time not in periods:
                    with self._request.at(self._place_of(row, place)):
                        periods[time] = _period(time)
                if period := periods[time]:
                    item = item_of(section.labels, row.labels, head.labels)
                    flag = str(line.cell(column + 1)) if has_flag else ""
                    at = f"{place}, {period}" if head.time else place
                    yield item, Figure(at, period, line.cells[column], flag)

    def _place_of(self, row: _Heading, place: str) -> str:
        """Returns where a label that is no time stands: in the row, or else in the header."""
        is_sound = all(_is_time([label]) for label in row.time)
        return self._sheet.place(self._heads[-1]) if is_sound else place

    def _columns(self) -> dict[int, tuple[_Heading, bool]]:
        """Returns each column of values with its heading, and whether a column of flags follows."""
        heads, above = self._without_variables(), dict[int, list[Cell]]()
        flagged = set()
        for column in range(self._stub, max(len(line.cells) for line in (*heads, self._rows[0]))):
            labels = [line.cell(column) for line in heads]
            before = above.get(column - 1, [])
            has_heading = any(a not in ("", b) for a, b in zip(labels, before, strict=False))
            cells = {str(line.cell(column)) for line in self._rows}
            only_flags = all(map(_FLAG.fullmatch, cells - NO_VALUE)) and cells.isdisjoint(NO_VALUE)
            holds_flags = (
                (only_flags and any(cells)) if has_heading else not any(map(_is_value, cells))
            )
            if before and holds_flags:
                flagged.add(column - 1)
            elif any(label != "" for label in labels):
                above[column] = labels
            elif any(cells):
                raise self._request.fault(
                    f"column {column + 1} has values, but no heading.", self._sheet.place(heads[-1])
                )
        columns: dict[int, tuple[_Heading, bool]] = {}
        seen = Counter[_Heading]()
        for column, heading in zip(above, _headings(list(above.values())), strict=True):
            seen[heading] += 1
            labels_of = heading.labels
            if seen[heading] > 1 and labels_of and stated_in(labels_of[-1]).percent:
                labels_of = (*labels_of[:-1], f"{labels_of[-1]} ({seen[heading]})")
            columns[column] = _Heading(heading.time, labels_of), column in flagged
        return columns

    def _without_variables(self) -> list[SheetLine]:
        """Returns the header's lines, less those that only name a variable such as `Quintile`."""
        title = " ".join(self.title).casefold()

        def names_variable(line: SheetLine, below: SheetLine) -> bool:
            names = [str(cell) for cell in line.cells[self._stub :] if cell != ""]
            items = [str(cell) for cell in below.cells[self._stub :] if cell != ""]
            if len(names) > 1 or _is_time(names) or is_measure(names[0]) or is_measure(items[0]):
                return False
            if CODE.fullmatch(names[0]) or not any(line.cells[: self._stub]):
                return False
            is_named = names[0].casefold() in title or ":" in names[0]
            return is_named or bool(CODE.fullmatch(items[0])) or _is_time(items)

        kept = [line for line, below in pairwise(self._heads) if not names_variable(line, below)]
        return [*kept, self._heads[-1]]

    def _sections(self, rows: dict[int, _Heading]) -> Iterator[tuple[SheetLine, _Heading]]:
        """Yields each row with its sections. A kind that heads no first row is a remark."""
        current: dict[str, Labels] = {}
        has_codes = any(CODE.fullmatch(label) for row in rows.values() for label in row.labels)
        for line in self._lines:
            if line.number in rows:
                time = (*current.get("year", ()), *current.get("part", ()))
                yield line, _Heading(time, (*current.get("item", ()), *current.get("measure", ())))
                continue
            texts = tuple(map(str, line.filled))
            kind = "item"
            if _is_time(texts[:1]):
                kind = "year" if dates.year_number(texts[0]) else "part"
            elif is_measure(line.text):
                kind = "measure"
            if has_codes and CODE.fullmatch(texts[0]):
                continue  # an item without values
            if kind in (*current, "measure") or line.number < self._rows[0].number:
                current[kind] = (line.text,) if kind == "measure" else texts
            elif kind == "year":
                raise self._request.fault(f"{texts[0]} has no values.", self._sheet.place(line))
            elif kind == "item":
                self._request.pass_over(self._sheet, line)

    def _check_width(self, line: SheetLine, width: int, last: int, has_flag: bool) -> None:
        is_off = bool(self._sheet.separator) and len(line.cells) != width and not has_flag
        beyond = line.cells[last + 1 + has_flag :]
        if is_off or len(line.cells) <= last or any(cell != "" for cell in beyond):
            raise self._request.fault(
                f"has {len(line.cells)} fields under a header of {len(self._heads[-1].cells)},"
                f" starting {quoted(line.filled[0])}.",
                self._sheet.place(line),
            )
