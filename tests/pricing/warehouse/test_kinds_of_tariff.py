"""The views for every kind of tariff that docs/guides/tariff-recipes.md shows."""

import re
import shutil
from datetime import date
from decimal import Decimal

import pytest

from heatprice.web.tariffs import price_plots
from support.cli import Home
from support.recipes import OWN_SERIES, RECIPES, recipe
from support.small import NEXT_APRIL, OCTOBER, TARIFF, billing
from support.views import assert_changes_agree, assert_periods_agree, assert_steps_agree, rows

pytestmark = pytest.mark.database
IDS = {text: re.sub(r"\W+", "-", text.split('"')[1]) for text in RECIPES}
SHEETS = """
    name = "Made up"
    valid_from = 2025-01-01
    adjust_months = [1]
    price.GP = { unit = "EUR/kW/year", as_printed = true }
    printed = [{ on = 2025-01-01, net.GP = 46.50 }, { on = 2026-01-01, net.GP = 48.04 }]
"""


@pytest.fixture(scope="module")
def home(_small, tmp_path_factory):
    home = Home(shutil.copytree(_small.path, tmp_path_factory.mktemp("recipes") / "home"))
    home.write("heatprice.toml", "documents.formats = []")
    home.write("series.toml", OWN_SERIES)
    home.write("tariffs/sheets.toml", SHEETS)
    for text, name in IDS.items():
        home.write(f"tariffs/{name}.toml", text)
    home.ok("update")
    return home


def of(home, name, columns, view):
    """For the recipe whose name holds this text."""
    found = rows(home, f"SELECT {columns} FROM {view} WHERE tariff = '{IDS[recipe(name)]}'")
    return sorted((tuple(each.values()) for each in found), key=lambda row: row[0])


@pytest.mark.parametrize("tariff", ["sheets", *IDS.values()])
def test_a_recipes_views_agree_with_its_documents_and_costs(home, tariff):
    assert_periods_agree(home, tariff)
    assert_changes_agree(home, tariff)
    assert_steps_agree(home, tariff)


def test_blocks_show_their_limits_and_are_costed_in_steps(home):
    """288,000 kWh are 4,450 + 4,275 + 4,100 + 7,740 + 2,758.80 EUR."""
    limits = of(home, "in Zonen", "band, bands_by, up_to, up_to_kw", "prices_on('2016-05-01')")
    assert limits[-2:] == [(4, "kWh", 250_000, None), (5, "kWh", None, None)]
    assert of(home, "in Zonen", "DISTINCT kw, net", "standard_costs") == [
        (15, Decimal("2403.00")),
        (160, Decimal("23323.80")),
        (600, Decimal("80823.00")),
    ]


def test_a_standard_case_takes_an_attributes_default_and_names_what_it_leaves_out(home):
    assert of(home, "Zählergröße", "DISTINCT net, left_out", "standard_costs") == [(96, None)]
    assert of(home, "Trinkwarm", "DISTINCT left_out", "standard_costs") == [("WW, GP",)]
    assert of(home, "Trinkwarm", "DISTINCT net_ct_per_kwh", "price_periods") == [(None,)]


def test_windows_by_month_and_futures_are_listed(home):
    assert of(home, "Vorjahresmittel", "name, window_months, lag_months", "tariff_series") == [
        ("H", 12, None),
        ("M", 6, 3),
    ]
    assert of(home, "Terminpreis", "weight, lag_months, delivery_text", "tariff_series") == [
        (Decimal("0.3"), 3, "Win-23 for 2023-10")
    ]


def test_a_printed_price_is_flagged_and_its_change_is_not_split(home):
    changes = "SELECT kind, contribution, flags FROM price_changes WHERE tariff = 'sheets'"
    assert home.sql(changes) == [("unsplit", "1.54", "printed price")]


def test_a_provisional_price_is_flagged_until_the_final_one_stands(small):
    """X goes from 88 to 72, and later to 96."""
    small.edit("tariffs/t.toml", "decimals = 2", 'decimals = 2\nprovisional = "previous"')
    small.ok("update")
    price = "SELECT net, flags FROM prices_on('2024-10-01')"
    assert small.sql(price) == [("9", "provisional price")]
    assert_changes_agree(small, "t")
    assert small.load("eex.ecarbix,2024-07,96").status == 0
    small.ok("update")
    assert small.sql(price) == [("12", "")]
    changes = "SELECT valid_from, contribution FROM price_changes WHERE kind = 'index' ORDER BY 1"
    assert small.sql(changes)[1:] == [(OCTOBER, "1"), (NEXT_APRIL, "-2"), ("2024-10-01", "3")]
    assert_changes_agree(small, "t")
    assert_periods_agree(small, "t")


def test_prices_end_everywhere_where_a_new_version_starts_whose_run_waits(small):
    (small.path / "tariffs/t.toml").unlink()
    small.write("tariffs/t/first.toml", TARIFF)
    second = TARIFF.replace("2023-04-01", "2024-07-01").replace("[4, 10]", "[7]")
    small.write(
        "tariffs/t/second.toml",
        second.replace("for 2023-04", "for 2023-07").replace("2023-01", "2023-02"),
    )
    small.write("heatprice.toml", "documents.formats = []")
    small.ok("update")
    assert assert_periods_agree(small, "t")[-1] == (date(2024, 4, 1), date(2024, 6, 30))
    assert billing(small, NEXT_APRIL)["valid_until"] == "2024-06-30"
    state = small.state()
    [plot] = price_plots(state.schedule("t"), state.today, "")
    assert [str(each.until) for each in plot.lines[0].points] == [OCTOBER, NEXT_APRIL, "2024-07-01"]
