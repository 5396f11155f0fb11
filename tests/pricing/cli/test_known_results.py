"""Printed prices, real index files, and an independent calculation on a made-up history."""

import csv
from datetime import date
from decimal import Decimal

from support.paths import FIXTURES, real

PRICES = (
    "SELECT price, formula_net, net, gross FROM prices WHERE tariff = '{}' AND valid_from = '{}'"
)


def test_swu_gives_its_printed_prices(updated):
    assert updated.sql(PRICES.format("swu", "2021-07-01")) == [
        ("GP", "442.8", "442.8", "526.93"),
        ("GP_kW", "44.28", "44.28", "52.69"),
        ("VP", "45.12", "45.12", "53.69"),
        ("AP", "4.7", "4.7", "5.59"),
        ("CO2", "0.55", "0.5", "0.6"),
    ]


def test_luedenscheid_gives_its_printed_prices_beside_the_formulas(updated):
    assert updated.sql(PRICES.format("luedenscheid", "2025-01-01")) == [
        ("AP", "9.676", "9.675", "11.513"),
        ("CO2", "1.826", "1.826", "2.173"),
        ("GP", "36.75", "36.75", "43.73"),
        ("VP", "60.79", "60.8", "72.35"),
    ]


def test_the_real_workbook_gives_the_mean_that_dreckwege_prints(empty):
    empty.ok("import", real("genesis/61241-0004_en_2023-07.xlsx"))
    [(total, months, base_year)] = empty.sql(
        "SELECT sum(value), count(*), max(base_year) FROM series_values"
        " WHERE series = 'ppi.energy_supply' AND period LIKE '2020-%'"
    )
    assert (months, base_year) == ("12", "2015")
    assert round(Decimal(total) / 12, 2) == Decimal("101.02")


def test_real_series_price_wesel_revise_swu_and_leave_dreckwege_waiting(updated):
    updated.ok("import", real("destatis/series.csv"))
    everything = updated.ok("run")

    assert updated.sql(PRICES.format("wesel", "2023-04-01")) == [
        ("AP", "12.776", "12.776", "13.67")
    ]
    assert ("AP", "4.74", "4.74", "5.64") in updated.sql(PRICES.format("swu", "2021-07-01"))
    assert "W = 120.5, W_prev = 97.6, GPI = 180.1, GPI_prev = 101.0" in (
        updated.ok("explain", "wesel", "--on", "2023-04-01").words
    )
    assert "AP 14.27 ct/kWh" in everything.out
    waiting = updated("run", "dreckwege", "--on", "2023-04-01")
    assert waiting.status == 3
    assert "ct/kWh 14.27 15.27" in waiting.words
    assert "dreckwege, 2023-04-01: waiting for wages.energy_hourly_pay 2022-07" in waiting.out
    assert updated.sql(PRICES.format("dreckwege", "2023-04-01")) == []


def test_real_values_give_luenens_six_fixed_prices_only_with_the_factor_rounded(updated):
    files = ("destatis/series.csv", "later-values.csv", "capital-goods-2012-2014-rescaled.csv")
    updated.ok("import", *map(real, files))

    def fixed_prices():
        run = updated.state().run("luenen", date(2022, 1, 1))
        return [str(each.net) for each in run.prices if each.price in ("GP", "MP")]

    assert fixed_prices() == ["44.53", "40.46", "39.20", "89.99", "202.38", "1348.67"]
    as_worded = "(0.15 + 0.45 * cut(IG/IG0, 2) + 0.4 * cut(L/L0, 2))"
    updated.edit("tariffs/luenen.toml", "round(0.15 + 0.45 * IG/IG0 + 0.4 * L/L0, 3)", as_worded)
    assert fixed_prices()[0] == "44.41"


def test_all_prices_of_the_made_up_history_match(made_up):
    def exact(rows):
        return sorted((*row[:4], *map(Decimal, row[4:])) for row in rows)

    with (FIXTURES / "made-up" / "expected-prices.csv").open() as file:
        header, *expected = csv.reader(file)
    assert len(expected) == 234
    assert exact(made_up.sql(f"SELECT {', '.join(header)} FROM prices")) == exact(expected)


def test_every_price_from_made_up_values_says_so(made_up):
    unflagged = (
        "SELECT DISTINCT tariff, valid_from FROM prices"
        " WHERE coalesce(flags, '') NOT LIKE '%made up%'"
    )
    # These two are base prices, which use no index.
    assert sorted(made_up.sql(unflagged)) == [("dreckwege", "2021-01-01"), ("wesel", "2022-04-01")]
    assert "Flagged inputs: made up" in made_up.ok("run", "swu", "--on", "2025-01-01").out
