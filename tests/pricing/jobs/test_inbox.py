"""When a file in the inbox is read again. The values are made up."""

import shutil
import subprocess
import sys

import pytest

from support.genesis import long_file

GAS = "series,period,value,base_year\nppi.gas_commerce,2022-01,{},2015\n"
OWN = '["my.index"]\nname = "x"\nfrequency = "month"\nunit = "index"\n'
DELIVERED = "SELECT series FROM deliveries ORDER BY received_at"


def reads(home):
    return home("update").err.count("Reading and validating inbox/")


@pytest.fixture
def taken(empty):
    empty.write("inbox/gas.csv", GAS.format("100.1"))
    assert reads(empty) == 1
    return empty


def test_after_an_edit_of_the_catalogue_a_file_is_read_once_and_adds_no_delivery(taken):
    taken.write("series.toml", OWN)
    assert reads(taken) == 1
    before = taken.files()
    assert (reads(taken), taken.files()) == (0, before)
    assert taken.sql(DELIVERED) == [("ppi.gas_commerce",)]


@pytest.mark.parametrize("edit", ["# a comment", '["ppi.gas_commerce"]\nname = "x"\nmaximum = 900'])
def test_an_edit_that_cannot_change_what_a_file_yields_does_not_have_it_read(taken, edit):
    taken.write("series.toml", edit)
    assert reads(taken) == 0


def test_a_quarantined_file_is_read_again_for_a_limit_but_not_for_a_comment(empty):
    empty.write("inbox/gas.csv", GAS.format("2500"))
    assert reads(empty) == 1
    empty.write("series.toml", "# a comment")
    assert (reads(empty), empty("update").status) == (0, 1)
    empty.write("series.toml", '["ppi.gas_commerce"]\nmaximum = 3000')
    assert (reads(empty), empty("update").status) == (1, 0)


def test_a_series_that_an_edit_adds_is_taken_from_an_old_file(empty):
    rows = [(item, "2024-01", "101,6", "e") for item in ("GP19-352222", "GP19-999")]
    empty.write("inbox/table.csv", long_file(rows))
    empty.ok("update")
    empty.write("series.toml", OWN)
    assert reads(empty) == 1
    empty.write("series.toml", OWN + 'genesis = { table = "61241-0004", item = "GP19-999" }')
    assert (reads(empty), reads(empty)) == (1, 0)
    assert empty.sql(DELIVERED) == [("ppi.gas_commerce",), ("my.index",)]


def test_a_file_that_an_edit_makes_unreadable_is_reported_once(empty):
    empty.write("series.toml", OWN)
    empty.write("inbox/own.csv", "series,period,value\nmy.index,2022-01,100.1\n")
    empty.ok("update")
    empty.write("series.toml", "")
    assert 'unknown series "my.index"' in empty("update").err
    assert reads(empty) == 0


def test_a_renamed_file_is_known_and_one_that_is_edited_back_is_new(taken):
    (taken.path / "inbox/gas.csv").rename(taken.path / "inbox/gas")
    assert reads(taken) == 0
    for value in ("100.2", "100.1"):
        taken.write("inbox/gas", GAS.format(value))
        assert (reads(taken), reads(taken)) == (1, 0)
    taken.write("inbox/gas.csv", GAS.format("100.3"))
    assert (reads(taken), reads(taken)) == (1, 0)


@pytest.mark.parametrize(
    "damage", [shutil.rmtree, lambda d: next(d.iterdir()).write_bytes(b"\xff")]
)
def test_a_lost_or_damaged_mark_costs_one_reading(taken, damage):
    taken.write("series.toml", OWN)
    taken.ok("update")
    damage(taken.path / ".cache/inbox")
    assert (reads(taken), reads(taken)) == (1, 0)
    assert taken.sql(DELIVERED) == [("ppi.gas_commerce",)]


@pytest.mark.parametrize("quarantined", [0, 1])
def test_an_inbox_with_nothing_new_imports_no_reader_and_no_client(taken, quarantined):
    taken.write("series.toml", OWN)
    if quarantined:
        taken.write("inbox/slip.csv", GAS.format("2500"))
    assert taken("update").status == quarantined
    before = taken.files()
    code = """if True:
        import datetime, pathlib, sys
        from heatprice.jobs.intake import fetching
        from heatprice.jobs.intake import importing as intake
        from heatprice.ledger.workspace import WorkspaceFolder
        home = WorkspaceFolder(pathlib.Path(sys.argv[1]))
        results = list(intake.import_inbox(home, datetime.datetime.now(datetime.UTC)))
        assert [len(each.findings) for each in results] == [1] * int(sys.argv[2])
        print(*sys.modules)
    """
    command = [sys.executable, "-c", code, taken.path, str(quarantined)]
    loaded = subprocess.check_output(command, text=True).split()
    assert taken.files() == before
    heavy = {"great_expectations", "requests", "pandas", "indexfeed.sources.file_kinds"}
    assert heavy.intersection(loaded) == set()
    assert [
        name for name in loaded if name.endswith(("eex.price_files", "genesis.flat_files"))
    ] == []
