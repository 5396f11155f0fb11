"""Keeps the files of `[exports]` in step with the approvals, and compares their read-back files."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from heatprice.calculation.english import counted
from heatprice.documents.exports.approved import (
    ApprovedPrices,
    Days,
    ExportNote,
    approved_prices,
    tariffs_of,
)
from heatprice.documents.exports.comparing import BillingCheck
from heatprice.documents.exports.english import note_texts
from heatprice.documents.exports.exporter import Exporter
from heatprice.ledger.cache import recall_sealed, remember_sealed
from heatprice.ledger.contents import LAYOUTS, check_result_file
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError, PipelineError
from indexfeed.core.files import read_bytes, refuse_overwriting, replace_file, writing_to
from indexfeed.core.hashing import digest, digest_of, sha256_of
from indexfeed.store.locking import locked

_OWN_FOLDERS = ("inbox", "reports", "public", ".cache")


class ContractsExportError(InputError):
    """The refusal of an export with contracts, which can quote their prices."""


class ExportStatus(NamedTuple):
    """Where one entry of `[exports]` stands."""

    name: str
    notes: list[ExportNote]
    sha256: str | None = None
    """The hash of what its file must hold. None if it has no file, or a `refusal`."""
    refusal: str | None = None
    """Why it can be neither written nor compared."""
    billing: BillingCheck | None = None
    unreadable: str | None = None
    """Why its read-back file could not be compared."""
    is_current: bool = False
    """Whether its file is as it must be."""
    written: Path | None = None
    """Its file, if this job has written it."""

    def about(self, tariffs: Collection[str]) -> "ExportStatus":
        """Returns it without the notes and differences of other tariffs."""
        if billing := self.billing:
            own = [found for found in billing.differences if found.tariff in tariffs]
            billing = billing._replace(differences=own, other_keys=[])
        notes = [note for note in self.notes if note.tariff in tariffs]
        return self._replace(notes=notes, billing=billing)

    @property
    def billing_fault(self) -> str:
        """What is wrong with its read-back file, if anything. It names no price."""
        count = len(self.billing.differences) if self.billing else 0
        if self.unreadable:
            return "its read-back file cannot be compared"
        return f"billing has {counted(count, 'difference')}" if count else ""

    @property
    def warnings(self) -> Iterator[str]:
        texts = list(note_texts(note for note in self.notes if note.is_gap))
        if self.billing and self.billing_fault:
            texts.append(f"{self.billing_fault}. See `heatprice export`.")
        return (f"exports.{self.name}: {text}" for text in (*texts, self.unreadable) if text)


def export_statuses(state: State, tariffs: Collection[str] = ()) -> list[ExportStatus]:
    """Returns where the configured exports stand, for some tariffs or for all. Writes nothing."""
    exports = state.workspace.settings.exports
    statuses = []
    for name in exports:
        try:
            statuses.append(_Export(state, name).status())
        except InputError as error:
            statuses.append(ExportStatus(name, [], refusal=str(error)))
    if not tariffs:
        return statuses
    return [
        status.about(tariffs)
        for status in statuses
        if status.refusal or set(tariffs_of(state, exports[status.name].tariffs)) & set(tariffs)
    ]


def configured_content(state: State, name: str) -> bytes:
    """Returns what a configured export's file must hold. Raises InputError for a refusal."""
    return _Export(state, name).content


def exports_key(state: State) -> str:
    """Returns a hash of all that the configured exports and their comparisons are made from."""
    return digest_of([_Export(state, name).key for name in state.workspace.settings.exports])


def refresh_exports(state: State) -> tuple[list[ExportStatus], list[PipelineError]]:
    """Brings every configured file up to date, and returns their statuses and the failures.

    A file that cannot be kept current is renamed, so that nothing loads outdated prices.
    """
    statuses, failures = list[ExportStatus](), list[PipelineError]()
    with locked(state.workspace.cache / "exports.lock"):
        state = state.refreshed()  # or an older picture could replace a newer one
        exports = [_Export(state, name) for name in state.workspace.settings.exports]
        for export in exports:
            try:
                statuses.append(export.refresh())
            except PipelineError as error:
                text = f"{error}{export.set_aside()}"
                statuses.append(ExportStatus(export.name, [], refusal=text))
                refused = ContractsExportError if export.settings.per_contract else InputError
                kind = refused if isinstance(error, InputError) else PipelineError
                failures.append(kind(f"exports.{export.name}: {text}"))
        files = {
            e.file.resolve(): s.sha256 for e, s in zip(exports, statuses, strict=True) if e.file
        }
        _retire_others(state, _KeptFiles(files))
    return statuses, failures


class _KeptFiles(NamedTuple):
    hashes: dict[Path, str | None]


def _retire_others(state: State, kept: _KeptFiles) -> None:
    """Renames the files that the settings no longer name, unless somebody has changed them."""
    # Keyed by the folder, so that a copy of the workspace leaves the original's files alone.
    path, home = state.workspace.cache / "exports" / "files", str(state.workspace.home.resolve())
    earlier = recall_sealed(path, home, _KeptFiles)
    for file, sha256 in earlier.hashes.items() if earlier else ():
        if file not in kept.hashes and sha256 and sha256 == _hash_of(file):
            with writing_to(file):
                file.replace(_outdated(file))
    if kept != earlier:
        remember_sealed(path, home, kept)


class _Export:
    """One entry of `[exports]`. The cache has its status, and each tariff's prices."""

    def __init__(self, state: State, name: str) -> None:
        self.state, self.name, self.home = state, name, state.workspace.home
        settings = self.settings = state.workspace.settings.exports[name]
        self.file, self.read_back = self._path(settings.file), self._path(settings.read_back)
        self.cache = state.workspace.cache / "exports" / digest(name)
        self.to_remember: list[tuple[Path, str, object]] = []

    def refresh(self) -> ExportStatus:
        status = self.status()
        for entry in self.to_remember:
            remember_sealed(*entry)
        if self.file is None or status.is_current:
            return status
        has_prices = bool(self.exporter.lines)
        if not (has_prices or _outdated(self.file).exists()):
            self.set_aside()  # so that the last file with prices is not lost to an empty one
        replace_file(self.file.resolve(), self.content)
        if has_prices:
            with suppress(OSError):
                _outdated(self.file).unlink()
        return status._replace(is_current=True, written=self.file)

    def status(self) -> ExportStatus:
        """Returns where it stands, and writes nothing. Raises InputError for a refusal."""
        self._check_paths()
        if (status := recall_sealed(self.cache / "status", self.key, ExportStatus)) is None:
            sha256 = sha256_of(self.content)
            status = ExportStatus(self.name, self.exporter.notes, sha256 if self.file else None)
            if self.read_back and (place := self.settings.read_back):
                try:
                    billing = self.exporter.compare(read_bytes(self.read_back, place), place)
                    status = status._replace(billing=billing)
                except InputError as error:
                    status = status._replace(unreadable=str(error))
            self.to_remember.append((self.cache / "status", self.key, status))
        return status._replace(is_current=status.sha256 == _hash_of(self.file))

    @cached_property
    def content(self) -> bytes:
        return self.exporter.content(self.file.name if self.file else ".csv")

    @cached_property
    def exporter(self) -> Exporter:
        """The exporter. Only the tariffs whose keys have changed are read for it."""
        state, settings, contracts = self.state, self.settings, self.settings.per_contract
        days = Days(date.min if settings.history else state.today, date.max)
        since, folder = date.min if self.read_back else days.first, self.cache / "tariffs"
        keys = {
            tariff: digest_of(state.key(tariff), since, contracts, state.workspace.made_up)
            for tariff in tariffs_of(state, settings.tariffs)
        }
        known = {each: recall_sealed(folder / each, keys[each], ApprovedPrices) for each in keys}
        changed = [tariff for tariff, prices in known.items() if prices is None]
        for prices in approved_prices(state, changed, since, contracts=contracts):
            known[tariff := prices.ids[0]] = prices
            self.to_remember.append((folder / tariff, keys[tariff], prices))
        tariffs = [prices for prices in known.values() if prices]
        return Exporter(state, tariffs, days, settings.layout, is_kept=True)

    def set_aside(self) -> str:
        """Renames the file, and returns a line that says what became of it."""
        try:
            self._check_paths()
            if not (self.file and self.file.exists()):
                return ""
            with writing_to(self.file):
                return f"\nThe earlier file is now {self.file.replace(_outdated(self.file))}."
        except InputError:  # it is not this export's to rename
            return ""
        except PipelineError:
            return f"\n{self.file} is outdated, and could not be renamed. Do not load it."

    @cached_property
    def key(self) -> str:
        state, ids = self.state, []
        with suppress(InputError):  # `status` gives it as a refusal
            ids = tariffs_of(state, self.settings.tariffs)
        files = [self.read_back, *sorted((self.home / LAYOUTS).glob("*.toml"))]
        hashes = [(path and path.name, _hash_of(path)) for path in files]
        keys = [(tariff, state.key(tariff)) for tariff in ids]
        return digest_of(state.shared_key, state.today, state.workspace.settings, hashes, keys)

    def _path(self, name: str | None) -> Path | None:
        return self.home / Path(name).expanduser() if name else None

    def _check_paths(self) -> None:
        if self.file is None:
            return
        check_export_file(self.home, self.file)
        entries = self.state.workspace.settings.exports
        others = [entry.file for name, entry in entries.items() if name != self.name]
        others += [entry.read_back for entry in entries.values()]
        refuse_overwriting(map(self._path, others), [self.file])


def check_export_file(home: Path, path: Path) -> None:
    """Refuses a path at which an export would be imported, uploaded, or taken for another file."""
    check_result_file(home, path)
    is_own = any(path.resolve().is_relative_to((home / name).resolve()) for name in _OWN_FOLDERS)
    if is_own or (path.exists() and not path.is_file()):
        raise InputError(
            f"{path}: is no place for an export. Name a file, such as one in exports/."
        )


def _outdated(path: Path) -> Path:
    return path.with_name(f"{path.name}.outdated")


def _hash_of(path: Path | None) -> str | None:
    with suppress(OSError):
        return sha256_of(path.read_bytes()) if path and path.is_file() else None
    return None
