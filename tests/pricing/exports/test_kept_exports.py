"""The exports of heatprice.toml follow every decision. All figures are made up."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest

import heatprice
from heatprice.documents.exports import approved
from heatprice.jobs.publishing import exports
from heatprice.ledger.state import State
from indexfeed.core.errors import StoreError
from support.cli import Home
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF

SETTINGS = '[exports.billing]\nfile = "exports/p.csv"\nlayout = "ours"\nhistory = true\n'
LAYOUT = 'columns = ["key", "valid_from", "valid_until", "net"]\n[keys.key]\nt = "T"\n'
FIRST, SECOND = "T,2023-04-01,2023-09-30,10.00", "T,2023-10-01,2024-03-31,11.00"


@pytest.fixture
def home(small):
    small.write("heatprice.toml", SETTINGS)
    small.write("layouts/ours.toml", LAYOUT)
    assert "exports/p.csv" in small.approve("t", APRIL).out
    return small


def lines(home):
    return (home.path / "exports/p.csv").read_text(encoding="utf-8").splitlines()[1:]


def names(home):
    return sorted(path.name for path in (home.path / "exports").iterdir())


def test_it_follows_approving_rejecting_correcting_and_revoking(home):
    assert lines(home) == [FIRST]
    home.approve("t", OCTOBER)
    home.ok("reject", "t", "--on", NEXT_APRIL, "--by", "B", "--why", "no")
    home.load("eex.ecarbix,2023-07,96")
    home.ok("update")
    assert lines(home) == [FIRST, SECOND]
    assert "t: a correction waits for approval" in home.ok("status").words
    home.approve("t", OCTOBER, "--why", "revised")
    corrected = [FIRST, SECOND.replace("11.00", "12.00")]
    assert lines(home) == corrected

    home.ok("run", "t", "--on", "2023-07-01", "--reason", "a slip")
    home.approve("t", "2023-07-01", "--why", "a slip")
    assert lines(home)[:2] == ["T,2023-04-01,2023-06-30,10.00", "T,2023-07-01,2023-09-30,10.00"]
    home.ok("discard", "t", "--on", "2023-07-01", "--by", "B", "--why", "a slip")
    assert lines(home) == corrected


def test_one_of_two_approvals_exports_nothing(home):
    home.write("heatprice.toml", f"approval.required = 2\n{SETTINGS}")
    home.approve("t", OCTOBER)
    assert lines(home) == [FIRST]


@pytest.fixture
def wait(monkeypatch):
    """Lets some days pass, and returns the file's lines after an `update`."""
    now, start = [datetime.now(UTC)], State.__init__

    def starting_later(state, workspace, at, *others, **named):
        start(state, workspace, max(at, now[0]), *others, **named)

    def days_later(home, days):
        now[0] += timedelta(days)
        home.ok("update")
        return lines(home)

    monkeypatch.setattr(State, "__init__", starting_later)
    return days_later


@pytest.fixture
def old(home, wait):
    """April was approved over a year ago, and has left the file, which has no history."""
    home.edit("heatprice.toml", "history = true\n", "")
    assert wait(home, 370) == []
    return home


def test_a_past_period_that_is_approved_for_the_first_time_stays_for_a_year(old, wait):
    old.approve("t", OCTOBER)
    assert [lines(old), wait(old, 360), wait(old, 10)] == [[SECOND], [SECOND], []]


def test_the_last_file_with_prices_is_not_lost_to_an_empty_one(old):
    old.edit("layouts/ours.toml", '"net"', '"net", "gross"')  # gives another empty file
    old.ok("update")
    assert FIRST in (old.path / "exports/p.csv.outdated").read_text(encoding="utf-8")
    old.approve("t", OCTOBER)
    assert names(old) == ["p.csv"]


def test_a_correction_of_past_days_reaches_the_file(old):
    old.edit("tariffs/t.toml", "base = 10", "base = 12")
    old.ok("run")
    old.approve("t", APRIL)
    assert lines(old) == [FIRST.replace("10.00", "12.00")]


def test_a_price_that_is_cut_short_or_restored_reaches_the_file_with_its_new_end(old, wait):
    old.ok("run", "t", "--on", "2023-07-01", "--reason", "a slip")
    old.approve("t", "2023-07-01")
    assert lines(old) == ["T,2023-04-01,2023-06-30,10.00", "T,2023-07-01,2023-09-30,10.00"]
    assert wait(old, 370) == []
    old.ok("discard", "t", "--on", "2023-07-01", "--by", "B", "--why", "a slip")
    assert lines(old) == [FIRST]


def test_a_tariff_that_ends_early_stays_in_the_file_until_the_end_that_billing_had(small, wait):
    fixed = 'name = "Made up"\nvalid_from = 2024-04-01\nprice.P = { unit = "EUR/year", base = 10 }'
    small.write("tariffs/u.toml", fixed)
    small.write("heatprice.toml", 'exports.billing.file = "exports/p.csv"')
    small.ok("run")
    small.approve("u", NEXT_APRIL)
    small.write("tariffs/u.toml", f"valid_until = 2024-05-31\n{fixed}")
    [line] = wait(small, 370)
    assert line.startswith("u,P,1,,2024-04-01,2024-05-31,")


def test_a_changed_file_is_behind_until_update_and_a_current_one_is_not_touched(home):
    before = home.files()[home.path / "exports/p.csv"]
    assert "exports/p.csv" not in home.ok("update").out
    shutil.rmtree(home.path / ".cache")
    home.ok("update")
    assert home.files()[home.path / "exports/p.csv"] == before
    home.edit("exports/p.csv", "10.00", "10.01")
    assert "exports/p.csv is behind" in home.ok("status").words
    home.ok("update")
    assert lines(home) == [FIRST]
    assert "exports/p.csv is current" in home.ok("status").words


def test_a_refused_export_is_renamed_until_it_is_mended(home):
    home.write("tariffs/u.toml", TARIFF)
    home.ok("update")
    result = home("approve", "u", "--on", APRIL, "--by", "A")
    assert (result.status, "u AP from 2023-04-01: has no key" in result.err) == (2, True)
    assert names(home) == ["p.csv.outdated"]
    assert "has no key" in home.ok("status").words
    home.write("layouts/ours.toml", f'{LAYOUT}u = "U"')
    home.ok("update")
    assert (names(home), lines(home)) == (["p.csv"], [FIRST, FIRST.replace("T", "U")])


@pytest.mark.parametrize(
    ("command", "on", "done"),
    [("reject", OCTOBER, "is rejected"), ("reissue", APRIL, "issued anew")],
)
def test_a_refused_export_does_not_hide_that_a_decision_was_made(home, command, on, done):
    home.write("heatprice.toml", f'documents.name = "Werk Neu"\n{SETTINGS}')
    home.edit("layouts/ours.toml", 't = "T"', "")
    result = home(command, "t", "--on", on, "--by", "A", "--why", "a slip")
    assert (result.status, done in result.out, "has no key" in result.err) == (2, True, True)


def test_a_file_that_cannot_be_written_is_renamed_too(home, monkeypatch):
    def full(path, _):
        raise StoreError(f"{path}: the disk is full.")

    monkeypatch.setattr(exports, "replace_file", full)
    assert home("approve", "t", "--on", OCTOBER, "--by", "A").status == 1
    assert names(home) == ["p.csv.outdated"]
    monkeypatch.undo()
    home.ok("update")
    assert lines(home) == [FIRST, SECOND]


def test_a_file_that_is_no_longer_kept_is_renamed_but_not_by_a_copy(home, tmp_path):
    copy = Home(shutil.copytree(home.path, tmp_path / "copy"))
    copy.write("heatprice.toml", "")
    copy.ok("update")
    assert names(home) == ["p.csv"]
    home.edit("heatprice.toml", "p.csv", "q.csv")
    home.ok("update")
    assert names(home) == ["p.csv.outdated", "q.csv"]
    home.write("heatprice.toml", "")
    home.ok("update")
    assert names(home) == ["p.csv.outdated", "q.csv.outdated"]


@pytest.mark.parametrize("file", ["tariffs/t.toml", "layouts/ours.toml", "inbox/p.csv", "back.csv"])
def test_an_export_takes_the_place_of_no_other_file(home, file):
    home.write("back.csv", "billing's")
    home.write("heatprice.toml", f'[exports.billing]\nfile = "{file}"\nread_back = "back.csv"')
    before = home.files().get(home.path / file)
    assert home("export").status == 2
    assert home.files().get(home.path / file) == before


@pytest.mark.parametrize("file", ["public/p.csv", "public/proof.zip", "inbox/p.csv"])
def test_nothing_is_exported_to_where_it_would_be_uploaded_or_imported(home, file):
    result = home("export", "t", "--on", APRIL, "--out", home.path / file)
    assert (result.status, (home.path / file).exists()) == (2, False)


def test_a_shipped_layout_takes_its_keys_from_the_file_that_its_refusal_names(home):
    home.edit("heatprice.toml", '"ours"', '"sap-prices"')
    assert "layouts/sap-prices.toml: cannot hold" in home("export").err
    home.write("layouts/sap-prices.toml", '[keys.PREIS]\n"t/AP" = "KEY"')
    home.ok("update")
    assert lines(home) == ["KEY;20230401;20230930;0.10000000"]


def test_an_approval_reads_only_its_own_tariff(home, monkeypatch):
    home.write("tariffs/u.toml", TARIFF)
    home.ok("update")
    read, real = [], approved._of_tariff
    monkeypatch.setattr(approved, "_of_tariff", lambda *a: read.append(a[1]) or real(*a))
    home.approve("t", OCTOBER)
    home.ok("status")
    assert read == ["t"]


def test_status_shows_a_read_back_file_that_differs(home):
    home.write("heatprice.toml", f'{SETTINGS}read_back = "back.csv"')
    assert "back.csv: there is no such file" in home.ok("status").words
    shutil.copy(home.path / "exports/p.csv", home.path / "back.csv")
    heat = heatprice.open(home.path)
    assert heat.status().differences == []
    assert "exports.billing: billing has 1 difference" in home.approve("t", OCTOBER).err
    before = home.files()
    [found] = heat.status().differences
    assert (found.kind, found.key, found.approved, found.billed) == ("missing", "T", 11, None)
    assert "missing t T net 11.00 from 2023-10-01 to 2024-03-31 none" in home.ok("status").words
    assert home.files() == before
    assert home("export").status == 1
    home.edit("back.csv", FIRST, f"{FIRST}\n{SECOND}")
    assert heat.status().differences == []


def test_layouts_are_in_a_backup(home, tmp_path):
    home.ok("backup", tmp_path / "b.zip")
    restored = Home(tmp_path / "restored")
    restored.ok("restore", tmp_path / "b.zip")
    restored.ok("update")
    assert lines(restored) == [FIRST]
