"""Writes tables piece by piece, as CSV, Parquet or XLSX. A file appears whole or not at all."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Protocol
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexfeed.errors import InputError
from indexfeed.exact import places_of
from indexfeed.files import writing_to
from indexfeed.tabular.spreadsheet_text import as_text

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
        from openpyxl import Workbook
        from openpyxl.utils import get_column_letter

        self._path, self._rows = path, 0
        self._book = Workbook(write_only=True)
        self._sheet = self._book.create_sheet("Costs")
        self._sheet.freeze_panes = "A2"
        for number, name in enumerate(schema.names, 1):
            width = 24 if name in ("contract", "run_id", "status") else 14
            self._sheet.column_dimensions[get_column_letter(number)].width = width
        self._sheet.append(schema.names)

    def write(self, table: pa.Table) -> None:
        self._rows += len(table)
        if self._rows > _XLSX_ROWS:
            raise InputError(f"A workbook holds only {_XLSX_ROWS:,} rows. Write .csv or .parquet.")
        for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
            self._sheet.append([self._cell(value) for value in row])

    def _cell(self, value: object) -> object:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

        if isinstance(value, str):
            cell = WriteOnlyCell(self._sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
            cell.data_type = "s"  # never a formula
        elif isinstance(value, Decimal):
            cell = WriteOnlyCell(self._sheet)
            cell.value = value
            cell.number_format = f"#,##0.{'0' * places_of(value)}".rstrip(".")
        else:
            return value
        return cell

    def close(self, notes: Sequence[str]) -> None:
        sheet = self._book.create_sheet("Notes")
        for note in notes:
            sheet.append([self._cell(note)])
        self._book.save(self._path)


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
