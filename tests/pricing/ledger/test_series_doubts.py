"""Doubts about a whole base year, or a stretch of a series. Tariffs and values are made up."""

import pytest

from support.fetching import stored
from support.genesis import long_file

GAS = "ppi.gas_commerce"
TARIFF = """
    name = "Made up"
    valid_from = {year}-04-01
    adjust_months = [4, 10]
    [index.G]
    series = "{series}"
    window = "2024-01 for 2024-04"
    base = 100
    base_year = {base_year}
    link = "january"
    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP0 * G/G0"
    decimals = 2
"""
BY = ("--by", "A", "--accept-flags")


def doubts(home):
    return home.sql("SELECT valid_from, doubt FROM doubts WHERE accepted_by IS NULL")


@pytest.fixture
def typed_on_a_new_base(empty):
    empty.write("tariffs/t.toml", TARIFF.format(year=2025, series=GAS, base_year=2021))
    empty.load(f"{GAS},2025-01,150,2021")
    for month, value in (("2025-01", 100), ("2025-07", 110)):
        empty.ok("series", "add", GAS, month, value, "--base-year", 2025, "--source", "a test")
    empty.ok("update")
    return empty


def test_a_typed_base_year_needs_no_declaration_but_is_doubted_once(typed_on_a_new_base):
    home, doubt = typed_on_a_new_base, f"new-base:{GAS}"
    assert home.sql("SELECT net FROM run_prices ORDER BY valid_from") == [("15",), ("16.5",)]
    assert doubts(home) == [("2025-10-01", doubt)]
    assert "on base 2025, which neither" in home("approve", "t", "--on", "2025-10-01", *BY).err
    home.ok("approve", "t", "--on", "2025-10-01", *BY, "--accept-doubt", doubt, "--why", "seen")
    home.load(f"{GAS},2026-01,120,2025")
    home.ok("update")
    home.ok("approve", "t", "--on", "2026-04-01", *BY)


def test_the_publishers_file_confirms_a_typed_base_year(typed_on_a_new_base):
    home = typed_on_a_new_base
    figures = [("GP19-352222", "2025-08", "111,0", "e")]
    home.write("inbox/flat.csv", long_file(figures, base_year=2025))
    home.ok("update")
    assert doubts(home) == []


def test_an_older_base_year_needs_no_declaration_either(empty):
    assert "new base year" in empty.load(f"{GAS},2015-01,120,2010").err
    assert stored(empty, GAS, 2010) == {"2015-01": "120"}


@pytest.mark.parametrize(
    ("series", "base_year"),
    [(GAS, 2021), ("ppi.gas_households", 2021), ("cpi.heat_price_index", 2020)],
)
def test_whoever_approves_is_told_of_the_price_brake(empty, series, base_year):
    empty.write("tariffs/t.toml", TARIFF.format(year=2023, series=series, base_year=base_year))
    rows = (("2023-01", "final"), ("2023-07", "made up"), ("2024-01", "final"))
    empty.load("\n".join(f"{series},{month},150,{base_year},,{q}" for month, q in rows))
    empty.ok("update")
    assert doubts(empty) == [("2023-04-01", f"distorted:{series}")]
    refused = empty("approve", "t", "--on", "2023-04-01", *BY)
    assert (refused.status, "price brake" in refused.err) == (2, True)
