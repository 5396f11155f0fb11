"""Opens XLSX, XLS and ODS files within limits of size, memory and time."""

import io
import pickle
import subprocess
import sys
from dataclasses import dataclass, field

from indexfeed.errors import InputError, quoted
from indexfeed.tabular import workbook_process

MAX_CELLS = 20_000_000
"""Of all sheets together, each counted from A1 to its last cell."""
MAX_MEMORY_BYTES = 2 * 2**30
MAX_SECONDS = 120

_STRAY_CELL = "Delete any stray cell far from the table (Ctrl+End finds it), or save it as CSV."


@dataclass
class RawSheet:
    name: str
    is_hidden: bool = False
    from_1904: bool = False
    hidden_rows: int = 0
    rows: list[tuple[int, list[object]]] = field(default_factory=list)
    """The number and the values of each that is not empty. A hidden sheet has none."""


def worksheets(content: bytes, origin: str) -> list[RawSheet]:
    """Raises InputError."""
    limits = [str(MAX_MEMORY_BYTES), str(MAX_CELLS)]
    command = [sys.executable, "-P", workbook_process.__file__, *limits]
    try:
        done = subprocess.run(  # noqa: S603 (our own program)
            command, input=content, capture_output=True, timeout=MAX_SECONDS, check=False
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{origin}: takes more than {MAX_SECONDS} seconds to open, the limit. Save it as CSV."
        ) from None
    if done.returncode:
        raise InputError(
            f"{origin}: needs more than {MAX_MEMORY_BYTES // 2**30} GB to open, the limit, or is"
            f" damaged. {_STRAY_CELL}"
        )
    stream = io.BytesIO(done.stdout)
    sheets: list[RawSheet] = []
    while stream.tell() < len(done.stdout):
        match pickle.load(stream):  # noqa: S301 (written by our own program)
            case "hidden", name:
                sheets.append(RawSheet(name, is_hidden=True))
            case "sheet", name, from_1904, hidden_rows:
                sheets.append(RawSheet(name, False, from_1904, hidden_rows))
            case "rows", rows:
                sheets[-1].rows += rows
            case "too large", name, height, width:
                raise InputError(
                    f"{origin}, sheet {quoted(name)}: reaches to row {height:,} and column"
                    f" {width:,}; a workbook may span {MAX_CELLS:,} cells. {_STRAY_CELL}"
                )
            case "damaged", cause if "Cell limit" in cause:  # the library's own, higher limit
                raise InputError(f"{origin}: spans more than {MAX_CELLS:,} cells. {_STRAY_CELL}")
            case "damaged", cause:
                raise InputError(
                    f"{origin}: is not a readable workbook ({quoted(cause, 100)}). Save it again,"
                    " without a password."
                )
    return sheets
