"""Answers one query from the store itself, so it is never behind and never blocked."""

import re

import duckdb
import pyarrow as pa

from heatprice.views.building import Builder, connect, views
from heatprice.views.parts import everything
from heatprice.workspace.state import State
from indexfeed.errors import InputError

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


def query(state: State, sql: str) -> pa.Table:
    """Raises InputError for a query that DuckDB refuses, or that would change something."""
    with connect() as connection:
        try:
            statements = connection.extract_statements(sql)
        except duckdb.Error as error:
            raise InputError(f"query: {error}") from None
        if not statements or not all(map(_only_reads, statements)):
            raise InputError("query: give a query that only reads, such as SELECT * FROM prices.")
        named = views().keys() & re.findall(r"\w+", sql.lower())
        asks_what_exists = not named or re.search("duckdb_|information_schema|show", sql.lower())
        Builder(connection, state, everything(state)).create(
            named, described=bool(asks_what_exists)
        )
        try:
            return connection.sql(sql).to_arrow_table()
        except duckdb.Error as error:
            raise InputError(f"query: {error}") from None


def _only_reads(statement: duckdb.Statement) -> bool:
    if statement.type == duckdb.StatementType.MULTI:  # a query with a PIVOT
        return bool(re.match(r"[\s(]*(pivot|select|from|with)\b", statement.query, re.IGNORECASE))
    return statement.type in _READING
