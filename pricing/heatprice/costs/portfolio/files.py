"""A CSV, workbook or Parquet file as named columns, each of them holding every value once."""

import re
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from heatprice.costs.portfolio.csv_text import CsvText
from heatprice.costs.portfolio.integers import Array
from indexfeed.errors import InputError, quoted
from indexfeed.files import decode, read_bytes
from indexfeed.tabular.sheets import Cell, Sheet, SheetLine, read_sheets

MAX_BYTES = 500 * 2**20
_PIECE = 10_000
"""Lines at a time, since a million lines of cells would fill a gigabyte."""
_HEADER_WITHIN = 100
_BINARY = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0", b"%PDF")
_TEXTS = (pa.string(), pa.large_string(), pa.string_view())

Names = Mapping[str, Sequence[str]]
"""Each column's name, and its other names."""


class FileColumn(NamedTuple):
    codes: Array
    """For each row, the position of its value."""
    values: "list[Cell] | pa.Array"
    """A workbook's cells, text without nulls, or Parquet's other types."""


@dataclass
class Columns:
    origin: str
    row_word: str
    """What comes before a row's number in a message."""
    numbers: Array
    titles: Mapping[str, str]
    """By name, each column's title as the file has it."""
    load: Callable[[str], FileColumn]
    separator: str = ""
    overlong: Sequence[int] = ()
    """The rows that have more cells than the header."""
    used: set[str] = field(default_factory=set)

    def __getitem__(self, name: str) -> FileColumn:
        self.used.add(name)
        return self.load(name)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.numbers[row]}"


def plain_name(title: object) -> str:
    return re.sub(r"[\W_]+", "_", str(title).casefold()).strip("_")


def read_columns(path: Path, names: Names, required: Sequence[str]) -> Columns:
    """Raises InputError."""
    origin = str(path)
    header = _Header(origin, names, required)
    content = read_bytes(path, origin, MAX_BYTES)
    if content.startswith(b"PAR1"):
        return _parquet(content, header)
    if content.startswith(_BINARY):
        sheets = read_sheets(content, origin)
        fitting = [sheet for sheet in sheets if not header.lacking(header.among(sheet.lines).cells)]
        if len(fitting) > 1:
            listed = " and ".join(quoted(sheet.name) for sheet in fitting[:2])
            raise InputError(f"{origin}: the sheets {listed} both fit. Keep one, or join them.")
        sheet = (fitting or sheets)[0]
        return _collected(sheet, sheet.lines, header)
    text = CsvText(decode(content, origin), origin)
    del content
    return _csv(text, header)


@dataclass(frozen=True)
class _Header:
    origin: str
    names: Names
    required: Sequence[str]

    def names_of(self, titles: Sequence[object]) -> list[str]:
        known = {other: name for name, others in self.names.items() for other in others}
        return [known.get(name, name) for name in map(plain_name, titles)]

    def lacking(self, titles: Sequence[object]) -> list[str]:
        names = self.names_of(titles)
        return [name for name in self.required if name not in names]

    def among(self, lines: Sequence[SheetLine]) -> SheetLine:
        """The first line that lacks the fewest columns."""
        return min(lines[:_HEADER_WITHIN], key=lambda line: len(self.lacking(line.cells)))

    def positions(self, titles: Sequence[object]) -> dict[str, int]:
        if lacking := self.lacking(titles):
            raise InputError(
                f"{self.origin}: the header lacks {', '.join(lacking)}."
                f" It needs the columns {', '.join(self.required)}."
            )
        found: dict[str, int] = {}
        for position, name in enumerate(self.names_of(titles)):
            if name and found.setdefault(name, position) != position and name in self.names:
                both = f"{quoted(titles[found[name]])} and {quoted(titles[position])}"
                raise InputError(f"{self.origin}: the columns {both} both mean {name}. Keep one.")
        return found


def _parquet(content: bytes, header: _Header) -> Columns:
    def unreadable(error: Exception) -> InputError:
        return InputError(f"{header.origin}: is not a readable Parquet file ({error}).")

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
    except (pa.ArrowException, OSError) as error:
        raise unreadable(error) from None
    own = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
    titles = {name: own[position] for name, position in header.positions(own).items()}

    def load(name: str) -> FileColumn:
        try:
            values = file.read([titles[name]]).column(0)
            if pa.types.is_dictionary(values.type):
                values = values.cast(values.type.value_type)
            if pa.types.is_null(values.type) or values.type in _TEXTS:
                values = pc.utf8_trim_whitespace(values.cast(pa.string()).fill_null(""))
            return coded(values)
        except (pa.ArrowException, OSError) as error:
            raise unreadable(error) from None

    return Columns(header.origin, "row", np.arange(1, file.metadata.num_rows + 1), titles, load)


def coded(values: pa.ChunkedArray) -> FileColumn:
    encoded = pc.dictionary_encode(values.combine_chunks(), null_encoding="encode")
    return FileColumn(encoded.indices.to_numpy(), encoded.dictionary)


def _csv(text: CsvText, header: _Header) -> Columns:
    """Arrow's plain lines, merged with the others, which are collected like a workbook's."""
    top = list(islice(text.lines(np.ones(len(text), bool)), _HEADER_WITHIN))
    if not top:
        raise InputError(f"{header.origin}: is empty.")
    head = header.among(top)
    if header.lacking(head.cells):  # a text that cannot be split is the likelier cause
        list(islice(text.lines(np.ones(len(text), bool)), 2 * _PIECE))
    positions = header.positions(head.cells)
    width = max(positions.values()) + 1
    cells = max(width, mode(len(line.cells) for line in top))
    numbers, table = text.plain(cells, width, head.number)
    # An empty line, or the header once more, shows in any one column.
    key = positions[header.required[0]]
    is_row = ~pc.is_in(table.column(key), pa.array(["", head.cells[key]])).to_numpy()
    wanted = np.ones(len(text), bool)
    wanted[numbers[is_row] - 1] = False
    others = _collected(Sheet(top, separator=text.separator), text.lines(wanted), header)
    kept = np.flatnonzero(~wanted[numbers - 1])
    order = np.concatenate([kept, len(numbers) + np.arange(len(others.numbers))])
    numbers = np.concatenate([numbers, others.numbers])
    order = order[np.argsort(numbers[order], kind="stable")]

    def load(name: str) -> FileColumn:
        values = table.column(positions[name])
        if len(others.numbers) or len(kept) < len(table):
            codes, texts = others.load(name)
            values = pa.chunked_array([*values.chunks, pa.array(texts, "str").take(codes)])
            values = values.take(order)
        return coded(values)

    overlong = np.searchsorted(numbers[order], others.numbers[list(others.overlong)]).tolist()
    return replace(others, numbers=numbers[order], load=load, overlong=overlong)


def _collected(sheet: Sheet, lines: Iterable[SheetLine], header: _Header) -> Columns:
    """`sheet` need only hold the top of the table."""
    head = header.among(sheet.lines)
    positions = header.positions(head.cells)
    _check_title(sheet, head, positions, header.origin)
    # In a text, a cell under an empty title may be the tail of a number.
    width = max(positions.values()) + 1 if sheet.separator else len(head.cells)
    below = (line for line in lines if line.number > head.number)
    body = (line for line in below if line.cells != head.cells and not _is_remark(line))
    numbers, overlong = array("q"), []
    codes = {name: array("i") for name in positions}
    values: dict[str, dict[Cell, int]] = {name: {} for name in positions}
    while block := list(islice(body, _PIECE)):
        for row, (_, cells) in enumerate(block, len(numbers)):
            if len(cells) < width:
                cells.extend([""] * (width - len(cells)))
            elif len(cells) > width and any(cell != "" for cell in cells[width:]):
                overlong.append(row)
        numbers.extend(line.number for line in block)
        for name, position in positions.items():
            seen = values[name]
            codes[name].extend([seen.setdefault(cells[position], len(seen)) for _, cells in block])
    columns = {
        name: FileColumn(np.array(codes[name]), list(values.pop(name))) for name in positions
    }
    return Columns(
        origin=header.origin,
        row_word=f"sheet {sheet.name}, row" if sheet.name else "line",
        numbers=np.array(numbers),
        titles={name: str(head.cells[position]) for name, position in positions.items()},
        load=columns.__getitem__,
        separator=sheet.separator,
        overlong=overlong,
    )


def _check_title(sheet: Sheet, head: SheetLine, positions: Mapping[str, int], origin: str) -> None:
    """A title's "in MWh" applies to a column that names no unit of its own."""
    title = " ".join(str(line.filled) for line in sheet.lines if line.number < head.number)
    for name, unit, other in (("kwh", "kWh", "MWh"), ("reading", "kWh", "MWh"), ("kw", "kW", "MW")):
        heading = str(head.cells[positions[name]]) if name in positions else unit
        if re.search(rf"\b{other}\b", title) and unit.lower() not in heading.lower():
            raise InputError(
                f"{origin}: its title speaks of {other}, but {quoted(heading)} is read as {unit}."
                f" Convert the column, and take {other} out of the title."
            )


def _is_remark(line: SheetLine) -> bool:
    first = line.cells[0]
    return isinstance(first, str) and first.startswith("#") and len(line.filled) <= 2
