"""A kill or a full disk at each step of a backup, a restore and a repair: all or nothing."""

from datetime import UTC, datetime

import pytest

from heatprice.jobs.recovery.backup import backup, restore
from heatprice.jobs.recovery.repair import repair
from heatprice.jobs.recovery.verifying import verify
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError, StoreError
from indexfeed.store.tables import REPAIRS
from support.sabotage import FINISHED, ONE, SURVIVED, TWO, commit, statuses

pytestmark = [pytest.mark.database, pytest.mark.parametrize("fault", ["kill", "full"])]
NOW = datetime.now(UTC)


@pytest.fixture
def workspace(tmp_path):
    """Backed up after the first of its two batches."""
    workspace = WorkspaceFolder(tmp_path / "template/home")
    workspace.issued.keep(b"a letter", "letter.pdf", NOW)
    (workspace.home / "series.toml").write_text("# ours")
    commit(workspace.store, 1)
    backup(workspace, workspace.home.parent / "backup.zip", NOW)
    commit(workspace.store, 2)
    return workspace


def held(home):
    workspace = WorkspaceFolder.open(home)
    assert verify(workspace).problems == []
    assert ((home / "series.toml").read_text(), len(workspace.issued.hashes())) == ("# ours", 1)
    return [[row["n"] for row in workspace.store.snapshot().rows(each)] for each in (ONE, TWO)]


def test_a_backup_is_the_old_or_the_new(workspace, tmp_path, fault):
    seen = set()
    for at, status in statuses("backup", fault, workspace.home.parent, tmp_path).items():
        restore(at / "backup.zip", at / "new")
        seen.add(last := held(at / "new")[0][-1])
        assert last == 2 or status not in (FINISHED, SURVIVED)
        backup(WorkspaceFolder(at / "home"), at / "backup.zip", NOW)
        assert sorted(each.name for each in at.iterdir()) == ["backup.zip", "home", "new"]
    assert seen == {1, 2}


def test_a_restore_is_whole_or_opens_not_at_all(workspace, tmp_path, fault):
    repeated = 0
    for at in statuses("restore", fault, workspace.home.parent, tmp_path):
        try:
            is_done = any(WorkspaceFolder.open(at / "new").home.iterdir())
        except InputError:
            is_done = False
        if not is_done:
            repeated += 1
            restore(at / "backup.zip", at / "new")
        assert held(at / "new") == [[1], [1]]
    assert repeated > 10


def test_a_repair_is_done_or_the_damage_still_shows(workspace, tmp_path, fault):
    (workspace.store.root / "batches/00000001/one.parquet").write_bytes(b"damaged")
    seen = set()
    for at in statuses("repair", fault, workspace.home.parent, tmp_path):
        copy = WorkspaceFolder(at / "home")
        try:
            seen.add(len(copy.store.snapshot().rows(ONE)))
        except StoreError:
            seen.add(None)
            repair(copy, datetime.now(UTC))
        assert held(copy.home) == [[2], [1, 2]]
        assert copy.store.snapshot().count(REPAIRS) == 1
        assert b"damaged" in [each.read_bytes() for each in at.glob("home/set-aside/**/one.*")]
    assert seen == {None, 1}
