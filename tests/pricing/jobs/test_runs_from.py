"""A tariff that is taken over long after its sheet began. All figures are made up."""

from datetime import UTC, date, datetime
from textwrap import dedent

import pytest

from heatprice.jobs.scheduling.plan import price_plans
from heatprice.tariffs.tariff_folder import parse_version, tariff_of
from indexfeed.core.errors import InputError
from support.engine import CATALOGUE, nets, run, values

OLD = dedent("""
    name = "t"
    valid_from = 2015-04-01
    first_adjustment = 2016-04-01
    adjust_months = [4]
    index.X = { series = "eex.ecarbix", window = "2020-12 for 2021-04", base = 10 }
    price.AP = { unit = "ct/kWh", base = 5, formula = "AP_prev * X/X_prev", decimals = 2 }
    price.GP = { unit = "EUR/year", base = 100, formula = "GP0 * X/X0", decimals = 2 }
""")
GIVEN = "printed = [{ on = 2022-01-01, net = { AP = 12.00 } }]\n"
TAKEN_OVER = f"runs_from = 2022-01-01{OLD}{GIVEN}"
NOW = datetime(2022, 6, 1, tzinfo=UTC)
X = [
    *values("eex.ecarbix", "2020-12", "30"),
    *values("eex.ecarbix", "2021-12", "45"),
    *values("eex.ecarbix", "2022-12", "36"),
]


@pytest.fixture
def home(empty):
    empty.write("tariffs/t/2015.toml", TAKEN_OVER)
    empty.load("\n".join(f"{each.series},{each.period},{each.value}" for each in X))
    empty.ok("run", "--until", "2023-04-01")
    return empty


def test_the_chain_starts_from_the_given_price_and_the_others_from_their_base():
    found = [nets(run(TAKEN_OVER, on, X)) for on in ("2022-01-01", "2022-04-01", "2023-04-01")]
    assert found == [["12.00", "300.00"], ["18.00", "450.00"], ["14.40", "360.00"]]


def test_a_charged_price_starts_the_chain_too():
    charged = 'base = 5, charged = [{ on = 2021-04-01, net = 10, why = "so" }],'
    text = "runs_from = 2022-01-01" + OLD.replace("base = 5,", charged)
    assert nets(run(text, "2022-04-01", X)) == ["15.00", "450.00"]


def test_no_price_need_be_given_while_the_base_price_holds():
    assert nets(run(f"runs_from = 2016-01-01{OLD}", "2016-01-01")) == ["5.00", "100.00"]


def test_earlier_dates_are_neither_run_nor_missed(home):
    dates = [date(2022, 1, 1), date(2022, 4, 1), date(2023, 4, 1)]
    state = home.state(NOW)
    assert [(each.on, each.state) for each in state.readiness("t").runs] == [
        (day, "stored") for day in dates
    ]
    [plan] = price_plans(state.workspace, NOW.date())
    assert list(plan.rhythm.dates) == [*dates, date(2024, 4, 1)]
    assert "not run before its runs_from, 2022-01-01" in home("run", "t", "--on", "2021-04-01").err
    cost = ("cost", "t", "--kw", "10", "--kwh", "1000", "--on")
    assert "420.00" in home.ok(*cost, "2022-01-01").out
    assert "no prices before 2022-01-01" in home(*cost, "2021-12-31").err


def test_the_working_says_that_the_price_was_given(home, tmp_path):
    on = ("t", "--on", "2022-01-01")
    assert "AP = 12.00 (given price of 2021-04-01)" in home.ok("explain", *on).words
    following = home.ok("explain", "t", "--on", "2022-04-01").words
    assert "AP_prev = 12.00 (given price of 2021-04-01)" in following
    home.ok("approve", *on, "--by", "the tester")
    home.ok("report", *on, "--out", tmp_path / "t.xlsx")
    home.ok("report", *on, "--out", tmp_path / "t.html")
    assert "übernommen, nicht berechnet" in (tmp_path / "t.html").read_text(encoding="utf-8")
    home.ok("verify")


def test_a_later_version_goes_on_from_the_given_price(home):
    home.write("tariffs/t/2022.toml", OLD.replace("2015-04-01", "2022-02-01"))
    home.ok("run", "--until", "2023-04-01")
    found = home.sql("SELECT net FROM prices WHERE price = 'AP'")
    assert found == [("12",), ("12",), ("18",), ("14.4",)]
    home.ok("verify")


def test_the_forecast_and_a_backtest_go_on_from_it(home):
    from heatprice.analysis.forecast.forecasts import forecast_on

    state = home.state(NOW)
    forecast = forecast_on(state, state.tariff("t"), state.tariff("t").next_date(state.today))
    assert [(str(each.current), str(each.central)) for each in forecast.prices] == [
        ("18.00", "14.40"),
        ("450.00", "360.00"),
    ]
    assert "14.40" in home.ok("backtest", home.write("../draft.toml", TAKEN_OVER)).out


def test_adding_the_key_keeps_later_runs_and_approvals_and_drops_earlier_drafts(empty):
    text = "\n".join(line for line in OLD.splitlines() if "AP" not in line)
    empty.write("tariffs/t.toml", text)
    empty.load("\n".join(f"{each.series},{each.period},{each.value}" for each in X))
    empty.ok("run")
    empty.ok("approve", "t", "--on", "2015-04-01", "--by", "the tester")
    ids = dict(empty.sql("SELECT valid_from, run_id FROM prices"))

    empty.write("tariffs/t.toml", f"runs_from = 2022-04-01{text}")
    assert empty.ok("run").err == ""

    del ids["2021-04-01"]
    assert dict(empty.sql("SELECT valid_from, run_id FROM prices")) == ids
    cost = ("cost", "t", "--kw", "10", "--kwh", "1000", "--on")
    assert [empty(*cost, day).status for day in ("2016-03-31", "2016-04-01")] == [0, 2]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ([f"runs_from = 2022-01-01{OLD}"], r"on = 2022-01-01 and net = \{ AP = … \}"),
        ([f"runs_from = 2014-01-01{OLD}"], "is before valid_from"),
        ([TAKEN_OVER.replace("12.00", "12.001")], "more places than its 2 decimals"),
        ([TAKEN_OVER, OLD.replace("2015-04", "2020-04")], "1.toml is in force on 2022-01-01"),
        ([f"runs_from = 2015-05-01{OLD}", TAKEN_OVER.replace("2015", "2020")], "has one too"),
    ],
)
def test_a_slip_is_refused(texts, cause):
    def read():
        versions = [parse_version(text, f"{n}.toml") for n, text in enumerate(texts)]
        tariff_of("t", versions, CATALOGUE)

    with pytest.raises(InputError, match=f"runs_from: .*{cause}"):
        read()
