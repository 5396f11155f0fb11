"""JSON as sources send it, with exact numbers."""

import json
import re
from decimal import Decimal
from typing import Any

from indexfeed.core.errors import InputError
from indexfeed.core.files import decode


def looks_like_json(content: bytes) -> bool:
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', content[:200]))


def load_object(content: bytes, origin: str) -> dict[str, Any]:
    """Returns a JSON object, with every number as a Decimal. Raises InputError."""
    try:
        body = json.loads(
            decode(content, origin), parse_float=Decimal, parse_int=Decimal, parse_constant=str
        )
    except (ValueError, RecursionError, ArithmeticError):
        raise InputError(f"{origin}: is not whole, valid JSON. Download it again.") from None
    if not isinstance(body, dict):
        raise InputError(f"{origin}: is JSON, but in no known layout.")
    return body
