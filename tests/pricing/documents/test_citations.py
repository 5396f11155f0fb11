"""What documents say of a value's source. All figures and names are made up."""

import shutil

import pytest

from heatprice.documents.lookup import Documents
from support.documents import document_text, plain
from support.small import OCTOBER, billing

EEX = "European Energy Exchange (EEX)"
CITE = ("series", "cite", "eex.ecarbix")


@pytest.fixture(autouse=True)
def _typesetting_is_the_subject():
    """No PDF is opened here."""


def cited(home, series):
    state = home.state()
    return [Documents(state).citations.cite(v) for v in state.history if v.series == series]


def test_a_typed_value_cites_its_publisher_and_neither_its_file_nor_a_note(small):
    small.load("eex.ecarbix,2023-07,96,asked Anna", header="series,period,value,source")
    small.ok("run")
    for on in ("2023-04-01", OCTOBER):
        text = document_text(small, on, "calculation")
        assert f"endgültig, Quelle: {EEX}, von Hand erfasst, Stand" in text
        assert (text.count(EEX), ".csv" in text, "Anna" in text) == (1, False, False)


def test_an_own_series_cites_what_was_stated_but_no_file_and_no_confirming_person(empty):
    empty.write("series.toml", '["our.wage"]\nname = "Lohn"\nfrequency = "step"\nunit = "EUR/h"')
    rows = "our.wage,2024-01-01,20,provisional,Haustarif\nour.wage,2025-01-01,21,provisional,"
    assert empty.load(rows, header="series,period,value,quality,source").status == 0
    expected = ["Haustarif, von Hand erfasst", "nicht angegeben, von Hand erfasst"]
    assert cited(empty, "our.wage") == expected
    empty.ok("series", "confirm", "our.wage", "2024-01-01", "--until", "2024-12-31", "--by", "Anna")
    assert cited(empty, "our.wage") == expected


@pytest.mark.database
def test_a_source_is_corrected_without_a_new_run_and_survives_a_repair(small):
    before, runs = billing(small, OCTOBER), small.sql("FROM runs")
    small.ok(*CITE, "2023-02..2023-12", "--source", "EEX, Seite für den AGFW", "--by", "Anna")
    page = small.path / "reports/t" / OCTOBER / "calculation.html"
    assert "Quelle: EEX, Seite für den AGFW, von Hand erfasst" in plain(page.read_bytes())
    small.ok("update")
    assert (billing(small, OCTOBER), small.sql("FROM runs")) == (before, runs)
    sources = "SELECT source FROM series_values WHERE series = 'eex.ecarbix' ORDER BY period"
    assert small.sql(sources) == [("values.csv",), ("EEX, Seite für den AGFW",), ("values.csv",)]
    assert "source corrected" in small.ok("trail", "t").words
    shutil.rmtree(max((small.path / "store/batches").iterdir()))
    assert "The source that Anna gave eex.ecarbix 2023-07 is restored" in small.ok("repair").words
    assert "AGFW" in document_text(small, OCTOBER, "calculation")
    small.ok("verify")


@pytest.mark.parametrize(
    ("periods", "source", "message"),
    [
        ("2022", "x", "no imported value in 2022"),
        ("Juli", "x", "no period"),
        ("2023", " ", "needs"),
    ],
)
def test_a_slip_in_citing_is_named(small, periods, source, message):
    result = small(*CITE, periods, "--source", source, "--by", "A")
    assert (result.status, message in result.err) == (2, True), result.err
