"""EEX's files: the auction reports, the KWK index, and its website's replies for ECarbix."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.caller import option
from indexfeed.core.errors import quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.eex import AUCTION_MEAN, ECARBIX, KWK_INDEX
from indexfeed.sources.figures import Figure, FigureSubject, column_values, values_of
from indexfeed.sources.reading import FileContents, Readers, ReadRequest, tables_in
from indexfeed.sources.trading_days import by_month, mean_of, monthly, trading_days
from indexfeed.tables import dates
from indexfeed.tables.numbers import NumberStyle, is_blank
from indexfeed.tables.sheets import Sheet, SheetLine

MONTH_INDEX = "EEX ECarbix Month Index"

_ALLOWANCES = "T3PA"  # the contract of general allowances since 2013; others are aviation's
_EARLIEST_WINTER_PAUSE = 14  # of December
_LATEST_END_OF_PAUSE = 15  # of January
_LATE_STARTS = (date(2012, 10, 26), date(2021, 1, 29))  # of the third and fourth trading period
_KWK_HEADER = re.compile("(Quartal|Quarter) (Durchschnittspreis|Average Price)")


def read_auctions(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    """Reads auction reports into each month's mean price, not weighted by volume."""
    tables = tables_in(sheets, lambda line: {"Date", "Contract"} <= {*line.cells} and _prices(line))
    if not tables:
        return None
    # A price of 0 means that nothing was sold.
    auctions = [each for table in tables for each in _auctions(*table, request) if each.value]
    months, means = by_month(auctions), []
    end = max((each.period.start for each in auctions), default=date.min)
    for month, held in months.items():
        first, last = held[0].period.start, held[-1].period.start
        if month == min(months) and not _is_start(first, month, request):
            request.note(f"{month} gets no mean; it starts on {first}.")
        elif not _is_over(month, end, request):
            request.note(f"{month} gets no mean yet; it ends on {end}.")
        else:
            source = f"EEX-Auktionsbericht, Mittel aus {len(held)} Auktionen bis {last:%d.%m.%Y}"
            mean = mean_of(held, month, request.options.source or source)
            means.append(replace(mean, place=f"auctions of {month}"))
    if not means:
        raise request.no_value(f"is an EEX report without a whole month of {_ALLOWANCES} auctions.")
    return FileContents("EEX auction report", means)


def _prices(header: SheetLine) -> list[int]:
    return [n for n, cell in enumerate(header.cells) if str(cell).startswith("Auction Price")]


def _auctions(sheet: Sheet, header: SheetLine, request: ReadRequest) -> list[Candidate]:
    day, contract = header.cells.index("Date"), header.cells.index("Contract")
    price = _prices(header)[0]
    status = header.cells.index("Status") if "Status" in header.cells else None
    lines = [
        SheetLine(line.number, [_day(line.cell(day)), line.cell(price)])
        for line in sheet.lines
        if line.cell(contract) == _ALLOWANCES
        and not str(line.cell(status)).lower().startswith("cancel")
        and not is_blank(line.cell(price))
    ]
    return column_values(sheet, lines, (0, 1), FigureSubject(AUCTION_MEAN, ""), request)


def _day(stamp: object) -> str:
    return re.sub(r"[ T]\d\d?:\d\d.*", "", str(stamp))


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


def read_kwk_index(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    for sheet in sheets:
        top = sheet.lines[:10]
        headers = [line for line in top if len(line.filled) == 2 and _KWK_HEADER.match(line.text)]
        if headers and "KWK" in f"{sheet.name} {top}":
            return FileContents("EEX KWK index", _kwk_index(sheet, headers[-1], request))
    return None


def _kwk_index(sheet: Sheet, header: SheetLine, request: ReadRequest) -> list[Candidate]:
    quarter, price = map(header.cells.index, header.filled)
    lines = []
    for line in sheet.below(header):
        if line.filled == [line.cell(quarter), line.cell(price)]:
            lines.append(line)
        elif len(line.filled) > 1:
            raise request.fault("has other cells than a quarter and its price.", sheet.place(line))
        elif not dates.readings(line.filled[0]):
            request.pass_over(sheet, line)
    unit = re.search(r"\(([^()]+)\)$", header.text)
    subject = FigureSubject(KWK_INDEX, "EEX, KWK-Index", Frequency.QUARTER, unit=unit and unit[1])
    return column_values(sheet, lines, (quarter, price), subject, request)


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
    figures = [Figure(at, _day(row["tradeDate"]), str(row["settlPx"])) for at, row in rows.items()]
    quotes = values_of(
        figures, FigureSubject(ECARBIX, "EEX, ECarbix"), NumberStyle("point"), request
    )
    is_daily = any("month" not in code.lower() for code in codes)
    if not (values := (monthly if is_daily else _last_of_each_month)(quotes, request)):
        raise request.no_value("has no quote for a month that has ended.")
    return FileContents("EEX website reply", values)


def _last_of_each_month(quotes: Sequence[Candidate], request: ReadRequest) -> list[Candidate]:
    """Returns each month's last quote. The index may run all month, or appear only at its end."""
    months = by_month(quotes)
    runs = any(len({quote.period for quote in held}) > 1 for held in months.values())
    values = []
    for month, held in months.items():
        day = held[-1].period.start
        at_end = day >= trading_days(month)[-1]
        is_open = request.fetched_on is not None and request.fetched_on <= month.last_day
        if is_open or (runs and not at_end):
            request.note(f"{month} gets no value; its last quote is of {day}.")
            continue
        if not at_end:
            request.note(
                f"the quote of {day} is not from a month's last trading day. It"
                f" is stored for {month} as preliminary; compare it with EEX's page."
            )
        quality = held[-1].quality if at_end else Quality.PROVISIONAL
        last = [quote for quote in held if quote.period.start == day]
        values += [replace(quote, period=month, quality=quality) for quote in last]
    return values


def readers() -> Readers:
    return Readers(json=[read_site_reply], sheets=[read_auctions, read_kwk_index])
