"""Guards against a file that is read before all of it has been written."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables.sheets import Sheet

QUIET_SECONDS = 1.0
"""How long a file must have been left alone before it is read."""
_LOOKS = 3


def still_growing(paths: Sequence[Path]) -> list[Path]:
    """Waits a moment for files that were written just now. Returns those that keep changing."""
    seen, growing = _sizes_and_times(paths), list[Path]()
    for _ in range(_LOOKS):
        ages = [abs(time.time() - written) for _, written in seen.values()]
        wait = QUIET_SECONDS if growing else QUIET_SECONDS - min(ages, default=QUIET_SECONDS)
        if wait <= 0:
            break
        time.sleep(wait)
        before, seen = seen, _sizes_and_times(paths)
        if not (growing := [path for path in seen if seen[path] != before.get(path)]):
            break
    return growing


def _sizes_and_times(paths: Sequence[Path]) -> dict[Path, tuple[int, float]]:
    found = {}
    for path in paths:
        with suppress(OSError):  # reading it will name the cause
            status = path.stat()
            found[path] = status.st_size, status.st_mtime
    return found


def check_last_row(
    content: bytes, sheet: Sheet, reading: FileContents, request: ReadRequest
) -> None:
    """Refuses text that stops, without a line break, in a row of values shorter than all others."""
    if not sheet.separator or content.rstrip(b"\0\x1a").endswith((b"\n", b"\r")):
        return
    *above, last = sheet.lines
    places = {each.place.partition(",")[0] for each in reading.candidates}
    rows = [line for line in above if sheet.place(line) in places] or above[-1:]
    usual = min((len(line.cells) for line in rows), default=0)
    if sheet.place(last) in places and len(last.cells) < usual:
        raise request.fault(
            f"the file stops after {len(last.cells)} of {usual} fields, so it seems cut short."
            " Copy it again. If it is whole, end its last line with a line break.",
            sheet.place(last),
        )
