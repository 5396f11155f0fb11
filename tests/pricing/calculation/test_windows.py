"""How a window's months are filled. All figures are made up."""

from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from heatprice.calculation.english import flag_notes
from support.engine import lacking, operands, run, values

CO2 = "eex.ecarbix"
WAGE = "tvv.hourly_eg5_step3"


def tariff(series, window, keys="", tail=""):
    return f"""
        name = "t"
        valid_from = 2024-07-01
        adjust_months = [1, 7]
        index.X = {{ series = "{series}", window = "{window} for 2024-07" {keys} }}
        price.P = {{ unit = "EUR/MWh", formula = "X", decimals = 2 }}
        {tail}"""


def test_the_window_slides_with_the_adjustment():
    known = values(CO2, "2024-01", "1 2 4 0 0 0 10 20 40")
    text = tariff(CO2, "2024-01..2024-03")
    assert operands(run(text, "2024-07-01", known)) == {"X": Fraction(7, 3)}
    assert operands(run(text, "2025-01-01", known)) == {"X": Fraction(70, 3)}


def test_each_month_takes_the_value_of_its_quarter():
    known = values("eex.kwk_index", "2024-Q1", "30 60")
    assert (
        operands(run(tariff("eex.kwk_index", "2024-03..2024-05"), "2024-07-01", known))["X"] == 50
    )


def test_weights_go_by_calendar_month():
    text = tariff(CO2, "2023-12..2024-01", ", weights = [3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]")
    assert operands(run(text, "2024-07-01", values(CO2, "2023-12", "10 20")))["X"] == Fraction(
        70, 4
    )


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([("2024-04-01", "20", None)], "20"),
        ([("2024-03-01", "20", None)], None),  # without an end it holds for March only
        ([("2024-03-01", "20", "2024-04-01")], "20"),
        ([("2024-03-01", "20", "2024-03-31"), ("2024-05-01", "21", None)], None),
        ([("2023-03-01", "20", None), ("2024-04-02", "21", None)], "20"),
        ([("2023-03-01", "20", "2030-01-01"), ("2024-04-01", "21", None)], "21"),
        ([("2024-04-02", "20", "2030-01-01")], None),
    ],
)
def test_a_month_takes_the_step_in_force_on_its_first_day(steps, expected):
    known = [each for day, pay, until in steps for each in values(WAGE, day, pay, until=until)]
    result = run(tariff(WAGE, "2024-04"), "2024-07-01", known)
    assert operands(result) == ({"X": Decimal(expected)} if expected else {})
    assert lacking(result) == ([] if expected else [f"{WAGE} 2024-04"])


def test_a_statutory_rate_has_no_end():
    assert operands(run(tariff("law.gas_storage_levy", "2024-07"), "2030-07-01")) == {"X": 0}


def test_stored_values_come_before_printed_ones_month_by_month():
    text = tariff(
        CO2, "2024-01..2024-02", tail="printed = [{ on = 2024-07-01, inputs.X = [1, 3] }]"
    )
    partly = run(text, "2024-07-01", values(CO2, "2024-01", "11"))
    assert (operands(partly), partly.flag_kinds) == ({"X": 7}, ["printed"])
    wholly = run(text, "2024-07-01", values(CO2, "2024-01", "11 13"))
    assert (operands(wholly), wholly.flag_kinds) == ({"X": 12}, [])
    assert lacking(run(text, "2025-01-01")) == [f"{CO2} 2024-07..2024-08"]


def test_the_stand_in_fills_only_what_the_series_lacks_and_is_flagged():
    text = tariff("eex.kwk_index", "2024-01..2024-06", ', stand_in = "epex.baseload_quarter"')
    known = values("eex.kwk_index", "2024-Q1", "60") + values(
        "epex.baseload_quarter", "2024-Q1", "1 70"
    )
    result = run(text, "2024-07-01", known)
    assert operands(result) == {"X": 65}
    assert tuple(flag_notes(result.flags)) == (("stand-in", "epex.baseload_quarter 2024-Q2 for X"),)


CARRYING = tariff(CO2, "2024-01..2024-06", ', if_missing = "last published"')


@pytest.mark.parametrize(("fetched", "carries"), [(16, False), (17, True), (30, True)])
def test_carrying_needs_a_fetch_within_14_days_of_the_adjustment(fetched, carries):
    when = {CO2: datetime(2024, 6, fetched, 12, tzinfo=UTC)}
    result = run(CARRYING, "2024-07-01", values(CO2, "2024-01", "6 6 12"), fetched_at=when)
    assert operands(result) == ({"X": 10} if carries else {})
    assert tuple(flag_notes(result.flags)) == (
        (("carried", f"{CO2} 2024-04..2024-06 from 2024-03"),) if carries else ()
    )


@pytest.mark.parametrize(
    ("text", "known"),
    [
        (CARRYING, values(CO2, "2024-01", "6 6")),
        (CARRYING, values(CO2, "2024-01", "6 6 6 6") + values(CO2, "2024-06", "6")),
        (CARRYING, values(CO2, "2024-01", "6 6 6 6 6") + values(CO2, "2024-08", "6")),
        (tariff(CO2, "2024-06", ', if_missing = "last published"'), values(CO2, "2024-05", "6")),
        (tariff(CO2, "2024-05..2024-06"), values(CO2, "2024-05", "6")),
    ],
    ids=["four months", "a gap inside", "a gap at the end", "a key date", "not in the clause"],
)
def test_even_on_request_nothing_else_is_carried(text, known):
    result = run(text, "2024-07-01", known, carry_forward=True)
    assert result.lacks
    assert result.prices == ()


def test_a_provisional_value_is_flagged():
    result = run(tariff("law.behg_price", "2024-07"), "2026-01-01")
    assert tuple(flag_notes(result.flags)) == (("provisional", "law.behg_price 2026"),)
