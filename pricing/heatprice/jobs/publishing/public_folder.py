"""Tells the site's files in `public/` from a user's own, which may lie there too."""

from collections.abc import Iterator
from pathlib import Path

from heatprice.documents.website.pages import GENERATOR, PAGE, PDF_NAMES
from heatprice.jobs.publishing.kept_folder import KeptFolder, Written, hash_in
from heatprice.ledger.workspace import WorkspaceFolder
from indexfeed.core.errors import StoreError
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import sha256_of

OVERVIEW = ""
"""Stands for a tariff's id, for the list of tariffs."""
_MARK = f'<meta name="generator" content="{GENERATOR}">'.encode()
_PATTERNS = (PAGE, *(f"????-??-??/{name}" for name in (PAGE, *PDF_NAMES.values())))


class PublicFolder(KeptFolder):
    """`public/`, and what one job has done to it."""

    def __init__(self, workspace: WorkspaceFolder) -> None:
        super().__init__(workspace.public, workspace.cache / "website.json")
        self.workspace = workspace
        self.set_aside: list[Path] = []
        """The copies of the site's files that had been edited by hand."""
        self.hidden_series: set[str] = set()
        """The series for whose sake the pages that were made lack a price's working."""

    @property
    def changed(self) -> bool:
        return bool(self.written or self.removed)

    @property
    def warnings(self) -> Iterator[str]:
        for path in self.set_aside:
            yield f"public/: a file of the website had been edited. Its content is kept as {path}."
        if self.changed and (series := ", ".join(sorted(self.hidden_series))):
            yield (
                f"public/: lacks the working of the prices that use {series}."
                " To show it, name these in show_series or show_means under [website]."
            )

    @property
    def has_users_overview(self) -> bool:
        page = self.root / PAGE
        return page.exists() and not (self.tariffs.get(OVERVIEW) or self._is_the_sites(page))

    def _is_the_sites(self, file: Path) -> bool:
        """Tells whether it is a marked page or an issued PDF."""
        content = file.read_bytes()
        return _MARK in content or self.workspace.issued.path(sha256_of(content)).exists()

    def _found(self, tariff: str) -> Iterator[tuple[str, str]]:
        """Yields the site's files, so that what must go is found even where the index is lost."""
        known = self.tariffs[tariff].get(tariff, Written()).stamps
        for pattern in [PAGE] if tariff == OVERVIEW else _PATTERNS:
            for file in (self.root / tariff).glob(pattern):
                path = file.relative_to(self.root).as_posix()
                if path not in known and self._is_the_sites(file):
                    yield tariff, path

    def _make_way(self, path: str, stamp: str | None) -> None:
        """Keeps a user's file. One of the site's that was edited is copied to `set-aside/`."""
        file = self.root / path
        if stamp is None:
            raise StoreError(f"{file}: is in the way of a file of heatprice's. Move or delete it.")
        if stamp and (now := sha256_of(file.read_bytes())) != hash_in(stamp):
            aside = self.workspace.home / "set-aside" / f"public-{now[:12]}" / path
            replace_file(aside, file.read_bytes())
            self.set_aside.append(aside)
