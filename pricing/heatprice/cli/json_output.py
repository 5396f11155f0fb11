"""JSON in which decimals and dates are strings."""

import json
from datetime import date
from decimal import Decimal

from heatprice.cli.session import say


def say_json(document: object) -> None:
    say(json.dumps(document, indent=2, default=_text))


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"{type(value).__name__} has no JSON form")
