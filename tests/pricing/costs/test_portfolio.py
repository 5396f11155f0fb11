"""All contracts and index values here are made up."""

import csv
import shutil
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook, load_workbook

from support.cli import Home, heatprice
from support.paths import FIXTURES

CONTRACTS = FIXTURES / "made-up" / "contracts.csv"
_HEAD, *_ROWS = (
    (FIXTURES / "made-up" / "expected-costs.csv").read_text(encoding="utf-8").splitlines()
)
EXPECTED = f"{_HEAD},made_up,draft\n" + "".join(f"{row},true,true\n" for row in _ROWS)
HEADER = "contract,tariff,kw,kwh,from,to"
FLAT = """
name = "Flat"
valid_from = 2025-01-01
adjust_months = [1, 7]
[price.AP]
unit = "ct/kWh"
base = 10
[price.GP]
unit = "EUR/kW/year"
base = [{ up_to_kw = 100, value = 36.50 }]
"""


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def costed(home, path, *options):
    out = home.path / "out.csv"
    home.ok("cost", "--contracts", path, "--out", out, *options)
    return out.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def _flat(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("flat") / "home")
    assert heatprice("init", home.path).status == 0
    home.write("tariffs/flat.toml", FLAT)
    home.ok("run", "--until", "2025-12-31")
    return home


@pytest.fixture
def flat(_flat, tmp_path):
    return Home(shutil.copytree(_flat.path, tmp_path / "home"))


def lines_of(home, rows, *options, header=HEADER):
    """Each part's kWh and each line's amount."""
    path = home.write("c.csv", "\n".join([header, *rows]))
    costed(home, path, "--lines", home.path / "lines.csv", *options)
    lines = rows_of(home.path / "lines.csv")
    return [each["kwh"] for each in lines[::2]], [each["net"] for each in lines]


def test_the_independent_calculation_matches_to_the_cent(made_up):
    result = made_up.ok("cost", "--contracts", CONTRACTS, "--out", made_up.path / "out.csv")
    assert (made_up.path / "out.csv").read_text(encoding="utf-8") == EXPECTED
    assert "swu, prices of 2022-04-01 to 2025-01-01 (12 runs): a draft" in result.err
    assert "flagged: made up" in result.err


def german_csv(path):
    def day(text):
        return f"{date.fromisoformat(text):%d.%m.%Y}"

    lines = [
        "Verträge, Stand Januar;;",
        "",
        "Vertrag;Tarif;kW;Verbrauch (kWh);von;bis;Zähleranzahl",
    ]
    for row in rows_of(CONTRACTS):
        kw, kwh = row["kw"].replace(".", ","), f"{int(row['kwh']):,}".replace(",", ".")
        cells = [row["contract"], row["tariff"].upper(), kw, kwh, day(row["from"]), day(row["to"])]
        lines.append(";".join([*cells, row["meters"]]))
    path.write_bytes("\r\n".join([*lines, ";;;;;;"]).encode("cp1252"))


def workbook(path):
    book = Workbook()
    book.active.append(["Notes on another sheet"])
    sheet = book.create_sheet("Contracts")
    frame = pd.read_csv(CONTRACTS, parse_dates=["from", "to"])
    for row in [list(frame), *frame.to_numpy().tolist()]:
        sheet.append(row)
    book.save(path)


def pandas_parquet(path):
    frame = pd.read_csv(CONTRACTS, parse_dates=["from", "to"], dtype={"tariff": "category"})
    frame["from"] = frame["from"].dt.tz_localize("Europe/Berlin").dt.tz_convert("UTC")
    frame.astype({"kw": "float32", "kwh": "float64"}).to_parquet(path)


def typed_parquet(path):
    kinds = {"kw": Decimal, "kwh": int, "from": date.fromisoformat}
    rows = [{k: kinds.get(k, str)(v) for k, v in row.items()} for row in rows_of(CONTRACTS)]
    pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=4)


def text_parquet(path):
    rows = rows_of(CONTRACTS)
    texts = {name: [f" {row[name]}\xa0" for row in rows] for name in rows[0]}
    texts["meters"] = [None if row["meters"] == "1" else row["meters"] for row in rows]
    pq.write_table(pa.table({n: pa.array(own, "large_string") for n, own in texts.items()}), path)


@pytest.mark.parametrize(
    "save", [german_csv, workbook, pandas_parquet, typed_parquet, text_parquet]
)
def test_a_file_reads_the_same_however_it_was_saved(made_up, save):
    save(made_up.path / "contracts")
    assert costed(made_up, made_up.path / "contracts") == EXPECTED


def test_parquet_and_workbooks_hold_numbers_text_and_the_caveats(flat):
    path = flat.write("c.csv", f'{HEADER}\n"=1+1,""x""",flat,10,1000,2025-01-01,2025-12-31')
    for name in ("o.parquet", "o.xlsx"):
        flat.ok("cost", "--contracts", path, "--out", flat.path / name)
    file = pq.ParquetFile(flat.path / "o.parquet")
    figures = [Decimal("465.00"), Decimal("88.35"), Decimal("553.35")]
    assert list(file.read().to_pylist()[0].values()) == ['=1+1,"x"', *figures, False, True]
    assert b"a draft" in file.metadata.metadata[b"heatprice.notes"]
    book = load_workbook(flat.path / "o.xlsx")
    assert [(c.value, c.data_type) for c in book["Costs"][2][:2]] == [('=1+1,"x"', "s"), (465, "n")]
    assert "a draft" in book["Notes"]["A2"].value
    assert costed(flat, path).splitlines()[1] == '"\'=1+1,""x""",465.00,88.35,553.35,false,true'


def test_a_workbook_keeps_text_as_text_and_has_the_same_bytes_each_time(flat):
    names = ["=1+1", "{=A1}", "007", "https://example.org", "<r><t>x</t></r>", "a & <b>"]
    rows = [f"{name},flat,10,1000,2025-01-01,2025-06-30" for name in names]
    path = flat.write("c.csv", "\n".join([HEADER, *rows]))
    first, second = flat.path / "1.xlsx", flat.path / "2.xlsx"
    for each in (first, second):
        costed(flat, path, "--lines", each)
    assert first.read_bytes() == second.read_bytes()
    book = load_workbook(first)
    assert book.properties.created.year == book.properties.modified.year == 1980
    lines = list(book["Costs"])[1::2]
    assert [(row[0].value, row[0].data_type) for row in lines] == [(name, "s") for name in names]
    assert [(lines[0][n].value, lines[0][n].number_format) for n in (1, 9)] == [
        (datetime(2025, 1, 1), "yyyy-mm-dd"),  # noqa: DTZ001 (a cell has no time zone)
        (100, "#,##0.00"),
    ]


BAD = {
    "b,flat,ten,1,2025-01-01,2025-01-31": 'kw: "ten" is not a number.',
    "c,flat,10,,2025-01-01,2025-01-31": "kwh is empty.",
    "d,flat,10,-5,2025-01-01,2025-01-31": "kwh is negative.",
    "e,flat,10,1,2025-02-30,2025-03-31": 'from: "2025-02-30" is not a date',
    "f,flat,10,1,2025-02-01,2025-01-31": "it ends on 2025-01-31, before it starts",
    "g,flatt,10,1,2025-01-01,2025-01-31": 'there is no tariff "flatt". Did you mean "flat"?',
    "h,flat,100.1,1,2025-01-01,2025-01-31": "100.1 kW is above the last band of GP",
    "i,flat,10,1,2025-12-01,2026-01-01": "flat has no stored run for 2026-01-01",
    "j,flat,10,1,2024-12-31,2025-01-31": "flat has no prices before 2025-01-01",
    "k,flat,10,5,1,2025-01-01,2025-01-31": "has more cells than the header",
    "l,flat,10,999999999999,2025-01-01,2025-01-31": "a line comes to 10,000,000,000 EUR or more",
    "m,flat,10,1,2025-06-30,2025-07-31": "its days overlap those of line 3",
    ",flat,10,1,2025-01-01,2025-01-31": "contract is empty.",
}


def test_every_bad_row_is_named_and_nothing_is_written(flat):
    good = ["a,flat,10,1000,2025-01-01,2025-12-31", "m,flat,10,1,2025-01-01,2025-06-30"]
    path = flat.write("c.csv", "\n".join([HEADER, *good, *BAD]))
    out = flat.write("out.csv", "as before")
    before = flat.files()
    result = flat("cost", "--contracts", path, "--out", out)
    assert (result.status, flat.files()) == (2, before)
    errors = [line for line in result.err.splitlines() if line.startswith(f"error: {path}")]
    for number, (error, cause) in enumerate(zip(errors, BAD.values(), strict=True), 4):
        assert f", line {number}" in error
        assert cause in error

    result = flat("cost", "--contracts", path, "--out", out, "--rejects", flat.path / "bad.csv")
    assert result.status == 1
    assert [each["contract"] for each in rows_of(out)] == ["a"]
    assert len(rows_of(flat.path / "bad.csv")) == len(BAD)


def test_line_numbers_hold_across_the_pieces_of_a_large_file(flat, monkeypatch):
    monkeypatch.setattr("indexfeed.tables.bulk.table._LINES_AT_ONCE", 7)
    monkeypatch.setattr("indexfeed.tables.bulk.table.PIECE_ROWS", 6)
    rows = [f'"c\n{n}",flat,10,1,2025-01-01,2025-01-31\n' for n in range(20)]
    for last, cause in (("x,flat\n", "line 62, x: kw is empty"), ('x,"a"b', "line 62: cannot be")):
        path = flat.write("c.csv", "\n".join([HEADER, *rows, last]))
        result = flat("cost", "--contracts", path, "--out", flat.path / "out.csv")
        assert cause in result.err


def test_a_lone_thousands_point_is_not_guessed(flat):
    path = flat.write(
        "c.csv", "contract;tariff;kw;kwh;from;to\na;flat;10;1.000;1.1.2025;31.12.2025"
    )
    result = flat("cost", "--contracts", path, "--out", flat.path / "out.csv")
    assert "is ambiguous" in result.err
    assert "a,465.00," in costed(flat, path, "--decimal", "comma")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("contract,tariff,kw,kwh,from,to\na,flat,10,20.000,1.1.2025,1.2.2025", "is ambiguous"),
        ("contract;tariff;kw;kwh;from;to\na;flat;10;20,000;1.1.2025;1.2.2025", "is ambiguous"),
        ("In MWh\ncontract;tariff;kw;kwh;from;to\na;flat;10;20;1.1.2025;1.2.2025", "of MWh"),
    ],
)
def test_a_consumption_is_never_taken_for_a_thousandth_of_itself(flat, text, message):
    result = flat("cost", "--contracts", flat.write("c.csv", text), "--out", flat.path / "out.csv")
    assert (result.status, message in result.err) == (2, True)


def test_a_change_of_load_is_a_second_row_of_one_contract(flat):
    flat.write("tariffs/flat.toml", f'{FLAT}factor = "T"\n[attribute.T]')
    flat.ok("run", "--until", "2025-12-31")
    rows = ["a,flat,20,500,2025-03-01,2025-03-31,1", "a,flat,10,1000,2025-01-01,2025-02-28,0.5"]
    assert lines_of(flat, rows, header=f"{HEADER},t")[1] == ["100.00", "29.50", "50.00", "62.00"]
    assert rows_of(flat.path / "out.csv") == [
        {
            "contract": "a",
            "net": "241.50",
            "vat": "45.89",
            "gross": "287.39",
            "made_up": "false",
            "draft": "true",
        }
    ]


@pytest.mark.parametrize(
    ("settings", "kwh"),
    [
        ("", ["583", "417"]),  # 583⅓ per mille fall in the first half
        ('split = "days"', ["496", "504"]),
        ('degree_days = [1, 1, 1, 0, 0, 0, 0, 0, 0, 0, "1/2", 0.5]', ["750", "250"]),
    ],
)
def test_the_table_of_shares_can_be_replaced(flat, settings, kwh):
    flat.write("heatprice.toml", f"[costs]\n{settings}")
    assert lines_of(flat, ["a,flat,10,1000,2025-01-01,2025-12-31"])[0] == kwh


def with_readings(home, readings):
    rows = "".join(f"a,{each}\n" for each in readings.split())
    return "--readings", home.write("r.csv", f"contract,date,reading\n{rows}")


@pytest.mark.parametrize(
    ("kwh", "readings", "parts"),
    [
        ("1000", "2024-12-31,5000 2025-06-30,5100", ["100", "900"]),
        ("1000", "2025-06-30,5100 2025-12-31,6000", ["100", "900"]),
        ("", "2025-01-01,0 2025-03-31,450 2025-12-31,1550", ["717", "833"]),  # 1100 × 133⅓/550
        ("1000", "", ["583", "417"]),
    ],
)
def test_readings_split_the_consumption(flat, kwh, readings, parts):
    rows = [f"a,flat,10,{kwh},2025-01-01,2025-12-31"]
    assert lines_of(flat, rows, *with_readings(flat, readings))[0] == parts


def test_a_change_of_load_needs_no_reading_of_its_own(flat):
    rows = ["a,flat,10,,2025-01-01,2025-01-31", "a,flat,20,,2025-02-01,2025-02-28"]
    readings = with_readings(flat, "2024-12-31,0 2025-02-28,640")
    assert lines_of(flat, rows, *readings)[0] == ["340", "300"]


@pytest.mark.parametrize(
    ("kwh", "readings", "cause"),
    [
        ("1000", "2025-06-30,5100", "needs one to count from"),
        ("1000", "2024-12-31,0 2025-12-31,1001", "do not add up to its 1000 kWh"),
        ("1000", "2024-12-31,0 2025-06-30,1001", "do not add up to its 1000 kWh"),
        ("", "2024-12-31,90 2025-12-31,10", "its reading falls on 2025-12-31"),
        ("", "2024-12-31,0", "no reading on or after 2025-12-31"),
        ("1000", "2024-12-31,0 2024-12-31,1", "line 3, a: 2024-12-31 already has another"),
    ],
)
def test_readings_that_do_not_fit_are_refused(flat, kwh, readings, cause):
    path = flat.write("c.csv", f"{HEADER}\na,flat,10,{kwh},2025-01-01,2025-12-31")
    options = with_readings(flat, readings)
    result = flat("cost", "--contracts", path, "--out", flat.path / "out.csv", *options)
    assert result.status == 2
    assert cause in result.err


def test_billed_amounts_are_compared(flat):
    billed = {"a": "553.35", "b": "553.34", "c": ""}
    rows = [f"{name},flat,10,1000,2025-01-01,2025-12-31,{each},x" for name, each in billed.items()]
    path = flat.write("c.csv", "\n".join([f"{HEADER},billed,meter", *rows]))
    result = flat.ok("cost", "--contracts", path, "--out", flat.path / "out.csv")
    assert [each["difference"] for each in rows_of(flat.path / "out.csv")] == ["0.00", "-0.01", ""]
    assert "1 of 2 differ, by -0.01 EUR in all; most b, by -0.01" in result.out
    assert "these columns are not used: meter." in result.err


def test_a_contracts_own_price_counts_from_its_day(flat):
    flat.write("tariffs/flat.toml", FLAT.split("[price.GP]")[0] + OWN)
    bases = "contract,price,valid_from,base\na,GP,2025-01-01,31\na,GP,2025-03-11,62\n"
    flat.write("contracts/flat.csv", bases)
    flat.ok("run", "--until", "2025-12-31")
    assert lines_of(flat, ["a,flat,10,0,2025-02-01,2025-03-31"])[1][1::2] == ["41.00", "42.00"]


OWN = '[price.GP]\nunit = "EUR/month"\nbase = "per contract"\ndecimals = 2\n'


def test_a_run_off_the_calendar_cuts_the_period(flat):
    flat.ok("run", "flat", "--on", "2025-02-01", "--reason", "A test")
    assert lines_of(flat, ["a,flat,10,320,2025-01-01,2025-02-28"])[0] == ["170", "150"]


def test_a_file_of_readings_may_have_none(flat):
    path = flat.write("c.csv", f"{HEADER}\na,flat,10,1000,2025-01-01,2025-12-31")
    readings, book = flat.path / "r.xlsx", Workbook()
    book.active.append(["contract", "date", "reading"])
    book.save(readings)
    assert "a,465.00," in costed(flat, path, "--readings", readings)
