"""The items of a Destatis table in any layout, and the catalogue series that each stands for."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from indexfeed.catalogue import GenesisCodes
from indexfeed.catalogue.codes import CONSUMER, PRODUCER
from indexfeed.catalogue.observations import Candidate
from indexfeed.catalogue.shipped import built_in
from indexfeed.core.caller import passing
from indexfeed.core.errors import NoKnownSeriesError, first_few, quoted
from indexfeed.core.periods import Frequency, Period
from indexfeed.core.units import INDEX
from indexfeed.sources.figures import Figure, FigureSubject, values_of
from indexfeed.sources.reading import FileContents, ReadRequest
from indexfeed.tables.cells import Cell
from indexfeed.tables.numbers import NumberStyle

BASE_YEAR = re.compile(r"((?:19|20|21)\d\d)\s*=\s*100")

_WHOLE = {"deutschland", "germany", "insgesamt", "total"}
_CHANGE = re.compile("%|prozent|percent|veränderung|change", re.IGNORECASE)
_BY_CODE_ALONE = (PRODUCER[:5], CONSUMER[:5])
_CONSTRUCTION = "61261"
"""The statistic that is taken in the middle month of each quarter."""
_LISTED = 8


class Classification(NamedTuple):
    label: str
    code: str = ""
    variable: str = ""

    @property
    def narrows(self) -> bool:
        return self.label.casefold() not in _WHOLE

    def __str__(self) -> str:
        return f"{self.code} {self.label}".strip()


class Item(NamedTuple):
    """One time series of a table. The web layouts name no variables and no measure codes."""

    statistic: str
    attributes: tuple[Classification, ...] = ()
    measure_label: str = ""
    base_year: int | None = None
    unit: str = ""
    measure: str = ""
    table: str = ""

    @property
    def heading(self) -> str:
        """All that the table calls the item."""
        return ", ".join(filter(None, (*map(str, self.attributes), self.measure_label)))

    def __str__(self) -> str:
        parts = [str(each) for each in self.attributes if each.narrows]
        return ", ".join(parts) or self.measure_label


@dataclass(frozen=True)
class ItemTable:
    """Columns of equal length, one row a figure. Only the figures of wanted items are read."""

    layout: str
    items: Sequence[Item]
    item_codes: Any
    """Each row's position in `items`, which a large table lists only once."""
    periods: Sequence[Period]
    cells: Sequence[Cell]
    flags: Sequence[str]
    place: Callable[[int], str]
    separator: str
    request: ReadRequest

    @classmethod
    def of(
        cls, layout: str, rows: Sequence[tuple[Item, Figure]], separator: str, request: ReadRequest
    ) -> Self:
        columns: list[Any] = [[figure[n] for _, figure in rows] for n in range(len(Figure._fields))]
        places, periods, cells, flags = columns
        items = [item for item, _ in rows], np.arange(len(rows))
        return cls(layout, *items, periods, cells, flags, places.__getitem__, separator, request)

    @cached_property
    def codes_of(self) -> dict[Item, list[int]]:
        codes = defaultdict(list)
        for code, item in enumerate(self.items):
            codes[item].append(code)
        return dict(codes)

    def rows_of(self, item: Item) -> Any:
        return np.flatnonzero(np.isin(self.item_codes, self.codes_of[item]))

    @cached_property
    def numbers(self) -> NumberStyle:
        return self.request.numbers(self.cells, self.separator)

    def values(self, item: Item, series: str, source: str = "") -> list[Candidate]:
        """Returns an item's values as those of `series`. Raises InputError."""
        figures = [
            Figure(self.place(n), self.periods[n], self.cells[n], self.flags[n])
            for n in self.rows_of(item)
        ]
        # A bare "EUR" does not say of what, and is no unit that validation could check.
        unit = INDEX if item.base_year else item.unit if re.search("[ /]", item.unit) else None
        subject = FigureSubject(series, source, base_year=item.base_year, unit=unit)
        return values_of(figures, subject, self.numbers, self.request)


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


def to_contents(table: ItemTable, day: date | None, publication: str = "") -> FileContents:
    """Returns the values of catalogue series, as published on `day`, or says what else is there.

    A `publication` other than GENESIS explains its flags in its texts, so these mark no value.
    """
    request = table.request
    known = {name: s.genesis for name, s in request.catalogue.series.items() if s.genesis}
    wanted = [
        (item, name) for item in table.codes_of for name in known if matches(known[name], item)
    ]
    if request.options.column and request.options.series:
        headings = {item: item.heading for item in table.codes_of}
        wanted = [(request.chosen(headings), request.options.series)]
    request.check_count(sum(len(table.rows_of(item)) for item, _ in wanted))
    found: list[Candidate] = []
    first = None
    for item, series in wanted:
        number = item.table or (known[series].table if series in known else item.statistic)
        if values := table.values(item, series, f"{publication or f'GENESIS {number}'}, {item}"):
            request.check_base_year(item.base_year, values[0].place)
            found += _with_frequency(values, request.catalogue[series].frequency, item.statistic)
            first = first or values[0]
    if not found:
        raise NoKnownSeriesError(f"{request.origin}: {_why_nothing(table, first)}")
    return FileContents(
        table.layout, found, day, takes_column=True, heeds_remarks=bool(publication)
    )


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


def _why_nothing(table: ItemTable, passed_over: Candidate | None) -> str:
    if passed_over and (series := passed_over.series) not in built_in():
        frequency = passed_over.period.frequency  # the catalogue's may only be assumed
        return (
            f"gives {series} by {frequency}, not by {table.request.catalogue[series].goes_by}. If"
            f' the table is the right one, put ["{series}"] into series.toml, with'
            f' frequency = "{frequency}".'
        )
    if not (held := list(table.codes_of)):
        return "is a GENESIS table without a single row of values."
    items = sorted({str(item) for item in held if item.base_year} or set(map(str, held)))
    listed = first_few(list(map(quoted, items)), _LISTED, "; ")
    statistics = ", ".join(sorted({item.table or item.statistic for item in held}))
    frequencies = " and ".join(sorted({period.frequency for period in table.periods}))
    hint = (
        "" if held[0].statistic in _BY_CODE_ALONE else " The table's number goes before the code."
    )
    return (
        f"is a readable GENESIS table ({statistics}, by {frequencies}) with no value of a catalogue"
        f" series. It holds {listed}. To keep one, name its code in a tariff, or"
        f" {passing('series CODE')}.{hint}"
    )
