"""Layout recognition: tries the readers of every source on a file, then the plain table's."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.caller import option, passing
from indexfeed.core.errors import InputError, first_few, quoted
from indexfeed.core.futures import parent_of
from indexfeed.sources import platform_table
from indexfeed.sources.bundles import Bundle
from indexfeed.sources.plain import bundesbank, products
from indexfeed.sources.plain import table as plain
from indexfeed.sources.plain.table_layout import columns_on_offer
from indexfeed.sources.reading import PLAIN_TABLE, FileContents, ReadRequest
from indexfeed.sources.registry import SOURCES
from indexfeed.tables.containers import Unpacked, unpack
from indexfeed.tables.headers import listing
from indexfeed.tables.json_files import load_object, looks_like_json
from indexfeed.tables.numbers import number_readings
from indexfeed.tables.sheets import Cell, Sheet, sheets_in, top_of
from indexfeed.tables.statements import FLAGS, all_made_up, all_provisional, no_forecasts, stated_in

T = TypeVar("T")

_REMARKS_WITHIN = 12


def read_file(content: bytes, request: ReadRequest) -> FileContents:
    """Returns at least one candidate or network, or raises InputError."""
    only = request.options.series
    only = only and request.catalogue.id_of(only, option("series"))
    catalogue = request.catalogue.naming([only] if only else [])
    request = replace(request, catalogue=catalogue, options=replace(request.options, series=only))
    try:
        reading = _recognise(content, request)
    except MemoryError:
        raise request.fault("does not fit into memory. Split it.") from None
    if not (reading.candidates or reading.networks):
        raise request.fault(" ".join(["has a header but no values.", *reading.notes[:3]]))
    request.check_count(len(reading.candidates) + len(reading.networks))
    # A plain table's rows may name sources of their own, so its reader has seen to this.
    source = "" if reading.layout == PLAIN_TABLE else request.options.source or ""
    if stated_in(source).made_up:
        _lower(reading, Quality.MADE_UP, request.placed(all_made_up(source)))
    dated = request.options.valid_from or request.options.until
    if dated and not reading.takes_dates:
        raise request.fault(
            f"is no pay table, and only those take {option('valid-from')} and {option('until')}."
            " A plain table has the columns period and until."
        )
    if request.options.column and not reading.takes_column:
        raise request.fault(f"is read whole ({reading.layout}); leave out {option('column')}.")
    held = {candidate.series for candidate in reading.candidates}
    taken = {each for each in held if only in (None, each, parent_of(each))}
    if only and not taken:
        raise request.fault(f"holds {first_few(sorted(held), 12)}, but not {only}.")
    if held != taken:
        others = first_few(sorted(held - taken), 12)
        reading.notes.append(request.placed(f"{option('series')} leaves out {others}."))
    own = (each for each in reading.candidates if each.series in taken)
    reading.candidates = [
        each if each.source else replace(each, source=request.name) for each in own
    ]
    return reading


def _recognise(content: bytes, request: ReadRequest) -> FileContents:
    known = [source.readers() for source in SOURCES.values() if source.readers]
    origin = request.origin

    def first(
        given: T, readers: Iterable[Callable[[T, ReadRequest], FileContents | None]]
    ) -> FileContents | None:
        for read in readers:
            request.noted.clear()
            if reading := read(given, request):
                return replace(reading, notes=[request.placed(*each) for each in request.noted])
        return None

    if bundle := Bundle.unpack(content, origin):
        readers = (each.bundles[bundle.kind] for each in known if bundle.kind in each.bundles)
        if reading := first(bundle.parts, readers):
            return reading
        raise request.fault(f"is a bundle of an unknown kind, {quoted(bundle.kind)}.")
    file = unpack(content, origin)
    if reading := first(file, (read for each in known for read in each.raw)):
        return reading
    if looks_like_json(file.content):
        body = load_object(file.content, origin)
        if reading := first(body, (read for each in known for read in each.json)):
            return reading
        raise request.fault("is JSON, but in no known layout; perhaps a server's error message.")
    # The plain table is the most lenient, so it follows the publishers' layouts.
    in_order = [platform_table.read, *(read for each in known for read in each.sheets)]
    in_order += [bundesbank.read, plain.read, *(read for each in known for read in each.last)]
    return _read_table(file, request, lambda sheets: first(sheets, in_order))


def _read_table(
    file: Unpacked, request: ReadRequest, read: Callable[[Sequence[Sheet]], FileContents | None]
) -> FileContents:
    if top := top_of(file, request.origin):
        try:
            is_known = bool(read([top]))
        except InputError:
            is_known = True  # or it would have had nothing to say
        if not is_known:
            raise _unknown([top], request)
    sheets = sheets_in(file, request.origin)
    try:
        reading = read(sheets)
        if not reading:
            raise _unknown(sheets, request)
    except InputError as error:
        raise type(error)(" ".join([str(error), *sheets[0].notes])) from None
    if not reading.heeds_remarks:
        _heed_remarks(sheets, reading, request)
    if not (sheet := sheets[0]).is_ended:
        places = {each.place.partition(",")[0] for each in reading.candidates}
        rows = [line for line in sheet.lines if sheet.place(line) in places]
        # A single row is set against its header. A value that may be cut only becomes suspect.
        rows = sheet.lines[-2:] if rows == sheet.lines[-1:] else rows
        sheet.check_last_row(rows, request.origin, by_digits=False)
        reading.may_be_cut = [e.key for e in _may_be_cut(sheet, reading.candidates, request)]
    reading.notes[:0] = sheets[0].notes
    return reading


def _unknown(sheets: Sequence[Sheet], request: ReadRequest) -> InputError:
    if columns := columns_on_offer(sheets):
        if request.options.column:
            request.chosen(dict(enumerate(columns)))
        futures = [name for name, each in request.catalogue.declared.items() if each.futures]
        if futures and products.names_products(columns) and not request.options.series:
            return request.fault(
                "does not say which series its quotes are of. Pass"
                f" {option('series', ' or '.join(futures[:3]))}, or add a column series."
            )
        return request.fault(
            f"does not say which series its columns hold: {listing(columns)}."
            f" To take one, {passing('series ID', 'column HEADING')}. Or head each with its"
            " series' id."
        )
    start = " | ".join(map(str, sheets[0].lines[0].filled[:50]))
    return request.fault(
        f"is in no known layout; it starts with {quoted(start)}."
        " A plain table needs a header with the columns period and value."
    )


def _heed_remarks(sheets: Sequence[Sheet], reading: FileContents, request: ReadRequest) -> None:
    """Refuses forecasts and lowers the quality, as titles, footers and sheet names say."""
    remarks = [(f"sheet {sheet.name}", sheet.name) for sheet in sheets] + [
        (sheet.place(line), line.text)
        for sheet in sheets
        for line in sheet.lines[:_REMARKS_WITHIN] + sheet.lines[-_REMARKS_WITHIN:]
        if len(line.filled) == 1
    ]
    for place, text in remarks:
        said = stated_in(text)
        if said.forecast and not said.provisional:
            raise request.fault(no_forecasts(text), place)
        if said.made_up:
            _lower(reading, Quality.MADE_UP, request.placed(all_made_up(text), place))
        # Where the table marks some values itself, a footnote explains those.
        if said.provisional and all(not c.quality.is_flagged for c in reading.candidates):
            _lower(reading, Quality.PROVISIONAL, request.placed(all_provisional(text), place))


def _lower(reading: FileContents, quality: Quality, note: str) -> None:
    reading.candidates = [replace(each, quality=quality) for each in reading.candidates]
    reading.notes.append(note)


def _may_be_cut(sheet: Sheet, values: Sequence[Candidate], request: ReadRequest) -> list[Candidate]:
    """Returns the values that hang on the last field of a text without a final line break.

    A number is whole if it has decimals, and as many as any in its column.
    """
    *above, last = sheet.lines
    field, column = last.cells[-1], [line.cell(len(last.cells) - 1) for line in above]
    in_row = [each for each in values if each.place.partition(",")[0] == sheet.place(last)]
    if field == "":  # a quality may be lost; in a grid it is only a value that is not there
        has_flags = not {"e", *FLAGS}.isdisjoint((*last.cells, *column[-1:]))
        return in_row[-1:] if has_flags or (len(in_row) == 1 and column[-1:] != [""]) else []
    numbers = number_readings(str(field)).values()
    if not numbers or 0 < max(map(_places, column), default=0) <= _places(field):
        return []
    if own := [each for each in in_row if each.value in numbers]:
        return own
    means = [each for each in values if request.catalogue[each.series].mean_of_trading_days]
    is_quote = len(last.filled) > 1 and (not in_row or len(above) > 2 * len(values))
    return (in_row or means)[-1:] if means and is_quote else []


def _places(cell: Cell) -> int:
    decimals = re.fullmatch(r"[^a-z]*[.,](\d+)", str(cell))
    return len(decimals[1]) if decimals else 0
