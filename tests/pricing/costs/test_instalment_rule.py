"""The supplier's rounding and thresholds for instalments. All figures are made up."""

import csv
import json
from decimal import Decimal

import pytest
from pypdf import PdfReader

import heatprice
from heatprice.costs.instalments import moved_instalment
from heatprice.settings.instalments import InstalmentSettings
from support.small import OCTOBER


@pytest.mark.parametrize(
    ("old", "after", "rule", "new"),
    [
        ("330", "995.50", {}, "328.52"),
        ("330", "995.50", {"round_to": 1}, "329.00"),
        ("330", "995.50", {"round_to": 1, "round_down": True}, "328.00"),
        ("330", "995.50", {"round_to": 5}, "330.00"),
        ("330", "995.50", {"from_eur": "1.48"}, "328.52"),
        ("330", "995.50", {"from_eur": "1.49"}, "330.00"),
        ("330", "995.50", {"from_percent": "0.45"}, "328.52"),
        ("330", "995.50", {"from_percent": "0.46"}, "330.00"),
        ("330.40", "1000.10", {"round_to": 1}, "330.40"),  # never against the prices
        ("330.40", "1000", {"round_to": 1}, "330.40"),
        ("4", "500", {"round_to": 5}, "4.00"),  # never to nothing
    ],
)
def test_the_rule(old, after, rule, new):
    figures = Decimal(old), Decimal(1000), Decimal(after)
    assert str(moved_instalment(*figures, InstalmentSettings(**rule)).new) == new


def test_letters_a_portfolio_and_one_cost_follow_it_alike(small, tmp_path, real_pdfs):
    small.write("heatprice.toml", "instalments = { round_to = 1, from_eur = 5 }")
    rows = "".join(f"\nK{old},t,1,1000,N,Weg 1,12345,Ort,{old}" for old in (183, 33))
    path = small.write(
        "../c.csv", f"contract,tariff,kw,kwh,name,street,postcode,city,instalment{rows}"
    )
    small.ok("letters", "--contracts", path, "--on", OCTOBER, "--out", tmp_path / "l", "--simplex")
    workspace = heatprice.open(small.path)
    listed = csv.DictReader((tmp_path / "l/letters.csv").read_text("utf-8-sig").splitlines())
    portfolio = workspace.cost_contracts(path, on=OCTOBER).contracts.set_index("contract")
    singly = (workspace.cost("t", kw=1, kwh=1000, on=OCTOBER, instalment=n) for n in (183, 33))
    assert (
        [Decimal(row["instalment"]) for row in listed]
        == [portfolio["new_instalment"][name] for name in ("K183", "K33")]
        == [cost.new_instalment for cost in singly]
        == [201, 33]
    )
    text = " ".join(
        " ".join(p.extract_text() for p in PdfReader(tmp_path / "l/print.pdf").pages).split()
    )
    for phrase in (
        "Abschlag steigt von 183,00 € auf 201,00 €.",
        "+10,00 % ergeben 201,30 €. Wir runden diesen Betrag.",
        "Abschlag bleibt bei 33,00 €.",
    ):
        assert phrase in text
    assert json.loads((tmp_path / "l/record.json").read_bytes())["instalments"]["from_eur"] == "5"
    options = "--kw", 1, "--kwh", 1000, "--on", OCTOBER, "--instalment", 183
    assert "201.30. By [instalments] it is 201.00." in small.ok("cost", "t", *options).words


@pytest.mark.parametrize("key", ["round_to = 0", "round_to = 0.005", "from_eur = -1"])
def test_an_impossible_rule_is_refused(empty, key):
    empty.write("heatprice.toml", f"[instalments]\n{key}")
    result = empty("update")
    assert (result.status, f"instalments.{key.split()[0]}" in result.err) == (2, True)
