"""A small, made-up tariff with two prices a year, driven through the Python interface."""

import json
from datetime import date
from decimal import Decimal

import heatprice

TARIFF = """
    name = "Made up"
    valid_from = 2023-04-01
    adjust_months = [4, 10]
    index.X = { series = "eex.ecarbix", window = "2023-01 for 2023-04", base = 80, role = "fuel" }
    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP0 * X/X0"
    decimals = 2
"""
VALUES = "eex.ecarbix,2023-01,80\neex.ecarbix,2023-07,88\neex.ecarbix,2024-01,72"
APRIL, OCTOBER, NEXT_APRIL = "2023-04-01", "2023-10-01", "2024-04-01"


def fill(home):
    """The prices are 10.00, 11.00 and 9.00."""
    home.write("tariffs/t.toml", TARIFF)
    home.write("inbox/values.csv", f"series,period,value\n{VALUES}\n")
    home.ok("update")
    return home


def billing(home, on=None, tariff="t", **options):
    return json.loads(
        heatprice.open(home.path).report(tariff, on, format="json", **options).content
    )


def everywhere(home, day):
    """The gross working price on `day`, by the billing file and by the cost of 100 kWh."""
    cost = heatprice.open(home.path).cost("t", kw=1, kwh=100, on=day)
    return {Decimal(billing(home, day)["prices"][0]["gross"]), cost.gross}


def run_path(home, on, tariff="t"):
    """The address of a date's newest run, below the page's own."""
    return f"runs/{home.state().records.of(tariff).newest[date.fromisoformat(str(on))]}"


def with_contracts(home):
    """Adds a price by contract, on an index of its own: K-4711 pays 731.17, then 804.29."""
    index = 'index.Y = { series = "eex.auction_mean", window = "2023-01 for 2023-04", base = 80 }'
    price = 'price.GP = { unit = "EUR/year", base = "per contract", formula = "GP0 * Y/Y0"'
    home.edit("tariffs/t.toml", "[price.AP]", f"{index}\n{price}, decimals = 2 }}\n[price.AP]")
    home.write("contracts/t.csv", "contract,price,valid_from,base\nK-4711,GP,2023-04-01,731.17\n")
    home.load("eex.auction_mean,2023-01,80,,,final\neex.auction_mean,2023-07,88,,,final")
    home.ok("run")
    return home
