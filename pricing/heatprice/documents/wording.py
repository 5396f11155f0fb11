"""The supplier's own words for its letters, from `[documents.letter]` or a text file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from heatprice.settings.documents import LetterSettings
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.tables.spreadsheet_text import visible
from indexfeed.tables.toml_files import read_text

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
"""Each with its German name."""
_HEADING = re.compile(r"\s*\[([^\]]*)\](.*)")
_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_LINE_IN_A_PARAGRAPH = re.compile(r"\n(?![-–•*] |\d+[.)] )")
_SETTINGS = "heatprice.toml, documents.letter"


@dataclass(frozen=True)
class OwnText:
    """Words with placeholders, such as `{name}`. Nothing else in them has a meaning."""

    parts: tuple[tuple[str, str], ...]
    """Each piece of text, with the placeholder that follows it, if one does."""

    @classmethod
    def parse(cls, text: str, place: str) -> "OwnText":
        text, parts, position = visible(text), [], 0
        for found in _BRACES.finditer(text):
            before, position = text[position : found.start()], found.end()
            if found[1] is not None:
                parts.append((before, _english(found[1], _PLACEHOLDERS, place, "{%s}")))
            elif len(found[0]) == 2:
                parts.append((before + found[0][0], ""))
            else:
                raise InputError(
                    f"{place}: has a {found[0]} without its partner. To print one, write it twice."
                )
        return cls((*parts, (text[position:], "")))

    def filled(self, values: Mapping[str, str]) -> str | None:
        """None if one of its placeholders has no value."""
        if not all(values.get(name) for _, name in self.parts if name):
            return None
        return "".join(text + values.get(name, "") for text, name in self.parts)


@dataclass(frozen=True)
class Wording:
    """Each field's paragraphs, or for the signer its lines. None keeps the usual words."""

    reference: tuple[OwnText, ...] | None = None
    salutation: tuple[OwnText, ...] | None = None
    opening: tuple[OwnText, ...] | None = None
    closing: tuple[OwnText, ...] | None = None
    greeting: tuple[OwnText, ...] | None = None
    signer: tuple[OwnText, ...] | None = None
    enclosures: tuple[OwnText, ...] | None = None

    @property
    def placeholders(self) -> set[str]:
        texts = (text for each in fields(self) for text in getattr(self, each.name) or ())
        return {name for text in texts for _, name in text.parts if name}


def filled(texts: tuple[OwnText, ...] | None, values: Mapping[str, str], *usual: str) -> list[str]:
    """Without those that lack a value, as a customer's name does in the letter to all."""
    found = [text for each in texts or () if (text := each.filled(values))]
    return found if found or texts == () else [each for each in usual if each]


def load_wording(settings: LetterSettings, home: Path) -> Wording:
    """Raises InputError."""
    given = {
        name: (text, f"{_SETTINGS}.{name}")
        for name in _FIELDS
        if (text := getattr(settings, name)) is not None
    }
    for name, text, place in _in_file(home, settings.file) if settings.file else ():
        if name in given:
            raise InputError(f"{place}: is also given in {given[name][1]}. Keep one.")
        given[name] = text, place
    return Wording(
        **{
            name: tuple(OwnText.parse(each, place) for each in _pieces(name, text))
            for name, (text, place) in given.items()
        }
    )


def _pieces(name: str, text: str) -> list[str]:
    text = "\n".join(" ".join(filter(None, re.split("[ \t]", n))) for n in text.splitlines())
    pieces = text.split("\n" if name in ("signer", "greeting") else "\n\n")
    return [_LINE_IN_A_PARAGRAPH.sub(" ", each.strip()) for each in pieces if each.strip()]


def _in_file(home: Path, name: str) -> Iterator[tuple[str, str, str]]:
    """Each field with its text and its place."""
    found: list[tuple[str, list[str], str]] = []
    for number, line in enumerate(read_text(home / name, f"{_SETTINGS}.file: {name}").split("\n")):
        place = f"{name}, line {number + 1}"
        if heading := _HEADING.fullmatch(line):
            key = _english(heading[1], _FIELDS, place, "[%s]")
            found.append((key, [heading[2]], f"{place}, [{heading[1]}]"))
        elif found:
            found[-1][1].append(line)
        elif line.strip() and not line.startswith("#"):
            raise InputError(
                f"{place}: {quoted(line)} stands before the first field. This must be a plain text"
                " file, with a line such as [opening] above each text."
            )
    return ((key, "\n".join(lines), place) for key, lines, place in found)


def _english(word: str, names: Mapping[str, str], place: str, form: str) -> str:
    known = {spelt: name for name, other in names.items() for spelt in (name, other)}
    if (key := word.strip().casefold()) in known:
        return known[key]
    hint = did_you_mean(key, known) or f" There are {', '.join(form % each for each in names)}."
    raise InputError(f"{place}: unknown field {quoted(form % word)}.{hint}")
