import csv
from contextlib import suppress
from decimal import Decimal

import pytest

from indexfeed.catalogue import load_catalogue
from indexfeed.core.errors import InputError
from support.files import read, rows, workbook
from support.genesis import by_key_month, long_file, wide_file
from support.paths import real

MADE_UP = [
    ("GP19-352222", "2024-02", "102,0", "p"),
    ("GP19-352222", "2024-01", "101,6", "e"),
    ("GP19-352223999", "2024-01", "55,5", "e"),
    *(
        ("GP19-352222", f"2024-0{n}", sign, "")
        for n, sign in enumerate(["...", ".", "-", "x", "/"], 3)
    ),
]


def own_series(tmp_path, table, item):
    path = tmp_path / "series.toml"
    path.write_text(
        f'[my.index]\nname = "x"\nfrequency = "month"\nunit = "index"\n'
        f'genesis = {{ table = "{table}", item = "{item}" }}'
    )
    return load_catalogue(path)


@pytest.mark.parametrize("layout", [long_file, wide_file])
@pytest.mark.parametrize("mark", [",", "."])
def test_both_flat_layouts_give_the_index_and_nothing_for_a_sign(layout, mark):
    found = read(layout(MADE_UP).replace(",", mark)).candidates
    assert [(e.series, str(e.period), e.base_year, str(e.value), e.quality) for e in found] == [
        ("ppi.gas_commerce", "2024-02", 2021, "102.0", "provisional"),
        ("ppi.gas_commerce", "2024-01", 2021, "101.6", "final"),
    ]


def test_recorded_replies_agree_across_layouts_and_languages(tmp_path):
    catalogue = own_series(tmp_path, "61111-0021", "10")
    names = [
        f"api-{day}_61111-0021_{language}_flat.{kind}"
        for day, kind in (("2024-06", "csv"), ("2025-06", "zip"))
        for language in ("de", "en")
    ]
    wide_de, wide_en, long_de, long_en = (
        rows(real(f"genesis/{n}").read_bytes(), catalogue) for n in names
    )
    assert (wide_de, long_de) == (wide_en, long_en)
    assert ("my.index", "2021-11", 2020, Decimal("101.6")) in wide_de
    assert {row for row in wide_de if row[1] >= long_de[0][1]} <= set(long_de)


@pytest.mark.parametrize(
    ("name", "published", "overlap"),
    [
        ("61241-0004_en_2023-07.xlsx", "2023-07-28", 66),
        ("61111-0002_2021-07.csv", "2021-07-21", 114),
        ("61111-0004_en_2023-11.csv", "2023-11-05", 21),
        ("61111-0004_en.zip", "2026-04-30", 15),
    ],
)
def test_real_downloads_agree_with_the_real_series(name, published, overlap):
    with real("destatis/series.csv").open() as file:
        known = {
            (r["series"], r["period"], int(r["base_year"])): Decimal(r["value"])
            for r in csv.DictReader(file)
        }
    content = real(f"genesis/{name}").read_bytes()
    shared = {row[:3]: row[3] for row in rows(content) if row[:3] in known}
    assert len(shared) == overlap
    assert shared == {key: known[key] for key in shared}
    assert str(read(content).published_on) == published


def test_a_table_without_a_catalogue_series_says_what_it_holds():
    with pytest.raises(
        InputError, match=r'no value of a catalogue series\. It holds "CC13-01151 Butter"'
    ):
        read(real("genesis/61111-0004_F_flat_2023.csv").read_bytes())


@pytest.mark.parametrize(
    "content",
    [
        long_file(MADE_UP, statistic="61411"),
        long_file(MADE_UP).replace(
            "DINSG;Deutschland insgesamt;DG;Deutschland", "DLAND;Länder;10;Saarland"
        ),
        long_file([("GP-X008", "2020-01", "100,1", "e")], base_year=2015),
    ],
    ids=["another statistic", "one Land", "a code of another base year"],
)
def test_the_same_code_elsewhere_is_not_the_series(content):
    with pytest.raises(InputError, match="no value of a catalogue series"):
        read(content)


def test_the_first_month_stands_for_its_quarter():
    content = long_file([("LWBM", "2024-04", "140,1", "e")], statistic="61221", base_year=2020)
    assert rows(content) == [("farm.inputs", "2024-Q2", 2020, Decimal("140.1"))]


def test_a_short_row_is_refused_with_its_line():
    with pytest.raises(InputError, match="line 5: has 21 fields under a header of 22"):
        read(long_file(MADE_UP).replace("101,6;2021=100", "101,6"))


def test_a_flat_file_that_has_lost_its_last_flag_may_be_cut():
    whole = long_file(MADE_UP[1::-1])
    assert read(whole).may_be_cut == ()
    assert [str(period) for *_, period in read(whole.removesuffix("p\n")).may_be_cut] == ["2024-02"]


def test_a_third_flat_layout_is_refused():
    with pytest.raises(InputError, match="neither the long nor the wide layout"):
        read(long_file(MADE_UP).replace("value_unit", "unit"))


def test_a_renamed_sheet_is_not_guessed_to_be_producer_prices():
    content = workbook(
        ["Erzeugerpreisindex (2021=100)"],
        [None, None, "2024"],
        [None, None, "Januar", None, "Februar"],
        ["GP19-35", "Energieversorgung", 101.6, "e", 102, "p"],
        ["______"],
        ["© Statistisches Bundesamt (Destatis), 2024 | Stand: 20.03.2024 / 10:00:00"],
    )
    with pytest.raises(InputError, match="no longer says which"):
        read(content)
    found = read(content, series="ppi.energy_supply")
    assert [(str(each.value), each.quality) for each in found.candidates] == [
        ("101.6", "final"),
        ("102", "provisional"),
    ]
    assert str(found.published_on) == "2024-03-20"


def test_the_publishers_new_base_year_is_stored_beside_the_old(empty):
    for year in (2021, 2025):
        result = empty.ok(
            "import", empty.write("../flat.csv", long_file(MADE_UP[1:2], base_year=year))
        )
    assert "is on a new base year" in result.err
    assert empty.sql("SELECT base_year FROM series_values WHERE series LIKE 'ppi.%'") == [
        ("2021",),
        ("2025",),
    ]


def test_january_does_not_stand_for_its_quarter_in_a_monthly_table():
    figures = [("LWBM", f"2024-0{n}", "140,1", "e") for n in (1, 2)]
    with pytest.raises(InputError, match="by month"):
        read(long_file(figures, statistic="61221", base_year=2020))


@pytest.mark.parametrize("layout", [long_file, wide_file])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("Position", "Ölprodukte").encode("latin-1"),
        lambda text: text.replace("Position", '"a; b"'),
        lambda text: text.replace(";", " ; "),
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text + text + "Quelle: Destatis",
        lambda text: text.replace(";", "\t").encode("utf-16"),
    ],
    ids=["Windows", "Latin-1", "quoted", "spaces", "empty lines", "twice", "Unicode text"],
)
def test_a_touched_flat_file_reads_like_an_untouched_one(layout, saved):
    assert sorted(set(rows(saved(layout(MADE_UP))))) == rows(long_file(MADE_UP))


@pytest.mark.parametrize("spacing", ["\n", "\n\n"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("101,6", "1O1,6", '"1O1,6" is not a number'),
        ("MONAT01", "MONAT13", '"MONAT13" is not a month'),
        ("101,6;e", "101,6;?", '"?" is not a quality flag'),
    ],
)
def test_a_faulty_cell_is_named_with_its_line(spacing, old, new, message):
    text = wide_file(MADE_UP).replace(old, new).replace("\n", spacing)
    with pytest.raises(InputError) as raised:
        read(text)
    assert f"line {1 + 2 * len(spacing)}: {message}" in str(raised.value)


CLASSIC = (
    "GENESIS-Tabelle: 61111-0002\n;;Verbraucherpreisindex;Veränderung\n;;2020=100;in (%)\n"
    "2023;Dezember;117,4;3,7\n2024;Januar;117,6;2,9\n;Februar;118,1;2,5\n__________\nStand: 1\n"
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLASSIC.replace("2024", "2O24"), 'line 5: "2O24 Januar" is not a year and a month'),
        (CLASSIC.replace("Februar", "Feburar"), "line 6: "),
        (CLASSIC.replace("117,6;", ""), "line 5: has 3 fields"),
        (CLASSIC.replace("Dezember", "Dezmber"), 'line 4: "2023 Dezmber"'),
        (CLASSIC + CLASSIC, "line 9: a second table"),
    ],
    ids=["year", "month", "lost cell", "first month", "two tables"],
)
def test_no_row_of_a_classic_table_is_shifted_or_passed_over(content, message):
    assert len(rows(CLASSIC)) == 3
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("old", "new"), [("Dezember", "Dezmber"), ("2024", "2O24"), ("Jan", "Jn")])
def test_no_column_of_a_classic_table_is_shifted_or_passed_over(old, new):
    content = (
        "Tabelle: 61241-0004\nIndex (2021=100)\n;;2023;2024;\n;;Dezember;Januar;Februar\n"
        "GP19-35;Energie;101,6;102,0;103,0\n"
    )
    assert len(rows(content)) == 3
    with pytest.raises(InputError, match=f"line 4: .*{new}.* is not a year and a month"):
        read(content.replace(old, new))


def test_the_columns_of_the_long_layout_may_be_moved_and_its_years_reformatted():
    lines = long_file(MADE_UP).replace(";2024;", ";2024.0;").splitlines()
    moved = "\n".join(";".join(line.split(";")[::-1]) for line in lines)
    assert rows(moved) == rows(long_file(MADE_UP))


def test_a_key_quarter_stands_in_the_column_time():
    text = by_key_month(long_file([("LWBM", "2015-04", "101,6", "e")], "61221", base_year=2015))
    assert rows(text.replace("P1M", "P3M")) == [("farm.inputs", "2015-Q2", 2015, Decimal("101.6"))]
    with pytest.raises(InputError, match='"2015-05P3M" is not a quarter'):
        rows(text.replace("04P1M", "05P3M"))


def test_heating_oil_is_told_by_its_place_its_buyer_and_its_unit():
    def row(place, delivery, value, unit="EUR/hl", oil="leichtes"):
        blocks = f"ORT;Ort;O;{place};MONAT;Monate;MONAT01;Januar;ART;Art;A;{delivery}"
        return f"61241;S;JAHR;Jahr;2024;{blocks};{value};{unit};P;Preise für {oil} Heizöl;e\n"

    consumers = "Lieferung in Tankkraftwagen an Verbraucher"
    text = long_file([]) + row("Hamburg", consumers, "80,5") + row("Deutschland", consumers, "81,5")
    text += row("Hamburg", "an den Großhandel, ab Lager", "70,5")
    text += row("Hamburg", consumers, "1,5", "%") + row(
        "Berlin", consumers, "400", "EUR", "schweres"
    )
    assert sorted(rows(text)) == [
        ("oil.light_deutschland", "2024-01", None, Decimal("81.5")),
        ("oil.light_hamburg", "2024-01", None, Decimal("80.5")),
    ]


def test_heating_oil_is_told_by_its_codes_whatever_the_labels():
    blocks = (
        "BEORT1;Ort;RHEINSCHIENE;Drei Städte;MONAT;Monate;MONAT01;Januar;LFGAT1;Art;{};Lieferung"
    )
    row = f"61241;S;JAHR;Jahr;2024;{blocks};{{}};EUR/hl;P;Preise für leichtes Heizöl;e\n"
    text = long_file([]) + row.format("LIEFERUNGOEL02", "80,5") + row.format("OTHER", "70,5")
    assert rows(text) == [("oil.light_rheinschiene", "2024-01", None, Decimal("80.5"))]


FLAGGED = (
    "Tabelle: 61241-0004\nIndex (2021=100);;;;;\n;;2024;;;\n;;Januar;;Februar;\n"
    "GP19-35;Energie;101,6;e;102,5;p\nGP19-352222;Erdgas;131,6;e;132,4;p\n"
)


@pytest.mark.parametrize(
    "whole",
    [CLASSIC, FLAGGED, long_file(MADE_UP[1::-1]), wide_file(MADE_UP[1::-1])],
    ids=["classic", "flagged", "long", "wide"],
)
def test_no_cut_of_a_table_gives_a_wrong_value_without_a_caution(whole):
    def said(reading):
        sure = (each for each in reading.candidates if each.key not in reading.may_be_cut)
        return {(*each.key, each.value, each.quality) for each in sure}

    right = said(read(whole))
    for end in range(len(whole) - 90, len(whole)):
        with suppress(InputError):
            assert said(read(whole[:end])) <= right, whole[:end]
