"""Finds the header of a plain table and unfolds its layout into one entry a value.

long            series, period, value, ...     (or year and month, value)
series across   period, one.series, another.series, ...
periods across  series, 2021-01, 2021-02, ...
months across   year, January, February, ...
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from indexfeed.errors import InputError, quoted
from indexfeed.sources.reading import ReadRequest
from indexfeed.tabular import dates
from indexfeed.tabular.sheets import Cell, Sheet, SheetLine

_HEADINGS = {
    "series": "series seriesid reihe zeitreihe serie",
    "period": "period periode zeitraum zeit date datum from validfrom gültigab ab stichtag"
    " day tag tradedate tradingday handelstag",
    "year": "year jahr",
    "part": "month monat quarter quartal",
    "value": "value wert indexwert indexstand",
    "base_year": "baseyear basisjahr basis base",
    "until": "until bis gültigbis validuntil",
    "quality": "quality qualität qualitaet status",
    "source": "source quelle",
    "unit": "unit einheit",
}
_FIELDS = {word: name for name, words in _HEADINGS.items() for word in words.split()}
_PRICE_HEADINGS = ("price", "preis", "settlpx", "settlementprice", "indexvalue", "ecarbix")
_SUMMARY = re.compile(r"(total|sum|summe|gesamt|mean|average|mittel(wert)?|\w*durchschnitt|ø)\b.*")
_HEADER_WITHIN = 50
_UNIT = re.compile(
    r"(?:€|\$|£|EUR|Euro|USD|GBP|CHF|[cC]t|Cent)(?: ?/ ?| (?:je|pro|per) )"
    r"(?:[kMG]Wh|t|h\b|Tonne|Stunde)"
)
_PERCENT = re.compile(r"%|\bprozent|\bpercent", re.IGNORECASE)
_NO_LEVEL = re.compile(r"veränderung|\bchange\b|prognose|forecast|schätz|estimate", re.IGNORECASE)
_PROVISIONAL = re.compile(r"vorläufig|provisional|preliminary", re.IGNORECASE)
_NUMBER = re.compile(r"[€ ]*[\d.,+-]+ ?(€|EUR|%|[pr])?")
BASE_YEAR = re.compile(r"(\d{4})\s*=\s*100")


@dataclass(frozen=True)
class Entry:
    """One value's cells, by field name."""

    place: str
    cells: Mapping[str, Cell]
    in_grid: bool
    """In a grid an empty cell is ordinary; in a list it is a value that someone left out."""
    title_base_year: Cell = ""

    def __getitem__(self, name: str) -> Cell:
        return self.cells.get(name, "")


@dataclass
class Layout:
    header: SheetLine
    fields: dict[str, int]
    across: dict[int, dict[str, Cell]] = field(default_factory=dict)
    """Value columns of a grid, each with what its heading says."""
    title_base_year: Cell = ""
    unit: str = ""
    quality: str = ""
    notes: list[str] = field(default_factory=list)


def _word(cell: Cell) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(cell)[:200].casefold())


def find_layout(sheet: Sheet, request: ReadRequest) -> Layout | None:
    for position, line in enumerate(sheet.lines[:_HEADER_WITHIN]):
        if layout := _layout_under(line, sheet, request):
            _apply_title(layout, sheet.lines[:position])
            return layout
    pairs = all(len(line.filled) == len(line.cells) == 2 for line in sheet.lines)
    if pairs and request.options.series and dates.readings(sheet.lines[0].cells[0]):
        return Layout(SheetLine(0, ["period", "value"]), {"period": 0, "value": 1})
    return None


def _apply_title(layout: Layout, title: Sequence[SheetLine]) -> None:
    """The value column's own heading goes before the lines above the table."""
    text = " ".join(str(cell) for line in title for cell in line.filled)
    years = set(BASE_YEAR.findall(text))
    if not layout.title_base_year and len(years) == 1:
        layout.title_base_year = years.pop()
    units = set(_UNIT.findall(text))
    names_series = "series" in layout.fields or any("series" in h for h in layout.across.values())
    if not layout.unit and len(units) == 1 and not names_series:
        layout.unit = units.pop()


def _layout_under(header: SheetLine, sheet: Sheet, request: ReadRequest) -> Layout | None:
    where = f"{request.origin}, {sheet.place(header)}"
    named = [(_FIELDS.get(_word(cell)), column) for column, cell in enumerate(header.cells)]
    fields = {name: column for name, column in named if name}
    others = {n: header.cells[n] for name, n in named if not name and header.cells[n] != ""}
    layout = Layout(header, fields)
    if "value" not in fields:
        layout.across = _value_columns(fields, others, request)
        if not layout.across:
            return None
    elif fields.keys().isdisjoint({"period", "year", "part"}):
        return None
    names = [name for name, _ in named if name]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{where}: two columns give the {name}. Keep one.")
    if "value" in fields:
        _apply_value_heading(layout, where)
    if not layout.across:
        layout.title_base_year = _base_year_in(header.cells[fields["value"]])
        layout.unit = _unit_in(header.cells[fields["value"]])
    for column, cell in others.items():
        if column not in layout.across:
            # A misspelt `quality` must not turn made-up values into final ones.
            for near in get_close_matches(_word(cell), _FIELDS, n=1, cutoff=0.8):
                if _FIELDS[near] not in fields:
                    hint = f'Did you mean "{_FIELDS[near]}"?'
                    raise InputError(f"{where}: unknown column {quoted(cell)}. {hint}")
            layout.notes.append(f"{where}: the column {quoted(cell)} was not read.")
    return layout


def _apply_value_heading(layout: Layout, where: str) -> None:
    heading = str(layout.header.cells[layout.fields["value"]])
    if _NO_LEVEL.search(heading):
        raise InputError(
            f"{where}: the column {quoted(heading)} holds changes or forecasts, not published"
            " values. If it does hold them, name it value."
        )
    if _PROVISIONAL.search(heading):
        layout.quality = "provisional"


def _base_year_in(heading: Cell) -> str:
    found = BASE_YEAR.search(str(heading))
    return found[1] if found else ""


def _unit_in(heading: Cell) -> str:
    found = _UNIT.search(str(heading))
    return found[0] if found else "%" if _PERCENT.search(str(heading)) else ""


def _said_by(heading: Cell) -> dict[str, Cell]:
    return {"base_year": _base_year_in(heading), "unit": _unit_in(heading)}


def _value_columns(
    fields: dict[str, int], others: Mapping[int, Cell], request: ReadRequest
) -> dict[int, dict[str, Cell]]:
    """May add to `fields`: a grid's corner cell is often empty or named freely."""
    names = {n: re.split(r"[(\[]", str(cell))[0].strip() for n, cell in others.items()}
    parts = {n: c for n, c in others.items() if dates.month_number(c) or dates.quarter_number(c)}
    periods = {n: cell for n, cell in others.items() if dates.readings(cell)}
    has_time = not fields.keys().isdisjoint({"period", "year", "part"})
    if len(parts) > 1 and "part" not in fields and not {"year", "period"} <= fields.keys():
        fields.setdefault("year", fields.pop("period", 0))
        return {n: {"part": cell} for n, cell in parts.items()}
    if periods and "part" in fields and all(map(dates.year_number, periods.values())):
        return {n: {"year": cell} for n, cell in periods.items()}
    if periods and not has_time and ("series" in fields or len(periods) > 1):
        if min(periods) > 0 and 0 not in fields.values():
            fields.setdefault("series", 0)
        # A heading among periods that is none is a typing error, and is reported as one.
        inside = {n: c for n, c in others.items() if n > min(periods) and re.search(r"\d", str(c))}
        return {n: {"period": cell} for n, cell in (periods | inside).items() if not _sums(cell)}
    if "series" not in fields and any(name in request.catalogue.series for name in names.values()):
        if not has_time:
            fields["period"] = 0
        ids = {n: name for n, name in names.items() if re.fullmatch(r"\w+\.[\w.-]+", name)}
        ids |= {n: name for n, name in names.items() if name in request.catalogue.series}
        return {n: {"series": ids[n], **_said_by(others[n])} for n in ids if n}
    if has_time and len(others) == 1 and ("series" in fields or request.options.series):
        fields["value"] = next(iter(others))
        return {n: _said_by(cell) for n, cell in others.items()}
    prices = [n for n, cell in others.items() if _word(cell) in _PRICE_HEADINGS]
    if has_time and len(prices) == 1 and request.options.series:
        fields["value"] = prices[0]
        return {prices[0]: _said_by(others[prices[0]])}
    return {}


def _sums(cell: Cell) -> bool:
    return bool(_SUMMARY.fullmatch(str(cell).casefold()))


def entries(layout: Layout, sheet: Sheet, request: ReadRequest) -> Iterator[Entry]:
    """Lines that hold no data, such as a footer or a total, are named in `layout.notes`.

    A further header starts a new table, and the remarks just above it are its title.
    """
    notes, remarks = layout.notes, list[SheetLine]()
    above: Mapping[str, Cell] = {}
    for line in sheet.lines:
        if line.number <= layout.header.number:
            continue
        where = f"{request.origin}, {sheet.place(line)}"
        if following := _further_layout(line, layout, remarks, sheet, request):
            notes += [note for note in following.notes if line.filled != layout.header.filled]
            layout, remarks, above = following, [], {}
        elif _is_remark(line, layout, request):
            notes.append(request.remark(sheet, line))
            remarks.append(line)
        else:
            _check_width(line, layout, sheet, where)
            cells = {name: line.cell(column) for name, column in layout.fields.items()}
            if not above:  # a row of units below the header
                _apply_title(layout, remarks)
            _check_remarks(remarks, cells, layout, where)
            above = cells = _with_year(cells, above)
            remarks = []
            yield from _entries_of(line, cells, layout, sheet)


def _entries_of(
    line: SheetLine, cells: Mapping[str, Cell], layout: Layout, sheet: Sheet
) -> Iterator[Entry]:
    cells = {**cells, "unit": cells.get("unit") or layout.unit}
    cells["quality"] = cells.get("quality") or layout.quality
    if not layout.across:
        yield Entry(sheet.place(line), cells, False, layout.title_base_year)
    for column, heading in layout.across.items():
        said = {name: cell for name, cell in heading.items() if cell != ""}
        place = f"{sheet.place(line)}, column {quoted(layout.header.cells[column])}"
        own = {**cells, "value": line.cell(column), **said}
        yield Entry(place, own, True, layout.title_base_year)


def _further_layout(
    line: SheetLine, layout: Layout, title: Sequence[SheetLine], sheet: Sheet, request: ReadRequest
) -> Layout | None:
    first = line.filled[0]
    is_header = line.filled == layout.header.filled or (
        len(line.filled) > 1 and (_word(first) in _FIELDS or _is_remark(line, layout, request))
    )
    following = _layout_under(line, sheet, request) if is_header else None
    if following:
        _apply_title(following, title)
        if not title:  # the header of a new page
            following.title_base_year = following.title_base_year or layout.title_base_year
            following.unit = following.unit or layout.unit
    return following


def _check_remarks(
    remarks: Sequence[SheetLine], cells: Mapping[str, Cell], layout: Layout, where: str
) -> None:
    """Rows below "2021=100" must not get the base year of the table's title or of an option."""
    years = set(BASE_YEAR.findall(" ".join(str(line.filled) for line in remarks)))
    if years - {layout.title_base_year} and not cells.get("base_year"):
        raise InputError(
            f"{where}: follows a remark that names the base year {max(years)}. Give each row its"
            " base year in a column base_year."
        )


def _with_year(cells: dict[str, Cell], above: Mapping[str, Cell]) -> dict[str, Cell]:
    """A year that stands only at its first month holds while the months go up."""
    if cells.get("year") != "" or "year" not in above or "part" not in cells:
        return cells
    before, now = (_number_of(each["part"]) for each in (above, cells))
    return {**cells, "year": above["year"]} if 0 < before < now else cells


def _number_of(part: Cell) -> int:
    digits = re.fullmatch("[0-9]{1,2}", str(part))
    return int(digits[0]) if digits else dates.month_number(part) or dates.quarter_number(part) or 0


def _is_remark(line: SheetLine, layout: Layout, request: ReadRequest) -> bool:
    first = str(line.filled[0])
    if first in request.catalogue.series or dates.readings(line.filled[0]):
        return _sums(line.cell(layout.fields.get("period")))
    if first.startswith("#") or _sums(first):
        return True
    # A whole line of data in one cell has lost its separators; it is no remark.
    has_data = any(_NUMBER.fullmatch(str(cell)) for cell in line.filled[1:])
    return not has_data and not re.search(r"\d[;,\t|]\s*\d|^\S+\.\S+[;,\t| ]+\d{4}", first[:200])


def _check_width(line: SheetLine, layout: Layout, sheet: Sheet, where: str) -> None:
    if not sheet.separator:
        return
    width = len(layout.header.cells)
    hint = " Is a decimal comma splitting a number? Write a point." * (sheet.separator == ",")
    used = max(column for column, cell in enumerate(line.cells, 1) if cell != "")
    if used > width:
        raise InputError(f"{where}: has {len(line.cells)} cells under a header of {width}.{hint}")
    column = layout.fields.get("value")
    if hint and column is not None:
        pair = f"{line.cell(column)},{line.cell(column + 1)}"
        if re.fullmatch(r"-?\d+,\d{1,3}", pair) and (
            len(line.cells) > width or column + 1 in layout.fields.values()
        ):
            raise InputError(f"{where}: {quoted(pair)} stands in two cells.{hint}")
