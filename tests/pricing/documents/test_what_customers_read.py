"""Earlier prices, grounds and waivers, as a customer or a lawyer reads them. All is made up."""

import re
from io import BytesIO

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import heatprice
from support.documents import document_text
from support.small import NEXT_APRIL, OCTOBER, billing

CHAIN = """
name = "Made up"
source = "Preisregelung vom 1. Januar 2025"
valid_from = 2025-01-01
first_adjustment = 2026-01-01
adjust_months = [1]
index.G = {{ name = "Erdgas", role = "fuel" }}
printed = [{{ on = 2026-01-01, inputs = {{ G = 110, G_prev = 100 }} }}]
[price.AP]
name = "Arbeitspreis"
source = "§ 4 (1)"
unit = "ct/kWh"
base = 10
formula = "AP_prev * G/G_prev"
decimals = 2
chain_from = "{start}"
charged = [{{ on = 2026-01-01, {until}net = 10.40, why = "Ein Dank" }}]
"""
DOCUMENTS = ("letter", "sheet", "calculation")


@pytest.fixture(autouse=True)
def _typesetting_is_the_subject():
    """A test that opens a PDF asks for `real_pdfs`."""


def print_october(home, net):
    sheet = f"printed = [{{ on = {OCTOBER}, net.AP = {net} }}]\n"
    home.edit("tariffs/t.toml", "[price.AP]", f"{sheet}[price.AP]")
    home.ok("run")


def waived(home, start="formula", until=""):
    home.write("tariffs/t.toml", CHAIN.format(start=start, until=until))
    home.ok("run", "--until", "2026-12-31")
    return {part: document_text(home, "2026-01-01", part) for part in DOCUMENTS}


@pytest.mark.parametrize(
    ("before", "compares"),
    [
        (lambda home: None, False),
        (lambda home: print_october(home, "11.00"), True),
        (lambda home: print_october(home, "11.50"), False),
        (lambda home: home.approve("t", OCTOBER), True),
    ],
    ids=["a draft", "on a sheet", "a sheet differs", "approved"],
)
def test_approved_documents_compare_only_with_prices_that_customers_know(small, before, compares):
    before(small)
    is_warned = "entfällt der Vergleich mit der Freigabe" in document_text(
        small, NEXT_APRIL, "letter"
    )
    result = small.approve("t", NEXT_APRIL)
    assert is_warned == ("shows no earlier prices" in result.err) == (not compares)
    texts = " ".join(document_text(small, NEXT_APRIL, part) for part in DOCUMENTS)
    assert ("ntwurf" in texts, "11,00" in texts, "bisher" in texts) == (False, compares, compares)
    assert "bleibt offen" not in texts
    assert "kostet ein Jahr zu diesen Preisen 2.891,70 € brutto" in texts
    assert billing(small, NEXT_APRIL)["letter"]["owed"] is (compares or None)


def test_letters_keep_the_comparison_of_their_issue_until_a_new_one(small, tmp_path, real_pdfs):
    rows = "contract,tariff,kw,kwh,name,street,postcode,city\nA,t,1,1000,N,Weg 1,12345,Ort"
    customers = small.write("../customers.csv", rows)

    def letter(folder):
        small.ok(
            "letters", "--contracts", customers, "--on", NEXT_APRIL, "--out", tmp_path / folder
        )
        return " ".join(PdfReader(tmp_path / folder / "print.pdf").pages[0].extract_text().split())

    small.approve("t", NEXT_APRIL)
    print_october(small, "11.00")
    assert "bisher" not in letter("first")
    small.ok("reissue", "t", "--on", NEXT_APRIL, "--by", "A", "--why", "with the old prices")
    text = letter("second")
    assert ("Neuausgabe." in text, "AP 11,00 11,77 9,00 10,71" in text) == (True, True)


def test_the_letter_cites_the_contract_and_each_prices_clause(empty):
    assert (
        "Grundlage ist die Preisänderungsklausel Ihres Vertrags (§ 24 Abs. 4 AVBFernwärmeV):"
        " Preisregelung vom 1. Januar 2025. Arbeitspreis: § 4 (1)."
    ) in waived(empty)["letter"]
    assert "Preisänderungsklausel" not in document_text(empty, "2025-01-01", "letter")


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        ("value", (), r"Indexwerte lauten inzwischen anders\. .{5,80}, 07/2023: 96 statt 88\."),
        ("value", ("--tell-customers", "Ein Zahlendreher"), r"Ein Zahlendreher\."),
        ("tariff", (), r"Die Angaben zum Tarif wurden berichtigt\."),
    ],
)
def test_a_correction_gives_a_reason_but_never_the_staffs_remark(small, change, options, reason):
    small.approve("t", OCTOBER)
    if change == "value":
        small.load("eex.ecarbix,2023-07,96")
    else:
        small.edit("tariffs/t.toml", "base = 10", "base = 12")
    small.ok("run")
    before = small.ok("diff", "t", "--on", OCTOBER).words
    after = small.approve("t", OCTOBER, "--why", "our blunder", *options).words
    told = f"Customers read: Grund: {reason} To change that, .* \\(--tell-customers TEXT\\)"
    assert [bool(re.search(told, said)) for said in (before, after)] == [not options] * 2
    assert after.count("Customers read") == 1
    for text in (document_text(small, OCTOBER, part) for part in DOCUMENTS):
        assert re.search(f"Grund: {reason}", text), text
        assert "blunder" not in text
    assert "Änderung gegenüber dem 30. September 2023" in document_text(small, OCTOBER, "letter")


def test_the_second_approver_sees_and_keeps_the_firsts_reason(small):
    small.write("heatprice.toml", "approval = { required = 2, trust_names = true }")
    first = small.approve("t", OCTOBER, "--tell-customers", "Gas ist teurer", by="A")
    assert "Customers read: Gas ist teurer" in first.words
    small.approve("t", OCTOBER, by="B")
    letter = document_text(small, OCTOBER, "letter")
    assert ("Gas ist teurer." in letter, "Grund:" in letter) == (True, False)


def test_a_mistyped_reason_is_put_right_by_a_new_issue(small):
    small.approve("t", OCTOBER)
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    small.approve("t", OCTOBER, "--tell-customers", "Ein Zalendreher")
    again = small.approve("t", OCTOBER, "--tell-customers", "Ein Zahlendreher")
    assert "once you run `heatprice reissue`" in again.err
    assert "Grund: Ein Zalendreher." in document_text(small, OCTOBER, "letter")
    small.ok("reissue", "t", "--on", OCTOBER, "--by", "A", "--why", "typo")
    for text in (document_text(small, OCTOBER, part) for part in DOCUMENTS):
        assert ("Grund: Ein Zahlendreher." in text, "Zalen" in text) == (True, False)
    assert "reissue" not in small.approve("t", OCTOBER).err


def test_a_run_off_the_calendar_says_so_without_the_staffs_remark(small):
    small.ok("run", "t", "--on", "2023-11-15", "--reason", "late revision")
    small.approve("t", "2023-11-15", "--tell-customers", "Der Index wurde berichtigt")
    for text in (document_text(small, "2023-11-15", part) for part in DOCUMENTS):
        assert "zwischen zwei Anpassungen neu berechnet. Grund: Der Index wurde berichtigt." in text
        assert "late revision" not in text


@pytest.mark.parametrize(
    ("start", "until", "end", "basis"),
    [
        ("formula", "", "31. Dezember 2026", "vom Preis ohne diesen Verzicht aus."),
        ("charged", "", "31. Dezember 2026", "von dem Preis aus, der am Tag davor verlangt wird."),
        ("charged", "until = 2026-06-30, ", "30. Juni 2026", "vom Preis ohne diesen Verzicht aus."),
    ],
)
def test_a_waiver_names_its_end_and_the_next_adjustments_start(empty, start, until, end, basis):
    texts = waived(empty, start, until)
    for text in texts.values():
        assert re.search(f"vom 1. Januar 2026 bis (zum )?{end}", text)
        assert f"Die nächste Anpassung zum 1. Januar 2027 geht {basis}" in text
    assert ("Ab dem 1. Juli 2026 gilt wieder der Preis" in texts["letter"]) == bool(until)


def test_the_fuels_share_names_the_change_that_it_is_of(empty):
    texts = waived(empty)
    assert (
        "Erdgas (Brennstoff) +1,0000 Änderung nach der Formel +1,0000"
        " Abweichung vom Formelpreis −0,6000 Änderung des Preises +0,4000"
        " Die Brennstoffkosten erhöhen den Formelpreis um 1,0000 ct/kWh."
    ) in texts["letter"]
    for part in ("letter", "calculation"):
        assert "an der Änderung nach der Formel von +1,0000 ct/kWh: 100,0 %." in texts[part]


def test_the_letter_and_the_calculation_print_the_same_parts_and_these_add_up(empty):
    indices = "".join(
        f'index.{name} = {{ base = 3, role = "{role}" }}\n'
        for name, role in (("M", "market"), ("G", "fuel"))
    )
    empty.write(
        "tariffs/t.toml",
        'name = "Made up"\nvalid_from = 2025-01-01\nfirst_adjustment = 2026-01-01\n'
        f"adjust_months = [1]\n{indices}"
        "printed = [{ on = 2026-01-01, inputs = { G = 4, M = 4 } }]\n"
        'price.AP = { unit = "ct/kWh", base = 2, formula = "AP0 * (M/M0 + G/G0)/2", decimals = 2 }',
    )
    empty.ok("run", "--until", "2026-01-01")
    for part in ("letter", "calculation"):
        amounts = re.findall(r"\+0,\d{4}", document_text(empty, "2026-01-01", part))
        assert sorted(amounts[:5]) == ["+0,0033", "+0,3333", "+0,3334", "+0,6667", "+0,6700"]


def test_a_waivers_end_reads_neither_as_a_surcharge_nor_as_a_final_price(small):
    waiver = f'charged = [{{ on = {NEXT_APRIL}, net = 8, why = "x" }}]\nprovisional = "previous"'
    small.edit("tariffs/t.toml", "decimals = 2", f"decimals = 2\n{waiver}")
    small.ok("run", "--until", "2024-10-01")
    assert "Preisformel ergibt, sobald er feststeht." in document_text(
        small, "2024-10-01", "letter"
    )
    small.load("eex.ecarbix,2024-07,80")
    small.ok("run", "--until", "2024-10-01")
    for part in ("letter", "calculation"):
        assert "Ende der Abweichung vom Formelpreis +1,0" in document_text(
            small, "2024-10-01", part
        )


def test_gross_prices_are_bold_and_a_long_footer_is_on_every_page(small, real_pdfs):
    footer = ["Sitz: Ort · HRB 1", "Geschäftsführung: " + "Erika Muster, " * 30 + "Ende"]
    small.write("heatprice.toml", f"documents.footer = {footer}")
    workspace, bold, lowest = heatprice.open(small.path), [], []

    def note(text, matrix, _, font, size):
        bold.extend(text.split() if font and "Bold" in font["/BaseFont"] else ())
        lowest.extend([matrix[5]] if "Ende" in text else ())

    for part in (None, "letter"):
        path = small.write("../a.pdf", workspace.report("t", OCTOBER, document=part).content)
        for page in PdfReader(path).pages:
            assert "Sitz: Ort · HRB 1" in page.extract_text(visitor_text=note)
        html = workspace.report("t", OCTOBER, format="html", document=part).content.decode()
        assert '<td class="number gross">11,77</td>' in html
        assert "<br>Sitz: Ort · HRB 1" in html
    assert ("11,77" in bold, "10,70" in bold) == (True, False)  # new and old
    assert min(lowest) > 20  # points above the paper's edge


def test_the_workbook_has_the_waiver_in_short_rows_and_bold_gross_prices(empty):
    waived(empty)
    content = heatprice.open(empty.path).report("t", "2026-01-01", format="xlsx").content
    book = load_workbook(BytesIO(content))
    rows = [cell.value for cell in book["Hinweise"]["A"] if cell.value]
    assert "bis 31. Dezember 2026: Ein Dank. Die nächste" in " ".join(" ".join(rows).split())
    assert max(map(len, rows)) < 120
    net, gross = book["Preise"][book["Preise"].max_row][6:8]
    assert (net.font.bold, gross.font.bold) == (False, True)
