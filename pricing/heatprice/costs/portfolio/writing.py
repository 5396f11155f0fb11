"""Writes tables piece by piece, as CSV, Parquet or XLSX. A file appears whole or not at all."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Protocol
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexfeed.errors import InputError
from indexfeed.files import writing_to
from indexfeed.tabular.spreadsheet_text import as_text
from indexfeed.tabular.workbook_writing import formats_of, write_text

_XLSX_ROWS = 2**20 - 1


class _Format(Protocol):
    def __init__(self, path: Path, schema: pa.Schema) -> None: ...
    def write(self, table: pa.Table) -> None: ...
    def close(self, notes: Sequence[str]) -> None: ...


class _Parquet:
    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._writer = pq.ParquetWriter(
            path,
            schema,
            store_schema=False,  # or coded text would be read back as categories
            store_decimal_as_integer=True,
            use_dictionary=[each.name for each in schema if pa.types.is_dictionary(each.type)],
            write_statistics=False,
        )

    def write(self, table: pa.Table) -> None:
        self._writer.write_table(table)

    def close(self, notes: Sequence[str]) -> None:
        self._writer.add_key_value_metadata({"heatprice.notes": "\n".join(notes)})
        self._writer.close()


class _Csv:
    """Arrow's own writer would put every text in quotation marks."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self._file = path.open("wb")
        self._file.write(f"{','.join(schema.names)}\n".encode())

    def write(self, table: pa.Table) -> None:
        cells = [_csv_cells(column.combine_chunks()) for column in table.columns]
        rows = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")
        self._file.write(text[0].as_buffer().to_pybytes() + b"\n" if len(rows) else b"")

    def close(self, notes: Sequence[str]) -> None:
        self._file.close()


def _csv_cells(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        return _csv_cells(values.dictionary).take(values.indices)
    if not pa.types.is_string(values.type):
        return values.cast(pa.string())
    special = pc.match_substring_regex(values, r'[",\r\n]|^\s*[-=+@]')
    texts = [as_text(text).replace('"', '""') for text in values.filter(special).to_pylist()]
    return pc.replace_with_mask(values, special, pa.array([f'"{each}"' for each in texts], "str"))


class _Workbook:
    def __init__(self, path: Path, schema: pa.Schema) -> None:
        from xlsxwriter import Workbook

        self._book = Workbook(path, {"constant_memory": True, "use_zip64": True})
        self._book.set_properties({"created": datetime(1980, 1, 1, tzinfo=UTC)})  # not the clock
        look = formats_of(self._book)
        self._plain, self._rows = look(), 0
        self._looks = [look(num_format=_number_format(each.type)) for each in schema]
        self._sheet = self._book.add_worksheet("Costs")
        self._sheet.freeze_panes(1, 0)
        for column, name in enumerate(schema.names):
            width = 24 if name in ("contract", "run_id", "status") else 14
            self._sheet.set_column_pixels(column, column, 7 * width)
            self._sheet.write_string(0, column, name)

    def write(self, table: pa.Table) -> None:
        if self._rows + len(table) > _XLSX_ROWS:
            raise InputError(f"A workbook holds only {_XLSX_ROWS:,} rows. Write .csv or .parquet.")
        for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
            self._rows += 1
            for column, value in enumerate(row):
                if isinstance(value, str):
                    write_text(self._sheet, self._rows, column, value, self._plain)
                elif value is not None:
                    self._sheet.write(self._rows, column, value, self._looks[column])

    def close(self, notes: Sequence[str]) -> None:
        from xlsxwriter.exceptions import FileCreateError

        sheet = self._book.add_worksheet("Notes")
        for row, note in enumerate(notes):
            write_text(sheet, row, 0, note, self._plain)
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError


def _number_format(kind: pa.DataType) -> str:
    if pa.types.is_decimal(kind):
        return f"#,##0.{'0' * kind.scale}".rstrip(".")
    return "yyyy-mm-dd" if pa.types.is_date(kind) else "General"


_FORMATS: dict[str, type[_Format]] = {".csv": _Csv, ".parquet": _Parquet, ".xlsx": _Workbook}


class TableFile:
    """Writes aside. Only `keep` puts the file in place; always end with `discard`."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: name the file .csv, .xlsx or .parquet.")
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        self.path = path
        self._aside = path.with_name(f".{uuid4().hex}.tmp")
        self._open: _Format | None = None

    def write(self, table: pa.Table) -> None:
        with writing_to(self.path):
            if self._open is None:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._open = _FORMATS[self.path.suffix.lower()](self._aside, table.schema)
            self._open.write(table)

    def keep(self, notes: Sequence[str]) -> None:
        """After at least one `write`."""
        with writing_to(self.path):
            self._close(notes)
            self._aside.replace(self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self._close([])
        with suppress(OSError):
            self._aside.unlink()

    def _close(self, notes: Sequence[str]) -> None:
        file, self._open = self._open, None
        if file:
            file.close(notes)
