"""Finds series by a price sheet's words: a title, a code, or a number in a Fachserie."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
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
from indexfeed.core.futures import parent_of
from indexfeed.core.units import INDEX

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
_GENERIC_ENDING = re.compile("(kosten|preise?)?(index|indizes|indices|entwicklung)?$")
_LONGEST = 1000
_OFFERED = 4


class SearchResult(NamedTuple):
    series: list[str]
    """Best first."""
    unmatched: list[str]
    """The words that the first of them lacks."""
    by_number: Sequence[str] = ()
    """Those that a Fachserie's number stands for, if the words or another edition say otherwise."""


def search(
    text: str,
    entries: Mapping[str, Series],
    more: Callable[[str], Iterable[str]] = lambda _: (),
) -> SearchResult:
    """Returns the series that best fit a text. `more` gives further texts to find each by.

    `entries` are a catalogue's, so that a code which it does not list can be looked up too.
    """
    if text in entries:
        return SearchResult([text], [])
    result, title = _search(text, entries, more), text.casefold().split()
    titled = [
        series
        for series, entry in entries.items()
        if title in (name.casefold().split() for name in (entry.name, entry.german_name) if name)
    ]
    if not titled:
        return result
    return SearchResult(
        list(dict.fromkeys(titled + ([] if result.unmatched else result.series))), []
    )


def _search(
    text: str, entries: Mapping[str, Series], more: Callable[[str], Iterable[str]]
) -> SearchResult:
    code, rest = code_in(text[:_LONGEST])
    if code.item.startswith("GP") and not code.table:
        said = (table for words, table in _STATISTICS.items() if re.search(words, rest))
        code = code._replace(table=next(said, ""))
    cited = [found[1] if (found := re.search(each, rest)) else "" for each in _FACHSERIE]
    rest = _BASE.sub(" ", re.sub("|".join(_FACHSERIE), " ", rest))
    if re.fullmatch(r" *\d[\d ]*", rest) and not cited[2]:
        cited[2] = rest = rest.replace(" ", "")
    coded = _with_code(code, entries) if code.item or code.table else []
    numbered = [name for name, entry in entries.items() if _is_cited(entry, cited)]
    listed = coded or [name for name in entries if name == parent_of(name)]
    words = {name: _words_of(name, entries[name], more(name)) for name in listed}
    known = set[str]().union(*words.values())
    asked = [part for word in _words(rest) for part in _parts(word, known)]
    if not (coded or numbered or rest.isdigit()) and (code.id or any(cited)):
        asked.insert(0, code.id or " ".join(filter(None, cited)))  # no series has it
    marks = {name: _marks(asked, entries[name], words[name], "INDEX" in rest) for name in listed}
    ranked = sorted(marks, key=lambda name: marks[name].rank, reverse=True)
    best = marks[ranked[0]].matched
    if coded and (len(coded) == 1 or not asked or rest.isdigit()):
        return SearchResult(ranked, [code.item] if _may_differ(code, ranked[0], entries) else [])
    fitting = [name for name in ranked if len(marks[name].matched) == len(best)]
    if not best or 2 * len(best) < len(asked):
        fitting = []
    unmatched = [word for word in asked if not fitting or word not in best]
    if coded or not numbered:
        return SearchResult(fitting, unmatched)
    numbered = [name for name in ranked if name in numbered]
    agreed = [name for name in fitting if name in numbered]
    if fitting and not agreed and not rest.isdigit():  # words go before a number
        return SearchResult(fitting + numbered, unmatched, numbered)
    if cited[2] and len(numbered) > 1:
        return SearchResult(numbered, [], numbered)
    return SearchResult(agreed or numbered, unmatched if len(numbered) > 1 else [])


def _with_code(code: Code, entries: Mapping[str, Series]) -> list[str]:
    try:
        return [name for name in [series_of(code, entries)] if name in entries]
    except UnclearCodeError as error:
        of_table = (k for k, e in entries.items() if e.genesis and e.genesis.table == code.table)
        choices = [name for name in error.choices if name in entries]
        return choices or ([] if code.item else list(of_table))


def _may_differ(code: Code, series: str, entries: Mapping[str, Series]) -> bool:
    """Tells whether a series was found only by a code's digits, in another numbering of goods."""
    if not (code.item.startswith("GP") and (codes := entries[series].genesis)):
        return False
    is_undeclared = codes.item and series.endswith(codes.item)
    return code.item not in ([codes.item] if is_undeclared else codes.items)


def _is_cited(entry: Series, cited: list[str]) -> bool:
    """Tells whether an entry has the cited Fachserie, Reihe and, if it has one, number."""
    return any(
        (any(cited) if len(numbers) > 2 else cited[1] or (cited[0] and not cited[2]))
        and all(a in ("", b) for a, b in zip(cited, numbers, strict=False))
        for numbers in map(str.split, entry.fachserie)
    )


class _Marks(NamedTuple):
    matched: list[str]
    rank: tuple[int, bool, int, float]
    """How many words match, whether it is an index as asked, how closely, and how much of the
    German name they make up."""


def _words_of(series: str, entry: Series, more: Iterable[str]) -> set[str]:
    texts = [series, entry.name, entry.german_name, entry.keywords, entry.publisher, entry.unit]
    texts += [item.partition("-")[2] for item in entry.genesis.items] if entry.genesis else []
    return {word for text in (*texts, *more) for word in _words(text or "")}


def _marks(asked: list[str], entry: Series, words: Collection[str], wants_index: bool) -> _Marks:
    title = _words(entry.german_name or entry.name)
    closeness = {word: max((_closeness(word, each) for each in words), default=0) for word in asked}
    matched = [word for word in asked if closeness[word]]
    named = sum(any(_closeness(word, each) for word in asked) for each in title)
    is_wanted, share = wants_index and entry.unit == INDEX, named / max(len(title), 1)
    return _Marks(matched, (len(matched), is_wanted, sum(closeness.values()), share))


def _parts(word: str, known: Collection[str]) -> list[str]:
    """Returns the known words that a compound is made of: `Industriegaspreisindex` has two."""

    def is_known(part: str) -> bool:
        return any(_closeness(part, each) for each in known)

    stem = _GENERIC_ENDING.sub("", word)
    if word in known or len(stem) < 3:
        return [word]
    if is_known(stem):
        return [stem]
    halves = ([stem[:n], stem[n:]] for n in range(min(len(stem), 30) - 3, 2, -1))
    known_halves = (two for two in halves if two[1] in known and is_known(two[0]))
    return next((two for two in known_halves if two[0] in known or len(two[0]) > 3), [word])


@lru_cache(2**16)
def _closeness(asked: str, word: str) -> int:
    """Scores two words: 2 if they are equal, and 1 for a part of a compound or another ending."""
    if asked == word:
        return 2
    if not (asked.isalpha() and word.isalpha()):
        return 0
    ending = asked.removeprefix(word) if len(word) >= 3 else asked
    inflected = len(word) >= 6 and len(asked) >= 6 and word[:-1] == asked[:-1]
    endings = ("e", "en", "er", "es", "n", "s")
    is_part = asked in word if len(asked) > 3 else asked in (word[:3], word[-3:])
    return int((len(asked) >= 3 and is_part) or ending in endings or inflected)


@lru_cache(4096)
def _words(text: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKD", text.casefold()).replace("tv-v", "tvv")
    text = re.sub("(?<=[aou])e|[\u0300-\u036f]", "", text)  # ö, oe and o are one
    text = re.sub(r"\b(?:entgeltgruppe|pay group|eg) ?(\d+)", r"eg\1", text)
    text = re.sub(r"\b(?:stufe|step) ?(\d)", r"step\1", text)
    words = re.findall(r"[^\W_]+", re.sub(r"\(fachserie.*?\)", "", text))
    return tuple(dict.fromkeys(word for word in words if not _EMPTY.fullmatch(word)))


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
