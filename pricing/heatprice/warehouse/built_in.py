"""Runs the files in `sql/`, which define the built-in tables, views and macros.

A file in one of its folders is named for its table or view. It holds a query, an empty line, and
then comments. A query reads the store's tables as `stored_NAME`, and the rows that Python works out
as `derived_NAME`, so that SQL never repeats one of the engine's rules.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pyarrow as pa

from heatprice.warehouse.connection import DuckConnection, identifier, literal
from heatprice.warehouse.definitions import definitions_in

Inputs = Mapping[str, pa.Table]
"""What the queries read, by name."""

_SQL = Path(__file__).with_name("sql")
_OUTDATED = {
    "tariffs": "list_contains(getvariable('changed_tariffs'), tariff)",
    "workings": "id IN (FROM shared_ids)",
    "series": "true",
}
"""For each folder of tables, the rows that are replaced. Several tariffs may share a working."""
_MANY_ROWS = 20_000
TABLE_MACROS = ("prices_on", "values_as_of")


def view_names() -> list[str]:
    """Returns the names of the tables and views that are meant for analysts."""
    names = (path.stem for path in _SQL.glob("*/*.sql"))
    return sorted(name for name in names if not name.startswith("working."))


def create_tables(connection: DuckConnection, of_tariffs: Inputs, of_series: Inputs) -> None:
    """Creates all tables and views in a new database, with their rows and comments."""
    connection.execute("CREATE SCHEMA working")
    for folder in _staged(connection, of_tariffs, of_series):
        for name, query, comments in _sql_files(folder):
            _write(connection, f"CREATE TABLE {name} AS {query}")
            connection.execute(comments)
    for name, query, comments in _sql_files("views"):
        connection.execute(f"CREATE VIEW {name} AS {query}; {comments}")
    comments = ";".join(
        f"COMMENT ON COLUMN {schema}.{table}.{identifier(column)} IS {literal(text)}"
        for schema, table, column, text in connection.sql(_read("common_comments")).fetchall()
    )
    connection.execute(comments)


def replace_rows(connection: DuckConnection, of_tariffs: Inputs, of_series: Inputs) -> None:
    """Replaces the rows of the tariffs that are given, and those of all series if any are."""
    for folder in _staged(connection, of_tariffs, of_series):
        for name, query, _ in _sql_files(folder):
            outdated = _OUTDATED[folder]
            _write(connection, f"DELETE FROM {name} WHERE {outdated}; INSERT INTO {name} {query}")  # noqa: S608


def create_macros(connection: DuckConnection, key: str) -> str:
    """Creates the macros anew, and returns the name of the view that guards table macros.

    DuckDB looks a macro's tables up in the caller's database. So every table macro also reads an
    empty view that only a file with this `key` has, and whose name says what to do instead.
    """
    advice = f"For a macro of an attached workspace, first run USE its_name; ({key[:12]})"
    guard = f"guard.{identifier(advice)}"
    connection.execute(
        "DROP SCHEMA IF EXISTS guard CASCADE; CREATE SCHEMA guard;"
        f" CREATE VIEW {guard} AS SELECT 1 AS guard_ WHERE false;"
        f" COMMENT ON COLUMN {guard}.guard_ IS 'Internal'"
    )
    for definition in definitions_in(_read("macros"), "macros.sql"):
        connection.execute(definition.guarded(guard))
    return guard


def _staged(connection: DuckConnection, of_tariffs: Inputs, of_series: Inputs) -> Iterator[str]:
    """Yields each folder for which there are inputs, once its queries can read these."""
    inputs = {**of_tariffs, **of_series}
    if max(map(len, inputs.values()), default=0) <= _MANY_ROWS:  # for few rows, both only cost time
        connection.execute("SET threads = 1; PRAGMA disable_optimizer")
    for name, rows in inputs.items():
        connection.register(name, rows)
    if of_tariffs:
        connection.execute(_read("staging"))
        yield from ("tariffs", "workings")
    if of_series:
        yield "series"


def _sql_files(folder: str) -> Iterator[tuple[str, str, str]]:
    """Yields the name, the query and the comments of each table or view in a folder."""
    for path in sorted((_SQL / folder).glob("*.sql")):
        query, _, comments = path.read_text("utf-8").partition(";\n\n")
        yield path.stem, query, comments


def _write(connection: DuckConnection, sql: str) -> None:
    """Runs a statement that adds rows to a table."""
    [(count,)] = connection.execute(sql).fetchall()
    if count > _MANY_ROWS:  # or they would stay in memory
        connection.execute("CHECKPOINT heatprice")


def _read(name: str) -> str:
    return (_SQL / f"{name}.sql").read_text("utf-8")
