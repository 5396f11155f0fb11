"""The suite, through `import`. Rows are made up unless a test reads a real file."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest

from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.observations import Candidate, History, Quality
from indexfeed.core.periods import Period
from indexfeed.validation import validate
from support.paths import real

HEADER = "series,period,value,base_year,until,quality,unit"
GOOD = "cpi.all_items,2024-01,117.6,2020\n"
STORED = "SELECT DISTINCT series FROM series_values WHERE series NOT LIKE 'law.%'"
FAILED = "SELECT DISTINCT rule FROM validations WHERE NOT success AND severity = '{}'"
GAS = "ppi.gas_commerce"


@pytest.mark.parametrize(
    ("rows", "rule", "message"),
    [
        (f"{GAS},2024-01,100,2021\n{GAS},2024-01,101,2021", "keys unique", "more than once"),
        (f"{GAS},2024-01,,2021", "values present", "has no value"),
        ("eex.kwk_index,2022-Q3,37.575,,,,ct/kWh", "unit", 'is in "ct/kWh"'),
        ("eex.kwk_index,2024-Q1,6.767", "minimum", "below the series' minimum of 10"),
        (f"{GAS},2024-Q1,100,2021", "frequency", "the series goes by month"),
        (f"{GAS},2024-01,100,2020", "base year", "has base year 2020; the series has 2015, 2021"),
        (f"{GAS},2024-01,100,2018", "base year", "That looks like a slip"),
        (f"{GAS},2024-01,100,2022", "base year", "That looks like a slip"),
        (f"{GAS},2024-01,100,2121", "base year", "That looks like a slip"),
        (f"{GAS},2024-01,100", "base year", "pass --base-year"),
        ("eex.ecarbix,2024-01,70,2021", "base year", "the series has none"),
        (f"{GAS},2024-01,0,2021", "minimum", "below the series' minimum"),
        (f"{GAS},2024-01,99999,2021", "maximum", "above the series' maximum"),
        ("tvv.hourly_eg5_step3,2024-03-01,21.21,,2024-02-01", "until", "before its start"),
        (f"{GAS},2124-01,100,2021", "not in the future", "has not begun"),
        (f"{GAS},2024-01,101.6,2021\n{GAS},2024-02,1016,2021", "no unit slip", "lost decimal mark"),
    ],
)
def test_the_impossible_is_quarantined_without_holding_back_other_series(
    empty, rows, rule, message
):
    result = empty.load(GOOD + rows, header=HEADER)
    assert result.status == 1
    assert message in result.err
    assert "upload.csv, line 3" in result.err or "upload.csv, line 4" in result.err
    assert empty.sql(STORED) == [("cpi.all_items",)]
    assert empty.sql(FAILED.format("error")) == [(rule,)]
    assert empty.sql("SELECT count(*), max(reason) FROM quarantine") == [
        (str(rows.count("\n") + 1), rule)
    ]


@pytest.mark.parametrize(
    ("rows", "rule", "message"),
    [
        (f"{GAS},2024-05,100,2021", "no gaps", "no value for 2024-02..2024-04"),
        (f"{GAS},2023-10,100,2021", "no gaps", "no value for 2023-11..2023-12"),
        (f"{GAS},2024-02,160,2021", "size of jumps", "moves by 60.00 %, from 100 to 160"),
        (f"{GAS},2024-01,105,2021", "size of revisions", "revised by 5.00 %, from 100 to 105"),
        (
            "\n".join(f"{GAS},2015-{month:02},130,2015" for month in range(1, 13)),
            "base year averages 100",
            "averages 130.00, not 100",
        ),
    ],
)
def test_the_unusual_warns_against_the_stored_history(empty, rows, rule, message):
    empty.load(f"{GAS},2024-01,100,2021")
    result = empty.load(rows)
    assert result.status == 0
    assert message in result.err
    assert empty.sql(FAILED.format("warning")) == [(rule,)]
    assert empty.sql("SELECT count(*) FROM quarantine") == [("0",)]


def test_an_old_jump_does_not_warn_again(empty):
    empty.load(f"{GAS},2024-01,100,2021\n{GAS},2024-02,160,2021")
    assert "warning" not in empty.load(f"{GAS},2024-03,161,2021").err


def test_a_lone_slip_can_be_corrected_but_a_sound_history_is_defended(empty):
    empty.load(f"{GAS},2024-01,1016,2021")
    assert empty.load(f"{GAS},2024-01,101.6,2021\n{GAS},2024-02,102,2021").status == 0
    assert empty.load(f"{GAS},2024-01,1016,2021\n{GAS},2024-02,1020,2021").status == 1


def test_hundreds_of_bad_rows_hide_no_other_bad_series(empty):
    many = "".join(f"{GAS},{1990 + n // 12}-{n % 12 + 1:02},-1,2021\n" for n in range(300))
    assert empty.load(many + "ppi.gas_industry,2024-01,-1,2021").status == 1
    assert empty.sql(STORED) == []


def test_the_real_jumps_of_2022_pass_with_a_warning(empty):
    empty.ok("import", real("destatis/series.csv"))
    jumps = "\n".join(
        text for (text,) in empty.sql("SELECT message FROM validations WHERE NOT success")
    )
    assert "cpi.district_heating 2023-01 (base 2020) moves by 6" in jumps
    assert "ppi.gas_exchange 2022-03 (base 2021) moves by 5" in jumps
    assert empty.sql("SELECT count(*) FROM quarantine") == [("0",)]


def test_no_verdict_is_carried_from_one_validation_to_another():
    def broken(value):
        row = Candidate(GAS, Period.parse("2024-01"), 2021, Decimal(value), Quality.FINAL, "", "x")
        day = date(2025, 1, 1)
        results = validate({GAS: [row]}, History([]), load_catalogue(), day, from_publisher=False)
        return [each.rule for each in results if each.findings]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(broken, [0, 100, 99999] * 2)) == [["minimum"], [], ["maximum"]] * 2


@pytest.mark.parametrize(("first", "second"), [("a,2024,0", "b,2024,5"), ("b,2024,5", "a,2024,0")])
def test_zero_is_cross_checked_whichever_series_comes_second(empty, first, second):
    entry = 'name = "x"\nfrequency = "year"\nunit = "EUR/MWh"\n'
    empty.write("series.toml", f'[a]\n{entry}[b]\n{entry}cross_check.series = "a"')
    empty.load(first)
    assert ", against " in empty.load(second).err
