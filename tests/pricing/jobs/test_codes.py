"""Tariffs that name their indices by Destatis' codes. Values are made up, unless read by `real`."""

import re
from decimal import Decimal
from pathlib import Path

import heatprice
from support.cli import heatprice as command
from support.fetching import Fetched, stored
from support.genesis import long_file
from support.paths import real
from support.publishers import Genesis, months, tariff_using

STEEL = "GP19-2410"
FILE = long_file([(STEEL, "2024-01", "123,4", "e"), ("GP19-2420", "2024-01", "99,9", "e")])
FIVE_INDICES = """
    name = "Erfundene Klausel"
    valid_from = 2025-04-01
    adjust_months = [4]
    [indices]
    window = "2024-01..2024-12 for 2025-04"
    decimals = 2
    [index]
    P = { series = "GP19-1629 15", base = 100, base_year = 2021 }
    O = { series = "oil.light_rheinschiene", base = 60 }
    C = { series = "ppi.wood_chips", base = 100, base_year = 2021 }
    H = { series = "GP09-353", base = 100, base_year = 2021 }
    S = { series = "ppi.power_commerce", base = 100, base_year = 2021 }
    [price.AP]
    unit = "ct/kWh"
    formula = "9 * (0.30 * P/P0 + 0.25 * O/O0 + 0.20 * C/C0 + 0.15 * H/H0 + 0.10 * S/S0)"
    decimals = 2
"""


def test_the_energy_price_report_alone_prices_a_clause_of_five_indices(empty):
    (empty.path / "series.toml").unlink(missing_ok=True)
    empty.write("tariffs/t.toml", FIVE_INDICES)
    empty.write("tariffs/lpg.toml", tariff_using("GP09-1920 31", "61421-0006 GP19-062"))
    warnings = empty.ok("import", next(real("destatis").glob("*.xlsx"))).err
    assert ("rheinschiene 2022-03" in warnings, "hamburg" in warnings) == (True, False)
    assert "series that no tariff uses have unusual values" in warnings
    empty.ok("run", "t", "--on", "2025-04-01")
    assert empty.sql("SELECT net FROM run_prices") == [("13.68",)]
    working = empty.ok("explain", "t", "--on", "2025-04-01").out
    assert all(mean in working for mean in ("127.43", "82.26", "192.78", "187.72", "128.30"))
    april = {
        ("import.gas", 2021): "102.4",
        ("61421-0006.GP19-062", 2021): "135",
        ("ppi.gas_resellers", 2021): "169.2",
        ("cpi.gas", 2020): "191.8",
    }
    assert {key: stored(empty, *key)["2025-04"] for key in april} == april
    assert stored(empty, "GP19-192031", 2021)["2010-01"] == "90.7"
    assert stored(empty, "oil.light_deutschland")["2010-01"] == "49.21"  # wholesale: 46.34
    state = empty.state()
    offered = {
        series
        for series, entry in state.listed.series.items()
        if entry.download and "Bericht" in entry.download.what
    }
    assert (len(offered), offered - {*state.series_stamps}) == (36, set())


def test_an_inbox_file_gives_a_code_once_a_tariff_names_it(empty):
    empty.write(
        "inbox/steel.csv", FILE + long_file([("GP19-35", "2024-01", "1", "e")]).split("\n", 1)[1]
    )
    empty.ok("update")
    assert stored(empty, STEEL, 2021) == {}
    path = empty.write("tariffs/t.toml", tariff_using("gp09-24 10"))
    empty("update")
    assert (stored(empty, STEEL, 2021), stored(empty, "GP19-2420", 2021)) == (
        {"2024-01": "123.4"},
        {},
    )
    assert empty.sql("SELECT DISTINCT series FROM run_inputs WHERE name = 'I0'") == [(STEEL,)]
    assert empty.sql(f"SELECT genesis_table FROM catalogue WHERE series = '{STEEL}'") == [
        ("61241-0004",)
    ]
    assert f"I0 is {STEEL} (Erzeugerpreisindex" in empty.ok("check", path).out
    empty.approve("t", "2024-04-01", "--why", "made up")
    sheet = empty.path / "sheet.html"
    empty.ok("report", "t", "--on", "2024-04-01", "--out", sheet)
    assert f"Erzeugerpreisindex {STEEL}" in sheet.read_text("utf-8")
    path.unlink()
    assert f"Producer prices: {STEEL}" in empty.ok("explain", "t", "--on", "2024-04-01").out
    assert STEEL in empty.ok("series").out
    empty.ok("verify")


def test_a_code_is_imported_and_typed_with_no_tariff(empty):
    path = empty.write("../steel.csv", FILE)
    assert "--series CODE" in empty("import", path).err
    empty.ok("import", path, "--series", "GP09-2410")
    empty.ok("series", "add", "GP19-24 10", "2024-02", "124", "--base-year", 2021, "--source", "x")
    empty.load("2024-03,125,70", "--base-year", 2021, header="Monat,GP09-24 10,GP19-3522 22")
    assert stored(empty, STEEL, 2021) == {"2024-01": "123.4", "2024-02": "124", "2024-03": "125"}
    assert "61241-0004, GP19M4" in empty.ok("series", "show", "GP09-2410").out


def test_a_code_is_fetched_and_a_correction_changes_the_fingerprint(empty):
    empty.write("tariffs/t.toml", tariff_using(STEEL, "CC13-0452200200"))
    items = (("61241-0004", "GP19M4", STEEL), ("61111-0006", "CC13Z1", "CC13-0452200200"))
    server = Genesis(dict.fromkeys(items, months(2024, 2024)))
    assert Fetched(empty, "genesis", server, "2025-02-01").errors == []
    assert [stored(empty, item, 2021)["2024-01"] for *_, item in items] == ["101.6"] * 2
    before = empty.state().fingerprint("t")
    empty.write("series.toml", f'["{STEEL}"]\ngenesis.variable = "OTHER"')
    assert empty.state().fingerprint("t") != before


def test_calculate_takes_a_code_in_any_spelling():
    values = {("GP19-24 10", 2021): {"2024-01": "123.4"}}
    run = heatprice.calculate(tariff_using("GP09-2410"), "2024-04-01", values)
    assert [price.net for price in run.prices] == [Decimal("123.40")]


def test_check_refuses_an_unclear_code_and_questions_an_old_one(empty, tmp_path):
    path = tmp_path / "t.toml"
    path.write_text(tariff_using("GP19-062"))
    assert '"import.gas"' in empty("check", path).err
    path.write_text(tariff_using("GP09-2410").replace("[indices]", "[indices]\nbase_year = 2015"))
    assert "Is that code's title still the sheet's?" in empty.ok("check", path).words


def test_each_message_gives_a_new_user_the_next_step(tmp_path, monkeypatch):
    monkeypatch.delenv("HEATPRICE_HOME", raising=False)
    monkeypatch.chdir(tmp_path)
    assert "cd w, then" in command("init", "w").out
    monkeypatch.chdir("w")
    assert "heatprice check tariffs/t.toml" in command("new", "t").out
    assert "heatprice series Heizöl" in Path("tariffs/t.toml").read_text("utf-8")
    text = tariff_using("oil.light_hamburg").replace("[indices]", "[indices]\nbase_year = 2021")
    Path("tariffs/t.toml").write_text(text)
    checked = command("check", "tariffs/t.toml")
    assert ("is a price" in checked.words, checked.err) == (True, "Next: heatprice update\n")
    assert "Energiepreisentwicklung" in command("update").words
    Path("inbox/oil.csv").write_text("series,period,value\noil.light_hamburg,2024-01,80")
    assert "Wrote 9 files to reports/t/2024-04-01." in command("update").words
    assert Path("reports/t/2024-04-01/price-sheet.pdf").is_file()


def test_an_unknown_table_says_how_to_correct_its_frequency(empty):
    text = long_file([("BAU1", "2024-01", "123,4", "e")], "99999")
    path = empty.write("../t.csv", text.replace("MONAT;", "QUARTG;").replace("MONAT01", "QUART1"))
    assert "The table's number goes before the code." in empty("import", path).err
    said = empty("import", path, "--series", "99999-0002 BAU1").err
    empty.write("series.toml", "\n".join(re.findall(r'\[".*"\]|frequency = ".*"', said)))
    empty.ok("import", path, "--series", "99999-0002 BAU1")
    assert stored(empty, "99999-0002.BAU1", 2021) == {"2024-Q1": "123.4"}


def test_construction_prices_are_quarters_by_their_middle_month(empty):
    text = long_file([("BAU1", month, "123,4", "e") for month in ("2024-02", "2024-05")], "61261")
    empty.ok("import", empty.write("../t.csv", text), "--series", "61261-0002 BAU1")
    assert list(stored(empty, "61261-0002.BAU1", 2021)) == ["2024-Q1", "2024-Q2"]


def test_documents_cite_the_wood_index_by_its_own_title(updated):
    sheet = updated.path / "sheet.html"
    updated.ok("report", "swu", "--on", "2021-07-01", "--out", sheet)
    text = sheet.read_text("utf-8")
    assert ("Holzprodukte zur Energieerzeugung" in text, "Energieholz" in text) == (True, False)


def test_district_heating_is_asked_for_as_other_clients_do(empty):
    empty.write("tariffs/t.toml", tariff_using("cpi.district_heating"))
    server = Genesis({("61111-0004", "CC13A5", "CC13-0455"): months(2024, 2024)}, base_year=2020)
    assert Fetched(empty, "genesis", server, "2025-02-01").errors == []
    assert stored(empty, "cpi.district_heating", 2020)["2024-01"] == "101.6"


def test_the_harmonised_index_is_known_on_its_new_base(empty):
    result = empty.load("cpi.harmonised,2026-01,100.4,2025")
    assert (result.status, "base year" in result.err) == (0, False)
    assert not empty.state().index_data.unconfirmed_bases
