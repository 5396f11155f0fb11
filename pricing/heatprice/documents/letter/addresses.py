"""A letter's addressee: the lines for a window envelope (DIN 5008), and the salutation."""

import re
import unicodedata
from collections.abc import Mapping
from math import ceil
from typing import NamedTuple

COLUMNS = {
    "name": ("kunde", "kundenname", "empfänger", "name_1", "name1", "customer_name"),
    "company": ("firma", "firmenname", "unternehmen"),
    "form_of_address": ("anrede",),
    "title": ("titel",),
    "first_name": ("vorname",),
    "last_name": ("nachname", "familienname", "surname"),
    "care_of": ("zusatz", "adresszusatz", "c_o", "name_2", "name2"),
    "street": ("strasse", "str", "strae", "strasse_nr", "strasse_hausnummer", "strasse_hausnr"),
    "house_number": ("hausnummer", "hausnr", "haus_nr"),
    "postcode": ("plz", "postleitzahl", "zip", "postal_code"),
    "city": ("ort", "stadt", "wohnort", "town", "plz_ort", "plz_und_ort"),
    "country": ("land",),
    "address": ("anschrift", "adresse"),
    "salutation": ("briefanrede",),
    "customer": ("kundennummer", "kundennr", "kunden_nr", "customer_number", "customer_id"),
    "site": ("lieferstelle", "verbrauchsstelle", "abnahmestelle", "lieferanschrift"),
}  # fmt: skip
"""The columns of an address, each with its other names."""

_MOST_LINES = 6
_LINE, _SMALL_LINES = 60, 8
"""In the smallest type, the window holds so many lines of so many letters."""
_MOST_LETTERS = 200
_AT_HOME = ("", "d", "de", "deu", "deutschland", "germany")
_SCRIPTS = ("LATIN", "GREEK", "CYRILLIC", "MASCULINE", "FEMININE", "MODIFIER")
_GARBLED = re.compile("\ufffd|Ã[¤¶¼„–œŸ©]")
_FIRST_PICTURE = "\u2300"
"""The symbols before it, such as ° and №, are in the fonts."""
_FORMS = {
    "herr": ("Herrn", "Sehr geehrter Herr"),
    "herrn": ("Herrn", "Sehr geehrter Herr"),
    "frau": ("Frau", "Sehr geehrte Frau"),
    "familie": ("Familie", "Sehr geehrte Familie"),
}
_TO_ANYONE = "Sehr geehrte Kundin, sehr geehrter Kunde,"
_NO_FORMS = ("firma", "divers", "ohne", "keine", "-")


class Addressee(NamedTuple):
    contract: str
    name: str
    lines: tuple[str, ...]
    salutation: str = ""
    """The salutation that the file gives."""
    usual_salutation: str = _TO_ANYONE
    customer: str = ""
    site: str = ""


def lost_its_zero(cells: Mapping[str, str]) -> bool:
    """Tells whether a German postcode has four digits: a spreadsheet reads 01067 as 1067."""
    code = cells.get("postcode", "")
    return len(code) == 4 and code.isdigit() and cells.get("country", "").casefold() in _AT_HOME


def addressee(contract: str, cells: Mapping[str, str]) -> Addressee:
    """Reads an addressee from cells named as in COLUMNS. Raises ValueError with a sentence."""
    tidy = {name: " ".join(cells.get(name, "").split()) for name in COLUMNS}
    _check_letters({"contract": contract, **tidy})
    form, company = tidy["form_of_address"], tidy["company"]
    surname = tidy["last_name"] or (tidy["name"] if tidy["first_name"] else "")
    person = _joined(tidy["first_name"], surname) if surname else tidy["name"]
    if not (person or company):
        raise ValueError("has no name to write to.")
    person = person and _joined(tidy["title"], person)
    prefix, dear = _FORMS.get(form.casefold(), ("" if form.casefold() in _NO_FORMS else form, ""))
    lines = [company, person and _joined(prefix, person), tidy["care_of"], *_place(tidy, cells)]
    lines = list(filter(None, lines))
    if len(lines) > _MOST_LINES or sum(ceil(len(line) / _LINE) for line in lines) > _SMALL_LINES:
        raise ValueError(f"the address does not fit a window. Shorten it to {_MOST_LINES} lines.")
    given = tidy["salutation"] and tidy["salutation"].rstrip(",!") + ","
    usual = _TO_ANYONE
    if dear and person:
        usual = f"{dear} {_joined(tidy['title'], surname) if surname else person},"
    elif company or form.casefold() == "firma":
        usual = "Sehr geehrte Damen und Herren,"
    name = person or company
    return Addressee(contract, name, tuple(lines), given, usual, tidy["customer"], tidy["site"])


def _place(tidy: Mapping[str, str], cells: Mapping[str, str]) -> list[str]:
    """Returns the lines below the name. `address` holds all, or beside `city` the street."""
    abroad = tidy["country"].casefold() not in _AT_HOME
    text = cells.get("address", "") if not tidy["street"] else ""
    lines = [" ".join(line.split()) for line in text.split("\n" if "\n" in text else ",")]
    lines = [line for line in (tidy["street"], *lines) if line]
    if not lines:
        raise ValueError("the address has no street or post box.")
    lines[-1] = _joined(lines[-1], tidy["house_number"])
    if tidy["postcode"] or tidy["city"] or tidy["street"]:
        if not tidy["city"]:
            raise ValueError("the address has no town.")
        postcode = tidy["postcode"].zfill(5) if lost_its_zero(tidy) else tidy["postcode"]
        lines.append(_joined(postcode, tidy["city"]))
    code, _, town = lines[-1].removeprefix("D-").partition(" ")
    if not abroad and not (len(lines) > 1 and len(code) == 5 and code.isdigit() and town):
        if tidy["city"] and "postcode" not in cells:
            raise ValueError("the address has no postcode. Add the column postcode (PLZ).")
        raise ValueError(
            "the address does not end in a postcode of five digits and a town. If it is abroad,"
            " fill the column country."
        )
    return [*lines[:-1], lines[-1].upper(), tidy["country"].upper()] if abroad else lines


def _check_letters(texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        if len(text) > _MOST_LETTERS:
            raise ValueError(f"{name} has more than {_MOST_LETTERS} letters.")
        if _GARBLED.search(text):
            raise ValueError(f"{name} has a garbled letter. Correct it, and save as UTF-8.")
        for sign in "" if text.isascii() else text:
            if sign >= _FIRST_PICTURE and unicodedata.category(sign) == "So":
                raise ValueError(f"{name}: {sign} cannot be printed. Remove it.")
            if sign.isalpha() and not unicodedata.name(sign, "").startswith(_SCRIPTS):
                raise ValueError(f"{name}: {sign} cannot be printed. Write it in Latin letters.")


def _joined(*words: str) -> str:
    return " ".join(filter(None, words))
