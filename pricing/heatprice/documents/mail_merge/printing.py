"""Cuts a batch of typeset letters into single files, and joins them into files for the printer."""

from collections.abc import Sequence
from io import BytesIO
from itertools import pairwise
from pathlib import Path

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import BooleanObject, NameObject, TextStringObject

LETTERS_PER_PRINT_FILE = 2000
"""A print file stays in memory until it is written."""


def pages_by_letter(batch: bytes) -> list[list[PageObject]]:
    """Returns each letter's pages. A letter starts with its only heading of the first level."""
    reader = PdfReader(BytesIO(batch))
    headings = (entry for entry in reader.outline if not isinstance(entry, list))
    starts = [*map(reader.get_destination_page_number, headings), len(reader.pages)]
    return [list(reader.pages[first:end]) for first, end in pairwise(starts)]


def single_pdf(pages: Sequence[PageObject], title: str, author: str) -> bytes:
    """Returns one letter's pages as a PDF of their own."""
    writer, content = _new_pdf(title, author, duplex=False), BytesIO()
    for page in pages:
        writer.add_page(page)
    writer.write(content)
    return content.getvalue()


class PrintFiles:
    """The files for the printer: `print.pdf`, or numbered ones for very many letters.

    No `print.pdf` is written beside numbered files, so that nobody takes a part for the whole.
    """

    def __init__(
        self, folder: Path, letters: int, title: str, author: str, *, duplex: bool
    ) -> None:
        count = len(range(0, letters, LETTERS_PER_PRINT_FILE))
        numbered = [f"print-{number:0{len(str(count))}}.pdf" for number in range(1, count + 1)]
        self.names = ["print.pdf"] if count == 1 else numbered
        self.pages = 0
        """The pages of all files, blank ones included."""
        self._folder, self._letters, self._added = folder, letters, 0
        self._title, self._author, self._duplex = title, author, duplex
        self._writer = _new_pdf(title, author, duplex=duplex)

    def add(self, pages: Sequence[PageObject]) -> tuple[str, int]:
        """Adds a letter on a new sheet of paper, and returns its print file and first page."""
        writer, name = self._writer, self.names[self._added // LETTERS_PER_PRINT_FILE]
        position = name, len(writer.pages) + 1
        for page in pages:
            writer.add_page(page)
        if self._duplex and len(pages) % 2:
            writer.add_blank_page()
        self._added += 1
        if self._added == self._letters or self._added % LETTERS_PER_PRINT_FILE == 0:
            writer.write(self._folder / name)
            self.pages += len(writer.pages)
            self._writer = _new_pdf(self._title, self._author, duplex=self._duplex)
        return position


def _new_pdf(title: str, author: str, *, duplex: bool) -> PdfWriter:
    writer = PdfWriter()
    writer.pdf_header = "%PDF-1.7"
    writer.add_metadata({"/Title": title, "/Author": author})
    writer.root_object[NameObject("/Lang")] = TextStringObject("de")
    preferences = writer.create_viewer_preferences()
    preferences[NameObject("/DisplayDocTitle")] = BooleanObject(True)
    # Scaling would move the address out of its window.
    preferences[NameObject("/PrintScaling")] = NameObject("/None")
    if duplex:
        preferences[NameObject("/Duplex")] = NameObject("/DuplexFlipLongEdge")
    return writer
