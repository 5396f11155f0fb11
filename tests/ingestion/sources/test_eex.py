"""EEX's real files, and made-up ECarbix quotes in the layouts that others report."""

import logging
from base64 import b64encode
from datetime import date, timedelta
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from indexfeed.core.errors import InputError, NoValueError
from support.fetching import Fetched, fetch_days, stored
from support.files import read, rows, workbook
from support.paths import real
from support.publishers import eex, site_reply, tariff_using
from support.server import serving

ECARBIX, AUCTIONS, KWK = "eex.ecarbix", "eex.auction_mean", "eex.kwk_index"
KWK_FILE = "eex/phelix-quarterly-data-data-data.xls"
REPORT = "emission-spot-primary-market-auction-report-{}-data.{}"
QUOTES = {"2021-01-29": 33.5, "2021-02-26": 37.5, "2021-03-30": None, "2021-03-31": 48.25}


def report(year):
    return REPORT.format(year, "xls" if year < 2020 else "xlsx")


def values(content, **options):
    return {period: str(value) for _, period, _, value in rows(content, **options)}


def weekdays(first, last):
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


# April 2021 without Good Friday and Easter Monday: 19 days at 40 and one at 40.10.
APRIL = [day for day in weekdays(date(2021, 4, 1), date(2021, 4, 30)) if day.day not in (2, 5)]
DAILY = "Handelstag;Preis [€/tCO2]\n" + "".join(
    f"{day:%d.%m.%Y};{'40,10' if day.day == 7 else '40,00'}\n" for day in APRIL
)


@pytest.fixture
def home(empty):
    empty.write("tariffs/t.toml", tariff_using(ECARBIX))
    empty.write("heatprice.toml", "[sources.eex]\ncross_check = false")
    return empty


def test_the_six_auction_means():
    found = {}
    for year in (2020, 2021):
        found |= values(real(f"eex/{report(year)}").read_bytes())
    assert [found[month] for month in sorted(found)[9:15]] == (
        ["25.17", "26.32", "29.76", "33.51", "37.66", "40.50"]
    )


@pytest.mark.parametrize("year", [2012, 2013, 2016, 2018, 2020, 2021, 2022])
def test_no_auction_is_dropped_in_any_layout(year):
    path = real(f"eex/{report(year)}")
    grid = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    held = sum("T3PA" in row and "cancelled" not in row for row in grid)
    found = read(path.read_bytes()).candidates
    assert {each.series for each in found} == {AUCTIONS}
    assert sum(int(each.source.split()[3]) for each in found) == held


def test_the_month_in_which_a_report_ends_gets_no_mean():
    content = workbook(
        ["Date", "Contract", "Auction Price €/tCO2"],
        [date(2024, 2, 5), "T3PA", 70],
        [date(2024, 1, 30), "T3PA", 60.01],
        [date(2024, 1, 29), "EAA3", 99],
        [date(2024, 1, 15), "T3PA", 60],
    )
    assert values(content) == {"2024-01": "60.01"}


def test_no_quarter_of_the_kwk_index_is_dropped():
    found = values(real(KWK_FILE).read_bytes())
    assert (len(found), found["2020-Q1"], found["2018-Q1"]) == (79, "26.57", "35.498")
    assert (found["2018-Q3"], found["2018-Q4"]) == ("53.51", "52.6")


@pytest.mark.parametrize(
    ("unit", "figures", "message"),
    [
        ("EUR/MWh", (71.5, 6.767, 82.5), "That looks like a unit slip"),
        ("ct/kWh", (17.5, 16.767, 18.5), 'is in "ct/kWh"'),
    ],
)
def test_a_kwk_value_in_another_unit_is_questioned(empty, unit, figures, message):
    labels = ("Q2 2024 ", "Q1 2024", "Q4 2023")
    content = workbook(
        ["KWK-Preis"],
        ["Quartal", f"Durchschnittspreis ({unit})"],
        *zip(labels, figures, strict=True),
    )
    result = empty("import", empty.write("../kwk.xlsx", content))
    assert (result.status, message in result.err, stored(empty, KWK)) == (1, True, {})


def test_the_kwk_workbook_is_found_through_its_page(home):
    home.write("tariffs/t.toml", tariff_using(KWK))
    newest = "/fileadmin/KWK/20200401_KWK.xls"
    with serving(lambda _: (200, b"")) as (elsewhere, reached):
        links = ["/other.xlsx", "/KWK/20190101_KWK.xls", newest, f"{elsewhere}/20990101_KWK.xlsx"]
        server = eex(files={newest: real(KWK_FILE).read_bytes()}, links=links)
        assert Fetched(home, "eex", server, "2020-04-02").errors == []
    assert (stored(home, KWK)["2018-Q3"], reached) == ("53.51", [])


def test_ecarbix_is_fetched_and_held_against_the_auctions(home):
    home.write("heatprice.toml", "[sources.eex]\nstart_year = 2019")
    files = {f"/eex/eua-auction-report/{report(y)}": real(f"eex/{report(y)}") for y in (2020, 2021)}
    server = eex(QUOTES, {path: file.read_bytes() for path, file in files.items()})
    fetched = Fetched(home, "eex", server, "2021-04-06")
    assert stored(home, ECARBIX) == {"2021-01": "33.5", "2021-02": "37.5", "2021-03": "48.25"}
    assert (min(stored(home, AUCTIONS)), max(stored(home, AUCTIONS))) == ("2020-01", "2021-03")
    assert f"2021-03 is 40.50, against 48.25 in {ECARBIX}" in fetched.said
    assert fetched.said.count("against") == 1
    [missing] = fetched.errors
    assert f"{report(2019)}: is not there (HTTP 404)" in str(missing)
    assert not any(b"<html" in path.read_bytes() for path in home.path.glob("raw/*/*"))
    again = Fetched(home, "eex", server, "2021-04-07")
    assert [path[-14:-10] for path in again.paths if "report" in path][-1:] == ["2021"]
    assert not any(report(2020) in path for path in again.paths)


def test_a_refusal_is_reported_with_the_way_by_hand_and_not_worked_around(home):
    fetched = Fetched(home, "eex", eex(), "2021-04-06")
    assert (fetched.errors, len(fetched.seen)) == ([], 1)  # or a DAG would fail every day
    assert fetch_days(home) == {}  # or a value would be carried forward
    assert home.sql("SELECT success FROM fetches") == [("false",)]
    assert "heatprice series add eex.ecarbix" in fetched.said
    assert [h for h in ("Origin", "Referer") if h in fetched.seen[0].headers] == []


def test_a_month_index_that_runs_through_its_month_gives_only_ended_months(home):
    running = {"2021-02-25": 37.4, "2021-02-26": 37.5, "2021-03-01": 38.0, "2021-03-02": 38.5}
    Fetched(home, "eex", eex(running), "2021-03-03")
    assert stored(home, ECARBIX) == values(site_reply(running)) == {"2021-02": "37.5"}


def test_a_quote_that_is_not_from_a_months_end_is_only_provisional():
    [found] = read(site_reply({"2021-03-01": 37.5})).candidates
    assert (str(found.period), found.quality) == ("2021-03", "provisional")


def test_a_reply_without_quotes_is_no_successful_fetch(home):
    assert "without a single quote" in Fetched(home, "eex", eex({}), "2021-04-06").said
    assert fetch_days(home) == {}


def test_a_reply_for_another_contract_is_refused():
    with pytest.raises(InputError, match='for "FEUA", not for ECarbix'):
        read(site_reply(QUOTES, code="FEUA"), series=ECARBIX)


def test_daily_quotes_give_the_mean_of_each_whole_month():
    reading = read(DAILY + "03.05.2021;50,00\n", series=ECARBIX)
    [found] = reading.candidates
    assert (str(found.period), found.value, found.quality) == ("2021-04", Decimal("40.01"), "final")
    assert "2021-05 gets no mean, since it lacks 2021-05-04" in reading.notes[0]


@pytest.mark.parametrize(("price", "mean"), [("60,00", "41.00"), ("61,00", "41.95")])
def test_a_holiday_counts_only_with_a_price_of_its_own(price, mean):
    """Good Friday follows 1 April 2021. The twenty trading days average 41.00."""
    days = weekdays(date(2021, 4, 6), date(2021, 4, 30))
    text = f"Datum;Wert\n01.04.2021;60,00\n02.04.2021;{price}\n"
    text += "".join(f"{day};40,00\n" for day in days)
    assert values(text, series=ECARBIX) == {"2021-04": mean}


def test_one_days_other_unit_does_not_vanish_in_the_mean():
    days = weekdays(date(2021, 6, 1), date(2021, 6, 30))
    lines = (f"{day};40,00;{'USD' if day.day == 15 else 'EUR'}/t\n" for day in days)
    [found] = read("Datum;Wert;Einheit\n" + "".join(lines), series=ECARBIX).candidates
    assert found.unit == "USD/t"


def test_a_day_missing_within_a_month_makes_its_mean_provisional():
    [found] = read(DAILY.replace("14.04.2021;40,00\n", ""), series=ECARBIX).candidates
    assert found.quality == "provisional"


def test_a_month_that_lacks_its_last_day_gets_no_mean():
    with pytest.raises(NoValueError, match="it lacks 2021-04-30"):
        read(DAILY.replace("30.04.2021;40,00\n", ""), series=ECARBIX)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DAILY.replace("40,10", "4,01"), "line 4, column .*: 4.01 stands among quotes near 40.00"),
        (DAILY + "07.04.2021;41,00\n", "2021-04-07 also stands in line 4"),
    ],
    ids=["slip", "twice"],
)
def test_one_wrong_day_does_not_vanish_in_the_mean(content, message):
    with pytest.raises(InputError, match=message):
        read(content, series=ECARBIX)


def test_one_row_a_month_may_be_dated_on_the_last_trading_day():
    content = (
        "Trade Date,Index,Price,Unit\n2021-01-29,ECarbix,33.5,EUR/t\n2021-02-26,ECarbix,37.5,EUR/t"
    )
    assert values(content, series=ECARBIX) == {"2021-01": "33.5", "2021-02": "37.5"}


KEY, PASSWORD = "k3y-0123456789", "p&ss#wörd"
SUBSCRIBER = {
    "EEX_FILE_URL": f"{{url}}/{KEY}/ecarbix.csv?key={KEY}",
    "EEX_USERNAME": "made-up-user",
    "EEX_PASSWORD": PASSWORD,
}


def subscription(seen):
    login = "Basic " + b64encode(f"made-up-user:{PASSWORD}".encode("latin-1")).decode()
    allowed = (seen.headers["Authorization"], seen.query) == (login, {"key": KEY})
    return (200, DAILY.encode()) if allowed else (401, b"")


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (subscription, {"2021-04": "40.01"}),
        (lambda seen: (200, f"unknown key {seen.query['key']}".encode()), {}),
        (lambda seen: (200, f"bad login {seen.headers['Authorization']}".encode()), {}),
        (lambda seen: (404, seen.path.encode()), {}),
        (lambda seen: (500, b""), {}),
    ],
    ids=["file", "repeats the key", "repeats the login", "not found", "down"],
)
def test_a_subscribers_secrets_reach_no_message_log_or_file(home, caplog, answer, expected):
    caplog.set_level(logging.DEBUG)
    fetched = Fetched(home, "eex", answer, "2021-05-03", **SUBSCRIBER)
    assert (stored(home, ECARBIX), len(fetched.errors)) == (expected, 0 if expected else 1)
    written = fetched.said + caplog.text + str(home.sql("FROM fetches"))
    written += "".join(path.read_text("latin-1") for path in home.files())
    assert [text for text in (KEY, "ss#w", "Basic ") if text in written] == []


def test_a_subscribers_login_is_not_sent_to_the_public_addresses(home):
    home.write("tariffs/t.toml", tariff_using(ECARBIX, KWK))
    fetched = Fetched(home, "eex", subscription, "2021-05-03", **SUBSCRIBER)
    assert ["Authorization" in each.headers for each in fetched.seen] == [True, False]


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_order_of_day_and_month_is_settled_by_the_whole_file(spelling):
    days = weekdays(date(2021, 1, 4), date(2021, 2, 26))
    content = "Date,Price\n" + "".join(f"{day:{spelling}},{30 + day.month}\n" for day in days)
    assert values(content, series=ECARBIX) == {"2021-01": "31.00", "2021-02": "32.00"}
