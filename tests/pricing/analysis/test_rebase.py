import csv

from support.cli import Home, heatprice
from support.paths import real


def test_todays_base_years_alone_price_dreckweges_gas_from_the_catalogues_link(example):
    with real("destatis/series.csv").open() as file:
        rows = [
            row for row in csv.reader(file) if row[0] == "ppi.gas_commerce" and row[3] == "2021"
        ]
    example.load("\n".join(",".join(row[:4]) for row in rows))
    text = example("explain", "dreckwege", "--on", "2025-04-01").out
    assert ", 2) = 193.63" in text
    assert "the old value from the catalogue" in text


def test_rebase_shows_both_factors_the_converted_base_and_the_prices(empty):
    empty.write(
        "tariffs/t.toml",
        """
        name = "t"
        valid_from = 2023-04-01
        adjust_months = [4]
        [index.G]
        series = "ppi.gas_power_plants"
        window = "2022-10..2022-12 for 2023-04"
        base = 88.73
        base_year = 2015
        [price]
        P = { unit = "ct/kWh", formula = "G/G0", decimals = 2 }
        """,
    )
    empty.load("""
        ppi.gas_power_plants,2021-01,62.1,2021
        ppi.gas_power_plants,2022-10,200,2021
        ppi.gas_power_plants,2022-11,200,2021
        ppi.gas_power_plants,2022-12,200,2021
        ppi.gas_power_plants,2022-10,354.92,2015
        ppi.gas_power_plants,2022-11,354.92,2015
        ppi.gas_power_plants,2022-12,354.92,2015""")
    before = empty.files()
    words = empty.ok("rebase", "t").words
    assert "2021 to 2015 january 2021-01 1.33011 88.73 66.71" in words
    assert "2021 to 2015 annual mean 2021-01..2021-12 1.53883 88.73 57.66" in words
    assert "2021 to 2015 last window 2022-10..2022-12 1.77460 88.73 50.00" in words
    assert "P, last 4.00 3.00 3.47 4.00" in words
    assert "Keeps the last prices no no yes" in words
    assert (
        "P, from 2023-04-01 4.00 3.00 3.47" in empty.ok("rebase", "t", "--on", "2023-04-01").words
    )
    assert empty("rebase", "t", "--on", "2024-04-01").status == 3
    assert empty.files() == before


def test_rebase_says_why_a_standard_case_has_no_yearly_cost(made_up):
    words = made_up.ok("rebase", "dreckwege").words
    assert "No yearly cost for the house: 15 kW is above the last band of GP" in words
    assert "EUR a year" not in words


def test_rebase_says_when_there_is_no_new_base(updated):
    assert "No index has stored values on a newer base year" in updated.ok("rebase", "swu").out


def test_the_made_up_example_prices_all_five_tariffs_and_says_what_it_is(tmp_path):
    assert heatprice("init", tmp_path / "home", "--example", "made-up").status == 0
    home = Home(tmp_path / "home")
    for result in (home.ok("update"), home.ok("status"), home.ok("sql", "FROM prices")):
        assert "made up" in result.err
    assert home.sql("SELECT count(DISTINCT tariff) FROM prices WHERE flags LIKE '%made up%'") == [
        ("5",)
    ]
    assert home.sql("SELECT DISTINCT quality FROM series_values WHERE series NOT LIKE 'law.%'") == [
        ("made up",)
    ]


def test_init_refuses_any_other_order_or_kind_of_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments in ("--example made-up here", "--example made-up", "here --example invented"):
        result = heatprice("init", *arguments.split())
        assert (result.status, "init DIR --example [made-up]" in result.err) == (2, True)
    assert list(tmp_path.iterdir()) == []
