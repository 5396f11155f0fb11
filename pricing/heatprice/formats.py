"""Which documents there are, and in which formats."""

from enum import StrEnum

from indexfeed.errors import InputError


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


def read_choice(form: str, document: str | None) -> tuple[Format, DocumentKind | None]:
    """Raises InputError."""
    for word, choices in ((form, Format), (document, DocumentKind)):
        if word is not None and word not in list(choices):
            raise InputError(f"{word!r} is none of {', '.join(choices)}.")
    if document and form not in (Format.PDF, Format.HTML):
        raise InputError(f"--document is for pdf and html; {form} has only one. Leave it out.")
    return Format(form), DocumentKind(document) if document else None
