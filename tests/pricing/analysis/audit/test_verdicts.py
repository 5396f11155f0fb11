"""The example's sheets are printed figures; every other tariff here is made up."""

import json
import shutil
import subprocess
import sys

import pytest

from support.cli import heatprice
from support.paths import ROOT
from support.sheets import sheet

TARIFFS = ROOT / "data" / "tariffs"


def example(name, tmp_path):
    """Copied out of the workspace, as an adviser would have it."""
    result = heatprice("check", shutil.copy(TARIFFS / f"{name}.toml", tmp_path), "--json")
    assert result.status == 0, result.err
    return {(each["price"], each["band"], each["kind"]): each for each in json.loads(result.out)}


def test_swus_co2_charge_deviates_and_all_else_matches(tmp_path):
    found = example("swu", tmp_path)
    assert found.pop(("CO2", 1, "net")) == {
        "tariff": "swu",
        "on": "2021-07-01",
        "price": "CO2",
        "band": 1,
        "kind": "net",
        "printed": "0.50",
        "computed": "0.55",
        "verdict": "deviates",
        "fee": False,
        "vat_percent": None,
        "difference": "-0.05",
        "favours": "customer",
        "eur_per_year": "-13.50",
        "case": "house",
        "recorded": "So veröffentlicht; die gedruckten Eingangswerte ergeben 0,55.",
        "reason": None,
        "possible_causes": ["the price is rounded to 1 place"],
        "official": None,
    }
    assert found["AP", 1, "net"]["computed"] == "4.70"
    assert [each["verdict"] for each in found.values()] == ["matches"] * 11


def test_luedenscheids_two_odd_prices_are_within_input_rounding(tmp_path):
    found = example("luedenscheid", tmp_path).values()
    assert [
        (each["price"], each["printed"], each["computed"], each["verdict"], each["favours"])
        for each in found
        if each["verdict"] != "matches"
    ] == [
        ("AP", "9.675", "9.676", "within_input_rounding", "customer"),
        ("VP", "60.80", "60.79", "within_input_rounding", "supplier"),
    ]


def test_luenens_net_prices_are_unverified_and_its_gross_prices_match(tmp_path):
    found = example("luenen", tmp_path).values()
    assert {(each["kind"], each["verdict"], each["computed"] is None) for each in found} == {
        ("net", "unverified", True),
        ("gross", "matches", False),
    }


@pytest.mark.parametrize("name", ["wesel", "dreckwege"])
def test_base_prices_need_no_inputs(name, tmp_path):
    assert {each["verdict"] for each in example(name, tmp_path).values()} == {"matches"}


def test_a_deviation_fails_unless_charged_records_that_very_price(check):
    text = (TARIFFS / "swu.toml").read_text(encoding="utf-8")
    assert check(text).status == 0
    assert check(text.replace("net = 0.50, why", "net = 0.51, why")).status == 1


@pytest.mark.parametrize(
    ("formula", "net", "verdict"),
    [
        ("AP0 * G/G0", "119.95", "within_input_rounding"),
        ("AP0 * G/G0", "119.94", "deviates"),
        ("AP0 * G/G0", "120.05", "within_input_rounding"),
        ("AP0 * G/G0", "120.06", "deviates"),
        # 120.05 itself rounds to 120.1, but 119.95 rounds to 120.0.
        ("cut(G, 2)", "120.05", "deviates"),
        ("cut(240 - G, 2)", "120.05", "within_input_rounding"),
        ("round(G, 1)", "120.10", "deviates"),
        ("12 * round(G / 12 + 0.003, 2)", "120.12", "within_input_rounding"),
        ("12 * round(G / 12 + 0.003, 2)", "120.04", "deviates"),
        ("120 + 10 * G - 10 * G", "120.10", "deviates"),
        ("120 + 400 * (G - 120.01) * (G - 120.01)", "120.00", "within_input_rounding"),
        ("min(G, 120)", "120.01", "deviates"),
        ("max(G, 120)", "120.01", "within_input_rounding"),
        ("ceil(G)", "121.00", "within_input_rounding"),
        ("ceil(G)", "120.50", "deviates"),
        ("1 / (G - 120.01)", "1000.00", "within_input_rounding"),
        ("AP0 * G/G0", "120.001", "deviates"),
    ],
)
def test_the_reach_of_a_mean_printed_as_120_0(audit, formula, net, verdict):
    assert audit(sheet(net, formula))[0]["verdict"] == verdict


def test_a_mean_that_rounds_to_another_figure_is_no_witness(audit):
    # Only G = 120.05 gives it, however near the search comes.
    [found] = audit(sheet("120.05", "cut(2 * G - G, 2)"))
    assert found["verdict"] == "unverified"


def test_what_can_be_neither_shown_nor_ruled_out_is_unverified(audit):
    [found] = audit(sheet("120.00", "cut(120 + G - G - 0.00000001, 2)"))
    assert (found["computed"], found["verdict"]) == ("119.99", "unverified")


@pytest.mark.parametrize(
    "exact",
    [{"mean": "[120.0, 120.0, 120.0]"}, {"window": "2024-07"}, {"index": "decimals = 1"}],
    ids=["monthly values", "a key date", "a rounded mean"],
)
def test_exact_inputs_leave_no_room(audit, exact):
    assert audit(sheet("120.01", **exact))[0]["verdict"] == "deviates"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sheet("40.66", "G / 3", "[122, 122, 122]"), "the price is cut, not rounded"),
        (sheet("123.00", mean="[123.4, 123.5, 123.9]"), "each index ratio is cut to 2 places"),
        (sheet("123.60", mean="[123.4, 123.5, 123.8]"), "the means are rounded to 1 place"),
        (
            sheet("123.45", "AP0 * round(G/G0, 2)", "[123.45, 123.45, 123.45]"),
            "the roundings inside the formula are left out",
        ),
        (
            sheet("123.48", mean="[123.45, 123.45, 123.45]", unit="EUR/year"),
            "the yearly price is twelve rounded monthly amounts",
        ),
        (
            sheet("150.00", index="factors = { 2021 = 1.25 }"),
            "G is stated without its chaining factor 1.25",
        ),
        (sheet("120.00", printed="gross = { AP = 128.40 }"), "VAT of 7 %"),
    ],
)
def test_a_cause_that_fits_is_listed(audit, text, cause):
    assert cause in audit(text)[-1]["possible_causes"]


def test_a_deviation_that_nothing_explains_says_so(check):
    result = check(sheet("130.00"))
    assert result.status == 1
    assert "in the supplier's favour: 270.00 EUR a year for a house" in result.words
    assert "None of the causes tried" in result.words


@pytest.fixture
def stored(empty):
    def causes(net):
        index = 'series = "ppi.gas_commerce"\nbase_year = 2015'
        path = empty.write("tariffs/t.toml", sheet(net, index=index))
        return json.loads(heatprice("check", path, "--json").out)[0]["possible_causes"]

    return causes


def test_a_store_offers_other_windows_and_vintages(empty, stored):
    months = {"2023-12": 121, "2024-01": 127, "2024-02": 130, "2024-03": 133, "2024-04": 145}
    empty.load("\n".join(f"ppi.gas_commerce,{month},{v},2015" for month, v in months.items()))
    assert stored("126.00") == ["the window of G a month earlier"]
    assert stored("136.00") == ["the window of G a month later"]
    assert empty.load("ppi.gas_commerce,2024-03,134.5,2015").status == 0
    assert stored("130.50") == [
        "the values that the store holds today, in place of the sheet's inputs"
    ]
    [cause] = stored("130.00")
    assert cause.startswith("the values as stored before the revision of")


def test_a_store_offers_the_other_link_method(empty, stored):
    rows = [f"ppi.gas_commerce,2021-{month:02},{109 + month},2015" for month in range(1, 13)]
    rows += [f"ppi.gas_commerce,{m},100,2021" for m in ("2021-01", "2024-01", "2024-02", "2024-03")]
    assert empty.load("\n".join(rows)).status == 0
    assert stored("115.50") == ['chaining by link = "annual mean"']


def test_made_up_values_explain_nothing(empty, stored):
    empty.load("\n".join(f"ppi.gas_commerce,2024-0{n},130,2015,,made up" for n in (1, 2, 3)))
    assert stored("130.00") == []


def test_fees_take_the_standard_rate_while_heat_takes_the_reduced_one(audit):
    text = sheet("120.00", printed="gross = { AP = 128.40 }").replace("2025-", "2023-")
    text += """[fees]
    a = { net = 100, gross = 119 }
    b = { net = 100, gross = 107 }
    c = { net = 100, gross = 100, vat = "unstated" }
    d = { net = "at cost", gross = 5 }
    e = { net = 100 }"""
    assert [(each["price"], each["verdict"]) for each in audit(text)[1:]] == [
        ("AP", "matches"),
        ("a", "matches"),
        ("b", "deviates"),
        ("c", "matches"),
        ("d", "unverified"),
    ]


def test_a_chain_that_starts_in_an_earlier_version_is_unverified(empty):
    text = sheet("120.00", "AP_prev * G/G0")
    later = empty.write("tariffs/t/2025.toml", text)
    assert json.loads(heatprice("check", later, "--json").out)[0]["verdict"] == "matches"
    empty.write("tariffs/t/2024.toml", text.replace("2025-", "2024-"))
    [found] = json.loads(heatprice("check", later, "--json").out)
    assert (found["tariff"], found["reason"]) == ("t", "the sheet does not state AP_prev")


def test_weights_and_a_missing_market_element_are_questions(check):
    result = check(
        sheet("114.00", "AP0 * (0.3 + 0.7 * G/G0)").replace("0.3", "0.2").replace("114", "104")
    )
    assert result.status == 0
    assert "Do its weights add up to 1?" in result.out
    assert 'Question: No index has role = "market".' in result.out
    assert "Question" not in heatprice("check", TARIFFS / "wesel.toml").out


def test_one_unusable_file_does_not_stop_the_others(tmp_path):
    (tmp_path / "bad.toml").write_text(sheet("120,00 ct/kWh"))
    result = heatprice("check", tmp_path / "bad.toml", tmp_path / "no.toml", TARIFFS / "wesel.toml")
    assert result.status == 2
    assert "bad.toml, line" in result.err
    assert "no.toml: there is no such file" in result.err
    assert "Result: 6 matches." in result.out


def test_a_misspelt_series_is_an_error_but_the_audit_is_shown(check):
    result = check(sheet("120.00", index='series = "ppi.gas_comerce"'))
    assert result.status == 2
    assert 'Did you mean "ppi.gas_commerce"?' in result.err
    assert "1 matches" in result.out


def test_a_printed_zero_that_is_divided_by_gets_a_message(check):
    result = check(sheet("1.00", "AP0 / G", mean="0"))
    assert (result.status, "divides by zero: G of 2025-04-01 is 0" in result.err) == (2, True)


def test_printed_months_that_all_weigh_nothing_get_a_message(check):
    result = check("""
name = "Made up"
valid_from = 2023-01-01
adjust_months = [1]
price.AP = { unit = "ct/kWh", decimals = 2, formula = "G / 10" }
printed = [{ on = 2023-01-01, net = { AP = 11 }, inputs = { G = [110, 111] } }]
[index.G]
series = "eex.ecarbix"
window = "2022-06..2022-07 for 2023-01"
weights = [1, 1, 1, 1, 1, 0, 0, 0, 1, 1, 1, 1]
""")
    assert (result.status, "divides by zero: the sum of the weights" in result.err) == (2, True)


def test_check_writes_nothing_and_imports_nothing_heavy(tmp_path):
    shutil.copy(TARIFFS / "swu.toml", tmp_path)
    command = [sys.executable, "-X", "importtime", "-m", "heatprice", "check", "swu.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "pydantic" in loaded
    assert loaded.isdisjoint({"pyarrow", "duckdb", "pandas", "numpy", "typst"})
    assert [path.name for path in tmp_path.iterdir()] == ["swu.toml"]


@pytest.mark.parametrize(("index", "verdict"), [("decimals = 0", "matches"), ("", "unverified")])
def test_sixty_prices_that_each_name_the_two_before(audit, index, verdict):
    formulas = ["G", "G", *(f"(P{n - 1}x + P{n - 2}x) / 2" for n in range(2, 60))]
    lines = [
        f'price.P{n}x = {{ unit = "EUR/year", formula = "{text}", decimals = 2 }}'
        for n, text in enumerate(formulas)
    ]
    lines += ['name = "t"', "valid_from = 2025-01-01", "adjust_months = [1]"]
    lines += [f"index.G = {{ {index} }}"]
    lines += ["printed = [{ on = 2025-01-01, inputs = { G = 7 }, net = { P59x = 7 } }]"]
    assert audit("\n".join(lines))[0]["verdict"] == verdict


def test_only_the_price_without_a_formula_is_called_as_printed(check):
    text = """
        name = "t"
        valid_from = 2025-01-01
        adjust_months = [1]
        price.A = { unit = "ct/kWh", as_printed = true }
        price.B = { unit = "ct/kWh", as_printed = true }
        price.C = { unit = "ct/kWh", formula = "2 * A", decimals = 2 }
        printed = [{ on = 2025-01-01, vat = 19, gross = { A = 1.19, B = 2.38 }, net.C = 2.00 }]
    """
    out = check(text).out
    assert "A, B: unverified, because it is as_printed" in out
    assert "C: unverified, because the sheet does not state A." in out
