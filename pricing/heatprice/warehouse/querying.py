"""Answers one query: from `heatprice.duckdb` if that is proven current, else from a fresh copy.

So it is never behind, never blocked, and writes nothing into the workspace. The first way imports
little more than DuckDB.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb

from heatprice.ledger.contents import DATABASE
from heatprice.warehouse.connection import DuckConnection, connect
from heatprice.warehouse.manifest import Manifest, identity_of, read_manifest
from indexfeed.core.errors import InputError
from indexfeed.core.periods import german_day

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


class QueryResult(NamedTuple):
    """A query's rows, and what must be said beside them."""

    rows: duckdb.DuckDBPyRelation
    made_up: bool
    warnings: Sequence[str]
    """A sentence for each of the analysts' own views that is broken."""


class Published(NamedTuple):
    """An open `heatprice.duckdb`, with the record of what it holds."""

    connection: DuckConnection
    manifest: Manifest


@contextmanager
def answer(home: Path, now: datetime, sql: str) -> Iterator[QueryResult]:
    """Yields the answer to a query.

    Raises InputError for a query that DuckDB refuses, or that would change something.
    """
    with ExitStack() as stack:
        published = open_published(home, stack)
        proof = published.manifest.proof if published else None
        if published and proof and proof.holds(home, german_day(now)):
            connection, warnings = published.connection, published.manifest.own_views.problems
            made_up = proof.made_up
        else:
            connection, warnings, made_up = _fresh_copy(home, now, stack)
        try:
            statements = connection.extract_statements(sql)
            if not statements or not all(map(_only_reads, statements)):
                raise InputError(
                    "query: give a query that only reads, such as SELECT * FROM prices."
                )
            yield QueryResult(connection.sql(sql), made_up, warnings)
        except duckdb.Error as error:
            # A missing view may be an own one that was left out.
            causes = warnings if isinstance(error, duckdb.CatalogException) else ()
            raise InputError("\n".join([f"query: {error}", *causes])) from None


def open_published(home: Path, stack: ExitStack) -> Published | None:
    """Opens `heatprice.duckdb`, unless it has been changed, is being replaced, or is locked."""
    path = home / DATABASE
    with suppress(OSError, UnicodeError, duckdb.Error):
        identity = identity_of(path)
        if (manifest := read_manifest(home)) and manifest.describes(path):
            connection = stack.enter_context(connect(path, read_only=True))
            if identity_of(path) == identity:
                return Published(connection, manifest)
    return None


def _fresh_copy(
    home: Path, now: datetime, stack: ExitStack
) -> tuple[DuckConnection, Sequence[str], bool]:
    """Opens a copy of what publishing would write. Returns its warnings and `made_up` with it."""
    from heatprice.ledger.state import State
    from heatprice.ledger.workspace import WorkspaceFolder
    from heatprice.warehouse.building import build_database, keys_of

    state = State(WorkspaceFolder.open(home), now)
    path = Path(stack.enter_context(TemporaryDirectory()), DATABASE)
    build = build_database(state, keys_of(state), path)
    connection = stack.enter_context(connect(path, read_only=True))
    return connection, build.own_views.problems, state.workspace.made_up


def _only_reads(statement: duckdb.Statement) -> bool:
    if statement.type == duckdb.StatementType.MULTI:  # a query with a PIVOT
        return bool(re.match(r"[\s(]*(pivot|select|from|with)\b", statement.query, re.IGNORECASE))
    return statement.type in _READING
