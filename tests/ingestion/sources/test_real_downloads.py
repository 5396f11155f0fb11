"""Publishers' ordinary downloads and analysts' tables, as they were found."""

from decimal import Decimal
from fractions import Fraction
from functools import cache

import pytest

from indexfeed.catalogue import load_catalogue
from indexfeed.core.errors import InputError
from indexfeed.core.exact import round_half_up
from support.files import figures, read
from support.paths import real


def content(name):
    return real(name).read_bytes()


@cache
def values(name):
    found = read(content(name)).candidates
    return {(each.series, each.base_year, str(each.period)): each.value for each in found}


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "series.toml"
    entry = '[my.{0}]\nname = "x"\nfrequency = "{0}"\nunit = "index"\n'
    path.write_text(entry.format("month") + entry.format("quarter"))
    return load_catalogue(path)


@pytest.mark.parametrize(
    ("name", "series", "base_year", "expected"),
    [
        ("genesis/61111-0002_de_2024-11.csv", "cpi.all_items", 2020, "1991-01 60.5 2024-10 120.2"),
        (
            "destatis/opendata_preise_ueberblick_originalwert.csv",
            "cpi.all_items",
            2020,
            "2026-07 125.6",
        ),
        (
            "destatis/opendata_preise_ueberblick_originalwert.csv",
            "ppi.all_items",
            2021,
            "2026-07 129.8",
        ),
        ("destatis-long/energiepreise.xls", "import.hard_coal", 2015, "2005-01 67.2 2019-01 144.5"),
        ("destatis-long/verbraucherpreise.xlsx", "cpi.all_items", 2015, "1991-01 64 2019-04 105.2"),
        ("other/bundesbank_de.csv", "cpi.all_items", 2015, "1991-01 64.0 2021-11 110.5"),
    ],
)
def test_a_download_is_read_with_no_option(name, series, base_year, expected):
    words = expected.split()
    for period, value in zip(words[::2], words[1::2], strict=True):
        assert values(name)[series, base_year, period] == Decimal(value)


def test_three_publications_of_the_consumer_prices_agree():
    long = values("destatis-long/verbraucherpreise.xlsx")
    assert len(long) == 28 * 12 + 4
    for other in ("other/bundesbank_de.csv", "genesis/61111-0002_2021-07.csv"):
        assert long.items() <= values(other).items()


def test_flags_beside_months_down_are_read():
    text = content("genesis/61111-0002_de_2024-11.csv").replace(b"120,2;e", b"120,2;p")
    found = figures(text)
    assert (len(found), found[0], found[-1]) == (406, "1991-01 60.5", "2024-10 120.2 provisional")


def test_each_inferred_link_is_the_only_one_that_joins_the_two_publications():
    old = values("destatis-long/energiepreise.xls")
    new = values("destatis/statistischer-bericht-energiepreisentwicklung-5619001.xlsx")
    months = [f"{year}-{month:02}" for year in range(2010, 2020) for month in range(1, 13)]

    def joins(series, january):
        factor = Fraction(new[series, 2021, "2021-01"]) / Fraction(january)
        chained = [round_half_up(Fraction(old[series, 2015, each]) * factor, 1) for each in months]
        return chained == [new[series, 2021, each] for each in months]

    links = {name: entry.links.get(2021) for name, entry in load_catalogue().series.items()}
    inferred = [name for name, link in links.items() if link and not link.annual_factor]
    assert len(inferred) == 6
    # The published January values of the last three vouch for the method.
    for name in (*inferred, "ppi.gas_commerce", "ppi.gas_power_plants", "ppi.power_resellers"):
        near = [links[name].january + Decimal(step) / 10 for step in (-1, 0, 1)]
        assert [joins(name, each) for each in near] == [False, True, False], name


def test_the_long_series_give_every_catalogue_series_in_them():
    found = values("destatis-long/energiepreise.xls")
    gas = ["commerce", "industry", "power_plants", "resellers"]
    power = ["commerce", "special_contracts", "resellers"]
    assert {series for series, base_year, _ in found if base_year == 2015} == {
        *(
            "import.hard_coal",
            "import.gas",
            "ppi.lignite",
            "ppi.heating_oil",
            "ppi.district_heating",
        ),
        *(f"ppi.gas_{each}" for each in gas),
        *(f"ppi.power_{each}" for each in power),
        *("ppi.wood_chips", "ppi.wood_pellets"),
        *("cpi.gas", "cpi.power", "cpi.heating_oil", "cpi.district_heating"),
    }
    assert found["oil.light_deutschland", None, "2005-01"] == Decimal(
        "36.13"
    )  # not the wholesale price
    # An index averages 100 in its base year.
    for series, year in {key[:2] for key in found if key[1]}:
        total = sum(found[series, year, f"{year}-{month:02}"] for month in range(1, 13))
        assert abs(total - 1200) <= Decimal("0.6"), series


def test_the_english_long_series_read_like_the_german():
    reading = read(content("destatis-long/energy-price-trends-en.xlsx"))
    english = {(e.series, e.base_year, str(e.period)): e.value for e in reading.candidates}
    assert (len(english), str(reading.published_on)) == (len(reading.candidates), "2023-01-31")
    heating = [english["ppi.district_heating", 2015, month] for month in ("2005-01", "2022-12")]
    assert heating == [Decimal("66.6"), Decimal("155.6")]
    german = values("destatis-long/energiepreise.xls")
    assert [key for key, value in german.items() if key[1] != 2010 and english[key] != value] == []
    assert english["forestry.energy_wood", 2015, "2022-11"] == Decimal("171.3")


@pytest.mark.parametrize(
    ("name", "series", "column", "start", "count"),
    [
        ("genesis/62361-0009.xlsx", "my.month", "1. Quintil", "92.1 91.3 96.1", 25),
        ("genesis/62361-0009.xlsx", "my.month", "2. Quintil", "93.4 92.6 97.3", 25),
        ("genesis/62361-0009.xlsx", "my.month", "3. Quintil", "92.7 92.7 97.2", 25),
        ("genesis/62361-0009.xlsx", "my.month", "4. Quintil", "92.3 94.5 97.6", 25),
        ("genesis/62361-0009.xlsx", "my.month", "5. Quintil", "90.7 94.2 103.7", 25),
        ("genesis/62361-0009.xlsx", "my.month", "Insgesamt", "91.7 93.7 100.1", 25),
        ("genesis/62361-0010.xlsx", "my.quarter", "Reallohnindex", "89.3 94 88.5", 68),
        ("genesis/62361-0010.xlsx", "my.quarter", "Nominallohnindex", "67.9 72 68.2", 68),
        ("genesis/62361-0010.xlsx", "my.quarter", "in (%) (2)", "2.7 3.8", 64),
        (
            "other/heat-clause-indices.xlsx",
            "cpi.heat_price_index",
            "Wärmepreisindex",
            "96.1 95.6",
            24,
        ),
        ("other/heat-clause-indices.xlsx", "ppi.gas_industry", "erdgas", "94.7 99.9", 24),
        ("other/cpi-rearranged.csv", "cpi.all_items", "Verbraucherpreisindex", "99.8 100.1", 64),
    ],
)
def test_the_named_column_is_taken(own, name, series, column, start, count):
    found = read(content(name), own, series=series, column=column).candidates
    assert [str(each.value) for each in found[: len(start.split())]] == start.split()
    assert (len(found), {each.series for each in found}) == (count, {series})


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("Veränderung", "fits several columns"),
        ("Veränderung zum Vormonat", "marks changes"),
        ("Lohn", 'fits none of its columns: "Verbraucherpreisindex", '),
    ],
)
def test_a_wrong_column_is_refused_with_the_choices(column, message):
    with pytest.raises(InputError, match=message):
        read(content("other/cpi-rearranged.csv"), series="cpi.all_items", column=column)


@pytest.mark.parametrize("series", ["my.quarter", "my.month"])
def test_quarterly_open_data_stays_quarterly(own, series):
    found = figures(
        content("destatis/opendata_index_bruttoverdienste_bv41.csv"), own, series=series
    )
    assert (found[0], found[-1]) == ("1997-Q3 56.6", "2026-Q1 113.5")
