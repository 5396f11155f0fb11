"""Recognises a file by its content, never by its name."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

from indexfeed.errors import InputError, quoted
from indexfeed.sources import genesis_flat, genesis_web, plain
from indexfeed.sources.reading import Reading, Request
from indexfeed.sources.sheets import Sheet, read_sheets

Reader = Callable[[Sequence[Sheet], Request], Reading | None]
"""Returns None for a layout that is not its own; raises InputError for a faulty file of its own."""

_READERS: tuple[Reader, ...] = (genesis_flat.read, genesis_web.read, plain.read)


def read_file(content: bytes, request: Request) -> Reading:
    """Returns at least one candidate, or raises InputError."""
    only = request.options.series
    if only:
        request.catalogue.require(only, "--series")
    sheets = read_sheets(content, request.origin)
    reading = next(filter(None, (read(sheets, request) for read in _READERS)), None)
    if reading is None:
        first = " | ".join(map(str, sheets[0].lines[0].filled))
        raise InputError(
            f"{request.origin}: is in no known layout; it starts with {quoted(first)}."
            " A plain table needs a header with the columns period and value."
        )
    if not reading.candidates:
        raise InputError(f"{request.origin}: has a header but no values.")
    held = {candidate.series for candidate in reading.candidates}
    if only and only not in held:
        raise InputError(f"{request.origin}: holds {', '.join(sorted(held))}, but not {only}.")
    if only and held != {only}:
        others = ", ".join(sorted(held - {only}))
        reading.notes.append(f"{request.origin}: --series leaves out {others}.")
    name = PurePath(request.origin).name
    reading.candidates = [
        candidate if candidate.source else replace(candidate, source=name)
        for candidate in reading.candidates
        if only in (None, candidate.series)
    ]
    return reading
