"""Kiel's, Hohenmölsen's and Gießen's figures are printed; all others are made up."""

import json

import pytest

from support.recipes import recipe
from support.sheets import sheet

UNROUNDED_RESULT = "VAT is added to the formula's unrounded result"


def fixed(on="2025-01-01", unit="ct/kWh", more="", **prices):
    """Each price is its net and its gross figure."""
    lines = ['name = "t"', f"valid_from = {on}"]
    lines += [f'price.{n} = {{ unit = "{unit}", base = {net} }}' for n, (net, _) in prices.items()]
    lines += ["[[printed]]", f"on = {on}"]
    lines += [f"net.{n} = {net}\ngross.{n} = {gross}" for n, (net, gross) in prices.items()]
    return "\n".join([*lines, more])


def gross(net, printed, formula="G", mean="1", **more):
    return sheet(net, formula, mean, printed=f"gross = {{ AP = {printed} }}", **more)


def deviations(found):
    return [
        (each["price"], each["kind"], each["possible_causes"])
        for each in found
        if each["verdict"] == "deviates"
    ]


def test_kiel_with_its_stated_rate_matches_and_the_statutory_one_is_named(check):
    result = check(recipe("Kiel"))
    assert result.status == 0
    assert "gross 126.75 126.75 matches" in result.words
    assert "the sheet for 2024-01-01 has 19 % VAT; 7 % applied on that day" in result.words


def test_kiel_without_the_key_has_one_finding_on_the_rate(check):
    text = recipe("Kiel").replace("vat = 19", "")
    result = check(text, "--json")
    *figures, rate = json.loads(result.out)
    assert result.status == 1
    assert [(each["verdict"], each["vat_percent"]) for each in figures] == [
        ("matches", None),
        ("matches", "19"),
    ]
    assert [rate[key] for key in ("kind", "printed", "computed", "verdict", "eur_per_year")] == [
        *("vat", "19", "7", "deviates", None)
    ]
    assert "add vat = 19" in check(text).out


def test_many_prices_and_fees_at_one_other_rate_are_one_finding(audit):
    fees = "[fees]\na = { net = 100, gross = 119 }\nb = { net = 5, gross = 5, vat = 'none' }"
    text = fixed("2020-07-01", more=fees, A=("10.00", "11.90"), B=("50.00", "59.50"))
    assert deviations(audit(text)) == [("VAT", "vat", ["VAT of 19 %"])]
    assert deviations(audit(text.replace("[fees]", "vat = 19\n[fees]"))) == []


def test_fees_at_the_rate_of_heat_are_one_finding_of_their_own(audit):
    fees = "[fees]\na = { net = 100, gross = 107 }\nb = { net = 50, gross = 53.50 }"
    found = audit(fixed("2023-01-01", more=fees, A=("10.00", "10.70")))
    assert deviations(found) == [("VAT", "vat", ["VAT of 7 %"])]
    assert (found[-1]["fee"], found[-1]["computed"]) == (True, "19")


@pytest.mark.parametrize("second", ["53.50", "58.00", "61.00"])
def test_prices_that_fit_no_one_rate_are_judged_at_the_statutory_one(audit, second):
    found = audit(fixed("2024-01-01", A=("10.00", "11.90"), B=("50.00", second)))
    assert {each["vat_percent"] for each in found} == {None, "7"}
    assert deviations(found)[0] == ("A", "gross", ["VAT of 19 %"])


def test_a_last_place_is_not_put_down_to_the_rate_though_it_fits_16_percent(audit):
    [(price, kind, causes)] = deviations(audit(fixed(A=("0.33", "0.38"))))
    assert (price, kind, causes[0]) == ("A", "gross", "VAT of 16 %")


def test_a_cent_still_shows_among_prices_at_another_rate(audit):
    found = audit(fixed("2024-01-01", A=("10.00", "11.90"), B=("2.76", "3.29")))
    assert [each[:2] for each in deviations(found)] == [("B", "gross"), ("VAT", "vat")]


def test_a_stated_rate_is_not_second_guessed(audit):
    found = audit(fixed(more="vat = 7", A=("10.00", "11.90")))
    assert deviations(found) == [("A", "gross", ["VAT of 19 %"])]


def test_a_second_block_gives_the_gross_prices_at_a_second_rate(audit):
    second = "[[printed]]\non = 2025-04-01\nvat = 7\ngross = { AP = 107.00 }"
    found = audit(gross("100.00", "119.00", mean="[120, 120, 120]") + second)
    assert [each["verdict"] for each in found] == ["deviates", "matches", "matches"]


@pytest.mark.parametrize("rate", ["0.19", "1.19", "119", '"0,19 %"', "-7"])
def test_a_slip_in_the_rate_is_refused(check, rate):
    result = check(fixed(more=f"vat = {rate}", A=("10.00", "11.90")))
    assert (result.status, "printed[1].vat" in result.err) == (2, True)


@pytest.mark.parametrize(
    "text",
    [fixed(AP=("2.76", "3.29")), gross("2.76", "3.29").replace("inputs = { G = 1 }", "")],
    ids=["a fixed price", "no inputs"],
)
def test_an_unrounded_net_explains_hohenmoelsen(audit, text):
    # 3.285 / 1.19 = 2.760504…, and 2.765 rounds up
    cause = "VAT is added to an unrounded net price between 2.7606 and 2.7649"
    assert deviations(audit(text)) == [("AP", "gross", [cause])]


@pytest.mark.parametrize(
    ("formula", "mean", "causes"),
    [
        ("G", "[2.763, 2.763, 2.763]", [UNROUNDED_RESULT]),
        ("G", "[2.758, 2.758, 2.758]", []),
        ("G", "[2.76, 2.76, 2.76]", []),
        ("G / 100", "276.0", []),  # stays below 276.05
        ("G / 100", "276", [UNROUNDED_RESULT]),
    ],
)
def test_inputs_decide_whether_an_unrounded_net_is_possible(audit, formula, mean, causes):
    assert deviations(audit(gross("2.76", "3.29", formula, mean))) == [("AP", "gross", causes)]


@pytest.mark.parametrize(
    ("net", "printed"), [("2.76", "3.31"), ("2.76", "3.27"), ("2.76", "3.82"), ("2.71", "3.21")]
)
def test_a_real_error_gets_no_cause(audit, net, printed):
    assert deviations(audit(fixed(AP=(net, printed)))) == [("AP", "gross", [])]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (fixed(AP=("4.70", "4.70")), "no VAT"),
        (fixed(AP=("10.51", "12.50")), "the gross price is cut, not rounded"),
        (fixed(AP=("2.55", "3.04")), "the gross price is first rounded to 3 places"),
        (fixed(AP=("1.551", "1.85")), "the gross price is rounded to 2 places"),
        (
            fixed(GP=("12.61", "15.00")),
            "the gross price was set first, and the net price derived from it",
        ),
        (
            fixed(more="[fees]\na = { net = 12.61, gross = 15 }", AP=("1.00", "1.19")),
            "the gross price was set first, and the net price derived from it",
        ),
        (
            fixed(unit="EUR/year", GP=("442.80", "526.92")),  # 12 × 43.91
            "the gross price is twelve rounded gross monthly amounts",
        ),
        (
            gross("100.00", "142.80", mean="[120, 120, 120]"),
            "VAT is added to the formula's price of 120.00, not to the sheet's",
        ),
        (
            fixed(AP=("12.87", "17.16"), CO2=("1.551", "1.846")),
            "the gross price is that of the sum with CO2",
        ),
        (
            fixed(AP=("12.87", "15.32"), CO2=("0.50", "0.60"), Levy=("0.30", "0.35")),  # 16.27
            "VAT is added to the sum with AP and CO2, and this price takes its rounding",
        ),
        (
            gross("14.42", "17.17", "G + 1.551", "[12.87, 12.87, 12.87]"),
            "the gross price adds up rounded gross parts, not VAT on the net sum",
        ),
    ],
)
def test_a_way_to_the_gross_price_that_fits_is_listed(audit, text, cause):
    assert cause in deviations(audit(text))[-1][2]


@pytest.mark.parametrize(("printed", "fits"), [("17.16", True), ("17.17", False)])
def test_giessens_sum_takes_vat_on_the_net_sum(audit, printed, fits):
    text = f"""
        name = "t"
        valid_from = 2025-01-01
        adjust_months = [1]
        price.AP = {{ unit = "ct/kWh", base = 12.87 }}
        price.CO2 = {{ unit = "ct/kWh", base = 1.551, gross_decimals = 2 }}
        price.Sum = {{ unit = "ct/kWh", formula = "AP + CO2", decimals = 3, gross_decimals = 2 }}
        printed = [{{ on = 2025-01-01, gross = {{ Sum = {printed} }} }}]
    """
    cause = "the gross price adds up rounded gross parts, not VAT on the net sum"
    assert deviations(audit(text)) == ([] if fits else [("Sum", "gross", [cause])])


def test_the_formulas_price_is_named_only_if_that_very_price_gives_the_gross_one(audit):
    # 60.79 × 1.19 = 72.3401, but 60.7949 × 1.19 = 72.3459…
    found = audit(gross("59.00", "72.35", "G * 0.607949", "100.0"))
    assert deviations(found)[-1] == ("AP", "gross", [UNROUNDED_RESULT])


@pytest.mark.parametrize(
    ("series", "text"),
    [
        ("law.vat_heat", fixed("2025-01-01", A=("10.00", "12.10"))),
        (
            "law.vat_standard",
            'name = "t"\nvalid_from = 2025-01-01\nprice.A = { unit = "ct/kWh", base = 1 }\n'
            "fees.a = { net = 100, gross = 121 }",
        ),
    ],
    ids=["a price", "a fee"],
)
def test_a_rate_that_the_workspace_has_imported_counts(empty, series, text):
    path = empty.write("tariffs/t.toml", text)
    assert empty.load(f"{series},2025-01-01,21,,,made up").status == 0
    assert empty("check", path).status == 1
    assert empty.load(f"{series},2025-01-01,21").status == 0
    assert "deviates" not in empty.ok("check", path).out
