"""After each slip, every surface gives the same days, status, predecessor and change."""

import json
from datetime import date
from decimal import Decimal

import pytest

import heatprice
from support.page import file_name, get, words
from support.small import APRIL, NEXT_APRIL, OCTOBER, TARIFF, billing
from support.surfaces import Facts, assert_all_say, by_page, by_views, download

pytestmark = pytest.mark.database
BY = ("--by", "the tester")


def facts(first, last, status, since, net, change):
    days = (day and date.fromisoformat(day) for day in (first, last, since))
    return Facts(next(days), next(days), status, next(days), Decimal(net), Decimal(change))


def run_of(home, on, tariff="t"):
    [(run_id,)] = home.sql(
        f"SELECT DISTINCT run_id FROM prices WHERE tariff = '{tariff}' AND valid_from = '{on}'"
    )
    return run_id


def all_say(home, *expected, **options):
    assert_all_say(home, "t", run_of(home, expected[0]), facts(*expected), **options)


def test_an_approved_price_keeps_the_predecessor_that_it_was_issued_with(made_up):
    made_up.ok("approve", "swu", "--on", "2026-10-01", *BY, "--accept-flags")
    made_up.load("ppi.gas_power_plants,2026-03,115.7,2021,,revised")
    made_up.ok("run", "swu")
    run = run_of(made_up, "2026-10-01", "swu")

    [issued] = [each for each in download(made_up, run)["changes"] if each["price"] == "AP"]

    assert (issued["change"], issued["fuel_share_percent"]) == ("0.02", "18.7")
    assert by_page(made_up, run).change == by_views(made_up, run).change == Decimal("0.02")
    page = words(made_up, f"runs/{run}", today=None)
    assert "Fuel's share of the change: 18.7 %" in page.partition("AP: +0.02 ct/kWh")[2]
    assert "815.5" not in page


def test_a_draft_after_a_missing_run_is_compared_with_its_formulas_start(small):
    small.load("eex.ecarbix,2025-01,84")  # October 2024 waits
    small.ok("update")
    all_say(small, "2025-04-01", "2025-09-30", "draft", None, "10.50", "0.50")


def test_an_edit_that_would_lengthen_approved_prices_gives_the_days_after_a_draft(small):
    small.ok("approve", "t", "--on", APRIL, *BY)
    small.edit("tariffs/t.toml", "[4, 10]", "[4]")
    small.ok("update")

    all_say(small, APRIL, "2023-09-30", "approved", None, "10.00", "0")
    all_say(small, OCTOBER, "2024-03-31", "draft", APRIL, "10.00", "0")
    assert billing(small, "2023-12-15")["valid_until"] == "2024-03-31"

    small.ok("approve", "t", "--on", OCTOBER, *BY)
    assert "warning: t, " not in small.ok("update").err
    all_say(small, OCTOBER, "2024-03-31", "approved", APRIL, "10.00", "0")
    small.ok("verify")


def test_approving_the_longer_run_takes_the_draft_of_its_remaining_days_away(small):
    small.ok("approve", "t", "--on", APRIL, *BY)
    small.edit("tariffs/t.toml", "[4, 10]", "[4]")
    small.ok("update")
    small.ok("approve", "t", "--on", APRIL, *BY)

    all_say(small, APRIL, "2024-03-31", "approved", None, "10.00", "0")
    assert not (small.path / "reports/t" / OCTOBER).exists()


WAIVER = (
    f'charged = [{{ on = {OCTOBER}, until = 2023-11-30, net = 8, why = "a waiver" }}]\ndecimals'
)


@pytest.mark.parametrize(
    ("old", "new", "net", "change"),
    [
        ("adjust_months", "valid_until = 2023-11-30\nadjust_months", "11.00", "0"),
        ("decimals", WAIVER, "11.00", "3.00"),
    ],
    ids=["an end", "a waiver"],
)
def test_approved_prices_keep_their_end_when_its_cause_leaves_the_file(
    small, old, new, net, change
):
    small.edit("tariffs/t.toml", old, new)
    small.ok("run")
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    small.edit("tariffs/t.toml", new, old)
    small.ok("update")

    assert by_views(small, run_of(small, OCTOBER))[1:3] == (date(2023, 11, 30), "approved")
    all_say(small, "2023-12-01", "2024-03-31", "draft", OCTOBER, net, change)


def add_a_version_that_waits(home):
    home.write("tariffs/t/2023.toml", TARIFF)
    (home.path / "tariffs/t.toml").unlink()
    later = TARIFF.replace("2023-04-01", "2024-01-01").replace("eex.ecarbix", "eex.auction_mean")
    home.write("tariffs/t/2024.toml", later)
    home.ok("update")


def test_a_later_version_whose_run_waits_cuts_a_draft_short_everywhere(small):
    add_a_version_that_waits(small)
    all_say(small, OCTOBER, "2023-12-31", "draft", APRIL, "11.00", "1.00")
    assert small("report", "t", "--on", "2024-01-15", "--out", "-").status == 3


def test_a_later_version_cuts_approved_prices_short_and_the_page_says_so(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    issued = billing(small, OCTOBER)
    add_a_version_that_waits(small)

    expected = OCTOBER, "2023-12-31", "approved", APRIL, "11.00", "1.00"
    all_say(small, *expected, issued_last_day=date(2024, 3, 31))
    assert billing(small, OCTOBER) == issued
    page = words(small, f"runs/{run_of(small, OCTOBER)}", today=None)
    assert f"issued as valid from {OCTOBER} to 2024-03-31, and now end on 2023-12-31" in page


def test_a_rejected_draft_is_rejected_everywhere(small):
    small.ok("reject", "t", "--on", OCTOBER, *BY, "--why", "the wrong month")

    all_say(small, OCTOBER, "2024-03-31", "rejected", APRIL, "11.00", "1.00")
    assert "; rejected, run " in small.ok("explain", "t", "--on", OCTOBER).out
    assert "rejected" in small.ok("cost", "t", "--on", OCTOBER).out
    for view in (f"runs WHERE valid_from = '{OCTOBER}'", f"prices_on('{OCTOBER}')"):
        assert small.sql(f"SELECT status FROM {view}") == [("rejected",)]
    assert ",rejected," in (small.path / f"reports/t/{OCTOBER}/rejected-prices.csv").read_text()
    [run] = heatprice.open(small.path).run("t", on=OCTOBER).runs
    assert run.status == "rejected"


def test_a_run_that_returns_as_a_draft_has_a_drafts_documents(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    first = run_of(small, OCTOBER)
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    small.approve("t", OCTOBER)
    assert by_page(small, first).status == "replaced"
    assert file_name(get(small, f"runs/{first}/prices.csv")) == f"t-{OCTOBER}-replaced-prices.csv"

    small.ok("withdraw", "upload.csv", *BY, "--why", "the wrong row")
    small.ok("update")

    assert by_page(small, first).status == download(small, first)["status"] == "draft"
    assert billing(small, run_id=first)["status"] == "draft"
    assert small.sql(f"SELECT status FROM runs WHERE run_id = '{first}'") == [("draft",)]
    all_say(small, OCTOBER, "2024-03-31", "approved", APRIL, "12.00", "2.00")


def test_approved_prices_after_a_tariffs_end_have_lapsed_everywhere(small):
    small.ok("approve", "t", "--on", NEXT_APRIL, *BY)
    run, folder = run_of(small, NEXT_APRIL), small.path / "reports/t" / NEXT_APRIL
    issued = (folder / "prices.json").read_bytes()
    small.edit("tariffs/t.toml", "adjust_months", "valid_until = 2023-12-31\nadjust_months")
    small.ok("update")

    assert small.sql(f"SELECT status FROM prices WHERE run_id = '{run}'") == [("lapsed",)]
    assert by_page(small, run).status == "lapsed"
    assert "; lapsed (the tariff ends" in small.ok("explain", "t", "--on", NEXT_APRIL).out
    assert [path.name for path in folder.iterdir()] == ["replaced"]
    assert [path.read_bytes() for path in folder.glob("replaced/*/lapsed-prices.json")] == [issued]

    small.edit("tariffs/t.toml", "valid_until = 2023-12-31\n", "")
    small.ok("update")
    assert json.loads((folder / "prices.json").read_bytes()) == json.loads(issued)
    all_say(small, NEXT_APRIL, "2024-09-30", "approved", OCTOBER, "9.00", "-2.00")
