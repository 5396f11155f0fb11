"""SMARD's day-ahead prices: the tables of its download centre, and the weekly JSON chunks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

from indexfeed.core.caller import option
from indexfeed.core.errors import quoted
from indexfeed.core.periods import BERLIN, EPOCH, YEARS, Frequency
from indexfeed.sources.bundles import BundledFile
from indexfeed.sources.reading import FileContents, Readers, ReadRequest, tables_in
from indexfeed.sources.smard import SERIES, baseload
from indexfeed.sources.smard.baseload import ZONE_SPLIT, SpotPrice
from indexfeed.sources.smard.bundling import BUNDLE
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.json_files import load_object
from indexfeed.tables.numbers import NumberStyle, is_blank
from indexfeed.tables.sheets import Cell, Sheet, SheetLine

FILTER, OLD_FILTER = "4169", "251"
"""SMARD's numbers for the prices of DE-LU, and of DE-AT-LU before the split."""

_LAST_STAMP = (YEARS[-1] - 1970) * 365 * 86_400_000
_DAY_HEADINGS = ("Datum von", "Start date", "Datum", "Date")
_TIME_HEADINGS = ("Uhrzeit", "Anfang", "Time of day", "Start")
_ZONE = re.compile(r"(Deutschland/Luxemburg|Germany/Luxembourg) ?\[")
_OLD_ZONE = re.compile(r"(DE/AT/LU|Deutschland/.+/Luxemburg|Germany/Austria/Luxembourg) ?\[")
_UNIT = re.compile(r"\[(€|Euro?|EUR|\?)/MWh\]")  # Latin-1 has no euro sign
_MIDNIGHT = r"(?i)[\sT]?(0?0:00(:00)?|12:00(:00)?\s?AM)"
_TIME = re.compile(r"(?:^|[\sT])(\d\d?):(\d\d)(?::00)?(?:\s?([AP])M)?$", re.ASCII | re.IGNORECASE)


def read_download(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    tables = [_prices(sheet, header, request) for sheet, header in tables_in(sheets, _is_header)]
    return baseload.to_contents("SMARD download", tables, request) if tables else None


def _is_header(line: SheetLine) -> bool:
    zones = (str(cell) for cell in line.cells)
    return line.filled[0] in _DAY_HEADINGS and any(
        _UNIT.search(zone) and (_ZONE.match(zone) or _OLD_ZONE.match(zone)) for zone in zones
    )


def _prices(sheet: Sheet, header: SheetLine, request: ReadRequest) -> dict[date, list[SpotPrice]]:
    """Returns the prices by day and start. A row's end is wrong at the spring clock change."""
    new, old = (
        next((n for n, cell in enumerate(header.cells) if zone.match(str(cell))), None)
        for zone in (_ZONE, _OLD_ZONE)
    )
    first = header.cells.index(header.filled[0])
    clock = first + 1 if header.cell(first + 1) in _TIME_HEADINGS else None
    lines = [line for line in sheet.below(header) if len(line.filled) > 1]
    request.check_widths(sheet, header, lines)
    starts = [_split(f"{line.cell(first)} {line.cell(clock)}".strip()) for line in lines]
    day_of = cache(DateStyle.infer({(day, Frequency.STEP) for day, _ in starts}).day)
    written = {line.cell(column) for line in lines for column in (new, old)}
    numbers = request.numbers(written, sheet.separator).settled()
    by_day = all(not found or re.fullmatch(_MIDNIGHT, found[0]) for _, found in starts)
    prices: dict[date, list[SpotPrice]] = {}
    for line, (day_text, found) in zip(lines, starts, strict=True):
        with request.at(sheet.place(line)):
            day = day_of(day_text)
            cell = line.cell(new if day >= ZONE_SPLIT else old)
            if not is_blank(cell):
                price = SpotPrice(None if by_day else _time(found), numbers.read(cell, "EUR/MWh"))
                prices.setdefault(day, []).append(price)
    return prices


def _split(start: str) -> tuple[Cell, re.Match[str] | None]:
    clock = _TIME.search(start)
    return (start[: clock.start()].strip(), clock) if clock else (start, None)


def _time(clock: re.Match[str] | None) -> time:
    """Returns the time of day that was found, or midnight, which a workbook leaves out."""
    if clock is None:
        return time.min
    hour = int(clock[1])
    if clock[3]:
        hour = hour % 12 + (12 if clock[3].upper() == "P" else 0)
    return time(hour, int(clock[2]))


def read_json(body: Mapping[str, Any], request: ReadRequest) -> FileContents | None:
    if "timestamps" in body:
        raise request.fault(
            "is SMARD's list of chunks, and holds no prices. Import the chunks themselves."
        )
    is_chunk = {"meta_data", "series"} <= body.keys()
    return baseload.to_contents(BUNDLE, [_chunk(body, request)], request) if is_chunk else None


def read_bundle(parts: Sequence[BundledFile], request: ReadRequest) -> FileContents:
    tables = (
        _chunk(load_object(content, at), replace(request, origin=at)) for at, content in parts
    )
    return baseload.to_contents(BUNDLE, tables, request)


def _chunk(body: Mapping[str, Any], request: ReadRequest) -> dict[date, list[SpotPrice]]:
    """Returns a chunk's German day-ahead prices. Only its name says what it measures."""
    named = re.search(r"(?:^|\D)(\d{3,4})_[A-Z][-A-Z]+_(?:quarter)?hour", request.name)
    if named and named[1] not in (FILTER, OLD_FILTER):
        raise request.fault(
            f"holds SMARD's filter {named[1]}. German day-ahead prices are {FILTER},"
            f" and {OLD_FILTER} before {ZONE_SPLIT}."
        )
    if not named and request.options.series != SERIES:
        raise request.fault(
            "is a SMARD chunk whose name no longer says of what. If it holds"
            f" German day-ahead prices, pass {option('series', SERIES)}."
        )
    if not isinstance(series := body.get("series"), list):
        raise request.fault("is not a SMARD chunk: it has no list of prices.")
    prices: dict[date, list[SpotPrice]] = {}
    for point in series:
        try:
            stamp, value = point
            start = moment_of(stamp).astimezone(BERLIN)
            is_of_zone = not named or (start.date() < ZONE_SPLIT) == (named[1] == OLD_FILTER)
            if value is not None and is_of_zone:
                price = SpotPrice(start.time(), NumberStyle("point").read(str(value)))
                prices.setdefault(start.date(), []).append(price)
        except (ValueError, TypeError):
            raise request.fault(f"{quoted(point)} is not a time stamp and a price.") from None
    return prices


def moment_of(stamp: object) -> datetime:
    """Returns the moment of a stamp in milliseconds since 1970. Raises ValueError."""
    if not isinstance(stamp, Decimal) or not 0 <= stamp < _LAST_STAMP:
        raise ValueError("not a time stamp")
    return EPOCH + timedelta(milliseconds=int(stamp))


def readers() -> Readers:
    return Readers(bundles={BUNDLE: read_bundle}, json=[read_json], sheets=[read_download])
