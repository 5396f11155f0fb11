"""GENESIS flat files (`ffcsv`): the long layout, and the wide one used until November 2024.

A file as GENESIS wrote it is split by Arrow. One that a person or a spreadsheet has touched comes
as a Sheet. From there on, both take the same path.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import starmap
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from indexfeed.catalogue import Catalogue
from indexfeed.core.errors import NoKnownSeriesError, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.genesis.items import (
    Classification,
    Item,
    ItemTable,
    base_year_of,
    to_contents,
)
from indexfeed.sources.reading import FileContents, ReadRequest, tables_in
from indexfeed.tables.cells import clean
from indexfeed.tables.containers import Unpacked, unpack
from indexfeed.tables.dates import year_number
from indexfeed.tables.sheets import MAX_COLUMNS, Cell, Sheet, check_size, sheets_in

T = TypeVar("T")

BUNDLE = "GENESIS table in parts"

_STATISTIC = re.compile("statistics_code|statistik_code")
_VARIABLE = re.compile(r"(\d+)_(variable|merkmal|aus).*")
_MEASURE = ("value_unit", "value_variable_code", "value_variable_label")
_LEADING = 5
"""The columns of the statistic and the year."""
_SPAN = re.compile(r"((?:19|20|21)\d\d)-(0[1-9]|1[0-2])P([13])M")
"""A key month or quarter, which stands in `time` and not in a variable."""
_WITHIN_YEAR = {"MONAT": Frequency.MONTH, "QUARTG": Frequency.QUARTER}


class _Grid(NamedTuple):
    headings: list[str]
    coded: Callable[[Sequence[int]], tuple[list[list[Cell]], Any]]
    """Returns the entries that some columns have together, and each row's position among them."""
    place: Callable[[int], str]
    """Returns where a row of values stands in the file. The header is row -1."""
    separator: str


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    grid = _touched(sheets, request)
    return grid and to_contents(_table(grid, request), sheets[0].packed_on)


def read_untouched(file: Unpacked, request: ReadRequest) -> FileContents | None:
    grid = _untouched(file.content, request)
    return grid and to_contents(_table(grid, request), file.packed_on)


def tables_of(download: bytes, origin: str, catalogue: Catalogue) -> list[ItemTable]:
    """Returns the tables in a download: several if its request had to be split."""
    bundle = Bundle.unpack(download, origin)
    parts = bundle.parts if bundle else [BundledFile(origin, download)]
    return [_part(part, ReadRequest(origin, catalogue)) for part in parts]


def read_parts(parts: Sequence[BundledFile], request: ReadRequest) -> FileContents:
    """Reads the parts of a split request. A part may cover years that have no values."""
    readings = []
    refusal = request.fault("is a bundle without files.")
    for part in parts:
        try:
            readings.append(to_contents(_part(part, request), None))
        except NoKnownSeriesError as error:
            refusal = error
    if not readings:
        raise refusal
    return replace(readings[0], candidates=[c for each in readings for c in each.candidates])


def _part(part: BundledFile, request: ReadRequest) -> ItemTable:
    """Returns every figure of what must be a flat file, zipped or not. Raises InputError."""
    file, request = unpack(part.content, part.origin), replace(request, origin=part.origin)
    grid = _untouched(file.content, request) or _touched(sheets_in(file, part.origin), request)
    if grid is None:
        raise request.fault("is not a GENESIS flat file.")
    return _table(grid, request)


def _untouched(content: bytes, request: ReadRequest) -> _Grid | None:
    """Splits a file whose every line is a row of the header's width. Returns None for any other."""
    head = content[: 2**16].removeprefix(codecs.BOM_UTF8).partition(b"\n")[0]
    headings = [_text(name) for name in head.decode(errors="replace").split(";")]
    if not _STATISTIC.fullmatch(headings[0].lower()) or len(headings) > MAX_COLUMNS:
        return None
    may_be_cut = not content.endswith(b"\n")  # which is looked for in sheets
    if may_be_cut or b'"' in content or b"\0" in content or "\ufffd" in "".join(headings):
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

    def coded(columns: Sequence[int]) -> tuple[list[list[Cell]], Any]:
        joined = pc.binary_join_element_wise(*table.select(columns).columns, ";")
        codes = joined.dictionary_encode().combine_chunks()
        entries = (entry.split(";") for entry in codes.dictionary.to_pylist())
        return [list(map(_text, entry)) for entry in entries], codes.indices.to_numpy()

    if not all(code.isdigit() for code in table.column(0).unique().to_pylist()):
        return None  # it has an empty line, a repeated header or a remark
    return _Grid(headings, coded, lambda row: f"line {row + 2}", ";")


def _text(cell: str) -> str:
    return clean(unicodedata.normalize("NFC", cell))


def _touched(sheets: Sequence[Sheet], request: ReadRequest) -> _Grid | None:
    tables = tables_in(sheets, lambda line: any(_STATISTIC.fullmatch(_name(c)) for c in line.cells))
    if not tables:
        return None
    if len(tables) > 1:
        raise request.fault("has several flat files as sheets. Save each alone.")
    [(sheet, header)] = tables
    lines = sheet.below(header)
    while lines and len(lines[-1].filled) == 1 and not str(lines[-1].filled[0])[0].isdigit():
        lines.pop()  # a remark below the table
    request.check_widths(sheet, header, lines)
    first, numbered = header.cells.index(header.filled[0]), [header, *lines]
    return _Grid(
        [str(cell) for cell in header.cells[first:]],
        lambda columns: ([[e.cells[first + n] for n in columns] for e in lines], range(len(lines))),
        lambda row: sheet.place(numbered[row + 1]),
        sheet.separator,
    )


def _name(heading: Cell) -> str:
    return str(heading).lower().replace(" ", "_")


def _table(grid: _Grid, request: ReadRequest) -> ItemTable:
    names = [_name(heading) for heading in grid.headings]
    is_long = all(names.count(name) == 1 for name in ("value", *_MEASURE))
    value_columns = [n for n, name in enumerate(names) if "__" in name and name[-3:] != "__q"]
    value_columns = [names.index("value")] if is_long else value_columns
    of_time = [n for n, name in enumerate(names) if name in ("time", "zeit")]
    variables = _variables(names, may_be_moved=is_long)
    if variables is None or len(of_time) != 1 or not value_columns:
        raise request.fault(
            "this GENESIS flat file has neither the long nor the wide layout. Download it again"
            " without rearranging its columns, or as a workbook.",
            grid.place(-1),
        )
    statistic = next(n for n, name in enumerate(names) if _STATISTIC.fullmatch(name))
    of_item = [statistic]
    for columns in variables:  # the month or quarter may stand in any of them
        for is_time in {code in _WITHIN_YEAR for [code] in grid.coded(columns[-1:])[0]}:
            (of_time if is_time else of_item).extend(columns)
    periods = _each_row(grid, of_time, cache(_period), request)
    items, item_codes, cells, flags = list[Item](), [], list[Cell](), list[str]()
    for n in value_columns:
        if is_long:
            entries, codes = grid.coded([*map(names.index, _MEASURE), *of_item])
            flag = names.index("value_q") if "value_q" in names else None
        else:
            entries, codes = grid.coded(of_item)
            entries = [[*_measure_in(grid.headings[n]), *entry] for entry in entries]
            flag = n + 1 if "".join(names[n + 1 : n + 2]).endswith("__q") else None
        item_codes.append(np.add(codes, len(items)))
        items += starmap(cache(_item), entries)
        cells += _each_row(grid, [n], lambda cell: cell, request)
        flags += [""] * len(periods) if flag is None else _each_row(grid, [flag], str, request)
    return ItemTable(
        f"GENESIS flat file, {'long' if is_long else 'wide'}",
        items,
        np.concatenate(item_codes),
        periods * len(value_columns),
        cells,
        flags,
        lambda row: grid.place(row % len(periods)),
        grid.separator,
        request,
    )


def _each_row(
    grid: _Grid, columns: Sequence[int], interpret: Callable[..., T], request: ReadRequest
) -> list[T]:
    """Returns what each row's cells in `columns` mean. Long columns have few distinct entries."""
    entries, codes = grid.coded(columns)
    meanings = np.empty(len(entries), object)
    for n, cells in enumerate(entries):
        try:
            meanings[n] = interpret(*cells)
        except ValueError as error:
            raise request.fault(str(error), grid.place(list(codes).index(n))) from None
    return list(meanings[codes])


def _variables(names: list[str], *, may_be_moved: bool) -> list[tuple[int, int, int]] | None:
    """Returns where each variable has its attribute's label and code, and its own code.

    The wide layout goes by position, since its English files repeat their column names.
    """
    columns = [n for n, name in enumerate(names) if _VARIABLE.fullmatch(name)]
    if may_be_moved:
        columns.sort(key=lambda n: (names[n][:2], "attribute" in names[n], "label" in names[n]))
    elif columns != list(range(_LEADING, _LEADING + len(columns))):
        return None
    if len(columns) % 4 or not all(names[n].endswith("_code") for n in columns[::2]):
        return None
    return list(zip(columns[3::4], columns[2::4], columns[::4], strict=True))


def _attributes(cells: Sequence[Cell]) -> list[Classification]:
    return [Classification(*map(str, cells[n : n + 3])) for n in range(0, len(cells), 3)]


def _measure_in(heading: str) -> tuple[str, str, str]:
    """Returns the unit, code and label in a wide layout's heading: `PREIS1__Index__2020=100`."""
    code, _, rest = heading.replace("__", "\t").replace("_", " ").partition("\t")
    label, _, unit = rest.partition("\t")
    return unit, code, label


def _item(*cells: Cell) -> Item:
    unit, code, label, statistic = map(str, cells[:4])
    attributes = tuple(a for a in _attributes(cells[4:]) if a.variable not in _WITHIN_YEAR)
    return Item(statistic, attributes, label, base_year_of(unit), unit, code)


def _period(time: Cell, *cells: Cell) -> Period:
    if span := _SPAN.fullmatch(str(time)):
        start = date(int(span[1]), int(span[2]), 1)
        period = Period.containing(start, Frequency.MONTH if span[3] == "1" else Frequency.QUARTER)
        if period.start != start:
            raise ValueError(f"{quoted(time)} is not a quarter.")
        return period
    # A spreadsheet may have saved the year as 2.024E+03.
    year = year_number(re.sub(r"^(\d)[.,](\d{3})E\+03$", r"\1\2", str(time)))
    if year is None:
        raise ValueError(f"{quoted(time)} is not a year.")
    within = [(a.variable, a.code) for a in _attributes(cells) if a.variable in _WITHIN_YEAR]
    if not within:
        return Period(date(year, 1, 1), Frequency.YEAR)
    variable, code = min(within)  # a month before its quarter
    first = Period(date(year, 1, 1), _WITHIN_YEAR[variable])
    found = re.fullmatch(r"(?:MONAT|QUART)([0-9]{1,2})", code)
    if not found or not 1 <= int(found[1]) <= 12 // first.months:
        raise ValueError(f"{quoted(code)} is not a {first.frequency}.")
    return first.shifted(int(found[1]) - 1)
