"""Leipzig's and Kempen's rules are from their sheets; the rest of those two tariffs is made up."""

import subprocess
import sys
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from heatprice.calculation.calculator import Calculator
from heatprice.calculation.filling import IndexData
from heatprice.costs.quantities import Connection, UncostableError
from heatprice.costs.yearly import nets_of, standard_cases, yearly_cost, yearly_quantity
from heatprice.tariffs.tariff_folder import TariffFolder
from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.observations import History
from support.engine import run
from support.paths import ROOT

LEIPZIG = """
name = "Stepped blocks"
valid_from = 2023-01-01
[attribute.T]
default = 55
scale = [{ up_to = 45, value = 0.70 }, { up_to = 55, value = 1 }, { up_to = 90, value = 1.60 }]
[price.GP]
unit = "EUR/kW/year"
bands = "stepped"
factor = "T"
base = [
  { up_to_kw = 15, value = 86.27 }, { up_to_kw = 80, value = 54.46 },
  { up_to_kw = 250, value = 45.69 }, { value = 35.74 },
]
"""
KEMPEN = """
name = "Minimum load"
valid_from = 2023-01-01
[price.GP]
unit = "EUR/kW/year"
quantity = "max(kW, 9)"
base = 30.15
"""


def sheet(name, on):
    catalogue = load_catalogue(ROOT / "data" / "series.toml")
    tariff = TariffFolder(ROOT / "data", lambda: catalogue).get(name)
    index_data = IndexData(catalogue, History(catalogue.statutory))
    return Calculator(name, tariff.versions[0], index_data).run(date.fromisoformat(on))


def cost(result, kw, kwh=0, **attributes):
    connection = Connection(Decimal(kw), 1, {k: Decimal(v) for k, v in attributes.items()})
    clauses = result.version.clauses
    return yearly_cost(clauses, nets_of(result), connection, Decimal(kwh), Decimal(19))


def test_swu_13_kw_and_20000_kwh_cost_1660_76():
    year = cost(sheet("swu", "2021-07-01"), 13, 20000)
    assert [str(line.amount) for line in year.lines] == [
        "442.80", "132.84", "45.12", "940.00", "100.00",
    ]  # fmt: skip
    assert str(year.net) == "1660.76"


def test_luedenscheid_house_costs_4423_61_gross():
    year = cost(sheet("luedenscheid", "2025-01-01"), 15, 27000)
    assert (str(year.net), str(year.gross)) == ("3717.32", "4423.61")
    assert (str(year.mixed_net), str(year.mixed_gross)) == ("13.77", "16.38")


@pytest.mark.parametrize(
    ("kw", "attributes", "net"),
    [
        ("15", {}, "1294.05"),
        ("15.5", {}, "1321.28"),  # + 0.5 × 54.46
        ("300", {}, "14388.25"),  # 1294.05 + 65 × 54.46 + 170 × 45.69 + 50 × 35.74
        ("300", {"T": "45"}, "10071.78"),  # × 0.70 is 10071.775
        ("300", {"T": "55.1"}, "23021.20"),
    ],
)
def test_leipzig_steps_the_load_and_applies_the_return_temperature(kw, attributes, net):
    assert str(cost(run(LEIPZIG, "2023-01-01"), kw, **attributes).net) == net


def test_an_attribute_beyond_its_scale_or_without_a_value_is_refused():
    with pytest.raises(UncostableError, match="T 91 is above its scale, which ends at 90"):
        cost(run(LEIPZIG, "2023-01-01"), 10, T=91)
    with pytest.raises(UncostableError, match="attribute T is not given"):
        cost(run(LEIPZIG.replace("default = 55", ""), "2023-01-01"), 10)


@pytest.mark.parametrize(("kw", "net"), [("6", "271.35"), ("9", "271.35"), ("9.5", "286.43")])
def test_kempen_bills_at_least_9_kw(kw, net):
    assert str(cost(run(KEMPEN, "2023-01-01"), kw).net) == net


def test_the_yearly_quantity_is_that_of_the_bands_block():
    clauses = run(LEIPZIG, "2023-01-01").version.clauses
    connection = Connection(Decimal(100), attributes={"T": Decimal(40)})
    quantities = [yearly_quantity(clauses, "GP", n, connection, Decimal(0)) for n in (1, 2, 3, 4)]
    assert quantities == [Fraction(7, 10) * kw for kw in (15, 65, 20, 0)]


def test_a_standard_case_says_why_it_has_no_cost_or_what_it_leaves_out():
    small, own = sheet("dreckwege", "2021-01-01"), sheet("wesel", "2022-04-01")
    house = standard_cases(small.version.clauses, nets_of(small), Decimal(19))[0]
    assert house.refusal == "15 kW is above the last band of GP, which ends at 10 kW."
    house = standard_cases(own.version.clauses, nets_of(own), Decimal(19))[0]
    assert (str(house.cost.net), house.cost.left_out) == ("2065.50", ("GP", "IP"))


def test_the_yearly_cost_imports_nothing_heavy():
    code = "import sys, heatprice.costs.yearly; print(*{'pyarrow', 'duckdb', 'pandas', 'numpy'} & {*sys.modules})"  # noqa: E501
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
