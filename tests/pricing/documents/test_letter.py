"""What the letter says has happened, and the supplier's own words. All figures are made up."""

import re
from decimal import Decimal
from zipfile import ZipFile

import pytest

import heatprice
from support.documents import document_text
from support.small import OCTOBER

TARIFF = """
name = "Made up"
valid_from = 2025-01-01
adjust_months = [1]
index.G = {{ name = "Erdgas", base = 100, role = "fuel" }}
index.L = {{ name = "Löhne", base = 100 }}
printed = [
  {{ on = 2025-01-01, inputs = {{ G = 100, L = 100 }} }},
  {{ on = 2026-01-01, inputs = {{ G = {gas}, L = {wages} }} }},
]
[price.AP]
name = "Arbeitspreis"
unit = "ct/kWh"
base = 10
formula = "AP0 * (0.5 * G/G0 + 0.5 * L/L0)"
decimals = 2
{more}
"""
MARKUP = "#box[*x*] <b>y</b> $z$ \\u{41} {{ 1 }}"


def letter(home, on, tariff="t"):
    return document_text(home, on, "letter", tariff)


@pytest.fixture
def priced(empty):
    def run(gas=120, wages=100, more=""):
        empty.write("tariffs/t.toml", TARIFF.format(gas=gas, wages=wages, more=more))
        empty.ok("run", "--until", "2026-12-31")
        return empty

    return run


def test_a_share_of_746_percent_follows_the_cents_and_is_explained(priced):
    text = letter(priced(gas="90.3", wages="108.4"), "2026-01-01")
    phrases = (
        "Erdgas (Brennstoff) −0,4850 Löhne +0,4200 Änderung nach der Formel −0,0650",
        "Rundung +0,0050 Änderung des Preises −0,0600",
        "Die Brennstoffkosten senken den Preis um 0,4850 ct/kWh.",
        "Die übrigen Größen erhöhen ihn um 0,4200 ct/kWh.",
        "an der Änderung nach der Formel von −0,0650 ct/kWh: 746,2 %.",
        "Er sagt nicht, um wie viel Brennstoffe teurer oder billiger geworden sind.",
    )
    places = [text.index(each) for each in phrases]
    assert places == sorted(places)


def test_the_amounts_by_index_add_up_as_they_are_printed(made_up):
    for on in ("2023-01-01", "2024-07-01", "2025-10-01"):
        table = letter(made_up, on, "swu").partition("netto ct/kWh")[2].partition(" Die Brenn")[0]
        figures = re.findall(r"[+−]\d+,\d+", table)
        *parts, formula, rounding, total = (
            Decimal(e.replace("−", "-").replace(",", ".")) for e in figures
        )
        assert len(parts) > 3
        assert (sum(parts), formula + rounding) == (formula, total)


def test_a_waiver_starts_goes_on_and_ends(priced):
    home = priced(
        more='charged = [{ on = 2025-10-15, until = 2026-03-31, net = 9, why = "Ein Dank" }]'
    )
    assert (
        "Arbeitspreis: Wir verzichten vom 15. Oktober 2025 bis zum 31. März 2026 auf einen Teil des"
        " Preises, den die Preisformel ergibt. Sie zahlen netto 9,00 statt 10,00 ct/kWh."
        " Grund: Ein Dank."
    ) in letter(home, "2025-10-15")
    goes_on = letter(home, "2026-01-01")
    assert "Wir verzichten weiterhin bis zum 31. März 2026" in goes_on
    assert "9,00 statt 11,00 ct/kWh" in goes_on
    ends = letter(home, "2026-04-01")
    assert "Unser Verzicht auf einen Teil des Preises endet mit dem 31. März 2026." in ends
    assert "Arbeitspreis 9,00 10,71 11,00 13,09" in ends
    assert "erzicht" not in letter(home, "2025-01-01")


def test_a_higher_price_is_not_called_a_waiver(priced):
    text = letter(
        priced(more='charged = [{ on = 2026-01-01, net = 11.01, why = "x" }]'), "2026-01-01"
    )
    assert "Wir berechnen vom 1. Januar 2026 bis zum 31. Dezember 2026 einen Preis, der" in text
    assert "erzicht" not in text


def test_a_vat_change_is_named_and_leaves_the_net_prices(updated):
    text = letter(updated, "2022-10-01", "wesel")
    assert "Umsatzsteuer von 19 % auf 7 %. Die Nettopreise bleiben gleich." in text
    assert "Arbeitspreis 7,650 9,10 7,650 8,19" in text


def test_a_correction_says_what_it_corrects(small):
    first = heatprice.open(small.path).approve("t", OCTOBER, by="A").run_id
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    small.approve("t", OCTOBER, by="A")
    text = letter(small, OCTOBER)
    assert "Berichtigung: Ihre Wärmepreise ab 1. Oktober 2023" in text
    assert "Wir berichtigen unser früheres Schreiben" in text
    assert f"Berechnung {first}). Richtig ist netto: AP 12,00 statt 11,00 ct/kWh." in text


def test_the_suppliers_words_stay_text_in_pdf_and_html(small, pdf_text):
    fields = ("reference", "salutation", "opening", "closing", "greeting", "signer", "enclosures")
    written = MARKUP.replace("{", "{{").replace("}", "}}")
    small.write(
        "heatprice.toml", "\n".join(f"documents.letter.{n} = '{n} {written}'" for n in fields)
    )
    for text in (letter(small, OCTOBER), pdf_text(small, "t", OCTOBER, "--document", "letter")):
        assert [name for name in fields if f"{name} {MARKUP}" not in text] == []
        assert "Mit freundlichen" not in text


def test_a_text_file_gives_paragraphs_and_placeholders(small):
    small.write("heatprice.toml", 'documents.letter.file = "brief.txt"')
    text = (
        "# Stand Mai\n[Anrede]\nGuten Tag {name},\n[Einleitung]\nam {gültig_ab} ändert\nsich"
        " {tariff}.\n\nNur für {Vertrag}.\n[Gruß] Herzlich\n[anlagen]\n"
    )
    small.write("brief.txt", text.replace("\n", "\r\n").encode("cp1252"))
    text = letter(small, OCTOBER)
    assert "sehr geehrter Kunde, am 1. Oktober 2023 ändert sich Made up. Preis" in text
    assert ("Herzlich" in text, "Anlagen" in text) == (True, False)


@pytest.mark.parametrize(
    ("settings", "file", "message"),
    [
        ("opening = 'a {nmae}'", "", 'letter.opening: unknown field "{nmae}". Did you mean "name"'),
        ("opening = '{name.__class__}'", "", "unknown field"),
        ("closing = 'a { b'", "", "has a { without its partner"),
        ("signature = 'a'", "", 'unknown key "signature"'),
        ("file = 'l.txt'", "\n[openning]\na", 'l.txt, line 2: unknown field "[openning]". Did you'),
        ("file = 'l.txt'", "[closing]\n{iban}", 'line 1, [closing]: unknown field "{iban}". There'),
        ("file = 'l.txt'", "Liebe Kunden", "stands before the first field"),
        ("file = 'l.txt'\nsigner = 'a'", "[signer]\nb", "is also given in heatprice.toml"),
        ("file = 'gone.txt'", "", "letter.file: gone.txt: there is no such file"),
    ],
)
def test_a_slip_in_the_wording_is_named(small, tmp_path, settings, file, message):
    small.write("heatprice.toml", f"[documents.letter]\n{settings}")
    small.write("l.txt", file.encode())
    result = small("report", "t", "--on", OCTOBER, "--document", "letter", "--out", tmp_path / "l")
    assert (result.status, message in result.err) == (2, True), result.err


def test_documents_that_an_earlier_release_issued_are_not_set_again(released):
    home = released(2)
    records = home.state().records
    issues = [(name, each) for name in records.tariffs for each in records.of(name).issues]
    archive = {path: path.read_bytes() for path in (home.path / "issued").glob("??/*")}
    home.write("heatprice.toml", 'documents.letter.opening = "New words"')
    home.ok("update")
    letters = [(name, each) for name, each in issues if "letter.pdf" in each.files]
    assert letters
    for name, issue in letters:
        for form, part, file in (
            ("pdf", "letter", "letter.pdf"),
            ("html", "letter", "letter.html"),
            ("pdf", "sheet", "price-sheet.pdf"),
        ):
            found = heatprice.open(home.path).report(
                name, run_id=issue.id, format=form, document=part
            )
            sha256 = issue.files[file]
            assert found.content == archive[home.path / "issued" / sha256[:2] / sha256]
    assert {path: path.read_bytes() for path in archive} == archive


def test_a_backup_keeps_the_text_file(small, tmp_path):
    small.write("heatprice.toml", 'documents.letter.file = "texts/l.txt"')
    small.write("texts/l.txt", "[greeting] Herzlich")
    small.ok("backup", tmp_path / "b.zip")
    assert [each for each in ZipFile(tmp_path / "b.zip").namelist() if each.endswith("texts/l.txt")]


def test_a_waiver_is_said_to_end_where_the_previous_prices_are_not_stored(empty):
    more = 'charged = [{ on = 2025-10-15, until = 2026-03-31, net = 9, why = "Ein Dank" }]'
    empty.write("tariffs/t.toml", TARIFF.format(gas=120, wages=100, more=more))
    empty.ok("run", "t", "--on", "2026-04-01")
    text = letter(empty, "2026-04-01")
    assert "bisher" not in text
    assert "von der Preisformel abweichende Preis endet mit dem 31. März 2026." in text


def test_the_waiver_of_a_fixed_price_speaks_of_no_formula(priced):
    home = priced(
        more='[price.GP]\nunit = "EUR/year"\nbase = 100\n'
        'charged = [{ on = 2025-10-15, until = 2025-11-30, net = 90, why = "Ein Dank" }]'
    )
    start, end = letter(home, "2025-10-15"), letter(home, "2025-12-01")
    assert "des regulären Preises. Sie zahlen netto 90,00 statt 100,00 €/Jahr. Grund: Ein" in start
    assert "endet mit dem 30. November 2025. Danach gilt wieder der reguläre Preis." in end
    assert "Preisformel" not in start + end


def test_an_open_duty_names_the_default_that_would_settle_it(priced):
    home = priced(
        more='[price.WW]\nunit = "EUR/m3"\nbase = 9\n'
        "[notice]\nkw = 15\nkwh = 27000\nletter_from_percent = 1"
    )
    options = ("--on", "2026-01-01", "--document", "letter", "--out", home.path / "l.html")
    result = home.ok("report", "t", *options)
    assert "set attribute.m3.default in the tariff" in result.out + result.err
