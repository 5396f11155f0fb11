"""A letter's addressee: the lines for a window envelope (DIN 5008), and the salutation."""

import re
import unicodedata
from collections.abc import Mapping
from math import ceil
from typing import NamedTuple

from heatprice.documents.letter.countries import GERMANY, country_in_any_language, german_name
from heatprice.settings.columns import ADDRESS_COLUMNS
from indexfeed.core.errors import quoted
from indexfeed.tables.dates import month_number

_MOST_LINES = 6
_LINE, _SMALL_LINES = 60, 8
"""In the smallest type, the window holds so many lines of so many letters."""
_MOST_LETTERS = 200
_ALSO_A_STATE = ("BB", "BE", "BW", "BY", "MV", "NI", "SH", "SL", "SN", "ST", "TH")
"""Codes that a column "Land" may hold for a German state."""
_DATE = re.compile(r"\d+\.\d+\.\d+|\d{4}-\d\d-\d\d.*|\d{5}")
_SCRIPTS = ("LATIN", "GREEK", "CYRILLIC", "MASCULINE", "FEMININE", "MODIFIER")
_GARBLED = re.compile("\ufffd|Ã[¤¶¼„–œŸ©]")
_FIRST_PICTURE = "\u2300"
"""The symbols before it, such as ° and №, are in the fonts."""
_FORMS = {
    "herr": ("Herrn", "Sehr geehrter Herr"),
    "herrn": ("Herrn", "Sehr geehrter Herr"),
    "hr": ("Herrn", "Sehr geehrter Herr"),
    "frau": ("Frau", "Sehr geehrte Frau"),
    "fr": ("Frau", "Sehr geehrte Frau"),
    "familie": ("Familie", "Sehr geehrte Familie"),
}
_TO_ANYONE = "Sehr geehrte Kundin, sehr geehrter Kunde,"
_NO_FORM = re.compile(r"(firma|divers|ohne|kein|unbekannt|sonstig|damen und herren).*|-?", re.I)
_GREETING = re.compile(r"(sehr geehrte|liebe)r? |guten tag,? ", re.IGNORECASE)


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
    return len(code) == 4 and code.isdigit() and _country(cells) == GERMANY


def _country(cells: Mapping[str, str]) -> str | None:
    return country_in_any_language(" ".join(cells.get("country", "").split()) or GERMANY)


def addressee(contract: str, cells: Mapping[str, str]) -> Addressee:
    """Reads an addressee from cells of the ADDRESS_COLUMNS. Raises ValueError with a sentence."""
    tidy = {name: " ".join(cells.get(name, "").split()) for name in ADDRESS_COLUMNS}
    _check_letters({"contract": contract, **tidy})
    form, company = _form(tidy["form_of_address"]), tidy["company"]
    prefix, dear = _usual_form(form) or ("" if _NO_FORM.fullmatch(form) else form, "")
    tidy |= _names(tidy, prefix, is_personal=bool(dear)) | _house_number(tidy)
    surname = tidy["last_name"] or (tidy["name"] if tidy["first_name"] else "")
    person = _joined(tidy["first_name"], surname) if surname else tidy["name"]
    if not (person or company):
        raise ValueError("has no name to write to.")
    person = person and _joined(tidy["title"], person)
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


def _usual_form(word: str) -> tuple[str, str] | None:
    return _FORMS.get(word.casefold().rstrip(".,"))


def _form(written: str) -> str:
    """Returns a form of address without any greeting. Raises ValueError for what is none."""
    greeting = _GREETING.match(written)
    form = written[greeting.end() :].rstrip(",") if greeting else written
    is_known = _usual_form(form) or _NO_FORM.fullmatch(form)
    if not is_known and (greeting or len(form) == 1 or re.search(r"\d", form)):
        raise ValueError(
            f"{quoted(written)} is no form of address. Write Herr or Frau, or leave it empty. A"
            " whole greeting belongs in the column salutation (Briefanrede)."
        )
    return form


def _names(tidy: Mapping[str, str], prefix: str, *, is_personal: bool) -> dict[str, str]:
    """Returns the cells of a `name` that repeats the form or the title, or is "Probe, Ina"."""
    name = tidy["name"]
    first, _, rest = name.partition(" ")
    if is_personal and rest and (repeated := _usual_form(first)):
        if repeated[0] != prefix or rest.startswith(("und ", "u. ", "& ")):
            raise ValueError(f"the name {quoted(name)} does not fit its form of address. Keep one.")
        name = rest
    for said in (prefix, tidy["title"]):
        name = name.removeprefix(f"{said} ")
    if not is_personal or "," not in name or tidy["first_name"] or tidy["last_name"]:
        return {"name": name}
    last, *given = (part.strip() for part in name.split(","))
    if len(given) > 1 or not all(word.islower() for word in last.split()[:-1]):
        raise ValueError(
            f"the surname in {quoted(name)} is unsure. Give the columns first_name and last_name."
        )
    return {"name": "", "first_name": given[0], "last_name": last}


def _house_number(tidy: Mapping[str, str]) -> dict[str, str]:
    """Returns the cells with the number and its suffix in one. A lone letter is no c/o."""
    number, suffix, care_of = tidy["house_number"], tidy["house_suffix"], tidy["care_of"]
    if _DATE.fullmatch(number) or any(map(month_number, re.findall(r"[^\W\d]+", number))):
        raise ValueError(
            f"the house number {quoted(number)} is a date, as Excel makes of 1-3. Correct it."
        )
    if not suffix and len(care_of) == 1 and care_of.isalpha() and (number or tidy["street"]):
        suffix, care_of = care_of, ""
    street = tidy["street"].removesuffix(f" {number}")
    gap = " " if suffix[:1].isdigit() or (suffix[:1].isalpha() and suffix[1:]) else ""
    if street and not number:
        return {"street": street + gap + suffix, "care_of": care_of}
    return {"street": street, "house_number": (number + gap + suffix).strip(), "care_of": care_of}


def _place(tidy: Mapping[str, str], cells: Mapping[str, str]) -> list[str]:
    """Returns the lines below the name. `address` holds all, or beside `city` the street."""
    country = _country(tidy)
    if not country or (tidy["country"].upper() in _ALSO_A_STATE and len(tidy["postcode"]) == 5):
        raise ValueError(
            f"the country {quoted(tidy['country'])} is unknown or unsure. Write its name, such as"
            " Österreich, or nothing for Germany."
        )
    abroad = country != GERMANY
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
    return [*lines[:-1], lines[-1].upper(), german_name(country).upper()] if abroad else lines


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
