"""The plain table as people save it. All values are made up."""

import re
from datetime import date
from decimal import Decimal

import pytest

from indexfeed.core.errors import InputError
from support.files import read, rows, workbook, zipped

GAS = "ppi.gas_commerce"
CLEAN = f"series,period,value,base_year\n{GAS},2021-03,101.6,2015\n{GAS},2021-04,99,2015\n"
GERMAN = CLEAN.replace(",", ";").replace("101.6", "101,6")
EXPECTED = [(GAS, "2021-03", 2015, Decimal("101.6")), (GAS, "2021-04", 2015, 99)]
SAVED = {
    "clean": CLEAN,
    "German Excel": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "with a BOM": CLEAN.encode("utf-8-sig"),
    "Unicode text": GERMAN.replace(";", "\t").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "sep line": "sep=;\n" + GERMAN,
    "title and footer": f"Indizes, Stand Mai, vorläufig\n;;;\n\n{GERMAN}\nQuelle: Destatis\n",
    "total": GERMAN + "Summe;;200,6;\n",
    "header twice": CLEAN + CLEAN,
    "spaces": CLEAN.replace(",", " , "),
    "quoted comma": CLEAN.replace("101.6", '"101,6"'),
    "not yet published": CLEAN + f"{GAS},2021-05,...,2015\n{GAS},2021-06,-,2015\n",
    "German headings": "Reihe;Jahr;Monat;Wert;Basisjahr\n"
    f"{GAS};2021;März;101,6;2015=100\n{GAS};2021;4;99;2015",
    "series across": f"Monat;{GAS} (2015=100);eex.ecarbix\nMrz 21;101,6;\nApr 21;99;\n",
    "periods across": f"series;base_year;03/2021;04/2021;05/2021\n{GAS};2015;101,6;99;\n",
    "months across": f"Gas (2015=100)\nReihe;Jahr;Feb;März;April\n{GAS};2021;;101,6;99\n",
    "years named period": f"2015=100\nReihe;Zeitraum;März;April\n{GAS};2021;101,6;99\n",
    "units below the header": f"Monat;{GAS}\n;2015=100\n2021-03;101,6\n2021-04;99\n",
    "zipped": zipped({"values.csv": CLEAN}),
    "workbook": workbook(
        ["Indizes"],
        [],
        [None, "Series", "Period", "Value", "Base year"],
        [None, GAS, date(2021, 3, 1), 101.6, 2015],
        [None, GAS, "2021-04", 99, 2015],
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_an_ordinary_file_reads_like_a_clean_one(form):
    assert sorted(set(rows(SAVED[form]))) == EXPECTED


@pytest.mark.parametrize(
    "written",
    [
        "2021-03",
        "2021-3",
        "2021/03",
        "03.2021",
        "3/2021",
        "202103",
        "2021M03",
        "März 2021",
        "Mar-21",
        "2021 März",
        "01.03.2021",
        "31.03.2021",
        "2021-03-01 00:00:00",
        "01/03/2021",
        "3/1/2021",
        "1. März 2021",
        "March 1, 2021",
        "44256",
    ],
)
def test_a_month_may_be_spelt_in_many_ways(written):
    assert rows(f"period;value\n{written};5", series="eex.ecarbix")[0][1] == "2021-03"


@pytest.mark.parametrize(
    "written", ["2021-Q2", "Q2 2021", "Q2/21", "2. Quartal 2021", "2021Q2", "01.04.2021"]
)
def test_so_may_a_quarter(written):
    assert rows(f"period;value\n{written};5", series="eex.kwk_index")[0][1] == "2021-Q2"


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1 234,5", "1234.5"),
        ("0.234", "0.234"),
        ("12,776", "12.776"),
        ("25,10 €", "25.10"),
        ("−3,5", "-3.5"),
    ],
)
def test_numbers_with_one_reading_are_read(written, value):
    assert str(rows(f"period;value\n2021-03;{written}", series="eex.ecarbix")[0][3]) == value


def test_the_decimal_mark_can_be_given():
    text = "period;value\n2021-03;1.234"
    assert rows(text, series="eex.ecarbix", decimal_mark="comma")[0][3] == 1234
    assert rows(text, series="eex.ecarbix", decimal_mark="point")[0][3] == Decimal("1.234")


def test_options_supply_what_the_file_leaves_out():
    [found] = read("2021-03;101,6 p", series=GAS, base_year=2015, source="by phone").candidates
    assert (found.base_year, found.source, found.quality) == (2015, "by phone", "provisional")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            GERMAN.replace(";99;", ";1.234;"),
            'line 3: "1.234" is ambiguous: it can mean 1.234 or 1234',
        ),
        (CLEAN.replace("101.6", "101,6"), "line 2: has 5 cells under a header of 4"),
        (
            "series,period,value,source\neex.ecarbix,2021-03,40,48",
            'line 2: "40,48" stands in two cells',
        ),
        ("series,period,value\ntvv.hourly_eg5_step3,01/03/2024,21", '"01/03/2024" is ambiguous'),
        (CLEAN.replace("101.6", "1O1.6"), 'line 2: "1O1.6" is not a number'),
        (CLEAN.replace("101.6", "NaN"), '"NaN" is not a number'),
        (CLEAN.replace("101.6", "101.016666666667"), "more than 8 decimal places"),
        (CLEAN.replace("101.6", "5 %"), "is not in the series' unit"),
        (CLEAN.replace("2021-04", "2021-13"), 'line 3: "2021-13" is not a period'),
        (CLEAN.replace("commerce", "comerce"), 'Did you mean "ppi.gas_commerce"?'),
        (CLEAN.replace("base_year", "qualty"), 'unknown column "qualty". Did you mean "quality"?'),
        (CLEAN.replace("base_year", "value"), "two columns give the value"),
        (CLEAN.replace("base_year", "quality"), '"2015" is not a quality'),
        (CLEAN.replace(",101.6", ',"101.6'), "line 2: cannot be split into cells"),
        (CLEAN + f"{GAS};2021-05;98;2015", "line 4"),
        ("period,value\n2021-03,5", "names no series"),
        ("series,period,value\n", "has a header but no values"),
        (
            workbook(["series", "period", "value"], [GAS, 2021.1, 5]),
            'row 2: "2021.1" is not a period',
        ),
        (
            workbook(["series", "period", "value"], [GAS, "2021-03", date(2021, 5, 1)]),
            "is the date",
        ),
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "is not a text file"),
        (b"<!DOCTYPE html><html>", "is a web page"),
        (workbook(["a"])[:200], "damaged"),
        (zipped({}), "holds 0 files"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 files"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_surely_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


def test_nothing_is_left_out_without_a_note():
    notes = read(CLEAN.replace("base_year", "base_year,Bemerkung") + "geprüft\n").notes
    assert notes == [
        'file, line 1: the column "Bemerkung" was not read.',
        'file, line 4: "geprüft" was taken as a remark.',
    ]


def test_a_base_year_in_the_value_heading_counts():
    assert rows(f"Reihe;Monat;Wert (2015=100)\n{GAS};2021-03;101,6") == EXPECTED[:1]


def test_a_year_that_stands_only_once_holds_while_the_months_go_up():
    text = "Jahr;Monat;Wert\n2021;März;101,6\n;April;99\n"
    assert rows(text, series=GAS, base_year=2015) == EXPECTED
    with pytest.raises(InputError, match='line 4: "Januar" is not a period'):
        read(text + ";Januar;98", series=GAS, base_year=2015)


def test_a_second_table_below_has_its_own_columns_and_title():
    text = (
        f"2015=100\nMonat;{GAS};ppi.gas_industry\n2021-03;1;2\n"
        f"2021=100\nMonat;ppi.gas_industry;{GAS}\n2021-03;3;4\n"
    )
    assert [row[2:] for row in rows(text) if row[0] == GAS] == [(2015, 1), (2021, 4)]


@pytest.mark.parametrize(
    "text",
    ["Quartal;Wert (ct/kWh)\nQ3 2022;37,575", "Preis in ct/kWh\nQuartal;Wert\nQ3 2022;37,575"],
)
def test_a_unit_in_a_heading_or_title_reaches_validation(text):
    assert read(text, series="eex.kwk_index").candidates[0].unit == "ct/kWh"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2015=100\nMonat;Wert\n2021-03;99\nneu: 2021=100\n2021-04;98", "line 5: follows a remark"),
        ("Monat;Wert\n2021-03;99\nAprl 2021;98,5 p", 'line 3: "Aprl 2021" is not a period'),
        ("Reihe;Monat;Wert\ncpi.all_items;2021-03;99\n;2021-04;98", "line 3: names no series"),
    ],
)
def test_a_row_is_never_given_what_belongs_to_another(text, message):
    with pytest.raises(InputError, match=message):
        read(text, series=GAS)


@pytest.mark.parametrize(
    ("heading", "series", "status"),
    [
        ("Preis in Cent je kWh", "eex.kwk_index", 1),
        ("Preis in Euro pro MWh", "eex.kwk_index", 0),
        ("USD/t", "eex.ecarbix", 1),
        ("Euro je Tonne", "eex.ecarbix", 0),
        ("Anstieg in %", "eex.ecarbix", 1),
        ("Veränderung zum Vorjahresmonat", "eex.ecarbix", 2),
        ("Prognose", "eex.ecarbix", 2),
    ],
)
def test_a_heading_that_says_it_is_something_else_is_not_stored(empty, heading, series, status):
    period = "2022-Q3" if "kwk" in series else "2022-07"
    result = empty.load(f"{period};37,5", "--series", series, header=f"Zeitraum;{heading}")
    assert result.status == status
    assert empty.sql("SELECT value FROM series_values WHERE series LIKE 'eex.%'") == [("37.5",)] * (
        not status
    )


def test_a_heading_can_make_its_values_provisional():
    [found] = read("Monat;Wert (vorläufig)\n2021-03;5", series="eex.ecarbix").candidates
    assert found.quality == "provisional"


def test_a_share_typed_as_a_percentage_is_quarantined(example):
    assert "above the series' maximum of 1" in example.load("swu.free_allocation,2022,25").err


@pytest.mark.parametrize(
    ("header", "alike", "other"),
    [
        ("Datum;Monat", "31.01.2024;Januar 2024", "01.03.2024;Januar 2024"),
        ("Jahr;Monat;Stichtag", "2024;1;01.01.2024", "2024;1;01.03.2024"),
        ("Jahr;Quartal;Datum", "2024;1;01.01.2024", "2024;2;01.01.2024"),
        ("Jahr;Datum", "2024;01.01.2024", "2023;01.01.2024"),
        ("Jahr;Monat", "2024;Januar 2024", "2024;Januar 2023"),
    ],
)
def test_a_row_that_names_two_periods_is_refused(header, alike, other):
    options = {"series": "ppi.gas_commerce", "base_year": 2021}
    assert rows(f"{header};Wert\n{alike};101,5\n", **options)[0][1] == "2024-01"
    with pytest.raises(InputError, match="line 2: its columns give both"):
        read(f"{header};Wert\n{other};101,5\n", **options)
