"""Layout recognition: tries the readers of every source on a file, then the plain table's."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from indexfeed.errors import InputError, quoted
from indexfeed.sources.bundles import Bundle
from indexfeed.sources.half_copied import check_last_row
from indexfeed.sources.plain import table as plain
from indexfeed.sources.reading import FileContents, ReadRequest, check_count
from indexfeed.sources.registry import SOURCES
from indexfeed.tabular.containers import unpack
from indexfeed.tabular.json_files import load_object, looks_like_json
from indexfeed.tabular.sheets import sheets_in

T = TypeVar("T")


def read_file(content: bytes, request: ReadRequest) -> FileContents:
    """Returns at least one candidate, or raises InputError."""
    only = request.options.series
    if only:
        only = request.catalogue.id_of(only, "--series")
        options = replace(request.options, series=only)
        request = replace(request, catalogue=request.catalogue.naming([only]), options=options)
    reading = _recognise(content, request)
    if not reading.candidates:
        passed_over = "".join(f" {note}" for note in reading.notes[:3])
        raise InputError(f"{request.origin}: has a header but no values.{passed_over}")
    check_count(len(reading.candidates), request)
    dated = request.options.valid_from or request.options.until
    if dated and not reading.takes_dates:
        raise InputError(
            f"{request.origin}: is no pay table, and only those take --valid-from and --until. A"
            " plain table has the columns period and until."
        )
    held = {candidate.series for candidate in reading.candidates}
    if only and only not in held:
        raise InputError(f"{request.origin}: holds {_some(held)}, but not {only}.")
    if only and held != {only}:
        reading.notes.append(f"{request.origin}: --series leaves out {_some(held - {only})}.")
    reading.candidates = [
        candidate if candidate.source else replace(candidate, source=request.name)
        for candidate in reading.candidates
        if only in (None, candidate.series)
    ]
    return reading


def _some(series: set[str], limit: int = 12) -> str:
    more = f" and {len(series) - limit} more" if len(series) > limit else ""
    return ", ".join(sorted(series)[:limit]) + more


def _recognise(content: bytes, request: ReadRequest) -> FileContents:
    known = [source.readers() for source in SOURCES.values() if source.readers]
    origin = request.origin

    def first(
        given: T, readers: Iterable[Callable[[T, ReadRequest], FileContents | None]]
    ) -> FileContents | None:
        return next(filter(None, (read(given, request) for read in readers)), None)

    if bundle := Bundle.unpack(content, origin):
        readers = (own.bundles[bundle.kind] for own in known if bundle.kind in own.bundles)
        if found := first(bundle.parts, readers):
            return found
        raise InputError(f"{origin}: is a bundle of an unknown kind, {quoted(bundle.kind)}.")
    file = unpack(content, origin)
    if found := first(file, (read for own in known for read in own.raw)):
        return found
    if looks_like_json(file.content):
        body = load_object(file.content, origin)
        if found := first(body, (read for own in known for read in own.json)):
            return found
        raise InputError(
            f"{origin}: is JSON, but in no known layout; perhaps a server's error message."
        )
    sheets = sheets_in(file, origin)
    # The plain table is the most lenient, so it follows the publishers' layouts.
    in_order = [*(read for own in known for read in own.sheets), plain.read]
    if found := first(sheets, [*in_order, *(read for own in known for read in own.last)]):
        check_last_row(file.content, sheets[0], found, request)
        return found
    start = " | ".join(map(str, sheets[0].lines[0].filled))
    raise InputError(
        f"{origin}: is in no known layout; it starts with {quoted(start)}."
        " A plain table needs a header with the columns period and value."
    )
