"""Opens XLSX, XLS and ODS files within limits of size, memory and time.

The workbook library lays a sheet out as a full rectangle, and a damaged file can make it ask for
any amount of memory. When that fails, it aborts its process. So it gets one of its own.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from indexfeed.core.errors import InputError, quoted
from indexfeed.tables.cells import Cell, NumberFrom1904, cell_of

MAX_CELLS = 20_000_000
"""Of all sheets together, each counted from A1 to its last cell."""
MAX_MEMORY_BYTES = 2 * 2**30
MAX_SECONDS = 120

_STRAY_CELL = "Delete any stray cell far from the table (Ctrl+End finds it), or save it as CSV."


class RawSheet(NamedTuple):
    name: str
    rows: list[tuple[int, list[object]]]
    """The number and the values of each that is not empty. A hidden sheet has none.

    A value whose format adds to its meaning comes as a pair of the two.
    """
    is_hidden: bool = False
    from_1904: bool = False
    hidden_rows: int = 0

    def cell(self, value: object) -> Cell:
        cell: Cell = value[0].applied(value[1]) if isinstance(value, tuple) else cell_of(value)
        return NumberFrom1904(cell) if self.from_1904 and type(cell) is Decimal else cell


def worksheets(content: bytes, origin: str) -> list[RawSheet]:
    """Returns a workbook's sheets, which a child process reads. Raises InputError."""
    from multiprocessing import current_process

    from loky import BrokenProcessPool, ProcessPoolExecutor

    # Celery's workers are daemons, which may leave no child behind. This child ends below.
    current_process().daemon = False
    pool = ProcessPoolExecutor(1, initializer=_confine, initargs=(MAX_MEMORY_BYTES,))
    try:
        sheets: list[RawSheet] = pool.submit(_read, content, origin).result(MAX_SECONDS)
        return sheets
    except TimeoutError:
        raise InputError(
            f"{origin}: takes more than {MAX_SECONDS} seconds to open, the limit. Save it as CSV."
        ) from None
    except (BrokenProcessPool, MemoryError):
        raise InputError(
            f"{origin}: needs more than {MAX_MEMORY_BYTES // 2**30} GB to open, the limit, or is"
            f" damaged. {_STRAY_CELL}"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _confine(max_bytes: int) -> None:
    """Limits the child's memory, and silences what the library prints as it aborts."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (max_bytes, max_bytes))


def _read(content: bytes, origin: str) -> list[RawSheet]:
    try:
        return list(_sheets(content, origin))
    except (InputError, MemoryError):
        raise
    except BaseException as error:  # a panic of the library is no Exception
        cause = (
            f"is not a readable workbook ({quoted(error, 100)}). Save it again, without a password."
        )
        if "Cell limit" in str(error):  # the library's own, higher limit
            cause = f"spans more than {MAX_CELLS:,} cells. {_STRAY_CELL}"
        raise InputError(f"{origin}: {cause}") from None


def _sheets(content: bytes, origin: str) -> Iterator[RawSheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from indexfeed.tables.workbook_marks import marks_in

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    marks, cells_left = marks_in(content), MAX_CELLS
    for name, about in zip(book.sheet_names, book.sheets_metadata, strict=True):
        if about.visible != SheetVisibleEnum.Visible:
            yield RawSheet(name, [], is_hidden=True)
            continue
        sheet = book.get_sheet_by_name(name)
        cells, hidden_rows = marks.sheets.get(name, ({}, 0))  # a chart has none
        ends = [sheet.end or (0, 0), *(at for at, mark in cells.items() if isinstance(mark, str))]
        height, width = (max(positions) + 1 for positions in zip(*ends, strict=True))
        if (cells_left := cells_left - height * width) < 0:
            raise InputError(
                f"{origin}, sheet {quoted(name)}: reaches to row {height:,} and column"
                f" {width:,}; a workbook may span {MAX_CELLS:,} cells. {_STRAY_CELL}"
            )
        grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        grid += [[] for _ in range(len(grid), height)]
        for line in grid:
            line.extend([""] * (width - len(line)))
        for (row, column), mark in cells.items():
            if isinstance(mark, str):
                grid[row][column] = mark
            elif row < height and column < width and grid[row][column] != "":
                grid[row][column] = mark, grid[row][column]
        rows = [(n, row) for n, row in enumerate(grid, 1) if row.count("") < len(row)]
        yield RawSheet(name, rows, from_1904=marks.from_1904, hidden_rows=hidden_rows)
