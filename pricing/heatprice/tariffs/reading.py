"""Reads a tariff file's text into a version, or reports all of its mistakes at once."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from heatprice.tariffs.checks import mistakes_in
from heatprice.tariffs.clauses import Clauses
from heatprice.tariffs.file_spelling import Mistake, PlainToml
from heatprice.tariffs.sheet_bases import with_sheet_bases
from heatprice.tariffs.tariff import MistakesError, Version
from indexfeed.core.errors import InputError
from indexfeed.tables import toml_files as tomlfile

_ROUNDS = 30
_DISPENSABLE = {"fees": 2, "printed": 2, "notice": 1}
"""The tables that are put aside as a whole once one of their entries is past mending."""
_TABLE_DEPTHS = {"index": 2, "price": 2, "attribute": 2, "indices": 1, **_DISPENSABLE}
_STAND_INS = {"name": "?", "valid_from": date(2000, 1, 1), "unit": "EUR/year", "base": 1}
"""For keys without which the others could not be checked."""
_ON_THEIR_OWN = {
    "name", "source", "assumptions", "fees", "notice", "role", "base_year", "base_months", "link",
    "rebase", "vat",
}  # fmt: skip
"""The keys that no check of another key relies on."""

_Keys = tuple[str | int, ...]


@lru_cache(maxsize=16)  # a file's text is mostly that of its stored runs, too
def parse_version(text: str, place: str) -> Version:
    """Parses and checks one tariff file. Raises InputError, with a line for each mistake.

    A file that is sound as it stands is never respelt, so no spelling changes a stored text.
    """
    version = None
    with suppress(InputError):
        version = _version(Clauses.read(tomlfile.parse(text, place), place), text, place)
    if version is None or mistakes_in(version):
        version = _respelt(text, place)
    return with_sheet_bases(version)


def _version(clauses: Clauses, text: str, place: str) -> Version:
    written = {name: index.series for name, index in clauses.index.items() if index.series}
    return Version(place, text, clauses, written)


def _respelt(text: str, place: str) -> Version:
    """Reads a file as plain TOML, past each faulty key, so that one mistake hides no other."""
    toml = PlainToml(text)
    mistakes, version = list(toml.mistakes), None
    unread_lines = {each.line for each in mistakes if not each.where}
    try:
        data = tomlfile.parse(toml.text, place) if toml.is_readable else {}
    except InputError as error:  # a key or table that is given twice
        raise InputError("\n".join([*(e.at(place) for e in mistakes), str(error)])) from None
    changed: dict[_Keys, bool] = {}
    for _ in range(_ROUNDS if toml.is_readable else 0):
        try:
            version = _version(Clauses.model_validate(data), text, place)
            break
        except ValidationError as failure:
            errors = failure.errors()
        new = (_mistake(error, toml) for error in errors if not _is_known(error, changed))
        mistakes += (each for each in new if each.line not in unread_lines)
        if not sum(_put_aside(data, error, changed) for error in errors):
            if not (tables := _DISPENSABLE.keys() & {e["loc"][0] for e in errors if e["loc"]}):
                break
            for table in tables:
                del data[table]
                changed[table,] = True
    if version:
        lost = (keys for keys, is_lost in changed.items() if is_lost)
        unread = (keys for keys in lost if _ON_THEIR_OWN.isdisjoint((keys[0], keys[-1])))
        mistakes += mistakes_in(version, {".".join(map(str, keys)) for keys in unread})
    if mistakes or not version:
        raise MistakesError.of(place, mistakes, version)
    return version


def _mistake(error: Mapping[str, Any], toml: PlainToml) -> Mistake:
    where, cause = tomlfile.describe(error)
    unknown = error.get("ctx", {}).get("key")
    return Mistake(toml.line_of(f"{where}.{unknown or ''}".strip(".")), where, cause)


def _is_known(error: Mapping[str, Any], changed: Mapping[_Keys, bool]) -> bool:
    """Returns whether an error only follows from other mistakes, which are reported."""
    is_emptied = error["type"] == "too_short" and bool(error["input"])
    return is_emptied or any(error["loc"][: len(keys)] == keys for keys in changed)


def _put_aside(data: dict[str, Any], error: Mapping[str, Any], changed: dict[_Keys, bool]) -> bool:
    """Renames, replaces or removes the key of an error. Returns whether that was possible.

    It adds the key to `changed`, with whether its value is lost.
    """
    keys, context = error["loc"], error.get("ctx", {})
    depth = _TABLE_DEPTHS.get(keys[0], 0) if keys else 0
    if len(keys) < depth or "[key]" in keys[: depth + 1]:
        return False
    table: Any = data
    for key in keys[:depth]:
        table = table[key]
    if len(keys) == depth and "key" in context:
        value, meant = table.pop(context["key"]), context["meant"]
        if meant and meant not in table:
            table[meant], changed[*keys, meant] = value, False
        else:
            changed[*keys, context["key"]] = True
        return True
    if len(keys) == depth or changed.get(keys[: depth + 1]):
        return False
    changed[keys[: depth + 1]] = True
    table.pop(key := keys[depth], None)
    if key in _STAND_INS:
        table[key] = _STAND_INS[key]
    return True
