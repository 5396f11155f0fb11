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
    """A text file with the same fields, relative to the workspace."""
    reference: str | None = None
    salutation: str | None = None
    opening: str | None = None
    closing: str | None = None
    greeting: str | None = None
    signer: Annotated[str | None, BeforeValidator(_joined)] = None
    enclosures: str | None = None


class DocumentSettings(Section):
    name: str = ""
    address: Lines = ()
    contact: Lines = ()
    footer: Lines = ()
    """What business letters must state: seat, register and directors."""
    logo: str | None = None
    """A PNG, JPEG or SVG file, relative to the workspace."""
    formats: tuple[Format, ...] = tuple(Format)
    letter: LetterSettings = LetterSettings()
