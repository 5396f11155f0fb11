"""Builds a current database: a copy of the published one, with the changed tariffs' rows replaced.

Publishing swaps the result in. `heatprice sql` queries it and throws it away.
"""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb
import pyarrow as pa

from heatprice.core.workers import collecting_seldom
from heatprice.ledger.contents import DATABASE, code_hash
from heatprice.ledger.run_rows import Tables
from heatprice.ledger.run_tables import RUNS, TIMES
from heatprice.ledger.state import State
from heatprice.ledger.workspace import WorkspaceFolder
from heatprice.warehouse import built_in, own_views
from heatprice.warehouse.connection import connect
from heatprice.warehouse.manifest import DatabaseKeys, OwnViews, checksum_of, log_of, read_manifest
from heatprice.warehouse.series_rows import series_rows
from heatprice.warehouse.tariff_rows import TARIFFS, tariff_key, tariff_rows
from indexfeed.core.errors import StoreError
from indexfeed.core.hashing import digest_of
from indexfeed.core.periods import EPOCH
from indexfeed.store.tables import SERIES_TABLES

_EMPTY = DatabaseKeys(program="", tariffs={}, series="", own_views="")


class Build(NamedTuple):
    """What building a database has done."""

    tariffs: list[str]
    """The tariffs whose rows were replaced."""
    keys: DatabaseKeys
    """The keys of what was written. Another process may have read a tariff after an edit."""
    own_views: OwnViews


def keys_of(state: State) -> DatabaseKeys:
    """Returns the keys of the database that a State gives. No tariff is parsed for them."""
    tariffs = sorted({*state.records.tariffs, *state.workspace.tariffs.files})
    lineages = [state.snapshot.lineage(table.name) for table in SERIES_TABLES]
    return DatabaseKeys(
        code_hash(),
        {tariff: tariff_key(state, tariff) for tariff in tariffs},
        digest_of(state.shared_key, lineages, state.listed.fingerprint, state.market_downloads),
        own_views.key_of(state.workspace),
    )


@collecting_seldom()
def build_database(state: State, keys: DatabaseKeys, path: Path) -> Build:
    """Writes the State's database, whose `keys` are given, to a new file. Raises StoreError."""
    old = _copy_published(state.workspace.home, path)
    changed = sorted({tariff for tariff, _ in old.tariffs.items() ^ keys.tariffs.items()})
    of_tariffs: Tables = {}
    if changed or old == _EMPTY:
        of_tariffs = tariff_rows(state, changed) | _decisions(state, changed)
        read = dict(zip(*of_tariffs[TARIFFS.name].to_pydict().values(), strict=True))
        keys = keys._replace(
            tariffs={name: read.get(name, key) for name, key in keys.tariffs.items()}
        )
    of_series = series_rows(state) if old.series != keys.series else {}
    pa.default_memory_pool().release_unused()
    write_tables = built_in.create_tables if old == _EMPTY else built_in.replace_rows
    try:
        with connect(path) as connection:
            write_tables(connection, of_tariffs, of_series)
            if old.own_views:
                own_views.drop(connection, keep={*built_in.view_names(), *built_in.TABLE_MACROS})
            guard = built_in.create_macros(connection, digest_of(keys))
            installed = own_views.install(connection, state.workspace, guard)
            connection.execute("CHECKPOINT heatprice")
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise StoreError(f"{path}: cannot be written ({error}).") from None
    return Build(changed, keys, installed)


def build_empty(folder: Path) -> Path:
    """Writes the database of an empty workspace into an empty folder, and returns its path."""
    state = State(WorkspaceFolder(folder), EPOCH)
    build_database(state, keys_of(state), state.workspace.database)
    return state.workspace.database


def _copy_published(home: Path, path: Path) -> DatabaseKeys:
    """Copies the published database to `path` and returns its keys, if it can be built on.

    It cannot if it is missing, has been changed by anything else, or is another release's.
    """
    log_of(path).unlink(missing_ok=True)  # left by a crash
    manifest = read_manifest(home)
    if manifest and manifest.keys.program == code_hash():
        with suppress(OSError):
            if checksum_of(shutil.copyfile(home / DATABASE, path)) == manifest.checksum:
                return manifest.keys
    path.unlink(missing_ok=True)
    return _EMPTY


def _decisions(state: State, tariffs: list[str]) -> Tables:
    """Returns the store's rows about these tariffs' approvals, issues and the like."""
    return {
        f"stored_{table.name}": state.records.by_tariff(table).arrow(tariffs).combine_chunks()
        for table in TIMES.keys() - {RUNS}
    }
