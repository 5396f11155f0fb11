"""A chain counts each movement of an index once. All figures are made up."""

import json

import pytest

import heatprice

TARIFF = """
    name = "t"
    valid_from = 2020-04-01
    first_adjustment = 2021-04-01
    adjust_months = [4]
    index.G = { series = "ppi.gas_commerce", window = "2020-12 for 2021-04" }
    [price.AP]
    unit = "ct/kWh"
    base = 10
    decimals = 2
    formula = "AP_prev * G/G_prev"
"""
GAS = "ppi.gas_commerce"
UNTIL = ("--until", "2023-12-31")


def latest(home):
    home.ok("run", *UNTIL)
    home.ok("verify")
    query = "SELECT net, flags FROM prices WHERE price = 'AP' AND valid_from = '2023-04-01'"
    [row] = home.sql(query)
    return row


def approved(home, text=TARIFF):
    """11.00 and 12.00, on the values 100, 110 and 120."""
    home.write("tariffs/t.toml", text)
    home.load(f"{GAS},2019-12,100,2015\n{GAS},2020-12,110,2015")
    home.load(f"{GAS},2021-12,120,2015")
    home.ok("run", *UNTIL)
    for day in ("2021-04-01", "2022-04-01"):
        home.ok("approve", "t", "--on", day, "--by", "the tester")
    return home


PARTS = (
    TARIFF.replace("G/G_prev", "F").replace("2020-04-01", "2021-04-01")
    + """
    [price.F]
    unit = "ct/kWh"
    decimals = 6
    formula = "G/G_prev"
"""
)


@pytest.mark.parametrize(
    ("text", "net"),
    [
        (TARIFF, "13"),
        (TARIFF.replace("window", "base_year = 2015, window"), "13"),
        (PARTS, "13"),
        (TARIFF + '    chain_means = "revised"', "15.6"),
    ],
    ids=["plain", "with a base year", "through another price", "as the contract prescribes"],
)
def test_a_revision_behind_an_approved_price_counts_once(empty, text, net):
    approved(empty, text).load(f"{GAS},2021-12,100,2015\n{GAS},2022-12,130,2015")
    assert latest(empty) == (net, "")


def test_the_working_says_which_mean_it_took_and_a_new_approval_counts(empty):
    approved(empty).load(f"{GAS},2021-12,100,2015\n{GAS},2022-12,130,2015")
    latest(empty)
    on = ("t", "--on", "2023-04-01")
    assert "120 (as in the price approved for 2022-04-01" in empty.ok("explain", *on).words
    page = empty.path.parent / "calculation.html"
    empty.ok("report", *on, "--out", page)
    assert "nur einmal zählt" in page.read_text(encoding="utf-8")
    empty.approve("t", "2022-04-01")
    assert latest(empty) == ("13", "")  # 10.00 × 130/100


def test_a_withdrawn_mean_still_carries_the_chain_and_flags_it(empty):
    approved(empty).ok("withdraw", empty.path.parent / "upload.csv", "--by", "A", "--why", "wrong")
    empty.load(f"{GAS},2022-12,130,2015")
    assert latest(empty) == ("13", "withdrawn")
    record = json.loads(heatprice.open(empty.path).report("t", "2023-04-01", format="json").content)
    assert record["flags"] == [{"kind": "withdrawn", "note": f"{GAS} 2021-12"}]


def test_on_a_new_base_year_both_sides_are_read_on_it_and_the_working_says_so(empty):
    approved(empty).load(f"{GAS},2021-12,80,2021\n{GAS},2022-12,100,2021")
    assert latest(empty)[0] == "15"
    words = empty.ok("explain", "t", "--on", "2023-04-01").words
    assert "on base 2021, like the new mean; the price approved for 2022-04-01 was on 2015" in words


@pytest.mark.parametrize(
    ("start", "old", "new", "nets"),
    [
        ("2023-04-01", "G", "Gas", "10 11 12 13"),
        ("2022-10-01", "base = 10", "base = 12", "10 11 12 12 13"),
    ],
    ids=["the index has another name", "the last price is written as its base"],
)
def test_a_version_that_computes_the_same_keeps_the_approved_price(empty, start, old, new, nets):
    approved(empty).load(f"{GAS},2021-12,100,2015\n{GAS},2022-12,130,2015")
    empty.write("tariffs/t/later.toml", TARIFF.replace("2020-04-01", start).replace(old, new))
    (empty.path / "tariffs/t.toml").rename(empty.path / "tariffs/t/first.toml")
    latest(empty)
    assert " ".join(net for (net,) in empty.sql("SELECT net FROM prices")) == nets
    empty.ok("update")
