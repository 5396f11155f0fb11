"""The analysts' own views and macros: which of them work, and in which order they are made."""

import json
import subprocess
import sys
from collections.abc import Collection, Mapping, Sequence
from tempfile import TemporaryDirectory

import duckdb

from heatprice.ledger.contents import code_hash
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.warehouse.connection import DuckConnection, identifier
from heatprice.warehouse.definitions import Definition, own_definitions
from heatprice.warehouse.manifest import OwnViews, read_manifest
from indexfeed.core.hashing import digest_of

SECONDS = 10.0
"""How long DuckDB may take to accept one definition. It runs none of them."""
TRYING = "?"
"""What the trial prints for a definition before it prints the result."""

_MADE = """
    SELECT 'VIEW', view_name FROM duckdb_views()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal
    UNION SELECT if(function_type = 'macro', 'MACRO', 'MACRO TABLE'), function_name
    FROM duckdb_functions()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal"""


def key_of(workspace: WorkspaceFolder) -> str:
    return digest_of(code_hash(), workspace.own_views) if workspace.own_views else ""


def verdict_on(workspace: WorkspaceFolder) -> OwnViews:
    """Returns the verdict that publishing has kept, or tries changed files. Writes nothing."""
    if not workspace.own_views:
        return OwnViews()
    manifest = read_manifest(workspace.home)
    if manifest and manifest.keys.own_views == key_of(workspace):
        return manifest.own_views
    definitions = own_definitions(workspace.own_views)
    try:
        order, errors = _try_all(definitions)
    except OSError as error:
        return OwnViews((), [f"views/: cannot be tried ({error}). Edit a file to try again."])
    unread = (content for content in workspace.own_views.values() if isinstance(content, str))
    problems = (definitions[number].left_out(errors[number]) for number in sorted(errors))
    return OwnViews(order, [*unread, *problems])


def drop(connection: DuckConnection, keep: Collection[str]) -> None:
    """Drops all views and macros but those that are named."""
    for kind, name in connection.sql(_MADE).fetchall():
        if name not in keep:
            connection.execute(f"DROP {kind} {identifier(name)}")


def install(connection: DuckConnection, workspace: WorkspaceFolder, guard: str) -> OwnViews:
    """Creates the definitions that work. The verdict also names any that fails only now."""
    verdict, definitions = verdict_on(workspace), own_definitions(workspace.own_views)
    problems = list(verdict.problems)
    for number in verdict.order:
        try:
            connection.execute(definitions[number].guarded(guard))
        except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError) as error:
            problems.append(definitions[number].left_out(" ".join(str(error).split())))
    return verdict._replace(problems=list(dict.fromkeys(problems)))


def _try_all(definitions: Sequence[Definition]) -> tuple[list[int], dict[int, str]]:
    """Returns the positions of the definitions that work, and the error of each other one.

    One that ends the trial is set aside, and the others are tried again.
    """
    aside = {
        n: definition.refusal for n, definition in enumerate(definitions) if definition.refusal
    }
    while True:
        waiting = {n: given for n, given in enumerate(definitions) if n not in aside}
        lines = _trial(waiting) if waiting else []
        if not lines or lines[-1][1] != TRYING:
            errors = {number: error for number, error in dict(lines).items() if error}
            return [number for number, error in lines if error is None], aside | errors
        aside[lines[-1][0]] = f"DuckDB failed on it, or took over {SECONDS:g} s to accept it."


def _trial(waiting: Mapping[int, Definition]) -> list[tuple[int, str | None]]:
    """Runs `own_views_trial` in another process, and returns the lines that it prints."""
    command = [sys.executable, "-P", "-m", f"{__name__}_trial"]
    with TemporaryDirectory() as folder:
        given = json.dumps([folder, SECONDS, list(waiting.items())]).encode()
        done = subprocess.run(command, input=given, capture_output=True, check=False)  # noqa: S603
    lines = [tuple(json.loads(line)) for line in done.stdout.splitlines()]
    if done.returncode and not (lines and lines[-1][1] == TRYING):
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(cause or f"status {done.returncode}")
    return lines
