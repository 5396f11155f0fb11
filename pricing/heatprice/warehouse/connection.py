"""Opens connections to DuckDB."""

from pathlib import Path

import duckdb

DuckConnection = duckdb.DuckDBPyConnection


def connect(database: Path, *, read_only: bool = False) -> DuckConnection:
    """Returns a connection to a file, in which `current_date` is the day in Germany.

    A new file gets the oldest storage format, so that analysts' older clients can open it. It is
    written without a log or a sync, so whoever keeps it must sync it once it is whole. The
    connection downloads no extension and spills nothing into the current folder.
    """
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "temp_directory": "", "fsync_mode": "none"}
    )
    writing = "STORAGE_VERSION 'v1.0.0', RECOVERY_MODE 'no_wal_writes'"
    option = "READ_ONLY" if read_only else writing
    connection.execute(
        "SET TimeZone = 'Europe/Berlin'; SET enable_progress_bar = false;"
        f" ATTACH {literal(str(database.absolute()))} AS heatprice ({option}); USE heatprice"
    )
    return connection


def literal(text: str) -> str:
    """Returns text as an SQL string, for the few places where DuckDB takes no parameter."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Returns a name in SQL's double quotes."""
    return '"' + name.replace('"', '""') + '"'
