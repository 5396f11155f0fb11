"""Contracts, readings and bases that are easily misread. All are made up."""

import csv
import shutil
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from heatprice.costs.portfolio.job import Inputs, Outputs, cost_portfolio
from heatprice.costs.price_book import PriceBook, PriceChoice
from heatprice.tariffs.contracts import read_contracts
from heatprice.tariffs.tariff_folder import parse_version
from indexfeed.core.errors import InputError
from indexfeed.tables.writing import TableFile
from support.cli import Home, heatprice
from support.files import workbook
from support.paths import FIXTURES

FAULTS = FIXTURES / "faults" / "costs"
RIGHT = "1647.80"
HEADER, YEAR = "Vertrag;Tarif;Leistung;Verbrauch;von;bis", "01.01.2023;31.12.2023"
ROW, HOT = f"A;t;10;10000;{YEAR}", f"A;hot;10;10000;{YEAR}"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("faults") / "home")
    assert heatprice("init", home.path).status == 0
    shutil.copy(FAULTS / "t.toml", home.path / "tariffs")
    shutil.copy(FAULTS / "t.toml", home.path / "tariffs/hot.toml")
    home.edit("tariffs/t.toml", 'factor = "T"\n', "")  # no default would stand in for a column T
    home.ok("run", "--until", "2023-12-31")
    return home


@pytest.fixture(scope="module")
def cost(home):
    """The gross amounts, and all notes and faults as one text."""
    state, out = home.state(), home.path / "out.csv"

    def path_of(file, name):
        is_name = isinstance(file, str) and "\n" not in file
        return FAULTS / file if is_name else home.write(name, file)

    def cost(contracts, readings=None):
        out.unlink(missing_ok=True)
        inputs = Inputs(path_of(contracts, "c"), readings and path_of(readings, "r"))
        try:
            totals = cost_portfolio(PriceChoice(PriceBook(state)), inputs, Outputs(TableFile(out)))
        except InputError as error:
            return [], str(error)
        lines = out.read_text(encoding="utf-8").splitlines() if out.exists() else []
        said = " ".join(map(str, [*totals.faults, *totals.notes]))
        return [row["gross"] for row in csv.DictReader(lines)], said

    return cost


def short(value):
    return value[-40:] if isinstance(value, str) else "-"


def sheet(kwh, last="2023-12-31", **options):
    return workbook(HEADER.split(";"), ["A", "t", 10, kwh, "2023-01-01", last], **options)


@pytest.mark.parametrize(
    ("contracts", "gross"),
    [
        ("unit-column.csv", [RIGHT] * 3),
        ("unit-in-title.csv", [RIGHT]),
        ("unit-in-cell-format.xlsx", [RIGHT]),
        (f"{HEADER}\nA;t;0,01 MW;10 MWh;{YEAR}", [RIGHT]),
        (f"{HEADER}\nA;t;10;10,000;{YEAR}\nVerbrauch in MWh;;;;;", [RIGHT]),
        (f"{HEADER}\n;;kW;[GJ];;\nA;t;10;36;{YEAR}", [RIGHT]),
        (f"{HEADER.replace('auch', 'auch in MWh')}\nA;t;10;10;{YEAR}", [RIGHT]),
        (f"{HEADER};ME;ME\nA;t;10;10;{YEAR};kW;MWh", [RIGHT]),
        (f"{HEADER};\nA;t;10;10;{YEAR};MWh", [RIGHT]),
        (f"GJ 2023\n{HEADER.replace('auch', 'auch kWh')};GJ\n{ROW};2023", [RIGHT]),
        (f"{HEADER};Bemerkung\nA;t;10;10;{YEAR};abgelesen in MWh", [RIGHT]),
        (f"{HEADER};Bemerkung\n{ROW};Vorjahr 12 MWh", [RIGHT]),
        (f"Preise in EUR/MWh\n{HEADER}\n{ROW}", [RIGHT]),
        (f"{HEADER}\nA;t;10,0;10.000;{YEAR}", [RIGHT]),
        (f"{HEADER}\n#1001;t;10,-;10000;I/2023;IV/2023", [RIGHT]),
        (f"{HEADER};Zaehleranzahl\n{ROW};3", ["1733.40"]),
        (f"{HEADER};ZÃ¤hleranzahl\n{ROW};3", ["1733.40"]),
        (f"{HEADER};Zähleranzahl;Rücklauftemperatur (°C)\n{HOT};3;70", ["2054.40"]),
        (sheet(("10", '0 "MWh"')), [RIGHT]),
        (sheet(10, title="Verbrauch in MWh"), [RIGHT]),
        (sheet((10000, '#,##0.0, "MWh"')), [RIGHT]),
        (sheet(10000, (date(2023, 12, 1), "mmm-yy")), [RIGHT]),
    ],
    ids=short,
)
def test_a_file_gives_the_right_bill(cost, contracts, gross):
    found, said = cost(contracts)
    assert found == gross, said


@pytest.mark.parametrize(
    ("contracts", "message"),
    [
        ("macroman.csv", "Save it as UTF-8"),
        (f"{HEADER};Zähleranzahl\n{ROW};3".encode("cp850"), "Save it as UTF-8"),
        ("mixed-marks.csv", 'line 2, A: Verbrauch: "10.000" is ambiguous'),
        ("error-cells.xlsx", 'row 2, A: Zähleranzahl: holds the spreadsheet error "#N/A"'),
        ("error-cells.xlsx", 'T: holds the spreadsheet error "#DIV/0!"'),
        ("uncalculated.xlsx", "row 2, A: Zähleranzahl: holds a formula that was never calculated"),
        ("uncalculated-zero.xlsx", "row 2, A: Verbrauch: holds a formula that was never"),
        ("int96.parquet", "row 1, A: from: 2022-12-31 23:00:00 has no time zone"),
        (f"{HEADER}\nA;t;10;10.000;{YEAR}\nB;t;10;12.5;{YEAR}", '"10.000" is ambiguous'),
        (f"{HEADER}\nA;t;10,5;10,000;{YEAR}", '"10,000" is ambiguous'),
        (f"{HEADER}\nA;t;10;1;01/04/2023;31.12.2023\nB;t;1;1;1.1.23;12/31/2023", "is ambiguous"),
        (f"{HEADER}\n#NV;t;10;10000;{YEAR}", 'contract: holds the spreadsheet error "#NV"'),
        (f"{HEADER};Einheit\n{ROW};m³", '"m³" is not a unit that can be converted to kWh'),
        (f"{HEADER};Einheit\n{ROW};MWh\nB{ROW[1:]};", "line 3, B: Verbrauch: has no unit"),
        (f"{HEADER};Einheit\nA;t;10;10 GJ;{YEAR};MWh", "is said to be in GJ and in MWh"),
        (f"500 MWh verkauft\n{HEADER}\n{ROW}", "line 1: speaks of MWh"),
        (f"Verträge GJ 2023\n{HEADER}\n{ROW}", "line 1: speaks of GJ"),
        (f"{HEADER}\nA;t;10;1540 €;{YEAR}", 'Verbrauch: is in "€"'),
        (f"Angaben in Tsd. kWh\n{HEADER}\n{ROW}", "line 1: speaks of Tsd. kWh"),
        (f"in 1000 kWh\n{HEADER}\n{ROW}", "line 1: speaks of 1000 kWh"),
        (f"{HEADER}\n{ROW}\nab hier in MWh\nB{ROW[1:]}", "line 3: speaks of MWh"),
        (sheet((10, '0 "Tsd. kWh"')), 'is in "Tsd. kWh"'),
        (f"Verbrauch in m³\n{HEADER}\n{ROW}", "line 1: speaks of m³"),
        (f"{HEADER};Zähleranzhl\n{ROW};3", 'unknown column "Zähleranzhl". Did you mean "meters"?'),
        (f"{HEADER};T;t\n{HOT};50;70", 'the columns "T" and "t" both mean T'),
        (f"{HEADER};abgerechnet (T€)\n{ROW};1,6", "is not in EUR"),
    ],
    ids=short,
)
def test_a_doubt_is_refused_and_nothing_is_written(cost, contracts, message):
    found, said = cost(contracts)
    assert (found, message in said) == ([], True), said


BILLED = f"{HEADER};abgerechnet\n{ROW};1.647,80\nB{ROW[1:]};980,00\nC{ROW[1:]};"


@pytest.mark.parametrize(
    "contracts",
    [
        f"{HEADER}\n{ROW}\nB{ROW[1:-2]}",  # 31.12.20
        f"{HEADER}\nA;t;10;1;20230101;20230630\nB;t;10;1;20230101;2023",
        f"{HEADER}\nA;t;10;1;2023-01-01;2023-12-31\nB;t;10;1;2023-01-01;2023-12-3",
        f"{HEADER};meters\n{ROW};3\nB{ROW[1:]}",
        f"{BILLED}16",
        f"{BILLED}1647,8",
    ],
    ids=short,
)
def test_contracts_that_stop_inside_their_last_row_are_refused(cost, contracts):
    found, said = cost(contracts)
    assert (found, "seems cut short" in said) == ([], True), said
    assert "seems cut short" not in cost(f"{contracts}\n")[1]


@pytest.mark.parametrize(
    "contracts",
    [
        f"{BILLED}1647,80",
        f"{BILLED}",
        f"{BILLED}16\nSumme;;30;;;;",
        f"{HEADER};abgerechnet\n{ROW};1647,80\nB{ROW[1:]};16",
        f"{HEADER}\n{ROW}\nB;t;10;10000;1.1.2023;2023",
    ],
    ids=short,
)
def test_contracts_without_a_final_line_break_are_ordinary(cost, contracts):
    found, said = cost(contracts)
    assert set(found) == {RIGHT}, said


@pytest.mark.parametrize(
    "column",
    [
        "412,5|88,5|400",
        "412,25|88,75|395,7",
        "12.000|15.500|900",
        "1.200.000|1.500.000|900",
        "K-100|K-101|K-9",
        "Ring 12|Ring 14|Ring 5",
        "Altmann|Altmann|Alt",
        "412,00|88,50|",
        *(f"31.12.2025|31.12.2026|{end}" for end in ("", "offen", "0", "31.12.99")),
    ],
)
def test_a_shorter_last_cell_is_ordinary_where_its_column_has_no_fixed_width(cost, column):
    cells = list(zip("ABC", column.split("|"), strict=True))
    found, said = cost("\n".join([f"{HEADER};x", *(f"{n}{ROW[1:]};{x}" for n, x in cells)]))
    assert found == [RIGHT] * 3, said
    rows = (f"{name};GP;01.04.2023;60;{cell}" for name, cell in cells)
    assert len(bases("\n".join(["Vertrag;Preis;ab;Basis;Notiz", *rows])).bases) == 3


def test_readings_that_stop_inside_their_last_row_are_refused(cost):
    readings = "Vertrag;Stand;Datum\nA;0;31.12.2022\nA;10000;31.12.20"
    assert "line 3: the file stops at" in cost("without-consumption.csv", readings)[1]


def test_a_refusal_exits_with_2(home):
    out = home.path / "refused.csv"
    result = home("cost", "--contracts", FAULTS / "mixed-marks.csv", "--out", out)
    assert (result.status, out.exists()) == (2, False)


@pytest.mark.parametrize(
    "readings",
    [
        "readings-in-mwh.csv",
        "Vertrag;Datum;Zählerstand\nA;Dez 2022;5000\nA;Dez 2023;15000",
        "Vertrag;Datum;Stand (GJ)\nA;31.12.2022 10:30;104\nA;31.12.2023;140",
        workbook(
            ["Vertrag", "Datum", "Stand"],
            ["A", (date(2022, 12, 1), "mmm yyyy"), 0],
            ["A", (date(2023, 12, 1), "mmm yyyy"), 10000],
        ),
    ],
    ids=short,
)
def test_readings_have_a_unit_and_a_month_ends_on_its_last_day(cost, readings):
    found, said = cost("without-consumption.csv", readings)
    assert found == [RIGHT], said


def test_what_is_left_out_is_named(cost):
    def hide(book):
        book.create_sheet("Alt").sheet_state = "hidden"
        book.create_sheet("Notizen").append(["x"])
        book.active.append(["Summe", None, 10, 10000])
        book.active["H2"] = 7

    found, said = cost(sheet(10000, edit=hide))
    assert found == [RIGHT]
    for note in ('hidden sheet "Alt"', '"Notizen" was not', '"Summe" was taken', "used: column 8"):
        assert note in said
    found, said = cost(f"Prognose\n{HEADER}\n{ROW}\nSumme;;10;10000;;\n")
    assert (found, '"Summe" was taken' in said, '"Prognose" holds' in said) == ([RIGHT], True, True)


def test_a_control_character_reaches_no_terminal_and_no_csv_file(home):
    table = dict(zip(HEADER.split(";"), ([each] for each in ROW.split(";")), strict=True))
    pq.write_table(pa.table(table | {"Vertrag": ["A\x1b[2J"]}), home.path / "c.parquet")
    for path in (
        home.write("c.csv", f"{HEADER};x\x1b\nA\x1b[2J{ROW[1:]};1"),
        home.path / "c.parquet",
    ):
        result = home.ok("cost", "--contracts", path, "--out", home.path / "out.csv")
        written = (home.path / "out.csv").read_text(encoding="utf-8")
        assert "A␛[2J," in written
        assert "\x1b" not in result.out + result.err + written
    assert home.ok("sql", "SELECT 'a' || chr(27) AS name", "--csv").out == "name\na␛\n"


OWN = 'name = "x"\nvalid_from = 2020-01-01\n[price.GP]\nunit = "EUR/month"\nbase = "per contract"\n'
BASES = "Vertrag;Preis;gültig ab;Basispreis\n#1001;GP;01.04.2023;60,00 €\n"


def with_column(heading, cell):
    return BASES.replace("preis\n", f"preis;{heading}\n").replace(" €", f" €;{cell}")


def bases(text):
    return read_contracts(text.encode("cp1252"), "own.csv", parse_version(OWN, "t").clauses.price)


@pytest.mark.parametrize(
    "text",
    [
        BASES,
        f"# a comment, in English\n{BASES}# and another\nSumme;;;60,00 €\n",
        BASES.replace("Basispreis", "Basispreis (€/Monat)").replace("60,00 €", "60,-"),
        with_column("vorläufig", "nein"),
        with_column("Status", "nicht vorläufig"),
    ],
)
def test_bases_are_read_like_any_other_table(text):
    assert bases(text).bases == (("#1001", "GP", date(2023, 4, 1), Decimal(60)),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASES.replace("€", "ct"), '"60,00 ct" is not in EUR/month'),
        (f"in EUR/Jahr\n{BASES}", 'line 3: the base is given in "EUR/Jahr"'),
        (BASES.replace("preis\n", "preis;Einheit\n").replace(" €", ";€/a"), 'given in "€/a"'),
        (f"{BASES}vorläufige Preise\n", "line 3: says"),
        (f"Beispielwerte (erfunden)\n{BASES}", "line 1: says"),
        (with_column("Status", "vorläufig"), 'line 2: says "vorläufig"'),
        (with_column("Bemerkung", "Preis geschätzt"), 'line 2: says "Preis geschätzt"'),
        (with_column("vorläufig", "x"), 'line 2: says "vorläufig"'),
        (with_column("", "erfunden").replace(";\n", ";;Name\n"), 'line 2: says "erfunden"'),
        (BASES.replace("#1001", "#NV"), "line 2: holds the spreadsheet error"),
    ],
)
def test_a_base_that_is_something_else_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        bases(text)


@pytest.mark.parametrize(
    "heading", ["Bemerkungen", "Notiz: Rabatt", "Name", "Straße", "Kunden-Nr.", "vorläufig"]
)
def test_a_column_of_notes_among_bases_is_harmless(heading):
    assert bases(with_column(heading, "nein")).unread_columns == {}
    assert list(bases(with_column("Nachlass", "5")).unread_columns) == ["nachlass"]


ROWS = "Vertrag;Preis;ab;Basis\nA;GP;01.04.2023;1.412,00\nB;GP;01.04.2023;88,50\nC;GP;01.04.2023;"
BY_DAY = "Vertrag;Preis;Basis;ab\nA;GP;60;01.04.2023\nB;GP;70;01.04."
WITH_NAME = "Vertrag;Preis;ab;Basis;Name\nA;GP;01.04.2023;60;Alt\nB;GP;01.04.2023;7"


@pytest.mark.parametrize(
    "text", [f"{ROWS}39", f"{ROWS}395", f"{ROWS}395,7", f"{BY_DAY}20", WITH_NAME]
)
def test_bases_that_stop_inside_their_last_row_are_refused(text):
    with pytest.raises(InputError, match="seems cut short"):
        bases(text)


@pytest.mark.parametrize(
    "text",
    [
        f"{ROWS}395,75",
        f"{ROWS}395\n",
        f"{ROWS.replace('88,50', '88')}9",
        f"{BY_DAY}2023",
        f"{WITH_NAME};",
        f"{WITH_NAME};Al",
        BASES.strip(),
    ],
)
def test_a_missing_line_break_alone_is_no_sign_of_a_cut(text):
    assert bases(text).bases


def test_totals_and_extra_columns_among_bases_are_noted(empty):
    empty.write("tariffs/own.toml", OWN)
    text = BASES.replace("preis\n", "preis;Rabatt\n").replace(" €", " €;5")
    empty.write("contracts/own.csv", f"Unsere Verträge\n{text}# checked\nSumme;;;60,00 €;\n")
    assert empty.state().tariff("own").warnings == (
        'contracts/own.csv, line 5: "Summe" was taken as a remark.',
        'contracts/own.csv: these columns are not used: "Rabatt".',
    )
    for command in ("run", "update"):
        result = empty.ok(command)
        assert "these columns are not used" in result.out + result.err
    assert bases(BASES).notes == ()


def test_check_reads_the_bases_as_a_run_does(empty):
    tariff = empty.write("tariffs/own.toml", OWN)
    empty.write("contracts/own.csv", with_column("Name", "Probe"))
    assert 'these columns are not used: "Name"' in empty.ok("check", tariff).words
    assert "these columns are not used" in empty.ok("check", tariff, "--json").err
    empty.write("contracts/own.csv", with_column("Status", "vorläufig"))
    for result in (empty("check", tariff), empty("run")):
        assert result.status != 0
        assert 'contracts/own.csv, line 2: says "vorläufig"' in result.err


def test_the_ending_of_a_file_of_bases_may_be_in_capitals(empty):
    empty.write("tariffs/own.toml", OWN)
    empty.write("contracts/own.CSV", BASES)
    assert [each.contract for each in empty.state().tariff("own").contracts] == ["#1001"]
