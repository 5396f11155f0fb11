"""`heatprice.duckdb`: rebuilt aside and swapped in, so an open connection blocks nothing."""

import hashlib
import json
import shutil
from datetime import date, datetime
from importlib.metadata import version

import duckdb

from heatprice.views.building import build, connect, definitions, literal, views
from heatprice.views.derived import Origin
from heatprice.workspace.fingerprints import file_digests
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import StoreError
from indexfeed.files import replace_file, writing_to
from indexfeed.periods import german_day
from indexfeed.store import Snapshot


def refresh_database(workspace: WorkspaceFolder, now: datetime) -> bool:
    """Returns whether the file was out of date."""
    database = workspace.database
    # Beside the file, not in it: an analyst's open connection can lock even readers out.
    stamp = workspace.home / ".cache" / "database.stamp"
    built, _, horizon = (
        stamp.read_bytes() if database.is_file() and stamp.is_file() else b""
    ).partition(b" ")
    if str(german_day(now)).encode() < horizon and built == _stamp(
        workspace, workspace.store.snapshot()
    ):
        return False
    aside = workspace.home / ".building"
    with workspace.store.writer(now) as writer, writing_to(database):
        current = b"%s %s" % (_stamp(workspace, writer.snapshot), _horizon(workspace, now))
        shutil.rmtree(aside, ignore_errors=True)
        try:
            aside.mkdir()
            _write(str(aside / database.name), Origin(workspace, writer.snapshot, now))
            # A log left by a connection to the old file would be replayed into the new one.
            database.with_name(f"{database.name}.wal").unlink(missing_ok=True)
            (aside / database.name).replace(database)
        except (duckdb.OperationalError, duckdb.FatalException) as error:
            raise StoreError(f"{database}: cannot be written ({error}).") from None
        finally:
            shutil.rmtree(aside, ignore_errors=True)
        replace_file(stamp, current)
    return True


def _write(path: str, origin: Origin) -> None:
    with connect() as connection:
        # The oldest storage format, so that analysts' older clients can open it.
        connection.execute(f"ATTACH {literal(path)} AS copy (STORAGE_VERSION 'v1.0.0'); USE copy")
        connection.begin()
        build(connection, origin, views())
        connection.commit()
        connection.execute("CHECKPOINT copy")


def _stamp(workspace: WorkspaceFolder, snapshot: Snapshot) -> bytes:
    facts = [
        version("heatprice"),
        definitions(),
        workspace.catalogue.fingerprint,
        [snapshot.last, *(batch.committed_at for batch in snapshot.batches[-1:])],
        file_digests(workspace),
    ]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest().encode()


def _horizon(workspace: WorkspaceFolder, now: datetime) -> bytes:
    """The day from which `readiness` has a further run to show."""
    dates = (tariff.next_date(german_day(now)) for tariff in workspace.tariffs().usable)
    return str(min(filter(None, dates), default=date.max)).encode()
