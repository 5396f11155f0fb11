"""Tells the site's files in `public/` from a user's own, which may lie there too."""

from collections.abc import Mapping
from pathlib import Path

from heatprice.documents.website.pages import GENERATOR, PAGE, PDF_NAMES
from heatprice.jobs.publishing.kept_folder import KeptFolder, Stamps, written_hash
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import sha256_of

_MARK = f'<meta name="generator" content="{GENERATOR}">'.encode()
_PATTERNS = (PAGE, *(f"????-??-??/{name}" for name in (PAGE, *PDF_NAMES.values())))


class PublicFolder(KeptFolder):
    """A file is the site's if it has one of its paths, and is a marked page or an issued PDF.

    So what must go is found even where the record of what was written is lost.
    """

    def __init__(self, workspace: WorkspaceFolder) -> None:
        super().__init__(workspace.public)
        self.workspace = workspace
        self.set_aside: list[Path] = []

    def is_users(self, name: str, known: Stamps) -> bool:
        path = self.root / name
        if written_hash(known, name) or not path.exists():
            return False
        content = path.read_bytes()
        return not (_MARK in content or self.workspace.issued.path(sha256_of(content)).exists())

    def replace_part(self, tariff: str, contents: Mapping[str, bytes], known: Stamps) -> Stamps:
        """Gives a tariff's folder these files in place of the site's earlier ones."""
        wanted = {Path(tariff, name).as_posix(): content for name, content in contents.items()}
        patterns = _PATTERNS if tariff else [PAGE]
        found = (path for pattern in patterns for path in (self.root / tariff).glob(pattern))
        return self.replace(wanted, (p.relative_to(self.root).as_posix() for p in found), known)

    def _gives_way(self, name: str, known: Stamps) -> bool:
        """Keeps a user's file. One of the site's that was edited is copied to `set-aside/`."""
        path, written = self.root / name, written_hash(known, name)
        if written and path.exists() and (now := sha256_of(path.read_bytes())) != written:
            aside = self.workspace.home / "set-aside" / f"public-{now[:12]}" / name
            replace_file(aside, path.read_bytes())
            self.set_aside.append(aside)
        return not self.is_users(name, known)
