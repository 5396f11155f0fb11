"""Writes and removes the site's files in `public/`, where a user's own files may lie too."""

import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from heatprice.documents.website.pages import GENERATOR, PAGE, PDF_NAMES
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import PipelineError, StoreError
from indexfeed.core.files import replace_file, writing_to
from indexfeed.core.hashing import sha256_of

_MARK = f'<meta name="generator" content="{GENERATOR}">'.encode()
_PATTERNS = (PAGE, *(f"????-??-??/{name}" for name in (PAGE, *PDF_NAMES.values())))


class SiteFile(NamedTuple):
    stamp: str
    """Its size and time."""
    sha256: str


SiteFiles = dict[str, SiteFile]
"""The files that were written, by their paths below `public/`."""


class PublicFolder:
    """A file is the site's if it has one of its paths, and is a marked page or an issued PDF.

    So what must go is found even where the record of what was written is lost.
    """

    def __init__(self, workspace: WorkspaceFolder) -> None:
        self.workspace, self.root = workspace, workspace.public
        self.written: list[Path] = []
        self.removed: list[Path] = []
        self.set_aside: list[Path] = []
        self.failures: list[PipelineError] = []

    def holds(self, files: SiteFiles) -> bool:
        """Tells whether these files are as they were written."""
        with suppress(OSError):
            return all(self._stamp(name) == file.stamp for name, file in files.items())
        return False

    def is_users(self, name: str, known: SiteFiles) -> bool:
        path = self.root / name
        if name in known or not path.exists():
            return False
        content = path.read_bytes()
        return not (_MARK in content or self.workspace.issued.path(sha256_of(content)).exists())

    def replace(self, tariff: str, contents: Mapping[str, bytes], known: SiteFiles) -> SiteFiles:
        """Gives a tariff's folder these files in place of the site's earlier ones.

        A file that cannot be written or removed is noted in `failures`, and stops no other.
        """
        wanted = {Path(tariff, name).as_posix(): content for name, content in contents.items()}
        patterns = _PATTERNS if tariff else [PAGE]
        found = (path for pattern in patterns for path in (self.root / tariff).glob(pattern))
        files = {}
        # In this order, a tariff's page comes after all that it links to.
        for name in sorted({*wanted, *(path.relative_to(self.root).as_posix() for path in found)}):
            try:
                with writing_to(self.root / name):
                    if name in wanted:
                        files[name] = self._write(name, wanted[name], known)
                    elif not self.is_users(name, known):
                        self._remove(name, known)
            except StoreError as error:
                self.failures.append(error)
                files |= {name: known[name]} if name in known else {}
        return files

    def _write(self, name: str, content: bytes, known: SiteFiles) -> SiteFile:
        path = self.root / name
        if not (path.exists() and path.read_bytes() == content):
            if self.is_users(name, known):
                raise StoreError(f"{path}: is in the way of the website's file. Move or delete it.")
            self._keep_if_edited(name, known)
            replace_file(path, content)
            self.written.append(path)
        return SiteFile(self._stamp(name), sha256_of(content))

    def _remove(self, name: str, known: SiteFiles) -> None:
        path = self.root / name
        self._keep_if_edited(name, known)
        path.unlink()
        self.removed.append(path)
        with suppress(OSError):  # it still holds other files
            for parent in takewhile(self.root.__ne__, path.parents):
                parent.rmdir()

    def _keep_if_edited(self, name: str, known: SiteFiles) -> None:
        """Copies a written file to `set-aside/` if it has been edited or replaced by hand."""
        path = self.root / name
        if name in known and path.exists():
            content = path.read_bytes()
            if (sha256 := sha256_of(content)) != known[name].sha256:
                aside = self.workspace.home / "set-aside" / f"public-{sha256[:12]}" / name
                replace_file(aside, content)
                self.set_aside.append(aside)

    def _stamp(self, name: str) -> str:
        status = os.stat(f"{self.root}/{name}")  # noqa: PTH116 - a Path costs more than the call
        return f"{status.st_size} {status.st_mtime_ns}"
