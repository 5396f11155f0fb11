"""The bundle of a pay table: a Table.csv with the Meta.csv that dates it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from indexfeed.core.errors import InputError
from indexfeed.core.files import read_bytes
from indexfeed.sources.bundles import Bundle, BundledFile, Bundler
from indexfeed.sources.reading import PAY_TABLE
from indexfeed.tables.sheets import Cell, Sheet, read_sheets

NAMES = ("Table.csv", "Meta.csv")

_PAY_TABLE_FILE = re.compile(r"(.*)(table|meta)([^/]*\.csv)")
_SMALL = 2**16


def pay_table_bundle(*contents: bytes) -> bytes:
    return Bundle(PAY_TABLE, list(map(BundledFile, NAMES, contents))).pack()


def facts_in(sheet: Sheet) -> dict[str, Cell]:
    """Returns what a Meta.csv says of its table, and nothing for another file."""
    facts = {str(line.cells[0]): line.cell(1) for line in sheet.lines[:50]}
    return facts if facts.get("name") == "value" and "valid_from" in facts else {}


def _join(pair: Sequence[BundledFile]) -> list[BundledFile]:
    return [BundledFile(pair[0].origin, pay_table_bundle(*(part.content for part in pair)))]


def _pay_table_pair(path: Path) -> tuple[Path, Path] | None:
    """Returns the table and the Meta.csv that `path` is one of, if both lie in its folder."""
    if named := _PAY_TABLE_FILE.fullmatch(path.name.lower()):
        with suppress(OSError, KeyError, InputError):
            beside = {each.name.lower(): each for each in path.parent.iterdir()}
            table, meta = (beside[f"{named[1]}{word}{named[3]}"] for word in ("table", "meta"))
            if facts_in(read_sheets(read_bytes(meta, "", _SMALL), "")[0]):
                return table, meta
    return None


BUNDLER = Bundler(_join, group_of=_pay_table_pair)
