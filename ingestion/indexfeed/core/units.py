"""Units as people spell them: of prices, heat, load, volume and area."""

import re
from fractions import Fraction
from functools import lru_cache

INDEX = "index"

_STEPS = {prefix: Fraction(1000) ** n for n, prefix in enumerate(("", "k", "m", "g", "t"), -1)}
FACTORS = {
    "kWh": {f"{prefix}wh": size for prefix, size in _STEPS.items()}
    | {f"{prefix}j": _STEPS[prefix] / 3600 for prefix in "mgt"},
    "kW": {f"{prefix}w": _STEPS[prefix] for prefix in ("", "k", "m")},
}
"""For heat and for load, by `unit_key`: how many kWh or kW one of each unit is."""

QUANTITY = (
    r"(?:(?:Tsd|Mio)\.? ?|Tausend )?"
    r"(?:[kMGT]?Wh|[kM]W|[MGT]J|[MG]cal|m[³3]|cbm|(?:kilo|mega|giga)(?:watt(?:stunden?)?|joule))"
)
AREA_UNIT = r"m[²2]|qm"
CURRENCY = r"(?:T?€|\$|£|T?EUR|Euro|USD|GBP|CHF|ct|Cent)"
_PER = rf"(?:{QUANTITY}|t(?:onne)?(?: ?CO[2₂]e?)?|h|Stunde|h?l|Liter|a|Jahr|year|Monat|month"
_PER += rf"|Zähler|meter|{AREA_UNIT})"
PRICE = rf"{CURRENCY}(?:(?: ?/ ?| (?:je|pro|per|und) ){_PER}(?!\w))+"
"""Patterns, to be matched without regard to case."""

VOLUME_AND_AREA = {"m³": "m3", "cbm": "m3", "m²": "m2", "qm": "m2"}
_WORDS = VOLUME_AND_AREA | {
    "tonne": "t",
    "stunde": "h",
    "liter": "l",
    "a": "year",
    "jahr": "year",
    "monat": "month",
    "zähler": "meter",
    "cent": "ct",
    "prozent": "percent",
    "%": "percent",
}
_SPELT_OUT = re.compile(r"(k|m|g)(?:ilo|ega|iga)(w|j)(?:att|oule)(stunden?)?")


@lru_cache(1024)
def unit_key(unit: str) -> str:
    """Returns one spelling for `€ / MWh` and `EUR/MWh`, and for `2020=100` and `index`."""
    unit = re.sub(r"\s", "", re.sub(r" (je|pro|per|und) ", "/", unit.casefold()))
    unit = re.sub("€|euro", "eur", re.sub("(/t(?:onne)?)co[2₂]e?$", r"\1", unit))
    unit = _SPELT_OUT.sub(lambda word: word[1] + word[2] + ("h" if word[3] else ""), unit)
    key = "/".join(_WORDS.get(part, part) for part in unit.split("/"))
    return INDEX if re.fullmatch(r"\d{4}=100", key) else key


def fits(written: str, unit: str) -> bool:
    """Tells whether `written` is `unit` or its start: `€` fits EUR/t, and not ct/kWh."""
    return f"{unit_key(unit)}/".startswith(f"{unit_key(written)}/")
