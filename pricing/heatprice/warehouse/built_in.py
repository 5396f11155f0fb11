"""Runs the files in `sql/`, which define the built-in tables, views and macros.

A file in one of its folders is named for its table or view. It holds a query, and then comments.
A query reads the store's tables as `stored_NAME`, and the rows that Python works out as
`derived_NAME`, so that SQL never repeats one of the engine's rules.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from heatprice.ledger.run_tables import RUN_TABLES
from heatprice.warehouse.connection import DuckConnection, identifier, literal
from heatprice.warehouse.definitions import definitions_in
from heatprice.warehouse.series_rows import SERIES_ROWS
from heatprice.warehouse.tariff_rows import TARIFF_TABLES
from indexfeed.store.tables import SERIES_TABLES

_SQL = Path(__file__).with_name("sql")
_INPUTS = {
    **{f"stored_{table.name}": table for table in (*RUN_TABLES, *SERIES_TABLES)},
    **{table.name: table for table in (*TARIFF_TABLES, *SERIES_ROWS)},
}
_REPLACED = {
    "tariffs": "tariff IN (SELECT tariff FROM derived_tariffs)",
    "workings": "id IN (FROM shared_ids)",
    "series": "true",
}
"""For each folder of tables, the rows that are replaced. Several tariffs may share a working."""
_MANY_ROWS = 20_000
TABLE_MACROS = ("prices_on", "values_as_of")


def _sql_files(connection: DuckConnection, folder: str) -> Iterator[tuple[str, str, list[str]]]:
    """Yields the name, the query and the comments of each table or view in a folder."""
    for path in sorted((_SQL / folder).glob("*.sql")):
        statements = connection.extract_statements(path.read_text("utf-8"))
        query, *comments = (statement.query.rstrip("; \n") for statement in statements)
        yield path.stem, query, comments


def view_names() -> list[str]:
    """Returns the names of the tables and views that are meant for analysts."""
    names = (path.stem for path in _SQL.glob("*/*.sql"))
    return sorted(name for name in names if not name.startswith("working."))


def create_tables(connection: DuckConnection) -> None:
    """Creates the tables and views, empty and with their comments."""
    with _staged(connection, {}) as cursor:
        cursor.execute("CREATE SCHEMA working")
        for folder in (*_REPLACED, "views"):
            kind = "TABLE" if folder in _REPLACED else "VIEW"
            for name, query, comments in _sql_files(cursor, folder):
                cursor.execute(";".join([f"CREATE {kind} {name} AS {query}", *comments]))
        comments = [
            f"COMMENT ON COLUMN {schema}.{table}.{identifier(column)} IS {literal(text)}"
            for schema, table, column, text in cursor.sql(_read("common_comments")).fetchall()
        ]
        cursor.execute(";".join(comments))


def replace_rows(
    connection: DuckConnection, folders: list[str], inputs: Mapping[str, pa.Table]
) -> None:
    """Replaces the outdated rows in the tables of these folders by what `inputs` give."""
    with _staged(connection, inputs) as cursor:
        for folder in folders:
            for name, query, _ in _sql_files(cursor, folder):
                cursor.execute(f"DELETE FROM {name} WHERE {_REPLACED[folder]}")  # noqa: S608
                cursor.execute(f"INSERT INTO {name} FROM ({query}) WHERE {_REPLACED[folder]}")
                if cursor.fetchall()[0][0] > _MANY_ROWS:  # or they would stay in memory
                    cursor.execute("COMMIT; CHECKPOINT heatprice; BEGIN")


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


@contextmanager
def _staged(connection: DuckConnection, inputs: Mapping[str, pa.Table]) -> Iterator[DuckConnection]:
    """Yields a transaction in which the inputs can be read. Those not given are empty."""
    empty = {name: table.schema.empty_table() for name, table in _INPUTS.items()}
    with connection.cursor() as cursor:
        cursor.execute("USE heatprice; BEGIN")
        for name, rows in {**empty, **inputs}.items():
            cursor.register(name, rows)
        cursor.execute(_read("staging"))
        yield cursor
        cursor.commit()


def _read(name: str) -> str:
    return (_SQL / f"{name}.sql").read_text("utf-8")
