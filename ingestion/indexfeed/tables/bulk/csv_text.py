"""A large CSV text, split by Arrow where a line is plain, and by `tables.sheets` where not.

A plain line has nothing in it that those rules would judge, so the two cannot disagree.
"""

import csv
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from indexfeed.tables.bulk.whole_numbers import Array
from indexfeed.tables.sheets import Cell, SheetLine, csv_rows, filled_lines, separated

_PLAIN = r" !$-&(-+\--:<-{}~\x{a1}-\x{ac}\x{ae}-\x{167f}\x{2010}-\x{2027}€"
"""The signs of a plain cell: no separator, no quotation mark, apostrophe, `#` or invisible sign."""
_SEPARATORS = "\t;|,"
_WIDEST = 200


class CsvText:
    def __init__(self, text: str, origin: str) -> None:
        self.separator, text = separated(text, origin)
        self.ends_in_line_break = text.endswith("\n")
        self._origin, self._bytes = origin, text.encode()
        ends = np.flatnonzero(np.frombuffer(self._bytes, np.uint8)[:-1] == ord("\n")) + 1
        self._starts = np.concatenate([[0], ends, [len(self._bytes)]]).astype(np.int32)

    def __len__(self) -> int:
        return len(self._starts) - 1

    def plain(self, cells: int, filled: int, after: int) -> tuple[Array, pa.Table]:
        """Returns the numbers and cells of the plain lines below line `after`.

        Each has exactly `cells` cells, all empty beyond the first `filled`.
        """
        names = [str(position) for position in range(cells)]
        schema = pa.schema(dict.fromkeys(names, pa.string()))
        no_lines = np.zeros(0, int), schema.empty_table().select(names[:filled])
        if self.separator not in _SEPARATORS or cells > _WIDEST:
            return no_lines
        mark, others = f"[{self.separator}]", ";|,".replace(self.separator, "")
        first = f'(?:[{_PLAIN}{others}]*|"[{_PLAIN};|,]*")'
        later = first.replace("$-&", "#-&")  # only the first cell can start a remark
        pattern = rf'^{first}({mark}{later}){{{filled - 1}}}({mark}("")?){{{cells - filled}}}\n?$'
        buffers = pa.py_buffer(self._starts), pa.py_buffer(self._bytes)
        lines = pa.StringArray.from_buffers(len(self), *buffers)
        plain = pc.match_substring_regex(lines, pattern).to_numpy(zero_copy_only=False)
        plain &= np.diff(self._starts) < csv.field_size_limit()
        plain[:after] = False
        if not plain.any():
            return no_lines
        table = pyarrow.csv.read_csv(
            lines.filter(plain).buffers()[2][: np.diff(self._starts)[plain].sum()],
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=self.separator),
            pyarrow.csv.ConvertOptions(column_types=schema, check_utf8=False),
        )
        trimmed = [pc.ascii_trim_whitespace(column) for column in table.columns[:filled]]
        return np.flatnonzero(plain) + 1, pa.table(trimmed, names[:filled])

    def lines(self, wanted: Array) -> Iterator[SheetLine]:
        """Yields the `wanted` lines that are not empty. Raises InputError.

        Where a quoted cell runs on over further lines, those are marked in `wanted` too.
        """
        rows = self._rows(wanted)
        while block := list(islice(rows, 1000)):
            yield from filled_lines(iter(block), self._origin)

    def _rows(self, wanted: Array) -> Iterator[tuple[int, list[Cell]]]:
        done = 0

        def onward(start: int) -> Iterator[str]:
            nonlocal done
            for line in range(start, len(self)):
                wanted[line], done = True, line + 1
                yield self._bytes[self._starts[line] : self._starts[done]].decode()

        for start in map(int, np.flatnonzero(wanted)):
            if start >= done:
                for row in csv_rows(onward(start), self.separator, self._origin, start + 1):
                    yield row
                    if done == len(self) or not wanted[done]:
                        break
