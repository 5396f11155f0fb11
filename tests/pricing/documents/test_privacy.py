"""What one customer may see of another, and who may open what. All figures are made up."""

import json
import os
import signal
import stat
from decimal import Decimal
from io import BytesIO
from zipfile import ZipFile

import pytest
from filelock import FileLock

import heatprice
from heatprice.core.accounts import system_account
from heatprice.documents import workbook
from heatprice.documents.mail_merge.printing import PrintFiles
from heatprice.jobs.publishing.private_folder import private_folder
from indexfeed.core.errors import StoreError
from support import page
from support.small import APRIL, OCTOBER
from support.spreadsheets import prices

OWN_PRICE = (
    'price.GP = {{ unit = "EUR/year", base = "per contract", formula = "{}", decimals = 2 }}'
)
CUSTOMERS = (
    "contract,tariff,kw,kwh,name,street,postcode,city\nA,t,1,1000,Anna Alt,Weg 1,12345,Ort\n"
)


def agree(home, formula="GP0 * X/X0", bases=("4711.00", "8150.00")):
    home.edit("tariffs/t.toml", "[price.AP]", f"{OWN_PRICE.format(formula)}\n[price.AP]")
    rows = "".join(f"K-{n},GP,{APRIL},{base}\n" for n, base in enumerate(bases, 1))
    home.write("contracts/t.csv", f"contract,price,valid_from,base\n{rows}")
    home.ok("run", "t", "--on", OCTOBER)
    return heatprice.open(home.path)


def secrets_in(content):
    if content.startswith(b"PK"):
        content = b"".join(
            map(ZipFile(BytesIO(content)).read, ZipFile(BytesIO(content)).namelist())
        )
    words = ("K-1", "4711", "5182.1", "5.182,10", "K-2", "8150", "8965", "8.965,00")
    return [word for word in words if word.encode() in content]


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def letters(home, *options):
    customers = home.write("../customers.csv", CUSTOMERS)
    out = home.path.parent / "post" / "october"
    return home("letters", "--contracts", customers, "--on", OCTOBER, "--out", out, *options), out


def test_no_document_for_customers_holds_a_contracts_price(small):
    workspace = agree(small)
    documents = [("xlsx", None), *(("html", part) for part in ("sheet", "calculation", "letter"))]
    for form, part in documents:
        assert secrets_in(workspace.report("t", OCTOBER, format=form, document=part).content) == []
    assert "× 1,1, gerundet" in workspace.report("t", OCTOBER, format="html").content.decode()


def test_a_factor_that_would_give_the_only_base_away_is_left_out(small):
    workspace = agree(small, "GP0 + X - X0", ["4711.00"])
    assert b"Der neue Preis ist" not in workspace.report("t", OCTOBER, format="html").content


def test_the_workbook_holds_the_one_contract_that_is_asked_for(small, report):
    agree(small)
    path = report(small, "t", OCTOBER, "xlsx", "--contract", "K-1")
    assert secrets_in(path.read_bytes()) == ["K-1", "4711", "5182.1"]
    assert prices(path)[-1][:3] == ("GP", Decimal("5182.10"), Decimal("5182.10"))
    for options, cause in (
        (("--format", "xlsx", "--contract", "K-3"), "no price of its own for the contract"),
        (("--format", "csv", "--contract", "K-1"), "--contract is for the workbook"),
    ):
        result = small("report", "t", "--on", OCTOBER, "--out", "-", *options)
        assert (result.status, cause in result.err) == (2, True)


def test_a_workbook_that_was_issued_with_all_contracts_is_kept_but_not_handed_out(
    small, monkeypatch
):
    old = BytesIO()
    with ZipFile(old, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "Vertrag K-1")
    workspace = agree(small)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(workbook, "to_workbook", lambda _: old.getvalue())
        small.ok("approve", "t", "--on", OCTOBER, "--by", "Erika Muster")
    in_reports = small.path / "reports" / "t" / OCTOBER / "calculation.xlsx"
    in_reports.unlink()
    small.ok("update")

    state = small.state()
    [issue] = state.records.of("t").issues
    content = workspace.report("t", OCTOBER, format="xlsx").content
    assert secrets_in(content) == []
    assert workspace.report("t", run_id=issue.id, format="xlsx").content == content
    assert page.get(small, f"runs/{issue.run_id}/prices.xlsx", today=None).content == content
    assert in_reports.read_bytes() == content
    assert state.workspace.issued.load(issue.files["calculation.xlsx"]) == old.getvalue()


def test_letters_and_backups_are_their_owners_alone(small, tmp_path):
    result, out = letters(small, "--rejects", tmp_path / "bad.csv")
    small.ok("backup", tmp_path / "copy.zip")
    assert result.status == 0
    paths = [out, *out.rglob("*"), tmp_path / "bad.csv", tmp_path / "copy.zip"]
    assert {(path.is_dir(), mode(path)) for path in paths} == {(True, 0o700), (False, 0o600)}


@pytest.mark.parametrize("old", [0o600, 0o640, 0o444])
def test_a_file_that_is_rewritten_keeps_its_mode(small, tmp_path, old):
    contracts = small.write("../contracts.csv", CUSTOMERS)
    paths = [small.write(f"../{name}", "old") for name in ("sheet.html", "costs.csv")]
    for path in paths:
        path.chmod(old)
    small.ok("report", "t", "--on", OCTOBER, "--out", paths[0])
    small.ok("cost", "--contracts", contracts, "--on", OCTOBER, "--out", paths[1])
    assert [(mode(path), path.read_bytes() == b"old") for path in paths] == [(old, False)] * 2


def test_letters_that_are_killed_leave_nothing(small, monkeypatch):
    monkeypatch.setattr(PrintFiles, "add", lambda *_: os.kill(os.getpid(), signal.SIGTERM))
    result, out = letters(small)
    assert (result.status, list(out.parent.iterdir())) == (130, [])


def test_the_next_letters_delete_what_a_dead_process_left_but_not_a_living_ones(small):
    for name in ("dead/.lock", "dead/unfinished/single/A.pdf", "living/.lock"):
        lock = small.write(f"../post/heatprice-unfinished-{name}", "")
    with FileLock(lock):
        _, out = letters(small)
    assert sorted(os.listdir(out.parent)) == ["heatprice-unfinished-living", "october"]  # noqa: PTH208


def test_a_withdrawn_value_stops_letters_and_is_named_by_cost(small):
    small.ok("approve", "t", "--on", OCTOBER, "--by", "Erika Muster")
    small.ok("withdraw", "values.csv", "--by", "Erika Muster", "--why", "mistyped")
    doubt = f"t, prices of {OCTOBER}: doubt withdrawn:eex.ecarbix: "
    accept = ("--accept-doubt", "withdrawn:eex.ecarbix")

    for options in ((), accept, ("--accept-doubt", "value:X", "--why", "checked")):
        result, out = letters(small, *options)
        assert (result.status, doubt in result.err, out.exists()) == (2, True, False)
    result, out = letters(small, *accept, "--accept-doubt", "value:X", "--why", "checked")
    assert (result.status, "no open doubt value:X" in result.err, out.exists()) == (2, True, False)
    result, out = letters(small, *accept, "--why", "checked")
    assert (result.status, doubt in result.err) == (0, True)
    record = json.loads((out / "record.json").read_bytes())
    assert record["accepted_doubts"] == {"withdrawn:eex.ecarbix": "checked"}
    assert record["accepted_by"] == system_account()
    assert [note.startswith(doubt) for note in record["doubts"]] == [True]

    portfolio = ("--contracts", small.path / "../customers.csv", "--out", out / "costs.csv")
    for options in (("t", "--kw", 1, "--kwh", 1000), portfolio):
        result = small.ok("cost", *options, "--on", OCTOBER)
        assert doubt in " ".join((result.out + result.err).split())

    form = small("market", "t", "--on", OCTOBER, "--form", out / "form.csv")
    assert (form.status, "open doubts: withdrawn:eex.ecarbix" in form.err) == (2, True)


def test_a_folder_replaces_only_an_empty_one(tmp_path):
    def write(name):
        with private_folder(tmp_path / "out") as folder:
            (folder / name).touch()

    (tmp_path / "out").mkdir()
    write("first")
    with pytest.raises(StoreError, match="cannot be written"):
        write("second")
    assert [each.name for each in tmp_path.rglob("*")] == ["out", "first"]
