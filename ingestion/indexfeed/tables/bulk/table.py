"""Opens a CSV file, a workbook or a Parquet file as named columns, which come piece by piece."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from statistics import mode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexfeed.core.errors import InputError, quoted
from indexfeed.core.files import decode, read_bytes
from indexfeed.tables.bulk.csv_text import CsvText
from indexfeed.tables.bulk.values import Values
from indexfeed.tables.bulk.whole_numbers import Array
from indexfeed.tables.containers import OLD_EXCEL_START, ZIP_STARTS
from indexfeed.tables.habits import Habits
from indexfeed.tables.headers import HEADER_WITHIN, UNUSED, Header, Names, WantedColumns
from indexfeed.tables.sheets import MAX_COLUMNS, RULE_SIGNS, Sheet, SheetLine, read_sheets

MAX_BYTES = 500 * 2**20
"""The size of a file that is read whole. A Parquet file is read in place, and may be larger."""
PIECE_ROWS = 2**16

_LINES_AT_ONCE = 10_000
"""A million lines of cells would fill a gigabyte."""
_LAST_ROWS = 100
"""So many rows show whether the last is cut short."""
_NOTED_REMARKS = 20
_PARQUET = b"PAR1"
_BINARY = (*ZIP_STARTS, OLD_EXCEL_START, b"%PDF")
_TEXTS = (pa.string(), pa.large_string(), pa.string_view(), pa.null())

Piece = Mapping[str, Values]
"""Some columns of rows that follow each other."""


@dataclass(frozen=True)
class BulkTable:
    """A table whose rows go by their position, from 0."""

    origin: str
    row_word: str
    """What comes before a row's number in a message."""
    numbers: Array | range
    """Each row's number in the file."""
    titles: Mapping[str, str]
    """Each column's title as the file has it, by the column's name."""
    pieces: Callable[[Sequence[str]], Iterator[Piece]]
    """Reads the columns of these names, from the first row to the last."""
    unit_columns: Sequence[str]
    typed_columns: Collection[str] = ()
    """The columns that hold no text."""
    separator: str = ""
    overlong: Sequence[int] = ()
    """The rows that have more cells than the header."""
    remarks: Sequence[tuple[int, str]] = ()
    """The number and text of each line that is no row; with 0, the sheet's name."""
    notes: Sequence[str] = ()
    used: set[str] = field(default_factory=set)
    """The columns that have been read so far."""
    habits: Habits = field(default_factory=Habits)

    @property
    def unused(self) -> dict[str, str]:
        """The titles of the columns that have been neither read nor set aside, by their names."""
        return {name: title for name, title in self.titles.items() if name not in self.used}

    def place(self, position: int) -> str:
        return f"{self.row_word} {self.numbers[position]}"

    def place_of_remark(self, number: int) -> str:
        return f"{self.origin}, " + (f"{self.row_word} {number}" if number else "the sheet's name")


@dataclass(frozen=True)
class GivenTable:
    """A table that a caller holds in memory, as Parquet. Messages call it by its name."""

    name: str
    parquet: bytes

    def __str__(self) -> str:
        return self.name


TableSource = Path | GivenTable


def open_table(
    source: TableSource,
    names: Names,
    required: Sequence[str],
    dated: str,
    habits: Habits | None = None,
) -> BulkTable:
    """Finds a table's header and rows, without the columns that are set aside. Raises InputError.

    `dated` is a column that every row fills, and no remark or total.
    """
    habits = habits or Habits()
    wanted = WantedColumns(str(source), names, required, dated, habits.name_of, habits.advice)
    table = _opened(source, wanted)
    kept = {name: title for name, title in table.titles.items() if habits.name_of(title) != UNUSED}
    return replace(table, titles=kept, habits=habits)


def _opened(source: TableSource, wanted: WantedColumns) -> BulkTable:
    origin = wanted.origin
    if isinstance(source, Path) and _is_parquet_file(source):
        return _parquet(source, wanted)
    content = read_bytes(source, origin, MAX_BYTES) if isinstance(source, Path) else source.parquet
    if content.startswith(_PARQUET):
        return _parquet(pa.py_buffer(content), wanted)
    if content.startswith(_BINARY):
        return _workbook(read_sheets(content, origin), wanted)
    text = CsvText(decode(content, origin), origin)
    del content
    return _csv(text, wanted)


def _is_parquet_file(path: Path) -> bool:
    with suppress(OSError):  # reading it whole will say why
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_PARQUET)) == _PARQUET
    return False


def _parquet(source: "Path | pa.Buffer", wanted: WantedColumns) -> BulkTable:
    @contextmanager
    def opened() -> Iterator[pq.ParquetFile]:
        try:
            with pq.ParquetFile(source, pre_buffer=False) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            cause = f"is not a readable Parquet file ({error})."
            raise InputError(f"{wanted.origin}: {cause}") from None

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        with opened() as file:
            for batch in file.iter_batches(PIECE_ROWS, columns=[titles[name] for name in names]):
                yield {name: _plain_values(batch[titles[name]]) for name in names}

    with opened() as file:
        schema, numbers = file.schema_arrow, range(1, file.metadata.num_rows + 1)
    fields = [field for field in schema if not field.name.startswith("__index_level_")]
    header = wanted.of([field.name for field in fields])
    titles = {name: fields[position].name for name, position in header.positions.items()}
    typed = [name for name, at in header.positions.items() if not _is_text(fields[at].type)]
    return BulkTable(wanted.origin, "row", numbers, titles, pieces, header.unit_columns, typed)


def _is_text(kind: pa.DataType) -> bool:
    return (kind.value_type if pa.types.is_dictionary(kind) else kind) in _TEXTS


def _plain_values(values: pa.Array) -> pa.Array:
    if _is_text(values.type):
        return pc.utf8_trim_whitespace(values.cast(pa.string()).fill_null(""))
    if pa.types.is_dictionary(values.type):
        return values.dictionary_decode()
    pc.dictionary_encode(values[:0])  # refuses a type whose cells are no single values
    return values


def _workbook(sheets: Sequence[Sheet], wanted: WantedColumns) -> BulkTable:
    origin = wanted.origin
    fitting = [sheet for sheet in sheets if not wanted.lacking(wanted.among(sheet.lines).cells)]
    if len(fitting) > 1:
        listed = " and ".join(quoted(sheet.name) for sheet in fitting[:2])
        raise InputError(f"{origin}: the sheets {listed} both fit. Keep one, or join them.")
    sheet = (fitting or sheets)[0]
    try:
        header = wanted.find(sheet.lines)
    except InputError as error:
        raise InputError(" ".join([str(error), *sheets[0].notes])) from None
    # All of them only here: in a text, a cell beyond the last title may be the tail of a number.
    filled = (at for at in range(len(header.cells)) if any(e.cell(at) != "" for e in sheet.lines))
    table = table_of_lines(sheet, _with_untitled(header, filled), origin)
    unread = [f"{origin}: the sheet {quoted(s.name)} was not read." for s in sheets if s != sheet]
    return replace(table, notes=[*sheets[0].notes, *unread, *table.notes])


def _with_untitled(header: Header, filled: Iterable[int]) -> Header:
    """Returns the header with a name for each of these columns that has none."""
    untitled = {f"column {at + 1}": at for at in filled if at not in header.positions.values()}
    return replace(header, positions={**header.positions, **untitled})


def table_of_lines(sheet: Sheet, header: Header, origin: str) -> BulkTable:
    """Returns the rows among a sheet's lines, as one piece."""
    body = _Body(sheet, header, origin)
    rows = list(body.rows(sheet.lines))

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        yield {name: [row.cell(header.positions[name]) for row in rows] for name in names}

    return body.table(header, np.array([row.number for row in rows], np.int64), pieces)


def _csv(text: CsvText, wanted: WantedColumns) -> BulkTable:
    """Merges the plain lines, which Arrow splits, with the others, which are read cell by cell."""
    top = list(islice(text.lines(np.ones(len(text), bool)), HEADER_WITHIN))
    if not top:
        raise InputError(f"{wanted.origin}: is empty.")
    if wanted.lacking(wanted.among(top).cells):  # a text that cannot be split is the likelier cause
        list(islice(text.lines(np.ones(len(text), bool)), 2 * _LINES_AT_ONCE))
    header = wanted.find(top)
    body = _Body(Sheet(top, separator=text.separator), header, wanted.origin)
    cells = min(max(body.width, mode(len(line.cells) for line in top)), body.most_cells)
    numbers, plain = text.plain(cells, body.width, header.end)
    # An empty line, a rule, a remark or the header once more shows in one of two columns.
    is_row = np.ones(len(numbers), bool)
    for at in (header.positions[wanted.required[0]], header.dated):
        is_row &= ~pc.is_in(plain.column(at), pa.array(["", header.cells[at]])).to_numpy()
    starts = pc.utf8_slice_codeunits(plain.column(header.dated), 0, 1)
    is_row &= ~pc.is_in(starts, pa.array(list(RULE_SIGNS))).to_numpy()
    is_odd = np.ones(len(text), bool)
    is_odd[numbers[is_row] - 1] = False
    odd = list(_text_tables(body.rows(text.lines(is_odd)), body.width))
    plain = plain.append_column("number", pa.array(numbers, pa.int64()))
    rows = plain.filter(~is_odd[numbers - 1]) if is_odd[numbers - 1].any() else plain
    if odd:
        rows = pa.concat_tables([rows, *odd]).sort_by("number")
    if not text.ends_in_line_break and len(rows) and rows["number"][-1].as_py() == len(text):
        is_sampled = np.zeros(len(text), bool)
        is_sampled[rows["number"][-_LAST_ROWS:].to_numpy() - 1] = True
        end = Sheet(list(text.lines(is_sampled)), is_ended=False)
        end.check_last_row(end.lines, wanted.origin)
    untitled = (at for at in range(body.width) if at not in header.positions.values())
    filled = (at for at in untitled if pc.any(pc.not_equal(rows.column(at), "")).as_py())
    header = _with_untitled(header, filled)

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        for start in range(0, len(rows), PIECE_ROWS):
            piece = rows.slice(start, PIECE_ROWS)
            yield {name: piece.column(header.positions[name]).combine_chunks() for name in names}

    return body.table(header, rows["number"].to_numpy(), pieces)


def _text_tables(lines: Iterator[SheetLine], width: int) -> Iterator[pa.Table]:
    while block := list(islice(lines, _LINES_AT_ONCE)):
        texts = {str(at): pa.array([line.cell(at) for line in block], "str") for at in range(width)}
        yield pa.table({**texts, "number": [line.number for line in block]})


class _Body:
    """Tells the rows below a header from the remarks. `sheet` need only hold the table's top."""

    def __init__(self, sheet: Sheet, header: Header, origin: str) -> None:
        self._sheet, self._header, self._origin = sheet, header, origin
        self.width = max(header.positions.values()) + 1
        self.most_cells = self._usual_cells() if sheet.separator == "," else MAX_COLUMNS
        """A row with more has a surplus cell, even if that is empty."""
        self._remarks: list[SheetLine] = []
        self._overlong: list[int] = []

    def _usual_cells(self) -> int:
        """Returns the header's number of cells, or more if every row just ends in a comma."""
        header, least = self._header, len(self._header.cells)
        top = (line for line in self._sheet.lines[:HEADER_WITHIN] if line.number > header.end)
        rows = [line for line in top if len(line.cells) >= least and not header.is_remark(line)]
        if header.ends_in_optional and all(str(row.filled[-1]).isdigit() for row in rows):
            return least  # a split number may have pushed each row's last one into that column
        return min((len(row.cells) for row in rows if row.cells != header.cells), default=least)

    def rows(self, lines: Iterable[SheetLine]) -> Iterator[SheetLine]:
        for line in lines:
            if line.number <= self._header.end or line.cells == self._header.cells:
                continue
            if self._header.is_remark(line):
                self._remarks.append(line)
                continue
            if len(line.cells) > self.most_cells or any(c != "" for c in line.cells[self.width :]):
                self._overlong.append(line.number)
            yield line

    def table(
        self, header: Header, numbers: Array, pieces: Callable[[Sequence[str]], Iterator[Piece]]
    ) -> BulkTable:
        sheet = self._sheet
        remarks = ((line.number, line.text) for line in (*header.above, *self._remarks))
        return BulkTable(
            origin=self._origin,
            row_word=f"sheet {sheet.name}, row" if sheet.name else "line",
            numbers=numbers,
            titles={name: header.titles[at] or name for name, at in header.positions.items()},
            pieces=pieces,
            unit_columns=header.unit_columns,
            separator=sheet.separator,
            overlong=np.searchsorted(numbers, self._overlong).tolist(),
            remarks=[(0, sheet.name), *remarks],
            notes=[sheet.remark(line, self._origin) for line in self._remarks[:_NOTED_REMARKS]],
        )
