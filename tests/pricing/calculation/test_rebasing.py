"""Base years. Figures are made up, apart from the catalogue's link values."""

from decimal import Decimal
from fractions import Fraction

from heatprice.calculation.english import flag_note, flag_notes
from support.engine import lacking, operands, run, values

GAS = "ppi.gas_exchange"  # has no link values in the catalogue
LINK = values(GAS, "2021-01", "120", 2015) + values(GAS, "2021-01", "90", 2021)
NEW = values(GAS, "2024-01", "150 151", 2021)
CONTRACT = "base = 100, base_year = 2015"


def result(keys, known, series=GAS, on="2024-07-01", tail=""):
    text = f"""
        name = "t"
        valid_from = 2023-07-01
        adjust_months = [7]
        index.G = {{ series = "{series}", window = "2024-01..2024-02 for 2024-07", {keys} }}
        price.P = {{ unit = "ct/kWh", formula = "G / G0", decimals = 4 }}
        {tail}"""
    return run(text, on, known)


def test_the_mean_is_chained_by_the_rounded_january_factor_and_then_rounded():
    assert operands(result(CONTRACT, LINK + NEW))["G"] == Fraction("150.5") * Fraction("1.33333")
    assert operands(result(f"{CONTRACT}, decimals = 2", LINK + NEW))["G"] == Decimal("200.67")


def test_rebase_base_divides_the_base_value_instead():
    found = operands(result(f'{CONTRACT}, decimals = 2, rebase = "base"', LINK + NEW))
    assert found == {"G": Decimal("150.50"), "G0": Decimal("75.00")}


def test_the_annual_mean_links_by_the_old_bases_mean():
    old = values(GAS, "2021-01", "120 " * 11 + "121", 2015)
    found = operands(result(f'{CONTRACT}, link = "annual mean"', old + NEW))
    assert found["G"] == Fraction("150.5") * Fraction("1.20083")


def test_the_contracts_factor_wins():
    assert operands(result(f"{CONTRACT}, factors = {{ 2021 = 2 }}", LINK + NEW))["G"] == 301


def test_factors_multiply_across_rebasings():
    keys = "base = 100, base_year = 2010, factors = { 2015 = 1.1, 2021 = 2 }"
    assert operands(result(keys, NEW))["G"] == Fraction("331.1")


def test_the_oldest_base_that_covers_the_window_is_used_and_none_are_mixed():
    whole, part = values(GAS, "2024-01", "10 20", 2015), values(GAS, "2024-01", "10", 2015)
    keys = f"{CONTRACT}, factors = {{ 2021 = 2 }}"
    assert operands(result(keys, whole + NEW))["G"] == 15
    assert operands(result(keys, part + NEW))["G"] == 301
    assert lacking(result(keys, part + NEW[1:])) == [f"{GAS} 2024-01 on base 2021"]


def test_without_a_factor_the_run_says_what_to_supply():
    printed = values(GAS, "2021-01", "120", 2015, quality="printed")
    assert lacking(result(CONTRACT, printed + LINK[1:] + NEW)) == [
        f"{GAS} 2021-01 on base 2015 (to link base 2021 to 2015; or give factors = {{ 2021 = … }})"
    ]


def test_the_catalogue_links_where_the_store_lacks_the_old_base():
    series = "ppi.gas_power_plants"
    known = values(series, "2021-01", "62.1", 2021) + values(series, "2024-01", "100 100", 2021)
    assert operands(result(CONTRACT, known, series))["G"] == Fraction("133.011")
    assert operands(result(f'{CONTRACT}, link = "annual mean"', known, series))["G"] == Fraction(
        "153.883"
    )


def test_a_printed_mean_is_already_chained():
    tail = "printed = [{ on = 2024-07-01, inputs.G = 205.33 }]"
    keys = f"{CONTRACT}, factors = {{ 2021 = 2 }}"
    assert operands(result(keys, NEW[:1], tail=tail))["G"] == Decimal("205.33")
    assert operands(result(CONTRACT, NEW, tail=tail))["G"] == Decimal("205.33")  # no factor


def test_without_a_base_year_both_sides_share_the_oldest_base_that_covers_both():
    old, new = values(GAS, "2019-01", "80", 2015), values(GAS, "2019-01", "50", 2021)
    keys = 'base = "2019-01"'
    assert operands(result(keys, old + new + NEW)) == {"G": Fraction("150.5"), "G0": 50}
    chained = Fraction("150.5") * Fraction("1.33333")
    assert operands(result(keys, old + LINK + NEW)) == {"G": chained, "G0": 80}


def test_a_printed_mean_is_never_set_against_a_stored_base_of_unknown_year():
    tail = "printed = [{ on = 2024-07-01, inputs.G = 205.33 }]"
    waiting = result('base = "2019-01"', values(GAS, "2019-01", "80", 2015), tail=tail)
    assert lacking(waiting) == [f"{GAS} 2024-01..2024-02"]


def test_a_run_on_a_base_published_after_its_date_names_the_values_to_import():
    [flag] = result(CONTRACT, LINK + values(GAS, "2023-01", "150 151", 2021), on="2023-07-01").flags
    assert flag.kind == "base year"
    assert "import 2023-01..2023-02 on base 2015" in flag_note(flag)


def test_a_made_up_link_value_flags_the_run():
    link = values(GAS, "2021-01", "120", 2015, quality="made up") + LINK[1:]
    assert tuple(flag_notes(result(CONTRACT, link + NEW).flags)) == (
        ("made up", f"{GAS} 2021-01 in a chaining factor"),
    )
