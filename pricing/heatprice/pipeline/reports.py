"""Keeps `reports/` in step with the store, writing only the documents that have changed."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from heatprice.documents.context import DocumentContext
from heatprice.documents.lookup import Documents
from heatprice.documents.notice import letter_duty
from heatprice.formats import DocumentKind, Format
from heatprice.progress import Progress, silently
from heatprice.runs.records import TariffRecords
from heatprice.runs.vat import STANDARD_VAT_SERIES
from heatprice.tariffs.clauses import VAT_SERIES
from heatprice.workspace.fingerprints import code_hash
from heatprice.workspace.state import State
from indexfeed.files import replace_file, writing_to
from indexfeed.hashing import digest_of
from indexfeed.store.locking import locked

LEDGER = ".written.json"


class _Entry(NamedTuple):
    """What was written for one tariff and date."""

    key: str
    sizes: dict[str, int]
    """By path, relative to `reports/`."""
    series: Sequence[str] = ()
    """Those that its documents describe from the catalogue."""


def write_reports(
    state: State, tariffs: Sequence[str] = (), progress: Progress = silently
) -> list[Path]:
    """Brings `reports/TARIFF/DATE/` up to date, and returns the files that it wrote.

    No document depends on the clock. Raises InputError for a logo that cannot be used.
    """
    folder = state.workspace.home / "reports"
    if not _Reports(state.refreshed(), folder).outdated(tariffs):
        return []
    with locked(folder / ".lock"), writing_to(folder):
        # Another caller may have gone first, and a newer run must not be overwritten.
        return _Reports(state.refreshed(), folder).update(tariffs, progress)


class _Reports:
    def __init__(self, state: State, folder: Path) -> None:
        self.state = state
        self.folder = folder
        self.formats = state.workspace.settings.documents.formats
        self.documents = Documents(state)
        self.ledger = _read_ledger(folder)
        """By `TARIFF/DATE`."""

    def outdated(self, tariffs: Sequence[str]) -> list[str]:
        records = self.state.records
        due = map(records.of, tariffs or records.tariffs) if self.formats else ()
        names = {f"{each.tariff}/{day}" for each in due for day in each.standing}
        names |= {name for name in self.ledger if not tariffs or name.partition("/")[0] in tariffs}
        return [name for name in sorted(names) if not self._is_current(name)]

    def update(self, tariffs: Sequence[str], progress: Progress) -> list[Path]:
        outdated = self.outdated(tariffs)
        written: list[Path] = []
        try:
            for number, name in enumerate(outdated, 1):
                progress(f"Writing the documents of {name} ({number} of {len(outdated)})")
                written += self._write(name)
        finally:
            if outdated:
                replace_file(self.folder / LEDGER, json.dumps(self.ledger, sort_keys=True).encode())
        return written

    def _write(self, name: str) -> Iterator[Path]:
        records, day = self._date_of(name)
        old, new = self.ledger.get(name), None
        if self.formats and day in records.standing:
            context = self.documents.of(records.load(records.standing[day]))
            files = dict(self._files(context))
            for path, content in files.items():
                if _content(self.folder / path) != content:
                    replace_file(self.folder / path, content)
                    yield self.folder / path
            sizes, series = {p: len(content) for p, content in files.items()}, context.series
            new = self.ledger[name] = _Entry(self._key(name, series), sizes, series)
        else:
            self.ledger.pop(name, None)
        if gone := old and old.sizes.keys() - (new.sizes if new else ()):
            # A sheet for a VAT change can pass to a run that has taken that date since.
            for path in gone - {p for each in self.ledger.values() for p in each.sizes}:
                _remove(self.folder, self.folder / path)

    def _files(self, first: DocumentContext) -> Iterator[tuple[str, bytes]]:
        from heatprice.documents.rendering import render

        for context in map(first.on, first.starts):
            for form in self.formats:
                for stem, part in _documents(context, form).items():
                    path = f"{context.run.tariff}/{context.start}/{stem}.{form}"
                    yield path, render(context, form, part)

    def _is_current(self, name: str) -> bool:
        entry = self.ledger.get(name)
        return bool(
            entry and entry.key == self._key(name, entry.series) and _is_whole(self.folder, entry)
        )

    def _key(self, name: str, series: Sequence[str]) -> str:
        """Changes whenever the date's documents might. Loads no run."""
        records, day = self._date_of(name)
        ids = (records.standing.get(day), records.before(day))
        approvals = [each and records.approval_of(each) for each in ids]
        entries = list(map(self.state.entry_hash, series))
        return digest_of(self._shared_key, entries, ids, approvals, records.date_after(day))

    @cached_property
    def _shared_key(self) -> str:
        workspace = self.state.workspace
        rates = [self.state.series_stamps.get(each) for each in (VAT_SERIES, STANDARD_VAT_SERIES)]
        looks = workspace.settings.documents, workspace.made_up, self.documents.letterhead
        return digest_of(code_hash(), *looks, rates)

    def _date_of(self, name: str) -> tuple[TariffRecords, date]:
        tariff, _, day = name.partition("/")
        return self.state.records.of(tariff), date.fromisoformat(day)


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


def _read_ledger(folder: Path) -> dict[str, _Entry]:
    """A damaged ledger only costs writing everything again."""
    try:
        entries = json.loads((folder / LEDGER).read_bytes()).items()
        return {
            f"{name[:-11]}/{date.fromisoformat(name[-10:])}": _Entry(str(key), dict(sizes), *series)
            for name, (key, sizes, *series) in entries
        }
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
