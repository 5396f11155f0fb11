from datetime import date

import pytest

from heatprice.tariffs.tariff_folder import TariffFolder
from support.engine import CATALOGUE

MADE_UP = """\
name = "Wärme"
valid_from = 2024-01-01
adjust_months = [1, 7]

[index.G]
series = "ppi.gas_commerce"
window = "2023-01..2023-06 for 2024-01"
base = 93.26
base_year = 2015

[price.AP]
unit = "ct/kWh"
base = 6.79
formula = "AP0 * (0.3 + 0.7 * G/G0)"
decimals = 2

[price.GP]
unit = "EUR/year"
base = [{ up_to_kw = 10, value = 100 }, { up_to_kw = 50, value = 200 }]
"""


def load(tmp_path, files):
    for name, content in files.items():
        path = tmp_path / "tariffs" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return TariffFolder(tmp_path, lambda: CATALOGUE)


def edited(tmp_path, old, new):
    assert old in MADE_UP
    return load(tmp_path, {"t.toml": MADE_UP.replace(old, new, 1)})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "decimals = 2",
            "decimal = 2",
            'price.AP: unknown key "decimal". Did you mean "decimals"?',
        ),
        ("base_year", "baseyear", 'index.G: unknown key "baseyear". Did you mean "base_year"?'),
        ("G/G0", "G/GO", 'price.AP.formula: unknown name "GO". Write G0.'),
        ("base = 93.26\n", "", 'unknown name "G0". The index G has no base.'),
        ("gas_commerce", "gas_comerce", 'Did you mean "ppi.gas_commerce"?'),
        ('"ct/kWh"', '"ct/kwhh"', 'Did you mean "ct/kWh"?'),
        ('unit = "ct/kWh"\n', "", 'price.AP: the key "unit" is missing.'),
        ("decimals = 2\n", "", "price.AP: needs decimals"),
        ("6.79", "nan", "is not a number"),
        ("6.79", "true", "is not a number"),
        ("6.79", "1e400", "more than 12 digits"),
        ("6.79", '"per contrat"', 'Did you mean "per contract"?'),
        ("up_to_kw = 50", "up_to_kw = 5", "price.GP.base: the bands are not sorted"),
        ("up_to_kw = 10, ", "", "every band but the last needs up_to_kw"),
        ("up_to_kw = 50", "upto_kw = 50", 'price.GP.base[2]: unknown key "upto_kw"'),
        ("93.26", "0", "price.AP.formula: divides by zero: G0 is 0."),
        ("G/G0", "G/(2 - 2)", "divides by zero: 2 - 2 is 0."),
        ("AP0 *", "AP *", "cycle: AP -> AP. Did you mean AP0 or AP_prev?"),
        ("AP0 *", "GP *", "GP has bands"),
        ("AP0 *", "GP_prev *", "can chain only from its own"),
        ("[price.GP]", "[price.G]", "G would mean both index G and price G"),
        ("[1, 7]", "[1, 13]", "adjust_months: must list months from 1 to 12"),
        ("adjust_months = [1, 7]\n", "", "has a formula, but no adjust_months"),
        ("[1, 7]", "[1, 7]\nfirst_adjustment = 2024-03-01", "first_adjustment: 2024-03-01 is not"),
        (" for 2024-01", "", "index.G.window: "),
        ("2023-01..2023-06", "2023-06..2023-01", "ends before it starts"),
        ("2023-01..", "1990-01..", "more than 120 months"),
        (
            "[price.GP]",
            "[[printed]]\non = 2024-01-01\ninputs.G0 = 9\n[price.GP]",
            "G's base is 93.26",
        ),
        ("base_year = 2015", "weights = [1, 2]", "must be twelve weights"),
        (
            "decimals = 2",
            'decimals = 2\ncharged = [{ on = 2014-02-01, net = 1, why = "x" }]',
            "2014-02-01 is before valid_from",
        ),
        (
            "decimals = 2",
            'decimals = 2\ncharged = [{ on = 2024-01-01, net = 1.234, why = "x" }]',
            "more places",
        ),
        ("decimals = 2", 'decimals = 2\nquantity = "kw - 10"', "A quantity is a formula of kW"),
        (
            "[price.GP]",
            "[[printed]]\non = 2024-01-01\ninputs.G = [1, 2]\n[price.GP]",
            "gives 2 values for 6",
        ),
        (
            "[price.GP]",
            "[[printed]]\non = 2024-01-01\nnet.APP = 1\n[price.GP]",
            'Did you mean "AP"?',
        ),
        (
            "[price.GP]",
            "[[printed]]\non = 2024-02-01\n[price.GP]",
            "printed[1].on: 2024-02-01 is not",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_place_and_cause(tmp_path, old, new, message):
    error = str(edited(tmp_path, old, new).errors()[0])
    assert error.startswith("tariffs/t.toml")
    assert message in error
    assert "\n" not in error


def test_a_cycle_through_several_prices_is_spelt_out(tmp_path):
    more = "".join(
        f'[price.{name}]\nunit = "EUR/year"\nformula = "{other}"\ndecimals = 2\n'
        for name, other in ("AB", "BC", "CA")
    )
    assert "A -> B -> C -> A" in str(load(tmp_path, {"t.toml": MADE_UP + more}).errors()[0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.3 +", "0.2 +", "gives 6.11, not the base price 6.79"),
        ("base_year = 2015\n", "", "does not say which, so it cannot be chained"),
        ("(0.3 + 0.7 * G/G0)", "1", "index.G: no formula uses it."),
    ],
)
def test_a_likely_slip_warns(tmp_path, old, new, message):
    [tariff] = edited(tmp_path, old, new).usable()
    [warning] = tariff.warnings
    assert message in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_is_the_same_tariff(tmp_path, encoding):
    saved = MADE_UP.replace("\n", "\r\n").encode(encoding)
    clean, windows = load(tmp_path, {"a.toml": MADE_UP, "b.TOML": saved}).usable()
    assert (windows.name, windows.warnings) == ("Wärme", ())
    assert windows.versions[0].sha256 == clean.versions[0].sha256


def test_versions_take_over_on_their_own_dates(tmp_path):
    later = MADE_UP.replace("2024-01-01", "2024-09-15").replace("[1, 7]", "[4]")
    [tariff] = load(tmp_path, {"t/a.toml": later, "t/b.toml": MADE_UP}).usable()
    dates = tariff.run_dates_until(date(2025, 12, 31))
    assert list(map(str, dates)) == ["2024-01-01", "2024-07-01", "2024-09-15", "2025-04-01"]
    assert [tariff.version_on(day).place[-6] for day in dates] == ["b", "b", "a", "a"]


def test_two_versions_cannot_start_on_one_day(tmp_path):
    broken = load(tmp_path, {"t/a.toml": MADE_UP, "t/b.toml": MADE_UP}).errors()
    assert "tariffs/t/a.toml starts on the same day" in str(broken[0])


def test_a_base_value_written_into_the_formula_needs_a_base_year_too(tmp_path):
    text = MADE_UP.replace("base = 93.26\nbase_year = 2015\n", "").replace("G0", "93.26")
    [tariff] = load(tmp_path, {"t.toml": text}).usable()
    assert ["Add base_year" in warning for warning in tariff.warnings] == [True]
