"""The child process that opens a workbook: its bytes on stdin, pickled messages on stdout.

The workbook library lays a sheet out as a full rectangle, and a damaged file can make it ask for
any amount of memory. When that fails, it aborts its process. So it gets one of its own.
"""

import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_ROWS_A_MESSAGE = 5000


def _limit_memory(limit: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _messages(content: bytes, max_cells: int) -> Iterator[tuple[object, ...]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from indexfeed.tabular.workbook_marks import marks_in

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    marks = marks_in(content)
    for name, about in zip(book.sheet_names, book.sheets_metadata, strict=True):
        if about.visible != SheetVisibleEnum.Visible:
            yield "hidden", name
            continue
        sheet = book.get_sheet_by_name(name)
        cells, hidden_rows = marks.of(name)
        ends = [sheet.end or (0, 0), *(at for at, mark in cells.items() if isinstance(mark, str))]
        last_row, last_column = map(max, zip(*ends, strict=True))
        max_cells -= (last_row + 1) * (last_column + 1)
        if max_cells < 0:
            yield "too large", name, last_row + 1, last_column + 1
            return
        grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        grid += [[] for _ in range(len(grid), last_row + 1)]
        for line in grid:
            line.extend([""] * (last_column + 1 - len(line)))
        for (row, column), mark in cells.items():
            if row <= last_row and column <= last_column:
                old = grid[row][column]
                grid[row][column] = mark if isinstance(mark, str) else mark.applied(old)
        yield "sheet", name, marks.from_1904, hidden_rows
        rows = [(n, row) for n, row in enumerate(grid, 1) if row.count("") < len(row)]
        for start in range(0, len(rows), _ROWS_A_MESSAGE):
            yield "rows", rows[start : start + _ROWS_A_MESSAGE]


def main() -> None:
    max_bytes, max_cells = map(int, sys.argv[1:])
    _limit_memory(max_bytes)
    sys.path.append(str(Path(__file__).parents[2]))  # where indexfeed is, if not installed
    try:
        for message in _messages(sys.stdin.buffer.read(), max_cells):
            sys.stdout.buffer.write(pickle.dumps(message))
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # a panic of the library is no Exception
        sys.stdout.buffer.write(pickle.dumps(("damaged", str(error))))


if __name__ == "__main__":
    main()
