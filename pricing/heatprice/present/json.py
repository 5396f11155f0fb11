"""Renders typed records as JSON, in which decimals, days and periods are strings."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from pathlib import PurePath

from indexfeed.core.periods import Period


def print_json(record: object) -> None:
    """Prints a record. A dataclass or named tuple becomes an object with its fields as keys."""
    print(json.dumps(_plain(record), indent=2), flush=True)


def _plain(value: object) -> object:
    match value:
        case Decimal():
            return f"{value:f}"
        case date():
            return value.isoformat()
        case Period() | PurePath():
            return str(value)
        case Mapping():
            return {_plain(key): _plain(item) for key, item in value.items()}
        case tuple() if hasattr(value, "_asdict"):
            return _plain(value._asdict())
        case tuple() | list():
            return [_plain(item) for item in value]
        case _ if is_dataclass(value):
            return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return value
