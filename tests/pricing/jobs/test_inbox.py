"""When a file in the inbox is read again. The values are made up."""

import shutil
import subprocess
import sys
from zipfile import ZipFile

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


def test_a_quarantined_file_is_read_once_more_after_each_edit_of_the_catalogue(empty):
    empty.write("inbox/gas.csv", GAS.format("2500"))
    assert reads(empty) == 1
    empty.write("series.toml", "# a comment")
    assert (reads(empty), reads(empty), empty("update").status) == (1, 0, 1)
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


LIST = "series,period,value\neex.ecarbix,2023-01,81\neex.ecarbix,2023-02,82\n"
MARCH = "eex.ecarbix,2023-03,83\n"


def standing(home):
    values = home.state().history.values("eex.ecarbix", None)
    return [str(values[period].value) for period in sorted(values)]


@pytest.fixture
def corrected(empty):
    empty.write("inbox/list.csv", LIST)
    empty.ok("update")
    empty.ok("series", "add", "eex.ecarbix", "2023-01", "80", "--source", "EEX")
    return empty


@pytest.mark.parametrize("name", ["list.csv", "list of March.csv"])
@pytest.mark.parametrize(
    ("text", "values"),
    [
        (LIST + MARCH, ["80", "82", "83"]),
        (LIST.replace("\n", "\r\n"), ["80", "82"]),
        (LIST.replace(",81", ",79"), ["79", "82"]),
    ],
    ids=["a further row", "other line ends", "the row itself"],
)
def test_only_a_row_that_has_changed_replaces_a_correction(corrected, name, text, values):
    corrected.write(f"inbox/{name}", text)
    corrected.ok("update")
    assert standing(corrected) == values


@pytest.mark.database
def test_a_correction_outlasts_versions_that_are_half_copied_and_a_repair(corrected):
    longer = LIST + MARCH.replace("83", "83.5")
    for text in (LIST[: LIST.index("81") + 1], longer[:-3], longer):
        corrected.write("inbox/list.csv", text)
        corrected("update")
    assert standing(corrected) == ["80", "82", "83.5"]
    for path in corrected.path.glob("store/batches/*/observations.parquet"):
        path.unlink()
    corrected("repair")
    assert standing(corrected) == ["80", "82", "83.5"]


def test_a_correction_outlasts_a_copy_that_is_cut_inside_the_corrected_value(empty):
    whole = LIST.replace(",81", ",81.5")
    empty.write("inbox/list.csv", whole)
    empty.ok("update")
    empty.ok("series", "add", "eex.ecarbix", "2023-01", "80", "--source", "EEX")
    for text in (whole[: whole.index(".5")], whole, whole + MARCH):
        empty.write("inbox/list.csv", text)
        empty.ok("update")
    assert standing(empty) == ["80", "82", "83"]


def test_a_row_that_the_list_only_confirmed_undoes_no_correction(empty):
    empty.ok("series", "add", "eex.ecarbix", "2023-01", "81", "--source", "EEX")
    empty.write("inbox/list.csv", LIST)
    empty.ok("update")
    empty.ok("series", "add", "eex.ecarbix", "2023-01", "80", "--source", "EEX")
    empty.write("inbox/list.csv", LIST + MARCH)
    empty.ok("update")
    assert standing(empty) == ["80", "82", "83"]


def test_a_withdrawn_list_returns_only_with_its_new_rows_until_it_is_imported(empty):
    path = empty.write("inbox/list.csv", LIST)
    empty.ok("update")
    empty.ok("withdraw", path, "--by", "A", "--why", "the wrong column")
    empty.write("inbox/list.csv", LIST + MARCH)
    assert "2023-01..2023-02 is as in the file's earlier version" in empty.ok("update").err
    assert standing(empty) == ["83"]
    empty.ok("import", path)
    assert standing(empty) == ["81", "82", "83"]


def test_a_withdrawn_file_is_named_for_as_long_as_it_lies_there(taken):
    note = "inbox/gas.csv: what it added or changed in ppi.gas_commerce is withdrawn"
    assert note not in taken.ok("update").err
    taken.ok("withdraw", "gas.csv", "--by", "A", "--why", "the wrong column")
    assert note in taken.ok("update").err
    taken.ok("import", taken.path / "inbox/gas.csv")
    assert note not in taken.ok("update").err


def test_values_that_a_withdrawn_file_has_only_repeated_are_not_called_withdrawn(taken):
    taken.write("inbox/more.csv", GAS.format("100.1") + "eex.ecarbix,2023-01,81,\n")
    taken.ok("update")
    taken.ok("withdraw", "more.csv", "--by", "A", "--why", "the wrong column")
    assert "added or changed in eex.ecarbix is withdrawn" in taken.ok("update").err


CUSTOMERS = b"contract,name,street\nK1,Karla Kundin,Am Markt 1\n"


def backed_up(home, path):
    home.ok("backup", path)
    with ZipFile(path) as archive:
        return b"".join(map(archive.read, archive.namelist()))


def holders(home):
    return [path.name for path in home.files() if b"Karla Kundin" in path.read_bytes()]


def test_a_customers_file_reaches_neither_the_archive_nor_a_backup(taken, tmp_path):
    path = taken.write("inbox/customers.csv", CUSTOMERS)
    assert (taken("update").status, taken("import", path).status) == (2, 2)
    assert holders(taken) == ["customers.csv"]
    assert b"Karla Kundin" not in backed_up(taken, tmp_path / "b.zip")
    taken.ok("verify")


def test_one_that_an_earlier_release_archived_is_left_out_and_named(taken, tmp_path):
    state = taken.state()
    sha256 = state.workspace.archive.keep(CUSTOMERS, "inbox/customers.csv", state.now)
    assert b"customers.csv" not in backed_up(taken, tmp_path / "b.zip")
    assert f"not in the backup: raw/{sha256[:2]}/{sha256}" in taken.ok("backup", tmp_path).err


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
        from heatprice.jobs.intake import fetching, inbox
        from heatprice.ledger.workspace import WorkspaceFolder
        home = WorkspaceFolder(pathlib.Path(sys.argv[1]))
        results = list(inbox.import_inbox(home, datetime.datetime.now(datetime.UTC)))
        assert ["is 2500" in each.text for each in results] == [True] * int(sys.argv[2])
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
