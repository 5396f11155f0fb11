"""Accounts, the number of people that a correction needs, several runs at once, and no person."""

from types import SimpleNamespace

import pytest

import heatprice
from heatprice.jobs.scheduling import tasks
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF

ON = ("t", "--on", OCTOBER)
APPROVED = "SELECT tariff, valid_from FROM prices WHERE status = 'approved' ORDER BY ALL"


@pytest.fixture
def under(small, monkeypatch):
    """Approves October's newest run under an account of the system."""

    def approve(account, name, *options):
        monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name=account))
        return small("approve", *(options or ON), "--by", name)

    return approve


def october(home):
    return home.sql(f"SELECT net, status FROM prices WHERE valid_from = '{OCTOBER}'")[0]


def test_one_account_is_one_person(small, under):
    small.write("heatprice.toml", "approval.required = 2")
    assert under("erika", "Erika Muster").status == 0
    second = under("erika", "E. Muster")
    assert second.status == 2
    assert "Erika Muster has approved it under this account, erika" in second.err
    assert october(small) == ("11", "draft")

    assert "Approval by Max (account max)" in under("max", "Max").words
    assert small.sql("SELECT account, required, decisive FROM approvals ORDER BY approved_at") == [
        ("erika", "2", "false"),
        ("max", "2", "true"),
    ]


def test_the_account_is_the_processes_whatever_the_environment_says(small, monkeypatch):
    small.write("heatprice.toml", "approval.required = 2")
    small.ok("approve", *ON, "--by", "A")
    for variable in ("USER", "LOGNAME"):
        monkeypatch.setenv(variable, "another")
    assert small("approve", *ON, "--by", "B").status == 2


def test_a_program_may_vouch_for_names(small, under):
    small.write("heatprice.toml", "[approval]\nrequired = 2\ntrust_names = true")
    assert [under("portal", name).status for name in ("Erika", "Max")] == [0, 0]
    assert october(small) == ("11", "approved")


@pytest.mark.parametrize(
    ("run", "day"),
    [([], OCTOBER), (["t", "--on", "2023-11-15", "--reason", "from now on"], "2023-11-15")],
    ids=["from its own date", "from a later day"],
)
def test_a_correction_needs_as_many_people_as_what_it_replaces(small, under, run, day):
    small.write("heatprice.toml", "approval.required = 2")
    under("erika", "Erika"), under("max", "Max")
    small.write("heatprice.toml", "approval.required = 1")
    small.load("eex.ecarbix,2023-07,89.6")
    small.ok("run", *run)
    in_force = "SELECT net FROM prices_on('2023-12-01')"

    assert "once another person has" in under("erika", "Erika", "t", "--on", day).words
    assert small.sql(in_force) == [("11",)]
    under("max", "Max", "t", "--on", day)
    assert small.sql(in_force) == [("11.2",)]

    under("erika", "Erika", "t", "--on", NEXT_APRIL)
    assert ("t", NEXT_APRIL) in small.sql(APPROVED)


def test_several_tariffs_and_dates_are_approved_at_once_and_one_failure_stops_no_other(small):
    small.write("tariffs/u.toml", TARIFF.replace("[4, 10]", "[4]"))
    small.ok("update")
    result = small("approve", "u", "t", "--on", OCTOBER, "--on", APRIL, "--by", "A")
    assert (result.status, f"u: no prices start on {OCTOBER}" in result.err) == (2, True)
    assert small.sql(APPROVED) == [("t", APRIL), ("t", OCTOBER), ("u", APRIL)]
    assert small("approve", "t", "u", "--on", APRIL, "--by", "A", "--run", "x").status == 2


def test_a_revocation_and_a_renaming_record_the_account(small):
    small.ok("run", "t", "--on", "2023-11-15", "--reason", "by mistake")
    small.approve("t", "2023-11-15")
    small.ok("discard", "t", "--on", "2023-11-15", "--by", "A", "--why", "a mistake")
    small.ok("rename", "t", "north", "--by", "B")
    [(account,)] = small.sql("SELECT account FROM approvals")

    assert account
    assert small.sql("SELECT revoked_by, account FROM discards") == [("A", account)]
    assert small.sql("SELECT renamed_by, account FROM renamings") == [("B", account)]


# Without a person


@pytest.fixture
def current(empty):
    """A tariff that has only one date so far, this year's first day, and approves by itself."""
    year = empty.state().today.year
    text = TARIFF.replace("2023-04-01", f"{year}-01-01").replace("[4, 10]", "[1]")
    empty.write("tariffs/t.toml", text.replace("2023-01 for 2023-04", "2022-12 for 2023-01"))
    empty.write("heatprice.toml", "approval.automatic = true")
    empty.month = f"eex.ecarbix,{year - 1}-12"
    empty.load(f"{empty.month},88")
    return empty


def prices(home):
    return home.sql("SELECT net, status FROM prices")


def test_the_scheduled_run_approves_a_plain_draft_and_records_that_it_did(current):
    current.ok("run")
    assert prices(current) == [("11", "draft")]
    shown = current.ok("update").words
    assert ("approved by heatprice" in shown, "await approval" in shown) == (True, False)
    assert current.sql("SELECT approved_by, automatic FROM approvals") == [("heatprice", "true")]
    assert len(current.sql("SELECT DISTINCT issue_id FROM issues")) == 1


def test_airflows_task_approves_it_too(current):
    assert tasks.price(current.state(), "t", None) == []
    assert prices(current) == [("11", "approved")]


@pytest.mark.parametrize(("own", "status"), [("true", "approved"), ("false", "draft")])
def test_a_renamed_tariff_is_approved_by_the_setting_under_its_former_id(current, own, status):
    others = "false" if own == "true" else "true"
    current.write(
        "heatprice.toml", f"[approval]\nautomatic = {others}\ntariffs.t.automatic = {own}"
    )
    current.ok("run")
    current.ok("rename", "t", "north", "--by", "A")
    current.ok("update")
    assert prices(current) == [("11", status)]


def test_a_correction_always_needs_a_person(current):
    current.ok("update")
    current.load(f"{current.month},89")
    current.ok("update")
    assert prices(current) == [("11", "approved")]
    assert heatprice.open(current.path).status().runs[0].status == "draft"


@pytest.mark.parametrize("obstacle", ["a flag", "a doubt", "four eyes", "a rejection"])
def test_what_needs_a_person_stays_a_draft(current, obstacle):
    if obstacle == "a flag":
        current.ok("withdraw", "upload.csv", "--by", "A", "--why", "not final")
        current.load(f"{current.month},88,,,provisional")
    elif obstacle == "a doubt":
        current.edit("tariffs/t.toml", "AP0 *", "AP0 * 0.9 *")
    elif obstacle == "four eyes":
        current.write("heatprice.toml", "[approval]\nautomatic = true\nrequired = 2")
    else:
        [run] = heatprice.open(current.path).run().new_runs
        current.ok("reject", "t", "--on", run.valid_from, "--by", "A", "--why", "looks high")
        current.load(f"{current.month},87")
    current.ok("update")
    assert [status for _, status in prices(current)] == ["draft"]
    assert current.sql("FROM approvals") == []


def test_a_draft_after_a_rejected_one_needs_a_person(current):
    year = current.state().today.year
    current.edit("tariffs/t.toml", f"{year}-01-01", f"{year - 1}-01-01")
    current.load(f"eex.ecarbix,{year - 2}-12,88")
    current.ok("run")
    current.ok(
        "reject", "t", "--on", f"{year - 1}-01-01", "--by", "A", "--why", "the base is wrong"
    )
    current.ok("update")
    assert sorted(prices(current)) == [("11", "draft"), ("11", "rejected")]
