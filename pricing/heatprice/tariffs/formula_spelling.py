"""Respells a formula that is typed in German or pasted: `AP = AP₀ × (0,3 + 70 % · G/G₀)`."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from indexfeed.core.errors import quoted
from indexfeed.tables.numbers import number_readings

INVISIBLE = "\xad\u200b\u200c\u200d\u2060\u2061\ufeff"
GERMAN_FUNCTIONS = {
    "round": "runden",
    "cut": "abschneiden",
    "ceil": "aufrunden",
    "threshold": "Schwelle",
}
NAME = re.compile(r"[^\W\d]\w*")

_SIGNS = str.maketrans("×·⋅∙•∗÷:∕⁄−–—‐‑[]{}₀", "******////-----()()0", INVISIBLE)
_FUNCTIONS = {german.lower(): own for own, german in GERMAN_FUNCTIONS.items()}
_EQUATION_LETTER = re.compile("[\U0001d400-\U0001d7ff]")  # of Word's equation editor
_LEFT_SIDE = re.compile(rf"^{NAME.pattern} ?= ?")
_TOKEN = re.compile(rf"(?: ?[0-9]+(?:\.[0-9]+)*(?:,[0-9]+(?!\.?[0-9]))?)| ?{NAME.pattern}| ?.")
_PERCENT = re.compile(r"(?<![\w.])([0-9]+(?:\.[0-9]+)?) ?%(?! ?[\w(])")


@dataclass
class _Bracket:
    """A pair of brackets, with the commas that stand directly in it."""

    function: str = ""
    separators: int = 0
    between_digits: list[int] = field(default_factory=list)


@lru_cache(maxsize=1024)
def plain_formula(source: str) -> tuple[str, list[str]]:
    """Returns a formula in plain spelling, and its numbers as they were written.

    Raises ValueError for a comma that could be a decimal mark or stand between two values.
    """
    text = _EQUATION_LETTER.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), source)
    tokens = _TOKEN.findall(_LEFT_SIDE.sub("", " ".join(text.translate(_SIGNS).split())))
    words = [token.strip() for token in tokens]
    decimals = _decimal_commas(words)
    plain, numbers = list[str](), list[str]()
    for position, word in enumerate(words):
        before, after = "".join(plain[-1:]), "".join(words[position + 1 : position + 2])
        if word[0].isdigit():
            numbers += [word] if position in decimals else word.split(",")
        spelt = word
        if position in decimals:
            spelt = f"{number_readings(word)['comma']:f}"
        elif word == "x" and re.search(r"[\w)%]$", before):
            spelt = "*"
        elif after == "(":
            spelt = _FUNCTIONS.get(word.lower(), word)
        elif word == ";":
            spelt = "," if tokens[position + 1 : position + 2] != [after] else ", "
        plain.append(tokens[position].replace(word, spelt))
    text = "".join(plain)
    return _PERCENT.sub(lambda n: f"{number_readings(n[1])['point'].scaleb(-2):f}", text), numbers


def _decimal_commas(words: list[str]) -> set[int]:
    """Returns the positions of the numbers whose comma is a decimal mark."""
    decimals: set[int] = set()
    unsure = []
    for bracket in _brackets(words):
        is_complete = bracket.function in ("round", "cut") and bracket.separators
        if ";" in words or is_complete or bracket.function in ("", "ceil"):
            decimals.update(bracket.between_digits)
        elif bracket.between_digits:
            unsure.append(bracket)
    for bracket in unsure:
        # max(kW-10,0) needs its one comma to have two values. In max(G,0,5) either could be meant.
        first, *others = bracket.between_digits
        if decimals or others or bracket.separators:
            raise ValueError(
                f"{quoted(words[first])} is ambiguous in {bracket.function}(…): it can be one"
                f" number or two. Put semicolons between the values: {bracket.function}(a; b)."
            )
    return decimals


def _brackets(words: list[str]) -> list[_Bracket]:
    found = [_Bracket()]
    still_open = found.copy()
    for position, word in enumerate(words):
        if word == "(":
            name = words[position - 1] if position else ""
            function = name if NAME.fullmatch(name) and name != "x" else ""
            found.append(_Bracket(_FUNCTIONS.get(function.lower(), function)))
            still_open.append(found[-1])
        elif word == ")" and len(still_open) > 1:
            still_open.pop()
        elif "," in word and "comma" in number_readings(word):
            still_open[-1].between_digits.append(position)
        elif "," in word:
            still_open[-1].separators += 1
    return found
