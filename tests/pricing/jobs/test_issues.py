"""Issued documents are records."""

import shutil
from datetime import date

import pytest

import heatprice
from heatprice.jobs.approval.deciding import Decision, approve
from heatprice.jobs.recovery.verifying import verify
from support import sabotage
from support.cli import Home
from support.small import APRIL, OCTOBER, billing

BY = ("--by", "the tester")


def files(home, day=OCTOBER):
    folder = home.path / "reports/t" / day
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def reported(home, **options):
    workspace = heatprice.open(home.path)
    return [
        workspace.report("t", format=form, document=part, **options).content
        for form, part in (
            ("pdf", None),
            ("pdf", "letter"),
            ("html", "sheet"),
            ("xlsx", None),
            ("csv", None),
        )
    ]


@pytest.fixture
def approved(small):
    small.ok("approve", "t", "--on", OCTOBER, *BY)
    return small


def test_neither_a_revision_of_an_earlier_date_nor_a_letterhead_changes_them(approved):
    sent, given = files(approved), reported(approved, on=OCTOBER)
    assert "letter.pdf" in sent
    approved.load("eex.ecarbix,2023-01,88")  # October's price no longer changes, so owes no letter
    approved.write("heatprice.toml", 'documents.name = "Another supplier"')
    approved.ok("update")
    assert (files(approved), reported(approved, on=OCTOBER)) == (sent, given)
    assert b"Another supplier" in files(approved, APRIL)["price-sheet.html"]


def test_reports_are_restored_from_them(approved):
    sent = files(approved)
    approved.write(f"reports/t/{OCTOBER}/letter.pdf", b"x" * len(sent["letter.pdf"]))
    approved.ok("update")
    assert files(approved) == sent
    approved.write("heatprice.toml", 'documents.name = "Another supplier"')
    for derived in ("reports", ".cache"):
        shutil.rmtree(approved.path / derived)
    approved.ok("update")
    assert files(approved) == sent


def test_a_correction_is_a_new_issue_that_names_the_one_it_replaces(approved):
    sent, given, first = files(approved), reported(approved, on=OCTOBER), billing(approved, OCTOBER)
    approved.load("eex.ecarbix,2023-07,96")
    approved.ok("run")
    approved.approve("t", OCTOBER)

    issues = approved.sql("SELECT DISTINCT issue_id, replaces, issued_at FROM issues ORDER BY 3")
    [(old, nothing, _), (_, replaced, _)] = issues
    assert (nothing, replaced) == ("", old)
    assert billing(approved, OCTOBER)["replaces_run_id"] == first["run_id"]
    letter = files(approved)["letter.html"].decode()
    assert ("Berichtigung" in letter, first["run_id"] in letter) == (True, True)
    renamed = {name.replace("prices.", "replaced-prices."): each for name, each in sent.items()}
    assert files(approved, f"{OCTOBER}/replaced/{old}") == renamed
    assert reported(approved, run_id=first["run_id"]) == reported(approved, run_id=old) == given


def test_a_correction_back_to_the_previous_price_owes_a_letter_that_says_so(approved):
    approved.load("eex.ecarbix,2023-07,80")
    approved.ok("run")
    approved.approve("t", OCTOBER)
    assert billing(approved, OCTOBER)["letter"]["owed"] is True
    assert "AP 10,00 statt 11,00" in files(approved)["letter.html"].decode()
    options = ("--document", "letter", "--format", "html", "--out", approved.path.parent / "l.html")
    assert (
        "A letter is owed: it corrects" in approved.ok("report", "t", "--on", OCTOBER, *options).err
    )


def test_verify_names_a_changed_document_and_nothing_passes_it_on(approved):
    [(sha256,)] = approved.sql("SELECT sha256 FROM issues WHERE file = 'letter.pdf'")
    approved.write(f"issued/{sha256[:2]}/{sha256}", b"forged")
    result = approved("verify")
    assert (result.status, "the issued letter.pdf" in result.err) == (1, True)
    with pytest.raises(heatprice.StoreError, match="has changed"):
        reported(approved, on=OCTOBER)


def test_a_correction_does_not_overwrite_the_last_copy_of_an_issued_document(approved):
    sent = files(approved)["letter.pdf"]
    [(sha256,)] = approved.sql("SELECT sha256 FROM issues WHERE file = 'letter.pdf'")
    (approved.path / f"issued/{sha256[:2]}/{sha256}").unlink()
    approved.edit("tariffs/t.toml", "base = 10", "base = 12")
    approved("run")
    assert sha256 in approved("approve", "t", "--on", OCTOBER, *BY).err
    assert files(approved)["letter.pdf"] == sent
    approved("repair")
    approved.ok("update")
    [kept] = (approved.path / "reports/t" / OCTOBER).glob("replaced/*/letter.pdf")
    assert kept.read_bytes() == sent != files(approved)["letter.pdf"]


def test_an_approval_whose_documents_cannot_be_made_is_not_recorded(small):
    small.write("heatprice.toml", 'documents.logo = "lost.png"')
    assert small("approve", "t", "--on", OCTOBER, *BY).status == 2
    assert small.sql("FROM approvals") == []


@pytest.mark.parametrize(
    ("status", "origin"), [("approved", "kept files"), ("draft", "written later")]
)
@pytest.mark.database
def test_an_approval_of_format_1_is_issued_once_from_its_own_files(released, status, origin):
    home = released(1)
    [(run_id,)] = home.sql("SELECT run_id FROM approvals")
    home.write(
        "reports/t/2021-04-01/prices.json", f'{{"status": "{status}", "run_id": "{run_id}"}}'
    )
    home.write("reports/t/2021-04-01/letter.pdf", "as it was sent")
    home.ok("update")
    before = home.files()
    home.ok("update")
    assert home.files() == before
    assert home.sql("SELECT DISTINCT run_id, origin FROM issues") == [(run_id, origin)]
    letter = heatprice.open(home.path).report("t", "2021-04-01", document="letter").content
    assert (letter == b"as it was sent") == (status == "approved")
    home.ok("verify")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["kill", "full"])
@pytest.mark.database
def test_a_fault_at_each_step_of_approving_leaves_approval_and_documents_or_neither(
    small, tmp_path, fault
):
    for derived in ("reports", ".cache"):
        shutil.rmtree(small.path / derived)
    (small.path / "heatprice.duckdb").unlink()
    seen = set()
    for path in sabotage.statuses("approve", fault, small.path, tmp_path):
        state = Home(path).state()
        records = state.records.of("t")
        seen.add((len(records.approvals), len(records.issues)))
        assert verify(state.workspace).problems == []
        approve(state, "t", date.fromisoformat(OCTOBER), Decision("A"))
        assert len(state.refreshed().records.of("t").issues) == 1
    assert seen == {(0, 0), (1, 1)}
