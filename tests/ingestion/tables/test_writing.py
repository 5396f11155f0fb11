import csv
import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest

from indexfeed.tables.csv_writing import GERMAN_CSV, PLAIN_CSV
from indexfeed.tables.writing import TableFile, write_rows

TEXTS = ["=1+1", " @x", "\xa0-x", "\u200b=1", "-5", 'a "b"', "a,b", "a\rb", "a\nb", "\x1b[0m", None]
TABLE = pa.table(
    {
        "=text": TEXTS,
        "coded": pa.array(TEXTS).dictionary_encode(),
        "tiny": pa.array([Decimal("0.00000001"), 0, *[None] * 9], pa.decimal128(20, 8)),
        "net": pa.array([Decimal("-1.50")] * 11, pa.decimal128(20, 2)),
        "day": [date(2025, 4, 1)] * 11,
        "yes": [True] * 11,
    }
)


def test_a_table_and_its_rows_give_the_same_csv_with_no_formula(tmp_path):
    with TableFile(path := tmp_path / "t.csv") as file:
        file.write(TABLE[:3])
        file.write(TABLE[3:])
        file.keep()
    rows = [TABLE.column_names, *(row.values() for row in TABLE.to_pylist())]
    assert path.read_bytes() == PLAIN_CSV.content(rows)
    read = list(csv.reader(io.StringIO(path.read_bytes().decode(), newline="")))
    assert read[1] == ["'=1+1", "'=1+1", "0.00000001", "-1.50", "2025-04-01", "true"]
    guarded = ["'=text", "'=1+1", "' @x", "'\xa0-x", "'=1"]
    assert [row[0] for row in read] == [*guarded, *TEXTS[4:9], "␛[0m", ""]


def test_german_csv_has_semicolons_decimal_commas_and_german_days():
    row = ["a;b", "1.5", Decimal("1.456"), date(2025, 4, 1), None]
    assert GERMAN_CSV.content([row]).decode() == '\ufeff"a;b";1.5;1,456;01.04.2025;\r\n'


def test_a_name_that_ends_in_de_csv_gives_german_csv_from_tables_and_from_rows(tmp_path):
    table = TABLE.append_column("more", [["a;b", *"0123456789"]]).append_column("x", [[1.5] * 11])
    with TableFile(path := tmp_path / "t.DE.csv") as file:
        file.write(table[:3])
        file.write(table[3:])
        file.keep()
    rows = (row.values() for row in table.to_pylist())
    write_rows(content := io.BytesIO(), path.name, table.column_names, rows, "T")
    assert path.read_bytes() == content.getvalue()
    assert path.read_bytes().decode().split("\r\n")[:2] == [
        "\ufeff'=text;coded;tiny;net;day;yes;more;x",
        "'=1+1;'=1+1;0,00000001;-1,50;01.04.2025;true;\"a;b\";1,5",
    ]


def test_rows_keep_their_types_in_a_workbook():
    rows = [("007", Decimal("1.456"), date(2025, 4, 1), None), ("=1", Decimal("2.5"), None, None)]
    write_rows(content := io.BytesIO(), "t.xlsx", "abcd", rows, "T")
    assert list(openpyxl.load_workbook(content)["T"].values)[1:] == [
        ("007", 1.456, datetime(2025, 4, 1), None),  # noqa: DTZ001
        ("=1", 2.5, None, None),
    ]


def test_a_number_that_a_workbook_would_round_is_written_as_text(tmp_path):
    with TableFile(path := tmp_path / "t.xlsx") as file:
        file.write(pa.table({"long": [10**15 + 1], "round": [10**15], "text": ["=1"]}))
        file.keep()
    cells = openpyxl.load_workbook(path).active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        ("1000000000000001", "s"),
        (10**15, "n"),
        ("=1", "s"),
    ]


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.xlsx"])
def test_a_table_that_is_not_kept_leaves_the_old_file_and_nothing_else(tmp_path, name):
    (path := tmp_path / name).write_bytes(b"old")
    with TableFile(path) as file:
        file.write(TABLE)
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]
