"""`series`, `import --dry-run` and the inbox. All values are made up."""

import pytest

from support.fetching import Fetched, observations, stored
from support.publishers import tariff_using

GAS = "ppi.gas_commerce"
DAILY = '["my.spot"]\nname = "x"\nfrequency = "day"\nunit = "EUR/MWh"\n'


def test_the_list_shows_coverage_and_freshness(empty):
    empty.write("tariffs/t.toml", tariff_using(GAS, "tvv.hourly_eg5_step3"))
    empty.load(f"{GAS},2024-01,100,2021\n{GAS},2024-03,101,2021\n{GAS},2020-12,90,2015")
    Fetched(empty, "genesis", lambda _: (500, b""), "2025-01-01")
    words = empty.ok("series").words
    assert (
        f"{GAS} * genesis 2020-12 (base 2015); 2024-01..2024-03 (base 2021, gaps)"
        " 2024-04 is overdue; fetch failed"
    ) in words
    assert "tvv.hourly_eg5_step3 * tvv no values" in words
    assert ("179 more TV-V rates" in words, "tvv.hourly_eg1_step1" in words) == (True, False)
    shown = empty.ok("series", "show", GAS).out
    assert "Stored on base 2021: 2024-01, 2024-03" in shown
    assert "Failed fetch: 2025-01-01: " in shown


@pytest.mark.parametrize("words", [("GP19-352222",), ("gas", "TRADE"), ("list", "633")])
def test_the_search_looks_at_codes_and_names(empty, words):
    lines = empty.ok("series", *words).out.splitlines()
    assert [line.split()[0] for line in lines if line.startswith("ppi.")] == [GAS]


def test_a_search_without_a_match_offers_the_nearest_id(empty):
    assert f'Did you mean "{GAS}"?' in empty.ok("series", "ppi.gas_comerce").err


def test_a_typed_value_is_stored_with_its_source_and_archived(empty):
    source = 'Anruf, "Destatis";\tFrau ß'
    empty.ok("series", "add", GAS, "März 2024", "101,60", "--base-year", 2021, "--source", source)
    found = observations(empty, GAS, 2021)["2024-03"]
    assert (str(found.value), found.source, found.quality) == ("101.60", source, "final")
    assert b"101,60" in (empty.path / "raw" / found.raw_sha256[:2] / found.raw_sha256).read_bytes()


def test_a_typed_value_may_be_negative(empty):
    empty.write("series.toml", DAILY)
    empty.ok("series", "add", "my.spot", "2024-05-12", "-3,5", "--source", "x")
    assert stored(empty, "my.spot") == {"2024-05-12": "-3.5"}


@pytest.mark.parametrize(
    ("period", "value", "status", "message"),
    [
        ("2024-03", "1.234", 2, "is ambiguous"),
        ("2024-03", "1,234", 2, "is ambiguous"),
        ("2024-03", "abc", 2, '"abc" is not a number'),
        ("2024-03", "-", 2, '"-" is not a number'),
        ("Summe", "70", 2, 'error: "Summe" is not a'),
        ("2024-03-12", "70", 2, "gets no mean"),
        ("2024-03", "7000", 1, "above the series' maximum"),
    ],
)
def test_a_doubtful_typed_value_is_not_stored(empty, period, value, status, message):
    result = empty("series", "add", "eex.ecarbix", period, value, "--source", "x")
    assert (result.status, message in result.err) == (status, True), result.err
    assert stored(empty, "eex.ecarbix") == {}
    assert "line 3" not in result.err


def test_a_dry_run_shows_what_would_change_and_writes_nothing(empty):
    empty.load(f"{GAS},2024-01,100.0,2021\n{GAS},2024-02,100.5,2021")
    before = empty.files()
    rows = f"{GAS},2024-01,100.0,2021\n{GAS},2024-02,100.7,2021\n{GAS},2024-03,101,2021,,p"
    result = empty.load(f"{rows}\neex.ecarbix,2024-01,7000", "--dry-run")
    assert (result.status, empty.files()) == (1, before)
    assert "1 new, 1 revised, 1 unchanged in 1 series; 1 series quarantined. Dry run" in result.out
    assert f"{GAS} 2024-02 base 2021 100.5 (final) 100.7 (final) revised" in result.words
    assert f"{GAS} 2024-03 base 2021 101 (provisional) new" in result.words
    assert "eex.ecarbix 2024-01 7000 (final) quarantined" in result.words


def test_a_withdrawn_inbox_file_is_not_taken_again_but_can_be_imported(empty):
    path = empty.write("inbox/gas.csv", f"series,period,value,base_year\n{GAS},2024-01,100,2021")
    empty.ok("update")
    empty.ok("withdraw", path, "--by", "A", "--why", "the wrong series")
    empty.ok("update")
    empty.write("series.toml", DAILY)
    empty.ok("update")
    assert stored(empty, GAS, 2021) == {}
    empty.ok("import", path)
    assert stored(empty, GAS, 2021) == {"2024-01": "100"}


def test_a_daily_series_keeps_its_days_and_warns_of_a_long_gap(empty):
    empty.write("series.toml", DAILY)
    rows = (
        "my.spot,31.01.2024,50\nmy.spot,01.02.2024,51\nmy.spot,02.02.2024,\nmy.spot,12.02.2024,99"
    )
    result = empty.load(rows)
    assert list(stored(empty, "my.spot")) == ["2024-01-31", "2024-02-01", "2024-02-12"]
    assert result.err.count("warning") == 1
    assert "2024-02-12 follows 10 days without a value" in result.err


@pytest.mark.parametrize(
    ("row", "message"),
    [("2024-02,50", "the series goes by day"), ("2024-02-01,50,,2024-02-29", "has an until")],
)
def test_a_month_is_no_value_of_a_daily_series(empty, row, message):
    empty.write("series.toml", DAILY)
    result = empty.load(f"my.spot,{row}")
    assert (result.status, message in result.err) == (1, True)


def test_a_percentage_that_a_spreadsheet_keeps_as_a_fraction_is_questioned(empty):
    assert "unit slip" in empty.load("law.vat_heat,2026-07-01,0.19").err
