"""EEX's files: the auction reports, the KWK index, and its website's replies for ECarbix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.caller import option
from indexfeed.core.errors import NoValueError, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.eex import AUCTION_MEAN, ECARBIX, KWK_INDEX
from indexfeed.sources.reading import FileContents, Readers, ReadRequest
from indexfeed.sources.trading_days import mean_in_cents, monthly, trading_days
from indexfeed.tables import dates
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.numbers import NO_VALUE, NumberStyle, is_blank
from indexfeed.tables.sheets import Cell, Sheet, SheetLine

MONTH_INDEX = "EEX ECarbix Month Index"

_ALLOWANCES = "T3PA"  # the contract of general allowances since 2013; others are aviation's
_EARLIEST_WINTER_PAUSE = 14  # of December
_LATEST_END_OF_PAUSE = 15  # of January
_LATE_STARTS = (date(2012, 10, 26), date(2021, 1, 29))  # of the third and fourth trading period
_KWK_HEADER = re.compile("(Quartal|Quarter) (Durchschnittspreis|Average Price)")
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")


def _day_cell(cell: Cell) -> Cell:
    return _TIME_OF_DAY.sub("", cell) if isinstance(cell, str) else cell


def read_auctions(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    """Reads auction reports into each month's mean price, not weighted by volume."""
    auctions = None
    for sheet in sheets:
        for header in sheet.lines[:10]:
            prices = [n for n, c in enumerate(header.cells) if str(c).startswith("Auction Price")]
            if prices and {"Date", "Contract"} <= set(header.cells):
                auctions = [*(auctions or ()), *_auctions(sheet, header, prices[0], request)]
                break
    if auctions is None:
        return None
    months: dict[Period, list[tuple[date, Decimal]]] = {}
    for day, price in auctions:
        months.setdefault(Period.containing(day, Frequency.MONTH), []).append((day, price))
    reading = FileContents("EEX auction report", [], from_publisher=True)
    causes = []
    last = max((day for day, _ in auctions), default=date.min)
    for month, held in sorted(months.items()):
        if month == min(months) and not _is_start(first := min(held)[0], month, request):
            causes.append(f"{month} gets no mean; it starts on {first}.")
            continue
        if not _is_over(month, last, request):
            causes.append(f"{month} gets no mean yet; it ends on {last}.")
            continue
        source = request.options.source or (
            f"EEX-Auktionsbericht, Mittel aus {len(held)} Auktionen bis {max(held)[0]:%d.%m.%Y}"
        )
        mean, place = mean_in_cents([price for _, price in held]), f"auctions of {month}"
        candidate = Candidate(AUCTION_MEAN, month, None, mean, Quality.FINAL, source, place)
        reading.candidates.append(candidate)
    if not reading.candidates:
        raise NoValueError(
            f"{request.origin}: is an EEX auction report without a whole month of"
            f" {_ALLOWANCES} auctions.{''.join(f' {cause}' for cause in causes[:2])}"
        )
    reading.notes += (f"{request.origin}: {cause}" for cause in causes)
    return reading


def _is_start(first_auction: date, month: Period, request: ReadRequest) -> bool:
    """Tells whether a report holds its month's start. A week has at least three auctions."""
    if request.fetched_on or first_auction in _LATE_STARTS:
        return True
    if month.start.month == 1:
        return first_auction.day <= _LATEST_END_OF_PAUSE
    return first_auction <= trading_days(month)[1]


def _is_over(month: Period, last_auction: date, request: ReadRequest) -> bool:
    if request.fetched_on:
        return request.fetched_on > month.last_day
    if month.start.month == 12:
        return last_auction >= month.start.replace(day=_EARLIEST_WINTER_PAUSE)
    return last_auction >= trading_days(month)[-1]


def _auctions(
    sheet: Sheet, header: SheetLine, price: int, request: ReadRequest
) -> Iterator[tuple[date, Decimal]]:
    day, contract = header.cells.index("Date"), header.cells.index("Contract")
    status = header.cells.index("Status") if "Status" in header.cells else None
    lines = [
        line
        for line in sheet.lines
        if line.cell(contract) == _ALLOWANCES
        and not str(line.cell(status)).lower().startswith("cancel")
        and not is_blank(line.cell(price))
    ]
    numbers = request.numbers((line.cell(price) for line in lines), sheet.separator)
    days = DateStyle.infer((_day_cell(line.cell(day)), Frequency.STEP) for line in lines)
    for line in lines:
        with request.at(sheet.place(line)):
            auction = days.day(_day_cell(line.cell(day))), numbers.read(line.cell(price), "EUR/t")
        if auction[1]:  # nothing was sold
            yield auction


def read_kwk_index(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    for sheet in sheets:
        top = sheet.lines[:10]
        for line in reversed(top):
            is_header = len(line.filled) == 2 and _KWK_HEADER.match(line.text)
            if is_header and "KWK" in f"{sheet.name} {top}":
                return _kwk_index(sheet, line, request)
    return None


def _kwk_index(sheet: Sheet, header: SheetLine, request: ReadRequest) -> FileContents:
    quarter, price = map(header.cells.index, header.filled)
    unit = re.search(r"\(([^()]+)\)$", str(header.filled[1]))
    lines = sheet.below(header)
    numbers = request.numbers((line.cell(price) for line in lines), sheet.separator)
    reading = FileContents("EEX KWK index", [], from_publisher=True)
    source = request.options.source or "EEX, KWK-Index"
    for line in lines:
        place = sheet.place(line)
        if len(line.filled) == 1 or line.cell(price) in NO_VALUE:
            if not dates.readings(line.filled[0]):
                reading.notes.append(sheet.remark(line, request.origin))
            continue
        with request.at(place):
            if len(line.filled) > 2:
                raise ValueError("has more cells than a quarter and its price.")
            period = DateStyle().period(line.cell(quarter), Frequency.QUARTER)
            stated = unit[1] if unit else None
            value = numbers.read(line.cell(price), stated or "EUR/MWh")
        reading.candidates.append(
            Candidate(KWK_INDEX, period, None, value, Quality.FINAL, source, place, unit=stated)
        )
    return reading


def read_site_reply(body: Mapping[str, Any], request: ReadRequest) -> FileContents | None:
    """Reads ECarbix: a month's last quote of the month index, or its mean of the daily one."""
    header, data = body.get("header"), body.get("data")
    if not isinstance(header, list) or "tradeDate" not in header or "settlPx" not in header:
        return None
    if not isinstance(data, list) or not all(
        isinstance(row, list) and len(row) == len(header) for row in data if row
    ):
        raise request.fault("the rows of this EEX reply do not fit its header.")
    named = enumerate((dict(zip(map(str, header), row or (), strict=False)) for row in data), 1)
    rows = {f"row {n}": row for n, row in named if row.get("settlPx") not in (None, "")}
    codes = {str(row["shortCode"]) for row in rows.values() if row.get("shortCode")}
    if len(codes) > 1 or any("ecarbix" not in code.lower() for code in codes):
        held = ", ".join(map(quoted, sorted(codes)[:5]))
        raise request.fault(f"is an EEX reply for {held}, not for ECarbix alone.")
    if not rows:
        raise request.fault("is an EEX reply without a single quote.")
    if not codes and not request.options.series:
        raise request.fault(
            "is an EEX reply that does not name its index. If it is the"
            f" {MONTH_INDEX}, pass {option('series', ECARBIX)}."
        )
    quotes = [_quote(row, place, request) for place, row in rows.items()]
    reading = FileContents("EEX website reply", [], from_publisher=True)
    is_daily = any("month" not in code.lower() for code in codes)
    by_month = monthly if is_daily else _last_of_each_month
    reading.candidates = by_month(quotes, request, reading.notes)
    if not reading.candidates:
        raise NoValueError(f"{request.origin}: has no quote for a month that has ended.")
    return reading


def _quote(row: Mapping[str, Any], place: str, request: ReadRequest) -> Candidate:
    with request.at(place):
        day = Period(DateStyle().day(_day_cell(str(row["tradeDate"]))), Frequency.STEP)
        value = NumberStyle("point").read(str(row["settlPx"]))
    source = request.options.source or "EEX, ECarbix"
    return Candidate(ECARBIX, day, None, value, Quality.FINAL, source, place)


def _last_of_each_month(
    quotes: Sequence[Candidate], request: ReadRequest, notes: list[str]
) -> list[Candidate]:
    """Returns each month's last quote. The index may run all month, or appear only at its end."""
    months: dict[Period, list[Candidate]] = {}
    for quote in sorted(quotes, key=lambda quote: quote.period):
        months.setdefault(Period.containing(quote.period.start, Frequency.MONTH), []).append(quote)
    runs = any(len({quote.period for quote in held}) > 1 for held in months.values())
    values = []
    for month, held in months.items():
        day = held[-1].period.start
        at_end = day >= trading_days(month)[-1]
        is_open = request.fetched_on is not None and request.fetched_on <= month.last_day
        if is_open or (runs and not at_end):
            notes.append(f"{request.origin}: {month} gets no value; its last quote is of {day}.")
            continue
        if not at_end:
            notes.append(
                f"{request.origin}: the quote of {day} is not from a month's last trading day. It"
                f" is stored for {month} as preliminary; compare it with EEX's page."
            )
        quality = Quality.FINAL if at_end else Quality.PROVISIONAL
        last = [quote for quote in held if quote.period.start == day]
        values += [replace(quote, period=month, quality=quality) for quote in last]
    return values


def readers() -> Readers:
    return Readers(json=[read_site_reply], sheets=[read_auctions, read_kwk_index])
