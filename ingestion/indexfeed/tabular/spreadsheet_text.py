"""Keeps users' text from becoming a formula when a CSV file is opened."""

import re

_NUMBER = re.compile(r"[+-]?\d+([.,/]\d+)?")


def as_text(cell: str) -> str:
    risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
