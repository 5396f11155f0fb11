"""The analysts' own views and macros, from `views/*.sql`."""

import shutil

import duckdb
import pytest

from heatprice.jobs.scheduling import tasks
from heatprice.jobs.scheduling.announcements import publishing_key
from heatprice.warehouse import own_views
from support.cli import Home, heatprice
from support.small import OCTOBER

pytestmark = pytest.mark.database
FILES = {
    "views/a.sql": """
        -- Für die Übersicht; braucht b.sql
        COMMENT ON VIEW "Höchster Preis" IS 'a;b';
        create or replace /* mine */ view "Höchster Preis" as
        SELECT doubled(max(net)) AS net, ';' AS sign FROM latest_until('2030-01-01');
        CREATE MACRO doubled(x) AS 2 * x""".encode("cp1252"),
    "views/team/b.SQL": """
        CREATE MACRO latest_until(day) AS TABLE FROM saved WHERE valid_from <= day::DATE;""",
    "views/saved.sql": "\ufeffSELECT * FROM price_periods;\r\n-- the end".encode(),
}
HIGHEST = 'FROM "Höchster Preis"'
BROKEN = {
    "CREATE VIEW typo AS SELEC 1": "typo is left out: Parser Error",
    "CREATE VIEW lost AS FROM nowhere": "nowhere does not exist",
    "CREATE VIEW after_lost AS FROM lost": "lost does not exist",
    "CREATE VIEW circle AS FROM circle": "circle is left out",
    "CREATE OR REPLACE VIEW main.Price_Changes AS SELECT 1": "that name is built in",
    "CREATE OR REPLACE MACRO prices_on(day) AS TABLE SELECT 1": "that name is built in",
    "CREATE MACRO string_split(a, b) AS [a]": "that name is built in",
    "CREATE VIEW working.changes AS SELECT 1": "without TEMP or a schema",
    "COMMENT ON COLUMN prices.net IS 'mine'": "is no view or macro of yours",
    "CREATE OR REPLACE VIEW saved AS SELECT 1": "is also defined in views/saved.sql",
    "DELETE FROM prices": "write CREATE VIEW",
    "CREATE TABLE mine AS FROM prices": "write CREATE VIEW",
    "COPY prices TO '{folder}/copy.csv'": "write CREATE VIEW",
    "CREATE VIEW outside AS FROM read_csv('{folder}/home/inbox/values.csv')": "names a file",
}
ENDLESS = "CREATE VIEW endless AS WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL FROM t) FROM t"


def published(home, query):
    with duckdb.connect(home.path / "heatprice.duckdb", read_only=True) as database:
        return database.sql(query).fetchall()


@pytest.fixture(scope="module")
def with_views(_small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    home = Home(shutil.copytree(_small.path, folder / "home"))
    for name, content in FILES.items():
        home.write(name, content)
    home.write("views/z.sql", ";\n".join([*BROKEN, ENDLESS]).format(folder=folder))
    assert home.sql(HIGHEST) == [("22", ";")]  # before any update
    return home, home.ok("update").err


@pytest.fixture
def home(with_views, tmp_path):
    return Home(shutil.copytree(with_views[0].path, tmp_path / "home"))


def test_each_broken_one_is_named_with_its_line_and_harms_nothing(with_views):
    home, said = with_views
    warnings = [line for line in said.splitlines() if line.startswith("warning: views/")]
    assert len(warnings) == len(BROKEN)
    for line, (warning, cause) in enumerate(zip(warnings, BROKEN.values(), strict=True), 1):
        assert warning.startswith(f"warning: views/z.sql, line {line}: ")
        assert cause in warning
    for command in (("update",), ("sql", "FROM prices"), ("doctor",)):
        assert set(warnings) <= set(home(*command).err.splitlines())
    assert warnings[1].removeprefix("warning: ") in home("sql", "FROM lost").err
    assert not (home.path.parent / "copy.csv").exists()
    assert published(home, "SELECT sum(contribution) FROM price_changes") == [(-1,)]
    assert published(home, "SELECT net FROM prices_on('2024-05-15')") == [(9,)]


def test_they_survive_a_change_a_rebuild_and_a_restored_backup(home, tmp_path):
    home.ok("approve", "t", "--on", OCTOBER, "--by", "Ada")
    assert published(home, HIGHEST) == [(22, ";")]
    assert "views" not in home.ok("backup", tmp_path / "b.zip").err
    restored = Home(tmp_path / "restored")
    assert heatprice("restore", tmp_path / "b.zip", "--home", restored.path).status == 0
    restored.ok("update")
    assert published(restored, HIGHEST) == [(22, ";")]
    comments = "SELECT comment FROM duckdb_views() WHERE view_name ^@ 'H'"
    assert published(restored, comments) == [("a;b",)]


def test_an_edit_and_a_removal_reach_the_database(home):
    home.edit("views/saved.sql", "price_periods", "price_periods WHERE net < 11")
    (home.path / "views/z.sql").unlink()
    assert "views/" not in home.ok("update").err
    assert published(home, HIGHEST) == [(20, ";")]
    shutil.rmtree(home.path / "views")
    home.ok("update")
    assert not {("saved",), ("endless",)} & set(published(home, "SHOW TABLES"))
    assert published(home, "FROM duckdb_functions() WHERE function_name = 'doubled'") == []


def test_one_that_takes_too_long_to_accept_is_left_out(small, monkeypatch):
    monkeypatch.setattr(own_views, "SECONDS", 2.0)
    slow = "list_sum([levenshtein(repeat('a', 300000), repeat('b', 300000))])::BIGINT"
    small.write("views/slow.sql", f"FROM range({slow})")
    small.write("views/quick.sql", "SELECT 1")
    assert "slow is left out: DuckDB failed on it, or took over 2 s" in small.ok("update").err
    assert published(small, "FROM quick") == [(1,)]


def test_the_publishing_dag_takes_up_an_edit_and_logs_a_broken_one(small, caplog):
    before = publishing_key(small.state())
    small.write("views/mine.sql", "CREATE VIEW one AS SELECT 1;\nCREATE VIEW lost AS FROM nowhere")
    assert publishing_key(small.state()) != before
    assert tasks.publish(small.state()) == ({}, [])
    assert "views/mine.sql, line 2: lost is left out" in caplog.text
    assert published(small, "FROM one") == [(1,)]


def test_check_refuses_a_broken_file_and_only_warns_in_a_whole_workspace(with_views, tmp_path):
    folder = with_views[0].path
    assert heatprice("check", folder / "views/a.sql", folder / "views/team/b.SQL").status == 0
    for path in ("views", "views/z.sql"):
        result = heatprice("check", folder / path)
        assert (result.status, result.err.count("error: views/z.sql")) == (2, len(BROKEN))
    result = heatprice("check", folder)
    assert (result.status, result.err.count("warning: views/z.sql")) == (0, len(BROKEN))
    (stray := tmp_path / "stray.sql").write_text("SELECT 1")
    assert "Move it there" in heatprice("check", stray).err


def test_a_table_macro_keeps_its_order_its_overloads_and_newer_syntax(small):
    small.write(
        "views/mine.sql",
        """CREATE MACRO dearest() AS TABLE (SELECT net FROM prices ORDER BY net DESC), -- all
           (most) AS TABLE (SELECT * RENAME (net AS n) FROM prices ORDER BY n DESC LIMIT most)""",
    )
    assert small.sql("FROM dearest()") == [("11",), ("10",), ("9",)]
    assert small.sql("SELECT n FROM dearest(2)") == [("11",), ("10",)]


def test_a_link_to_nowhere_is_named(small):
    (small.path / "views").mkdir()
    (small.path / "views/shared.sql").symlink_to("gone.sql")
    assert "views/shared.sql: there is no such file" in small.ok("update").err
