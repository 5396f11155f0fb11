"""Customers' files as billing systems write them. All names and addresses are made up."""

import csv
from datetime import date

import pytest
from pypdf import PdfReader

from heatprice.costs.price_book import PriceBook
from heatprice.documents.letter.addresses import addressee
from heatprice.documents.mail_merge.customers import CustomerFile
from heatprice.documents.mail_merge.merging import MailMerge, MergedContract
from indexfeed.core.errors import InputError
from support.customers import BY_METER_SIZE, given, workspace
from support.files import workbook

ON = date(2026, 1, 1)
HEADER = "Vertrag;Tarif;kW;kWh;Name;Straße;PLZ;Ort"
AT = {"street": "Weg 1", "postcode": "12345", "city": "Ort"}


@pytest.fixture
def home(built_once, tmp_path):
    return workspace(built_once, tmp_path)


def merged(home, file):
    """The addressees of those who get a letter, and the causes of the bad rows."""
    state = home.state()
    customers = CustomerFile(given(home, file, "letters", "c"), PriceBook(state), ON, None)
    letters, faults = {}, {fault.contract: fault.cause for fault in customers.faults}
    for each in MailMerge(state, ON).contracts(customers):
        if not isinstance(each, MergedContract):
            faults[each.contract] = each.cause
        elif each.gets_letter(to_all=False):
            letters[each.row.contract] = each.figures.customer.addressee
    return letters, faults


def refused(faults, **causes):
    return faults.keys() == causes.keys() and all(causes[n] in faults[n] for n in causes)


def test_each_way_to_say_no_end_gets_a_letter(home):
    letters, faults = merged(home, "no-end.csv")
    assert (list(letters), faults) == (["SAP", "SAP0", "NAV", "ACCESS", "FAR", "WORD"], {})
    letters, faults = merged(home, "no-end-in-the-past.csv")
    assert (list(letters), faults) == (["OPEN", "Y99", "SQL", "UNIX"], {})


def test_an_end_long_ago_is_asked_about_and_a_recent_one_ends_the_contract(home):
    ends = {"A": "31.12.1999", "B": "01.01.00", "C": "31.12.2025", "D": "01.01.2026", "E": "NULL"}
    rows = [f"{name};t;10;1;N;Weg 1;12345;Ort;{day}" for name, day in ends.items()]
    letters, faults = merged(home, "\n".join([f"{HEADER};Vertragsende", *rows]))
    assert list(letters) == ["D", "E"]
    assert refused(faults, A="may stand for none", B="may stand for none"), faults


def test_last_years_billing_writes_unasked_only_to_who_stays(home):
    letters, faults = merged(home, "last-years-billing.csv")
    assert list(letters) == ["STAYS"]
    assert refused(faults, LEFT="move-out", SUMMER="move-out", TERM="yearly_kwh"), faults


def test_padded_ids_are_those_that_the_cells_show_and_find_their_own_prices(home, real_pdfs):
    own = 'price.XP = { unit = "EUR/year", base = "per contract" }\nprice.AP'
    home.edit("tariffs/t.toml", "price.AP", own)
    home.write("contracts/t.csv", "contract,price,valid_from,base\n000123,XP,2019-01-01,100")
    home.ok("run", "--until", ON)
    file, out = given(home, "ids-padded.xlsx", "letters", ""), home.path.parent / "out"
    home.ok("letters", "--contracts", file, "--on", ON, "--out", out)
    (row,) = csv.DictReader((out / "letters.csv").read_text("utf-8").splitlines())
    assert (row["contract"], row["gross"]) == ("000123", "1951.60")  # 440 + 1,100 + 100, and VAT
    assert "00004711" in PdfReader(out / row["file"]).pages[0].extract_text()


def test_a_format_with_letters_makes_an_id_and_leaves_a_quantity_a_number(home):
    row = [(123, '"K-"000\\.000'), "t", (10, "000"), 1, "N", "Weg 1", (4329, "00000"), "Leipzig"]
    letters, _ = merged(home, workbook(HEADER.split(";"), row))
    assert letters["K-000.123"].lines == ("N", "Weg 1", "04329 Leipzig")


def test_a_databases_words_for_nothing_are_not_printed(home):
    letters, faults = merged(home, "null-words.csv")
    surnames = dict.fromkeys(("SQL", "PANDAS", "MYSQL", "DASH"), "Probe") | {"REAL": "Null"}
    assert {name: (each.usual_salutation, *each.lines) for name, each in letters.items()} == {
        name: (f"Sehr geehrter Herr {surname},", f"Herrn Udo {surname}", "Weg 1", "04329 Leipzig")
        for name, surname in surnames.items()
    }, faults


def test_a_house_number_is_found_or_asked_for(home):
    assert refused(merged(home, "number-column.csv")[1], NR='one of the columns "Nr."?')
    assert refused(merged(home, "number-as-date.xlsx")[1], DATE="a spreadsheet has turned it")
    letters, faults = merged(home, "number-suffix.csv")
    assert [each.lines for each in letters.values()] == [("Ina Probe", "Weg 17a", "12345 Ort")] * 2
    assert refused(faults, CSVDATE="is a date")
    letters, _ = merged(home, f"{HEADER};Hausnummer\nA;t;1;1;N;Weg;4329.0;Leipzig;17.0")
    assert letters["A"].lines == ("N", "Weg 17", "04329 Leipzig")
    home.write("heatprice.toml", 'costs.contracts.columns = { "Nr." = "house_number" }')
    assert merged(home, "number-column.csv")[0]["NR"].lines[1] == "Weg 17"


def test_countries_are_known_by_code_and_in_other_languages(home):
    letters = merged(home, "countries.csv")[0] | merged(home, "country-code-column.csv")[0]
    assert {name: each.lines[2:] for name, each in letters.items()} == {
        **dict.fromkeys(("DE", "BRD", "LONG", "FRENCH"), ("04329 Leipzig",)),
        **dict.fromkeys(("AT", "LKZ"), ("1010 WIEN", "ÖSTERREICH")),
    }
    with pytest.raises(InputError, match='"LAND1" seems to be the address\'s country'):
        merged(home, f"{HEADER};LAND1\nA;t;1;1;N;Rue 1;75001;Paris;FR")


def test_odd_forms_of_address_reach_no_window(home):
    letters, faults = merged(home, "forms-of-address.csv")
    assert {name: (each.lines[0], each.usual_salutation) for name, each in letters.items()} == {
        "TWICE": ("Herrn Udo Probe", "Sehr geehrter Herr Udo Probe,"),
        "COMMA": ("Frau Ina Probe", "Sehr geehrte Frau Probe,"),
        "NONE": ("Kim Probe", "Sehr geehrte Kundin, sehr geehrter Kunde,"),
        "GREETING": ("Herrn Udo Probe", "Sehr geehrter Herr Udo Probe,"),
    }
    assert refused(faults, KEY='"0002" is no form of address')


@pytest.mark.parametrize(
    ("cells", "line"),
    [
        ({"form_of_address": "Herr", "name": "von Probe, Udo"}, "Herrn Udo von Probe"),
        ({"form_of_address": "Frau", "title": "Dr.", "name": "Frau Dr. Alt"}, "Frau Dr. Alt"),
        ({"form_of_address": "Frau.", "name": "Alt"}, "Frau Alt"),
        ({"form_of_address": "Hr", "name": "Hr. Alt"}, "Herrn Alt"),
        ({"form_of_address": "Eheleute", "name": "Eheleute Alt"}, "Eheleute Alt"),
        ({"form_of_address": "Firma", "name": "Alt, Neu & Co."}, "Alt, Neu & Co."),
        ({"street": "Weg 17", "house_number": "17"}, "Weg 17"),
        ({"street": "Weg", "house_number": "17", "house_suffix": "1/2"}, "Weg 17 1/2"),
        ({"country": "CHE"}, "SCHWEIZ"),
    ],
)
def test_an_address_says_each_thing_once(cells, line):
    assert line in addressee("A", {"name": "N", **AT, **cells}).lines


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"form_of_address": "Frau", "name": "Herr Probe"}, "does not fit its form"),
        ({"form_of_address": "Herr", "name": "Udo Probe, Notar"}, "is unsure"),
        ({"form_of_address": "Sehr geehrter Herr Probe,"}, "belongs in the column salutation"),
        ({"country": "SN"}, "unknown or unsure"),
        ({"country": "Sachsen"}, "unknown or unsure"),
    ],
)
def test_an_address_with_two_readings_is_refused(cells, cause):
    with pytest.raises(ValueError, match=cause):
        addressee("A", {"name": "N", **AT, **cells})


def test_no_default_stands_in_for_what_the_old_prices_went_by(home):
    (home.path / "tariffs/m.toml").unlink()
    home.write("tariffs/m/2025.toml", BY_METER_SIZE)
    flat = 'name = "Made up"\nvalid_from = 2026-01-01\nprice.MP = { unit = "EUR/year", base = 200 }'
    home.write("tariffs/m/2026.toml", flat)
    home.ok("run", "--until", ON)
    rows = [f"{name};m;160;1;N;Weg 1;12345;Ort;{qp}" for name, qp in (("A", 6), ("B", ""))]
    letters, faults = merged(home, "\n".join([f"{HEADER};qp", *rows]))
    assert (list(letters), refused(faults, B="goes by qp")) == (["A"], True)
