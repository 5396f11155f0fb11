"""Waivers with dates of their own, of the kind that Boben Op grants. All figures are made up."""

import json
from datetime import date
from decimal import Decimal

import pytest

import heatprice
from heatprice.analysis.forecast.forecasts import Forecast
from heatprice.calculation.contributions import change_of
from heatprice.jobs.scheduling.plan import price_plans
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.tariffs.tariff_folder import parse_version, tariff_of
from indexfeed.core.errors import InputError
from support import page
from support.engine import CATALOGUE, index_data, nets, run, values
from support.small import APRIL, NEXT_APRIL, OCTOBER, billing

CHAIN = """
    name = "t"
    valid_from = 2020-01-01
    first_adjustment = 2021-01-01
    adjust_months = [1]
    index.X = { series = "eex.ecarbix", window = "2020-12 for 2021-01" }
    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP_prev * X/X_prev"
    decimals = 2
"""
DECEMBERS = [
    each
    for year, figure in enumerate(("100", "120", "150", "300"), 2019)
    for each in values("eex.ecarbix", f"{year}-12", figure)
]
"""The formula gives 10, 12, 15 and 30."""


def waiver(on, until=None, net=11):
    return f'{{ on = {on}, {f"until = {until}, " if until else ""}net = {net}, why = "Verzicht" }}'


def charged(*entries):
    return f"charged = [{', '.join(entries)}]\n"


def tariff(*texts):
    return tariff_of("t", [parse_version(t, f"{n}.toml") for n, t in enumerate(texts)], CATALOGUE)


def history(text):
    days = tariff(text).run_dates_until(date(2023, 1, 1))[1:]
    return " ".join(f"{day:%y%m%d}={nets(run(text, str(day), DECEMBERS))[0]}" for day in days)


@pytest.mark.parametrize(
    ("entries", "from_formula", "from_charged"),
    [
        (
            [waiver("2021-05-15")],
            "210101=12.00 210515=11.00 220101=15.00 230101=30.00",
            "210101=12.00 210515=11.00 220101=13.75 230101=27.50",
        ),
        (
            [waiver("2021-01-01", "2021-06-30")],
            "210101=11.00 210701=12.00 220101=15.00 230101=30.00",
            "210101=11.00 210701=12.00 220101=15.00 230101=30.00",
        ),
        (
            [waiver("2021-05-15", "2021-12-31")],
            "210101=12.00 210515=11.00 220101=15.00 230101=30.00",
            "210101=12.00 210515=11.00 220101=13.75 230101=27.50",
        ),
        (
            [waiver("2021-05-15", "2022-03-31")],
            "210101=12.00 210515=11.00 220101=11.00 220401=15.00 230101=30.00",
            "210101=12.00 210515=11.00 220101=11.00 220401=13.75 230101=27.50",
        ),
        (
            [waiver("2021-01-01"), waiver("2021-03-01", "2021-03-01", 9)],
            "210101=11.00 210301=9.00 210302=11.00 220101=15.00 230101=30.00",
            "210101=11.00 210301=9.00 210302=11.00 220101=13.75 230101=27.50",
        ),
        (
            [waiver("2020-07-01", net=8)],
            "200701=8.00 210101=12.00 220101=15.00 230101=30.00",
            "200701=8.00 210101=9.60 220101=12.00 230101=24.00",
        ),
    ],
    ids=["starts", "ends", "ends on the eve", "outlasts", "interrupts", "on the base price"],
)
def test_a_waivers_days_start_prices_but_adjust_no_chain(entries, from_formula, from_charged):
    text = CHAIN + charged(*entries)
    assert history(text) == from_formula
    assert history(text + 'chain_from = "charged"') == from_charged


FIXED = """
    name = "t"
    valid_from = 2024-01-01
    [price.GP]
    unit = "EUR/kW/year"
    base = [{ up_to_kw = 50, value = 40 }, { value = 35 }]
""" + charged(waiver("2024-03-01", "2024-04-30", [30, 35]))


def test_a_forecast_is_certain_while_a_waiver_holds_and_open_once_it_ends():
    waived = tariff(CHAIN + charged(waiver("2023-05-15", "2024-02-14")))
    found = []
    for on in (date(2024, 1, 1), date(2024, 2, 15)):
        forecast = Forecast(waived, on, date(2023, 6, 1), index_data(DECEMBERS))
        [price] = forecast.prices
        found.append((price.central, price.certain))
    assert found == [(11, True), (30, False)]


def test_a_fixed_price_with_bands_is_waived_and_comes_back():
    days = list(tariff(FIXED).run_dates())
    assert days == [date(2024, 1, 1), date(2024, 3, 1), date(2024, 5, 1)]
    before, during, after = (run(FIXED, str(day)) for day in days)
    assert [nets(each)[0] for each in (before, during, after)] == ["40.00", "30.00", "40.00"]
    moves = [change_of(new, new.prices[0], old) for old, new in ((before, during), (during, after))]
    assert [(each.departure, each.is_waiver_alone) for each in moves] == [(-10, True), (10, True)]


def test_the_end_of_a_waiver_is_kept_apart_from_the_adjustment_of_that_day():
    text = CHAIN + charged(waiver("2021-05-15", "2021-12-31"))
    old, new = (run(text, day, DECEMBERS) for day in ("2021-05-15", "2022-01-01"))
    move = change_of(new, new.prices[0], old)
    assert (move.amount, move.split.total, move.departure) == (4, 3, 1)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([waiver("2021-05-01", "2021-04-30")], "until = 2021-04-30 lies before on"),
        (
            [waiver("2021-06-30"), waiver("2021-05-01", "2021-06-30")],
            "another starts on 2021-06-30. Let the first end on 2021-06-29.",
        ),
        ([waiver("2021-05-01"), waiver("2021-05-01", "2021-06-30")], "gives one date twice"),
    ],
)
def test_dates_that_contradict_each_other_are_refused(entries, message):
    with pytest.raises(InputError, match=message):
        tariff(CHAIN + charged(*entries))


def test_a_waiver_that_a_version_cuts_short_or_that_is_over_is_warned_of():
    long = charged(waiver("2021-05-15", "2021-09-30"))
    later = CHAIN.replace("valid_from = 2020-01-01", "valid_from = 2021-08-01")
    [cut] = tariff(CHAIN + long, later).warnings
    assert "is to hold until 2021-09-30, but ends when 1.toml starts on 2021-08-01" in cut
    assert tariff(CHAIN + long, later + long).warnings == ()
    [over] = tariff(later + charged(waiver("2011-05-15", "2011-09-30"))).warnings
    assert "ends on 2011-09-30, before valid_from" in over


def test_a_chain_is_not_taken_over_at_a_waived_price():
    text = "runs_from = 2021-06-01" + CHAIN + charged(waiver("2021-05-15", "2021-09-30"))
    text += "[[printed]]\non = 2021-06-01\nnet.AP = 11\n"
    with pytest.raises(InputError, match="give the price without it"):
        tariff(text)
    text += "[[printed]]\non = 2021-10-01\nnet.AP = 12.40\n"
    days = ("2021-06-01", "2021-10-01", "2022-01-01")
    assert [nets(run(text, day, DECEMBERS))[0] for day in days] == ["11.00", "12.40", "15.50"]


def test_a_waivers_day_does_not_hold_back_the_next_adjustments_draft():
    waived = tariff(CHAIN + charged(waiver("2021-11-01", "2021-12-24")))
    assert waived.horizon(date(2021, 10, 1)) == date(2022, 1, 1)
    assert tariff(FIXED).horizon(date(2024, 1, 1)) == date(2024, 5, 1)


MAY, DECEMBER = "2023-05-15", "2023-12-01"


def waive(home, until="2023-11-30"):
    home.edit("tariffs/t.toml", 'formula = "AP', charged(waiver(MAY, until, 8)) + 'formula = "AP')


def approve(home, *days):
    for day in days:
        home.ok("approve", "t", "--on", day, "--by", "the tester")


def prices(home):
    home.ok("run", "--until", NEXT_APRIL)
    return dict(home.sql("SELECT valid_from, net FROM prices"))


def sheet(home, day):
    return heatprice.open(home.path).report("t", day, format="html").content.decode()


def test_a_waiver_is_run_scheduled_approved_documented_and_costed(small):
    waive(small)
    assert prices(small) == {APRIL: "10", MAY: "8", OCTOBER: "8", DECEMBER: "11", NEXT_APRIL: "9"}
    [plan] = price_plans(WorkspaceFolder(small.path), date(2023, 1, 1))
    assert list(map(str, plan.rhythm.dates[:4])) == [APRIL, MAY, OCTOBER, DECEMBER]
    approve(small, APRIL, MAY, OCTOBER, DECEMBER)
    small.ok("verify")
    days = ("2023-05-14", MAY, "2023-11-30", DECEMBER)
    costs = [heatprice.open(small.path).cost("t", kw=1, kwh=100, on=day).net for day in days]
    assert costs == [10, 8, 8, 11]
    assert Decimal(billing(small, "2023-11-30")["prices"][0]["formula_net"]) == 11
    explained = small.ok("explain", "t", "--on", OCTOBER).words
    assert "charged from 2023-05-15 to 2023-11-30: 8.00 (Verzicht)" in explained
    assert "Abweichend verlangt vom 15. Mai 2023 bis 30. November 2023" in " ".join(
        sheet(small, MAY).split()
    )
    [(run_id,)] = small.sql(f"SELECT run_id FROM prices WHERE valid_from = '{DECEMBER}'")
    assert "Waiver +3.00" in page.words(small, f"runs/{run_id}")


def test_a_waiver_added_later_changes_no_approved_run(small):
    approve(small, APRIL, OCTOBER)
    small.load("eex.ecarbix,2023-07,89")
    waive(small)
    assert prices(small) == {APRIL: "10", MAY: "8", OCTOBER: "11", DECEMBER: "11", NEXT_APRIL: "9"}
    assert "AP: -3.13 by a waiver (Verzicht)" in small.ok("diff", "t", "--on", OCTOBER).words
    approve(small, OCTOBER)
    assert [prices(small)[day] for day in (OCTOBER, DECEMBER)] == ["8", "11.13"]
    small.ok("verify")


def test_an_approved_waiver_stands_for_the_runs_that_repeat_it(small):
    other = 'price.GP = { unit = "EUR/year", base = 1, formula = "GP0", decimals = 2, '
    small.edit("tariffs/t.toml", "[price.AP]", other + "adjust_months = [7] }\n[price.AP]")
    waive(small, "2023-08-31")
    prices(small)
    approve(small, APRIL, MAY)
    small.edit("tariffs/t.toml", "net = 8", "net = 7")
    small.ok("run", "--until", OCTOBER)
    rows = small.sql("SELECT net FROM prices WHERE price = 'AP' ORDER BY valid_from")
    assert [net for (net,) in rows][:5] == ["10", "8", "8", "10", "11"]


def test_an_extended_waiver_leaves_no_gap_and_offers_a_correction(small):
    waive(small, "2023-06-30")
    prices(small)
    approve(small, APRIL, MAY)
    small.edit("tariffs/t.toml", "2023-06-30", "2023-07-31")
    assert list(prices(small))[:5] == [APRIL, MAY, "2023-07-01", "2023-08-01", OCTOBER]
    july = billing(small, "2023-07-01")
    assert (july["status"], Decimal(july["prices"][0]["net"])) == ("draft", 8)
    assert Decimal(billing(small, "2023-08-01")["prices"][0]["previous_net"]) == 8
    assert (
        small.state().records.of("t").approval_of(small.state().run("t", date(2023, 5, 15)).id)
        is None
    )


def test_a_new_version_ends_an_approved_waiver_unless_it_repeats_it(small):
    waive(small)
    text = (small.path / "tariffs/t.toml").read_text()
    (small.path / "tariffs/t.toml").unlink()
    small.write("tariffs/t/old.toml", text)
    small.write(
        "tariffs/t/new.toml", text.replace(f"valid_from = {APRIL}", "valid_from = 2023-08-01")
    )
    prices(small)
    approve(small, APRIL, MAY)
    assert prices(small)["2023-08-01"] == "8"
    small.edit("tariffs/t/new.toml", "charged =", "# charged =")
    assert prices(small)["2023-08-01"] == "10"


def test_the_audit_takes_a_sheet_of_a_waivers_day(empty):
    sheets = {"2021-01-01": 12, "2021-05-15": 11, "2021-10-01": 12}
    text = CHAIN + charged(waiver("2021-05-15", "2021-09-30"))
    text += "".join(
        f"[[printed]]\non = {day}\ninputs = {{ X = 120.0, X_prev = 100.0 }}\nnet.AP = {net}.00\n"
        for day, net in sheets.items()
    )
    text += "[[printed]]\non = 2022-01-01\ninputs.X = 150.0\nnet.AP = 15.00\n"
    found = json.loads(empty.ok("check", empty.write("../t.toml", text), "--json").out)
    verdicts = [each["verdict"] for each in found if each["price"] == "AP"]
    assert verdicts == ["matches", "deviates", "matches", "matches"]
