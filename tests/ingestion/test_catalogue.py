"""Codes in the sheets' spellings, the search in their words, and the hints for an unknown id."""

import csv
import re
from datetime import date
from decimal import Decimal
from random import Random

import pytest

from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.codes import Code, keys_of
from indexfeed.catalogue.observations import History
from indexfeed.catalogue.search import search
from indexfeed.catalogue.shipped import statistics
from indexfeed.core.errors import InputError
from support.paths import real

CATALOGUE = load_catalogue()


@pytest.mark.parametrize(
    ("series", "spellings"),
    [
        ("ppi.gas_commerce", ["GP09-3522 22", "gp 19 – 3522\xa022", "GP19352222", "GP-Nr. 352222"]),
        ("ppi.gas_resellers", ["GP19-352227100", "61241-0004, GP09-3522 27 100"]),
        ("ppi.heating_oil", ["GP 19 20 26 007"]),
        ("ppi.wood_pellets", ["GP19-1629 15", "GP09-1629 14 908"]),
        ("ppi.power_special_contracts", ["GP09-3511 14/15"]),
        ("ppi.capital_goods", ["GP-X002", "GP-X008", "GP19-X008", "GP09-X002", "GP19X008"]),
        ("GP-X003", ["GP19-X003"]),
        ("62221-0002.WZ08-D-06.VST066", ["62221-0002 WZ08-D-06 VST066"]),
        ("oil.light_rheinschiene", ["61241-0101 RHEINSCHIENE"]),
        ("ppi.all_items", ["61241-0002"]),
        ("cpi.heating_oil", ["CC13-0453001100"]),
        ("cpi.district_heating", ["SEA-VPI-Nr. 0455", "COICOP 04.5.5", "CC13-0455002200"]),
        ("cpi.heat_price_index", ["Tabelle 61111-0006, Code CC13-77"]),
        ("import.gas", ["61411-0006 GP19-062", "GP09-062 (61411-0004)"]),
        ("GP19-351114", ["GP09-3511 14", "61241-0006/GP19-351114"]),
        ("61421-0006.GP19-062", ["61421-0006 GP09-062"]),
        ("61241-0003.GP19-35", ["61241-0003 GP19-35"]),
        ("62221-0002.WZ08-C.VST066", ["62221-0002 WZ08-C VST066"]),
    ],
)
def test_a_code_is_one_series_in_every_spelling(series, spellings):
    assert {CATALOGUE.id_of(each, "") for each in (series, *spellings)} == {series}


@pytest.mark.parametrize(
    ("series", "table", "variable", "frequency"),
    [
        ("GP19-2410", "61241-0004", "GP19M4", "month"),
        ("GP19-192031001", "61241-0004", "GP19N1", "month"),
        ("GP-X003", "61241-0004", "GP19N2", "month"),
        ("CC13-01151", "61111-0006", "CC13A5", "month"),
        ("CC13-0452200200", "61111-0006", "CC13Z1", "month"),
        ("CC13-803B", "61111-0006", "CC13B1", "month"),
        ("61411-0006.GP19-061", "61411-0006", None, "month"),
        ("62221-0002.WZ08-C.VST066", "62221-0002", "WZ08C7", "quarter"),
        ("61111-0001", "61111-0001", None, "year"),
        ("62221-0002.WZ08-D-06.VST066", "62221-0002", "WZ08C7", "quarter"),
        ("62361-0009", "62361-0009", None, "month"),
        ("62361-0018", "62361-0018", None, "quarter"),
        ("62421-0001", "62421-0001", None, "quarter"),
        ("61261-0002", "61261-0002", None, "quarter"),
        ("61211-0002", "61211-0002", None, "step"),
        ("61221-0002", "61221-0002", None, "step"),
        ("61231-0003", "61231-0003", None, "step"),
    ],
)
def test_an_undeclared_code_knows_where_it_is_kept(series, table, variable, frequency):
    entry = CATALOGUE[series]
    found = entry.genesis.table, entry.genesis.variable, entry.frequency
    assert found == (table, variable, frequency)
    assert entry.download.where.endswith(table)


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("GP19-062", ['"import.gas"', '"61241-0004.GP19-062"', '"61421-0006.GP19-062"']),
        ("WZ08-D", ['"wages.energy_monthly_pay"', '"wages.energy_hourly_pay"']),
        ("62221-0002 WZ08-D", ["which earnings"]),
        ("61241-0101", ['"oil.light_rheinschiene"', '"oil.light_hamburg"']),
        ("GP09-161025", ["another good", '"ppi.wood_chips"']),
        ("GP19-X002", ["another good", '"ppi.capital_goods"']),
        ("WZ08-D-06", ['"62221-0002.WZ08-D-06.VST066"']),
        ("61241-0004", ["Add the item's code"]),
        ("GP19-35222710", ["too many or too few digits"]),
    ],
)
def test_an_unclear_code_is_refused_with_the_choices(written, said):
    with pytest.raises(InputError) as refusal:
        CATALOGUE.id_of(written, "")
    assert [each for each in said if each not in str(refusal.value)] == []


def test_a_new_code_does_not_take_the_old_values_of_another_good():
    assert CATALOGUE["GP19-161023"].genesis.items == ("GP19-161023",)
    assert CATALOGUE["GP19-2410"].genesis.items == ("GP19-2410", "GP09-2410")


def test_series_toml_corrects_a_code_and_its_own_ids_and_codes_count(tmp_path):
    own = 'name = "x"\nfrequency = "month"\nunit = "index"\n'
    (tmp_path / "series.toml").write_text(
        f'["GP09-2410"]\ngenesis.variable = "OTHER"\n["CC13-77"]\n{own}'
        f'["my.steel"]\n{own}genesis = {{ table = "61241-0004", item = "GP19-241" }}'
    )
    catalogue = load_catalogue(tmp_path / "series.toml")
    codes = catalogue["GP19-2410"].genesis
    assert (codes.variable, codes.item) == ("OTHER", "GP19-2410")
    assert (catalogue.find("CC13-77"), catalogue.find("GP19-24 1")) == ("CC13-77", "my.steel")


@pytest.mark.parametrize(
    ("text", "series"),
    [
        ("Lohn", "wages.energy_monthly_pay"),
        ("Heizöl", "ppi.heating_oil"),
        ("heizoel Hamburg", "oil.light_hamburg"),
        ("Investitionsgüter", "ppi.capital_goods"),
        ("Erzeugnisse der Investitionsgüterproduzenten", "ppi.capital_goods"),
        ("Hackschnitzel", "ppi.wood_chips"),
        ("Verbraucherpreisindex für Deutschland", "cpi.all_items"),
        ("Erzeugerpreisindex gewerblicher Produkte", "ppi.all_items"),
        ("Wärmepreisindex", "cpi.heat_price_index"),
        ("TV-V Entgeltgruppe 5 Stufe 3", "tvv.hourly_eg5_step3"),
        ("Erdgas, bei Abgabe an die Industrie", "ppi.gas_industry"),
        (
            "Index der Erzeugerpreise gewerblicher Produkte (Inlandsabsatz), Erdgas, bei Abgabe an"
            " Handel und Gewerbe (auch Wohnungswirtschaft), 2021=100",
            "ppi.gas_commerce",
        ),
        (
            "Preise für leichtes Heizöl bei Lieferung in Tankkraftwagen an Verbraucher, 40 - 50 hl"
            " pro Auftrag, frei Verbraucher, Rheinschiene",
            "oil.light_rheinschiene",
        ),
        ("Index der tariflichen Stundenverdienste, WZ08-D", "wages.energy_hourly_pay"),
        ("GP09-3522 24", "ppi.gas_power_plants"),
        ("3522 24", "ppi.gas_power_plants"),
        ("Einfuhrpreise GP19-2410", "61411-0006.GP19-2410"),
        ("Fachserie 17, Reihe 2, lfd. Nr. 620", "ppi.power_resellers"),
        ("3", "ppi.capital_goods"),
        ("GP19-X008", "ppi.capital_goods"),
        ("Lohnkostenindex", "wages.energy_monthly_pay"),
        ("Personalkostenindex", "wages.energy_monthly_pay"),
        ("Stundenlohnindex", "wages.energy_hourly_pay"),
        ("Investitionsindex", "ppi.capital_goods"),
        ("Wärmeindex", "cpi.heat_price_index"),
        ("Zentralheizungsindex", "cpi.district_heating"),
        ("Verbraucherindex", "cpi.all_items"),
        ("Biogasindex", "farm.inputs"),
        ("Steinkohleindex", "import.hard_coal"),
        ("Emissionszertifikateindex", "eex.ecarbix"),
        ("Industriegaspreis", "ppi.gas_industry"),
        ("Börsengaspreisindex", "ppi.gas_exchange"),
        ("Holzprodukte zur Energieerzeugung", "forestry.energy_wood"),
        ("Energieholzindex", "forestry.fuel_wood"),
    ],
)
def test_a_sheets_words_find_the_right_series_first(text, series):
    found = search(text, CATALOGUE.series)
    assert (found.series[0], found.unmatched) == (series, [])


@pytest.mark.parametrize(
    "text", ["schweres Heizöl", "61241-0004 Stahl", "Fachserie 17 Reihe 2 Nr. 635", "Reihe 1 Nr. 3"]
)
def test_a_near_miss_is_not_passed_off_as_a_match(text):
    assert search(text, CATALOGUE.series).unmatched


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Nr. 652 Erdgas, bei Abgabe an Kraftwerke", "power_plants industry_116gwh"),
        ("Nr. 652 Industrie, Jahresabgabe 116.300 MWh", "industry_116gwh power_plants"),
        ("Fachserie 17 Reihe 2 Nr. 633 Erdgas an Kraftwerke", "power_plants commerce"),
    ],
)
def test_words_go_before_a_fachseries_number_and_a_conflict_shows_both(text, shown):
    found, expected = search(text, CATALOGUE.series), [f"ppi.gas_{e}" for e in shown.split()]
    assert (found.series, expected[1] in found.by_number) == (expected, True)


def test_a_number_that_agrees_with_the_words_is_no_conflict():
    assert search("Nr. 633 Erdgas", CATALOGUE.series) == (["ppi.gas_commerce"], [], ())


@pytest.mark.parametrize("code", ["GP09-2410", "GP09-161025", "GP19-X002"])
def test_the_same_digits_in_another_numbering_are_only_a_near_miss(code):
    found = search(code, CATALOGUE.series)
    assert (len(found.series), found.unmatched) == (1, [code])


def test_each_price_and_wage_index_goes_by_what_genesis_own_list_says():
    words = {"Jahre": "year", "Wirtschaftsjahr": "step", "Quartal": "quarter", "Monate": "month"}
    with real("genesis/tables_2023-10.csv").open(encoding="utf-8") as file:
        titles = {table: title for table, title, _ in csv.reader(file) if table[:5] in statistics()}
    said = {
        table: words[by[0]]
        for table, title in titles.items()
        if re.search("ind(ex|izes)", title, re.I) and (by := re.search("|".join(words), title))
    }
    inferred = {table: keys_of(Code(table), {})["frequency"] for table in said}
    assert (inferred, len(said) > 120) == (said, True)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("ppi.wood_pelets", "ppi.wood_pellets"),
        ("pip.gas_commerce", "ppi.gas_commerce"),
        ("PPI.Heating-Oil", "ppi.heating_oil"),
        ("cpi.wood_pellets", None),
        ("ppi.gas", None),
        ("ppi.hard_coal", None),
        ("oil.light_kiel", None),
        ("oil.heavy_hamburg", None),
        ("tvv.hourly_eg5_step7", None),
        ("law.balancing_levy", None),
    ],
)
def test_did_you_mean_offers_no_other_index(written, meant):
    with pytest.raises(InputError) as refusal:
        CATALOGUE.id_of(written, "")
    offered = str(refusal.value).partition('Did you mean "')[2].partition('"')[0]
    assert offered == (meant or "")


def test_the_levies_end_where_they_are_no_longer_known():
    history = History(CATALOGUE.statutory)
    days = (date(2023, 9, 30), date(2026, 9, 30), date(2026, 10, 1))
    found = [history.on_day("law.conversion_levy", None, day) for day in days]
    assert [each and each.value for each in found] == [Decimal("0.38"), Decimal("0.18"), None]


def test_any_text_gives_a_refusal_or_an_id_that_stands_for_itself():
    starts = ["GP", "GP09", "gp19", "GP-X", "CC13", "SEA", "WZ08", "VST066", "LWBM", "Nr.", "ß", ""]
    starts += ["61241-0004", "61241-0003", "61411-0006", "62221-0002", "61111-0002", "99999-0001"]
    ends = ["35", "062", "0455", "3522 22", "14/15", "-01", "D", "007", "٣", *"- -.,/("]
    dice = Random(1)
    for _ in range(1500):
        parts = (dice.choice(starts) + dice.choice(["", "-"]) + dice.choice(ends) for _ in "ab")
        text = " ".join([dice.choice(starts), *parts][dice.randrange(2) : dice.randint(2, 3)])
        if series := CATALOGUE.find(text):
            assert (CATALOGUE.find(series), bool(CATALOGUE[series].genesis)) == (series, True), text
