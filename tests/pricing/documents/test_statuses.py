"""A run that is not in force says so in each of its documents. All figures are made up."""

import csv
import io
import json

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import heatprice
from support.small import OCTOBER


def reject(home):
    home.ok("reject", "t", "--on", OCTOBER, "--by", "A", "--why", "Too high")


def revise(home):
    home.load("eex.ecarbix,2023-07,96")
    home.ok("run")


def end_the_tariff(home):
    home.edit("tariffs/t.toml", "valid_from =", "valid_until = 2023-09-30\nvalid_from =")


def october_run(home):
    return heatprice.open(home.path).report("t", OCTOBER, format="json").run.run_id


@pytest.mark.parametrize(
    ("event", "status", "word", "detail"),
    [
        (reject, "rejected", "Abgelehnt", "Entwurf, abgelehnt"),
        (revise, "replaced", "Ersetzt", "Entwurf, inzwischen ersetzt"),
        (end_the_tariff, "lapsed", "Hinfällig", "Entwurf, inzwischen hinfällig"),
    ],
)
def test_every_document_gives_the_status(small, event, status, word, detail):
    run_id = october_run(small)
    event(small)

    def content(form, part=None):
        workspace = heatprice.open(small.path)
        return workspace.report("t", run_id=run_id, format=form, document=part).content

    assert json.loads(content("json"))["status"] == status
    assert {row["status"] for row in csv.DictReader(io.StringIO(content("csv").decode()))} == {
        status
    }
    for part in ("sheet", "calculation", "letter"):
        page = content("html", part).decode()
        assert (f"<strong>{word}.</strong>" in page, detail in page) == (True, True)
        assert "können sich noch ändern" not in page
    for page in PdfReader(io.BytesIO(content("pdf"))).pages:
        assert word.upper() in page.extract_text()
    for sheet in load_workbook(io.BytesIO(content("xlsx"))):
        assert (sheet["A2"].value.endswith(detail), sheet["A3"].value.split(".")[0]) == (True, word)
    assert (
        f"{OCTOBER}, {status},"
        in small.ok("report", "t", "--run", run_id, "--out", small.path / "r.json").err
    )


def test_issued_bytes_stay_when_their_run_lapses_and_the_command_says_so(small):
    small.ok("approve", "t", "--on", OCTOBER, "--by", "A")
    issued = heatprice.open(small.path).report("t", OCTOBER, format="json")
    end_the_tariff(small)
    out = small.path / "r.json"
    result = small.ok("report", "t", "--run", issued.run.run_id, "--out", out)
    assert out.read_bytes() == issued.content
    assert "approved once, and since lapsed" in result.err
