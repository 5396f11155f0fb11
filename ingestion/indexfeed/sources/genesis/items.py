"""Matches the figures of a GENESIS table, in any layout, to catalogue series."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from indexfeed.catalogue import GenesisCodes
from indexfeed.catalogue.codes import CONSUMER, PRODUCER
from indexfeed.catalogue.observations import Candidate
from indexfeed.catalogue.shipped import built_in
from indexfeed.core.caller import passing
from indexfeed.core.errors import NoKnownSeriesError, first_few, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.sources.genesis.figures import Classification, FigureTable, Item
from indexfeed.sources.reading import FileContents, ReadRequest

BASE_YEAR = re.compile(r"((?:19|20|21)\d\d)\s*=\s*100")

_CHANGE = re.compile("%|prozent|percent|veränderung|change", re.IGNORECASE)
_BY_CODE_ALONE = (PRODUCER[:5], CONSUMER[:5])
_CONSTRUCTION = "61261"
"""The statistic that is taken in the middle month of each quarter."""
_LISTED = 8


def base_year_of(unit: str) -> int | None:
    """Returns the year of a unit such as `2021=100`."""
    return int(base[1]) if (base := BASE_YEAR.fullmatch(unit)) else None


def matches(codes: GenesisCodes, item: Item) -> bool:
    if item.statistic != codes.statistic or (item.base_year is None) != codes.is_price:
        return False
    if codes.is_price and _CHANGE.search(f"{item.unit} {item.measure_label}"):
        return False
    if codes.measure and item.measure and codes.measure != item.measure:
        return False
    label = None if codes.measure and item.measure else codes.measure_label
    if label and not re.search(label, item.measure_label, re.IGNORECASE):
        return False
    # Any further breakdown, such as one Land, makes it another series.
    rest = [each for each in item.attributes if each.code not in codes.where.values()]
    if len(item.attributes) - len(rest) != len(codes.where):
        return False
    for pattern in codes.labels:
        fits = re.compile(pattern, re.IGNORECASE).search
        named = [each for each in item.attributes if fits(each.label) or fits(each.code)]
        if not (named or fits(item.table) or fits(item.measure_label)):
            return False
        rest = [each for each in rest if each not in named]
    own = [each for each in rest if _is_item(codes, each, item.base_year)]
    if any(each.narrows for each in rest if each not in own):
        return False
    if codes.item or codes.item_label:
        return bool(own)
    return item.table in ("", codes.table) and all(each.code == "DG" for each in rest)


def _is_item(codes: GenesisCodes, attribute: Classification, base_year: int | None) -> bool:
    if attribute.code in codes.same_items:
        return True
    if codes.item:
        # A code can mean another item on another base year.
        return attribute.code == codes.former_items.get(base_year or 0, codes.item) != ""
    return bool(codes.item_label and re.search(codes.item_label, attribute.label, re.IGNORECASE))


def to_contents(figures: FigureTable, day: date | None, publication: str = "") -> FileContents:
    """Returns the values of catalogue series, as published on `day`, or says what else is there.

    A `publication` other than GENESIS explains its flags in its texts, so these mark no value.
    """
    request = figures.request
    wanted = {name: s.genesis for name, s in request.catalogue.series.items() if s.genesis}
    owners = {
        item: names
        for item in figures.items.distinct
        if (names := [name for name, codes in wanted.items() if matches(codes, item)])
    }
    if request.options.column and request.options.series:
        headings = {item: item.heading for item in figures.items.distinct}
        owners = {request.chosen(headings): [request.options.series]}
    by_item = figures.published(owners)
    reading = FileContents(figures.layout, [], day, from_publisher=True, takes_column=True)
    reading.heeds_remarks = bool(publication)
    for item, values in by_item.items():
        request.check_base_year(item.base_year, values[0].place)
        for series in owners[item]:
            table = item.table or (wanted[series].table if series in wanted else item.statistic)
            source = request.options.source or f"{publication or f'GENESIS {table}'}, {item}"
            fitting = _with_frequency(values, request.catalogue[series].frequency, item.statistic)
            reading.candidates += (replace(v, series=series, source=source) for v in fitting)
    if reading.candidates:
        return reading
    first = next(iter(by_item), None)
    if first and owners[first][0] not in built_in():  # its frequency may only be assumed
        series, frequency = owners[first][0], by_item[first][0].period.frequency
        raise NoKnownSeriesError(
            f"{request.origin}: gives {series} by {frequency}, not by"
            f" {request.catalogue[series].goes_by}. If the table is the right one, put"
            f' ["{series}"] into series.toml, with frequency = "{frequency}".'
        )
    raise NoKnownSeriesError(_nothing_known(figures, request))


def _with_frequency(
    values: Sequence[Candidate], frequency: Frequency, statistic: str
) -> Iterator[Candidate]:
    """Yields the values of that frequency. January, April, July and October may be quarters.

    In a table with other months too, January is only January.
    """
    months = {v.period.start.month for v in values if v.period.frequency is Frequency.MONTH}
    key_months = {2, 5, 8, 11} if statistic == _CONSTRUCTION else {1, 4, 7, 10}
    stand_in = frequency is Frequency.QUARTER and months <= key_months
    for value in values:
        if value.period.frequency is frequency:
            yield value
        elif stand_in and value.period.frequency is Frequency.MONTH:
            yield replace(value, period=Period.containing(value.period.start, frequency))


def _nothing_known(figures: FigureTable, request: ReadRequest) -> str:
    held = figures.items.distinct
    if not held:
        return f"{request.origin}: is a GENESIS table without a single row of values."
    items = sorted({str(item) for item in held if item.base_year} or set(map(str, held)))
    listed = first_few(list(map(quoted, items)), _LISTED, "; ")
    statistics = ", ".join(sorted({item.table or item.statistic for item in held}))
    frequencies = sorted({period.frequency for period in figures.periods.distinct})
    message = (
        f"{request.origin}: is a readable GENESIS table ({statistics}, by"
        f" {' and '.join(frequencies)}) with no value of a catalogue series."
        f" It holds {listed}. To keep one, name its code in a tariff, or {passing('series CODE')}."
    )
    if held[0].statistic not in _BY_CODE_ALONE:
        message += " The table's number goes before the code."
    return message
