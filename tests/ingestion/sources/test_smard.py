"""The baseload price, from SMARD's real files and from made-up chunks."""

from datetime import date
from decimal import Decimal

import pytest

from indexfeed.core.errors import InputError, NoValueError
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.smard.bundling import BUNDLE
from support.fetching import Fetched, fetch_days, stored
from support.files import read, rows
from support.paths import real
from support.publishers import NOT_FOUND, chunks, smard, tariff_using

SERIES = "epex.baseload_quarter"
HOURS_2023 = "smard/Day-ahead_prices_202301010000_202503050000_Hour.csv"
HOURS_2025 = "smard/Gro_handelspreise_202501010000_202603010000_Stunde.csv"
Q1 = (date(2024, 1, 1), date(2024, 3, 31))


def quarters(name):
    return {period: str(value) for _, period, _, value in rows(real(name).read_bytes())}


def fifty(day, n):
    return 50.0


def starting(home, year):
    home.write("tariffs/t.toml", tariff_using(SERIES))
    home.write("heatprice.toml", f"[sources.smard]\nstart_year = {year}")
    return home


@pytest.fixture
def home(empty):
    return starting(empty, 2024)


def test_the_quarters_around_the_zone_split_equal_the_published_index():
    computed = quarters("smard/en_old_Day-ahead_prices_2018-2019.csv")
    published = quarters("eex/phelix-quarterly-data-data-data.xls")
    assert (computed["2018-Q3"], computed["2018-Q4"]) == ("53.51", "52.60")
    assert len(computed) == 8
    assert [q for q in computed if Decimal(computed[q]) != round(Decimal(published[q]), 2)] == []


def test_the_decoupled_quarter_is_reported_against_the_published_index(empty):
    empty.load("eex.kwk_index,2024-Q1,67.67\neex.kwk_index,2024-Q2,71.76")
    result = empty.ok("import", real(HOURS_2023))
    found = stored(empty, SERIES)
    assert (found["2024-Q1"], found["2024-Q2"], max(found)) == ("67.67", "67.48", "2024-Q4")
    assert "2024-Q2 is 67.48, against 71.76 in eex.kwk_index" in result.err
    assert result.err.count("against") == 1
    assert "2025-Q1 lacks prices on 27 of its 90 days" in result.err
    assert stored(empty, "eex.kwk_index")["2024-Q2"] == "71.76"


def test_the_difference_is_reported_whichever_series_comes_second(empty):
    empty.load(f"{SERIES},2024-Q2,67.48")
    assert f"is 71.76, against 67.48 in {SERIES}" in empty.load("eex.kwk_index,2024-Q2,71.76").err


def test_hourly_means_of_quarter_hours_give_only_a_provisional_value():
    found = read(real(HOURS_2025).read_bytes()).candidates
    assert [(str(each.period), each.quality) for each in found] == [
        *((f"2025-Q{n}", "final") for n in (1, 2, 3)),
        ("2025-Q4", "provisional"),
    ]


def test_a_download_without_a_whole_quarter_says_what_it_holds():
    content = real("smard/Gro_handelspreise_202512010000_202601010000_Viertelstunde.xlsx")
    with pytest.raises(NoValueError, match=r"2025-12-01 to 2025-12-31.*on 61 of its 92 days"):
        read(content.read_bytes())


@pytest.mark.parametrize("fault", ["lost", "doubled", "no value"])
def test_one_faulty_hour_leaves_its_quarter_without_a_value(fault):
    lines = real(HOURS_2025).read_text(encoding="utf-8").splitlines()
    second = [n for n, line in enumerate(lines) if line.startswith("26.10.2025 02:00")][1]
    line = lines[second]
    lines[second : second + 1] = {
        "lost": [],
        "doubled": [line, line],
        "no value": [line.replace(";2,02;", ";-;")],
    }[fault]
    assert [period for _, period, _, _ in rows("\n".join(lines))][-1] == "2025-Q3"


def test_the_real_chunks_are_fetched_by_the_stamps_of_the_index(home):
    files = {path.name: path.read_bytes() for path in real("smard/chart_data").iterdir()}
    fetched = Fetched(home, "smard", smard(files), "2024-07-02")
    assert (fetched.errors, stored(home, SERIES)) == ([], {"2024-Q2": "67.48"})
    assert "/4169/DE/4169_DE_hour_1711922400000.json" in fetched.paths
    assert "is not the published KWK index" in fetched.said


def test_the_real_chunks_are_imported_together_and_their_bundle_reads_again(empty):
    empty.ok("import", *real("smard/chart_data").iterdir())
    [(sha256, value)] = empty.sql(
        f"SELECT raw_sha256, value FROM series_values WHERE series = '{SERIES}'"
    )
    assert value == "67.48"
    assert rows((empty.path / "raw" / sha256[:2] / sha256).read_bytes())[0][3] == Decimal("67.48")


def test_each_day_weighs_the_same_however_long_it_is(home):
    def price(day, n):
        return 2325.0 if day == date(2024, 3, 31) else -20.0 if n < 12 else 120.0

    Fetched(home, "smard", smard(chunks(*Q1, price)), "2024-04-02")
    # 90 days at 50 and one of 23 hours at 2325: (4500 + 2325) / 91. The mean of hours is 73.97.
    assert stored(home, SERIES) == {"2024-Q1": "75.00"}


def test_chunks_are_chosen_by_overlap_not_from_the_end_of_the_list(home):
    files = chunks(date(2023, 12, 4), date(2024, 4, 21), fifty)
    fetched = Fetched(home, "smard", smard(files), "2024-04-10")
    assert stored(home, SERIES) == {"2024-Q1": "50.00"}
    assert len(fetched.seen) <= 1 + 13 + 1


@pytest.mark.parametrize("last_day", [date(2024, 3, 29), date(2024, 3, 30)])
def test_a_quarter_with_nulls_gets_no_value_and_is_fetched_again(home, last_day):
    fetched = Fetched(home, "smard", smard(chunks(Q1[0], last_day, fifty)), "2024-04-01")
    assert (fetched.errors, stored(home, SERIES)) == ([], {})
    assert "no complete quarter" in fetched.said
    Fetched(home, "smard", smard(chunks(*Q1, fifty)), "2024-06-20")
    assert stored(home, SERIES) == {"2024-Q1": "50.00"}


def test_a_quarter_is_looked_at_again_for_a_month_and_then_left_alone(home):
    Fetched(home, "smard", smard(chunks(*Q1, fifty)), "2024-04-01")
    corrected = smard(chunks(*Q1, lambda day, n: 50.5))
    Fetched(home, "smard", corrected, "2024-04-20")
    fetched = Fetched(home, "smard", corrected, "2024-05-20")
    assert (fetched.seen, stored(home, SERIES)) == ([], {"2024-Q1": "50.50"})
    assert fetch_days(home) == {SERIES: "2024-05-20"}


def test_each_side_of_the_zone_split_comes_from_its_own_filter(empty):
    span = (date(2018, 7, 1), date(2018, 12, 31))
    files = chunks(*span, lambda day, n: 40.0, chart="251_DE-AT-LU") | chunks(*span, fifty)
    Fetched(starting(empty, 2018), "smard", smard(files), "2019-01-02")
    assert stored(empty, SERIES) == {"2018-Q3": "40.00", "2018-Q4": "50.00"}


def test_quarter_hours_are_fetched_from_october_2025(empty):
    span = (date(2025, 7, 1), date(2025, 12, 31))
    files = chunks(*span, fifty) | chunks(*span, lambda day, n: 60.0 + n % 4, minutes=15)
    Fetched(starting(empty, 2025), "smard", smard(files), "2026-01-02")
    assert stored(empty, SERIES) == {"2025-Q3": "50.00", "2025-Q4": "61.50"}


def test_a_fetch_whose_newest_quarter_fails_stores_the_rest_but_is_no_success(home):
    files = chunks(Q1[0], date(2024, 6, 30), fifty)
    server = smard(files)
    fetched = Fetched(
        home, "smard", lambda s: NOT_FOUND if "1719180000000" in s.path else server(s), "2024-07-02"
    )
    assert (len(fetched.errors), list(stored(home, SERIES)), fetch_days(home)) == (
        1,
        ["2024-Q1"],
        {},
    )


@pytest.mark.parametrize("index", [b"{}", b"[1]", b'{"timestamps": ["a"]}', b'{"timestamps": [1'])
def test_a_faulty_index_is_an_error(home, index):
    fetched = Fetched(home, "smard", lambda _: (200, index), "2024-04-02")
    assert (len(fetched.errors), "is not a list of time stamps" in fetched.said) == (1, True)


def test_a_week_that_comes_twice_must_agree():
    def bundle(price):
        weeks = [*chunks(*Q1, fifty).items(), *chunks(Q1[0], Q1[0], price).items()]
        return Bundle(
            BUNDLE, [BundledFile(*each) for each in weeks if "index" not in each[0]]
        ).pack()

    assert rows(bundle(fifty))[0][3] == 50
    with pytest.raises(InputError, match="gives 2024-01-01 twice, with other prices"):
        read(bundle(lambda day, n: 51.0))


def test_a_chunk_of_another_quantity_is_not_taken_for_prices(empty):
    name, content = next(iter(chunks(*Q1, fifty, chart="410_DE").items()))
    assert "holds SMARD's filter 410" in empty("import", empty.write(f"../{name}", content)).err
    with pytest.raises(InputError, match="no longer says of what"):
        read(content)
