"""Respells a tariff file that is typed in German as plain TOML, and finds each key's line.

Every line keeps its number.
"""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

from heatprice.tariffs.formula_spelling import INVISIBLE, plain_formula
from indexfeed.core.errors import quoted
from indexfeed.tables import typed
from indexfeed.tables.numbers import marks_in, number_readings

_QUOTES = "„“”«»‚‘’"
_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*\''''
_TYPOGRAPHIC = rf"""[{_QUOTES}"][^\n]*?[{_QUOTES}"](?=[^\S\n]*(?:[,;\]}}#=\n]|$))"""
_COMMA_IN_NUMBER = r"(?<=\d),(?=[-–\d])(?![^,;{}\[\]=\n]*=)"
_BARE = rf"""(?:[^\[\]{{}}=,;#\n"'{_QUOTES}]|{_COMMA_IN_NUMBER})+"""
_TOKEN = re.compile(rf"{_STRING}|{_TYPOGRAPHIC}|#[^\n]*|{_BARE}|.", re.DOTALL)
_NEW_STATEMENT = re.compile(r"""[^\S\n]*(\[+[^\W\d][^,\n=]*\]|[\w."' -]+=)""")
_SPACES = str.maketrans("\xa0\u2002\u2003\u2007\u2009\u202f", " " * 6, INVISIBLE)
_FORMULAS = ("formula", "quantity", "factor")
_TEXTS = ("name", "source", "why", "assumptions")
_UNREAD = "[[]]"
"""Stands for a value that is no TOML. No key takes it."""

Slip = tuple[str, str]
"""A key of the tariff file, and what is wrong or odd about it."""


class Mistake(NamedTuple):
    line: int
    """0 where no line has it."""
    where: str
    """Its key, such as `price.AP.formula` or `printed[1].on`."""
    cause: str

    def at(self, place: str) -> str:
        parts = filter(None, (place, self.line and f"line {self.line}", self.where))
        return f"{', '.join(map(str, parts))}: {self.cause}"


class PlainToml:
    """A file's `text` as plain TOML, with the `mistakes` that show in single lines."""

    def __init__(self, written: str) -> None:
        self.mistakes: list[Mistake] = []
        self.is_readable = True
        """Whether every table and key is known, even if some value is not."""
        self._is_toml = is_toml(written)
        self._lines: dict[str, int] = {}
        self._numbers: list[tuple[int, str, str]] = []
        self._table, self._where, self._line = "", "", 1
        self._entries: Counter[str] = Counter()
        pieces = []
        for tokens in _statements(written):
            pieces.append(self._statement(tokens))
            self._line += "".join(tokens).count("\n")
        self.text = "".join(pieces)
        self._refuse_ambiguous_numbers()

    def line_of(self, where: str) -> int:
        """Returns the line of a key, or else of the nearest table around it."""
        while where and where not in self._lines:
            where = where[: max(where.rfind("."), where.rfind("["), 0)]
        return self._lines[where] if where else 0

    def _statement(self, tokens: list[str]) -> str:
        end = tokens.index("=") if "=" in tokens else len(tokens)
        key, rest = "".join(map(_plain_key, tokens[:end])), tokens[end + 1 :]
        path = ".".join(
            each.strip(" \t\"'") for each in key.split("#")[0].strip("[] \n").split(".")
        )
        if "=" in tokens:
            self._where = f"{self._table}.{path}".lstrip(".")
            text = f"{key}={self._value(path.rpartition('.')[2], rest)}"
        elif (text := key).lstrip().startswith("["):
            self._entries[path] += 1
            self._where = self._table = f"{path}[{self._entries[path]}]" if "[[" in key else path
        for table in accumulate(self._where.split("."), "{}.{}".format):
            self._lines.setdefault(table, self._line)
        if self._is_toml or is_toml(text):
            return text
        written = quoted("".join(tokens).strip())
        cause = f"{written} cannot be read. {_remedy(tokens)}"
        self.mistakes.append(Mistake(self._line, "", cause))
        text = f"{key}= {_UNREAD}" + "\n" * "".join(rest).count("\n")
        self.is_readable &= "=" in tokens and is_toml(text)
        return text

    def _value(self, key: str, tokens: list[str]) -> str:
        words = [token for token in tokens if token.translate(_SPACES).strip() and token[0] != "#"]
        if len(words) > 1 and words[0] not in "[{" and not _is_quoted(words[0]):
            count = sum(token[0] not in "#\n" for token in tokens)
            tokens = ["".join(tokens[:count]), *tokens[count:]]  # text without quotation marks
        has_semicolons = ";" in tokens
        has_loose_commas = "," in tokens and not self._is_toml
        brackets, plain = [""], []
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            word = token.translate(_SPACES).strip()
            is_listed = brackets[-1] == "[" and "," in word and not _is_quoted(word)
            is_one = has_semicolons or (has_loose_commas and "comma" in number_readings(word))
            if word in ("[", "{"):
                brackets.append(word)
            elif word in ("]", "}"):
                brackets = brackets[:-1] or [""]
            if following == "=":
                key = word
                plain.append(_plain_key(token))
            elif _is_quoted(token):
                plain.append(self._text(key, _plain_quotes(token)))
            elif word in "[]{}=," or word[0] == "#" or (is_listed and not is_one):
                plain.append(token.translate(_SPACES))
            else:
                spelt = "," if word == ";" else self._bare(key, word)
                plain.append(token.translate(_SPACES).replace(word, spelt, 1))
        return "".join(plain)

    def _text(self, key: str, string: str) -> str:
        inner = string.strip("\"'")
        if key in _FORMULAS:
            with suppress(ValueError):  # it is reported with the formula's other mistakes
                written = tomllib.loads(f"text = {string}")["text"]
                plain, numbers = plain_formula(written)
                self._numbers += [(self._line, self._where, number) for number in numbers]
                if plain != " ".join(written.split()):
                    breaks = "\n" * string.count("\n")
                    return f'""{_as_string(plain)[:-1]}{breaks}"""' if breaks else _as_string(plain)
        elif key not in _TEXTS and not inner.isdigit() and number_readings(inner):
            plain = self._bare(key, inner)
            return string if plain == inner else plain
        return string

    def _bare(self, key: str, word: str) -> str:
        readings = number_readings(word)
        self._numbers += [(self._line, self._where, word)] if readings else []
        if is_toml(f"value = {word}"):
            return word
        if readings and key not in _TEXTS:
            return f"{readings.get('comma', readings.get('point')):f}"
        with suppress(ValueError):
            return str(typed.day(word)) if key not in _TEXTS else _as_string(word)
        return self._text(key, _as_string(word))

    def _refuse_ambiguous_numbers(self) -> None:
        """Refuses `1.234` among decimal commas, and `1,234` where no other number has one."""
        has_commas = "comma" in marks_in(number for *_, number in self._numbers)
        for line, where, number in self._numbers:
            readings = set(number_readings(number).values())
            if len(readings) > 1 and ("." if has_commas else ",") in number:
                small, large = sorted(readings, key=abs)
                decimal = f"{small:f}".replace(".", "," if has_commas else ".")
                others = "the file has decimal commas" if has_commas else "no other has a comma"
                cause = f"the number {number} is ambiguous, since {others}."
                self.mistakes.append(Mistake(line, where, f"{cause} Write {decimal} or {large:f}."))


def is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _statements(text: str) -> Iterator[list[str]]:
    """Yields the tokens of each header, key or comment. A bracket left open ends at the next."""
    tokens, depth = [], 0
    for token in _TOKEN.finditer(text):
        tokens.append(token[0])
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and (depth <= 0 or _NEW_STATEMENT.match(text, token.end())):
            yield tokens
            tokens, depth = [], 0
    yield tokens


def _is_quoted(token: str) -> bool:
    return token.startswith(('"', "'", *_QUOTES))


def _as_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _plain_quotes(token: str) -> str:
    is_typographic = len(token) > 1 and (token[0] in _QUOTES or token[-1] in _QUOTES)
    return _as_string(token[1:-1]) if is_typographic else token


def _plain_key(token: str) -> str:
    """Puts the parts of a key in quotation marks where they need them, as `Öl` does."""
    if _is_quoted(token) or token[0] == "#":
        return _plain_quotes(token)
    return re.sub(
        r"\w(?:[\w -]*\w)?",
        lambda part: part[0] if re.fullmatch(r"[\w-]+", part[0], re.ASCII) else f'"{part[0]}"',
        token.translate(_SPACES),
    )


def _remedy(tokens: list[str]) -> str:
    if any(_is_quoted(token) and len(token) == 1 for token in tokens):
        return "Put one quotation mark before the text and one after it, on the same line."
    for opening, closing in ("[]", "{}"):
        if tokens.count(opening) != tokens.count(closing):
            return f"Give each {opening} its {closing}."
    if "=" not in tokens:
        return "Write key = value, or [table]. A comment starts with #."
    if "\\" in "".join(tokens):
        return "Write a backslash twice."
    return 'Write one value: 9,5 or "text", a list [9,5; 10], or on one line { AP = 9,5; GP = 10 }.'
