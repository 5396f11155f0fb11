"""`[documents]`: who publishes the documents, and which formats `update` writes."""

from typing import Annotated

from pydantic import BeforeValidator

from heatprice.core.formats import Format
from indexfeed.tables.toml_files import Section


def _lines(value: object) -> object:
    if isinstance(value, str):
        return [line.strip() for line in value.splitlines() if line.strip()]
    return value


def _joined(value: object) -> object:
    is_lines = isinstance(value, list) and all(isinstance(each, str) for each in value)
    return "\n".join(value) if isinstance(value, list) and is_lines else value


Lines = Annotated[tuple[str, ...], BeforeValidator(_lines)]


class LetterSettings(Section):
    """The supplier's own words for the letter. A key that is not set keeps the usual words."""

    file: str | None = None
    """A text file with the letter's words, relative to the workspace."""
    reference: str | None = None
    """"Unser Zeichen", beside the address."""
    salutation: str | None = None
    """The salutation for customers who have none of their own."""
    opening: str | None = None
    """The paragraph before the prices."""
    closing: str | None = None
    """The paragraph before the greeting."""
    greeting: str | None = None
    """The line above the room to sign."""
    signer: Annotated[str | None, BeforeValidator(_joined)] = None
    """The lines below the room to sign."""
    enclosures: str | None = None
    """What follows "Anlagen:"."""


class DocumentSettings(Section):
    name: str = ""
    """The supplier's name in the letterhead."""
    address: Lines = ()
    """The lines of its address."""
    contact: Lines = ()
    """The lines that say how to reach it."""
    footer: Lines = ()
    """What business letters must state: seat, register and directors."""
    logo: str | None = None
    """A PNG, JPEG or SVG file, relative to the workspace."""
    formats: tuple[Format, ...] = tuple(Format)
    """The formats that `update` writes to reports/."""
    letter: LetterSettings = LetterSettings()
