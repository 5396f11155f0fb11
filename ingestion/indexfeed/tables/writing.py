"""The one table writer. A file's name decides its format: CSV, German CSV, XLSX or Parquet."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexfeed.core.errors import InputError
from indexfeed.core.files import Replacement, writing_to
from indexfeed.tables.csv_writing import CsvStyle, Row, csv_style

_PLAIN_PLACES = 6
"""Arrow writes a small decimal of more places with an exponent."""
_NOTES_WIDTH = 180

_Write = Callable[[pa.Table], object]


class TableInMemory(nullcontext[None]):
    """The pieces and notes that a TableFile would write."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[pa.Table] = []
        self.notes: list[str] = []

    def write(self, table: pa.Table) -> None:
        self.pieces.append(table)

    def keep(self, notes: Sequence[str] = ()) -> None:
        self.notes += notes


class TableFile:
    """A file of Arrow tables, written piece by piece in a `with` statement.

    It appears whole or never: only `keep` puts it in place. Raises InputError and StoreError.
    """

    def __init__(self, path: Path, sheet: str = "Costs", *, private: bool = False) -> None:
        check_table_name(path)
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        self.path, self._sheet = path, sheet
        self._file, self._open = Replacement(path, private=private), ExitStack()
        self._write: _Write | None = None
        self._notes: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._open.close()
        self._file.discard()

    def write(self, table: pa.Table) -> None:
        """Appends rows. The first table fixes the columns."""
        with writing_to(self.path):
            try:
                self._write = self._write or self._begin(table.schema)
                self._write(table)
            except pa.ArrowNotImplementedError as error:
                raise InputError(f"{self.path}: {error}. Cast that column to VARCHAR.") from None

    def keep(self, notes: Sequence[str] = ()) -> None:
        """Puts the file in place, after at least one `write`. CSV has no room for the notes."""
        self._notes += notes
        with writing_to(self.path):
            self._open.close()
            self._file.commit()

    def _begin(self, schema: pa.Schema) -> _Write:
        self._file.begin()
        if style := csv_style(self.path.name):
            file = self._open.enter_context(self._file.aside.open("wb"))
            file.write(style.content([schema.names]))
            return lambda table: file.write(_csv_lines(table, style))
        writer = _TYPED[self.path.suffix.lower()]
        return self._open.enter_context(writer(self._file.aside, schema, self._sheet, self._notes))


def check_table_name(path: Path) -> None:
    """Raises InputError unless a file's name ends in one of the formats."""
    if not (csv_style(path.name) or path.suffix.lower() in _TYPED):
        raise InputError(
            f"{path}: name the file .csv, .xlsx or .parquet; or .de.csv, for a German spreadsheet."
        )


def write_rows(
    file: IO[bytes],
    name: str,
    header: Sequence[str],
    rows: Iterable[Row],
    sheet: str,
    notes: Sequence[str] = (),
) -> None:
    """Writes rows of Python's values to an open file, in the format that `name` ends in."""
    check_table_name(Path(name))
    if style := csv_style(name):
        text = io.TextIOWrapper(file, style.encoding, newline="")
        text.write(style.line(header))
        text.writelines(map(style.line, rows))
        text.detach()
        return
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    arrays = [pa.array(cells, None if set(cells) - {None} else pa.string()) for cells in columns]
    table = pa.table(arrays, list(header))
    with _TYPED[Path(name).suffix.lower()](file, table.schema, sheet, notes) as write:
        write(table)


@contextmanager
def _parquet(
    target: Path | IO[bytes], schema: pa.Schema, _: str, notes: Sequence[str]
) -> Iterator[_Write]:
    with pq.ParquetWriter(
        target,
        schema,
        store_schema=False,  # or coded text would be read back as categories
        store_decimal_as_integer=True,
        use_dictionary=[field.name for field in schema if pa.types.is_dictionary(field.type)],
        write_statistics=False,
        write_batch_size=2**16,
    ) as writer:
        yield writer.write_table
        writer.add_key_value_metadata({"heatprice.notes": "\n".join(notes)})


@contextmanager
def _workbook(
    target: Path | IO[bytes], schema: pa.Schema, title: str, notes: Sequence[str]
) -> Iterator[_Write]:
    from indexfeed.tables.workbook_writing import TableSheet, new_workbook, write_text

    with new_workbook(target) as book:
        sheet = TableSheet(book, title, {field.name: _look(field.type) for field in schema})
        yield lambda table: sheet.append([column.to_pylist() for column in table.columns])
        remarks = book.add_worksheet("Notes")
        remarks.set_column(0, 0, _NOTES_WIDTH)
        for row, note in enumerate(notes):
            write_text(remarks, row, 0, note)


_TYPED = {".parquet": _parquet, ".xlsx": _workbook}


def _look(kind: pa.DataType) -> dict[str, object]:
    if pa.types.is_decimal(kind):
        return {"num_format": f"#,##0.{'0' * kind.scale}".rstrip("."), "align": "right"}
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return {"num_format": "0" if pa.types.is_integer(kind) else "General", "align": "right"}
    shown = "yyyy-mm-dd" if pa.types.is_date(kind) else "General"
    return {"num_format": shown, "align": "left", "indent": 1}


def _csv_lines(table: pa.Table, style: CsvStyle) -> bytes:
    """Returns what `style` writes, but fast. Arrow's own writer would quote every text."""
    cells = [_csv_cells(column.combine_chunks(), style) for column in table.columns]
    rows = pc.binary_join_element_wise(*cells, style.separator, null_handling="replace")
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), style.line_end)
    return text[0].as_buffer().to_pybytes() + style.line_end.encode() if len(rows) else b""


def _csv_cells(values: pa.Array, style: CsvStyle) -> pa.Array:
    """Returns a column's cells. Those that need more than a cast are left to `style`."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _csv_cells(values.dictionary, style).take(values.indices)
    if pa.types.is_date(kind):  # few days are distinct
        days = values.dictionary_encode()
        return pa.array(map(style.field, days.dictionary.to_pylist()), "str").take(days.indices)
    texts = values.cast(pa.string())
    if style.decimal_mark != "." and (pa.types.is_decimal(kind) or pa.types.is_floating(kind)):
        texts = pc.replace_substring(texts, ".", style.decimal_mark)
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        special = pc.match_substring_regex(
            texts, rf'["{style.separator}\p{{C}}]|^[\s\p{{Z}}]*[-=+@]'
        )
    elif pa.types.is_decimal(kind) and kind.scale > _PLAIN_PLACES:
        special = pc.match_substring(texts, "E")
    else:
        return texts
    cells = list(map(style.field, values.filter(special).to_pylist()))
    return pc.replace_with_mask(texts, special, pa.array(cells, pa.string()))
