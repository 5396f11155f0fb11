"""Sheets on irregular dates, and sheets without net prices. Figures are made up."""

import re
from datetime import date
from decimal import Decimal

import pytest

import heatprice
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.errors import InputError
from support.engine import nets, run

IRREGULAR = """
name = "t"
valid_from = 2025-01-01
price.AP = { unit = "ct/kWh", as_printed = "until the next sheet" }
price.GP = { unit = "EUR/year", as_printed = "until the next sheet" }
[[printed]]
on = 2025-01-01
net = { AP = 10.00, GP = 365.00 }
"""
NEXT = "[[printed]]\non = 2025-04-11\nnet = { AP = 12.00 }\n"
GROSS = """
name = "t"
valid_from = 2023-01-01
adjust_months = [1, 7]
price.AP = { unit = "ct/kWh", as_printed = true, adjust_months = [1] }
price.GP = { unit = "EUR/year", base = 0 }
[[printed]]
on = 2023-01-01
vat = 19
gross = { AP = 11.90 }
"""


@pytest.fixture
def home(empty):
    empty.write("heatprice.toml", '[costs]\nsplit = "days"\n[documents]\nformats = ["json"]')
    return empty


def approve(home, on):
    home.ok("approve", "t", "--on", on, "--by", "Ada", "--accept-flags")


def test_a_sheet_that_is_added_after_an_approval_starts_on_its_own_day(home):
    home.write("tariffs/t.toml", IRREGULAR)
    home.ok("run")
    approve(home, "2025-01-01")
    home.write("tariffs/t.toml", IRREGULAR + NEXT)
    home.ok("run")
    assert home.sql("SELECT valid_from, status FROM runs ORDER BY 1") == [
        ("2025-01-01", "approved"),
        ("2025-04-11", "draft"),
    ]
    workspace = heatprice.open(home.path)
    year = {"kw": 1, "kwh": 3650, "start": "2025-01-01", "end": "2025-12-31"}
    # 1,000 kWh at 10 ct, 2,650 kWh at 12 ct, and 365.00
    assert {workspace.cost("t", **year, prices=each).net for each in ("standing", "printed")} == {
        Decimal("783.00")
    }
    rows = "contract,tariff,kw,kwh,from,to\na,t,1,3650,2025-01-01,2025-12-31\n"
    home.ok("cost", "--contracts", home.write("c.csv", rows), "--out", home.path / "out.csv")
    assert "a,783.00," in (home.path / "out.csv").read_text("utf-8")
    first = home.state().schedule("t").periods[0]
    assert (first.first_day, first.last_day) == (date(2025, 1, 1), date(2025, 4, 10))
    home.ok("verify")


def test_sheets_dates_and_a_formulas_months_make_one_calendar():
    formula = 'price.X = { unit = "ct/kWh", formula = "AP / 10", decimals = 2 }\n[['
    text = "adjust_months = [7]\n" + IRREGULAR.replace("[[", formula) + NEXT
    dates = parse_version(text, "t.toml").run_dates()
    assert [str(next(dates)) for _ in range(4)] == [
        "2025-01-01",
        "2025-04-11",
        "2025-07-01",
        "2026-07-01",
    ]
    assert nets(run(text, "2025-07-01")) == ["12.00", "365.00", "1.20"]


def test_a_new_version_with_another_sheet_replaces_an_approved_price(home):
    text = "adjust_months = [1]\n" + IRREGULAR.replace('"until the next sheet"', "true")
    home.write("tariffs/t/a.toml", text)
    home.ok("run", "--until", "2025-01-01")
    approve(home, "2025-01-01")
    home.write("tariffs/t/b.toml", text.replace("01-01", "06-01").replace("10.00", "11.00"))
    home.ok("run", "--until", "2025-06-01")
    assert heatprice.open(home.path).cost("t", kw=1, kwh=1000, on="2025-06-01").net == 475


def test_a_net_price_from_a_gross_one_takes_the_vat_of_the_day_and_says_where_it_is_from(home):
    home.write("tariffs/t.toml", GROSS)
    home.ok("run", "--until", "2023-01-01")
    workspace = heatprice.open(home.path)
    for prices in ("standing", "printed"):
        cost = workspace.cost("t", kw=1, kwh=1000, on="2023-03-01", prices=prices)
        assert (cost.net, cost.gross) == (100, 107)
        assert any(each.endswith("net of AP from the sheet's gross.") for each in cost.notes)
    assert "only 11.90 gross at 19 % VAT" in home.ok("explain", "t", "--on", "2023-01-01").words
    report = workspace.report("t", "2023-01-01", format="html", document="calculation")
    assert "aus dem gedruckten Bruttopreis zurückgerechnet" in report.content.decode()
    home.ok("verify")


def test_a_printed_net_price_goes_before_the_gross_one():
    assert nets(run(GROSS + "net = { AP = 9.99 }", "2023-01-01"))[0] == "9.99"


def test_a_base_that_is_as_printed_is_a_sheet(home):
    text = GROSS[: GROSS.index("[[printed")].replace("true,", "true, base = 9,")
    home.write("tariffs/t.toml", text)
    cost = heatprice.open(home.path).cost("t", kw=1, kwh=1000, on="2023-03-01", prices="printed")
    assert cost.net == 90


def test_a_forecast_says_that_a_sheet_is_not_forecast(home):
    home.write("tariffs/t.toml", GROSS)
    assert "AP: taken from sheets, so not forecast." in home.ok("forecast", "t").words


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GROSS.replace("vat = 19\n", ""), "which VAT the gross price holds"),
        (GROSS.replace("11.90", "11.93"), "no net price with 2 places"),
        (GROSS.replace("11.90", "11.904"), "no net price with 2 places"),
        (GROSS + GROSS[GROSS.index("[[") :].replace("11.90", "23.80"), "Check their dates."),
        (GROSS + NEXT, 'write as_printed = "until the next sheet"'),
        (IRREGULAR.replace("until the next", "next"), 'must be true or "until the next sheet"'),
        (IRREGULAR.replace('sheet" }', 'sheet", adjust_months = [1] }'), "no adjust_months of"),
        (IRREGULAR + NEXT.replace("04-11", "01-01"), "Check their dates."),
        (IRREGULAR + NEXT.replace("2025", "2024"), "2024-04-11 is not valid_from or a later"),
    ],
    ids=range(9),
)
def test_a_slip_is_named(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        parse_version(text, "t.toml")
