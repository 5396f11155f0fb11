"""A new issue of unchanged prices. All figures and names are made up."""

import hashlib
import shutil
from types import SimpleNamespace

import pytest

import heatprice
from support.documents import document_text, plain
from support.small import APRIL, OCTOBER, TARIFF

REISSUE = ("reissue", "t", "--on", OCTOBER, "--why", "wrong name")
ORIGINS = "SELECT origin FROM issues WHERE file = 'prices.json' ORDER BY issued_at, starts_on"


def files(home, below=""):
    folder = home.path / "reports/t" / OCTOBER / below
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def name(home, text, more=""):
    home.write("heatprice.toml", f'documents.name = "{text}"\n{more}')


@pytest.fixture
def approved(small):
    name(small, "Werk Alt")
    small.approve("t", OCTOBER)
    name(small, "Werk Neu")
    return small


def test_it_says_so_and_keeps_the_earlier_bytes_and_the_billing_files(approved, tmp_path):
    sent, prices = files(approved), approved.sql("FROM price_periods")
    [(old,)] = approved.sql("SELECT DISTINCT issue_id FROM issues")
    approved.ok(*REISSUE, "--by", "A", "--tell-customers", "Der Briefkopf war veraltet")

    now = files(approved)
    for file in ("letter.html", "price-sheet.html", "calculation.html"):
        text = plain(now[file])
        assert "und nennt dieselben Preise wie jene. Grund: Der Briefkopf war veraltet." in text
        assert [w for w in ("Werk Neu", "Neuausgabe.", "vom selben Tag") if w not in text] == []
        assert [word for word in ("Berichtigung", "Vorschau", "wrong name") if word in text] == []
    assert [file for file in sorted(sent) if sent[file] == now[file]] == [
        "prices.csv",
        "prices.json",
    ]
    assert files(approved, f"replaced/{old}")["letter.pdf"] == sent["letter.pdf"]
    report = heatprice.open(approved.path).report("t", run_id=old, document="letter")
    assert report.content == sent["letter.pdf"]
    assert approved.sql("FROM price_periods") == prices
    assert approved.sql("SELECT DISTINCT replaces FROM issues WHERE origin = 'new issue'") == [
        (old,)
    ]
    assert f"(new issue), in place of {old}" in approved.ok("trail", "t", "--json").words

    approved.ok("backup", tmp_path / "b.zip")
    restored = type(approved)(tmp_path / "restored")
    restored.ok("restore", tmp_path / "b.zip")
    restored.ok("verify")
    restored.ok("update")
    assert files(restored) == now


@pytest.mark.database
def test_a_repair_restores_it(approved):
    approved.ok(*REISSUE, "--by", "A", "--tell-customers", "Neuer Name")
    records = approved.state().records.of("t")
    before = records.approvals, records.issues
    shutil.rmtree(max((approved.path / "store/batches").iterdir()))
    approved.ok("repair")
    records = approved.state().records.of("t")
    assert (records.approvals, records.issues) == before


def test_it_gives_the_approved_prices_whatever_was_revised_or_edited(approved):
    approved.load("eex.ecarbix,2023-07,96")
    approved.edit("tariffs/t.toml", "base = 10", "base = 20")
    approved.ok("run")
    approved.ok(*REISSUE, "--by", "A")
    assert "AP 10,00 10,70 11,00 11,77" in document_text(approved, OCTOBER, "letter")
    assert approved.sql(f"SELECT net FROM prices WHERE valid_from = '{OCTOBER}'") == [("11",)]


def test_it_needs_as_many_people_as_the_prices_and_for_the_same_text(small, monkeypatch):
    def by(person, *command, account=None):
        monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name=account or person))
        return small(*command, "--by", person)

    name(small, "Werk Alt", "approval.required = 2")
    for person in "AB":
        assert by(person, "approve", "t", "--on", OCTOBER).status == 0
    name(small, "Werk Neu", "approval.required = 1")
    for _ in range(2):
        assert "nothing is issued until" in by("A", *REISSUE, "--tell-customers", "Neuer Name").out
    assert "one account is one person" in by("B", *REISSUE, account="A").err
    preview = heatprice.open(small.path).report("t", OCTOBER, format="html", preview=True)
    assert "Grund: Neuer Name. Vorschau." in plain(preview.content)
    name(small, "Werk Anders")
    assert "nothing is issued until" in by("B", *REISSUE).out
    assert (small.sql(ORIGINS), b"Werk Alt" in files(small)["letter.html"]) == (
        [("approval",)],
        True,
    )
    assert "issued anew" in by("A", *REISSUE).out
    assert b"Werk Anders" in files(small)["letter.html"]


def test_it_is_refused_for_a_draft_for_no_change_and_with_a_doubt(approved):
    def refusal(*options):
        result = approved(*REISSUE, "--by", "A", *options)
        assert result.status == 2
        return result.err

    assert f"The latest approved dates are {OCTOBER}." in refusal("--on", APRIL)
    approved.ok(*REISSUE, "--by", "A", "--tell-customers", "Neuer Name")
    assert "would read as they do" in refusal()
    assert "would read as they do" in refusal("--tell-customers", "Neuer Name")
    name(approved, "Werk Drei")
    approved.ok("withdraw", "values.csv", "--by", "A", "--why", "wrong")
    assert "has gained a doubt (withdrawn:eex.ecarbix)" in refusal()
    assert approved.sql(ORIGINS) == [("approval",), ("new issue",)]


def test_it_cannot_change_a_fees_gross_price(small):
    small.write("tariffs/t.toml", f"{TARIFF}\n    [fees]\n    Mahnung.net = 10")
    small.ok("run")
    small.approve("t", OCTOBER)
    assert small.load("law.vat_standard,2023-09-01,20").status == 0
    result = small(*REISSUE, "--by", "A")
    assert (result.status, "other fees than were approved" in result.err) == (2, True)


def test_a_correction_stays_one_and_the_sheet_of_a_vat_change_is_issued_too(small):
    small.edit("tariffs/t.toml", "[4, 10]", "[10]")
    small.edit("tariffs/t.toml", "2023-01 for 2023-04", "2023-07 for 2023-10")
    small.edit("tariffs/t.toml", f"valid_from = {APRIL}", f"valid_from = {OCTOBER}")
    for value in (88, 96):
        small.load(f"eex.ecarbix,2023-07,{value}")
        small.ok("run")
        small.approve("t", OCTOBER)
    for text in ("Werk Neu", "Werk Drei"):
        name(small, text)
        small.ok(*REISSUE, "--by", "A")
    assert "AP 12,00 statt 11,00 ct/kWh. Grund: Indexwerte" in document_text(
        small, OCTOBER, "letter"
    )
    sheet = document_text(small, "2024-04-01", "sheet")
    assert [
        w for w in ("Werk Drei", "Berichtigung.", "Neuausgabe.", "14,28") if w not in sheet
    ] == []
    small.ok("update")
    assert small.sql(ORIGINS) == [("approval",)] * 4 + [("new issue",)] * 4


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_releases_documents_can_be_issued_anew(released, version):
    home = released(version)
    tariff, on = home.sql("SELECT tariff, valid_from FROM prices WHERE status = 'approved'")[0]
    name(home, "Werk Neu", "approval.trust_names = true")
    for person in "AB":
        home("reissue", tariff, "--on", on, "--by", person, "--why", "x", "--tell-customers", "Neu")
    assert "Neuausgabe." in document_text(home, on, "sheet", tariff)
    home.ok("verify")


def test_the_last_releases_issued_bytes_stay_until_somebody_asks_for_a_new_issue(released):
    home = released(2)
    query = "SELECT tariff, issue_id, sha256 FROM issues WHERE file = 'letter.html' ORDER BY ALL"
    issued = home.sql(query)
    name(home, "Werk Neu")
    home.ok("run", "--until", "2022-12-31")
    workspace = heatprice.open(home.path)
    assert issued
    assert home.sql(query) == issued
    for tariff, issue, sha256 in issued:
        letter = workspace.report(tariff, run_id=issue, format="html", document="letter")
        assert hashlib.sha256(letter.content).hexdigest() == sha256
