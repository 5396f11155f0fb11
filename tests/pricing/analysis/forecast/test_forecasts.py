"""All figures here are made up."""

from datetime import date
from decimal import Decimal
from random import Random

import pytest

from heatprice.analysis.forecast.assumptions import read_assumptions
from heatprice.analysis.forecast.forecasts import Forecast
from heatprice.analysis.forecast.ranges import range_around, track_record
from heatprice.analysis.forecast.trials import Trial, trials_of
from heatprice.calculation.calculator import Calculator
from heatprice.present.forecast import forecast_blocks, forecast_in_brief, forecast_json
from heatprice.present.terminal import to_text
from heatprice.tariffs.tariff import Tariff
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.errors import InputError
from indexfeed.core.periods import Frequency, Period, add_months
from support.engine import CATALOGUE, index_data, values

GAS = "ppi.gas_power_plants"
TARIFF = f"""
name = "Gas"
valid_from = 2024-01-01
adjust_months = [1, 7]
[index.G]
series = "{GAS}"
window = "2024-04..2024-09 for 2025-01"
base = 100
base_year = 2021
[price.AP]
unit = "ct/kWh"
base = 10
formula = "AP0 * G/G0"
decimals = 3
"""
ON, TODAY, SINCE = date(2025, 1, 1), date(2024, 8, 25), date(2024, 7, 1)


def forecast(observations, text=TARIFF, assume=()):
    tariff = Tariff("t", (parse_version(text, "t.toml"),))
    assumptions = read_assumptions(assume, tariff.series, CATALOGUE)
    at_base = Calculator(
        "t", tariff.versions[0], index_data(values(GAS, "2023-10", "100 " * 6, 2021))
    )
    made = Forecast(
        tariff, ON, TODAY, index_data(observations), None, assumptions, at_base.run(SINCE)
    )
    made.add_ranges()
    return made


def wandering(months, seed=1):
    random, level, figures = Random(seed), 100_000, []
    for _ in range(months):
        level += level * random.randint(-40, 40) // 1000
        figures.append(str(Decimal(level // 100) / 10))
    return figures


def test_unpublished_months_take_the_last_value():
    result = forecast(values(GAS, "2024-04", "100 104 108 120", 2021))
    (price,), (window,) = result.prices, result.windows
    assert str(price.central) == "11.200"  # (100 + 104 + 108 + 3 × 120) / 6
    assert (window.known, len(window.months), window.taken_as) == (4, 6, 120)
    assert [line.strip() for line in to_text(forecast_in_brief(result)).splitlines()] == [
        "Forecast, not a price (66 % of the months known): AP about 11.200 ct/kWh (+12.0 %)",
        "AP: the stored history is too short for a range: it allows 0 trials (24 are needed)"
        " and 0 tests (12). Import earlier years.",
    ]
    assert (price.range, price.certain) == (None, False)


@pytest.mark.parametrize(
    ("figure", "net"), [("+20%", "12.000"), ("-7,5 %", "10.900"), ("90", "10.200")]
)
def test_a_scenario_moves_only_the_unpublished_months(figure, net):
    result = forecast(values(GAS, "2024-04", "100 104 108 120", 2021), assume=[f"{GAS}={figure}"])
    assert (str(result.prices[0].central), str(result.prices[0].scenario)) == ("11.200", net)


@pytest.mark.parametrize("text", [f"{GAS}=20%", f"{GAS}=-101%", "ppi.gas=+1%", GAS, f"{GAS}=1,234"])
def test_an_unclear_assumption_is_refused(text):
    with pytest.raises(InputError, match="--assume"):
        read_assumptions([text], {GAS}, CATALOGUE)


def test_an_assumption_may_name_its_series_by_its_code():
    assert list(read_assumptions(["GP09-3522 24=+5%"], {GAS}, CATALOGUE)) == [GAS]


def test_a_scenario_can_change_a_statutory_rate():
    levy = TARIFF.replace(GAS, "law.gas_storage_levy").replace("2024-04..2024-09", "2027-01")
    tariff = Tariff("t", (parse_version(levy.replace("for 2025", "for 2027"), "t.toml"),))
    assumptions = read_assumptions(["law.gas_storage_levy=1.5"], tariff.series, CATALOGUE)
    forecast = Forecast(
        tariff, date(2027, 1, 1), date(2026, 9, 9), index_data([]), None, assumptions
    )
    (price,) = forecast.prices
    assert (str(price.central), str(price.scenario)) == ("0.000", "0.150")


@pytest.mark.parametrize(
    ("observations", "note"),
    [
        ([], "has no stored value"),
        (values(GAS, "2021-01", "100", 2021), "ends with 2021-01, over 24 months too early"),
        (
            values(GAS, "2024-04", "100", 2021) + values(GAS, "2024-06", "100", 2021),
            "2024-05: is missing from the store",
        ),
    ],
)
def test_a_gap_or_an_old_value_gives_no_forecast(observations, note):
    result = forecast(observations)
    assert (result.prices[0].central, forecast_in_brief(result)) == (None, [])
    assert note in next(result.notes)


def test_a_stand_in_that_reaches_further_is_the_one_that_is_extended():
    text = TARIFF.replace("base = 100", 'base = 100\nstand_in = "ppi.gas_exchange"')
    known = values(GAS, "2024-04", "100", 2021) + values(
        "ppi.gas_exchange", "2024-04", "50 35 65", 2021
    )
    assert str(forecast(known, text).prices[0].central) == "11.500"


def trials(figures):
    known = index_data(values(GAS, "2015-01", " ".join(figures), 2021))
    version = parse_version(TARIFF, "t.toml")
    return trials_of(version, known, SINCE, ON, {GAS: date(2024, 7, 31)})["AP", 1]


def test_each_trial_equals_a_calculation_by_hand():
    figures = wandering(115)
    numbers = list(map(Decimal, figures))
    found = trials(figures)
    assert (found[0].on, found[-1].on, len(found)) == (date(2016, 4, 1), date(2024, 11, 1), 104)
    for start, trial in enumerate(found, 6):
        window = numbers[start : start + 6]
        by_hand = (window[:4] + 2 * window[3:4], window, numbers[start - 6 : start])
        for got, months in zip((trial.forecast, trial.outcome, trial.kept), by_hand, strict=True):
            assert got == (sum(months) / 60).quantize(Decimal("0.001"), "ROUND_HALF_UP")


def test_later_values_change_no_earlier_forecast():
    figures = wandering(115)
    calm, shocked = trials(figures), trials(figures[:72] + ["900"] * 43)  # from 2021-01
    blind = [n for n, each in enumerate(calm) if each.cutoffs[GAS] < date(2021, 1, 31)]
    assert [shocked[n].forecast for n in blind] == [calm[n].forecast for n in blind]
    assert shocked[blind[-1]].outcome > 2 * calm[blind[-1]].outcome


def made_up_trials(outcomes):
    """Each forecasts 100, and its outcome is published three months later."""
    days = [add_months(date(2015, 1, 1), n) for n in range(len(outcomes))]
    return [
        Trial(
            day,
            Decimal(100),
            Decimal(outcome),
            Decimal(50),
            {GAS: Period(day, Frequency.MONTH).last_day},
            {GAS: Period(add_months(day, 3), Frequency.MONTH)},
        )
        for day, outcome in zip(days, outcomes, strict=True)
    ]


def test_the_range_takes_the_miss_that_four_in_five_trials_kept_within():
    past = made_up_trials(range(124, 100, -1))
    assert range_around(Decimal("10.00"), past) == (Decimal("8.33"), Decimal("12.00"))
    assert range_around(Decimal("10.00"), past[1:]) is None


def test_the_range_widens_after_a_rough_year():
    past = made_up_trials([101] * 100 + [125] * 12)
    assert range_around(Decimal("10.00"), past) == (Decimal("8.00"), Decimal("12.50"))


def test_a_range_is_tested_only_on_trials_that_it_could_not_know():
    # The range learns of the doubling three months late, and widens after two such misses.
    record = track_record(made_up_trials([100] * 30 + [200] * 10))
    assert (record.tested, record.held) == (14, 10)
    assert (str(record.error_percent), str(record.keeping_error_percent)) == ("12.50", "56.25")


def test_a_range_is_shown_only_with_how_often_it_held():
    result = forecast(values(GAS, "2018-01", " ".join(wandering(79)), 2021))
    [price] = result.prices
    held, tested = price.record.held, price.record.tested
    measured = f"{held} of {tested} trials ({100 * held // tested} %)"
    brief, whole = (
        " ".join(to_text(words(result)).split()) for words in (forecast_in_brief, forecast_blocks)
    )
    ends = "{} to {}".format(*price.range)
    assert brief.endswith(f"AP: {ends} ct/kWh. Such a range held in {measured}.")
    assert f"{ends} {measured}" in whole
    assert forecast_json(result)["prices"][0]["range_held_percent"] == 100 * held // tested


def test_a_range_that_could_not_be_tested_is_not_shown():
    result = forecast(values(GAS, "2021-05", " ".join(wandering(39)), 2021))
    [price] = result.prices
    assert (price.record.trials >= 24, price.range) == (True, None)
    assert list(result.cautions) == [
        "AP: the stored history is too short for a range: it allows"
        f" {price.record.trials} trials (24 are needed) and {price.record.tested} tests (12)."
        " Import earlier years."
    ]


@pytest.mark.parametrize(("last", "central"), [("104", "10.000"), ("120", "11.000")])
def test_a_threshold_holds_a_forecast_back_too(last, central):
    text = TARIFF.replace("AP0 * G/G0", "threshold(AP0 * G/G0, AP_prev, 5 %)")
    history = values(GAS, "2021-01", "100 " * 42 + last, 2021)
    [price] = forecast(history, text).prices  # three months at 100, and three at `last`
    assert (str(price.central), price.certain) == (central, False)
