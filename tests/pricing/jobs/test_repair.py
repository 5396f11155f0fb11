"""Loss is noticed and mended, and a wrong clock is kept out. The values are made up."""

import json
import os
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest

from heatprice.jobs.intake import importing as intake
from heatprice.jobs.recovery.repair import repair
from heatprice.jobs.recovery.verifying import verify
from heatprice.jobs.update import update
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import StoreError
from indexfeed.intake.arrivals import Arrival, Channel, Fetch
from indexfeed.store import writing
from indexfeed.store.tables import DELIVERIES, WITHDRAWALS
from support.cli import Home, heatprice
from support.paths import FIXTURES

pytestmark = pytest.mark.database
SERIES = '["my.gas"]\nname = "x"\nfrequency = "year"\nunit = "EUR/MWh"\n'
TARIFF = """
name = "Test"
valid_from = 2023-01-01
adjust_months = [1]

[price.AP]
unit = "ct/kWh"
base = 10
decimals = 2
formula = "AP0 * G/G0"

[index.G]
series = "my.gas"
window = "2022-01..2022-12 for 2023-01"
base = 100
"""
YEAR = timedelta(days=366)


def table(*rows):
    return "series,period,value\n" + "".join(f"my.gas,{row}\n" for row in rows)


@pytest.fixture(scope="module")
def _lived(tmp_path_factory):
    """2022 is revised after its approval, and a wrong value for 2023 is withdrawn."""
    home = Home(tmp_path_factory.mktemp("lived") / "home")
    heatprice("init", home.path)
    home.write("heatprice.toml", '[documents]\nformats = ["json"]')
    home.write("series.toml", SERIES)
    home.write("tariffs/t.toml", TARIFF)
    home.write("inbox/first.csv", table("2022,110", "2023,120"))
    home.ok("update")
    home.ok("approve", "t", "--on", "2023-01-01", "--by", "A")
    home.ok("import", home.write("../revised.csv", "period,value\n2022,111"), "--series", "my.gas")
    home.ok("import", home.write("../wrong.csv", table("2023,125")))
    home.ok("withdraw", "wrong.csv", "--by", "B", "--why", "a slip")
    home.ok("update")
    return home


@pytest.fixture
def lived(_lived, tmp_path):
    return Home(shutil.copytree(_lived.path, tmp_path / "home"))


def picture(home):
    state = home.state()
    records, values = state.records.of("t"), state.history.values("my.gas", None)
    return (
        [str(each.value) for _, each in sorted(values.items())],
        [
            str(records.load(run.run_id).prices[0].net)
            for run in state.schedule("t").standing.values()
        ],
        list(records.approved),
    )


WHOLE = (["111", "120"], ["11.00", "12.00"], [date(2023, 1, 1)])


def mended(home):
    """What the repair said, once the workspace has proved sound."""
    notes = repair(WorkspaceFolder(home.path), datetime.now(UTC)).notes
    assert verify(home.state().workspace).problems == []
    assert update(home.state(), {}).errors == []
    assert verify(home.state().workspace).problems == []
    assert repair(home.state().workspace, datetime.now(UTC)).notes == []
    return "\n".join(f"{each.kind}: {each.note}" for each in notes)


def remove(home, *patterns):
    for pattern in patterns:
        [path] = home.path.glob(pattern)
        shutil.rmtree(path) if path.is_dir() else path.unlink()


@pytest.mark.parametrize(
    "lost",
    [
        ["store"],
        ["store", "raw/head.json"],
        ["store/batches/*7", "store/head.json"],
        ["store/batches/*7", "store/head.json", "raw/head.json"],
    ],
    ids=" ".join,
)
def test_a_loss_stops_update_and_fails_verify(lived, lost):
    assert (lived.state().snapshot.last, picture(lived)) == (7, WHOLE)
    remove(lived, *lost)
    for command in ("update", "verify", "update"):
        result = lived(command)
        assert (result.status, "heatprice repair" in result.err) == (1, True)
    assert "Repaired" in lived("repair").out
    lived.ok("update")
    lived.ok("verify")


def test_an_archived_file_that_was_never_stored_is_no_loss(empty):
    assert empty("import", empty.write("../x.csv", "no table")).status == 2
    empty.ok("update")
    assert "Nothing to repair" in empty.ok("repair").out


@pytest.mark.parametrize("batch", [1, 2, 4, 5, 7])
def test_a_lost_batch_of_values_or_runs_costs_nothing(lived, batch):
    history = lived.sql(query := "SELECT * EXCLUDE known_at FROM series_history ORDER BY ALL")
    remove(lived, f"store/batches/*{batch}")
    assert "lost: The" not in mended(lived)
    assert (picture(lived), lived.sql(query)) == (WHOLE, history)


@pytest.mark.parametrize(
    "name",
    [
        "observations",
        "deliveries",
        "validations",
        "runs",
        "run_prices",
        "index_inputs",
        "steps",
        "tariff_texts",
        "manifest",
    ],
)
def test_a_damaged_file_of_a_compacted_store_costs_no_value_and_no_approval(lived, name):
    lived.ok("compact")
    [path] = lived.path.glob(f"store/batches/*/{name}.*")
    path.write_bytes(damaged := path.read_bytes()[:-9])
    assert f"damaged: {path}" in mended(lived)
    assert picture(lived) == WHOLE
    [kept] = lived.path.glob(f"set-aside/*/store/batches/*/{name}.*")
    assert kept.read_bytes() == damaged
    assert (("2024-01-01", "repair:my.gas") in open_doubts(lived)) == (name == "manifest")


def test_an_approval_whose_run_cannot_be_computed_again_is_named(lived):
    lived.edit("tariffs/t.toml", "base = 10\n", "base = 20\n")
    remove(lived, "store/batches/*2", "heatprice.duckdb")
    said = mended(lived)
    assert "lost: The approval of t, 2023-01-01 by A" in said
    assert "cannot be named" in said
    assert picture(lived)[2] == []


def test_a_lost_approved_run_is_computed_again_with_its_contracts_and_its_edited_file(lived):
    own = '[price.GP]\nunit = "EUR/a"\nbase = "per contract"\ndecimals = 2\nformula = "GP0 * G/G0"'
    lived.write("tariffs/t.toml", TARIFF + own)
    lived.write("contracts/t.csv", "contract,price,valid_from,base\na,GP,2023-01-01,100\n")
    lived.ok("run")
    batch = lived.state().snapshot.last
    lived.approve("t", "2024-01-01")
    before = lived.sql(query := "SELECT run_id, net FROM contract_prices WHERE status = 'approved'")
    remove(lived, f"store/batches/*{batch}")
    assert "lost: The approval" not in mended(lived)
    assert lived.sql(query) == before != []


def test_a_file_that_has_come_twice_is_read_again_for_each_time(lived):
    lived.ok("import", lived.write("../first.csv", table("2023,121")))
    lived.ok("import", lived.write("../second.csv", table("2023,122")))
    lived.ok("import", lived.path.parent / "first.csv")
    remove(lived, f"store/batches/*{lived.state().snapshot.last}")
    mended(lived)
    assert picture(lived)[0] == ["111", "121"]


@pytest.mark.parametrize("lost", ["store", "store/batches/*3", "store/batches/*6"])
def test_lost_decisions_are_restored_from_the_database(lived, lost):
    before, sent, doubts = decisions(lived), reports(lived), open_doubts(lived)
    remove(lived, lost)
    assert "is restored from" in lived.ok("repair").out
    mended(lived)
    assert (picture(lived), decisions(lived), reports(lived)) == (WHOLE, before, sent)
    assert open_doubts(lived) == doubts


def decisions(home):
    state = home.state()
    records = state.records.of("t")
    approvals = [each._replace(terms=records.terms_of(each)) for each in records.approvals]
    return approvals, records.issues, state.snapshot.rows(WITHDRAWALS)


def reports(home):
    return {path.name: path.read_bytes() for path in home.path.glob("reports/t/2023-01-01/*.*")}


def open_doubts(home):
    query = "SELECT valid_from, doubt FROM doubts WHERE status = 'draft' AND accepted_by IS NULL"
    return home.sql(query)


def test_a_lost_approval_is_restored_from_its_issued_billing_file(lived):
    sent, [before] = reports(lived), decisions(lived)[0]
    remove(lived, "store/batches/*3", "heatprice.duckdb")
    assert lived("repair").status == 1
    mended(lived)
    [after] = decisions(lived)[0]
    assert (after.run_id, after.by, after.at) == (before.run_id, "A", before.at)
    assert (picture(lived), reports(lived)) == (WHOLE, sent)


@pytest.mark.parametrize("proof", ["heatprice.duckdb", ".cache"])
def test_a_withdrawal_that_cannot_be_proved_is_a_doubt(lived, proof):
    remove(lived, "store/batches/*6", proof)
    result = lived("repair")
    assert (result.status, "heatprice withdraw" in result.out) == (1, proof == ".cache")
    lived.ok("update")
    assert ("2024-01-01", "repair:my.gas") in open_doubts(lived)
    refused = lived("approve", "t", "--on", "2024-01-01", "--by", "A", "--accept-flags")
    assert (refused.status, "repair:my.gas" in refused.err) == (2, True)


@pytest.mark.parametrize("witness", ["issued", "reports"])
def test_an_approval_that_cannot_be_proved_is_a_doubt(lived, witness):
    sent = reports(lived)
    remove(lived, "store/batches/*3", "heatprice.duckdb", *{"issued", "reports"} - {witness})
    assert lived("repair").status == 1
    mended(lived)
    assert ("2023-01-01", "lost-approval:2023-01-01") in open_doubts(lived)
    assert (reports(lived) == sent) == (witness == "reports")
    approve = ("approve", "t", "--on", "2023-01-01", "--by", "A", "--why", "checked")
    assert lived(*approve, "--accept-doubt", "repair:my.gas").status == 2
    lived.ok(*approve, *(f"--accept-doubt={name}" for _, name in open_doubts(lived)))
    assert b'"net": "11.10"' in reports(lived)["prices.json"]


def test_an_archived_file_is_put_back_from_the_inbox_or_given_up(lived):
    for path in lived.path.glob("raw/*/*[!n]"):
        path.write_bytes(b"x")
    said = mended(lived)
    assert (said.count("is put back from"), said.count("lost:")) == (1, 2)
    assert picture(lived) == WHOLE
    lived.ok("backup", lived.path.parent)


@pytest.mark.parametrize("suffix", ["json", "pdf"])
def test_an_issued_file_is_put_back_from_the_reports_or_issued_anew(lived, suffix):
    [issue] = lived.state().records.of("t").issues
    name = next(each for each in issue.files if each.endswith(suffix))
    remove(lived, f"issued/*/{issue.files[name]}")
    said = mended(lived)
    [later] = lived.state().records.of("t").issues
    assert (later == issue, "is given up" in said) == (suffix == "json", suffix == "pdf")
    assert picture(lived) == WHOLE


def test_an_approved_run_outlives_the_values_and_the_file_behind_it(lived):
    first = lived.state().snapshot.rows(DELIVERIES)[0]["raw_sha256"]
    remove(lived, "store/batches/*1", f"raw/*/{first}", "inbox/first.csv")
    assert "lost: Values of inbox/first.csv" in mended(lived)
    assert picture(lived) == (["111"], ["11.00"], WHOLE[2])


@pytest.mark.parametrize("name", ["store/format.json", "store/head.json", "raw/head.json"])
def test_an_unreadable_mark_is_written_anew(lived, name):
    lived.write(name, "{")
    assert mended(lived) == "mended: format.json and head.json are written anew."


def test_a_newer_format_is_not_repaired(lived):
    lived.write("store/format.json", '{"version": 99}')
    assert "Upgrade heatprice" in lived("repair").err


def test_a_store_of_the_last_release_is_repaired(released):
    home, query = released(1), "SELECT run_id, net, status FROM prices ORDER BY ALL"
    before = home.sql(query)
    min(home.path.glob("store/batches/*/observations.parquet")).unlink()
    assert "lost:" not in home.ok("repair").out
    home.ok("verify")
    assert home.sql(query) == before


# The clock


def test_a_store_of_the_last_release_that_lies_years_ahead_keeps_its_prices(tmp_path):
    shutil.unpack_archive(FIXTURES / "formats/1.zip", tmp_path)
    home, query = Home(tmp_path / "home"), "SELECT run_id, net, status FROM prices ORDER BY ALL"
    before, present = home.sql(query), datetime(2023, 1, 1, tzinfo=UTC)
    repair(home.state().workspace, present, clock=True)
    home.ok("verify")
    assert home.sql(query) == before
    assert home.sql("SELECT DISTINCT approved_at <= '2023-01-01 00:00Z' FROM approvals") == [
        ("true",)
    ]


def fetch(home, row, now):
    arrival = Arrival(table(row).encode(), row, Channel.FETCH, fetch=Fetch("x", now, {"my.gas": 1}))
    intake.ingestor_of(home.state().workspace).ingest(arrival, now)


def test_a_clock_years_ahead_writes_nothing_until_it_is_confirmed(lived):
    later, before = datetime.now(UTC) + 2 * YEAR, lived.files()
    with pytest.raises(StoreError, match="more than 18 months after the last record"):
        fetch(lived, "2024,130", later)
    assert lived.files() == before
    repair(lived.state().workspace, later, clock=True)
    fetch(lived, "2024,130", later)


def test_a_workspace_that_rests_for_a_year_at_a_time_goes_on(lived):
    for years in (1, 2):
        lived.write("inbox/next.csv", table(f"{2023 + years},130"))
        assert update(lived.state(datetime.now(UTC) + years * YEAR), {}).errors == []
    assert picture(lived)[1] == ["11.00", "12.00", "13.00", "13.00"]


@pytest.mark.parametrize("files_too", [False, True])
def test_records_that_were_dated_ahead_are_brought_back_in_their_order(
    lived, monkeypatch, files_too
):
    start = datetime.now(UTC)
    with monkeypatch.context() as last_release:
        last_release.setattr(writing, "check_clock", lambda *_: None)
        last_release.setattr("indexfeed.intake.ingest.check_clock", lambda *_: None)
        fetch(lived, "2023,121", start + 5 * YEAR)
        lived.ok("run")
        lived.ok("approve", "t", "--on", "2024-01-01", "--by", "A")
    for path in lived.path.glob("store/**/*") if files_too else ():
        os.utime(path, (later := (start + 5 * YEAR).timestamp(), later))
    before = picture(lived)
    for result in (lived("verify"), lived.load("my.gas,2024,130"), lived("repair")):
        assert (result.status, "heatprice repair --clock" in result.err) == (1, True)

    assert "the approval of t, 2024-01-01" in lived.ok("repair", "--clock").out
    assert picture(lived) == before == (["111", "121"], ["11.00", "12.10"], before[2])
    assert start < lived.state().records.of("t").approvals[-1].at < datetime.now(UTC)
    fetch(lived, "2023,122", datetime.now(UTC))
    assert picture(lived)[0] == ["111", "122"]
    lived.ok("update")
    lived.ok("verify")


def _two_columns(home):
    path = home.write("../both.csv", "Jahr;Erdgas;Holz\n2022;110;55\n2023;120;60\n")
    home.ok("import", path, "--series", "my.gas", "--column", "Erdgas")
    home.ok("import", path, "--series", "my.wood", "--column", "Holz")


def _corrected_options(home):
    path = home.write("../gas.csv", "period,value\n2022,110\n")
    home.ok("import", path, "--series", "my.gas", "--base-year", "2015")
    home.ok("withdraw", "gas.csv", "--by", "B", "--why", "a slip")
    home.ok("import", path, "--series", "my.gas", "--base-year", "2020")


OWN_VALUES = "SELECT series, period, base_year, value FROM series_values WHERE series LIKE 'my.%'"


@pytest.mark.parametrize("lost", ["*/observations.parquet", "*1", "*[23]"])
@pytest.mark.parametrize("imports", [_two_columns, _corrected_options])
def test_a_file_is_read_again_with_the_options_of_each_import(empty, imports, lost):
    empty.write("series.toml", SERIES + SERIES.replace("gas", "wood"))
    imports(empty)
    empty.ok("update")
    before = sorted(empty.sql(OWN_VALUES))
    for path in empty.path.glob(f"store/batches/{lost}"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    mended(empty)
    assert sorted(empty.sql(OWN_VALUES)) == before


@pytest.mark.parametrize("imports", [_two_columns, _corrected_options])
def test_an_import_whose_options_are_unknown_is_named_as_lost(empty, imports):
    """Earlier releases kept only those of a file's first import."""
    empty.write("series.toml", SERIES + SERIES.replace("gas", "wood"))
    imports(empty)
    [label] = empty.path.glob("raw/*/*.json")
    label.write_text(json.dumps(json.loads(label.read_text()) | {"again": []}))
    max(empty.path.glob("store/batches/*/observations.parquet")).unlink()
    assert "no longer gives the" in mended(empty)
    assert all(row[0] == "my.gas" and row[2] != "2015" for row in empty.sql(OWN_VALUES))
    assert "raw/" not in empty.ok("backup", empty.path.parent).err


def test_a_lost_file_that_is_imported_again_is_guarded_again(empty):
    empty.write("series.toml", SERIES)
    path = empty.write("../list.csv", table("2023,121"))
    empty.ok("import", path)
    remove(empty, "raw/*/" + "?" * 64)
    mended(empty)
    empty.ok("import", path)
    remove(empty, "raw/*/" + "?" * 64)
    assert empty("verify").status == 1
