"""The recipes for a threshold, a base from the sheet and a price's own VAT, on every surface."""

import csv
import json

import pytest

from support.cli import Home, heatprice
from support.documents import document_text
from support.recipes import recipe


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("rarer") / "home")
    assert heatprice("init", home.path).status == 0
    home.write("heatprice.toml", "documents.formats = []")
    home.write("tariffs/threshold.toml", recipe("ab fünf Prozent"))
    home.write("tariffs/base.toml", recipe("Basispreis aus dem"))
    home.write("tariffs/water.toml", recipe("Abwasser"))
    home.ok("run", "--until", "2026-04-01")
    return home


def test_every_run_replays(home):
    home.approve("threshold", "2022-01-01")
    home.approve("threshold", "2023-01-01")
    home.approve("water", "2024-01-01")
    home.ok("update")
    home.ok("verify")
    nets = home.sql("select net from prices where tariff = 'threshold' order by valid_from")
    assert nets == [("10",), ("10.44",), ("10.44",), ("11",)]


def test_a_threshold_is_explained_and_split(home):
    working = home.ok("explain", "threshold", "--on", "2023-01-01").words
    assert "threshold(10.88, 10.44, 0.05, 1.03773584…, 1.04901960…) = 10.44" in working
    text = document_text(home, "2023-01-01", "calculation", "threshold")
    assert "wenn sich G oder W seit der letzten Preisänderung um mehr als 5 %" in text
    assert "zurückgehalten oder nachgeholt −0,4400" in text
    # From G = 106 and W = 102, the means of the last change: 6 × 0.06 and 5 × 0.04.
    query = "select name, contribution from price_changes where tariff = 'threshold'"
    query += " and kind = 'index'"
    assert home.sql(f"{query} and valid_from = '2024-01-01'") == [("G", "0.36"), ("W", "0.2")]


def test_a_base_from_the_sheet_says_so(home):
    assert "AP0 is worked back" in home.ok("explain", "base", "--on", "2026-04-01").words
    text = document_text(home, "2026-04-01", "calculation", "base")
    assert "Der Basispreis ist aus dem Preis vom 1. April 2025 zurückgerechnet." in text


def test_an_own_rate_outlasts_a_change_of_heats(home):
    query = "select price, vat_percent, gross from price_periods where tariff = 'water'"
    water = [("W", "7", "1.98"), ("AW", "0", "2.4")]
    assert home.sql(query) == [("AP", "7", "10.7"), *water, ("AP", "19", "11.9"), *water]
    sheet = document_text(home, "2024-04-01", "sheet", "water")
    assert "Wasser 1,85 1,98" in sheet
    assert "19 % Umsatzsteuer. Davon abweichend: Wasser mit 7 %; Abwasser ohne Umsatzst" in sheet
    assert "runden(1,85 × 1,07; 2)" in document_text(home, "2024-01-01", "calculation", "water")


def test_costs_take_each_prices_own_rate(home):
    customer = "cost", "water", "--kw", 10, "--kwh", 10000, "--attribute", "m3=40", "--json"
    for days in (("--on", "2025-01-01"), ("--from", "2025-01-01", "--to", "2025-12-31")):
        assert json.loads(home.ok(*customer, *days).out)["vat"] == "195.18"  # 190 + 74 × 0.07
    contracts = home.write(
        "c.csv", "contract,tariff,kw,kwh,m3,from,to\na,water,10,10000,40,2025-01-01,2025-12-31\n"
    )
    paths = {name: home.path / f"{name}.csv" for name in ("out", "lines", "totals")}
    home.ok("cost", "--contracts", contracts, *(f"--{key}={at}" for key, at in paths.items()))
    out, lines, totals = (
        list(csv.DictReader(at.read_text().splitlines())) for at in paths.values()
    )
    assert [row["vat"] for row in out] == ["195.18"]
    assert [row["vat_percent"] for row in lines] == ["19", "7", "0"]
    assert sum(int(row["vat"].replace(".", "")) for row in totals) == 19518


def test_vat_by_the_last_day_leaves_an_own_rate(home):
    year = "--from", "2024-01-01", "--to", "2024-12-31"
    customer = "cost", "water", "--kw", 10, "--kwh", 10000, "--attribute", "m3=40"
    assert "it would be 1,365.18 EUR gross" in home.ok(*customer, *year).words  # 1,170 + 190 + 5.18
    one_rate = home.ok(*customer, "--from", "2024-04-01", "--to", "2024-12-31")
    assert "it would be" not in one_rate.words


def test_exports_and_the_audit_take_each_prices_own_rate(home, tmp_path):
    if not home.state().records.of("water").approved:
        home.approve("water", "2024-01-01")
    home.ok("export", "water", "--out", tmp_path / "p.csv")
    rows = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    assert [row["vat_percent"] for row in rows] == ["19", "7", "0"]

    def rates(owner):
        return [each["wert"] for each in owner["zusatzAttribute"] if each["name"] == "vat_percent"]

    home.ok("export", "water", "--out", tmp_path / "p.json")
    [sheet] = json.loads((tmp_path / "p.json").read_bytes())
    assert list(map(rates, [sheet, *sheet["preispositionen"]])) == [[], ["19"], ["7"], ["0"]]
    assert "3 matches" in home.ok("check", home.path / "tariffs/water.toml").words
