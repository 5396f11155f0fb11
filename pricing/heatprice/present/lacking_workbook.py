"""The lacking values as a workbook to fill in. `import` reads it as a plain table."""

import io
import shlex
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

from heatprice.analysis.series.expectations import first_day_out
from heatprice.analysis.series.lacking_cells import LackingCell, Needs
from heatprice.analysis.series.next_actions import urgency
from heatprice.calculation.english import counted
from heatprice.core.blocks import Block, Paragraph
from heatprice.ledger.state import State
from heatprice.present.next_actions import dates_text
from indexfeed.catalogue import Series
from indexfeed.core.errors import first_few
from indexfeed.core.exact import MAX_WHOLE_DIGITS
from indexfeed.tables.workbook_writing import Look, TableSheet, new_workbook

_TEXT = {"num_format": "@"}  # or a spreadsheet makes a day of 2025-03
_COLUMNS: dict[str, Look] = {
    "series": _TEXT, "period": _TEXT, "value": {"align": "right"}, "unit": _TEXT,
    "base_year": _TEXT, "until": _TEXT, "quality": _TEXT, "source": _TEXT, "note": _TEXT,
}  # fmt: skip
_WIDTHS = {"value": 9, "quality": 10, "source": 22, "note": 110}
_VALUE, _QUALITY = map(list(_COLUMNS).index, ("value", "quality"))
_NOT_YET = "..."
"""Destatis' sign. An import passes it over, so a workbook can be filled in bit by bit."""


def lacking_workbook(needs: Needs, state: State) -> bytes:
    """Returns a workbook with a row for each cell, the most urgent series on top."""
    first = {cell: _most_urgent(runs, state.today) for cell, runs in needs.items()}
    order = dict.fromkeys(c.series for c in sorted(first, key=lambda c: (first[c][0], c.series)))
    rank = {series: number for number, series in enumerate(order)}
    cells = sorted(needs, key=lambda cell: (rank[cell.series], cell.base_year or 0, cell.period))
    catalogue = state.workspace.catalogue
    rows = [_row(cell, first[cell][1], catalogue[cell.series], state) for cell in cells]
    with new_workbook(content := io.BytesIO()) as book:
        table = TableSheet(book, "Lacking values", _COLUMNS)
        table.append(list(zip(*rows, strict=True)))
        for name, signs in _WIDTHS.items():
            table.widen(list(_COLUMNS).index(name), signs)
        sheet = table.sheet
        to_fill = book.add_format({"bg_color": "#FFF6CC", "border": 4, "align": "right"})
        sheet.write_column(1, _VALUE, [_NOT_YET] * len(cells), to_fill)
        sheet.autofilter(0, 0, len(cells), len(_COLUMNS) - 1)
        for series, group in groupby(range(1, len(cells) + 1), key=lambda n: cells[n - 1].series):
            numbers = list(group)
            limits = _within_range(catalogue[series])
            sheet.data_validation(numbers[0], _VALUE, numbers[-1], _VALUE, limits)
        qualities = {"validate": "list", "source": ["final", "provisional", "printed", "made up"]}
        sheet.data_validation(1, _QUALITY, len(cells), _QUALITY, qualities)
    return content.getvalue()


def workbook_blocks(path: Path, needs: Needs, unnamed: set[tuple[str, str]]) -> Iterator[Block]:
    """Yields what the workbook holds, what to do with it, and what it cannot fill."""
    if needs:
        series, runs = {cell.series for cell in needs}, set().union(*needs.values())
        yield Paragraph(
            f"Wrote {path}: {counted(len(needs), 'value')} of {counted(len(series), 'series')},"
            f" for {counted(len(runs), 'run')}."
        )
        commands = f"`heatprice import {shlex.quote(str(path))}`, then `heatprice update`."
        yield Paragraph(f"Fill in the yellow cells, and run {commands}")
    else:
        yield Paragraph("No run waits for a value of a series, so no workbook was written.")
    if unnamed:
        indices = first_few([f"{index} in {tariff}" for tariff, index in sorted(unnamed)], 4)
        yield Paragraph(f"No cell can fill an index that names no series: {indices}.")


def _row(cell: LackingCell, runs: str, entry: Series, state: State) -> list[str | None]:
    note = f"For {runs}. {_hint(cell, entry, state)}{entry.name}"
    facts = cell.series, cell.period, None, entry.unit, cell.base_year, cell.until, None, None, note
    return [str(fact) if fact else None for fact in facts]


def _most_urgent(runs: set[tuple[date, str]], today: date) -> tuple[tuple[object, ...], str]:
    """Returns the urgency of the most urgent date, and that date with its tariffs."""
    day = min({on for on, _ in runs}, key=lambda on: urgency(on, today))
    tariffs = sorted(tariff for on, tariff in runs if on == day)
    return urgency(day, today), dates_text({day: tariffs})


def _hint(cell: LackingCell, entry: Series, state: State) -> str:
    if (out := first_day_out(entry, cell.period)) and out > state.today:
        return f"Not out before about {out}. "
    if entry.daily:
        return "Skip a day without a quote. "
    return "Widen period and until to the days on which it holds. " if cell.until else ""


def _within_range(entry: Series) -> dict[str, Any]:
    """Returns the rule by which a spreadsheet refuses a number with the wrong decimal mark."""
    most = 10**MAX_WHOLE_DIGITS
    low = -most if entry.minimum is None else entry.minimum
    high = most if entry.maximum is None else entry.maximum
    return {
        "validate": "decimal", "criteria": "between", "minimum": f"={low}", "maximum": f"={high}",
        "input_message": f"Type the published number, or leave {_NOT_YET} for now.",
        "error_message": "This is no number, or outside the series' range.",
    }  # fmt: skip
