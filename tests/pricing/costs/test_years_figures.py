"""VAT by either method, the balance and the CO₂ costs. The contracts are made up.

Each figure is asked of one contract, of a portfolio, and of Python for both.
"""

import csv
import json
import re
import shlex
from decimal import Decimal

import pandas as pd
import pytest

import heatprice
from indexfeed.core.errors import InputError
from support.customers import workspace
from support.manual_pages import manual_page

PAGE = manual_page("guides/cost-contracts", "## The figures for a yearly bill")
HEADER = "contract,tariff,kw,kwh,from,to"
LAST_DAY = 'costs.vat = "last day"'


@pytest.fixture
def home(built_once, tmp_path):
    """Its tariff t costs 600 EUR a year for 15 kW, and 10 ct/kWh."""
    return workspace(built_once, tmp_path)


def network(home, factor="0.200", eu=0, years=range(2023, 2028), more=""):
    lines = (f"kg_per_kwh.{year} = {factor}\neu_percent.{year} = {eu}" for year in years)
    home.write("heatprice.toml", "\n".join([more, "[costs.co2.tariffs.t]", *lines]))


def portfolio(home, text, *options):
    out = home.path.parent / "out.csv"
    result = home("cost", "--contracts", home.write("../c.csv", text), "--out", out, *options)
    lines = out.read_text("utf-8").splitlines() if result.status < 2 else []
    result.rows = list(csv.DictReader(lines))
    return result


def in_year(year):
    return f"{year}-01-01", f"{year}-12-31"


def asked(days, kwh, invoice_year=None, co2=False, **columns):
    """The contracts file, the options for it and for one contract, and Python's arguments."""
    cells = map(str, ("a", "t", 15, kwh, *days, *columns.values()))
    shared = ["--co2"] * co2 + [f"--invoice-year={invoice_year}"] * bool(invoice_year)
    own = [f"--{n.replace('_', '-')}" + f"={v}" * (v is not True) for n, v in columns.items()]
    own += ["t", "--kw", 15, "--kwh", kwh, "--from", days[0], "--to", days[1], *shared]
    text = f"{','.join([HEADER, *columns])}\n{','.join(cells)}"
    return text, shared, own, {"co2": co2, "invoice_year": invoice_year}, columns


def figures(home, names, days, kwh=27000, **arguments):
    text, shared, own, python, columns = asked(days, kwh, **arguments)
    result, heat = portfolio(home, text, *shared), heatprice.open(home.path)
    assert result.status == 0, result.err
    answers = [
        result.rows[0],
        json.loads(home.ok("cost", *own, "--json").out),
        vars(heat.cost("t", kw=15, kwh=kwh, start=days[0], end=days[1], **python, **columns)),
        heat.cost_contracts(home.path.parent / "c.csv", **python).contracts.iloc[0],
    ]
    (found,) = {
        " ".join("-" if each[name] in (None, "") else str(each[name]) for name in names.split())
        for each in answers
    }
    return found


def assert_refused(home, cause, days, **arguments):
    text, shared, own, *_ = asked(days, 27000, **arguments)
    for result in (portfolio(home, text, *shared), home("cost", *own)):
        assert (result.status, cause in " ".join(result.err.split())) == (2, True), result.err


def test_vat_goes_by_each_day_or_by_the_last(home, tmp_path):
    assert figures(home, "net gross", in_year(2022)) == "3300.00 3792.22"
    assert "would be 3,531.00 EUR" in home.ok("cost", *asked(in_year(2022), 27000)[2]).words
    home.write("heatprice.toml", LAST_DAY)
    assert figures(home, "net gross", in_year(2022)) == "3300.00 3531.00"
    lines, months = tmp_path / "lines.csv", tmp_path / "months.csv"
    rows = "a,t,15,9000,2022-01-01,2022-06-30\na,t,20,9000,2022-07-01,2022-12-31"
    portfolio(home, f"{HEADER}\n{rows}", "--lines", lines, "--totals", months)
    assert set(pd.read_csv(lines)["vat_percent"]) == {7}
    by_month = pd.read_csv(months)
    assert (by_month["vat"] - by_month["net"] * 0.07).abs().max() < 0.02


def test_the_last_day_of_one_billing_year_gives_no_other_its_rate(home):
    home.write("heatprice.toml", LAST_DAY)
    assert_refused(home, "several billing years and rates", ("2023-01-01", "2024-12-31"))
    assert figures(home, "gross", ("2024-04-01", "2025-12-31"), 0) == "1250.48"  # 1,050.82 at 19 %


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("", ["0.00 ", "0.00 last day", "0.01 last day", "-192.22 ", " "]),
        (LAST_DAY, ["0.00 each day", "0.00 ", "0.01 ", "69.00 ", " "]),
    ],
)
def test_an_amount_billed_by_the_other_method_is_no_difference(home, setting, expected):
    home.write("heatprice.toml", setting)
    billed = ("3792.22", "3531.00", "3531.01", "3600.00", "")
    rows = [f"{n},t,15,27000,2022-01-01,2022-12-31,{each}" for n, each in enumerate(billed)]
    result = portfolio(home, "\n".join([f"{HEADER},billed", *rows]))
    assert [f"{row['difference']} {row['billed_vat']}" for row in result.rows] == expected
    assert "Billed gross: 2 of 4 differ" in result.words
    assert "billed with VAT by the other method" in result.words


def test_the_balance_is_the_gross_cost_less_the_payments(home):
    assert figures(home, "paid balance", in_year(2025), paid=3600) == "3600.00 327.00"
    assert figures(home, "paid balance", in_year(2025), paid=0) == "0.00 3927.00"
    assert "73.00 EUR to refund" in home.ok("cost", *asked(in_year(2025), 27000, paid=4000)[2]).out
    text = """Vertrag;Tarif;kW;kWh;von;bis;gezahlte Abschläge (€)
        a;t;15;17000;01.01.2025;30.06.2025;2.000,00
        a;t;15;10000;01.07.2025;31.12.2025;2.000,50
        b;t;15;27000;01.01.2025;31.12.2025;"""
    result = portfolio(home, text)
    assert [row["balance"] for row in result.rows] == ["-73.50", ""]
    assert "1 balance: 4,000.50 EUR paid, 73.50 EUR to refund in all." in result.words
    repeated = portfolio(home, text.replace("2.000,50", "2.000,00"))
    assert (repeated.status, "line 2, a: paid is the same in all" in repeated.err) == (2, True)
    assert_refused(home, "is negative", in_year(2025), paid=-3600)
    assert_refused(home, "splits a cent", in_year(2025), paid="0.001")


CO2 = "co2_kg co2_net co2_gross co2_kg_per_m2 co2_step landlord_percent landlord_gross"


def test_a_house_states_its_co2_costs_and_the_landlords_share(home):
    network(home)
    house = {"days": in_year(2025), "co2": True, "living_area": 150}
    assert figures(home, CO2, **house) == "5400.00 297.00 353.43 36.0 6 50.0 176.72"
    assert figures(home, CO2, **house, compulsory=True).endswith("36.0 6 25.0 88.36")
    shop = house | {"living_area": 1000, "non_residential": True}
    assert figures(home, CO2, **shop).endswith("353.43 - - 50.0 176.72")
    words = home.ok("cost", *asked(kwh=27000, **house)[2]).words
    assert "5,400.00 kg, 297.00 EUR net, 353.43 gross, at an emission factor of 0.2 kg" in words
    assert "t, CO₂ of 2025: 0.200 kg/kWh, at 55 EUR/t." in words


def test_the_published_case(home):
    network(home)
    found = figures(home, CO2, in_year(2023), "35371.95", co2=True, living_area=380)
    assert found == "7074.39 212.23 227.09 18.6 3 20.0 45.42"


def test_each_step_starts_at_its_limit_after_rounding(home):
    network(home, factor=1)
    shares = {"11.94": 0, "11.95": 10, "51.94": 80, "51.95": 95}
    for step, limit in enumerate((17, 22, 27, 32, 37, 42, 47), 2):
        shares |= {f"{limit - 1}.94": 10 * step - 10, f"{limit - 1}.95": 10 * step}
    rows = [f"{kg},t,15,{kg.replace('.', '')},2024-01-01,2024-12-31,100 m²" for kg in shares]
    result = portfolio(home, "\n".join([f"{HEADER},Wohnfläche (m²)", *rows]), "--co2")
    assert {row["contract"]: Decimal(row["landlord_percent"]) for row in result.rows} == shares


@pytest.mark.parametrize(("kwh", "expected"), [(230, "2.3 0.0"), (240, "2.4 10.0")])
def test_a_shorter_period_shortens_the_limits(home, kwh, expected):
    network(home, factor=1)
    fifth, names = ("2025-01-01", "2025-03-14"), "co2_kg_per_m2 landlord_percent"
    assert figures(home, names, fifth, kwh, co2=True, living_area=100) == expected


def test_the_price_goes_by_the_year_of_delivery_and_the_eus_by_that_of_the_invoice(home):
    def prices(arguments):
        return [figures(home, "co2_net", days, 1000, co2=True, **more) for days, more in arguments]

    network(home, factor=1)
    years = range(2023, 2027)
    assert prices((in_year(y), {}) for y in years) == ["30.00", "45.00", "55.00", "60.00"]
    network(home, factor=1, eu=100)
    found = prices((in_year(2023), {"invoice_year": year}) for year in years)
    assert found == ["80.40", "83.68", "65.01", "73.86"]
    network(home, factor=1, eu=40)  # 0.6 × 55 + 0.4 × 73.86
    assert prices([(in_year(2025), {"invoice_year": 2026})]) == ["62.54"]


def test_a_billing_year_takes_each_calendar_years_factor_and_either_vat(home):
    """5,833 of 10,000 kWh fall after New Year, and 4,500 of these before April."""
    settings = (
        "[costs.co2]\nkg_per_kwh = { 2023 = 0.1, 2024 = 0.2 }\neu_percent = { 2023 = 0, 2024 = 0 }"
    )
    ask = home, "co2_kg_per_kwh co2_kg co2_net co2_gross", ("2023-07-01", "2024-06-30"), 10000
    home.write("heatprice.toml", settings)
    assert figures(*ask, co2=True) == "0.158330 1583.30 65.00 70.99"  # 53.00 at 7 %, 12.00 at 19 %
    home.write("heatprice.toml", f"{LAST_DAY}\n{settings}")
    assert figures(*ask, co2=True) == "0.158330 1583.30 65.00 77.35"
    assert figures(*ask[:3], 0, co2=True) == "0.100000 0.00 0.00 0.00"


def test_no_factor_or_price_is_assumed(home):
    assert_refused(home, "need kg_per_kwh for 2025", in_year(2025), co2=True)
    home.write("heatprice.toml", "costs.co2.kg_per_kwh.2025 = 0.2")
    assert_refused(home, "need eu_percent for 2025", in_year(2025), co2=True)
    network(home, years=[2024])
    assert_refused(home, "need kg_per_kwh for 2025", ("2024-07-01", "2025-06-30"), co2=True)
    assert_refused(home, "from 2023 on, not for 2022", in_year(2022), co2=True)
    network(home, eu=40)
    assert_refused(home, "Give that with --invoice-year", in_year(2025), co2=True)
    assert_refused(home, "cannot be before 2025", in_year(2025), invoice_year=2024)
    assert_refused(home, "law.co2_cost_eu_price for 2027", in_year(2026), invoice_year=2027)
    network(home)
    assert_refused(home, "law.co2_cost_price for 2027", in_year(2027), co2=True)
    assert_refused(home, "one billing year", ("2024-01-01", "2025-12-31"), co2=True, living_area=9)
    home.edit("heatprice.toml", "tariffs.t]", "tariffs.tt]")
    assert_refused(home, 'there is no tariff "tt"', in_year(2025), co2=True)
    network(home, factor=200)
    assert_refused(home, "200 g/kWh are 0.2", in_year(2025), co2=True)


def test_an_imported_price_counts_once_it_is_final(home):
    network(home, factor=1, eu=100)
    assert home.load("law.co2_cost_eu_price,2027,70,,,provisional").status == 0
    assert_refused(home, "need a final value", in_year(2026), invoice_year=2027)
    assert home.load("law.co2_cost_eu_price,2027,71").status == 0
    assert figures(home, "co2_net", in_year(2026), 1000, invoice_year=2027) == "71.00"


def test_a_doubtful_building_is_a_bad_row_and_the_others_are_costed(home, tmp_path):
    network(home)
    text = """Vertrag;Tarif;kW;kWh;von;bis;Wohnfläche;Nichtwohngebäude
        twice;t;15;1;01.01.2025;30.06.2025;150;
        twice;t;15;1;01.07.2025;31.12.2025;160;
        unsure;t;15;1;01.01.2025;31.12.2025;150;teils
        once;t;15;17000;01.01.2025;30.06.2025;150;nein
        once;t;15;10000;01.07.2025;31.12.2025;;
        none;t;15;1;01.01.2025;31.12.2025;0;
        shop;t;15;1;01.01.2025;31.12.2025;;X"""
    result = portfolio(home, text, "--co2", "--rejects", tmp_path / "bad.csv")
    shares = {row["contract"]: (row["kwh"], row["landlord_percent"]) for row in result.rows}
    assert shares == {"once": ("27000", "50.0"), "none": ("1", ""), "shop": ("1", "50.0")}
    assert "twice: living_area differs" in result.err
    assert '"teils" is neither yes nor no' in result.err


def test_one_column_can_be_the_billed_area_and_the_living_area(home):
    price = 'price.GP = { unit = "EUR/m2/year", base = 4 }'
    home.write("tariffs/t.toml", f'name = "By area"\nvalid_from = 2019-01-01\n{price}')
    home.ok("run", "t", "--until", "2025-01-01")
    network(home)
    text = f"{HEADER},Wohnfläche qm\na,t,15,27000,2025-01-01,2025-12-31,150"
    (row,) = portfolio(home, text, "--co2").rows
    assert (row["net"], row["co2_kg_per_m2"]) == ("600.00", "36.0")


def test_a_year_at_one_days_prices_has_no_balance_or_co2_costs(home):
    heat, day = heatprice.open(home.path), "2025-01-01"
    for more in ({"paid": 1}, {"co2": True}, {"living_area": 1}):
        with pytest.raises(InputError, match="for a real period"):
            heat.cost("t", kw=1, kwh=1, on=day, **more)
    assert "for real periods" in portfolio(home, "contract,tariff", "--co2", "--on", day).err


@pytest.mark.database
def test_the_manuals_example_and_queries_run(made_up, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = (made_up.path / "heatprice.toml").read_text("utf-8")
    blocks = {
        kind: re.findall(f"```{kind}\n(.*?)```", PAGE, re.S) for kind in ("toml", "csv", "sql")
    }
    made_up.write("heatprice.toml", "\n".join([settings, *blocks["toml"]]))
    made_up.write("views/networks.sql", blocks["sql"][0].replace("luedenscheid", "other"))
    made_up.edit("heatprice.toml", "co2.tariffs.swu", "co2")
    other = "house-2,luedenscheid,15,27000,2025-01-01,2025-12-31,,"
    (tmp_path / "contracts.csv").write_text(blocks["csv"][0] + other)
    for command in re.findall(r"^heatprice (.*)", PAGE, re.M):
        made_up.ok(
            *(a.replace("$(cat revenue.sql)", blocks["sql"][1]) for a in shlex.split(command))
        )
    bills = pd.read_csv("bills.csv", dtype=str)
    shown = dict(re.findall(r"^\| `(\w+)` \|.*\| ([\d.]+) \|$", PAGE, re.M))
    assert (len(shown), dict(bills.iloc[0]).items() >= shown.items()) == (9, True)
    revenue = pd.read_parquet("revenue.parquet")
    by_network = revenue.groupby("network")["gross"].sum()
    assert (by_network.pop("Ulm"), *by_network) == tuple(map(Decimal, bills["gross"]))
    assert len(revenue) == len(pd.read_excel("revenue.xlsx", engine="openpyxl")) == 24
    assert revenue["made_up"].all()
