"""Reads the figures back from the PDFs. `updated` holds printed figures, `made_up` does not."""

import csv
import re
from decimal import ROUND_HALF_UP, Decimal
from html.parser import HTMLParser
from types import SimpleNamespace

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from heatprice.documents import caveats, german, provenance
from support.engine import CATALOGUE, run, values
from support.paths import FIXTURES, ROOT
from support.recipes import OWN_SERIES, RECIPES

NAME = "=1+1 <b>x</b> #box"
ENGLISH = re.compile(r"\b(the|of|from|price|base|mean|made up|printed|round|cut|year|None)\b")
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="4"/></svg>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.parts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.parts.append(data)


def has(text, *phrases):
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_swus_sheet_has_its_printed_prices_and_fees(updated, pdf_text):
    has(
        pdf_text(updated, "swu", "2021-07-01", "--document", "sheet"),
        "Gültig vom 1. Juli 2021 bis 30. September 2021",
        "Jahresgrundpreis bis 10 kW 442,80 526,93 €/Jahr",
        "44,28 52,69 €/kW/Jahr",
        "Arbeitspreis 4,70 5,59 ct/kWh",
        "Abweichend vom Formelpreis 0,55",
        "0,50 0,60 ct/kWh",
        "(§ 14 PAngV): 6,19 ct/kWh",
        "Anschlussleistung, aufgerundet auf volle kW, davon der Teil über 10 kW.",
        "Wiederinbetriebsetzung 72,50 86,28 19 %",
        "Inkassogang 31,00 – nicht angegeben",
        "Aus einem Preisblatt übernommen",
        "Fehlende Werte werden höchstens ein Quartal lang fortgeschrieben.",
    )


def test_swus_calculation_has_every_value_and_rounding(updated, pdf_text):
    text = pdf_text(updated, "swu", "2021-07-01", "--document", "calculation")
    has(
        text,
        "10/2020 73,9 11/2020 78,3 12/2020 80,6 01/2021 79,8 02/2021 85,1 03/2021 83,5",
        "Tabelle 61241-0004",
        "Basis 2015 = 100",
        "Quelle: SWU Preisblatt, 1. Juli 2021, Stand",
        "Mittelwert 193,71 / 6 32,285 Gerundet runden(32,285; 2) 32,29",
        "0,55 × 80,20 / 88,73",
        "Bruttopreis runden(4,70 × 1,19; 2) 5,59",
        "Annahmen",
    )


def test_luedenscheids_gas_weighs_70_and_makes_83_6_percent_of_the_change(updated, pdf_text):
    has(
        pdf_text(updated, "luedenscheid", "2025-01-01"),
        "Einfamilienhaus 15 27.000 3.717,32 4.423,61",
        "Von 4,796 (Basispreis) auf 9,675",
        "an der Änderung nach der Formel von +4,87967 ct/kWh: 83,6 %.",
        "In der Formel haben sie 70 % Gewicht.",
        "Abweichung vom Formelpreis −0,00100",
        "Methode:",
    )


@pytest.mark.parametrize("tariff", ["swu", "luedenscheid", "luenen", "wesel", "dreckwege"])
def test_a_sheet_has_the_independently_computed_prices(made_up, pdf_text, tariff):
    with (FIXTURES / "made-up" / "expected-prices.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["tariff"] == tariff]
    last = max(row["valid_from"] for row in rows)
    text = pdf_text(made_up, tariff, last)
    figures = [(row["net"], row["gross"]) for row in rows if row["valid_from"] == last]
    has(text, *(" ".join(german.number(Decimal(each)) for each in pair) for pair in figures))
    assert ENGLISH.findall(text) == []


def test_made_up_data_and_a_draft_are_marked_on_every_page(made_up, report):
    for options in ((), ("--document", "letter")):
        for page in PdfReader(report(made_up, "swu", "2024-07-01", "pdf", *options)).pages:
            assert "ERFUNDENEBEISPIELDATEN·ENTWURF" in "".join(page.extract_text().split())


def test_an_approved_run_is_no_draft_and_outlives_its_tariff_file(updated, report, pdf_text):
    updated.ok("approve", "swu", "--on", "2021-07-01", "--by", "Preisstelle", "--accept-flags")
    text = pdf_text(updated, "swu", "2021-07-01")
    has(text, "Freigegeben am")
    assert "Preisstelle" not in text
    assert "entwurf" not in text.lower()
    forms = ("pdf", "html", "xlsx", "csv", "json")
    before = [report(updated, "swu", "2021-08-15", form).read_bytes() for form in forms]
    updated.edit("tariffs/swu.toml", "base = 4.89", "base = 5.89")
    updated.ok("run", "swu", "--on", "2021-07-01")
    (updated.path / "tariffs" / "swu.toml").unlink()
    assert [report(updated, "swu", "2021-08-15", form).read_bytes() for form in forms] == before


def test_a_vat_change_between_adjustments_gets_its_own_sheet(updated, pdf_text):
    has(pdf_text(updated, "wesel", "2022-09-30"), "bis 30. September 2022", "7,650 9,10 ct/kWh")
    has(
        pdf_text(updated, "wesel", "2022-12-24"),
        "Gültig vom 1. Oktober 2022 bis 31. März 2023",
        "von 19 % auf 7 %. Die Nettopreise bleiben gleich.",
        "7,650 8,19 ct/kWh",
        "Mahnung 2,10 2,50 19 %",
        "Wärmegrundpreis je Vertrag",
    )


def test_a_price_per_megawatt_hour_is_also_given_in_cents(made_up, pdf_text, billing):
    prices = billing(made_up, "luenen", "2022-01-01")["prices"]
    net = sum(Decimal(each["net"]) for each in prices if each["unit"] == "EUR/MWh") / 10
    cents = (net * Decimal("1.19")).quantize(Decimal("0.001"), ROUND_HALF_UP)
    has(
        pdf_text(made_up, "luenen", "2022-01-01", "--document", "sheet"),
        f"PAngV): {str(cents).replace('.', ',')}",
        "Grundpreis Die Anschlussleistung bestimmt die Stufe. bis 50 kW",
        "über 50 bis 350 kW",
        "nach Aufwand",
    )


def test_the_letter_sets_old_prices_beside_new(made_up, pdf_text):
    has(
        pdf_text(made_up, "swu", "2024-07-01", "--document", "letter"),
        "Arbeitspreis 6,84 8,14 6,47 7,70 ct/kWh",
        "2.620,05 € brutto, also 86,44 € weniger",
        "Anteil der Brennstoffkosten",
    )


def test_html_is_one_accessible_file(updated, report):
    updated.write("logo.svg", LOGO)
    updated.write(
        "heatprice.toml", '[documents]\nname = "Werk"\naddress = "Weg 1\\nOrt"\nlogo = "logo.svg"'
    )
    page = Page(report(updated, "luedenscheid", "2025-01-01", "html"))
    has(page.text, "Werk Weg 1 · Ort", "9,675 11,513", "83,6 %")
    names = {tag for tag, _ in page.tags}
    assert {"main", "math", "mfrac", "svg"} <= names
    assert names.isdisjoint({"script", "link", "iframe"})
    assert page.tags[0] == ("html", {"lang": "de"})
    assert all("scope" in each for tag, each in page.tags if tag == "th")
    [logo] = [each for _, each in page.tags if "src" in each or "href" in each]
    assert (logo["src"][:19], logo["alt"]) == ("data:image/svg+xml;", "Logo Werk")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"GIF89a", "is not a PNG"),
        (b"\x89PNG..", "is damaged"),
        (b"<svg <", "is damaged"),
    ],
)
def test_a_bad_logo_gets_a_message(updated, tmp_path, content, cause):
    if content:
        updated.write("logo", content)
    updated.write("heatprice.toml", '[documents]\nlogo = "logo"')
    result = updated("report", "swu", "--on", "2021-07-01", "--out", tmp_path / "x.pdf")
    assert result.status == 2
    has(result.err, "documents.logo", cause)


def test_a_png_logo_is_in_the_pdf(updated, report):
    updated.write("logo.png", (ROOT / "docs/images/price-sheet.png").read_bytes())
    updated.write("heatprice.toml", '[documents]\nlogo = "logo.png"')
    assert len(PdfReader(report(updated, "swu", "2021-07-01", "pdf")).pages[0].images.keys()) == 1


def test_users_text_stays_text_in_every_format(empty, report, pdf_text, billing):
    empty.write("heatprice.toml", f'[documents]\nname = "{NAME}"')
    empty.write(
        "tariffs/t.toml",
        f"""
        name = "{NAME}"
        source = "{NAME}"
        valid_from = 2025-01-01
        adjust_months = [1]
        assumptions = ["{NAME}", "bell \\u0007"]
        fees."{NAME}".net = 1
        index.G = {{ name = "{NAME}", base = 1 }}
        price.P = {{ name = "{NAME}", unit = "ct/kWh", base = 1, formula = "G/G0", decimals = 2 }}
        printed = [{{ on = 2025-01-01, inputs = {{ G = 2 }} }}]
        """,
    )
    empty.ok("run", "--on", "2025-01-01")
    which = (empty, "t", "2025-01-01")
    has(pdf_text(*which), f"Preisblatt {NAME}", f"{NAME} 2,00 2,38")
    has(pdf_text(*which, "--document", "letter"), f"{NAME} 2,00 2,38")
    page = Page(report(*which, "html"))
    has(page.text, f"Preisblatt {NAME}")
    assert "b" not in {tag for tag, _ in page.tags}
    book = load_workbook(report(*which, "xlsx"))
    cells = [cell for sheet in book for row in sheet for cell in row if NAME in str(cell.value)]
    assert {cell.data_type for cell in cells} == {"s"}
    assert book["Preise"]["A1"].value == NAME
    [row] = csv.DictReader(report(*which, "csv").read_text(encoding="utf-8").splitlines())
    assert (row["tariff_name"], row["name"]) == (f"'{NAME}", f"'{NAME}")
    assert billing(*which)["tariff_name"] == NAME


def test_every_recipe_of_the_manual_can_be_published(empty, report):
    empty.write("series.toml", OWN_SERIES)
    for number, text in enumerate(RECIPES):
        empty.write(f"tariffs/t{number}.toml", text)
    days = [f"2024-0{month}-{day:02}" for month in (1, 2) for day in range(1, 30)]
    assert empty.load("\n".join(f"our.gas_settlement,{day},30" for day in days)).status == 0
    empty.ok("run", "--until", "2025-04-01")
    text = ""
    for tariff, on in empty.sql("select tariff, max(valid_from) from prices group by 1"):
        text += Page(report(empty, tariff, on, "html")).text
        for form in ("pdf", "xlsx", "csv"):
            report(empty, tariff, on, form)
    has(text, "0,0712", "120,74 143,68", "über 45 bis 60 1,00", "mindestens 9 kW", "29.02.2024 30")
    has(text, "Wochentage ohne Wert: 30.01.2024, 31.01.2024")
    assert ENGLISH.findall(text) == []


def test_flags_name_their_indices_and_periods_in_german():
    text = """
        name = "t"
        valid_from = 2023-04-01
        adjust_months = [4]
        indices.window = "2023-01..2023-03 for 2023-04"
        index.G = { series = "ppi.gas_commerce", if_missing = "last published" }
        index.K = { series = "eex.ecarbix", stand_in = "eex.auction_mean" }
        price.P = { unit = "ct/kWh", formula = "G + K", decimals = 2 }
    """
    known = values("ppi.gas_commerce", "2023-01", "100", 2021, "provisional")
    known += values("eex.ecarbix", "2023-01", "1 2") + values("eex.auction_mean", "2023-03", "3")
    result = run(text, "2023-04-01", known, carry_forward=True)
    context = SimpleNamespace(run=result, clauses=result.version.clauses, catalogue=CATALOGUE)
    assert [line.rpartition(": ")[2] for line in caveats.flag_lines(context)] == [
        "G (01/2023).",
        "G (02/2023 bis 03/2023).",
        "G (01/2023).",
        "K (03/2023).",
    ]
    assert result.flag_kinds == ["base year", "carried", "provisional", "stand-in"]


def test_every_flag_and_built_in_series_has_german_words():
    manual = (ROOT / "docs/guides/write-a-tariff.md").read_text("utf-8").partition("## Flags")[2]
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", manual.partition("\n## ")[0])
    assert {kind for cell in first_cells for kind in re.findall("`(.*?)`", cell)} <= set(
        caveats.FLAGS
    )
    entries = CATALOGUE.series.items()
    assert [n for n, each in entries if provenance.series_name(n, CATALOGUE) == each.name] == []


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("swu", "--on", "2021-11-01"), 3, "swu, 2021-10-01: waiting for"),
        (("swu", "--on", "2020-01-01"), 2, "has no prices before 2021-07-01"),
        (("sw", "--on", "2021-07-01"), 2, 'Did you mean "swu"?'),
        (
            ("swu", "--on", "2021-07-01", "--format", "csv", "--document", "letter"),
            2,
            "pdf and html",
        ),
    ],
)
def test_no_document_is_written_for_what_is_not_there(
    updated, tmp_path, arguments, status, message
):
    result = updated("report", *arguments, "--out", tmp_path / "x")
    assert (result.status, (tmp_path / "x").exists()) == (status, False)
    assert message in result.err
