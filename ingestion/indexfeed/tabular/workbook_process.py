"""The child process that opens a workbook: its bytes on stdin, pickled messages on stdout.

The workbook library lays a sheet out as a full rectangle, and a damaged file can make it ask for
any amount of memory. When that fails, it aborts its process. So it gets one of its own.
"""

import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress

_ROWS_A_MESSAGE = 5000


def _limit_memory(limit: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _messages(content: bytes, max_cells: int) -> Iterator[tuple[object, ...]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        max_cells -= (last_row + 1) * (last_column + 1)
        if max_cells < 0:
            yield "too large", name, last_row + 1, last_column + 1
            return
        grid = sheet.to_python(skip_empty_area=False)
        rows = [(n, row) for n, row in enumerate(grid, 1) if row.count("") < len(row)]
        for start in range(0, len(rows), _ROWS_A_MESSAGE):
            yield "rows", name, rows[start : start + _ROWS_A_MESSAGE]


def main() -> None:
    max_bytes, max_cells = map(int, sys.argv[1:])
    _limit_memory(max_bytes)
    try:
        for message in _messages(sys.stdin.buffer.read(), max_cells):
            sys.stdout.buffer.write(pickle.dumps(message))
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # a panic of the library is no Exception
        sys.stdout.buffer.write(pickle.dumps(("damaged", str(error))))


if __name__ == "__main__":
    main()
