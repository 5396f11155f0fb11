"""`[documents]`: who publishes the documents, and which formats `update` writes."""

from typing import Annotated

from pydantic import BeforeValidator

from heatprice.formats import Format
from indexfeed.tomlfile import Section


def _lines(value: object) -> object:
    if isinstance(value, str):
        return [line.strip() for line in value.splitlines() if line.strip()]
    return value


Lines = Annotated[tuple[str, ...], BeforeValidator(_lines)]


class DocumentSettings(Section):
    name: str = ""
    address: Lines = ()
    contact: Lines = ()
    logo: str | None = None
    """A PNG, JPEG or SVG file, relative to the workspace."""
    formats: tuple[Format, ...] = tuple(Format)
