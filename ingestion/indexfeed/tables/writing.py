"""Writes Arrow tables piece by piece, as CSV, Parquet or XLSX. A file appears whole or never."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexfeed.core.errors import InputError
from indexfeed.core.files import Replacement, writing_to
from indexfeed.tables.csv_writing import PLAIN_CSV

"""The last of a CSV file with made-up figures, since that has no place for notes."""

_PLAIN_PLACES = 6
"""Arrow writes a small decimal of more places with an exponent."""
_NOTES_WIDTH = 180

_Write = Callable[[pa.Table], object]


class TableInMemory:
    """The pieces and notes that a TableFile would write."""

    def __init__(self) -> None:
        self.pieces: list[pa.Table] = []
        self.notes: list[str] = []

    def write(self, table: pa.Table) -> None:
        self.pieces.append(table)

    def keep(self, notes: Sequence[str] = ()) -> None:
        self.notes += notes


class TableFile:
    """A table file in the format that its name ends in, to be used in a `with` statement.

    Only `keep` puts it in place. Raises InputError and StoreError.
    """

    def __init__(self, path: Path, sheet: str = "Costs", *, private: bool = False) -> None:
        formats = {".csv": self._csv, ".parquet": self._parquet, ".xlsx": self._workbook}
        if path.suffix.lower() not in formats:
            raise InputError(f"{path}: name the file .csv, .xlsx or .parquet.")
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        self.path, self._sheet, self._format = path, sheet, formats[path.suffix.lower()]
        self._file, self._open = Replacement(path, private=private), ExitStack()
        self._write: _Write | None = None
        self._notes: Sequence[str] = ()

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
                if self._write is None:
                    self._file.begin()
                    self._write = self._open.enter_context(self._format(table.schema))
                self._write(table)
            except pa.ArrowNotImplementedError as error:
                raise InputError(f"{self.path}: {error}. Cast that column to VARCHAR.") from None

    def keep(self, notes: Sequence[str] = ()) -> None:
        """Puts the file in place, after at least one `write`. CSV has no room for the notes."""
        self._notes = notes
        with writing_to(self.path):
            self._open.close()
            self._file.commit()

    @contextmanager
    def _parquet(self, schema: pa.Schema) -> Iterator[_Write]:
        with pq.ParquetWriter(
            self._file.aside,
            schema,
            store_schema=False,  # or coded text would be read back as categories
            store_decimal_as_integer=True,
            use_dictionary=[field.name for field in schema if pa.types.is_dictionary(field.type)],
            write_statistics=False,
            write_batch_size=2**16,
        ) as writer:
            yield writer.write_table
            writer.add_key_value_metadata({"heatprice.notes": "\n".join(self._notes)})

    @contextmanager
    def _csv(self, schema: pa.Schema) -> Iterator[_Write]:
        with self._file.aside.open("wb") as file:
            file.write(PLAIN_CSV.content([schema.names]))
            yield lambda table: file.write(_csv_lines(table))

    @contextmanager
    def _workbook(self, schema: pa.Schema) -> Iterator[_Write]:
        from indexfeed.tables.workbook_writing import TableSheet, new_workbook, write_text

        with new_workbook(self._file.aside) as book:
            sheet = TableSheet(book, self._sheet, {f.name: _look(f.type) for f in schema})
            yield lambda table: sheet.append([column.to_pylist() for column in table.columns])
            notes = book.add_worksheet("Notes")
            notes.set_column(0, 0, _NOTES_WIDTH)
            for row, note in enumerate(self._notes):
                write_text(notes, row, 0, note)


def _look(kind: pa.DataType) -> dict[str, object]:
    if pa.types.is_decimal(kind):
        return {"num_format": f"#,##0.{'0' * kind.scale}".rstrip("."), "align": "right"}
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return {"num_format": "0" if pa.types.is_integer(kind) else "General", "align": "right"}
    shown = "yyyy-mm-dd" if pa.types.is_date(kind) else "General"
    return {"num_format": shown, "align": "left", "indent": 1}


def _csv_lines(table: pa.Table) -> bytes:
    """Returns what PLAIN_CSV writes, but fast. Arrow's own writer would quote every text."""
    cells = [_csv_cells(column.combine_chunks()) for column in table.columns]
    rows = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
    text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")
    return text[0].as_buffer().to_pybytes() + b"\n" if len(rows) else b""


def _csv_cells(values: pa.Array) -> pa.Array:
    """Returns a column's cells. Those that need more than a cast are left to PLAIN_CSV."""
    if pa.types.is_dictionary(values.type):
        return _csv_cells(values.dictionary).take(values.indices)
    texts = values.cast(pa.string())
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        special = pc.match_substring_regex(texts, r'[",\p{C}]|^[\s\p{Z}]*[-=+@]')
    elif pa.types.is_decimal(values.type) and values.type.scale > _PLAIN_PLACES:
        special = pc.match_substring(texts, "E")
    else:
        return texts
    cells = list(map(PLAIN_CSV.field, values.filter(special).to_pylist()))
    return pc.replace_with_mask(texts, special, pa.array(cells, pa.string()))
