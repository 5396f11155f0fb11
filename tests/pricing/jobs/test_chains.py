"""Chained prices across approvals, versions and contracts. All figures are made up."""

import pytest

TARIFF = """
    name = "t"
    valid_from = {valid_from}
    first_adjustment = {first}
    adjust_months = [4]
    index.X = {{ series = "eex.ecarbix", window = "2020-12 for 2021-04" }}
    price.AP = {{ unit = "ct/kWh", base = {base}, formula = "AP_prev * {factor}", decimals = 2 }}
    price.IP = {{ unit = "EUR/month", base = "per contract" }}
    [price.GP]
    unit = "EUR/month"
    base = "per contract"
    formula = "GP_prev * X/X_prev"
    decimals = 2
"""
AP = "SELECT valid_from, net FROM prices"
UNTIL = ("--until", "2023-12-31")


def version(valid_from="2020-04-01", first="2021-04-01", base=10, factor="X/X_prev"):
    return TARIFF.format(valid_from=valid_from, first=first, base=base, factor=factor)


def nets(home):
    home.ok("run", *UNTIL)
    return " ".join(net for _, net in home.sql(AP))


def approve(home, on):
    home.approve("t", on)


@pytest.fixture
def home(empty):
    empty.write("tariffs/t/2020.toml", version())
    empty.load(
        "eex.ecarbix,2019-12,20\neex.ecarbix,2020-12,30\neex.ecarbix,2021-12,45\neex.ecarbix,2022-12,36"
    )
    return empty


def test_running_again_never_applies_an_adjustment_twice(home):
    assert nets(home) == "10 15 22.5 18"
    approve(home, "2021-04-01")
    approve(home, "2022-04-01")
    assert nets(home) == nets(home) == "10 15 22.5 18"


def test_the_chain_goes_on_from_the_approved_price_and_its_mean(home):
    nets(home)
    approve(home, "2021-04-01")
    home.load("eex.ecarbix,2020-12,25")
    assert nets(home) == "10 15 22.5 18"  # 15 × 45/30
    approve(home, "2021-04-01")
    assert [net for _, net in home.sql(AP)] == ["10", "12.5", "22.5", "18"]
    home.ok("verify")


def test_a_waiver_is_caught_up_at_the_next_adjustment(home):
    waiver = 'charged = [{ on = 2021-04-01, net = 11, why = "waived" }], decimals = 2 }\nprice.IP'
    home.edit("tariffs/t/2020.toml", "decimals = 2 }\nprice.IP", waiver)
    nets(home)
    approve(home, "2021-04-01")
    assert nets(home) == "10 11 22.5 18"


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (version("2022-04-01", factor="2"), "10 15 30 60"),
        (version("2021-09-01"), "10 15 15 22.5 18"),
        (version("2020-09-01").replace("first_adjustment", "#"), "10 10 15 22.5 18"),
        (version("2021-09-01", first="2022-04-01", base=12), "10 15 12 18 14.4"),
    ],
    ids=["a new formula", "between adjustments", "before the first adjustment", "a new start"],
)
def test_a_new_version_goes_on_from_the_one_before(home, later, expected):
    home.write("tariffs/t/later.toml", later)
    assert nets(home) == expected
    home.ok("verify")


def test_a_base_that_a_new_version_would_ignore_is_warned_of(home):
    home.write("tariffs/t/later.toml", version("2022-04-01", base=12))
    assert "the new base is not used" in home.ok("run", *UNTIL).err


def test_a_new_base_before_the_first_adjustment_is_used(home):
    home.write("tariffs/t/later.toml", version("2020-09-01", base=20).replace("first_adj", "#"))
    assert "not used" not in home.ok("run", *UNTIL).err
    assert nets(home) == "10 20 30 45 36"


def test_a_new_formula_between_adjustments_is_warned_of(home):
    home.write("tariffs/t/later.toml", version("2021-09-01", factor="2"))
    assert "the adjustment of 2021-04-01 is computed again" in home.ok("run", *UNTIL).err


def test_a_retroactive_version_makes_drafts_and_leaves_approvals_standing(home):
    nets(home)
    approve(home, "2022-04-01")
    home.write("tariffs/t/later.toml", version("2021-04-01", factor="2"))
    assert nets(home) == "10 20 22.5 45"
    assert "ct/kWh 22.50 40.00" in home.ok("diff", "t", "--on", "2022-04-01").words


def test_drafts_of_dates_that_left_the_calendar_leave_prices(home):
    home.write("tariffs/t/later.toml", version("2021-09-01"))
    nets(home)
    (home.path / "tariffs/t/later.toml").unlink()
    assert nets(home) == "10 15 22.5 18"
    assert home.sql("SELECT valid_from FROM discards") == [("2021-09-01",)]


def test_a_run_off_the_calendar_corrects_a_price_from_its_day_on(home):
    nets(home)
    approve(home, "2021-04-01")
    home.load("eex.ecarbix,2020-12,25")
    assert home("run", "t", "--on", "2021-08-16").status == 2
    home.ok("run", "t", "--on", "2021-08-16", "--reason", "index revised")
    assert nets(home) == "10 15 22.5 18"  # a draft does not cut the approved price short
    approve(home, "2021-08-16")
    assert nets(home) == "10 15 12.5 22.5 18"
    assert "Off the calendar: index revised" in home.ok("explain", "t", "--on", "2021-08-16").out
    home.ok("verify")


def test_a_mistaken_run_off_the_calendar_can_be_discarded(home):
    home.ok("run", "t", "--on", "2021-08-16", "--reason", "a slip")
    home.ok("discard", "t", "--on", "2021-08-16", "--why", "the wrong day")
    assert nets(home) == "10 15 22.5 18"


CONTRACTS = "SELECT contract, valid_from, net FROM contract_prices ORDER BY ALL"


def test_each_contracts_chain_starts_at_its_own_date(home):
    home.write(
        "contracts/t.csv",
        "contract;price;valid_from;base\n007;GP;01.04.2020;100,00\nb;GP;15.09.2021;100\n"
        "c;GP;01.04.2022;100\n007;GP;01.01.2023;50",
    )
    nets(home)
    assert [" ".join(row) for row in home.sql(CONTRACTS)] == [
        "007 2020-04-01 100",
        "007 2021-04-01 150",
        "007 2022-04-01 225",
        "007 2023-01-01 50",
        "007 2023-04-01 40",
        "b 2021-09-15 100",
        "b 2022-04-01 150",
        "b 2023-04-01 120",
        "c 2022-04-01 100",
        "c 2023-04-01 80",
    ]
    assert (
        "100.00 × 45 / 30 = 150"
        in home.ok("explain", "t", "--on", "2022-04-01", "--contract", "b").out
    )
    home.ok("verify")


def test_a_contracts_chain_goes_on_from_its_approved_price(home):
    home.write("contracts/t.csv", "contract,price,valid_from,base\na,GP,2020-04-01,100")
    nets(home)
    approve(home, "2021-04-01")
    home.load("eex.ecarbix,2020-12,25")
    nets(home)
    assert [net for *_, net in home.sql(CONTRACTS)] == ["100", "150", "225", "180"]


def test_contracts_that_wait_never_hold_up_the_tariffs_own_prices(empty):
    empty.write("tariffs/t.toml", version(factor="2"))
    empty.write("contracts/t.csv", "contract,price,valid_from,base\na,GP,2020-04-01,100")
    assert (
        "contracts waiting: eex.ecarbix 2019-12, 2020-12"
        in empty.ok("run", "--on", "2021-04-01").out
    )
    assert empty.sql("SELECT net, flags FROM prices") == [("20", "contracts waiting")]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,AP,2020-04-01,1", 'line 2: "AP" is no price with base = "per contract"'),
        ("a,GP,2020-04-01,1,50", "line 2: has more cells than the header"),
        ("a,IP,2020-04-01,1.125", "has more than two places"),
        ("a,GP,,1", "line 2: valid_from is empty"),
        ("a,GP,2020,1", '"2020" is not a day such as'),
        ("a,GP,2020-04-01,1\na,GP,2020-04-01,2", 'line 3: "a" has two bases'),
    ],
)
def test_a_bad_contract_row_is_named(home, row, message):
    home.write("contracts/t.csv", f"contract,price,valid_from,base\n{row}")
    result = home("run")
    assert (result.status, "contracts/t.csv" in result.err, message in result.err) == (
        2,
        True,
        True,
    )


def test_an_approved_price_holds_under_a_version_that_leaves_it_unchanged(home):
    nets(home)
    approve(home, "2021-04-01")
    home.load("eex.ecarbix,2020-12,25")
    home.write("tariffs/t/later.toml", version("2021-09-01").replace('"t"', '"renamed"'))
    assert nets(home) == "10 15 15 22.5 18"
    home.ok("verify")


def test_a_chain_cannot_go_on_with_other_months(home):
    home.write("tariffs/t/later.toml", version("2021-10-01").replace("[4]", "[4, 10]"))
    result = home("run")
    assert (result.status, "cannot go on from tariffs/t/2020.toml" in result.err) == (2, True)


def test_a_new_start_for_the_tariffs_price_leaves_contracts_chains_alone(home):
    home.write("contracts/t.csv", "contract,price,valid_from,base\na,GP,2020-04-01,100")
    home.write("tariffs/t/later.toml", version("2021-09-01", first="2022-04-01", base=12))
    nets(home)
    assert [net for *_, net in home.sql(CONTRACTS)] == ["100", "150", "150", "225", "180"]


def test_a_contract_is_listed_once_with_the_vat_of_its_first_day(home):
    home.write("contracts/t.csv", "contract,price,valid_from,base\na,GP,2022-11-01,50")
    home.ok("run", "t", "--on", "2022-06-01", "--reason", "x")
    home.ok("run", "--until", "2022-12-31")
    assert home.sql("SELECT valid_from, gross FROM contract_prices") == [("2022-11-01", "53.5")]
    home.ok("verify")


def test_an_approved_date_that_left_the_calendar_stands_until_it_is_revoked(home):
    home.write("tariffs/t/later.toml", version("2021-09-01"))
    nets(home)
    approve(home, "2021-09-01")
    (home.path / "tariffs/t/later.toml").unlink()
    assert "t, 2021-09-01: the approved prices stand" in home.ok("status").err
    discard = ("discard", "t", "--on", "2021-09-01", "--why", "a wrong version")
    assert home(*discard).status == 2
    assert nets(home) == "10 15 15 22.5 18"
    home.ok(*discard, "--by", "the tester")
    assert nets(home) == "10 15 22.5 18"
    assert "approved prices stand" not in home.ok("status").err


def test_as_of_never_prices_a_date_by_a_version_that_had_ended(home):
    home.write(
        "tariffs/t/later.toml", version("2023-09-01").replace("eex.ecarbix", "eex.auction_mean")
    )
    home.ok("run", *UNTIL)
    assert home("run", "t", "--on", "2023-09-01", "--as-of", "2199-01-01").status == 3
