"""Costs at prices as they are printed. Figures are made up unless a supplier is named."""

import json
import re
from decimal import Decimal

import pytest

import heatprice
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.errors import InputError
from support.engine import nets, run
from support.recipes import recipe

CLAUSE = """
name = "A clause without its values"
valid_from = 2025-01-01
adjust_months = [1, 7]
index = { G = { base = 100 }, L = { base = 100 } }
[price]
AP = { unit = "ct/kWh", base = 8, formula = "AP0 * G/G0", decimals = 2 }
GP = { unit = "EUR/kW/year", base = 30, formula = "GP0 * L/L0", decimals = 2, adjust_months = [1] }
MP = { unit = "EUR/year", base = 73 }
[[printed]]
on = 2025-01-01
net = { AP = 10.005, GP = 36.50 }
[[printed]]
on = 2025-07-01
net = { AP = 12.00 }
"""
SHEETS = recipe("Nur die Preisblätter")
NOTE = "copied from the sheet, not recomputed"


@pytest.fixture
def home(empty):
    empty.write("tariffs/t.toml", CLAUSE)
    empty.write("heatprice.toml", '[costs]\nsplit = "days"')
    return empty


def year(home, on):
    return heatprice.open(home.path).cost("t", kw=10, kwh=10_000, on=on, prices="printed")


def test_a_year_a_period_and_the_standard_cases_need_no_value_and_no_run(home):
    before = home.files()
    assert [str(year(home, on).net) for on in ("2025-06-30", "2025-12-31")] == [
        "1438.50",
        "1638.00",
    ]
    period = heatprice.open(home.path).cost(
        "t", kw=10, kwh=3650, start="2025-01-01", end="2025-12-31", prices="printed"
    )
    # 1,810 kWh at 10.005 ct, 1,840 kWh at 12.00 ct, 365.00 and 73.00
    assert period.net == Decimal("839.89")
    assert period.notes == (f"t, prices of 2025-01-01 to 2025-07-01 (2 runs): AP, GP, MP {NOTE}.",)
    cases = ("cost", "t", "--on", "2025-07-01", "--prices", "printed")
    assert all(each in home.ok(*cases).words for each in ("3,860.50", NOTE))
    answer = json.loads(home.ok(*cases, "--json").out)
    assert (answer["status"], answer["flags"]) == ("printed", ["printed price"])
    assert not answer["run_id"]
    assert home.files() == before


def test_a_portfolio_says_so_in_its_notes_and_in_each_line(home):
    rows = "contract,tariff,kw,kwh,from,to\na,t,10,3650,2025-01-01,2025-12-31\n"
    files = ("--contracts", home.write("c.csv", rows), "--out", home.path / "out.csv")
    refused = home("cost", *files)
    assert (refused.status, "--prices printed" in refused.err) == (2, True)
    result = home.ok("cost", *files, "--lines", home.path / "lines.csv", "--prices", "printed")
    assert NOTE in result.err
    assert "a,839.89,159.58,999.47" in (home.path / "out.csv").read_text("utf-8")
    lines = (home.path / "lines.csv").read_text("utf-8").splitlines()[1:]
    assert [",printed; printed price" in each for each in lines] == [True] * 6


def test_a_waiting_run_points_to_its_sheet_only_where_there_is_one(home):
    with_sheet, without = (home("cost", "t", "--on", on) for on in ("2025-08-01", "2026-01-01"))
    assert (with_sheet.status, without.status) == (3, 3)
    assert "--prices printed" in with_sheet.err
    assert "--prices printed" not in without.err


@pytest.mark.parametrize(
    ("old", "new", "on", "cause"),
    [
        ("", "", "2026-01-01", "no sheet with net prices for 2026-01-01"),
        ("net = { AP = 12.00 }", "gross = { AP = 14.28 }", "2025-07-01", "net price of AP for"),
        (", GP = 36.50", "", "2025-07-01", "net prices of GP for"),
        (", GP = 36.50", ", GP = 36.50, MP = 80", "2025-07-01", "net prices of MP for"),
        ("10.005", "10.0000005", "2025-01-01", "with over 6 places"),
    ],
    ids=["past the adjustment", "gross only", "left out", "no longer its base", "places"],
)
def test_a_gap_is_never_filled(home, old, new, on, cause):
    home.edit("tariffs/t.toml", old, new)
    with pytest.raises(InputError, match=cause):
        year(home, on)


def test_a_waiver_between_two_sheets_counts_and_ends(home):
    waiver = 'charged = [{ on = 2025-09-01, until = 2025-09-30, net = 11, why = "x" }]'
    home.edit("tariffs/t.toml", 'G/G0",', f'G/G0", {waiver},')
    days = ("2025-08-31", "2025-09-01", "2025-10-01")
    assert [year(home, on).net for on in days] == [1638, 1538, 1638]


def test_a_sheet_from_before_the_first_run_counts(home):
    home.edit("tariffs/t.toml", "index =", "runs_from = 2026-01-01\nindex =")
    assert year(home, "2025-07-01").net == 1638


def test_luenens_sheet_which_prints_no_index_value(example):
    options = ("--kw", 15, "--kwh", 27_000, "--on", "2022-01-01")
    result = example.ok("cost", "luenen", *options, "--prices", "printed").words
    assert all(each in result for each in ("44.53", "50.55", "89.99", NOTE))


def test_bruehls_sheets_alone_make_ordinary_runs_that_end_with_the_last_sheet(empty):
    empty.write("tariffs/t.toml", SHEETS)
    empty.write("heatprice.toml", '[documents]\nformats = ["json", "html"]')
    empty.ok("run", "--until", "2027-01-01")
    empty.ok("approve", "t", "--on", "2026-01-01", "--by", "Ada", "--accept-flags")
    workspace = heatprice.open(empty.path)
    cost = workspace.cost("t", kw=10, kwh=10_000, on="2026-12-31")
    assert (str(cost.net), cost.notes) == ("1896.40", (f"t, prices of 2026-01-01: GP, AP {NOTE}.",))
    assert empty.sql("SELECT net, gross, flags FROM prices WHERE price = 'GP'") == [
        ("46.5", "55.34", "printed price"),
        ("48.04", "57.17", "printed price"),
    ]
    for document in ("sheet", "calculation", "letter"):
        report = workspace.report("t", "2026-01-01", format="html", document=document)
        assert "nicht nachgerechnet" in report.content.decode()
        assert not re.search("Indexwert|nachrechnen|zeigt die Formeln", report.content.decode())
    late = empty("cost", "t", "--on", "2027-01-01")
    assert late.status == 3
    assert "AP (is as_printed, and no [[printed]] block gives its net price)" in late.err
    assert "Copy these net prices from the supplier's sheet" in empty.ok("status").words
    empty.ok("verify")


def test_a_formula_can_name_a_printed_price():
    share = 'price.X = { unit = "ct/kWh", formula = "AP / 10", decimals = 3 }\n\n[['
    result = run(SHEETS.replace("\n[[", share, 1), "2026-01-01")
    assert nets(result) == ["48.04", "14.16", "1.416"]
    assert result.prices[-1].flags


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("14.16", "14.165", "with more than 2 places. Set decimals."),
        ("adjust_months = [1]", "", "is not valid_from or a later adjustment"),
        ("true }", 'true, formula = "1", decimals = 2 }', "for a price with no formula"),
        (", as_printed = true", "", "If only its sheets are known: as_printed = true."),
    ],
)
def test_a_slip_is_named(old, new, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        parse_version(SHEETS.replace(old, new), "t.toml")


def test_two_prices_for_one_adjustment_are_refused():
    text = SHEETS.replace("[1]", "[1, 7]").replace("2026-01-01", "2025-07-01")
    with pytest.raises(InputError, match="state different prices"):
        parse_version(text.replace('year",', 'year", adjust_months = [1],'), "t.toml")


def test_a_fixed_price_that_a_sheet_contradicts_is_warned_of(empty):
    empty.write("tariffs/t.toml", SHEETS.replace("as_printed = true", "base = 46.50", 1))
    assert "To follow the sheets, set as_printed = true." in empty.ok("status").err
