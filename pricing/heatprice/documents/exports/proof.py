"""The proof for one objection: a ZIP with one tariff's documents, approvals and original files.

It goes to a customer, so it holds no billing file, no other contract and no table of the user's.
Of own and daily series it gives only the means, unless they are named. What it leaves out, it lists
with its hash.
"""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from heatprice.calculation.inputs import Input
from heatprice.calculation.run import Run
from heatprice.core.blocks import (
    Banner,
    Block,
    Cell,
    Document,
    Heading,
    Paragraph,
    TableBlock,
    Title,
)
from heatprice.core.formats import PDF_EDITION, DocumentFile, DocumentKind, Format, document_files
from heatprice.documents import caveats, german, provenance
from heatprice.documents.exports.approved import Days, ExportNoteKind, approved_prices
from heatprice.documents.exports.english import days_text
from heatprice.documents.lookup import Documents, issue_of
from heatprice.documents.privacy import Redaction, Visibility
from heatprice.documents.rendering import typeset
from heatprice.ledger.decisions import Issue
from heatprice.ledger.schedule import Status
from heatprice.ledger.state import State
from indexfeed.core.errors import InputError, quoted
from indexfeed.core.futures import parent_of
from indexfeed.core.hashing import sha256_of
from indexfeed.intake.arrivals import Channel
from indexfeed.sources.bundles import Bundle
from indexfeed.sources.reading import PLAIN_TABLE
from indexfeed.store.tables import DELIVERIES
from indexfeed.tables.containers import is_zip, unpack
from indexfeed.tables.csv_writing import GERMAN_CSV
from indexfeed.tables.json_files import looks_like_json
from indexfeed.tables.workbooks import worksheets

_NAMES = {
    DocumentKind.SHEET: "Preisblatt",
    DocumentKind.CALCULATION: "Preisberechnung",
    DocumentKind.LETTER: "Anschreiben",
    None: "Rechenmappe",
}
_CALCULATION = DocumentFile(Format.PDF, DocumentKind.CALCULATION)
_NOT_OPEN = "Enthält Werte, die nicht frei weitergegeben werden"
_MAY_HOLD_MORE = "Kann Angaben über andere enthalten"
_ENDINGS = (".csv", ".xlsx", ".xls", ".ods", ".zip", ".json")


class _Member(NamedTuple):
    name: str
    content: bytes
    description: str


class LeftOut(NamedTuple):
    """A file that the proof names by its hash alone."""

    name: str
    sha256: str
    path: Path
    series: Sequence[str]
    """Those that would have to be shown. Without any, it may hold data of others."""
    description: str


class ObjectionProof:
    """Raises InputError if the days have no approved price, or the contract none of its own."""

    def __init__(
        self,
        state: State,
        name: str,
        days: Days,
        contract: str | None = None,
        show_series: Sequence[str] = (),
    ) -> None:
        self._state, self._contract, self._documents = state, contract, Documents(state)
        self._schedule = state.schedule(name)
        tariff = self._schedule.records.tariff
        [prices] = approved_prices(state, [tariff], days.first, contracts=contract is not None)
        rows = prices.rows_on(days)
        self.rows = [row for row in rows if row.contract in (None, contract)]
        self.notes = list(prices.notes_on(days, state.today))
        if not rows:
            raise InputError(f"{tariff}: has no approved price {days_text(days)}.")
        if rows != self.rows and not any(row.contract for row in self.rows):
            raise InputError(
                f"{tariff}: the contract {quoted(contract)} has no price of its own"
                f" {days_text(days)}. See contracts/{tariff}.csv."
            )
        self._is_made_up = any(row.made_up for row in self.rows)
        public = state.workspace.settings.website.of(*prices.ids)
        self._shown = {*show_series, *public.show_series}
        self._issues = self._find_issues(days, {row.run_id for row in rows})
        files = [*self._issued_files(), *self._value_files()]
        self._members = [file for file in files if isinstance(file, _Member)]
        self.left_out = [file for file in files if isinstance(file, LeftOut)]

    def content(self) -> bytes:
        """Returns the ZIP. The same records give the same bytes."""
        index, created = self._index(), max(issue.at for issue, _ in self._issues)
        files = {member.name: member.content for member in self._members}
        for form in (Format.PDF, Format.HTML):
            files[f"Inhalt.{form}"] = typeset(index, form, self._documents.letterhead, created)
        sums = "".join(f"{sha256_of(content)}  {name}\n" for name, content in files.items())
        with ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in {**files, "SHA256SUMS.txt": sums.encode()}.items():
                archive.writestr(ZipInfo(name), content, ZIP_DEFLATED)
        return packed.getvalue()

    def _find_issues(self, days: Days, run_ids: set[str]) -> list[tuple[Issue, Redaction]]:
        """Returns all that was issued for the days, with the issues that hold its calculation."""
        records = self._schedule.records
        if run_ids - {issue.run_id for issue in records.issues}:
            raise InputError(f"{records.tariff}: lacks issued documents. Run `heatprice update`.")
        taken_from = {p.taken_from for run_id in run_ids for p in records.load(run_id).prices}
        issues = []
        for issue in (issue for issue in records.issues if issue.run_id in records.by_id):
            context, _ = self._documents.find(records.tariff, None, issue.id)
            # The first issue of a run has the calculation for all its days.
            last = context.last_day if context.is_vat_change else context.periods[-1].last_day
            if days.overlap(Days(context.start, last or date.max)) or issue.run_id in taken_from:
                issues.append((issue, Redaction(context, self._shown)))
        return sorted(issues, key=lambda pair: (pair[0].starts_on, pair[0].at))

    def _issued_files(self) -> Iterator[_Member | LeftOut]:
        documents = self._documents
        for issue, redaction in self._issues:
            context = redaction.issued
            today = documents.of(context.run).on(issue.starts_on)
            latest = issue_of(self._schedule.records, today.period)
            holds = today.status is Status.APPROVED and latest == issue
            folder = f"Dokumente/{issue.starts_on}" + ("" if holds else f"/ersetzt-{issue.id}")
            files = document_files(vat_change=context.is_vat_change, letter_owed=issue.letter_owed)
            for file in (f for f in files if f.form is (Format.PDF if f.part else Format.XLSX)):
                name, sha256 = f"{folder}/{_NAMES[file.part]}.{file.form}", issue.files[file.name]
                issued = f"Ausgegeben am {german.day_of(issue.at)}"
                since = "" if holds else ", gilt nicht mehr"
                content, series = self._document(issue, file, redaction)
                is_issued = content is not None and sha256_of(content) == sha256
                if content is not None:
                    made = issued if is_issued else "Für diesen Nachweis erzeugt"
                    yield _Member(name, content, made + since)
                if series or not (is_issued or (file.part is None and self._contract)):
                    path = self._state.workspace.issued.path(sha256)
                    yield LeftOut(name, sha256, path, series, f"{name}. {issued}")

    def _document(
        self, issue: Issue, file: DocumentFile, redaction: Redaction
    ) -> tuple[bytes | None, list[str]]:
        """Returns the issued file or one made in its place, and the series that this lacks.

        An earlier release's calculation and workbook quote notes for staff and names of files.
        """
        documents, context = self._documents, redaction.issued
        if not redaction.spares(file.part or DocumentKind.CALCULATION):
            series = sorted(redaction.series(Visibility.MEANS))
            is_remade = file.part in (DocumentKind.SHEET, DocumentKind.CALCULATION)
            return documents.of_issue(None, file, redaction.context) if is_remade else None, series
        if file.part in (DocumentKind.SHEET, DocumentKind.LETTER):
            return documents.of_issue(issue, file, context), []
        if file.part is None and any(
            c.contract == self._contract for c in context.run.contract_prices
        ):
            context = replace(context, contract=self._contract)
        is_early = PDF_EDITION.encode() not in documents.of_issue(
            issue, _CALCULATION, redaction.issued
        )
        return documents.of_issue(None if is_early else issue, file, context), []

    def _values(self, runs: Iterable[Run]) -> list[Input]:
        """Returns the index values behind the general prices and the contract's own."""
        prices = []
        for run in runs:
            own = (e.price for e in run.contract_prices if e.contract == self._contract)
            prices += [*run.prices, *own]
        values = (value for price in prices for index in price.indices for value in index.inputs)
        return list({(value.figure, value.raw_sha256): value for value in values}.values())

    def _value_files(self) -> Iterator[_Member | LeftOut]:
        citations = self._documents.citations
        rows: list[tuple[object, ...]] = [
            ("Reihe", "Zeitraum", "Basisjahr", "Wert", "Herkunft", "SHA-256 der Datei")
        ]
        for value in self._values(redaction.context.run for _, redaction in self._issues):
            series = provenance.series_name(value.series or value.name, citations.catalogue)
            when = german.period(value.period) if value.period else "Mittelwert"
            origin = provenance.vintage(value, citations)
            rows.append((series, when, value.base_year, value.value, origin, value.raw_sha256))
        if self._is_made_up:
            rows = [(*rows[0], "Hinweis"), *((*row, caveats.MADE_UP_STAMP) for row in rows[1:])]
        if rows[1:]:
            yield _Member("Indexwerte.csv", GERMAN_CSV.content(rows), "Die verwendeten Werte")
        values = self._values(redaction.issued.run for _, redaction in self._issues)
        for sha256, value in {value.raw_sha256: value for value in values}.items():
            if sha256:
                yield self._original(sha256, value)

    def _original(self, sha256: str, value: Input) -> _Member | LeftOut:
        """Hands on only a publisher's file under an open licence, with no room for additions."""
        archive, catalogue = self._state.workspace.archive, self._state.workspace.catalogue
        origin, path = archive.origin(sha256), archive.path(sha256)
        deliveries = self._state.snapshot.rows(DELIVERIES, raw_sha256=sha256)
        if not deliveries or any(row["layout"] == PLAIN_TABLE for row in deliveries):
            return LeftOut(origin, sha256, path, (), "Tabelle mit Indexwerten")
        description = f"Originaldatei: {self._documents.citations.cite(value)}"
        content = archive.load(sha256)
        is_fetched = any(row["channel"] == Channel.FETCH for row in deliveries)
        if not is_fetched and _has_further_sheets(content):
            return LeftOut(origin, sha256, path, (), description)
        held = {parent_of(row["series"]) for row in deliveries if row["series"]} - self._shown
        if closed := sorted(s for s in held if not provenance.is_open(catalogue.series.get(s))):
            return LeftOut(origin, sha256, path, closed, description)
        return _Member(f"Quellen/{sha256[:12]}{_ending(origin, content)}", content, description)

    def _index(self) -> Document:
        name, made_up = self.rows[-1].tariff_name, self._is_made_up
        days = Days(self.rows[0].valid_from, max(Days.of(row).last for row in self.rows))
        whose = f" · Vertrag {self._contract}" if self._contract else ""
        blocks: list[Block] = [
            Title("Nachweis der Preise", name, f"Preise {german.days(*days)}{whose}")
        ]
        blocks += [caveats.MADE_UP] if made_up else []
        for gap in (note for note in self.notes if note.kind is ExportNoteKind.UNAPPROVED):
            text = f"Für die Zeit {german.days(*gap.days)} ist kein Preis freigegeben."
            blocks.append(Banner("Nicht enthalten.", text, "caution"))
        blocks += [*self._price_blocks(), *self._approval_blocks(), *self._file_blocks()]
        stamp = caveats.MADE_UP_STAMP if made_up else ""
        return Document(f"Nachweis der Preise: {name}", stamp, f"{name} · Nachweis{whose}", blocks)

    def _price_blocks(self) -> Iterator[Block]:
        rows = []
        for row in self.rows:
            clauses = self._schedule.records.load(row.run_id).version.clauses
            label = german.price_label(clauses, row.price, row.band)
            note = "vorläufig" if row.provisional else "laut Vertrag" if row.contract else ""
            figures = german.number(row.net), german.rate(row.vat_percent), german.number(row.gross)
            rows.append(
                (german.days(*Days.of(row)), Cell(label, note), *figures, german.unit(row.unit))
            )
        header = ["Gültig", "Preis", "Netto", "USt.", "Brutto", "Einheit"]
        yield Heading("Preise")
        yield TableBlock.of(header, rows, right=header[2:5], wrap=["Preis"])

    def _approval_blocks(self) -> Iterator[Block]:
        """Yields who approved which run. Their reasons are internal notes, and may name others."""
        run_ids, rows = {issue.run_id for issue, _ in self._issues}, []
        for yes in (yes for yes in self._schedule.records.approvals if yes.run_id in run_ids):
            counted = self._schedule.records.approvals_of(yes.run_id)
            stands = self._schedule[yes.run_id].status is Status.APPROVED
            holds = stands and any(yes.at >= each.at for each in counted)
            remarks = {"Neuausgabe": yes.new_issue, "gilt nicht mehr": not holds}
            run = Cell(yes.run_id, ", ".join(word for word, applies in remarks.items() if applies))
            by = "automatisch" if yes.automatic else yes.by
            rows.append((german.short_day(yes.on), run, german.day_of(yes.at), by))
        yield Heading("Freigaben")
        yield TableBlock.of(["Preise ab", "Berechnung", "Am", "Von"], rows, wrap=["Von"])

    def _file_blocks(self) -> Iterator[Block]:
        rows = [(Cell(m.name, sha256_of(m.content)), m.description) for m in self._members]
        yield Heading("Dateien")
        yield Paragraph(
            "Unter jedem Namen steht die Prüfsumme (SHA-256). Sie ändert sich, sobald die Datei"
            " verändert wird. SHA256SUMS.txt führt die Prüfsummen für Prüfprogramme auf.",
            "lead-in",
        )
        yield TableBlock.of(["Datei", "Inhalt"], rows, wrap=["Inhalt"])
        if self.left_out:
            reasons = [
                (Cell(file.description, file.sha256), _NOT_OPEN if file.series else _MAY_HOLD_MORE)
                for file in self.left_out
            ]
            yield Heading("Nicht beigefügt")
            yield TableBlock.of(["Datei", "Grund"], reasons, wrap=["Datei", "Grund"])


def _has_further_sheets(content: bytes) -> bool:
    """Tells whether it is a workbook with several sheets, of which a user may have added one."""
    if Bundle.unpack(content, "a download"):
        return False
    file = unpack(content, "an original file")
    return file.is_workbook and len(worksheets(file.content, "an original file")) > 1


def _ending(origin: str, content: bytes) -> str:
    if (ending := PurePosixPath(origin).suffix.lower()) in _ENDINGS:
        return ending
    return ".zip" if is_zip(content) else ".json" if looks_like_json(content) else ".csv"
