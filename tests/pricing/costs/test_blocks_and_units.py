"""Blocks of consumption, bands by an attribute, m3, m2 and twelfths.

Dingolfing's, Fürth's and Karlsruhe's prices are from their sheets; all else is made up.
"""

import csv
import io
import json
import shutil
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from openpyxl import load_workbook

import heatprice
from heatprice.calculation.calculator import Calculator
from heatprice.costs.portfolio.one_contract import period_cost
from heatprice.costs.price_book import PriceChoice
from heatprice.costs.quantities import Connection, UncostableError
from heatprice.costs.single import CostRequest
from heatprice.costs.timeline import PriceList, Timeline
from heatprice.costs.yearly import nets_of, standard_cases, yearly_cost, yearly_quantity
from heatprice.settings.costs import DEGREE_DAYS
from heatprice.tariffs.handover import is_same_price
from heatprice.tariffs.tariff_folder import parse_version
from heatprice.tariffs.warnings import warnings_of
from indexfeed.core.errors import InputError
from support.cli import Home
from support.cli import heatprice as command
from support.engine import CATALOGUE, index_data, run
from support.plain_costs import MeterReading, Supply, billing_years, contract_cost, length_of
from support.random_costs import Book
from support.recipes import recipe

day = date.fromisoformat
STEPPED = recipe("Arbeitspreis in Zonen").partition("[[printed]]")[0]
WHOLE = STEPPED.replace('bands = "stepped"\n', "")
WATER = recipe("Trinkwarmwasser").partition("[[printed]]")[0]
METERS = recipe("nach Zählergröße").partition("[[printed]]")[0]


def connection(kw=0, **attributes):
    return Connection(Decimal(kw), 1, {name: Decimal(v) for name, v in attributes.items()})


def year(text, kwh=0, **attributes):
    result = run(text, "2025-01-01")
    clauses, own = result.version.clauses, connection(**attributes)
    return yearly_cost(clauses, nets_of(result), own, Decimal(kwh), Decimal(19))


def timeline(*texts, name="t"):
    data, versions = index_data([]), [parse_version(text, "t.toml") for text in texts]
    starts = {each.clauses.valid_from: each for each in versions}
    lists = {on: PriceList(Calculator(name, each, data).run(on)) for on, each in starts.items()}
    return Timeline.of(name, lists, lists.get, data, day("2016-01-01"), day("2026-12-31"))


def supply(line, first, last, kwh=0, readings=(), **own):
    counts = [MeterReading(day(on), Decimal(count)) for on, count in readings]
    return Supply(line, day(first), day(last), connection(**own), Decimal(kwh), counts)


def costed(*supplies):
    """The plain calculation's cost. One that a single row can say is held against the arrays'."""
    cost, (line, first, last, own, kwh, readings) = (
        contract_cost(None, supplies, DEGREE_DAYS),
        vars(supplies[0]).values(),
    )
    if len(supplies) == 1 and not readings:
        choice = PriceChoice(Book({"t": line}, DEGREE_DAYS))
        assert (
            period_cost(choice, CostRequest("t", own, kwh, None), first, last).compared.own.cost
            == cost
        )
    return cost


def amounts(cost):
    return [str(line.amount) for part in cost.parts for line in part.lines]


@pytest.mark.parametrize(
    ("kwh", "stepped", "whole"),
    [
        (0, "0.00", "0.00"),
        (50_000, "4450.00", "4450.00"),
        (50_001, "4450.09", "4275.09"),
        (120_000, "10365.00", "9840.00"),
        (300_000, "24195.00", "21780.00"),
    ],
)
def test_dingolfings_blocks(kwh, stepped, whole):
    assert (str(year(STEPPED, kwh).net), str(year(WHOLE, kwh).net)) == (stepped, whole)


@pytest.mark.parametrize(
    ("first", "last", "kwh", "net"),
    [
        ("2022-01-01", "2022-12-31", 120_000, "10365.00"),  # VAT falls in October
        ("2019-07-01", "2020-06-30", 120_000, "10365.00"),  # twelve months with a leap day
        ("2017-01-01", "2017-03-14", 24_000, "2073.00"),  # 73 days are a fifth of it all
        ("2017-01-01", "2018-12-31", 240_000, "20730.00"),
    ],
)
def test_the_limits_are_a_years_whatever_cuts_it(first, last, kwh, net):
    assert str(costed(supply(timeline(STEPPED), first, last, kwh)).net) == net


def test_a_winter_quarter_is_not_pushed_into_cheaper_blocks_by_a_change_of_load():
    line = timeline(WHOLE)
    winter = supply(line, "2017-01-01", "2017-03-31", 30_000, kw=30)
    rest = supply(line, "2017-04-01", "2017-12-31", 20_000, kw=20)
    assert amounts(costed(winter, rest)) == ["2670.00", "1780.00"]
    assert amounts(costed(winter)) == ["2460.00"]  # alone it is 121,667 kWh a year


def test_each_part_has_the_years_mix_of_blocks_at_its_own_prices():
    later = STEPPED.replace("2016-01-01", "2017-07-01").replace("8.90", "10.90")
    readings = [("2017-06-30", 72_000)]
    cost = costed(supply(timeline(STEPPED, later), "2017-01-01", "2017-12-31", 120_000, readings))
    assert amounts(cost) == ["6219.00", "4546.00"]  # 0.6 × 10,365 and 0.4 × 11,365


def test_blocks_start_anew_each_year_after_a_gap_and_on_another_tariff():
    line = timeline(STEPPED)
    two = supply(line, "2017-07-01", "2019-06-30", 160_000, [("2018-06-30", 40_000)])
    assert str(costed(two).net) == "13925.00"  # 3,560 + 10,365
    first = supply(line, "2017-01-01", "2017-03-14", 24_000)
    for other, start in ((line, "2017-03-16"), (timeline(STEPPED, name="u"), "2017-03-15")):
        assert amounts(costed(first, supply(other, start, "2017-12-31", 100))) == [
            "2073.00",
            "8.90",
        ]


def test_a_billing_year_may_run_over_by_a_month():
    start = day("2017-01-01")
    assert billing_years(start, day("2018-01-31")) == [(start, day("2018-01-31"))]
    assert length_of(start, day("2018-01-31"), "days") == 1 + Fraction(31, 365)
    assert length_of(start, day("2018-01-31"), "months") == 1 + Fraction(1, 12)
    assert billing_years(start, day("2018-02-01"))[1] == (day("2018-01-01"), day("2018-02-01"))
    assert length_of(day("2020-02-29"), day("2021-02-28"), "days") == 1


def test_consumption_above_a_closed_last_block_is_refused():
    closed = STEPPED.replace(", { value = 7.26 }", "")
    with pytest.raises(UncostableError, match="250001 kWh a year is above the last band of AP"):
        year(closed, 250_001)


def test_a_cent_more_on_a_block_costs_only_that_blocks_kwh():
    clauses = parse_version(STEPPED, "t").clauses
    own = [yearly_quantity(clauses, "AP", n, connection(), Decimal(120_000)) for n in (1, 3, 4)]
    assert own == [500, 200, 0]


def test_a_standing_charge_can_go_by_the_years_consumption():
    text = WHOLE.replace("ct/kWh", "EUR/month")
    assert str(year(text, 60_000).net) == "102.60"
    assert amounts(costed(supply(timeline(text), "2017-01-01", "2017-01-31", 5_000))) == ["8.55"]


def test_bands_go_by_the_attribute_itself_and_not_by_its_scale():
    assert [str(year(METERS, qp=qp).net) for qp in ("2.5", "2.51")] == ["96.00", "168.00"]
    scaled = METERS.replace("attribute.qp.default = 1.5", "attribute.qp.scale = [{ value = 99 }]")
    assert str(year(scaled, qp=1).net) == "96.00"
    with pytest.raises(UncostableError, match="MP goes by qp, which is not given"):
        year(scaled)


def test_cubic_metres_are_split_by_days_and_floor_area_is_prorated():
    assert [str(each.amount) for each in year(WATER, m3=20, m2=85).lines] == ["227.40", "147.05"]
    line = timeline(WATER)
    assert amounts(costed(supply(line, "2023-01-01", "2023-03-14", m3=20, m2=85))) == [
        *("227.40", "29.41")
    ]
    cost = costed(supply(line, "2024-03-01", "2024-04-30", m3=20, m2=0))  # 31 and 30 days
    assert [part.lines[0].extent for part in cost.parts] == [Fraction("10.164"), Fraction("9.836")]


def test_a_default_for_water_is_a_years_and_fills_no_period():
    usual = f"{WATER}attribute.m3.default = 20\nattribute.m2.default = 0\n"
    assert str(year(usual).net) == "227.40"
    with pytest.raises(UncostableError, match="WW goes by m3, which is not given"):
        costed(supply(timeline(usual), "2023-01-01", "2023-01-31"))


@pytest.mark.parametrize("name", ["m3", "m2"])
def test_a_negative_volume_or_area_is_refused(name):
    with pytest.raises(UncostableError, match=f"{name} is negative"):
        year(WATER, **{"m3": 1, "m2": 1, name: -1})


def test_the_standard_cases_take_defaults_and_leave_out_the_rest():
    result = run(f"{WATER}attribute.m2.default = 100\n", "2025-01-01")
    house = standard_cases(result.version.clauses, nets_of(result), Decimal(19))[0].cost
    assert (str(house.net), house.left_out) == ("173.00", ("WW",))


@pytest.mark.parametrize(("prorate", "net"), [("months", "44434.90"), ("days", "44435.46")])
def test_karlsruhes_bill_in_twelfths_and_by_days(prorate, net):
    texts = (recipe(f"Zwölftel, {each}").replace("months", prorate) for each in ("erstes", "ab"))
    line = timeline(*texts)
    first = supply(line, "2024-01-01", "2024-03-31", 110_120, kw=322)
    assert str(costed(first, supply(line, "2024-04-01", "2024-12-31", 203_240, kw=322)).net) == net


def test_a_prices_own_prorate_goes_before_the_tariffs():
    text = 'name = "t"\nvalid_from = 2023-01-01\nprorate = "months"\n'
    text += 'price.A = { unit = "EUR/year", base = 365 }\n'
    text += 'price.B = { unit = "EUR/year", base = 365, prorate = "days" }\n'
    assert amounts(costed(supply(timeline(text), "2023-02-01", "2023-02-14"))) == ["15.21", "14.00"]
    idle = parse_version(text.replace("EUR/year", "ct/kWh"), "t")
    assert [*warnings_of(idle, CATALOGUE)] == [
        "price.B: prorate has no effect on a price in ct/kWh."
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('bands_by = "kWh"\n', "", "price.AP: up_to needs bands_by"),
        ('"kWh"', '"kwh"', 'bands_by: unknown name "kwh". Bands go by kW, kWh, m3, m2, qp, or'),
        ("up_to", "up_to_kw", "the bands go by kWh. Write up_to, not up_to_kw"),
        ("up_to = 50000", "up_to_kw = 50000", "has both up_to and up_to_kw"),
        ("= 100000", "= 100.000", "not sorted: up_to 100.000 follows 50000"),
        ("= 50000", "= 0", "up_to must be above 0"),
        ("= 50000", "= 0.1234567", "more than 6 decimal places"),
        ("ct/kWh", "EUR/year", "stepped needs a unit per kWh."),
        ('"kWh"', '"qp"', "stepped needs a unit per qp, or a quantity of qp."),
        ("bands =", 'prorate = "month"\nbands =', "price.AP.prorate"),
        ("bands =", 'quantity = "m3"\nbands =', 'unknown name "m3"'),
    ],
)
def test_a_slip_in_the_new_keys_is_named(old, new, message):
    with pytest.raises(InputError) as error:
        parse_version(STEPPED.replace(old, new), "t.toml")
    assert message in str(error.value)


def test_the_same_limits_of_something_else_are_other_bands():
    by_load = parse_version(WHOLE.replace('"kWh"', '"kW"'), "t")
    assert not is_same_price("AP", parse_version(WHOLE, "t"), by_load)


MIXED = """
name = "Made up"
valid_from = 2023-01-01
adjust_months = [1]
index.C = { series = "law.vat_heat", window = "2023-01..2023-01 for 2023-01", base = 7 }
price.WW = { name = "Warmwasser", unit = "EUR/m3", base = 11.37 }
price.GP = { unit = "EUR/m2/year", base = 1.73 }
price.LP = { unit = "EUR/year", base = [{ up_to_kw = 20, value = 0 }, { value = 100 }] }
[price.MP]
unit = "EUR/meter/year"
bands_by = "qp"
base = [{ up_to = 2.5, value = 96 }, { value = 168 }]
[price.AP]
unit = "ct/kWh"
bands_by = "kWh"
bands = "stepped"
base = [{ up_to = 20000, value = 10 }, { value = 8 }]
formula = "AP0 * (0.93 + 0.07 * C/C0)"
decimals = 2
"""
OWN = ("--kw", 15, "--kwh", 27000, "--attribute", "m³=20", "--attribute", "m2=85")


@pytest.fixture(scope="module")
def _mixed(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("mixed") / "home")
    command("init", home.path)
    home.write("tariffs/mixed.toml", MIXED)
    home.ok("run", "--until", "2025-01-01")
    return home


@pytest.fixture
def mixed(_mixed, tmp_path):
    return Home(shutil.copytree(_mixed.path, tmp_path / "home"))


def test_the_terminal_shows_each_block_and_what_the_limits_became(mixed):
    period = ("--from", "2023-01-01", "--to", "2023-03-14")
    words = mixed.ok("cost", "mixed", *OWN, "--attribute", "qp=6", *period).words
    assert "4,000 kWh × 10.00 + 23,000 kWh × 8.00 ct/kWh 27,000 kWh 2,240.00" in words
    assert "MP, qp above 2.5 1 × 168.00" in words
    assert "11.37 EUR/m3 20 m3 227.40 GP 85 m2 × 1.73 EUR/m2/year 73 of 365 days" in words
    assert "That is 0.2 years, so they end at 4,000 kWh." in words


def test_one_contract_is_refused_where_the_standard_cases_say_what_they_leave_out(mixed):
    result = mixed("cost", "mixed", *OWN, "--on", "2023-01-01")
    assert (result.status, "MP goes by qp, which is not given" in result.err) == (2, True)
    words = mixed.ok("cost", "mixed", "--on", "2023-01-01").words
    assert "house 15 27,000 2,560.00" in words
    assert "The sums leave out WW, priced by m3." in words


def test_up_to_kw_never_holds_another_limit(mixed):
    rows = [
        ("WW", "", "", ""),
        ("GP", "", "", ""),
        *(("LP", "20", "kW", "20"), ("LP", "", "kW", "")),
        *(("MP", "", "qp", "2.5"), ("MP", "", "qp", "")),
        *(("AP", "", "kWh", "20000"), ("AP", "", "kWh", "")),
    ]
    names = ("price", "up_to_kw", "bands_by", "up_to")
    for view in ("prices", "run_prices", "price_periods"):
        query = f"SELECT {', '.join(names)} FROM {view} WHERE valid_from = '2023-01-01'"
        assert mixed.sql(query) == rows
    mixed.ok("report", "mixed", "--on", "2023-01-01", "--out", mixed.path / "billing.csv")
    text = (mixed.path / "billing.csv").read_text("utf-8")
    assert [tuple(map(row.get, names)) for row in csv.DictReader(io.StringIO(text))] == rows
    (priced,) = heatprice.open(mixed.path).run("mixed", on="2023-01-01").runs
    assert [tuple(str(getattr(p, name) or "") for name in names) for p in priced.prices] == rows


def test_the_documents_word_the_bands_and_say_what_their_sums_lack(mixed, tmp_path):
    def report(name, *options):
        mixed.ok("report", "mixed", "--on", "2025-01-01", "--out", tmp_path / name, *options)
        return tmp_path / name

    for document in ("sheet", "letter"):
        text = report("a.html", "--document", document).read_text("utf-8").replace("\xa0", " ")
        for words in (">über 20.000 kWh im Jahr<", "Zählergröße qp bis 2,5 m³/h", "€/m²/Jahr"):
            assert words in text
        assert (
            "Nicht enthalten: Warmwasser (je nach Wassermenge), GP (je nach Fläche),"
            " MP (je nach Zählergröße qp)."
        ) in text
    cells = {cell for row in load_workbook(report("a.xlsx"))["Preise"].values for cell in row}
    assert {"bis 20.000\xa0kWh im Jahr", "€/m³"} <= cells


def test_a_backtest_costs_calendar_years_with_the_default_for_water(mixed):
    defaults = "attribute = { m3.default = 20, m2.default = 0, qp.default = 1 }\n"
    path = mixed.write("../draft.toml", defaults + MIXED)
    given = ("--attribute", "m2=0", "--attribute", "qp=1", "--against", "mixed")
    span = ("--from", "2023-01-01", "--until", "2023-12-31")
    mixed.write("tariffs/mixed.toml", defaults + MIXED)
    mixed.ok("run", "--until", "2025-01-01")
    assert "2023 2,883.40 2,883.40" in mixed.ok("backtest", path, *given, *span).words


@pytest.mark.parametrize(
    "header",
    [
        "kwh;m3;m2;qp",
        "kWh;m³;m²;Qp",
        "Verbrauch;Warmwasser;Wohnfläche;Zählergröße",
        "Verbrauch (kWh);Verbrauch (m³);Wohnflaeche in qm;Zählergröße (m³/h)",
        "Wärmemenge;Trinkwarmwasser [cbm];Fläche (m²);Nenndurchfluss",
    ],
)
def test_columns_of_water_area_and_meter_size_need_no_declaration(mixed, header):
    row = "a;mixed;15;01.01.2023;31.12.2023;27000;20 m³;85,0 m²;2,5"
    path = mixed.write("../c.csv", f"Vertrag;Tarif;kW;von;bis;{header}\n{row}\n")
    out, lines = path.with_name("out.csv"), path.with_name("lines.csv")
    assert (
        "not used" not in mixed.ok("cost", "--contracts", path, "--out", out, "--lines", lines).err
    )
    assert "a,3030.45," in out.read_text("utf-8")
    first = next(csv.DictReader(lines.read_text("utf-8").splitlines()))
    assert (first["m3"], first["m2"]) == ("20.000", "85")


def test_a_portfolio_names_the_row_that_lacks_its_cubic_metres(mixed):
    rows = "a,mixed,15,1,2023-01-01,2023-06-30,1,1,1\na,mixed,15,1,2023-07-01,2023-12-31,,1,1\n"
    path = mixed.write("../c.csv", f"contract,tariff,kw,kwh,from,to,m3,m2,qp\n{rows}")
    result = mixed("cost", "--contracts", path, "--out", path.with_name("out.csv"))
    assert (result.status, "line 2" in result.err) == (2, False)
    assert "line 3, a: WW goes by m3, which is not given" in result.err


def test_json_and_python_say_which_consumption_the_blocks_went_by(mixed):
    period = ("--from", "2024-01-01", "--to", "2024-12-31", "--attribute", "qp=1", "--json")
    parts = json.loads(mixed.ok("cost", "mixed", *OWN, *period).out)["parts"]
    whole_year = {"from": "2024-01-01", "to": "2024-12-31", "kwh": "27000", "m3": "20"}
    assert [part["billing_year"] for part in parts] == [whole_year] * 2
    assert [each["quantity"] for each in parts[0]["lines"][-1]["blocks"]] == ["20/27", "7/27"]
    own = {"kw": 15, "kwh": 27000, "attributes": {"m3": 20, "m2": 85, "qp": 1}}
    cost = heatprice.open(mixed.path).cost("mixed", start="2023-01-01", end="2023-12-31", **own)
    assert (str(cost.net), "go by the 27,000 kWh" in cost.notes[0]) == ("3030.45", True)
