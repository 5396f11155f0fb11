"""Runs the queries of docs/guides/query-with-sql.md, as they stand there."""

import json
import os
import re
import shutil
import subprocess
import sys
from datetime import date
from decimal import Decimal

import duckdb
import pytest
from uv import find_uv_bin

from heatprice.warehouse.built_in import TABLE_MACROS, view_names
from support.cli import Home
from support.manual_pages import manual_page

pytestmark = pytest.mark.database
PAGE = manual_page("guides/query-with-sql")
QUERIES = dict(re.findall(r"^#+ ([^\n]+)\n(?:(?!^#).)*?```sql\n(.*?)```", PAGE, re.M | re.S))
OWN_FILE = QUERIES.pop("Your own views")
QUERIES["Your own views"] = "FROM energy_on('2024-05-15')"
APRIL = date(2025, 4, 1)


@pytest.fixture(scope="module")
def home(_made_up, tmp_path_factory):
    """With an approval, a revision that would move it, a refused value and a run that waits."""
    home = Home(shutil.copytree(_made_up.path, tmp_path_factory.mktemp("analyst") / "home"))
    home.ok("approve", "swu", "--on", APRIL, "--by", "Controlling", "--accept-flags")
    assert home.load("ppi.gas_power_plants,2024-11,260.0,2021,,final").status == 0
    assert home.load("cpi.all_items,2024-11,12000,2020,,final").status == 1
    text = (home.path / "tariffs/dreckwege.toml").read_text(encoding="utf-8")
    home.write("tariffs/waits.toml", text.replace("gas_commerce", "gas_industry_116gwh").encode())
    home.write("views/energy.sql", OWN_FILE)
    home.ok("run")
    return home


def answer(home, heading):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as connection:
        return [
            tuple(row.values())
            for row in connection.sql(QUERIES[heading]).to_arrow_table().to_pylist()
        ]


def test_every_view_is_listed_and_every_query_is_found():
    listed = re.findall(r"(?m)^\| [`\[](\w+)[](]", manual_page("reference/views"))
    assert {*view_names(), *TABLE_MACROS} <= set(listed)
    assert len(QUERIES) == PAGE.count("```sql")


@pytest.mark.parametrize("heading", QUERIES)
def test_a_query_finds_the_same_rows_in_the_file_and_on_the_command_line(home, heading):
    assert len(answer(home, heading)) == len(home.sql(QUERIES[heading])) > 0


def test_the_answers_are_the_right_ones(home):
    [(net,)] = home.sql(
        f"SELECT net FROM prices WHERE tariff = 'swu' AND price = 'AP' AND valid_from = '{APRIL}'"
    )
    approved = ("swu", APRIL, "AP", 1, Decimal(net))
    assert [row[:5] for row in answer(home, "Approved prices that a newer run would move")] == [
        approved
    ]
    causes = answer(home, "Why did a price move?")
    assert {sum(row[3] for row in causes)} == {row[4] for row in causes}
    assert {row[4] for row in answer(home, "What did heat cost on a day?")} == {19}
    assert ("swu", "GP", "InvG", Decimal("0.6"), "2020-10..2021-03 for 2021-07", 3) in answer(
        home, "Which prices follow a series, and how closely?"
    )
    [revision] = answer(home, "Revisions")
    assert (*revision[:2], revision[3]) == ("ppi.gas_power_plants", "2024-11", 260)
    assert [row[:3] for row in answer(home, "What validation refused")] == [
        ("cpi.all_items", "2024-11", 12000)
    ]


def test_the_chart_shows_each_tariffs_mixed_price(home, tmp_path, monkeypatch):
    [program] = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    (tmp_path / "demo").symlink_to(home.path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(program, names := {})
    assert (tmp_path / "mixed-price.png").read_bytes().startswith(b"\x89PNG")
    assert "made up" in names["chart"].get_title()
    [line] = (each for each in names["chart"].get_lines() if each.get_label() == "swu")
    june = "SELECT mixed_gross FROM standard_costs WHERE tariff = 'swu' AND kw = 15"
    [(figure,)] = home.sql(f"{june} AND valid_from = '2024-04-01'")
    assert line.get_ydata()[(date(2024, 6, 30) - date(2021, 7, 1)).days] == float(figure)


CLIENT = """
import duckdb, json, sys
database = duckdb.connect(sys.argv[1], read_only=True)
database.execute("SET TimeZone = 'UTC'")
queries = map(database.sql, json.load(sys.stdin))
texts = (each.select("COLUMNS(*)::VARCHAR").fetchall() for each in queries)
print(json.dumps([duckdb.__version__, *(sorted(each, key=str) for each in texts)]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="DuckDB 1.0 has no build for this Python")
def test_duckdb_1_0_gives_the_same_rows_for_every_query_and_view(home, empty, tmp_path):
    install = ("pip", "install", "--python", sys.executable, "--target", tmp_path, "duckdb==1.0.0")
    subprocess.run([find_uv_bin(), *install], check=True)
    queries = list(QUERIES.values())
    queries += [f"FROM {name}" for name in view_names()]

    queries += [f"FROM values_as_of('{e}')" for e in ("1.1.2999 09:30", "2999-01-01T09:30+01:00")]
    queries += ["FROM prices_on(TIMESTAMPTZ '2025-03-31 22:30:00+00')"]
    queries += ["FROM (SELECT DISTINCT valid_from FROM prices) d, prices_on(valid_from) p"]

    def ask(environment, home=home, queries=queries):
        command = [sys.executable, "-c", CLIENT, home.path / "heatprice.duckdb"]
        given = json.dumps(queries).encode()
        return json.loads(subprocess.check_output(command, input=given, env=environment))

    old, new = ask(os.environ | {"PYTHONPATH": str(tmp_path)}), ask(os.environ)
    assert old[0] == "1.0.0" != new[0]
    assert [
        query for query, *rows in zip(queries, old[1:], new[1:], strict=True) if rows[0] != rows[1]
    ] == []

    fixed = 'name = "F"\nvalid_from = 2025-01-01\nprice.AP = { unit = "ct/kWh", base = 10 }'
    empty.write("tariffs/fixed.toml", fixed)  # with no index, so that lists stay empty
    empty.ok("run")
    views = [f"FROM {name}" for name in view_names()]
    environments = os.environ | {"PYTHONPATH": str(tmp_path)}, os.environ
    old, new = (ask(environment, empty, views)[1:] for environment in environments)
    assert old == new
