"""Reads a tariff file's text into a version, or reports all of its mistakes at once."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from heatprice.tariffs.checks import mistakes_in
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.file_spelling import Mistake, PlainToml
from heatprice.tariffs.names import NameClashError, meanings
from heatprice.tariffs.sheet_bases import with_sheet_bases
from heatprice.tariffs.tariff import MistakesError, Version
from indexfeed.core.errors import InputError
from indexfeed.tables import toml_files as tomlfile

_ROUNDS = 30
_TABLE_DEPTHS = dict.fromkeys(("index", "price", "attribute", "fees", "printed"), 2)
_TABLE_DEPTHS |= {"indices": 1, "notice": 1}
_STAND_INS = {"name": "?", "valid_from": date(2000, 1, 1), "unit": "EUR/year", "base": 1}
"""For keys without which the others could not be checked."""
_DISPENSABLE = {"fees", "notice", "printed"}
"""The tables that the rest can be checked without."""
_ON_THEIR_OWN = {
    "name",
    "source",
    "assumptions",
    "role",
    "base_year",
    "base_months",
    "link",
    "rebase",
    "vat",
}
"""The keys that no check of another key relies on."""


@lru_cache(maxsize=16)  # a file's text is mostly that of its stored runs, too
def parse_version(text: str, place: str) -> Version:
    """Parses and checks one tariff file. Raises InputError, with a line for each mistake.

    A file that is sound as it stands is never respelt, so no spelling changes a stored text.
    """
    with suppress(InputError, NameClashError):
        version = _version(Clauses.read(tomlfile.parse(text, place), place), text, place)
        if not mistakes_in(version):
            return with_sheet_bases(version)
    return with_sheet_bases(_Reader(text, place).version())


def _version(clauses: Clauses, text: str, place: str) -> Version:
    written = {name: index.series for name, index in clauses.index.items() if index.series}
    return Version(place, text, clauses, meanings(clauses), written)


class _Reader:
    """Puts each faulty key aside and reads on, so that one mistake hides no other."""

    def __init__(self, text: str, place: str) -> None:
        self.text, self.place, self.toml = text, place, PlainToml(text)
        self.mistakes = list(self.toml.mistakes)
        self.unread_lines = {each.line for each in self.mistakes if not each.where}
        self.unread: set[tuple[str | int, ...]] = set()
        self.guessed: set[tuple[str | int, ...]] = set()

    def version(self) -> Version:
        version = None
        if self.toml.is_readable and (clauses := self._clauses()):
            try:
                version = _version(clauses, self.text, self.place)
            except NameClashError as error:
                self.mistakes.append(Mistake(self.toml.line_of(error.args[0]), *error.args))
        if version:
            unread = [
                keys
                for keys in self.unread
                if keys[-1] not in _ON_THEIR_OWN and keys[0] not in ("fees", "notice")
            ]
            lacking = {".".join(map(str, keys)) for keys in unread}
            self.mistakes += mistakes_in(version, lacking)
        if self.mistakes or not version:
            raise MistakesError.of(self.place, self.mistakes, version)
        return version

    def _clauses(self) -> Clauses | None:
        try:
            data = tomlfile.parse(self.toml.text, self.place)
        except InputError as error:  # a key or table that is given twice
            others = (mistake.at(self.place) for mistake in self.mistakes)
            raise InputError("\n".join([*others, str(error)])) from None
        for _ in range(_ROUNDS):
            try:
                return Clauses.model_validate(data)
            except ValidationError as failure:
                errors = failure.errors()
            self._report(errors)
            if sum(self._put_aside(data, error) for error in errors):
                continue
            tables = {error["loc"][0] for error in errors if error["loc"]} & _DISPENSABLE
            if not tables:
                break
            self.unread |= {(table,) for table in tables}
            data = {key: value for key, value in data.items() if key not in tables}
        return None

    def _report(self, errors: Iterable[Mapping[str, Any]]) -> None:
        for error in errors:
            keys = tuple(error["loc"])
            where, cause = tomlfile.describe(error)
            unknown = error.get("ctx", {}).get("key")
            line = self.toml.line_of(f"{where}.{unknown}".lstrip(".") if unknown else where)
            is_known = any(keys[: len(own)] == own for own in self.unread | self.guessed)
            is_emptied = error["type"] == "too_short" and error["input"]  # by its entries' mistakes
            if not (is_known or is_emptied or line in self.unread_lines):
                self.mistakes.append(Mistake(line, where, cause))

    def _put_aside(self, data: dict[str, Any], error: Mapping[str, Any]) -> bool:
        """Renames, replaces or removes the key of an error. Returns whether that was possible."""
        keys, context = tuple(error["loc"]), error.get("ctx", {})
        depth = _TABLE_DEPTHS.get(keys[0], 0) if keys else 0
        if len(keys) < depth or "[key]" in keys[: depth + 1]:
            return False
        table: Any = data
        for key in keys[:depth]:
            table = table[key]
        if len(keys) == depth and "key" in context:
            value, meant = table.pop(context["key"]), context["meant"]
            if meant and meant not in table:
                table[meant] = value
                self.guessed.add((*keys, meant))
            else:
                self.unread.add((*keys, context["key"]))
            return True
        if len(keys) == depth or keys[: depth + 1] in self.unread:
            return False
        self.unread.add(keys[: depth + 1])
        table.pop(key := keys[depth], None)
        if key in _STAND_INS:
            table[key] = _STAND_INS[key]
        return True
