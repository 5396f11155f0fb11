"""One made-up tariff with every key for blocks, sizes, windows, futures and waivers, everywhere.

The means are G = 33 and 36, and C = 77 on both dates, so each price can be checked in the head.
"""

import csv
import json
import shutil
from datetime import date, timedelta
from decimal import Decimal

import pytest

from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.warnings import warnings_of
from indexfeed.catalogue import load_catalogue
from indexfeed.core.errors import InputError
from support import page
from support.cli import Home, heatprice
from support.recipes import OWN_SERIES
from support.spreadsheets import prices, recalculate

TARIFF = """
name = "Made up"
valid_from = 2025-01-01
valid_until = 2025-12-31
adjust_months = [1, 7]
prorate = "months"
attribute.qp.default = 1.5
notice = { kw = 15, kwh = 27000, letter_from_percent = 1 }
[index.G]
series = "our.gas_the"
window = "2024-10..2024-11 for 2025-01"
delivery = ["Cal-25 for 2025-01", "Win-25 for 2025-07"]
base = 30
decimals = 2
[index.C]
series = "eex.ecarbix"
window = ["2024-01..2024-02 for 2025-01", "2024-01..2024-02 for 2025-07"]
base = 70
[price.AP]
unit = "ct/kWh"
bands_by = "kWh"
bands = "stepped"
base = [{ up_to = 20000, value = 10 }, { value = 8 }]
formula = "AP0 * G/G0"
decimals = 2
charged = [{ on = 2025-04-16, until = 2025-09-30, net = [9, 7], why = "Verzicht" }]
[price.MP]
unit = "EUR/meter/year"
bands_by = "qp"
base = [{ up_to = 2.5, value = 120 }, { value = 240 }]
formula = "MP0 * C/C0"
decimals = 2
[price.WW]
unit = "EUR/m3"
base = 10
formula = "WW0 * G/G0"
decimals = 2
[price.GP]
unit = "EUR/m2/year"
base = 1.20
"""
NETS = {
    "2025-01-01": "11 8.8 132 264 11 1.2",
    "2025-04-16": "9 7 132 264 11 1.2",
    "2025-07-01": "9 7 132 264 12 1.2",
    "2025-10-01": "12 9.6 132 264 12 1.2",
}
HEADER = "Vertrag;Tarif;kW;von;bis;Verbrauch;Warmwasser;Wohnfläche;Zählergröße"


def quotes():
    """With weekends filled in, and 0 for a product that is not traded, as exports often have it."""
    days = (date(2024, 10, 1) + timedelta(n) for n in range(245))
    rows = (
        f"{day:%d.%m.%Y};{(33 if day.weekday() < 5 else 34) * (day.year < 2025)};"
        f"{36 if day.weekday() < 5 else 37}\n"
        for day in days
    )
    return "Handelstag;Cal-25;Win-25\n" + "".join(rows)


@pytest.fixture(scope="module")
def _home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("keys") / "home")
    heatprice("init", home.path)
    home.write("series.toml", OWN_SERIES)
    home.write("tariffs/t.toml", TARIFF)
    notes = home.ok("import", home.write("../q.csv", quotes()), "--series", "our.gas_the").err
    assert "Saturdays and Sundays" in notes
    assert "price of 0 stands for no quote" in notes
    assert home.load("eex.ecarbix,2024-01,76\neex.ecarbix,2024-02,78").status == 0
    home.ok("run")
    return home


@pytest.fixture
def home(_home, tmp_path):
    return Home(shutil.copytree(_home.path, tmp_path / "home"))


def test_the_runs_replay_and_the_views_have_their_prices(home):
    assert home.state().tariff("t").warnings == ()
    home.ok("verify")
    for on, nets in NETS.items():
        rows = home.sql(f"SELECT net, bands_by, up_to FROM prices_on('{on}')")
        assert " ".join(row[0] for row in rows) == nets
        assert [row[1:] for row in rows[:3]] == [("kWh", "20000"), ("kWh", ""), ("qp", "2.5")]


def test_the_working_and_the_page_name_product_block_and_waiver(home):
    working = home.ok("explain", "t", "--on", "2025-07-01").words
    assert "The future for delivery from 2025-10-01 to 2026-03-31" in working
    assert "AP, above 20,000 kWh a year" in working
    assert "charged from 2025-04-16 to 2025-09-30: 7.00" in working
    [(run,)] = home.sql("SELECT run_id FROM runs WHERE valid_from = '2025-10-01'")
    words = page.words(home, f"runs/{run}", today=None)
    assert "AP, above 20,000 kWh a year: +2.60 ct/kWh from 7.00 Waiver +2.60" in words
    assert "MP, qp above 2.5" in words


@pytest.mark.slow
def test_libreoffice_recalculates_each_runs_workbook(home, tmp_path):
    paths = [tmp_path / f"{on}.xlsx" for on in NETS]
    for path in paths:
        home.ok("report", "t", "--on", path.stem, "--out", path)
    stored = list(map(prices, paths))
    assert recalculate(paths, tmp_path) == stored
    for rows, nets in zip(stored, NETS.values(), strict=True):
        assert [row[2] for row in rows] == list(map(Decimal, nets.split()))


def portfolio(home, *rows):
    lines = (f"{n};t;15;01.01.2025;31.12.2025;40000;{row}" for n, row in enumerate(rows))
    path = home.write("../c.csv", "\n".join([HEADER, *lines, ""]))
    out, rejects = path.with_name("out.csv"), path.with_name("rejects.csv")
    home("cost", "--contracts", path, "--out", out, "--rejects", rejects)
    costs, causes = (csv.DictReader(e.read_text("utf-8").splitlines()) for e in (out, rejects))
    return [row["net"] for row in costs], [row["cause"] for row in causes]


def test_one_contract_and_the_portfolio_cost_the_same(home):
    # By degree days, 49 % of the heat is at a mean 9.90 ct, 15 % at 8.00 and 36 % at 10.80:
    # 3,975.60. The meter is 264.00, the area 120.00, and the water 18.1 × 11 + 18.4 × 12.
    own = ("--attribute", "m3=36.5", "--attribute", "m2=100", "--attribute", "qp=6")
    period = ("--from", "2025-01-01", "--to", "2025-12-31", "--json")
    one = json.loads(home.ok("cost", "t", "--kw", 15, "--kwh", 40000, *own, *period).out)
    assert one["net"] == "4779.50"
    sizes = ("6", "Qp 6", "qn6,0", "6 m³/h", "qp 6 m3/h")
    assert portfolio(home, *(f"36,5 m³;100 qm;{each}" for each in sizes)) == (["4779.50"] * 5, [])


def test_an_amount_in_another_unit_is_refused(home):
    slips = ("3000 kWh;100;6", "20;100 m³;6", "20;100;DN 25", "20;100;-6")
    assert portfolio(home, "36,5;100;6", *slips) == (
        ["4779.50"],
        [
            'Warmwasser: "3000 kWh" is not in m³.',
            'Wohnfläche: "100 m³" is not in m².',
            'Zählergröße: "DN 25" is not a number.',
            "qp is negative.",
        ],
    )


def test_a_table_of_quotes_that_names_no_series_is_told_which_to_pass(home):
    for text in (quotes(), "Handelstag;Lieferzeitraum;Abrechnungspreis\n02.06.2025;Win-25;36\n"):
        assert "Pass --series our.gas_the," in home("import", home.write("../q.csv", text)).err


def test_a_quarantined_product_shows_on_its_series_page(home):
    assert "No file has brought" not in page.words(home, "series/our.gas_the", today=None)
    path = home.write("../slip.csv", "Handelstag;Win-25\n03.06.2025;3600\n")
    assert home("import", path, "--series", "our.gas_the").status == 1
    assert "slip.csv" in page.words(home, "series/our.gas_the", today=None)


def changed(old, new):
    assert old in TARIFF
    return parse_version(TARIFF.replace(old, new), "t.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20000", "20.000", "20.000 is 20 kWh, since the point is a decimal mark. Write 20000"),
        (
            "up_to = 20000",
            "up_to_kwh = 20000",
            'write up_to, and give the price bands_by = "kWh"',
        ),
        ("EUR/m2/year", "EUR/m2", 'is written "EUR/m2/year"'),
        ("EUR/m2/year", "€/m²/Monat", 'is written "EUR/month" with quantity = "m2"'),
        ("default = 1.5", "default = -1.5", "attribute.qp.default: is negative"),
        ("Cal-25", "Cal-23", "for 2025-01 it is 2023, whose delivery is over before the window"),
        ("2024-10..2024-11", "2024-10-15..2024-11-30", "is not a range of whole months"),
        ("2024-10..2024-11", "2024-10-01..2024-11-14", "is not a range of whole months"),
        ("2024-10..2024-11", "2024-10-01", "is not a range of months"),
    ],
)
def test_a_slip_is_refused(old, new, message):
    with pytest.raises(InputError) as error:
        changed(old, new)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20000", "20", "price.AP.base: its highest limit is 20 kWh a year."),
        (
            "1.20",
            "[{ up_to_kw = 1.000, value = 2 }, { value = 1 }]",
            "price.GP.base: 1.000 is 1 kW",
        ),
        ("27000", "27.000", "notice.kwh: 27.000 is 27 kWh"),
        ("attribute.qp", "attribute.Qp", 'attribute.Qp: no price goes by it. Did you mean "qp"?'),
        ("2024-11 for 2025-01", "2024-11 for 2025-04", "index.G.window: has an example for April"),
        ("2025-09-30", "2025-07-01", "when AP is adjusted. Did you mean 2025-06-30?"),
    ],
)
def test_a_likely_slip_is_warned_of(tmp_path, old, new, message):
    (tmp_path / "series.toml").write_text(OWN_SERIES, encoding="utf-8")
    [warning] = warnings_of(changed(old, new), load_catalogue(tmp_path / "series.toml"))
    assert message in warning


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2024-10..2024-11", "2024-10-01..2024-11-30"),
        ("Win-25", "2025-10..2026-03"),
        ("Win-25", "01.10.2025 - 31.03.2026"),
        ("Cal-25", "Kalenderjahr 2025"),
    ],
)
def test_windows_and_products_may_be_written_as_on_a_sheet(old, new):
    assert changed(old, new).clauses.index == parse_version(TARIFF, "t.toml").clauses.index


def test_a_price_per_square_metre_and_month_works_as_the_hint_says(home):
    home.edit("tariffs/t.toml", '"EUR/m2/year"', '"EUR/month"\nquantity = "m2"')
    home.ok("run")
    [net], _ = portfolio(home, "36,5;100;6")
    assert Decimal(net) - Decimal("4779.50") == 11 * 120
