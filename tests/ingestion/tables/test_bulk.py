"""Neither Arrow nor reading in pieces changes what a file says. All files are made up."""

from datetime import date
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexfeed.core.errors import InputError
from indexfeed.tables.bulk import table as tables
from indexfeed.tables.bulk.csv_text import CsvText
from indexfeed.tables.bulk.reading import TableReader
from indexfeed.tables.bulk.values import coded
from indexfeed.tables.bulk.whole_numbers import MISSING, day_of
from indexfeed.tables.cells import Midnight
from indexfeed.tables.headers import WantedColumns
from indexfeed.tables.sheets import read_sheets

NAMES = {"contract": ("vertrag",), "kwh": ("verbrauch",), "from": ("von",)}
NO_UNIT = "has no unit, while other rows are in MWh. Give it one."
ODD_CELLS = [
    *("", " ", "''", "'007", '="007"', '=" 5"', "# remark", "a#b", "Vertrag", "Müller", "a\tb"),
    *('5" pipe', 'say "x"', "a\nb", "a\n\nb", "a;b,c|d", "\u200b", "\xa0x\xa0", " x ", "NA", "€"),
    *("Summe", "#N/A", "#7", "5 MWh", "1,5 GJ", "45,-", "Quelle: x", "\x1b[2J"),
    *("x\nK,1,2025-01-01\nK;1;2025-01-01\ny", "1 000", "1e3", "-", "0", "-0,0", ".5", "5.", "+1"),
]


def number(random):
    def digits(*lengths):
        return "".join(random.choices("0012345679", k=random.choice(lengths)))

    groups = [random.choice(".,") + digits(1, 2, 3, 3, 6, 7, 9) for _ in range(2)]
    whole = random.choice(["", "", "", "-"]) + digits(1, 2, 3, 3, 5, 12, 13, 19)
    return whole + "".join(groups[: random.choice([0, 1, 1, 1, 2])])


def saved(seed):
    random = Random(seed)
    separator, oddness = random.choice(",;\t|"), random.choice([0, 0.03, 0.3])
    quoting, padding = random.choice([0, 0.3, 1]), random.choice(["", "", "", " "])
    order = random.sample(range(4), 4)
    tail = [""] * random.choice([0, 0, 1])

    def line(cells):
        needs = (separator, "\n")
        return (separator + padding).join(
            '"' + cell.replace('"', '""') + '"' + random.choice(["", "", "", padding])
            if any(each in cell for each in needs) or random.random() < quoting
            else cell
            for cell in cells
        )

    header = line([["Vertrag", "kWh", "von", "note"][each] for each in order])
    lines = random.choice([[], [], [f"sep={separator}"], ["Title", ""], [line("abcd")]])
    lines.append(header)
    for _ in range(random.choice([0, 3, 40, 150])):
        day = random.choice(["2025-01-31", "1.2.2025", "01/02/2025", "13/02/2025"])
        cells = [[f"K{random.randrange(50)}", number(random), day, "x"][each] for each in order]
        cells = [random.choice(ODD_CELLS) if random.random() < oddness else c for c in cells]
        if random.random() < oddness:
            cells = random.choice([cells[:2], [*cells, "9"], [""] * 4, ["# x", "", "y", ""]])
        lines.append(line(cells + tail))
        if random.random() < oddness:
            lines.append(random.choice(["", header]))
    if random.random() < 0.05:
        lines.insert(random.randrange(len(lines) + 1), random.choice(['"open', '"a"b']))
    end = random.choice(["\n", "\r\n", "\r"])
    text = end.join(lines) + random.choice(["", end])
    return text.encode(random.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"]), "replace")


def outcome(open_table, path, mark=None):
    """Each row's number, values and fault."""
    try:
        table, rows = open_table(path, NAMES, list(NAMES), "from"), []
        for piece in TableReader(table, ["kwh"], ["from"], mark).pieces(NAMES):
            names = piece.names("contract").to_pylist()
            figures = piece.numbers("kwh"), piece.quantities("kwh", "kWh", required=True)
            columns = (each.tolist() for each in (*figures, piece.days("from")))
            faults = map(piece.faults.get, range(len(piece)))
            rows += zip(map(table.place, piece.positions), names, *columns, faults, strict=True)
    except InputError as error:
        return str(error)
    return rows, table.titles


def cell_by_cell(path, names, required, dated):
    (sheet,) = read_sheets(path.read_bytes(), str(path))
    header = WantedColumns(str(path), names, required, dated).find(sheet.lines)
    table = tables.table_of_lines(sheet, header, str(path))
    sheet.check_last_row([e for e in sheet.lines if e.number in table.numbers][-100:], str(path))
    return table


@pytest.mark.parametrize("mark", [None, "point", "comma"])
def test_a_file_gives_the_same_values_lines_and_faults_as_cell_by_cell(tmp_path, monkeypatch, mark):
    monkeypatch.setattr(tables, "PIECE_ROWS", 35)
    path = tmp_path / "c.csv"
    for seed in (f"{mark} {number}" for number in range(70)):
        path.write_bytes(saved(seed))
        assert outcome(tables.open_table, path, mark) == outcome(cell_by_cell, path, mark), seed


@pytest.mark.parametrize(
    ("kwh", "unit", "expected", "faults"),
    [
        ("1.234,5", "", 20_000 * 10**6, {}),
        ("1,5", "MWh", MISSING, {0: f"verbrauch: {NO_UNIT}"}),
    ],
)
def test_a_later_piece_tells_how_the_first_is_written(
    tmp_path, monkeypatch, kwh, unit, expected, faults
):
    monkeypatch.setattr(tables, "PIECE_ROWS", 1)
    columns = {"contract": ["a", "b"], "verbrauch": ["20.000", kwh], "unit": ["", unit]}
    pq.write_table(pa.table({**columns, "from": ["01/02/2025", "13/02/2025"]}), tmp_path / "c")
    table = tables.open_table(tmp_path / "c", NAMES, list(NAMES), "from")
    first, _ = TableReader(table, ["kwh"], ["from"], None).pieces(NAMES)
    assert first.quantities("kwh", "kWh", required=True).tolist() == [expected]
    assert (str(day_of(first.days("from")[0])), first.faults) == ("2025-02-01", faults)


def test_a_column_of_lists_is_refused(tmp_path):
    table = pa.table({"contract": ["a"], "kwh": [[1]], "from": ["2025-01-01"]})
    pq.write_table(table, tmp_path / "c")
    assert "is not a readable Parquet file" in outcome(tables.open_table, tmp_path / "c")


def test_usual_lines_are_left_to_arrow():
    text = CsvText('a;b;c\nMüller; 1,5;x\n\n"K;2";"";Nr. #3\n="1";2;3\n4;5;6', "c.csv")
    numbers, table = text.plain(cells=3, filled=3, after=1)
    assert numbers.tolist() == [2, 4, 6]
    assert list(table.to_pydict().values()) == [
        ["Müller", "K;2", "4"],
        ["1,5", "", "5"],
        ["x", "Nr. #3", "6"],
    ]


def test_a_date_and_its_midnight_stay_apart_in_one_column():
    codes, cells = coded([date(2026, 1, 1), Midnight(2026, 1, 1)])
    assert [type(cells[code]) for code in codes] == [date, Midnight]
