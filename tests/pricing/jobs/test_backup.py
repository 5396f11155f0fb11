import json
import shutil
from datetime import UTC, datetime
from zipfile import ZipFile

import pytest

from heatprice.jobs.recovery import backup as backing_up
from support.cli import Home
from support.paths import FIXTURES

pytestmark = pytest.mark.database
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


@pytest.fixture
def new(tmp_path):
    return Home(tmp_path / "new")


def test_a_restored_workspace_is_the_same_and_holds_no_secret(updated, new, tmp_path):
    updated.write("art/ours.svg", LOGO)
    updated.edit("heatprice.toml", '# logo = "logo.svg"', 'logo = "art/ours.svg"')
    for name in (".airflow/passwords.json", ".env", "inbox/.env", "logins.txt"):
        updated.write(name, "hunter2")
    [(on,)] = updated.sql("SELECT min(valid_from) FROM prices WHERE tariff = 'swu'")
    updated.ok("approve", "swu", "--on", on, "--by", "A", "--accept-flags")
    assert "not in the backup: logins.txt." in updated.ok("backup", tmp_path / "b.zip").err
    with ZipFile(tmp_path / "b.zip") as archive:
        assert [name for name in archive.namelist() if b"hunter2" in archive.read(name)] == []
    new.ok("restore", tmp_path / "b.zip")
    new.ok("verify")
    assert "Reading" not in new.ok("update").err
    for view in ("prices", "approvals", "series_history"):
        assert new.sql(f"FROM {view} ORDER BY ALL") == updated.sql(f"FROM {view} ORDER BY ALL")
    sheet = f"reports/swu/{on}/price-sheet.pdf"
    assert (new.path / sheet).read_bytes() == (updated.path / sheet).read_bytes()


def test_a_backup_is_of_one_moment_though_others_commit_and_compact(updated, new, monkeypatch):
    files, jobs = backing_up._files, [("compact",), None]

    def disturbed(*arguments):
        for number, each in enumerate(files(*arguments)):
            if number == 1 and jobs:
                job = jobs.pop(0)
                assert (updated(*job) if job else updated.load(late)).status == 0
            yield each

    late, before = "eex.ecarbix,2019-01,23", updated.state().snapshot.last
    monkeypatch.setattr(backing_up, "_files", disturbed)
    done = backing_up.backup(updated.state().workspace, updated.path.parent, datetime.now(UTC))
    backing_up.restore(done.path, new.path)
    assert (jobs, new.state().snapshot.last) == ([], before)
    new.ok("verify")


def test_the_documents_of_the_last_release_are_backed_up_until_they_are_issued(tmp_path, new):
    shutil.unpack_archive(FIXTURES / "formats/1.zip", tmp_path)
    old = Home(tmp_path / "home")
    old.write("reports/x/2022-01-01/letter.pdf", "as sent")
    old.ok("backup", tmp_path / "b.zip")
    new.ok("restore", tmp_path / "b.zip")
    assert (new.path / "reports/x/2022-01-01/letter.pdf").read_text() == "as sent"
    new.ok("verify")


@pytest.mark.parametrize("pattern", ["store/batches/*1/observations.parquet", "raw/*/*[!n]"])
def test_a_damaged_workspace_does_not_replace_a_good_backup(updated, tmp_path, pattern):
    updated.ok("backup", path := tmp_path / "b.zip")
    good = path.read_bytes()
    next(updated.path.glob(pattern)).unlink()
    assert "is missing" in updated("backup", path).err
    assert (path.read_bytes(), list(tmp_path.glob(".*"))) == (good, [])


def test_nothing_else_is_overwritten(updated, tmp_path):
    assert "is no backup" in updated("backup", updated.write("../notes.zip", "mine")).err
    assert "among the files to back up" in updated("backup", updated.path / "inbox/b.zip").err
    updated.ok("backup", tmp_path / "b.zip")
    before = updated.files()
    assert "is not empty" in updated("restore", tmp_path / "b.zip").err
    assert updated.files() == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("series.toml", b"# edited", "series.toml has changed"),
        ("series.toml", None, "is no whole backup"),
        ("heatprice-backup.json", None, "was not written by"),
        ("heatprice-backup.json", "../outside", "outside the workspace"),
    ],
)
def test_a_damaged_backup_restores_nothing(updated, new, tmp_path, name, content, message):
    updated.ok("backup", tmp_path / "b.zip")
    with ZipFile(tmp_path / "b.zip") as good, ZipFile(tmp_path / "bad.zip", "w") as bad:
        members = {each: good.read(each) for each in good.namelist()}
        if isinstance(content, str):
            listed = json.loads(members[name])
            listed["files"][content] = listed["files"]["series.toml"]
            members[content], content = members["series.toml"], json.dumps(listed)
        for each, own in (members | {name: content}).items():
            if own is not None:
                bad.writestr(each, own)
    result = new("restore", tmp_path / "bad.zip")
    assert (result.status, message in result.err) == (2, True)
    assert list(new.path.glob("*")) == []
