"""LibreOffice computes each workbook anew: its stored results are removed first."""

import csv
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from support.paths import FIXTURES
from support.spreadsheets import prices, recalculate

TIES = """
name = "made-up ties that binary arithmetic misses"
valid_from = 2025-01-01
adjust_months = [1]
index.G = { window = "2024-01..2024-03 for 2025-01", base = 96 }
index.H = { window = "2024-01..2024-02 for 2025-01", weights = [3,1,1,1,1,1,1,1,1,1,1,1] }
price.A = { unit = "EUR/MWh", base = 50.10, formula = "A0 * G/G0", decimals = 2 }
price.B = { unit = "EUR/MWh", formula = "cut(0.58 * G/104 * 100, 0) + ceil(-H) - -H", decimals = 2 }
price.C = { unit = "EUR/MWh", formula = "min(A, B) / (2 / 4) - (A - B)", decimals = 2 }
printed = [{ on = 2025-01-01, inputs = { G = [103.9, 104, 104.1], H = [1, 2] } }]
"""


@pytest.fixture
def recalculated(tmp_path):
    return lambda paths: recalculate(paths, tmp_path)


def test_a_viewer_that_computes_nothing_sees_the_runs_prices(updated, report):
    path = report(updated, "swu", "2021-07-01", "xlsx")
    assert prices(path)[-1] == ("CO2", Decimal("0.55"), Decimal("0.50"), Decimal("0.60"))
    formulas = [cell.value for row in load_workbook(path)["Indizes"] for cell in row]
    assert sum(str(each).startswith("=AVERAGE(") for each in formulas) == 6


@pytest.mark.slow
def test_all_48_made_up_runs_recalculate_to_the_expected_prices(made_up, report, recalculated):
    expected = {}
    with (FIXTURES / "made-up" / "expected-prices.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            figures = (Decimal(row[key]) for key in ("formula_net", "net", "gross"))
            expected.setdefault((row["tariff"], row["valid_from"]), []).append(
                (row["price"], *figures)
            )
    assert len(expected) == 48
    results = recalculated([report(made_up, *run, "xlsx") for run in expected])
    assert [sorted(each) for each in results] == [sorted(each) for each in expected.values()]


@pytest.mark.slow
def test_prices_follow_changed_indices_and_ties_hold(updated, report, recalculated):
    path = report(updated, "swu", "2021-07-01", "xlsx")
    book = load_workbook(path)
    # Destatis' later values for gas, which make the working price 4.74.
    later = {"EG 01/2021": 82.6, "EG 02/2021": 88.0, "EG 03/2021": 86.4}
    for row in book["Indizes"]:
        row[1].value = later.get(row[0].value, row[1].value)
    book.save(path)
    updated.write("tariffs/ties.toml", TIES)
    updated.ok("run", "ties", "--on", "2025-01-01")
    swu, ties = recalculated([path, report(updated, "ties", "2025-01-01", "xlsx")])
    assert swu[3] == ("AP", Decimal("4.74"), Decimal("4.74"), Decimal("5.64"))
    assert [str(each[2]) for each in ties] == ["54.28", "58.25", "112.53"]
