"""A window for each adjustment month, as in Marktoberdorf. The values are made up."""

from datetime import date

import pytest

from heatprice.analysis.forecast.forecasts import Forecast
from heatprice.tariffs.tariff_folder import parse_version, tariff_of
from heatprice.warehouse.index_uses import index_uses
from indexfeed.core.errors import InputError
from support.engine import CATALOGUE, index_data, lacking, nets, operands, run, values

JANUARY, JULY = '"2023-01..2023-12 for 2024-01"', '"2023-01..2023-12 for 2024-07"'
TARIFF = f"""
    name = "t"
    valid_from = 2023-09-15
    adjust_months = [1, 7]
    index.H = {{ series = "eex.ecarbix", window = [{JANUARY}, {JULY}] }}
    price.AP = {{ unit = "EUR/MWh", base = 10, formula = "H", decimals = 2 }}
"""
YEARS = values("eex.ecarbix", "2021-01", "40 " * 12 + "50 " * 12 + "60 72 " * 6 + "80 " * 3)


def tariff(text=TARIFF):
    return tariff_of("t", [parse_version(text, "t.toml")], CATALOGUE)


def test_marktoberdorf_takes_the_previous_calendar_year_on_both_dates():
    days = ("2023-09-15", "2024-01-01", "2024-07-01")
    assert [nets(run(TARIFF, day, YEARS)) for day in days] == [["50.00"], ["66.00"], ["66.00"]]
    for day in ("2025-01-01", "2025-07-01"):
        assert lacking(run(TARIFF, day, YEARS)) == ["eex.ecarbix 2024-04..2024-12"]


def test_the_previous_mean_has_the_window_of_the_previous_adjustments_month():
    chain = TARIFF.replace('"H"', '"AP_prev * H/H_prev"')
    found = [operands(run(chain, day, YEARS)) for day in ("2024-01-01", "2024-07-01")]
    assert [(each["H"], each["H_prev"]) for each in found] == [(66, 50), (66, 66)]


def test_printed_months_are_counted_by_the_window_of_their_own_adjustment():
    text = TARIFF.replace(JULY, '"2024-01..2024-03 for 2024-07"') + "[[printed]]\n"
    assert nets(run(text + "on = 2024-07-01\ninputs.H = [1, 2, 6]", "2024-07-01")) == ["3.00"]
    with pytest.raises(InputError, match="gives 3 values for 12 month"):
        tariff(text + "on = 2024-01-01\ninputs.H = [1, 2, 6]")


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (
            f"[{JANUARY}]",
            'no example for July, when AP is adjusted. Add one that ends in "for 2023-07',
        ),
        (f'[{JANUARY}, {JULY}, "2024-01 for 2025-01"]', "has two examples for January"),
        ("[]", "lists no example"),
        (f"[{JANUARY}, 7]", "must be text"),
        ('"2023-01 for 2024-01, 2023-01 for 2024-07"', "holds several examples"),
    ],
)
def test_a_missing_or_doubled_month_is_named(window, message):
    with pytest.raises(InputError, match=rf"t.toml, line 5, index.H.window: .*{message}"):
        tariff(TARIFF.replace(f"[{JANUARY}, {JULY}]", window))


def test_a_forecast_and_its_trials_keep_each_months_window():
    history = values("eex.ecarbix", "2012-01", " ".join(str(50 + n % 7) for n in range(144)))
    data = index_data([*history, *values("eex.ecarbix", "2024-01", "50 50 62")])
    forecast = Forecast(tariff(), date(2025, 7, 1), date(2024, 4, 10), data)
    forecast.add_ranges()
    [share], [price] = forecast.windows, forecast.prices
    assert (share.months[0], share.known, price.central) == (date(2024, 1, 1), 3, 60)
    assert price.range[0] < 60 < price.range[1]


def test_the_view_gives_a_lag_only_where_all_months_share_it():
    [row] = index_uses(tariff())
    assert row[9:12] == ("2023-01..2023-12 for 2024-01; 2023-01..2023-12 for 2024-07", 12, None)
