"""Builds the views of `runs.toml` and `series.toml` in a DuckDB connection."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import duckdb
import pyarrow as pa

from heatprice.runs.tables import RUN_TABLES
from heatprice.views.derived import DERIVED, Origin
from indexfeed.store import Table
from indexfeed.store.tables import SERIES_TABLES


@dataclass(frozen=True)
class View:
    comment: str
    sql: str
    columns: Mapping[str, str]
    """Each with its comment."""
    needs: Collection[str]


def definitions() -> str:
    names = ("runs.toml", "series.toml")
    return "".join(files(__package__).joinpath(name).read_text(encoding="utf-8") for name in names)


@cache
def views() -> Mapping[str, View]:
    data = tomllib.loads(definitions())
    found = {}
    for name, view in data["views"].items():
        comments = data["comments"] | view.get("comments", {})
        columns = {column: comments[column] for column in view["columns"].split()}
        found[name] = View(view["comment"], view["sql"], columns, view.get("needs", ()))
    return found


def connect() -> duckdb.DuckDBPyConnection:
    """In memory. It downloads no extension and spills nothing into the current folder."""
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "temp_directory": ""}
    )
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def build(
    connection: duckdb.DuckDBPyConnection,
    origin: Origin,
    filled: Collection[str],
    *,
    described: bool = True,
) -> None:
    """Creates the views in `filled` as tables; if `described`, the others too, with comments."""
    wanted = {need for name in filled for need in (name, *views()[name].needs)}
    read = {word for name in wanted for word in re.findall(r"\b_(\w+)", views()[name].sql)}
    tables = [
        each for each in (*SERIES_TABLES, *RUN_TABLES, *DERIVED) if described or each.name in read
    ]
    for table in tables:
        rows = (
            _rows(table, origin) if table.name in read else pa.Table.from_batches([], table.schema)
        )
        connection.register(f"_{table.name}", rows)
    for name, view in views().items():
        columns = ", ".join(f'"{column}"' for column in view.columns)
        if described or name in wanted:
            connection.execute(f"CREATE TABLE {name} AS SELECT {columns} FROM ({view.sql})")  # noqa: S608
        if described:
            comments = {f"TABLE {name}": view.comment}
            comments |= {f'COLUMN {name}."{column}"': text for column, text in view.columns.items()}
            connection.execute(
                ";".join(f"COMMENT ON {on} IS {literal(text)}" for on, text in comments.items())
            )
    for table in tables:
        connection.unregister(f"_{table.name}")


def literal(text: str) -> str:
    """For the few places where DuckDB takes no parameter."""
    return "'" + text.replace("'", "''") + "'"


def _rows(table: Table, origin: Origin) -> pa.Table:
    if table in DERIVED:
        return pa.Table.from_pylist(list(DERIVED[table](origin)), table.schema)
    return origin.snapshot.arrow(table)
