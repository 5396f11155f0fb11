"""Splits a file of SQL into its statements, and says which view or macro each would define."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import duckdb

from heatprice.warehouse.connection import identifier
from indexfeed.core.errors import InputError
from indexfeed.core.files import decode

_NAME = r'(?:"?main"?\s*\.\s*)?(?:"((?:[^"]|"")+)"|(\w+))'
_CREATE = re.compile(
    r"create\s+(?:or\s+replace\s+)?(?:recursive\s+)?(view|macro|function)\s+"
    rf"(?:if\s+not\s+exists\s+)?{_NAME}\s*(?:\(|(?<!\w)as\b)",
    re.IGNORECASE,
)
_COMMENT = re.compile(
    rf"comment\s+on\s+(?:(?:view|macro\s+table|macro|function)\s+{_NAME}"
    rf'|column\s+{_NAME}\s*\.\s*(?:"(?:[^"]|"")+"|\w+))\s+is\b',
    re.IGNORECASE,
)
_TABLE_QUERY = re.compile(
    r"(\)\s*as\s+table\b)(.*?)(?=,\s*\([^()]*\)\s*as\s+table\b|\Z)", re.IGNORECASE | re.DOTALL
)
_QUERY = re.compile(r"[(\s]*(select|from|with|pivot|unpivot|values)\b", re.IGNORECASE)


class Definition(NamedTuple):
    """One statement of a file."""

    place: str
    sql: str = ""
    kind: str = ""
    """Whether it makes a view, a macro or a comment."""
    name: str = ""
    """The name in lower case; for a comment, that of what it is on."""
    refusal: str = ""
    """Why it is no definition that an analyst may give."""

    def guarded(self, guard: str) -> str:
        """Returns the statement, with a table macro also reading the empty view `guard`."""
        if self.kind != "macro":
            return self.sql
        union = f"SELECT * EXCLUDE (guard_) FROM (FROM {guard} UNION ALL BY NAME"  # noqa: S608
        return _TABLE_QUERY.sub(rf"\1 ({union} (\2)))", self.sql)

    def left_out(self, cause: str) -> str:
        """Returns the warning that the definition is left out."""
        what = "the comment" if self.kind == "comment" else self.name
        return f"{self.place}: {what} is left out: {cause}" if what else f"{self.place}: {cause}"


def own_definitions(files: Mapping[str, bytes | str]) -> list[Definition]:
    """Returns the definitions in those of the analysts' files that could be read."""
    definitions = []
    for place, content in files.items():
        try:
            if isinstance(content, bytes):
                definitions += definitions_in(decode(content, place), place)
        except InputError:
            definitions.append(Definition(place, refusal="is not a text file."))
    return definitions


def definitions_in(text: str, place: str) -> list[Definition]:
    statements = list(_statements(text))
    stem = place.rpartition("/")[2][: -len(".sql")] if len(statements) == 1 else None
    return [_definition(f"{place}, line {line}", sql, stem) for line, sql in statements]


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yields each statement with its line, and without comments. A slip spoils only its own."""
    content = text.encode()
    tokens = [*duckdb.tokenize(text), (len(content), None)]
    line, words = 0, list[bytes]()
    for (start, kind), (end, _) in pairwise([*tokens, tokens[-1]]):
        if kind is not None and content[start : start + 1] != b";":
            if kind != duckdb.token_type.comment:
                line = line or content.count(b"\n", 0, start) + 1
                words.append(content[start:end])
            else:
                words.append(b" ")
        elif line:
            yield line, b"".join(words).decode(errors="replace").strip()
            line, words = 0, []


def _definition(place: str, sql: str, stem: str | None) -> Definition:
    if match := _CREATE.match(sql):
        kind = "view" if match[1].lower() == "view" else "macro"
        return Definition(place, sql, kind, _name(match.groups()[1:]))
    if match := _COMMENT.match(sql):
        return Definition(place, sql, "comment", _name(match.groups()))
    if stem and _QUERY.match(sql):  # a saved query takes the name of its file
        return Definition(place, f"CREATE VIEW {identifier(stem)} AS {sql}", "view", stem.lower())
    return Definition(
        place,
        sql,
        refusal="write CREATE VIEW name AS …, CREATE MACRO name(…) AS … or COMMENT ON …, without"
        " TEMP or a schema. A query alone in its file becomes a view of the file's name.",
    )


def _name(groups: tuple[str | None, ...]) -> str:
    return next(filter(None, groups)).replace('""', '"').lower()
