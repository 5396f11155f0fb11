"""`heatprice letters`. All tariffs, names and addresses are made up; sums are worked out apart."""

import csv
import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from pypdf import PdfReader

import heatprice
from heatprice.documents.letter.addresses import addressee
from heatprice.documents.mail_merge import printing
from heatprice.jobs.publishing import letters as pipeline
from support.cli import Result
from support.manual_pages import manual_page
from support.small import APRIL, OCTOBER

HEADER = "contract,tariff,kw,kwh,name,street,postcode,city"
AT = "Weg 1,12345,Ort"
MM = 72 / 25.4
FIXED = 'name = "Made up"\nvalid_from = {}\nprice.P = {{ unit = "{}", base = 10 }}'
BLOCKS = """
name = "Made up"
valid_from = 2025-01-01
adjust_months = [1]
prorate = "months"
index.L = { name = "Löhne", base = 100 }
printed = [{ on = 2025-01-01, inputs = { L = 100 } }, { on = 2026-01-01, inputs = { L = 110 } }]
[price]
WW = { unit = "EUR/m3", base = 11.37 }
FP = { unit = "EUR/m2/year", base = 1.73 }
GP = { unit = "EUR/kW/year", base = 40, quantity = "max(kW, 5)" }
[price.AP]
unit = "ct/kWh"
bands_by = "kWh"
bands = "stepped"
base = [{ up_to = 50000, value = 9 }, { up_to = 100000, value = 8 }, { value = 7 }]
formula = "AP0 * L/L0"
decimals = 2
charged = [{ on = 2026-07-15, until = 2026-09-30, net = [9.90, 8, 7], why = "Ein Dank" }]
[price.MP]
unit = "EUR/meter/year"
bands_by = "qp"
base = [{ up_to = 2.5, value = 96 }, { value = 168 }]
"""


def words(pages):
    return " ".join(" ".join(page.extract_text() for page in pages).split())


@dataclass
class Merged:
    result: Result
    folder: Path

    @property
    def rows(self):
        with (self.folder / "letters.csv").open(encoding="utf-8") as file:
            return {row["contract"]: row for row in csv.DictReader(file)}

    def pages(self, contract):
        return PdfReader(self.folder / self.rows[contract]["file"], strict=True).pages

    def says(self, contract, *phrases):
        text = words(self.pages(contract))
        assert [each for each in phrases if each not in text] == [], text
        return text


@pytest.fixture
def merge(tmp_path):
    def run(home, on, rows, *options, header=HEADER, status=0):
        folder = tmp_path / f"out{len(list(tmp_path.glob('out*')))}"
        path = tmp_path / "customers.csv"
        path.write_text("\n".join([header, *rows, ""]), "utf-8")
        result = home("letters", "--contracts", path, "--on", on, "--out", folder, *options)
        assert result.status == status, result.out + result.err
        return Merged(result, folder)

    return run


@pytest.fixture
def blocks(empty):
    empty.write("tariffs/t.toml", BLOCKS)
    empty.ok("run", "--until", "2026-12-31")
    return empty


def test_each_customer_gets_their_own_effect_and_instalment(small, merge):
    rows = [f"A,t,10,20000,Anna Alt,{AT},180", f"B,t,10,1000,Bert Bau,{AT},"]
    merged = merge(small, OCTOBER, rows, header=f"{HEADER},instalment")
    text = merged.says(
        "A",
        "Anna Alt Weg 1 12345 Ort",
        "AP 10,00 10,70 11,00 11,77 ct/kWh",
        "20.000 kWh kostet ein Jahr zu diesen Preisen 2.354,00 € brutto, also 214,00 € mehr als",
        "Abschlag steigt um 10,00 %, von 180,00 € auf 198,00 €.",
        "Entwurf. Diese Preise sind nicht freigegeben",
    )
    assert "Bert" not in text
    assert "Abschlag" not in merged.says("B", "117,70 € brutto, also 10,70 € mehr")
    own = [merged.rows["A"][each] for each in ("owed", "gross_before", "gross", "instalment")]
    assert own == ["yes", "2140.00", "2354.00", "198.00"]
    assert (merged.rows["A"]["made_up"], merged.rows["A"]["draft"]) == ("false", "true")


@pytest.mark.parametrize("options", [(), ("--simplex",), ("--tagged",)])
def test_the_print_file_holds_the_single_files_in_order(small, merge, monkeypatch, options):
    monkeypatch.setattr(pipeline, "_BATCH", 2)
    small.write("heatprice.toml", f'documents.letter.closing = "{"Ein Satz. " * 900}"')
    ids = ["Z", "a/../b", "A", "a", "M"]
    merged = merge(small, OCTOBER, [f"{each},t,1,100,N,{AT}" for each in ids], *options)
    printed, expected = PdfReader(merged.folder / "print.pdf", strict=True).pages, []
    assert list(merged.rows) == ids
    for contract, row in merged.rows.items():
        assert (row["first_page"], row["pages"]) == (str(len(expected) + 1), "3")
        merged.says(contract, f"Vertrag {contract} ", "Seite 1 von 3", "Seite 3 von 3")
        expected += [words([page]) for page in merged.pages(contract)]
        expected += [""] * ("--simplex" not in options)
        content = (merged.folder / row["file"]).read_bytes()
        assert hashlib.sha256(content).hexdigest() == row["sha256"]
        assert (b"/StructTreeRoot" in content) == ("--tagged" in options)
    assert [words([page]) for page in printed] == expected
    assert len({each.name.lower() for each in (merged.folder / "single").iterdir()}) == len(ids)


def test_very_many_letters_are_split_into_numbered_print_files(small, merge, monkeypatch):
    monkeypatch.setattr(pipeline, "_BATCH", 3)
    monkeypatch.setattr(printing, "LETTERS_PER_PRINT_FILE", 2)
    merged = merge(small, OCTOBER, [f"K{number},t,1,100,N,{AT}" for number in range(5)])
    files = {path.name: path for path in sorted(merged.folder.glob("*.pdf"))}
    assert [len(PdfReader(path, strict=True).pages) for path in files.values()] == [4, 4, 2]
    assert "print-1.pdf to print-3.pdf have 10 pages" in merged.result.out
    for contract, row in merged.rows.items():
        page = PdfReader(files[row["print_file"]]).pages[int(row["first_page"]) - 1]
        assert f"Vertrag {contract} " in words([page])
    record = json.loads((merged.folder / "record.json").read_bytes())
    hashes = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()}
    assert (record["print_files"], record["print_sha256"]) == (hashes, None)


def test_a_printer_is_asked_for_both_sides_and_no_scaling(small, merge):
    reader = PdfReader(merge(small, OCTOBER, [f"A,t,1,100,N,{AT}"]).folder / "print.pdf")
    wishes = reader.viewer_preferences
    assert (wishes.print_scaling, wishes.duplex) == ("/None", "/DuplexFlipLongEdge")


def test_the_letters_of_a_rejected_run_say_so(small, merge):
    small.ok("reject", "t", "--on", OCTOBER, "--by", "A", "--why", "Too high")
    merged = merge(small, OCTOBER, [f"A,t,1,100,N,{AT}"])
    merged.says("A", "ABGELEHNT", "Dieser Entwurf wurde abgelehnt.", "Entwurf, abgelehnt")
    assert "t: its prices are rejected, and every page says so." in merged.result.err
    [run] = json.loads((merged.folder / "record.json").read_bytes())["runs"]
    assert run["status"] == "rejected"


def test_blocks_meter_size_water_area_and_a_minimum_load_are_costed_and_worded(blocks, merge):
    rows = [f"A,t,3,120000,N,{AT},6,20,85"]
    merged = merge(blocks, "2026-01-01", rows, header=f"{HEADER},qp,m3,m2")
    text = merged.says(
        "A",
        "Anschlussleistung, mindestens 5 kW",
        "Je Monat wird ein Zwölftel berechnet.",
        "50.000 kWh zu 9,90 + 50.000 kWh zu 8,80 + 20.000 kWh zu 7,70 ct/kWh 9.900,00 10.890,00",
        "20 m³ zu 11,37 €/m³ 227,40 227,40",
        "85 m² zu 1,73 €/m²/Jahr 147,05 147,05",
        "5 kW zu 40,00 €/kW/Jahr 200,00 200,00",
        "1 Zähler zu 168,00 €/Zähler/Jahr 168,00 168,00",
        "Summe netto 10.642,45 11.632,45",
        "Summe brutto 12.664,52 13.842,62",
    )
    assert "96,00" not in text  # another meter's


def test_a_waiver_of_some_bands_starts_and_ends_between_adjustments(blocks, merge):
    rows, header = [f"A,t,5,60000,N,{AT},1,0,0"], f"{HEADER},qp,m3,m2"
    merge(blocks, "2026-07-15", rows, header=header).says(
        "A",
        "Wir verzichten vom 15. Juli 2026 bis zum 30. September 2026",
        "Nach der Preisformel netto 8,80. 8,80 10,47 8,00 9,52",
        "95,20 € weniger als bisher",
    )
    merge(blocks, "2026-10-01", rows, header=header).says(
        "A", "endet mit dem 30. September 2026", "95,20 € mehr als bisher"
    )


def test_the_sums_are_those_of_cost_on_the_made_up_history(made_up, merge):
    heat = heatprice.open(made_up.path)
    cases = {f"{n}-{kw}": (n, kw) for n in ("swu", "luenen") for kw in (7, 420)}
    rows = [f"{name},{tariff},{kw},{kw * 1777},N,{AT}" for name, (tariff, kw) in cases.items()]
    merged = merge(made_up, "2025-01-01", rows, "--all")
    for name, (tariff, kw) in cases.items():
        costs = [
            heat.cost(tariff, kw=kw, kwh=kw * 1777, on=e) for e in ("2024-12-31", "2025-01-01")
        ]
        row = merged.rows[name]
        assert [row["gross_before"], row["gross"]] == [str(each.gross) for each in costs]
        assert all("ERFUNDENE" in re.sub(r"\s", "", words([e])) for e in merged.pages(name))


def test_it_says_who_is_owed_none(empty, merge):
    empty.write(
        "tariffs/t.toml",
        """
        name = "t"
        valid_from = 2025-01-01
        [price.GP]
        unit = "EUR/year"
        base = [{ up_to_kw = 20, value = 100 }, { value = 300 }]
        charged = [{ on = 2025-05-01, net = [100, 250], why = "x" }]
        """,
    )
    empty.write("tariffs/u.toml", FIXED.format("2025-01-01", "EUR/year"))
    empty.ok("run", "--until", "2025-12-31")
    rows = [f"A,t,30,1,N,{AT},", f"B,t,9,1,N,{AT},", "C,t,30,1,,,,,2025-04-30", f"D,u,1,1,N,{AT},"]
    merged = merge(empty, "2025-05-01", rows, header=f"{HEADER},ends")
    assert [(e["owed"], e["reason"], bool(e["file"])) for e in merged.rows.values()] == [
        ("yes", "prices change, and the tariff sets no threshold", True),
        ("no", "none of its net prices changes", False),
        ("no", "it ends before 2025-05-01", False),
        ("no", "no prices of u start on 2025-05-01; the last did on 2025-01-01", False),
    ]
    assert "No letter for 1 contract: none of its net prices changes." in merged.result.out
    assert "With --all, 1 more letter would be written." in merged.result.out
    merged = merge(empty, "2025-05-01", rows, "--all", header=f"{HEADER},ends")
    merged.says("B", "119,00 € brutto, also so viel wie bisher.")


def test_a_change_below_the_threshold_owes_none(small, merge):
    notice = "notice = { kw = 10, kwh = 1000, letter_from_percent = 11 }\n    index.X"
    small.edit("tariffs/t.toml", "index.X", notice)
    small.ok("run")
    merged = merge(small, OCTOBER, [f"A,t,1,1,N,{AT}"])
    assert "a change of less than 11 %" in merged.rows["A"]["reason"]
    assert sorted(each.name for each in merged.folder.iterdir()) == ["letters.csv", "record.json"]


def test_a_vat_change_is_written_on_request(small, merge):
    small.write("tariffs/t.toml", FIXED.format(APRIL, "ct/kWh"))
    small.ok("run")
    merged = merge(small, "2024-04-01", [f"A,t,1,1000,N,{AT}"], "--all")
    text = merged.says(
        "A", "von 7 % auf 19 %", "12,00 € mehr", "Umsatzsteuer, bisher 7 %, neu 19 % 7,00 19,00"
    )
    assert "Preisberechnung" not in text
    assert [each.name for each in merged.folder.glob("enclosures/t/*")] == ["price-sheet.pdf"]


def test_a_contract_sees_its_own_price_and_no_other(small, merge):
    own = '[price.GP]\nunit = "EUR/month"\nbase = "per contract"\n[price.AP]'
    small.edit("tariffs/t.toml", "[price.AP]", own)
    bases = f"A,GP,{APRIL},31.41\nB,GP,{APRIL},27.18\nC,GP,{OCTOBER},20\nD,GP,2023-12-01,20"
    small.write("contracts/t.csv", f"contract,price,valid_from,base\n{bases}")
    small.ok("run")
    merged = merge(small, OCTOBER, [f"{each},t,1,1000,N,{AT}" for each in "ABCD"])
    assert "27,18" not in merged.says("A", "31,41 €/Monat für 12 Monate 376,92 376,92")
    assert "als bisher" not in merged.says("C", "374,50 € brutto.")
    assert merged.rows["D"]["reason"] == f"its own prices start after {OCTOBER}"
    unknown = merge(small, OCTOBER, [f"E,t,1,1000,N,{AT}"], status=2)
    assert "has no GP for this contract" in unknown.result.err


def test_an_approved_run_gives_the_same_letters_after_a_revision_and_then_a_correction(
    small, merge
):
    small.ok("approve", "t", "--on", OCTOBER, "--by", "A")
    rows, header = [f"A,t,1,1000,N,{AT},10"], f"{HEADER},instalment"
    before = small.files()
    first = merge(small, OCTOBER, rows, header=header)
    assert {k: v for k, v in small.files().items() if ".cache" not in k.parts} == {
        k: v for k, v in before.items() if ".cache" not in k.parts
    }
    sheet = heatprice.open(small.path).report("t", OCTOBER, document="sheet").content
    assert (first.folder / "enclosures/t/price-sheet.pdf").read_bytes() == sheet
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    records = [
        json.loads((each.folder / "record.json").read_text())
        for each in (first, merge(small, OCTOBER, rows, header=header))
    ]
    assert records[0] == records[1]
    small.approve("t", OCTOBER, by="A")
    assert "doubt instalments:t" in merge(small, OCTOBER, rows, header=header, status=2).result.err
    accept = ("--accept-doubt", "instalments:t", "--why", "from September")
    corrected = merge(small, OCTOBER, rows, *accept, header=header)
    corrected.says(
        "A",
        "Richtig ist netto: AP 12,00 statt 11,00 ct/kWh.",
        "„Bisher“ meint die Preise bis zum 30. September 2023.",
        "also 21,40 € mehr als bisher und 10,70 € mehr als vor der Berichtigung.",
    )
    assert f"must hold the instalments from before {OCTOBER}" in corrected.result.err


def test_final_prices_are_set_against_the_provisional_ones_and_move_no_instalment(small, merge):
    on, rows, header = "2024-10-01", [f"A,t,1,1000,N,{AT},10"], f"{HEADER},instalment"
    small.edit("tariffs/t.toml", "base = 10", f"base = 10\nprovisional = [{{on={on}, net=9.9}}]")
    small.ok("run", "--until", on)
    small.ok("approve", "t", "--on", "2024-04-01", "--on", on, "--by", "A", "--accept-flags")
    text = merge(small, on, rows, header=header).says(
        "A", "Ihre vorläufigen Wärmepreise", "von 10,00 € auf 11,00 €"
    )
    assert "nachrechnen" not in text
    small.load("eex.ecarbix,2024-07,84")
    small.ok("run", "--until", on)
    small.ok("approve", "t", "--on", on, "--by", "A")
    text = merge(small, on, rows, header=header).says(
        "A",
        "Ihre endgültigen Wärmepreise",
        "124,95 € brutto, also 7,14 € mehr als zu den vorläufigen Preisen.",
        "vorläufig € endgültig €",
        "Umsatzsteuer, 19 % 18,81 19,95 Summe brutto 117,81 124,95",
    )
    assert "Abschlag" not in text


def test_a_period_is_scaled_to_a_year_and_the_letter_says_so(small, merge):
    rows = [f"A,t,1,{kwh},N,{AT},{n}-01-01,{n}-12-31" for n, kwh in ((2021, 900), (2022, 1100))]
    merged = merge(small, OCTOBER, rows, header=f"{HEADER},from,to")
    merged.says("A", "Gerechnet ist mit 1.000 kWh im Jahr, hochgerechnet")


def test_a_long_address_stays_in_the_window_and_stays_text(small, merge):
    small.write("heatprice.toml", f'[documents]\nname = "{"Werke " * 12}"\naddress = ["Weg 2"]')
    company = "Wohnungseigentümergemeinschaft Bürgermeister-Mustermann-Allee 12 bis 48"
    row = f"A;t;1;1;{company};Herr;Prof. Dr.;Max Alexander;von #box[*Łoś*];c/o $x$;Weg 1;1067;Ort"
    header = "Vertrag;Tarif;kW;kWh;Firma;Anrede;Titel;Vorname;Nachname;Zusatz;Straße;PLZ;Ort"
    merged = merge(small, OCTOBER, [row], header=header)
    merged.says("A", "Sehr geehrter Herr Prof. Dr. von #box[*Łoś*],")
    assert "a 0 was put before 1 postcode" in merged.result.err
    zones = {"back": [], "address": []}

    def visit(text, cm, tm, *_):
        x, y = (tm[4] * cm[n] + tm[5] * cm[n + 2] + cm[n + 4] for n in (0, 1))
        down = 297 - y / MM
        if 20 < x / MM < 105 and 45 < down < 89:  # DIN 5008, form B
            zones["address" if down > 65 else "back"].append(text)

    merged.pages("A")[0].extract_text(visitor_text=visit)
    found = {name: re.sub(r"\s", "", "".join(texts)) for name, texts in zones.items()}
    lines = f"{company} Herrn Prof. Dr. Max Alexander von #box[*Łoś*] c/o $x$ Weg 1 01067 Ort"
    assert found == {"back": "Werke" * 12 + "·Weg2", "address": lines.replace(" ", "")}


@pytest.mark.parametrize(
    ("cells", "lines", "salutation"),
    [
        (
            {"name": "Alt", "first_name": "Anna", "form_of_address": "Frau", "street": "Weg",
             "house_number": "1", "city": "12345 Ort"},
            ("Frau Anna Alt", "Weg 1", "12345 Ort"), "Sehr geehrte Frau Alt,",
        ),
        (
            {"company": "Bau AG", "address": "Postfach 1, 12345 Ort"},
            ("Bau AG", "Postfach 1", "12345 Ort"), "Sehr geehrte Damen und Herren,",
        ),
        (
            {"name": "K. Neu", "street": "Ring 2", "postcode": "1010", "city": "Wien",
             "country": "Österreich"},
            ("K. Neu", "Ring 2", "1010 WIEN", "ÖSTERREICH"),
            "Sehr geehrte Kundin, sehr geehrter Kunde,",
        ),
    ],
)  # fmt: skip
def test_an_address_from_its_columns(cells, lines, salutation):
    found = addressee("A", cells)
    assert (found.lines, found.usual_salutation) == (lines, salutation)


def test_an_address_in_one_cell_of_several_lines(small, merge):
    row = 'A,t,1,1,N,"Hof 3, links\r\nWeg 1\r\n12345 Ort"'
    merged = merge(small, OCTOBER, [row], header="contract,tariff,kw,kwh,name,Anschrift")
    assert "Hof 3, links\nWeg 1\n12345 Ort" in merged.pages("A")[0].extract_text()


def test_bad_rows_stop_all_letters_unless_they_are_set_aside(small, merge, tmp_path):
    bad = {
        f"B,t,1,1,,{AT}": "has no name",
        "C,t,1,1,N,Weg 1,123,Ort": "postcode of five digits",
        "D,t,1,1,N,,12345,Ort": "has no street",
        f"E,t,1,many,N,{AT}": "many",
        f"F,tt,1,1,N,{AT}": '"tt"',
        f"G,t,1,1,王,{AT}": "cannot be printed",
        f"H,t,1,1,N,{AT}\nH,t,1,1,N,{AT}": "it is also in line 9",
        f"I,t,1,1,MÃ¼ller,{AT}": "has a garbled letter",
        f"J,t,1,1,N ✅,{AT}": "✅ cannot be printed",
    }
    rows = [f"A,t,1,1,N,{AT}", *bad]
    refused = merge(small, OCTOBER, rows, status=2)
    assert [each for each in bad.values() if each not in refused.result.err] == []
    assert not refused.folder.exists()
    merged = merge(small, OCTOBER, rows, "--rejects", tmp_path / "bad.csv", status=1)
    assert list(merged.rows) == ["A"]
    assert len((tmp_path / "bad.csv").read_text().splitlines()) == 1 + len(bad)


@pytest.mark.parametrize(
    ("on", "header", "message"),
    [
        ("2023-10-02", HEADER, "--on must be the day on which prices change"),
        (OCTOBER, HEADER.replace("street", "x"), "the header lacks street"),
        (OCTOBER, HEADER.replace("postcode", "from"), "has the column from alone"),
    ],
)
def test_a_slip_in_the_request_is_named(small, merge, on, header, message):
    merged = merge(small, on, [f"A,t,1,1,N,{AT}"], header=header, status=2)
    assert (message in merged.result.err, merged.folder.exists()) == (True, False)


def test_letters_are_never_overwritten_and_a_failure_leaves_nothing(
    small, merge, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(28, "No space left on device")

    first = merge(small, OCTOBER, [f"A,t,1,1,N,{AT}"])
    options = ("letters", "--contracts", tmp_path / "customers.csv", "--on", OCTOBER, "--out")
    assert "letters are never overwritten" in small(*options, first.folder).err
    before = sorted(tmp_path.iterdir())
    monkeypatch.setattr(pipeline, "_file_hash", full)
    assert "No space left" in small(*options, tmp_path / "new").err
    assert sorted(tmp_path.iterdir()) == before


def test_the_manuals_file_and_wording_give_a_letter(updated, merge):
    manual = manual_page("guides/tell-customers")
    table, settings, wording = (
        re.search(f"```{kind}\n(.*?)```", manual, re.DOTALL)[1] for kind in ("csv", "toml", "ini")
    )
    updated.write("heatprice.toml", settings)
    updated.write("letter.txt", wording)
    header, *rows = table.splitlines()
    merge(updated, "2021-07-01", rows, header=header).says(
        "K-1001", "Unser Zeichen FW/K-1001", "Frau Dr. Beispiel,", "1.976,30 €", "Ihr Kundenservice"
    )


def test_a_monthly_price_is_charged_for_each_meter(empty, merge, tmp_path):
    empty.write("tariffs/t.toml", FIXED.format("2025-01-01", "EUR/meter/month"))
    empty.ok("run")
    merged = merge(empty, "2025-01-01", [f"A,t,1,0,Alt,{AT},3"], header=f"{HEADER},meters")
    merged.says("A", "3 Zähler zu 10,00 €/Zähler/Monat für 12 Monate 360,00")
    days = ("2025-01-01", "2025-02-14")  # a month and a half
    one = ("--kw", 1, "--kwh", 0, "--meters", 3, "--from", days[0], "--to", days[1], "--json")
    assert json.loads(empty.ok("cost", "t", *one).out)["net"] == "45.00"
    empty.write("c.csv", "contract,tariff,kw,kwh,meters,from,to\nA,t,1,0,3,{},{}\n".format(*days))
    empty.ok("cost", "--contracts", empty.path / "c.csv", "--out", tmp_path / "costs.csv")
    assert "A,45.00,8.55,53.55" in (tmp_path / "costs.csv").read_text()


def test_a_lacking_column_of_postcodes_is_named(small, merge):
    header = "contract,tariff,kw,kwh,name,street,city"
    rows = ["A,t,1,1,N,Weg 1,Ort", "B,t,1,1,N,Weg 1,12345 Ort"]
    errors = merge(small, OCTOBER, rows, header=header, status=2).result.err
    assert "A: the address has no postcode. Add the column postcode (PLZ)." in errors
    assert "1 bad row" in errors


@pytest.mark.parametrize(("day", "days"), [("31.06.2025", 30), ("2025-02-29", 28)])
def test_a_day_that_its_month_lacks_is_not_put_down_to_its_form(small, merge, day, days):
    merged = merge(small, OCTOBER, [f"A,t,1,1,N,{AT},{day}"], header=f"{HEADER},ends", status=2)
    assert f"That month has {days} days." in merged.result.err
