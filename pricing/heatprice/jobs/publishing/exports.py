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
    statuses = [_Export(state, name).status()[0] for name in exports]
    if not tariffs:
        return statuses
    return [
        status.about(tariffs)
        for status in statuses
        if status.refusal or set(tariffs_of(state, exports[status.name].tariffs)) & set(tariffs)
    ]


def configured_content(state: State, name: str) -> bytes:
    """Returns what a configured export's file must hold. Raises InputError for a refusal."""
    return _Export(state, name).made()[1]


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
    def __init__(self, state: State, name: str) -> None:
        self.state, self.name, self.home = state, name, state.workspace.home
        settings = self.settings = state.workspace.settings.exports[name]
        self.file, self.read_back = self._path(settings.file), self._path(settings.read_back)
        self.days = Days(date.min if settings.history else state.today, date.max)
        self.since = date.min if self.read_back else self.days.first
        self.cache = state.workspace.cache / "exports" / digest(name)
        self.read_anew: dict[str, ApprovedPrices] = {}

    def refresh(self) -> ExportStatus:
        status, content = self.status()
        if status.refusal:
            raise InputError(status.refusal)
        if content is None:
            return status
        for tariff, prices in self.read_anew.items():
            remember_sealed(self.cache / "tariffs" / tariff, self._tariff_key(tariff), prices)
        remember_sealed(self.cache / "status", self.key, status)
        if self.file and not status.is_current:
            replace_file(self.file.resolve(), content)
            with suppress(OSError):
                _outdated(self.file).unlink()
            return status._replace(is_current=True, written=self.file)
        return status

    def status(self) -> tuple[ExportStatus, bytes | None]:
        """Returns the status, and the file's content unless the cache has vouched for the file."""
        known = recall_sealed(self.cache / "status", self.key, ExportStatus)
        if known and known.sha256 == _hash_of(self.file):
            return known._replace(is_current=True), None
        try:
            self._check_paths()
            exporter, content = self.made()
        except InputError as error:
            return ExportStatus(self.name, [], refusal=str(error)), None
        sha256 = sha256_of(content) if self.file else None
        status = ExportStatus(self.name, exporter.notes, sha256)
        if self.read_back and (place := self.settings.read_back):
            try:
                billing = exporter.compare(read_bytes(self.read_back, place), place)
                status = status._replace(billing=billing)
            except InputError as error:
                status = status._replace(unreadable=str(error))
        return status._replace(is_current=sha256 == _hash_of(self.file)), content

    def made(self) -> tuple[Exporter, bytes]:
        prices = [each.carrying_amended(self.state.today) for each in self._prices()]
        exporter = Exporter(self.state, prices, self.days, self.settings.layout)
        return exporter, exporter.content(self.file.name if self.file else ".csv")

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

    def _prices(self) -> list[ApprovedPrices]:
        """Returns each tariff's prices. Only those whose keys have changed are read."""
        folder, contracts = self.cache / "tariffs", self.settings.per_contract
        known = {
            tariff: recall_sealed(folder / tariff, self._tariff_key(tariff), ApprovedPrices)
            for tariff in tariffs_of(self.state, self.settings.tariffs)
        }
        changed = [tariff for tariff, prices in known.items() if prices is None]
        read = approved_prices(self.state, changed, self.since, contracts=contracts)
        self.read_anew = dict(zip(changed, read, strict=True))
        return [prices or self.read_anew[tariff] for tariff, prices in known.items()]

    def _tariff_key(self, tariff: str) -> str:
        made_up = self.state.workspace.made_up
        return digest_of(self.state.key(tariff), self.since, self.settings.per_contract, made_up)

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
