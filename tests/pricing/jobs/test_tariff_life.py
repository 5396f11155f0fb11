"""Renaming a tariff, and ending it."""

import pytest

from support.small import APRIL, NEXT_APRIL, OCTOBER, billing

BY = ("--by", "the tester")
PRICES = "SELECT valid_from, net, status, run_id FROM prices ORDER BY ALL"


@pytest.fixture
def approved(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    return small


def move(home):
    (home.path / "tariffs/t.toml").rename(home.path / "tariffs/north.toml")


@pytest.mark.parametrize("first", ["nothing", "the file", "the file and an update"])
def test_a_new_id_takes_the_whole_history_along(approved, first):
    prices, issued = approved.sql(PRICES), billing(approved, OCTOBER)
    if first != "nothing":
        move(approved)
        command = "update" if "update" in first else "status"
        assert "t: has 1 approved run, but no file in tariffs/" in approved.ok(command).err
    approved.ok("rename", "t", "north", *BY)

    assert (approved.sql(PRICES), billing(approved, OCTOBER, "north")) == (prices, issued)
    for view in ("runs", "approvals", "issues", "run_steps", "readiness"):
        assert approved.sql(f"SELECT DISTINCT tariff FROM {view}") == [("north",)]
    result = approved.ok("update")
    assert ("(none new)" in result.out, "warning" in result.err) == (True, False)
    assert [path.name for path in (approved.path / "reports").glob("[!.]*")] == ["north"]
    approved.ok("verify")


def test_a_former_id_is_not_used_again_and_four_eyes_follow_the_renaming(approved):
    approved.write("heatprice.toml", "approval.tariffs.t.required = 2")
    assert "still names t" in approved.ok("rename", "t", "north", *BY).err
    for command in ("trail", "run", "cost"):
        assert "t has been renamed to north" in approved(command, "t").err
    assert "still a draft" in approved.ok("approve", "north", "--on", APRIL, *BY).out
    approved.write("tariffs/t.toml", (approved.path / "tariffs/north.toml").read_bytes())
    assert "t is a former id of north" in approved("run").err
    (approved.path / "tariffs/t.toml").unlink()
    approved.ok("rename", "north", "t", *BY)
    assert "(none new)" in approved.ok("run").out
    approved.ok("verify")


def test_the_approval_of_a_tariff_without_a_file_can_be_revoked(approved):
    (approved.path / "tariffs/t.toml").unlink()
    approved.ok("discard", "t", "--on", OCTOBER, "--why", "never used", *BY)
    assert "warning: t: has 2 drafts in `prices`, but no file" in approved.ok("status").err
    approved.ok("discard", "t", "--why", "never used")
    assert "warning" not in approved.ok("status").err
    assert approved.sql("FROM prices") == []
    assert list(approved.path.glob(f"reports/t/{OCTOBER}/replaced/*/letter.pdf"))


def test_prices_after_the_end_are_called_lapsed_and_their_sheet_is_not_offered(approved):
    approved.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-09-30\nadjust_months")
    said = approved.ok("update")
    assert f"t, {OCTOBER}: the approved prices have lapsed" in said.err
    assert "files to" in said.out
    assert "replaced" not in said.out


def test_a_tariff_ends_and_its_history_stays(approved):
    approved.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-12-31\nadjust_months")
    assert "2 runs complete (none new), 0 waiting" in approved.ok("update").out
    assert [row[0] for row in approved.sql(PRICES)] == [APRIL, OCTOBER]
    assert "Ended on 2023-12-31" in approved.ok("status").out
    approved.ok("cost", "t", "--on", "2023-12-31")
    period = ("--kw", "1", "--kwh", "1", "--from", OCTOBER, "--to", "2024-01-01")
    for command in (
        ("cost", "t", *period),
        ("report", "t", "--on", "2024-01-01"),
        ("run", "t", "--on", NEXT_APRIL),
    ):
        assert "t ended on 2023-12-31" in approved(*command).err
