"""Dates, bands, chains, charged prices and VAT. All figures are made up."""

import pytest

from support.engine import lacking, nets, run, values

CO2 = "eex.ecarbix"
CHAIN = """
    name = "t"
    valid_from = 2020-06-01
    first_adjustment = 2021-01-01
    adjust_months = [1]
    index.X = {{ series = "eex.ecarbix", window = "2020-12 for 2021-01" }}
    [price.P]
    unit = "ct/kWh"
    base = 10
    formula = "P_prev * X / X_prev"
    decimals = 1
    {}"""
YEARLY = [
    each
    for year, figure in enumerate(("30", "40", "60", "45"), 2019)
    for each in values(CO2, f"{year}-12", figure)
]
WAIVER = 'charged = [{ on = 2021-01-01, net = 11, why = "waived" }]\n'


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            "",
            "10.0 13.3 20.0 15.0",
        ),  # 13.3 × 1.5 is 19.95: the chain goes on from the rounded price
        (WAIVER, "10.0 11.0 20.0 15.0"),
        (WAIVER + 'chain_from = "charged"', "10.0 11.0 16.5 12.4"),
    ],
)
def test_a_chain_starts_at_the_base_price(keys, expected):
    dates = ("2020-06-01", "2021-01-01", "2022-01-01", "2023-01-01")
    assert [nets(run(CHAIN.format(keys), on, YEARLY))[0] for on in dates] == expected.split()


def test_a_chain_waits_for_its_earlier_links_and_keeps_their_flags():
    assert lacking(run(CHAIN.format(""), "2023-01-01", YEARLY[1:])) == [f"{CO2} 2019-12"]
    known = values(CO2, "2019-12", "30", quality="made up") + YEARLY[1:]
    assert run(CHAIN.format(""), "2023-01-01", known).flag_kinds == ["made up"]


MIXED = """
    name = "t"
    valid_from = 2024-02-01
    adjust_months = [1, 4, 7, 10]
    index.X = { series = "eex.ecarbix", window = "2024-01 for 2024-01" }
    [price]
    quarterly = { unit = "EUR/MWh", formula = "X", decimals = 0 }
    halfyearly = { unit = "EUR/MWh", formula = "X", decimals = 0, adjust_months = [4, 10] }
    annual = { unit = "EUR/MWh", formula = "10 * quarterly", decimals = 0, adjust_months = [1] }
    own = { unit = "EUR/month", base = "per contract", formula = "own0 * X", decimals = 2 }
"""


@pytest.mark.parametrize(
    ("on", "expected"),
    [("2024-02-01", "4 1 40"), ("2024-04-01", "7 7 40"), ("2024-07-01", "10 7 40")],
)
def test_each_price_is_computed_for_its_own_latest_adjustment(on, expected):
    known = values(CO2, "2023-10", "1 2 3 4 5 6 7 8 9 10")
    assert nets(run(MIXED, on, known)) == expected.split()


def test_a_waiting_run_holds_the_prices_that_it_can_compute():
    result = run(MIXED, "2024-02-01", values(CO2, "2024-01", "4"))
    assert [price.price for price in result.prices] == ["quarterly", "annual"]
    assert lacking(result) == [f"{CO2} 2023-10"]


def test_every_band_goes_through_the_formula():
    text = """
        name = "t"
        valid_from = 2024-01-01
        adjust_months = [1]
        [price.GP]
        unit = "EUR/kW/year"
        base = [{ up_to_kw = 50, value = 40.08 }, { value = 35.28 }]
        formula = "GP0 * 1.1"
        decimals = 2
        charged = [{ on = 2024-01-01, net = [44, 38.5], why = "rounded down" }]
    """
    assert nets(run(text, "2024-01-01")) == ["44.00", "38.50"]
    assert nets(run(text, "2025-01-01")) == ["44.09", "38.81"]


@pytest.mark.parametrize(
    ("on", "gross"),
    [
        ("2020-06-30", "0.60"),
        ("2020-07-01", "0.58"),
        ("2020-12-31", "0.58"),
        ("2021-01-01", "0.60"),
        ("2022-09-30", "0.60"),
        ("2022-10-01", "0.54"),
        ("2024-03-31", "0.54"),
        ("2024-04-01", "0.60"),
    ],
)
def test_gross_takes_the_vat_of_the_runs_date(on, gross):
    text = f'name = "t"\nvalid_from = {on}\nprice.P = {{ unit = "ct/kWh", base = 0.50 }}'
    assert str(run(text, on).prices[0].gross) == gross


def test_no_vat_rate_is_assumed_before_the_known_ones():
    text = 'name = "t"\nvalid_from = 2005-01-01\nprice.P = { unit = "ct/kWh", base = 5 }'
    assert lacking(run(text, "2005-01-01")) == ["law.vat_heat 2005-01"]


def test_prices_that_build_on_each_other_hold_each_working_once():
    formulas = ["X", "X", *(f"(P{n} + P{n + 1}) / 2" for n in range(58))]
    text = MIXED.split("[price]")[0] + "".join(
        f'\nprice.P{n} = {{ unit = "EUR/MWh", formula = "{formula}", decimals = 0 }}'
        for n, formula in reversed(list(enumerate(formulas)))
    )
    first = run(text, "2024-02-01", values(CO2, "2024-01", "4")).prices[0]
    assert (first.price, first.net, len(first.indices)) == ("P59", 4, 1)
