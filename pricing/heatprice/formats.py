"""Which documents there are, and in which formats."""

from enum import StrEnum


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
