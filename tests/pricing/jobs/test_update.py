import os
import shutil
import subprocess
import sys

import duckdb
import pytest

from support.cli import Home, heatprice

pytestmark = pytest.mark.database
GAS = "series,period,value,base_year\nppi.gas_commerce,2022-01,{},2015\n"
GAS_HISTORY = "SELECT value FROM series_history WHERE series = 'ppi.gas_commerce' ORDER BY known_at"
SWU_AP = "SELECT net FROM prices WHERE tariff = 'swu' AND price = 'AP'"


def test_the_first_update_prints_prices_and_what_waits(example):
    result = example.ok("update")
    assert "AP Arbeitspreis ct/kWh 4.70 5.59" in result.words
    assert "AP Arbeitspreis ct/kWh 9.676 9.675 11.513" in result.words
    assert "runs waiting, for 2023-04-01, " in result.out
    assert len(result.out.split("What to do next\n")[1].splitlines()) <= 12
    assert "warning" not in result.err


def test_a_second_update_writes_nothing_and_repeats_no_price(example):
    example.ok("update")
    before = example.files()
    again = example.ok("update").out
    assert again.startswith("4 runs complete (none new), ")
    assert "`heatprice run` shows their prices." in again
    assert "ct/kWh" not in again
    assert example.files() == before


def test_an_update_with_nothing_new_does_not_import_great_expectations(updated):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "heatprice",
        "update",
        "--home",
        updated.path,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "heatprice.calculation" in done.stderr
    assert "great_expectations" not in done.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "heatprice", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "explain" in done.stdout
    assert [n for n in ("pandas", "pyarrow", "duckdb", "pydantic") if n in done.stderr] == []


def test_a_broken_tariff_and_a_broken_file_stop_nothing_else(example):
    example.write("tariffs/broken.toml", 'name = "x"\nvalid_from = 2024-01-01\n[prize.AP]\n')
    example.write("inbox/a-letter.txt", "Dear all,\nhere are the figures.\n")
    result = example("update")
    assert result.status == 2
    assert 'tariffs/broken.toml, line 3: unknown key "prize". Did you mean "price"?' in result.err
    assert "inbox/a-letter.txt: is in no known layout" in result.err
    assert example.sql(SWU_AP) == [("4.7",)]
    assert example.sql("SELECT state FROM readiness WHERE tariff = 'broken'") == [("error",)]
    before = example.files()
    assert example("update").status == 2
    assert example.files() == before


def test_a_quarantined_inbox_file_keeps_failing_until_the_catalogue_allows_it(empty):
    empty.write("inbox/gas.csv", GAS.format("2500"))
    assert empty("update").status == 1
    before = empty.files()
    again = empty("update")
    assert again.status == 1
    assert "above the series' maximum of 2000" in again.err
    assert empty.files() == before

    empty.write("series.toml", '["ppi.gas_commerce"]\nmaximum = 3000\n')
    empty.ok("update")
    assert empty.sql(GAS_HISTORY) == [("2500",)]


def test_an_old_inbox_file_never_undoes_a_revision(empty):
    empty.write("inbox/gas.csv", GAS.format("100.1"))
    empty.ok("update")
    empty.load("ppi.gas_commerce,2022-01,100.2,2015")
    (empty.path / "inbox/gas.csv").rename(empty.path / "inbox/renamed.csv")
    empty.write("series.toml", '["my.index"]\nname = "x"\nfrequency = "month"\nunit = "index"\n')
    empty.ok("update")
    assert empty.sql(GAS_HISTORY) == [("100.1",), ("100.2",)]


def test_an_inbox_file_edited_back_is_taken_again(empty):
    for value in ("100.1", "100.2", "100.1"):
        empty.write("inbox/gas.csv", GAS.format(value))
        empty.ok("update")
    assert empty.sql(GAS_HISTORY) == [("100.1",), ("100.2",), ("100.1",)]


def test_the_inbox_is_taken_oldest_file_first_without_lock_files(empty):
    empty.write("inbox/a.csv", GAS.format("100.2"))
    os.utime(empty.write("inbox/b.csv", GAS.format("100.1")), (0, 0))
    for name in ("~$a.xlsx", ".DS_Store", "c.csv.crdownload"):
        empty.write(f"inbox/{name}", b"\0\1")
    empty.ok("update")
    assert empty.sql(GAS_HISTORY) == [("100.1",), ("100.2",)]


def test_undoing_a_tariff_edit_brings_its_run_back(updated):
    updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
    updated.ok("update")
    assert updated.sql(SWU_AP) == [("5.67",)]
    updated.edit("tariffs/swu.toml", "base = 5.89", "base = 4.89")
    updated.ok("update")
    assert updated.sql(SWU_AP) == [("4.7",)]
    assert updated.sql("SELECT count(*) FROM runs WHERE tariff = 'swu'") == [("2",)]


def test_an_analysts_open_connection_blocks_nothing(updated):
    path = str(updated.path / "heatprice.duckdb")
    holder = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1]);"
        " c.sql('CREATE TABLE notes(a INT)'); print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", holder, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as analyst:
        analyst.stdout.readline()
        updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
        updated.ok("update")
        with duckdb.connect(path, read_only=True) as connection:
            assert str(connection.sql(SWU_AP).fetchall()[0][0]) == "5.670000"
        analyst.communicate(b"\n")


def test_a_moved_workspace_works_and_its_database_is_rebuilt(updated, tmp_path):
    moved = Home(shutil.move(updated.path, tmp_path / "it's [moved] ü"))
    (moved.path / "heatprice.duckdb").unlink()
    assert "(none new)" in moved.ok("update").out
    with duckdb.connect(str(moved.path / "heatprice.duckdb")) as connection:
        assert str(connection.sql(SWU_AP).fetchall()[0][0]) == "4.700000"


def test_the_workspace_is_named_by_option_or_variable(updated, monkeypatch):
    assert heatprice("status", "swu", "--home", updated.path).status == 0
    monkeypatch.setenv("HEATPRICE_HOME", str(updated.path))
    assert "SWU Energie" in heatprice("status", "swu").out


def test_a_folder_used_for_something_else_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    result = heatprice("update", "--home", tmp_path)
    assert (result.status, "is not a heatprice workspace" in result.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_init_overwrites_nothing(example):
    example.edit("tariffs/swu.toml", "4.89", "5.00")
    before = example.files()
    assert heatprice("init", example.path, "--example").status == 2
    assert example.files() == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("heatprice.toml", "[sources.genesis]\nenabeld = true", 'Did you mean "enabled"?'),
        ("series.toml", '["ppi.gas_comerce"]\nmaximum = 5', 'Did you mean "ppi.gas_commerce"?'),
        ("series.toml", '["a.b"]\nname = "x"\nunit = "t"\nfrequency = "monthly"', '"month"?'),
        ("series.toml", '["ppi.gas_commerce"]\ngenesis.table = "6124"', "genesis.table: must be"),
    ],
)
def test_a_mistake_in_the_settings_changes_nothing(example, name, text, message):
    example.write(name, text)
    before = example.files()
    result = example("update")
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith(f"error: {name}")
    assert message in result.err
    assert example.files() == before
