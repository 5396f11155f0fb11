"""The backtest's paper, its weights and the years that it can compare. All figures are made up."""

import json
import shutil
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import heatprice
from heatprice.analysis.backtest.clause_weights import price_weights
from heatprice.tariffs.tariff_folder import parse_version
from support.cli import Home
from support.cli import heatprice as run

CURRENT = """
name = "Made up"
valid_from = 2020-01-01
adjust_months = [1]
indices.window = "2019-01 for 2020-01"
index.G = { series = "ppi.gas_commerce", base = 100, base_year = 2015, role = "fuel" }
index.L = { series = "wages.energy_monthly_pay", base = 100, base_year = 2020 }
price.AP = { name = "Arbeitspreis", unit = "ct/kWh", base = 10, formula = "AP0 * G/G0", decimals = 2 }
price.GP = { name = "Grundpreis", unit = "EUR/kW/year", base = 20, formula = "GP0 * L/L0", decimals = 2 }
"""  # noqa: E501
DRAFT = CURRENT.replace("AP0 * G/G0", "AP0 * (0.5 + 0.5 * G/G0)")
# The current AP is 10, 12 and 15 from 2020 to 2022, the draft's 10, 11 and 12.50.
# GP is 20, lacks its wage, and is 22. January 2021 links the bases by 1.5.
VALUES = """
ppi.gas_commerce,2019-01,100,2015
ppi.gas_commerce,2020-01,120,2015
ppi.gas_commerce,2021-01,150,2015
ppi.gas_commerce,2021-01,100,2021
wages.energy_monthly_pay,2019-Q1,100,2020
wages.energy_monthly_pay,2021-Q1,110,2020
"""
DAYS = {"start": "2020-01-01", "end": "2022-12-31"}
OPTIONS = ("--from", DAYS["start"], "--until", DAYS["end"])


@pytest.fixture
def home(built_once):
    """A workspace that the tests only read."""

    def build(path):
        run("init", path)
        Home(path).write("tariffs/t.toml", CURRENT)
        Home(path).write("tariffs/other.toml", CURRENT.replace("Made up", "Other"))
        assert Home(path).load(VALUES, header="series,period,value,base_year").status == 0

    return built_once("backtest", build)


@pytest.fixture
def draft(tmp_path):
    return lambda text=DRAFT: Home(tmp_path).write("t-new.toml", text)


def years(result, case="house"):
    rows = result.years[result.years["case"] == case].itertuples()
    return {row.year: (str(row.current), str(row.draft), row.left_out) for row in rows}


def test_a_gap_in_a_shared_wage_leaves_only_its_price_out(home, draft, tmp_path):
    result = heatprice.open(home.path).backtest(draft(), **DAYS)
    assert years(result) == {
        2020: ("3000.00", "3000.00", ()),
        2021: ("3240.00", "2970.00", ("GP",)),
        2022: ("4380.00", "3705.00", ()),
    }
    command = ("backtest", draft(), *OPTIONS, "--out", tmp_path / "plot.svg")
    assert "2021 3,240.00 2,970.00 -270.00 -8.3 % GP" in home.ok(*command).words
    answer = json.loads(home.ok(*command, "--json").out)
    assert answer["draft"]["calendar_years"] == {"2020": "3000.00", "2022": "3705.00"}
    assert answer["compared_years"][1]["left_out"] == ["GP"]


def test_a_draft_is_told_the_base_price_that_a_conversion_would_give_it(home, draft, tmp_path):
    heat = heatprice.open(home.path)
    result = heat.backtest(draft(), **DAYS)
    # 15.00 / (0.5 + 0.5 × 1.5) is 12.
    [note] = (note for note in result.notes if "conversion" in note)
    assert "A conversion on 2022-01-01 would make it 12.00, which keeps" in note
    paper = " ".join(result.save(tmp_path / "paper.html").read_text("utf-8").split())
    assert "preisneutrale Umstellung zum 1. Januar 2022 ergäbe 12,00." in paper

    solved = heat.backtest(draft(DRAFT.replace("base = 10,", "base = 12,")), **DAYS)
    assert years(solved)[2022] == ("4380.00", "4380.00", ())
    assert not any("conversion" in note for note in solved.notes)


def test_a_price_that_replaces_a_lacking_one_is_left_out_with_it(home, draft):
    text = DRAFT.split("price.GP")[0] + 'price.MP = { unit = "EUR/year", base = 300 }\n'
    text += 'price.CO2 = { unit = "ct/kWh", base = 1 }'
    found = years(heatprice.open(home.path).backtest(draft(text), **DAYS))
    assert found[2020] == ("3000.00", "3270.00", ())
    assert found[2021] == ("3240.00", "3240.00", ("MP", "GP"))


def test_values_on_an_older_base_than_the_drafts_are_chained(home, draft):
    text = DRAFT.replace("base = 100, base_year = 2015", "base = 80, base_year = 2021")
    result = heatprice.open(home.path).backtest(draft(text), kw=0, kwh=1000, **DAYS)
    # G is 66.67, 80 and 100, so AP is 9.17, 10 and 11.25.
    assert [new for _, new, _ in years(result, "customer").values()] == [
        "91.70",
        "100.00",
        "112.50",
    ]
    note = "ppi.gas_commerce: values that are stored only on base 2015 are chained to base 2021."
    assert note in result.notes
    assert note not in heatprice.open(home.path).backtest(draft(), **DAYS).notes


@pytest.mark.parametrize(
    ("formula", "percents", "unweighted"),
    [
        ("P0 * (0.15 + 0.2 * L/L0 + 0.4 * G/G0 + 0.25 * W/W0)", [15, 20, 40, 25], ()),
        ("P0 * (0.8 * (0.5 + 0.5 * cut(G/G0, 2)) + 0.2 * W/W0)", [40, 0, 40, 20], ()),
        ("P_prev * round(0.5 * G/G_prev + 0.5 * W/W_prev, 2)", [0, 0, 50, 50], ()),
        ("P0 * G/G0 + 2", [Fraction(100, 6), 0, Fraction(500, 6), 0], ()),
        ("min(P0 * (0.3 + 0.7 * G/G0), 15)", [30, 0, 70, 0], ()),
        ("P0 * G/G0 - 0.019 * (L - L0)", [0, 0, 100, 0], ("L",)),
        ("P0 * G/G0 * W/W0", [], ()),
        ("0.332 * G / 10", [], ()),
    ],
)
def test_weights_are_exact_or_absent(formula, percents, unweighted):
    head = CURRENT.split("price.AP")[0] + "first_adjustment = 2021-01-01\n"
    head += 'index.W = { series = "cpi.all_items", base = 93.2, role = "market" }\n'
    price = f'price.P = {{ unit = "ct/kWh", base = 10, formula = "{formula}", decimals = 2 }}'
    weights = price_weights(parse_version(head + price, "made up"), "P")
    assert [100 * share for share in weights.shares.values()] == percents
    assert weights.unweighted == unweighted


@pytest.mark.usefixtures("real_pdfs")
def test_the_pdf_and_the_workbook_give_the_same_figures(home, draft, tmp_path):
    result = heatprice.open(home.path).backtest(draft(), **DAYS)
    pages = PdfReader(result.save(tmp_path / "paper.pdf")).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    for words in (
        "Keine abgerechneten Preise.",
        "10.620,00 9.675,00 −945,00 −8,90",
        "Arbeitspreis G 50,00 % 50,00 0,00 50,00 0,00",
        "2021 ohne Grundpreis 3.240,00 2.970,00",
        "01.01.2022 15,00 12,50 −2,50 −16,67",
        "keiner wurde geschätzt: Index der tariflichen Monatsverdienste",
        "Verschiedene Preise ergeben die Klauseln für: Arbeitspreis.",
    ):
        assert words in text
    book = load_workbook(result.save(tmp_path / "paper.xlsx"))
    assert (2970, "ohne Grundpreis") in [row[2::3] for row in book["Kosten je Kalenderjahr"].values]
    assert ("Einfamilienhaus", 10620, 9675, -945, -8.9) in [r[:5] for r in book["Ergebnis"].values]


def test_contracts_cost_what_each_costs_alone(home, draft, tmp_path):
    heat = heatprice.open(home.path)
    rows = [("=A", "t", "15", "27000"), ("B", "T", "7.5", "12345"), ("C", "other", "1", "1")]
    frame = pd.DataFrame(rows, columns=["contract", "tariff", "kw", "kwh"])
    result = heat.backtest(draft(), contracts=frame, **DAYS)
    alone = [heat.backtest(draft(), kw=kw, kwh=kwh, **DAYS).years for *_, kw, kwh in rows[:2]]
    for side in ("current", "draft"):
        assert list(result.years[side]) == list(alone[0][side] + alone[1][side])
    assert "Left out: 1 contract on other tariffs." in result.notes
    sheet = load_workbook(result.save(tmp_path / "paper.xlsx"))["Verträge"]
    first, second = list(sheet.rows)[-2:]
    assert [cell.value for cell in first[:5]] == ["=A", 10620, 9675, -945, -8.9]
    assert first[0].data_type == "s"
    assert Decimal(str(second[3].value)) == sum(alone[1]["difference"])


def test_another_tariffs_short_or_ended_contract_is_only_left_out(home, draft):
    rows = [
        ("A", "t", "2023-01-01", "2023-12-31", ""),
        ("moved in", "other", "2023-07-01", "2023-07-31", ""),
        ("moved out", "other", "2023-01-01", "2023-12-31", "2023-12-31"),
    ]
    frame = pd.DataFrame(rows, columns=["contract", "tariff", "from", "to", "ends"])
    result = heatprice.open(home.path).backtest(
        draft(), contracts=frame.assign(kw=1, kwh=9), **DAYS
    )
    assert list(result.details.contracts) == ["A"]
    assert result.notes[-1] == "Left out: 2 contracts on other tariffs."


@pytest.mark.parametrize(
    ("row", "out", "cause"),
    [
        ("A,t,60,1", "p.pdf", "in the draft, 60 kW is above the last band of GP"),
        ("A,tt,1,1", "p.pdf", 'there is no tariff "tt"'),
        ("A,other,1,1", "p.pdf", "has no contract on the tariff t."),
        ("A,t,1,1", "p.docx", "name it .pdf, .html or .xlsx"),
    ],
)
def test_a_paper_is_never_written_without_a_contract(home, draft, tmp_path, row, out, cause):
    path = draft(DRAFT.replace("base = 20,", "base = [{ up_to_kw = 50, value = 20 }],"))
    contracts = Home(tmp_path).write("contracts.csv", f"contract,tariff,kw,kwh\n{row}\n")
    result = home("backtest", path, *OPTIONS, "--contracts", contracts, "--out", tmp_path / out)
    assert (result.status, (tmp_path / out).exists()) == (2, False)
    assert cause in result.err


def test_a_paper_from_made_up_values_says_so_on_every_sheet(small, draft, tmp_path):
    small.edit("heatprice.toml", "# Settings of", "made_up = true\n# Settings of")
    result = heatprice.open(small.path).backtest(draft((small.path / "tariffs/t.toml").read_text()))
    for sheet in load_workbook(result.save(tmp_path / "paper.xlsx")):
        assert sheet["A3"].value.startswith("Erfundene Beispieldaten.")


def test_the_paper_prints_each_version_that_gave_a_price(home, draft, tmp_path):
    own = Home(shutil.copytree(home.path, tmp_path / "home"))
    (own.path / "tariffs/t.toml").unlink()
    for year, fixed in ((2020, "0.1"), (2022, "0.2"), (2030, "0.3")):
        text = CURRENT.replace("AP0 * G/G0", f"AP0 * ({fixed} + G/G0)")
        own.write(f"tariffs/t/{year}-01-01.toml", text.replace("2020-01-01", f"{year}-01-01"))
    result = heatprice.open(own.path).backtest(draft(), **DAYS)
    book = load_workbook(result.save(tmp_path / "paper.xlsx"))
    text = " ".join(" ".join(str(row[0]) for row in book["Bisherige Klausel"].values).split())
    first, second = text.split("01.01.2020 bis 31.12.2021")[1].split("01.01.2022 bis 31.12.2022")
    assert ("0,1 +" in first, "0,2 +" in second, "0,3 +" in text) == (True, True, False)
    assert "Anpassung zum 1. Januar 2021" in first
    weights = [row[1] for row in book["Gewichte"].values if row[0] == "Arbeitspreis"]
    assert weights == [9.09, 16.67, 50]


def test_a_clause_without_a_formula_says_so_below_its_heading(home, draft, tmp_path):
    fixed = CURRENT.split("indices.")[0] + 'price.AP = { unit = "ct/kWh", base = 10 }'
    result = heatprice.open(home.path).backtest(draft(fixed), **DAYS)
    *_, last = load_workbook(result.save(tmp_path / "paper.xlsx"))["Neue Klausel"].values
    assert last[0] == "Diese Preise folgen keiner Formel."
