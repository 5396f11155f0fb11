"""GENESIS flat files (`ffcsv`): the long layout, and the wide one used until November 2024.

A file as GENESIS wrote it is split by Arrow. One that a person or a spreadsheet has touched comes
as a Sheet. From there on, both take the same path.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import pyarrow as pa
from pyarrow import csv

from indexfeed.core.errors import InputError, NoKnownSeriesError, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.genesis.figures import Classification, FigureTable, Item
from indexfeed.sources.genesis.items import base_year_of, to_contents
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables.cells import clean
from indexfeed.tables.columns import CodedColumn, joined, stacked
from indexfeed.tables.containers import Unpacked, unpack
from indexfeed.tables.dates import year_number
from indexfeed.tables.sheets import MAX_COLUMNS, Cell, Sheet, check_size, sheets_in

BUNDLE = "GENESIS table in parts"

_FIRST_HEADINGS = {"statistics_code", "statistik_code"}
_LEAD = ("statistics_code", "statistics_label", "time_code", "time_label", "time")
_IN_BLOCK = ("code", "label", "attribute_code", "attribute_label")
_YEAR_COLUMN = 4
_BLOCK = 4  # variable code and label, attribute code and label
_LONG = ("value", "value_unit", "value_variable_code", "value_variable_label")
_SPAN = re.compile(r"((?:19|20|21)\d\d)-(0[1-9]|1[0-2])P([13])M")
"""A key month or quarter, which stands in `time` and not in a variable."""
_WITHIN_YEAR = {"MONAT": Frequency.MONTH, "QUARTG": Frequency.QUARTER}


@dataclass(frozen=True)
class _Grid:
    headings: list[str]
    header_place: str
    rows: int
    column: Callable[[int], CodedColumn[Cell]]
    place: Callable[[int], str]
    separator: str


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    figures = _parse_sheets(sheets, request)
    return to_contents(figures, sheets[0].packed_on) if figures else None


def read_untouched(file: Unpacked, request: ReadRequest) -> FileContents | None:
    figures = _parse_untouched(file.content, request)
    return to_contents(figures, file.packed_on) if figures else None


def parts_of(download: bytes, origin: str) -> Sequence[BundledFile]:
    """Returns the flat files in a download: several if its request had to be split."""
    bundle = Bundle.unpack(download, origin)
    return bundle.parts if bundle else [BundledFile(origin, download)]


def read_parts(parts: Sequence[BundledFile], request: ReadRequest) -> FileContents:
    """Reads the parts of a split request. A part may cover years that have no values."""
    readings = []
    refusal = request.fault("is a bundle without files.")
    for part in parts:
        figures = parse(part.content, replace(request, origin=part.origin))
        try:
            readings.append(to_contents(figures, None))
        except NoKnownSeriesError as error:
            refusal = error
    if not readings:
        raise refusal
    return FileContents.joined(readings)


def parse(content: bytes, request: ReadRequest) -> FigureTable:
    """Returns every figure of what must be a flat file, zipped or not. Raises InputError."""
    file = unpack(content, request.origin)
    figures = _parse_untouched(file.content, request)
    figures = figures or _parse_sheets(sheets_in(file, request.origin), request)
    if figures is None:
        raise request.fault("is not a GENESIS flat file.")
    return figures


def _parse_sheets(sheets: Sequence[Sheet], request: ReadRequest) -> FigureTable | None:
    grids = [grid for sheet in sheets if (grid := _grid_in(sheet, request))]
    if len(grids) > 1:
        raise request.fault("has several flat files as sheets. Save each alone.")
    return _Table(grids[0], request).parse() if grids else None


def _parse_untouched(content: bytes, request: ReadRequest) -> FigureTable | None:
    """Parses a file whose every line is a row of the header's width. Returns None for any other."""
    head = content[: 2**16].removeprefix(codecs.BOM_UTF8).partition(b"\n")[0]
    headings = [_text(name) for name in head.decode(errors="replace").split(";")]
    if headings[0].lower() not in _FIRST_HEADINGS or len(headings) > MAX_COLUMNS:
        return None
    if b'"' in content or b"\0" in content or "\ufffd" in "".join(headings):
        return None
    if not content.endswith(b"\n"):  # it may be cut, which is looked for in sheets
        return None
    names = [str(n) for n in range(len(headings))]
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=names, skip_rows=1, use_threads=False),
            csv.ParseOptions(delimiter=";", quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    check_size(table.num_rows, 0, request.origin)

    def column(position: int) -> CodedColumn[Cell]:
        return CodedColumn.of_arrow(table.column(position)).map(_text)

    # An empty line, a repeated header or a remark.
    if not table.num_rows or not all(str(code).isdigit() for code in column(0).distinct):
        return None
    grid = _Grid(headings, "line 1", table.num_rows, column, lambda row: f"line {row + 2}", ";")
    return _Table(grid, request).parse()


def _text(cell: str) -> str:
    return clean(unicodedata.normalize("NFC", cell))


def _grid_in(sheet: Sheet, request: ReadRequest) -> _Grid | None:
    top = sheet.lines[:20]
    header = next((line for line in top if _FIRST_HEADINGS & set(map(_name, line.cells))), None)
    if header is None:
        return None
    lines = sheet.below(header)
    while lines and len(lines[-1].filled) == 1 and not str(lines[-1].filled[0])[0].isdigit():
        lines.pop()  # a remark below the table
    for line in lines:
        if len(line.cells) != len(header.cells):
            raise request.fault(
                f"has {len(line.cells)} fields under a"
                f" header of {len(header.cells)}. The file is damaged; download it again.",
                sheet.place(line),
            )
    first = header.cells.index(header.filled[0])
    return _Grid(
        [str(cell) for cell in header.cells[first:]],
        sheet.place(header),
        len(lines),
        lambda position: CodedColumn.of(line.cells[first + position] for line in lines),
        lambda row: sheet.place(lines[row]),
        sheet.separator,
    )


def _name(heading: Cell) -> str:
    return str(heading).lower().replace(" ", "_")


def _in_order(grid: _Grid) -> _Grid:
    """Puts moved columns back in order, which the long layout's unique names allow."""
    names = [_name(heading) for heading in grid.headings]
    blocks = sorted({found[0] for name in names if (found := re.match(r"\d_variable_", name))})
    usual = [*_LEAD, *(block + part for block in blocks for part in _IN_BLOCK)]
    if any(names.count(name) != 1 for name in (*usual, *_LONG)):
        return grid
    order = [*map(names.index, usual), *(n for n, name in enumerate(names) if name not in usual)]
    headings = [grid.headings[n] for n in order]
    return replace(grid, headings=headings, column=lambda position: grid.column(order[position]))


class _Table:
    def __init__(self, grid: _Grid, request: ReadRequest) -> None:
        self.grid = grid = _in_order(grid)
        self.request = request
        self.names = names = [_name(heading) for heading in grid.headings]
        # By position: English files of the wide layout repeat their column names.
        numbered = [
            n for n, name in enumerate(names) if re.match(r"\d+_(variable|merkmal|aus)", name)
        ]
        self.blocks = numbered[::_BLOCK]
        self.after = _YEAR_COLUMN + 1 + len(numbered)
        if (
            names[_YEAR_COLUMN : _YEAR_COLUMN + 1] not in (["time"], ["zeit"])
            or numbered != list(range(_YEAR_COLUMN + 1, self.after))
            or len(numbered) % _BLOCK
            or not all(names[n].endswith("_code") for n in numbered[::2])
        ):
            raise self._unknown_layout()

    def _unknown_layout(self) -> InputError:
        return self.request.fault(
            "this GENESIS flat file has neither the long nor the wide layout. Download it again"
            " without rearranging its columns, or as a workbook.",
            self.grid.header_place,
        )

    def parse(self) -> FigureTable:
        long = [self.names.index(name) for name in _LONG if name in self.names]
        wide = [
            n
            for n, name in enumerate(self.names)
            if n >= self.after and "__" in name and not name.endswith("__q")
        ]
        if len(long) not in (0, len(_LONG)) or not (long or wide):
            raise self._unknown_layout()
        periods, subjects = self._periods_and_subjects()
        if long:
            flags = self.names.index("value_q") if "value_q" in self.names else None
            measures = joined([self._texts(n) for n in long[1:]])
            items = [joined([subjects, measures]).map(lambda pair: _item(*pair))]
            cells = [self._cells(long[0], flags)]
        else:
            measured = [_measure_in(self.grid.headings[n]) for n in wide]
            items = [subjects.map(partial(_item, measure=measure)) for measure in measured]
            flags_of = {n - 1: n for n, name in enumerate(self.names) if name.endswith("__q")}
            cells = [self._cells(n, flags_of.get(n)) for n in wide]
        return FigureTable(
            f"GENESIS flat file, {'long' if long else 'wide'}",
            stacked(items),
            stacked([periods] * len(items)),
            stacked(cells),
            lambda row: self.grid.place(row % self.grid.rows),
            self.grid.separator,
            self.request,
        )

    def _periods_and_subjects(self) -> tuple[CodedColumn[Period], CodedColumn[tuple[object, ...]]]:
        """Returns each row's period and subject. The month or quarter may stand in any block."""
        times: list[CodedColumn[Any]] = [self._texts(_YEAR_COLUMN)]
        subjects: list[CodedColumn[Any]] = [self._texts(0)]
        for block in self.blocks:
            attributes = joined([self._texts(block + n) for n in (0, 2, 3)]).map(
                Classification._make
            )
            in_time = {each.variable in _WITHIN_YEAR for each in attributes.distinct}
            if True in in_time:
                times.append(attributes.map(lambda a: a if a.variable in _WITHIN_YEAR else None))
            if False in in_time:
                subjects.append(attributes.map(lambda a: None if a.variable in _WITHIN_YEAR else a))
        written = joined(times)

        def period(entry: tuple[object, ...]) -> Period:
            try:
                return _period(str(entry[0]), _attributes(entry))
            except ValueError as error:
                place = self.grid.place(written.first_row_with(entry))
                raise self.request.fault(str(error), place) from None

        return written.map(period), joined(subjects)

    def _cells(self, values: int, flags: int | None) -> CodedColumn[Any]:
        if flags is None:
            return self.grid.column(values).map(lambda cell: (cell, ""))
        return joined([self.grid.column(values), self._texts(flags)])

    def _texts(self, position: int) -> CodedColumn[str]:
        return self.grid.column(position).map(str)


def _attributes(entry: tuple[object, ...]) -> tuple[Classification, ...]:
    return tuple(each for each in entry if isinstance(each, Classification))


def _measure_in(heading: str) -> tuple[str, str, str]:
    """Returns the unit, code and label in a wide layout's heading: `PREIS1__Index__2020=100`."""
    code, _, rest = heading.replace("__", "\t").replace("_", " ").partition("\t")
    label, _, unit = rest.partition("\t")
    return unit, code, label


def _item(subject: tuple[object, ...], measure: tuple[str, ...]) -> Item:
    unit, code, label = measure
    return Item(str(subject[0]), _attributes(subject), code, label, base_year_of(unit), unit=unit)


def _period(written: str, within: Sequence[Classification]) -> Period:
    if span := _SPAN.fullmatch(written):
        start = date(int(span[1]), int(span[2]), 1)
        period = Period.containing(start, Frequency.MONTH if span[3] == "1" else Frequency.QUARTER)
        if period.start != start:
            raise ValueError(f"{quoted(written)} is not a quarter.")
        return period
    # A spreadsheet or a data frame may have saved the year as 2024.0 or 2.024E+03.
    year = year_number(re.sub(r"^(\d)[.,](\d{3})E\+03$|[.,]0+$", r"\1\2", written))
    if year is None:
        raise ValueError(f"{quoted(written)} is not a year.")
    if not within:
        return Period(date(year, 1, 1), Frequency.YEAR)
    variable, code, _ = min(within)  # a month before its quarter
    first = Period(date(year, 1, 1), _WITHIN_YEAR[variable])
    found = re.fullmatch(r"(?:MONAT|QUART)([0-9]{1,2})", code)
    if not found or not 1 <= int(found[1]) <= 12 // first.months:
        raise ValueError(f"{quoted(code)} is not a {first.frequency}.")
    return first.shifted(int(found[1]) - 1)
