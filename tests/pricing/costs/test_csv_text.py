"""Arrow's share of reading a CSV file changes nothing. All files are made up from a seed."""

from random import Random

import pytest

from heatprice.costs.portfolio import files
from heatprice.costs.portfolio.cells import Cells
from heatprice.costs.portfolio.csv_text import CsvText
from indexfeed.errors import InputError
from indexfeed.tabular.headers import WantedColumns
from indexfeed.tabular.sheets import read_sheets

NAMES = {"contract": ("vertrag",), "kwh": ("verbrauch",), "from": ("von",)}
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


def outcome(read, path, mark):
    try:
        columns = read(path, NAMES, list(NAMES), "from")
    except InputError as error:
        return str(error)
    cells = Cells(columns, ["kwh"], ["from"], mark)
    codes, names = cells.names("contract")
    figures = (
        cells.numbers("kwh"),
        cells.quantities("kwh", "kWh", required=True),
        cells.days("from"),
    )
    arrays = (columns.numbers, codes, *figures)
    return [each.tolist() for each in arrays], names.to_pylist(), cells.faults, columns.titles


def cell_by_cell(path, names, required, dated):
    (sheet,) = read_sheets(path.read_bytes(), str(path))
    header = WantedColumns(str(path), names, required, dated).find(sheet.lines)
    return files._collected(sheet, sheet.lines, header, str(path))


@pytest.mark.parametrize("mark", [None, "point", "comma"])
def test_a_file_gives_the_same_values_lines_and_faults_as_cell_by_cell(tmp_path, mark):
    path = tmp_path / "c.csv"
    for seed in (f"{mark} {number}" for number in range(70)):
        path.write_bytes(saved(seed))
        assert outcome(files.read_columns, path, mark) == outcome(cell_by_cell, path, mark), seed


def test_usual_lines_are_left_to_arrow():
    text = CsvText('a;b;c\nMüller; 1,5;x\n\n"K;2";"";Nr. #3\n="1";2;3\n4;5;6', "c.csv")
    numbers, table = text.plain(cells=3, filled=3, after=1)
    assert numbers.tolist() == [2, 4, 6]
    assert list(table.to_pydict().values()) == [
        ["Müller", "K;2", "4"],
        ["1,5", "", "5"],
        ["x", "Nr. #3", "6"],
    ]
