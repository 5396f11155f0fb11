"""Effects, forecasts and instalments as a user asks for them. All figures are made up.

The expected amounts are worked out beside each test. Of a year from April, 19 % of the heat falls
before October; VAT is 7 % until March 2024.
"""

import csv
import json
import re
import shlex
from decimal import Decimal
from functools import partial

import pandas as pd
import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

import heatprice
from support.manual_pages import manual_page
from support.small import NEXT_APRIL, OCTOBER

PAGE = manual_page("guides/cost-contracts", end="## The figures for a yearly bill")
HEADER = "contract,tariff,kw,kwh,from,to"
YEAR, NEXT_YEAR = "2023-04-01,2024-03-31", "2024-04-01,2025-03-31"
REVISION = ("--prices", "newest", "--against", "standing")
DEARER = "eex.ecarbix=+25%"


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def cost(home, rows, *options, header=HEADER):
    """The result, with `rows` as lines of text."""
    path, out = home.write("../c.csv", "\n".join([header, *rows])), home.path.parent / "out.csv"
    result = home("cost", "--contracts", path, "--out", out, *options)
    result.rows = out.read_text("utf-8").splitlines() if result.status < 2 else []
    return result


def months(result, name):
    return [each[name] for each in json.loads(result.out)["totals"]]


def edit_price(home, text):
    home.edit("tariffs/t.toml", "decimals = 2", f"decimals = 2\n{text}")
    home.ok("run")


def test_a_revision_moves_what_was_approved(small):
    contracts = [f"A,t,1,10000,{YEAR}", "B,t,1,500,2023-04-01,2023-09-30"]
    assert "No revision waits for approval" in cost(small, contracts, *REVISION).err
    small.ok("approve", "t", "--on", OCTOBER, "--by", "a test")
    assert small.load("eex.ecarbix,2023-07,92").status == 0
    assert "a newer run, which is not stored" in cost(small, contracts, *REVISION).err
    small.ok("run")
    result = cost(small, contracts, *REVISION)
    # 8,100 kWh at 11.50 instead of 11.00 ct; VAT is 78.51 instead of 75.67.
    assert result.rows == [
        "contract,net,vat,gross,effect_net,effect_gross,made_up,draft",
        "A,1121.50,78.51,1200.01,40.50,43.34,false,true",
        "B,50.00,3.50,53.50,0.00,0.00,false,true",
    ]
    assert "t all 1,171.50 1,253.51 +40.50 +43.34" in result.words
    assert "differs for 1 of 2 contracts; most A, by +43.34 EUR gross" in result.words
    by_month = months(cost(small, contracts, *REVISION, "--json"), "effect_net")
    assert by_month == [*["0.00"] * 6, "4.00", "6.00", "8.00", "8.50", "7.50", "6.50"]


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_each_row_says_whether_it_rests_on_a_draft_or_on_made_up_values(small, tmp_path, ending):
    small.ok("approve", "t", "--on", "2023-04-01", "--by", "a test")
    assert small.load("eex.ecarbix,2024-07,73,,,made up").status == 0
    small.ok("run")
    rows = ["A,t,1,500,2023-09-01,2023-09-30", "B,t,1,500,2023-09-01,2023-10-31"]
    path = small.write("../c.csv", "\n".join([HEADER, *rows, "C,t,1,500,2024-10-01,2024-10-31"]))
    files = {name: tmp_path / f"{name}.{ending}" for name in ("out", "lines", "totals")}
    small.ok("cost", "--contracts", path, *(f"--{name}={file}" for name, file in files.items()))

    def marks(frame):
        assert list(frame.columns[-2:]) == ["made_up", "draft"]
        return frame[["made_up", "draft"]].to_numpy().tolist()

    workbook = partial(pd.read_excel, engine="openpyxl")
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": workbook}[ending]
    sound, draft, both = [False, False], [False, True], [True, True]
    assert marks(read(files["out"])) == marks(read(files["totals"])) == [sound, draft, both]
    assert marks(read(files["lines"])) == [sound, sound, draft, both]
    frames = heatprice.open(small.path).cost_contracts(path)
    assert marks(frames.contracts) == marks(frames.totals) == [sound, draft, both]


def test_a_waiver_costs_what_its_days_forgo(small):
    edit_price(small, 'charged = [{ on = 2023-12-01, until = 2024-01-31, net = 10, why = "x" }]')
    options = ("--prices", "formula", "--against", "standing", "--json")
    result = cost(small, [f"A,t,1,10000,{YEAR}"], *options)
    assert (
        result.rows[1] == "A,1081.00,75.67,1156.67,33.00,35.31,false,true"
    )  # 1,600 + 1,700 kWh at 1 ct
    assert months(result, "effect_net") == [*["0.00"] * 8, "16.00", "17.00", "0.00", "0.00"]


def test_a_waived_price_is_not_marked_as_fit_for_billing(small):
    edit_price(small, 'charged = [{ on = 2023-04-01, net = 9, why = "x" }]')
    small.ok("approve", "t", "--on", "2023-04-01", "--by", "a test")
    row = ["A,t,1,1000,2023-04-01,2023-04-30"]
    assert cost(small, row).rows[1] == "A,90.00,6.30,96.30,false,false"
    assert cost(small, row, "--prices", "formula").rows[1] == "A,100.00,7.00,107.00,false,true"


def test_a_scenario_is_labelled_in_every_file_and_never_stored(small, tmp_path):
    before = {path: own for path, own in small.files().items() if ".cache" not in path.parts}
    totals, lines = tmp_path / "totals.parquet", tmp_path / "lines.xlsx"
    options = ("--prices", "forecast", "--against", "forecast", "--assume", DEARER)
    contracts = [f"A,t,1,10000,{NEXT_YEAR}", f"B,t,1,10000,{YEAR}"]
    result = cost(small, contracts, *options, "--totals", totals, "--lines", lines)
    # The last value is 72, so from October 8,100 kWh cost 11.25 instead of 9.00 ct.
    assert result.rows == [
        "contract,net,vat,gross,net_low,net_high,effect_net,effect_gross,kind,made_up,draft",
        "A,1082.25,205.63,1287.88,,,182.25,216.88,scenario,false,true",
        "B,1081.00,75.67,1156.67,1081.00,1081.00,0.00,0.00,known,false,true",
    ]
    label = "A scenario, not a price. It has no range."
    assert label in result.words
    assert "The scenario prices against the forecast prices: +182.25 EUR net" in result.words
    assert pq.read_table(totals)["kind"].to_pylist() == ["known"] * 18 + ["scenario"] * 6
    assert label in pq.read_metadata(totals).metadata[b"heatprice.notes"].decode()
    book = load_workbook(lines)
    assert (label,) in book["Notes"].values
    assert [row[12] for row in book["Costs"].values][1:4] == ["draft", "scenario", "scenario"]
    assert {p: own for p, own in small.files().items() if ".cache" not in p.parts} == before


def test_an_assumption_says_whether_it_acts(small):
    options = ("--prices", "forecast", "--assume", DEARER)
    idle = cost(small, [f"A,t,1,10000,{YEAR}"], *options)
    assert f"{DEARER} changes nothing" in idle.err
    assert "Nothing is forecast" in idle.out
    acting = cost(small, [f"A,t,1,10000,{YEAR}"], *options, "--on", "2024-10-01")
    assert acting.rows[1] == "A,10000,1125.00,213.75,1338.75,,,scenario,false,true"
    assert f"Scenario: {DEARER}." in acting.err


def test_a_forecasts_cost_and_range_are_those_of_its_prices(made_up):
    [forecast] = json.loads(made_up.ok("forecast", "swu", "--on", "2027-01-01", "--json").out)
    quantities = {"GP": 1, "GP_kW": 3, "VP": 1, "AP": 200, "CO2": 200}  # 13 kW and 20,000 kWh
    expected = {}
    for name, key in (("net", "central"), ("net_low", "low"), ("net_high", "high")):
        nets = {p["price"]: p["central" if p["certain"] else key] for p in forecast["prices"]}
        expected[name] = str(sum(Decimal(nets[price]) * n for price, n in quantities.items()))
    assert len(set(expected.values())) == 3
    [work] = [price for price in forecast["prices"] if price["price"] == "CO2"]
    options = ("--on", "2027-01-01", "--prices", "forecast", "--json")
    many = cost(made_up, ["A,swu,13,20000,2026-01-01,2026-12-31"], *options)
    for result in (many, made_up.ok("cost", "swu", "--kw", 13, "--kwh", 20000, *options)):
        assert json.loads(result.out).items() >= (expected | {"kind": "forecast"}).items()
        said = [note for note in json.loads(result.out)["notes"] if "the range of CO2" in note]
        held = "{held} of {tested} trials ({0} %)".format(
            work["range_held_percent"], **work["backtest"]
        )
        assert said == [f"swu, 2027-01-01: the range of CO2 held in {held}."]
    assert many.rows[1].endswith(
        f",{expected['net_low']},{expected['net_high']},forecast,true,true"
    )


def test_a_forecast_gives_the_settlement_that_a_provisional_price_leaves_open(small):
    edit_price(small, "provisional = [{ on = 2024-10-01, net = 8 }]")
    options = ("--prices", "forecast", "--against", "provisional")
    result = cost(small, [f"A,t,1,10000,{NEXT_YEAR}"], *options)
    assert (
        result.rows[1] == "A,900.00,171.00,1071.00,,,81.00,96.39,,,forecast,false,true"
    )  # 8,100 kWh at 1 ct
    assert "too short for a range" in result.err
    small.ok("approve", "t", "--on", "2024-10-01", "--by", "a test", "--accept-flags")
    assert small.load("eex.ecarbix,2024-07,80").status == 0
    small.ok("run")
    final = cost(small, [f"A,t,1,10000,{NEXT_YEAR}"], *options).rows[1]
    assert (
        final
        == "A,981.00,186.39,1167.39,981.00,981.00,162.00,192.78,162.00,162.00,known,false,true"
    )
    moved = cost(
        small, [f"A,t,1,10000,{YEAR},90"], "--on", "2024-10-01", header=f"{HEADER},Abschlag"
    )
    assert moved.rows[1].endswith(",90.00,-11.11,80.00,false,true")  # from 9 to the standing 8 ct
    assert "at a provisional price, not the final one" in moved.err


SHEETS = """
    name = "Made up"
    valid_from = 2025-01-01
    adjust_months = [1]
    [price.AP]
    unit = "ct/kWh"
    base = [{ up_to = 10000, value = 10 }, { value = 8 }]
    bands_by = "kWh"
    bands = "stepped"
    as_printed = true
    [price.WW]
    unit = "EUR/m3"
    as_printed = true
    [price.GP]
    unit = "EUR/m2/year"
    prorate = "months"
    as_printed = true
    [[printed]]
    on = 2025-01-01
    net = { AP = [10, 8], WW = 10, GP = 6 }
    [[printed]]
    on = 2026-01-01
    net = { AP = [11, 8], WW = 12, GP = 7.20 }
"""


def test_sheets_with_blocks_water_and_twelfths_give_months_and_instalments(empty):
    empty.write("tariffs/s.toml", SHEETS)
    empty.ok("run", "--until", "2026-01-01")
    empty.edit("tariffs/s.toml", "AP = [10, 8], WW = 10, GP = 6", "AP = [10, 9], WW = 11, GP = 7.2")
    header, row = (
        f"{HEADER},m3,m2,instalment,ends",
        "A,s,1,20000,2025-01-01,2025-12-31,36.5,100,300",
    )
    options = ("--prices", "printed", "--against", "standing", "--json")
    # 100 EUR by degree days, 10 ct a day, and 10 EUR a month.
    by_month = months(cost(empty, [row], *options, header=header), "effect_net")
    assert by_month[:4] == ["30.10", "27.80", "26.10", "21.00"]
    assert sum(map(Decimal, by_month)) == Decimal("256.50")
    # 1,800 + 365 + 600 become 1,900 + 438 + 720. B's half year has 58.3 % of the heat and 181 days.
    halves = ["B,s,1,11666.67,2025-01-01,2025-06-30,18.1,100,", "C,s,1,1,2025-01-01,2025-03-31,,9,"]
    result = cost(
        empty,
        [row, *halves],
        "--on",
        "2026-01-01",
        "--rejects",
        empty.path / "bad.csv",
        header=header,
    )
    assert result.rows[1:] == [
        "A,20000,3058.00,581.02,3639.02,3290.35,300.00,10.60,331.80,false,true",
        "B,20000,3058.00,581.02,3639.02,3290.35,,10.60,,false,true",
    ]
    rows = [halves[0], "B,s,1,8333.33,2025-07-01,2025-12-31,,100,"]  # m3 for the first half only
    assert cost(empty, rows, "--on", "2026-01-01", header=header).rows[1] == result.rows[2]
    assert "WW goes by m3, which is not given" in rows_of(empty.path / "bad.csv")[0]["cause"]
    later = cost(empty, [row.replace("2025", "2027")], "--prices", "forecast", header=header)
    assert later.status == 2
    assert "s has no forecast for 2027-01-01: AP, GP, WW: taken from sheets" in later.err


@pytest.mark.parametrize(
    ("on", "before", "percent", "new"),
    [
        (OCTOBER, "1070.00", "10.00", "110.00"),
        (NEXT_APRIL, "1177.00", "-9.01", "90.99"),  # 11 ct at 7 % become 9 ct at 19 %
        ("2023-10-02", "1177.00", "0.00", "100.00"),
    ],
)
def test_an_instalment_moves_by_the_gross_change_everywhere(small, on, before, percent, new):
    expected = {"gross_before": before, "change_percent": percent, "new_instalment": new}
    header = "Vertrag;Tarif;Leistung;Verbrauch;von;bis;Abschlag;Vertragsende"
    result = cost(small, ["A;t;1;10000;01.01.2022;31.12.2022;100,00 €"], "--on", on, header=header)
    assert result.rows[1].endswith(f",{before},100.00,{percent},{new},false,true")
    single = ("t", "--kw", 1, "--kwh", 10000, "--on", on, "--instalment", 100, "--json")
    answer = json.loads(small.ok("cost", *single).out)
    assert answer.items() >= expected.items()
    heat = heatprice.open(small.path)
    one = heat.cost("t", kw=1, kwh=10000, on=on, instalment=100)
    many = heat.cost_contracts(small.path.parent / "c.csv", on=on)
    for name, amount in expected.items():
        assert getattr(one, name) == many.contracts[name][0] == Decimal(amount)
    for notes in (result.err, *map(" ".join, (answer["notes"], one.notes, many.notes))):
        assert (f"no prices start on {on}" in notes) == (percent == "0.00")


def test_instalments_need_no_days(small):
    header = "contract,tariff,kw,kwh,instalment"
    result = cost(small, ["A,t,1,10000,60", "Summe,,1,10000,60"], "--on", OCTOBER, header=header)
    assert result.rows[1:] == ["A,10000,1100.00,77.00,1177.00,1070.00,60.00,10.00,66.00,false,true"]
    assert "each row's consumption counts as a year's" in result.err
    alone = cost(small, ["A,t,1,1,60,2023-01-01"], "--on", OCTOBER, header=f"{header},from")
    assert "has the column from alone" in alone.err


def test_an_instalment_goes_by_the_row_in_force_and_all_the_consumption(small):
    rows = ["A,t,1,1900,2023-04-01,2023-09-30,50", "A,t,2,8100,2023-10-01,2024-03-31,60"]
    rows.append(f"free,t,1,0,{YEAR},10")
    result = cost(small, rows, "--on", OCTOBER, header=f"{HEADER},instalment")
    assert result.rows[1:] == [
        "A,10000,1100.00,77.00,1177.00,1070.00,60.00,10.00,66.00,false,true",
        "free,0,0.00,0.00,0.00,0.00,10.00,,,false,true",
    ]
    assert f"60.00 EUR a month so far, 66.00 from {OCTOBER}. 1 contract got none." in result.words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--against standing", "Name two kinds, such as --prices newest with --against standing."),
        ("--prices Forcast", 'Did you mean "forecast"?'),
        (f"--assume {DEARER}", "Add --prices forecast."),
        ("--prices forecast --assume eex.ecarbix=25%", '--assume "eex.ecarbix=25%": write'),
        ("--prices forecast --assume gas=+5%", "the workspace uses no such series"),
        ("--on 2023-04-01", "for the instalment's old prices, of 2023-03-31: t has no prices"),
        ("--on 2099-04-01", "For an estimate, pass --prices forecast."),
        ("--on 2023-10-01 --totals t.csv", "--totals is for real periods"),
        ("--instalment 100", "Give it a column."),
    ],
)
def test_a_slip_is_explained(small, options, message):
    header = f"{HEADER},instalment,ends"
    result = cost(small, [f"A,t,1,1,{YEAR},9,"], *options.split(), header=header)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "2023-05-02", "end": "2023-05-01"}, "end, 2023-05-01, is before start"),
        ({"start": OCTOBER, "end": NEXT_APRIL, "instalment": 1}, "Give on= with the day"),
        ({"on": OCTOBER, "against": "standing"}, 'prices="newest" with against="standing"'),
        ({"on": OCTOBER, "assume": DEARER}, 'Add prices="forecast"'),
        ({"on": OCTOBER, "prices": "forecast", "assume": {"gas": "+5%"}}, 'assume="gas=+5%"'),
        ({"on": "2099-04-01"}, 'pass prices="forecast"'),
        ({"on": OCTOBER}, 'attributes={"m3": N}'),
        ({"start": OCTOBER, "end": OCTOBER, "attributes": {"m3": 1}}, "with contract="),
    ],
)
def test_python_is_told_of_its_own_arguments(small, arguments, message):
    own = '[price.GP]\nunit = "EUR/month"\nbase = "per contract"\ndecimals = 2\n'
    small.edit(
        "tariffs/t.toml", "[price.AP]", f'{own}[price.W]\nunit = "EUR/m3"\nbase = 1\n[price.AP]'
    )
    small.ok("run")
    with pytest.raises(heatprice.InputError, match=re.escape(message)) as raised:
        heatprice.open(small.path).cost("t", kw=1, kwh=1, **arguments)
    assert "--" not in str(raised.value)


def test_a_dataframe_is_costed_like_a_file_and_its_bad_rows_are_named(small):
    days = {"von": pd.Timestamp("2023-04-01"), "bis": pd.Timestamp("2024-03-31")}
    columns = {"Vertrag": [7, 8], "Tarif": ["t", "u"], "kW": [1.5, 1], "kWh": 10000, **days}
    frame, heat = pd.DataFrame(columns).set_index("Vertrag"), heatprice.open(small.path)
    with pytest.raises(heatprice.InputError, match=r"check=False.*\ncontracts, row 2, 8: "):
        heat.cost_contracts(frame)
    readings = pd.DataFrame(
        {"contract": 7, "date": ["2023-03-31", "2023-09-30"], "reading": [0, 5000]}
    )
    found = heat.cost_contracts(frame, readings=readings, check=False)
    sums = {"net": Decimal("1050.00"), "vat": Decimal("73.50"), "gross": Decimal("1123.50")}
    assert found.contracts.to_dict("records") == [
        {"contract": "7", **sums, "made_up": False, "draft": True}
    ]
    assert (found.gross, found.totals["net"][:6].sum()) == (sums["gross"], 500)
    assert list(found.rejects["contract"]) == ["8"]
    assert found.notes[0] == "The sums leave out 1 contract. See `rejects`."
    for unusable in (frame.assign(kW=[1, "2"]), [columns]):
        with pytest.raises(heatprice.InputError, match=r"^contracts: "):
            heat.cost_contracts(unusable)


def test_the_manuals_commands_and_code_run(made_up, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made_up.path = made_up.path.rename("demo")
    rows = "A,swu,13,20000,{0}-01-01,{0}-{1},250\nB,luedenscheid,15,27000,2025-01-01,2025-12-31,400"
    for name, days in (("contracts", (2025, "12-31")), ("next-year", (2027, "03-31"))):
        (tmp_path / f"{name}.csv").write_text(f"{HEADER},instalment\n{rows.format(*days)}")
    for command in re.findall(r"^heatprice (.*)", PAGE, re.M):
        made_up.ok(*shlex.split(command, comments=True))
    for name in ("net", "gross", "net_low", "net_high"):
        by_contract, by_month = (rows_of(tmp_path / f"{e}.csv") for e in ("revenue", "months"))
        assert sum(Decimal(e[name]) for e in by_contract) == sum(Decimal(e[name]) for e in by_month)
    shown = dict(re.findall(r"^\| `(\w+)` \|.*\| ([\d.]+) \|$", PAGE, re.M))
    assert len(shown) == 5
    assert rows_of(tmp_path / "instalments.csv")[0].items() >= shown.items()
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], names)
    effect = Decimal(rows_of(tmp_path / "waiver.csv")[1]["effect_net"])
    assert names["by_tariff"].to_dict() == {"luedenscheid": effect, "swu": 0}
    assert str(names["instalments"]["new_instalment"][0]) == shown["new_instalment"]
    assert names["house"].net_low < names["house"].net < names["house"].net_high


def test_a_default_for_water_moves_no_instalment(empty):
    for day, m3, base in (("2025-01-01", 20, 10), ("2025-07-01", 30, 11)):
        empty.write(
            f"tariffs/t/{day}.toml",
            f'name = "t"\nvalid_from = {day}\nattribute.m3.default = {m3}\n'
            f'price.WW = {{ unit = "EUR/m3", base = {base} }}',
        )
    empty.ok("run")
    one = empty("cost", "t", "--kw", 1, "--kwh", 0, "--on", day, "--instalment", 100)
    header = "contract,tariff,kw,kwh,instalment,m3"
    for result in (one, cost(empty, ["A,t,1,0,100,"], "--on", day, header=header)):
        assert "WW goes by m3, which is not given" in result.err
    many = cost(empty, ["A,t,1,0,100,5"], "--on", day, header=header)
    assert many.rows[1].endswith(",59.50,100.00,10.00,110.00,false,true")  # 5 m³ at 10.00, with VAT
