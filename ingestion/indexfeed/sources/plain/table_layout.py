"""Finds the header of a plain table, and tells its layout.

long            series, period, value, ...     (or year and month, value)
series across   period, one.series, another.series, ...
periods across  series, 2021-01, 2021-02, ...
months across   year, January, February, ...
futures across  period, Q1/24, Cal-25, ...     (or long, with a column delivery)
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import pairwise

from indexfeed.core.errors import quoted
from indexfeed.sources.plain import products
from indexfeed.sources.reading import ReadRequest
from indexfeed.tables import dates
from indexfeed.tables.headers import is_total, named_by, spellings, without_garbling
from indexfeed.tables.sheets import Cell, Sheet, SheetLine
from indexfeed.tables.statements import stated_in

_HEADINGS = {
    "series": "series seriesid reihe zeitreihe serie",
    "period": "period periode zeitraum zeit date datum from validfrom gültigab ab stichtag"
    " von gültigvon day tag tradedate tradingday handelstag",
    "year": "year jahr",
    "part": "month monat quarter quartal",
    "value": "value wert indexwert indexstand",
    "base_year": "baseyear basisjahr basis base",
    "until": "until to bis gültigbis validuntil",
    "quality": "quality qualität status",
    "source": "source quelle",
    "unit": "unit einheit maßeinheit",
}
_FIELDS = {
    spelt: name
    for name, words in _HEADINGS.items()
    for word in words.casefold().split()
    for spelt in spellings(word)
}
_TIME_FIELDS = frozenset({"period", "year", "part"})
_PRICE_HEADING = re.compile(
    "price|preis|settlement(price|preis)?|settlpx|abrechnungspreis|indexvalue|ecarbix"
)
_HEADER_WITHIN = 50


@dataclass
class Layout:
    header: SheetLine
    fields: dict[str, int]
    across: dict[int, dict[str, Cell]] = field(default_factory=dict)
    """Value columns of a grid, each with what its heading says."""
    unread: list[int] = field(default_factory=list)

    @property
    def value_columns(self) -> list[int]:
        return list(self.across) or [self.fields["value"]]

    @property
    def by_quarter(self) -> bool:
        """Whether a bare 2 is the second quarter, and not February."""
        return _word(self.header.cell(self.fields.get("part"))).startswith("q")


def _word(cell: Cell) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(cell)[:200].casefold())


def field_of(heading: Cell) -> str | None:
    return _FIELDS.get(_word(heading)) or _FIELDS.get(_word(without_garbling(str(heading))))


def find_layout(sheet: Sheet, request: ReadRequest) -> Layout | None:
    for line in sheet.lines[:_HEADER_WITHIN]:
        if layout := layout_under(line, sheet, request):
            return layout
    pairs = all(len(line.filled) == len(line.cells) == 2 for line in sheet.lines)
    if pairs and request.options.series and dates.readings(sheet.lines[0].cells[0]):
        return Layout(SheetLine(0, ["period", "value"]), {"period": 0, "value": 1})
    return None


def columns_on_offer(sheets: Sequence[Sheet]) -> list[str]:
    """Returns the headings beside a column of dates, in a table that names no series."""
    for header, below in (pair for s in sheets for pair in pairwise(s.lines[:_HEADER_WITHIN])):
        has_time = _TIME_FIELDS.intersection(map(field_of, header.cells))
        if has_time or (dates.readings(below.cells[0]) and not dates.readings(header.cells[0])):
            others = header.cells if has_time else header.cells[1:]
            if headings := [str(cell) for cell in others if cell != "" and not field_of(cell)]:
                return headings
    return []


def layout_under(header: SheetLine, sheet: Sheet, request: ReadRequest) -> Layout | None:
    place = sheet.place(header)
    named = [(field_of(cell), column) for column, cell in enumerate(header.cells)]
    if request.options.column and not (named := _with_named_column(named, header, request)):
        return None
    fields = {name: column for name, column in named if name}
    others = {n: header.cells[n] for name, n in named if not name and header.cells[n] != ""}
    layout = Layout(header, fields)
    if products.may_hold_futures(request, names_series="series" in fields):
        layout.across = _futures(layout, others, sheet, request)
    if "value" not in fields:
        layout.across = layout.across or _value_columns(fields, others, request)
        if not layout.across:
            return None
    elif _TIME_FIELDS.isdisjoint(fields):
        return None
    names = [name for name, _ in named if name]
    for name in dict.fromkeys(names):
        if names.count(name) > 1:
            raise request.fault(f"two columns give the {name}. Keep one.", place)
    read = {*fields.values(), *layout.across}
    layout.unread = [column for column in range(len(header.cells)) if column not in read]
    for column, cell in others.items():
        if column not in read:
            # A misspelt `quality` must not turn made-up values into final ones.
            for near in get_close_matches(_word(cell), _FIELDS, n=1, cutoff=0.8):
                if _FIELDS[near] not in fields:
                    hint = f'Did you mean "{_FIELDS[near]}"?'
                    raise request.fault(f"unknown column {quoted(cell)}. {hint}", place)
            request.note(f"the column {quoted(cell)} was not read.", place)
    return layout


def _futures(
    layout: Layout, others: dict[int, Cell], sheet: Sheet, request: ReadRequest
) -> dict[int, dict[str, Cell]]:
    """Returns the columns of single products. A column of delivery periods becomes a field."""
    fields = layout.fields
    if (column := products.delivery_column(others, layout.header, sheet)) is not None:
        fields["delivery"] = column
        del others[column]
        return {}
    has_time = not _TIME_FIELDS.isdisjoint(fields)
    if "value" in fields or not (has_time or "series" not in fields):
        return {}
    columns = products.product_columns({n: cell for n, cell in others.items() if n or has_time})
    if any(request.catalogue.find(_name_in(str(cell), request)) for cell in columns.values()):
        return {}  # headed by their ids
    if columns and not has_time:
        fields["period"] = 0
    return {n: {"delivery": cell} for n, cell in columns.items()}


def _with_named_column(
    named: list[tuple[str | None, int]], header: SheetLine, request: ReadRequest
) -> list[tuple[str | None, int]]:
    """Returns the fields with the user's column as the value, or none if that is not there."""
    has_time = any(name in _TIME_FIELDS for name, _ in named)
    headings = {n: str(header.cells[n]) for name, n in named if name in (None, "value")}
    if not has_time:
        headings.pop(0, None)
    if not named_by(request.options.column or "", headings):
        return []
    chosen = {request.chosen(headings): "value"} | ({} if has_time else {0: "period"})
    return [(chosen.get(n, None if name == "value" else name), n) for name, n in named]


def _name_in(heading: str, request: ReadRequest) -> str:
    """Returns a heading's name, without what follows it, such as a unit."""
    name = re.split(r"[(\[（]", heading)[0].strip()
    first = re.split(r"[\s,]", name)[0].lower()
    # "cpi.all_items Vorjahr" may be something else, so the rest must be understood.
    is_plain = name.lower() == first or any(stated_in(name))
    return first if is_plain and first in request.catalogue.series else name


def _value_columns(
    fields: dict[str, int], others: Mapping[int, Cell], request: ReadRequest
) -> dict[int, dict[str, Cell]]:
    """Returns a grid's value columns. It may add to `fields`, since a corner is often unnamed."""
    names = {n: _name_in(str(cell), request) for n, cell in others.items()}
    bare = {n: names[n] if any(stated_in(str(c))) else c for n, c in others.items()}
    parts = {n: c for n, c in bare.items() if dates.month_number(c) or dates.quarter_number(c)}
    periods = {n: cell for n, cell in bare.items() if dates.readings(cell)}
    has_time = not _TIME_FIELDS.isdisjoint(fields)
    if len(parts) > 1 and "part" not in fields and not {"year", "period"} <= fields.keys():
        fields.setdefault("year", fields.pop("period", 0))
        return {n: {"part": cell} for n, cell in parts.items()}
    if periods and "part" in fields and all(map(dates.year_number, periods.values())):
        return {n: {"year": cell} for n, cell in periods.items()}
    if periods and not has_time and ("series" in fields or len(periods) > 1):
        if min(periods) > 0 and 0 not in fields.values():
            fields.setdefault("series", 0)
        # A heading among periods that is none is a typing error, and is reported as one.
        first = min(periods)
        inside = {n: c for n, c in bare.items() if n > first and re.search(r"\d", str(c))}
        return {n: {"period": cell} for n, cell in (periods | inside).items() if not is_total(cell)}
    if "series" not in fields and any(map(request.catalogue.find, names.values())):
        if not has_time:
            fields["period"] = 0
        ids = {n: name for n, name in names.items() if re.fullmatch(r"\w+\.[\w.-]+", name)}
        ids |= {n: name for n, name in names.items() if request.catalogue.find(name)}
        return {n: {"series": ids[n]} for n in ids if n or has_time}
    if has_time and len(others) == 1 and ("series" in fields or request.options.series):
        fields["value"] = next(iter(others))
        return {fields["value"]: {}}
    prices = [n for n, cell in others.items() if _PRICE_HEADING.fullmatch(_word(cell))]
    if has_time and len(prices) == 1 and (request.options.series or "delivery" in fields):
        fields["value"] = prices[0]
        return {prices[0]: {}}
    return {}
