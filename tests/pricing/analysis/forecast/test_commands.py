import json
from decimal import Decimal
from xml.etree import ElementTree

from support.manual_pages import manual_page
from support.paths import ROOT, real


def stored(home):
    return {path: state for path, state in home.files().items() if "reports" not in path.parts}


def test_a_forecast_is_labelled_and_stores_nothing(made_up):
    before = made_up.files()
    result = made_up.ok("forecast", "wesel", "--on", "2027-04-01")
    assert "Forecast for 2027-04-01, not a price" in result.words
    assert "flagged: made up" in result.words
    assert "2026-01..2026-12 9 of 12 111.7 of 2026-09" in result.words
    assert "GP, IP: agreed by contract, so not forecast." in result.words
    assert made_up.files() == before


def test_a_scenario_gives_the_price_that_a_run_gives_once_it_comes_true(made_up):
    arguments = ("wesel", "--on", "2027-04-01", "--assume", "ppi.gas_households=+20%", "--json")
    (forecast,) = json.loads(made_up.ok("forecast", *arguments).out)
    (price,) = forecast["prices"]
    assert Decimal(price["low"]) < Decimal(price["central"]) < Decimal(price["high"])
    later = {"cpi.district_heating": "111.7,2020", "ppi.gas_households": "130.44,2021"}
    later["cpi.all_items"] = "125,2020"
    rows = [
        f"{name},2026-{n},{rest},,made up" for name, rest in later.items() for n in (10, 11, 12)
    ]
    assert made_up.load("\n".join(rows)).status == 0
    made_up.ok("run", "wesel", "--on", "2027-04-01")
    ((net,),) = made_up.sql(
        "select net from prices where valid_from = '2027-04-01' and price = 'AP'"
    )
    assert Decimal(net) == Decimal(price["scenario"]) > Decimal(price["central"])


def test_old_printed_values_give_no_forecast(updated):
    words = updated.ok("forecast", "swu", "--on", "2026-01-01").words
    assert "AP ct/kWh none" in words
    assert "so the prices that use it have no forecast" in words


def backtest(home, name, text, *options):
    path = home.write(f"../{name}", text.encode())
    return home("backtest", path, "--until", "2025-12-31", *options)


def test_an_unchanged_draft_charges_what_the_tariff_did(made_up):
    text = (made_up.path / "tariffs" / "luenen.toml").read_text(encoding="utf-8")
    before = stored(made_up)
    options = ("--kw", 50, "--kwh", 88000, "--json")
    result = json.loads(backtest(made_up, "luenen-new.toml", text, *options).out)
    assert result["current"]["name"] == "luenen"
    assert result["draft"]["dates"] == result["current"]["dates"]
    assert result["draft"]["calendar_years"]["2022"] == "8782.79"  # block-1 of expected-costs.csv
    assert result["draft"]["dates"][0]["from"] == "2015-01-01"
    assert stored(made_up) == before


def test_a_future_draft_is_run_on_past_years_and_plotted(made_up):
    text = (made_up.path / "tariffs" / "wesel.toml").read_text(encoding="utf-8")
    text = text.split("[[printed]]")[0].replace("base = 7.65", "base = 15.30")
    text = text.replace("= 2022-04-01", "= 2030-04-01").replace("= 2023-04-01", "= 2031-04-01")
    plot = made_up.path / "plot.svg"
    words = backtest(made_up, "<a> & b.toml", text, "--out", plot).words
    assert "2022-04-01 7.650 15.300 2,065.50 4,131.00 +100.0 %" in words
    assert "its chain starts from the base prices on 2022-04-01" in words
    texts = [each.text for each in ElementTree.parse(plot).iter() if each.tag.endswith("text")]
    assert {"Draft: <a> & b.toml", "Current: wesel", "2025-01"} <= set(texts)
    assert any("not prices that were charged" in each and "made up" in each for each in texts)


def test_a_draft_without_any_values_says_what_it_lacks(updated):
    text = (updated.path / "tariffs" / "luenen.toml").read_text(encoding="utf-8")
    result = backtest(updated, "d.toml", text)
    assert result.status == 2
    assert "the stored values give it no price" in result.err


def test_on_real_values_a_backtest_shows_the_prices_that_it_can(updated):
    updated.ok("import", real("destatis/series.csv"))
    text = (updated.path / "tariffs" / "dreckwege.toml").read_text(encoding="utf-8")
    words = backtest(updated, "d.toml", text, "--kw", 9).words
    assert "2023-04-01 14.27 14.27" in words
    assert "the store lacks" in words


def test_the_documented_figures_are_those_measured_on_real_values(empty):
    empty.write(
        "tariffs/trial.toml",
        (ROOT / "tests/pricing/analysis/forecast/trial-tariff.toml").read_bytes(),
    )
    empty.ok("import", real("destatis/series.csv"))
    page = manual_page("developers/measurements")
    rows = [line.split(" | ") for line in page.splitlines() if line.startswith("| 202")]
    assert len(rows) == 11
    for day in sorted({row[0][2:] for row in rows}):
        (forecast,) = json.loads(empty.ok("forecast", "trial", "--on", day, "--json").out)
        records = {each["price"]: each["backtest"] for each in forecast["prices"]}
        for _, price, _, error, keeping, held in (row for row in rows if day in row[0]):
            record = records[price]
            assert (error, keeping) == (record["error_percent"], record["keeping_error_percent"])
            assert held.startswith(f"{record['held']} of {record['tested']} ")


def test_a_backtest_holds_a_price_back_under_a_drafts_threshold(small):
    text = (small.path / "tariffs" / "t.toml").read_text(encoding="utf-8")
    text = text.replace("AP0 * X/X0", "threshold(AP0 * X/X0, AP_prev, 12 %)")
    small.load("eex.ecarbix,2024-07,96")
    words = backtest(small, "t.toml", text).words
    for day, old, new in (("2023-10", 11, 10), ("2024-04", 9, 10), ("2024-10", 12, 12)):
        assert f"{day}-01 {old}.00 {new}.00" in words
