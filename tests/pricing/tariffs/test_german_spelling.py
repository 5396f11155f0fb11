"""A tariff file reads as a German types it, and all its mistakes are reported at once."""

import re
from decimal import Decimal
from random import Random

import pytest

from heatprice.tariffs.evaluation import evaluate
from heatprice.tariffs.file_spelling import PlainToml
from heatprice.tariffs.formula_spelling import plain_formula
from heatprice.tariffs.reading import parse_version
from heatprice.tariffs.tariff_folder import tariff_of
from indexfeed.core.errors import InputError
from support.cli import heatprice
from support.engine import CATALOGUE
from support.layouts import mutated
from support.paths import ROOT
from support.recipes import RECIPES

# Made up.
GERMAN = """\
name = „Nahwärme „Am Weg“ Süd“
valid_from\xa0=\xa001.04.2025
adjust_months = [04; 10]

[index.Öl]
series = “ppi.gas_commerce”
window = "Januar 2024 bis Dezember 2024 für 01.04.2025"
base = 93,26   # 2015 = 100, „laut Blatt“
base_year = 2015
decimals = 2
role = fuel

[price.AP]
name = Arbeitspreis, netto
unit = "Cent/kWh"
base = 6,790
formula = "AP = AP₀ × [0,3 + 70\u202f% · Öl / Öl₀]"
decimals = 2

[price.GP]
unit = "€ je kW und Jahr"
base = [{ up_to_kw = 1 500, value = 43,60 }, { value = −38,05 }]

[fees]
Mahnung vor Ort = { net = 1.047,06; gross = 1.246,- }

[[printed]]
on = 1. April 2025
vat = 19 %
inputs = { Öl = 193,63 }
net = { AP = 11,91, GP = [43,60, −38,05] }
gross = { AP = "14,17", GP = [51,88; –45,28] }
"""
PLAIN = """\
name = "Nahwärme „Am Weg“ Süd"
valid_from = 2025-04-01
adjust_months = [4, 10]
fees."Mahnung vor Ort" = { net = 1047.06, gross = 1246 }

[index."Öl"]
series = "ppi.gas_commerce"
window = "2024-01..2024-12 for 2025-04"
base = 93.26
base_year = 2015
decimals = 2
role = "fuel"

[price.AP]
name = "Arbeitspreis, netto"
unit = "ct/kWh"
base = 6.790
formula = "AP0 * (0.3 + 0.70 * Öl / Öl0)"
decimals = 2

[price.GP]
unit = "EUR/kW/year"
base = [{ up_to_kw = 1500, value = 43.60 }, { value = -38.05 }]

[[printed]]
on = 2025-04-01
vat = 19
inputs = { "Öl" = 193.63 }
net = { AP = 11.91, GP = [43.60, -38.05] }
gross = { AP = 14.17, GP = [51.88, -45.28] }
"""


def mistakes(text):
    with pytest.raises(InputError) as error:
        parse_version(text, "t.toml")
    return str(error.value).splitlines()


def test_a_german_file_is_the_same_tariff_to_the_last_place():
    german, plain = (parse_version(text, "t.toml") for text in (GERMAN, PLAIN))
    assert repr(german.clauses) == repr(plain.clauses)
    assert german.text == GERMAN


def test_plain_files_are_not_respelt():
    examples = [path.read_text("utf-8") for path in ROOT.glob("data/tariffs/*.toml")]
    recipes = (text for text in RECIPES if "threshold(" not in text)
    for text in (PLAIN, PLAIN.replace(", ", ","), *recipes, *examples):
        toml = PlainToml(text)
        assert (toml.text, toml.mistakes) == (text, [])


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("0,8 × G", "0.8 * G"),
        ("1.234,5 · G : G₀ − 1", "1234.5 * G / G0 - 1"),
        ("0,5 x (G – x)", "0.5 * (G - x)"),
        ("round(0,7 * G, 2)", "round(0.7 * G, 2)"),
        ("round((0,7 * G),2)", "round((0.7 * G),2)"),
        ("Runden(max(G;0,5); 2)", "round(max(G, 0.5), 2)"),
        ("aufrunden(kW/2,5)", "ceil(kW/2.5)"),
        ("12,5% * 𝐺/𝐺₀", "0.125 * G/G0"),
        ("max(kW-10,0)", "max(kW-10,0)"),
        ("round(G/93.260,2)", "round(G/93.260,2)"),
    ],
)
def test_a_formula_is_respelt(typed, plain):
    assert plain_formula(typed)[0] == plain


@pytest.mark.parametrize(
    "typed",
    ["0,3 * min(1,5)", "max(G, 0,5)", "max(G,0,5)", "0,3 * round(G * 1,2)", "round(0,7*G/1,2)"],
)
def test_a_comma_with_two_readings_is_refused(typed):
    [found] = mistakes(PLAIN.replace("AP0 *", f"{typed} *"))
    assert re.search(r"line 18, price.AP.formula: .* ambiguous .* Put semicolons", found)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("min(1,5)", "1"),
        ("max(1,5) * 1.250", "6.25"),
        ("max(1,2.5, 2)", "2.5"),
        ("max(1.5,2, 1)", "2"),
        ("round(1.250,1)", "1.3"),
        ("max(3-1,0)", "2"),
    ],
)
def test_a_formula_of_the_last_release_keeps_its_meaning(formula, value):
    text = PLAIN.replace("AP0 * (0.3 + 0.70 * Öl / Öl0)", formula)
    found = parse_version(text, "t.toml").clauses.price["AP"].formula
    assert (found.text, evaluate(found.root, {})) == (formula, Decimal(value))


@pytest.mark.parametrize("name", ["G₀", "𝐺", "x", "runden", "threshold"])
def test_a_name_of_the_last_release_is_not_respelt(name):
    text = PLAIN.replace("Öl", name)
    assert parse_version(text, "t.toml").clauses.price["AP"].names == ("AP0", name, f"{name}0")


@pytest.mark.parametrize("base", [" 2020", "+2020", "2020.0", "20200"])
def test_a_base_in_quotation_marks_stays_a_number(base):
    version = parse_version(PLAIN.replace("93.26", f'"{base}"'), "t.toml")
    assert version.clauses.index["Öl"].base == Decimal(base)


def test_a_stored_text_may_have_more_bands_than_a_file_to_price():
    bands = "".join(f"{{ up_to_kw = {kw}, value = 1 }}, " for kw in range(1, 101))
    text = PLAIN[: PLAIN.index("[[printed]]")].replace("base = [", f"base = [{bands}")
    version = parse_version(text, "t.toml")
    with pytest.raises(InputError, match="has 102 bands; the limit is 100"):
        tariff_of("t", [version], CATALOGUE)


def test_a_formula_over_several_lines_keeps_the_later_lines_numbers():
    text = GERMAN.replace('"AP = AP₀ × [', '"""\nAP = AP₀ ×\n[').replace('Öl₀]"', 'Öl₀]"""')
    assert parse_version(text, "t").clauses == parse_version(PLAIN, "t").clauses
    assert mistakes(text.replace("1 500", "1.500"))[0].startswith("t.toml, line 24")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2024-01..2024-12 for 2025-04", "01/2024 – 12/2024 für 04/2025"),
        ("2024-01..2024-12 for 2025-04", "01.01.2024–31.12.2024 zum 1.4.2025"),
        ("2024-01..2024-12 for 2025-04", "1. Quartal 2024 bis IV/2024 für April 2025"),
        ("[4, 10]", "[April; Oktober]"),
        ("base_year = 2015", "base_year = 2015 = 100"),
        ("1047.06", "1.047,06 €"),
        ("EUR/kW/year", "€/(kW·a)"),
        ("EUR/kW/year", "Euro / kW / Jahr"),
    ],
)
def test_windows_and_units_have_german_spellings(old, new):
    assert parse_version(PLAIN.replace(old, new), "t").clauses == parse_version(PLAIN, "t").clauses


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (GERMAN, "1 500", "1.500", "line 22, price.GP.base: .*Write 1,500 or 1500."),
        (GERMAN, "0,3 +", "1.300 +", "line 17, price.AP.formula: the number 1.300 is ambiguous"),
        (PLAIN, "6.790", "6,790", "line 17, price.AP.base: .*Write 6.790 or 6790."),
        (PLAIN, "43.60, -38.05]", "43,60, 38,15]", "line 29, .*4 value.*semicolons"),
        (GERMAN, "6,790", "6,79 ct/kWh", "line 16, price.AP.base: .*Leave out its unit."),
        (GERMAN, "01.04.2025\n", "01/04/2025\n", "line 2, valid_from: .*is ambiguous"),
        (GERMAN, "€ je kW und Jahr", "€/kW", 'line 21, .*"EUR/kW/year", if it is for a year'),
        (GERMAN, "[04; 10]", "[4, 10", r"line 3: .*Give each \[ its \]"),
        (GERMAN, "role = fuel", "decimals = 3", "line 11: .* is given twice"),
        (GERMAN, "role = fuel", "role: fuel", "line 11: .*Write key = value"),
    ],
    ids=lambda each: each[:20],
)
def test_one_mistake_gives_one_message(text, old, new, message):
    [found] = mistakes(text.replace(old, new, 1))
    assert re.search(message, found)


def test_check_reports_all_mistakes_in_one_round(tmp_path):
    text = GERMAN
    for old, new in [
        ("gas_commerce", "gas_comerce"),
        ("base_year", "baseyear"),
        ("role = fuel", "role = Brennstoff"),
        ("name = Arbeits", 'name = "Arbeits'),
        ('Öl₀]"\ndecimals = 2', 'ÖlO]"\n'),
        ("1 500", "1.500"),
        ("1.047,06", "nach Aufwand"),
        ("1. April", "1. Mai"),
        ("AP = 11,91", "APP = 11,91"),
    ]:
        text = text.replace(old, new, 1)
    (tmp_path / "t.toml").write_text(text, encoding="utf-8")
    result = heatprice("check", tmp_path / "t.toml")
    assert result.status == 2
    lines = re.findall(r"(?m)^error: .*t\.toml, line (\d+)", result.err)
    assert lines == ["6", "9", "11", "13", "14", "17", "22", "25", "28", "31"]


def test_a_mutated_german_file_is_read_or_refused():
    read = 0
    for seed in range(400):
        try:
            read += bool(parse_version(mutated(GERMAN, Random(seed)), "t.toml"))
        except InputError as error:
            assert all(line.startswith("t.toml") for line in str(error).split("\n")), seed  # noqa: PT017
    assert read > 5


@pytest.mark.parametrize(
    ("more", "causes"),
    [
        ("[[printed]]\non = 2025-10-01\nvatt = 19\nnet.APP = 1", ['"vatt"', '"APP"']),
        ("[[printed]]\non = 2025-10-01\nnotiz = 1\nvat = 'x'", ['"notiz"', '"x"']),
        ("[fees.a]\nnet = 'x'\nbrutto = 1", ['"x"', '"brutto"']),
    ],
)
def test_an_unknown_key_hides_no_mistake_of_its_sheet_or_fee(more, causes):
    found = mistakes(f"{PLAIN}\n{more}\n")
    assert [sum(cause in each for each in found) for cause in causes] == [1, 1], found


def test_a_sheet_without_its_date_hides_no_mistake_of_a_price():
    text = PLAIN.replace("AP0 *", "APO *", 1) + "\n[[printed]]\nnet.AP = 1\n"
    found = mistakes(text)
    assert [sum(cause in each for each in found) for cause in ("APO", '"on" is missing')] == [1, 1]
