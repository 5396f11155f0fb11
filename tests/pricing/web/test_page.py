"""What the page says, without Airflow. test_browser.py covers the login and the rendering."""

import re
import shutil
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from openpyxl import load_workbook

from heatprice.core.plots import Plot, PlotLine, Point
from heatprice.ledger.review import Review
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.present.html import prose
from heatprice.present.markdown import to_markdown
from heatprice.present.review import question_blocks
from heatprice.web.kept_state import borrowed_state
from support import unattended
from support.page import client, decision_fields, file_name, follow, get, links, text_of, words

GAS = "ppi.gas_power_plants"
NOW = {"today": None}
CLERK = NOW | {"editor": "kasse"}


@pytest.fixture
def drafted(empty):
    """One made-up tariff whose next price, 10.00 × 104.25/100 = 10.43, is a draft."""
    empty.write("tariffs/gas.toml", unattended.tariff(GAS))
    empty.load(f"{GAS},{unattended.month(1)},104.25,2021,,final")
    empty.ok("run")
    empty.ok("approve", "gas", "--on", unattended.LAST, "--by", "Controlling")
    return empty


def newest(home, tariff="gas", on=unattended.NEXT):
    return f"runs/{home.state().records.of(tariff).newest[on]}"


def test_a_coming_adjustment_shows_what_it_lacks_and_turns_late_at_its_deadline(updated):
    updated.write("heatprice.toml", "schedule.deadlines = true")
    coming = words(updated, "worklist/next", today="2021-07-02")
    assert "2021-10-01 in 91 days swu Fernwärme, SWU Energie waiting deadline 2021-09-26" in coming
    assert "made-up" not in coming
    shown = words(updated, "tariffs/swu", today="2021-07-02")
    assert f"{GAS} 2021-04..2021-06 about 2021-07-20" in shown
    assert "swu" not in words(updated, "worklist/late", today="2021-09-25")
    assert "SWU Energie late deadline 2021-09-26" in words(updated, "", today="2021-09-26")


def test_a_lacking_value_leads_to_its_form_and_to_a_workbook(empty):
    empty.write("series.toml", '["our.gas"]\nname = "Gas"\nfrequency = "month"\nunit = "index"')
    empty.write("tariffs/gas.toml", unattended.tariff("our.gas"))
    address, month = follow(empty, "", "What to do", **NOW), unattended.month(1)
    assert f"1. Type these values our.gas {month}" in words(empty, address, **NOW)
    form = follow(empty, address, "Enter", editor="kasse", **NOW)
    assert f'name="period" value="{month}"' in get(empty, form, editor="kasse").content.decode()
    workbook = get(empty, follow(empty, address, "Workbook to fill in", **NOW), **NOW)
    assert month in str(list(load_workbook(BytesIO(workbook.content)).active.values))


BY_METER = """
name = "Meters"
valid_from = 2019-01-01
attribute.qp.default = 1.5
[price.MP]
unit = "EUR/year"
bands_by = "qp"
base = [{ up_to = 2.5, value = 96 }, { value = 168 }]
"""


def test_a_fixed_price_is_set_apart_from_its_band_and_plotted_until_today(empty):
    empty.write("tariffs/m.toml", BY_METER)
    empty.ok("run")
    assert "MP, qp up to 2.5: 96" in words(empty, "")
    assert " 2021" in words(empty, "tariffs/m").partition("Price history")[2].partition("Runs")[0]


def test_a_lacking_sheet_is_said_plainly_and_offers_no_workbook(empty):
    sheet = "adjust_months = [1]\nprinted = [{ on = 2020-01-01, net = { AP = 9.5 } }]"
    price = 'price.AP = { unit = "ct/kWh", as_printed = true, decimals = 2 }'
    empty.write("tariffs/p.toml", f'name = "P"\nvalid_from = 2020-01-01\n{sheet}\n{price}')
    late = words(empty, "worklist/late")
    assert " AP is as_printed, and no [[printed]] block" in late
    assert "Workbook" not in words(empty, "lacking/")


def test_an_approved_price_that_would_move_comes_before_older_drafts(drafted):
    drafted.ok("approve", "gas", "--on", unattended.NEXT, "--by", "Controlling")
    drafted.write("tariffs/m.toml", BY_METER)
    drafted.load(f"{GAS},{unattended.month(1)},105.25,2021,,revised")
    drafted.ok("run")
    shown = words(drafted, "", **NOW)
    assert shown.index("approved price would move") < shown.index("Meters")


def test_commands_in_a_text_become_code_and_the_rest_stays_text():
    assert prose("<b> `a <i>` 2021-01..2021-03; x@2021-Q1") == (
        '&lt;b&gt; <code>a &lt;i&gt;</code> <span class="nowrap">2021-01..2021-03;</span> x@2021-Q1'
    )


def test_every_link_leads_somewhere(updated):
    seen, waiting = set(), {""}
    while waiting:
        seen.add(address := waiting.pop())
        reply = get(updated, address, editor="kasse", today="2022-04-02")
        assert reply.status_code == 200, address
        # Of the many that differ only in their series or period, one is enough.
        for each, _ in links(reply):
            kind = re.sub(r"(?<=^series/).[^?]*|(?<==)[^&]*|#.*", "", each)
            if kind not in seen and not re.search(r"\.(pdf|xlsx)\b", each):
                seen.add(kind)
                waiting.add(each)
    assert {"tariffs/swu", "series/", "quality/", "values/upload"} < seen
    assert any(each.endswith("/original") for each in seen)


def test_a_draft_shows_old_against_new(drafted):
    assert "1 Needs you 1 draft 0 Late" in words(drafted, "", **NOW)
    address = follow(drafted, "", "Review", **NOW)

    reply = get(drafted, address, **NOW)

    assert "AP Arbeitspreis ct/kWh 10.00 10.43 +0.43 +4.30 11.90 12.41" in text_of(reply)
    assert "AP: +0.43 ct/kWh from 10.00 X +0.4250 Rounding +0.0050" in text_of(reply)


def test_the_question_has_the_row_that_the_tests_under_airflow_look_for(drafted):
    review = Review(drafted.state(), "gas", newest(drafted).removeprefix("runs/"))
    assert unattended.GAS_ROW in to_markdown(question_blocks(review), "").replace("\\", "")


def test_flags_of_one_kind_share_a_line(made_up):
    shown = words(made_up, newest(made_up, "swu", date(2026, 10, 1)), **NOW)
    flags = shown.partition(" Flags ")[2].partition("The change by index")[0]
    assert (flags.count("made up"), flags.count("provisional")) == (1, 1)
    assert "swu.gas_share_behg 2025; swu.gas_share_ets 2025;" in flags


def test_a_run_shows_its_rejections_and_each_of_two_approvals(drafted):
    drafted.write("heatprice.toml", "approval = { required = 2, trust_names = true }")
    decide = ("gas", "--on", unattended.NEXT, "--by")
    drafted.ok("approve", *decide, "Vertrieb")
    assert "2 people must approve these prices; 1 so far" in words(drafted, newest(drafted), **NOW)
    drafted.ok("reject", *decide, "Revision", "--why", "Wrong month")
    shown = words(drafted, newest(drafted), **NOW)
    assert re.search("Lapsed approval by Vertrieb.* Rejection by Revision.*: Wrong month", shown)
    assert "rejected AP 10.43" in words(drafted, "", **NOW)

    drafted.ok("approve", *decide, "Vertrieb")
    drafted.ok("approve", *decide, "Controlling")

    assert f"{unattended.NEXT} approved" in words(drafted, newest(drafted), **NOW)
    assert "0 Needs you" in words(drafted, "", **NOW)


def test_a_doubt_that_approved_prices_gain_is_accepted_on_their_page(drafted):
    drafted.approve("gas", unattended.NEXT)
    run, anna = newest(drafted), client(drafted, None, "anna")
    assert "Your decision" not in text_of(anna.get(f"/{run}"))
    drafted.ok("withdraw", "upload.csv", "--by", "A", "--why", "The wrong file")
    listed = f"gas, {unattended.NEXT}: its approved prices have gained a doubt withdrawn:{GAS}"
    assert f"{listed} : the prices rest on {GAS}" in words(drafted, "", **NOW)
    shown = anna.get(f"/{run}")
    assert f"Accept the doubt withdrawn:{GAS}" in text_of(shown)
    address = f"/decide/?run={run[5:]}"
    form = decision_fields(shown) | {"verdict": "approve", "why": "Right after all"}
    assert "Each doubt must be accepted" in text_of(anna.post(address, data=form))

    assert anna.post(address, data=form | {f"doubts-{run[5:]}": f"withdrawn:{GAS}"}).is_redirect

    shown = text_of(anna.get(f"/{run}"))
    assert re.search("Accepted by anna on .*: Right after all", shown)
    assert "Your decision" not in shown
    assert "gained a doubt" not in words(drafted, "", **NOW)


def test_a_revision_shows_the_approved_and_the_new_figure_each_with_its_label(drafted):
    drafted.ok("approve", "gas", "--on", unattended.NEXT, "--by", "Controlling")
    drafted.load(f"{GAS},{unattended.month(1)},104.26,2021,,final")
    assert "0 Needs you" in words(drafted, "", **NOW)  # 10.426 is 10.43 too
    drafted.load(f"{GAS},{unattended.month(1)},106,2021,,final")
    assert "approved AP 10.43 ct/kWh not stored yet AP 10.60 ct/kWh" in words(drafted, "", **NOW)

    drafted.ok("run")

    steps = drafted.ok("run").out.partition("What to do next")[2]
    assert f"Approved prices that would move: {unattended.NEXT} (gas)" in steps
    for address in ("", "tariffs/gas"):
        assert "approved AP 10.43 ct/kWh draft AP 10.60 ct/kWh" in words(drafted, address, **NOW)
    shown = words(drafted, newest(drafted), **NOW)
    assert "Old is the approved run of the same date" in shown
    assert "AP Arbeitspreis ct/kWh 10.43 10.60 +0.17" in shown
    assert f"X {GAS} {unattended.month(1)} 104.25 106 final final" in shown
    drafted.ok("reject", "gas", "--on", unattended.NEXT, "--by", "Controlling", "--why", "Billed")
    assert re.search("0 Needs you.* approved AP 10.43 ct/kWh All", words(drafted, "", **NOW))


def test_a_state_is_kept_between_requests_only_while_nothing_changes(drafted):
    later = datetime.now(UTC) + timedelta(minutes=1)

    def state(now=later):
        with borrowed_state(WorkspaceFolder(drafted.path), now) as found:
            return found

    changes = [
        lambda: drafted.edit("tariffs/gas.toml", "10.00", "11.00"),
        lambda: drafted.write("tariffs/other/2021.toml", "a"),
        lambda: drafted.write("tariffs/other/2021.toml", "ab"),
        (drafted.path / "tariffs/other/2021.toml").unlink,
        lambda: drafted.write("contracts/other.csv", "a"),
        lambda: drafted.write("series.toml", ""),
        lambda: drafted.write("heatprice.toml", ""),
        lambda: drafted.load(f"{GAS},{unattended.month(1)},106,2021,,final"),
    ]
    for change in changes:
        before = state()
        assert state() is before
        change()
        assert state() is not before
    assert state() is not state(later + timedelta(days=1))
    with borrowed_state(WorkspaceFolder(drafted.path), later) as lent:
        assert state() is not lent


def test_a_price_is_followed_from_its_formula_to_the_file_and_its_validation(drafted):
    price = follow(drafted, newest(drafted), "AP", **NOW)
    shown = words(drafted, price, **NOW)
    assert "AP = AP0 * X/X0" in shown
    assert "round(10.425, 2) = 10.43" in shown
    assert re.search(r'href="#of-X".*id="of-X"', get(drafted, price).content.decode(), re.DOTALL)
    value = follow(drafted, price, "104.25", **NOW)
    assert f"{unattended.month(1)} base 2021 104.25 final" in words(drafted, value, **NOW)

    file = follow(drafted, price, "upload.csv", **NOW)

    assert re.search(r"1 new passed (\d+) of \1 rules passed", words(drafted, file, **NOW))
    original = get(drafted, follow(drafted, file, "Download the original", **CLERK), **CLERK)
    assert original.content == (drafted.path.parent / "upload.csv").read_bytes()


def test_a_chained_price_leads_to_the_one_before_it(made_up):
    price = newest(made_up, "wesel", date(2026, 4, 1)) + "/prices/AP"
    before = newest(made_up, "wesel", date(2025, 4, 1)) + "/prices/AP"
    assert follow(made_up, price, "AP_prev", **NOW) == before


def test_each_contracts_price_has_its_working(made_up):
    rows = "contract,price,valid_from,base\nW/1,GP,2022-04-01,20\nW2,GP,2022-04-01,40\n"
    made_up.write("contracts/wesel.csv", rows)
    made_up.ok("run", "wesel", "--on", "2023-04-01")
    run = made_up.state().run("wesel", date(2023, 4, 1))
    net = next(e.price.net for e in run.contract_prices if (e[0], e.price.price) == ("W/1", "GP"))
    contracts = follow(made_up, f"runs/{run.id}", "2 contract prices", **CLERK)

    assert "W2" not in words(made_up, f"{contracts}?q=w/1", **CLERK)
    working = words(made_up, follow(made_up, contracts, "GP, contract W/1", **CLERK), **CLERK)
    assert f"contract W/1 draft {net} EUR/month net" in working


@pytest.mark.usefixtures("real_pdfs")
def test_a_run_offers_each_document(updated):
    updated.ok("approve", "swu", "--on", "2021-07-01", "--by", "Controlling", "--accept-flags")
    run = newest(updated, "swu", date(2021, 7, 1))
    assert "AP Arbeitspreis ct/kWh 4.89 4.70 -0.19 -3.89 – 5.59" in words(updated, run)

    names = [each for each, _ in links(get(updated, run)) if re.fullmatch(rf"{run}/\w+\.\w+", each)]
    documents = {name.rpartition("/")[2]: get(updated, name) for name in names}

    assert {(each.status_code, bool(each.content)) for each in documents.values()} == {(200, True)}
    assert documents["sheet.pdf"].content.startswith(b"%PDF")
    assert file_name(documents["prices.csv"]) == "swu-2021-07-01-prices.csv"
    explained = updated.ok("explain", "swu", "--on", "2021-07-01").out
    assert documents["working.txt"].content.decode().endswith(explained[-2000:])


def test_a_series_shows_vintages_links_freshness_and_findings(empty):
    empty.load(f"{GAS},2021-01,53.7,2021,,provisional\n{GAS},2021-02,55.0,2021,,final")
    empty.load(f"{GAS},2021-01,53.8,2021,,final")
    assert "next about 2021-04-20" in words(empty, "series/", today="2021-04-01")
    empty.load(f"{GAS},2021-03,5500,2021,,final")

    shown = words(empty, f"series/{GAS}")

    assert "2021-03 is overdue" in shown
    assert "2021 = 100: 2 values, 2021-01 to 2021-02" in shown
    assert "Base 2021 × 1.53532 = base 2015" in shown  # 82.6 / 53.8
    assert re.search("2021-01 base 2021 53.8 final .* base 2021 replaced 53.7 provisional", shown)
    assert re.search("is in quarantine .*5500", shown)
    assert GAS in words(empty, "series/?q=erdgas+kraftwerke")
    assert "55.0 final" not in words(empty, f"series/{GAS}?revised=1")


def test_tariffs_are_searched_and_paged(empty):
    for number in range(45):
        name = "Nordstadt" if number == 44 else "Made-up"
        empty.write(f"tariffs/t{number:02}.toml", unattended.tariff(GAS, name=name))
    assert "25 tariffs left out" in words(empty, "", **NOW)
    empty.ok("run")

    assert "45 Needs you 45 drafts" in words(empty, "", **NOW)
    assert re.findall(r"t\d\d", words(empty, "tariffs/?q=NORD", **NOW)) == ["t44"]
    assert re.findall(r"t\d\d", words(empty, "worklist/approve?q=nord", **NOW)) == ["t44"]
    for page in ("3", "99"):
        shown = words(empty, f"tariffs/?page={page}", **NOW)
        assert re.findall(r"t\d\d", shown) == [f"t{number}" for number in range(40, 45)]
    assert "Page 1 of 3" in words(empty, "tariffs/?page=-²", **NOW)


def test_made_up_values_are_labelled_on_every_page(made_up):
    run = newest(made_up, "swu", date(2026, 10, 1))
    file = follow(made_up, f"{run}/prices/AP", "made up")
    pages = ("", "tariffs/", "tariffs/swu", run, f"{run}/prices/AP", f"{run}/contracts", file)
    for path in (*pages, "series/", "series/ppi.capital_goods", "quality/"):
        assert "rests on made-up index values" in words(made_up, path, editor="kasse"), path


def test_stored_runs_are_shown_when_the_file_is_broken_or_gone(updated):
    updated.write("tariffs/swu.toml", "no TOML")
    assert re.search("tariffs/swu.toml.* 4.70", words(updated, "tariffs/swu"))
    assert "swu cannot be priced tariffs/swu.toml" in words(updated, "")
    (updated.path / "tariffs/swu.toml").unlink()
    assert re.search("SWU Energie ended .* 4.70", words(updated, "tariffs/swu"))
    assert "swu ended" in words(updated, "tariffs/")
    assert "swu" not in words(updated, "")


def test_a_tariff_has_ended_after_its_last_day(updated):
    updated.edit("tariffs/swu.toml", "valid_from =", "valid_until = 2021-08-31\nvalid_from =")
    assert "swu ended" not in words(updated, "tariffs/", today="2021-08-31")
    assert "swu ended" in words(updated, "tariffs/", today="2021-09-01")
    assert "ended Its DAG Its last day is 2021-08-31" in words(updated, "tariffs/swu")


def test_an_empty_workspace_says_what_to_do_and_stays_empty(empty):
    shutil.rmtree(empty.path / "inbox")
    before = empty.files()
    assert "There is no tariff yet" in words(empty, "")
    assert "no values" in words(empty, "series/ppi.capital_goods")
    assert "No file is refused" in words(empty, "quality/")
    assert empty.files() == before


@pytest.mark.parametrize(
    "path",
    [
        "tariffs/x",
        "series/x",
        "runs/x",
        "runs/x/sheet.pdf",
        "%2E%2E/x",
        "worklist/x",
        "files/%2E%2E/original",
        "values/x",
    ],
)
def test_what_is_not_there_is_not_found(_updated, path):  # noqa: PT019
    assert get(_updated, path, editor="kasse").status_code == 404


def test_a_broken_workspace_gets_its_message(empty):
    empty.write("series.toml", "no TOML")
    reply = get(empty, "")
    assert (reply.status_code, b"series.toml" in reply.content) == (500, True)


def test_a_plot_does_not_draw_across_a_missing_month():
    points = [Point(date(2021, month, 1), Decimal(month), "") for month in (1, 2, 4, 5)]
    line = PlotLine("", points, reach_days=31)
    assert re.findall("[A-Z]", Plot.of("", [line]).path(line)) == ["M", "L", "M", "L"]


def test_a_waiting_adjustment_has_a_forecast_that_is_labelled_as_one(empty):
    empty.write("tariffs/gas.toml", unattended.tariff(GAS))
    empty.load(f"{GAS},{unattended.month(2)},120,2021,,final")
    for path in ("", "tariffs/gas", "tariffs/gas?ranges=1"):
        shown = words(empty, path, **NOW)
        assert re.search(
            r"Forecast, not a price \(0 % of the months known\): AP about 12.00", shown
        )
