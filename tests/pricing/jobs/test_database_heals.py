import os
import shutil

import duckdb
import pytest

from heatprice.jobs.publishing.database import refresh_database

pytestmark = pytest.mark.database
EDIT = (
    "UPDATE approvals SET approved_by = 'x'; DELETE FROM series_values; CREATE TABLE mine (a INT)"
)


def edited(path):
    with duckdb.connect(path) as database:
        database.execute(EDIT)


def truncated(path):
    os.truncate(path, path.stat().st_size // 2)


def overwritten_under_its_old_size_and_time(path):
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(12_288)
        file.write(b"\xff" * (before.st_size - 12_288))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def left_with_a_log(path):
    """As by a client that was killed."""
    with duckdb.connect(other := shutil.copy(path, path.parent.parent)) as database:
        database.execute(EDIT)
        shutil.copy(f"{other}.wal", f"{path}.wal")


def contents(path):
    with duckdb.connect(path, read_only=True) as database:
        return [database.sql(each).fetchall() for each in ("SHOW TABLES", "FROM series_values")]


@pytest.mark.parametrize(
    "damage", [edited, truncated, overwritten_under_its_old_size_and_time, left_with_a_log]
)
def test_update_heals_the_database(updated, damage):
    before = contents(path := updated.path / "heatprice.duckdb")
    assert refresh_database(updated.state()) is None
    damage(path)
    updated.ok("update")
    assert [sorted(each, key=str) for each in contents(path)] == [
        sorted(each, key=str) for each in before
    ]
    assert list(updated.path.glob("*.wal")) == []
    assert refresh_database(updated.state()) is None


def test_the_database_is_on_the_disk_before_it_takes_its_place(small, monkeypatch):
    """After a power cut, its size and times could vouch for blocks that were never written."""
    path, synced = small.path / "heatprice.duckdb", []
    path.unlink()
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file), path.exists())))
    refresh_database(small.state())
    assert [was_there for file, was_there in synced if os.path.samestat(file, path.stat())] == [
        False
    ]
