"""The lacking values as a workbook to fill in. `import` reads it as a plain table."""

import io
from datetime import date
from itertools import groupby
from typing import Any

from xlsxwriter import Workbook

from heatprice.series.english import dates_text
from heatprice.series.expectations import first_day_out
from heatprice.series.lacking_cells import LackingCell, Needs
from heatprice.series.next_actions import urgency
from heatprice.workspace.state import State
from indexfeed.catalogue import Series
from indexfeed.exact import MAX_WHOLE_DIGITS
from indexfeed.tabular.workbook_writing import write_text

_WIDTHS = {
    "series": 28, "period": 11, "value": 11, "unit": 10, "base_year": 11, "until": 11,
    "quality": 12, "source": 24, "note": 120,
}  # fmt: skip
_VALUE, _QUALITY = map(list(_WIDTHS).index, ("value", "quality"))
_NOT_YET = "..."
"""Destatis' sign. An import passes it over, so a workbook can be filled in bit by bit."""


def lacking_workbook(needs: Needs, state: State) -> bytes:
    """One row for each cell, with the series that the next adjustment needs on top."""
    first = {cell: _most_urgent(runs, state.today) for cell, runs in needs.items()}
    order = dict.fromkeys(c.series for c in sorted(first, key=lambda c: (first[c][0], c.series)))
    rank = {series: number for number, series in enumerate(order)}
    cells = sorted(needs, key=lambda cell: (rank[cell.series], cell.base_year or 0, cell.period))
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Lacking values")
        sheet.add_write_handler(str, write_text)
        text = book.add_format({"num_format": "@"})  # or a spreadsheet makes a day of 2025-03
        to_fill = book.add_format({"bg_color": "#FFF6CC", "border": 4, "align": "right"})
        for column, width in enumerate(_WIDTHS.values()):
            sheet.set_column(column, column, width, None if column == _VALUE else text)
        sheet.write_row(0, 0, list(_WIDTHS), book.add_format({"bold": True, "bottom": 1}))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(cells), len(_WIDTHS) - 1)
        for series, own in groupby(enumerate(cells, 1), key=lambda row: row[1].series):
            entry, rows = state.workspace.catalogue[series], list(own)
            for row, cell in rows:
                note = f"For {first[cell][1]}. {_hint(cell, entry, state)}{entry.name}"
                facts = series, cell.period, None, entry.unit, cell.base_year, cell.until
                for column, fact in enumerate([*facts, None, None, note]):
                    if fact:
                        sheet.write(row, column, str(fact), text)
                sheet.write(row, _VALUE, _NOT_YET, to_fill)
            sheet.data_validation(rows[0][0], _VALUE, rows[-1][0], _VALUE, _within_range(entry))
        qualities = {"validate": "list", "source": ["final", "provisional", "printed", "made up"]}
        sheet.data_validation(1, _QUALITY, len(cells), _QUALITY, qualities)
    return content.getvalue()


def _most_urgent(runs: set[tuple[date, str]], today: date) -> tuple[tuple[object, ...], str]:
    """A key to sort by, and that date with its tariffs."""
    day = min({on for on, _ in runs}, key=lambda each: urgency(each, today))
    tariffs = sorted(tariff for on, tariff in runs if on == day)
    return urgency(day, today), dates_text({day: tariffs})


def _hint(cell: LackingCell, entry: Series, state: State) -> str:
    if (out := first_day_out(entry, cell.period)) and out > state.today:
        return f"Not out before about {out}. "
    if entry.daily:
        return "Skip a day without a quote. "
    return "Widen period and until to the days on which it holds. " if cell.until else ""


def _within_range(entry: Series) -> dict[str, Any]:
    """A spreadsheet then refuses a number with the wrong decimal mark as it is typed."""
    most = 10**MAX_WHOLE_DIGITS
    low = -most if entry.minimum is None else entry.minimum
    high = most if entry.maximum is None else entry.maximum
    return {
        "validate": "decimal", "criteria": "between", "minimum": f"={low}", "maximum": f"={high}",
        "input_message": f"Type the published number, or leave {_NOT_YET} for now.",
        "error_message": "This is no number, or outside the series' range.",
    }  # fmt: skip
