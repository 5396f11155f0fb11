"""A tariff's own figures in the platform's form. All prices are made up."""

from datetime import date
from decimal import Decimal

import pytest

from indexfeed.tables.sheets import read_sheets
from support.market import set_market, table
from support.small import NEXT_APRIL, OCTOBER, TARIFF

SETTINGS = """
    [market]
    state = "HE"
    fuel = "Gas, Holz"
    town = "=Astadt()"
    company = "Erfunden; AG"
"""


def cells(path):
    [sheet] = read_sheets(path.read_bytes(), path.name)
    return [line.cells for line in sheet.lines]


@pytest.fixture
def approved(small):
    set_market(small, SETTINGS)
    small.ok("approve", "t", "--on", OCTOBER, "--by", "A. Muster")
    return small


def test_a_rejected_draft_is_refused_as_one(small, tmp_path):
    small.ok("reject", "t", "--on", OCTOBER, "--by", "A. Muster", "--why", "wrong")
    result = small("market", "--on", OCTOBER, "--form", tmp_path / "form.csv")
    assert (result.status, "the prices are a rejected draft" in result.err) == (2, True)


def test_the_csv_has_german_numbers_and_text_that_stays_text(approved, tmp_path):
    approved.ok("market", "--on", "2024-01-15", "--form", tmp_path / "form.csv")
    assert (tmp_path / "form.csv").read_text("utf-8-sig").splitlines()[1] == (
        'Hessen;\'=Astadt();"Erfunden; AG";Made up;11,77;11,77;11,77;halbjährlich;01.10.2023'
        ";;;;;Erdgas, Biomasse;;;;"
    )


def test_the_workbook_has_numbers_and_a_date_and_reads_as_the_platforms_table(approved, tmp_path):
    approved.ok("market", "t", "--on", OCTOBER, "--form", tmp_path / "form.XLSX")
    header, row = cells(tmp_path / "form.XLSX")
    assert (len(header), row[1]) == (18, "=Astadt()")
    assert row[4:9] == [*[Decimal("11.77")] * 3, "halbjährlich", date(2023, 10, 1)]
    approved.ok("import", tmp_path / "form.XLSX")
    assert approved.sql("SELECT house_ct_per_kwh, price_date, note FROM market_networks") == [
        ("11.77", OCTOBER, "")
    ]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_draft_is_refused_or_marked(approved, tmp_path, suffix):
    path = tmp_path / f"form.{suffix}"
    result = approved("market", "t", "--on", NEXT_APRIL, "--form", path)
    assert "t, 2024-04-01: the prices are a draft, not approved." in result.err
    assert (result.status, path.exists()) == (2, False)
    result = approved.ok("market", "t", "--on", NEXT_APRIL, "--form", path, "--draft")
    assert "NOT TO BE REPORTED" in result.err
    assert [row[0] for row in cells(path)] == [
        "Hinweis",
        "NICHT MELDEN: Entwurf, nicht freigegeben",
    ]


def test_made_up_prices_are_refused_or_marked_even_when_approved(small, tmp_path):
    small.load("eex.ecarbix,2024-07,90,,,made up")
    small.ok("update")
    small.ok("approve", "t", "--on", "2024-10-01", "--by", "A", "--accept-flags", "--why", "test")
    command = ("market", "--on", "2024-10-01", "--form", tmp_path / "form.csv")
    result = small(*command)
    assert (result.status, "the prices are made up" in result.err) == (2, True)
    small.ok(*command, "--draft")
    assert cells(tmp_path / "form.csv")[1][0] == "NICHT MELDEN: erfundene Werte"


def test_prices_that_no_longer_hold_are_not_written(approved, tmp_path):
    assert approved("market", "t", "--form", tmp_path / "form.csv").status == 3
    assert approved("market", "--form", tmp_path / "form.csv").status == 2
    assert not (tmp_path / "form.csv").exists()


def test_a_case_above_the_last_band_gets_the_platforms_dash(small, tmp_path):
    banded = '[price.GP]\nunit = "EUR/year"\nbase = [{ up_to_kw = 200, value = 270 }]'
    small.write("tariffs/u.toml", f"{TARIFF}\n{banded}")
    small.ok("update")
    result = small.ok("market", "u", "--on", OCTOBER, "--form", tmp_path / "form.csv", "--draft")
    assert "u has no figure for the business: 600 kW is above the last band" in result.err
    assert "u's row has gaps. Under [market], set: state, town, company, fuel." in result.err
    # (27,000 × 0.11 + 270) × 1.07 / 27,000, and the same for 288,000 kWh
    assert cells(tmp_path / "form.csv")[1][5:8] == ["12,84", "11,87", "-"]


def test_a_contracts_price_counts_from_its_own_start_and_dates_the_row(small, tmp_path):
    agreed = '[price.GP]\nunit = "EUR/year"\nbase = "per contract"\ndecimals = 2'
    small.write("tariffs/u.toml", f"{TARIFF}\n{agreed}")
    rows = "k,GP,2023-04-01,270\nk,GP,2023-12-01,540"
    small.write("contracts/u.csv", f"contract,price,valid_from,base\n{rows}\n")
    set_market(small, '[market]\ncontract = "k"')
    small.ok("run", "u")
    path = tmp_path / "form.csv"
    for day, house, since in (
        ("2023-11-30", "12,84", "01.10.2023"),
        ("2023-12-01", "13,91", "01.12.2023"),
    ):
        result = small.ok("market", "u", "--on", day, "--form", path, "--draft")
        assert cells(path)[1][5:10:4] == [house, since]
        assert 'take GP from the contract "k"' in result.err


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_form_is_written_again_but_no_other_file_is_replaced(approved, tmp_path, suffix):
    path = tmp_path / f"form.{suffix}"
    command = ("market", "--on", OCTOBER, "--form", path)
    for _ in range(2):
        assert "gaps" not in approved.ok(*command).err
    filled_in = path.read_bytes().replace(b";;;;;Erdgas", b";Hausanschluss;;;;Erdgas")
    for content in {filled_in, table(), b"\0\1"} - {path.read_bytes()}:
        path.write_bytes(content)
        result = approved(*command)
        assert (result.status, path.read_bytes()) == (2, content)
        assert "has other content, which would be lost" in result.err
