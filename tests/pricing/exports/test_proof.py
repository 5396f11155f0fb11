"""The proof for one objection. All figures and names are made up."""

import re
from hashlib import sha256
from io import BytesIO
from zipfile import ZipFile

import pytest

import heatprice
from support.documents import plain, text_of
from support.files import workbook
from support.genesis import long_file
from support.small import APRIL, NEXT_APRIL, OCTOBER

YEAR = {"start": APRIL, "end": "2024-03-31"}
OWN = 'price.GP = { unit = "EUR/year", base = "per contract", formula = "GP0*X/X0", decimals = 2 }'


def unpacked(content):
    with ZipFile(BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def proof(home, **options):
    made = heatprice.open(home.path).proof(home.path.parent / "proof.zip", "t", **options)
    return unpacked(made.file.read_bytes())


@pytest.mark.usefixtures("real_pdfs")
def test_it_holds_every_issue_of_the_days_as_issued_with_its_hash(small):
    for on in (APRIL, OCTOBER, NEXT_APRIL):
        small.approve("t", on, by="Erika Muster")
    small.load("eex.ecarbix,2023-07,96")
    small.ok("run")
    small.approve("t", OCTOBER, "--why", "an internal note")
    small.write("heatprice.toml", 'documents.name = "Werk Neu"')
    small.ok("reissue", "t", "--on", OCTOBER, "--by", "Max Muster", "--why", "an internal note")
    files = proof(small, **YEAR)

    issues = [i for i in small.state().records.of("t").issues if str(i.starts_on) < NEXT_APRIL]
    folders = [APRIL, *(f"{OCTOBER}/ersetzt-{issue.id}" for issue in issues[1:3]), OCTOBER]
    names = {"Preisblatt.pdf": "price-sheet.pdf", "Preisberechnung.pdf": "calculation.pdf"}
    for folder, issue in zip(folders, issues, strict=True):
        for name, issued in names.items():
            assert sha256(files[f"Dokumente/{folder}/{name}"]).hexdigest() == issue.files[issued]
    assert [name for name in files if NEXT_APRIL in name] == []
    sums = dict(line.split("  ")[::-1] for line in files["SHA256SUMS.txt"].decode().splitlines())
    del files["SHA256SUMS.txt"]
    assert sums == {name: sha256(content).hexdigest() for name, content in files.items()}
    index = plain(files["Inhalt.html"])
    assert [name for name in sums if sums[name] not in index] == ["Inhalt.pdf", "Inhalt.html"]
    wanted = ("Erika Muster", "Max Muster", "Neuausgabe", "gilt nicht mehr", "12,00")
    assert [word for word in wanted if word not in index] == []
    assert [word for word in ("internal", "Erfunden") if word in index] == []
    again = proof(small, **YEAR)
    assert {name: again[name] for name in files} == files


def test_an_approval_that_was_replaced_stays_marked_when_its_run_is_approved_again(small):
    for value in (88, 96, "88,,,final"):
        small.load(f"eex.ecarbix,2023-07,{value}")
        small.ok("run")
        small.approve("t", OCTOBER)
    first, _, last = small.state().records.of("t").approvals
    assert first.run_id == last.run_id
    index = plain(proof(small, start=OCTOBER, end=OCTOBER)["Inhalt.html"])
    assert re.findall(rf"{last.run_id} ?(gilt nicht mehr)?", index) == ["gilt nicht mehr", ""]


@pytest.mark.usefixtures("real_pdfs")
def test_it_holds_nothing_of_another_customer_and_labels_made_up_data(small):
    small.write("heatprice.toml", "made_up = true")
    small.edit("tariffs/t.toml", "[price.AP]", f"{OWN}\n[price.AP]")
    bases = f"K-1,GP,{APRIL},4711.00\nK-2,GP,{APRIL},8150.00\n"
    small.write("contracts/t.csv", f"contract,price,valid_from,base\n{bases}")
    small.ok("run")
    small.approve("t", OCTOBER)

    first, second = ("K-1", "5.182,10", ">4711"), ("K-2", "8.965,00", ">8150", ">8965")
    for contract, expected in ((None, ()), ("K-1", first)):
        files = proof(small, on=OCTOBER, contract=contract)
        everything = " ".join(map(text_of, files, files.values()))
        assert tuple(word for word in (*first, *second) if word in everything) == expected
        assert "Erfundene Beispieldaten" in text_of(".pdf", files["Inhalt.pdf"])
        assert "Erfunden" in files["Indexwerte.csv"].decode()
    with pytest.raises(heatprice.InputError, match='"K-3" has no price of its own'):
        proof(small, on=OCTOBER, contract="K-3")


@pytest.mark.usefixtures("real_pdfs")
def test_an_earlier_releases_calculation_and_workbook_are_made_anew(small, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("heatprice.documents.pdf.PDF_EDITION", "")
        earlier.setattr("heatprice.documents.citations.Citations.cite", lambda *_: "Meier.xlsx")
        small.approve("t", APRIL)
    files, [issue] = proof(small, on=APRIL), small.state().records.of("t").issues
    assert issue.files["price-sheet.pdf"] in {sha256(file).hexdigest() for file in files.values()}
    assert "Meier" not in " ".join(map(text_of, files, files.values()))
    index = plain(files["Inhalt.html"])
    assert "Für diesen Nachweis erzeugt" in index
    assert issue.files["calculation.pdf"] in index.partition("Nicht beigefügt")[2]


def test_a_publishers_file_without_an_open_licence_is_enclosed_only_on_request(small):
    index = (
        'index.K = { series = "eex.kwk_index", window = "2023-01..2023-03 for 2023-04", base = 9 }'
    )
    small.edit("tariffs/t.toml", "[price.AP]", f"{index}\n[price.AP]")
    small.edit("tariffs/t.toml", "X/X0", "X/X0 * K/K0")
    download = workbook(
        ["KWK-Preis"], ["Quartal", "Durchschnittspreis (EUR/MWh)"], ["Q1 2023", 71.5]
    )
    small.write("inbox/kwk.xlsx", download)
    small.ok("update")
    small.approve("t", APRIL)
    files = proof(small, on=APRIL)
    assert download not in files.values()
    assert sha256(download).hexdigest() in plain(files["Inhalt.html"])
    assert download in proof(small, on=APRIL, show_series="eex.kwk_index").values()


def test_a_publishers_file_is_enclosed_and_an_own_table_only_named(small):
    index = 'index.I = { series = "ppi.capital_goods", window = "2023-01 for 2023-04", base = 100 }'
    small.edit("tariffs/t.toml", "[price.AP]", f"{index}\n[price.AP]")
    small.edit("tariffs/t.toml", "base = 100 }", "base = 100, base_year = 2021 }")
    small.edit("tariffs/t.toml", "X/X0", "X/X0 * I/I0")
    download = long_file([("GP-X008", "2023-01", "110,0", "e")], variable="GP19SP").encode()
    small.write("inbox/61241-0004.csv", download)
    small.ok("update")
    small.approve("t", APRIL)
    result = small.ok("export", "t", "--on", APRIL, "--out", out := small.path.parent / "p.zip")
    files = unpacked(out.read_bytes())
    assert [content for name, content in files.items() if "Quellen/" in name] == [download]
    assert "inbox/values.csv: may hold data of others" in result.err
    values = [line.split(";")[1:4] for line in files["Indexwerte.csv"].decode().splitlines()[1:]]
    assert sorted(values) == [["01/2023", "", "80"], ["01/2023", "2021", "110,0"]]


def test_days_without_an_approved_price_are_named_or_refused(small):
    with pytest.raises(heatprice.InputError, match="has no approved price from 2023-04-01"):
        proof(small, **YEAR)
    small.approve("t", APRIL)
    with pytest.raises(heatprice.PipelineError, match="no approved price from 2023-10-01"):
        proof(small, **YEAR)
    files = proof(small, check=False, **YEAR)
    assert "01.10.2023 bis 31.03.2024 ist kein Preis freigegeben" in plain(files["Inhalt.html"])
    assert [name for name in files if OCTOBER in name] == []


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_workspace_gives_exports_and_proofs(released, version, tmp_path):
    home = released(version)
    home("update")
    heat, query = heatprice.open(home.path), "FROM price_periods WHERE status = 'approved'"
    assert heat.export(tmp_path / "p.csv", history=True, check=False).prices == len(home.sql(query))
    for tariff, on in home.sql(f"SELECT tariff, min(valid_from) {query} GROUP BY ALL"):
        heat.proof(tmp_path / "p.zip", tariff, on=on)
        assert f"Dokumente/{on}/Preisblatt.pdf" in unpacked((tmp_path / "p.zip").read_bytes())
