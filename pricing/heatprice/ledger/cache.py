"""`.cache/tariffs/`: each tariff's readiness, under the fingerprint that it was found with.

It is derived. Without it, or where it is damaged, the same is computed again.
"""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from heatprice.ledger.contents import code_hash
from heatprice.ledger.fingerprints import Outline
from heatprice.ledger.readiness import Readiness
from indexfeed.core.hashing import digest


class Assessment(NamedTuple):
    outline: Outline | None
    """None for a broken tariff."""
    key: str
    readiness: Readiness


@cache
def _adapter() -> TypeAdapter[Assessment]:
    return TypeAdapter(Assessment)


def recall(folder: Path, tariff: str) -> Assessment | None:
    with suppress(OSError, ValueError):
        seal, text = _path(folder, tariff).read_text(encoding="utf-8").split("\n", 1)
        if seal == _seal(tariff, text):
            return _adapter().validate_json(text)
    return None


def remember(folder: Path, assessments: Mapping[str, Assessment]) -> None:
    """Keeps the tariffs' assessments, unsynced: a file that a crash cuts short fails its seal."""
    with suppress(OSError):
        for tariff, each in assessments.items():
            if each.outline:
                text, path = _adapter().dump_json(each).decode(), _path(folder, tariff)
                path.parent.mkdir(parents=True, exist_ok=True)
                aside = path.with_name(f".{os.getpid()}.tmp")
                aside.write_text(f"{_seal(tariff, text)}\n{text}", encoding="utf-8")
                aside.replace(path)


def _path(folder: Path, tariff: str) -> Path:
    return folder.joinpath("tariffs", tariff)


def _seal(tariff: str, text: str) -> str:
    return digest(f"{code_hash()} {tariff} {text}")
