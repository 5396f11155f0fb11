"""The plain table: `series,period,value,base_year,until,quality,source`."""

from collections.abc import Iterator, Sequence
from itertools import islice

from indexfeed.catalogue.observations import Candidate
from indexfeed.core.caller import passing
from indexfeed.core.errors import quoted
from indexfeed.core.futures import parent_of
from indexfeed.core.periods import Frequency
from indexfeed.sources.plain.entries import Entry, entries
from indexfeed.sources.plain.entry_values import EntryValue
from indexfeed.sources.plain.products import no_quote, product_of
from indexfeed.sources.plain.table_layout import Layout, find_layout
from indexfeed.sources.reading import MAX_VALUES, PLAIN_TABLE, FileContents, ReadRequest
from indexfeed.sources.trading_days import monthly
from indexfeed.tables.dates import DateStyle
from indexfeed.tables.numbers import NumberStyle, marks_in
from indexfeed.tables.sheets import Cell, Sheet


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
    given = list(islice(entries(layout, sheet, request), MAX_VALUES + 1))
    request.check_count(len(given))
    rows, catalogue = (
        list(zip(given, _series(given, layout, request), strict=True)),
        request.catalogue,
    )
    numbers = _number_styles(rows, layout, sheet, request)
    starts = {(entry.period, catalogue[series].frequency) for entry, series in rows}
    ends = list({entry.cell("until") for entry in given} - {""})
    days = DateStyle.infer(sorted(starts, key=str), ends)
    last_days = DateStyle.infer(((end, Frequency.STEP) for end in ends), [s for s, _ in starts])
    for entry, series in rows:
        spec = catalogue[series]
        if spec.daily and entry.cell("value") == "":
            continue  # a day without a quote
        row = EntryValue(entry, spec, request)
        if cause := row.why_no_level():
            left_out[cause] = None
            continue
        try:
            period, value = row.period(days), row.value(numbers[series])
            if filler := no_quote(series, period, value):
                left_out[filler, ""] = None
                continue
            facts = row.base_year(), value, row.quality(), row.source, entry.place
            yield Candidate(series, period, *facts, row.until(period, last_days), row.unit())
        except ValueError as error:
            raise request.fault(str(error), entry.place) from None


def _series(rows: Sequence[Entry], layout: Layout, request: ReadRequest) -> Iterator[str]:
    """Yields the id of each entry's series, or of its future."""
    catalogue, above = request.catalogue, request.options.series
    for entry in rows:
        written = str(entry.cell("series")) or request.options.series
        if not written:
            advice = f"Fill a column series, or {passing('series ID')}."
            raise request.fault(f"names no series. {advice}", entry.place)
        if entry.cell("series") == "" and above != written:  # it may mean "the same"
            cause = f"names no series, and follows a row of {above}. Name the series in every row."
            raise request.fault(cause, entry.place)
        if written not in catalogue.series and written.lower() in catalogue.series:
            written = written.lower()
        above = series = catalogue.id_of(written, f"{request.origin}, {entry.place}")
        if catalogue[parent_of(series)].futures:
            with request.at(entry.row if "delivery" in layout.fields else entry.place):
                series = product_of(series, entry.cell("delivery"), entry.column.heading.text)
        yield series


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
