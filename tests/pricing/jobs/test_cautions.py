"""Values that may be mistyped or cut, and the doubts that they raise. The values are made up."""

from datetime import UTC, datetime

import pytest

from heatprice.core.accounts import system_account
from heatprice.ledger.state import State
from support.genesis import long_file

GAS, ITEM = "ppi.gas_commerce", "GP19-352222"
TARIFF = """
    name = "Made up"
    valid_from = 2024-04-01
    adjust_months = [4]
    [index.G]
    series = "ppi.gas_commerce"
    window = "2024-03 for 2024-04"
    base = 100
    base_year = 2021
    [price.AP]
    unit = "ct/kWh"
    base = 10
    formula = "AP0 * G/G0"
    decimals = 2
"""
APPROVE = "approve", "t", "--on", "2024-04-01", "--by", "A"


@pytest.fixture
def home(empty):
    empty.write("series.toml", f'["{GAS}"]\njump_percent = 20\n')
    return empty


def enter(home, values, first=1, quality="final"):
    rows = (f"{GAS},2024-{n:02},{v},2021,,{quality}" for n, v in enumerate(values.split(), first))
    assert home.load("\n".join(rows)).status == 0


def publish(home, values, first=1):
    rows = [(ITEM, f"2024-{n:02}", v, "e") for n, v in enumerate(values.split(), first)]
    home.ok("import", home.write("../destatis.csv", long_file(rows)))


def suspects(home):
    data = home.state().index_data
    return sorted(str(each.value) for each in data.history if each.figure in data.cautions)


def test_a_mistyped_value_stops_the_approval_until_its_doubt_is_accepted(home):
    home.write("tariffs/t.toml", TARIFF)
    publish(home, "125,9 126,0")
    typed = GAS, "2024-03", "162.1", "--base-year", "2021", "--source", "Destatis"
    home.ok("series", "add", *typed, "--by", "Erika")
    home.ok("update")
    refused = home(*APPROVE, "--accept-flags")
    assert refused.status == 2
    assert (
        f"value:{GAS}: {GAS} 2024-03 is 162.1, which may be mistyped or cut. {GAS} 2024-03 moves"
        " by 28.65 %, from 126.0 to 162.1. Entered by Erika (series add)."
    ) in " ".join(refused.err.split())
    home.ok(*APPROVE, "--accept-doubt", f"value:{GAS}", "--why", "As Destatis prints it")
    assert home.sql("SELECT net, status FROM prices") == [("16.21", "approved")]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["125.9 126.0 162.1 126.2 126.3"], ["162.1"]),
        (["125.9 126.0 162.1"], ["162.1"]),
        (["162.1 126.2 126.3"], ["162.1"]),
        (["125.9 126.0", "162.1", "126.2"], ["162.1"]),
        (["125.9 126.0", "162.1 162.2"], ["162.1"]),
        (["125.9 126.0 162.1 216.2"], ["162.1", "216.2"]),
        (["162.1", "126.2"], ["126.2", "162.1"]),
    ],
)
def test_the_suspect_of_a_jump_is_the_value_that_no_other_backs(home, files, expected):
    month = 1
    for values in files:
        enter(home, values, month)
        month += len(values.split())
    assert suspects(home) == expected


def test_a_correction_clears_both_values_of_a_jump_and_is_no_suspect_itself(home):
    enter(home, "162.1 126.2")
    enter(home, "126.1")
    assert suspects(home) == []
    enter(home, "136.1")
    assert suspects(home) == ["136.1"]


def test_the_publishers_values_are_no_suspects_but_show_up_an_entered_one(home):
    enter(home, "162.1")
    publish(home, "126,2 126,3 180,0", first=2)
    [(figure, finding)] = home.state().index_data.cautions.items()
    assert str(figure[3]) == "162.1"
    assert f"Entered by {system_account()} (" in finding
    assert finding.endswith("upload.csv).")


def test_the_publishers_same_figure_ends_a_caution_until_its_file_is_withdrawn(home):
    home.write("tariffs/t.toml", TARIFF)
    enter(home, "125.9 126.0 162.1")
    before, key = datetime.now(UTC), home.state().key("t")
    publish(home, "162,1", first=3)
    assert suspects(home) == []
    assert home.state().key("t") != key
    state = home.state()
    assert len(State(state.workspace, state.now, before).index_data.cautions) == 1
    home.ok("withdraw", "destatis.csv", "--by", "A", "--why", "another table")
    assert suspects(home) == ["162.1"]
    home.ok("withdraw", "upload.csv", "--by", "A", "--why", "a slip")
    assert suspects(home) == []


def test_a_value_that_the_publisher_has_confirmed_never_becomes_a_suspect(home):
    enter(home, "126.1")
    publish(home, "126,1")
    publish(home, "180,0", first=2)
    assert suspects(home) == []


def test_an_entered_value_that_outranks_the_publishers_other_figure_is_suspect(home):
    enter(home, "162.1")
    home.ok("import", home.write("../first.csv", long_file([(ITEM, "2024-01", "126,1", "p")])))
    assert suspects(home) == ["162.1"]


def test_gaps_and_made_up_values_raise_no_caution(home):
    enter(home, "100 160 100", quality="made up")
    enter(home, "126.1", first=2)
    enter(home, "126.2", first=6)
    assert suspects(home) == []


def test_a_cross_check_and_an_own_expectation_raise_one(home):
    own = 'type = "ExpectColumnValuesToBeBetween"\nmax_value = 130'
    home.write("series.toml", f'[["{GAS}".expectations]]\n{own}')
    enter(home, "126.1 131.0")
    home.load("eex.auction_mean,2023-03,89.1")
    home.load("eex.ecarbix,2023-03,98.1")
    assert suspects(home) == ["131.0", "98.1"]


def test_a_base_year_that_is_off_makes_the_files_values_suspect_until_it_is_mended(home):
    home.write("series.toml", "")
    months = (f"{GAS},2021-{n:02},{'118' if n == 6 else '100'},2021" for n in range(1, 13))
    home.load("\n".join(months))
    assert len(suspects(home)) == 12
    home.load(f"{GAS},2021-06,101,2021")
    assert suspects(home) == []


@pytest.mark.parametrize(
    ("last", "expected"),
    [("131", ["131"]), ("131.7", ["131.7"]), ("131.75", []), ("131\n", [])],
)
def test_a_last_value_may_be_cut_unless_it_has_its_columns_decimals(home, last, expected):
    text = f"series,period,value\neex.ecarbix,2023-01,130.25\neex.ecarbix,2023-02,{last}"
    home.write("inbox/co2.csv", text)
    home.ok("update")
    assert suspects(home) == expected


@pytest.mark.parametrize("rest", ["\n", ".75\n"])
def test_the_whole_file_ends_the_caution_of_a_cut(home, rest):
    text = "series,period,value\neex.ecarbix,2023-02,131"
    home.write("inbox/co2.csv", text)
    assert "eex.ecarbix 2023-02 may be cut at 131" in home.ok("update").err
    home.write("inbox/co2.csv", text + rest)
    home.ok("update")
    assert suspects(home) == []


def test_a_mean_of_days_is_suspect_if_its_last_quote_may_be_cut(home):
    days = [day for day in range(1, 29) if datetime(2023, 2, day, tzinfo=UTC).weekday() < 5]
    rows = "\n".join(f"eex.ecarbix,2023-02-{day:02},80.80" for day in days)
    home.ok("import", home.write("../days.csv", f"series,period,value\n{rows[:-3]}"))
    assert suspects(home) == ["80.76"]


@pytest.mark.parametrize("lost", ["cautions", "observations", "*"])
@pytest.mark.database
def test_a_repair_gives_the_same_cautions(home, lost):
    enter(home, "125.9 126.0 162.1 126.2 126.3 216.3")
    publish(home, "162,1", first=3)
    before = home.state().index_data.cautions
    for path in home.path.glob(f"store/batches/*/{lost}.parquet"):
        path.unlink()
    home("repair")
    assert (home.state().index_data.cautions, suspects(home)) == (before, ["216.3"])
