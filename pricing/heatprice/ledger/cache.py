"""Keeps what is derived in `.cache/`, such as each tariff's readiness, under its key.

Without it, or where it is damaged, the same is computed again.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from pydantic import TypeAdapter

from heatprice.ledger.contents import code_hash
from heatprice.ledger.fingerprints import Outline
from heatprice.ledger.readiness import Readiness
from indexfeed.core.errors import StoreError
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import digest

_Kept = TypeVar("_Kept")


class Assessment(NamedTuple):
    """A tariff's readiness, with the key for which it holds."""

    outline: Outline | None
    """None for a broken tariff."""
    key: str
    readiness: Readiness


def recall(folder: Path, tariff: str) -> Assessment | None:
    return recall_sealed(folder / "tariffs" / tariff, tariff, Assessment)


def remember(folder: Path, assessments: Mapping[str, Assessment]) -> None:
    for tariff, assessment in assessments.items():
        if assessment.outline:
            remember_sealed(folder / "tariffs" / tariff, tariff, assessment)


def recall_sealed(path: Path, key: str, kind: type[_Kept]) -> _Kept | None:
    """Returns the value in a file, if this program has kept it there under this key."""
    with suppress(OSError, ValueError):
        seal, text = path.read_text(encoding="utf-8").split("\n", 1)
        if seal == _seal(key, text):
            return cast("_Kept", _adapter(cast("type", kind)).validate_json(text))
    return None


def remember_sealed(path: Path, key: str, value: object) -> None:
    """Keeps a value, unsynced: a file that a crash cuts short fails its seal."""
    with suppress(StoreError):
        text = _adapter(cast("type", type(value))).dump_json(value).decode()
        replace_file(path, f"{_seal(key, text)}\n{text}".encode(), durable=False)


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _seal(key: str, text: str) -> str:
    return digest(f"{code_hash()} {key} {text}")
