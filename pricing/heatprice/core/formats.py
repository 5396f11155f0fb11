"""Which documents there are, and in which formats."""

from enum import StrEnum
from typing import NamedTuple

from indexfeed.core.errors import InputError

PDF_EDITION = "heatprice-Fassung-2"
"""The keyword of each PDF. A calculation without it is of an earlier release, and may name staff
and files, show a draft's prices, or give a contract's price away."""


class Format(StrEnum):
    PDF = "pdf"
    HTML = "html"
    XLSX = "xlsx"
    CSV = "csv"
    JSON = "json"


class DocumentKind(StrEnum):
    SHEET = "sheet"
    CALCULATION = "calculation"
    LETTER = "letter"


class DocumentFile(NamedTuple):
    """One file of a run. Without a `part`, a PDF or HTML file holds sheet and calculation."""

    form: Format
    part: DocumentKind | None = None

    @property
    def name(self) -> str:
        usual = "calculation" if self.form is Format.XLSX else "prices"
        stem = "price-sheet" if self.part is DocumentKind.SHEET else self.part
        return f"{stem or usual}.{self.form}"


def document_files(*, vat_change: bool, letter_owed: bool | None = None) -> list[DocumentFile]:
    """Returns the files that a run has from its own date, or from a VAT change.

    A letter that is known not to be owed is left out.
    """
    parts = [DocumentKind.SHEET] if vat_change else list(DocumentKind)
    parts = [part for part in parts if part is not DocumentKind.LETTER or letter_owed is not False]
    pages = [
        DocumentFile(form, part) for form in (Format.PDF, Format.HTML) for part in (*parts, None)
    ]
    tables = [Format.CSV, Format.JSON] if vat_change else [Format.CSV, Format.JSON, Format.XLSX]
    return [*pages, *map(DocumentFile, tables)]


def read_choice(form: str, document: str | None) -> tuple[Format, DocumentKind | None]:
    """Returns the format and the document that two words name. Raises InputError."""
    for word, choices in ((form, Format), (document, DocumentKind)):
        if word is not None and word not in list(choices):
            raise InputError(f"{word!r} is none of {', '.join(choices)}.")
    if document and form not in (Format.PDF, Format.HTML):
        raise InputError(f"--document is for pdf and html; {form} has only one. Leave it out.")
    return Format(form), DocumentKind(document) if document else None
