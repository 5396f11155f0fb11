"""Countries by their codes, and by their names in any language."""

from collections.abc import Iterable
from functools import cache

from babel import Locale
from babel.core import get_global
from babel.localedata import locale_identifiers

GERMANY = "DE"
_AT_HOME = ("d", "brd", "bundesrepublik deutschland")
"""What German files write besides the standard's codes and names."""
_NO_COUNTRIES = ("EU", "EZ", "QO", "UN", "XA", "XB", "ZZ")


def country_code(text: str, languages: Iterable[str] = ("de", "en")) -> str | None:
    """Returns the two letters of the country with this ISO code, or this name in a language."""
    name = text.casefold()
    if name in _AT_HOME:
        return GERMANY
    code, *others = get_global("territory_aliases").get(text.upper(), [text.upper()])
    if not others and code in _codes("de").values():
        return str(code)
    return next(filter(None, (_codes(language).get(name) for language in languages)), None)


@cache
def country_in_any_language(text: str) -> str | None:
    languages = sorted(name for name in locale_identifiers() if "_" not in name)
    return country_code(text, ["de", "en", "fr", "it", "es", "nl", "pl", *languages])


def german_name(code: str) -> str:
    return str(Locale("de").territories[code])


@cache
def _codes(language: str) -> dict[str, str]:
    names = Locale.parse(language).territories.items()
    return {n.casefold(): c for c, n in names if c.isalpha() and c not in _NO_COUNTRIES}
