"""Sets a document with typst: offline, in its embedded fonts, and the same bytes each time."""

import json
from dataclasses import asdict
from datetime import datetime
from functools import cache
from importlib.resources import files

import typst

from heatprice.documents.blocks import Document
from heatprice.documents.letterhead import Letterhead
from indexfeed.errors import InputError


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False)


@cache
def _template() -> bytes:
    return files(__package__).joinpath("templates/document.typ").read_bytes()


def to_pdf(document: Document, letterhead: Letterhead, created: datetime) -> bytes:
    """Text reaches the template as JSON, so none of it is read as markup."""
    logo = letterhead.logo
    data = {
        **asdict(document),
        "name": letterhead.name,
        "address": letterhead.address,
        "contact": letterhead.contact,
        "logo": logo and list(logo.content),
    }
    inputs = {"document": json.dumps(data)}
    try:
        compiler = typst.Compiler(
            _template(), font_paths=_fonts(), ignore_system_fonts=True, sys_inputs=inputs
        )
        content = compiler.compile(format="pdf", timestamp=int(created.timestamp()))
    except typst.TypstError as error:
        if logo is None or not any(word in error.message.lower() for word in ("image", "svg")):
            raise
        raise InputError(f"{logo.place}: is damaged ({error.message}). Save it anew.") from None
    if not isinstance(content, bytes):
        raise TypeError("typst returned no single PDF")
    return content
