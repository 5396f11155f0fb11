import json

import pytest


def cost(home, *arguments):
    return json.loads(home.ok("cost", *arguments, "--json").out)


def test_the_sheets_own_examples_match_to_the_cent(updated):
    small = cost(updated, "swu", "--kw", 13, "--kwh", 20000, "--on", "2021-07-01")
    house = cost(updated, "luedenscheid", "--kw", 15, "--kwh", 27000, "--on", "2025-01-01")
    assert (small["net"], house["net"], house["gross"]) == ("1660.76", "3717.32", "4423.61")
    assert (house["status"], house["flags"]) == ("draft", ["printed"])


def test_a_day_whose_run_waits_is_never_costed_at_the_last_price(updated):
    result = updated("cost", "swu", "--kw", 13, "--kwh", 20000, "--on", "2021-10-01")
    assert (result.status, result.out) == (3, "")
    assert "swu, 2021-10-01: waiting for" in result.err
    period = ("--from", "2021-07-01", "--to", "2021-10-01")
    result = updated("cost", "swu", "--kw", 13, "--kwh", 20000, *period)
    assert result.status == 2
    assert "no stored run for 2021-10-01" in result.err


def test_the_vat_is_that_of_the_day_asked_for(made_up):
    days = [cost(made_up, "luenen", "--on", day) for day in ("2022-09-30", "2022-10-01")]
    assert [each["prices_from"] for each in days] == ["2022-07-01"] * 2
    assert [each["cases"][0]["vat_percent"] for each in days] == ["19", "7"]


def test_one_period_shows_its_lines_and_says_what_it_rests_on(made_up):
    period = ("--from", "2024-02-15", "--to", "2025-02-14")
    words = made_up.ok("cost", "swu", "--kw", "10,1", "--kwh", 14300, *period).words
    assert "GP_kW 1 kW × 49.80 EUR/kW/year 46 of 366 days 6.26" in words
    assert "Gross 1,989.66" in words  # house-2 of expected-costs.csv
    assert "(5 runs): a draft, not approved." in words
    assert "flagged: made up." in words


def test_an_approved_price_stands_when_a_newer_draft_differs(updated):
    arguments = ("swu", "--kw", 13, "--kwh", 20000, "--on", "2021-07-01")
    updated.ok("approve", "swu", "--on", "2021-07-01", "--by", "Test", "--accept-flags")
    updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
    updated.ok("run", "swu", "--on", "2021-07-01")
    result = cost(updated, *arguments)
    assert (result["net"], result["status"]) == ("1660.76", "approved")


def test_prices_agreed_by_contract_are_counted_or_named(updated):
    updated.write(
        "contracts/wesel.csv",
        "contract,price,valid_from,base\nA,GP,2022-04-01,48\nA,IP,2022-04-01,2\n",
    )
    updated.ok("run", "wesel", "--on", "2022-04-01")
    arguments = ("wesel", "--kw", 15, "--kwh", 10000, "--on", "2022-04-01")
    assert cost(updated, *arguments, "--contract", "A")["net"] == "1365.00"
    assert "The sums leave out GP and IP" in updated.ok("cost", *arguments).words
    assert "no GP for this contract" in updated("cost", *arguments, "--contract", "B").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dreckwege --kw 11 --kwh 1 --on 2021-01-01", "11 kW is above the last band of GP"),
        ("swu --kw 13 --kwh 20.000", "Write 20.0000 or 20000"),
        ("swu --kw -1 --kwh 1", "is negative"),
        ("swu --kw 13 --on 2021-07-01", "Give both --kw and --kwh"),
        ("swu --on 2021-06-30", "swu has no prices before 2021-07-01"),
        ("swu --kw 1 --kwh 1 --on 2021-07-01 --attribute T=4", "no such attribute"),
        ("sw --on 2021-07-01", 'Did you mean "swu"?'),
        ("swu --from 2021-07-01", "both --from and --to"),
        ("--contracts c.csv", "needs --out"),
        ("--contracts c.csv --out c.csv", "would be overwritten"),
        ("--contracts c.csv --out o.txt", "name the file .csv"),
    ],
)
def test_unusable_options_get_one_message(updated, arguments, message):
    result = updated("cost", *arguments.split())
    assert result.status == 2
    assert message in result.err
