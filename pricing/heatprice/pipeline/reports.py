"""Writes the documents of stored runs, and keeps `reports/` in step with the store."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from heatprice.documents.context import DocumentContext, next_adjustment
from heatprice.documents.letterhead import Letterhead, load_letterhead
from heatprice.documents.notice import letter_duty
from heatprice.documents.rendering import render
from heatprice.documents.vat import STANDARD_VAT_SERIES
from heatprice.formats import DocumentKind, Format
from heatprice.progress import Progress, silently
from heatprice.runs.model import VAT_SERIES
from heatprice.runs.records import Records
from heatprice.workspace.folder import WorkspaceFolder
from indexfeed.errors import InputError, quoted
from indexfeed.files import replace_file, writing_to
from indexfeed.observations import History
from indexfeed.store.tables import read_history

LEDGER = ".written.json"


class _Entry(NamedTuple):
    """What was written for one tariff and date."""

    key: str
    sizes: dict[str, int]
    """By path, relative to `reports/`."""


@dataclass(frozen=True)
class Dossiers:
    """The stored runs of one snapshot, as documents need them."""

    workspace: WorkspaceFolder
    records: Records

    @classmethod
    def of(cls, workspace: WorkspaceFolder) -> "Dossiers":
        return cls(workspace, Records(workspace.store.snapshot()))

    @cached_property
    def letterhead(self) -> Letterhead:
        return load_letterhead(self.workspace.settings.documents, self.workspace.home)

    @cached_property
    def vat_rates(self) -> History:
        history = read_history(self.records.snapshot, self.workspace.catalogue)
        return History(
            each
            for name in (VAT_SERIES, STANDARD_VAT_SERIES)
            for each in history.values(name, None).values()
        )

    def load(self, run_id: str) -> DocumentContext:
        records = self.records
        run = records.load(run_id)
        previous_id, following = self._neighbours(run.tariff, run.on)
        previous = records.load(previous_id) if previous_id else None
        if previous and (next_adjustment(previous) or date.max) < run.on:
            previous = None  # a run between them is not stored
        return DocumentContext(
            run=run,
            approval=records.approval_of(run_id),
            computed_at=records.by_id[run_id]["computed_at"],
            previous=previous,
            previous_is_draft=not (previous_id and records.approval_of(previous_id)),
            ends_before=min(filter(None, (next_adjustment(run), following)), default=None),
            start=run.on,
            vat_rates=self.vat_rates,
            catalogue=self.workspace.catalogue,
            letterhead=self.letterhead,
            in_made_up_workspace=self.workspace.made_up,
        )

    def in_force(self, tariff: str, day: date) -> DocumentContext | None:
        """The standing run whose prices hold on `day`, with that day's VAT."""
        begun = [each for each in self.records.dates(tariff) if each <= day]
        run_id = self.records.standing(tariff, begun[-1]) if begun else None
        context = self.load(run_id) if run_id else None
        if context is None or day >= (context.ends_before or date.max):
            return None
        return context.on(day)

    def key(self, tariff: str, on: date) -> str:
        """Changes whenever the run's documents might. Loads no run."""
        previous_id, following = self._neighbours(tariff, on)
        ids = (self.records.standing(tariff, on), previous_id)
        approvals = [each and self.records.approval_of(each) for each in ids]
        return _hashed(self._shared_key, ids, approvals, following)

    @cached_property
    def _shared_key(self) -> str:
        workspace = self.workspace
        return _hashed(
            installed_version("heatprice"),
            workspace.settings.documents,
            workspace.catalogue.fingerprint,
            workspace.made_up,
            self.letterhead,
            [(each.period, each.value) for each in self.vat_rates],
        )

    def _neighbours(self, tariff: str, on: date) -> tuple[str | None, date | None]:
        """The standing run before, and the date of the one after."""
        dates = self.records.dates(tariff)
        before = [each for each in dates if each < on]
        previous_id = self.records.standing(tariff, before[-1]) if before else None
        return previous_id, next((each for each in dates if each > on), None)


def render_run(
    workspace: WorkspaceFolder, run_id: str, form: str, document: str | None = None
) -> bytes:
    """`form` and `document` are as in `heatprice report`. Raises InputError."""
    dossiers = Dossiers.of(workspace)
    if run_id not in dossiers.records.by_id:
        raise InputError(f"There is no stored run {quoted(run_id)}.")
    try:
        wanted = Format(form), DocumentKind(document) if document else None
    except ValueError as error:
        raise InputError(f"{error}. See `heatprice report --help`.") from None
    return render(dossiers.load(run_id), *wanted)


def write_reports(
    workspace: WorkspaceFolder,
    now: datetime,
    progress: Progress = silently,
    tariffs: Sequence[str] = (),
) -> list[Path]:
    """Brings `reports/TARIFF/DATE/` up to date, and returns the files that it wrote.

    No document depends on `now`. Raises InputError for a logo that cannot be used.
    """
    folder = workspace.home / "reports"
    dossiers = Dossiers.of(workspace)
    if not _outdated(dossiers, folder, _read_ledger(folder), tariffs):
        return []
    with writing_to(folder):
        folder.mkdir(exist_ok=True)
        with FileLock(folder / ".lock"):
            # Another caller may have gone first, or a newer run must not be overwritten.
            if workspace.store.snapshot() != dossiers.records.snapshot:
                dossiers = Dossiers.of(workspace)
            return _update(dossiers, folder, tariffs, progress)


def _update(
    dossiers: Dossiers, folder: Path, tariffs: Sequence[str], progress: Progress
) -> list[Path]:
    ledger = _read_ledger(folder)
    outdated = _outdated(dossiers, folder, ledger, tariffs)
    written: list[Path] = []
    try:
        for number, (name, key) in enumerate(outdated.items(), 1):
            progress(f"Writing the documents of {name} ({number} of {len(outdated)})")
            files = dict(_files(dossiers, name)) if key else {}
            for path, content in files.items():
                if _content(folder / path) != content:
                    replace_file(folder / path, content)
                    written.append(folder / path)
            old = ledger.pop(name, _Entry("", {}))
            if key:
                ledger[name] = _Entry(key, {path: len(content) for path, content in files.items()})
            # A sheet for a VAT change can pass to a run that has taken that date since.
            for path in old.sizes.keys() - {p for each in ledger.values() for p in each.sizes}:
                _remove(folder, folder / path)
    finally:
        if outdated:
            replace_file(folder / LEDGER, json.dumps(ledger, sort_keys=True).encode())
    return written


def _outdated(
    dossiers: Dossiers, folder: Path, ledger: dict[str, _Entry], tariffs: Sequence[str]
) -> dict[str, str | None]:
    """The key that each `TARIFF/DATE` should have; None where its run is gone."""
    records = dossiers.records
    standing = sorted({*records.newest, *records.approved})
    keys: dict[str, str | None] = dict.fromkeys(ledger)
    keys |= {f"{tariff}/{on}": dossiers.key(tariff, on) for tariff, on in standing}
    return {
        name: key
        for name, key in keys.items()
        if (not tariffs or name.partition("/")[0] in tariffs)
        and not (name in ledger and ledger[name].key == key and _is_whole(folder, ledger[name]))
    }


def _files(dossiers: Dossiers, name: str) -> Iterator[tuple[str, bytes]]:
    tariff, day = name.split("/")
    first = dossiers.in_force(tariff, date.fromisoformat(day))
    if first is None:
        return
    for context in map(first.on, first.starts):
        for form in dossiers.workspace.settings.documents.formats:
            for stem, part in _documents(context, form).items():
                yield f"{tariff}/{context.start}/{stem}.{form}", render(context, form, part)


def _documents(context: DocumentContext, form: Format) -> dict[str, DocumentKind | None]:
    if form in (Format.CSV, Format.JSON):
        return {"prices": None}
    documents: dict[str, DocumentKind | None] = (
        {} if form is Format.XLSX else {"price-sheet": DocumentKind.SHEET}
    )
    if not context.is_vat_change:
        documents["calculation"] = DocumentKind.CALCULATION
    if form is not Format.XLSX and letter_duty(context).owed is not False:
        documents["letter"] = DocumentKind.LETTER
    return documents


def _hashed(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]


def _read_ledger(folder: Path) -> dict[str, _Entry]:
    """A damaged ledger only costs writing everything again."""
    try:
        entries = json.loads((folder / LEDGER).read_bytes()).items()
        return {name: _Entry(str(key), dict(sizes)) for name, (key, sizes) in entries}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _is_whole(folder: Path, entry: _Entry) -> bool:
    try:
        return all((folder / path).stat().st_size == size for path, size in entry.sizes.items())
    except OSError:
        return False


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _remove(folder: Path, path: Path) -> None:
    if path.resolve().is_relative_to(folder.resolve()):
        path.unlink(missing_ok=True)
        with suppress(OSError):  # it still holds other files
            path.parent.rmdir()
