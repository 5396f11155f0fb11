"""Tariff files keep their results and run ids from release to release. The values are made up."""

import pytest

from heatprice.calculation.calculator import Calculator
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.hashing import digest
from support.engine import index_data, values

TARIFF = """
name = "t"
valid_from = {start}
{first}
adjust_months = [1, 7]
index.X = {{ series = "eex.ecarbix", window = "2020-07..2020-11 for 2021-01", base = 50 }}
[price.AP]
unit = "ct/kWh"
base = [{{ up_to_kw = 20, value = 10 }}, {{ value = 9 }}]
formula = "AP_prev * X/X_prev"
decimals = 2
chain_from = "{chain_from}"
charged = [
  {{ on = 2021-01-01, net = [8, 7], why = "a" }}, {{ on = 2022-07-01, net = [9, 9], why = "b" }},
]
[price.GP]
unit = "EUR/year"
base = 100
formula = "GP0 * X/X0"
decimals = 2
adjust_months = [4]
[price.MP]
unit = "EUR/year"
base = 30
charged = [{{ on = 2022-01-01, net = 25, why = "c" }}]
"""
VALUES = values("eex.ecarbix", "2019-01", " ".join(str(40 + n * n % 37) for n in range(72)))


@pytest.mark.parametrize(
    ("start", "first", "chain_from", "ids"),
    [
        ("2021-01-01", "", "formula", "e68f44211f6ba2d57747"),
        ("2021-01-01", "", "charged", "667bcc90b5b1877b656a"),
        ("2021-02-15", "", "charged", "146bffd82fac9950e83a"),
        ("2020-03-01", "first_adjustment = 2021-01-01", "charged", "7db6c43b62e2c38df656"),
        ("2022-01-01", "first_adjustment = 2020-07-01", "charged", "c673af65cb47d962ad9f"),
    ],
)
def test_a_file_keeps_its_run_ids(start, first, chain_from, ids):
    version = parse_version(TARIFF.format(start=start, first=first, chain_from=chain_from), "t")
    calculator, dates = Calculator("t", version, index_data(VALUES)), version.run_dates()
    runs = [calculator.run(next(dates)) for _ in range(8)]
    assert not any(run.lacks for run in runs)
    assert digest(" ".join(run.id for run in runs)) == ids
