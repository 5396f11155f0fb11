"""`heatprice.duckdb`: copied, changed and swapped in, so an open connection blocks nothing."""

import json
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

from heatprice.pipeline.pricing import refresh_readiness
from heatprice.progress import Progress, silently
from heatprice.views.parts import Part, Versions, everything
from heatprice.workers import collecting_seldom
from heatprice.workspace.state import State
from indexfeed.errors import StoreError
from indexfeed.files import replace_file, writing_to
from indexfeed.store.locking import locked


@collecting_seldom()
def refresh_database(state: State, progress: Progress = silently) -> Part | None:
    """Returns the rows that were out of date. It does not hold up the store's writers."""
    state, workspace = state.refreshed(), state.workspace
    # Beside the file, not in it: an analyst's open connection can lock even readers out.
    database, stamp = workspace.database, workspace.cache / "database.json"
    refresh_readiness(state, progress)
    if _built_from(database, stamp) == Versions.of(state):
        return None
    with locked(workspace.cache / "database.lock"), writing_to(database):
        state = state.refreshed()  # or an older picture could replace a newer one
        old, new = _built_from(database, stamp), Versions.of(state)
        if old == new:
            return None
        progress(f"Writing {database}")
        part = _swap_in(state, new.changes_since(old, state) if old else None)
        replace_file(stamp, json.dumps([_identity(database), _checksum(database), *new]).encode())
    return part


def _swap_in(state: State, changes: Part | None) -> Part:
    import duckdb

    database = state.workspace.database
    aside = state.workspace.home / ".building" / database.name
    shutil.rmtree(aside.parent, ignore_errors=True)
    try:
        aside.parent.mkdir()
        if changes:
            shutil.copyfile(database, aside)
        _write(aside, state, changes)
        # A log left by a connection to the old file would be replayed into the new one.
        _log_of(database).unlink(missing_ok=True)
        aside.replace(database)
    except duckdb.Error as error:
        if changes:  # the old file is damaged
            return _swap_in(state, None)
        if not isinstance(error, duckdb.OperationalError | duckdb.FatalException):
            raise
        raise StoreError(f"{database}: cannot be written ({error}).") from None
    finally:
        shutil.rmtree(aside.parent, ignore_errors=True)
    return changes or everything(state)


def _write(path: Path, state: State, changes: Part | None) -> None:
    from heatprice.views.building import Builder, connect, literal, views

    with connect() as connection:
        # The oldest storage format, so that analysts' older clients can open it.
        connection.execute(
            f"ATTACH {literal(str(path))} AS copy (STORAGE_VERSION 'v1.0.0'); USE copy"
        )
        connection.begin()
        if changes:
            Builder(connection, state, changes).update()
        else:
            Builder(connection, state, everything(state)).create(views())
        connection.commit()
        connection.execute("CHECKPOINT copy")


def _built_from(database: Path, stamp: Path) -> Versions | None:
    """None if either file is missing, or has been changed by anything else."""
    with suppress(OSError, ValueError, TypeError):
        identity, checksum, *versions = json.loads(stamp.read_bytes())
        is_the_same = identity == _identity(database) or checksum == _checksum(database)
        if is_the_same and not _log_of(database).exists():
            return Versions(*versions)
    return None


def _log_of(database: Path) -> Path:
    """Every client replays it into what it reads."""
    return database.with_name(f"{database.name}.wal")


def _identity(database: Path) -> str:
    """While this stays, the file need not be read. No program can set its `ctime` back."""
    found = database.stat()
    return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def _checksum(database: Path) -> int:
    checksum = 0
    with database.open("rb") as file:
        while block := file.read(2**20):
            checksum = zlib.crc32(block, checksum)
    return checksum
