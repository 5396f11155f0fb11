"""Recognises a file by its content."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from indexfeed.errors import InputError, quoted
from indexfeed.sources.bundles import Bundle, BundledFile
from indexfeed.sources.eex import files as eex_files
from indexfeed.sources.genesis import flat_files as genesis_flat
from indexfeed.sources.genesis import reports as destatis_report
from indexfeed.sources.genesis import web_tables as genesis_web
from indexfeed.sources.plain import table as plain
from indexfeed.sources.reading import FileContents, ReadRequest, check_count
from indexfeed.sources.smard import files as smard_files
from indexfeed.sources.tvv import files as tvv_files
from indexfeed.tabular.containers import unpack
from indexfeed.tabular.json_files import load_object, looks_like_json
from indexfeed.tabular.sheets import Sheet, sheets_in

Reader = Callable[[Sequence[Sheet], ReadRequest], FileContents | None]
"""Returns None for a layout that is not its own; raises InputError for a faulty file of its own."""

# The plain table is the most lenient, so it comes last.
_READERS: tuple[Reader, ...] = (
    genesis_flat.read,
    destatis_report.read_report,
    destatis_report.read_open_data,
    genesis_web.read,
    eex_files.read_auctions,
    eex_files.read_kwk_index,
    smard_files.read_download,
    tvv_files.read,
    plain.read,
)


def read_file(content: bytes, request: ReadRequest) -> FileContents:
    """Returns at least one candidate, or raises InputError."""
    only = request.options.series
    if only:
        request.catalogue.require(only, "--series")
    bundle = Bundle.unpack(content, request.origin)
    reading = _bundled(bundle, request) if bundle else _single(content, request)
    if not reading.candidates:
        passed_over = "".join(f" {note}" for note in reading.notes[:3])
        raise InputError(f"{request.origin}: has a header but no values.{passed_over}")
    check_count(len(reading.candidates), request)
    dated = request.options.valid_from or request.options.until
    if dated and reading.layout != tvv_files.BUNDLE:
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


def _single(content: bytes, request: ReadRequest) -> FileContents:
    file = unpack(content, request.origin)
    if looks_like_json(file.content):
        if smard_files.is_chunk(file.content):
            return smard_files.read_chunks([BundledFile(request.origin, file.content)], request)
        body = load_object(file.content, request.origin)
        if reading := eex_files.read_site_reply(body, request):
            return reading
        raise InputError(f"{request.origin}: {_what_json_is(body)}")
    if reading := genesis_flat.read_untouched(file, request):
        return reading
    sheets = sheets_in(file, request.origin)
    if reading := next(filter(None, (read(sheets, request) for read in _READERS)), None):
        return reading
    if genesis_web.names_a_table(sheets[0]):
        raise InputError(
            f"{request.origin}: is a GENESIS table in which no values by month or quarter were"
            " found. Download it as a flat CSV, and leave its columns as they are."
        )
    first = " | ".join(map(str, sheets[0].lines[0].filled))
    raise InputError(
        f"{request.origin}: is in no known layout; it starts with {quoted(first)}."
        " A plain table needs a header with the columns period and value."
    )


def _what_json_is(body: Mapping[str, Any]) -> str:
    status = body.get("Status", body)
    if isinstance(status, dict) and {"Code", "Content"} <= status.keys():
        described = body.get("Object")
        if isinstance(described, dict) and "Code" in described:
            name = f"{described['Code']} {described.get('Content', '')}"
            return f"is GENESIS' description of {quoted(name, 100)}, without its values."
        said = f"status {status['Code']}: {status['Content']}"
        return f"is a message of GENESIS, not a table: {quoted(said, 300)}."
    if "timestamps" in body:
        return "is SMARD's list of chunks, and holds no prices. Import the chunks themselves."
    return "is JSON, but in no known layout; perhaps a server's error message."


def _bundled(bundle: Bundle, request: ReadRequest) -> FileContents:
    if bundle.kind == smard_files.BUNDLE:
        return smard_files.read_chunks(bundle.parts, request)
    if bundle.kind == tvv_files.BUNDLE:
        return tvv_files.read_pair(bundle.parts, request)
    if bundle.kind == genesis_flat.BUNDLE and bundle.parts:
        return genesis_flat.read_parts(bundle.parts, request)
    raise InputError(f"{request.origin}: is a bundle of an unknown kind, {quoted(bundle.kind)}.")
