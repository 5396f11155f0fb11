"""Several approvals, rejections, and the trail."""

import json

import pytest

from support.small import OCTOBER, billing

ON = ("t", "--on", OCTOBER)
TWO = "approval = { required = 2, trust_names = true }"
STATUS = f"SELECT status FROM prices WHERE valid_from = '{OCTOBER}'"
GIVEN = "SELECT approved_by, decisive FROM approvals ORDER BY approved_at"


def status(home):
    """As if October's prices were the last."""
    if "valid_until" not in (home.path / "tariffs/t.toml").read_text():
        home.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-12-31\nadjust_months")
    return home.ok("status").words


@pytest.mark.parametrize("setting", ["required = 2", "tariffs.T.required = 2"])
def test_a_run_stands_once_two_different_people_have_approved_it(small, setting):
    small.write("heatprice.toml", f"[approval]\ntrust_names = true\n{setting}")
    assert "It stands once another person has" in small.ok("approve", *ON, "--by", "A Bö").out
    small.ok("approve", *ON, "--by", " a  bo\u0308 ")
    assert (small.sql(STATUS), billing(small, OCTOBER)["status"]) == ([("draft",)], "draft")
    assert "draft, approved so far by A Bö" in status(small)
    assert small.sql("FROM issues") == []
    small.ok("approve", *ON, "--by", "C")
    assert (small.sql(STATUS), small.sql(GIVEN)) == (
        [("approved",)],
        [("A Bö", "false"), ("C", "true")],
    )

    small.write("heatprice.toml", "approval.required = 3")
    assert small.sql(STATUS) == [("approved",)]


def test_an_approval_of_one_draft_does_not_count_for_the_next(small):
    small.write("heatprice.toml", TWO)
    small.ok("approve", *ON, "--by", "A")
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    small.approve("t", OCTOBER, by="B")
    assert small.sql(STATUS) == [("draft",)]


def test_one_more_approval_is_recorded_and_changes_no_document(small):
    small.ok("approve", *ON, "--by", "A")
    issued = billing(small, OCTOBER)
    for name in "BB":
        small.ok("approve", *ON, "--by", name)
    assert (small.sql(GIVEN), billing(small, OCTOBER)) == ([("A", "true"), ("B", "false")], issued)


def test_a_rejection_is_recorded_and_earlier_approvals_lapse(small):
    small.write("heatprice.toml", TWO)
    small.ok("approve", *ON, "--by", "A")
    for _ in range(2):
        small.ok("reject", *ON, "--by", "B", "--why", "the index looks wrong")
    assert small.sql("SELECT rejected_by, reason FROM rejections") == [
        ("B", "the index looks wrong")
    ]
    assert ": rejected by B (the index looks wrong)" in status(small)
    assert "B had rejected this run: the index" in small.ok("approve", *ON, "--by", "C").err
    assert small.sql(STATUS) == [("draft",)]
    small.ok("approve", *ON, "--by", "A")
    assert "is approved" in small("reject", *ON, "--by", "B", "--why", "still").err

    events = [
        (each["event"], each["by"]) for each in json.loads(small.ok("trail", *ON, "--json").out)
    ]
    assert events == [
        *(("values", None), ("run", None), ("approval", "A"), ("rejected", "B")),
        *(("approval", "C"), ("approved", "A"), ("issued", None)),
    ]


def test_a_setting_for_an_unknown_tariff_is_warned_of(small):
    small.write("heatprice.toml", "approval.tariffs.tt.required = 2")
    assert 'approval.tariffs: there is no tariff "tt"' in small.ok("status").err


def test_a_file_renamed_by_hand_does_not_shed_its_four_eyes(small):
    small.write("heatprice.toml", "approval.tariffs.t.required = 2")
    (small.path / "tariffs/t.toml").rename(small.path / "tariffs/u.toml")
    small.ok("run")
    assert 'there is no tariff "t"' in small.ok("status").err
    assert '"t" requires 2 approvals' in small("approve", "u", "--on", OCTOBER, "--by", "A").err
    assert small.sql("FROM approvals") == []


def test_a_correction_is_run_first_and_status_says_who_has_approved_it(small, monkeypatch):
    small.ok("approve", *ON, "--by", "A")
    small.write("heatprice.toml", TWO)
    small.load("eex.ecarbix,2023-07,96")
    assert "have changed since it was run" in small("approve", *ON, "--by", "B").err
    small.ok("run")
    small.approve("t", OCTOBER, by="B")
    assert f"For {OCTOBER}: new draft, approved so far by B" in small.ok("status").words
    monkeypatch.setattr("heatprice.present.prices.MANY_TARIFFS", 0)
    assert f"t, {OCTOBER}: new draft, approved so far by B" in small.ok("status").words
