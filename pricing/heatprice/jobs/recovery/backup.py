"""Backs a workspace up into one ZIP file, and restores it.

The ZIP holds the files under their own names, and a list of their hashes. Any tool can unpack it.
"""

import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from pydantic import BaseModel

from heatprice.jobs.intake.inbox import contents_of
from heatprice.jobs.recovery.verifying import cited_files, given_up
from heatprice.ledger.contents import RESTORING, USERS_FILES
from heatprice.ledger.run_tables import APPROVALS
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError, StoreError
from indexfeed.core.files import replace_file, replacing, sync_to_disk, write_synced, writing_to
from indexfeed.core.hashing import sha256_of
from indexfeed.store import Snapshot
from indexfeed.store.batch_folders import VanishedError, head_content, refuse_copies
from indexfeed.store.locking import locked

_LIST = "heatprice-backup.json"
_PICTURES = (".png", ".jpg", ".jpeg", ".svg")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError)


class _Member(NamedTuple):
    sha256: str
    mtime_ns: int
    """The inbox is read oldest file first."""


class _Contents(BaseModel):
    taken_at: datetime
    files: dict[str, _Member] = {}


class Backup(NamedTuple):
    """A backup that was written or restored."""

    path: Path
    taken_at: datetime
    files: int
    left_out: tuple[str, ...] = ()
    """What else the workspace holds, apart from derived and hidden files."""


def backup(workspace: WorkspaceFolder, path: Path, now: datetime) -> Backup:
    """Writes a backup to `path`; in a folder, under a name made from `now`.

    Takes no lock on the store. Refuses a damaged one, and replaces no file but a backup.
    """
    if os.path.isdir(path):  # noqa: PTH112
        path /= f"heatprice-{now:%Y%m%d-%H%M%S}.zip"
    if any(path.resolve().is_relative_to((workspace.home / n).resolve()) for n in _kept(workspace)):
        raise InputError(f"{path}: lies among the files to back up. Name a place outside them.")
    if os.path.lexists(path) and not _is_backup(path):
        raise InputError(f"{path}: is there already, and is no backup. Name another file.")
    unreadable: set[str] = set()  # such a file may hold anything, such as customers' names
    with suppress(InputError):  # a slip in series.toml must not stop a backup
        unreadable.update(contents_of(workspace).unreadable.values())
    with ExitStack() as stack:
        fixed_name = None
        with suppress(StoreError):  # a read-only workspace has no room for the lock
            stack.enter_context(locked(workspace.cache / "backup.lock"))
            fixed_name = path.name
        aside = stack.enter_context(replacing(path, name=fixed_name, private=True))
        names = _write(workspace, aside, now, unreadable)
    derived = "reports", workspace.public.name, workspace.database.name
    known = {*derived, *(name.partition("/")[0] for name in names)}
    others = (file for file in workspace.home.iterdir() if file.resolve() != path.resolve())
    left_out = {file.name for file in others if file.name[0] != "."} - known - {*_kept(workspace)}
    archived = map(workspace.archive.path, workspace.archive.hashes())
    left_out |= {file.relative_to(workspace.home).as_posix() for file in archived} - {*names}
    return Backup(path, now, len(names), tuple(sorted(left_out | unreadable)))


def _kept(workspace: WorkspaceFolder) -> list[str]:
    """Returns the names of what goes in, so that no secret does, whatever its file is called."""
    names = [*USERS_FILES, "store", "raw", "issued"]
    names += [file.name for file in workspace.home.iterdir() if file.suffix.lower() in _PICTURES]
    with suppress(InputError):  # a slip in the settings must not stop a backup
        documents = workspace.settings.documents
        named = filter(None, (documents.logo, documents.letter.file))
        names += [Path(name).as_posix() for name in named if _is_inside(name)]
    return names


def _write(workspace: WorkspaceFolder, path: Path, now: datetime, skip: set[str]) -> list[str]:
    while True:
        snapshot, contents = workspace.store.snapshot(), _Contents(taken_at=now)
        try:
            with zipfile.ZipFile(path, "w") as archive:
                for name, content, mtime_ns in _files(workspace, snapshot):
                    if name in skip:
                        continue
                    method = 0 if name.endswith(".parquet") else zipfile.ZIP_DEFLATED
                    archive.writestr(name, content, method)
                    contents.files[name] = _Member(sha256_of(content), mtime_ns)
                archive.writestr(_LIST, contents.model_dump_json(indent=1))
            return list(contents.files)
        except VanishedError:  # unless a compaction has replaced it
            if all(batch in workspace.store.snapshot().batches for batch in snapshot.batches):
                raise


def _files(workspace: WorkspaceFolder, snapshot: Snapshot) -> Iterator[tuple[str, bytes, int]]:
    """Yields each file's name, bytes and time. The store is first: what it cites is there later."""
    home, store = workspace.home, workspace.store
    refuse_copies(store.root, snapshot.batches)
    for batch in snapshot.batches:
        for path, content in batch.files():
            yield path.relative_to(home).as_posix(), content, 0
    if snapshot.batches:
        yield "store/format.json", (store.root / "format.json").read_bytes(), 0
    for head in store.heads:
        yield head.relative_to(home).as_posix(), head_content(snapshot.last), 0
    for archive, cited in cited_files(workspace, snapshot).items():
        held = {*archive.hashes()}
        if archive == workspace.archive:  # earlier releases kept even files that yield nothing
            held &= given_up(snapshot)
        for sha256 in sorted(held | cited):
            path = archive.path(sha256)
            yield path.relative_to(home).as_posix(), archive.load(sha256), 0
            yield from _read(home, path.with_suffix(".json"))
    names = {*_kept(workspace)} - {"store", "raw", "issued"}
    if snapshot.count(APPROVALS) and not (home / "issued").exists():
        names.add("reports")  # an earlier release kept what was sent only there
    for path in sorted({file for name in names for file in _below(home / name)}):
        yield from _read(home, path)


def _below(path: Path) -> Iterator[Path]:
    if path.is_dir():
        for inner in path.iterdir():
            if not inner.name.startswith((".", "~$")):
                yield from _below(inner)
    elif path.is_file():
        yield path


def _read(home: Path, path: Path) -> Iterator[tuple[str, bytes, int]]:
    name = path.relative_to(home).as_posix().encode(errors="replace").decode()
    try:
        yield name, path.read_bytes(), path.stat().st_mtime_ns
    except FileNotFoundError:  # moved away just now
        return
    except OSError as error:
        raise StoreError(f"{path}: cannot be read ({error.strerror}).") from None


def restore(archive: Path, home: Path) -> Backup:
    """Unpacks a backup into a new or empty folder, which no command opens until it is whole."""
    mark = home / RESTORING
    with _opened(archive) as (source, contents), writing_to(home):
        if home.exists() and not mark.exists() and not _is_empty(home):
            raise InputError(
                f"{home}: is not empty, and restoring overwrites nothing. Name a new folder with"
                " --home, or move this one aside."
            )
        if mark.exists():
            _undo(mark)
        tops = sorted({name.partition("/")[0] for name in contents.files})
        try:
            replace_file(mark, json.dumps(tops).encode())
            _unpack(source, contents, home)
            WorkspaceFolder(home).store.snapshot()  # refuses a newer format
        except BaseException:
            with suppress(OSError):
                _undo(mark)
            raise
        mark.unlink()
        sync_to_disk(home)
    return Backup(archive, contents.taken_at, len(contents.files))


def _is_empty(home: Path) -> bool:
    """Returns whether a folder holds at most `lost+found` and an unfinished mark."""
    return home.is_dir() and all(
        file.name == "lost+found" or file.match(".*.tmp") for file in home.iterdir()
    )


def _unpack(source: zipfile.ZipFile, contents: _Contents, home: Path) -> None:
    for name, member in contents.files.items():
        content, path = source.read(name), home / name
        if sha256_of(content) != member.sha256:
            raise ValueError(f"{name} has changed")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_synced(path, content)
        if member.mtime_ns:
            os.utime(path, ns=(member.mtime_ns, member.mtime_ns))
    for name in ("tariffs", "inbox"):
        (home / name).mkdir(exist_ok=True)
    for folder in {parent for name in contents.files for parent in Path(name).parents}:
        sync_to_disk(home / folder)


def _undo(mark: Path) -> None:
    """Deletes what the restoring that left `mark` had written, and nothing else."""
    for name in filter(_is_inside, json.loads(mark.read_bytes())):
        path = mark.parent / name
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    for name in ("tariffs", "inbox"):
        with suppress(OSError):
            (mark.parent / name).rmdir()
    mark.unlink()


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, _Contents]]:
    """Opens a backup. Raises InputError, also for damage met while it is open."""
    try:
        with zipfile.ZipFile(path) as source:
            if _LIST not in source.namelist():
                raise InputError(f"{path}: was not written by `heatprice backup`.")
            contents = _Contents.model_validate_json(source.read(_LIST))
            if not all(map(_is_inside, contents.files)):
                raise ValueError("it names a file outside the workspace")
            yield source, contents
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: is no whole backup ({cause}). Take another copy.") from None


def _is_backup(path: Path) -> bool:
    with suppress(InputError), _opened(path):
        return True
    return False


def _is_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # which knows both kinds of slash
    return bool(path.parts) and not path.anchor and ".." not in path.parts
