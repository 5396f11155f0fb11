"""Futures chosen by the adjustment date. The rules are the suppliers'; all quotes are made up."""

import io
import re
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from python_calamine import CalamineWorkbook

import heatprice
from heatprice.analysis.forecast.assumptions import Assumption
from heatprice.analysis.forecast.forecasts import Forecast
from heatprice.calculation.calculator import Calculator
from heatprice.calculation.filling import IndexData
from heatprice.calculation.replay import mismatches
from heatprice.tariffs.tariff_folder import parse_version, tariff_of
from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.observations import History
from indexfeed.core.errors import InputError
from support import page
from support.engine import lacking, operands, values
from support.files import read, workbook
from support.recipes import COOKBOOK

SERIES = "".join(
    f'["our.{name}"]\nname = "Gas {name}"\nfrequency = "day"\nunit = "EUR/MWh"\nfutures = {flag}\n'
    for name, flag in (("the", "true"), ("ncg", "true"), ("spot", "false"))
)


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    path = tmp_path_factory.mktemp("futures") / "series.toml"
    path.write_text(SERIES)
    return load_catalogue(path)


def weekdays(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


def quotes(product, first, last, price):
    """Each weekday's is `price` plus the day of the month in cents."""
    days = weekdays(first, last)
    return [values(product, str(d), str(price + Decimal(d.day) / 100))[0] for d in days]


def mean(*found):
    every = [Fraction(each.value) for own in found for each in own]
    return sum(every) / len(every)


def text(window, delivery, months, more="", formula="G"):
    return f"""
        name = "t"
        valid_from = 2021-01-01
        adjust_months = {months}
        price.AP = {{ unit = "EUR/MWh", formula = "{formula}", decimals = 4 }}
        [index.G]
        series = "our.the"
        window = "{window}"
        delivery = {delivery}
        {more}
    """


def documented(supplier, months):
    """With the two keys that the recipe's table gives for it."""
    row = re.search(rf'\| {supplier}[^|]*\| `"(.*)"` \| `(.*)` \|', COOKBOOK)
    return text(*row.groups(), months)


NEXT_QUARTER = documented("Avacon Natur, the next quarter", [1, 4, 7, 10])
QUARTER_AFTER = documented("Avacon Natur, the one after", [1, 4, 7, 10])
N_ERGIE = documented("N-ERGIE", [10])
MUENSTER = documented("Münster", [1])


@pytest.fixture
def tariff(catalogue):
    return lambda text: tariff_of("t", [parse_version(text, "t.toml")], catalogue)


@pytest.fixture
def data(catalogue):
    def holding(*found):
        return IndexData(
            catalogue, History(e for own in (catalogue.statutory, *found) for e in own)
        )

    return holding


@pytest.fixture
def run(tariff, data):
    def running(text, on, *found):
        calculator = Calculator("t", tariff(text).versions[0], data(*found))
        result = calculator.run(date.fromisoformat(on))
        assert result.lacks or not list(mismatches(result))
        return result

    return running


def test_n_ergie_takes_the_winter_season_as_traded_from_july_to_june(run):
    traded = quotes("our.the@2023-winter", "2022-07-01", "2023-06-30", 90)
    others = [
        quotes("our.the@2023-winter", "2022-06-01", "2022-06-30", 10),
        quotes("our.the@2023-winter", "2023-07-01", "2023-09-27", 10),
        quotes("our.the@2023-Q4", "2022-07-01", "2023-06-30", 10),
        quotes("our.the@2024-winter", "2022-07-01", "2023-12-31", 50),
    ]
    assert operands(run(N_ERGIE, "2023-10-01", traded, *others))["G"] == mean(traded)
    [lack] = lacking(run(N_ERGIE, "2024-10-01", traded, *others))
    assert lack.startswith("our.the@2024-winter 2024-01..2024-06 (")


def test_muenster_takes_the_calendar_year_as_traded_from_december_to_november(run):
    years = {
        year: quotes(f"our.the@{year}", f"{year - 2}-12-01", f"{year - 1}-11-30", year - 1990)
        for year in (2024, 2025)
    }
    chained = MUENSTER.replace('"G"', '"G/G_prev"')
    december = quotes("our.the@2025", "2024-12-01", "2024-12-27", 99)
    found = operands(run(chained, "2025-01-01", *years.values(), december))
    assert (found["G"], found["G_prev"]) == (mean(years[2025]), mean(years[2024]))


def test_avacon_takes_the_next_quarter_and_the_one_after_across_the_change_to_the(run):
    ncg = quotes("our.ncg@2022-Q1", "2021-07-01", "2021-09-30", 45)
    the = quotes("our.the@2022-Q1", "2021-10-01", "2021-12-29", 90)
    following = quotes("our.the@2022-Q2", "2021-10-01", "2021-12-31", 60)

    def taken(text, on):
        found = run(text + 'stand_in = "our.ncg"', on, ncg, the, following)
        return operands(found)["G"], found.flag_kinds

    assert taken(NEXT_QUARTER, "2022-01-01") == (mean(the), [])
    assert taken(QUARTER_AFTER, "2022-01-01") == (mean(ncg), ["stand-in"])
    assert taken(QUARTER_AFTER, "2022-04-01") == (mean(following), [])
    across = NEXT_QUARTER.replace("2023-10..", "2023-07..")
    assert taken(across, "2022-01-01") == (mean(ncg, the), ["stand-in"])


@pytest.mark.parametrize(
    ("own", "other", "waits"),
    [
        ("2023-12-27", "2023-12-29", False),  # its trading has ended
        ("2023-12-27", "2023-12-28", True),  # nothing shows that the month is over
        ("2023-12-22", "2023-12-29", True),  # too long a gap
    ],
)
def test_a_future_may_end_shortly_before_its_delivery(run, own, other, waits):
    stored = quotes("our.the@2024-Q1", "2023-10-01", own, 40)
    found = run(NEXT_QUARTER, "2024-01-01", stored, quotes("our.the@2025", other, other, 40))
    assert bool(found.lacks) == waits


@pytest.mark.parametrize(("other", "waits"), [("2023-10-02", False), ("2023-09-29", True)])
def test_a_months_last_days_are_no_holiday_if_another_product_was_traded(run, other, waits):
    stored = quotes("our.the@2024-Q1", "2023-07-01", "2023-09-28", 40)
    found = run(QUARTER_AFTER, "2024-01-01", stored, quotes("our.the@2025", other, other, 40))
    assert bool(found.lacks) == waits


def test_a_list_names_a_delivery_period_that_does_not_slide(run, tariff):
    twice = text("2024-09 for 2025-01", '"Cal-25 for 2025-01"', [1, 7])
    with pytest.raises(InputError, match="slid to the adjustment in July"):
        tariff(twice)
    listed = twice.replace('"Cal-25 for 2025-01"', '["Cal-25 for 2025-01", "Cal-26 for 2025-07"]')
    assert lacking(run(listed, "2026-07-01"))[0].startswith("our.the@2027 2026-03 ")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("delivery =", "# ", "our.the has futures, so say which one counts"),
        ("our.the", "our.spot", "needs futures = true"),
        ("our.the", "our.the@Cal-25", 'one product already. Write "our.the"'),
        ("our.the", "our.the@soon", "does not end in a delivery period"),
        ("Cal-25 for", "Y+1 for", "counts from the trading day"),
        ("Cal-25 for", "Q5/25 for", "is not a delivery period"),
        ("Cal-25 for 2025-01", "Cal-25", "Give one example with its adjustment month"),
        ("delivery =", 'base = "2020"\ndelivery =', "Give the base value as a number"),
        ("delivery =", 'stand_in = "eex.ecarbix"\ndelivery =', "only one of .* goes by day"),
    ],
)
def test_a_slip_in_the_tariff_is_named(tariff, old, new, message):
    with pytest.raises(InputError, match=message):
        tariff(MUENSTER.replace(old, new))


def test_a_forecast_holds_the_last_quote_of_its_own_product(tariff, data):
    known = quotes("our.the@2025", "2023-12-01", "2024-10-15", 40)
    stored = data(known, quotes("our.the@2026", "2023-12-01", "2024-10-16", 70))
    assume = {"our.the": Assumption("our.the", Decimal(50), relative=False)}
    forecast = Forecast(
        tariff(MUENSTER), date(2025, 1, 1), date(2024, 10, 17), stored, None, assume
    )
    [share], [price] = forecast.windows, forecast.prices
    assert (share.series, share.known, price.certain) == ("our.the@2025", 10, False)
    for figure, held in ((price.central, "40.15"), (price.scenario, 50)):
        rest = [replace(known[0], value=Decimal(held))] * len(weekdays("2024-10-16", "2024-11-30"))
        assert Fraction(figure) == round(mean(known, rest), 4)


def test_a_forecasts_range_comes_from_the_earlier_products(tariff, data):
    past = []
    for n in range(48):
        year, quarter = 2012 + n // 4, n % 4
        first = date(year, 3 * quarter + 1, 1)
        product = f"our.the@{year + (quarter == 3)}-Q{(quarter + 1) % 4 + 1}"
        past.append(quotes(product, str(first), str(first + timedelta(20)), 30))
        past.append(
            quotes(product, str(first + timedelta(21)), str(first + timedelta(95)), 27 + n % 7)
        )
    stored = data(*past[:-1])
    forecast = Forecast(tariff(NEXT_QUARTER), date(2024, 1, 1), date(2023, 10, 23), stored)
    forecast.add_ranges()
    [price] = forecast.prices
    assert price.range[0] < price.central < price.range[1]


def products(content, catalogue, **options):
    found = read(content, catalogue, **options).candidates
    return [f"{each.series} {each.period} {each.value}" for each in found]


@pytest.mark.parametrize(
    ("stored", "spellings"),
    [
        ("2024-01", "Jan-24|Januar 2024|01/2024|2024-01|JAN24|01.01.2024 - 31.01.2024"),
        ("2024-Q1", "Q1/24|Q1-2024|1Q24|Q124|1. Quartal 2024|2024-Q1|THE Q1 24|Jan 24 - Mrz 24"),
        ("2023-winter", "Win-23|WIN23|Winter 2023/24|Winter 23/24|01.10.2023 bis 31.03.2024"),
        ("2024-summer", "Sum-24|Sommer 2024|Summer Season 2024|2024-summer"),
        ("2025", "Cal-25|CAL 2025|Cal25|2025|Kalenderjahr 2025|THE Cal-25 (EUR/MWh)"),
    ],
)
def test_a_delivery_period_is_read_as_people_write_it(catalogue, stored, spellings):
    for each in spellings.split("|"):
        long = f"Handelstag;Lieferzeitraum;Abrechnungspreis\n02.10.2023;{each};45,10\n"
        for content in (long, f"Handelstag;{each}\n02.10.2023;45,10\n"):
            found = products(content, catalogue, series="our.the")
            assert found == [f"our.the@{stored} 2023-10-02 45.10"], content


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            "series,period,delivery,value\nour.the,2023-10-02,Q1/24,45\nour.the,2023-10-02,Cal-25,43",
            {},
        ),
        ("series,period,value\nour.the@Q1/24,2023-10-02,45\nour.the@2025,2023-10-02,43", {}),
        ("Datum;our.the@2024-Q1;our.the@Cal-25\n02.10.2023;45;43", {}),
        ("Datum;our.the@2024-Q1;our.the@Cal-25\n02.10.2023;45;43", {"series": "our.the"}),
        ("Reihe;Datum;Q1/24;Cal-25\nour.the;02.10.2023;45;43", {}),
        (";Q1/24;Cal-25;Q2/24\n02.10.2023;45;43;", {"series": "our.the"}),
        (
            "Produkt;Kontrakt;Datum;Volumen;Settlement\nTHE;Q1/24;2.10.2023;7;45\nTHE;Cal-25;2.10.2023;9;43",
            {"series": "our.the"},
        ),
        (workbook(["Datum", "Q1/24", 2025], [date(2023, 10, 2), 45, 43]), {"series": "our.the"}),
    ],
    ids=range(8),
)
def test_each_layout_gives_the_same_quotes(catalogue, content, options):
    content += "\n" if isinstance(content, str) else b""
    found = products(content, catalogue, **options)
    assert found == ["our.the@2024-Q1 2023-10-02 45", "our.the@2025 2023-10-02 43"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Datum;Preis\n02.10.2023;43\n", {"series": "our.the@Cal-25"}),
        ("Datum;Q1/24;Cal-25\n02.10.2023;45;43\n", {"series": "our.the@2025"}),
        ("Datum;Q1/24;Cal-25\n02.10.2023;45;43\n", {"series": "our.the", "column": "Cal-25"}),
    ],
)
def test_one_product_can_be_taken_alone(catalogue, content, options):
    assert products(content, catalogue, **options) == ["our.the@2025 2023-10-02 43"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Datum;Preis\n02.10.2023;45", "line 2.*our.the has futures, so each quote needs"),
        ("Datum;Lieferung;Preis\n02.10.2023;01.10.2024;45", "line 2: .* does not say how long"),
        ("Datum;Lieferung;Preis\n02.10.2023;Gasjahr 2024;45", "is not a delivery period"),
        ("Datum;Lieferung;Preis\n02.10.2023;Winter 2023/25;45", "is not a delivery period"),
        ("Datum;Q+1;Q+2\n02.10.2023;45;44", "counts from the trading day"),
        ("Datum;Q1/24;Q5/24\n02.10.2023;45;44", '"Q5/24" is not a delivery period'),
        ("Datum;Q1/23\n02.10.2023;45", "for 2023-Q1, whose delivery was over"),
    ],
)
def test_an_unclear_product_is_refused(catalogue, content, message):
    with pytest.raises(InputError, match=message):
        products(content + "\n", catalogue, series="our.the")


def test_a_product_column_means_nothing_for_another_series(catalogue):
    content = "series;Datum;Produkt;Wert\nour.spot;02.10.2023;Day Ahead;45\n"
    assert products(content, catalogue) == ["our.spot 2023-10-02 45"]


def test_quotes_go_from_a_table_to_an_approved_price_and_can_be_withdrawn(empty):
    on = ("--on", "2024-01-01")
    empty.write("series.toml", SERIES)
    ends = "valid_from = 2024-01-01\nvalid_until = 2024-03-31"
    empty.write("tariffs/t.toml", QUARTER_AFTER.replace("valid_from = 2021-01-01", ends))

    def table(name, first, last, price):
        rows = "".join(f"{day:%d.%m.%Y};{price};30\n" for day in weekdays(first, last))
        path = empty.write(f"../{name}", "Handelstag;Q1/24;Cal-25\n" + rows)
        empty.ok("import", path, "--series", "our.the")

    def nets():
        empty.ok("update")
        return empty.sql("SELECT net FROM prices")

    table("summer.csv", "2023-07-01", "2023-08-31", 40)
    assert "our.the@2024-Q1 2023-09" in empty.ok("status", "--past").words
    empty.ok("lacking", "--out", empty.path / "lacking.xlsx")
    sheet = CalamineWorkbook.from_path(empty.path / "lacking.xlsx").get_sheet_by_index(0)
    assert sheet.to_python()[1][:2] == ["our.the@2024-Q1", "2023-09-01"]
    assert nets() == []
    table("september.csv", "2023-09-01", "2023-09-30", 40)
    assert nets() == [("40",)]
    table("wrong.csv", "2023-09-29", "2023-09-29", "46,5")
    assert nets() == [("40.1",)]
    empty.ok("withdraw", "wrong.csv", "--series", "our.the", "--by", "the tester", "--why", "wrong")
    assert nets() == [("40",)]
    empty.ok("approve", "t", *on, "--by", "the tester")
    empty.ok("verify")

    assert "delivery from 2024-01-01 to 2024-03-31" in empty.ok("explain", "t", *on).words
    report = heatprice.open(empty.path).report
    html = " ".join(report("t", on[1], format="html").content.decode().split())
    assert "Terminpreis für den Lieferzeitraum 1. Quartal 2024" in html
    book = CalamineWorkbook.from_filelike(io.BytesIO(report("t", on[1], format="xlsx").content))
    cells = (str(cell) for row in book.get_sheet_by_name("Indizes").to_python() for cell in row)
    assert "Lieferung 1.\xa0Quartal 2024" in " ".join(cells)
    assert (
        "our.the@2025 2023-07-03..2023-09-29 65 30" in empty.ok("series", "show", "our.the").words
    )
    assert "our.the@2024-Q1 2023-07-03..2023-09-29" in page.words(empty, "series/our.the")
    assert "Used by 1 tariff" in page.words(empty, "series/our.the@2024-Q1")
    query = (
        "SELECT count(*) FROM series_values JOIN catalogue USING (series) WHERE series LIKE '%@%'"
    )
    assert empty.sql(query) == [("130",)]


def test_a_daily_stand_in_on_another_level_is_linked(tmp_path):
    entry = '["our.{0}"]\nname = "{0}"\nfrequency = "day"\nunit = "index"\n'
    (tmp_path / "series.toml").write_text("".join(map(entry.format, ("the", "ncg"))))
    catalogue = load_catalogue(tmp_path / "series.toml")
    file = text("2023-10..2023-11 for 2024-01", "", [1], 'stand_in = "our.ncg"')
    [version] = tariff_of(
        "t", [parse_version(file.replace("delivery =", ""), "t")], catalogue
    ).versions

    def flat(series, first, last, value):
        return [values(series, str(day), value)[0] for day in weekdays(first, last)]

    def priced(*stored):
        data = IndexData(catalogue, History([*catalogue.statutory, *stored]))
        return Calculator("t", version, data).run(date(2024, 1, 1))

    own = flat("our.the", "2023-09-01", "2023-10-31", "40")
    other = flat("our.ncg", "2023-11-01", "2023-11-30", "30")
    assert "to link that by" in lacking(priced(*own, *other))[0]
    found = priced(*own, *other, *flat("our.ncg", "2023-09-01", "2023-10-31", "20"))
    # 22 days at 40, and 22 at 30 × 40/20.
    assert (operands(found), found.flag_kinds) == ({"G": 50}, ["stand-in"])
    assert list(mismatches(found)) == []
