"""What the page says, without Airflow. test_browser.py covers the login and the rendering."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from html import unescape

import pytest

from heatprice.plots import Plot, PlotLine, Point
from heatprice.web import Site
from heatprice.workspace.folder import WorkspaceFolder
from support import unattended


def get(home, path, today="2021-09-01"):
    now = datetime.fromisoformat(today).replace(tzinfo=UTC)
    return Site(lambda: WorkspaceFolder.open(home.path), now, "/heatprice", "").get(path)


def words(home, path, **options):
    reply = get(home, path, **options)
    assert reply.status == 200, reply.content
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", reply.content.decode())).split())


def test_a_coming_adjustment_shows_what_it_lacks_and_when_that_is_expected(updated):
    updated.write("heatprice.toml", "schedule.deadlines = true")
    shown = words(updated, "", today="2021-07-02")
    assert "2021-10-01 in 91 days swu Fernwärme, SWU Energie waiting deadline 2021-09-26" in shown
    assert "ppi.gas_power_plants 2021-04..2021-06 about 2021-07-20" in shown
    assert "SWU Energie late deadline 2021-09-26" in words(updated, "", today="2021-09-26")
    assert "made-up" not in shown


def test_every_link_leads_somewhere(updated):
    seen, waiting = set(), {""}
    while waiting:
        seen.add(path := waiting.pop())
        reply = get(updated, path)
        assert reply.status == 200, path
        links = re.findall(r'href="/heatprice/([^"]*)"', reply.content.decode())
        waiting |= {link for link in links if not re.match(r"runs/\w+/", link)} - seen
    assert {"tariffs/swu", "series/", "series/law.vat_heat", "style.css"} < seen


def test_a_run_shows_its_approval_its_working_and_each_document(updated):
    updated.ok("approve", "swu", "--on", "2021-07-01", "--by", "Controlling", "--accept-flags")
    [(run,)] = updated.sql("SELECT run_id FROM runs WHERE tariff = 'swu'")

    shown = words(updated, f"runs/{run}")

    assert "approved by Controlling" in shown
    assert "AP Arbeitspreis ct/kWh 4.70 5.59" in shown
    assert " ".join(updated.ok("explain", "swu", "--on", "2021-07-01").out.split()[-200:]) in shown
    names = re.findall(
        rf'href="/heatprice/(runs/{run}/[^"]+)"', get(updated, f"runs/{run}").content.decode()
    )
    documents = {name.rpartition("/")[2]: get(updated, name) for name in names}
    assert {(each.status, bool(each.content)) for each in documents.values()} == {(200, True)}
    assert documents["sheet.pdf"].content.startswith(b"%PDF")
    assert documents["prices.csv"].file_name == "swu-2021-07-01-prices.csv"


def test_a_series_shows_revisions_links_freshness_and_findings(empty):
    gas = "ppi.gas_power_plants"
    empty.load(f"{gas},2021-01,53.7,2021,,provisional\n{gas},2021-02,55.0,2021,,final")
    empty.load(f"{gas},2021-01,53.8,2021,,final")
    assert "next about 2021-04-20" in words(empty, "series/", today="2021-04-01")
    empty.load(f"{gas},2021-03,5500,2021,,final")

    shown = words(empty, f"series/{gas}")

    assert "2021-03 is overdue" in shown
    assert "2021 = 100: 2 values, 2021-01 to 2021-02" in shown
    assert "Base 2021 × 1.53532 = base 2015" in shown  # 82.6 / 53.8
    assert "2021-01 2021 53.7 provisional 53.8 final" in shown
    assert re.search("quarantined .*5500", shown)


def test_made_up_values_are_labelled_on_every_page(made_up):
    [(run,)] = made_up.sql("SELECT min(run_id) FROM runs WHERE flags LIKE '%made up%'")
    for path in ("", "tariffs/swu", f"runs/{run}", "series/", "series/ppi.capital_goods"):
        assert "rests on made-up index values" in words(made_up, path)


def test_stored_runs_are_shown_when_the_file_is_broken_or_gone(updated):
    updated.write("tariffs/swu.toml", "no TOML")
    assert re.search("tariffs/swu.toml.* 4.70", words(updated, "tariffs/swu"))
    assert "tariffs/swu.toml" in words(updated, "")
    (updated.path / "tariffs/swu.toml").unlink()
    assert "4.70" in words(updated, "tariffs/swu")


def test_an_empty_workspace_says_what_to_do_and_stays_empty(empty):
    before = empty.files()
    assert "There is no tariff yet" in words(empty, "")
    assert "no values" in words(empty, "series/ppi.capital_goods")
    assert empty.files() == before


@pytest.mark.parametrize("path", ["tariffs/x", "series/x", "runs/x", "runs/x/sheet.pdf", "../x"])
def test_what_is_not_there_is_not_found(updated, path):
    assert get(updated, path).status == 404


def test_a_broken_workspace_gets_its_message(empty):
    empty.write("series.toml", "no TOML")
    reply = get(empty, "")
    assert (reply.status, b"series.toml" in reply.content) == (500, True)


def test_a_plot_does_not_draw_across_a_missing_month():
    points = [Point(date(2021, month, 1), Decimal(month), "") for month in (1, 2, 4, 5)]
    line = PlotLine("", points, reach_days=31)
    assert re.findall("[A-Z]", Plot.of("", [line]).path(line)) == ["M", "L", "M", "L"]


def test_a_waiting_adjustment_has_a_forecast_that_is_labelled_as_one(empty):
    empty.write("tariffs/gas.toml", unattended.tariff("ppi.gas_power_plants"))
    empty.load(f"ppi.gas_power_plants,{unattended.month(2)},120,2021,,final")
    for path in ("", "tariffs/gas"):
        shown = words(empty, path, today=str(unattended.TODAY))
        assert re.search(
            r"Forecast, not a price \(0 % of the months known\): AP about 12.00", shown
        )
