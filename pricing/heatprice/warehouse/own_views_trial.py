"""Tries the analysts' definitions on empty views, in a process that can reach no file.

It reads the definitions as JSON, and prints a line before and after each try. If one takes too
long the process ends, and its last line names that one.
"""

import faulthandler
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import duckdb

from heatprice.warehouse.building import build_empty
from heatprice.warehouse.built_in import TABLE_MACROS, view_names
from heatprice.warehouse.connection import DuckConnection, connect
from heatprice.warehouse.definitions import Definition
from heatprice.warehouse.own_views import TRYING

_TAKEN = """
    SELECT lower(view_name), 'view' FROM duckdb_views() WHERE internal
    UNION ALL SELECT lower(function_name), 'macro' FROM duckdb_functions() WHERE internal"""


def trial(
    connection: DuckConnection, waiting: Mapping[int, Definition], seconds: float
) -> Iterator[tuple[int, str | None]]:
    """Yields each definition's number with `TRYING`, and then with its error or None.

    Those that fail are tried again as long as another succeeds, since any may need any other.
    """
    taken = set(connection.sql(_TAKEN).fetchall())
    taken |= {(name, kind) for name in (*view_names(), *TABLE_MACROS) for kind in ("view", "macro")}
    made: dict[str, Definition] = {}
    while waiting:
        failed = {}
        for number, definition in waiting.items():
            yield number, TRYING
            faulthandler.dump_traceback_later(seconds, exit=True)
            error = _name_error(definition, taken, made) or _duckdb_error(connection, definition)
            faulthandler.cancel_dump_traceback_later()
            yield number, error
            if error:
                failed[number] = definition
            elif definition.kind != "comment":
                made[definition.name] = definition
        waiting = failed if len(failed) < len(waiting) else {}


def _name_error(
    definition: Definition, taken: set[tuple[str, str]], made: Mapping[str, Definition]
) -> str | None:
    if definition.kind == "comment":
        return None if definition.name in made else "is no view or macro of yours."
    if (definition.name, definition.kind) in taken:
        return "that name is built in. Choose another."
    if definition.name in made:
        return f"is also defined in {made[definition.name].place}. Rename one."
    return None


def _duckdb_error(connection: DuckConnection, definition: Definition) -> str | None:
    try:
        [statement] = connection.extract_statements(definition.sql)
        connection.execute(statement)
    except duckdb.PermissionException:
        return "names a file or an extension. A view may read only other views."
    except (duckdb.Error, ValueError) as error:
        return " ".join(str(error).partition("\n\nLINE")[0].split())[:400]
    return None


def main() -> None:
    folder, seconds, given = json.load(sys.stdin)
    with connect(build_empty(Path(folder))) as connection:
        connection.execute(
            "SET threads = 1; SET memory_limit = '500MB'; SET enable_external_access = false;"
            " SET lock_configuration = true"
        )
        waiting = {number: Definition(*fields) for number, fields in given}
        for line in trial(connection, waiting, seconds):
            print(json.dumps(line), flush=True)


if __name__ == "__main__":
    main()
