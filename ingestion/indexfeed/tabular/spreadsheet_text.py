"""Keeps users' text in a CSV file from becoming a formula, or from steering a terminal."""

import re

from indexfeed.tabular.cells import visible

_NUMBER = re.compile(r"[+-]?\d+([.,/]\d+)?")


def as_text(cell: str) -> str:
    cell = visible(cell)
    risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
