"""The platform's tables as records: inbox, withdrawal, backup, `verify` and `repair`."""

import shutil
from datetime import UTC, datetime

import pytest

from heatprice.jobs.intake import inbox, staging
from heatprice.jobs.intake.refusals import open_refusals
from heatprice.jobs.scheduling.announcements import publishing_key
from support.cli import Home, heatprice
from support.market import ROWS, import_table, table
from support.page import get, links, location, post, store_fields, text_of, words

DOWNLOADS = "SELECT download_date, is_newest, count(*) FROM market_networks GROUP BY ALL ORDER BY 1"
DEARER = ROWS.replace("10,00", "20,00")
WITHDRAWAL = ("--by", "A. Muster", "--why", "wrong")


def test_a_dry_run_names_each_faulty_row_and_writes_nothing(empty):
    before = empty.files()
    result = import_table(empty, ROWS.replace("9,50", "950"), "--dry-run")
    assert "4 networks with prices, as of 2023-11-01. Dry run" in result.out
    assert "line 2 (Astadt, Nord): MFH is left out: 950 is not between" in result.err
    assert empty.files() == before


def test_rows_beyond_the_thirtieth_warning_are_in_the_view(empty):
    rows = "".join(f"Tirol;Ort {n};Erfunden AG;Netz;10;10;10;;Erdgas\n" for n in range(33))
    assert "3 more in the view market_networks" in import_table(empty, rows).err
    assert empty.sql("SELECT count(note) FROM market_networks") == [("33",)]


def test_an_older_download_that_comes_later_is_not_the_newest(empty):
    import_table(empty, DEARER, name="networks-2024-05.csv")
    import_table(empty)
    assert empty.sql(DOWNLOADS) == [("2023-11-01", "false", "4"), ("2024-05-01", "true", "4")]


def test_a_file_without_a_day_gets_its_newest_begun_price_date_until_it_is_corrected(empty):
    rows = ROWS.replace("01.07.23", "01.07.69")
    assert "so it counts as of 2023-10-01" in import_table(empty, rows, name="table.csv").err
    again = import_table(empty, rows, "--valid-from", "2023-12-24", name="table.csv")
    assert "as of 2023-12-24, already stored" in again.out
    assert "as of 2023-12-24, already stored" in import_table(empty, rows, name="table.csv").out
    assert empty.sql(DOWNLOADS) == [("2023-12-24", "true", "4")]
    late = empty("import", empty.path / "../table.csv", "--valid-from", "2099-01-01")
    assert (late.status, "is after today" in late.err) == (2, True)


def test_a_part_of_the_table_is_warned_of(empty):
    import_table(empty)
    result = import_table(empty, ROWS.split("\n")[1], name="networks-2023-12.csv")
    assert "has 1 row, and now counts as the market in place of the 4 of" in result.err


def test_the_inbox_takes_a_table_once_and_a_withdrawal_lasts(empty):
    empty.write("inbox/networks-2023-11.csv", table())
    empty.write("inbox/networks-2024-05.csv", table(DEARER))
    assert empty.ok("update").out.count("4 networks") == 2
    assert open_refusals(empty.state()) == []
    result = empty.ok("withdraw", "networks-2024-05.csv", *WITHDRAWAL)
    assert "waermepreise.info 4" in result.words
    empty.write("series.toml", '["our.x"]\nname = "X"\nfrequency = "month"\nunit = "EUR/MWh"')
    assert "networks" not in empty.ok("update").out
    assert empty.sql(DOWNLOADS) == [("2023-11-01", "true", "4")]
    assert "import it again" not in empty.ok("withdraw", "networks-2023-11.csv", *WITHDRAWAL).err
    assert empty.sql(DOWNLOADS) == []
    empty.ok("import", empty.path / "inbox/networks-2024-05.csv")
    assert empty.sql(DOWNLOADS) == [("2024-05-01", "true", "4")]


def test_a_schedulers_steps_store_it_once_and_leave_it_to_be_published(small):
    small.write("inbox/networks-2023-11.csv", table())
    workspace, now = small.state().workspace, datetime.now(UTC)
    published = publishing_key(small.state())
    [reference], _ = staging.stage(workspace, inbox.new_files(workspace), now)
    tried = staging.take_staged(workspace, reference, now, dry_run=True)
    assert [each.stored for each in tried] == [False]
    assert [len(staging.take_staged(workspace, reference, now)) for _ in range(2)] == [1, 0]
    assert publishing_key(small.state()) != published


def test_a_backup_holds_it_and_verify_misses_its_file(empty, tmp_path):
    import_table(empty)
    empty.ok("backup", tmp_path / "backup.zip")
    assert heatprice("restore", tmp_path / "backup.zip", "--home", tmp_path / "new").status == 0
    assert Home(tmp_path / "new").sql("FROM market_networks") == empty.sql("FROM market_networks")
    empty.ok("verify")
    [download] = empty.state().market_downloads
    empty.state().workspace.archive.path(download.raw_sha256).unlink()
    assert empty("verify").status == 1


@pytest.mark.parametrize("lost", ["networks.parquet", "deliveries.parquet", ""])
@pytest.mark.database
def test_repair_reads_it_again(empty, lost):
    import_table(empty, ROWS, "--valid-from", "2023-12-24")
    before = empty.sql("FROM market_networks")
    [batch] = empty.path.glob("store/batches/*")
    (batch / lost).unlink() if lost else shutil.rmtree(batch)
    assert empty("verify").status == 1
    assert "Read again" in empty("repair").out
    empty.ok("verify")
    assert empty.sql("FROM market_networks") == before


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_store_takes_a_table_and_keeps_its_runs(released, version):
    home = released(version)
    runs = home.sql("FROM runs")
    assert home.sql("FROM market_positions") == []
    import_table(home)
    assert home.sql("FROM runs") == runs
    assert home.sql("SELECT count(*) FROM market_positions") == home.sql(
        "SELECT count(*) FROM standard_costs"
    )


def test_the_upload_form_takes_the_table_after_a_preview(empty):
    count = len(ROWS.strip().splitlines())
    preview = post(empty, "upload", ("networks.csv", table()), valid_from="2025-03-01")
    assert f"{count} networks with prices, as of 2025-03-01" in text_of(preview)
    assert not empty.state().market_downloads

    receipt = location(post(empty, "upload", **store_fields(preview)))

    assert [str(each.day) for each in empty.state().market_downloads] == ["2025-03-01"]
    assert f"{count} new stored" in words(empty, receipt)
    assert {get(empty, each).status_code for each, _ in links(get(empty, receipt))} == {200}
