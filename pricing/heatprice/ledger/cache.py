"""Keeps each tariff's readiness in `.cache/tariffs/`, under the key that it was found with.

It is derived. Without it, or where it is damaged, the same is computed again.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from heatprice.ledger.contents import code_hash
from heatprice.ledger.fingerprints import Outline
from heatprice.ledger.readiness import Readiness
from indexfeed.core.errors import StoreError
from indexfeed.core.files import replace_file
from indexfeed.core.hashing import digest


class Assessment(NamedTuple):
    """A tariff's readiness, with the key for which it holds."""

    outline: Outline | None
    """None for a broken tariff."""
    key: str
    readiness: Readiness


@cache
def _adapter() -> TypeAdapter[Assessment]:
    return TypeAdapter(Assessment)


def recall(folder: Path, tariff: str) -> Assessment | None:
    with suppress(OSError, ValueError):
        seal, text = (folder / "tariffs" / tariff).read_text(encoding="utf-8").split("\n", 1)
        if seal == _seal(tariff, text):
            return _adapter().validate_json(text)
    return None


def remember(folder: Path, assessments: Mapping[str, Assessment]) -> None:
    """Keeps the tariffs' assessments, unsynced: a file that a crash cuts short fails its seal."""
    with suppress(StoreError):
        for tariff, assessment in assessments.items():
            if assessment.outline:
                text = _adapter().dump_json(assessment).decode()
                sealed = f"{_seal(tariff, text)}\n{text}"
                replace_file(folder / "tariffs" / tariff, sealed.encode(), durable=False)


def _seal(tariff: str, text: str) -> str:
    return digest(f"{code_hash()} {tariff} {text}")
