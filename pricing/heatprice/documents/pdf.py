"""Sets a document with typst: offline, in its embedded fonts, and the same bytes each time."""

import json
from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any

import typst

from heatprice.core.blocks import Document
from heatprice.core.formats import PDF_EDITION
from heatprice.documents.letterhead import Letterhead
from indexfeed.core.errors import InputError

_TEMPLATE = files(__package__).joinpath("templates/document.typ").read_bytes()
_CACHED_FOR = 11
"""typst keeps its layouts, 2.5 MB a letter, for so many more compilations. Empty ones free them."""


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False)


def to_pdf(document: Document, letterhead: Letterhead, created: datetime) -> bytes:
    """Sets a document as a tagged PDF. Raises InputError for a damaged logo."""
    return _typeset([document], letterhead, created, tagged=True)


def to_batch(documents: Sequence[Document], letterhead: Letterhead, created: datetime) -> bytes:
    """Sets many documents as one untagged PDF, in a fraction of the time of one for each."""
    content = _typeset(documents, letterhead, created, tagged=False)
    for _ in range(_CACHED_FOR):
        typst.Compiler(b"", font_paths=_fonts(), ignore_system_fonts=True).compile(format="pdf")
    return content


def _typeset(
    documents: Sequence[Document], letterhead: Letterhead, created: datetime, *, tagged: bool
) -> bytes:
    """Compiles the template. Text reaches it as JSON, so none is read as markup."""
    logo = letterhead.logo
    sender = {
        "name": letterhead.name,
        "address": letterhead.address,
        "contact": letterhead.contact,
        "footer": letterhead.footer,
        "logo": logo and list(logo.content),
    }
    inputs = {"content": json.dumps({"sender": sender, "documents": documents}, default=_fields)}
    try:
        compiler = typst.Compiler(
            _TEMPLATE,
            font_paths=_fonts(),
            ignore_system_fonts=True,
            sys_inputs={**inputs, "edition": PDF_EDITION},
        )
        content = compiler.compile(
            format="pdf", timestamp=int(created.timestamp()), pdf_tags=tagged
        )
    except typst.TypstError as error:
        if logo is None or not any(word in error.message.lower() for word in ("image", "svg")):
            raise
        raise InputError(f"{logo.place}: is damaged ({error.message}). Save it anew.") from None
    if not isinstance(content, bytes):
        raise TypeError("typst returned no single PDF")
    return content


def _fields(block: Any) -> dict[str, object]:
    return {field.name: getattr(block, field.name) for field in fields(block)}
