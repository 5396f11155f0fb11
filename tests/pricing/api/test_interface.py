"""The Python interface, as a program uses it."""

import re
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

import heatprice
from support.manual_pages import manual_page
from support.paths import ROOT
from support.small import APRIL, OCTOBER, TARIFF

PAGE = manual_page("reference/python")


@pytest.mark.usefixtures("real_pdfs")
def test_the_manuals_code_runs(made_up, monkeypatch):
    monkeypatch.chdir(made_up.path.parent)
    contracts = ROOT / "pricing/heatprice/examples/made-up-contracts/wesel.csv"
    made_up.write("contracts/wesel.csv", contracts.read_bytes())  # as `init --example made-up` does
    made_up.path.rename("demo")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), names)
    assert (names["run"].price("AP").net, names["run"].flags) == (Decimal("8.115"), ("made up",))
    assert (made_up.path.parent / "letter.pdf").read_bytes().startswith(b"%PDF")
    assert sum(each.net for each in names["cost"].items) == names["cost"].net


def test_every_public_name_is_there_and_in_the_manual():
    for name in heatprice.__all__:
        assert getattr(heatprice, name).__doc__
        assert re.search(rf"[`.]{name}\b", PAGE)


def test_importing_it_loads_no_library():
    code = (
        "import sys, heatprice; print({'pydantic', 'pyarrow', 'pandas', 'typer'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_query_gives_decimals_and_whole_numbers(small):
    frame = heatprice.open(small.path).sql(
        "SELECT net, CASE WHEN net > 10 THEN band END AS band FROM prices ORDER BY valid_from"
    )
    assert [(type(each), each) for each in frame["net"]] == [(Decimal, n) for n in (10, 11, 9)]
    assert (frame["band"].dtype, frame["band"][1]) == (pd.Int64Dtype(), 1)


def test_after_a_revision_todays_run_and_the_standing_one_differ(small):
    heat = heatprice.open(small.path)
    assert heat.approve("T", pd.Timestamp(OCTOBER), by="A").status == "approved"
    summary = heat.import_files(
        small.write("../new.csv", "series,period,value\neex.ecarbix,2023-07,96")
    )
    assert "1 revised" in summary.files[0]
    assert [each.status for each in heat.status("t").runs[:4]] == [
        "draft",
        "unstored",
        "draft",
        "waiting",
    ]
    [run] = heat.run().new_runs
    assert (run.valid_from, run.status, run.price("AP").net) == (date(2023, 10, 1), "draft", 12)
    assert (run.standing.status, run.standing.price("AP").net) == ("approved", 11)
    assert "10 × 96 / 80 = 12" in run.explain()


def test_a_job_does_the_rest_before_it_raises(small):
    small.write("tariffs/broken.toml", "name = ")
    small.write("tariffs/u.toml", TARIFF)
    heat = heatprice.open(small.path)
    with pytest.raises(heatprice.InputError, match=r"broken\.toml"):
        heat.update()
    assert heat.sql("SELECT count(*) AS n FROM prices WHERE tariff = 'u'")["n"][0] == 3
    assert len(heat.update(check=False).errors) == 1


def test_a_failed_export_after_a_decision_says_that_the_decision_stands(small):
    small.write("heatprice.toml", 'exports.b = { file = "b.csv", layout = "lost" }')
    heat = heatprice.open(small.path)
    with pytest.raises(heatprice.InputError, match=r"decision is stored, and stands.*lost"):
        heat.reject("t", APRIL, by="A", why="too dear")
    run = heat.reject("t", OCTOBER, by="A", why="too dear", check=False)
    assert (run.status, len(run.errors)) == ("rejected", 1)
    assert len(small.state().records.of("t").rejections) == 2


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda h: h.cost("t", kw=1.5, kwh=1, on=APRIL), heatprice.InputError, "is a float"),
        (lambda h: h.cost("t", kw=-1, kwh=1, on=APRIL), heatprice.InputError, "is negative"),
        (lambda h: h.cost("t", kw=1, kwh=1, start=APRIL), heatprice.InputError, "start and end"),
        (lambda h: h.run("t", "April"), heatprice.InputError, "such as 2025-04-01"),
        (lambda h: h.report("t", APRIL, format="doc"), heatprice.InputError, "none of pdf"),
        (lambda h: h.report("t", "2025-01-01"), heatprice.RunWaitsError, "eex.ecarbix 2024-07"),
        (lambda h: h.run("t", "2024-10-01").runs[0].price("AP"), heatprice.RunWaitsError, "waits"),
        (lambda h: h.run("t", APRIL).runs[0].price("ap"), heatprice.InputError, 'mean "AP"'),
        (lambda h: h.import_files("lost.csv"), heatprice.InputError, "no such file"),
        (lambda h: h.sql("DROP TABLE prices"), heatprice.InputError, "only reads"),
    ],
)
def test_a_slip_gets_a_message(small, call, error, message):
    with pytest.raises(error, match=message):
        call(heatprice.open(small.path))


def test_calculate_takes_the_days_vat_and_a_given_mean_wins():
    swu = ROOT / "data/tariffs/swu.toml"
    series = ROOT / "data/series.toml"
    tariff = 'name = "t"\nvalid_from = 2024-01-01\nadjust_months = [1]\n'
    tariff += 'index.B = { series = "law.behg_price", window = "2024-01 for 2024-01" }\n'
    tariff += 'price.P = { unit = "EUR/MWh", formula = "B / 5", decimals = 2 }'
    assert heatprice.calculate(tariff, "2024-05-15").price("P").gross == Decimal("10.71")
    assert heatprice.calculate(tariff, "2024-02-15", {"B": 50}).price("P").gross == Decimal("10.70")
    with pytest.raises(heatprice.RunWaitsError, match=r"ppi\.gas_power_plants 2021-01\.\.2021-06"):
        heatprice.calculate(swu, "2021-10-01", series_file=series)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"x": 80}, 'Did you mean "X"'),
        ({"X": 80.5}, "is a float"),
        ({"X": [80, 81]}, "X"),
        ({"eex.ecarbix": {"2023": 80}}, "goes by month"),
        ({"eex.ecarbi": {"2023-01": 80}}, "unknown series"),
    ],
)
def test_calculate_refuses_a_slip(values, message):
    with pytest.raises(heatprice.InputError, match=message) as raised:
        heatprice.calculate(TARIFF, APRIL, values)
    assert not isinstance(raised.value, heatprice.RunWaitsError)


@pytest.mark.parametrize("name", ["kw", "kwh", "instalment"])
@pytest.mark.parametrize("text", ["27.000", "27,000"])
def test_python_and_the_command_refuse_the_same_ambiguous_amount(small, name, text):
    given = {"kw": "15", "kwh": "100", name: text}
    message = f'"{text}" is ambiguous: it can mean 27.000 or 27000.'
    with pytest.raises(heatprice.InputError, match=f"{name}: {message}"):
        heatprice.open(small.path).cost("t", on=APRIL, **given)
    result = small("cost", "t", "--on", APRIL, *(f"--{k}={v}" for k, v in given.items()))
    assert (result.status, message in result.err) == (2, True)


def test_python_and_the_command_read_german_numbers_and_days_alike(small):
    cost = heatprice.open(small.path).cost("t", kw="15", kwh="27.000,0", on="1.4.2023")
    assert cost.net == Decimal("2700.00")  # 27,000 kWh at 10 ct
    said = small.ok("cost", "t", "--kw", "15", "--kwh", "27.000,0", "--on", "1.4.2023").out
    assert "2,700.00" in said


def test_an_index_value_with_three_places_counts_where_its_series_rules_out_thousands():
    for values in ({"X": "88.000"}, {"X": "88,000"}, {"eex.ecarbix": {"Januar 2023": "88.000"}}):
        assert heatprice.calculate(TARIFF, APRIL, values).price("AP").net == 11
    unnamed = TARIFF.replace('series = "eex.ecarbix", ', "")
    with pytest.raises(heatprice.InputError, match=r'X: "88\.000" is ambiguous'):
        heatprice.calculate(unnamed, APRIL, {"X": "88.000"})
