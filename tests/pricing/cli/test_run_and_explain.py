import re
from datetime import date
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal, localcontext

import pytest

from heatprice.ledger.due import Scope


def pocket_calculator(working):
    """Ten digits, and nothing of heatprice."""

    def rounder(mode):
        return lambda x, n: x.quantize(Decimal(1).scaleb(-int(n)), mode)

    code = re.sub(r"(\d+\.?\d*)…?", r"D('\1')", working).replace("×", "*")
    with localcontext(prec=10):
        return eval(
            code, {"D": Decimal, "round": rounder(ROUND_HALF_UP), "cut": rounder(ROUND_DOWN)}
        )


@pytest.mark.parametrize(
    ("fixture", "tariff", "on", "prices"),
    [
        ("updated", "swu", "2021-07-01", "442.80 44.28 45.12 4.70 0.55"),
        ("made_up", "swu", "2025-01-01", "501.60 50.16 51.00 6.25 1.12"),
        ("made_up", "luedenscheid", "2026-01-01", "6.059 1.992 34.85 57.65"),
        ("made_up", "wesel", "2025-04-01", "8.115"),
    ],
)
def test_every_line_can_be_redone_on_a_pocket_calculator(request, fixture, tariff, on, prices):
    text = request.getfixturevalue(fixture).ok("explain", tariff, "--on", on).out
    line = r"^ +(?:[\w, ]+: )?((?:round|cut|[-+×/(),.…\d ])+) = (-?[\d.]+)(…?)(?: \(.*)?$"
    equations = re.findall(line, re.sub(r"\n {8,}(?=[\d+=])", " ", text), re.MULTILINE)
    assert len(equations) > 10
    for working, result, goes_on in equations:
        difference = abs(pocket_calculator(working) - Decimal(result))
        assert difference < Decimal("0.00001") if goes_on or "…" in working else not difference
    assert re.findall(r"^  net: .* = (\S+)$", text, re.MULTILINE) == prices.split()


def test_explain_names_each_value_its_source_and_the_tie(updated):
    words = updated.ok("explain", "swu", "--on", "2021-07-01").words
    values = words.split("EG: ppi.gas_power_plants, 2015=100 ")[1].split(" EG, sum")[0]
    assert values.startswith("printed (SWU Preisblatt, 1. Juli 2021, stored ")
    assert (values.count("SWU Preisblatt"), " 2021-02 85.1 " in values) == (1, True)
    assert "round(32.285, 2) = 32.29" in words
    assert "charged: 0.50 (So veröffentlicht" in words


def test_a_stored_run_is_explained_without_its_tariff_file(updated):
    before = updated.ok("explain", "swu", "--on", "2021-07-01").out
    (updated.path / "tariffs/swu.toml").unlink()
    lapsed = before.replace("; draft,", "; lapsed (the tariff's file was removed),")
    assert updated.ok("explain", "swu", "--on", "2021-07-01").out == lapsed != before


def test_explain_says_when_the_stored_run_is_out_of_date(updated):
    updated.load("ppi.gas_power_plants,2021-01,82.6,2015")
    result = updated.ok("explain", "swu", "--on", "2021-07-01")
    assert "2021-01 79.8 2021-02" in result.words
    assert "have changed since" in result.err


def test_every_run_comes_back_from_the_store_as_it_was_computed(made_up):
    state, scope = made_up.state(), Scope(until=date(2026, 10, 1))
    runs = [run for each in state.workspace.tariffs.files for run in state.runs(each, scope).runs]
    assert len(runs) == 48
    for run in runs:
        stored = state.stored(run.tariff).load(run.id)
        assert stored.hash_with(stored.version.sha256) == run.id
        assert (stored.prices, stored.flags, stored.indices) == (run.prices, run.flags, run.indices)
        written = [
            [(str(p.net), str(p.gross), repr(p.steps)) for p in r.prices] for r in (stored, run)
        ]
        assert written[0] == written[1]


def test_as_of_uses_the_values_known_then_and_stores_nothing(updated):
    [(then,)] = updated.sql("SELECT max(computed_at) FROM runs")
    # The mean rises by 3.35, and the price from 4.7042 by 4.89 × 0.44 × 3.35 / 88.73 = 0.0812.
    updated.load("ppi.gas_power_plants,2021-01,99.9,2015")
    assert "ct/kWh 4.79" in updated.ok("run", "swu", "--on", "2021-07-01").words
    before = updated.files()
    assert "ct/kWh 4.70" in updated.ok("run", "swu", "--on", "2021-07-01", "--as-of", then).words
    assert updated.files() == before


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run swuu", 2, 'there is no tariff "swuu". Did you mean "swu"?'),
        ("run swu --on 2021-08-01", 2, "Did you mean 2021-07-01 or 2021-10-01?"),
        ("run swu --on 2019-01-01", 2, "Did you mean 2021-07-01?"),
        ("run --on 2021-08-01", 2, "No tariff's prices start on 2021-08-01"),
        ("run swu --on 2021-13-01", 2, "is not a date"),
        ("run --until 9999-01-01", 2, "is not a date"),
        ("run --on 2021-07-01 --until 2022-01-01", 2, "not both"),
        ("run --as-of yesterday", 2, "is not a date"),
        ("explain ../swu --on 2021-07-01", 2, "there is no tariff"),
        ("import missing.csv", 2, "missing.csv: there is no such file."),
        ("fetch", 2, "No source is enabled"),
        ("fetch genesis", 2, "HEATPRICE_GENESIS_TOKEN"),
        ("run luenen --on 2022-01-01", 3, "waiting for farm.inputs 2012-Q4..2013-Q3"),
        ("explain luenen --on 2022-01-01", 3, "- farm.inputs 2012-Q4..2013-Q3"),
    ],
)
def test_a_request_that_cannot_be_met_changes_nothing(updated, arguments, status, message):
    before = updated.files()
    result = updated(*arguments.split())
    assert result.status == status
    assert message in (result.out if status == 3 else result.err)
    assert updated.files() == before


def test_a_zero_that_reaches_a_divisor_fails_only_its_date(empty):
    empty.write(
        "tariffs/levy.toml",
        """
        name = "x"
        valid_from = 2025-07-01
        adjust_months = [1, 7]
        index.U = { series = "law.gas_storage_levy", window = "2025-07 for 2025-07" }
        price.AP = { unit = "EUR/MWh", formula = "28.9 / U", decimals = 2 }
        """,
    )
    result = empty("run", "--until", "2026-01-01")
    assert result.status == 2
    assert ", price.AP: for 2026-01-01 it divides by zero: U is 0." in result.err
    assert empty.sql("SELECT valid_from, net FROM prices") == [("2025-07-01", "10")]


def test_status_names_what_is_lacking_and_when_it_is_expected(updated):
    [(next_date,)] = updated.sql("SELECT max(valid_from) FROM readiness WHERE tariff = 'wesel'")
    assert f"Next on {next_date}" in updated.ok("status", "wesel").out
    assert updated.sql(
        "SELECT state, expected_on FROM readiness WHERE tariff = 'swu'"
        " AND valid_from = '2027-01-01' AND series = 'ppi.gas_power_plants' AND period = '2026-09'"
    ) == [("waiting", "2026-10-20")]


def test_a_tariffs_name_cannot_steer_the_terminal(example):
    example.edit("tariffs/wesel.toml", "Wärme+ Basis, Stadtwerke", r"[red]x[/oops] \u001b[2J")
    result = example.ok("run", "wesel")
    assert "[red]x[/oops]" in result.out
    assert "\x1b" not in result.out


def test_the_catalogue_is_found_by_its_german_names(empty):
    assert "ppi.gas_commerce" in empty.ok("series", "Erdgas").out


def test_a_report_is_not_written_under_another_formats_name(updated, tmp_path):
    result = updated("report", "swu", "--on", "2021-07-01", "--out", tmp_path / "sheet.docx")
    assert (result.status, (tmp_path / "sheet.docx").exists()) == (2, False)
