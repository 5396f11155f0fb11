"""The German report, and the euros for a contract. Only the example and recipes are printed."""

import json
import re

import pytest
from pypdf import PdfReader

from heatprice.analysis.audit.messages import Obstacle, Slip
from heatprice.documents.audit import wording
from support.cli import heatprice
from support.manual_pages import manual_page
from support.paths import ROOT
from support.recipes import OWN_SERIES, RECIPES, recipe
from support.sheets import GAS, load, report_text, sheet

SWU = (ROOT / "data" / "tariffs" / "swu.toml").read_text(encoding="utf-8")
BANDS = """
name = "t"
valid_from = 2025-01-01
price.WW = { unit = "EUR/m3", base = 11.37 }
[price.AP]
unit = "ct/kWh"
bands_by = "kWh"
bands = "stepped"
base = [
  { up_to = 50000, value = 8.90 }, { up_to = 100000, value = 8.55 },
  { up_to = 150000, value = 8.20 }, { value = 7.74 },
]
[price.MP]
unit = "EUR/meter/year"
bands_by = "qp"
base = [{ up_to = 2.5, value = 96.00 }, { value = 168.00 }]
[[printed]]
on = 2025-01-01
net = { WW = 11.47, AP = [9.00, 8.75, 8.50, 8.14], MP = [97.00, 170.00] }
"""
CONTRACT = (
    *("--kw", 70, "--kwh", 120000, "--meters", 2),
    *("--attribute", "qp=6", "--attribute", "m3=20"),
)


@pytest.fixture
def report(check, tmp_path):
    return lambda text, *options: report_text(check, text, tmp_path, *options)


@pytest.mark.usefixtures("real_pdfs")
def test_swus_pdf_has_the_verdicts_the_euros_and_no_legal_finding(check, tmp_path):
    result = check(SWU, "--kw", 13, "--kwh", 20000, "--out", tmp_path / "r.PDF")
    pages = PdfReader(tmp_path / "r.PDF").pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert (result.status, "Result: 11 matches, 1 deviates." in result.out) == (0, True)
    assert "Von 12 gedruckten Preisen stimmen 11; 1 weicht ab." in text
    assert "im Jahr 10,00 € netto weniger als die errechneten" in text
    assert "Summe netto 1.660,76 −10,00" in text
    assert "Summe mit 19 % Umsatzsteuer 1.976,30 −11,90" in text
    assert "stellt keine Ansprüche fest. Mit amtlichen Indexwerten wurde nicht verglichen." in text
    assert not re.search("unwirksam|unzulässig|rechtswidrig|Verstoß|zu viel|falsch|Fehler", text)


def test_blocks_meters_and_cubic_metres_are_costed_for_the_contract(check, report):
    found = json.loads(check(BANDS, "--json", *CONTRACT).out)
    euros = [each["eur_per_year"] for each in found]
    assert euros == ["2.00", "50.00", "100.00", "60.00", "0.00", "0.00", "4.00"]
    assert " 0.00 EUR a year" not in check(BANDS, *CONTRACT).out
    text = report(BANDS, *CONTRACT)
    assert "Zählergröße qp 6 m³/h" in text
    assert "Netto, über 100.000 bis 150.000 kWh im Jahr +0,30 +60,00" in text
    assert text.count("Die Preisregelung nennt 8,") == 1, "one band in words, all in a table"
    assert "Summe netto 11.144,40 +216,00" in text  # 229.40 + 10,575.00 + 340.00


def test_a_standard_case_says_which_prices_it_leaves_out(report):
    text = report(BANDS)
    assert "Einfamilienhaus ergeben die gedruckten Preise, soweit prüfbar, im Jahr 27,00 €" in text
    assert "oder die Menge nicht vorliegt: WW und MP." in text


def test_kiels_rate_is_one_remark_with_the_year_at_both_rates(report):
    text = report(recipe("Kiel").replace("vat = 19", ""))
    assert "Beide gedruckten Preise stimmen. Die Bruttobeträge passen zu 19 % Umsatzsteuer" in text
    assert "Summe mit 19 % Umsatzsteuer 1.901,20" in text  # 15 kW: 1.597,65 net
    assert "Mit 7 % Umsatzsteuer wären es 1.709,49 €." in text
    assert "weicht ab" not in text
    assert "Das Preisblatt nennt 19 %; am 1. Januar 2024 galten" in report(recipe("Kiel"))


def test_official_values_come_with_their_source_and_the_chance_of_a_revision(empty, report):
    load(empty, 119, 119, 119, source="Fachserie X")
    text = report(sheet("120.00", index=GAS), "--home", empty.path)
    assert "Der gedruckte Preis stimmt." in text
    assert "Der indexabhängige Preis lautet anders." in text
    assert "27,00 € netto mehr als die errechneten. Die Werte können seit dem Stichtag" in text
    assert "Summe netto 3.240,00 0,00 +27,00" in text
    assert "01/2024 bis 03/2024 endgültig, Quelle: Statistisches Bundesamt (Destatis), von" in text


def test_a_sum_that_lacks_a_price_says_so(report):
    assert "Summe netto 4.247,64 0,00 soweit prüfbar" in report(recipe("Wie gedruckt"))


def test_two_sheets_of_one_date_are_kept_apart(report):
    first = "[[printed]]\non = 2022-01-01\nnet.AP = 7.62\n[[printed]]"
    text = report(recipe("Vorjahrespreis").replace("[[printed]]", first))
    provisional, final = text.split("Preise ab 1. Januar 2022, 2. Blatt")
    assert "Gedruckt ist der vorläufige Preis" in provisional
    assert ("Summe netto 2.057,40" in provisional, "Summe netto 3.917,70" in final) == (True, True)


def test_terminal_json_and_report_give_the_sheets_by_date_with_the_same_remarks(check, report):
    earlier = "[[printed]]\non = 2024-01-01\nnet.WW = 11.00"
    text = BANDS.replace("valid_from = 2025", "adjust_months = [1]\nvalid_from = 2024") + earlier
    days = [finding["on"] for finding in json.loads(check(text, "--json").out)]
    assert days == ["2024-01-01"] + ["2025-01-01"] * 7
    english, german = check(text).words, report(text)
    assert english.index("The sheet is 0.37 EUR/m3 below") < english.index("Prices from 2025-01-01")
    assert german.index("um 0,37 €/m³ niedriger") < german.index("Preise ab 1. Januar 2025")
    # No formula moves these prices, so no cause was tried.
    assert ("causes tried" in english, "Rechenvarianten" in german) == (False, False)


def test_users_text_stays_text(report, tmp_path):
    name = "<script>alert(1)</script> #panic() {0}"
    text = sheet("121.00").replace('"t"', f'"{name}"').replace("unit =", f'name = "{name}"\nunit =')
    assert f"{name} (€/MWh)" in report(text)
    assert "<script" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_every_recipe_has_a_report_beside_a_store_that_contradicts_none(empty, report):
    empty.write("series.toml", OWN_SERIES)
    load(empty, 120)
    for text in RECIPES:
        shown = report(text, "--home", empty.path)
        assert "Nach den Angaben des Preisblatts: " in shown, text
        assert not re.search("weicht ab|weichen ab|lauten? anders|None", shown), text


def test_each_cause_and_reason_has_its_german():
    assert set(wording.SLIPS) == set(Slip)
    assert set(wording.OBSTACLES) == set(Obstacle)


@pytest.mark.parametrize(
    ("text", "name", "options", "message"),
    [
        (BANDS, "r.docx", (), "ends in neither .pdf nor .html"),
        (BANDS, "r.html", ("--kw", 15), "needs both --kw and --kwh"),
        (BANDS, "r.html", CONTRACT[:-2], "--attribute m3=N"),
        (BANDS, "r.html", (*CONTRACT, "--attribute", "qq=1"), "has no such attribute"),
        (BANDS, "r.html", (ROOT / "data" / "tariffs",), "reports on one tariff file"),
        (BANDS.partition("[[printed]]")[0], "r.html", (), "has no sheet to report on"),
    ],
    ids=["format", "no kWh", "no m3", "misspelt", "several files", "nothing printed"],
)
def test_a_slip_is_named_and_overwrites_nothing(check, tmp_path, text, name, options, message):
    (tmp_path / name).write_text("earlier")
    result = check(text, "--out", tmp_path / name, *options)
    assert (result.status, message in result.err) == (2, True), result.err
    assert (tmp_path / name).read_text() == "earlier"


def test_a_deviation_gives_its_report_and_status_1_and_clean_json(check, tmp_path):
    result = check(sheet("121.00"), "--json", "--out", tmp_path / "r.html")
    assert (result.status, json.loads(result.out)[0]["verdict"]) == (1, "deviates")
    assert "weicht ab" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_manual_shows_what_check_prints(tmp_path):
    manual = manual_page("guides/audit-a-sheet")
    shown = re.search(r"\$ heatprice check data/tariffs/swu.toml\n(.*?)```", manual, re.DOTALL)[1]
    (tmp_path / "swu.toml").write_text(SWU, encoding="utf-8")
    printed = heatprice("check", tmp_path / "swu.toml").out.splitlines()
    assert set(shown.splitlines()) - {"…"} <= set(printed)
