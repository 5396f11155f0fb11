"""The text of a cell, in which no hidden sign can steer a terminal."""

from decimal import Decimal

_UNPRINTABLE: dict[int, str | None] = {
    **{code: chr(0x2400 + code) for code in range(0x20) if chr(code) not in "\t\n\r"},  # ESC is ␛
    **dict.fromkeys(range(0x7F, 0xA0), "\ufffd"),
    **dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF]),
}


def visible(text: str) -> str:
    """Returns `text` without invisible signs, and with a sign for each control code."""
    return text if text.isprintable() else text.translate(_UNPRINTABLE)


def cell_text(value: object) -> str:
    """Returns a value as text: `true`, `0.00000001`, and nothing for None."""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
