"""The reader of the price transparency platform's table. All rows are made up, but for one test."""

import csv
import io
from collections import Counter
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter

from indexfeed.catalogue import load_catalogue
from indexfeed.catalogue.networks import FUELS, STATES, fuel_named, state_named
from indexfeed.core.errors import InputError
from indexfeed.sources.file_kinds import read_file
from indexfeed.sources.reading import ReadOptions, ReadRequest
from support.market import HEADER, ROWS, table
from support.paths import real

CATALOGUE = load_catalogue(Path("no-such-series.toml"))
GOOD = "Hessen;Astadt;Erfunden AG;Nord;10,00;9,50;9,00;01.10.23;Erdgas"
TOOLTIPS = (
    'Bundes\xadland;Stadt;Unternehmen;Teilnetz;"EFH in ct/kWh\nEinfamilienhaus \nAbnahmefall 15 kW'
    ' \n(27.000 kWh)";MFH in ct/kWh (brutto) MFH in ct/kWh = Mehrfamilienhaus Abnahmefall 160 kW'
    ' (288.000 kWh);"Industrie in ct/kWh\nIndustrie / Gewerbe";"Preisstand\nDatum der letzten'
    ' Preisanpassung";Energie\xadträger'
)
RENAMED = (
    "bundesland;stadt;unternehmen;teilnetz;EFH_ct_kWh;MFH_ct_kWh;Industrie_ct_kWh;Preisstand;"
    "Energietraeger"
)


def read(content, name="table.csv", **options):
    return read_file(content, ReadRequest(name, CATALOGUE, ReadOptions(**options)))


def facts(content):
    return [each[1:] for each in read(content).networks]


def prices(*texts):
    return tuple(each and Decimal(each) for each in texts)


def test_a_row_is_read_as_it_is_written():
    second = read(table()).networks[1]
    assert second[:5] == ("line 3", "Hessen", "Bestadt", "Erfunden AG", "Süd")
    assert second.prices == prices("13.09", "12.00", None)
    assert (second.price_date, second.note) == (date(2023, 10, 1), None)
    assert second.fuels == ("Erdgas", "Abfall (biogener Anteil)")
    assert [second.uses(e) for e in ("Erdgas", "Abfall", "Biogas")] == [True, True, False]


@pytest.mark.parametrize(
    "content",
    [
        table(header=TOOLTIPS),
        table(header=RENAMED),
        table().decode().encode("cp1252"),
        table().decode().encode("cp1252", "replace").decode("utf-8", "replace").encode().replace(
            "S\ufffdd".encode(), "Süd".encode()
        ),
        table(header=f"Preisübersicht\n\n{HEADER}") + b"Quelle: Plattform\n",
        table(f"{ROWS}    {HEADER}\n    Durchschnitt;;;;13,10;11,83;12,00;;\n    ;;;;1;2;3;;"),
        table(ROWS.replace(",00", ".00").replace("01.10.23", "2023-10-01")),
        table(ROWS.replace(";-;", ";k. A.;")),
        table(ROWS.replace("Hessen", "HESSEN").replace("Erdgas, ", "erdgas / ")),
        table(ROWS.replace("10,00", "10,00 ct/kWh")),
    ],
    ids=["tooltips", "renamed", "windows", "garbled", "title", "remarks", "points", "none",
         "spelling", "unit"],
)  # fmt: skip
def test_other_ways_to_save_it_give_the_same_networks(content):
    assert facts(content) == facts(table())


def test_a_table_that_calls_itself_made_up_is_not_taken_for_the_market():
    with pytest.raises(InputError, match='line 1: "Beispielwerte" marks its values as made up'):
        read(table(header=f"Beispielwerte\n{HEADER}"))


def test_a_workbook_gives_prices_to_two_places_and_names_a_sheet_that_is_not_read():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd.mm.yy"}) as book:
        book.add_worksheet("Hinweise").write(0, 0, "Erfundene Werte")
        for name in ("März", "Januar"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, HEADER.split(";"))
            row = ["Hessen", "Astadt", "Erfunden AG", "Nord", 10, 9.504999, 80 / 9]
            sheet.write_row(1, 0, [*row, date(2023, 10, 1), "Erdgas"])
    found = read(content.getvalue())
    assert [(e.place, e.prices, e.price_date) for e in found.networks] == [
        ("sheet März, row 2", prices("10.00", "9.50", "8.89"), date(2023, 10, 1))
    ]
    assert found.notes == ['table.csv: the sheet "Januar" was not read, only the first.']


@pytest.mark.parametrize(
    ("old", "new", "kept", "note"),
    [
        ("10,00", "auf Anfrage", (None, "9.50", "9"), 'EFH is left out: "auf Anfrage" is not a'),
        ("10,00", "0", (None, "9.50", "9"), "EFH is left out: 0 is not between 2 and 100 ct/kWh."),
        ("9,50", "95,0 €/MWh", ("10", None, "9"), 'MFH is left out: "95,0 €/MWh" is not in ct/kWh'),
        ("9,00", "#DIV/0!", ("10", "9.50", None), "Industrie is left out: holds the spreadsheet"),
        ("10,00;9,50;9,00", "-;;keine Angabe", (None,) * 3, "has no price."),
        ("01.10.23", "31.09.23", ("10", "9.50", "9"), 'Preisstand is left out: "31.09.23" is not'),
        ("01.10.23", "01/10/2023", ("10", "9.50", "9"), "is ambiguous"),
        ("Hessen", "Tirol", ("10", "9.50", "9"), '"Tirol" is no German state.'),
        ("Hessen", "", ("10", "9.50", "9"), "names no state."),
        ("Erdgas", "Torf", ("10", "9.50", "9"), '"Torf" is an unknown fuel.'),
        ("Nord", "Nord;Ost", (None,) * 3, "has 10 fields under a header of 9, so none is used."),
        (";9,00;01.10.23;Erdgas", ";9", (None,) * 3, "stops after 7 of 9 fields"),
        ("Nord", "Nord", (None,) * 3, "repeats line 2, and is counted once."),
    ],
)
def test_a_faulty_row_is_kept_with_a_note(old, new, kept, note):
    good, faulty = read(table(f"{GOOD}\n{GOOD.replace(old, new)}")).networks
    assert (good.prices, good.note) == (prices("10", "9.50", "9"), None)
    assert faulty.prices == prices(*kept)
    assert note in faulty.note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(header=HEADER.replace("brutto", "netto")), "is not gross in ct/kWh"),
        (table(header=HEADER.replace("ct/kWh", "€/MWh")), "is not gross in ct/kWh"),
        (table(header=HEADER.replace("Industrie in", "X")), "has a column Industrie, and this has"),
        (table(header=HEADER.replace("Preisstand", "EFH alt")), "mean the same. Keep one."),
        (table(""), "has no network with a usable price."),
        (table(GOOD.replace("10,00;9,50;9,00", "0,1;0,1;0,1")), "In line 2, EFH is left out"),
    ],
)
def test_a_table_that_would_mislead_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_lacking_column_is_named():
    found = read(b"Stadt;EFH;MFH;Industrie\nAstadt;10,5;9,5;9\n")
    assert found.networks[0].note is None
    assert [each.split()[4] for each in found.notes] == [
        "Bundesland,",
        "Energieträger,",
        "Preisstand,",
    ]


@pytest.mark.parametrize(
    ("name", "title", "given", "day"),
    [
        ("networks-2024-03.csv", "", None, date(2024, 3, 1)),
        ("Preise_15.04.2024.csv", "", None, date(2024, 4, 15)),
        ("export_20240415.csv", "", None, date(2024, 4, 15)),
        ("networks-2024-13.csv", "", None, None),
        ("networks-2024-03.csv", "Stichtag 02.03.2024\n", None, date(2024, 3, 2)),
        ("networks-2024-03.csv", "Stichtag 02.03.2024\n", date(2024, 3, 3), date(2024, 3, 3)),
    ],
)
def test_the_day_comes_from_the_option_then_the_title_then_the_name(name, title, given, day):
    assert read(table(header=title + HEADER), name, valid_from=given).published_on == day


def test_no_two_states_or_fuels_share_a_spelling():
    for known, named in ((STATES, state_named), (FUELS, fuel_named)):
        for name, others in known.items():
            assert {named(e) for e in (name, *filter(None, others.split(", ")))} == {name}
    spelt = ["Thueringen", "THURINGEN", "ThÃ¼ringen", "DE-TH"]
    assert set(map(state_named, spelt)) == {"Thüringen"}


def test_the_real_table_is_read_whole():
    content = real("platform/networks-2026-03.csv").read_bytes()
    found = read(content)
    rows = list(csv.reader(io.StringIO(content.decode())))[1:]
    assert [each.prices for each in found.networks] == [
        tuple(None if cell == "-" else Decimal(cell.replace(",", ".")) for cell in row[4:7])
        for row in rows
    ]
    assert [f"{e.price_date:%d.%m.%y}" if e.price_date else "" for e in found.networks] == [
        row[8] for row in rows
    ]
    assert [(e.state, ", ".join(e.fuels)) for e in found.networks] == [(r[0], r[13]) for r in rows]
    assert Counter(each.note for each in found.networks) == {None: 703}
    assert found.notes == []
