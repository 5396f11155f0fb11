"""The split of a change, the letter's threshold and the factors. All figures are made up."""

import csv
from decimal import Decimal

import pytest

TARIFF = """
name = "t"
valid_from = 2025-01-01
adjust_months = [1]
indices.decimals = 2
index = {{ G = {{ base = 100, role = "fuel" }}, W = {{ base = 100 }} }}
price.AP = {{ unit = "ct/kWh", base = 10, formula = "{formula}", decimals = 3 }}
printed = [
  {{ on = 2025-01-01, inputs = {{ G = 100, W = 100 }} }},
  {{ on = 2026-01-01, inputs = {{ G = {gas}, W = {heat} }} }},
]
{more}
"""
NOTICE = "notice = { kw = 13, kwh = 20000, letter_from_percent = 1 }"


@pytest.fixture
def changed(empty, billing):
    def run(gas, heat, formula="AP0 * (0.5 * G/G0 + 0.5 * W/W0)", more=""):
        empty.write("tariffs/t.toml", TARIFF.format(gas=gas, heat=heat, formula=formula, more=more))
        empty.ok("run", "--until", "2026-01-01")
        return billing(empty, "t", "2026-01-01")

    return run


@pytest.mark.parametrize(
    ("gas", "heat", "share", "words"),
    [
        (130, 110, "75.0", "+2,00000 ct/kWh: 75,0 %. In der Formel haben sie 50 % Gewicht."),
        (130, 80, "300.0", "über 100 %, weil die übrigen Größen der Änderung entgegenwirken"),
        (90, 130, "-50.0", "negativ, weil die Brennstoffkosten der Änderung entgegenwirken"),
        (70, 90, "75.0", "−2,000 ct/kWh oder −20,0 %"),
        (110, 90, None, "Der Preis bleibt gleich; einen Anteil der Brennstoffkosten"),
        (100, 100, None, "Unverändert 10,000 ct/kWh"),
    ],
)
def test_the_fuels_share(changed, empty, pdf_text, gas, heat, share, words):
    [change] = changed(gas, heat)["changes"]
    assert (change["since"], change["fuel_share_percent"]) == ("2025-01-01", share)
    assert change["fuel_weight_percent"] == "50.0"
    assert words in pdf_text(empty, "t", "2026-01-01")


def test_indices_that_multiply_leave_an_interaction(changed, empty, pdf_text):
    [change] = changed(120, 110, "AP0 * G/G0 * W/W0")["changes"]
    assert [each["amount"] for each in change["contributions"]] == ["2.00000000", "1.00000000"]
    assert "Zusammenwirken der Größen +0,20000" in pdf_text(empty, "t", "2026-01-01")


def test_a_capped_clause_keeps_its_weights(changed):
    [change] = changed(200, 100, "min(AP0 * (0.7 * G/G0 + 0.3 * W/W0), 12)")["changes"]
    assert (change["change"], change["fuel_weight_percent"]) == ("2.000", "70.0")


def test_an_index_outside_a_ratio_has_no_weight(changed):
    [change] = changed(110, 120, "AP0 * G/G0 - 0.02 * (W - W0)")["changes"]
    assert [each["weight_percent"] for each in change["contributions"]] == ["100.0", None]


def test_fuel_shows_through_another_price(changed):
    more = 'price.Twice = { unit = "EUR/year", formula = "2 * AP", decimals = 2 }'
    assert changed(130, 110, more=more)["changes"][1]["fuel_share_percent"] == "75.0"


def test_a_chain_is_split_from_its_previous_values(made_up, billing):
    found = billing(made_up, "wesel", "2025-04-01")
    [change], [price] = found["changes"], found["prices"]
    assert (change["since"], change["fuel_weight_percent"]) == ("2024-04-01", "80.0")
    assert (price["factor_of"], price["factor"][4:]) == ("previous", "000000")


def test_a_gap_in_the_runs_is_not_taken_for_the_previous_price(empty, billing):
    text = TARIFF.format(gas=120, heat=120, formula="AP0 * G/G0", more="")
    empty.write(
        "tariffs/t.toml",
        text.replace("on = 2025-01-01", "on = 2024-01-01").replace("from = 2025", "from = 2024"),
    )
    empty.ok("run", "--until", "2026-01-01")
    found = billing(empty, "t", "2026-01-01")
    assert (found["changes"][0]["since"], found["letter"]["owed"]) == ("base", None)


@pytest.mark.parametrize(
    ("level", "more", "owed"),
    [
        (101, NOTICE, True),
        (100.99, NOTICE, False),
        (99, NOTICE, True),
        (100.01, "", True),
        (100, "", False),
    ],
)
def test_a_letter_is_owed_from_the_threshold_on(changed, level, more, owed):
    assert changed(level, level, more=more)["letter"]["owed"] is owed


def test_billing_rows_have_prices_and_factors(changed, empty, report):
    changed(130, 110)
    [row] = csv.DictReader(report(empty, "t", "2026-01-01", "csv").read_text("utf-8").splitlines())
    wanted = {
        "valid_from": "2026-01-01",
        "valid_until": "2026-12-31",
        "status": "draft",
        "made_up": "false",
        "net": "12.000",
        "gross": "14.280",
        "factor": "1.20000000",
        "factor_of": "base",
        "previous_net": "10.000",
    }
    assert {key: row[key] for key in wanted} == wanted


def test_billing_columns_keep_their_places(changed, empty, report):
    changed(130, 110)
    header, row = report(empty, "t", "2026-01-01", "csv").read_text("utf-8").splitlines()
    assert header == (
        "tariff,tariff_name,valid_from,valid_until,status,made_up,run_id,vat_percent,price,name,"
        "band,up_to_kw,contract,contract_from,unit,adjusted_on,formula_net,net,gross,factor,"
        "factor_of,previous_net,charged_why,flags,assumptions,bands_by,up_to,bands,prorate"
    )
    assert row.split(",")[17:19] == ["12.000", "14.280"]


def test_a_contracts_price_is_billed_but_not_published(made_up, billing, pdf_text):
    made_up.write("contracts/wesel.csv", "contract,price,valid_from,base\nK-77,GP,2022-05-01,50.00")
    made_up.ok("run", "wesel", "--on", "2023-04-01")
    own = billing(made_up, "wesel", "2023-04-01")["prices"][-1]
    assert (own["contract"], own["factor_of"]) == ("K-77", "previous")
    assert Decimal(own["net"]) == 50 * Decimal(own["factor"]) != 50
    text = pdf_text(made_up, "wesel", "2023-04-01")
    assert f"GP (alt) × {own['factor'].rstrip('0').replace('.', ',')}, gerundet" in text
    assert "K-77" not in text


def test_a_price_taken_as_approved_names_the_run_with_its_working(
    made_up, billing, pdf_text, report
):
    made_up.ok("approve", "luedenscheid", "--on", "2025-10-01", "--by", "A", "--accept-flags")
    approved = billing(made_up, "luedenscheid", "2025-10-01")["run_id"]
    made_up.edit("tariffs/luedenscheid.toml", "base = 31.56", "base = 41.56")
    made_up.ok("run", "luedenscheid", "--on", "2026-01-01")
    assert f"Rechenweg zeigt die Berechnung {approved}" in pdf_text(
        made_up, "luedenscheid", "2026-01-01"
    )
    report(made_up, "luedenscheid", "2026-01-01", "xlsx")


def test_fuel_inside_a_price_of_another_date_gives_no_share(empty, billing, pdf_text):
    empty.write(
        "tariffs/t.toml",
        """
        name = "t"
        valid_from = 2025-07-01
        index = { G = { role = "fuel" }, H = { role = "fuel" } }
        price.A = { unit = "ct/kWh", formula = "G", decimals = 2, adjust_months = [1] }
        price.B = { unit = "ct/kWh", formula = "A + H", decimals = 2, adjust_months = [7] }
        printed = [
          { on = 2025-07-01, inputs = { G = 1, H = 1 } },
          { on = 2026-01-01, inputs = { G = 2 } },
          { on = 2026-07-01, inputs = { H = 2 } },
        ]
        """,
    )
    empty.ok("run", "--until", "2026-07-01")
    assert billing(empty, "t", "2026-07-01")["changes"][1]["fuel_share_percent"] is None
    assert "lässt sich deshalb nicht angeben" in pdf_text(empty, "t", "2026-07-01")
