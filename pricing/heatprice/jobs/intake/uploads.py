"""Keeps uploaded files for a day, from their preview until they are stored, under `.cache/`."""

import re
import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PureWindowsPath

from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import InputError
from indexfeed.core.files import writing_to
from indexfeed.sources.bundles import BundledFile
from indexfeed.sources.local_files import read_files

_KEPT_FOR = timedelta(days=1)


def keep_upload(workspace: WorkspaceFolder, files: Sequence[BundledFile], now: datetime) -> str:
    """Returns the key under which it has kept the files. It deletes the uploads that are old."""
    named = {_file_name(file.origin): file.content for file in files}
    if len(named) < len(files):
        raise InputError("Files: two of them have the same name. Upload them one by one.")
    folder = workspace.cache / "uploads" / secrets.token_hex(16)
    for old in folder.parent.glob("*"):
        with suppress(OSError):
            if old.stat().st_mtime < (now - _KEPT_FOR).timestamp():
                shutil.rmtree(old)
    with writing_to(folder):
        folder.mkdir(mode=0o700, parents=True)
        for name, content in named.items():
            (folder / name).write_bytes(content)
    return folder.name


def _file_name(sent: str) -> str:
    name = "".join(filter(str.isprintable, PureWindowsPath(sent).name))
    return name.encode()[-200:].decode(errors="ignore").lstrip(".") or "upload"


def uploaded_files(workspace: WorkspaceFolder, key: str) -> list[BundledFile | InputError]:
    """Returns an upload's files, those that belong together as one. It has none once it is old."""
    folder = workspace.cache / "uploads" / key
    paths = sorted(folder.glob("*")) if re.fullmatch("[0-9a-f]{32}", key) else []
    return list(read_files(paths, inside=folder))
