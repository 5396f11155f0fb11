"""The plain table: `series,period,value,base_year,until,quality,source`."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import islice

from indexfeed.catalogue import Series
from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.caller import passing
from indexfeed.core.errors import InputError, did_you_mean, quoted
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Frequency, Period
from indexfeed.core.units import INDEX, fits
from indexfeed.sources.figures import QUALITY_OF_FLAG
from indexfeed.sources.plain.entries import Annotation, Entry, entries
from indexfeed.sources.plain.products import no_quote, product_of
from indexfeed.sources.plain.table_layout import Layout, find_layout
from indexfeed.sources.reading import MAX_VALUES, PLAIN_TABLE, FileContents, ReadRequest
from indexfeed.sources.trading_days import monthly
from indexfeed.tables import dates
from indexfeed.tables.cells import check_no_error
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.numbers import NO_VALUE, NumberStyle, is_blank, marks_in, split_label
from indexfeed.tables.sheets import Cell, Sheet
from indexfeed.tables.statements import (
    FLAGS,
    UNIT,
    all_made_up,
    all_provisional,
    no_forecasts,
    stated_in,
)

_QUALITIES = {
    **{quality.value: quality for quality in Quality},
    **{letter: quality for letter, quality in QUALITY_OF_FLAG.items() if letter.isalpha()},
    "endgültig": Quality.FINAL,
    "vorläufig": Quality.PROVISIONAL,
    "revidiert": Quality.REVISED,
    "gedruckt": Quality.PRINTED,
    "erfunden": Quality.MADE_UP,
}


def read(sheets: Sequence[Sheet], request: ReadRequest) -> FileContents | None:
    layouts = [(sheet, find_layout(sheet, request)) for sheet in sheets]
    if not any(layout for _, layout in layouts):
        return None
    values: list[Candidate] = []
    left_out: dict[tuple[str, str], None] = {}
    for sheet, layout in layouts:
        if layout is None:
            request.note(f"the sheet {quoted(sheet.name)} was not read.")
        else:
            values += _candidates(sheet, layout, request, left_out)
    for cause, place in left_out:
        if not values:
            raise request.fault(cause, place)
        request.note(f"{cause} The file's other values were read.", place)
    return FileContents(
        PLAIN_TABLE, _averaged(values, request), takes_column=True, heeds_remarks=True
    )


def _averaged(values: list[Candidate], request: ReadRequest) -> list[Candidate]:
    """Returns the values, with monthly means in place of an exchange index's rows by day."""
    kept = []
    quotes: dict[str, list[Candidate]] = {}
    for value in values:
        by_day = value.period.frequency is Frequency.STEP
        if by_day and request.catalogue[value.series].mean_of_trading_days:
            quotes.setdefault(value.series, []).append(value)
        else:
            kept.append(value)
    kept += (mean for of_series in quotes.values() for mean in monthly(of_series, request))
    if quotes and not kept:
        raise request.no_value("has no whole month of quotes.")
    return kept


def _candidates(
    sheet: Sheet, layout: Layout, request: ReadRequest, left_out: dict[tuple[str, str], None]
) -> Iterator[Candidate]:
    """Yields a sheet's values, and adds to `left_out` why and where others are not taken."""
    given = (
        entry
        for entry in entries(layout, sheet, request)
        if (cell := entry.cell("value")) not in NO_VALUE and not (entry.in_grid and cell == "")
    )
    rows = [(entry, _series(entry, request)) for entry in islice(given, MAX_VALUES + 1)]
    request.check_count(len(rows))
    _check_unnamed_rows(rows, request)
    catalogue = request.catalogue
    if any(catalogue[parent_of(each)].futures for each in {series for _, series in rows}):
        rows = [(entry, _product(entry, series, layout, request)) for entry, series in rows]
    numbers = _number_styles(rows, layout, sheet, request)
    starts = {(_period_cell(entry), catalogue[series].frequency) for entry, series in rows}
    ends = list({entry.cell("until") for entry, _ in rows} - {""})
    days = DateStyle.infer(sorted(starts, key=str), ends)
    last_days = DateStyle.infer(((end, Frequency.STEP) for end in ends), [s for s, _ in starts])
    for entry, series in rows:
        spec = catalogue[series]
        if spec.daily and entry.cell("value") == "":
            continue  # a day without a quote
        number, label = split_label(entry.cell("value"))
        # What the value's own cell and its heading say.
        own = [Annotation.of(entry.place, label)] if label else []
        if any(entry.column.heading.said):
            own.append(entry.column.heading)
        remarks = (*own, *entry.beside, *entry.column.around)
        if entry.cell("quality") == "" and (source := entry.cell("source")) != "":
            remarks += (Annotation.of(entry.place, source),)
        if remarks and (cause := _no_level(entry, remarks, spec)):
            left_out[cause] = None
            continue
        try:
            by_day, when = spec.daily or spec.mean_of_trading_days, _period_cell(entry)
            period = days.as_written(when) if by_day else days.period(when, spec.frequency)
            if spec.frequency is not Frequency.STEP and entry.cells.keys() & {"year", "part"}:
                _check_one_period(entry, period)
            value = _value(number, label, spec, numbers[series])
            if filler := no_quote(series, period, value):
                left_out[filler, ""] = None
                continue
            yield Candidate(
                series=series,
                period=period,
                base_year=_base_year(entry, own, spec, request),
                value=value,
                quality=_quality(entry, label, remarks, request),
                source=str(entry.cell("source")) or request.options.source or "",
                place=entry.place,
                until=_until(entry.cell("until"), period, last_days),
                unit=_unit(entry, own, spec),
            )
        except ValueError as error:
            raise request.fault(str(error), entry.place) from None


def _number_styles(
    rows: Sequence[tuple[Entry, str]], layout: Layout, sheet: Sheet, request: ReadRequest
) -> dict[str, NumberStyle]:
    """Returns each series' number style. Series that share a column share their style."""
    cells: dict[str, set[Cell]] = {}
    for entry, series in rows:
        cells.setdefault(series, set()).add(entry.cell("value"))
    given = request.options.decimal_mark
    marks = {name: marks_in(of_series) for name, of_series in cells.items()}
    every = set().union(*marks.values())
    is_across = any("series" in heading for heading in layout.across.values())
    return {
        name: NumberStyle.of(of_series if is_across else every, sheet.separator, given, every)
        for name, of_series in marks.items()
    }


def _no_level(entry: Entry, remarks: Sequence[Annotation], spec: Series) -> tuple[str, str] | None:
    """Returns why a value is a forecast or a rate of change, and where that stands."""
    for place, text, said in remarks:
        if said.forecast:
            return no_forecasts(text), place
    heading, is_rate = entry.column.heading, spec.unit in ("percent", "share")
    marks, is_shared = [heading], entry.column.is_shared
    if spec.unit == INDEX and not heading.said.base_years:
        marks += filter(None, [entry.column.sheet])
        marks += (each for each in entry.column.around if each.said.percent and not is_shared)
    for place, text, said in marks:
        if said.change and not is_rate:
            advice = "If they are the values, take that word out."
            return f"{quoted(text)} marks changes, not the values themselves. {advice}", place
    return None


def _unit(entry: Entry, own: Sequence[Annotation], spec: Series) -> str | None:
    """Returns a unit that the file gives the value and that validation must object to, if any."""
    written = [str(entry.cell("unit"))] if entry.cell("unit") != "" else []
    for remark in own:
        bare = UNIT.findall(remark.text) if remark is entry.column.heading else []
        written += remark.said.units or [each for each in bare if each.lower() in ("ct", "cent")]
        written += ["%"] if remark.said.percent and spec.unit != "share" else []
    if not written:
        written = [unit for remark in entry.beside for unit in remark.said.units]
    if not written and entry.column.around:
        written = [unit for remark in entry.column.around for unit in remark.said.units]
        is_meant = "/" in spec.unit and not any(fits(unit, spec.unit) for unit in written)
        is_indexed = any(remark.said.base_years for remark in (*own, *entry.column.around))
        if (entry.column.is_shared and not is_meant) or (is_indexed and spec.unit == INDEX):
            return None
    return next((unit for unit in written if not fits(unit, spec.unit)), None)


def _until(cell: Cell, period: Period, days: DateStyle) -> date | None:
    """Returns a value's last day. A month that is given with its own last day needs none."""
    day = None if is_blank(cell) else days.last_day(cell)
    return None if period.frequency is not Frequency.STEP and day == period.last_day else day


def _check_unnamed_rows(rows: Sequence[tuple[Entry, str]], request: ReadRequest) -> None:
    """Refuses a row with no series below one that names another, since it may mean "the same"."""
    above = request.options.series
    for entry, series in rows:
        if entry.cell("series") != "":
            above = series
        elif above != series:
            raise request.fault(
                f"names no series, and follows a row of {above}. Name the series in every row.",
                entry.place,
            )


def _series(entry: Entry, request: ReadRequest) -> str:
    series = str(entry.cell("series")) or request.options.series
    where = f"{request.origin}, {entry.place}"
    if not series:
        advice = f"Fill a column series, or {passing('series ID')}."
        raise InputError(f"{where}: names no series. {advice}")
    if series not in request.catalogue.series and series.lower() in request.catalogue.series:
        return series.lower()
    return request.catalogue.id_of(series, where)


def _product(entry: Entry, series: str, layout: Layout, request: ReadRequest) -> str:
    with request.at(entry.row if "delivery" in layout.fields else entry.place):
        heading = entry.column.heading.text
        return product_of(series, entry.cell("delivery"), heading, request.catalogue)


def _period_cell(entry: Entry) -> Cell:
    if "period" in entry.cells:
        return entry.cell("period")
    year, part = entry.cell("year"), entry.cell("part")
    if year == "" or dates.readings(part):
        return part
    if part == "":
        return year
    return f"{part} {dates.year_number(year) or year}"


def _check_one_period(entry: Entry, period: Period) -> None:
    """Refuses a row whose year or month is not its period's, as beside a day of publication."""
    year, part = entry.cell("year"), entry.cell("part")
    for cell in (year, part if dates.readings(part) else f"{part} {period.start.year}"):
        others = dates.readings(cell).values() if str(cell)[:1].strip() else ()
        if others and all(e.last_day < period.start or period.last_day < e.start for e in others):
            raise ValueError(f"its columns give both {period} and {min(others)}. Keep one.")


def _value(number: Cell, label: str, spec: Series, numbers: NumberStyle) -> Decimal | None:
    if number == "":
        return None
    value = numbers.read(number)
    if label == "%" and spec.unit == "share":
        return value.scaleb(-2)
    # A whole unit goes on to validation, like one in a heading.
    said = stated_in(label)
    is_understood = label in ("", *FLAGS) or (any(said) and not said.percent)
    if not is_understood and not fits(label, spec.unit):
        raise ValueError(f"{quoted(f'{number} {label}')} is not in the series' unit, {spec.unit}.")
    return value


def _base_year(
    entry: Entry, own: Sequence[Annotation], spec: Series, request: ReadRequest
) -> int | None:
    """Returns a value's base year. The row's and the heading's go before a title's or footer's."""
    cell, given = entry.cell("base_year"), request.options.base_year
    years = {year for remark in own for year in remark.said.base_years}
    if not is_blank(cell):
        years.add(_year_in(cell))
    elif spec.base_years == ():
        return None
    if entry.cell("unit") != "":
        years.update(stated_in(str(entry.cell("unit"))).base_years)
    for remarks in (entry.beside, entry.column.around):
        if not years:
            years = {year for remark in remarks for year in remark.said.base_years}
            years = years & {given} or years
    if len(years) > 1:
        listed = " and ".join(map(str, sorted(years)))
        raise ValueError(f"the file gives it the base years {listed}. Keep one.")
    if years:
        request.check_base_year(min(years), entry.place)
    return years.pop() if years else given


@lru_cache(256)
def _year_in(cell: Cell) -> int:
    year = dates.year_number(re.sub(r"\s*=\s*100$|[.,](?=\d{3}$)", "", str(cell)))
    if year is None:
        check_no_error(cell)
        raise ValueError(f"{quoted(cell)} is not a base year such as 2021.")
    return year


def _quality(
    entry: Entry, label: str, remarks: Sequence[Annotation], request: ReadRequest
) -> Quality:
    """Returns a value's quality, and notes a title or footer that has lowered it."""
    for place, text, said in remarks:
        if said.made_up:  # before the row's own quality, since a sample imitates that too
            if any(each.said.made_up for each in entry.column.around):
                request.note(all_made_up(text), place)
            return Quality.MADE_UP
    if (cell := entry.cell("quality")) != "":
        quality = _quality_named(cell)
        if not quality.is_flagged and (label in ("p", "v", "s") or stated_in(label).provisional):
            raise ValueError(f"the value is marked as preliminary, and its row as {quality}.")
        return quality
    if label in FLAGS:
        return _QUALITIES[label]
    for remark in remarks:
        if remark.said.provisional:
            if remark in entry.column.around:
                request.note(all_provisional(remark.text), remark.place)
            return Quality.PROVISIONAL
    return Quality.FINAL


@lru_cache(256)
def _quality_named(cell: Cell) -> Quality:
    word = re.sub(r"[-_\s]+", " ", str(cell).lower())
    if word not in _QUALITIES:
        hint = did_you_mean(word, _QUALITIES) or f" Use one of: {', '.join(Quality)}."
        raise ValueError(f"{quoted(cell)} is not a quality.{hint}")
    return _QUALITIES[word]
