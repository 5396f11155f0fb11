"""The publisher's name, address, logo and own words."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from string import Formatter

from heatprice.settings.documents import DocumentSettings, LetterSettings
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.files import read_bytes
from indexfeed.tables.spreadsheet_text import visible
from indexfeed.tables.toml_files import read_text

MAX_LOGO_BYTES = 2**20
_FIELDS = {
    "reference": "zeichen",
    "salutation": "anrede",
    "opening": "einleitung",
    "closing": "schluss",
    "greeting": "gruss",
    "signer": "unterschrift",
    "enclosures": "anlagen",
}
_PLACEHOLDERS = {
    "name": "name",
    "contract": "vertrag",
    "customer": "kundennummer",
    "site": "lieferstelle",
    "tariff": "tarif",
    "valid_from": "gültig_ab",
    "supplier": "versorger",
}
"""The placeholders of the own words. Like the fields, each also has a German name."""
_HEADING = re.compile(r"\s*\[([^\]]*)\](.*)")
_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_LINE_IN_A_PARAGRAPH = re.compile(r"\n(?![-–•*] |\d+[.)] )")
_SETTINGS = "heatprice.toml, documents.letter"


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
    wording: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The paragraphs of each field that is given, as format strings of known placeholders."""
    footer: tuple[str, ...] = ()

    @cached_property
    def placeholders(self) -> set[str]:
        return {name for texts in self.wording.values() for text in texts for name in _names(text)}

    def words(self, name: str, values: Mapping[str, str], *usual: str) -> list[str]:
        """Returns a field's own paragraphs, else the usual ones. An empty field gives none.

        Those that lack a value are left out, as with a customer's name in the letter to all.
        """
        texts = self.wording.get(name)
        complete = [text for text in texts or () if all(map(values.get, _names(text)))]
        own = [text.format_map(values) for text in complete if text]
        return own if own or texts == () else [text for text in usual if text]


def load_letterhead(settings: DocumentSettings, home: Path) -> Letterhead:
    """Reads the logo and the own words that the settings name. Raises InputError."""
    logo = _logo(home, settings.logo) if settings.logo else None
    wording = _wording(settings.letter, home)
    return Letterhead(
        settings.name, settings.address, settings.contact, logo, wording, settings.footer
    )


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


def _wording(settings: LetterSettings, home: Path) -> dict[str, tuple[str, ...]]:
    given = {
        name: (text, f"{_SETTINGS}.{name}")
        for name in _FIELDS
        if (text := getattr(settings, name)) is not None
    }
    for name, text, place in _in_file(home, settings.file) if settings.file else ():
        if name in given:
            raise InputError(f"{place}: is also given in {given[name][1]}. Keep one.")
        given[name] = text, place
    return {
        name: tuple(_format_string(piece, place) for piece in _pieces(name, text))
        for name, (text, place) in given.items()
    }


def _format_string(text: str, place: str) -> str:
    """Checks every brace of a text, and gives its placeholders their English names."""

    def checked(braces: re.Match[str]) -> str:
        if braces[1] is not None:
            return "{" + _english(braces[1], _PLACEHOLDERS, place, "{%s}") + "}"
        if len(braces[0]) == 1:
            raise InputError(
                f"{place}: has a {braces[0]} without its partner. To print one, write it twice."
            )
        return braces[0]

    return _BRACES.sub(checked, visible(text))


def _names(text: str) -> list[str]:
    return [name for _, name, _, _ in Formatter().parse(text) if name]


def _pieces(name: str, text: str) -> list[str]:
    """Returns a field's paragraphs, or for the greeting and the signer its lines."""
    text = "\n".join(re.sub("[ \t]+", " ", line).strip(" ") for line in text.splitlines())
    pieces = text.split("\n" if name in ("signer", "greeting") else "\n\n")
    return [_LINE_IN_A_PARAGRAPH.sub(" ", piece.strip()) for piece in pieces if piece.strip()]


def _in_file(home: Path, name: str) -> Iterator[tuple[str, str, str]]:
    """Returns each field of a text file, with its text and its place."""
    fields: list[tuple[str, list[str], str]] = []
    for number, line in enumerate(read_text(home / name, f"{_SETTINGS}.file: {name}").split("\n")):
        place = f"{name}, line {number + 1}"
        if heading := _HEADING.fullmatch(line):
            key = _english(heading[1], _FIELDS, place, "[%s]")
            fields.append((key, [heading[2]], f"{place}, [{heading[1]}]"))
        elif fields:
            fields[-1][1].append(line)
        elif line.strip() and not line.startswith("#"):
            raise InputError(
                f"{place}: {quoted(line)} stands before the first field. This must be a plain text"
                " file, with a line such as [opening] above each text."
            )
    return ((key, "\n".join(lines), place) for key, lines, place in fields)


def _english(word: str, names: Mapping[str, str], place: str, form: str) -> str:
    known = {spelt: name for name, other in names.items() for spelt in (name, other)}
    if (key := word.strip().casefold()) in known:
        return known[key]
    hint = did_you_mean(key, known) or f" There are {', '.join(form % name for name in names)}."
    raise InputError(f"{place}: unknown field {quoted(form % word)}.{hint}")
