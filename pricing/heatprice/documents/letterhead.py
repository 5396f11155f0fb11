"""The publisher's name, address, logo and own words."""

from base64 import b64encode
from dataclasses import dataclass, field
from pathlib import Path

from heatprice.documents.wording import Wording, load_wording
from heatprice.settings.documents import DocumentSettings
from indexfeed.core.errors import InputError
from indexfeed.core.files import read_bytes

MAX_LOGO_BYTES = 2**20


@dataclass(frozen=True)
class Logo:
    place: str
    content: bytes
    media_type: str

    @property
    def data_url(self) -> str:
        return f"data:{self.media_type};base64,{b64encode(self.content).decode()}"


@dataclass(frozen=True)
class Letterhead:
    name: str = ""
    address: tuple[str, ...] = ()
    contact: tuple[str, ...] = ()
    logo: Logo | None = None
    wording: Wording = field(default_factory=Wording)


def load_letterhead(settings: DocumentSettings, home: Path) -> Letterhead:
    """Raises InputError."""
    logo = _logo(home, settings.logo) if settings.logo else None
    wording = load_wording(settings.letter, home)
    return Letterhead(settings.name, settings.address, settings.contact, logo, wording)


def _logo(home: Path, name: str) -> Logo:
    place = f"heatprice.toml, documents.logo: {name}"
    content = read_bytes(home / name, place, MAX_LOGO_BYTES)
    if content.startswith(b"\x89PNG"):
        return Logo(place, content, "image/png")
    if content.startswith(b"\xff\xd8"):
        return Logo(place, content, "image/jpeg")
    if b"<svg" in content[:4096]:
        return Logo(place, content, "image/svg+xml")
    raise InputError(f"{place}: is not a PNG, JPEG or SVG picture. Save the logo as one of these.")
