"""Clauses of suppliers outside the example. Figures are theirs where a comment says so."""

import json
from datetime import date, timedelta
from decimal import Decimal

import pytest

from heatprice.calculation.english import working_text
from heatprice.costs.quantities import Connection
from heatprice.costs.yearly import nets_of, yearly_cost
from support.cli import heatprice
from support.engine import nets, operands, run, values
from support.paths import FIXTURES, real
from support.recipes import recipe

NECHLIN = """
    name = "a cap on the gross price, fixed after the delivery year"
    valid_from = 2017-01-01
    adjust_months = [1]
    indices.window = "2017-01..2017-12 for 2017-01"
    index = { A = { base = 92.6 }, B = { base = 109.6 }, Oil = {} }
    [price.AP]
    unit = "EUR/kWh"
    formula = '''min(round(0.0934 * (0.3 + 0.5 * A/A0 + 0.2 * B/B0), 4),
                     round(Oil / 1000 * 1.4 * 0.9, 4)) / (1 + VAT/100)'''
    decimals = 6
    gross_decimals = 4
    [[printed]]
    on = 2017-01-01
    inputs = { A = 90.8, B = 106.1, Oil = 56.54 }
"""


def test_nechlins_printed_cap_of_2017():
    [price] = run(NECHLIN, "2017-01-01").prices
    assert "min(0.0919, 0.0712)" in [working_text(step) for step in price.steps]
    assert price.gross == Decimal("0.0712")


def test_gasufs_printed_straight_line_of_2024():
    text = """
        name = "a straight line on an exchange price, plus levies"
        valid_from = 2024-04-01
        adjust_months = [1]
        index = { Gas = {}, CO2 = {}, Levy = {} }
        price.AP.unit = "EUR/MWh"
        price.AP.formula = "round(1.279 * Gas + 34.696, 2) + CO2 + Levy"
        price.AP.decimals = 2
        printed = [{ on = 2024-04-01, inputs = { Gas = 55.277, CO2 = 12.50, Levy = 2.84 } }]
    """
    # The sheet's gross price has 19 % VAT, which applied again from April.
    result = run(text, "2024-04-01")
    [price] = result.prices
    assert "105.40 + 12.50 + 2.84" in [working_text(step) for step in price.steps]
    assert (str(price.net), str(price.gross)) == ("120.74", "143.68")


def test_months_weighted_by_degree_days_with_a_rounded_ratio():
    text = """
        name = "t"
        valid_from = 2024-04-01
        adjust_months = [4]
        [index.G]
        series = "eex.ecarbix"
        window = "2024-01..2024-03 for 2024-04"
        base = 70
        weights = [170, 150, 130, 80, 40, 13, 14, 13, 30, 80, 120, 160]
        [price]
        AP = { unit = "EUR/MWh", base = 1000, formula = "AP0 * round(G/G0, 4)", decimals = 2 }
    """
    # (170 × 90 + 150 × 60 + 130 × 30) / 450 / 70 = 0.895238…
    assert nets(run(text, "2024-04-01", values("eex.ecarbix", "2024-01", "90 60 30"))) == ["895.20"]


@pytest.mark.parametrize(
    ("on", "levy"),
    [
        ("2022-10-01", "0.59"),
        ("2023-04-01", "0.59"),
        ("2023-07-01", "1.45"),
        ("2026-01-01", "0.00"),
    ],
)
def test_a_levy_follows_its_own_dates_down_to_zero(on, levy):
    text = """
        name = "t"
        valid_from = 2022-10-01
        index.U = { series = "law.gas_storage_levy", window = "2022-10 for 2022-10" }
        price.Levy = { unit = "EUR/MWh", formula = "U", decimals = 2, adjust_months = [1, 7, 10] }
    """
    assert nets(run(text, on)) == [levy]


def test_vat_in_a_formula_is_that_of_the_adjustment_date():
    text = 'name = "t"\nvalid_from = 2022-01-01\nadjust_months = [1]\n'
    text += 'price.P = { unit = "EUR/year", formula = "VAT", decimals = 0 }'
    assert [operands(run(text, on))["VAT"] for on in ("2022-01-01", "2023-01-01")] == [19, 7]


WEEKDAYS = [day for n in range(60) if (day := date(2024, 1, 1) + timedelta(n)).weekday() < 5][1:]


@pytest.fixture
def daily(empty):
    empty.write("series.toml", '["my.settlement"]\nname = "x"\nfrequency = "day"\nunit = "EUR/MWh"')
    empty.write(
        "tariffs/t.toml",
        """
        name = "t"
        valid_from = 2024-04-01
        adjust_months = [4]
        index.G = { series = "my.settlement", window = "2024-01..2024-02 for 2024-04" }
        price.AP = { unit = "EUR/MWh", formula = "G", decimals = 6 }
        """,
    )

    def priced(days):
        empty.load("\n".join(f"my.settlement,{day},{20 + 10 * day.month}" for day in days))
        return empty("explain", "t", "--on", "2024-04-01")

    return priced


def test_a_daily_series_is_averaged_over_its_days_and_names_the_closed_ones(daily):
    words = daily(WEEKDAYS).words
    assert "G, mean: 1500 / 43 = 34.88372093…" in words
    assert "weekdays without a value: 2024-01-01" in words


@pytest.mark.parametrize(
    "days", [WEEKDAYS[:-1], WEEKDAYS[:26] + WEEKDAYS[31:]], ids=["not over", "a week missing"]
)
def test_a_month_of_days_that_is_not_whole_waits(daily, days):
    result = daily(days)
    assert result.status == 3
    assert "my.settlement 2024-02 (its days up to the month's end" in result.words


def sheet(name):
    return (FIXTURES / "suppliers" / f"{name}.toml").read_text(encoding="utf-8")


def test_winnendens_printed_working_price_of_2022():
    assert nets(run(recipe("Vorläufig zum Vorjahrespreis"), "2022-01-01")) == ["14.51"]


def test_stadtrodas_printed_emission_price_beside_prices_without_a_formula():
    result = run(recipe("Wie gedruckt"), "2024-01-01")
    assert [(each.price, str(each.net), each.given_as) for each in result.prices] == [
        ("AP", "0.13863", "printed"),
        ("EP", "0.01618", None),
        ("BU", "0.00000", "printed"),
        ("SU", "0.00251", "printed"),
    ]
    assert [each.series for each in run(recipe("Wie gedruckt"), "2024-07-01").lacks] == ["SU"]


def test_bruehls_second_sheet_has_one_gross_price_that_its_net_price_does_not_give(tmp_path):
    (tmp_path / "t.toml").write_text(sheet("bruehl"), encoding="utf-8")
    found = json.loads(heatprice("check", tmp_path / "t.toml", "--json").out)
    assert {each["verdict"] for each in found if each["kind"] == "net"} == {"unverified"}
    assert [
        (each["on"], each["price"], str(each["printed"]), str(each["computed"]))
        for each in found
        if each["kind"] == "gross" and each["verdict"] != "matches"
    ] == [("2026-01-01", "GP", "861.10", "860.49")]
    assert nets(run(sheet("bruehl"), "2026-01-01")) == ["723.10", "72.36", "10.28"]


def test_stadtrodas_emission_price_of_2023_is_a_tie_that_it_prints_rounded_down(tmp_path):
    (tmp_path / "t.toml").write_text(sheet("stadtroda"), encoding="utf-8")
    found = json.loads(heatprice("check", tmp_path / "t.toml", "--json").out)
    assert [
        (each["on"], str(each["printed"]), str(each["computed"]), each["verdict"])
        for each in found
        if each["price"] == "EP"
    ] == [
        ("2023-01-01", "0.01078", "0.01079", "deviates"),  # 0.010785
        ("2024-01-01", "0.01618", "0.01618", "matches"),
    ]


def test_baunatals_sheets_of_may_2021_and_july_2022():
    results = (run(sheet("baunatal"), on) for on in ("2021-05-01", "2022-07-01"))
    assert [[str(price.gross) for price in each.prices] for each in results] == [
        ["66.26", "21.42"],
        ["92.38", "21.63"],
    ]


def test_halls_gross_prices_and_its_example_which_adds_them_up():
    result = run(sheet("hall"), "2021-01-01")
    assert nets(result) == ["16.31", "7.138", "5.44"]
    standing, working, metering = (each.gross for each in result.prices)
    assert 10 * standing + 130 * working + 12 * metering == Decimal("1375.96")
    # 163.10 + 927.94 + 65.28 net, and VAT on that sum
    assert year_of(sheet("hall"), "2021-01-01", 10, 13_000).gross == Decimal("1376.02")
    assert nets(run(recipe("Nur Bruttopreise"), "2021-01-01")) == ["7.138"]


def year_of(text, on, kw, kwh):
    result = run(text, on)
    connection = Connection(Decimal(kw))
    return yearly_cost(
        result.version.clauses, nets_of(result), connection, Decimal(kwh), Decimal(19)
    )


def test_hansewerks_printed_sum_of_two_prices_and_its_standing_charge():
    assert run(sheet("hansewerk"), "2022-04-01").prices[-1].gross == Decimal("46.90")
    per_mwh = sheet("hansewerk").replace('"EUR/month",', '"EUR/month", factor = "0",')
    cost = year_of(per_mwh, "2022-04-01", 15, 1000)
    assert (str(cost.net), str(cost.gross)) == ("158.98", "189.19")


@pytest.mark.parametrize(
    ("kw", "monthly"),
    [
        (50, "225.90"),
        (100, "448.90"),
        (150, "663.90"),
        (200, "868.90"),
        (250, "1065.90"),
        (300, "1254.90"),
    ],
)
def test_hansewerks_printed_base_prices_are_a_flat_amount_and_stepped_blocks(kw, monthly):
    text = """
        name = "t"
        valid_from = 2022-04-01
        price.GP = { unit = "EUR/month", base = 34.10 }
        [price.GP_kW]
        unit = "EUR/month"
        quantity = "kW"
        bands = "stepped"
        base = [
          { up_to_kw = 15, value = 0 }, { up_to_kw = 50, value = 5.48 },
          { up_to_kw = 100, value = 4.46 }, { up_to_kw = 150, value = 4.30 },
          { up_to_kw = 200, value = 4.10 }, { up_to_kw = 250, value = 3.94 },
          { up_to_kw = 300, value = 3.78 }, { value = 3.60 },
        ]
    """
    assert year_of(text, "2022-04-01", kw, 0).net == 12 * Decimal(monthly)


def test_gruenwalds_printed_gross_prices_and_its_rebate_for_four_groups():
    gross = {}
    for each in run(sheet("gruenwald"), "2022-05-01").prices:
        gross.setdefault(each.price, []).append(str(each.gross))
    assert (gross["LP"], gross["AP"], gross["Rabatt"][0]) == (
        ["35.85", "34.46"],
        ["81.65"],
        "-11.90",
    )
    assert gross["MP"][:4] == ["137.86", "206.81", "275.75", "482.56"]  # the text ends in the fifth
    rebates = (year_of(sheet("gruenwald"), "2022-05-01", kw, 1000).lines[2] for kw in (200, 201))
    assert [str(each.amount) for each in rebates] == ["-10.00", "0.00"]


def test_neubrandenburgs_printed_standing_charge_of_2020_and_its_example():
    assert nets(run(sheet("neubrandenburg"), "2020-01-01")) == ["7.83", "0.37", "117.81", "33.23"]
    assert year_of(sheet("neubrandenburg"), "2020-01-01", 12, 20_000).net == Decimal("1791.04")


@pytest.fixture
def audited(empty):
    """The audit of a supplier's file, beside Destatis' values."""
    empty.ok("import", real("destatis/series.csv"), real("later-values.csv"))

    def findings(name):
        empty.write(f"tariffs/{name}.toml", sheet(name))
        return json.loads(empty("check", empty.path / f"tariffs/{name}.toml", "--json").out)

    return findings


def official(findings, kind):
    return [
        (each["printed"], each["official"]["computed"])
        for each in findings
        if each["kind"] == kind and each["official"] and Decimal(each["printed"])
    ]


def test_kiels_four_printed_capacity_prices_of_2023_follow_from_the_official_values(audited):
    found = audited("kiel")
    assert official(found, "net") == [(e, e) for e in ("102.11", "63.26", "51.35", "38.62")]
    assert official(found, "gross") == [(e, e) for e in ("109.26", "67.69", "54.94", "41.32")]


def test_herbrechtingens_prices_of_october_2022_lie_near_its_formulas_of_a_year_before(
    audited, empty
):
    found = audited("herbrechtingen")
    # 0.5 + 0.25 × 102.6/99.25 + 0.25 × 2100.9/1217.9 = 1.18969…
    assert official(found, "net") == [("364.87", "428.56"), ("25.02", "29.39")]
    assert [(e["printed"], e["computed"]) for e in found if e["kind"] == "vat"] == [("19", "7")]
    words = empty.ok("explain", "herbrechtingen", "--on", "2021-10-01").words
    assert ("364.95" in words, "25.02" in words) == (True, True)


def test_a_band_with_a_unit_of_its_own_is_told_how_to_write_it(tmp_path):
    text = sheet("herbrechtingen").replace(
        "{ value = 0 }", '{ value = 24.7, unit = "EUR/kW/year" }'
    )
    (tmp_path / "t.toml").write_text(text, encoding="utf-8")
    result = heatprice("check", tmp_path / "t.toml")
    assert result.status == 2
    assert "price.GP.base: all bands of a price share its unit. Write a price for" in result.err


@pytest.mark.parametrize(
    ("name", "is_asked"), [("kiel", False), ("stadtroda", True), ("herbrechtingen", True)]
)
def test_roles_are_not_asked_for_where_every_working_price_is_as_printed(tmp_path, name, is_asked):
    (tmp_path / "t.toml").write_text(sheet(name), encoding="utf-8")
    assert ("No index has role" in heatprice("check", tmp_path / "t.toml").out) == is_asked
