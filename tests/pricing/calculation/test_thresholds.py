"""Adjustments above a threshold. All figures are made up, and worked out in the comments."""

from datetime import date
from fractions import Fraction
from random import Random

import pytest

from heatprice.calculation.calculator import calculators
from heatprice.calculation.contributions import change_of
from heatprice.calculation.replay import mismatches
from heatprice.tariffs.tariff_folder import parse_version, tariff_of
from indexfeed.core.errors import InputError
from support.engine import CATALOGUE, index_data, values

TARIFF = """
name = "t"
valid_from = 2021-01-01
first_adjustment = 2022-01-01
adjust_months = [1]
index.G = {{ series = "ppi.gas_commerce", window = "2021-07 for 2022-01", base = 100, base_year = 2021 }}
price.AP = {{ unit = "ct/kWh", base = 10.00, decimals = 2, formula = "{}" }}
"""  # noqa: E501
ON_PRICE = "threshold(round(AP0 * (0.4 + 0.6 * G/G0), 2), AP_prev, 5 %)"
ON_INDEX = "threshold(AP0 * (0.4 + 0.6 * G/G0), AP_prev, 5 %, G/G_prev)"
CHAIN = "threshold(AP_prev * (0.4 + 0.6 * G/G_prev), AP_prev, 5 %)"


def runs(formula, figures, later=None):
    """From 2021 on. The first figure is that of the base price."""
    gas = [
        each
        for year, figure in enumerate(figures, 2020)
        for each in values("ppi.gas_commerce", f"{year}-07", str(figure), 2021)
    ]
    texts = [TARIFF.format(formula)]
    if later:
        texts.append(texts[0].replace("from = 2021-01-01", f"from = {later}"))
    tariff = tariff_of("t", [parse_version(text, "t.toml") for text in texts], CATALOGUE)
    by_version = calculators(tariff, index_data(gas))
    days = (date(year, 1, 1) for year in range(2021, 2021 + len(figures)))
    return [by_version[tariff.version_on(day)].run(day) for day in days]


def parts(run, before):
    change = change_of(run, run.prices[0], before)
    return {part.name or part.kind.value: part.amount for part in change.parts if part.amount}


@pytest.mark.parametrize(
    ("formula", "nets"),
    [
        # The formula gives 10.30, 10.60, 10.18 and 10.00.
        (ON_PRICE, "10.00 10.00 10.60 10.60 10.00"),
        # 105 is just 5 % above 100; 103 is 6.4 % below 110; 100 is 2.9 % below 103.
        (ON_INDEX, "10.00 10.00 10.60 10.18 10.18"),
        # 10.60 × (0.4 + 0.6 × 100/110) = 10.0218
        (CHAIN, "10.00 10.00 10.60 10.60 10.02"),
    ],
)
@pytest.mark.parametrize("later", [None, "2023-01-01", "2024-06-01"])
def test_a_threshold_is_measured_from_the_last_change(formula, nets, later):
    found = runs(formula, [100, 105, 110, 103, 100], later)
    assert [str(run.prices[0].net) for run in found] == nets.split()
    assert [text for run in found for text in mismatches(run)] == []


@pytest.mark.parametrize(
    ("formula", "held", "made"),
    [
        (ON_PRICE, {"G": "0.3", "threshold": "-0.3"}, {"G": "0.3", "threshold": "0.3"}),
        (ON_INDEX, {"G": "0.3", "threshold": "-0.3"}, {"G": "0.6"}),
        (CHAIN, {"G": "0.3", "threshold": "-0.3"}, {"G": "0.6"}),
    ],
)
def test_the_split_says_what_the_threshold_held_back(formula, held, made):
    base, first, second = runs(formula, [100, 105, 110])
    assert parts(first, base) == {key: Fraction(each) for key, each in held.items()}
    assert parts(second, first) == {key: Fraction(each) for key, each in made.items()}
    assert parts(second, None) == {"G": Fraction("0.6")}
    change = change_of(second, second.prices[0], first)
    assert change.weight(change.parts[0]) == Fraction("0.6")


@pytest.mark.parametrize("seed", range(5))
def test_any_history_agrees_with_a_plain_loop(seed):
    random = Random(seed)
    figures = [100, *(random.randint(92, 112) for _ in range(14))]
    last, expected = 100, []
    for figure in figures:
        last = figure if abs(figure - last) * 20 > last else last
        expected.append(Fraction(400 + 6 * last, 100))
    found = runs(ON_INDEX, figures)
    assert [run.prices[0].net for run in found] == expected
    for before, run in zip(found, found[1:], strict=False):  # noqa: RUF007
        assert parts(run, before).keys() <= {"G", "threshold"}


def test_a_threshold_hides_no_wrong_weight():
    version = parse_version(TARIFF.format(ON_INDEX.replace("0.4", "0.41")), "t.toml")
    assert "gives 10.10, not the base price" in tariff_of("t", [version], CATALOGUE).warnings[0]


@pytest.mark.parametrize(
    "formula", [ON_PRICE.replace("5 %", "5"), f"1 + {ON_PRICE}", ON_PRICE.replace("_prev", "0")]
)
def test_a_threshold_in_another_form_is_refused(formula):
    with pytest.raises(InputError, match=r"threshold\(new price, AP_prev, 5 %\)"):
        parse_version(TARIFF.format(formula), "t.toml")
