"""Contracts and readings as billing systems write them. All are made up."""

import csv
import json
import re
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import heatprice
from heatprice.costs.portfolio.calendar import DayTotals
from indexfeed.tables.bulk.whole_numbers import day_number
from support.customers import CASES, RIGHT, given, workspace
from support.files import workbook
from support.manual_pages import manual_page
from support.plain_costs import anniversary, billing_years, length_of, years_in

HEADER, YEAR = "Vertrag;Tarif;kW;kWh;von;bis", "01.01.2025;31.12.2025"
OPEN = f"{HEADER}\na;t;10;;{YEAR}"
ON = ("--on", "2026-01-01")


@pytest.fixture
def home(built_once, tmp_path):
    return workspace(built_once, tmp_path)


def cost(home, contracts, readings=None, *options):
    out = home.path.parent / "out.csv"
    files = ["--contracts", given(home, contracts, "costs", "c"), "--out", out]
    files += ["--readings", given(home, readings, "costs", "r")] if readings else []
    out.unlink(missing_ok=True)
    result = home("cost", *files, *options)
    lines = out.read_text("utf-8").splitlines() if out.exists() else []
    result.rows = {row["contract"]: row for row in csv.DictReader(lines)}
    result.gross = [row["gross"] for row in result.rows.values()]
    return result


def meters(more_columns, *rows):
    header = ";".join(["Vertrag;Zählernummer;Datum;Zählerstand", *more_columns.split()])
    return "\n".join([header, *(f"a;{row}" for row in rows)])


def short(value):
    return value[-40:] if isinstance(value, str) else "-"


FRAMED = """\
+---------+-------+----+-------+------------+------------+--------------+
| Vertrag | Tarif | kW | kWh   | von        | bis        | Zähleranzahl |
+=========+=======+====+=======+============+============+==============+
| a       | t     | 10 | 10000 | 2025-01-01 | 2025-12-31 | NULL         |
|---------|-------|----|-------|------------|------------|--------------|
| *       |       | 10 | 10000 |            |            |              |
+---------+-------+----+-------+------------+------------+--------------+
1 row in set (0.00 sec)
"""
NEW_YEAR = (datetime(2026, 1, 1), "dd.mm.yyyy hh:mm")  # noqa: DTZ001 (a cell has no time zone)


@pytest.mark.parametrize(
    ("contracts", "readings", "count"),
    [
        ("two-meters.csv", "two-meters-readings.csv", 3),
        ("factor.csv", "factor-readings.csv", 1),
        ("midnight.csv", "midnight-readings-local.csv", 1),
        ("midnight.csv", "midnight-readings-utc.csv", 1),
        ("midnight.csv", "midnight-readings-hour24.csv", 1),
        ("midnight-period.csv", None, 1),
        (f"{HEADER}\na;t;10;10000;2025-01-01 00:00:00.000;2025-12-31 00:00:00.000", None, 1),
        (f"{HEADER}\na;t;10;10000;31.12.2024 24:00;31.12.2025 24:00:00", None, 1),
        (workbook(HEADER.split(";"), ["a", "t", 10, 10000, "2025-01-01", NEW_YEAR]), None, 1),
        (FRAMED, None, 1),
        (FRAMED.replace("|", "│").replace("-+", "─┼").replace("--", "──"), None, 1),
        (f"{HEADER}\n--;--;--;---;--;--\na;t;10;10000;{YEAR}\n\n(1 rows affected)", None, 1),
        (f"{HEADER};Info\na;t;10;10000;{YEAR};x;".replace(";", ","), None, 1),
    ],
    ids=short,
)
def test_an_export_gives_the_right_bill(home, contracts, readings, count):
    result = cost(home, contracts, readings)
    assert result.gross == [RIGHT] * count, result.err


@pytest.mark.parametrize(
    "readings",
    [
        meters("Vorkommastellen", "1;31.12.2024;96000;5", "1;31.12.2025;6000;"),
        meters("Einheit digits factor", "1;31.12.2024;98;MWh;2;2", "1;31.12.2025;3;MWh;2;2"),
        meters("Einheit Faktor", "1;31.12.2024;1;GJ;40", "1;31.12.2025;1,9;GJ;40"),
        meters("Leer", "007;31.12.2024;0;", "7;31.12.2024;0;NULL", "7;31.12.2025;10000;"),
        meters("", "1;31.12.2024;0", "1;31.12.2025;10000", "2;31.12.2025;0"),
        meters(  # a second meter for the summer
            "Einbau Ausbau",
            *("1;31.12.2024;0;01.01.1900;31.12.9999", "1;31.12.2025;9000;;"),
            *("2;01.05.2025;70;01.05.2025;", "2;30.09.2025;1070;;30.09.2025"),
        ),
        meters(  # one of two is changed, with another factor, and one went long ago
            "Faktor Ausbau",
            *("1;01.01.2025;0;1;", "1;31.12.2025;5000;1;", "9;01.03.2020;7;;01.03.2020"),
            *("2;31.12.2024;10;10;", "2;15.03.2025;210;10;", "3;15.03.2025;5;;"),
            "3;31.12.2025;3005;;",
        ),
    ],
    ids=short,
)
def test_meters_are_changed_add_up_and_roll_over(home, readings):
    result = cost(home, OPEN, readings)
    assert result.gross == [RIGHT], result.err


WHOLE = ("1;31.12.2024;0", "1;31.12.2025;10000")


@pytest.mark.parametrize(
    ("readings", "cause"),
    [
        (meters("", *WHOLE, "2;31.12.2024;5"), "meter 2 has no reading on or after 2025-12-31"),
        (meters("", *WHOLE, "2;31.12.2025;5"), "meter 2 has no reading on or before 2024-12-31"),
        (
            meters("", WHOLE[0], "1;10.06.2025;5", "2;20.06.2025;0", "2;31.12.2025;5"),
            "or give its day in a column",
        ),
        (
            meters("Ausbau", WHOLE[0], "1;10.06.2025;5;10.06.2025"),
            "no reading of a meter that counts on 2025-06-11",
        ),
        (meters("Ausbau", f"{WHOLE[0]};30.06.2025", f"{WHOLE[1]};"), "when it was not installed"),
        (meters("", "1;31.12.2024;96000", "1;31.12.2025;6000"), "rolls over, its digits"),
        (meters("digits", "1;31.12.2024;5000;5", "1;31.12.2025;4990;5"), "falls on 2025-12-31"),
        (meters("digits", f"{WHOLE[0]};4", f"{WHOLE[1]};4"), "line 3, a: reading has more than"),
        (meters("Faktor", f"{WHOLE[0]};10", f"{WHOLE[1]};"), "line 3, a: factor differs"),
        (meters("Faktor", f"{WHOLE[0]};0", f"{WHOLE[1]};0"), "factor is not above 0"),
        (meters("", *WHOLE, ";31.12.2024;0", ";31.12.2025;10000"), "some do not. Name each."),
        (meters("", "6,1E+11;31.12.2024;0"), "Zählernummer: a spreadsheet has turned it into"),
        (meters("Konstante", f"{WHOLE[0]};10"), 'could change the count: "Konstante"'),
        ("Vertrag;;Datum;Stand\na;10;31.12.2024;0", 'could change the count: "column 2"'),
        (meters("", *WHOLE) + "\nb;1;31.12.2024;0", "line 4, b: "),
    ],
    ids=short,
)
def test_readings_that_leave_the_count_open_are_refused(home, readings, cause):
    result = cost(home, OPEN, readings)
    assert (result.status, result.gross, cause in result.err) == (2, [], True), result.err


@pytest.mark.parametrize(
    ("contracts", "cause"),
    [
        ("surplus-cell.csv", "line 2, a: has more cells than the header"),
        ("contract,tariff,from,to,kw,kwh,remark\na,t,2025,2025,12,5,10000,", "has more cells"),
        ("ids-scientific.csv", "line 3, 4,00012E+11: Vertrag: a spreadsheet has turned it into"),
        (workbook(HEADER.split(";"), [4.00012345678901e17, "t", 1, 1, 2025, 2025]), "turned it"),
        (f"{HEADER}\na;t;10;1;01.01.2025;31.12.9999", "to names no end"),
        (f"{HEADER};Auszug\na;t;10;1;{YEAR};30.06.2025", "its supply ends on 2025-06-30, but"),
        (f"{HEADER}\na;m;160;1;{YEAR}", "MP goes by qp, which is not given"),
        (f"{HEADER};qp\na;m;160;1;{YEAR};", "MP goes by qp, which is not given"),
    ],
    ids=short,
)
def test_a_contract_that_would_be_misread_is_refused(home, contracts, cause):
    result = cost(home, contracts)
    assert (result.status, result.gross, cause in result.err) == (2, [], True), result.err


def test_a_default_is_for_the_standard_cases_and_no_customer(home):
    day, own = ("cost", "m", "--on", "2025-01-01"), ("--kw", 160, "--kwh", 1)
    assert "96.00" in home.ok(*day).out
    assert "Give it with --attribute qp=N" in home(*day, *own).err
    assert json.loads(home.ok(*day, *own, "--attribute", "qp=6", "--json").out)["net"] == "168.00"


def test_the_workspace_keeps_what_a_systems_headings_mean(home):
    contracts = f"VKONTO;Vertrag;Tarif;kW;von;bis;DN\na;x;t;10;{YEAR};\nb;y;m;10;{YEAR};6"
    rows = [f"{n};1;{row};10;Udo" for n in "ab" for row in ("31.12.2024;0", "31.12.2025;1")]
    readings = "\n".join(["VKONTO;GERAET;Datum;V_ZWSTAND (MWh);Konstante;Ableser", *rows])
    assert "in `columns` of [costs.readings] in heatprice.toml" in cost(home, OPEN, readings).err
    settings = """
        [costs.contracts]
        columns = { VKONTO = "contract", Vertrag = "unused", DN = "attribute.qp" }
        [costs.readings.columns]
        vkonto = "contract"
        GERAET = "meter"
        V_ZWSTAND = "reading"
        Konstante = "factor"
        Ableser = "unused"
    """
    home.write("heatprice.toml", settings)
    result = cost(home, contracts, readings)
    assert (result.gross, list(result.rows)) == ([RIGHT, "199.92"], ["a", "b"])
    assert "not used" not in result.err
    home.edit("heatprice.toml", '"factor"', '"faktor"')
    assert '"faktor" names no column. Did you mean "factor"?' in cost(home, contracts).err


def test_the_manuals_readings_and_settings_give_the_bill(home):
    manual = manual_page("guides/cost-contracts")
    readings = re.search(r"```csv\n(contract,meter.*?)```", manual, re.DOTALL)[1]
    for settings in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL):
        home.write("heatprice.toml", settings)
        assert cost(home, OPEN.replace("\na;", "\nhouse-1;"), readings).gross == [RIGHT]


def test_a_factor_among_the_contracts_is_not_passed_over(home):
    result = cost(home, f"{HEADER};Faktor\na;t;10;;{YEAR};10", meters("", *WHOLE))
    assert (result.status, "would not be applied to the readings" in result.err) == (2, True)


def test_two_meters_are_not_charged_as_one(home):
    readings = meters("", *WHOLE, "2;31.12.2024;0", "2;31.12.2025;1")
    contracts = f"{HEADER};qp;meters\na;m;10;;{YEAR};1;"
    assert "meter 1 and meter 2 run side by side" in cost(home, contracts, readings).err
    assert cost(home, f"{contracts}2", readings).rows["a"]["net"] == "192.00"


def test_readings_under_another_spelling_hold_their_contract_back(home):
    contracts = f"{HEADER}\n000123;t;10;10000;{YEAR}\n7;t;10;10000;{YEAR}"
    readings = "Vertrag;Datum;Stand\n123;31.12.2024;0\n123;31.12.2025;9000"
    result = cost(home, contracts, readings, "--rejects", home.path / "bad.csv")
    assert (result.status, list(result.rows)) == (1, ["7"])
    assert 'has "000123" instead. Write both alike.' in result.err


@pytest.mark.parametrize(("midnight", "last"), [("date", "2025-06-15"), ("moment", "2025-06-14")])
def test_midnight_within_a_month_is_asked_about(home, midnight, last):
    contracts = f"{HEADER}\na;t;10;1;01.01.2025 00:00;15.06.2025 00:00"
    assert 'Set midnight = "date" or "moment"' in cost(home, contracts).err
    home.write("heatprice.toml", f'costs.contracts.midnight = "{midnight}"')
    cost(home, contracts, None, "--lines", home.path / "lines.csv")
    assert f"a,2025-01-01,{last}," in (home.path / "lines.csv").read_text("utf-8")


def test_a_data_frames_moments_and_float_ids_are_read(home):
    days = {"from": "2025-01-01", "to": "2026-01-01"}
    days = {name: pd.Timestamp(day, tz="Europe/Berlin") for name, day in days.items()}
    frame = pd.DataFrame(
        {"contract": [400012345678.0], "tariff": "t", "kw": 10, "kwh": 10**4} | days
    )
    found = heatprice.open(home.path).cost_contracts(frame)
    assert (found.contracts["contract"][0], found.gross) == ("400012345678", Decimal(RIGHT))


def test_a_year_is_costed_only_where_the_file_says_enough(home):
    path = CASES / "letters" / "last-years-billing.csv"
    result = cost(home, path.read_bytes(), None, *ON, "--rejects", home.path / "bad.csv")
    assert list(result.rows) == ["STAYS"]
    assert "LEFT: its days end on 2025-03-31, which may be a move-out" in result.err
    assert "TERM: from and to span more than a billing year" in result.err

    def with_columns(*cells):
        lines = zip(path.read_text("utf-8").splitlines(), cells, strict=True)
        return "\n".join(map(";".join, lines))

    result = cost(home, with_columns("Auszug", "", "31.03.2025", "", ""), None, *ON)
    assert ("SUMMER: its days have too little" in result.err, "LEFT" in result.err) == (True, False)
    said = with_columns("Auszug;Jahresverbrauch", ";", "31.03.2025;", ";10000", ";10000")
    result = cost(home, said, None, *ON, "--json")
    moved = {name: (row["kwh"], row["new_instalment"]) for name, row in result.rows.items()}
    assert moved == dict.fromkeys(("STAYS", "SUMMER", "TERM"), ("10000", "154.00"))
    assert "No result for 1 contract that ended before 2026-01-01: LEFT." in result.err
    assert json.loads(result.out).items() >= {"ended": 1, "left_out": 0}.items()


@pytest.mark.parametrize(("on", "status"), [("2026-01-01", 2), ("2025-12-31", 0)])
def test_a_billing_year_speaks_for_a_contract_until_the_next_is_over(home, on, status):
    contracts = f"{HEADER}\na;t;10;10000;01.01.2024;31.12.2024"
    assert cost(home, contracts, None, "--on", on).status == status


def test_a_file_of_ended_contracts_says_so(home):
    result = cost(home, "Vertrag;Tarif;kW;kWh;Auszug\na;t;1;1;31.12.2025", None, *ON)
    assert (result.status, "all contracts end before 2026-01-01" in result.err) == (2, True)


def test_billing_years_from_any_day_follow_each_other_and_add_up():
    calendar = DayTotals(None)
    for first in (date(2019, 12, 1) + timedelta(n) for n in range(500)):
        last = anniversary(first, 5) - timedelta(1)
        years = billing_years(first, last)
        assert all(one[1] + timedelta(1) == other[0] for one, other in pairwise(years))
        for prorate in ("days", "months"):
            assert [length_of(*year, prorate) for year in years] == [1] * 5, first
            assert sum(years_in(*year, prorate) for year in years) == years_in(first, last, prorate)
        starts = calendar.anniversaries(np.full(5, day_number(first)), np.arange(5))
        assert starts.tolist() == [day_number(start) for start, _ in years]


def test_a_credit_with_a_trailing_minus_is_negative(home):
    path = home.write("../billed.csv", f"{HEADER};abgerechnet\na;t;10;10000;{YEAR};2.640,00-\n")
    home("cost", "--contracts", path, "--out", out := path.with_name("out.csv"))
    assert list(pd.read_csv(out, dtype=str)["billed"]) == ["-2640.00"]
    path.write_text(path.read_text().replace("abgerechnet", "gezahlt"))
    assert "paid is negative" in home("cost", "--contracts", path, "--out", out).err
