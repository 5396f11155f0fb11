"""Finds series by a price sheet's words: a title, a code, or a number in a Fachserie."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import SequenceMatcher
from typing import NamedTuple

from indexfeed.catalogue.codes import (
    EXPORT,
    IMPORT,
    PRODUCER,
    Code,
    UnclearCodeError,
    code_in,
    series_of,
)
from indexfeed.catalogue.series import Series
from indexfeed.core.errors import first_few

_EMPTY = re.compile(
    "a[bn]|abgabe|and|auch|auf|aus|bei|bis|das|de[mnrs]|die|erzeugnisse|f[ou]r|i[mn]|index|indizes"
    r"|je|lfd|mit|nach|oder|of|preisindex|pro|the|to|und|von|zu[mr]?|\D"
)
_BASE = re.compile(r"(BASIS(JAHR)? )?\d{4} ?= ?100|BASIS(JAHR)? \d{4}|\b(GENESIS-)?TAB(ELLE|LE)\b")
_FACHSERIE = (
    r"\b(?:FACHSERIE|FS) ?(\d+)",
    r"\bREIHE ?(\d(?:\.\d)?)",
    r"\bN(?:R|O|UMMER)\.? ?(\d+)",
)
_STATISTICS = {"EINFUHR|IMPORT": IMPORT, "AUSFUHR|EXPORT": EXPORT, "ERZEUGER|PRODUCER": PRODUCER}
_OFFERED = 4


class SearchResult(NamedTuple):
    series: list[str]
    """Best first."""
    unmatched: list[str]
    """The words that the first of them lacks."""


def search(
    text: str,
    entries: Mapping[str, Series],
    more: Callable[[str], Iterable[str]] = lambda _: (),
) -> SearchResult:
    """Returns the series that best fit a text. `more` gives further texts to find each by."""
    if text in entries:
        return SearchResult([text], [])
    code, rest = code_in(text)
    if code.item.startswith("GP") and not code.table:
        said = (table for words, table in _STATISTICS.items() if re.search(words, rest))
        code = code._replace(table=next(said, ""))
    cited = [found[1] if (found := re.search(each, rest)) else "" for each in _FACHSERIE]
    rest = _BASE.sub(" ", re.sub("|".join(_FACHSERIE), " ", rest))
    if re.fullmatch(r"[\d ]*\d[\d ]*", rest) and not cited[2]:
        rest = rest.replace(" ", "")
        cited[2] = rest
    among = _with_code(code, entries) if code.item or code.table else []
    among = among or [name for name, entry in entries.items() if _is_cited(entry, cited)]
    asked = _words(rest)
    if not among and not rest.isdigit() and (code.item or code.table or any(cited)):
        asked = [code.id or " ".join(filter(None, cited)), *asked]  # no series has it
    marks = {name: _marks(asked, name, entries[name], more(name)) for name in among or entries}
    ranked = sorted(marks, key=lambda name: marks[name].rank, reverse=True)
    best = marks[ranked[0]]
    if among and (len(among) == 1 or not asked or rest.isdigit()):
        return SearchResult(ranked, [])
    if not best.matched or 2 * len(best.matched) < len(asked):
        return SearchResult([], asked)
    return SearchResult(
        [name for name in ranked if len(marks[name].matched) == len(best.matched)],
        [word for word in asked if word not in best.matched],
    )


def _with_code(code: Code, entries: Mapping[str, Series]) -> list[str]:
    try:
        return [series_of(code, entries)]
    except UnclearCodeError as error:
        of_table = (k for k, e in entries.items() if e.genesis and e.genesis.table == code.table)
        return error.choices or ([] if code.item else list(of_table))


def _is_cited(entry: Series, cited: list[str]) -> bool:
    """Tells whether an entry has the cited Fachserie, Reihe and, if it has one, number."""
    return any(
        any(cited[: len(numbers)])
        and all(a in ("", b) for a, b in zip(cited, numbers, strict=False))
        for numbers in map(str.split, entry.fachserie)
    )


class _Marks(NamedTuple):
    matched: list[str]
    rank: tuple[int, int, float]
    """How many words match, how closely, and how much of the German name they make up."""


def _marks(asked: list[str], series: str, entry: Series, more: Iterable[str]) -> _Marks:
    title = _words(entry.german_name or entry.name)
    texts = [series, entry.name, entry.keywords, entry.publisher or "", entry.unit, *more]
    texts += [item.partition("-")[2] for item in entry.genesis.items] if entry.genesis else []
    words = {*title, *_words(" ".join(texts))}
    closeness = {word: max(_closeness(word, each) for each in words) for word in asked}
    matched = [word for word in asked if closeness[word]]
    named = sum(any(_closeness(word, each) for word in asked) for each in title)
    return _Marks(matched, (len(matched), sum(closeness.values()), named / max(len(title), 1)))


def _closeness(asked: str, word: str) -> int:
    """Scores two words: 2 if they are equal, and 1 for a part of a compound or another ending."""
    if asked == word:
        return 2
    if not (asked.isalpha() and word.isalpha()):
        return 0
    ending = asked.removeprefix(word) if len(word) >= 3 else asked
    inflected = len(word) >= 6 and len(asked) >= 6 and word[:-1] == asked[:-1]
    endings = ("e", "en", "er", "es", "n", "s", "index", "preis", "preise", "preisindex")
    return int((len(asked) >= 3 and asked in word) or ending in endings or inflected)


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", text.casefold()).replace("tv-v", "tvv")
    text = re.sub("(?<=[aou])e|[\u0300-\u036f]", "", text)  # ö, oe and o are one
    text = re.sub(r"\b(?:entgeltgruppe|pay group|eg) ?(\d+)", r"eg\1", text)
    text = re.sub(r"\b(?:stufe|step) ?(\d)", r"step\1", text)
    words = re.findall(r"[^\W_]+", re.sub(r"\(fachserie.*?\)", "", text))
    return list(dict.fromkeys(word for word in words if not _EMPTY.fullmatch(word)))


def misspelling_of(written: str, ids: Collection[str]) -> str:
    """Returns a sentence, with a leading space, that offers an id, but never of another index.

    `cpi.pellets` is no slip for `ppi.pellets`, nor is `step7` for `step1`.
    """
    families = {each.partition(".")[0] for each in ids}
    family, *words = re.split(r"[._\s-]+", written.casefold().strip())

    def is_meant(series: str) -> bool:
        its_family, *its_words = re.split(r"[._-]+", series.casefold())
        if len(its_words) != len(words) or not all(map(_is_slip, words, its_words)):
            return False
        return family == its_family or (family not in families and _is_slip(family, its_family))

    meant = [each for each in ids if is_meant(each)]
    return f' Did you mean "{meant[0]}"?' if len(meant) == 1 else ""


def _is_slip(word: str, right: str) -> bool:
    if re.findall(r"\d+", word) != re.findall(r"\d+", right):
        return False
    swapped = sorted(word) == sorted(right)
    return swapped or (word[:1] == right[:1] and SequenceMatcher(None, word, right).ratio() >= 0.8)


def hint_for(written: str, entries: Mapping[str, Series]) -> str:
    """Returns a hint for an unknown series: its right spelling, or those with all its words."""
    if slip := misspelling_of(written, entries):
        return slip
    result = search(written[:200], entries)
    if result.unmatched or not result.series:
        return ""
    named = [f'"{series}" ({entries[series].name})' for series in result.series]
    return f" These have its words: {first_few(named, _OFFERED, '; ')}."
