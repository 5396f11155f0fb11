"""The Statistischer Bericht and the open-data CSV."""

import csv
from decimal import Decimal

import pytest

from indexfeed.core.errors import InputError
from support.files import read, rows
from support.paths import real

OPEN_DATA = (
    "Ein anderer Index\nDatum;Originalwert, 2021=100;Trend, 2021=100\n01/03/2024;101,6;99,9\n"
)


def known(source=""):
    with real("destatis/series.csv").open(encoding="utf-8") as file:
        return {
            (row["series"], row["period"], int(row["base_year"])): Decimal(row["value"])
            for row in csv.DictReader(file)
            if source in row["source"]
        }


@pytest.mark.parametrize(
    ("name", "source", "overlap"),
    [
        ("statistischer-bericht-energiepreisentwicklung-5619001.xlsx", "report 2025-05-28", 1039),
        ("opendata_verbraucherpreisindex_gesamtindex_bv41.csv", "open data", 175),
    ],
)
def test_they_agree_with_the_real_series_wherever_they_overlap(name, source, overlap):
    found = {row[:3]: row[3] for row in rows(real(f"destatis/{name}").read_bytes())}
    shared = {key: value for key, value in known().items() if key in found}
    assert {key: found[key] for key in shared} == shared
    assert known(source).keys() <= shared.keys()
    assert len(shared) == overlap


def test_the_report_is_dated_and_keeps_its_flags_and_base_years():
    reading = read(next(real("destatis").glob("*.xlsx")).read_bytes())
    assert str(reading.published_on) == "2025-05-28"
    assert {each.base_year for each in reading.candidates} == {2015, 2020, 2021, None}
    revised = [each for each in reading.candidates if each.quality == "revised"]
    assert {each.series.partition(".")[0] for each in revised} <= {"forestry"}
    november = {e.series: e.value for e in reading.candidates if str(e.period) == "2022-11"}
    wood = [november[f"forestry.{kind}_wood"] for kind in ("energy", "fuel", "industrial")]
    assert wood == [Decimal("171.3"), Decimal("125.0"), Decimal("111.1")]


def test_the_old_prefix_on_a_new_base_is_the_new_item():
    content = (
        "Statistik;Systematik;Erzeugnis;Masseinheit;Monat;Jahr;Indexwert\n"
        "Erzeugerpreise gewerblicher Produkte;GP09-3522 24;Erdgas;2021=100;März;2024;155,2 r\n"
        "Ausfuhrpreise;GP09-3522 24;Erdgas;2021=100;März;2024;99,9\nEnde der Tabelle.;;;;;;\n"
    )
    [found] = read(content).candidates
    assert (found.series, found.value, found.quality) == (
        "ppi.gas_power_plants",
        Decimal("155.2"),
        "revised",
    )


def test_open_data_of_another_index_is_not_taken_for_consumer_prices():
    with pytest.raises(InputError, match='It holds "Ein anderer Index" on base 2021'):
        read(OPEN_DATA)
    assert rows(OPEN_DATA, series="ppi.capital_goods") == [
        ("ppi.capital_goods", "2024-03", 2021, Decimal("101.6"))
    ]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("61111-0001_de_flat_2024-09.csv", "by year"),
        ("61111-0001_de_flat_2024-09.zip", "by year"),
        ("61111-0003_de_flat_2024-09.zip", '"CC13-01 Nahrungsmittel'),
        ("61111-0006_en_flat_2026-06.csv", '"CC13-01 Food'),
        ("api-old_61111-0001_en_flat.csv", '"Consumer price index"'),
        ("api-2025-06_61111-0021_metadata.json", "Index der Nettokaltmieten"),
        ("api-2026-03_status-104_en.json", "There are no objects"),
    ],
)
def test_a_real_file_without_a_catalogue_series_says_what_it_holds(name, message):
    with pytest.raises(InputError, match=message):
        read(real(f"genesis/{name}").read_bytes())
