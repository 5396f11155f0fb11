"""Sets approved prices in a layout's columns, and refuses what would change a price."""

import io
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from heatprice.documents.billing import PriceRow
from heatprice.documents.exports.approved import Days
from heatprice.documents.exports.english import price_name
from heatprice.documents.exports.layout import AMOUNTS, UNIT_SIZES, ExportLayout, LayoutColumn
from indexfeed.core.errors import InputError, first_few, quoted
from indexfeed.core.exact import MAX_PLACES, Exact, cut, places_of, round_half_up, show
from indexfeed.tables.spreadsheet_text import cell_text

_REFUSALS_SHOWN = 30


class PriceLine(NamedTuple):
    """A price, and its cells in the layout's columns."""

    row: PriceRow
    cells: tuple[object, ...]


def price_lines(
    layout: ExportLayout, place: str, rows: Sequence[PriceRow], ids: Mapping[str, Sequence[str]]
) -> list[PriceLine]:
    """Returns the rows' lines, by each tariff's `ids`. Raises InputError for all that it refuses.

    Prices that share a key and all their cells, such as bands with one factor, give one line.
    """
    lines: dict[tuple[object, ...], list[PriceLine]] = {}
    refusals: dict[tuple[object, ...], str] = {}
    for row in rows:
        try:
            if (name := name_of(layout, row, ids[row.tariff])) is not None:
                _add(lines.setdefault(name, []), line_of(layout, row, ids[row.tariff]))
        except ValueError as error:
            refusal = f"{price_name(row)} from {row.valid_from}: {error}"
            refusals.setdefault((row.tariff, row.price, row.band), refusal)
    if refusals:
        listed = first_few([*refusals.values()], _REFUSALS_SHOWN, "\n  ")
        raise InputError(f"{place}: cannot hold these prices.\n  {listed}")
    return [line for own in lines.values() for line in own]


def _add(lines: list[PriceLine], new: PriceLine) -> None:
    rivals = [line for line in lines if Days.of(line.row).overlap(Days.of(new.row))]
    if not rivals:
        lines.append(new)
    elif rivals[0].cells != new.cells:
        raise ValueError(
            f"no column tells it from {price_name(rivals[0].row)}. Give each its own key, or add a"
            " column for the tariff, price or band."
        )


def name_of(layout: ExportLayout, row: PriceRow, ids: Sequence[str]) -> tuple[object, ...] | None:
    """Returns the cells that name a price; None if its key leaves it out. Raises ValueError."""
    columns = [layout.columns[n] for n in layout.naming]
    if any(_key(layout, c, row, ids) is None for c in columns if c.field == "key"):
        return None
    if row.contract and "contract" not in layout.fields:
        raise ValueError('is one contract\'s price. Add a column with field = "contract".')
    return tuple(_cell(layout, column, row, ids) for column in columns)


def line_of(layout: ExportLayout, row: PriceRow, ids: Sequence[str]) -> PriceLine:
    """Returns a price's line. Raises ValueError with a sentence."""
    units: dict[str | None, str] = {old: new for old, new in layout.units.items()}  # noqa: C416
    old, new = units.get(row.previous_unit, row.previous_unit), units.get(row.unit, row.unit)
    if old not in (None, new) and "unit" not in layout.fields and units.get(row.unit) != row.unit:
        raise ValueError(
            f"its unit changes from {old} to {new}, and no column says so. Convert it in units; if"
            f' billing expects the change, write "{row.unit}" = "{row.unit}" there.'
        )
    return PriceLine(row, tuple(_cell(layout, column, row, ids) for column in layout.columns))


def _cell(layout: ExportLayout, column: LayoutColumn, row: PriceRow, ids: Sequence[str]) -> object:
    if column.field is None:
        return column.value
    if column.field == "key":
        return _key(layout, column, row, ids)
    if column.field == "factor":
        return _factor(layout, row, MAX_PLACES if column.places is None else column.places)
    value = getattr(row, column.field)
    unit = next((new for old, new in layout.units.items() if old == row.unit), row.unit)
    if isinstance(value, Decimal) and column.field in AMOUNTS and unit != row.unit:
        converted = Fraction(value) * Fraction(UNIT_SIZES[row.unit][1])
        return _in_places(converted / Fraction(UNIT_SIZES[unit][1]), column, f" {unit}")
    if isinstance(value, Decimal):
        return _in_places(value, column)
    value = unit if column.field == "unit" else value
    value = value or layout.open_end if column.field == "valid_until" else value
    if column.words and value is not None:
        if (word := column.words.get(cell_text(value))) is None:
            raise ValueError(f"the words of {column.name} lack {quoted(cell_text(value))}.")
        return word
    return value


def _key(
    layout: ExportLayout, column: LayoutColumn, row: PriceRow, ids: Sequence[str]
) -> str | None:
    """Returns the most exact key: of the band, the price or the tariff, and then of any tariff."""
    keys, endings = layout.keys.get(column.name, {}), (f"/{row.price}/{row.band}", f"/{row.price}")
    for name in (tariff + ending for tariff in (*ids, "*") for ending in (*endings, "")):
        if name in keys:
            return keys[name]
    wanted = row.tariff + endings[0 if row.bands else 1]
    raise ValueError(f'has no key. Add "{wanted}" = "KEY" under [keys.{column.name}].')


def _in_places(value: Exact, column: LayoutColumn, unit: str = "") -> Decimal:
    """Returns a number with the column's places, or else its own. It is never rounded."""
    if column.places is None and isinstance(value, Decimal):
        return value
    allowed = range(2, MAX_PLACES + 1) if column.places is None else [column.places]
    for places in allowed:
        if Fraction(short := cut(value, places)) == Fraction(value):
            return short
    raise ValueError(
        f"{show(value)}{unit} does not fit into the {allowed[-1]} places of {column.name}. Give"
        " that more places, or another unit."
    )


def _factor(layout: ExportLayout, row: PriceRow, places: int) -> Decimal:
    advice = "Set its key to false, and export its price instead."
    if row.factor is None or row.factor_base is None:
        raise ValueError(f"has no factor. {advice}")
    if row.factor_of != "base" and layout.fields.isdisjoint(("factor_of", "factor_base")):
        raise ValueError(f"its factor is of the previous price, and no column says so. {advice}")
    factor = round_half_up(row.factor, places)
    given = round_half_up(Fraction(row.factor_base) * Fraction(factor), places_of(row.net))
    if given != row.net:
        raise ValueError(f"{row.factor_base} × {factor:f} gives {given}, not {row.net}. {advice}")
    return factor


def to_table(
    layout: ExportLayout, name: str, lines: Sequence[PriceLine], notes: Sequence[str]
) -> bytes:
    """Returns the file. Made-up prices get a column that says so, whatever the layout."""
    header, rows = [column.name for column in layout.columns], [line.cells for line in lines]
    if day_format := layout.dates:
        rows = [tuple(f"{c:{day_format}}" if isinstance(c, date) else c for c in r) for r in rows]
    if "made_up" not in layout.fields and any(line.row.made_up for line in lines):
        marks = ("made up" if line.row.made_up else None for line in lines)
        header, rows = [*header, "made_up"], [(*r, m) for r, m in zip(rows, marks, strict=True)]
    if style := layout.style_for(name):
        try:
            return style.content([header, *rows] if layout.header else rows)
        except UnicodeEncodeError as error:
            sign = quoted(error.object[error.start])
            raise InputError(
                f"{name}: {style.encoding} has no {sign}. Take another encoding, or no names."
            ) from None
    from indexfeed.tables.writing import write_rows

    write_rows(content := io.BytesIO(), name, header, rows, "Prices", notes)
    return content.getvalue()
