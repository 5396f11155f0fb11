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
from heatprice.documents.letterhead import Letterhead
from indexfeed.core.errors import InputError

_CACHED_FOR = 11
"""typst keeps its layouts, 2.5 MB a letter, for so many more compilations. Empty ones free them."""


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False)


@cache
def _template() -> bytes:
    return files(__package__).joinpath("templates/document.typ").read_bytes()


def to_pdf(document: Document, letterhead: Letterhead, created: datetime) -> bytes:
    """Raises InputError for a damaged logo."""
    return _typeset([document], letterhead, created, tagged=True)


def to_batch(documents: Sequence[Document], letterhead: Letterhead, created: datetime) -> bytes:
    """Many in one PDF without tags, which takes a fraction of the time of one PDF for each."""
    content = _typeset(documents, letterhead, created, tagged=False)
    for _ in range(_CACHED_FOR):
        typst.Compiler(b"", font_paths=_fonts(), ignore_system_fonts=True).compile(format="pdf")
    return content


def _typeset(
    documents: Sequence[Document], letterhead: Letterhead, created: datetime, *, tagged: bool
) -> bytes:
    """Text reaches the template as JSON, so none of it is read as markup."""
    logo = letterhead.logo
    sender = {
        "name": letterhead.name,
        "address": letterhead.address,
        "contact": letterhead.contact,
        "logo": logo and list(logo.content),
    }
    inputs = {"content": json.dumps({"sender": sender, "documents": documents}, default=_fields)}
    try:
        compiler = typst.Compiler(
            _template(), font_paths=_fonts(), ignore_system_fonts=True, sys_inputs=inputs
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
    return {each.name: getattr(block, each.name) for each in fields(block)}
