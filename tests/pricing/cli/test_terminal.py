"""What people read: only what is new, each note once, German time, UTF-8, and every doubt."""

import os
import random
import re
import subprocess
import sys

import pytest

from heatprice.core.blocks import Paragraph, TableBlock
from heatprice.present import prices, terminal
from heatprice.present.terminal import to_text
from indexfeed.core.periods import german_time
from support.cli import heatprice
from support.small import APRIL, NEXT_APRIL, OCTOBER

WESEL = ("wesel", "--on", "2022-04-01")


def test_update_shows_only_the_run_that_is_new_and_leads_to_its_approval(small):
    small.write("tariffs/other.toml", (small.path / "tariffs/t.toml").read_bytes())
    small.ok("run")
    small.edit("tariffs/t.toml", "base = 10", "base = 11")
    shown = small.ok("update").out
    assert (shown.startswith("t: "), "other: " in shown) == (True, False)
    small.load("eex.ecarbix,2023-07,96")
    shown = small.ok("update").out
    assert re.findall(r"Prices from (\S+) \(new draft", shown) == [OCTOBER, OCTOBER]
    assert APRIL not in shown


def test_a_current_draft_is_named_as_the_next_step_until_it_is_approved(empty):
    empty.write("heatprice.toml", "documents.formats = []")
    text = 'name = "T"\nvalid_from = 2024-01-01\nprice.GP = { unit = "EUR/year", base = 9 }'
    empty.write("tariffs/t.toml", text)
    step = "`heatprice approve t --on 2024-01-01 --by NAME`"
    assert step not in empty.ok("status").out, "it is not stored yet"
    assert step in empty.ok("update").out
    assert step in empty.ok("status").out
    empty.ok("reject", "t", "--on", "2024-01-01", "--by", "A", "--why", "no")
    assert step not in empty.ok("status").out
    empty.approve("t", "2024-01-01")
    assert "What to do next" not in empty.ok("update").out


def test_explain_shows_a_runs_doubts(updated):
    assert "\n\nDoubts\nno-contracts:GP: it is agreed" in updated.ok("explain", *WESEL).out
    assert "Doubts" not in updated.ok("explain", "swu", "--on", "2021-07-01").out


@pytest.mark.database
def test_the_short_status_shows_open_doubts(empty, monkeypatch):
    monkeypatch.setattr(prices, "MANY_TARIFFS", 0)
    empty.write("heatprice.toml", "documents.formats = []")
    price = 'price.GP = { unit = "EUR/year", base = "per contract", decimals = 2 }'
    other = 'price.AP = { unit = "ct/kWh", base = 9 }'
    empty.write("tariffs/t.toml", f'name = "T"\nvalid_from = 2024-01-01\n{price}\n{other}')
    empty.ok("update")
    doubt = "Doubt no-contracts:GP: 2024-01-01 (t)."
    with monkeypatch.context() as patch:
        patch.delattr("heatprice.ledger.schedule.DoubtChecks")  # the database has it
        assert doubt in empty.ok("status").out
    empty.edit("tariffs/t.toml", "base = 9", "base = 8")
    assert doubt in empty.ok("status").out
    (empty.path / "heatprice.duckdb").unlink()
    assert doubt in empty.ok("status").out
    empty.ok("run")
    empty.approve("t", "2024-01-01")
    assert "Doubt" not in empty.ok("status").out


def test_the_status_of_one_tariff_has_its_export_problems_and_no_others(small):
    small.write("tariffs/other.toml", (small.path / "tariffs/t.toml").read_bytes())
    small.write(
        "heatprice.toml",
        """exports.all.file = "exports/all.csv"
        exports.theirs = { file = "exports/theirs.csv", tariffs = ["other"] }""",
    )
    assert "other, t: no approved price." in small.ok("status").out
    shown = small.ok("status", "t").out
    assert "Export all\nexports/all.csv is behind" in shown
    assert "\nt: no approved price." in shown
    assert "other" not in shown
    assert "theirs" not in shown


def test_times_are_german_and_json_and_csv_keep_utc(small):
    at = small.state().records.of("t").heads[0].computed_at
    assert f"{german_time(at)}  run: {NEXT_APRIL}" in small.ok("trail", "t").out
    assert at.isoformat() in small.ok("trail", "t", "--json").out
    query = "SELECT TIMESTAMPTZ '2024-06-30 22:30:00+00'"
    assert "2024-07-01 00:30:00+02:00" in small.ok("sql", f"{query} AS t").out
    assert "2024-06-30 22:30:00+00:00" in small.ok("sql", f"{query} AS t", "--csv").out


def test_redirected_output_is_utf8_under_another_code_page():
    command = [sys.executable, "-m", "heatprice", "cost", "--help"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert "CO₂".encode() in done.stdout


def sources(*texts):
    rows = enumerate(texts)
    return to_text([TableBlock.of(["N", "Source"], rows, notes=["Source"])]).splitlines()[2:]


def test_a_note_is_not_repeated_on_every_row():
    sheet = "Preisblatt 2021"
    assert sources(sheet, sheet, sheet) == ["0", "1", "2", f"Source, in every row: {sheet}"]
    assert sources(sheet, sheet, "EEX") == [f"0  {sheet}", "1  (the same)", "2  EEX"]


def test_a_command_is_not_broken_across_lines():
    lines = to_text([Paragraph("See it with `heatprice diff t`.")], 24).splitlines()
    assert lines == ["See it with", "  `heatprice diff t`."]


def test_help_names_arguments_without_their_python_types():
    for words in (["approve"], ["check"], ["export"], ["series", "add"]):
        arguments = heatprice(*words, "--help").out.split("Arguments:")[1].split("Options:")[0]
        assert re.match(r"\n  [A-Z]+  +[A-Z]", arguments)
        assert "<" not in arguments


def test_a_dry_run_fits_a_narrow_terminal(empty, monkeypatch):
    monkeypatch.setattr(terminal, "_is_terminal", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    row = "cpi.district_heating,2021-03,{},2020,,provisional"
    empty.load(row.format("101.5"))
    shown = empty.load(row.format("101.6"), "--dry-run", "--source", "Statistisches Bundesamt").out
    assert "101.5 (provisional)" in shown
    assert max(map(len, shown.splitlines()[1:])) <= 80


def test_a_typed_value_is_refused_without_a_line_number(empty):
    empty.load("eex.ecarbix,2021-02,37.76\neex.ecarbix,2021-04,42.50")
    refused = empty("series", "add", "eex.ecarbix", "2021-03", "4048", "--source", "EEX")
    assert "error: eex.ecarbix 2021-03 is 4048" in refused.err
    assert "line 3" not in refused.err


def test_discarding_needs_a_reason(small):
    small.ok("run")
    refused = small("discard", "t", "--on", APRIL, "--why", " ")
    assert (refused.status, refused.err) == (2, "error: --why needs the reason for discarding.\n")


def test_a_table_that_fits_is_padded_as_rich_would():
    draw, words = random.Random(1), ["", "1.50", "-3", "Lünen, Süd", "CO₂ – 5 €", "{0} [b]…"]
    for _ in range(50):
        rows, styles = draw.randrange(4), draw.choices(["number", "text"], k=draw.randint(1, 4))
        columns = [
            terminal._Column(draw.choice(words[1:]), style, draw.choices(words, k=rows))
            for style in styles
        ]
        width = draw.randint(20, 50)
        assert terminal._grid(columns, width) == terminal._wrapped_grid(columns, width)


def test_the_short_answer_for_one_date_names_approved_prices_that_would_move(small, monkeypatch):
    monkeypatch.setattr(prices, "MANY_TARIFFS", 0)
    small.approve("t", APRIL)
    assert "would move" not in small.ok("run", "--on", APRIL).out
    small.load("eex.ecarbix,2023-01,81")
    assert f"Approved prices that would move: {APRIL} (t)." in small.ok("run", "--on", APRIL).words
