"""The one folder that holds a user's tariffs, values and runs. It can be moved."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from heatprice.ledger.contents import CACHE, DATABASE, LAYOUTS, OWN_VIEWS, RESTORING, USERS_FILES
from heatprice.settings import Settings, load_settings
from heatprice.tariffs.tariff_folder import TariffFolder
from indexfeed.catalogue import Catalogue, load_catalogue
from indexfeed.core.errors import InputError, check_text
from indexfeed.core.files import read_bytes
from indexfeed.store import Store
from indexfeed.store.archive import Archive

_MARKS = {*USERS_FILES, "store", "raw"} - {OWN_VIEWS, LAYOUTS}  # many a program has these
_SQL_BYTES = 2**20


@dataclass(frozen=True)
class WorkspaceFolder:
    """A workspace's files. It reads each of them once, so open it anew for each job."""

    home: Path

    @classmethod
    def open(cls, home: Path) -> "WorkspaceFolder":
        """Refuses a folder that is used for something else, so that nothing is written there."""
        check_text(str(home), "the workspace's folder")  # DuckDB could not open it
        try:
            names = {path.name for path in home.iterdir()}
        except OSError:
            names = {""}
        if RESTORING in names:
            raise InputError(f"{home}: is not fully restored. Run `heatprice restore` again.")
        if names and names.isdisjoint(_MARKS):
            raise InputError(
                f"{home}: is not a heatprice workspace. Name yours with --home or HEATPRICE_HOME,"
                " or make one with `heatprice init DIR`; --example adds five tariffs."
            )
        return cls(home)

    @property
    def inbox(self) -> Path:
        return self.home / "inbox"

    @property
    def reports(self) -> Path:
        return self.home / "reports"

    @property
    def public(self) -> Path:
        return self.home / "public"

    @property
    def cache(self) -> Path:
        return self.home / CACHE

    @property
    def database(self) -> Path:
        return self.home / DATABASE

    @property
    def store(self) -> Store:
        return Store(self.home / "store", self.archive.witness, self.reports / ".head.json")

    @property
    def archive(self) -> Archive:
        return Archive(self.home / "raw", self.home / "raw" / "head.json")

    @property
    def issued(self) -> Archive:
        """The bytes of the documents that were issued."""
        return Archive(self.home / "issued")

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.home / "heatprice.toml")

    @property
    def made_up(self) -> bool:
        """Whether it was made from the made-up example."""
        return self.settings.made_up

    @cached_property
    def catalogue(self) -> Catalogue:
        """The known series, with the codes that the tariffs name."""
        return self.declared_series.naming(self.named_series)

    @cached_property
    def named_series(self) -> frozenset[str]:
        """The ids of those that a tariff file names, even a broken one."""
        return frozenset(filter(None, map(self.declared_series.find, self.tariffs.named_series())))

    @cached_property
    def declared_series(self) -> Catalogue:
        """The catalogue without the codes that tariffs name, so that no tariff is opened."""
        return load_catalogue(self.home / "series.toml")

    @cached_property
    def tariffs(self) -> TariffFolder:
        return TariffFolder(self.home, lambda: self.declared_series)

    @cached_property
    def own_views(self) -> Mapping[str, bytes | str]:
        """The analysts' `.sql` files, by place: each one's bytes, or why it cannot be read."""
        found: dict[str, bytes | str] = {}
        folder = self.home / OWN_VIEWS
        for path in sorted([*folder.glob("[!.~]*"), *folder.glob("[!.~]*/[!.~]*")]):
            if path.suffix.lower() == ".sql" and (os.path.isfile(path) or not os.path.exists(path)):  # noqa: PTH110, PTH113
                place = path.relative_to(self.home).as_posix().encode(errors="replace").decode()
                try:
                    found[place] = read_bytes(path, place, _SQL_BYTES)
                except InputError as error:
                    found[place] = str(error)
        return found

    def is_as_read(self) -> bool:
        """Returns whether its files are still as it read them. Raises InputError if broken."""
        return self._read() == WorkspaceFolder(self.home)._read()

    def _read(self) -> object:
        tariffs = {each: self.tariffs.digest(each) for each in self.tariffs.files}
        return tariffs, self.declared_series.fingerprint, self.settings, self.own_views
