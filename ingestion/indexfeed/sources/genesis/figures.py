"""The figures of a Destatis table in any layout: what each measures, when, and its exact value."""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self

import pyarrow as pa

from indexfeed.catalogue.observations import Candidate, Quality
from indexfeed.core.errors import quoted
from indexfeed.core.periods import Period
from indexfeed.core.units import INDEX
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables.cells import LabelledNumber
from indexfeed.tables.columns import CodedColumn
from indexfeed.tables.numbers import NumberStyle, is_blank
from indexfeed.tables.sheets import Cell

# "e" is "endgültig", not "estimated". Estimates and doubtful values may still change.
_FLAGS = {
    "": Quality.FINAL,
    "e": Quality.FINAL,
    "r": Quality.REVISED,
    "p": Quality.PROVISIONAL,
    "v": Quality.PROVISIONAL,
    "s": Quality.PROVISIONAL,
    "()": Quality.PROVISIONAL,
}
_FLAGGED = re.compile(r"\((.+)\)|(.+\d)\s?([eprsv])")
_WHOLE = {"deutschland", "germany", "insgesamt", "total"}


class Classification(NamedTuple):
    variable: str
    code: str
    label: str

    @property
    def narrows(self) -> bool:
        return self.label.casefold() not in _WHOLE


class Item(NamedTuple):
    """One time series of a table. The web layouts name no variables and no measure codes."""

    statistic: str
    attributes: tuple[Classification, ...]
    measure: str
    measure_label: str
    base_year: int | None
    table: str = ""
    unit: str = ""

    @property
    def heading(self) -> str:
        """All that the table calls the item."""
        parts = (f"{each.code} {each.label}".strip() for each in self.attributes)
        return ", ".join(filter(None, (*parts, self.measure_label)))

    @property
    def stated_unit(self) -> str | None:
        """The unit that validation checks. A bare "EUR" does not say of what, and is none."""
        if self.base_year:
            return INDEX
        return self.unit if re.search("[ /]", self.unit) else None

    def __str__(self) -> str:
        parts = [f"{each.code} {each.label}".strip() for each in self.attributes if each.narrows]
        return ", ".join(parts) or self.measure_label


class Figure(NamedTuple):
    item: Item
    period: Period
    value: Cell
    flag: str
    place: str


Rated = tuple[Decimal, Quality] | None
"""None where the table has a sign for a missing value."""


@dataclass(frozen=True)
class FigureTable:
    """Columns of equal length, one row a figure."""

    layout: str
    items: CodedColumn[Item]
    periods: CodedColumn[Period]
    cells: CodedColumn[tuple[Cell, str]]
    """The value as written, and its flag."""
    place: Callable[[int], str]
    separator: str
    request: ReadRequest

    @classmethod
    def of(cls, layout: str, figures: list[Figure], separator: str, request: ReadRequest) -> Self:
        return cls(
            layout,
            CodedColumn.of_equals(figure.item for figure in figures),
            CodedColumn.of_equals(figure.period for figure in figures),
            CodedColumn.of((figure.value, figure.flag) for figure in figures),
            lambda row: figures[row].place,
            separator,
            request,
        )

    def values(self, rows: pa.Array) -> list[Rated]:
        """Returns the exact value and the quality of each of `rows`. Raises InputError."""
        written = self.cells.distinct
        numbers = self.request.numbers({cell for cell, _ in written}, self.separator)
        codes = self.cells.codes.take(rows)
        rated: list[Rated] = [None] * len(written)
        for code in codes.unique().to_pylist():
            try:
                rated[code] = _rated(written[code], numbers)
            except ValueError as error:
                place = self.place(rows[codes.index(code).as_py()].as_py())
                raise self.request.fault(str(error), place) from None
        return [rated[code] for code in codes.to_pylist()]

    def published(self, items: Container[Item]) -> dict[Item, list[Candidate]]:
        """Returns the values of those `items` that have any, still without series and source."""
        rows = self.items.rows_with(items)
        self.request.check_count(len(rows))
        columns = (self.items.take(rows), self.periods.take(rows), self.values(rows))
        by_item: dict[Item, list[Candidate]] = {}
        for row, item, period, rated in zip(rows.to_pylist(), *columns, strict=True):
            if rated:
                place, unit = self.place(row), item.stated_unit
                candidate = Candidate("", period, item.base_year, *rated, "", place, unit=unit)
                by_item.setdefault(item, []).append(candidate)
        return by_item


def _rated(written: tuple[Cell, str], numbers: NumberStyle) -> Rated:
    cell, flag = written
    if is_blank(cell):
        return None
    if isinstance(cell, LabelledNumber) and cell.label in _FLAGS:
        flag, cell = cell.label, cell.number
    elif isinstance(cell, str) and (flagged := _FLAGGED.fullmatch(cell)):
        cell, flag = flagged[1] or flagged[2], flagged[3] or "()"
    if flag.lower() not in _FLAGS:
        raise ValueError(f"{quoted(flag)} is not a quality flag of GENESIS.")
    return numbers.read(cell), _FLAGS[flag.lower()]
