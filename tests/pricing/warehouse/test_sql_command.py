"""`heatprice sql`: never stale, quick from the database, and `--out`."""

import csv
import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import duckdb
import openpyxl
import pyarrow.parquet as pq
import pytest

from heatprice.jobs.pricing import price
from heatprice.jobs.publishing.database import refresh_database
from heatprice.ledger import contents
from heatprice.present import terminal
from heatprice.warehouse import building, built_in
from heatprice.warehouse.manifest import current_manifest
from indexfeed.core.periods import german_day

pytestmark = pytest.mark.database
SOURCE = """(SELECT if(path LIKE '%/home/heatprice.duckdb', 'file', 'copy')
            FROM duckdb_databases() WHERE database_name = current_database())"""
FILE, COPY = [("file",)], [("copy",)]
IMPORTS = """
import sys
from heatprice.cli import main
try:
    main()
finally:
    print(sorted({"pyarrow", "heatprice.settings", "pandas", "numpy", "rich"} & sys.modules.keys()))
"""


def test_a_current_database_answers_without_a_slow_import(small):
    query = "SELECT min(valid_from) AS day, max(net) AS net FROM prices"
    command = [sys.executable, "-c", IMPORTS, "sql", query, "--csv", "--home", small.path]
    assert subprocess.check_output(command, text=True) == "day,net\n2023-04-01,11.000000\n[]\n"


CHANGES = {
    "an edit of the same size": lambda home: home.edit("tariffs/t.toml", "base = 80", "base = 81"),
    "a removed tariff": lambda home: (home.path / "tariffs/t.toml").unlink(),
    "a new version": lambda home: home.write("tariffs/u/2024.toml", "name = 'u'"),
    "a contract": lambda home: home.write("contracts/t.csv", "contract,price,base,start"),
    "the catalogue": lambda home: home.write("series.toml", '["eex.ecarbix"]\nname = "CO2"'),
    "the settings": lambda home: home.write("heatprice.toml", "made_up = true"),
    "a view": lambda home: home.write("views/one.sql", "SELECT 1"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_after_any_change_a_copy_answers_until_it_is_published(small, change):
    assert small.sql(SOURCE) == FILE
    CHANGES[change](small)
    assert current_manifest(small.path, german_day(datetime.now(UTC))) is None
    refresh_database(small.state())
    assert small.sql(SOURCE) == FILE


def test_a_run_that_is_stored_but_not_published_is_seen(small):
    small.edit("tariffs/t.toml", "base = 10", "base = 20")
    refresh_database(small.state())
    price(small.state())
    assert small.sql(f"SELECT max(net), {SOURCE} FROM prices") == [("22", "copy")]


@pytest.mark.parametrize("change", ["an edit of the same size", "the catalogue", "a view"])
def test_an_edit_during_publishing_is_not_taken_for_published(small, change):
    (small.path / ".cache/database.json").unlink()
    refresh_database(state := small.state())
    CHANGES[change](small)
    refresh_database(state)
    assert current_manifest(small.path, state.today) is None


def test_the_database_is_current_only_until_a_further_run_is_due(small):
    refresh_database(small.state(datetime(2024, 5, 1, tzinfo=UTC)))
    days = date(2024, 3, 31), date(2024, 4, 1), date(2024, 9, 30), date(2024, 10, 1)
    assert [bool(current_manifest(small.path, day)) for day in days] == [False, True, True, False]


def test_a_database_that_was_changed_or_is_open_for_writing_is_passed_over(small):
    with duckdb.connect(small.path / "heatprice.duckdb") as database:
        database.execute("DELETE FROM prices")
        assert small.sql("SELECT count(*) FROM prices") == [("3",)]
    assert small.sql(f"SELECT count(*), {SOURCE} FROM prices") == [("3", "copy")]


def test_another_releases_database_is_passed_over_and_then_built_anew(small, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(built_in, "create_macros", lambda *_: "")
        for module in (building, contents):
            patch.setattr(module, "code_hash", lambda: "an earlier release")
        refresh_database(small.state())
        assert small("sql", "FROM prices_on('2024-05-15')").status == 2
    query = f"SELECT net, {SOURCE} FROM prices_on('2024-05-15')"
    assert small.sql(query) == [("9", "copy")]
    small.ok("update")
    assert small.sql(query) == [("9", "file")]


def test_a_copy_and_the_database_give_the_same_output(small):
    query = """SELECT *, 'infinity'::DATE AS never FROM prices_on('2024-05-15')
               JOIN price_changes USING (run_id) JOIN standard_costs USING (run_id) ORDER BY ALL"""
    quick = small.ok("sql", query).out
    (small.path / "heatprice.duckdb").unlink()
    assert small.sql(SOURCE) == COPY
    assert small.ok("sql", query).out == quick
    assert "infinity" in quick


def test_a_query_writes_nothing_into_a_workspace_whose_database_is_behind(small):
    small.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-12-31\nadjust_months")
    small.write("views/last.sql", "SELECT max(valid_until) FROM price_periods")
    folders = [small.path, *(path for path in small.path.rglob("*") if path.is_dir())]
    before = small.files(), [folder.stat().st_mtime_ns for folder in folders]
    assert small.sql("FROM last") == [("2023-12-31",)]
    assert (small.files(), [folder.stat().st_mtime_ns for folder in folders]) == before


MIXED = """
    SELECT * FROM (VALUES
      ('=1+1', '007', 0.00000001::DECIMAL(38, 8), 4.70::DECIMAL(20, 6), 123456789012.123456,
       DATE '2024-05-15', TIMESTAMPTZ '2024-05-15 10:00:00+00', [1, 2], true),
      (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
      ('Lünen, "Süd"', '', 0, -0.5, 1, NULL, NULL, [], false)
    ) t("=a,b", id, tiny, net, long, day, moment, list, yes)"""


def test_a_csv_file_is_what_would_be_printed(small, tmp_path):
    result = small.ok("sql", MIXED, "--out", path := tmp_path / "new" / "rows.CSV")
    assert (result.out, result.err) == ("", f"Wrote 3 rows to {path}.\n")
    assert path.read_text(encoding="utf-8") == small.ok("sql", MIXED, "--csv").out
    header, first, _, last = csv.reader(path.read_text(encoding="utf-8").splitlines())
    assert (header[0], last[0], last[2]) == ("'=a,b", 'Lünen, "Süd"', "0.00000000")
    assert first[:5] == ["'=1+1", "007", "0.00000001", "4.700000", "123456789012.123456"]


def test_parquet_keeps_every_type_and_says_what_is_made_up(small, tmp_path):
    small.write("heatprice.toml", "made_up = true")
    small.ok("sql", MIXED, "--out", path := tmp_path / "rows.parquet")
    assert pq.read_table(path).to_pylist() == duckdb.sql(MIXED).to_arrow_table().to_pylist()
    assert pq.read_table(path)["long"][0].as_py() == Decimal("123456789012.123456")
    assert b"made up" in pq.read_metadata(path).metadata[b"heatprice.notes"]


def test_a_workbook_loses_no_digit_and_no_row_and_holds_no_formula(small, tmp_path):
    small.ok("sql", MIXED, "--out", path := tmp_path / "rows.xlsx")
    header, first, empty, last = openpyxl.load_workbook(path)["Query"].rows
    assert [cell.value for cell in first] == [
        *("=1+1", "007", 1e-08, 4.7, "123456789012.123456", datetime.fromisoformat("2024-05-15")),
        *("2024-05-15 10:00:00+00:00", "[1, 2]", True),
    ]
    assert (header[0].data_type, first[0].data_type) == ("s", "s")
    assert ({cell.value for cell in empty}, last[3].value) == ({None}, -0.5)


@pytest.mark.parametrize("name", ["rows.csv", "rows.parquet", "rows.xlsx"])
def test_no_rows_and_a_repeated_name_are_written_and_a_failure_keeps_the_file(
    small, tmp_path, name
):
    small.ok("sql", "SELECT net, net FROM prices WHERE false", "--out", path := tmp_path / name)
    before = path.read_bytes()
    assert small("sql", "SELECT tariff::INT FROM prices", "--out", path).status == 2
    assert path.read_bytes() == before != b""
    assert not list(tmp_path.glob(".*"))


def test_an_unknown_kind_of_file_is_refused(small, tmp_path):
    result = small("sql", "FROM prices", "--out", tmp_path / "rows.xls")
    assert (result.status, "name the file .csv, .xlsx or .parquet" in result.err) == (2, True)


def test_no_result_replaces_a_file_of_the_workspace(small, tmp_path):
    contracts = small.write("../c.csv", "contract,tariff,kw,kwh\na,t,1,100\n")
    cost = ("cost", "--contracts", contracts, "--on", "2023-04-01")
    (tmp_path / "link").symlink_to(small.path)
    stored = next((small.path / "store").rglob("*.parquet"))
    before = small.files()
    for command in (
        ("sql", "FROM prices", "--out", stored),
        ("sql", "FROM prices", "--out", tmp_path / "link/contracts/T.csv"),
        (*cost, "--out", small.path / "contracts/t.csv"),
        (*cost, "--out", tmp_path / "o.csv", "--rejects", stored),
        ("report", "t", "--format", "json", "--out", small.path / "raw/head.json"),
    ):
        result = small(*command)
        assert (result.status, "belongs to the workspace" in result.err) == (2, True)
    assert small.files() == before
    small.ok(*cost, "--out", small.path / "contracts/costs.csv")
    small.ok("sql", "FROM prices", "--out", small.path / "prices.csv")


def test_a_workbooks_columns_are_wide_enough_for_their_cells(small, tmp_path):
    query = """SELECT -1234567890.12345 AS n, 123456789012345 AS whole, 1 AS a_rather_long_heading,
               repeat('x', 40) AS text, repeat('x', 400) AS prose"""
    small.ok("sql", query, "--out", path := tmp_path / "rows.xlsx")
    sheet = openpyxl.load_workbook(path)["Query"]
    widths = [sheet.column_dimensions[each].width for each in "ABCDE"]
    needed = len("-1,234,567,890.12345"), 15, len("a_rather_long_heading"), 40, 60
    assert all(least < width < least + 15 for least, width in zip(needed, widths, strict=True))
    assert sheet["B2"].number_format == "0"  # not 1.23457E+14
    assert [each.alignment.horizontal for each in sheet[1]][2:4] == ["right", "left"]


def test_a_csv_file_of_made_up_prices_says_so_in_a_last_column(small, tmp_path):
    contracts = small.write(
        "../c.csv", "contract,tariff,kw,kwh,from,to\na,t,1,100,2023-04-01,2023-04-30\n"
    )
    files = rows, out, totals = [tmp_path / f"{name}.csv" for name in ("rows", "out", "totals")]
    cost = ("cost", "--contracts", contracts, "--out", out, "--totals", totals)

    def marks():
        small.ok("sql", "SELECT net FROM prices LIMIT 1", "--out", rows)
        said = small.ok(*cost, "--against", "newest").out
        tables = (csv.DictReader(each.read_text().splitlines()) for each in files)
        return [row.get("made_up") for table in tables for row in table], "MADE-UP DATA" in said

    assert marks() == ([None, "false", "false"], False)
    small.load("eex.ecarbix,2024-07,80,,,made up")
    small.ok("update")
    assert marks() == ([None, "false", "false"], False)
    contracts.write_text(contracts.read_text().replace("2023-04", "2024-10"))
    assert marks() == ([None, "true", "true"], True)
    small.write("heatprice.toml", "made_up = true")
    assert marks() == (["true"] * 3, True)
    small.ok(*cost)
    assert out.read_text() == "contract,net,vat,gross,made_up,draft\na,10.00,1.90,11.90,true,true\n"


def test_a_table_wider_than_the_terminal_goes_on_below(small, monkeypatch):
    query = "FROM prices_on('2024-05-15')"
    whole = small.ok("sql", query).out
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(terminal, "_is_terminal", lambda: True)
    shown = small.ok("sql", query).out
    assert max(map(len, shown.splitlines())) <= 80 < max(map(len, whole.splitlines()))
    assert {e for e in whole.split() if "─" not in e} <= set(shown.split())


def test_a_dumb_terminal_gets_whole_figures(small, monkeypatch):
    for name, value in {"TERM": "dumb", "FORCE_COLOR": "1", "COLUMNS": "120"}.items():
        monkeypatch.setenv(name, value)
    query = f"SELECT {', '.join(f'1234567.89 AS c{n}' for n in range(9))}"
    assert small.ok("sql", query).out.count("1234567.89") == 9


@pytest.mark.parametrize("column", ["range", "[range]"])
def test_a_huge_result_is_shown_in_part_or_refused_at_once(small, tmp_path, column):
    query = f"SELECT {column} FROM range(100000000)"
    assert "Over 100,000 rows; the first 1,000" in small.ok("sql", query).err
    result = small("sql", query, "--out", tmp_path / "all.xlsx")
    assert (result.status, "more than 1,000,000 cells" in result.err) == (2, True)


@pytest.mark.parametrize("name", ["all.csv", "all.parquet"])
def test_a_long_result_is_written_whole_or_not_at_all(small, tmp_path, name):
    query = "SELECT if(range < {}, range, error('late')) AS n FROM range(250000)"
    result = small("sql", query.format(249999), "--out", tmp_path / name)
    assert (result.status, "late" in result.err, (tmp_path / name).exists()) == (2, True, False)
    small.ok("sql", query.format(250000), "--out", tmp_path / name)
    assert small.sql(f"SELECT sum(n) FROM '{tmp_path / name}'") == [("31249875000",)]
