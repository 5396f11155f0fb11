"""Approving and rejecting on the page."""

import re
from datetime import date, timedelta

import pytest

from support import unattended
from support.documents import document_text
from support.small import APRIL, OCTOBER, run_path, with_contracts

pytestmark = pytest.mark.slow
GAS = "ppi.gas_power_plants"
FIXED = 'name = "Fixed"\nvalid_from = {}\nprice.MP = {{ unit = "EUR/year", base = 96 }}'


def approved(home, tariff="t"):
    return [str(day) for day in sorted(home.state().records.of(tariff).approved)]


def decisions(home):
    records = home.state().records.of("t")
    rejections = (each for run in records.by_id for each in records.rejections_of(run))
    return [(each.by, each.account, each.why) for each in (*records.approvals, *rejections)]


def test_a_draft_is_approved_under_the_login_once_however_often_that_is_sent(small, visit):
    anna = visit(small).open(run_path(small, OCTOBER))
    assert "10.00 11.00 +1.00" in anna.text
    second_tab = visit(small).open(run_path(small, OCTOBER))

    for tab in (anna, second_tab):
        tab.fill(why="Checked").press("Approve as anna")
        assert "Your decision is stored under the name anna" in tab.text

    assert (approved(small), decisions(small)) == ([OCTOBER], [("anna", "airflow:anna", "Checked")])
    assert not anna.page.get_by_role("button").count()


def test_a_corrections_reason_for_customers_outlives_a_slip_and_reaches_the_letter(small, visit):
    small.approve("t", OCTOBER)
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    anna = visit(small).open(run_path(small, APRIL))
    assert "Reason for customers" not in anna.text
    anna.open(run_path(small, OCTOBER))
    anna.page.get_by_label("Reason for customers").fill("Die Börse hat ihren Wert berichtigt")

    anna.press("Reject").tick_all().fill(why="Revised").press("Approve as anna")

    assert "Grund: Die Börse hat ihren Wert berichtigt." in document_text(small, OCTOBER, "letter")


def test_four_eyes_need_two_of_the_approvers(small, visit):
    small.write("heatprice.toml", 'approval.required = 2\nschedule.approvers = ["anna", "ben"]')
    draft = run_path(small, APRIL)
    anna, ben, carl = (visit(small, who).open(draft) for who in ("anna", "ben", "carl"))
    assert "carl is not an approver" in carl.text
    assert not carl.page.get_by_role("button").count()

    anna.press("Approve")

    assert "2 people must approve these prices; 1 so far" in anna.text
    assert "anna has approved already. Another person must." in anna.text
    assert (anna.button("Approve").count(), approved(small)) == (0, [])
    ben.press("Approve")
    assert approved(small) == [APRIL]


def test_whoever_stops_being_an_approver_cannot_send_an_open_form(small, visit):
    anna = visit(small).open(run_path(small, APRIL))
    small.write("heatprice.toml", 'schedule.approvers = ["ben"]')
    assert "anna is not an approver" in anna.press("Approve").text
    assert decisions(small) == []


def test_a_rejection_needs_a_reason_and_stops_an_approval_that_did_not_see_it(small, visit):
    anna, ben = (visit(small, who).open(run_path(small, APRIL)) for who in ("anna", "ben"))
    assert "Say why you reject" in anna.press("Reject").text

    anna.fill(why="Wrong month").press("Reject")

    assert re.search("Rejection by anna.*: Wrong month", anna.text)
    assert "has been rejected since" in ben.press("Approve").text
    assert decisions(small) == [("anna", "airflow:anna", "Wrong month")]
    ben.press("Approve")  # now in sight of the rejection
    assert approved(small) == [APRIL]


@pytest.mark.parametrize("is_priced", [False, True])
def test_what_has_changed_since_it_was_shown_is_not_approved(small, visit, is_priced):
    anna = visit(small).open(run_path(small, OCTOBER))
    small.load("eex.ecarbix,2023-07,89,,,revised")
    if is_priced:
        small.ok("run")

    anna.press("Approve")

    assert "Not decided" in anna.text
    assert ("has been replaced" if is_priced else "will give a new draft") in anna.text
    assert (decisions(small), anna.button("Approve").count()) == ([], 0)


def test_each_doubt_and_the_flags_must_be_accepted(small, visit):
    small.load("eex.ecarbix,2024-06,70,,,final")
    small.load("eex.ecarbix,2024-07,170,,,provisional")
    small.ok("run")
    anna = visit(small).open(run_path(small, "2024-10-01"))
    assert "Accept the doubt value:eex.ecarbix" in anna.text
    skip_the_browsers_check = "form => form.noValidate = true"
    anna.page.locator("form").evaluate(skip_the_browsers_check)
    assert "Each doubt must be accepted, with a reason" in anna.press("Approve").text
    anna.fill(why="EEX confirms it").tick_all().page.locator("[name=flags]").uncheck()
    anna.page.locator("form").evaluate(skip_the_browsers_check)
    assert "has flagged inputs. Tick their box" in anna.press("Approve").text
    assert decisions(small) == []

    anna.tick_all().press("Approve")

    assert re.search("Accepted by anna on .*: EEX confirms it", anna.text)
    assert approved(small) == ["2024-10-01"]


def test_several_drafts_are_decided_together_and_one_that_changed_stops_no_other(empty, visit):
    for name in "abcd":
        empty.write(f"tariffs/{name}.toml", FIXED.format(unattended.LAST))
    empty.ok("run")
    anna = visit(empty).follow("Decide on several together")
    for name in "abc":
        anna.page.get_by_label(f"Tick {name} from").check()
    anna.press("Review the ticked drafts together")
    empty.edit("tariffs/b.toml", "96", "97")

    anna.press("Approve 3 drafts as anna")

    assert f"Not decided b, {unattended.LAST}: Values or the tariff have changed" in anna.text
    assert [name for name in "abcd" if approved(empty, name)] == ["a", "c"]
    empty.ok("run")
    anna.open("worklist/approve").follow("Review all 2").fill(why="Not yet").press("Reject 2")
    assert anna.open().text.count("Rejected by anna: Not yet") == 2


def test_the_links_of_a_chain_are_approved_together(made_up, visit):
    days = list(made_up.state().records.of("wesel").current)[-3:]
    runs = "&".join(run_path(made_up, day, "wesel").replace("s/", "=") for day in days[::-1])
    anna = visit(made_up).open(f"decide/?{runs}")
    anna.tick_all().fill(why="Made up").press("Approve 3 drafts")
    assert approved(made_up, "wesel") == list(map(str, days)), anna.text


def test_today_puts_the_most_urgent_first_each_with_its_state_and_approvals(empty, visit):
    tomorrow = unattended.TODAY + timedelta(days=1)
    empty.write("heatprice.toml", "approval.required = 2")
    for year in range(2019, 2025):
        empty.write(f"tariffs/old{year}.toml", FIXED.format(date(year, 1, 1)))
    empty.write("tariffs/soon.toml", FIXED.format(tomorrow))
    empty.ok("run")
    in_force = max(empty.state().records.of("old2024").current)
    empty.ok("reject", "old2024", "--on", in_force, "--by", "Revision", "--why", "Too dear")
    anna = visit(empty).follow(f"Review soon from {tomorrow}").press("Approve").open()

    first = anna.page.locator("#needs + ul > li").first.inner_text()

    assert ("soon" in first, "1 of 2 approvals: anna" in first) == (True, True)
    assert "7 Needs you 6 drafts, 1 rejected" in anna.text
    last = anna.follow("All 7").page.locator(".cards > li").last.inner_text()
    assert ("old2024" in last, "Rejected by Revision: Too dear" in last) == (True, True)
    assert "to approve" not in anna.open("tariffs/?q=old2024").text


def test_a_revision_that_moves_only_contracts_prices_shows_those(small, visit):
    with_contracts(small).approve("t", OCTOBER)
    small.load("eex.auction_mean,2023-07,89,,,revised")
    small.ok("run")
    anna = visit(small)

    assert "approved GP, K-4711: 804.29 draft GP, K-4711: 813.43" in anna.text
    assert "1 price, 1 moving" in anna.open("tariffs/t").text
    anna.open().follow(f"Review t from {OCTOBER}")
    assert "1 contract price would move. The tariff's own prices stay." in anna.text
    assert "804.29 813.43 +9.14" in anna.text
    viewer = visit(small, "gast")
    assert "1 contract price would move" in viewer.text
    assert not re.search("K-4711|813.43", viewer.text + viewer.follow("Review t").text)
    assert not viewer.page.get_by_role("button").count()


def test_a_run_that_a_vat_change_cuts_has_both_gross_prices_and_both_issues(small, visit):
    small.edit("tariffs/t.toml", "[4, 10]", "[1, 7]")
    small.edit("tariffs/t.toml", "2023-01 for 2023-04", "2023-01 for 2023-07")
    small.ok("run")
    small.approve("t", "2024-01-01")
    anna = visit(small).open(run_path(small, "2024-01-01"))

    assert re.search(r"11\.77 .*From 2024-04-01, at 19 % VAT .* 13\.09", anna.text)
    links = anna.page.get_by_role("link", name="For billing (CSV)").all()
    files = [anna.page.request.get(link.get_attribute("href")).text() for link in links]
    assert [re.findall(r"11[.,]77|13[.,]09", file)[0][:2] for file in files] == ["11", "13"]
    anna.page.get_by_role("link", name="AP", exact=True).first.click()
    assert "11.77 gross 13.09 gross from 2024-04-01" in anna.text
