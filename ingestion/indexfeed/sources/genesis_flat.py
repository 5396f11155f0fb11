"""GENESIS flat files (`ffcsv`): the long layout, and the wide one used until November 2024."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple

from indexfeed.errors import InputError, quoted
from indexfeed.periods import Frequency, Period
from indexfeed.sources.dates import year_number
from indexfeed.sources.genesis_items import BASE_YEAR, Attribute, Figure, Item, to_reading
from indexfeed.sources.numbers import NumberStyle
from indexfeed.sources.reading import Reading, Request
from indexfeed.sources.sheets import Line, Sheet

_YEAR_COLUMN = 4
_BLOCK = 4  # variable code and label, attribute code and label
_LONG = ("value", "value_unit", "value_variable_code", "value_variable_label")
_WITHIN_YEAR = {"MONAT": Frequency.MONTH, "QUARTG": Frequency.QUARTER}


class _Measure(NamedTuple):
    """A value column. In the wide layout its heading says what it measures."""

    column: int
    flag_column: int | None
    heading: str = ""


def read(sheets: Sequence[Sheet], request: Request) -> Reading | None:
    sheet = sheets[0]
    for position, header in enumerate(sheet.lines[:20]):
        if str(header.filled[0]).lower() in ("statistics_code", "statistik_code"):
            table = _FlatTable(sheet, header, request)
            lines = [line for line in sheet.lines[position:] if line.cells != header.cells]
            figures = list(chain.from_iterable(map(table.figures, lines)))
            numbers = NumberStyle.infer(
                {figure.value for figure in figures}, sheet.separator, request.options.decimal_mark
            )
            return to_reading(figures, table.layout, sheet.packed_on, numbers, request)
    return None


class _FlatTable:
    def __init__(self, sheet: Sheet, header: Line, request: Request) -> None:
        self.sheet = sheet
        self.request = request
        self.header = header
        self.first = header.cells.index(header.filled[0])
        headings = [str(cell) for cell in header.cells[self.first :]]
        names = [heading.lower() for heading in headings]
        # By position: English files of the wide layout repeat their column names.
        numbered = [
            n for n, name in enumerate(names) if re.match(r"\d+_(variable|merkmal|aus)", name)
        ]
        self.blocks = numbered[::_BLOCK]
        after = _YEAR_COLUMN + 1 + len(numbered)
        if (
            names[_YEAR_COLUMN : _YEAR_COLUMN + 1] not in (["time"], ["zeit"])
            or numbered != list(range(_YEAR_COLUMN + 1, after))
            or len(numbered) % _BLOCK
            or not all(names[n].endswith("_code") for n in numbered[::2])
        ):
            raise self._unknown_layout()
        self.long = [names.index(name) for name in _LONG if name in names]
        if len(self.long) == len(_LONG):
            self.layout = "GENESIS flat file, long"
            flags = names.index("value_q") if "value_q" in names else None
            self.measures = [_Measure(self.long[0], flags)]
        elif not self.long:
            self.layout = "GENESIS flat file, wide"
            self.measures = [
                _Measure(n, n + 1 if "".join(names[n + 1 : n + 2]).endswith("__q") else None, name)
                for n, name in enumerate(headings)
                if n >= after and "__" in name and not name.lower().endswith("__q")
            ]
        else:
            raise self._unknown_layout()
        if not self.measures:
            raise self._unknown_layout()

    def _unknown_layout(self) -> InputError:
        return InputError(
            f"{self.request.origin}, {self.sheet.place(self.header)}: this GENESIS flat file has"
            " neither the long nor the wide layout. Download it again without rearranging its"
            " columns, or as a workbook."
        )

    def figures(self, line: Line) -> Iterator[Figure]:
        place = self.sheet.place(line)
        where = f"{self.request.origin}, {place}"
        if len(line.cells) != len(self.header.cells):
            raise InputError(
                f"{where}: has {len(line.cells)} fields under a header of {len(self.header.cells)}."
                " The file is damaged; download it again."
            )
        cells = line.cells[self.first :]
        text = [str(cell) for cell in cells]
        year = year_number(text[_YEAR_COLUMN])
        if year is None:
            raise InputError(f"{where}: {quoted(text[_YEAR_COLUMN])} is not a year.")
        period = Period(date(year, 1, 1), Frequency.YEAR)
        attributes = []
        for block in self.blocks:
            variable, _, code, label = text[block : block + _BLOCK]
            if variable in _WITHIN_YEAR:
                period = _within(year, _WITHIN_YEAR[variable], code, where)
            else:
                attributes.append(Attribute(variable, code, label))
        for measure in self.measures:
            if measure.heading:
                code, _, label = (
                    measure.heading.replace("__", "\t").replace("_", " ").partition("\t")
                )
                label, _, unit = label.partition("\t")
            else:
                unit, code, label = (text[n] for n in self.long[1:])
            base = BASE_YEAR.fullmatch(unit)
            item = Item(text[0], tuple(attributes), code, label, int(base[1]) if base else None)
            flag = "" if measure.flag_column is None else text[measure.flag_column]
            yield Figure(item, period, cells[measure.column], flag, place)


def _within(year: int, frequency: Frequency, code: str, where: str) -> Period:
    first = Period(date(year, 1, 1), frequency)
    found = re.fullmatch(r"(?:MONAT|QUART)([0-9]{1,2})", code)
    if not found or not 1 <= int(found[1]) <= 12 // first.months:
        raise InputError(f"{where}: {quoted(code)} is not a {frequency}.")
    return first.shifted(int(found[1]) - 1)
