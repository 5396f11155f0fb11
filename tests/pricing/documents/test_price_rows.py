"""How bands are set in the sheet, the letter and the audit report. All figures are made up."""

import re
from datetime import UTC, datetime
from io import BytesIO

import pytest
from pypdf import PdfReader

from heatprice.core.blocks import Column, Document, Paragraph, Row, TableBlock
from heatprice.documents.letterhead import Letterhead
from heatprice.documents.pdf import to_pdf

TARIFF = """
name = "Made up"
valid_from = 2025-01-01
price.GP = { unit = "EUR/year", base = [{ up_to_kw = 50, value = 360 }, { value = 0 }] }
price.LP = { unit = "EUR/kW/year", base = [{ up_to_kw = 50, value = 0 }, { value = 24 }] }
price.Umlage = { unit = "ct/kWh", base = 0 }
[price.AP]
unit = "ct/kWh"
bands_by = "kWh"
bands = "stepped"
base = [{ up_to = 1000, value = 0 }, { value = 8 }]
"""


@pytest.fixture
def text_of(empty, pdf_text):
    empty.write("tariffs/t.toml", TARIFF)
    empty.ok("run")
    return lambda document: pdf_text(empty, "t", "2025-01-01", "--document", document)


@pytest.mark.parametrize("document", ["sheet", "letter"])
def test_terms_stand_above_all_bands_and_a_void_band_has_no_row(text_of, document):
    assert (
        "GP, bis 50 kW 360,00 428,40 €/Jahr LP, über 50 kW 24,00 28,56 €/kW/Jahr"
        " Umlage 0,00 0,00 ct/kWh AP Jede Stufe gilt für den Teil des Jahresverbrauchs, der in sie"
        " fällt. Für kürzere Zeiträume gelten die Grenzen anteilig."
        " bis 1.000 kWh im Jahr 0,00 0,00 ct/kWh über 1.000 kWh im Jahr 8,00 9,52 ct/kWh"
    ) in text_of(document)


def test_the_calculation_leaves_out_void_bands(text_of):
    assert re.findall(r"Stufe (\w+ 50 kW)", text_of("calculation")) == ["bis 50 kW", "über 50 kW"]


def pages(*blocks):
    created = datetime(2025, 1, 1, tzinfo=UTC)
    content = to_pdf(Document("t", "", "", blocks), Letterhead(), created)
    return [page.extract_text() for page in PdfReader(BytesIO(content)).pages]


@pytest.mark.parametrize("before", range(3))
def test_no_page_ends_between_a_title_and_its_net_and_gross_rows(before):
    price = [
        Row.of("Preis", role="title"),
        Row.of("Stufe", "netto", role="part"),
        Row.of("", "brutto", role="sequel"),
    ]
    rows = [Row.of("x", "y")] * before + price * 25
    texts = pages(TableBlock([Column("A", "text"), Column("B")], rows))
    assert len(texts) > 1
    for text in texts:
        assert text.count("Preis") == text.count("netto") == text.count("brutto")


def test_a_long_table_with_a_footnote_starts_on_the_page_of_the_text_before_it():
    table = TableBlock([Column("A", "text"), Column("B")], [Row.of("Stufe", "1")] * 60)
    first, last = pages(Paragraph("Davor"), table, Paragraph("Fußnote", "small"))
    assert "Stufe" in first
    assert "Fußnote" in last


def test_a_unit_is_not_broken_at_its_slash():
    texts = pages(*(Paragraph(f"{'i ' * n}0,01\xa0€/Zähler/Jahr höher") for n in range(70, 90)))
    assert "".join(texts).count("€/Zähler/Jahr") == 20
