from datetime import UTC, date, datetime, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from indexfeed.core.periods import BERLIN
from indexfeed.tables import typed
from indexfeed.tables.toml_files import to_number

APRIL = date(2025, 4, 1)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("27000", "27000"),
        (" 10,5 ", "10.5"),
        ("10.50", "10.50"),
        ("27.000,5", "27000.5"),
        ("27 000", "27000"),
        ("1.234.567", "1234567"),
        ("0.125", "0.125"),
        ("1234.567", "1234.567"),
        ("27.0000", "27.0000"),
        (Decimal("27.000"), "27.000"),
        (np.int64(27), "27"),
    ],
)
def test_a_number_with_one_reading_keeps_its_places(given, expected):
    assert str(typed.number(given)) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("27.000", "can mean 27.000 or 27000. Write 27.0000 or 27000.$"),
        ("-27,000", "can mean -27.000 or -27000. Write -27.0000 or -27000.$"),
        (27.0, "is a float"),
        (True, "is not a number"),
        (None, "is not a number"),
        ("", "is not a number"),
        ("27 MWh", "is not a number"),
        ("1_000", "is not a number"),
        (Decimal("NaN"), "is not a number"),
        (Decimal("sNaN"), "is not a number"),
        ("1" * 13, "more than 12 digits"),
        ("0.000000001", "more than 8 decimal places"),
    ],
)
def test_any_other_number_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        typed.number(given)


def test_a_range_settles_a_number_only_if_it_rules_out_one_reading():
    assert str(typed.number("103.500", lambda value: value < 1000)) == "103.500"
    assert str(typed.number("3.500", lambda value: value > 1000)) == "3500"
    for is_possible in (lambda _: True, lambda _: False):
        with pytest.raises(ValueError, match="is ambiguous"):
            typed.number("103.500", is_possible)


def test_in_a_toml_file_a_point_is_always_the_decimal_mark():
    assert str(to_number("12.776")) == "12.776"


@pytest.mark.parametrize(
    "given", ["2025-04-01", "01.04.2025", "1.4.25", "1. April 2025", pd.Timestamp(APRIL), APRIL]
)
def test_a_day_is_read_as_people_write_it(given):
    assert typed.day(given) == APRIL
    assert typed.moment(given).date() == APRIL


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("01/04/2025", "is ambiguous"),
        ("31.04.2025", "That month has 30 days"),
        ("2025-04", "is not a date"),
        ("45748", "is not a date"),
        ("2025-04-01 09:30", "is not a date"),
        (datetime(2025, 4, 1, 9, tzinfo=UTC), "is not a date"),
        (date(9999, 1, 1), "is not a date"),
        (20250401, "is not a date"),
        (pd.NaT, "is empty"),
    ],
)
def test_anything_else_is_no_day(given, message):
    with pytest.raises(ValueError, match=message):
        typed.day(given)


def test_a_time_is_german_unless_it_has_a_zone_and_a_day_means_its_end():
    assert typed.moment("2025-04-01T09:30") == datetime(2025, 4, 1, 7, 30, tzinfo=UTC)
    assert typed.moment("01.04.2025 09:30Z") == datetime(2025, 4, 1, 9, 30, tzinfo=UTC)
    assert typed.moment("01.04.2025") == datetime.combine(APRIL, time.max, BERLIN)
    for given in ("2025-04-01T25:00", "9999-12-31T23:00", datetime(1, 1, 1, 1, tzinfo=UTC), pd.NaT):
        with pytest.raises(ValueError, match=r"is not a (time|date)|is empty"):
            typed.moment(given)


@pytest.mark.parametrize("text", ["1.000E+03", "1,000E+03", "1e3"])
def test_a_number_with_an_exponent_has_no_thousands_separator(text):
    assert str(typed.number(text)) == "1000"
